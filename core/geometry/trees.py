"""Trees of points, and points that are evenly scattered or have no ties."""

from __future__ import annotations

import hashlib
from weakref import WeakValueDictionary

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Points

_SPACING_SAMPLE = 20_000
#: Starting the generator takes longer than drawing this many.
_FIRST_DRAWS = np.random.RandomState(0).random_sample(20_000)


class _Tree(cKDTree):
    """scipy's own class takes no weak reference."""


_IN_USE: WeakValueDictionary[bytes, cKDTree] = WeakValueDictionary()


def build_tree(points: Points) -> cKDTree:
    """A k-d tree with the settings that build fastest."""
    return _Tree(points, leafsize=24, balanced_tree=False, compact_nodes=True)


def fingerprint(points: Points) -> bytes:
    """A short key that equal arrays share."""
    return hashlib.sha256(np.ascontiguousarray(points).data).digest() + bytes(points.shape[1])


def shared_tree(points: Points) -> cKDTree:
    """The tree of the :func:`untied` points. While one step of a fit holds it, no other builds it again."""
    key = fingerprint(points)
    tree = _IN_USE[key] = _IN_USE.get(key) or build_tree(untied(points))
    return tree


def scattered(count: int) -> Points:
    """Evenly scattered points in the unit square (the R2 sequence)."""
    return (0.5 + np.arange(1, count + 1)[:, None] * np.array([0.7548776662466927, 0.5698402909980532])) % 1


def untied(points: Points, hair: float = 1e-7) -> Points:
    """Points of the frame, moved by a ``hair``. Equal distances on a grid then rank the same whatever the rounding."""
    if points.size <= len(_FIRST_DRAWS):
        return points + hair * _FIRST_DRAWS[: points.size].reshape(points.shape)
    return points + hair * np.random.RandomState(0).random_sample(points.shape)


def typical_spacing(points: Points) -> float:
    """Median distance from a point to its nearest distinct neighbour, for points in random order."""
    sample = points[:_SPACING_SAMPLE]
    share = len(sample) / len(points)
    sample = sample[np.sort(np.unique(sample @ [1, 1j], return_index=True)[1])]
    distances = build_tree(sample).query(sample[: _SPACING_SAMPLE // 10], 2)[0][:, 1]
    distances = distances[(distances > 0) & np.isfinite(distances)]
    return float(np.median(distances)) * share**0.5 if len(distances) else 0.0
