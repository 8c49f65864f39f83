"""Bringing the document of an earlier format up to the current one."""

from __future__ import annotations

from typing import Any, Callable

Document = dict[str, Any]

#: The first turns a document of format 1 into one of format 2, and so on. A released one never changes.
_MIGRATIONS: list[Callable[[Document], Document]] = []
VERSION = len(_MIGRATIONS) + 1


def migrated(model: Document, version: int) -> Document:
    """The ``model`` of a file of this format, as the current format would hold it."""
    if version < 1:
        raise ValueError("there is no such format")
    for migration in _MIGRATIONS[version - 1 :]:
        model = migration(model)
    return model
