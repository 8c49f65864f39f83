"""The global distance: each region's warp of a segment's length, weighted by the share of the segment in it.

Δ(s, t) = Σᵣ pᵣ(s, t)·φᵣ(‖s − t‖)    (Qadir, Sun and Kurtek, equation 4)
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..geometry.edges import Edges, fan_fractions
from ..monitor import Monitor
from ..partition import Partition
from ..runtime.threads import slices, thread_map
from .registration import Warps

_NUMBERS_AT_ONCE = 1_000_000


def _batch_size(edges: Edges, ends: int) -> int:
    """Origins to take together, so that memory stays bounded and their angles stay precise."""
    return int(np.clip(_NUMBERS_AT_ONCE // max(10 * len(edges.owners), ends * max(edges.count, 30)), 1, 500))


def _pairwise(starts: Points, ends: Points, edges: Edges) -> tuple[FloatArray, FloatArray]:
    parts = [
        fan_fractions(edges, starts[part], ends[part, None]) for part in slices(len(starts), _batch_size(edges, 1))
    ]
    inside, along = (np.concatenate(arrays)[:, 0] for arrays in zip(*parts))
    return inside, along


def segment_lengths(starts: Points, ends: Points, partition: Partition) -> FloatArray:
    """Length of each segment in each region, boundary included: (n_segments, n_regions)."""
    inside, along = _pairwise(starts, ends, partition.edges)
    return (inside + along / 2) * np.hypot(*(ends - starts).T)[:, None]


def _shares(
    fractions: tuple[FloatArray, FloatArray], starts: tuple[IntArray, FloatArray], ends: tuple[IntArray, FloatArray]
) -> FloatArray:
    """Shares that sum to one, given the region of each end and its distance from it."""
    inside, along = fractions
    if along.any():
        # A border between two regions counts half for each; an outer boundary counts whole.
        spare = np.clip(1 - inside.sum(axis=-1, keepdims=True), 0, None)
        inside += along * np.minimum(0.5, spare / np.maximum(along.sum(axis=-1, keepdims=True), 1e-300))
    # What no region covers goes to the regions of the two ends, and mostly to the end that lies further outside.
    spare = np.clip(1 - inside.sum(axis=-1), 0, None)
    to_start = (starts[1] + 1e-300) / (starts[1] + ends[1] + 2e-300)
    rows = tuple(np.indices(spare.shape, sparse=True))
    inside[(*rows, starts[0])] += spare * to_start
    inside[(*rows, ends[0])] += spare * (1 - to_start)
    return inside / inside.sum(axis=-1, keepdims=True)


def segment_shares(starts: Points, ends: Points, partition: Partition) -> FloatArray:
    """Share of each segment's length that lies in each region.

    Returns an array of shape (n_segments, n_regions) whose rows sum to one.
    """
    return _shares(_pairwise(starts, ends, partition.edges), *map(partition.locate_with_gaps, (starts, ends)))


@dataclass(frozen=True)
class GlobalDistance:
    """Equation 4 of Qadir, Sun and Kurtek. Region ``r`` uses warp ``groups[r]``."""

    partition: Partition
    warps: Warps
    groups: IntArray

    def between(self, origins: Points, ends: Points, monitor: Monitor) -> FloatArray:
        """Distances from every origin to every end: (origins, ends)."""
        return self._matrix(origins, ends, False, monitor)

    def among(self, points: Points, monitor: Monitor) -> FloatArray:
        """The symmetric matrix of distances among points."""
        upper = np.triu(self._matrix(points, points, True, monitor), 1)
        return upper + upper.T

    def _matrix(self, origins: Points, ends: Points, upper_only: bool, monitor: Monitor) -> FloatArray:
        edges = replace(self.partition.edges, owners=self.groups[self.partition.edges.owners], count=len(self.warps))
        (origin_region, origin_gap), (end_region, end_gap) = map(self.partition.locate_with_gaps, (origins, ends))
        result = np.zeros((len(origins), len(ends)))

        def fill(rows: slice) -> None:
            columns = slice(rows.start if upper_only else 0, None)
            fan = np.broadcast_to(ends[columns], (rows.stop - rows.start, *ends[columns].shape))
            shares = _shares(
                fan_fractions(edges, origins[rows], fan),
                (self.groups[origin_region[rows], None], origin_gap[rows, None]),
                (self.groups[end_region[columns]], end_gap[columns]),
            )
            lengths = np.hypot(fan[..., 0] - origins[rows, :1], fan[..., 1] - origins[rows, 1:])
            block = result[rows, columns]
            for group in range(len(self.warps)):
                crossed = shares[..., group] > 1e-13
                block[crossed] += shares[..., group][crossed] * self.warps(group, lengths[crossed])

        list(thread_map(fill, slices(len(origins), _batch_size(edges, len(ends))), monitor))
        return result
