"""A fitted model made ready to predict: the normal distribution at any location, in tiles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..data.observations import as_covariates
from ..data.suspects import warn_of_wild_covariates
from ..data.transform import Transform
from ..errors import InputError
from ..monitor import Monitor, counted, listed
from ..runtime.threads import in_order, serial_blas, slices, thread_map
from ..stored.fitted import Fitted
from .correlation import Correlation, located
from .exact import ExactSolver
from .hot_spots import HotSpots
from .local import LocalSolver
from .scores import Predictions, common_window
from .secondary import Doubt, Secondary, with_secondary
from .system import Located

_CHECKED_SITES = 2000
#: Locations in a task, and the fewest tasks if each can be that large. Patches on the edge of two are solved twice.
_LEAST_TILE, _MOST_TILE, _LEAST_TILES = 256, 65_536, 8
#: The most numbers in a task's design.
_MOST_DESIGN = 2_000_000
_TASKS_AHEAD = 256


@dataclass(frozen=True)
class Summary:
    """What is wanted of each location's distribution: its mean and sd on the ``normal`` scale, its ``moments`` in data
    units, and its ``quantiles``, in this order."""

    normal: bool = False
    moments: bool = False
    quantiles: tuple[float, ...] = ()

    @property
    def size(self) -> int:
        """The numbers for each location."""
        return 2 * self.normal + 2 * self.moments + len(self.quantiles)

    def __call__(self, transform: Transform, mean: FloatArray, sd: FloatArray) -> FloatArray:
        rows = [mean, sd] * self.normal + ([*transform.moments(mean, sd)] if self.moments else [])
        return np.array(rows + [transform.inverse(mean + sd * ndtri(level)) for level in self.quantiles])


NORMAL, MOMENTS = Summary(normal=True), Summary(moments=True)


class Predictor:
    """Holds the solver. It can be pickled, which is how an executor's workers receive it."""

    def __init__(self, fitted: Fitted, monitor: Monitor) -> None:
        self.fitted, sites, monitor = fitted, fitted.sites, monitor.still()
        self.correlation = Correlation(fitted)
        self._covariate_ranges = fitted.space.trend.covariate_ranges(sites.design)
        trend = fitted.space.trend
        self._secondary = [Secondary(Predictor(each, monitor)) for each in fitted.secondary]
        has_doubt = self._secondary or trend.classes or trend.effects or trend.batches
        self._doubt = Doubt(fitted, self._secondary, monitor) if has_doubt else None
        doubt = np.zeros((len(sites), int(self.has_doubt)))
        first, *others = thread_map(
            lambda part: located(
                fitted, sites.points[part], sites.design[part], sites.counts[part], sites.extra[part], doubt[part]
            ),
            slices(len(sites), _MOST_TILE),
            monitor,
        )
        self.sites = first.joined(*others)
        self.solver: ExactSolver | LocalSolver
        with serial_blas():
            if fitted.neighbours:
                known = fitted.coefficients, fitted.coefficient_covariance
                self.solver = LocalSolver(
                    self.sites, sites.values, self.correlation, known, fitted.neighbours, monitor, trend.precisions
                )
            else:
                self.solver = ExactSolver(self.sites, sites.values, self.correlation, None, trend.precisions)
            self._hot_spots, wild = None, fitted.outliers
            if wild.reaches.any():
                heights = wild.values - self.solver.predict(located(fitted, wild.points, wild.design), monitor)[:, 0]
                self._hot_spots = HotSpots(fitted.space.places(wild.points), heights, wild.reaches)

    @property
    def has_doubt(self) -> bool:
        """Whether uncertain covariates can make errors larger than the solver says."""
        return self._doubt is not None

    def excess(self, places: Located) -> FloatArray | float:
        """What the outliers that were kept add to the field."""
        return self._hot_spots(places.part("places")) if self._hot_spots else 0.0

    def normal(self, places: Located, noise: bool, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """Mean and sd on the transformed scale."""
        space, (mean, variance) = self.fitted.space, self.solver.predict(places, monitor).T
        return space.centre + space.scale * (mean + self.excess(places)), space.scale * np.sqrt(
            variance + places.doubt + noise * places.noise
        )

    def covariates(self, covariates: Any, xy: Points, monitor: Monitor) -> FloatArray:
        """The covariates at these locations, refused unless they are as many as the model was fitted with."""
        self.fitted.space.projection.crs.check(xy[np.isfinite(xy).all(axis=1)] if not np.isfinite(xy).all() else xy)
        table, names = as_covariates(covariates, xy), self.fitted.space.trend.covariate_names
        if table.shape[1] != len(names):
            wanted = f"{counted(len(names), 'covariate')} ({listed(names)})" if names else "no covariates"
            raise InputError(f"The model was fitted with {wanted}, but was given {table.shape[1]}; give the same ones.")
        warn_of_wild_covariates(table, names, self._covariate_ranges, monitor)
        self.fitted.space.trend.warn_of_unknown_classes(table, monitor)
        return table

    def usable(self, xy: Points, covariates: FloatArray, monitor: Monitor) -> BoolArray:
        """Whether each location has coordinates and covariates, and is in the water."""
        usable = np.isfinite(xy).all(axis=1) & np.isfinite(covariates).all(axis=1)
        if self.fitted.space.waters:
            for part, _ in monitor.still().each(slices(len(xy), 4 * _MOST_TILE)):
                usable[part][usable[part].copy()] = self.fitted.space.wet(xy[part][usable[part]])
        return usable

    def locate(self, xy: Points, covariates: FloatArray, monitor: Monitor) -> Located:
        """The user's locations as the solver needs them."""
        points, trend = self.fitted.space.inward(xy), self.fitted.space.trend
        if self._doubt is None:
            return located(self.fitted, points, trend.design(points, covariates))
        found = [each(xy, monitor) for each in self._secondary]
        field, noise = self._doubt(points, covariates, found)
        design, of_effects = trend.design_and_doubt(points, with_secondary(covariates, found))
        if trend.batches:
            noise += trend.batches.variance
        return located(self.fitted, points, design, 1.0, noise, field + of_effects)

    def correlations(self, origin: Points, xy: Points) -> FloatArray:
        """The correlation (m, 1) between each of the user's locations and one of them."""
        one, others = (located(self.fitted, self.fitted.space.inward(each), each[:, :0]) for each in (origin, xy))
        return np.where(self.fitted.space.wet(xy)[:, None], self.correlation.towards(one)(others), np.nan)

    def tile(
        self, xy: Points, covariates: FloatArray, noise: bool, summary: Summary, monitor: Monitor | None = None
    ) -> FloatArray:
        """The ``summary`` (k, m) at these locations."""
        monitor = monitor or Monitor()
        with serial_blas():
            mean, sd = self.normal(self.locate(xy, covariates, monitor), noise, monitor)
        return summary(self.fitted.space.transform, mean, sd)

    def predict(
        self, xy: Points, covariates: Any, noise: bool, summary: Summary, executor: Any, monitor: Monitor
    ) -> FloatArray:
        """:meth:`tile` for any number of locations, on threads or on an executor. NaN where input is missing.

        Both cut the same tiles, so their results are identical.
        """
        table = self.covariates(covariates, xy, monitor)
        result = np.full((summary.size, len(xy)), np.nan)
        most = min(_MOST_TILE, _MOST_DESIGN // max(self.sites.design.shape[1], table.shape[1], 1))
        tiles = compact_tiles(xy, np.flatnonzero(self.usable(xy, table, monitor)), monitor, most)
        if executor is None:
            found = thread_map(lambda rows: self.tile(xy[rows], table[rows], noise, summary, monitor), tiles, monitor)
        else:
            submit, shared = _shared_with(executor, self)
            found = in_order(
                lambda rows: submit(_tile, shared, xy[rows], table[rows], noise, summary), tiles, _TASKS_AHEAD, monitor
            )
        for index, values in enumerate(found):
            result[:, tiles[index]] = values
        return result

    def leave_one_out(self, monitor: Monitor) -> tuple[IntArray, FloatArray, FloatArray]:
        """Rows of some 2,000 sites at most, with the error and its sd, standardised, when each is left out."""
        with serial_blas():
            rows, errors, variances = self.solver.leave_one_out(_CHECKED_SITES, monitor.still())
        return rows, errors, np.sqrt(np.maximum(variances, 1e-20))

    def checked(self, monitor: Monitor) -> tuple[IntArray, Predictions]:
        """The rows and the scores of :meth:`leave_one_out`, in data units."""
        space, (rows, errors, sd) = self.fitted.space, self.leave_one_out(monitor)
        sites = self.fitted.sites.take(rows)
        mean, values = space.centre + space.scale * (sites.values - errors), space.recorded(sites)
        # A censored site's extra variance stands for its limit, and is no part of its value.
        sd = np.sqrt(np.maximum(sd**2 - (sites.sides != 0) * sites.extra * self.fitted.widening**2, 1e-20))
        window = common_window(values, sites.sides)
        return rows, Predictions.scored(values, mean, space.scale * sd, space.transform, sites.sides, window)


def compact_tiles(xy: Points, rows: IntArray, monitor: Monitor, most: int = _MOST_TILE) -> list[IntArray]:
    """These rows in groups of nearby locations, which share most of their patches."""
    size, tiles, waiting = int(np.clip(len(rows) / _LEAST_TILES + 1, _LEAST_TILE, most)), [], [rows]
    x, y = xy.T
    while waiting:
        monitor.check()
        own = waiting.pop()
        if len(own) > size:
            along = max(x[own], y[own], key=np.ptp)
            waiting += np.split(own[np.argpartition(along, len(own) // 2)], [len(own) // 2])
        elif len(own):
            tiles.append(own)
    return tiles


def _tile(predictor: Predictor, *arguments: Any) -> FloatArray:
    """An executor's task."""
    return predictor.tile(*arguments)


def _shared_with(executor: Any, predictor: Predictor) -> tuple[Any, Any]:
    """The executor's ``submit``, and what stands for the predictor in a task.

    Dask's client, or the executor that it gives, can send the predictor to each worker once.
    """
    client = getattr(executor, "_client", executor)
    if not hasattr(client, "scatter"):
        return executor.submit, predictor
    submit = (executor.get_executor(pure=False) if executor is client else executor).submit
    return submit, client.scatter(predictor, broadcast=True, hash=False)
