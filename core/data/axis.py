"""The third axis: times or depths, from the caller's values to the model's and back."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from typing import Any

import numpy as np

from ..arrays import FloatArray, Points
from ..errors import InputError
from ..geometry.stations import station_spacing, typical_step
from ..text.dates import iso_names
from .far_levels import far_levels
from .numbers import with_none

#: Dates are held as days since 1970. Other times are plain numbers, such as years.
DATES, TIMES, DEPTHS = KINDS = ("dates", "times", "depths")
#: The cycles that dates are tried for, in days.
CALENDAR_CYCLES = {"a year": 365.2425, "a week": 7.0, "a day": 1.0}
#: Plain numbers do not say their unit. So these are tried: the cycles of the calendar, in the units that people use.
_PLAIN_CYCLES = {
    1.0: "a year in years, or a day in days",
    4.0: "a year in quarters",
    7.0: "a week in days",
    12.0: "a year in months",
    24.0: "a day in hours",
    365.2425 / 7: "a year in weeks",
    168.0: "a week in hours",
    365.2425: "a year in days",
    1440.0: "a day in minutes",
    365.2425 * 24: "a year in hours",
    10_080.0: "a week in minutes",
    86_400.0: "a day in seconds",
    604_800.0: "a week in seconds",
    365.2425 * 86_400: "a year in seconds",
}
MOST_CYCLES = 4
#: The data's own levels are the default if they are at most the first number, or regular and at most the second.
_FEW, _MOST_REGULAR = 40, 1000
#: Steps are regular if nine in ten are within this factor of the shortest, as months are.
_REGULAR = 1.15
_SECONDS_IN_DAY = 86_400
_ZONE = re.compile(r":\d\d(Z|[+-]\d\d:\d\d)$")
#: Round steps of time: numpy's unit, and how many of it.
_CALENDAR_STEPS = (
    *(("s", count) for count in (1, 10)),
    *(("m", count) for count in (1, 10)),
    *(("h", count) for count in (1, 6)),
    *(("D", count) for count in (1, 2, 7, 14)),
    *(("M", count) for count in (1, 3, 6)),
    *(("Y", count) for count in (1, 2, 5, 10, 100, 1000)),
)


@dataclass(frozen=True)
class AxisNotes:
    """What the numbers on an axis do not say, as far as it is known.

    Dates are on the clock of a ``zone``, in hours east of Greenwich. Depths have a ``unit``, and run ``downward``
    unless they are heights.
    """

    zone: float | None = None
    downward: bool | None = None
    unit: str = ""

    @property
    def clock(self) -> timezone:
        """The zone, or else UTC."""
        return timezone(timedelta(hours=self.zone or 0))


@dataclass(frozen=True, eq=False)
class Noted:
    """Times or depths with their notes. They serve wherever the plain ``values`` do.

    Where samples have ``lengths``, the values are their middles.
    """

    values: Any
    notes: AxisNotes
    lengths: FloatArray | None = None

    def __getitem__(self, rows: Any) -> Noted:
        return Noted(self.values[rows], self.notes, None if self.lengths is None else self.lengths[rows])


def on_their_clock(moments: Sequence[datetime]) -> Any:
    """As numpy's dates, which have no zone."""
    return np.array([moment.replace(tzinfo=None) for moment in moments], dtype="datetime64[s]")


def as_days(moments: Any) -> FloatArray:
    """numpy's dates as days since 1970, with NaN for none."""
    seconds = np.asarray(moments, dtype="datetime64[s]")
    return np.where(np.isnat(seconds), np.nan, seconds.astype(np.int64) / _SECONDS_IN_DAY)


def as_moments(days: FloatArray) -> Any:
    """The inverse of :func:`as_days`."""
    return np.round(np.asarray(days) * _SECONDS_IN_DAY).astype(np.int64).astype("datetime64[s]")


def _without_zone(moment: Any, clock: timezone) -> Any:
    if isinstance(moment, datetime) and moment.tzinfo:
        return moment.astimezone(clock).replace(tzinfo=None)
    return None if moment != moment else moment


def _parsed(member: Any) -> Any:
    """numpy would drop the zone of a text, or warn of it."""
    if isinstance(member, str) and _ZONE.search(member):
        return datetime.fromisoformat(member.replace("Z", "+00:00"))
    return member


def on_an_axis(given: Any, what: str, clock: timezone = timezone.utc) -> tuple[FloatArray, bool]:
    """The caller's times or depths as numbers, and whether they were dates. Text must be a date in ISO's spelling.

    Moments that have a zone are put on this ``clock``.
    """
    given = given.values if isinstance(given, Noted) else given
    array = np.ma.filled(given.astype(object), None) if np.ma.is_masked(given) else np.asarray(with_none(given))
    members = array.ravel().tolist() if array.dtype.kind in "OU" else []
    try:
        if array.dtype.kind == "M":
            return as_days(array), True
        if any(isinstance(each, (date, str, np.datetime64)) for each in members):
            if any(isinstance(each, str) and each and each[4:5] != "-" for each in members):
                raise ValueError("text must be a date such as 2023-01-30")
            if any(isinstance(each, (int, float)) and each == each for each in members):
                raise ValueError("they mix the two")
            return as_days([_without_zone(_parsed(each), clock) for each in members]).reshape(array.shape), True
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
    """The data's own times or depths where they are few or regular, and else some at a round step.

    A few that lie far from the rest have no say.
    """
    own = np.setdiff1d(values, far_levels(values, kind == DATES))
    steps = np.diff(own)
    if len(own) <= _FEW or (len(own) <= _MOST_REGULAR and np.quantile(steps, 0.9) <= _REGULAR * steps.min()):
        return own
    return (_round_dates if kind == DATES else _round_numbers)(own[0], own[-1])


def shown(values: FloatArray, kind: str) -> Any:
    """Times or depths as the caller gives them: dates as numpy's."""
    return as_moments(values) if kind == DATES else values


def names_of(values: FloatArray, kind: str, clock: timezone = timezone.utc) -> list[str]:
    """Times or depths as text. They may be :func:`shown` already."""
    values = on_an_axis(values, kind)[0]
    if kind == DATES:
        return iso_names([moment.replace(tzinfo=clock) for moment in as_moments(values).tolist()])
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
    notes: AxisNotes = AxisNotes()

    @classmethod
    def around(cls, kind: str, values: FloatArray, points: Points, notes: AxisNotes) -> Axis:
        """The axis of measurements at these points of the frame."""
        spacing = station_spacing(points)
        unit = typical_step(points, values, spacing) / spacing
        return cls(kind, float(values.min() + values.max()) / 2, unit, default_levels(values, kind), notes)

    @property
    def downward(self) -> bool:
        """Whether the axis holds depths, and not heights. Unless the notes say, depths are what starts near zero."""
        if self.notes.downward is not None:
            return self.notes.downward
        span = self.levels[-1] - self.levels[0]
        return bool(self.kind == DEPTHS and -span / 4 <= self.levels[0] <= span)

    @property
    def word(self) -> str:
        """What a message calls one value."""
        return self.kind[:-1]

    def period_name(self, period: float) -> str:
        """What a message calls a cycle's length, which is in the user's units."""
        if self.kind != DATES:
            return f"{period:.6g}"
        names = [name for name, days in CALENDAR_CYCLES.items() if math.isclose(period, days, rel_tol=1e-4)]
        return names[0] if names else f"{period:.6g} days"

    @property
    def calendar(self) -> list[float]:
        """The periods that a record is tried for, in the user's units."""
        return [*CALENDAR_CYCLES.values()] if self.kind == DATES else [*_PLAIN_CYCLES]

    def tried_sentence(self, periods: Sequence[float]) -> str:
        """What the log says of those periods of the :attr:`calendar` that the record could show."""
        if not periods:
            return "No cycle was tried: the record is too short or too coarse to show one."
        names = [
            self.period_name(period) + ("" if self.kind == DATES else f" ({_PLAIN_CYCLES[period]})")
            for period in periods
        ]
        return f"Cycles that were tried: {'; '.join(names)}."

    def cycles_sentence(self, periods: Sequence[float]) -> str:
        """What the log and the report say of them."""
        return f"The values repeat after {', and after '.join(map(self.period_name, periods))}."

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
        values, are_dates = on_an_axis(at, self.kind, self.notes.clock)
        if isinstance(at, Noted) and at.notes.zone is not None and self.notes.zone is not None:
            values = values + (self.notes.zone - at.notes.zone) / 24
        if are_dates != (self.kind == DATES):
            wanted = "numbers, not dates" if are_dates else "dates, not numbers"
            raise InputError(f"The model's axis holds {wanted}; give the same kind to predict at.")
        if values.shape not in ((), (1,), (count,)):
            raise InputError(f"Give one {self.word}, or one for each of the {count:,} locations, not {values.size:,}.")
        return np.broadcast_to(values, count)
