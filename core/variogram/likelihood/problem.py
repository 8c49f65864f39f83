"""What a likelihood takes and gives.

The covariance of sites i and j is ``sd[i] * sd[j] * ρ + noise[i] * (i == j)``, where ρ is a Matérn correlation. A
second scale adds a variance of its own, the same everywhere, times another such ρ. Each squared distance is a weighted
sum of fixed components, which covers a range, an anisotropy and the strength of a deformation alike.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, IntArray, Points

#: Added to the diagonal of every correlation matrix, so that coincident points never make it singular.
JITTER = 1e-10


@dataclass(frozen=True)
class Sites:
    """Distinct places with the mean of the measurements at each, in an order that has no spatial pattern.

    ``scatter`` is the sum of squares of a site's ``counts`` replicates about their mean, and ``design`` is the
    (n, p) matrix of the trend. A site's ``extra`` variance is on top of the nugget. Where ``sides`` is -1 or 1, the
    truth is only known to lie below or above the site's limit, and the value and its extra variance stand for that.
    """

    points: Points
    values: FloatArray
    design: FloatArray
    counts: FloatArray
    scatter: FloatArray
    extra: FloatArray
    sides: IntArray
    limits: FloatArray
    #: Where the points lie in the space in which distance is measured, if that is not the frame. It is not stored.
    elsewhere: Points | None = None
    #: Where the sites are those of several independent fields, the field of each. It is not stored.
    layers: IntArray | None = None

    @classmethod
    def plain(cls, points: Points, values: FloatArray, design: FloatArray) -> Sites:
        """One exact measurement at each place."""
        ones, zeros = np.ones(len(values)), np.zeros(len(values))
        return cls(points, values, design, ones, zeros, zeros, zeros.astype(np.int64), zeros)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def places(self) -> Points:
        """The coordinates between which distance is measured."""
        return self.points if self.elsewhere is None else self.elsewhere

    @property
    def apart(self) -> Points:
        """The places, with the layers further from each other than any two sites of one."""
        if self.layers is None:
            return self.places
        return np.column_stack([self.places, self.layers * 2 * np.ptp(self.places, axis=0).sum()])

    @property
    def recorded(self) -> FloatArray:
        """What was written down at each site: its value, or its limit."""
        return np.where(self.sides, self.limits, self.values)

    def take(self, rows: IntArray) -> Sites:
        """The sites in these rows."""
        return Sites(**{name: column[rows] for name, column in vars(self).items() if column is not None})


@dataclass(frozen=True)
class Kernel:
    """One candidate covariance, with the sd and noise variance of each site.

    ``weights`` has one for each component, and last, where there are two scales, the second's variance.
    """

    weights: FloatArray
    smoothness: float
    sd: FloatArray
    noise: FloatArray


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
