"""The main term, which the regions deform. Its variance and range are the units of all the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, Points
from ..kernels import stretch_matrix
from ..locations import Locations
from ..term import RANGE_ALONG, Parameter, Term, Values, log_range

#: One of the two numbers of :func:`stretch_matrix`. The ratio of ranges is at most e^2.5 along either pair of axes.
STRETCH = Parameter(0.0, 0.7, -2.5, 2.5)
#: The deformation's share of the squared distance. Beyond a half, its uneven stretch beside a border would show.
_STRENGTH = Parameter(0.2, 0.2, 0.0, 0.5)
_NO_STRENGTH = 0.005


@dataclass(frozen=True, eq=False)
class MainTerm(Term):
    """σ(s)·σ(t)·ρ(√(d′²/a² + u²/b²)). If it ``has_kernels``, the deformed space gives only the share ``strength`` of
    the squared distance, and the local kernels the rest."""

    has_lag: bool = False
    has_kernels: bool = False
    #: Whether the strength stays as it is, as under a deformation that many fields share.
    holds_strength: bool = False
    #: Whether stations are moved, in further dimensions.
    has_moves: bool = False

    kind = "main"
    title = "The main term"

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
        weights = [values["strength"] if self.has_kernels else 1.0]
        if self.has_lag:
            weights.append(np.exp(-2 * values[RANGE_ALONG]))
        if self.has_moves:
            weights.append(1.0)
        return np.array(weights)

    @property
    def axis_stretch(self) -> float:
        """Its range on the map over that along the axis."""
        return float(np.exp(-self.current[RANGE_ALONG]))

    @property
    def is_undeformed(self) -> bool:
        """Whether the deformed space has no visible share."""
        return self.strength < _NO_STRENGTH

    @property
    def strength(self) -> float:
        """The deformation's share of the squared distance."""
        return self.current["strength"] if self.has_kernels else 1.0


@dataclass(frozen=True, eq=False)
class StretchedTerm(MainTerm):
    """The main term while an anisotropy is tried. One that is kept goes into the frame, or into a region's kernel.

    ``on_globe``, the one anisotropy is a stretch of the polar axis.
    """

    on_globe: bool = False

    def priors(self) -> dict[str, Parameter]:
        return dict.fromkeys(["polar"] if self.on_globe else ["stretch", "slant"], STRETCH)

    def coordinates(self, at: Locations) -> list[Points]:
        return np.hsplit(at.on_map, [2 if self.on_globe else 1])

    def weights(self, values: Values) -> FloatArray:
        if self.on_globe:
            return np.exp([-values["polar"], values["polar"]])
        return stretch_matrix(2 * np.array([values["stretch"], values["slant"]]))

    @property
    def stretch(self) -> FloatArray:
        """Its one or two numbers."""
        return np.array([self.current[name] for name in self.priors()])
