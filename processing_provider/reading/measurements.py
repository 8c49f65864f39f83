"""A layer's points with their values, detection limits and errors."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.host import FloatArray, IntArray, PointError, parse_flags, split_limits
from .layers import Layer, PointTable, label
from .lines import as_points


@dataclass(frozen=True)
class FieldChoice:
    """The fields to read. No name for the values means the layer's Z; for the others, that there are none."""

    values: str
    flags: str = ""
    errors: str = ""
    others: tuple[str, ...] = ()


@dataclass(frozen=True)
class Measurements:
    """A point layer with the values of one field, and the attributes of the ``others`` that were asked for."""

    layer: Layer
    table: PointTable
    field: str
    values: FloatArray
    censored: IntArray
    errors: FloatArray | None
    others: dict[str, list[Any]]
    #: The number of the line that each point is on, if the input was lines.
    lines: IntArray | None

    @contextmanager
    def naming_features(self) -> Iterator[None]:
        """Have the core's refusal of a point say which feature that is."""
        try:
            yield
        except PointError as error:
            feature = "" if self.lines is not None else f", feature {self.table.ids[error.row]}"
            raise InputError(f"{self.layer.title}{feature}: {error}") from None


def values_and_limits(
    layer: Layer, column: list[Any], field: str, no_data: float | None, monitor: Monitor, may_be_empty: bool = False
) -> tuple[FloatArray, IntArray]:
    """A column as numbers, and -1 or 1 where its text says below or above that number."""
    texts, sides = (
        [row for row, value in enumerate(column) if type(value) is str],
        np.zeros(len(column), dtype=np.int64),
    )
    numbers, sides[texts] = split_limits([column[row] for row in texts])
    column = list(column)
    for row, number in zip(texts, numbers):
        column[row] = number
    return layer.numbers(column, field, no_data, monitor, may_be_empty), sides


def read_measurements(
    layer: Layer, fields: FieldChoice, no_data: float | None, context: Any, monitor: Monitor
) -> Measurements:
    """Lines are sampled first."""
    if not fields.values and not layer.require(None).has_z:
        raise InputError(f"{layer.title} has no Z values; choose the field to interpolate.")
    lines = None
    if layer.has_lines:
        sampling, monitor = monitor.shares((1, 1))
        layer, lines = as_points(layer, context, sampling)
    names = [fields.values, *filter(None, (fields.flags, fields.errors, *fields.others))]
    table = layer.points(names, monitor)
    columns = dict(zip(names, table.columns))
    values, censored = values_and_limits(layer, columns[fields.values], fields.values, no_data, monitor)
    if fields.flags:
        source = f"Field '{fields.flags}' of layer '{layer.name}'"
        flags = np.array(parse_flags([*map(label, columns[fields.flags])], source))
        if (clash := flags * censored < 0).any():
            raise InputError(f"{source} contradicts the sign in the value of feature {table.ids[np.argmax(clash)]}.")
        censored = np.where(censored, censored, flags)
    errors = layer.numbers(columns[fields.errors], fields.errors, no_data, monitor) if fields.errors else None
    others = {name: columns[name] for name in fields.others if name}
    return Measurements(layer, table, fields.values or "Z", values, censored, errors, others, lines)
