"""Nearest earlier neighbours in a sequence of points, as the Vecchia approximation needs."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import IntArray, Points
from ..monitor import Monitor
from ..runtime.threads import slices, thread_map, threads_for
from ..runtime.versions import query_tree

_NEIGHBOURS_AT_ONCE = 1_000_000
_SPACING_SAMPLE = 20_000
#: Starting the generator takes longer than drawing this many.
_FIRST_DRAWS = np.random.RandomState(0).random_sample(20_000)


def build_tree(points: Points) -> cKDTree:
    """A k-d tree with the settings that build fastest."""
    return cKDTree(points, leafsize=24, balanced_tree=False, compact_nodes=True)


def scattered(count: int) -> Points:
    """Evenly scattered points in the unit square (the R2 sequence)."""
    return (0.5 + np.arange(1, count + 1)[:, None] * np.array([0.7548776662466927, 0.5698402909980532])) % 1


def untied(points: Points, hair: float = 1e-7) -> Points:
    """Points of the frame, moved by a ``hair``. Equal distances on a grid then rank the same whatever the rounding."""
    if points.size <= len(_FIRST_DRAWS):
        return points + hair * _FIRST_DRAWS[: points.size].reshape(points.shape)
    return points + hair * np.random.RandomState(0).random_sample(points.shape)


def once_each(ordered: IntArray) -> IntArray:
    """Sorted rows of neighbours, in which each repeat is replaced by -1."""
    return np.where(np.diff(ordered, axis=1, prepend=-1) == 0, -1, ordered)


def earlier_neighbours(points: Points, wanted: IntArray, count: int, monitor: Monitor) -> IntArray:
    """For each index in ``wanted``, the ``count`` nearest points with a smaller index.

    Returns shape (len(wanted), count), nearest first, padded with -1 where there are too few.
    """
    found = np.full((len(wanted), count), -1, dtype=np.int64)
    ends = [1, min(4 * count, len(points))]
    while ends[-1] < len(points):
        ends.append(min(2 * ends[-1], len(points)))

    def find(span: tuple[int, int]) -> None:
        start, end = span
        rows = np.flatnonzero((wanted >= start) & (wanted < end))
        if len(rows):
            found[rows] = _earlier_among(points[:end], wanted[rows], count, monitor)

    # Where a few are wanted, the time goes into building the trees, which a query's own threads would not share.
    spans = [*zip(ends, ends[1:])][::-1]
    if len(wanted) < len(points) / 4:
        list(thread_map(find, spans, monitor.still()))
    else:
        list(map(find, spans))
    return found


def _earlier_among(points: Points, wanted: IntArray, count: int, monitor: Monitor) -> IntArray:
    """The nearest earlier neighbours where, as a rule, at least half of the points come before each that is wanted."""
    found = np.full((len(wanted), count), -1, dtype=np.int64)
    monitor.check()
    tree = build_tree(points)
    rows = np.arange(len(wanted))
    asked = len(points) if len(points) <= 4 * count else 2 * count
    while len(rows):
        asked = min(asked, len(points))
        unfinished = []
        for part in slices(len(rows), _NEIGHBOURS_AT_ONCE // asked):
            monitor.check()
            own = wanted[rows[part]]
            near = query_tree(tree, points[own], asked, threads_for(len(own)))[1].reshape(len(own), -1)
            earlier = near < own[:, None]
            rank = np.cumsum(earlier, axis=1)
            row, column = np.nonzero(earlier & (rank <= count))
            found[rows[part][row], rank[row, column] - 1] = near[row, column]
            unfinished.append(rows[part][rank[:, -1] < np.minimum(count, own)])
        rows = np.concatenate(unfinished)
        asked = 2 * asked
    return found


def typical_spacing(points: Points) -> float:
    """Median distance from a point to its nearest distinct neighbour, for points in random order."""
    sample = points[:_SPACING_SAMPLE]
    share = len(sample) / len(points)
    sample = sample[np.sort(np.unique(sample @ [1, 1j], return_index=True)[1])]
    distances = build_tree(sample).query(sample[: _SPACING_SAMPLE // 10], 2)[0][:, 1]
    distances = distances[(distances > 0) & np.isfinite(distances)]
    return float(np.median(distances)) * share**0.5 if len(distances) else 0.0
