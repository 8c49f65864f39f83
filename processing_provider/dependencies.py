"""One message for whichever Python packages this QGIS lacks."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

NUMERICS = ("numpy", "scipy", "shapely")
PLOTS = ("matplotlib",)


def missing_message(packages: Sequence[str] = NUMERICS + PLOTS) -> str:
    """What is missing and how to get it, or an empty string."""
    missing = []
    for package in packages:
        try:
            import_module(package)
        except ImportError:
            missing.append(package)
    if not missing:
        return ""
    names = " ".join(missing)
    return (
        f"Variowarp needs Python packages that this QGIS lacks: {', '.join(missing)}. Install them and restart QGIS. "
        f"Debian or Ubuntu: sudo apt install {' '.join('python3-' + name for name in missing)}. "
        f"Flatpak: flatpak run --command=pip3 org.qgis.qgis install --user {names}. "
        f"Windows, in the OSGeo4W Shell: python -m pip install {names}."
    )
