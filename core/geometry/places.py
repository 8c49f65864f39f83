"""Which points are at the same place."""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray, Points

#: Points closer than about this share of the extent are at one place.
_SAME_PLACE = 1e-8
#: In the frame, a location is at a site if it is this near. It may have passed through another CRS and back.
AT_A_SITE = 1e-6


def distinct_places(points: Points) -> tuple[IntArray, IntArray]:
    """The row of the first point at each place, and the number of each point's place."""
    size = np.ptp(points, axis=0).max() or 1.0
    x, y = np.floor((points - points.min(axis=0)) / (size * _SAME_PLACE) + 0.382).astype(np.int64).T
    _, first, place = np.unique(x * (int(1 / _SAME_PLACE) + 2) + y, return_index=True, return_inverse=True)
    return first, place


def in_order_of_sight(points: Points) -> tuple[IntArray, IntArray]:
    """The same, with the places numbered in the order of their first points. No motion changes that."""
    first, places = distinct_places(points)
    return np.sort(first), np.argsort(np.argsort(first))[places]


def places_of(points: Points) -> IntArray:
    """A number that the points at one place share."""
    return distinct_places(points)[1]
