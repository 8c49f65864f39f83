"""What a solver offers, whether it is exact or works by patches."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Callable, Protocol, TypeVar

import numpy as np

from ..arrays import FloatArray
from ..covariance.located import Located
from ..errors import InputError
from ..monitor import Monitor
from ..runtime.blas import product

T = TypeVar("T")

#: Added to the diagonal of every correlation matrix, so that coincident points never make it singular.
JITTER = 1e-10
#: Gives, at m targets, the kriged mean (m, c) of each of several sets of values.
Interpolator = Callable[[Located], FloatArray]


@dataclass(frozen=True)
class Wanted:
    """What a solver is asked for. A raster's results may be off by a small share of their sd, which is that of a
    measurement ``with_noise``. The kriged ``design`` is XᵀK⁻¹k, as ``exact`` writes it."""

    for_raster: bool = False
    with_noise: bool = False
    design: bool = False


EXACTLY = Wanted()


class JointSystem(Protocol):
    """One kriging system for some nearby targets, which says how their errors are correlated."""

    coefficient_covariance: FloatArray

    def factors(self, targets: Located) -> tuple[FloatArray, FloatArray]:
        """Matrices W and U such that the errors' covariance is the field's, less W·Wᵀ, plus U·C·Uᵀ.

        C is the covariance of the trend's coefficients.
        """


class Solver(Protocol):
    """A field conditioned on all the sites. Maps, polygon means and realisations need only this."""

    coefficients: FloatArray
    coefficient_covariance: FloatArray

    def predict(self, targets: Located, monitor: Monitor, wanted: Wanted = EXACTLY) -> FloatArray:
        """Mean and variance (m, 2) of the noise-free field, followed by the kriged design if that is wanted."""

    def interpolator(self, columns: FloatArray, monitor: Monitor) -> Interpolator:
        """Kriges each of several sets (n, c) of values. They must be residuals, if the solver was given its trend."""

    def around(self, targets: Located, most: int) -> JointSystem:
        """One system for all the targets. A solver by patches takes at most this many sites for it."""


def with_enough_jitter(factorise: Callable[[float], T]) -> T:
    """What ``factorise`` gives with the least addition to a correlation matrix's diagonal that rounding allows."""
    for jitter in (JITTER, 1e-9, 1e-8, 1e-6):
        with suppress(np.linalg.LinAlgError):
            return factorise(jitter)
    raise InputError("The covariance matrix is singular; give a larger nugget, or let it be estimated.")


def trend_variance(unexplained: FloatArray, covariance: FloatArray) -> FloatArray:
    """Variance added by estimating the trend, from the part (m, p) of the design that kriging does not reproduce."""
    rows = unexplained.reshape(math.prod(unexplained.shape[:-1]), len(covariance))
    return np.einsum("ij,ij->i", product(rows, covariance), rows).reshape(unexplained.shape[:-1])
