"""Scores of predictive distributions, in the units of the data. Lower is better for all but coverage."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..arrays import FloatArray
from ..data.transform import Transform
from ..runtime.threads import slices

_Z95 = float(ndtri(0.975))


@dataclass(frozen=True)
class Scores:
    """Means over held-out points. ``log_score`` is the negative log predictive density."""

    mspe: float
    mae: float
    crps: float
    log_score: float
    coverage: float


@dataclass(frozen=True)
class Difference:
    """A method's score less the baseline's, with a 95% interval."""

    value: float
    low: float
    high: float

    @property
    def margin(self) -> float:
        """Half the width of the interval."""
        return self.high - self.value


@dataclass(frozen=True)
class Predictions:
    """For each held-out point: the predicted mean and sd, the error (observed less predicted), the error in sds on
    the transformed scale, and the two proper scores."""

    mean: FloatArray
    sd: FloatArray
    error: FloatArray
    standardised: FloatArray
    crps: FloatArray
    log_score: FloatArray

    @classmethod
    def scored(cls, observed: FloatArray, mean: FloatArray, sd: FloatArray, transform: Transform) -> Predictions:
        """From the normal distributions on the transformed scale."""
        standardised = (transform.forward(observed) - mean) / sd
        # A power transform gives zero a probability, not a density.
        zero = (observed == 0) & (transform.name != "none")
        slope = transform.log_slope(np.where(zero, 1.0, observed))
        log_score = np.where(
            zero, -log_ndtr(standardised), 0.5 * standardised**2 + np.log(sd * math.sqrt(2 * math.pi)) - slope
        )
        expected, spread = transform.moments(mean, sd)
        return cls(expected, spread, observed - expected, standardised, _crps(observed, mean, sd, transform), log_score)

    def losses(self) -> dict[str, FloatArray]:
        """Each point's contribution to each field of :class:`Scores`."""
        covered = (np.abs(self.standardised) <= _Z95).astype(float)
        return {
            "mspe": self.error**2,
            "mae": np.abs(self.error),
            "crps": self.crps,
            "log_score": self.log_score,
            "coverage": covered,
        }


def _crps(observed: FloatArray, mean: FloatArray, sd: FloatArray, transform: Transform) -> FloatArray:
    """The continuous ranked probability score: in closed form for a normal, else as an integral over quantiles."""
    if transform.name == "none":
        z = (observed - mean) / sd
        return sd * (z * (2 * ndtr(z) - 1) + 2 * np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi) - 1 / math.sqrt(math.pi))
    z = np.linspace(-6, 6, 401)
    weights = np.exp(-0.5 * z**2) / np.exp(-0.5 * z**2).sum()
    result = np.empty(len(observed))
    for part in slices(len(observed), 1000):
        excess = transform.inverse(mean[part, None] + sd[part, None] * z) - observed[part, None]
        result[part] = 2 * (excess * ((excess > 0) - ndtr(z))) @ weights
    return result
