"""The nugget."""

from __future__ import annotations

import math

from ...arrays import FloatArray
from ...matern import Covariance
from ..locations import Locations
from ..term import VARIANCE, Term, Values

#: Stands for the logarithm of zero, which no file can hold. Its exponential is zero too.
_LOG_OF_ZERO = -1000.0


class Nugget(Term):
    """τ(s): noise, which no two measurements share."""

    kind = "nugget"
    title = "The nugget"
    is_noise = True

    def values_from(self, matern: Covariance) -> Values:
        return {VARIANCE: math.log(matern.nugget) if matern.nugget else _LOG_OF_ZERO}

    def log_factor(self, at: Locations) -> FloatArray | None:
        return at.log_nugget

    def sds(self, at: Locations) -> FloatArray:
        """It averages out over a polygon."""
        return super().sds(at) if at.axes is None else super().sds(at) * ~at.axes.any(axis=(1, 2))
