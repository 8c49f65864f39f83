"""The bounds that the values themselves show. The evidence is counted in places, not in rows."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..geometry.traces import is_traced
from .observations import HAIR_BEYOND
from .sites import place_numbers
from .transform import BINARY, Transform

#: A least or greatest value is a bound if this share of the places, and this many, lie on it.
_PILE_SHARE, _PILE = 0.1, 5
#: Shares and percentages end at these. There fewer places will do, if they are this many times as many as those at
#: each of the next few values.
_WHOLES, _PILE_ON_A_WHOLE, _TIMES_THE_NEXT, _NEXT_VALUES = (1.0, 100.0), 4, 2.5, 5


def _is_piled(end: float, points: Points, values: FloatArray, measured: IntArray) -> bool:
    """Whether many places have this value, and not just as the points of a contour have."""
    rows = measured[values[measured] == end]
    if len(rows) < _PILE_ON_A_WHOLE or is_traced(points, rows):
        return False
    places = place_numbers(points)
    count = len(np.unique(places[rows]))
    if count >= max(_PILE_SHARE * (places.max() + 1), _PILE):
        return True
    if end not in _WHOLES or end != values.max() or values.min() < 0:
        return False
    next_counts = np.unique(values[values < end], return_counts=True)[1][-_NEXT_VALUES:]
    return bool(count >= max(_PILE_ON_A_WHOLE, _TIMES_THE_NEXT * next_counts.mean()))


def _are_shares(points: Points, values: FloatArray, measured: IntArray) -> bool:
    """Whether values that pile on zero also end on 1 or 100, at more than one place."""
    most = values.max()
    if values.min() != 0 or most not in _WHOLES or not _is_piled(0.0, points, values, measured):
        return False
    return bool(place_numbers(points[values == most]).any())


def _found_bounds(points: Points, values: FloatArray, censored: IntArray) -> tuple[float, float]:
    least = float(values.min())
    most = float(values.max())
    measured = np.flatnonzero(censored == 0)
    if least == 0 and most in _WHOLES and not censored.any() and np.isin(values, (least, most)).all():
        return least, most
    lower = 0.0 if least >= 0 else -math.inf
    if least != 0 and _is_piled(least, points, values, measured):
        lower = least
    if _is_piled(most, points, values, measured) or _are_shares(points, values, measured):
        return lower, most
    return lower, math.inf


def with_bounds(
    transform: Transform, given: Sequence[float | None], points: Points, values: FloatArray, censored: IntArray
) -> Transform:
    """The transform within the ``given`` bounds. The automatic one takes those that are not given from the values."""
    found = _found_bounds(points, values, censored) if transform.name == "auto" else (-math.inf, math.inf)
    lower, upper = (own if users is None else float(users) for own, users in zip(found, given))
    if not censored.any() and np.isin(values, (lower, upper)).all():
        return Transform(BINARY, None, lower, upper)
    return replace(transform, lower=lower, upper=upper)


def stray_negatives(values: FloatArray) -> int:
    """How many values are negative, if they are so few and so slight that an instrument's noise would explain them."""
    negative = values[values < 0]
    is_slight = -negative.min(initial=0) < HAIR_BEYOND * np.ptp(np.quantile(values, [0.1, 0.9]))
    return len(negative) if is_slight and len(negative) < _PILE_SHARE * len(values) else 0
