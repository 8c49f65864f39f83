"""Values with a stated error, under a transform.

The error e is in the units of the data, and averages zero. So what was recorded is

    z = g⁻¹(U) + e,

for the transform g and the measurement U on the normal scale. g(z) is then no unbiased measurement of U.

A stated sd s often comes from z itself, as a percentage of it does. A value that is low by chance would then count for
more. So e has the sd s·(g⁻¹(U) / z)^p, where p is the power with which the stated sds grow with the values.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import boxcox, logsumexp, ndtr

from ..arrays import BoolArray, FloatArray
from .transform import BINARY, Transform

#: A transform is as good as straight around a value if no bound is within so many sds of its error, and if over one sd
#: its slope and that sd change by less than the second share.
_NEAR_A_BOUND, _STRAIGHT = 6.0, 0.01
#: An integral is cut at these sds of U and of the error, since either may be far the narrower. Each span has the rule.
_CUTS, _RULE = np.linspace(-9, 9, 13), leggauss(4)
_LOG_ROOT = 0.5 * math.log(2 * math.pi)


def error_power(transform: Transform, values: FloatArray, errors: FloatArray) -> float:
    """The power p, from 0 to 1, for values that are never negative. A percentage has 1, and a count's square root ½.

    It is the slope of log s on log z, with z as the instrument. So it is zero, on average, if s does not depend on z.
    The slope is shrunk towards zero by its own variance (James and Stein, 1961).
    """
    values, errors = values[errors > 0], errors[errors > 0]
    if transform.limits[0] < 0 or len(np.unique(values[values > 0])) < 2:
        return 0.0
    columns = values, np.log(np.maximum(values, values[values > 0].min())), np.log(errors)
    instrument, logs, log_errors = (column - column.mean() for column in columns)
    slope = instrument @ log_errors / (instrument @ logs)
    variance = np.sum((instrument * (log_errors - slope * logs)) ** 2) / (instrument @ logs) ** 2
    return float(np.clip(slope - variance / slope, 0, 1)) if slope > 0 else 0.0


def bent_errors(transform: Transform, values: FloatArray, errors: FloatArray, power: float = 0.0) -> FloatArray:
    """The errors that the transform bends, and zero for the others. Those are normal on its scale too."""
    if transform.name == BINARY or not errors.any():
        return np.zeros(len(errors))
    rows = np.flatnonzero(errors)
    own, sds = values[rows], errors[rows]
    lower, upper = transform.limits
    is_bent: BoolArray = np.minimum(own - lower, upper - own) < _NEAR_A_BOUND * sds
    is_bent |= np.abs(transform.log_slope(own + 2 * sds) - transform.log_slope(own + sds)) > _STRAIGHT
    is_bent |= power * sds > _STRAIGHT * np.abs(own)
    bent = np.zeros(len(errors))
    bent[rows[is_bent]] = sds[is_bent]
    return bent


@dataclass(frozen=True)
class Recorded:
    """The ``values`` z with their ``errors``, where U is normal with this ``mean`` and ``sd`` before z is known."""

    transform: Transform
    values: FloatArray
    errors: FloatArray
    mean: FloatArray
    sd: FloatArray
    power: float = 0.0

    @cached_property
    def _rule(self) -> tuple[FloatArray, FloatArray]:
        """Values (m, k) of U in sds from its mean, and the logarithm of each one's chance."""
        levels = self.transform.forward((self.values + self.errors * _CUTS[:, None]).clip(*self.transform.local_limits))
        by_error = ((levels - self.mean) / self.sd).T
        by_error[~np.isfinite(by_error)] = 0
        cuts = np.sort(np.hstack([by_error, np.broadcast_to(_CUTS, by_error.shape)]), axis=1)[..., None]
        halves = np.diff(cuts, axis=1) / 2
        nodes = (cuts[:, :-1] + halves * (_RULE[0] + 1)).reshape(len(cuts), -1)
        log_widths = np.log(np.maximum(halves * _RULE[1], 1e-300)).reshape(nodes.shape)
        return nodes, log_widths - 0.5 * nodes**2 - _LOG_ROOT

    @cached_property
    def _exact(self) -> FloatArray:
        """g⁻¹ at each value of the rule."""
        return self.transform.inverse(self.mean[:, None] + self.sd[:, None] * self._rule[0])

    @cached_property
    def _misses(self) -> FloatArray:
        """What e is there, in its stated sds."""
        return ((self.values[:, None] - self._exact) / self.errors[:, None]).clip(-1e6, 1e6)

    @cached_property
    def _ratios(self) -> FloatArray:
        """g⁻¹(U) / z there. It is one where z is not positive, so that the sd stays as stated."""
        values = self.values[:, None]
        return np.divide(self._exact, values, out=np.ones_like(self._exact), where=values > 0).clip(1e-12, 1e12)

    def _relative_variances(self) -> FloatArray:
        """The error's variance there, over the stated one."""
        return self._ratios ** (2 * self.power)

    def _log_likelihoods(self) -> FloatArray:
        """Wedderburn's (1974) quasi-likelihood there. It takes only the error's mean and variance, as for a count."""
        normal = -0.5 * self._misses**2
        if not self.power:
            return normal
        quasi = boxcox(self._ratios, 1 - 2 * self.power) - boxcox(self._ratios, 2 - 2 * self.power)
        return np.where(self.values[:, None] > 0, (self.values / self.errors)[:, None] ** 2 * quasi, normal)

    def log_densities(self) -> FloatArray:
        """The log densities of the values, for normal errors of the stated sds."""
        return logsumexp(self._rule[1] - 0.5 * self._misses**2, axis=1) - np.log(self.errors) - _LOG_ROOT

    def chances_below(self) -> FloatArray:
        """The chance of a record lower than each value, for such errors."""
        return (np.exp(self._rule[1]) * ndtr(self._misses)).sum(axis=1)

    def as_measurements(self) -> tuple[FloatArray, FloatArray]:
        """For each value, a normal measurement of U that leaves the same mean and variance, and its precision.

        A surprising value can leave U less certain than it was, which no measurement does. So the precision is at least
        that of the straight line which fits g⁻¹ best.
        """
        nodes, log_chances = self._rule
        shift, left = _moments(log_chances + self._log_likelihoods(), nodes)
        explained = _moments(log_chances, nodes * self._misses)[0] ** 2
        unexplained = np.maximum(_moments(log_chances, self._misses)[1] - explained, 0)
        unexplained += _moments(log_chances, self._relative_variances())[0]
        precision = np.maximum(np.maximum(1 / np.maximum(left, 1e-12) - 1, explained / unexplained), 1e-12)
        return self.mean + self.sd * shift * (1 + 1 / precision), precision / self.sd**2


def _moments(log_weights: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The weighted mean and variance of each row."""
    weights = np.exp(log_weights - logsumexp(log_weights, axis=1, keepdims=True))
    mean = (weights * values).sum(axis=1)
    return mean, (weights * (values - mean[:, None]) ** 2).sum(axis=1)
