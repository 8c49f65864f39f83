"""Points that trace a line of one value, such as a contour or a shore.

They were placed by that value. So their number says nothing of how common it is, and nothing of what lies beyond it.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from .neighbours import build_tree

_LEAST_POINTS, _NEIGHBOURS, _SAMPLE = 20, 4, 500
#: Points are in line if their variance across it is below this share of that along it.
_THIN = 0.15
#: A value is traced if this share of its points are in line with their nearest of the same value.
_MOST = 0.55
#: Only this many of the commonest values are looked at.
_MOST_VALUES = 1000


def is_traced(points: Points) -> bool:
    """Whether points (n, 2), which share a value, run along lines and do not fill an area."""
    points = np.unique(points, axis=0)
    if len(points) < _LEAST_POINTS:
        return False
    near = build_tree(points).query(points[:: len(points) // _SAMPLE + 1], _NEIGHBOURS + 1)[1]
    centred = points[near] - points[near].mean(axis=1, keepdims=True)
    across, along = np.linalg.eigvalsh(np.einsum("nki,nkj->nij", centred, centred)).T
    return bool(np.mean(across < _THIN * along) > _MOST)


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
        traced[number] = np.mean(numbers[nearest] == number) > _MOST and is_traced(points[rows])
    return traced[numbers]
