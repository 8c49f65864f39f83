"""A fitted model made ready to predict: the normal distribution at any location, in tiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable

import numpy as np
from scipy.special import ndtri

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..covariance.located import Located
from ..data.distribution import Distribution
from ..data.laws import Law
from ..data.suspects import screen_covariates
from ..data.transform import Transform
from ..fitted import Fitted
from ..monitor import Monitor
from ..runtime.threads import in_order, serial_blas, slices, thread_map
from .conditions import Conditions, along_in, covariates_in, transform_in
from .field import KrigedField
from .locating import located
from .secondary import Secondary, UncertainCovariates, with_secondary

#: Locations in a task, and the fewest tasks if each can be that large. Patches on the edge of two are solved twice.
_LEAST_TILE, _MOST_TILE, _LEAST_TILES = 4096, 65_536, 4
#: Where a location is soon kriged, threads on smaller tasks would mostly wait for each other.
_LEAST_PLAIN_TILE = 16_384
#: The most numbers in a task's design.
_MOST_DESIGN = 2_000_000
_TASKS_AHEAD = 256
#: Locations that are turned back into data units between two looks for cancelling.
SUMMARISED_AT_ONCE = 16_384

#: Takes a predictor, locations, their covariates and a monitor, and gives rows of results.
Task = Callable[..., FloatArray]


@dataclass(frozen=True)
class Summary:
    """What is wanted of each location's distribution, in this order: its mean and sd on the ``normal`` scale, its
    ``moments`` in data units, its ``quantiles``, its chance of exceeding a ``threshold``, and the sd of the noise that
    is ``left_out``, on the normal scale."""

    normal: bool = False
    moments: bool = False
    quantiles: tuple[float, ...] = ()
    threshold: float | None = None
    left_out: bool = False

    @property
    def size(self) -> int:
        """The numbers for each location."""
        return 2 * (self.normal + self.moments) + len(self.quantiles) + (self.threshold is not None) + self.left_out

    def __call__(
        self, transform: Transform, mean: FloatArray, sd: FloatArray, left_out: FloatArray | float = 0.0
    ) -> FloatArray:
        distribution = Distribution(transform, mean, sd, left_out)
        rows = [mean, sd] if self.normal else []
        rows += self.moments_and_quantiles(distribution)
        if self.threshold is not None:
            rows.append(distribution.chances(distribution.levels(self.threshold)))
        if self.left_out:
            rows.append(np.broadcast_to(left_out, mean.shape))
        return np.array(rows)

    def moments_and_quantiles(self, law: Law) -> list[FloatArray]:
        """As far as they are wanted."""
        rows = [*law.moments()] if self.moments else []
        return [*rows, *law.quantiles(ndtri(self.quantiles)).T] if self.quantiles else rows


NORMAL, MOMENTS = Summary(normal=True), Summary(moments=True)
#: All that a :class:`Distribution` takes of each location.
NORMAL_AND_NOISE = Summary(normal=True, left_out=True)


class Predictor(KrigedField):
    """A kriged field at the user's locations, with their covariates and any secondary variables."""

    def __init__(self, fitted: Fitted, monitor: Monitor, secondary: Sequence[Secondary] = ()) -> None:
        """The ``secondary`` variables may be given, where several models share them."""
        super().__init__(fitted, monitor)
        self._covariate_ranges = fitted.space.trend.covariate_ranges(fitted.sites.design)
        self._uncertain = UncertainCovariates(fitted, secondary, monitor.still()) if self.has_added_variance else None

    @property
    def is_plain(self) -> bool:
        """Whether a location takes one term, from one small patch, and nothing besides."""
        first, *others = self.fitted.model.fields
        is_simple = not (others or first.has_kernels or self.correlation.has_axis or self.has_added_variance)
        return is_simple and bool(self.fitted.neighbours) and self.fitted.space.is_flat

    def covariates(self, covariates: Any, xy: Points, monitor: Monitor) -> FloatArray:
        """The table of the :class:`Conditions`, or of covariates alone, at these locations."""
        self.fitted.space.projection.crs.check(xy[np.isfinite(xy).all(axis=1)] if not np.isfinite(xy).all() else xy)
        table = Conditions.of(covariates).table(self.fitted.space, xy, monitor)
        names = self.fitted.space.trend.covariate_names
        table = screen_covariates(table, names, self._covariate_ranges, monitor)
        self.fitted.space.trend.warn_of_unknown_classes(table, monitor)
        return table

    def usable(self, xy: Points, covariates: FloatArray, monitor: Monitor) -> BoolArray:
        """Whether each location has coordinates and covariates, and is in the domain."""
        usable = np.isfinite(xy).all(axis=1) & np.isfinite(covariates).all(axis=1)
        if self.fitted.space.domain:
            for part, _ in monitor.still().each(slices(len(xy), 4 * _MOST_TILE)):
                usable[part][usable[part].copy()] = self.fitted.space.in_domain(xy[part][usable[part]])
        return usable

    def locate(self, xy: Points, table: FloatArray, monitor: Monitor) -> Located:
        """The user's locations as the solver needs them."""
        trend = self.fitted.space.trend
        points = self.fitted.space.inward(xy)
        covariates = covariates_in(table, self.fitted.space)
        along = along_in(table, self.fitted.space)
        if self._uncertain is None:
            return located(self.fitted, points, trend.design(points, covariates), along=along)
        secondary = self._uncertain.secondary_at(xy, monitor)
        of_field, of_noise = self._uncertain.added_variances(points, covariates, secondary)
        design, of_effects = trend.design_and_added_variance(points, with_secondary(covariates, secondary))
        if trend.batches:
            of_noise += trend.batches.variance
        return located(self.fitted, points, design, 1.0, of_noise, of_field + of_effects, along)

    def tile(
        self, xy: Points, covariates: FloatArray, monitor: Monitor, noise: bool, summary: Summary, for_raster: bool
    ) -> FloatArray:
        """The ``summary`` (k, m) at these locations."""
        places = self.locate(xy, covariates, monitor)
        mean, sd = self.normal(places, noise, monitor, for_raster)
        return self.summarised(summary, covariates, np.array([mean, sd, self.left_out(places, noise)]), monitor)

    def summarised(self, summary: Summary, table: FloatArray, normal: FloatArray, monitor: Monitor) -> FloatArray:
        """The ``summary`` (k, m) from the rows of ``NORMAL_AND_NOISE``."""
        transform = transform_in(table, self.fitted.space)
        found = np.empty((summary.size, len(table)))
        for part, _ in monitor.still().each(slices(len(table), SUMMARISED_AT_ONCE)):
            found[:, part] = summary(transform.take(part), *normal[:, part])
        return found

    def predict(
        self, xy: Points, covariates: Any, noise: bool, summary: Summary, executor: Any, monitor: Monitor
    ) -> FloatArray:
        """:meth:`tile` for any number of locations. NaN where input is missing."""
        return self.from_table(xy, self.covariates(covariates, xy, monitor), noise, summary, monitor, executor)

    def from_table(
        self, xy: Points, table: FloatArray, noise: bool, summary: Summary, monitor: Monitor, executor: Any = None
    ) -> FloatArray:
        """The ``summary`` at any number of locations, from the table that :meth:`covariates` gives."""
        task = partial(Predictor.tile, noise=noise, summary=summary, for_raster=False)
        return Workers(self, executor).run(task, summary.size, xy, table, monitor)

    def distribution(self, xy: Points, table: FloatArray, noise: bool, monitor: Monitor) -> Distribution:
        """The distribution of a measurement at each location, or without ``noise`` that of the expected measurement."""
        normal = self.from_table(xy, table, noise, NORMAL_AND_NOISE, monitor)
        return Distribution(transform_in(table, self.fitted.space), *normal)


class Workers:
    """Threads, or an executor, that work on tiles of locations. Both cut the same tiles, so results are identical."""

    def __init__(self, predictor: Predictor, executor: Any) -> None:
        self._predictor = predictor
        self._remote = None if executor is None else _shared_with(executor, predictor)

    def run(self, task: Task, size: int, xy: Points, table: FloatArray, monitor: Monitor) -> FloatArray:
        """A task's results (size, m) at locations with this ``table`` of covariates. NaN where they are unusable."""
        predictor = self._predictor
        result = np.full((size, len(xy)), np.nan)
        most = min(_MOST_TILE, _MOST_DESIGN // max(predictor.sites.design.shape[1], table.shape[1], 1))
        least = _LEAST_PLAIN_TILE if predictor.is_plain else _LEAST_TILE
        tiles = compact_tiles(xy, np.flatnonzero(predictor.usable(xy, table, monitor)), monitor, most, least)
        if self._remote is None:
            found = thread_map(lambda rows: task(predictor, xy[rows], table[rows], monitor), tiles, monitor)
        else:
            submit, shared = self._remote
            found = in_order(
                lambda rows: submit(_remotely, task, shared, xy[rows], table[rows]), tiles, _TASKS_AHEAD, monitor
            )
        for index, values in enumerate(found):
            result[:, tiles[index]] = values
        return result


def compact_tiles(
    xy: Points, rows: IntArray, monitor: Monitor, most: int = _MOST_TILE, least: int = _LEAST_TILE
) -> list[IntArray]:
    """These rows in groups of nearby locations, which share most of their patches."""
    size = min(max(len(rows) // _LEAST_TILES + 1, least), most)
    tiles = []
    waiting = [rows]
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


def _remotely(task: Task, predictor: Predictor, xy: Points, covariates: FloatArray) -> FloatArray:
    with serial_blas():
        return task(predictor, xy, covariates, Monitor())


def _shared_with(executor: Any, predictor: Predictor) -> tuple[Any, Any]:
    """The executor's ``submit``, and what stands for the predictor in a task.

    Dask's client, or the executor that it gives, can send the predictor to each worker once.
    """
    client = getattr(executor, "_client", executor)
    if not hasattr(client, "scatter"):
        return executor.submit, predictor
    submit = (executor.get_executor(pure=False) if executor is client else executor).submit
    return submit, client.scatter(predictor, broadcast=True, hash=False)
