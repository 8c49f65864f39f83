"""Depths that are written as intervals, such as 0-16 or 60+."""

from __future__ import annotations

import re
from typing import Any

_NUMBER = r"[-−]?\d+(?:[.,]\d+)?"
_INTERVAL = re.compile(
    rf"(?P<top>{_NUMBER})\s*(?P<unit>[a-z]*?)\s*(?:[-–—]|\.\.|to\b)\s*(?P<bottom>{_NUMBER})\+?\s*(?P<last>[a-z]*)",
    re.IGNORECASE,
)
_OPEN = re.compile(rf"(?:>\s*(?P<above>{_NUMBER})|(?P<top>{_NUMBER})\s*\+)\s*(?P<unit>[a-z]*)", re.IGNORECASE)


def parse_intervals(column: list[Any]) -> tuple[list[Any], list[Any]] | None:
    """The tops and the bottoms, still as text, or ``None`` if the column holds no interval.

    >>> parse_intervals(["0-16", "16 to 60 cm", "60+", "5"])
    (['0', '16 cm', '60', '5'], ['16', '60 cm', None, '5'])
    """
    ends: dict[Any, tuple[Any, Any]] = {}
    for text in {each for each in column if isinstance(each, str)}:
        match = _INTERVAL.fullmatch(text.strip())
        # 1e-05 is a number.
        if match and match["unit"].lower() != "e":
            top = f"{match['top']} {match['unit'] or match['last']}"
            ends[text] = (top.strip(), f"{match['bottom']} {match['last'] or match['unit']}".strip())
        elif match := _OPEN.fullmatch(text.strip()):
            ends[text] = (f"{match['top'] or match['above']} {match['unit']}".strip(), None)
    if all(bottom is None for _, bottom in ends.values()):
        return None
    pairs = [ends.get(each, (each, each)) if isinstance(each, str) else (each, each) for each in column]
    return [top for top, _ in pairs], [bottom for _, bottom in pairs]
