"""Terms of the station effects. Their ranges are measured by the distance between stations."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...arrays import Points
from ...families import MATERN, Family, MaternOf
from ..locations import Locations
from ..term import RANGE, Parameter, Term


@dataclass(frozen=True, eq=False)
class BySpacing(Term):
    """A term whose range has a prior in units of the ``spacing`` between stations.

    They cannot tell one range below their spacing from another. A prior relative to the spatial field's range would let
    the term shrink with that one, to a needle at each station. A ``smoothness`` of zero stands for the model's.
    """

    spacing: float = 1.0
    smoothness: float = 0.0

    @property
    def family(self) -> Family:  # type: ignore[override]
        return MaternOf(self.smoothness) if self.smoothness else MATERN

    def log_range(self, centre: float, sd: float, low: float, high: float) -> Parameter:
        """The prior on its log range, from one on the logarithm of its range over the spacing."""
        unit = math.log(self.spacing)
        return Parameter(unit + centre, sd, unit + low, unit + high)


@dataclass(frozen=True, eq=False)
class AroundStations(BySpacing):
    """A station's own level belongs to the ground around it, with the correlation (1 + d/a)·exp(−d/a).

    That is flat at the station, and 5% at 4.7·a. The prior has the next station there, and close pairs may shorten it.
    """

    smoothness: float = 1.5

    def priors(self) -> dict[str, Parameter]:
        return {RANGE: self.log_range(-math.log(4.7), 1.0, -8.0, 0.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map]
