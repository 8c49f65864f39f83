"""What both solvers work on."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Callable, TypeVar

import numpy as np

from ..arrays import FloatArray
from ..covariance.located import Located
from ..errors import InputError
from ..estimation.likelihood import JITTER
from ..runtime.blas import product

T = TypeVar("T")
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
