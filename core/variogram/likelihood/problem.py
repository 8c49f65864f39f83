"""What a likelihood takes and gives.

The covariance of sites i and j is ``sd[i] * sd[j] * ρ(q) + noise[i] * (i == j)``. The squared distance ``q`` is a
weighted sum of fixed components, which covers a range, an anisotropy and the strength of a deformation alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, IntArray, Points
from ...matern import Covariance

#: Added to the diagonal of every correlation matrix, so that coincident points never make it singular.
JITTER = 1e-10

#: Two sets of coordinates, each (n, d), for each component: the scalar product of their differences between sites.
Pairing = Sequence[tuple[Points, Points]]


@dataclass(frozen=True)
class Sites:
    """Distinct places with the mean of the measurements at each, in an order that has no spatial pattern.

    ``scatter`` is the sum of squares of a site's ``counts`` replicates about their mean, and ``design`` is the
    (n, p) matrix of the trend.
    """

    points: Points
    values: FloatArray
    design: FloatArray
    counts: FloatArray
    scatter: FloatArray

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: IntArray) -> Sites:
        """The sites in these rows."""
        return Sites(self.points[rows], self.values[rows], self.design[rows], self.counts[rows], self.scatter[rows])


@dataclass(frozen=True)
class Kernel:
    """One candidate covariance: a weight for each component, and the sd and noise variance of each site."""

    weights: FloatArray
    smoothness: float
    sd: FloatArray
    noise: FloatArray

    @classmethod
    def stationary(cls, covariance: Covariance, counts: FloatArray) -> Kernel:
        """One isotropic covariance, for sites with these numbers of replicates."""
        sd = np.full(len(counts), covariance.variance**0.5)
        return cls(np.array([covariance.range**-2]), covariance.smoothness, sd, covariance.nugget / counts)


@dataclass(frozen=True)
class Evaluation:
    """A log-likelihood, less its constant, with the trend profiled out, and its derivatives."""

    value: float
    coefficients: FloatArray
    coefficient_covariance: FloatArray
    by_weights: FloatArray
    by_log_smoothness: float
    by_log_sd: FloatArray
    by_noise: FloatArray


def profile_trend(whitened: FloatArray, restricted: bool) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """Generalised least squares on whitened columns, the values first and then the design.

    Returns the coefficients, their covariance, the whitened residuals, and these residuals' share of the
    log-likelihood, with the correction of restricted maximum likelihood if asked.
    """
    values, design = whitened[:, 0], whitened[:, 1:]
    gram = design.T @ design
    covariance = np.linalg.inv(gram)
    coefficients = covariance @ (design.T @ values)
    residuals = values - design @ coefficients
    correction = np.linalg.slogdet(gram)[1] if restricted else 0.0
    return coefficients, covariance, residuals, float(-0.5 * (residuals @ residuals + correction))


def smallest_square(components: FloatArray, weights: FloatArray) -> float:
    """The least positive squared distance among the pairs."""
    squared = np.tensordot(weights, components, 1)
    return float(squared.min(initial=np.inf, where=squared > 0)) if (squared > 0).any() else 0.0
