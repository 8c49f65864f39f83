"""Breaklines as measurements, where they have Z or a field of values."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.host import FloatArray, Points, counted, points_along
from .columns import read_column, title_of
from .layers import Layer
from .lines import parts_of

#: The points along the breaklines are at most this many for each other point, or the second number in all.
_FOR_EACH_POINT, _ALWAYS_ALLOWED = 1, 2000


def _with_vertices(line: FloatArray, between: FloatArray) -> FloatArray:
    """A surveyed line's own vertices, where they are as close as the even points would be, and else both."""
    vertices = np.unique(line, axis=0)
    return vertices if len(between) <= len(vertices) else np.vstack([vertices, between])


def values_on(
    layer: Layer, field: str, no_data: float | None, others: FloatArray, monitor: Monitor
) -> tuple[Points, FloatArray]:
    """Points along the lines, in the CRS of the data, with their values. ``others`` are the values at the points."""
    none = np.empty((0, 2)), np.empty(0)
    if not field and not layer.has_z:
        return none
    index = layer.index(field) if field else -1
    lines = []
    attributes: list[Any] = []
    for feature in layer.features(monitor, [index] if field else []):
        parts = parts_of(feature.geometry())
        lines += parts
        attributes += [feature.attribute(index) if field else None] * len(parts)
    title = title_of(layer, field)
    if field:
        values, sides = read_column(attributes, title, no_data, monitor)
        if sides.any():
            raise InputError(f"{title} holds a detection limit, which a breakline cannot have.")
        for line, value in zip(lines, values):
            line[:, 2] = value
    lowest = np.nanmin(others)
    highest = np.nanmax(others)
    # A line that was drawn flat in a layer with Z has zeros there.
    is_zero_a_value = bool(field) or lowest - np.ptp(others[np.isfinite(others)]) / 10 <= 0 <= highest
    measured = [line for line in lines if np.isfinite(line).all() and (line[:, 2].any() or is_zero_a_value)]
    measured = [line for line in measured if no_data is None or not (line[:, 2] == no_data).any()]
    if len(measured) < len(lines):
        monitor.warn(
            f"{title} is missing or zero for {counted(len(lines) - len(measured), 'line')}, which only bend the map."
        )
    if not measured:
        return none
    most = max(_FOR_EACH_POINT * len(others), _ALWAYS_ALLOWED)
    points = np.vstack([*map(_with_vertices, measured, points_along(measured, len(others), most))])
    if points[:, 2].min() > 2 * highest - lowest or points[:, 2].max() < 2 * lowest - highest:
        monitor.warn(
            f"{title} lies far from the points' values, and is used with them; if it is something else, drop it."
        )
    monitor.info(f"{title} gives {counted(len(points), 'measurement')} along {counted(len(measured), 'breakline')}.")
    return layer.reproject(points[:, :2]), points[:, 2]
