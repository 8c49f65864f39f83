"""A fitted model with its kriging system solved: the normal distribution at places whose design is known."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..covariance.located import Located
from ..covariance.matrices import Correlation
from ..fitted import Fitted
from ..monitor import Monitor
from ..runtime.threads import serial_blas, slices, thread_map
from .exact import ExactSolver
from .local import LocalSolver
from .locating import located
from .outliers import OutlierBumps
from .scores import Predictions, common_window
from .station_effects import RecordSolver
from .system import Wanted

_CHECKED_SITES = 2000
_SITES_AT_ONCE = 65_536


class KrigedField:
    """Holds the solver. It can be pickled, which is how an executor's workers receive it."""

    def __init__(self, fitted: Fitted, monitor: Monitor) -> None:
        monitor = monitor.still()
        self.fitted = fitted
        self.correlation = Correlation(fitted.model)
        self.sites = self._located_sites(monitor)
        # A model that is opened from a file comes here without passing the public functions' decorators.
        with serial_blas():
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
            return located(
                self.fitted, own.points, own.design, own.counts, own.extra, added[part], own.along, own.features
            )

        first, *others = thread_map(locate, slices(len(sites), _SITES_AT_ONCE), monitor)
        return first.joined(*others)

    def _solver(self, monitor: Monitor) -> ExactSolver | LocalSolver | RecordSolver:
        fitted = self.fitted
        precisions = fitted.space.trend.precisions
        if not fitted.neighbours:
            return ExactSolver(self.sites, fitted.sites.values, self.correlation, None, precisions)
        if fitted.by_records:
            return RecordSolver(fitted, self.sites, monitor)
        trend = fitted.coefficients, fitted.coefficient_covariance
        return LocalSolver(
            self.sites, fitted.sites.values, self.correlation, trend, fitted.neighbours, monitor, precisions
        )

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

    def from_neighbours(
        self, neighbours: IntArray, points: Points, along: FloatArray | None, design: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Mean and sd of a measurement at points of the frame, on the transformed scale, as the check predicts it.

        Each is given only the sites in its row of ``neighbours``, where -1 stands for none.
        """
        fitted = self.fitted
        added = np.zeros((len(points), 1 if self.has_added_variance else 0))
        targets = located(fitted, points, design, added_variance=added, along=along)
        exists = neighbours >= 0
        rows, near = np.unique(neighbours.clip(0), return_inverse=True)
        places = self.sites.take(rows).joined(targets)
        members = np.column_stack([near.reshape(exists.shape), len(rows) + np.arange(len(points))])
        own = places.take(members)
        covariances = self.correlation.among(places, members) * own.sd[:, :, None] * own.sd[:, None]
        covariances += np.maximum(own.noise, 1e-8 * own.sd**2)[:, None] * np.eye(members.shape[1])
        among = np.where(exists[:, :, None] & exists[:, None], covariances[:, :-1, :-1], np.eye(exists.shape[1]))
        towards = covariances[:, :-1, -1] * exists
        weights = np.linalg.solve(among, towards[..., None])[..., 0]
        trend = own.design @ self.solver.coefficients
        mean = trend[:, -1] + (weights * (fitted.sites.values[neighbours] - trend[:, :-1])).sum(axis=1)
        variance = np.maximum(covariances[:, -1, -1] - (weights * towards).sum(axis=1), 1e-20)
        return fitted.space.centre + fitted.space.scale * mean, fitted.space.scale * np.sqrt(variance)

    def leave_one_out(self, monitor: Monitor, around: Points | None = None) -> tuple[IntArray, FloatArray, FloatArray]:
        """Rows of some 2,000 sites at most, with the error and its sd, standardised, when each is left out.

        In large data they lie ``around`` these points of the frame, or around random sites.
        """
        if around is not None:
            around = located(self.fitted, around, around[:, :0]).positions
        rows, errors, variances = self.solver.leave_one_out(_CHECKED_SITES, monitor.still(), around)
        return rows, errors, np.sqrt(np.maximum(variances, 1e-20))

    def checked(self, monitor: Monitor, around: Points | None = None) -> tuple[IntArray, Predictions]:
        """The rows and the scores of :meth:`leave_one_out`, in data units."""
        space = self.fitted.space
        rows, errors, sd = self.leave_one_out(monitor, around)
        sites = self.fitted.sites.take(rows)
        mean = space.centre + space.scale * (sites.values - errors)
        values = space.recorded(sites)
        # An imputed site's extra variance is no part of its value.
        sd = np.sqrt(np.maximum(sd**2 - np.where(sites.are_imputed, sites.extra, 0) * self.fitted.widening**2, 1e-20))
        transform = space.transform
        window = common_window(values, sites.sides)
        if space.has_local_bounds:
            # The model keeps the floor and the ceiling only where a value lies on them.
            transform = transform.between(np.where(sites.sides[:, None] == (-1, 1), values[:, None], (-np.inf, np.inf)))
            window = (-np.inf, np.inf)
        return rows, Predictions.scored(values, mean, space.scale * sd, transform, sites.sides, window, sites.errors)
