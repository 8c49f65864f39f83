"""Every difference between the oldest and the newest numpy, scipy, shapely and matplotlib that the core meets."""

from __future__ import annotations

import math
from typing import Any

import scipy

from ..arrays import FloatArray, IntArray, Points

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
