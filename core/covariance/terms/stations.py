"""What a station has to itself. It belongs to the ground around the station, and fades with distance."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, Points
from ...families import MaternOf
from ...matern import Covariance
from ..locations import Locations
from ..term import Parameter, Term, Values

#: The logarithm of the range over the distance between stations.
FADING = "fading"


@dataclass(frozen=True, eq=False)
class AroundStations(Term):
    """A term with the correlation exp(−d/a). Stations that are a ``spacing`` apart can show only that a is short.

    So its prior has the term fade, to 5%, by the next station. Stations that stand close together may shorten that.
    """

    spacing: float = 1.0

    family = MaternOf(0.5)

    def priors(self) -> dict[str, Parameter]:
        return {FADING: Parameter(-math.log(3), 1.0, -8.0, 0.0)}

    def beside(self, values: Values, main: Covariance) -> Values:
        return {**values, "range": values[FADING] + math.log(self.spacing / main.range)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map]

    def weights(self, values: Values) -> FloatArray:
        return np.exp([-2 * values.get("range", values[FADING])])
