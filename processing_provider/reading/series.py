"""Several fields of a point layer, or one field's groups, as the core takes many fields at once."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.host import FloatArray, IntArray, Points, counted, limits
from .layers import Layer, label
from .measurements import Measurements, values_and_limits


@dataclass(frozen=True)
class Series:
    """All the points, and for each band's name its rows among them, with their values, flags and errors."""

    xy: Points
    bands: Mapping[str, tuple[IntArray, FloatArray, IntArray, FloatArray | None]]

    def arguments(self, covariates: FloatArray | None) -> dict[str, dict[str, Any]]:
        """For ``fit_fields``, with the covariates of all the points."""
        return {
            name: {
                "xy": self.xy[rows],
                "values": values,
                "censored": censored,
                "errors": errors,
                "covariates": None if covariates is None else covariates[rows],
            }
            for name, (rows, values, censored, errors) in self.bands.items()
        }

    @property
    def measured(self) -> Points:
        """The points that have a value in any band."""
        return self.xy[np.unique(np.concatenate([band[0] for band in self.bands.values()]))]


def read_fields(layer: Layer, fields: Sequence[str], no_data: float | None, monitor: Monitor) -> Series:
    """A band for each field, which may have no value at some of the points, or at all."""
    limits.FIELDS.check(len(fields))
    table, bands = layer.points(fields, monitor), {}
    for field, column in zip(fields, table.columns):
        values, censored = values_and_limits(layer, column, field, no_data, monitor.quiet(), may_be_empty=True)
        rows = np.flatnonzero(~np.isnan(values))
        bands[field] = (rows, values[rows], censored[rows], None)
    return Series(table.xy, bands)


def _order(name: str) -> tuple[Any, ...]:
    """Numbers by their size, and in text each run of digits likewise, which also orders ISO dates."""
    try:
        return (0, float(name))
    except ValueError:
        return (1, [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name))])


def in_groups(data: Measurements, field: str, monitor: Monitor) -> Series:
    """A band for each value of another field, in their order."""
    groups: dict[str, list[int]] = {}
    for row, value in enumerate(data.others[field]):
        groups.setdefault(label(value), []).append(row)
    if unnamed := groups.pop("", []):
        monitor.warn(f"Skipped {counted(len(unnamed), 'point')} with nothing in field '{field}'.")
    if not groups:
        raise InputError(f"Field '{field}' of layer '{data.layer.name}' has no values; choose another group field.")
    limits.FIELDS.check(len(groups))
    bands = {}
    for name in sorted(groups, key=_order):
        rows = np.array(groups[name])[~np.isnan(data.values[groups[name]])]
        bands[name] = (rows, data.values[rows], data.censored[rows], None if data.errors is None else data.errors[rows])
    return Series(data.table.xy, bands)
