"""The terms of breaklines. A location's loadings z fall off exponentially with its distances to the lines."""

from __future__ import annotations

import numpy as np

from ...arrays import FloatArray, Points
from ..locations import Locations
from ..term import VARIANCE, Parameter, Term, log_range, log_variance

#: The kind of the feature that gives z.
BREAKLINES = "breaklines"


class Creases(Term):
    """σ₅²·zᵢᵀzⱼ·ρ(d/a₅). That is continuous, and has a crease on each line."""

    kind = "creases"
    title = "Creases along the breaklines"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(2.0), "range": log_range(3.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map]

    def loadings(self, at: Locations) -> FloatArray:
        return at.features[BREAKLINES]


class BetweenLines(Term):
    """σ₆²·qᵢ·qⱼ·ρ(d/a₆), with q = Π(1 − z). The lines hold this field to zero, as a river holds a water table."""

    kind = "between"
    title = "A field that is zero on the breaklines"

    def priors(self) -> dict[str, Parameter]:
        return {VARIANCE: log_variance(0.0), "range": log_range(0.0)}

    def coordinates(self, at: Locations) -> list[Points]:
        return [at.on_map]

    def loadings(self, at: Locations) -> FloatArray:
        return np.prod(1 - at.features[BREAKLINES], axis=1, keepdims=True)
