"""The points of the compass."""

from __future__ import annotations

import math
import re
from typing import Any

_POINTS = ("n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw")
_NO_DIRECTION = ("calm", "vrb", "var", "variable")


def compass_degrees(value: Any) -> Any:
    """The degrees of a compass word, or of a bearing such as N45E. NaN for a calm, and anything else as it is.

    >>> [compass_degrees(each) for each in ("NNE", "south-west", "S 30° W", "12")]
    [22.5, 225.0, 210.0, '12']
    """
    if not isinstance(value, str):
        return value
    text = re.sub(r"(?<=[nsew])(orth|outh|ast|est)(erly)?|[\s°]|(?<=[a-z])-", "", value.casefold())
    if text in _POINTS:
        return 22.5 * _POINTS.index(text)
    if match := re.fullmatch(r"([ns])(\d\d?\.?\d*)([ew])", text):
        from_north = float(match[2]) if match[1] == "n" else 180 - float(match[2])
        return from_north if match[3] == "e" else 360 - from_north
    return math.nan if text in _NO_DIRECTION else value
