"""One message for whichever Python packages this QGIS lacks, or has in too old a version."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

#: Those of the macOS installers up to QGIS 3.40, on which ``make test-oldest`` runs.
OLDEST = {"numpy": (1, 20), "scipy": (1, 5), "shapely": (1, 7), "matplotlib": (3, 3)}
#: The parts of each that the plugin uses. A package may load while one of them does not (QGIS issue 65329).
MODULES = {
    "numpy": ("numpy.polynomial.legendre",),
    "scipy": (
        "scipy.cluster",
        "scipy.interpolate",
        "scipy.linalg",
        "scipy.ndimage",
        "scipy.optimize",
        "scipy.sparse",
        "scipy.sparse.csgraph",
        "scipy.sparse.linalg",
        "scipy.spatial",
        "scipy.special",
    ),
    "shapely": ("shapely.affinity", "shapely.geometry", "shapely.ops", "shapely.wkb"),
    "matplotlib": ("matplotlib.backends.backend_agg", "matplotlib.figure", "mpl_toolkits.mplot3d"),
}
NUMERICS = ("numpy", "scipy", "shapely")
PLOTS = ("matplotlib",)


def _shortfall(package: str) -> str:
    """What is lacking of a package, or an empty string."""
    if _failure(package):
        return package
    version = str(getattr(import_module(package), "__version__", ""))
    found = tuple(map(int, re.findall(r"\d+", version)[:2]))
    major, minor = OLDEST[package]
    if found and found < (major, minor):
        return f"{package} {major}.{minor} or later (it has {version})"
    for module in MODULES[package]:
        if failure := _failure(module):
            return f"a working {package} ({module} does not load: {failure})"
    return ""


def _failure(module: str) -> str:
    """Why a module cannot be imported, or an empty string."""
    try:
        import_module(module)
    except Exception as error:
        # A missing library or a build for another numpy raises errors of many kinds.
        return " ".join(str(error).split())[:120] or type(error).__name__
    return ""


def _advice(packages: Sequence[str], platform: str) -> str:
    """How to get them. It is never pip beside an installer's own packages, whose numpy QGIS is built against."""
    system_names = " ".join(f"python3-{name}" for name in packages)
    if platform == "win32":
        return f"Run OSGeo4W Setup and choose {system_names}, or install a current QGIS from qgis.org"
    if platform == "darwin":
        return "Install a current QGIS from qgis.org, which brings them"
    if Path("/.flatpak-info").exists():
        return f"Run: flatpak run --command=pip3 org.qgis.qgis install --user {' '.join(packages)}"
    return f"Get them with the system's package manager, as in: sudo apt install {system_names}"


def missing_message(packages: Sequence[str] = NUMERICS + PLOTS, platform: str = sys.platform) -> str:
    """What is missing or too old and how to get it on this platform, or an empty string."""
    lacking = {package: text for package in packages if (text := _shortfall(package))}
    if not lacking:
        return ""
    return (
        f"Variowarp needs Python packages that this QGIS lacks: {', '.join(lacking.values())}. "
        f"{_advice(list(lacking), platform)}. Then restart QGIS."
    )
