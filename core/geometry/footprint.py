"""The area among some points: their convex hull, without its empty bays.

A triangle is long if its longest side is over twice that of the triangles around. Long triangles that reach the hull
form a bay, as inside a river's bend. Those that part the points in two are a gap between data, and stay.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from ..arrays import BoolArray, FloatArray, IntArray, Points
from .trees import build_tree

_LONG, _AROUND = 2.0, 8
#: So many evenly spread points show the bays.
_MOST_POINTS = 1000
#: Bays that take less than this share of the hull in all are only its ragged edge.
_RAGGED = 0.2


def _parts(first: IntArray, second: IntArray, count: int) -> IntArray:
    links = sparse.csr_matrix((np.ones(len(first), dtype=bool), (first, second)), (count, count))
    return connected_components(links, directed=False)[1]


def _usual_sides(mesh: Delaunay, longest: FloatArray) -> FloatArray:
    """For each point, the median of the longest sides of the triangles at it and its neighbours."""
    corners = mesh.simplices.ravel()
    sides = np.repeat(longest, 3)
    counts = np.bincount(corners, minlength=len(mesh.points))
    own = sides[np.lexsort([sides, corners])][(np.cumsum(counts) - counts // 2 - 1).clip(0)]
    near = build_tree(mesh.points).query(mesh.points, min(_AROUND, len(mesh.points)))[1]
    return np.median(own[near], axis=1)


def _bays(mesh: Delaunay) -> BoolArray:
    corners = mesh.points[mesh.simplices]
    sides = corners - np.roll(corners, 1, axis=1)
    longest = np.linalg.norm(sides, axis=2).max(axis=1)
    is_long = longest > _LONG * _usual_sides(mesh, longest)[mesh.simplices].max(axis=1)
    row, side = np.nonzero(is_long[:, None] & is_long[mesh.neighbors] & (mesh.neighbors >= 0))
    void = _parts(row, mesh.neighbors[row, side], len(longest))
    short = mesh.simplices[~is_long]
    shore = _parts(short[:, :2].ravel(), short[:, 1:].ravel(), len(mesh.points))[mesh.simplices]
    first_shore = np.zeros(len(longest), dtype=np.int64)
    first_shore[void] = shore[:, 0]
    parts_the_points = np.bincount(void, (shore != first_shore[void, None]).any(axis=1)) > 0
    reaches_the_hull = np.bincount(void, (mesh.neighbors < 0).any(axis=1)) > 0
    is_bay = is_long & (reaches_the_hull & ~parts_the_points)[void]
    areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    return is_bay & (areas[is_bay].sum() > _RAGGED * areas.sum())


class Footprint:
    """Of more than three points that are not on one line."""

    def __init__(self, points: Points) -> None:
        self._mesh = Delaunay(points)
        self._is_bay = _bays(self._mesh)
        self.has_bays = bool(self._is_bay.any())

    def holds(self, places: Points) -> BoolArray:
        """Whether each place is among the points."""
        triangles = self._mesh.find_simplex(places)
        return (triangles >= 0) & ~self._is_bay[triangles]


def footprint_of(points: Points, widest_first: IntArray) -> Footprint | None:
    """From the rows in the order of their thinning, unless there are too few for one."""
    return Footprint(points[widest_first[:_MOST_POINTS]]) if len(points) > 3 else None
