"""A cycle in time: a few harmonics, whose coefficients are fields on the map.

Each term's correlation along the axis is Σₕ wₕ·cos(2π·h·u / period), with shares wₕ that sum to one.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...arrays import FloatArray, Points
from ..locations import Locations
from ..term import VARIANCE, Parameter, Term, Waves, log_range, log_variance, waves_at


@dataclass(frozen=True, eq=False)
class Cycle(Term):
    """The ``period`` is on the model's axis. The harmonics' shares are in proportion to their ``powers``."""

    period: float = 1.0
    powers: FloatArray = field(default_factory=lambda: np.ones(1))

    #: Unless more is known, a harmonic's power falls with this power of its number.
    decay: ClassVar[int] = 2

    @classmethod
    def of(cls, period: float, harmonics: int) -> Cycle:
        """With so many harmonics."""
        return cls(period=period, powers=np.arange(1.0, harmonics + 1) ** -cls.decay)

    @property
    def name(self) -> str:
        return f"{self.kind} {self.period:.9g}"

    @property
    def waves(self) -> Waves:
        shares = (self.powers / self.powers.sum()).tolist()
        return {number / self.period: share for number, share in enumerate(shares, 1)}

    def loadings(self, at: Locations) -> FloatArray:
        return np.hstack([share**0.5 * waves_at(frequency, at.lag) for frequency, share in self.waves.items()])


class CommonCycle(Cycle):
    """A cycle that is the same at all places. It is usually large, and nearly a sine."""

    kind = "common cycle"
    title = "A cycle common to all places"
    decay = 4

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-0.5)}


class CycleField(Cycle):
    """How its shape and size vary smoothly in space."""

    kind = "cycle field"
    title = "How the cycle varies on the map"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-1.5), "range": log_range(0.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map]


class StationCycles(Cycle):
    """What each station has of it alone. A pumped well's can be far larger than its neighbour's."""

    kind = "station cycles"
    title = "Each station's own part of the cycle"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(-3.0)}

    def groups(self, at: Locations) -> Points:
        return at.points
