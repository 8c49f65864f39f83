"""The empirical variogram, for plots."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist

from ..arrays import FloatArray, Points

_MOST_POINTS = 1500


def empirical_variogram(points: Points, values: FloatArray, reach: float, bins: int = 12) -> tuple[FloatArray, ...]:
    """Mean distance, half the mean squared difference, and the number of pairs, in each bin that has pairs.

    Only the first 1,500 points are used, so they should be in random order.
    """
    distances = pdist(points[:_MOST_POINTS])
    near = distances < reach
    halves = pdist(values[:_MOST_POINTS, None], "sqeuclidean")[near] / 2
    which = (distances[near] / reach * bins).astype(np.int64)
    pairs = np.bincount(which)
    filled = pairs > 0
    return *(np.bincount(which, column)[filled] / pairs[filled] for column in (distances[near], halves)), pairs[filled]
