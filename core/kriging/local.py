"""Kriging by patches: nearby locations share one small exact system, and neighbouring systems are blended."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray
from ..geometry.neighbours import untied
from ..monitor import Monitor
from ..runtime.threads import thread_map
from .correlation import Correlation
from .exact import ExactSolver
from .patches import Patches
from .system import Located

#: A patch's system has this many sites for each of the neighbours that a location is to have.
SITES_PER_NEIGHBOUR = 4
#: In large data, the leave-one-out check takes the sites in this many patches.
_CHECKED_PATCHES = 50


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
        precisions: FloatArray | None = None,
    ) -> None:
        self._precisions = precisions
        self._sites = sites
        self._values = values
        self._correlation = correlation
        self.coefficients, self.coefficient_covariance = trend
        self._patches = Patches(sites.points, min(SITES_PER_NEIGHBOUR * neighbours, len(sites)), monitor)

    def _system(self, rows: IntArray) -> ExactSolver:
        trend = self.coefficients, self.coefficient_covariance
        return ExactSolver(self._sites.take(rows), self._values[rows], self._correlation, trend, self._precisions)

    def _blended(
        self, targets: Located, width: int, solve: Callable[[IntArray, Located], FloatArray], monitor: Monitor
    ) -> FloatArray:
        """The weighted mean (m, width) of what ``solve`` gives from each patch's sites."""
        total = np.zeros((len(targets), width))
        weight = np.zeros(len(targets))
        for members, rows, weights in self._patches.covering(targets.points):
            total[rows] += weights[:, None] * solve(members, targets.take(rows))
            weight[rows] += weights
        return total / weight[:, None]

    def predict(self, targets: Located, monitor: Monitor) -> FloatArray:
        """Mean and variance (m, 2) of the noise-free field."""
        return self._blended(targets, 2, lambda rows, own: self._system(rows).predict(own, monitor), monitor)

    def interpolate(self, targets: Located, columns: FloatArray, monitor: Monitor) -> FloatArray:
        """The kriged mean (m, c) for each of several sets (n, c) of residuals at the sites."""

        def solve(rows: IntArray, own: Located) -> FloatArray:
            return self._system(rows).interpolate(own, columns[rows], monitor)

        return self._blended(targets, columns.shape[1], solve, monitor)

    def around(self, targets: Located, most: int) -> ExactSolver:
        """One system for all the targets, from at most this many of their patches' sites."""
        members = self._patches.members(self._patches.holding(targets.points))
        by_rank = np.concatenate(members)[
            np.argsort(np.concatenate([np.arange(len(each)) for each in members]), kind="stable")
        ]
        rows, first = np.unique(by_rank, return_index=True)
        return self._system(rows[np.argsort(first)[:most]])

    def leave_one_out(self, most: int, monitor: Monitor) -> tuple[IntArray, FloatArray, FloatArray]:
        """Rows of sites, with the error (observed less predicted) and its variance when each is left out.

        If there are over ``most`` sites, these are only those of a random sample of patches.
        """
        points = untied(self._sites.points if len(self._sites) <= most else self._sites.points[:_CHECKED_PATCHES])
        patches = self._patches.holding(points)

        def check(patch: tuple[int, IntArray]) -> FloatArray:
            index, members = patch
            errors = self._system(members).leave_one_out(len(members), monitor)[1:]
            return np.array([members, *errors])[:, self._patches.within(index, members)]

        found = np.hstack(list(thread_map(check, [*zip(patches, self._patches.members(patches))], monitor)))
        rows, first = np.unique(found[0].astype(np.int64), return_index=True)
        return rows, found[1, first], found[2, first]
