"""Predictions as new fields of a layer."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Callable

import numpy as np
from qgis.core import QgsFeature, QgsUnitTypes

from ...core import DeformedKriging, Monitor
from ...core.host import Composite, counted, limits, read_times
from ..reading.columns import read_column, title_of
from ..reading.inputs import Inputs
from ..reading.layers import Layer, label
from ..reading.measurements import Measurements
from ..reading.model_inputs import Levels
from .features import Extension, places_of, row_finder
from .styles import Style

_MOST_BATCHES = 50
_FIELDS = ("pred", "pred_sd", "lower", "upper")
#: Takes features, the copies of each, the level of each copy, and a monitor. Gives each field's values (parts, copies).
Compute = Callable[..., Any]


def in_rows(
    fields: Mapping[str, type],
    compute: Compute,
    model: Composite,
    parts: Sequence[Any],
    levels: Levels,
    style: Style,
    repeats: int = 1,
) -> Extension:
    """So many rows for each feature, each of the ``parts`` and each of any ``levels``. Two more fields name those."""
    names = dict(fields)
    labels = []
    values = np.array([*levels.values()] or [None])
    has_levels = bool(model.axis_ and levels)
    if list(parts) != [""]:
        names[model.part_word] = str
        labels.append(np.repeat(np.array([*map(str, parts)], dtype=object), len(values)))
    if has_levels:
        names["at"] = str if model.axis_ == "dates" else float
        labels.append(np.tile([*levels] if model.axis_ == "dates" else values, len(parts)))

    def rows(features: list[QgsFeature], monitor: Monitor) -> list[Any]:
        found = compute(features, len(values), np.tile(values, len(features)) if has_levels else None, monitor)
        by_feature = [np.reshape(each, (len(parts), len(features), -1)).swapaxes(0, 1).ravel() for each in found]
        return [*by_feature, *(np.tile(np.repeat(each, repeats), len(features)) for each in labels)]

    extension = Extension(names, rows, style, copies=len(parts) * len(values) * repeats)
    # Each batch solves every field anew, so many fields have larger ones.
    return replace(extension, batch=extension.batch * min(len(parts), _MOST_BATCHES))


def plain_name(text: str) -> str:
    """A field's name from a user's text."""
    return re.sub(r"\W+", "_", text)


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
    (sizes,) = inputs.counts(data).values() or [1.0]
    with np.errstate(invalid="ignore"):
        columns[0] = np.where(np.isnan(data.values), columns[1], data.values / sizes)
    monitor.info(f"Filled {counted(int(np.isfinite(columns[1]).sum()), 'gap')}.")
    rows_of = row_finder(data.table)
    fields: dict[str, type] = dict.fromkeys(("filled", *_FIELDS), float)
    style = Style(f"{model.name_}, gaps filled", "values", "filled")
    return Extension(fields, lambda features, _: list(columns[:, rows_of(features)]), style)


def with_smoothed_values(
    extension: Extension, model: DeformedKriging, data: Measurements, inputs: Inputs, monitor: Monitor
) -> Extension:
    """The value of each of the data without its noise, its interval and ``p_above``, and then the other fields."""
    conditions = inputs.conditions(next(iter(data.axis.values()), None))
    columns = np.array(model.smoothed(data.table.places, monitor=monitor, **conditions.keywords))
    monitor.info(f"The field p_above is the chance that the value is above the overall one, {model.overall_:.4g}.")
    rows_of = row_finder(data.table)

    def compute(features: list[QgsFeature], step: Monitor) -> list[Any]:
        return [*columns[:, rows_of(features)], *extension.compute(features, step)]

    fields = {**dict.fromkeys((*_FIELDS, "p_above"), float), **extension.fields}
    return Extension(fields, compute, Style(f"{model.name_}, smoothed", "values", "pred"))


def _at_points(model: Any, inputs: Inputs) -> tuple[dict[str, type], Callable[..., list[Any]], Style]:
    """The fields of a kind of data, what gives them at some places, and their style."""
    title = f"{model.name_} predictions"
    quantities = [each for each in ("prediction", "sd", "lower", "upper") if each in model.quantities_]

    def numbers(xy: Any, at: Any, monitor: Monitor) -> list[Any]:
        return [*model.maps(xy, inputs.conditions(at), quantities, inputs.switch("NOISE"), monitor).values()]

    def classes(xy: Any, at: Any, monitor: Monitor) -> list[Any]:
        likeliest, chances = model.predict(xy, monitor=monitor, **inputs.conditions(at).keywords)
        names = np.array([None if each is None else str(each) for each in likeliest], dtype=object)
        return [names, chances.max(axis=1), *chances.T]

    if model.kind_ == "classes":
        chances = [f"p_{plain_name(str(name))}" for name in model.labels_]
        if len({name.lower() for name in chances}) < len(chances):
            chances = [f"p_{number}" for number in range(1, len(chances) + 1)]
        fields = {"pred": str, **dict.fromkeys(["confidence", *chances], float)}
        return fields, classes, Style(title, "categories", "pred")
    style = (
        Style(title, "arrows", "pred", period=model.period)
        if model.kind_ == "directions"
        else Style(title, "values", "pred")
    )
    return dict.fromkeys(_FIELDS[: len(quantities)], float), numbers, style


def point_predictions(model: Composite, layer: Layer, inputs: Inputs, monitor: Monitor) -> Extension:
    """The prediction with its uncertainty, at listed dates or depths, or at those in the field that ``AT`` names."""
    fields, predict, style = _at_points(model, inputs)
    parts = model.quantities_["prediction"]

    def compute(features: list[QgsFeature], copies: int, at: Any, monitor: Monitor) -> Any:
        return predict(np.repeat(inputs.masked(places_of(layer, features)), copies, axis=0), at, monitor)

    field = inputs.text("AT").strip()
    if not model.axis_ or not field or layer.source.fields().lookupField(field) < 0:
        return in_rows(fields, compute, model, parts, inputs.levels(model), style)
    table = layer.points([field], monitor)
    if model.axis_ == "dates":
        own: Any = read_times([*map(label, table.columns[0])], title_of(layer, field), "auto", monitor)
        if own.notes.zone and model.axis_notes.zone is None:
            monitor.warn(f"The model's data name no time zone, so they are taken to be in {own.notes.clock} too.")
    else:
        own = read_column(table.columns[0], title_of(layer, field), None, monitor)[0]
    rows_of = row_finder(table)

    def at_their_own(features: list[QgsFeature], copies: int, at: Any, monitor: Monitor) -> Any:
        return compute(features, 1, own[rows_of(features)], monitor)

    return in_rows(fields, at_their_own, model, parts, {}, style)


def polygon_means(model: Any, layer: Layer, inputs: Inputs) -> Extension:
    """The mean with its standard error. For classes that is each one's share, and they also get their areas."""
    names = {"mean": "pred", "sd": "pred_sd"}
    style = Style(f"{model.name_} means", "values", "pred")
    is_of_classes = model.kind_ == "classes"
    if is_of_classes:
        names.update(area="area", low="area_lo", high="area_hi")
        style = Style(f"{model.name_} shares", "values", "pred")

    def compute(features: list[QgsFeature], copies: int, at: Any, monitor: Monitor) -> Any:
        polygons = [shape for shape in layer.shapes([each.geometry() for each in features]) for _ in range(copies)]
        found = model.over_polygons(polygons, inputs.conditions(at), inputs.mask and inputs.mask.geometry, monitor)
        return [found[name] for name in names]

    parts = model.quantities_["probability" if is_of_classes else "prediction"]
    rows = in_rows(dict.fromkeys(names.values(), float), compute, model, parts, inputs.levels(model), style)
    rows = replace(rows, limit=limits.POLYGON_RESULTS)
    return with_constant(rows, "area_unit", area_unit(model, inputs.crs)) if is_of_classes else rows


def area_unit(model: Composite, crs: Any) -> str:
    """That of a model's areas."""
    if model.crs_.kind != "planar":
        return "m²"
    return f"{QgsUnitTypes.toAbbreviatedString(crs.mapUnits())}²" if crs.isValid() else "map units²"


def with_constant(rows: Extension, name: str, text: str) -> Extension:
    """The same fields, and one that always holds this text."""

    def compute(features: list[QgsFeature], monitor: Monitor) -> list[Any]:
        return [*rows.compute(features, monitor), [text] * len(features) * rows.copies]

    return replace(rows, fields={**rows.fields, name: str}, compute=compute)
