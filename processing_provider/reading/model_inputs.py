"""A saved model, and what it needs beside the places: covariates, dates or depths, a floor and a ceiling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Callable

import numpy as np
from shapely.geometry import box

from ...core import InputError, Monitor, load
from ...core.host import (
    AxisNotes,
    Composite,
    Conditions,
    Fields,
    FloatArray,
    Mask,
    Points,
    as_composite,
    names_of,
    no_data_codes,
    read_levels,
    warn_of_class_codes,
)
from .. import parameters
from ..snapshot import RasterSnapshot, Snapshot
from .coordinates import restore
from .grid_inputs import GridInputs
from .rasters import RasterSampler, every_band, in_model_order, warn_of_unused_bands

#: A name for each date or depth, with what a model takes as ``at``. A model without a third axis has one, unnamed.
Levels = dict[str, Any]
_SPREAD_PLACES = 10_000


def named_levels(values: Any, kind: str, notes: AxisNotes) -> Levels:
    """Dates name themselves. A number follows the word for it."""
    word = "" if kind == "dates" else "height " if kind == "depths" and notes.downward is False else f"{kind[:-1]} "
    return {word + name: value for name, value in zip(names_of(values, kind, notes.clock), values)}


class ModelInputs(GridInputs):
    """Reads the parameters of a prediction."""

    def __init__(
        self, algorithm: Any, values: dict[str, Any], context: Any, snapshot: Snapshot, monitor: Monitor
    ) -> None:
        super().__init__(algorithm, values, context, snapshot, monitor)
        self._covariates: list[RasterSnapshot] = []
        self._interpolated: Sequence[int] = ()
        self._choose_bands(every=self.switch("ALL_BANDS"))

    def _choose_bands(self, every: bool) -> None:
        numeric = self._rasters.get("COVARIATES", [])
        classes = self._rasters.get("CLASS_COVARIATES", [])
        if every:
            numeric = every_band(numeric)
            classes = every_band(classes)
        self._has_every_band = every
        self._covariates = [*numeric, *classes]
        self._interpolated = range(len(numeric))

    def sampler(self, rasters: list[RasterSnapshot], interpolated: Sequence[int] = ()) -> RasterSampler | None:
        """Some rasters as a function of location, if there are any."""
        return RasterSampler(rasters, self.crs, self._context, self._monitor, interpolated) if rasters else None

    @cached_property
    def covariates(self) -> RasterSampler | None:
        """The covariate and class rasters, as a function of location."""
        if not self._has_every_band:
            can_choose = self.has("ALL_BANDS")
            advice = " To use them all, tick 'Trend: use every band of the rasters'." if can_choose else ""
            warn_of_unused_bands(self._covariates, advice, self._monitor)
        return self.sampler(self._covariates, self._interpolated)

    def covariates_at(self, xy: Points) -> FloatArray | None:
        """Their values at the points of a fit. Interpolating would hide class codes, so those are looked for here."""
        if self.covariates is None:
            return None
        for index in self._interpolated:
            warn_of_class_codes(self._covariates[index].name, self.covariates.sample(index, xy, False), self._monitor)
        return self.covariates(xy)

    @property
    def covariate_arguments(self) -> dict[str, Any]:
        """The covariates' names, and which of them are classes."""
        return {
            "covariate_names": [raster.name for raster in self._covariates],
            "classes": [*range(len(self._interpolated), len(self._covariates))],
        }

    @cached_property
    def bounds(self) -> dict[str, Any]:
        """The ``floor`` and the ``ceiling`` by those names, as far as they are given."""
        found = {}
        for name in ("FLOOR", "CEILING"):
            if sampler := self.sampler(self._rasters.get(name, []), [0]):
                warn_of_unused_bands(self._rasters[name], "", self._monitor)
                found[name.lower()] = sampler
        return found

    def surface(self, name: str, model: Composite) -> Callable[[Points], FloatArray] | None:
        """A raster of known values, such as a design, as a function of the locations. It must reach a model's map."""
        if not (sampler := self.sampler(rasters := self._rasters[name], [0])):
            return None
        warn_of_unused_bands(rasters, "", self._monitor)
        sample = sampler(self.spread_over(model))[:, 0]
        codes = no_data_codes(sample, sure=True)
        if not np.isfinite(sample).any():
            raise InputError(f"Raster '{rasters[0].name}' has no value on the model's map; check its extent and CRS.")
        if len(codes):
            self._monitor.warn(f"Raster '{rasters[0].name}' holds {codes[0]:g}, which is taken as no data.")

        def values_at(xy: Points) -> FloatArray:
            values = sampler(xy)[:, 0]
            return np.where(np.isin(values, codes), np.nan, values)

        return values_at

    def factor(self, model: Composite) -> Any:
        """Any number, times any raster, by which totals are multiplied."""
        number, surface = self.number("FACTOR"), self.surface("FACTOR_RASTER", model)
        if number is None or surface is None:
            return number if surface is None else surface
        return lambda xy: number * surface(xy)

    def thresholds(self) -> FloatArray:
        """The one that is given, or those of the list in rising order."""
        one, several = self.number("THRESHOLD"), self.numbers("THRESHOLDS", "thresholds")
        if one is not None and several is not None:
            raise InputError("Give one threshold or a list of them; clear one of the two.")
        return np.array([] if one is None else [one]) if several is None else np.unique(several)

    def earlier_state(self, model: Composite) -> Any:
        """The model, the raster or the level from which a change is measured."""
        design = self.surface("BEFORE_RASTER", model)
        if self.given("BEFORE_MODEL") + (design is not None) + self.given("BEFORE_LEVEL") != 1:
            raise InputError("Give exactly one of the earlier model, the design raster and the level.")
        if self.given("BEFORE_MODEL"):
            return self.one_field("A change", "BEFORE_MODEL").reference
        return design or self.number("BEFORE_LEVEL")

    def spread_over(self, model: Composite) -> Points:
        """Evenly spaced places that a model covers, in the mask or else in the extent of its map."""
        area = self.mask or Mask([box(*model.map_extent_)], self.system)
        places = area.spread(_SPREAD_PLACES)
        return places[model.covers(places)]

    def typed_levels(self, name: str, kind: str, notes: AxisNotes) -> Levels:
        """The dates or depths that a parameter lists, if any."""
        order = self.choice("DATE_ORDER", parameters.DATE_ORDERS)
        text = self.text(name).strip()
        return named_levels(read_levels(text, kind, order, self._monitor, notes), kind, notes) if text else {}

    def levels(self, model: Composite, name: str = "AT") -> Levels:
        """Those at which to predict."""
        if model.axis_ is None:
            if self.text(name).strip():
                raise InputError("The model was fitted without dates or depths; leave those empty.")
            return {"": None}
        notes = model.axis_notes
        return self.typed_levels(name, model.axis_, notes) or named_levels(model.levels_, model.axis_, notes)

    @cached_property
    def _stored_model(self) -> Composite:
        return self.stored("MODEL")

    def stored(self, name: str) -> Composite:
        """The model in the file that a parameter names."""
        return as_composite(load(self._as("File", name), monitor=self._monitor))

    def one_level(self, model: Composite, refusal: str) -> Any:
        """The date or the depth that is given, or else the last that the model suggests."""
        *earlier, at = self.levels(model).values()
        if earlier and self.given("AT"):
            raise InputError(f"{refusal} for one date or depth at a time; give one.")
        return at

    def conditions(self, at: Any = None) -> Conditions:
        """What a prediction needs at a date or a depth, or at one for each place."""
        return Conditions(self.covariates, at, **self.bounds)

    def amounts(self, what: str, instead: str) -> Fields:
        """The model in the file, for ``what`` only amounts have. A message advises classes to use this ``instead``."""
        model = self.model()
        if not isinstance(model, Fields):
            advice = instead if model.kind_ == "classes" else "use Predict to raster, or Simulate"
            raise InputError(f"The model holds {model.kind_}, which have no {what}; {advice}.")
        return model

    def one_field(self, what: str, name: str = "MODEL") -> Fields:
        """The model in a file, for ``what`` needs one field of amounts."""
        model = self.model() if name == "MODEL" else self.stored(name)
        if not isinstance(model, Fields) or model.kind_ != "amounts":
            holds = "many fields" if model.kind_ == "fields" else model.kind_
            raise InputError(f"{what} needs a model of one field of amounts, and this one holds {holds}.")
        return model

    def model(self) -> Composite:
        """The model in the file, whose CRS becomes that of the data."""
        model = self._stored_model
        self.crs = restore(model.crs_)
        if self.max_distance is not None:
            model.keep_ground(replace(model.ground, max_distance=self.max_distance))
        if self.has("COVARIATES"):
            self._choose_bands(every=True)
            if len(self._covariates) != len(model.reference.covariate_names_):
                self._choose_bands(every=False)
            self._covariates = in_model_order(self._covariates, model.reference.covariate_names_, self._monitor)
            self._interpolated = model.reference.interpolated_covariates_
        return model
