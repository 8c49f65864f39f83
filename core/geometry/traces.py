"""Points that trace a line of one value, such as a contour or a shore.

They were placed by that value. So their number says nothing of how common it is, and nothing of what lies beyond it.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..arrays import BoolArray, FloatArray, IntArray, Points
from .trees import build_tree

_LEAST_POINTS, _NEIGHBOURS, _SAMPLE = 20, 4, 500
#: Points are in line if their variance across it is below this share of that along it.
_THIN = 0.15
#: A value is traced if this share of its points are in line with their nearest of the same value.
_MOST = 0.55
#: Only this many of the commonest values are looked at.
_MOST_VALUES = 1000


def _go_on(tree: cKDTree, rows: IntArray) -> bool:
    """Whether the runs of the points in these rows go on with other values, as zeros on a transect do.

    A contour or a shore closes, or ends where the data do. A run on a survey line has one or two ends that go on.
    """
    own = tree.data[rows]
    near = tree.query(own, _NEIGHBOURS + 1)[1]
    numbers = np.searchsorted(rows, near).clip(0, len(rows) - 1)
    is_own = rows[numbers] == near
    links = sparse.csr_matrix((np.ones(is_own.sum()), (np.nonzero(is_own)[0], numbers[is_own])), (len(rows),) * 2)
    runs = np.count_nonzero(np.bincount(connected_components(links, directed=False)[1]) > _NEIGHBOURS)

    def directions(targets: FloatArray) -> FloatArray:
        steps = targets - own[:, None]
        return steps / (np.linalg.norm(steps, axis=2, keepdims=True) + 1e-300)

    back = directions(own[build_tree(own).query(own, _NEIGHBOURS)[1][:, 1:]])
    cosines = np.einsum("nki,nji->nkj", directions(tree.data[near]), back)
    is_beyond = ~is_own & (cosines < -math.sqrt(1 - _THIN)).all(axis=2)
    return bool(is_beyond.any(axis=1).sum() > runs)


def is_traced(points: Points, rows: IntArray, tree: cKDTree | None = None) -> bool:
    """Whether the points in some rising ``rows``, which share a value, run along lines of their own.

    The ``tree`` of all the points may be given.
    """
    own = np.unique(points[rows], axis=0)
    if len(own) < _LEAST_POINTS:
        return False
    near = build_tree(own).query(own[:: len(own) // _SAMPLE + 1], _NEIGHBOURS + 1)[1]
    centred = own[near] - own[near].mean(axis=1, keepdims=True)
    across, along = np.linalg.eigvalsh(np.einsum("nki,nkj->nij", centred, centred)).T
    return bool(np.mean(across < _THIN * along) > _MOST) and not _go_on(tree or build_tree(points), rows)


def traced_points(points: Points, values: FloatArray) -> BoolArray:
    """Whether each point is on a traced line. Its nearest point of all must, as a rule, have the same value."""
    distinct, counts = np.unique(values, return_counts=True)
    common = [number for number in np.argsort(-counts)[:_MOST_VALUES] if counts[number] >= _LEAST_POINTS]
    if not common:
        return np.zeros(len(values), dtype=bool)
    traced = np.zeros(len(distinct), dtype=bool)
    numbers = np.searchsorted(distinct, values)
    tree = build_tree(points)
    members = np.split(np.argsort(numbers, kind="stable"), np.cumsum(counts)[:-1])
    for number in common:
        rows = members[number]
        nearest = tree.query(points[rows[:: len(rows) // _SAMPLE + 1]], [2])[1][:, 0]
        traced[number] = np.mean(numbers[nearest] == number) > _MOST and is_traced(points, rows, tree)
    return traced[numbers]
