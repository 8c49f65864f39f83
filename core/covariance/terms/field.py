"""The spatial field that every model has, and that the regions deform."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, Points
from ...families import FAMILIES, Family
from ...matern import Covariance
from ..kernels import stretch_matrix
from ..locations import Locations
from ..term import RANGE, RANGE_ALONG, VARIANCE, Parameter, Term, Values, log_range

#: One of the two numbers of :func:`stretch_matrix`. The ratio of ranges is at most e^2.5 along either pair of axes.
STRETCH = Parameter(0.0, 0.7, -2.5, 2.5)
#: The deformation's share of the squared distance. Beyond a half, its uneven stretch beside a border would show.
_STRENGTH = Parameter(0.2, 0.2, 0.0, 0.5)
_NO_STRENGTH = 0.005


@dataclass(frozen=True, eq=False)
class SpatialField(Term):
    """σ(s)·σ(t)·ρ(√(d′²/a² + u²/b²)). If it ``has_kernels``, the deformed space gives only the share ``strength`` of
    the squared distance, and the local kernels the rest."""

    #: The name of its family.
    notation: str = "Mat"
    has_lag: bool = False
    has_kernels: bool = False
    #: Whether the strength stays as it is, as under a deformation that many fields share.
    holds_strength: bool = False
    #: Whether stations are moved, in further dimensions.
    has_moves: bool = False

    kind = "field"
    title = "The spatial field"
    is_structure = True

    @property
    def family(self) -> Family:  # type: ignore[override]
        """Its correlation function."""
        return FAMILIES[self.notation]

    def values_from(self, matern: Covariance) -> Values:
        return {VARIANCE: math.log(matern.variance), RANGE: math.log(matern.range)}

    def log_factor(self, at: Locations) -> FloatArray | None:
        return at.log_sill

    def kernel_weight(self, values: Values) -> float:
        return (1 - values["strength"]) * math.exp(-2 * values[RANGE])

    def priors(self) -> dict[str, Parameter]:
        priors = {}
        if self.has_kernels and not self.holds_strength:
            priors["strength"] = _STRENGTH
        if self.has_lag:
            priors[RANGE_ALONG] = log_range(0.0)
        return priors

    def coordinates(self, at: Locations) -> list[Points]:
        sets = [at.deformed, at.lag] if self.has_lag else [at.deformed]
        if self.has_moves:
            sets.append(0 * at.lag if at.moves is None else at.moves)
        return sets

    def weights(self, values: Values) -> FloatArray:
        on_map = math.exp(-2 * values[RANGE])
        weights = [on_map * values["strength"] if self.has_kernels else on_map]
        if self.has_lag:
            weights.append(np.exp(-2 * values[RANGE_ALONG]))
        if self.has_moves:
            weights.append(on_map)
        return np.array(weights)

    @property
    def axis_stretch(self) -> float:
        """Its range on the map over that along the axis."""
        return math.exp(self.values[RANGE] - self.values[RANGE_ALONG])

    @property
    def is_undeformed(self) -> bool:
        """Whether the deformed space has no visible share."""
        return self.strength < _NO_STRENGTH

    @property
    def strength(self) -> float:
        """The deformation's share of the squared distance."""
        return self.values["strength"] if self.has_kernels else 1.0


@dataclass(frozen=True, eq=False)
class StretchedField(SpatialField):
    """The spatial field while an anisotropy is tried. One that is kept goes into the frame, or into a region's kernel.

    ``on_globe``, the one anisotropy is a stretch of the polar axis.
    """

    on_globe: bool = False

    def priors(self) -> dict[str, Parameter]:
        return dict.fromkeys(["polar"] if self.on_globe else ["stretch", "slant"], STRETCH)

    def coordinates(self, at: Locations) -> list[Points]:
        return np.hsplit(at.on_map, [2 if self.on_globe else 1])

    def weights(self, values: Values) -> FloatArray:
        on_map = math.exp(-2 * values[RANGE])
        if self.on_globe:
            return on_map * np.exp([-values["polar"], values["polar"]])
        return on_map * stretch_matrix(2 * np.array([values["stretch"], values["slant"]]))

    @property
    def stretch(self) -> FloatArray:
        """Its one or two numbers."""
        return np.array([self.values[name] for name in self.priors()])
