"""The public model."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from . import stored
from .arrays import BoolArray, FloatArray, IntArray, Points, Sampler
from .data.observations import Observations, as_points
from .data.transform import BINARY
from .errors import InputError
from .fit import Ground, fit, fit_secondary, warn_of_misfit
from .frame import Anisotropy
from .geometry.polygons import Geometry
from .geometry.projection import Crs
from .kriging import MOMENTS, NORMAL, Predictor, Summary, block_means, simulate, suggest
from .matern import Covariance, Matern
from .monitor import Monitor
from .partition import Partition
from .runtime import limits
from .runtime.threads import slices, thread_map
from .search import Evidence, RegionSearch
from .settings import Settings
from .stored import Fitted, Region, Scale, Skill
from .variogram.decision import Decision

_DEFORMED_AT_ONCE = 20_000


class DeformedKriging:
    """Kriging in a deformed space, for fields whose spatial dependence changes from place to place.

    Parameters
    ----------
    method
        "refined", "paper" (as published by Qadir, Sun and Kurtek) or "stationary".
    covariance
        Fixes the Matérn parameters that it sets. With regions, the range is that of the deformed space.
    trend
        "constant" or "linear" in the coordinates. Covariates given to :meth:`fit` add to it.
    mean
        A known mean, for simple kriging. It is in data units, and goes through the transform.
    transform, power
        "none", "log", "sqrt", "boxcox" or "auto". The Box-Cox ``power`` is estimated unless it is given. "auto" fits
        a curve with the covariance, takes any values, and keeps results from going negative if no value is.
    anisotropy
        An :class:`Anisotropy`, ``None``, or "auto" to estimate one and keep it if the data support it. "auto" means
        none for the paper's method, and where the range is fixed.
    dimension
        Of the deformed space. By default 10 for "refined", and the one of best NMSE for "paper".
    horizon
        The paper's h_t, the distance up to which variograms are registered.
    engine
        Of the registration: "exact" or "fdasrsf".
    search
        How regions are found where no partition is given, or merged where one is.
    solver, neighbours
        "exact", "neighbours" or "auto", which takes the quicker. Nearby locations then share a system of four
        times ``neighbours`` points, near and far. By default there are 30 neighbours.
    bounds
        The least and greatest possible value; either may be ``None``. Values on a bound are taken as limits, or as
        exact where they trace a line such as a shore.
    outliers
        Single wild values never shape the model. "keep" leaves each in the map close by, and "discount" drops it.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> xy = rng.uniform(0, 10, (80, 2))
    >>> model = DeformedKriging().fit(xy, np.sin(xy[:, 0]) + rng.normal(0, 0.05, 80))
    >>> mean, sd = model.predict([[np.pi / 2, 5.0]])
    >>> bool(abs(mean[0] - 1) < 3 * sd[0])
    True
    """

    def __init__(
        self,
        method: str = "refined",
        covariance: Matern | None = None,
        *,
        trend: str = "constant",
        mean: float | None = None,
        transform: str | None = "none",
        power: float | None = None,
        anisotropy: Anisotropy | str | None = "auto",
        dimension: int | None = None,
        horizon: float | None = None,
        engine: str = "exact",
        search: RegionSearch | None = None,
        solver: str = "auto",
        neighbours: int | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        outliers: str = "keep",
    ) -> None:
        self.settings = Settings(
            method=method,
            covariance=covariance or Matern(),
            trend=trend,
            mean=mean,
            transform=transform or "none",
            power=power,
            anisotropy=anisotropy,
            dimension=dimension,
            horizon=horizon,
            engine=engine,
            search=search or RegionSearch(),
            solver=solver,
            neighbours=neighbours,
            bounds=(None, None) if bounds is None else bounds,
            outliers=outliers,
        )
        self._fitted: Fitted | None = None
        self._predictor: Predictor | None = None

    def fit(
        self,
        xy: ArrayLike,
        values: ArrayLike,
        partition: Partition | None = None,
        *,
        covariates: ArrayLike | Sampler | None = None,
        covariate_names: Sequence[str] | None = None,
        crs: Any = None,
        name: str = "value",
        monitor: Monitor | None = None,
        censored: ArrayLike | None = None,
        errors: ArrayLike | None = None,
        barriers: Iterable[Geometry] | None = None,
        boundary: Geometry | None = None,
        classes: Sequence[int] | None = None,
        secondary: Mapping[str, tuple[Any, ...]] | None = None,
        batches: ArrayLike | None = None,
    ) -> DeformedKriging:
        """Fit to ``values`` (n,) at ``xy`` (n, 2). Without a ``partition``, regions are found in the data.

        Coordinates are planar unless ``crs`` says otherwise. ``covariates`` are (n, p), or a function that gives them
        at any locations. ``name`` labels the values in reports. ``censored`` (n,) is -1 where the truth is below the
        value, 1 where it is above, and 0 where it was measured. ``errors`` (n,) are the sds of the measurements.

        Dependence goes round ``barriers``, which are shapely lines and polygons, and stays within the polygon
        ``boundary``. Results are NaN beyond their shores.

        The columns of the covariates in ``classes`` hold class codes. ``secondary`` names other variables, each with
        its own ``(xy, values)``, for cokriging. ``batches`` (n,) label the pass, line, laboratory or instrument of each
        value. Each has an offset, which is estimated and left out of the map.
        """
        monitor, warnings = (monitor or Monitor()).recording()
        data = Observations.checked(xy, values, covariates, covariate_names, monitor, censored, errors, batches)
        ground, (others, own, _) = (
            Ground.of(Crs.of(crs), partition, barriers, boundary),
            monitor.shares((50 * bool(secondary), 95, 5)),
        )
        ground = replace(ground, secondary=fit_secondary(secondary, ground, self.settings, fit, others))
        fitted = fit(data.with_classes(classes), ground, self.settings, str(name), own)
        predictor = Predictor(fitted, monitor)
        warn_of_misfit(predictor, monitor)
        monitor.advance(1.0)
        self._fitted = predictor.fitted = replace(fitted, warnings=tuple(warnings))
        self._predictor = predictor
        return self

    @classmethod
    def around(cls, fitted: Fitted, settings: Settings) -> DeformedKriging:
        """A model that is fitted already. Not a stable interface."""
        model = cls()
        model.settings, model._fitted = settings, fitted
        return model

    @property
    def predictor(self) -> Predictor:
        """The machinery behind the predictions. Not a stable interface."""
        self._predictor = self._predictor or Predictor(self.fitted, Monitor())
        return self._predictor

    @property
    def fitted(self) -> Fitted:
        """The fit in its standardised units. Not a stable interface."""
        if self._fitted is None:
            raise InputError("The model has not been fitted; call fit first, or load a model.")
        return self._fitted

    @property
    def name_(self) -> str:
        """The name of the values."""
        return self.fitted.value_name

    @property
    def extent_(self) -> FloatArray:
        """West, south, east and north of the data, in their coordinates."""
        return self.fitted.extent

    @property
    def map_extent_(self) -> FloatArray:
        """What a map covers by default: the extent of the boundary, or else that of the data."""
        return self.fitted.map_extent

    @property
    def locations_(self) -> Points:
        """The distinct places (n, 2) of the measurements, in their coordinates."""
        return self.fitted.space.outward(np.vstack([self.fitted.sites.points, self.fitted.outliers.points]))

    @property
    def crs_(self) -> Crs:
        """The coordinate system of the data. Its ``wkt`` is empty if none was given."""
        return self.fitted.space.projection.crs

    @property
    def covariate_names_(self) -> tuple[str, ...]:
        """The covariates that a prediction needs, in order."""
        return self.fitted.space.trend.covariate_names

    @property
    def classes_(self) -> tuple[int, ...]:
        """Which of those hold class codes."""
        return self.fitted.space.trend.classes

    @property
    def interpolated_covariates_(self) -> tuple[int, ...]:
        """Which of them are to be read between a raster's cells, and not at the nearest."""
        trend = self.fitted.space.trend
        return tuple(
            each for each in range(len(trend.covariate_names)) if trend.interpolated and each not in trend.classes
        )

    @property
    def typical_values_(self) -> tuple[float, float]:
        """A low and a high value of the data: one sd either side of their mean, on the transformed scale."""
        low, high = self.fitted.space.data_values(np.array([-1.0, 1.0]))
        return float(low), float(high)

    @property
    def covariance_(self) -> Covariance:
        """The Matérn covariance in the deformed space. Ranges are in metres for longitude and latitude.

        With a second scale, the variance is that of both, and the range that of the main one.
        """
        return self.fitted.in_user_units(self.fitted.covariance)

    @property
    def regions_(self) -> list[Region]:
        """Each region's name, number of places, and covariance on the map."""
        return self.fitted.user_regions

    @property
    def partition_(self) -> Partition:
        """The regions, given or found, in the coordinates of the data."""
        return self.fitted.partition.mapped(self.fitted.space.outward)

    @property
    def anisotropy_(self) -> Anisotropy | None:
        """The anisotropy in use."""
        return self.fitted.space.anisotropy

    @property
    def second_scale_(self) -> Scale | None:
        """The second Matérn's ``variance``, ``range`` and ``anisotropy``, if the data support one."""
        return self.fitted.user_second_scale

    @property
    def decisions_(self) -> tuple[Decision, ...]:
        """What structure was tried. Each has a ``subject``, says if it was ``kept``, and gives the ``reason``."""
        return self.fitted.decisions

    @property
    def skill_(self) -> Skill | None:
        """The map's typical ``error`` in data units, beside those of ``inverse_distance`` and the ``plain_mean``.

        It is ``None`` for a model that was saved by release 1.1 or earlier.
        """
        return self.fitted.skill

    @property
    def transform_(self) -> str:
        """The transform and the bounds in use, in a sentence."""
        return self.fitted.space.transform.sentence

    @property
    def outliers_(self) -> IntArray:
        """Where the wild values stand in the arrays that were fitted."""
        return self.fitted.outliers.rows

    @property
    def offsets_(self) -> dict[str, float]:
        """Each batch's offset by its label as text, on the transformed scale."""
        batches = self.fitted.space.trend.batches
        if batches is None:
            return {}
        return dict(zip(batches.names, (batches.offsets * self.fitted.space.scale).tolist()))

    @property
    def dimension_(self) -> int:
        """The dimension of the deformed space."""
        return self.fitted.dimension

    @property
    def evidence_(self) -> tuple[Evidence, ...]:
        """The tests behind the regions. The first, if there is any, is the test of stationarity."""
        return self.fitted.evidence

    def predict(
        self,
        xy: ArrayLike,
        covariates: ArrayLike | Sampler | None = None,
        *,
        noise: bool = True,
        executor: Any = None,
        monitor: Monitor | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """Mean and sd in data units, NaN where a coordinate or covariate is missing.

        The sd is that of a new measurement, or without ``noise`` that of the field itself. Tiles run on threads, or
        on an ``executor`` of ``concurrent.futures``, such as Dask's.
        """
        mean, sd = self._summarised(xy, covariates, noise, MOMENTS, executor, monitor)
        return mean, sd

    def predict_interval(
        self,
        xy: ArrayLike,
        covariates: ArrayLike | Sampler | None = None,
        *,
        level: float = 0.95,
        noise: bool = True,
        executor: Any = None,
        monitor: Monitor | None = None,
    ) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
        """What :meth:`predict` gives, and then the lower and upper end of the central interval of this ``level``."""
        _check_probability(level)
        summary = Summary(moments=True, quantiles=(0.5 - level / 2, 0.5 + level / 2))
        mean, sd, lower, upper = self._summarised(xy, covariates, noise, summary, executor, monitor)
        return mean, sd, lower, upper

    def _summarised(
        self, xy: ArrayLike, covariates: Any, noise: bool, summary: Summary, executor: Any, monitor: Monitor | None
    ) -> FloatArray:
        monitor = monitor or Monitor()
        found = self.predictor.predict(as_points(xy), covariates, noise, summary, executor, monitor)
        self._warn_if_negative(found[0], monitor)
        return found

    def _warn_if_negative(self, results: FloatArray, monitor: Monitor) -> None:
        space, count = self.fitted.space, int((results < 0).sum())
        if count and space.transform.name == "none" and space.transform.lower == -np.inf:
            least = space.centre + space.scale * self.fitted.sites.recorded.min()
            monitor.warn_of(
                count * (least > -1e-9 * space.scale),
                "The results have {} below zero, though no measurement is; the automatic transform prevents that.",
            )

    def probability(
        self,
        xy: ArrayLike,
        threshold: float,
        covariates: ArrayLike | Sampler | None = None,
        *,
        noise: bool = True,
        monitor: Monitor | None = None,
    ) -> FloatArray:
        """Probability that the value exceeds ``threshold``, which is in data units."""
        _check_threshold(threshold)
        mean, sd = self.predictor.predict(as_points(xy), covariates, noise, NORMAL, None, monitor or Monitor())
        level = self.fitted.space.transform.level(threshold)
        return ndtr((mean - level) / np.maximum(sd, 1e-12 * self.fitted.space.scale))

    def quantile(
        self,
        xy: ArrayLike,
        probability: float,
        covariates: ArrayLike | Sampler | None = None,
        *,
        noise: bool = True,
        monitor: Monitor | None = None,
    ) -> FloatArray:
        """The value that is not exceeded with this ``probability``."""
        _check_probability(probability)
        return self._summarised(xy, covariates, noise, Summary(quantiles=(probability,)), None, monitor)[0]

    def simulate(
        self,
        xy: ArrayLike,
        n_realizations: int = 1,
        seed: int | None = None,
        covariates: ArrayLike | Sampler | None = None,
        *,
        noise: bool = True,
        monitor: Monitor | None = None,
    ) -> FloatArray:
        """Conditional realisations (n_realizations, m), whose mean and sd are those of :meth:`predict`."""
        points = as_points(xy)
        limits.check_simulation(n_realizations, len(points), seed)
        monitor = monitor or Monitor()
        table = self.predictor.covariates(covariates, points, monitor)
        draws = simulate(self.predictor, points, table, n_realizations, seed, noise, monitor)
        self._warn_if_negative(draws, monitor)
        return draws

    def block_mean(
        self,
        polygons: Iterable[Geometry],
        covariates: Sampler | None = None,
        *,
        mask: Geometry | None = None,
        monitor: Monitor | None = None,
    ) -> tuple[FloatArray, FloatArray]:
        """Mean of the noise-free field over each shapely polygon, or its part in ``mask``, and the standard error."""
        return block_means(self.predictor, list(polygons), covariates, mask, monitor or Monitor())

    def suggest_samples(
        self,
        candidates: ArrayLike,
        count: int,
        covariates: ArrayLike | Sampler | None = None,
        *,
        threshold: float | None = None,
        area: ArrayLike | None = None,
        return_gains: bool = False,
        monitor: Monitor | None = None,
    ) -> Any:
        """The indices of the ``count`` candidates (m, 2) that most reduce the map's variance, best first.

        Each allows for those before it. With a ``threshold``, they reduce the doubt about exceeding it. The map is
        the convex hull of the data and the candidates, or the locations in ``area``. With ``return_gains``, also the
        share of the present uncertainty that each removes.
        """
        if threshold is not None:
            _check_threshold(threshold)
        points, monitor = as_points(candidates), monitor or Monitor()
        table, places = (
            self.predictor.covariates(covariates, points, monitor),
            None if area is None else as_points(area),
        )
        found = suggest(self.predictor, points, table, count, threshold, places, monitor)
        return found if return_gains else found[0]

    def correlation(self, xy: ArrayLike, point: ArrayLike, *, monitor: Monitor | None = None) -> FloatArray:
        """Correlation of the noise-free field, on the transformed scale, between each location and ``point``."""
        origin, points = as_points(point), as_points(xy)
        if len(origin) != 1 or not len(self._usable(origin)):
            raise InputError("The point must be one location with finite coordinates.")
        if not self.covers(origin)[0]:
            raise InputError("The point lies outside the boundary or inside a barrier; choose one in the water.")
        return self._at_usable(points, 1, partial(self.predictor.correlations, origin), monitor)[:, 0]

    def deform(self, xy: ArrayLike, *, monitor: Monitor | None = None) -> Points:
        """Deformed coordinates (m, d), turned so that the first two lie as near to east and north as they can."""
        return self._at_usable(as_points(xy), self.dimension_, self.fitted.user_deformed, monitor)

    def _at_usable(
        self, points: Points, width: int, function: Callable[[Points], FloatArray], monitor: Monitor | None
    ) -> FloatArray:
        """A function's values (m, width) at the locations, and NaN where a coordinate is missing."""
        usable, result = self._usable(points), np.full((len(points), width), np.nan)

        def fill(part: slice) -> None:
            result[usable[part]] = function(points[usable[part]])

        list(thread_map(fill, slices(len(usable), _DEFORMED_AT_ONCE), monitor or Monitor()))
        return result

    def deform_map(self, xy: ArrayLike) -> Points:
        """The first two deformed coordinates in the CRS of the data, to draw the stretched map over the real one."""
        if self.fitted.space.projection.globe:
            raise InputError("A deformed globe cannot be drawn over the map; use the deformed coordinates as fields.")
        return self.fitted.space.projection.inverse(self.deform(xy)[:, :2])

    def covers(self, xy: ArrayLike) -> BoolArray:
        """Whether each location can be predicted: it exists, inside any boundary and outside any barrier."""
        points = as_points(xy)
        covered = np.isfinite(points).all(axis=1) & self.crs_.holds(points)
        covered[covered] = self.fitted.space.wet(points[covered])
        return covered

    def locate(self, xy: ArrayLike, *, monitor: Monitor | None = None) -> IntArray:
        """The index in :attr:`regions_` of the region that holds, or is nearest to, each location; -1 if it is NaN."""
        points = as_points(xy)
        usable, labels = self._usable(points), np.full(len(points), -1)
        labels[usable] = self.fitted.partition.locate_with_gaps(self.fitted.space.inward(points[usable]), monitor)[0]
        return labels

    def _usable(self, points: Points) -> IntArray:
        usable = np.flatnonzero(np.isfinite(points).all(axis=1))
        self.fitted.space.projection.crs.check(points[usable])
        return usable

    def report(
        self, path: str | os.PathLike[str], *, monitor: Monitor | None = None, covariates: Sampler | None = None
    ) -> None:
        """Write a self-contained HTML report. It needs matplotlib, and for its maps any covariates as a function."""
        from .report.fit_report import write_fit_report

        write_fit_report(self.predictor, covariates, path, monitor or Monitor())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, by convention ending in ``.variowarp``."""
        stored.save(self.fitted, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, monitor: Monitor | None = None) -> DeformedKriging:
        """Read a model that predicts what the saved one did. Of its settings, it keeps method and transform."""
        fitted = stored.load(path)
        settings = Settings(method=fitted.method, transform=fitted.space.transform.name.replace(BINARY, "auto"))
        model = cls.around(fitted, settings)
        model._predictor = Predictor(fitted, monitor or Monitor())
        return model


def _check_threshold(threshold: float) -> None:
    if not np.isfinite(threshold):
        raise InputError(f"The threshold must be a finite number, not {threshold}.")


def _check_probability(probability: float) -> None:
    if not 0 < probability < 1:
        raise InputError(f"The probability must lie strictly between 0 and 1, not {probability}; 0.95 means 95%.")
