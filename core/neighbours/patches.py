"""Overlapping square patches that cover the frame, each with the sites from which its locations are kriged.

A square is halved along each axis until it holds few sites, so patches are small where data are dense. Beyond its own
sites a patch takes others at ever wider spacing, by their distance over their spacing, after Schäfer, Katzfuss and
Owhadi's sparse Cholesky factors. They surround it even where the nearest all lie on one side. All this depends on the
sites alone.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Callable
from weakref import WeakValueDictionary, finalize

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..geometry.cells import CellIndex
from ..geometry.scales import FINEST, thinning_levels
from ..geometry.trees import build_tree, fingerprint, shared_tree
from ..monitor import Monitor
from ..runtime.threads import slices, thread_map

#: A patch reaches this many times its square's half side from the centre, and fades out across the square's edge.
_REACH = 1.2
#: In a gap, where neighbouring patches differ more, a wider fade keeps their edges out of a hillshade. It goes
#: only as far as the patch can hold all the sites there, and the second number of half sides more.
_REACH_IN_GAPS, _MARGIN_IN_GAPS = 1.9, 0.05
#: It holds all sites within this many half sides, so that even a location at its rim has its nearest.
_COMPLETE = 1.42
#: The most of a system's sites that lie so near.
_INNER_SHARE = 0.8
#: Sites closer together than this share of a patch's half side all count as that far apart.
_LEAST_SPACING = 0.12
#: Makes each wider ring of sites somewhat thinner than the last.
_TAPER = 1.2
#: A place is in a gap if it is this many times as far from its nearest site as that is from its neighbour of this rank.
_GAP, _SPACING_RANK = 2.5, 6
#: A patch in a gap has this many times the usual sites.
_IN_GAPS = 2.5
_PRODUCTS_IN_A_CORRELATION = 350
_SAMPLE, _ROOTS = 500, 16
_AT_ONCE, _CANDIDATES_AT_ONCE = 256, 50_000

#: A patch's sites, the rows of the locations that it reaches, and its weights there.
Patch = tuple[IntArray, IntArray, FloatArray]
#: Takes the centres of patches and their sites (patches, size), and gives those with some more.
Extension = Callable[[Points, IntArray], IntArray]


def system_cost(sites: IntArray | int) -> FloatArray:
    """The time to krige a location from this many sites, in correlations. The rest is a triangular product."""
    return np.asarray(sites * (1 + sites / _PRODUCTS_IN_A_CORRELATION))


class Patches:
    """``centres`` and ``halves`` of the squares, and the choice of ``size`` sites for each."""

    def __init__(self, points: Points, size: int, monitor: Monitor, extend: Extension | None = None) -> None:
        self._extend = extend
        self._tree = shared_tree(points)
        self._points: Points = self._tree.data
        self._size = size
        self._members: dict[int, IntArray] = {}
        self._levels = thinning_levels(self._points, monitor.still())
        #: Each level of thinning, with its rows and their tree.
        self._by_level = [
            (level, rows, build_tree(self._points[rows]))
            for level, _ in monitor.still().each(range(FINEST + 1))
            if len(rows := np.flatnonzero(self._levels == level))
        ]
        self._root = self._best_root()
        self._probes = np.array(list(itertools.product((-0.8, 0, 0.8), repeat=points.shape[1])))
        self.centres, self.halves = self._squares(monitor.still())
        in_gap = np.concatenate(
            list(thread_map(self._looks_into_gap, slices(len(self.halves), 4 * _AT_ONCE), monitor.still()))
        )
        self._sizes = np.minimum(np.where(in_gap, int(_IN_GAPS * size), size), len(points))
        self._reaches = np.full(len(in_gap), _REACH)
        room = self._tree.query(self.centres[in_gap], [int(_INNER_SHARE * _IN_GAPS * size)], p=np.inf)[0][:, 0]
        self._reaches[in_gap] = (room / self.halves[in_gap] - _MARGIN_IN_GAPS).clip(_REACH, _REACH_IN_GAPS)

    def _room(self, centres: Points) -> FloatArray:
        """The largest half side of a patch at each centre."""
        return self._tree.query(centres, [int(_INNER_SHARE * self._size) + 1], p=np.inf)[0][:, 0] / _COMPLETE

    def _best_root(self) -> float:
        """The half side, from 1 to 2, whose halvings suit the data best, so that few patches are half empty."""
        roots = 2.0 ** np.linspace(0.01, 1.01, _ROOTS, endpoint=False)
        rooms = self._room(self._points[:_SAMPLE]) + 1e-12
        halvings = np.log2(roots[:, None] / rooms)
        return float(roots[np.argmin((4.0 ** (np.ceil(halvings) - halvings)).sum(axis=1))])

    def _squares(self, monitor: Monitor) -> tuple[Points, FloatArray]:
        corners = np.array(list(itertools.product((-1, 1), repeat=self._points.shape[1])))
        centres = np.zeros((1, corners.shape[1]))
        half = self._root
        leaves = []
        while len(centres):
            parts = [centres[part] for part in slices(len(centres), 2 * _AT_ONCE)]
            crowded = (np.concatenate(list(thread_map(self._room, parts, monitor))) < half) & (half > 2.0**-FINEST)
            leaves.append(np.column_stack([centres, np.full(len(centres), half)])[~crowded])
            half /= 2
            centres = (centres[crowded, None] + half * corners).reshape(-1, corners.shape[1])
        squares = np.vstack(leaves)
        return squares[:, :-1], squares[:, -1]

    def _looks_into_gap(self, patches: slice) -> BoolArray:
        """Whether each patch looks into a gap. It then needs many sites, since far ones tell it much."""
        probes = self.centres[patches, None] + self.halves[patches, None, None] * self._probes
        gaps, nearest = self._tree.query(probes.clip(self._tree.mins, self._tree.maxes))
        spacings = self._tree.query(self._points[nearest], [_SPACING_RANK + 1])[0][..., 0]
        return (gaps > _GAP * spacings).any(axis=1)

    def cost(self) -> float:
        """The mean of :func:`system_cost` over the area of the sites, for all the patches at a location."""
        low, high = (
            np.clip(self.centres + sign * (self._reaches * self.halves)[:, None], self._tree.mins, self._tree.maxes)
            for sign in (-1, 1)
        )
        shares = ((high - low + 1e-9) / (self._tree.maxes - self._tree.mins + 1e-9)).prod(axis=1)
        return float(shares @ system_cost(self._sizes))

    def members(self, patches: IntArray) -> list[IntArray]:
        """The sites of each of these patches, the most telling first."""
        new = patches[[patch not in self._members for patch in patches.tolist()]]
        sizes = self._sizes[new]
        for size in np.unique(sizes).tolist():
            self._members.update(zip(new[sizes == size].tolist(), self._chosen(new[sizes == size], size)))
        return [self._members[patch] for patch in patches.tolist()]

    def _chosen(self, patches: IntArray, size: int) -> list[IntArray]:
        centres = self.centres[patches]
        halves = self.halves[patches, None]
        distances, nearest = self._tree.query(centres, size, p=np.inf)
        complete = np.maximum(self._reaches[patches, None] + _MARGIN_IN_GAPS, _COMPLETE)

        def remoteness_of(gaps: FloatArray, levels: IntArray | int) -> FloatArray:
            spacings = np.maximum(2.0**-levels / halves, _LEAST_SPACING)
            return np.where(gaps < complete, gaps - complete, (gaps - 1) * gaps**_TAPER / spacings)

        candidates = [nearest]
        remoteness = [remoteness_of(distances / halves, self._levels[nearest])]
        # No site that is more remote than all of the nearest can take the place of one.
        most = remoteness[0].max(axis=1, keepdims=True).clip(0)
        for level, rows, tree in self._by_level:
            if (wanted := 2.0**-level >= _LEAST_SPACING * halves[:, 0]).any():
                reach = halves * np.maximum(1 + (most * 2.0**-level / halves) ** (1 / (1 + _TAPER)), complete)
                ranks = [*range(1, min(size // 3, len(rows)) + 1)]
                far = np.full((len(patches), len(ranks)), np.inf)
                found = np.zeros(far.shape, dtype=np.int64)
                within = 1.001 * reach[wanted].max()
                far[wanted], found[wanted] = tree.query(centres[wanted], ranks, p=np.inf, distance_upper_bound=within)
                columns = (far < 1.001 * reach).any(axis=0)
                far = far[:, columns]
                candidates.append(rows.take(found[:, columns], mode="clip"))
                remoteness.append(remoteness_of(np.where(far > distances[:, -1:], far, np.inf) / halves, level))
        members = np.take_along_axis(np.hstack(candidates), np.argsort(np.hstack(remoteness), axis=1)[:, :size], axis=1)
        return list(self._extend(centres, members) if self._extend else members)

    def holding(self, points: Points) -> IntArray:
        """The patches whose squares hold any of the points."""
        tree = build_tree(points.clip(-self._root, self._root))
        return np.flatnonzero(tree.query(self.centres, p=np.inf)[0] <= self.halves * (1 + 1e-9))

    def covering(self, points: Points, monitor: Monitor) -> Iterator[Patch]:
        """Each patch that reaches any of the points. A point beyond all patches counts as on their outer edge."""
        if not len(points):
            return
        axes = points.T.clip(-self._root, self._root).copy()
        reach = self.halves * self._reaches
        low = self.centres - reach[:, None]
        high = self.centres + reach[:, None]
        near = np.flatnonzero(((high >= axes.min(axis=1)) & (low <= axes.max(axis=1))).all(axis=1))
        cells = CellIndex(axes[:2].T)
        counts = cells.counts(low[near, :2], high[near, :2])
        # A part has up to so many patches, and about so many candidates.
        loads = np.cumsum(np.maximum(counts / _CANDIDATES_AT_ONCE, 1 / _AT_ONCE)).astype(np.int64)
        for patches in np.split(near, np.flatnonzero(np.diff(loads)) + 1):
            monitor.check()
            rows, counts = cells.around(low[patches, :2], high[patches, :2])
            weights = self._weights(patches, counts, axes.take(rows, axis=1))
            reached = np.flatnonzero(weights)
            rows = rows[reached]
            weights = weights[reached]
            ends = np.searchsorted(reached, np.cumsum(counts))
            starts = np.append(0, ends[:-1])
            has_any = ends > starts
            for members, start, end in zip(self.members(patches[has_any]), starts[has_any], ends[has_any]):
                monitor.check()
                yield members, rows[start:end], weights[start:end]

    def _weights(self, patches: IntArray, counts: IntArray, axes: FloatArray) -> FloatArray:
        """At places (axes, m), of which each patch in turn has its count. They fall smoothly to zero at its rim."""
        reach = self.halves[patches] * self._reaches[patches]
        rim = np.repeat(reach, counts)
        fade = np.repeat(2 * (reach - self.halves[patches]), counts)
        weights = np.ones(len(rim))
        for axis, centres in zip(axes, self.centres[patches].T):
            depth = ((rim - np.abs(axis - np.repeat(centres, counts))) / fade).clip(0, 1)
            weights *= depth * depth * (3 - 2 * depth)
        return weights


_IN_USE: WeakValueDictionary[tuple[bytes, int], Patches] = WeakValueDictionary()


def shared_patches(points: Points, size: int, monitor: Monitor) -> Patches:
    """The patches of these points. They are kept for as long as this array is, or any solver that has them.

    So a fit's solver finds those that the fit has laid, and models with the same stations share theirs.
    """
    key = fingerprint(points), size
    patches = _IN_USE.get(key) or Patches(points, size, monitor)
    _IN_USE[key] = patches
    finalize(points, id, patches)
    return patches
