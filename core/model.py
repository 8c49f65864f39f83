"""The public model."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import storage
from .answers.methods import Answers
from .arrays import BoolArray, FloatArray, IntArray, Points, Sampler
from .data.distribution import Distribution
from .data.numbers import as_points
from .data.supports import Supports
from .data.transform import BINARY
from .errors import InputError
from .fit import Inputs, checked_predictor, fit
from .fit.settings import Settings
from .fitted import Fitted
from .fitted.attributes import FittedAttributes
from .fitted.description import in_short
from .frame import Anisotropy
from .geometry.ground import Ground
from .geometry.mask import Mask
from .geometry.polygons import Geometry
from .geometry.reach import Reach
from .geometry.trees import build_tree
from .matern import Matern
from .monitor import Monitor
from .partition import Partition
from .prediction import (
    MOMENTS,
    Conditions,
    Polygons,
    Predictor,
    Question,
    Summary,
    Totals,
    block_means,
    queries,
    suggest,
    totals,
)
from .prediction.at_nodes import AtNodes, KrigedAtNodes
from .prediction.conditions import NO_CONDITIONS, takes_conditions
from .prediction.ellipses import Ellipses
from .prediction.network import Network
from .prediction.node_groups import Nodes
from .prediction.over_supports import summarised_over
from .prediction.secondary import Secondary
from .runtime import limits
from .runtime.stages import FIT, Stages
from .scripting import cells_of, dataset_of, fits, predicts
from .search import RegionSearch
from .text.variograms import parse_variogram


class DeformedKriging(FittedAttributes, Answers):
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
        "auto", "none", "log", "sqrt" or "boxcox". The Box-Cox ``power`` is estimated unless it is given. "auto" fits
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
        Outliers never shape the model. "keep" leaves each in the map close by, and "discount" drops it.
    cycles
        The periods with which values repeat in time: in days, or in the times' own units. "auto" tries a year, a week
        and a day, in the usual units if the times are numbers. ``None`` means no cycle.
    variogram
        In gstat's terms, such as "0.05 Nug + 0.59 Sph(900, 45, 0.5)" or "Nug + Exp". Numbers that are left out, or
        written as ?, are estimated. It replaces the search for regions, directions and a second scale.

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
        transform: str | None = "auto",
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
        cycles: Sequence[float] | float | str | None = "auto",
        variogram: str | None = None,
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
            cycles=cycles,
            variogram=None if variogram is None else parse_variogram(variogram),
        )
        self._fitted: Fitted | None = None
        self._predictor: Predictor | None = None
        self._secondary: tuple[Secondary, ...] = ()

    @fits
    def fit(
        self,
        xy: ArrayLike | Sequence[Geometry],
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
        times: Any = None,
        depths: ArrayLike | None = None,
        breaklines: Iterable[Geometry] | None = None,
        floor: ArrayLike | Sampler | None = None,
        ceiling: ArrayLike | Sampler | None = None,
        direction_lines: Iterable[Geometry] | None = None,
        direction_surface: Sampler | None = None,
        mask: Geometry | None = None,
        exposure: ArrayLike | None = None,
        trials: ArrayLike | None = None,
    ) -> DeformedKriging:
        """Fit to ``values`` (n,) at ``xy`` (n, 2). Without a ``partition``, regions are found in the data.

        ``xy`` may be a GeoSeries or a GeoDataFrame, whose CRS is then used, and ``values`` the name of its column.
        Else coordinates are planar unless ``crs`` says otherwise.

        ``xy`` may also hold shapely polygons, with any points among them. A polygon's value is the mean over it. With
        an ``exposure`` (n,) the values are counts of events, and the model gives their rate for each unit of it. With
        ``trials`` (n,) they are counts of successes, and it gives the chance of one.

        ``covariates`` are (n, p), or a function that gives them at any locations. ``name`` labels the values in
        reports. ``censored`` (n,) is -1 where the truth is below the value, 1 where it is above, and 0 where it was
        measured. ``errors`` (n,) are the sds of the measurements.

        Dependence goes round ``barriers``, which are shapely lines and polygons, and stays within the polygon
        ``boundary``. Results are NaN beyond their shores.

        The columns of the covariates in ``classes`` hold class codes. ``secondary`` names other variables, each with
        its own ``(xy, values)``, for cokriging. ``batches`` (n,) label the pass, line, laboratory or instrument of each
        value. Each has an offset, which is estimated and left out of the map.

        ``times`` (n,) are dates or numbers, and ``depths`` (n,) numbers, or tops and bottoms (n, 2). Either adds a
        third axis. The slope may break along ``breaklines``, which are shapely lines. No result crosses the ``floor``
        or the ``ceiling``, which are (n,) or functions of the locations. A value that lies on one is a limit.

        Values may persist along ``direction_lines``, which are shapely lines, or along the contours of a
        ``direction_surface``, which is a function of the locations. The automatic choices and the typical error are
        for the part of the map within a polygon ``mask``, if one is given.
        """
        monitor, warnings = (monitor or Monitor()).recording()
        stages = Stages(FIT, monitor)
        inputs = Inputs(
            self.settings,
            crs,
            partition,
            barriers,
            boundary,
            secondary,
            covariate_names,
            classes,
            breaklines,
            floor,
            ceiling,
            times,
            depths,
            direction_lines=direction_lines,
            direction_surface=direction_surface,
            mask=mask,
            exposure=exposure,
            trials=trials,
        )
        data = inputs.observations(xy, values, covariates, (censored, errors, batches), monitor)
        area = inputs.study_area(stages, monitor)
        fitted = fit(data, area, self.settings, str(name), stages)
        self._predictor = checked_predictor(fitted, area, warnings, stages)
        self._fitted = self._predictor.fitted
        self._secondary = area.secondary
        return self

    @classmethod
    def around(cls, fitted: Fitted, settings: Settings, secondary: tuple[Secondary, ...] = ()) -> DeformedKriging:
        """A model that is fitted already. Not a stable interface."""
        model = cls()
        model.settings = settings
        model._fitted = fitted
        model._secondary = secondary
        return model

    @property
    def predictor(self) -> Predictor:
        """The machinery behind the predictions. Not a stable interface."""
        self._predictor = self._predictor or Predictor(self.fitted, Monitor(), self._secondary)
        return self._predictor

    def __repr__(self) -> str:
        if self._fitted is None:
            return f"DeformedKriging({self.settings.method!r}, transform={self.settings.transform!r}), not fitted"
        return f"DeformedKriging of {self.name_!r}: {in_short(self._fitted)}"

    def prepared(self, monitor: Monitor) -> DeformedKriging:
        """The model, with its predictor made in a way that can be cancelled. Not a stable interface."""
        if self._predictor is None:
            self.prepare(monitor)
        return self

    def prepare(self, monitor: Monitor) -> None:
        """Make the predictor now, in a way that can be cancelled. Not a stable interface."""
        self._predictor = Predictor(self.fitted, monitor, self._secondary)

    def _summarised(
        self, xy: Any, conditions: Conditions, noise: bool, summary: Summary, executor: Any, monitor: Monitor
    ) -> FloatArray:
        return queries.summarised(self.predictor, xy, conditions, noise, summary, executor, monitor)

    @takes_conditions
    def predict(
        self,
        xy: ArrayLike,
        conditions: Conditions = NO_CONDITIONS,
        *,
        noise: bool = True,
        executor: Any = None,
        monitor: Monitor,
    ) -> tuple[FloatArray, FloatArray]:
        """Mean and sd in data units, NaN where a coordinate or covariate is missing.

        The sd is that of a new measurement, or without ``noise`` that of the expected measurement. The mean is the
        same for both. Tiles run on threads, or on an ``executor`` of ``concurrent.futures``, such as Dask's.

        A model with a third axis predicts ``at`` one time or depth, or (m,). A floor and a ceiling are given again, as
        covariates are. The same holds for every method that predicts.
        """
        mean, sd = self._summarised(xy, conditions, noise, MOMENTS, executor, monitor)
        return mean, sd

    @takes_conditions
    def predict_interval(
        self,
        xy: ArrayLike,
        conditions: Conditions = NO_CONDITIONS,
        *,
        level: float = 0.95,
        noise: bool = True,
        executor: Any = None,
        median: bool = False,
        monitor: Monitor,
    ) -> tuple[FloatArray, ...]:
        """What :meth:`predict` gives, and then the lower and upper end of the central interval of this ``level``.

        If the ``median`` is asked for, it follows those.
        """
        queries.check_probability(level)
        ends = (0.5 - level / 2, 0.5 + level / 2)
        summary = Summary(moments=True, quantiles=(*ends, 0.5) if median else ends)
        return tuple(self._summarised(xy, conditions, noise, summary, executor, monitor))

    @takes_conditions
    def predict_grid(
        self,
        grid: Any,
        conditions: Conditions = NO_CONDITIONS,
        *,
        noise: bool = True,
        executor: Any = None,
        monitor: Monitor,
    ) -> tuple[FloatArray, FloatArray]:
        """What :meth:`predict` gives at the centres of the cells, each (rows, columns), to within 0.01 sd.

        The ``grid`` is a :class:`Grid`, or a DataArray with the cells. This is quicker where the cells are far more
        than the points, since the smooth parts of the map are interpolated.
        """
        grid = cells_of(grid, self.crs_)
        window = queries.window_of(grid, self.crs_, self.map_extent_)
        found = self._summarised(window, conditions, noise, MOMENTS, executor, monitor)
        mean, sd = found.reshape(2, grid.rows, grid.columns)
        return mean, sd

    @takes_conditions
    def to_xarray(
        self, grid: Any, conditions: Conditions = NO_CONDITIONS, *, noise: bool = True, monitor: Monitor
    ) -> Any:
        """A Dataset of the ``prediction`` and its ``sd``, with their CRS. It needs xarray.

        With a third axis it runs along the dates or depths ``at``, which by default are the :attr:`levels_`.
        """
        grid = cells_of(grid, self.crs_)

        def maps(at: Any, step: Monitor) -> dict[str, FloatArray]:
            mean, sd = self.predict_grid(grid, **replace(conditions, at=at).keywords, noise=noise, monitor=step)
            return {"prediction": mean.ravel(), "sd": sd.ravel()}

        return dataset_of(maps, grid, self.crs_, queries.levels_of(self.fitted, conditions), None, self.name_, monitor)

    @takes_conditions
    def probability(
        self,
        xy: ArrayLike,
        threshold: float,
        conditions: Conditions = NO_CONDITIONS,
        *,
        noise: bool = True,
        monitor: Monitor,
    ) -> FloatArray:
        """Probability that the value exceeds ``threshold``, which is in data units."""
        queries.check_threshold(threshold)
        return self._summarised(xy, conditions, noise, Summary(threshold=threshold), None, monitor)[0]

    @takes_conditions
    def quantile(
        self,
        xy: ArrayLike,
        probability: float,
        conditions: Conditions = NO_CONDITIONS,
        *,
        noise: bool = True,
        monitor: Monitor,
    ) -> FloatArray:
        """The value that is not exceeded with this ``probability``."""
        queries.check_probability(probability)
        return self._summarised(xy, conditions, noise, Summary(quantiles=(probability,)), None, monitor)[0]

    @takes_conditions
    def simulate(
        self,
        xy: ArrayLike,
        n_realizations: int = 1,
        seed: int | None = None,
        conditions: Conditions = NO_CONDITIONS,
        *,
        noise: bool = True,
        monitor: Monitor,
    ) -> FloatArray:
        """Conditional realisations (n_realizations, m), whose mean and sd are those of :meth:`predict`."""
        return queries.realisations(self.predictor, as_points(xy), conditions, n_realizations, seed, noise, monitor)

    def distribution(self, xy: Points, conditions: Conditions, noise: bool, monitor: Monitor) -> Distribution:
        """The distribution of the values at these locations. Not a stable interface."""
        return self.predictor.distribution(xy, self.predictor.covariates(conditions, xy, monitor), noise, monitor)

    @takes_conditions
    def block_mean(
        self,
        polygons: Iterable[Geometry],
        conditions: Conditions = NO_CONDITIONS,
        *,
        mask: Geometry | None = None,
        monitor: Monitor,
    ) -> tuple[FloatArray, FloatArray]:
        """The mean of the map over each shapely polygon, or its part in ``mask``, and the standard error."""
        return self.means_over(self.polygons(polygons, conditions, mask), monitor)

    @takes_conditions
    def smoothed(
        self,
        places: ArrayLike | Sequence[Geometry],
        conditions: Conditions = NO_CONDITIONS,
        *,
        threshold: float | None = None,
        monitor: Monitor,
    ) -> tuple[FloatArray, ...]:
        """At points or over polygons, without any noise: the mean, its sd, the ends of its 95% interval, and the chance
        that it is above a ``threshold``. For counts that is by default the overall rate, and else the data's mean.

        Over many polygons this is far quicker than :meth:`block_mean`, and nearly the same.
        """
        supports = Supports.of(places, self.crs_, monitor)
        level = self.overall_ if threshold is None else threshold
        queries.check_threshold(level)
        summary = Summary(moments=True, quantiles=(0.025, 0.975), threshold=level)
        return tuple(summarised_over(self.predictor, supports, conditions, summary, monitor))

    def means_over(self, polygons: Polygons, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """The means and their standard errors over what :meth:`polygons` gives. Not a stable interface."""
        return block_means(self.predictor, polygons, monitor)

    @takes_conditions
    def totals(
        self,
        polygons: Iterable[Geometry] | None = None,
        conditions: Conditions = NO_CONDITIONS,
        *,
        threshold: float | ArrayLike | None = None,
        mask: Geometry | None = None,
        n_realizations: int = 500,
        seed: int | None = 0,
        factor: float | Sampler | None = None,
        since: Any = None,
        monitor: Monitor,
    ) -> Totals:
        """The ``total`` of the expected measurement over each shapely polygon, and its ``area_above``,
        ``volume_above``, ``area_below`` and ``volume_below`` a ``threshold``. Each is (polygons, 3): the mean, and the
        ends of its 95% interval. With a list of thresholds, those four are (polygons, thresholds, 3).

        Without polygons they are for the ``mask``, or else the whole map, which ends at any mask of the fit. Areas are
        in the squared units of the coordinates, or in square metres for longitude and latitude and Web Mercator.

        The total and the volumes are multiplied by any ``factor``, which is a number or a function of the locations.
        With a time or a depth to count ``since``, each figure is its change from there to ``at``.
        """
        asked = self.polygons(polygons, conditions, mask).asked(factor, since)
        return self.totals_over(asked, Question.of(threshold, n_realizations, seed), monitor)

    def totals_over(self, polygons: Polygons, question: Question, monitor: Monitor) -> Totals:
        """The totals over what :meth:`polygons` gives. Not a stable interface."""
        groups = polygons.nodes(self.predictor, monitor)
        return totals(groups, len(polygons), self._at_nodes, question, polygons.are_paired)

    def _at_nodes(self, nodes: Nodes, monitor: Monitor) -> AtNodes:
        return KrigedAtNodes(self.predictor, nodes.xy, nodes.table, monitor)

    def polygons(self, shapes: Iterable[Geometry] | None, conditions: Conditions, mask: Geometry | None) -> Polygons:
        """Some polygons, or else the whole map, as far as the map reaches. Not a stable interface."""
        limits.POLYGON_RESULTS.check(np.size(conditions.at))
        if shapes is None:
            shapes = [self.fitted.whole_map if mask is None else mask] * np.size(conditions.at)
        elif hasattr(shapes, "geom_type"):
            shapes = [shapes]
        distance = self.ground.max_distance
        return Polygons(list(shapes), conditions, mask, None if distance is None else self.fitted.reach(distance))

    def network(
        self, area: Points | None, conditions: Conditions, threshold: float | None, monitor: Monitor
    ) -> Network:
        """The covariances of the stations, among them and with the map. Not a stable interface."""
        return Network.of(self.predictor, area, conditions, threshold, monitor)

    def name_stations(self, xy: Points, names: Sequence[str]) -> None:
        """Have the report call each station as the nearest of these places is called. Not a stable interface."""
        nearest = build_tree(self.fitted.space.inward(xy)).query(self.fitted.stations)[1]
        self._fitted = replace(self.fitted, station_names=tuple(names[row] for row in nearest))
        self.predictor.fitted = self._fitted

    def reach(self, distance: float) -> Reach:
        """What lies within this distance of a measurement. Not a stable interface."""
        return self.fitted.reach(distance)

    @property
    def ground(self) -> Ground:
        """What the map covers. It is saved with the model. Not a stable interface."""
        return self.fitted.ground

    def keep_ground(self, ground: Ground) -> None:
        """Record what the map covers. Not a stable interface."""
        self._fitted = replace(self.fitted, ground=ground)

    @takes_conditions
    def suggest_samples(
        self,
        candidates: ArrayLike,
        count: int,
        conditions: Conditions = NO_CONDITIONS,
        *,
        threshold: float | None = None,
        area: ArrayLike | None = None,
        return_gains: bool = False,
        monitor: Monitor,
    ) -> Any:
        """The indices of the ``count`` candidates (m, 2) that most reduce the map's variance, best first.

        Each allows for those before it. With a ``threshold``, they reduce the uncertainty about exceeding it. The map
        is the convex hull of the data and the candidates, or the locations in ``area``. With ``return_gains``, also
        the share of the present uncertainty that each removes.
        """
        if threshold is not None:
            queries.check_threshold(threshold)
        places = None if area is None else as_points(area)
        found = suggest([self.predictor], as_points(candidates), conditions, count, threshold, places, monitor)
        return found if return_gains else found[0]

    @predicts
    def correlation(self, xy: ArrayLike, point: ArrayLike, *, monitor: Monitor | None = None) -> FloatArray:
        """Correlation of the noise-free field, on the transformed scale, between each location and ``point``."""
        return queries.correlations(self.predictor, queries.points_of(xy), as_points(point), monitor or Monitor())

    @predicts
    def deform(self, xy: ArrayLike, *, monitor: Monitor | None = None) -> Points:
        """Deformed coordinates (m, d), turned so that the first two lie as near to east and north as they can."""
        return queries.deformed_coordinates(self.fitted, as_points(xy), monitor or Monitor())

    @predicts
    def deform_map(self, xy: ArrayLike) -> Points:
        """The first two deformed coordinates in the CRS of the data, to draw the stretched map over the real one."""
        if self.fitted.space.projection.globe:
            raise InputError("A deformed globe cannot be drawn over the map; use the deformed coordinates as fields.")
        return self.fitted.space.projection.inverse(self.deform(xy)[:, :2])

    @predicts
    def anisotropy_at(self, places: ArrayLike) -> tuple[FloatArray, FloatArray]:
        """At each location: the azimuth of the longest range, from 0 to 180°, and its ratio to the shortest."""
        azimuth, ratio, _ = queries.ellipses(self.fitted, as_points(places))
        return azimuth, ratio

    def ellipses(self) -> Ellipses:
        """The anisotropy at some hundred places among the data, for drawing. Not a stable interface."""
        return Ellipses.of(self.fitted)

    def for_regions(self) -> DeformedKriging:
        """An unfitted model like this, whose regions no direction in the data can replace. Not a stable interface."""
        model = DeformedKriging()
        model.settings = replace(self.settings, is_for_regions=True)
        return model

    @predicts
    def covers(self, xy: ArrayLike) -> BoolArray:
        """Whether each location can be predicted: it exists, inside any boundary and outside any barrier."""
        return queries.covered(self.fitted, as_points(xy))

    @predicts
    def locate(self, xy: ArrayLike, *, monitor: Monitor | None = None) -> IntArray:
        """The index in :attr:`regions_` of the region that holds, or is nearest to, each location; -1 if it is NaN."""
        return queries.region_numbers(self.fitted, as_points(xy), monitor)

    @predicts
    def report(
        self,
        path: str | os.PathLike[str],
        *,
        monitor: Monitor | None = None,
        covariates: Sampler | None = None,
        floor: Sampler | None = None,
        ceiling: Sampler | None = None,
        mask: Geometry | None = None,
        title: str | None = None,
    ) -> None:
        """Write one HTML file. It needs matplotlib, and for its maps any covariates and bounds as functions.

        The maps show only what lies within a polygon ``mask``, if one is given.
        """
        from .report.fit_report import write_fit_report

        conditions = Conditions(covariates, None, floor, ceiling)
        shown = None if mask is None else Mask([mask], self.crs_)
        write_fit_report(
            self.predictor, conditions, shown, path, title or f"Variowarp fit: {self.name_}", monitor or Monitor()
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, by convention ending in ``.variowarp``."""
        storage.save(self.fitted, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, monitor: Monitor | None = None) -> DeformedKriging:
        """Read a model that predicts what the saved one did. Of its settings, it keeps method and transform."""
        return cls.restored(storage.load(path)).prepared(monitor or Monitor())

    @classmethod
    def restored(cls, fitted: Fitted) -> DeformedKriging:
        """A model from what a file holds. Not a stable interface."""
        transform = fitted.space.transform.name.replace(BINARY, "auto")
        return cls.around(fitted, Settings(method=fitted.method, transform=transform))
