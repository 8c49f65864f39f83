"""A laboratory's results: numbers with their detection limits, qualifiers and units."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import InputError
from .numbers import MISSING, parse_numbers
from .units import are_same_unit

_NON_DETECT = r"(?:n\.?\s?d\.?|n/d|non[- ]?detect(?:ed)?|not detected|b[dqr]l|b?lo[dq]|[mr]?dl|rl|pql|trace|tr|u)"
_NUMBER = r"[-+−]?(?:\d[\d.,'’]*(?:\s\d{3}[\d.,]*)*|[.,]\d+)(?:e[-+−]?\d+)?"
_SIGN = r"(?:<=?|>=?|≤|≥|＜|＞)"
#: The data qualifiers of the US EPA. A U is a non-detect; an estimated (J), diluted (D) or similar value is a value.
_QUALIFIER = r"(?-i:[UJBDE]{1,3}[+-]?|[uj]{1,2})"
_UNIT = r"(?:[^\W\d_]|[%‰°])[\w%°/^.·⁻ -]*?"
_RESULT = re.compile(
    rf"(?P<word><?{_NON_DETECT}\s*(?=[(<≤＜\d]))?(?P<open>\()?\s*(?P<sign>{_SIGN})?\s*(?P<number>{_NUMBER})"
    rf"(?:\s*\(?(?P<first>{_QUALIFIER})\)?(?![\w/]))?(?:\s*(?P<unit>{_UNIT}))??"
    rf"(?:\s+\(?(?P<last>{_QUALIFIER}|n\.?d\.?)\)?)?\s*(?(open)\))",
    re.IGNORECASE,
)
_NO_LIMIT = re.compile(rf"(?:[<≤＜]\s*)?{_NON_DETECT}|[<≤＜]", re.IGNORECASE)
_BELOW = re.compile(rf"{_NO_LIMIT.pattern}|<=|-1|below|left|true|yes|y", re.IGNORECASE)
_ABOVE = {">", ">=", "≥", "1", "+1", "above", "right"}
_MEASURED = {"=", "0", "false", "no", "n", "detected", *MISSING}


_YES = ("1", "1.0", "-1", "true", "t", "yes", "y", "x", "keep")
_NO = ("", "0", "0.0", "false", "f", "no", "n")


class Results(NamedTuple):
    """Each value, and -1 or 1 where the truth is below or above it. A non-detect with no limit is NaN and -1."""

    values: list[float]
    sides: list[int]
    unit: str


class _Parts(NamedTuple):
    number: str
    side: int = 0
    unit: str = ""


def _is_non_detect(qualifier: str | None) -> bool:
    return bool(qualifier and re.search("u|^n", qualifier, re.IGNORECASE))


def _parts(text: str) -> _Parts:
    """A result taken apart. Text of no known form is left whole, for the reader of numbers to take or to refuse."""
    clean = text.strip().strip("\ufeff\u200b")
    if _NO_LIMIT.fullmatch(clean):
        return _Parts("", -1)
    match = _RESULT.fullmatch(clean)
    # To an accountant (12) is negative, and to a laboratory it is doubtful.
    if match is None or (match["open"] and not (match["word"] or match["sign"])):
        return _Parts(text)
    unit = match["unit"] or ""
    side = 0
    if _NO_LIMIT.fullmatch(unit):
        unit = ""
        side = -1
    if match["word"] or _is_non_detect(match["first"]) or _is_non_detect(match["last"]):
        side = -1
    if match["sign"]:
        side = -1 if match["sign"][0] in "<≤＜" else 1
    return _Parts(match["number"], side, unit)


def _common_unit(parts: dict[str, _Parts], source: str) -> str:
    """The unit that every number has. A limit or a zero may go without it."""
    with_unit = [text for text, own in parts.items() if own.unit]
    if not with_unit:
        return ""
    first = with_unit[0]
    for text, own in parts.items():
        is_bare = not own.side and re.search(r"[1-9]", own.number) and own.number.strip().lower() not in MISSING
        if (own.unit or is_bare) and not are_same_unit(own.unit, parts[first].unit):
            raise InputError(
                f"{source} holds '{first.strip()[:40]}' and '{text.strip()[:40]}', which are not in the same unit; "
                "convert them to one, or leave plain numbers."
            )
    return parts[first].unit


def parse_results(texts: Sequence[str], source: str) -> Results:
    """The results in a column of text. ``source`` names the column in a refusal.

    >>> parse_results(["ND<0,5", "12 mg/L", "1,2 J mg/l", "≥ 200 mg/l", "BDL"], "Field 'lead'")
    Results(values=[0.5, 12.0, 1.2, 200.0, nan], sides=[-1, 0, 0, 1, -1], unit='mg/L')
    """
    parts = {text: _parts(text) for text in dict.fromkeys(texts)}
    numbers = dict(zip(parts, parse_numbers([own.number for own in parts.values()], source)))
    unit = _common_unit(parts, source)
    # No concentration is below zero, so a limit of 0 stands for one that was not written down.
    for text, own in parts.items():
        if own.side < 0 and numbers[text] == 0 and not re.search(_SIGN, text):
            numbers[text] = math.nan
    return Results([numbers[text] for text in texts], [parts[text].side for text in texts], unit)


def flag_side(text: str) -> int | None:
    """-1 for a flag that says below the limit, 1 for above, 0 for measured, and ``None`` for no known flag."""
    clean = text.strip().replace("−", "-")
    if clean.lower() in _MEASURED:
        return 0
    if clean.lower() in _ABOVE:
        return 1
    if _BELOW.fullmatch(clean):
        return -1
    if re.fullmatch(_QUALIFIER, clean):
        return -1 if _is_non_detect(clean) else 0
    return None


def parse_flags(texts: Sequence[str], source: str) -> list[int]:
    """The side of each flag in a column. True marks a non-detect."""
    sides = {}
    for text in dict.fromkeys(texts):
        side = flag_side(text)
        if side is None:
            raise InputError(
                f"{source} holds the flag '{text.strip()[:40]}'; use <, U or -1 for below the value, > or 1 for above "
                "it, and 0, J or nothing for a measurement."
            )
        sides[text] = side
    return [sides[text] for text in texts]


def parse_marks(texts: Sequence[str], source: str) -> list[bool]:
    """Whether each entry of a column says yes. An empty one says no.

    >>> parse_marks(["1", "", "Yes", "false", "x"], "keep")
    [True, False, True, False, True]
    """
    words = [text.strip().lower() for text in texts]
    if unknown := next((word for word in words if word not in _YES and word not in _NO), None):
        raise InputError(f"{source} holds '{unknown[:40]}', which is neither yes nor no; write 1 or 0.")
    return [word in _YES for word in words]
