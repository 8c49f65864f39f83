"""Kriging from long records, in two parts: the station effects, from all of each record, and what changes, by patches.

With the stations' coefficients b̂, a prediction is  S(s, t) + λᵀ(y − Z·b̂).  S kriges each wave's coefficient from the
stations, and λ are a patch's weights under the terms that change. Its error has three independent parts: that of
kriging the coefficients, that of the patch, and what is left of the error of b̂. Some draws of that error stand for
it, as further columns of the patch's design.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag

from ..arrays import FloatArray, IntArray
from ..covariance.located import Located
from ..covariance.matrices import Correlation, under_some_terms
from ..monitor import Monitor
from ..neighbours.patches import Patch, Patches
from ..runtime.blas import product
from ..runtime.memory import Recent
from ..runtime.threads import slices
from .exact import TILE, ExactSolver
from .local import LocalSolver
from .station_effects import StationEffects, TermPlaces
from .system import EXACTLY, Interpolator, Wanted

#: The draws of the coefficients' error.
_DRAWS = 32
#: A patch need not show the stations' levels, so it has this share of the usual sites.
_SMALLER = 0.6
#: Up to the first number of stations, each coefficient is kriged from all. Beyond, a patch has the second number.
_ALL_STATIONS, _STATIONS_IN_PATCH = 300, 120
#: The bytes of coefficients that are kept for the next date.
_KEPT = 100e6


class _ChangesSolver(LocalSolver):
    """Patches of what is left when the stations' coefficients are taken from some ``columns`` at the sites.

    The first column is kriged, and the others are the design. Those that have only coefficients are zero otherwise.
    A patch works out its own rows, since a million of them would not fit in memory.
    """

    def __init__(
        self,
        sites: Located,
        columns: FloatArray,
        effects: StationEffects,
        at_stations: FloatArray,
        correlation: Correlation,
        trend_covariance: FloatArray,
        neighbours: int,
        monitor: Monitor,
    ) -> None:
        self._effects = effects
        self._at_stations = at_stations
        covariance = block_diag(trend_covariance, np.eye(_DRAWS))
        trend = np.zeros(len(covariance)), covariance
        super().__init__(sites, columns, correlation, trend, round(_SMALLER * neighbours), monitor)

    def _data_in(self, rows: IntArray) -> tuple[Located, FloatArray]:
        sites, columns = super()._data_in(rows)
        left = -self._effects.at_sites(self._at_stations, rows)
        left[:, : columns.shape[1]] += columns
        return under_some_terms(sites, self._correlation.model).with_design(left[:, 1:]), left[:, 0]


class RecordSolver:
    """What :class:`LocalSolver` gives, for sites that are the records of stations."""

    def __init__(
        self,
        sites: Located,
        values: FloatArray,
        effects: StationEffects,
        trend: tuple[FloatArray, FloatArray],
        neighbours: int,
        widening: float,
        monitor: Monitor,
    ) -> None:
        """The ``widening`` is the factor that the sites' sds have beyond those of the ``effects``."""
        self.coefficients, self.coefficient_covariance = trend
        self._effects = effects
        self._terms = effects.effect_terms
        self._changing = effects.effect_terms.model.changing()
        self._stations = sites.take(self._effects.first)
        self._patches = None
        if len(self._stations) > _ALL_STATIONS:
            self._patches = Patches(self._stations.points, _STATIONS_IN_PATCH, monitor)
        self._recent: Recent[tuple[FloatArray, FloatArray]] = Recent(_KEPT)

        # The columns are the residuals from the trend, the trend's design, and the draws.
        columns = np.column_stack([values - sites.design @ self.coefficients, sites.design])
        errors = self._effects.errors(_DRAWS, monitor) * (widening / _DRAWS**0.5)
        self._at_stations = np.concatenate([self._effects.estimated(columns, monitor), errors], axis=1)
        self._local = _ChangesSolver(
            sites, columns, self._effects, self._at_stations, Correlation(self._changing), trend[1], neighbours, monitor
        )

    def _places(self, places: Located) -> list[TermPlaces]:
        names = [term.name for term in self._terms.terms]
        return [
            (places.part(f"{name}: coordinates"), places.sd * places.part(f"{name}: share")[:, 0]) for name in names
        ]

    def _covering(self, targets: Located, monitor: Monitor) -> Iterator[Patch]:
        if self._patches:
            return self._patches.covering(targets.points, monitor)
        return iter([(np.arange(len(self._stations)), np.arange(len(targets)), np.ones(len(targets)))])

    def _kriged(self, targets: Located, at_stations: FloatArray, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """The coefficients (waves, m, columns) at the targets, and the variance (m,) of what kriging them misses."""
        kriged = np.zeros((len(at_stations), len(targets), at_stations.shape[1]))
        explained, total = np.zeros((2, len(targets)))
        of_waves = self._terms.of_waves
        for members, rows, weights in self._covering(targets, monitor):
            stations = self._places(self._stations.take(members))
            factors = self._terms.factors(stations)
            known = [factors[number].whiten(own.take(members, axis=1)) for number, own in zip(of_waves, at_stations)]
            total[rows] += weights
            for part in slices(len(rows), TILE // len(members)):
                monitor.check()
                towards = self._terms.covariances(self._places(targets.take(rows[part])), stations)
                for factor, matrix in zip(factors, towards):
                    factor.whiten(matrix)
                explained[rows[part]] += weights[part] * np.einsum("fts,fts->t", towards, towards)
                for wave, number in enumerate(of_waves):
                    kriged[wave, rows[part]] += weights[part, None] * product(towards[number], known[wave].T)
        variance = np.sum([sd**2 for _, sd in self._places(targets)], axis=0)
        return kriged / total[:, None], np.maximum(variance - explained / total, 0)

    def _at_their_times(self, targets: Located, coefficients: FloatArray) -> FloatArray:
        return np.einsum("wtc,tw->tc", coefficients, self._terms.waves(targets.part("along")))

    def _split(self, targets: Located, monitor: Monitor) -> tuple[FloatArray, FloatArray, Located]:
        """Each column's station effects (m, columns), the variance that they miss, and the targets for a patch."""
        found = []
        for part in slices(len(targets), 20 * TILE // self._at_stations[..., 0].size):
            own = targets.take(part)
            coefficients, missed = self._recent(
                own.points.tobytes(),
                lambda own=own: self._kriged(own, self._at_stations, monitor),  # type: ignore[misc]
            )
            found.append(np.column_stack([missed, self._at_their_times(own, coefficients)]))
        missed, of_effects = np.hsplit(np.vstack(found), [1])
        design = np.pad(targets.design, ((0, 0), (0, _DRAWS))) - of_effects[:, 1:]
        return of_effects, missed[:, 0], under_some_terms(targets, self._changing).with_design(design)

    def predict(self, targets: Located, monitor: Monitor, wanted: Wanted = EXACTLY) -> FloatArray:
        """As :meth:`Solver.predict`."""
        width = len(self.coefficients)
        if not len(targets):
            return np.empty((0, 2 + (width if wanted.design else 0)))
        of_effects, missed, changing = self._split(targets, monitor)
        found = self._local.predict(changing, monitor, wanted)[:, : 2 + width]
        found[:, 0] += targets.design.dot(self.coefficients) + of_effects[:, 0]
        found[:, 1] += missed
        if wanted.design:
            found[:, 2:] += of_effects[:, 1 : 1 + width]
        return found

    def interpolator(self, columns: FloatArray, monitor: Monitor) -> Interpolator:
        """As :meth:`Solver.interpolator`."""
        at_stations = self._effects.estimated(columns, monitor)
        by_patches = self._local.interpolator(columns - self._effects.at_sites(at_stations), monitor)

        def interpolate(targets: Located) -> FloatArray:
            of_effects = self._at_their_times(targets, self._kriged(targets, at_stations, monitor)[0])
            changing = under_some_terms(targets, self._changing).with_design(np.zeros((len(targets), self._width)))
            return of_effects + by_patches(changing)

        return interpolate

    @property
    def _width(self) -> int:
        return len(self._local.coefficients)

    def around(self, targets: Located, most: int) -> _OneSystem:
        """One system for all the targets, from at most this many of their patches' sites."""
        stations = np.arange(len(self._stations))
        if self._patches:
            stations = np.unique(np.concatenate(self._patches.members(self._patches.holding(targets.points))))
        return _OneSystem(self, self._local.around(targets, most), stations)

    def factors(self, targets: Located, system: ExactSolver, stations: IntArray) -> tuple[FloatArray, FloatArray]:
        """As :meth:`JointSystem.factors`, for one ``system`` of the terms that change, and these ``stations``."""
        whitened, unexplained = system.factors(self._split(targets, Monitor())[2])
        known = self._places(self._stations.take(stations))
        towards = self._terms.covariances(self._places(targets), known)
        for factor, matrix in zip(self._terms.factors(known), towards):
            factor.whiten(matrix)
        waves = self._terms.waves(targets.part("along")).T[..., None]
        of_effects = [wave * towards[number] for wave, number in zip(waves, self._terms.of_waves)]
        return np.hstack([whitened, *of_effects]), unexplained[:, : len(self.coefficients)]


class _OneSystem:
    """Says how the errors at nearby targets are correlated. It leaves out the small error of the coefficients."""

    def __init__(self, solver: RecordSolver, system: ExactSolver, stations: IntArray) -> None:
        self.coefficient_covariance = solver.coefficient_covariance
        self._solver = solver
        self._parts = system, stations

    def factors(self, targets: Located) -> tuple[FloatArray, FloatArray]:
        """As :meth:`JointSystem.factors`."""
        return self._solver.factors(targets, *self._parts)
