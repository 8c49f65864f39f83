"""Labels of periods that are longer than a day: months, quarters, seasons and weeks, with or without their year."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from ..errors import InputError
from ..monitor import Monitor
from .calendar_words import SEASONS, month_number, plain, weekday_number
from .dates import ADVICE, full_year

#: Months in a quarter, a half year and a week.
_MONTHS_IN = {"q": 3, "qtr": 3, "quarter": 3, "h": 6, "w": 12 / 53, "wk": 12 / 53, "week": 12 / 53, "kw": 12 / 53}


class Period(NamedTuple):
    """Periods sort in order of time. ``year`` is 0 where none is given, and ``month`` is the one in the middle."""

    year: int
    month: float
    name: str
    #: Its length in months. A week has its number in their place.
    months: int = 1
    week: int = 0

    @property
    def moment(self) -> datetime:
        """What stands for it on an axis of time: a week's Monday, and else the first day of its middle month."""
        if self.week:
            # The 4th of January is in the first week of ISO 8601.
            fourth = datetime(self.year, 1, 4)
            return fourth + timedelta(7 * (self.week - 1) - fourth.weekday())
        return datetime(self.year, max(int(self.month), 1), 1)

    @property
    def start(self) -> datetime:
        """Its first day."""
        if self.week:
            return self.moment
        year, month = divmod(12 * self.year + int(self.month - (self.months + 1) / 2), 12)
        return datetime(year, month + 1, 1)


def _month(year: int, month: int, text: str) -> Period:
    return Period(year, month, f"{year}-{month:02}" if year else text)


def _period(text: str, order: str) -> Period | None:
    clean = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", plain(text))
    if match := re.fullmatch(r"(?:(\d{4})\s*[-/.m]\s*(\d\d?))|(?:(\d\d?)\s*[-/.]\s*(\d{4}))", clean):
        year = int(match[1] or match[4])
        month = int(match[2] or match[3])
        return _month(year, month, text) if 1 <= month <= 12 and 1800 <= year <= 2200 else None
    words = re.findall(r"[a-z]+", clean)
    numbers = re.findall(r"\d+", clean)
    if len(words) != 1:
        return None
    word = words[0]
    if word in _MONTHS_IN and numbers:
        return _numbered(word, numbers, text)
    if word in SEASONS and len(numbers) == 2 and len(numbers[0]) == 4:
        # A season across the new year, such as winter 2022/23.
        return Period(int(numbers[0]) + 1, 1, text, 3)
    if len(numbers) > 1:
        return None
    if not numbers and (weekday := weekday_number(word)):
        return Period(0, weekday / 31, text)
    if word in SEASONS:
        return Period(full_year(numbers[0]) if numbers else 0, SEASONS[word], text, 3)
    month_or_none = month_number(word)
    if month_or_none is None:
        return None
    if not numbers or len(numbers[0]) == 4:
        return _month(int(numbers[0]) if numbers else 0, month_or_none, text)
    # Spreadsheets write Jan-23 for a month and 23-Jan for a day.
    is_year = len(numbers[0]) == 2 and (int(numbers[0]) > 31 or bool(re.match(r"[a-z]+\.?\s?[-'’]", clean)))
    if order == "ymd" or (is_year and order != "mdy") or (order == "dmy" and clean[0].isalpha()):
        return _month(full_year(numbers[0]), month_or_none, text)
    return Period(0, month_or_none + int(numbers[0]) / 32, text)


def _numbered(word: str, numbers: list[str], text: str) -> Period | None:
    """Q1 2023, 2023-Q1, 1Q23 or week 5."""
    if len(numbers) > 2:
        return None
    year_leads = len(numbers) == 2 and (len(numbers[0]) == 4 or (word == "q" and len(numbers[0]) == 2))
    count, *years = numbers[::-1] if year_leads else numbers
    middle = (int(count) - 0.5) * _MONTHS_IN[word] + 0.5
    if not 0 < middle < 12.6 or (years and len(years[0]) not in (2, 4)):
        return None
    if not years:
        return Period(0, middle, text)
    year = full_year(years[0])
    if _MONTHS_IN[word] < 1:
        return Period(year, middle, f"{year}-W{int(count):02}", week=int(count))
    return Period(year, middle, f"{year}-{word[0].upper()}{int(count)}", int(_MONTHS_IN[word]))


def as_number(text: str) -> str:
    """A text as a field of numbers would show it, or nothing if it is no number."""
    try:
        return f"{float(text):.15g}"
    except ValueError:
        return ""


def _packed_months(texts: Sequence[str], source: str, monitor: Monitor) -> list[Period] | None:
    """From 202212. A year and its week, or a code, may have the same form."""
    if not all(re.fullmatch(r"(1[89]|20)\d\d[0-5]\d", text) for text in texts):
        return None
    if odd := [text for text in texts if not 1 <= int(text[4:]) <= 12]:
        monitor.warn(
            f"{source} holds '{odd[0]}', which is no year and month, so all are taken as plain numbers; if they are "
            "weeks, write them as 2023-W05."
        )
        return None
    periods = [_month(int(text[:4]), int(text[4:]), text) for text in texts]
    monitor.info(f"{source} is read as months: {texts[0]} is {periods[0].name}. If it is not, {ADVICE}.")
    return periods


def _require_day_or_year(texts: Sequence[str], periods: Sequence[Period], source: str) -> None:
    """Jan 23 and Dec 22 are in one order as days, and in another as months of two years."""
    doubtful = [text for text in texts if re.fullmatch(r"[a-z]{3,}\.? \d\d", plain(text))]
    if len(doubtful) < len(texts) or any(period.year for period in periods) or not month_number(plain(texts[0])[:3]):
        return
    as_days = sorted(periods)
    as_years = sorted(periods, key=lambda period: (period.month % 1, period.month))
    years = sorted({int(text.split()[-1]) for text in texts})
    if as_days != as_years and years[-1] - years[0] < len(years) <= 12:
        raise InputError(
            f"{source} holds '{texts[0]}', whose number could be a day or a year; write the year in full, or set "
            "Dates: order (DATE_ORDER) to month first for a day, or to day first for a year."
        )


def read_periods(texts: Sequence[str], source: str, monitor: Monitor, order: str = "auto") -> list[Period] | None:
    """The period of each text, or ``None`` unless all are periods.

    >>> [each.name for each in sorted(read_periods(["Feb 2023", "Dec-22", "2023/1"], "It", Monitor()))]
    ['2022-12', '2023-01', '2023-02']
    """
    # 2023.1 and 2023.25 are decimal years, unless a 2023.10 or a 2023.01 shows that they are months.
    if all(text == as_number(text) for text in texts):
        return _packed_months(texts, source, monitor)
    periods = []
    for text in texts:
        period = _period(text, order)
        if period is None:
            return None
        periods.append(period)
    if order == "auto":
        _require_day_or_year(texts, periods, source)
    if any(word in SEASONS for text in texts for word in re.findall(r"[a-z]+", plain(text))):
        monitor.info("Seasons are put in the order of the northern year: winter, spring, summer, autumn.")
    return periods
