"""Which points are at the same place."""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray, Points, corners_of

#: Points closer than about this share of the extent are at one place.
_SAME_PLACE = 1e-8
#: In the frame, a location is at a site if it is this near. It may have passed through another CRS and back.
AT_A_SITE = 1e-6


def distinct_places(points: Points) -> tuple[IntArray, IntArray]:
    """The row of the first point at each place, and the number of each point's place."""
    low, high = corners_of(points)
    step = ((high - low).max() or 1.0) * _SAME_PLACE
    x, y = (np.floor((axis - least) / step + 0.382).astype(np.int64) for axis, least in zip(points.T, low))
    _, first, place = np.unique(x * (int(1 / _SAME_PLACE) + 2) + y, return_index=True, return_inverse=True)
    return first, place


def by_first_rows(first: IntArray, places: IntArray) -> tuple[IntArray, IntArray]:
    """What :func:`distinct_places` gives, with the places numbered in the order of their first points."""
    is_first = np.zeros(len(places), dtype=bool)
    is_first[first] = True
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first][places]


def in_order_of_sight(points: Points) -> tuple[IntArray, IntArray]:
    """The same from the points. No motion changes it."""
    return by_first_rows(*distinct_places(points))


def places_of(points: Points) -> IntArray:
    """A number that the points at one place share."""
    return distinct_places(points)[1]
