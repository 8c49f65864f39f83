"""The one reader of dates. A column is read as a whole, since one date alone may not show which number is the day."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone

from ..errors import InputError
from ..monitor import Monitor
from .calendar_words import month_number, plain, weekday_number

#: The order of day, month and year; "auto" takes the one that the column allows.
ORDERS = ("auto", "dmy", "mdy", "ymd")
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
ADVICE = "set Dates: order (DATE_ORDER)"
#: A spreadsheet counts days from here. Only counts from 1954 to 2064 are taken as such.
_SERIAL_START, _SERIAL_RANGE = datetime(1899, 12, 30), (20_000, 60_000)
#: A year of two digits is in the 1900s from this one on, as in POSIX.
_CENTURY_PIVOT = 69
_TIME = re.compile(
    r"(?:(?<=\d)t|,?\s+(?:at\s+)?)(?P<hour>\d{1,2})(?=:|\s*[ap]\.?m)(?::(?P<minute>\d\d))?(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<utc>z|utc|gmt)?\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)?$"
)
#: As 2023013023, 202301302350 or 20230130T2350+1000.
_PACKED_TIME = re.compile(r"(\d{8})[t_ ]?(\d\d)(?::?(\d\d))?(\d\d)?(z|[+-]\d\d:?(?:\d\d)?|)")
_TOKENS = re.compile(r"\d+|[a-z]+")
_FILLERS = ("st", "nd", "rd", "th", "of", "de", "er")


@dataclass(frozen=True)
class _Written:
    """One text: the day that it means in each order that it allows, its time, and its offset from UTC."""

    days: dict[str, date]
    time: timedelta = timedelta()
    offset: timedelta | None = None


def full_year(digits: str) -> int:
    """A year from four digits or two."""
    if len(digits) > 2:
        return int(digits)
    return int(digits) + (1900 if int(digits) >= _CENTURY_PIVOT else 2000)


def _day(year: str, month: str | int, day: str) -> date | None:
    if len(year) not in (2, 4) or len(str(month)) > 2 or len(day) > 2:
        return None
    try:
        return date(full_year(year), int(month), int(day))
    except ValueError:
        return None


def _in_any_order(day: date | None) -> dict[str, date | None]:
    return dict.fromkeys(_ORDER_WORDS, day)


def _day_of_year(year: str, number: str) -> date | None:
    day = date(int(year), 1, 1) + timedelta(int(number) - 1)
    return day if day.year == int(year) else None


def _packed_days(digits: str) -> dict[str, date | None] | None:
    """From 20230130 or 30012023. Seven digits are a year and its day, or have lost the leading zero of 01022023."""
    days: dict[str, date | None] = {}
    if len(digits) == 7 and re.match(r"1[89]|20", digits):
        days.update(ymd=_day_of_year(digits[:4], digits[4:]))
    digits = digits.zfill(8)
    if re.match(r"1[89]|20", digits[4:]):
        days.update(dmy=_day(digits[4:], digits[2:4], digits[:2]), mdy=_day(digits[4:], digits[:2], digits[2:4]))
    if re.match(r"1[89]|20", digits):
        days.update(ymd=_day(digits[:4], digits[4:6], digits[6:]))
    return days or None


def _days(text: str, order: str) -> dict[str, date | None] | None:
    """The day in each order, or ``None`` in an order that gives no day. ``None`` if the text has no date's form."""
    if re.fullmatch(r"\d{7,8}", text):
        return _packed_days(text)
    if match := re.fullmatch(r"((?:1[89]|20)\d\d)[-/ ](\d{3})", text):
        return _in_any_order(_day_of_year(match[1], match[2]))
    if re.fullmatch(r"\d{6}", text) and order != "auto":
        text = f"{text[:2]}/{text[2:4]}/{text[4:]}"
    if not re.fullmatch(r"[a-z\d\s,./-]+", text):
        return None
    tokens = [token for token in _TOKENS.findall(text) if token not in _FILLERS and not weekday_number(token)]
    numbers = [token for token in tokens if token.isdigit()]
    if len(tokens) != 3 or len(numbers) < 2 or max(map(len, numbers)) not in (2, 4):
        return None
    if len(numbers) == 2:
        month = month_number(next(token for token in tokens if not token.isdigit()))
        if month is None:
            return None
        year_leads = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) < 4)
        year, day = numbers if year_leads else numbers[::-1]
        return _in_any_order(_day(year, month, day))
    first, second, third = numbers
    if len(first) == 4:
        return _in_any_order(_day(first, second, third))
    if len(third) == 1 and order != "ymd":
        return None
    days = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
    # A year of two digits comes first only where hyphens suggest ISO, or where the user says so.
    if len(third) <= 2 and ("-" in text or order == "ymd"):
        days["ymd"] = _day(first, second, third)
    return days


def _time(match: re.Match[str]) -> tuple[timedelta, timedelta | None] | None:
    """The time of day and any offset from UTC, or ``None`` if there is no such time."""
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if hour > (12 if match["half"] else 24) or minute > 59 or second > 60:
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    offset = timedelta() if match["utc"] else None
    if match["offset"]:
        digits = match["offset"][1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        if int(hours) > 23 or int(minutes) > 59:
            return None
        offset = timedelta(hours=int(hours), minutes=int(minutes)) * (-1 if match["offset"][0] == "-" else 1)
    return timedelta(hours=hour, minutes=minute, seconds=second), offset


def _written(text: str, order: str) -> _Written | None:
    """What one text may mean. It has no days if it has a date's form and is none, such as 2023-02-30."""
    text = plain(text)
    if packed := _PACKED_TIME.fullmatch(text):
        day, hour, minute, second, zone = packed.groups("00")
        text = f"{day} {hour}:{minute}:{second}{zone}"
    match = _TIME.search(text)
    days = _days(text[: match.start()] if match else text, order)
    if days is None:
        return None
    clock = _time(match) if match else (timedelta(), None)
    if clock is None:
        return _Written({})
    return _Written({key: day for key, day in days.items() if day}, *clock)


def _serial_dates(texts: Sequence[str]) -> list[datetime] | None:
    if not all(re.fullmatch(r"\d{5}([.,]\d+)?", text.strip()) for text in texts):
        return None
    counts = [float(text.replace(",", ".")) for text in texts]
    if not all(_SERIAL_RANGE[0] <= count <= _SERIAL_RANGE[1] for count in counts):
        return None
    return [_SERIAL_START + timedelta(seconds=round(count * 86_400)) for count in counts]


def _order_of(written: dict[str, _Written], order: str, source: str) -> str:
    """The one order in which all the texts are dates."""
    possible = [*_ORDER_WORDS] if order == "auto" else [order]
    witness = ""
    for text, own in written.items():
        if not own.days:
            raise InputError(f"{source} holds '{text}', which is no date in the calendar; correct it.")
        left = [each for each in possible if each in own.days]
        if not left and not witness:
            raise InputError(f"{source} holds '{text}', which is no date with the {_ORDER_WORDS[order]}; {ADVICE}.")
        if not left:
            raise InputError(
                f"{source} holds '{witness}' and '{text}', which have day and month in different orders; "
                "write them in one, such as 2023-01-30."
            )
        if len(left) < len(possible):
            possible = left
            witness = text
    for text, own in written.items():
        readings = sorted({own.days[each].isoformat() for each in possible})
        if len(readings) > 1:
            raise InputError(f"{source} holds '{text}', which could be {' or '.join(readings)}; {ADVICE}.")
    return possible[0]


def _on_one_clock(moments: list[datetime], written: Sequence[_Written], monitor: Monitor) -> list[datetime]:
    """In the commonest time zone, if any is named. Midnights in several zones, as in summer and winter, are dates."""
    offsets = Counter(own.offset for own in written if own.offset is not None)
    if not offsets or (len(offsets) > 1 and not any(own.time for own in written)):
        return moments
    common = min(offsets, key=lambda offset: (-offsets[offset], abs(offset)))
    zone = timezone(common)
    if len(offsets) > 1:
        monitor.info(f"The times are in several zones, and are all given in {zone}.")
    return [moment.replace(tzinfo=_zone(own) or zone).astimezone(zone) for moment, own in zip(moments, written)]


def _zone(written: _Written) -> timezone | None:
    return None if written.offset is None else timezone(written.offset)


def is_date(text: str, order: str) -> bool:
    """Whether a text has the form of a date."""
    return _written(text, order) is not None


def names_a_zone(text: str) -> bool:
    """Whether a date says in which time zone it is."""
    written = _written(text, "auto")
    return written is not None and written.offset is not None


def read_dates(texts: Sequence[str], source: str, monitor: Monitor, order: str = "auto") -> list[datetime] | None:
    """The moment of each text, or ``None`` if they are not dates, as years and day numbers are not.

    ``source`` names the column in a refusal. Dates that are wrong, or could be read in two ways, are refused. If any
    names its time zone, all the moments have one.

    >>> [str(each.date()) for each in read_dates(["30/01/2023", "4 Feb 2023", "05/02/2023"], "It", Monitor())]
    ['2023-01-30', '2023-02-04', '2023-02-05']
    """
    if not texts:
        return None
    if serial := _serial_dates(texts):
        monitor.info(f"{source} is read as a spreadsheet's dates: {texts[0].strip()} is {serial[0].date()}.")
        return serial
    forms = {text: _written(text, order) for text in texts}
    written = {text: own for text, own in forms.items() if own is not None}
    dated = [text for text, own in written.items() if own.days]
    # Codes, such as long station numbers, may pass for dates now and then.
    if 2 * len(dated) < len(forms) and (not dated or dated[0].strip().isdigit()):
        return None
    for text, own in forms.items():
        if own is None:
            raise InputError(
                f"{source} holds '{text[:40]}' among dates such as '{dated[0]}'; correct it or leave it empty, "
                f"or {ADVICE} to Not dates."
            )
    chosen = _order_of(written, order, source)
    own_forms = [written[text] for text in texts]
    moments = [datetime.fromordinal(own.days[chosen].toordinal()) + own.time for own in own_forms]
    if texts[0].strip().isdigit():
        monitor.info(f"{source} is read as dates: {texts[0].strip()} is {iso_names(moments[:1])[0]}.")
    return _on_one_clock(moments, own_forms, monitor)


def iso_names(moments: Sequence[datetime]) -> list[str]:
    """The dates, with their times if any is not midnight, and their zone unless that is UTC."""
    if any(moment.utcoffset() for moment in moments):
        return [moment.isoformat(timespec="seconds") for moment in moments]
    if any(moment.hour or moment.minute or moment.second for moment in moments):
        return [moment.replace(tzinfo=None).isoformat(timespec="seconds") for moment in moments]
    return [moment.date().isoformat() for moment in moments]
