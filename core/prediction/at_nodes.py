"""What the totals need of a model at their nodes: its distributions, and its realisations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..data.distribution import Distribution
from ..data.laws import Law
from ..monitor import Monitor
from .conditions import transform_in
from .predictor import NORMAL_AND_NOISE, Predictor
from .simulation import one_by_one

#: A realisation's values, and whether most measurements would be off their lower bound there.
Draw = tuple[FloatArray, BoolArray]


class AtNodes(Protocol):
    """The ``law`` of the expected measurement, and its ``own`` law before the sd was widened.

    A widening is a margin of safety for intervals. Taken as the field's spread, it would put too much ground beyond any
    high or low threshold.
    """

    @property
    def law(self) -> Law: ...

    @property
    def own(self) -> Law: ...

    @property
    def is_measured(self) -> bool:
        """Whether the data are values of this very field. If not, they cannot show the shape of its distribution."""

    def draws(self, rows: IntArray, count: int, seed: int | None, monitor: Monitor) -> Iterator[Draw]:
        """So many realisations at the nodes in these rows."""


class KrigedAtNodes:
    """A kriged field at usable places, with their ``table`` of conditions."""

    is_measured = True

    def __init__(self, predictor: Predictor, xy: Points, table: FloatArray, monitor: Monitor) -> None:
        self._predictor, self._xy, self._table = predictor, xy, table
        self._transform = transform_in(table, predictor.fitted.space)
        self._normal = mean, sd, noise = predictor.from_table(xy, table, False, NORMAL_AND_NOISE, monitor.still())
        widening = max(predictor.fitted.widening, 1)
        self.law = Distribution(self._transform, mean, sd, noise)
        self.own = Distribution(self._transform, mean, sd / widening, noise / widening)

    def draws(self, rows: IntArray, count: int, seed: int | None, monitor: Monitor) -> Iterator[Draw]:
        """The size of the errors is itself uncertain, and that does not average out over a polygon. So each
        realisation's departure from the map has a factor."""
        factors = np.exp(self._predictor.fitted.widening_sd * ndtri((np.arange(count) + 0.5) / count))
        law, mean, floor = self.law.take(rows), self._normal[0][rows], self._transform.take(rows).ends[0]
        xy, table = self._xy[rows], self._table[rows]
        for number, hidden in enumerate(one_by_one(self._predictor, xy, table, count, seed, False, monitor)):
            own = mean + factors[number] * (hidden - mean)
            yield law.values_at(own), own > floor
