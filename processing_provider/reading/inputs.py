"""The values of an algorithm's parameters, as the core takes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsMemoryProviderUtils, QgsProcessingFeatureSource
from shapely.geometry import box

from ...core import (
    Anisotropy,
    ClassKriging,
    DeformedKriging,
    DirectionKriging,
    InputError,
    Matern,
    Monitor,
    Partition,
    RegionSearch,
)
from ...core.host import (
    Composite,
    FloatArray,
    Points,
    likely_kind,
    limits,
    listed,
    read_cycles,
)
from .. import compat, parameter_sets, parameters
from .breaklines import values_on
from .columns import Codes, title_of
from .coordinates import refuse_degrees, restore, warn_of_distortion
from .layers import Layer, first_place
from .measurements import FieldChoice, Measurements, read_measurements, read_sizes
from .model_inputs import ModelInputs
from .rasters import warn_of_unused_bands
from .series import in_groups, read_fields
from .third_axis import AxisChoice


class Inputs(ModelInputs):
    """Reads the data and the settings that the parameters name."""

    @property
    def _codes(self) -> Codes:
        return Codes(self.number("NO_DATA"), self.number("DETECTION_LIMIT"), self.switch("NEGATIVE_LIMITS"))

    def _read(self, layer: Layer, fields: FieldChoice, monitor: Monitor) -> Measurements:
        time, depth, bottom = map(self.text, ("TIME_FIELD", "DEPTH_FIELD", "BOTTOM_FIELD"))
        from_z = self.switch("Z_AS_DEPTH") or (self.has("LEVELS") and self.kind == "amounts" and not depth)
        order = self.choice("DATE_ORDER", parameters.DATE_ORDERS)
        axis = AxisChoice(time, depth, bottom, from_z and not depth, order, self.number("NO_DATA"))
        data = read_measurements(layer, axis.added_to(fields, layer), self._codes, self._context, monitor)
        return replace(data, axis=axis.read(data, self._monitor))

    @property
    def kind(self) -> str:
        """The one that is asked for, which may be "auto"."""
        return self.choice("KIND", parameters.KINDS) if self.has("KIND") else str(self._algorithm.kind)

    def measurements(self, monitor: Monitor, others: Sequence[str] = (), most: int | None = None) -> Measurements:
        """The input's points and values, with the attributes of some other fields. Beyond ``most``, a sample."""
        if self.kind == "fields" or self.names("FIELDS") or self.given("GROUP_FIELD"):
            data = self._many_fields(monitor, others)
        elif self.given("TOTAL"):
            raise InputError("A total needs its parts as several fields; choose those, or clear the total.")
        else:
            data = self._one_field(self.kind, monitor, others, most)
        if data.kind in ("classes", "directions"):
            self._refuse_settings_of_amounts(data.kind)
        is_plain = not (data.axis or self._sizes_field or data.layer.has_polygons)
        if data.kind == "amounts" and self.has("OUTPUT_PREDICTION") and is_plain:
            self._refuse_other_kinds(data)
        refuse_degrees(self.crs, data.table.xy, data.layer.title, self._context)
        warn_of_distortion(self.crs, data.table.xy, self._context, monitor)
        return data

    def _one_field(self, kind: str, monitor: Monitor, others: Sequence[str], most: int | None = None) -> Measurements:
        values, flags, errors, group = map(self.text, ("FIELD", "CENSORED_FIELD", "ERROR_FIELD", "GROUP_FIELD"))
        fields = FieldChoice(values, flags, errors, group, tuple(others), self.text("BATCH_FIELD"))
        fields = replace(fields, kind=kind, speeds=self.text("SPEED_FIELD"), sizes=self._sizes_field)
        layer = self.layer("INPUT", sets_crs=True)
        if layer.has_polygons and not self.has("PARTITION"):
            layer.require(compat.POINT_GEOMETRY)
        if layer.has_lines and fields.sizes:
            raise InputError("Counts cannot be taken along lines; give a point or a polygon for each.")
        return self._read(layer.sampled(most) if most and layer.has_points else layer, fields, monitor)

    @property
    def _sizes_field(self) -> str:
        """That of the exposure or of the trials, if the values are counts."""
        exposure, trials = self.text("EXPOSURE_FIELD"), self.text("TRIALS_FIELD")
        if exposure and trials:
            raise InputError("Counts have an exposure field or a trials field; clear one of the two.")
        per = self.number("PER")
        if per not in (None, 1) and not exposure:
            raise InputError("A rate per so many units needs an exposure field; choose that, or clear the number.")
        if per is not None and not 0 < per < np.inf:
            raise InputError(f"A rate must be per a positive number of units, not {per:g}.")
        return exposure or trials

    def counts(self, data: Measurements) -> dict[str, FloatArray]:
        """The ``exposure`` or the ``trials`` by that name, if the values are counts."""
        if data.sizes is None:
            return {}
        return (
            {"trials": data.sizes}
            if self.text("TRIALS_FIELD")
            else {"exposure": data.sizes / (self.number("PER") or 1)}
        )

    def name_of(self, data: Measurements) -> str:
        """That of the map's values."""
        if data.sizes is None:
            return data.field
        per = self.number("PER") or 1
        return f"{data.field} per {'' if per == 1 else f'{per:,.10g} of '}{self._sizes_field}"

    def covariates_of(self, data: Measurements) -> Any:
        """Their values at points, or for polygons the function that gives them."""
        table = self.covariates_at(data.table.xy)
        return table if data.table.polygons is None else self.covariates

    def _refuse_other_kinds(self, data: Measurements) -> None:
        """Krige has no choice of the kind. There, any transform but Automatic says that the values are amounts."""
        is_automatic = self.choice("TRANSFORM", parameters.TRANSFORMS) == "auto"
        if is_automatic and data.lines is None and (kind := likely_kind(data.table.xy, data.values)) != "amounts":
            raise InputError(
                f"The values of '{data.field}' look like {kind}, whose mean has no meaning; use Krige {kind}, or if "
                "they are amounts, set Transform to None."
            )

    def _refuse_settings_of_amounts(self, kind: str) -> None:
        for name in parameter_sets.FOR_AMOUNTS:
            if name != "TRANSFORM" and (self.switch(name) if name == "NEGATIVE_LIMITS" else self.given(name)):
                title = self._algorithm.parameterDefinition(name).description()
                raise InputError(
                    f"'{title}' has no meaning for {kind}; clear it, or set the kind of values to amounts."
                )

    def _many_fields(self, monitor: Monitor, others: Sequence[str]) -> Measurements:
        """The input's several fields, or the groups of its one."""
        fields = self.names("FIELDS")
        group = self.text("GROUP_FIELD")
        if bool(fields) == bool(group) or bool(group) != self.given("FIELD"):
            grouped = " with its date or group field" if self.has("GROUP_FIELD") else ""
            raise InputError(f"Choose either several fields, or one field{grouped}.")
        if self.kind in ("classes", "directions") or self.given("SPEED_FIELD"):
            raise InputError("Several fields or dates must hold amounts; take classes or directions one at a time.")
        if self.given("TIME_FIELD") or self.given("DEPTH_FIELD") or self.switch("Z_AS_DEPTH"):
            raise InputError("Several fields cannot have a date or a depth field here; take them one at a time.")
        if self.given("BREAKLINE_FIELD"):
            raise InputError("One value field of the breaklines cannot serve many fields or dates; clear it.")
        if group and self.given("TOTAL"):
            raise InputError("A total needs its parts as several fields, and not as the groups of one.")
        if self.given("BREAKLINES") and self.layer("BREAKLINES").has_z:
            self._monitor.warn("The Z of the breaklines is not used, since it cannot serve many fields or dates.")
        if group:
            date_order = self.choice("DATE_ORDER", parameters.DATE_ORDERS)
            return in_groups(self._one_field("amounts", monitor, others), group, date_order, self._monitor)
        if self.given("CENSORED_FIELD") or self.given("ERROR_FIELD"):
            raise InputError(
                "A detection limit flag or a measurement error cannot serve several fields; "
                "write limits as <0.5, or use one field with a group field."
            )
        layer = self.layer("INPUT", sets_crs=True)
        data = read_fields(layer, fields, self._codes, monitor, self.text("BATCH_FIELD"), [*others, self._sizes_field])
        if sizes := self._sizes_field:
            data = replace(data, sizes=read_sizes(data.others[sizes], title_of(layer, sizes), self._codes, monitor))
        if np.isnan(data.values).all():
            raise InputError(f"The fields {listed(fields)} have no values; choose others.")
        return data

    def test_measurements(self, kind: str, monitor: Monitor) -> Measurements:
        """The test points, with flags, errors, batches and speeds if they have the input's fields for them."""
        layer = self.layer("TEST")
        if kind == "fields":
            return read_fields(layer, self.names("FIELDS"), self._codes, monitor)
        named = (self.text(name) for name in ("CENSORED_FIELD", "ERROR_FIELD", "BATCH_FIELD", "SPEED_FIELD"))
        flags, errors, batches, speeds = (
            name if layer.source.fields().lookupField(name) >= 0 else "" for name in named
        )
        values = self.text("TEST_FIELD") or self.text("FIELD")
        fields = FieldChoice(values, flags, errors, batches=batches, kind=kind, speeds=speeds, sizes=self._sizes_field)
        return self._read(layer, fields, monitor)

    def partition(self) -> Partition | None:
        """The user's regions."""
        return (
            self.layer("PARTITION").partition(self.text("REGION_FIELD"), self._monitor)
            if self.given("PARTITION")
            else None
        )

    def masked(self, xy: Points) -> Points:
        """The locations, with NaN for those outside any mask."""
        return np.where(self.mask.contains(xy)[:, None], xy, np.nan) if self.mask else xy

    def polygons_or_map(self, model: Composite) -> Layer:
        """The input's polygons. Without any, a layer of one: the mask, or else the outline of the model's map."""
        if self.given("INPUT"):
            return self.layer("INPUT").require(compat.POLYGON_GEOMETRY)
        outline = self.mask.geometry if self.mask else model.ground.outline
        if outline is None:
            self._monitor.info("The whole map is the rectangle around the data, or else what a boundary holds.")
            outline = box(*model.map_extent_)
        geometry = QgsGeometry()
        geometry.fromWkb(outline.wkb)
        geometry.convertToMultiType()
        feature = QgsFeature()
        feature.setGeometry(geometry)
        memory = QgsMemoryProviderUtils.createMemoryLayer("map", QgsFields(), compat.MULTI_POLYGON, self.crs)
        memory.dataProvider().addFeatures([feature])
        source = QgsProcessingFeatureSource(memory, self._context)
        return Layer(source, "map", self.crs, self._context, self._monitor.quiet()).with_source(source, memory)

    def _secondary(self, primary: Measurements | None) -> dict[str, tuple[Any, ...]] | None:
        fields = self.names("SECONDARY_FIELDS")
        if self.given("SECONDARY") and not fields:
            raise InputError("The secondary points need their fields; choose those, or clear the layer.")
        if not fields:
            return None
        layer = self.layer("SECONDARY" if self.given("SECONDARY") else "INPUT").require(compat.POINT_GEOMETRY)
        # The detection limit is the primary variable's own.
        series = read_fields(layer, fields, Codes(self.number("NO_DATA")), self._monitor).series
        for name, (_, values, _, _) in series.bands.items():
            if primary and np.array_equal(values, primary.values[~np.isnan(primary.values)]):
                raise InputError(f"Secondary field '{name}' is the field to interpolate itself; leave it out.")
        return {name: (series.xy[rows], values, flags) for name, (rows, values, flags, _) in series.bands.items()}

    def direction_hints(self) -> dict[str, Any]:
        """The lines and the surface along which values persist, as far as they are given."""
        hints: dict[str, Any] = {}
        if self.given("DIRECTION_LINES"):
            hints["direction_lines"] = self.layer("DIRECTION_LINES").outlines(self._monitor, limits.DIRECTION_LINES)
        if rasters := self._rasters.get("DIRECTION_RASTER"):
            warn_of_unused_bands(rasters, "", self._monitor)
            hints["direction_surface"] = self.sampler(rasters, [0])
        return hints

    def area_arguments(self, primary: Measurements | None = None) -> dict[str, Any]:
        """The arguments that every fit takes beside its points."""
        if self.given("BREAKLINE_FIELD") and not self.given("BREAKLINES"):
            raise InputError("The breaklines' value field needs the breaklines; choose those, or clear the field.")
        lines = {}
        if self.given("BREAKLINES"):
            lines["breaklines"] = self.layer("BREAKLINES").outlines(self._monitor, limits.BREAKLINES)
        return {
            **lines,
            **self.direction_hints(),
            "mask": self.mask and self.mask.geometry,
            **self.bounds,
            "partition": self.partition(),
            **self.covariate_arguments,
            "crs": self.system,
            "barriers": self.layer("BARRIERS").outlines(self._monitor) if self.given("BARRIERS") else None,
            "boundary": self.boundary,
            "secondary": self._secondary(primary),
        }

    def fit_arguments(self, data: Measurements) -> dict[str, Any]:
        """The arguments that ``fit`` and ``cross_validate`` share. Many fields have their ``values`` by name."""
        area = self.area_arguments(data if data.kind == "amounts" else None)
        if data.kind != "amounts":
            if data.table.polygons is not None or data.sizes is not None:
                raise InputError("A total cannot be used with polygons or counts as data; take one field at a time.")
            xy = data.table.xy
            return {
                "xy": xy,
                "covariates": self.covariates_at(xy),
                "name": data.field,
                **data.values_by_name(),
                **data.axis,
                **area,
            }
        on_lines = self._on_breaklines(data)
        count = len(on_lines)
        xy = np.vstack([data.table.xy, on_lines[:, :2]]) if count else data.table.places
        errors = np.zeros(len(data.values)) if data.errors is None else data.errors
        return {
            "xy": xy,
            "values": np.append(data.values, on_lines[:, 2]),
            "covariates": self.covariates_at(xy) if count else self.covariates_of(data),
            "name": self.name_of(data),
            **self.counts(data),
            "censored": np.pad(data.censored, (0, count)),
            "errors": np.append(errors, on_lines[:, 3]),
            "batches": None if data.batches is None else np.append(data.batches, ["(breaklines)"] * count),
            **data.axis,
            **area,
        }

    def _on_breaklines(self, data: Measurements) -> FloatArray:
        """Rows of x, y, value and error that the breaklines hold. They follow the layer's own."""
        if self.given("BREAKLINES"):
            layer = self.layer("BREAKLINES")
            field = self.text("BREAKLINE_FIELD")
            if data.sizes is not None and (field or layer.has_z):
                raise InputError(
                    "Breaklines with values cannot be used with counts; clear their field, or drop their Z."
                )
            if data.table.polygons is not None:
                return np.empty((0, 4))
            if not data.axis:
                return values_on(layer, field, self.number("NO_DATA"), data.table.xy, data.values, self._monitor)
            if field or layer.has_z:
                self._monitor.warn("The values of the breaklines are not used, since they have no date or depth.")
        return np.empty((0, 4))

    @property
    def variogram(self) -> str | None:
        """The text of the one that the user gave."""
        return self.text("VARIOGRAM").strip() or None

    def unfitted_model(self, data: Measurements) -> Any:
        """A model for the data's kind. For many fields it only supplies the settings."""
        settings = self._settings(data.axis.get("times"))
        if data.kind == "classes":
            return ClassKriging(settings)
        return DirectionKriging(self.number("PERIOD"), settings) if data.kind == "directions" else settings

    def _settings(self, times: Any) -> DeformedKriging:
        """The ``times`` say in what the cycles are given."""
        anisotropy: Anisotropy | str | None = "auto" if self.switch("ANISOTROPY") else None
        if self.given("RATIO") != self.given("AZIMUTH"):
            raise InputError("An anisotropy needs both its ratio and its azimuth; set both, or neither.")
        if self.given("RATIO"):
            anisotropy = Anisotropy(self.number("AZIMUTH"), self.number("RATIO"))
        warn_of_unused_bands(self._rasters["GUIDE"], "", self._monitor)
        guide = self.sampler(self._rasters["GUIDE"])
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
            cycles=read_cycles(self.text("CYCLES"), are_dates=times is None or times.values.dtype.kind == "M"),
            variogram=self.variogram,
        )

    def whereabouts(self) -> tuple[Any, Points]:
        """The CRS that vector outputs take, and a place (2,) in it: that of an input layer, or else of the model."""
        for name in ("TEST", "INPUT", "CANDIDATES"):
            if self.given(name):
                source = self.source(name)
                return source.sourceCrs(), first_place(source)
        if not self.given("MODEL"):
            if not (rasters := self._rasters["RASTERS"]):
                raise InputError("Choose some rasters, a model, or both.")
            centre = rasters[0].provider.extent().center()
            return rasters[0].crs, np.array([centre.x(), centre.y()])
        model = self._stored_model
        return restore(model.crs_), model.reference.extent_.reshape(2, 2).mean(axis=0)
