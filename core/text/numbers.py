"""Numbers in text, as spreadsheets and CSV files hold them. What could be read in two ways is refused."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from ..errors import InputError, NotANumberError

#: What stands for no value: in statistics, for a place that was not sampled or analysed, and in a spreadsheet.
MISSING = {
    *("", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "missing", "no data", "-", "--", "---", "–", "—", "."),
    *("ns", "n.s.", "n/s", "not sampled", "no sample", "nm", "n.m.", "not measured", "not analysed", "not analyzed"),
    *("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!", "#nv", "#wert!", "#valeur!", "#¡valor!"),
}
_INFINITE = re.compile(r"[+-]?inf(inity)?")
_SPACED = re.compile(r"[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
#: One mark before exactly three digits, which may be a decimal mark or a thousands separator.
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def parse_numbers(texts: Sequence[str], source: str) -> list[float]:
    """The numbers in a column of text, with NaN for missing ones. ``source`` names the column in a refusal.

    >>> parse_numbers([" 12,5", "1,250", "NA"], "Field 'rain'")
    [12.5, 1.25, nan]
    """
    numbers: dict[str, float] = {}
    doubtful: dict[str, list[str]] = {".": [], ",": []}
    decimal_marks: set[str] = set()
    for original in dict.fromkeys(texts):
        text = original.strip().strip("\ufeff\u200b").lower().replace("−", "-")
        if _SPACED.fullmatch(text):
            text = re.sub(r"[\s'’]", "", text)
        if text in MISSING or _INFINITE.fullmatch(text):
            numbers[original] = math.nan
        elif _PLAIN.fullmatch(text):
            numbers[original] = float(text.replace(",", "."))
            if match := _DOUBTFUL.fullmatch(text):
                doubtful[match[1]].append(original)
            else:
                decimal_marks.update(set(text) & {".", ","})
        elif mark := next((mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(text)), ""):
            numbers[original] = float(text.replace(".,".replace(mark, ""), "").replace(",", "."))
            decimal_marks.add(mark)
        else:
            raise NotANumberError(
                f"{source} holds '{original[:40]}', which is not a number; replace it with one, or leave it empty."
            )

    # A doubtful mark is a decimal one only if the rest of the column says so. A dot also is where nothing says
    # otherwise, as whole numbers in the hundreds beside 1.234 would.
    hundreds = not decimal_marks and any(abs(number) >= 100 and number.is_integer() for number in numbers.values())
    small = all(abs(numbers[text]) < 100 for text in doubtful["."])
    unsettled = []
    if decimal_marks != {","}:
        unsettled += doubtful[","]
    if "," in decimal_marks or (hundreds and small):
        unsettled += doubtful["."]
    if unsettled:
        raise InputError(
            f"{source} holds '{unsettled[0].strip()}', which is ambiguous, since the mark could be decimal or separate "
            "thousands; convert the field to numbers first."
        )
    return [numbers[text] for text in texts]
