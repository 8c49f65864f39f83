"""Scores of predictive distributions, in the units of the data. Lower is better for all but coverage."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from ..arrays import FloatArray, IntArray
from ..data.counts import Counts
from ..data.moments import moments
from ..data.stated_errors import Recorded
from ..data.transform import BINARY, Transform
from ..estimation.held_out import crps_of, quantiles_with_errors
from ..geometry.trees import scattered
from ..runtime.threads import slices

_Z95 = float(ndtri(0.975))
_AT_ONCE = 1000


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
    def scored(
        cls,
        observed: FloatArray,
        mean: FloatArray,
        sd: FloatArray,
        transform: Transform,
        censored: IntArray | int = 0,
        window: tuple[float, float] = (-math.inf, math.inf),
        errors: FloatArray | None = None,
        counts: Counts | None = None,
    ) -> Predictions:
        """From the normal distributions on the transformed scale.

        A censored value, like one on a bound, has a probability in place of a density. The error and the CRPS are
        those of the values held within the ``window``, where all are known. The distributions are without any stated
        ``errors`` that the transform bends, which are added here in the units of the data. With ``counts``, the values
        are crude rates.
        """
        errors = np.zeros(len(observed)) if errors is None else errors
        inner = counts.off_the_bounds(observed, errors) if counts else observed
        sides = np.where(
            censored, censored, transform.sides(inner) - (transform.is_power & (inner == 0) & (transform.lower < 0))
        )
        z = (transform.forward(inner) - mean) / sd
        log_chance = log_ndtr(-sides * z)
        slope = transform.log_slope(np.where(sides, 1.0, inner))
        log_score = np.where(sides, -log_chance, 0.5 * z**2 + np.log(sd * math.sqrt(2 * math.pi)) - slope)
        # A censored value is given an evenly spread place within its tail, so that honest intervals hold their share.
        within = np.exp(np.maximum(log_chance, -700)) * scattered(len(z))[:, 0]
        standardised = np.where(sides, -sides * ndtri(within), z)
        with_errors = np.flatnonzero(errors)
        for rows in (with_errors[part] for part in slices(len(with_errors), _AT_ONCE)):
            law = counts.recorded if counts else Recorded
            recorded = law(transform.take(rows), observed[rows], errors[rows], mean[rows], sd[rows])
            log_score[rows] = -recorded.log_densities()
            standardised[rows] = ndtri(recorded.chances_below().clip(1e-15, 1 - 1e-15))
        expected, spread = moments(transform, mean, sd)
        held = replace(transform, lower=max(transform.lower, window[0]), upper=min(transform.upper, window[1]))
        known = np.clip(observed, *window) if window[0] < window[1] else np.full(len(z), np.nan)
        error = known - (expected if held == transform else moments(held, mean, sd)[0])
        crps = _crps(known, mean, sd, held, errors)
        return cls(expected, np.hypot(spread, errors), error, standardised, crps, log_score)

    @classmethod
    def joined(cls, parts: list[Predictions]) -> Predictions:
        """One after another."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))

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


def common_window(values: FloatArray, censored: IntArray) -> tuple[float, float]:
    """From the highest lower limit to the lowest upper one. Scores with each point's own limit would not be proper,
    since a measured value does not say what its limit was."""
    return float(values[censored < 0].max(initial=-math.inf)), float(values[censored > 0].min(initial=math.inf))


def errors_within(observed: FloatArray, predicted: FloatArray, window: tuple[float, float]) -> FloatArray:
    """Observed less predicted, with both held within the window. NaN if there is no window."""
    if not window[0] < window[1]:
        return np.full(len(observed), np.nan)
    return np.clip(observed, *window) - np.clip(predicted, *window)


def losses_without_uncertainty(errors: FloatArray) -> dict[str, FloatArray]:
    """As :meth:`Predictions.losses`, for a method that gives one value. Its CRPS is its absolute error."""
    missing = np.full(len(errors), np.nan)
    return {"mspe": errors**2, "mae": np.abs(errors), "crps": np.abs(errors), "log_score": missing, "coverage": missing}


def _crps(
    observed: FloatArray, mean: FloatArray, sd: FloatArray, transform: Transform, errors: FloatArray
) -> FloatArray:
    """The continuous ranked probability score: in closed form for a normal, else as an integral over quantiles."""
    if transform.name == BINARY:
        chance = (moments(transform, mean, sd)[0] - observed) / (transform.upper - transform.lower)
        return chance**2 * (transform.upper - transform.lower)
    if transform.is_identity:
        z = (observed - mean) / sd
        return sd * (z * (2 * ndtr(z) - 1) + 2 * np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi) - 1 / math.sqrt(math.pi))
    z = np.linspace(-6, 6, 401)
    result = np.empty(len(observed))
    for part in slices(len(observed), _AT_ONCE):
        quantiles = transform.take(part).inverse(mean[part, None] + sd[part, None] * z)
        result[part] = crps_of(quantiles_with_errors(quantiles, errors[part], z), observed[part], z)
    return result
