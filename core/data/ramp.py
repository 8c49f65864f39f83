"""The values at which a map's colours change."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray

#: The ramp leaves out this share of the cells at each end.
_CUT = 0.005
#: A map is skewed if its median lies nearer to an end of the ramp than this share of it.
_SKEWED = 0.3
_NEAREST_TO_AN_END = 0.002
#: A stop may move by this share of the way to the next, to become a round number.
_LEEWAY = 0.25


def colour_stops(cells: FloatArray, count: int = 5) -> list[float]:
    """Rising, round values for evenly spaced colours; none if the cells do not vary.

    The stops of a skewed map are evenly spaced under the transform that evens it out: at the share t of the colours
    they lie (exp(k·t) − 1) / (exp(k) − 1) of the way from its low end to its high one, where k gives the median cell
    the middle colour.

    >>> colour_stops(np.linspace(0, 80, 999)), colour_stops(np.geomspace(1, 10_000, 999))
    ([0.0, 20.0, 40.0, 60.0, 80.0], [0.0, 10.0, 100.0, 1000.0, 10000.0])
    """
    cells = cells[np.isfinite(cells)]
    if not len(cells):
        return []
    low, high = np.quantile(cells, [_CUT, 1 - _CUT]).tolist()
    if not high > low:
        return []
    # Cells that pile on a bound, as dry ones do, have one colour whatever the stops.
    inner = cells[(cells > low) & (cells < high)]
    middle = (float(np.median(inner)) - low) / (high - low) if len(inner) else 0.5
    shares = np.linspace(0, 1, count)
    if min(middle, 1 - middle) < _SKEWED:
        middle = min(max(middle, _NEAREST_TO_AN_END), 1 - _NEAREST_TO_AN_END)
        steepness = 2 * math.log((1 - middle) / middle)
        shares = np.expm1(steepness * shares) / math.expm1(steepness)
    stops = low + (high - low) * shares
    gaps = np.diff(stops)
    leeways = _LEEWAY * np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
    return [_roundest(stop, leeway) for stop, leeway in zip(stops.tolist(), leeways.tolist())]


def _roundest(value: float, leeway: float) -> float:
    """The nearest multiple of the largest step, of 1 or 5 times a power of ten, that has one within the leeway."""
    power = math.ceil(math.log10(leeway)) + 2
    while True:
        for digit in (10, 5):
            rounded = float(f"{digit * round(value / (digit * 10.0**power))}e{power}")
            if abs(rounded - value) <= leeway:
                return rounded
        power -= 1
