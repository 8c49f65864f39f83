"""The periods of cycles as a user types them."""

from __future__ import annotations

import re

from ..errors import InputError
from .axis import CALENDAR_CYCLES

_YEAR = CALENDAR_CYCLES["a year"]
_DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1.0, "week": 7.0, "month": _YEAR / 12, "year": _YEAR}
_ADJECTIVES = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year", "annual": "year"}
_PERIOD = re.compile(r"(?:an? )?(\d+\.?\d*|\.\d+)? ?(?:([a-z]+?)s?)?")


def read_cycles(text: str, are_dates: bool) -> list[float] | str | None:
    """What ``cycles`` takes. A plain number is in days, or in the times' own units.

    >>> read_cycles("week; 12 hours", are_dates=True)
    [7.0, 0.5]
    """
    text = " ".join(text.lower().split())
    if text in ("", "auto", "automatic"):
        return "auto"
    if text in ("none", "no", "off"):
        return None
    if re.search(r"\d,\d", text):
        raise InputError(f"The cycles '{text}' are ambiguous; write decimals with a dot, and part the periods by ';'.")
    return [_period(part.strip(), are_dates) for part in re.split(r"[;,]| and ", text) if part.strip()]


def _period(text: str, are_dates: bool) -> float:
    match = _PERIOD.fullmatch(text)
    unit = _ADJECTIVES.get(match[2], match[2]) if match else ""
    if match is None or (unit is not None and unit not in _DAYS):
        raise InputError(f"The cycle '{text[:40]}' cannot be read; write such as year; 12.42 hours; 14, or none.")
    if unit and not are_dates:
        raise InputError(f"The cycle '{text}' needs dates; if the times are numbers, give the period in their units.")
    return float(match[1] or 1) * _DAYS.get(unit, 1.0)
