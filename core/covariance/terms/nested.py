"""The structures of a variogram that a user gives."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ...arrays import FloatArray, Points
from ...families import Family, family_named
from ...frame import Anisotropy
from ..locations import Locations
from ..term import RANGE, VARIANCE, Parameter, Term, Values, log_variance
from .field import SpatialField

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
        return math.exp(-2 * values[RANGE]) * self.to_map @ squares @ self.to_map.T

    @property
    def anisotropy(self) -> Anisotropy:
        """The term's anisotropy."""
        return Anisotropy(math.degrees(self.values[AZIMUTH]) % 180, math.exp(self.values[LOG_RATIO]))


@dataclass(frozen=True, eq=False)
class TurnedField(Turned, SpatialField):
    """The spatial field while its anisotropy is estimated. That then goes into the frame."""


@dataclass(frozen=True, eq=False)
class NestedStructure(Turned):
    """σₖ²·ρₖ(d/aₖ), which stands so many ``places`` after the main structure in the text. No region changes it.

    A ``kappa`` of zero is estimated, and so are its variance and its range unless they are ``held``. Without an azimuth
    among its values, it has the spatial field's anisotropy.
    """

    places: int = 1
    notation: str = "Mat"
    kappa: float = 0.0
    held: tuple[str, ...] = ()

    kind = "nested structure"
    is_structure = True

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
        own = {VARIANCE: log_variance(0.0), RANGE: Parameter(self.places * math.log(_LONGER), 2.0, -12.0, 12.0, RANGE)}
        return {**super().priors(), **{name: prior for name, prior in own.items() if name not in self.held}}

    def coordinates(self, at: Locations) -> list[Points]:
        return super().coordinates(at) if AZIMUTH in self.values else [at.on_map]

    def weights(self, values: Values) -> FloatArray:
        return super().weights(values) if AZIMUTH in values else np.exp([-2 * values[RANGE]])
