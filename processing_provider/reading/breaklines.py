"""Breaklines as measurements, where they have Z or a field of values."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.host import FloatArray, Points, counted, heights_around, measurements_along
from .columns import read_column, title_of
from .layers import Layer
from .lines import parts_of, skip_lost_heights


def values_on(
    layer: Layer, field: str, no_data: float | None, xy: Points, others: FloatArray, monitor: Monitor
) -> FloatArray:
    """Rows of x, y, value and error along the lines, in the CRS of the data. ``others`` are the values at ``xy``."""
    is_usable = np.isfinite(others) & np.isfinite(xy).all(axis=1)
    xy = xy[is_usable]
    others = others[is_usable]
    none = np.empty((0, 4))
    if not len(others) or not (field or layer.has_z):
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
    for line in lines:
        line[:, :2] = layer.reproject(line[:, :2])
        line[line[:, 2] == no_data, 2] = np.nan
    lowest = others.min()
    highest = others.max()
    # A line that was drawn flat in a layer with Z has zeros there.
    is_zero_a_value = bool(field) or lowest - (highest - lowest) / 10 <= 0 <= highest
    measured = [line for line in lines if np.isfinite(line[:, :2]).all() and np.isfinite(line[:, 2]).any()]
    measured = [line for line in measured if is_zero_a_value or np.nan_to_num(line[:, 2]).any()]
    if len(measured) < len(lines):
        monitor.warn(
            f"{title} is missing or zero for {counted(len(lines) - len(measured), 'line')}, which only bend the map."
        )
    if not measured:
        return none
    skip_lost_heights(measured, heights_around(measured, xy, others), title, monitor)
    points = measurements_along(measured, xy, others)
    if points[:, 2].min() > 2 * highest - lowest or points[:, 2].max() < 2 * lowest - highest:
        raise InputError(
            f"{title} lies far from all the points' values, so it is not the same quantity; check its units, or use "
            "lines without it."
        )
    monitor.info(f"{title} gives {counted(len(points), 'measurement')} along {counted(len(measured), 'breakline')}.")
    return points
