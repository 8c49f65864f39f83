"""Variowarp: kriging where spatial dependence changes from place to place."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. The import is late so that ``variowarp.core`` works without QGIS."""
    from .plugin import VariowarpPlugin

    return VariowarpPlugin(iface)
