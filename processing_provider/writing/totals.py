"""Totals, areas and volumes as new fields of polygons."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsFeature

from ...core import Monitor
from ...core.host import Fields, limits, totals_sentences
from ..reading.inputs import Inputs
from ..reading.layers import Layer
from .features import Extension
from .predictions import area_unit, in_rows, with_area_unit
from .styles import Style

_OF_THE_TOTAL = ("area", "total", "total_lo", "total_hi")
_OF_A_THRESHOLD = ("area_above", "area_lo", "area_hi", "vol_above", "vol_lo", "vol_hi")


def total_fields(model: Fields, layer: Layer, inputs: Inputs) -> Extension:
    """For each field, and at each date or depth, if the model has those."""
    threshold = inputs.number("THRESHOLD")
    unit = area_unit(model, inputs.crs)
    names = _OF_THE_TOTAL if threshold is None else _OF_THE_TOTAL + _OF_A_THRESHOLD

    def compute(features: list[QgsFeature], copies: int, at: Any, monitor: Monitor) -> Any:
        polygons = [shape for shape in layer.shapes([each.geometry() for each in features]) for _ in range(copies)]
        by_field = model.totals(
            polygons,
            threshold=threshold,
            mask=inputs.mask and inputs.mask.geometry,
            n_realizations=inputs.whole("REALIZATIONS"),
            seed=inputs.whole("SEED"),
            monitor=monitor,
            **inputs.conditions(at).keywords,
        )
        table = np.full((len(names), len(model.names_), len(polygons)), np.nan)
        for name, found in by_field.items():
            sentences = totals_sentences(found, threshold, unit)
            for sentence in sentences if len(model.names_) == 1 else ():
                monitor.info(sentence)
            columns = np.column_stack([found.area, found.total, found.area_above, found.volume_above])
            table[:, model.names_.index(name)] = columns.T[: len(names)]
        return table

    style = Style(f"{model.name_} totals", "values", "total" if threshold is None else "area_above")
    rows = in_rows(dict.fromkeys(names, float), compute, model, model.names_, inputs.levels(model), style)
    return with_area_unit(replace(rows, limit=limits.POLYGON_RESULTS), unit)
