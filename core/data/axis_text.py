"""Times and depths from text: a table's column, and a list or range that a user types."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..monitor import Monitor
from ..runtime import limits
from ..text.dates import ADVICE, is_date, names_a_zone, read_dates
from ..text.numbers import parse_numbers
from ..text.periods import read_periods
from .axis import DATES, AxisNotes, Noted, as_days, as_moments, on_their_clock
from .groups import NOT_DATES, distinct_labels

_RANGE = re.compile(r"(.+?)\s+to\s+(.+?)(?:\s+by\s+(.+))?", re.IGNORECASE)
_STEP = re.compile(r"(\d+\.?\d*)?\s*(minute|hour|day|week|month|year)?s?", re.IGNORECASE)
#: The comma in Jan 30, 2023 ends no date.
_BETWEEN_DATES = r";|,(?!\s*\d{4}(?![-/.\d]))"
#: Three or more numbers with bare commas between them. Those cannot be decimal commas, nor mark thousands as in 1,000.
_BY_COMMAS = re.compile(r"-?[\d.]+(,(?!0\d)-?[\d.]+){2,}")
_DAYS_IN = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0}
_MONTHS_IN = {"month": 1, "year": 12}


def _numbers(texts: Sequence[str]) -> Any:
    try:
        return np.array([float(text.replace("−", "-")) for text in texts])
    except ValueError:
        return None


def _moments(texts: Sequence[str], source: str, order: str, monitor: Monitor) -> list[datetime] | None:
    """Dates, or what stands for the periods of given years. ``None`` if the texts are neither."""
    if moments := read_dates(texts, source, monitor, order):
        return moments
    periods = read_periods(texts, source, monitor, order)
    return [period.moment for period in periods] if periods and all(period.year for period in periods) else None


def _plain_times(texts: Sequence[str], source: str) -> FloatArray:
    for text in texts:
        if _numbers([text.replace(",", ".")]) is None:
            raise InputError(f"{source} holds '{text[:40]}', which is neither a date with a year nor a number.")
    return _numbers(texts) if not any("," in text for text in texts) else np.array(parse_numbers(texts, source))


def read_times(labels: Sequence[str], source: str, order: str, monitor: Monitor) -> Noted:
    """A column's dates, or else its numbers, such as years. A label that says nothing gives NaT or NaN."""
    texts, numbers = distinct_labels(labels)
    if not texts:
        raise InputError(f"{source} has no values; choose another date field.")
    moments = None if order == NOT_DATES else _moments(texts, source, order, monitor)
    if moments is None:
        return Noted(np.append(_plain_times(texts, source), np.nan)[numbers], AxisNotes())
    offset = moments[0].utcoffset()
    notes = AxisNotes(zone=None if offset is None else offset / timedelta(hours=1))
    return Noted(np.append(on_their_clock(moments), np.datetime64("NaT"))[numbers], notes)


def _unreadable(text: str, kind: str) -> InputError:
    example = "2023-01-30; 2023-02-01 to 2023-12-01 by month" if kind == DATES else "5; 10 to 50 by 10"
    return InputError(f"'{text[:60]}' cannot be read as the model's {kind}; write them as in {example}.")


def _typed_number(text: str, kind: str) -> float:
    number = _numbers([text])
    if number is None or not np.isfinite(number[0]):
        raise _unreadable(text, kind)
    return float(number[0])


def _typed_moments(texts: Sequence[str], order: str, monitor: Monitor) -> list[datetime]:
    try:
        moments = _moments(texts, "The list of dates", order, monitor.quiet())
    except InputError as error:
        raise InputError(str(error).replace(ADVICE, "write the dates as in 2023-01-30")) from None
    if moments is None:
        raise _unreadable("; ".join(texts), DATES)
    return moments


def _typed_dates(texts: Sequence[str], order: str, notes: AxisNotes, monitor: Monitor) -> dict[str, float]:
    """Each text's days on the axis. One date may show the order of day and month in all the others."""
    zoned = [text for text in texts if names_a_zone(text)]
    dates = [text for text in texts if text not in zoned and is_date(text, order)]
    found = dict(zip(dates, _typed_moments(dates, order, monitor))) if dates else {}
    found.update({text: _typed_moments([text], order, monitor)[0] for text in texts if text not in found})
    found.update({text: found[text].astimezone(notes.clock) for text in zoned})
    if zoned and notes.zone is None:
        monitor.warn(f"'{zoned[0]}' names a time zone, but the data name none, so their times are taken as UTC.")
    return dict(zip(found, as_days(on_their_clock([*found.values()]))))


def _stepped(first: float, last: float, step: str, kind: str) -> Any:
    match = _STEP.fullmatch(step)
    count = float(match[1] or 1) if match else 0.0
    unit = ((match and match[2]) or "").lower()
    if not count or last < first or (unit and kind != DATES) or (unit in _MONTHS_IN and count % 1):
        raise InputError(f"A range must rise by a positive step, such as 5 or, for dates, 2 weeks; check 'by {step}'.")
    if unit in _MONTHS_IN:
        start, end = as_moments(np.array([first, last])).astype("datetime64[M]")
        months = np.arange(start, end + 1, int(count) * _MONTHS_IN[unit])
        # The 31st of a shorter month is its last day.
        days = np.minimum(as_days(months) + (first - as_days(start)), as_days(months + 1) - 1 + first % 1)
        return days[days <= last]
    size = count * _DAYS_IN.get(unit, 1.0)
    limits.LEVELS.check((last - first) / size, "The range")
    return first + size * np.arange(int((last - first) / size + 1e-6) + 1)


def read_list(text: str, kind: str, order: str = "auto", monitor: Any = None, notes: AxisNotes | None = None) -> Any:
    """The numbers or the dates of a list, as they stand. Its items are single ones, or ranges.

    >>> read_list("120; 90 to 110 by 10", "rates").tolist(), read_list("3,2,3", "rates").tolist()
    ([120.0, 90.0, 100.0, 110.0], [3.0, 2.0, 3.0])
    """
    if kind != DATES and _BY_COMMAS.fullmatch(text):
        text = text.replace(",", ";")
    if kind != DATES and ";" not in text and re.search(r"\d,\d", text):
        raise InputError(f"'{text[:60]}' could hold decimal commas; use points in numbers, and ; between them.")
    items = [item.strip() for item in re.split(_BETWEEN_DATES if kind == DATES else r";|,\s", text)]
    ranges = [(item, _RANGE.fullmatch(item)) for item in items if item]
    texts = [end for item, match in ranges for end in (match.groups()[:2] if match else [item])]
    if kind == DATES:
        value_of = _typed_dates(texts, order, notes or AxisNotes(), monitor)
    else:
        value_of = {text: _typed_number(text, kind) for text in texts}
    found = [
        _stepped(value_of[match[1]], value_of[match[2]], match[3] or "1", kind) if match else [value_of[item]]
        for item, match in ranges
    ]
    if not found:
        raise InputError(f"The list of {kind} is empty; give some, or clear it.")
    return np.concatenate(found)


def read_levels(text: str, kind: str, order: str, monitor: Monitor, notes: AxisNotes | None = None) -> Any:
    """The dates or depths of a list, in order. Dates are given on the clock of the ``notes``.

    >>> read_levels("2; 10 to 30 by 10", "depths", "auto", Monitor()).tolist()
    [2.0, 10.0, 20.0, 30.0]
    """
    values = np.unique(read_list(text, kind, order, monitor, notes))
    limits.LEVELS.check(len(values), "The list")
    return as_moments(values) if kind == DATES else values
