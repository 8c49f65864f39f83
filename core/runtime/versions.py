"""Every difference between the oldest and the newest numpy, scipy, shapely and matplotlib that the core meets."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy

from ..arrays import FloatArray, IntArray, Points

#: Only numpy from 1.26 says what it was built with. The older ones that QGIS ships all have a BLAS.
_BUILT_WITH = getattr(vars(np)["__config__"], "CONFIG", {}).get("Build Dependencies")
NUMPY_HAS_BLAS = _BUILT_WITH is None or bool(_BUILT_WITH.get("blas", {}).get("found"))
_WORKERS = "workers" if tuple(map(int, scipy.__version__.split(".")[:2])) >= (1, 6) else "n_jobs"


def query_tree(
    tree: Any, points: Points, count: int, threads: int, within: float = math.inf
) -> tuple[FloatArray, IntArray]:
    """Distances to the ``count`` nearest points of a k-d tree, and their indices, found on several threads."""
    return tree.query(points, count, distance_upper_bound=within, **{_WORKERS: threads})


def drop_layout(figure: Any) -> None:
    """Stop matplotlib from arranging a figure's axes."""
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:
        figure.set_constrained_layout(False)
