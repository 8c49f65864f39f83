"""Vector outputs: input features with new fields, and the regions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import Any, Callable

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsWkbTypes

from ...core import DeformedKriging, Monitor
from ...core.host import IntArray, Points, counted, limits
from .. import compat
from ..reading.layers import Layer, PointTable, locations
from .outputs import Outputs
from .styles import Style
from .vectors import Table, attribute

_BATCH = 10_000
_SHAPEFILE_NAME = 10


@dataclass(frozen=True)
class Extension:
    """Fields to add to a layer's features, and how to get a batch's values: one sequence for each field.

    ``compute`` may also set the features' geometries. With ``only_filled``, features whose first new value is
    missing are left out. With ``in_order``, features are sorted by that value. Each feature is written in so many
    ``copies``, and the values are then those of the first feature's copies, of the second's, and so on.
    """

    fields: dict[str, type]
    compute: Callable[[list[QgsFeature], Monitor], Sequence[Sequence[Any]]]
    style: Style
    only_filled: bool = False
    straightens: bool = False
    in_order: bool = False
    batch: int = _BATCH
    copies: int = 1
    limit: limits.Limit = limits.ROWS


def free_name(name: str, fields: QgsFields) -> str:
    """The name, or a variant that differs from every field's, even in a shapefile."""
    taken = {each.lower()[:_SHAPEFILE_NAME] for each in fields.names()}
    variants = (
        name[: _SHAPEFILE_NAME - len(f"_{count}")] + f"_{count}" if count > 1 else name
        for count in range(1, len(taken) + 2)
    )
    return next(variant for variant in variants if variant.lower() not in taken)


def places_of(layer: Layer, features: list[QgsFeature]) -> Points:
    """A location for each feature in the CRS of the data: the point itself, or one on the line or in the polygon."""
    geometries = [feature.geometry() for feature in features]
    if not layer.has_points:
        inner = [each if each.isEmpty() else each.pointOnSurface() for each in geometries]
        geometries = [each.centroid() if point.isNull() else point for point, each in zip(inner, geometries)]
    return layer.reproject(np.array([locations(geometry)[0] for geometry in geometries]))


def _single_points(features: Iterator[QgsFeature]) -> Iterator[QgsFeature]:
    for feature in features:
        for part in feature.geometry().asGeometryCollection() or [QgsGeometry()]:
            single = QgsFeature(feature)
            single.setGeometry(part)
            yield single


def _is_key(layer: Layer, index: int, monitor: Monitor) -> bool:
    """Whether a field holds whole numbers that all differ. GeoPackage would also overwrite NULL and -1."""
    values = [feature.attribute(index) for feature in layer.features(monitor, [index])]
    return all(type(value) is int and value != -1 for value in values) and len(set(values)) == len(values)


def write_extended(outputs: Outputs, name: str, layer: Layer, extension: Extension, monitor: Monitor) -> None:
    """The layer's features, in their own CRS, with new fields. Each part of a multipoint becomes a feature."""
    if not outputs.wanted(name):
        return
    extension.limit.check(layer.source.featureCount() * extension.copies, "The output")
    fields = QgsFields(layer.source.fields())
    kind = layer.source.wkbType()
    split = layer.has_points and QgsWkbTypes.isMultiType(kind)
    key = fields.lookupField("fid")
    # GeoPackage takes a field of this name for its key, which features, or the parts of one, cannot share.
    repeats = split or extension.copies > 1
    if key >= 0 and (repeats or (outputs.is_geopackage(name) and not _is_key(layer, key, monitor.still()))):
        fields.rename(key, free_name("source_fid", fields))
        if not repeats:
            monitor.warn(f"Field 'fid' cannot be a GeoPackage's key, so it is written as '{fields.at(key).name()}'.")
    renamed = {}
    for wanted, holds in extension.fields.items():
        renamed[wanted] = free_name(wanted, fields)
        fields.append(compat.new_field(renamed[wanted], holds))
    if clashes := [f"'{wanted}' is written as '{used}'" for wanted, used in renamed.items() if wanted != used]:
        monitor.warn(f"The input already has fields with the names of new ones, so {', '.join(clashes)}.")

    def extended() -> Iterator[QgsFeature]:
        source = layer.features(monitor.still())
        source = _single_points(source) if split else source
        total = max(layer.source.featureCount(), 1)
        done = 0
        empty = 0
        while batch := list(islice(source, max(extension.batch // extension.copies, 1))):
            step = monitor.part(min(done / total, 1), min((done + len(batch)) / total, 1))
            columns = [np.asarray(column).tolist() for column in extension.compute(batch, step)]
            for feature, row in zip([each for each in batch for _ in range(extension.copies)], zip(*columns)):
                values = [*map(attribute, row)]
                empty += values[0] is None
                if values[0] is not None or not extension.only_filled:
                    result = QgsFeature(fields)
                    result.setGeometry(feature.geometry())
                    result.setAttributes(feature.attributes() + values)
                    yield result
            done += len(batch)
        if empty and not extension.only_filled:
            monitor.warn(
                f"The new fields are NULL for {counted(empty, 'feature')} without a location "
                "or covariates, or outside the mask or boundary."
            )

    kind = QgsWkbTypes.singleType(kind) if split else QgsWkbTypes.linearType(kind) if extension.straightens else kind
    style = replace(extension.style, field=renamed.get(extension.style.field, ""))
    first = fields.count() - len(renamed)
    features = iter(sorted(extended(), key=lambda each: each.attribute(first))) if extension.in_order else extended()
    outputs.layer(name, Table(fields, kind, layer.crs, features), style)


def deformed_coordinates(model: DeformedKriging, layer: Layer) -> Extension:
    """The fields ``region``, ``def_1``, ``def_2``, …"""
    names = np.array([*(region.name for region in model.regions_), None], dtype=object)

    def compute(features: list[QgsFeature], monitor: Monitor) -> list[Any]:
        xy = places_of(layer, features)
        return [names[model.locate(xy)], *model.deform(xy, monitor=monitor).T]

    fields: dict[str, type] = {"region": str, **{f"def_{axis + 1}": float for axis in range(model.dimension_)}}
    return Extension(fields, compute, Style(f"{model.name_}, deformed coordinates", "categories", "region"))


def row_finder(table: PointTable) -> Callable[[list[QgsFeature]], list[int]]:
    """Gives the table's row for each feature that it was read from, as they come by once.

    A source need not give its features in the same order twice, so rows are found by id, and parts counted off.
    """
    next_row = dict(zip(*(each.tolist() for each in np.unique(table.ids, return_index=True))))

    def rows(features: list[QgsFeature]) -> list[int]:
        found = []
        for feature in features:
            found.append(next_row[feature.id()])
            next_row[feature.id()] += 1
        return found

    return rows


def with_outliers(extension: Extension, outliers: IntArray, table: PointTable) -> Extension:
    """The same fields and ``outlier``, for the features that the model was fitted to."""
    rows_of = cache(lambda: row_finder(table))

    def compute(features: list[QgsFeature], monitor: Monitor) -> list[Any]:
        return [*extension.compute(features, monitor), np.isin(rows_of()(features), outliers).astype(int)]

    return replace(extension, fields={**extension.fields, "outlier": int}, compute=compute)
