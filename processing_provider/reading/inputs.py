"""The values of an algorithm's parameters, as the core takes them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from shapely.geometry import box

from ...core import Anisotropy, DeformedKriging, Grid, InputError, Matern, Monitor, Partition, RegionSearch
from ...core.host import (
    Crs,
    FloatArray,
    Geometry,
    Mask,
    Points,
    Projection,
    limits,
    listed,
    warn_of_class_codes,
    warn_of_strays,
)
from .. import compat, parameters
from ..snapshot import RasterSnapshot, Snapshot, VectorSnapshot
from .cells import Cells
from .coordinates import Reprojection, describe, restore, warn_of_distortion
from .layers import Layer
from .measurements import FieldChoice, Measurements, read_measurements
from .rasters import RasterSampler, in_model_order
from .series import Series, in_groups, read_fields
from .text_files import check_rows

_SPREAD_PLACES = 10_000


class Inputs:
    """Reads parameters. ``crs`` is that of the data, and is known once the points or the model have been read."""

    def __init__(
        self,
        algorithm: Any,
        values: dict[str, Any],
        context: Any,
        snapshot: Snapshot,
        monitor: Monitor,
    ) -> None:
        self._algorithm, self._context = algorithm, context
        # QGIS would read a numpy number from a script as zero.
        self._values = {
            name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()
        }
        self._rasters, self._vectors, self._monitor = dict(snapshot.rasters), snapshot.vectors, monitor.still()
        self.crs = QgsCoordinateReferenceSystem()
        numeric = self._rasters.get("COVARIATES", [])
        self._covariates = [*numeric, *self._rasters.get("CLASS_COVARIATES", [])]
        self._interpolated: Sequence[int] = range(len(numeric))

    def _as(self, kind: str, name: str, *more: Any) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._values, name, self._context, *more)

    def given(self, name: str) -> bool:
        """Whether the parameter has a value, its default included."""
        definition = self._algorithm.parameterDefinition(name)
        value = self._values.get(name)
        unset = compat.is_null(value) or (isinstance(value, str) and not value)
        return definition is not None and not (unset and compat.is_null(definition.defaultValue()))

    def number(self, name: str) -> Any:
        """A float, or ``None``."""
        return self._as("Double", name) if self.given(name) else None

    def whole(self, name: str) -> Any:
        """An integer, or ``None``."""
        return self._as("Int", name) if self.given(name) else None

    def text(self, name: str) -> str:
        """A string, which may be empty."""
        return str(self._as("String", name)) if self.given(name) else ""

    def names(self, name: str) -> list[str]:
        """Several fields, each once."""
        kind = "Strings" if hasattr(self._algorithm, "parameterAsStrings") else "Fields"
        return [*dict.fromkeys(filter(None, self._as(kind, name)))] if self.given(name) else []

    def switch(self, name: str) -> bool:
        """A tick box."""
        return bool(self._as("Boolean", name))

    def choice(self, name: str, options: dict[str, str]) -> str:
        """The key of the chosen option; the first if the algorithm has no such parameter."""
        return list(options)[self._as("Enum", name) if self.given(name) else 0]

    def choices(self, name: str, options: dict[str, str]) -> list[str]:
        """The keys of the chosen options."""
        return [list(options)[index] for index in self._as("Enums", name)]

    def point(self, name: str) -> Points:
        """A point (1, 2) in the CRS of the data."""
        point = self._as("Point", name, self.crs)
        return np.array([[point.x(), point.y()]])

    def layer(self, name: str, sets_crs: bool = False) -> Layer:
        """A vector layer, to be read in the CRS of the data."""
        source = self._as("Source", name)
        if source is None:
            raise InputError(self._algorithm.invalidSourceError(self._values, name))
        known = self._vectors.get(name) or VectorSnapshot(source.sourceName(), -1, "")
        if known.text_uri:
            check_rows(known, self._monitor)
        if sets_crs:
            self.crs = source.sourceCrs()
        return Layer(source, known.name, self.crs, self._context, self._monitor)

    def from_data_crs(self, layer: Layer) -> Reprojection:
        """Back into a layer's own CRS."""
        return Reprojection(self.crs, layer.crs, self._context)

    def measurements(self, monitor: Monitor, others: Sequence[str] = ()) -> Measurements:
        """The input's points and values, with the attributes of some other fields."""
        fields = FieldChoice(self.text("FIELD"), self.text("CENSORED_FIELD"), self.text("ERROR_FIELD"), tuple(others))
        data = read_measurements(
            self.layer("INPUT", sets_crs=True), fields, self.number("NO_DATA"), self._context, monitor
        )
        warn_of_distortion(self.crs, data.table.xy, self._context, monitor)
        return data

    def series(self, monitor: Monitor) -> Series:
        """The input's several fields, or the groups of its one."""
        fields, group = self.names("FIELDS"), self.text("GROUP_FIELD")
        if bool(fields) == bool(group) or bool(group) != self.given("FIELD"):
            raise InputError("Choose either several fields, or one field with its date or group field.")
        if group:
            return in_groups(self.measurements(monitor, [group]), group, self._monitor)
        if self.given("CENSORED_FIELD") or self.given("ERROR_FIELD"):
            raise InputError(
                "A detection limit flag or a measurement error cannot serve several fields; "
                "write limits as <0.5, or use one field with a group field."
            )
        series = read_fields(self.layer("INPUT", sets_crs=True), fields, self.number("NO_DATA"), monitor)
        if not len(series.measured):
            raise InputError(f"The fields {listed(fields)} have no values; choose others.")
        warn_of_distortion(self.crs, series.xy, self._context, monitor)
        return series

    def test_measurements(self, monitor: Monitor) -> Measurements:
        """The test points, with flags and errors if they have the input's fields for them."""
        layer = self.layer("TEST")
        named = (self.text(name) for name in ("CENSORED_FIELD", "ERROR_FIELD"))
        flags, errors = (name if layer.source.fields().lookupField(name) >= 0 else "" for name in named)
        fields = FieldChoice(self.text("TEST_FIELD") or self.text("FIELD"), flags, errors)
        return read_measurements(layer, fields, self.number("NO_DATA"), self._context, monitor)

    @property
    def system(self) -> Crs:
        """The CRS of the data, for the core."""
        return describe(self.crs)

    def partition(self) -> Partition | None:
        """The user's regions."""
        return (
            self.layer("PARTITION").partition(self.text("REGION_FIELD"), self._monitor)
            if self.given("PARTITION")
            else None
        )

    @cached_property
    def mask(self) -> Mask | None:
        """The area to cut results to."""
        return Mask(self.layer("MASK").polygons(self._monitor)[0], self.system) if self.given("MASK") else None

    @cached_property
    def boundary(self) -> list[Geometry | None] | None:
        """The polygons of the water."""
        return self.layer("BOUNDARY").polygons(self._monitor)[0] if self.given("BOUNDARY") else None

    def masked(self, xy: Points) -> Points:
        """The locations, with NaN for those outside any mask."""
        return np.where(self.mask.contains(xy)[:, None], xy, np.nan) if self.mask else xy

    def spread_over(self, model: DeformedKriging) -> Points:
        """Evenly spaced places that a model covers, in the mask or else in the extent of its data."""
        area = self.mask or Mask([box(*model.extent_)], self.system)
        places = area.spread(_SPREAD_PLACES)
        return places[model.covers(places)]

    def _sampler(self, rasters: list[RasterSnapshot], interpolated: Sequence[int] = ()) -> RasterSampler | None:
        return RasterSampler(rasters, self.crs, self._context, self._monitor, interpolated) if rasters else None

    @cached_property
    def covariates(self) -> RasterSampler | None:
        """The covariate and class rasters, as a function of location."""
        return self._sampler(self._covariates, self._interpolated)

    def covariates_at(self, xy: Points) -> FloatArray | None:
        """Their values at the points of a fit. Interpolating would hide class codes, so those are looked for here."""
        if self.covariates is None:
            return None
        for index in self._interpolated:
            warn_of_class_codes(self._covariates[index].name, self.covariates.sample(index, xy, False), self._monitor)
        return self.covariates(xy)

    def _secondary(self, primary: Measurements | None) -> dict[str, tuple[Any, ...]] | None:
        fields = self.names("SECONDARY_FIELDS")
        if self.given("SECONDARY") and not fields:
            raise InputError("The secondary points need their fields; choose those, or clear the layer.")
        if not fields:
            return None
        layer = self.layer("SECONDARY" if self.given("SECONDARY") else "INPUT")
        series = read_fields(layer, fields, self.number("NO_DATA"), self._monitor)
        for name, (_, values, _, _) in series.bands.items():
            if primary and np.array_equal(values, primary.values[~np.isnan(primary.values)]):
                raise InputError(f"Secondary field '{name}' is the field to interpolate itself; leave it out.")
        return {name: (series.xy[rows], values, flags) for name, (rows, values, flags, _) in series.bands.items()}

    def ground_arguments(self, primary: Measurements | None = None) -> dict[str, Any]:
        """The arguments that every fit takes beside its points."""
        return {
            "partition": self.partition(),
            "covariate_names": [raster.name for raster in self._covariates],
            "classes": [*range(len(self._interpolated), len(self._covariates))],
            "crs": self.system,
            "barriers": self.layer("BARRIERS").outlines(self._monitor) if self.given("BARRIERS") else None,
            "boundary": self.boundary,
            "secondary": self._secondary(primary),
        }

    def fit_arguments(self, data: Measurements) -> dict[str, Any]:
        """The arguments that ``fit`` and ``cross_validate`` share."""
        return {
            "xy": data.table.xy,
            "values": data.values,
            "covariates": self.covariates_at(data.table.xy),
            "name": data.field,
            "censored": data.censored,
            "errors": data.errors,
            **self.ground_arguments(data),
        }

    def unfitted_model(self) -> DeformedKriging:
        """A model with the user's settings."""
        anisotropy: Anisotropy | str | None = "auto" if self.switch("ANISOTROPY") else None
        if self.given("RATIO") != self.given("AZIMUTH"):
            raise InputError("An anisotropy needs both its ratio and its azimuth; set both, or neither.")
        if self.given("RATIO"):
            anisotropy = Anisotropy(self.number("AZIMUTH"), self.number("RATIO"))
        guide = self._sampler(self._rasters["GUIDE"])
        return DeformedKriging(
            self.choice("METHOD", parameters.METHODS),
            Matern(*map(self.number, ("VARIANCE", "RANGE", "SMOOTHNESS", "NUGGET"))),
            trend=self.choice("TREND", parameters.TRENDS),
            mean=self.number("MEAN"),
            transform=self.choice("TRANSFORM", parameters.TRANSFORMS),
            power=self.number("POWER"),
            anisotropy=anisotropy,
            dimension=self.whole("DIMENSION"),
            horizon=self.number("HORIZON"),
            engine=self.choice("ENGINE", parameters.ENGINES),
            search=RegionSearch(self.whole("REGIONS"), self.whole("MIN_POINTS"), guide, self.switch("MERGE")),
            solver=self.choice("SOLVER", parameters.SOLVERS),
            neighbours=self.whole("NEIGHBOURS"),
            bounds=(self.number("LOWER_BOUND"), self.number("UPPER_BOUND")),
            outliers=self.choice("OUTLIERS", parameters.OUTLIERS),
        )

    def model(self) -> DeformedKriging:
        """The model in the file, whose CRS becomes that of the data."""
        model = DeformedKriging.load(self._as("File", "MODEL"), monitor=self._monitor)
        self.crs = restore(model.crs_)
        if self._algorithm.parameterDefinition("COVARIATES"):
            self._covariates = in_model_order(self._covariates, model.covariate_names_, self._monitor)
            self._interpolated = model.interpolated_covariates_
        return model

    def cells(self, data_extent: FloatArray, limit: limits.Limit = limits.CELLS) -> Cells:
        """The cells to compute."""
        if self._rasters["TEMPLATE"]:
            return self._template_cells(self._rasters["TEMPLATE"][0], data_extent, limit)
        extent = [*map(float, data_extent)]
        if self.given("EXTENT"):
            given = self._as("Extent", "EXTENT", self.crs)
            extent = [given.xMinimum(), given.yMinimum(), given.xMaximum(), given.yMaximum()]
            self.system.check(np.reshape(extent, (2, 2)))
            self._warn_if_apart("The extent", np.reshape(extent, (2, 2)), data_extent)
        grid = Grid.covering(extent, self.number("PIXEL_SIZE"), limit)
        self._monitor.info(f"The raster has {grid.columns:,} by {grid.rows:,} cells of size {grid.size:g}.")
        return Cells.of(grid, self.system.wkt)

    def _template_cells(self, template: RasterSnapshot, data_extent: FloatArray, limit: limits.Limit) -> Cells:
        if self.given("EXTENT") or self.given("PIXEL_SIZE"):
            raise InputError("A template sets the extent and the cell size; clear those two, or the template.")
        cells, title = Cells.like(template, self.crs, self._context, self._monitor), f"Template '{template.name}'"
        limit.check(cells.columns * cells.rows, title)
        across, down = np.mgrid[0:1:21j, 0:1:21j].reshape(2, -1)
        sample = cells.to_data(cells.place(across * cells.columns, down * cells.rows))
        sample = sample[np.isfinite(sample).all(axis=1) & self.system.holds(sample)]
        if not len(sample):
            raise InputError(f"{title} cannot be placed in the CRS of the data; check both CRSs.")
        self._warn_if_apart(f"The extent of template '{template.name}'", sample, data_extent)
        self._monitor.info(f"The raster has the {cells.columns:,} by {cells.rows:,} cells of the template.")
        return cells

    def _warn_if_apart(self, subject: str, points: Points, data_extent: FloatArray) -> None:
        if (points.min(axis=0) > data_extent[2:]).any() or (points.max(axis=0) < data_extent[:2]).any():
            self._monitor.warn(
                f"{subject} lies outside that of the data, so the map may show only the trend; check its CRS."
            )

    def extent_of(self, data: Measurements) -> FloatArray:
        """The extent that the fitted model will have, so that a bad cell size is refused before the fit."""
        return self.extent_around(data.table.xy[np.isfinite(data.values)])

    def extent_around(self, xy: Points) -> FloatArray:
        """That of some points."""
        xy = xy[np.isfinite(xy).all(axis=1)]
        if not len(xy):
            return np.zeros(4)
        projection = Projection.around(self.system, xy, self._monitor.quiet())
        # A stray point is the likeliest cause of a refused grid, and then no fit would name it.
        warn_of_strays(xy, self.system, self._monitor)
        return projection.extent(xy)
