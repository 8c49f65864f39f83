"""The structures of a variogram that a user gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...arrays import FloatArray, Points
from ...families import Family, family_named
from ...frame import Anisotropy
from ...matern import Covariance
from ..locations import Locations
from ..term import VARIANCE, Parameter, Term, Values
from .main import MainTerm

#: The azimuth is in radians, and the ratio that of the longer range to the shorter.
AZIMUTH, LOG_RATIO = "azimuth", "log ratio"
_TURNING = {AZIMUTH: Parameter(0.0, 100.0, -10.0, 10.0), LOG_RATIO: Parameter(0.0, 1.5, 0.0, 6.0)}
#: A structure's range is expected to be this many times that of the one before it in the text.
_LONGER = 4.0


@dataclass(frozen=True, eq=False)
class Turned(Term):
    """A term with an anisotropy on the map, whose ``free`` numbers are estimated. ``to_map`` undoes the frame's own."""

    to_map: FloatArray = field(default_factory=lambda: np.eye(2))
    free: tuple[str, ...] = ()

    def priors(self) -> dict[str, Parameter]:
        return {name: _TURNING[name] for name in self.free}

    def coordinates(self, at: Locations) -> list[Points]:
        return np.hsplit(at.on_map, 2)

    def weights(self, values: Values) -> FloatArray:
        across = np.array([math.cos(values[AZIMUTH]), -math.sin(values[AZIMUTH])])
        squares = np.eye(2) + math.expm1(2 * values[LOG_RATIO]) * np.outer(across, across)
        return self.to_map @ squares @ self.to_map.T

    @property
    def anisotropy(self) -> Anisotropy:
        """The one that it has."""
        return Anisotropy(math.degrees(self.values[AZIMUTH]) % 180, math.exp(self.values[LOG_RATIO]))


@dataclass(frozen=True, eq=False)
class TurnedMain(Turned, MainTerm):
    """The main term while its anisotropy is estimated. That then goes into the frame."""


@dataclass(frozen=True, eq=False)
class NestedStructure(Turned):
    """σₖ²·ρₖ(d/aₖ), which stands so many ``places`` after the main structure in the text. No region changes it.

    A ``kappa``, ``held_variance`` or ``held_range`` of zero is estimated. Without an azimuth among its values, it has
    the main term's anisotropy.
    """

    places: int = 1
    notation: str = "Mat"
    kappa: float = 0.0
    held_variance: float = 0.0
    held_range: float = 0.0

    kind = "nested structure"

    @property
    def name(self) -> str:
        return f"{self.kind} {self.places}"

    @property
    def title(self) -> str:  # type: ignore[override]
        """For the report."""
        return f"A nested {self.family.title} structure"

    @property
    def family(self) -> Family:  # type: ignore[override]
        """Its correlation function."""
        return family_named(self.notation, self.kappa)

    def priors(self) -> dict[str, Parameter]:
        priors = super().priors()
        if not self.held_variance:
            priors[VARIANCE] = Parameter(0.0, 2.5, -14.0, 14.0)
        if not self.held_range:
            priors["range"] = Parameter(self.places * math.log(_LONGER), 2.0, -12.0, 12.0)
        return priors

    def beside(self, values: Values, main: Covariance) -> Values:
        held = {VARIANCE: self.held_variance / main.variance, "range": self.held_range / main.range}
        return {**values, **{name: math.log(share) for name, share in held.items() if share}}

    def coordinates(self, at: Locations) -> list[Points]:
        return super().coordinates(at) if AZIMUTH in self.values else [at.on_map]

    def weights(self, values: Values) -> FloatArray:
        weight = np.exp([-2 * values.get("range", 0.0)])
        return weight * super().weights(values) if AZIMUTH in values else weight
