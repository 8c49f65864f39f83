"""A fitted model with its kriging system solved: the normal distribution at places whose design is known."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..conditioning.exact import ExactSolver
from ..conditioning.local import LocalSolver
from ..conditioning.records import RecordSolver
from ..conditioning.station_effects import Records, StationEffects
from ..conditioning.system import Solver, Wanted
from ..covariance.located import Located
from ..covariance.locations import Locations
from ..covariance.matrices import Correlation
from ..fitted import Fitted
from ..monitor import Monitor
from ..runtime.threads import serial_blas, slices, thread_map
from ..sites import Sites
from .locating import as_supports, located
from .outliers import OutlierBumps

_SITES_AT_ONCE = 65_536
#: The most sites that give the stations' effects.
_MOST_FOR_EFFECTS = 60_000


class KrigedField:
    """Holds the solver. It can be pickled, which is how an executor's workers receive it."""

    def __init__(self, fitted: Fitted, monitor: Monitor) -> None:
        monitor = monitor.still()
        self.fitted = fitted
        # A model that is opened from a file comes here without passing the public functions' decorators.
        with serial_blas():
            self.correlation = Correlation(fitted.model)
            self.sites = self._located_sites(monitor)
            self.solver = self._solver(monitor)
            self._bumps = self._outlier_bumps(monitor)

    @property
    def has_added_variance(self) -> bool:
        """Whether uncertain covariates, effects or offsets can make errors larger than the solver says."""
        trend = self.fitted.space.trend
        return bool(self.fitted.secondary or trend.classes or trend.effects or trend.batches)

    def _located_sites(self, monitor: Monitor) -> Located:
        sites = self.fitted.sites
        added = np.zeros((len(sites), 1 if self.has_added_variance else 0))

        def locate(part: slice) -> Located:
            own = sites.take(part)
            if own.nodes is not None:
                return self._located_polygons(own, own.nodes, added[part])
            return located(
                self.fitted,
                own.points,
                own.design,
                own.counts,
                own.extra,
                added[part],
                own.along,
                own.features,
                own.surveys,
            )

        size = 1 if sites.nodes is None else sites.nodes.shape[1]
        first, *others = thread_map(locate, slices(len(sites), _SITES_AT_ONCE // size), monitor)
        return first.joined(*others)

    def _located_polygons(self, sites: Sites, nodes: FloatArray, added: FloatArray) -> Located:
        rows = np.repeat(np.arange(len(sites)), nodes.shape[1])
        places = located(
            self.fitted, nodes.reshape(-1, 2), np.empty((len(rows), 0)), sites.counts[rows], 0.0, added[rows]
        )
        noise = sites.extra * self.fitted.widening**2
        return as_supports(places, self.correlation, sites.are_polygons, noise).with_design(sites.design)

    def _solver(self, monitor: Monitor) -> Solver:
        fitted = self.fitted
        values = fitted.sites.values
        if not fitted.neighbours:
            return ExactSolver(self.sites, values, self.correlation, None, fitted.space.trend.precisions)
        if fitted.by_records:
            effects = _station_effects(fitted, monitor)
            return RecordSolver(self.sites, values, effects, fitted.trend, fitted.neighbours, fitted.widening, monitor)
        return LocalSolver(self.sites, values, self.correlation, fitted.trend, fitted.neighbours, monitor)

    def _outlier_bumps(self, monitor: Monitor) -> OutlierBumps | None:
        outliers = self.fitted.outliers
        shown = outliers.reaches > 0
        if not shown.any():
            return None
        points = outliers.points[shown]
        along = None if outliers.along is None else outliers.along[shown]
        places = located(self.fitted, points, outliers.design[shown], along=along)
        kriged = self.solver.predict(places, monitor)[:, 0]
        return OutlierBumps(places.part("places"), outliers.values[shown] - kriged, outliers.reaches[shown])

    def excess(self, places: Located) -> FloatArray | float:
        """What the outliers that were kept add to the field."""
        return self._bumps(places.part("places")) if self._bumps else 0.0

    def normal(
        self, places: Located, noise: bool, monitor: Monitor, for_raster: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """Mean and sd on the transformed scale."""
        mean, variance = self.solver.predict(places, monitor, Wanted(for_raster, noise)).T
        return self.unstandardised(places, mean, variance, noise)

    def unstandardised(
        self, places: Located, mean: FloatArray, variance: FloatArray, noise: bool
    ) -> tuple[FloatArray, FloatArray]:
        """The mean and sd on the transformed scale, from what the solver gives."""
        space = self.fitted.space
        variance = variance + places.added_variance
        if noise:
            variance += places.noise
        return space.centre + space.scale * (mean + self.excess(places)), space.scale * np.sqrt(variance)

    def left_out(self, places: Located, noise: bool) -> FloatArray:
        """The sd, on the transformed scale, of the noise that :meth:`normal` leaves out."""
        return np.zeros(len(places)) if noise else self.fitted.space.scale * np.sqrt(places.noise)


def _station_effects(fitted: Fitted, monitor: Monitor) -> StationEffects:
    def locations(rows: IntArray | slice) -> Locations:
        sites = fitted.sites.take(rows)
        return fitted.locations(sites.points, sites.along, sites.features)

    records = Records(fitted.model, fitted.sites, locations(slice(_MOST_FOR_EFFECTS)), monitor)
    return StationEffects(records, fitted.model, locations(records.first), monitor)
