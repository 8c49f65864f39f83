"""The version, as in metadata.txt and pyproject.toml."""

VERSION = "1.3.0"
