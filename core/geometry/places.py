"""Which points are at the same place."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import BoolArray, FloatArray, IntArray, Points, corners_of
from .trees import build_tree

#: Points closer than about this share of the extent are at one place.
_SAME_PLACE = 1e-8
#: In the frame, a location is at a site if it is this near. It may have passed through another CRS and back.
AT_A_SITE = 1e-6
#: Up to so many points are a hair apart if they are nearer to each other than this share of the distance to the next.
MOST_COPIES, HAIR = 4, 0.05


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
    """The first row of each distinct place, and each point's place, numbered by first rows. No motion changes that."""
    return by_first_rows(*distinct_places(points))


def places_of(points: Points) -> IntArray:
    """A number that the points at one place share."""
    return distinct_places(points)[1]


def within_a_hair(distances: FloatArray) -> BoolArray:
    """Which of each point's nearest are a hair from it, given the distances (n, MOST_COPIES + 1). It is the first."""
    is_apart = distances[:, :-1] < HAIR * distances[:, 1:]
    is_apart[:, 0] = True
    size = MOST_COPIES - np.argmax(is_apart[:, ::-1], axis=1)
    return np.arange(MOST_COPIES + 1) < size[:, None]


def with_near_copies(points: Points, numbers: IntArray) -> IntArray:
    """The ``numbers`` of the points' places, where places that are a hair apart now share one."""
    places = points[np.unique(numbers, return_index=True)[1]]
    if len(places) <= MOST_COPIES + 1:
        return numbers
    distances, near = build_tree(places).query(places, MOST_COPIES + 1)
    row, column = np.nonzero(within_a_hair(distances))
    links = sparse.csr_matrix((np.ones(len(row)), (row, near[row, column])), (len(places), len(places)))
    return connected_components(links, directed=False)[1].astype(np.int64)[numbers]
