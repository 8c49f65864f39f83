"""Kriging by patches: nearby locations share one small exact system, and neighbouring systems are blended."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..arrays import FloatArray, IntArray
from ..covariance.located import Located
from ..covariance.matrices import Correlation
from ..monitor import Monitor
from ..neighbours.along import AlongDirections, follows_directions
from ..neighbours.patches import Patch, Patches, shared_patches
from ..neighbours.record_patches import RecordPatches
from ..runtime.memory import Recent
from .exact import TILE, ExactSolver, RoundedSolver
from .system import EXACTLY, Interpolator, Wanted

#: A patch's system has this many sites for each of the neighbours that a location is to have, or with a third axis.
_SITES_PER_NEIGHBOUR, _WITH_AXIS = 4, 10
#: The correlations in a stack of patches. With fewer, threads would more often wait for the interpreter's lock.
_STACK = 3 * TILE
#: The patches of a stack have at least about this share of the locations of its first.
_LEAST_FILLED = 0.85
#: Trials in 32 bits end when so many more patches have failed than have passed.
_PATIENCE = 8
#: The bytes of the systems that are kept.
_KEPT = 200e6


def patch_size(neighbours: int, has_axis: bool) -> int:
    """The sites in a patch's system."""
    return neighbours * (_WITH_AXIS if has_axis else _SITES_PER_NEIGHBOUR)


def stacked(patches: Iterable[Patch], most: int) -> Iterator[Patch]:
    """Alike patches in stacks of about this many correlations, so that few and large calls do the work.

    A patch with fewer locations than the first of its stack repeats one of them, at no weight.
    """
    waiting = sorted(patches, key=lambda patch: (len(patch[0]), len(patch[1])))
    while waiting:
        size, count = map(len, waiting[-1][:2])
        stack = [waiting.pop()]
        while waiting and (len(stack) + 1) * size * max(size, count) <= most:
            if len(waiting[-1][0]) < size or len(waiting[-1][1]) + size // 2 < _LEAST_FILLED * count:
                break
            stack.append(waiting.pop())
        members, own_rows, own_weights = zip(*stack)
        is_own = np.arange(count) < np.array([*map(len, own_rows)])[:, None]
        rows = np.zeros(is_own.shape, dtype=np.int64)
        rows[is_own] = np.concatenate(own_rows)
        weights = np.zeros(is_own.shape)
        weights[is_own] = np.concatenate(own_weights)
        yield np.array(members), np.where(is_own, rows, rows[:, :1]), weights


def _blended(found: list[tuple[IntArray, FloatArray, FloatArray]], count: int) -> FloatArray:
    """The weighted mean at each of ``count`` locations, from rows, weights and results."""
    if not found:
        return np.empty((count, 2))
    rows, weights, results = map(np.concatenate, zip(*found))
    totals = [np.bincount(rows, weights * column, count) for column in results.T]
    return (np.array(totals) / np.bincount(rows, weights, count)).T


class LocalSolver:
    """Kriging of the residuals from a trend that was estimated on all the data."""

    def __init__(
        self,
        sites: Located,
        values: FloatArray,
        correlation: Correlation,
        trend: tuple[FloatArray, FloatArray],
        neighbours: int,
        monitor: Monitor,
    ) -> None:
        self._sites = sites
        self._values = values
        self._correlation = correlation
        self.coefficients, self.coefficient_covariance = trend
        self._may_round = RoundedSolver.may_serve(sites)
        #: A patch with a third axis serves several dates or levels, and one of polygons is slow to make.
        self._keeps_systems = correlation.has_axis or sites.cell_count > 1
        self._recent: Recent[ExactSolver] = Recent(_KEPT)
        size = min(patch_size(neighbours, correlation.has_axis), len(sites))
        extend = AlongDirections(sites) if follows_directions(sites) else None
        self._patches: Patches
        if correlation.has_axis:
            self._patches = RecordPatches(sites.positions, size, monitor, extend)
        elif extend:
            self._patches = Patches(sites.positions, size, monitor, extend)
        else:
            self._patches = shared_patches(sites.positions, size, monitor)

    def _data_in(self, rows: IntArray) -> tuple[Located, FloatArray]:
        return self._sites.take(rows), self._values[rows]

    def _system(self, rows: IntArray, serves_many: bool = False) -> ExactSolver:
        trend = self.coefficients, self.coefficient_covariance
        return ExactSolver(*self._data_in(rows), self._correlation, trend, serves_many=serves_many)

    def _kept_system(self, rows: IntArray) -> ExactSolver:
        return self._recent(rows.tobytes(), lambda: self._system(rows, serves_many=True))

    def predict(self, targets: Located, monitor: Monitor, wanted: Wanted = EXACTLY) -> FloatArray:
        """As :meth:`Solver.predict`, blended between the patches."""
        patches = self._patches.covering(targets.positions, monitor)
        if self._keeps_systems:
            found = [
                (rows, weights, self._kept_system(members).predict(targets.take(rows), monitor, wanted))
                for members, rows, weights in patches
            ]
        else:
            found = list(self._by_stacks(stacked(patches, _STACK), targets, monitor, wanted))
        return _blended(found, len(targets))

    def _by_stacks(
        self, stacks: Iterable[Patch], targets: Located, monitor: Monitor, wanted: Wanted
    ) -> Iterator[tuple[IntArray, FloatArray, FloatArray]]:
        """Rows, weights and results. A raster's patches are tried in 32 bits, for as long as most are close enough."""
        trend = self.coefficients, self.coefficient_covariance
        lead = _PATIENCE if wanted.for_raster and self._may_round else 0
        for members, rows, weights in stacks:
            if lead > 0:
                rounded = RoundedSolver(*self._data_in(members), self._correlation, trend)
                solved, is_close = rounded.attempt(targets.take(rows), monitor, wanted)
                lead += int(is_close.sum() - (~is_close).sum())
                if not is_close.all():
                    again = targets.take(rows[~is_close])
                    solved[~is_close] = self._system(members[~is_close]).predict(again, monitor, wanted)
            else:
                solved = self._system(members).predict(targets.take(rows), monitor, wanted)
            yield rows.ravel(), weights.ravel(), solved.reshape(rows.size, -1)

    def interpolator(self, columns: FloatArray, monitor: Monitor) -> Interpolator:
        """As :meth:`Solver.interpolator`, for residuals from the trend."""

        def interpolate(targets: Located) -> FloatArray:
            total = np.zeros((len(targets), columns.shape[1]))
            weight = np.zeros(len(targets))
            for members, rows, weights in self._patches.covering(targets.positions, monitor):
                system = self._kept_system(members) if self._sites.cell_count > 1 else self._system(members)
                solved = system.interpolator(columns[members], monitor)(targets.take(rows))
                total[rows] += weights[:, None] * solved
                weight[rows] += weights
            return total / weight[:, None]

        return interpolate

    def around(self, targets: Located, most: int) -> ExactSolver:
        """One system for all the targets, from at most this many of their patches' sites."""
        members = self._patches.members(self._patches.holding(targets.positions))
        by_rank = np.concatenate(members)[
            np.argsort(np.concatenate([np.arange(len(each)) for each in members]), kind="stable")
        ]
        rows, first = np.unique(by_rank, return_index=True)
        return self._system(rows[np.argsort(first)[:most]])
