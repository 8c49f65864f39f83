"""A saved model, and what it needs beside the places: covariates, dates or depths, a floor and a ceiling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ...core import InputError, Monitor, load
from ...core.host import (
    AxisNotes,
    Composite,
    Conditions,
    Fields,
    FloatArray,
    Points,
    as_composite,
    names_of,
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

    def _sampler(self, rasters: list[RasterSnapshot], interpolated: Sequence[int] = ()) -> RasterSampler | None:
        return RasterSampler(rasters, self.crs, self._context, self._monitor, interpolated) if rasters else None

    @cached_property
    def covariates(self) -> RasterSampler | None:
        """The covariate and class rasters, as a function of location."""
        if not self._has_every_band:
            can_choose = self.has("ALL_BANDS")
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
            if sampler := self._sampler(self._rasters.get(name, []), [0]):
                warn_of_unused_bands(self._rasters[name], "", self._monitor)
                found[name.lower()] = sampler
        return found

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
        return as_composite(load(self._as("File", "MODEL"), monitor=self._monitor))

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
