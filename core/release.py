"""The version, as in metadata.txt and pyproject.toml."""

VERSION = "1.4.0"
