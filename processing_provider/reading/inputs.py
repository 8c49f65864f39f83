"""The values of an algorithm's parameters, as the core takes them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from shapely.geometry import box

from ...core import Anisotropy, DeformedKriging, InputError, Matern, Monitor, Partition, RegionSearch
from ...core.host import (
    FloatArray,
    Mask,
    Points,
    listed,
    warn_of_class_codes,
)
from .. import parameters
from ..snapshot import RasterSnapshot, Snapshot
from .columns import Codes
from .coordinates import restore, warn_of_distortion
from .grid_inputs import GridInputs
from .layers import first_place
from .measurements import FieldChoice, Measurements, read_measurements
from .rasters import RasterSampler, every_band, in_model_order, warn_of_unused_bands
from .series import Series, in_groups, read_fields

_SPREAD_PLACES = 10_000


class Inputs(GridInputs):
    """Reads the data, the settings and the models that the parameters name."""

    def __init__(
        self, algorithm: Any, values: dict[str, Any], context: Any, snapshot: Snapshot, monitor: Monitor
    ) -> None:
        super().__init__(algorithm, values, context, snapshot, monitor)
        self._covariates: list[RasterSnapshot] = []
        self._interpolated: Sequence[int] = ()
        self._choose_bands(every=self.given("ALL_BANDS") and self.switch("ALL_BANDS"))

    def _choose_bands(self, every: bool) -> None:
        numeric = self._rasters.get("COVARIATES", [])
        classes = self._rasters.get("CLASS_COVARIATES", [])
        if every:
            numeric = every_band(numeric)
            classes = every_band(classes)
        self._has_every_band = every
        self._covariates = [*numeric, *classes]
        self._interpolated = range(len(numeric))

    @property
    def _codes(self) -> Codes:
        return Codes(self.number("NO_DATA"), self.number("DETECTION_LIMIT"), self.switch("NEGATIVE_LIMITS"))

    def measurements(self, monitor: Monitor, others: Sequence[str] = ()) -> Measurements:
        """The input's points and values, with the attributes of some other fields."""
        values, flags, errors, group = map(self.text, ("FIELD", "CENSORED_FIELD", "ERROR_FIELD", "GROUP_FIELD"))
        fields = FieldChoice(values, flags, errors, group, tuple(others), self.text("BATCH_FIELD"))
        data = read_measurements(self.layer("INPUT", sets_crs=True), fields, self._codes, self._context, monitor)
        warn_of_distortion(self.crs, data.table.xy, self._context, monitor)
        return data

    def series(self, monitor: Monitor) -> Series:
        """The input's several fields, or the groups of its one."""
        fields = self.names("FIELDS")
        group = self.text("GROUP_FIELD")
        if bool(fields) == bool(group) or bool(group) != self.given("FIELD"):
            raise InputError("Choose either several fields, or one field with its date or group field.")
        if group:
            date_order = self.choice("DATE_ORDER", parameters.DATE_ORDERS)
            return in_groups(self.measurements(monitor), group, date_order, self._monitor)
        if self.given("CENSORED_FIELD") or self.given("ERROR_FIELD"):
            raise InputError(
                "A detection limit flag or a measurement error cannot serve several fields; "
                "write limits as <0.5, or use one field with a group field."
            )
        series = read_fields(self.layer("INPUT", sets_crs=True), fields, self._codes, monitor, self.text("BATCH_FIELD"))
        if not len(series.measured):
            raise InputError(f"The fields {listed(fields)} have no values; choose others.")
        warn_of_distortion(self.crs, series.xy, self._context, monitor)
        return series

    def test_measurements(self, monitor: Monitor) -> Measurements:
        """The test points, with flags, errors and batches if they have the input's fields for them."""
        layer = self.layer("TEST")
        named = (self.text(name) for name in ("CENSORED_FIELD", "ERROR_FIELD", "BATCH_FIELD"))
        flags, errors, batches = (name if layer.source.fields().lookupField(name) >= 0 else "" for name in named)
        fields = FieldChoice(self.text("TEST_FIELD") or self.text("FIELD"), flags, errors, batches=batches)
        return read_measurements(layer, fields, self._codes, self._context, monitor)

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

    def spread_over(self, model: DeformedKriging) -> Points:
        """Evenly spaced places that a model covers, in the mask or else in the extent of its map."""
        area = self.mask or Mask([box(*model.map_extent_)], self.system)
        places = area.spread(_SPREAD_PLACES)
        return places[model.covers(places)]

    def _sampler(self, rasters: list[RasterSnapshot], interpolated: Sequence[int] = ()) -> RasterSampler | None:
        return RasterSampler(rasters, self.crs, self._context, self._monitor, interpolated) if rasters else None

    @cached_property
    def covariates(self) -> RasterSampler | None:
        """The covariate and class rasters, as a function of location."""
        if not self._has_every_band:
            can_choose = self._algorithm.parameterDefinition("ALL_BANDS")
            advice = " To use them all, tick 'Trend: use every band of the rasters'." if can_choose else ""
            warn_of_unused_bands(self._covariates, advice, self._monitor)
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
        # The detection limit is the primary variable's own.
        series = read_fields(layer, fields, Codes(self.number("NO_DATA")), self._monitor)
        for name, (_, values, _, _) in series.bands.items():
            if primary and np.array_equal(values, primary.values[~np.isnan(primary.values)]):
                raise InputError(f"Secondary field '{name}' is the field to interpolate itself; leave it out.")
        return {name: (series.xy[rows], values, flags) for name, (rows, values, flags, _) in series.bands.items()}

    def area_arguments(self, primary: Measurements | None = None) -> dict[str, Any]:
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
            "batches": data.batches,
            **self.area_arguments(data),
        }

    def unfitted_model(self) -> DeformedKriging:
        """A model with the user's settings."""
        anisotropy: Anisotropy | str | None = "auto" if self.switch("ANISOTROPY") else None
        if self.given("RATIO") != self.given("AZIMUTH"):
            raise InputError("An anisotropy needs both its ratio and its azimuth; set both, or neither.")
        if self.given("RATIO"):
            anisotropy = Anisotropy(self.number("AZIMUTH"), self.number("RATIO"))
        warn_of_unused_bands(self._rasters["GUIDE"], "", self._monitor)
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

    def whereabouts(self) -> tuple[Any, Points]:
        """The CRS that vector outputs take, and a place (2,) in it: that of an input layer, or else of the model."""
        for name in ("TEST", "INPUT", "CANDIDATES"):
            if self.given(name):
                source = self.source(name)
                return source.sourceCrs(), first_place(source)
        model = self._stored_model
        return restore(model.crs_), model.extent_.reshape(2, 2).mean(axis=0)

    @cached_property
    def _stored_model(self) -> DeformedKriging:
        return DeformedKriging.load(self._as("File", "MODEL"), monitor=self._monitor)

    def model(self) -> DeformedKriging:
        """The model in the file, whose CRS becomes that of the data."""
        model = self._stored_model
        self.crs = restore(model.crs_)
        if self._algorithm.parameterDefinition("COVARIATES"):
            self._choose_bands(every=True)
            if len(self._covariates) != len(model.covariate_names_):
                self._choose_bands(every=False)
            self._covariates = in_model_order(self._covariates, model.covariate_names_, self._monitor)
            self._interpolated = model.interpolated_covariates_
        return model
