"""The empirical variogram: half the mean squared difference of the pairs in each class of distance (Matheron, 1962)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..geometry.trees import build_tree

#: So many points show what share of all pairs is near. The second number is the most that take part.
_COUNTED, _MOST_POINTS = 2000, 300_000
#: A distance on the edge of a class, but for rounding, belongs to the nearer one.
_ROUNDING = 1e-12
#: A factor between a model and the dots that is plainly bad, if the dots rest on so many pairs.
PLAINLY_BAD, _ENOUGH_PAIRS = 2.0, 30
_FIRST_LAGS = 3


@dataclass(frozen=True, eq=False)
class Lags:
    """For each class that has pairs: their mean ``distance``, their ``semivariance``, and the number of ``pairs``.

    ``points`` says how many points took part. Of very many, that is a random sample.
    """

    distance: FloatArray
    semivariance: FloatArray
    pairs: IntArray
    points: int


def _affordable(places: Points, cutoff: float, most_pairs: int) -> int:
    """How many of the first places have about so many pairs within the cutoff."""
    if len(places) ** 2 <= 2 * most_pairs:
        return len(places)
    tree = build_tree(places[:_COUNTED])
    share = (tree.count_neighbors(tree, cutoff) - tree.n + 2) / tree.n**2
    return min(len(places), int(math.sqrt(2 * most_pairs / share)), _MOST_POINTS)


class NearPairs:
    """All pairs within the ``cutoff``, among as many of the first places as give about ``most_pairs``.

    So the places should be in random order.
    """

    def __init__(self, places: Points, values: FloatArray, cutoff: float, most_pairs: int) -> None:
        self.cutoff = cutoff
        self.points = _affordable(places, cutoff, most_pairs)
        first, second = build_tree(places[: self.points]).query_pairs(cutoff * (1 + _ROUNDING), output_type="ndarray").T
        self._steps = [axis[second] - axis[first] for axis in places.T]
        self._distances = np.sqrt(sum(step**2 for step in self._steps))
        self._halves = (values[second] - values[first]) ** 2 / 2

    @property
    def is_empty(self) -> bool:
        """Whether there is no such pair."""
        return not len(self._distances)

    def _towards(self, azimuth: float, tolerance: float) -> BoolArray:
        east, north = self._steps
        along = np.abs(east * math.sin(math.radians(azimuth)) + north * math.cos(math.radians(azimuth)))
        return along >= self._distances * (math.cos(math.radians(tolerance)) - _ROUNDING)

    def lags(self, width: float, azimuth: float | None = None, tolerance: float = 22.5) -> Lags:
        """In classes of this width, of all pairs or of those within the ``tolerance`` of a direction."""
        used = slice(None) if azimuth is None else self._towards(azimuth, tolerance)
        distances = self._distances[used]
        classes = (distances / width * (1 - 2 * _ROUNDING)).astype(np.int64)
        pairs = np.bincount(classes)
        is_filled = pairs > 0
        distance, semivariance = (
            np.bincount(classes, column)[is_filled] / pairs[is_filled] for column in (distances, self._halves[used])
        )
        return Lags(distance, semivariance, pairs[is_filled], self.points)

    def on_a_map(self, cells_out: int) -> tuple[FloatArray, IntArray]:
        """The semivariance and the number of pairs for each step east and north, in a square of cells with north up.

        It reaches so many cells beyond its middle one.
        """
        side = 2 * cells_out + 1
        east, north = (np.rint(step / self.cutoff * cells_out).astype(np.int64) for step in self._steps)
        cells = (cells_out - north) * side + cells_out + east
        # A pair is a step in either direction.
        sums, pairs = (np.bincount(cells, weights, side**2) for weights in (self._halves, None))
        sums = sums + sums[::-1]
        pairs = pairs + pairs[::-1]
        return (sums / pairs.clip(1)).reshape(side, side), pairs.reshape(side, side)


def misfit(observed: FloatArray, expected: FloatArray, pairs: IntArray) -> float:
    """The usual factor by which a model is above the dots, or 1 / that by which it is below.

    It is the worse of the median over the first few lags, on which kriging rests, and that over all.
    """
    is_used = (pairs >= _ENOUGH_PAIRS) & (observed > 0) & (expected > 0)
    if is_used.sum() < _FIRST_LAGS:
        return 1.0
    logs = np.log(expected[is_used] / observed[is_used])
    return math.exp(max(float(np.median(logs[:_FIRST_LAGS])), float(np.median(logs)), key=abs))


def misfit_warning(factor: float, subject: str) -> str:
    """A sentence, if the factor is plainly bad."""
    if 1 / PLAINLY_BAD < factor < PLAINLY_BAD:
        return ""
    how = f"{factor:,.1f} times too high" if factor > 1 else f"{1 / factor:,.1f} times too low"
    return (
        f"{subject} fits the data badly: its semivariance is {how}. Check any numbers that you gave, and the "
        "scale that they are on. Otherwise look for a trend, for outliers, or for clusters in unusual ground."
    )
