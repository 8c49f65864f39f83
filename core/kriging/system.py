"""What both solvers work on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..errors import InputError


@dataclass(frozen=True)
class Located:
    """Places in the deformed space, in units of the range, with the field's sd, the noise variance and the design."""

    coordinates: Points
    sd: FloatArray
    noise: FloatArray
    design: FloatArray

    def __len__(self) -> int:
        return len(self.sd)

    def take(self, rows: IntArray | slice) -> Located:
        """The places in these rows."""
        return Located(self.coordinates[rows], self.sd[rows], self.noise[rows], self.design[rows])


def factorise(matrices: FloatArray) -> FloatArray:
    """Cholesky factors of one correlation matrix or a stack of them, with more jitter where rounding calls for it."""
    for jitter in (0.0, 1e-9, 1e-8, 1e-6):
        try:
            return np.linalg.cholesky(matrices + jitter * np.eye(matrices.shape[-1]) if jitter else matrices)
        except np.linalg.LinAlgError:
            continue
    raise InputError("The covariance matrix is singular; give a larger nugget, or let it be estimated.")


def trend_variance(unexplained: FloatArray, covariance: FloatArray) -> FloatArray:
    """Variance added by estimating the trend, from the part (m, p) of the design that kriging does not reproduce."""
    return np.einsum("mp,mp->m", unexplained @ covariance, unexplained)
