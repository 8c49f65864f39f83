"""The third axis: times or depths, from the caller's values to the model's and back."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import date, datetime, timezone
from typing import Any

import numpy as np

from ..arrays import FloatArray, Points
from ..errors import InputError
from ..geometry.stations import station_spacing, typical_step
from ..text.dates import iso_names

#: Dates are held as days since 1970. Other times are plain numbers, such as years.
DATES, TIMES, DEPTHS = KINDS = ("dates", "times", "depths")
#: The data's own levels are the default if they are at most the first number, or regular and at most the second.
_FEW, _MOST_REGULAR = 40, 1000
#: Steps are regular if nine in ten are within this factor of the shortest, as months are.
_REGULAR = 1.15
_SECONDS_IN_DAY = 86_400
#: Round steps of time: numpy's unit, and how many of it.
_CALENDAR_STEPS = (
    *(("s", count) for count in (1, 10)),
    *(("m", count) for count in (1, 10)),
    *(("h", count) for count in (1, 6)),
    *(("D", count) for count in (1, 2, 7, 14)),
    *(("M", count) for count in (1, 3, 6)),
    *(("Y", count) for count in (1, 2, 5, 10, 100, 1000)),
)


def as_days(moments: Any) -> FloatArray:
    """numpy's dates as days since 1970, with NaN for none."""
    seconds = np.asarray(moments, dtype="datetime64[s]")
    return np.where(np.isnat(seconds), np.nan, seconds.astype(np.int64) / _SECONDS_IN_DAY)


def as_moments(days: FloatArray) -> Any:
    """The inverse of :func:`as_days`."""
    return np.round(np.asarray(days) * _SECONDS_IN_DAY).astype(np.int64).astype("datetime64[s]")


def _without_zone(moment: Any) -> Any:
    if isinstance(moment, datetime) and moment.tzinfo:
        return moment.astimezone(timezone.utc).replace(tzinfo=None)
    return None if moment != moment else moment


def on_an_axis(given: Any, what: str) -> tuple[FloatArray, bool]:
    """The caller's times or depths as numbers, and whether they were dates. Text must be a date in ISO's spelling."""
    array = np.ma.filled(given.astype(object), None) if np.ma.is_masked(given) else np.asarray(given)
    members = array.ravel().tolist() if array.dtype.kind in "OU" else []
    try:
        if array.dtype.kind == "M":
            return as_days(array), True
        if any(isinstance(each, (date, str, np.datetime64)) for each in members):
            if any(isinstance(each, str) and each and each[4:5] != "-" for each in members):
                raise ValueError("text must be a date such as 2023-01-30")
            if any(isinstance(each, (int, float)) and each == each for each in members):
                raise ValueError("they mix the two")
            return as_days([*map(_without_zone, members)]).reshape(array.shape), True
        if array.dtype.kind in "cm":
            raise ValueError("they are complex numbers or durations")
        return array.astype(float), False
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be dates or numbers: {error}.") from None


def _round_numbers(low: float, high: float) -> FloatArray:
    power = 10.0 ** math.floor(math.log10((high - low) / _FEW))
    step = next(power * digits for digits in (1, 2, 5, 10) if (high - low) / (power * digits) <= _FEW)
    return np.arange(math.ceil(low / step), math.floor(high / step) + 1) * step


def _round_dates(low: float, high: float) -> FloatArray:
    for unit, count in _CALENDAR_STEPS:
        first, last = as_moments(np.array([low, high])).astype(f"datetime64[{unit}]").astype(np.int64) // count
        if last - first <= _FEW:
            break
    days = as_days((np.arange(first, last + 1) * count).astype(f"datetime64[{unit}]"))
    return days[days >= low]


def default_levels(values: FloatArray, kind: str) -> FloatArray:
    """The data's own times or depths where they are few or regular, and else some at a round step."""
    own = np.unique(values)
    steps = np.diff(own)
    if len(own) <= _FEW or (len(own) <= _MOST_REGULAR and np.quantile(steps, 0.9) <= _REGULAR * steps.min()):
        return own
    return (_round_dates if kind == DATES else _round_numbers)(own[0], own[-1])


def shown(values: FloatArray, kind: str) -> Any:
    """Times or depths as the caller gives them: dates as numpy's."""
    return as_moments(values) if kind == DATES else values


def names_of(values: FloatArray, kind: str) -> list[str]:
    """Times or depths as text. They may be :func:`shown` already."""
    values = on_an_axis(values, kind)[0]
    if kind == DATES:
        return iso_names(as_moments(values).tolist())
    return [f"{value:.10g}" for value in values]


@dataclass(frozen=True, eq=False)
class Axis:
    """The map ``(value − origin) / unit``, under which a typical step is as long as one between stations in the frame.

    ``levels`` are the values at which maps are made by default.
    """

    kind: str
    origin: float
    unit: float
    levels: FloatArray

    @classmethod
    def around(cls, kind: str, values: FloatArray, points: Points) -> Axis:
        """The axis of measurements at these points of the frame."""
        spacing = station_spacing(points)
        unit = typical_step(points, values, spacing) / spacing
        return cls(kind, float(values.min() + values.max()) / 2, unit, default_levels(values, kind))

    @property
    def word(self) -> str:
        """What a message calls one value."""
        return self.kind[:-1]

    def inward(self, values: FloatArray) -> FloatArray:
        """The user's values to the model's."""
        return (values - self.origin) / self.unit

    def outward(self, along: FloatArray) -> FloatArray:
        """The model's values to the user's, as numbers."""
        return self.origin + self.unit * along

    def checked(self, at: Any, count: int) -> FloatArray:
        """What a prediction is asked for, as a number for each of ``count`` locations."""
        if at is None:
            raise InputError(f"The model was fitted with {self.kind}; say at which {self.word} to predict, with at.")
        values, are_dates = on_an_axis(at, self.kind)
        if are_dates != (self.kind == DATES):
            wanted = "numbers, not dates" if are_dates else "dates, not numbers"
            raise InputError(f"The model's axis holds {wanted}; give the same kind to predict at.")
        if values.shape not in ((), (1,), (count,)):
            raise InputError(f"Give one {self.word}, or one for each of the {count:,} locations, not {values.size:,}.")
        return np.broadcast_to(values, count)
