"""Terms that last at the stations. Their ranges are measured by the distance between stations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, Points
from ...families import MATERN, Family, MaternOf
from ...matern import Covariance
from ..locations import Locations
from ..term import Parameter, Term, Values

#: The logarithm of the range over the distance between stations.
FADING = "fading"


@dataclass(frozen=True, eq=False)
class BySpacing(Term):
    """A term whose range is estimated as its ``fading``, from stations that are a ``spacing`` apart.

    They cannot tell one range below their spacing from another. A prior beside the main range would let the term shrink
    with that one, to a needle at each station. A ``smoothness`` of zero stands for the model's.
    """

    spacing: float = 1.0
    smoothness: float = 0.0

    @property
    def family(self) -> Family:  # type: ignore[override]
        return MaternOf(self.smoothness) if self.smoothness else MATERN

    def beside(self, values: Values, main: Covariance) -> Values:
        return {**values, "range": values[FADING] + math.log(self.spacing / main.range)}

    def weights(self, values: Values) -> FloatArray:
        return np.exp([-2 * values.get("range", values[FADING])])


@dataclass(frozen=True, eq=False)
class AroundStations(BySpacing):
    """A station's own level belongs to the ground around it, with the correlation (1 + d/a)·exp(−d/a).

    That is flat at the station, and 5% at 4.7·a. The prior has the next station there, and close pairs may shorten it.
    """

    smoothness: float = 1.5

    def priors(self) -> dict[str, Parameter]:
        return {FADING: Parameter(-math.log(4.7), 1.0, -8.0, 0.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map]
