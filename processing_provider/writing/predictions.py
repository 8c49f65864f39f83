"""Predictions as new fields of a layer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np
from qgis.core import QgsFeature

from ...core import DeformedKriging, Monitor
from ...core.host import counted, read_times
from ..reading.columns import read_column, title_of
from ..reading.inputs import Inputs
from ..reading.layers import Layer, label
from ..reading.measurements import Measurements
from ..reading.model_inputs import Levels
from .features import Extension, places_of, row_finder
from .styles import Style

_FIELDS = ("pred", "pred_sd", "lower", "upper")


def at_each_level(
    fields: Sequence[str], compute: Callable[..., Any], model: DeformedKriging, levels: Levels, style: Style
) -> Extension:
    """Numbers for each feature at each date or depth, which the field ``at`` then names.

    ``compute`` takes the features, their number of copies, the level of each copy, and a monitor.
    """
    numbers: dict[str, type] = dict.fromkeys(fields, float)
    if model.axis_ is None:
        return Extension(numbers, lambda features, monitor: compute(features, 1, None, monitor), style)
    values = np.array([*levels.values()])
    are_dates = model.axis_ == "dates"

    def with_levels(features: list[QgsFeature], monitor: Monitor) -> list[Any]:
        found = compute(features, len(values), np.tile(values, len(features)), monitor)
        return [*found, np.tile([*levels] if are_dates else values, len(features))]

    return Extension({**numbers, "at": str if are_dates else float}, with_levels, style, copies=len(values))


def filled_gaps(model: DeformedKriging, data: Measurements, inputs: Inputs, monitor: Monitor) -> Extension:
    """The field ``filled``, and the prediction with its interval for each row that has no value."""
    gaps = np.flatnonzero(np.isnan(data.values))
    (along,) = data.axis.values()
    columns = np.full((5, len(data.values)), np.nan)
    columns[1:, gaps] = model.predict_interval(
        data.table.xy[gaps],
        inputs.covariates,
        at=along[gaps],
        noise=inputs.switch("NOISE"),
        monitor=monitor,
        **inputs.bounds,
    )
    columns[0] = np.where(np.isnan(data.values), columns[1], data.values)
    monitor.info(f"Filled {counted(int(np.isfinite(columns[1]).sum()), 'gap')}.")
    rows_of = row_finder(data.table)
    fields: dict[str, type] = dict.fromkeys(("filled", *_FIELDS), float)
    style = Style(f"{model.name_}, gaps filled", "values", "filled")
    return Extension(fields, lambda features, _: list(columns[:, rows_of(features)]), style)


def point_predictions(model: DeformedKriging, layer: Layer, inputs: Inputs, monitor: Monitor) -> Extension:
    """The prediction with its interval, at listed dates or depths, or at those in the field that ``AT`` names."""

    def compute(features: list[QgsFeature], copies: int, at: Any, monitor: Monitor) -> Any:
        xy = np.repeat(inputs.masked(places_of(layer, features)), copies, axis=0)
        noise = inputs.switch("NOISE")
        return model.predict_interval(xy, inputs.covariates, noise=noise, monitor=monitor, at=at, **inputs.bounds)

    style = Style(f"{model.name_} predictions", "values", "pred")
    field = inputs.text("AT").strip()
    if not model.axis_ or not field or layer.source.fields().lookupField(field) < 0:
        return at_each_level(_FIELDS, compute, model, inputs.levels(model), style)
    table = layer.points([field], monitor)
    if model.axis_ == "dates":
        own: Any = read_times([*map(label, table.columns[0])], title_of(layer, field), "auto", monitor)
        if own.notes.zone and model.axis_notes.zone is None:
            monitor.warn(f"The model's data name no time zone, so they are taken to be in {own.notes.clock} too.")
    else:
        own = read_column(table.columns[0], title_of(layer, field), None, monitor)[0]
    rows_of = row_finder(table)
    return Extension(
        dict.fromkeys(_FIELDS, float), lambda features, step: compute(features, 1, own[rows_of(features)], step), style
    )
