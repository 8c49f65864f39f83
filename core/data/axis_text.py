"""Times and depths from text: a table's column, and a list or range that a user types."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from ..errors import InputError
from ..monitor import Monitor
from ..runtime import limits
from ..text.dates import read_dates
from ..text.periods import read_periods
from .axis import DATES, as_days, as_moments
from .groups import NOT_DATES, are_plain_numbers, distinct_labels

_RANGE = re.compile(r"(.+?)\s+to\s+(.+?)(?:\s+by\s+(.+))?", re.IGNORECASE)
_STEP = re.compile(r"(\d+\.?\d*)?\s*(minute|hour|day|week|month|year)?s?", re.IGNORECASE)
#: The comma in Jan 30, 2023 ends no date.
_BETWEEN_DATES = r";|,(?!\s*\d{4}(?![-/.\d]))"
_DAYS_IN = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0}
_MONTHS_IN = {"month": 1, "year": 12}


def _numbers(texts: Sequence[str]) -> Any:
    try:
        return np.array([float(text.replace("−", "-")) for text in texts])
    except ValueError:
        return None


def _moments(texts: Sequence[str], source: str, order: str, monitor: Monitor) -> Any:
    """Dates, or the first days of months and seasons' middle months. ``None`` if the texts are neither."""
    moments = read_dates(texts, source, monitor, order)
    if not moments and not are_plain_numbers(texts):
        periods = read_periods(texts, source, monitor, order) or []
        if all(period.year for period in periods):
            moments = [datetime(period.year, max(int(period.month), 1), 1) for period in periods]
    return np.array(moments, dtype="datetime64[s]") if moments else None


def read_times(labels: Sequence[str], source: str, order: str, monitor: Monitor) -> Any:
    """A column's dates, or else its numbers, such as years. A label that says nothing gives NaT or NaN."""
    texts, numbers = distinct_labels(labels)
    if not texts:
        raise InputError(f"{source} has no values; choose another date field.")
    values = None if order == NOT_DATES else _moments(texts, source, order, monitor)
    if values is None:
        values = _numbers(texts)
    if values is None:
        odd = next(text for text in texts if _numbers([text]) is None)
        raise InputError(f"{source} holds '{odd[:40]}', which is neither a date with a year nor a number.")
    missing = np.array(["NaT" if values.dtype.kind == "M" else "nan"]).astype(values.dtype)
    return np.append(values, missing)[numbers]


def _values(texts: Sequence[str], kind: str, order: str, monitor: Monitor) -> Any:
    values = _moments(texts, "The list of dates", order, monitor.quiet()) if kind == DATES else _numbers(texts)
    if values is None or (kind != DATES and not np.isfinite(values).all()):
        example = "2023-01-30; 2023-02-01 to 2023-12-01 by month" if kind == DATES else "5; 10 to 50 by 10"
        raise InputError(f"'{'; '.join(texts)[:60]}' cannot be read as the model's {kind}; write them as in {example}.")
    return as_days(values) if kind == DATES else values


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


def read_levels(text: str, kind: str, order: str, monitor: Monitor) -> Any:
    """The dates or depths of a list, in order. Its items are single ones, or ranges.

    >>> read_levels("2; 10 to 30 by 10", "depths", "auto", Monitor()).tolist()
    [2.0, 10.0, 20.0, 30.0]
    """
    if kind != DATES and ";" not in text and re.search(r"\d,\d", text):
        raise InputError(f"'{text[:60]}' could hold decimal commas; use points in numbers, and ; between them.")
    items = [item.strip() for item in re.split(_BETWEEN_DATES if kind == DATES else r";|,\s", text)]
    found = []
    for item in filter(None, items):
        if match := _RANGE.fullmatch(item):
            first, last = _values(match.groups()[:2], kind, order, monitor)
            found.append(_stepped(first, last, match[3] or "1", kind))
        else:
            found.append(_values([item], kind, order, monitor))
    if not found:
        raise InputError(f"The list of {kind} is empty; give some, or clear it.")
    values = np.unique(np.concatenate(found))
    limits.LEVELS.check(len(values), "The list")
    return as_moments(values) if kind == DATES else values
