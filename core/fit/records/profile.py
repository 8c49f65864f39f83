"""How the sd changes along the axis: with the season, from one date to the next, or with the depth.

The squared errors of many predictions are averaged in bins along the axis. The logarithms of those means are then
kriged along it, and the results under a few covariances are averaged by their likelihood.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from ...arrays import FloatArray
from ...covariance.station_parameters import Profile, waves_of
from ...runtime.blas import Factor, product

_MOST_BINS, _LEAST_BINS, _LEAST_IN_BIN = 400, 8, 25
#: No one error counts as more than this many sds.
_MOST_SDS = 5.0
#: The candidates: the sds of the log variance with the seasons and apart from them, and the latter's range in bins.
_SEASONAL, _IRREGULAR, _RANGES = (0.0, 0.15, 0.4), (0.0, 0.15, 0.3, 0.6, 1.0), (1.0, 3.0, 10.0, 30.0)


def _bins(along: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The middle of each bin, the logarithm of its mean square, and the variance of that. No bin splits a date."""
    size = max(_LEAST_IN_BIN, len(along) / _MOST_BINS)
    edges = np.unique(np.sort(along)[np.arange(0, len(along) - size / 2, size).astype(np.int64)])
    bins = np.searchsorted(edges, along, "right") - 1
    counts = np.bincount(bins)
    squares = np.minimum(errors**2 / (np.mean(errors**2) + 1e-300), _MOST_SDS**2) + 1e-6
    means = np.bincount(bins, squares) / counts
    variances = max(float(np.var(squares / means[bins])), 2.0) / counts
    return np.bincount(bins, along) / counts, np.log(means) + variances / 2, variances


def averaged_profile(along: FloatArray, errors: FloatArray, frequencies: Sequence[float]) -> Profile | None:
    """From standardised errors at these times or depths, if there are enough of them."""
    if len(along) < _LEAST_BINS * _LEAST_IN_BIN:
        return None
    middles, logs, variances = _bins(along, errors)
    if len(middles) < _LEAST_BINS:
        return None
    logs = logs - np.average(logs, weights=1 / variances)
    step = float(np.median(np.diff(middles)))
    waves = waves_of(frequencies, middles[:, None]) / math.sqrt(max(len(frequencies), 1))
    in_step = product(waves, waves.T)

    steps_apart = np.abs(middles[:, None] - middles) / step

    def among_bins(sd: float, length: float) -> FloatArray:
        return sd**2 * np.exp(-steps_apart / length)

    scaled_waves = waves / math.sqrt(max(len(frequencies), 1))

    def fitted(seasonal: float, irregular: float, length: float) -> tuple[float, FloatArray]:
        """The log-likelihood; and in one row the waves' coefficients, and the line at the knots."""
        factor = Factor(seasonal**2 * in_step + among_bins(irregular, length) + np.diag(variances))
        whitened = factor.whiten(logs[None].copy())
        log_likelihood = -float((whitened**2).sum() + factor.log_determinant) / 2
        duals = factor.finish_solving(whitened)[0]
        # Beyond the data the variance goes back to its mean, which is above its median.
        line = np.pad(among_bins(irregular, length) @ duals, 1, constant_values=irregular**2 / 2)
        return log_likelihood, np.append(seasonal**2 * (duals @ scaled_waves), line)

    candidates = [*itertools.product(_SEASONAL if frequencies else (0.0,), _IRREGULAR, _RANGES)]
    log_likelihoods, rows = zip(*itertools.starmap(fitted, candidates))
    weights = softmax(log_likelihoods)
    coefficients, at_knots = np.split(weights @ np.array(rows), [waves.shape[1]])
    beyond = 2 * step * float(weights @ np.array(candidates)[:, 2])
    knots = np.concatenate([[middles[0] - beyond], middles, [middles[-1] + beyond]])
    return Profile((), np.array(frequencies, dtype=float), coefficients / 2, knots, at_knots / 2)
