"""Totals, areas and volumes as new fields of polygons."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsFeature

from ...core import Monitor
from ...core.host import Fields, FloatArray, Sums, Units, limits
from ..reading.inputs import Inputs
from ..reading.layers import Layer, label
from .features import Extension
from .predictions import area_unit, in_rows, with_constant
from .styles import Style

#: By the name in ``Totals``, the fields that hold it.
_OF_THE_TOTAL = {"area": ("area",), "total": ("total", "total_lo", "total_hi")}
_OF_A_THRESHOLD = {
    "area_above": ("area_above", "area_lo", "area_hi"),
    "volume_above": ("vol_above", "vol_lo", "vol_hi"),
    "area_below": ("area_below", "a_below_lo", "a_below_hi"),
    "volume_below": ("vol_below", "v_below_lo", "v_below_hi"),
}
_OF_A_CHANGE = {
    "area": ("area",),
    "volume_below": ("cut", "cut_lo", "cut_hi"),
    "volume_above": ("fill", "fill_lo", "fill_hi"),
    "total": ("net", "net_lo", "net_hi"),
    "sure_below": ("sig_cut",),
    "sure_above": ("sig_fill",),
}
_IN_TIME = {"total": ("change", "change_lo", "change_hi"), "area_above": ("a_change", "a_chg_lo", "a_chg_hi")}


def _name_of(feature: QgsFeature, number: int) -> str:
    """The first text among its attributes, or else its number."""
    return next((label(each) for each in feature.attributes() if isinstance(each, str) and each.strip()), str(number))


class SummedLayer:
    """A layer's polygons with their ``sums``."""

    def __init__(self, model: Fields, inputs: Inputs, thresholds: FloatArray, factor: Any, monitor: Monitor) -> None:
        self.layer: Layer = inputs.polygons_or_map(model)
        self._model, self._inputs = model, inputs
        levels = inputs.levels(model)
        copies = len(model.names_) * len(levels) * max(len(thresholds), 1)
        limits.POLYGON_RESULTS.check(self.layer.source.featureCount() * copies, "The output")
        features = [*self.layer.features(monitor.still())]
        self._numbers = {feature.id(): number for number, feature in enumerate(features)}
        names = [_name_of(each, number) if inputs.given("INPUT") else "All" for number, each in enumerate(features, 1)]
        self.sums = Sums.of(
            model,
            [*zip(names, self.layer.shapes([each.geometry() for each in features]))],
            levels,
            inputs.conditions(),
            thresholds,
            Units(area_unit(model, inputs.crs), inputs.text("UNIT").strip()),
            monitor,
            mask=inputs.mask and inputs.mask.geometry,
            n_realizations=inputs.whole("REALIZATIONS"),
            seed=inputs.whole("SEED"),
            factor=factor,
        )

    def _blank(self) -> FloatArray:
        """A field's values: (fields, polygons, levels, thresholds)."""
        sums = self.sums
        return np.full((len(self._model.names_), len(sums.names), len(sums.levels), len(sums.thresholds) or 1), np.nan)

    def _columns(self, fields: Mapping[str, tuple[str, ...]], is_change: bool = False) -> dict[str, FloatArray]:
        """A change between two dates stands in the rows of the last."""
        columns = {name: self._blank() for names in fields.values() for name in names}
        levels = slice(-1 if is_change else 0, None)
        for part, found in (self.sums.changes if is_change else self.sums.by_field).items():
            for quantity, names in fields.items():
                for number, name in enumerate(names):
                    target = columns[name][self._model.names_.index(part), :, levels]
                    if target.size:
                        target[:] = getattr(found, quantity).reshape(*target.shape[:2], -1, len(names))[..., number]
        return columns

    def _extension(self, columns: dict[str, FloatArray], style: Style) -> Extension:
        def compute(features: list[QgsFeature], *_: Any) -> Any:
            return [each[:, [self._numbers[feature.id()] for feature in features]] for each in columns.values()]

        fields, model, sums = dict.fromkeys(columns, float), self._model, self.sums
        rows = in_rows(fields, compute, model, model.names_, sums.levels, style, len(sums.thresholds) or 1)
        rows = with_constant(replace(rows, limit=limits.POLYGON_RESULTS), "area_unit", sums.units.area)
        return with_constant(rows, "unit", sums.units.volume) if sums.units.volume else rows

    def totals(self) -> Extension:
        """A row for each field, date or depth, and threshold."""
        thresholds = self.sums.thresholds
        columns = self._columns({**_OF_THE_TOTAL, **(_OF_A_THRESHOLD if len(thresholds) else {})})
        if len(thresholds):
            columns["threshold"] = np.broadcast_to(thresholds, columns["area"].shape)
        if len(self.sums.levels) > 1:
            centres = np.stack([*self._columns({"centre": ("x", "y")}).values()], axis=-1)
            centres = self._inputs.reprojection_to(self.layer.crs)(centres.reshape(-1, 2)).reshape(centres.shape)
            columns.update(centre_x=centres[..., 0], centre_y=centres[..., 1])
        if self.sums.changes:
            columns.update(self._columns(_IN_TIME if len(thresholds) else {"total": _IN_TIME["total"]}, True))
        style = Style(f"{self._model.name_} totals", "values", "area_above" if len(thresholds) else "total")
        return self._extension(columns, style)

    def cut_and_fill(self) -> Extension:
        """Of a change, at the one threshold zero."""
        return self._extension(self._columns(_OF_A_CHANGE), Style("Cut and fill", "change", "net"))
