"""Lines, such as contours, as the point layer that every algorithm goes on with."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsMemoryProviderUtils,
    QgsPoint,
    QgsProcessingFeatureSource,
)

from ...core import InputError, Monitor
from ...core.host import FloatArray, IntArray, counted, limits, lost_heights, points_along
from .. import compat
from .geometries import straightened
from .layers import Layer


def parts_of(geometry: QgsGeometry) -> list[FloatArray]:
    """The x, y and z of the vertices of each part or ring, with NaN for a z that it lacks."""
    if geometry.type() == compat.POLYGON_GEOMETRY and not geometry.isEmpty():
        geometry = QgsGeometry(geometry.constGet().boundary())
    parts = straightened(geometry).asGeometryCollection() if not geometry.isEmpty() else []
    return [
        np.array([(each.x(), each.y(), each.z()) for each in part.vertices()]) for part in parts if not part.isEmpty()
    ]


def skip_lost_heights(
    lines: list[FloatArray], around: Sequence[FloatArray | None], title: str, monitor: Monitor
) -> None:
    """Put NaN for each Z that a vertex has lost, and name those. ``around`` is as for :func:`lost_heights`."""
    for line, own in zip(lines, around):
        line[lost_heights(line[:, 2], own), 2] = np.nan
    partial = [line for line in lines if np.isfinite(line[:, 2]).any()]
    lost = [vertex for line in partial for vertex in line[np.isnan(line[:, 2])]]
    if lost:
        places = " and ".join(f"({x:.8g}, {y:.8g})" for x, y, _ in lost[:3])
        monitor.warn(
            f"{title} is missing, or drops to 0, at {len(lost):,} of the vertices, as at {places}; those are skipped."
        )


def as_points(layer: Layer, uses_z: bool, context: Any, monitor: Monitor) -> tuple[Layer, IntArray]:
    """Points along the lines, each with its line's attributes and Z, and the number of the line that each is on."""
    features = []
    lines = []
    empty = 0
    vertices = 0
    for feature in layer.features(monitor.part(0, 0.5)):
        parts = parts_of(feature.geometry())
        features += [feature] * len(parts)
        lines += parts
        empty = empty + (not parts)
        vertices = vertices + sum(map(len, parts))
        limits.POINTS.check(vertices, layer.title)
    if not lines:
        raise InputError(f"{layer.title} has no line with a location; check its filter and selection.")
    if empty:
        monitor.warn(f"Skipped {counted(empty, 'line')} without a geometry.")
    if uses_z:
        skip_lost_heights(lines, [None] * len(lines), f"The Z of layer '{layer.name}'", monitor)
    kind = compat.POINT_Z if layer.has_z else compat.POINT
    memory = QgsMemoryProviderUtils.createMemoryLayer(layer.name, layer.source.fields(), kind, layer.crs)
    sampled = points_along(lines)
    for index, _ in monitor.part(0.5, 1).each(range(len(lines))):
        points = [QgsFeature(features[index]) for _ in sampled[index]]
        for point, place in zip(points, sampled[index].tolist()):
            point.setGeometry(QgsPoint(*place[: 2 + layer.has_z]))
        if not memory.dataProvider().addFeatures(points)[0]:
            raise InputError(
                f"{layer.title} has an attribute that does not fit its field: {memory.dataProvider().lastError()}"
            )
    monitor.info(f"Sampled {counted(len(lines), 'line')} at {counted(memory.featureCount(), 'point')}.")
    return layer.with_source(QgsProcessingFeatureSource(memory, context), memory), np.repeat(
        np.arange(len(lines)), [*map(len, sampled)]
    )
