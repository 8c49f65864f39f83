"""A second scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, Points
from ..kernels import stretch_matrix
from ..locations import Locations
from ..term import RANGE, VARIANCE, Parameter, Term, Values
from .field import STRETCH


@dataclass(frozen=True, eq=False)
class SecondScale(Term):
    """σ₂²·ρ(d/a₂), perhaps with an anisotropy of its own. No region changes it."""

    is_anisotropic: bool = False
    #: Whether its variance stays as it is, once it has been shrunk.
    holds_variance: bool = False

    kind = "second scale"
    title = "A second scale"
    is_structure = True

    def priors(self) -> dict[str, Parameter]:
        priors = {} if self.holds_variance else {VARIANCE: Parameter(0.0, 2.5, -9.0, 6.0, VARIANCE)}
        priors[RANGE] = Parameter(0.0, 2.5, -7.0, 7.0, RANGE)
        return {**priors, "stretch": STRETCH, "slant": STRETCH} if self.is_anisotropic else priors

    def coordinates(self, at: Locations) -> list[Points]:
        return np.hsplit(at.on_map, 2) if self.is_anisotropic else [at.on_map]

    def weights(self, values: Values) -> FloatArray:
        weight = np.exp([-2 * values[RANGE]])
        if self.is_anisotropic:
            return weight * stretch_matrix(2 * np.array([values["stretch"], values["slant"]]))
        return weight
