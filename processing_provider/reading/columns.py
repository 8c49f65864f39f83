"""A field's attributes as numbers, with their detection limits."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.host import (
    FloatArray,
    IntArray,
    NotANumberError,
    Points,
    compass_degrees,
    counted,
    likely_kind,
    parse_results,
)
from .. import compat
from .layers import Layer, label

#: So many of the commonest texts say what a column holds.
_SCREENED = 200


@dataclass(frozen=True)
class Codes:
    """What the user says of special values: the one for no data, a limit for non-detects that have none, and whether
    a negative number stands for a limit."""

    no_data: float | None = None
    detection_limit: float | None = None
    negative_limits: bool = False

    def __post_init__(self) -> None:
        if self.detection_limit is not None and not 0 < self.detection_limit < math.inf:
            raise InputError(f"The detection limit must be a positive number, not {self.detection_limit:g}.")


def title_of(layer: Layer, field: str) -> str:
    """How a message names a field."""
    return f"Field '{field}' of layer '{layer.name}'" if field else f"The Z of layer '{layer.name}'"


def read_column(column: list[Any], title: str, no_data: float | None, monitor: Monitor) -> tuple[FloatArray, IntArray]:
    """The numbers, with NaN for NULL and for the no-data value, and -1 or 1 where the text says below or above."""
    return read_with_unit(column, title, no_data, monitor)[:2]


def read_with_unit(
    column: list[Any], title: str, no_data: float | None, monitor: Monitor
) -> tuple[FloatArray, IntArray, str]:
    """The same, and any unit that the text gives."""
    # QGIS 3.44 loads a column of 0 and 1 as false and true.
    for each in column:
        if type(each) not in (float, int, bool, str) and not compat.is_null(each):
            raise InputError(f"{title} holds {type(each).__name__} values, not numbers; choose another field.")
    values = np.array([value if type(value) in (float, int, bool) else math.nan for value in column], dtype=float)
    sides = np.zeros(len(column), dtype=np.int64)
    texts = [row for row, value in enumerate(column) if type(value) is str]
    values[texts], sides[texts], unit = parse_results([column[row] for row in texts], title)
    if unit:
        monitor.info(f"{title} is in {unit}.")
    # A code kept in single precision, such as -999.9, comes back slightly off.
    if no_data is not None and (coded := np.isclose(values, no_data, rtol=1e-7, atol=0)).any():
        monitor.warn(f"Found the no-data value {no_data:g} at {counted(int(coded.sum()), 'point')}.")
        values[coded] = np.nan
        sides[coded] = 0
    return values, sides, unit


def with_limits(
    column: list[Any], values: FloatArray, sides: IntArray, title: str, codes: Codes
) -> tuple[FloatArray, IntArray]:
    """What was read from a column, with a limit for every non-detect. Leaving one out would raise the map."""
    if codes.negative_limits:
        sides = np.where(values < 0, -1, sides)
        values = np.abs(values)
    unlimited = (sides < 0) & np.isnan(values)
    if codes.detection_limit is not None:
        return np.where(unlimited | ((sides < 0) & (values == 0)), codes.detection_limit, values), sides
    if unlimited.any():
        first = label(column[int(np.argmax(unlimited))])
        raise InputError(
            f"{title} holds '{first}' for {counted(int(unlimited.sum()), 'non-detect')} "
            "with no limit; write each as <0.5 or, for the field to interpolate, give the limit as Values: detection "
            "limit (DETECTION_LIMIT)."
        )
    return values, sides


def require_values(values: FloatArray, title: str) -> None:
    """Refuse a field with no number at all."""
    if not np.isfinite(values).any():
        raise InputError(f"{title} has no values; choose another field.")


def plain_label(value: Any) -> str:
    """An attribute as text. A column of 0 and 1 stays so, though it was loaded as false and true."""
    return label(int(value) if type(value) is bool else value)


def read_classes(column: list[Any], no_data: float | None) -> list[str | None]:
    """The attributes as text, with ``None`` for NULL and for the no-data value."""
    missing = ("", label(no_data))
    return [None if text in missing else text for text in map(label, column)]


def read_exact(
    column: list[Any], title: str, kind: str, no_data: float | None, monitor: Monitor
) -> tuple[FloatArray, str]:
    """Numbers of a ``kind`` that cannot be a detection limit, such as a depth, and any unit that the text gives."""
    values, sides, unit = read_with_unit(column, title, no_data, monitor)
    if sides.any():
        raise InputError(f"{title} holds '{column[int(np.argmax(sides != 0))]}', which is no {kind}.")
    require_values(values, title)
    return values, unit


def read_directions(column: list[Any], title: str, no_data: float | None, monitor: Monitor) -> FloatArray:
    """Degrees, from numbers or compass words."""
    return read_exact([*map(compass_degrees, column)], title, "direction", no_data, monitor)[0]


def kind_of(column: list[Any], xy: Points, asked: str, title: str, no_data: float | None, monitor: Monitor) -> str:
    """What a column holds, if the kind that was ``asked`` for is "auto"."""
    if asked != "auto":
        return asked
    try:
        numbers = read_column(column, title, no_data, monitor.quiet())[0]
        kind = likely_kind(xy, numbers)
    except NotANumberError:
        kind = _kind_of_text(column, title)
    if kind != "amounts":
        monitor.warn(f"{title} is taken to hold {kind}; if it does not, set the kind of values.")
    return kind


def _kind_of_text(column: list[Any], title: str) -> str:
    """A few words among numbers are mistakes in amounts, which reading them as amounts will name."""
    counts = Counter(text for text in map(label, column) if text)
    words = {text: count for text, count in counts.most_common(_SCREENED) if not _is_number(text, title)}
    if 2 * sum(words.values()) <= sum(count for _, count in counts.most_common(_SCREENED)):
        return "amounts"
    return "classes" if any(isinstance(compass_degrees(text), str) for text in words) else "directions"


def _is_number(text: str, title: str) -> bool:
    try:
        parse_results([text], title)
    except InputError:
        return False
    return True


def read_speeds(column: list[Any], title: str, no_data: float | None, monitor: Monitor) -> FloatArray:
    """The word calm is a speed of 0."""
    speeds = [0 if isinstance(each, str) and each.strip().lower() == "calm" else each for each in column]
    return read_exact(speeds, title, "speed", no_data, monitor)[0]
