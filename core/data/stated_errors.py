"""Values with a stated error, under a transform.

The error e is in the units of the data, and averages zero. So what was recorded is

    z = g⁻¹(U) + e,

for the transform g and the measurement U on the normal scale. g(z) is then no unbiased measurement of U.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import logsumexp, ndtr

from ..arrays import BoolArray, FloatArray
from .transform import BINARY, Transform

#: A transform is as good as straight around a value if no bound is within so many sds of its error, and if its slope
#: changes by less than the second share over one sd.
_NEAR_A_BOUND, _STRAIGHT = 6.0, 0.01
#: An integral is cut at these sds of U and of the error, since either may be far the narrower. Each span has the rule.
_CUTS, _RULE = np.linspace(-9, 9, 13), leggauss(4)


def bent_errors(transform: Transform, values: FloatArray, errors: FloatArray) -> FloatArray:
    """The errors that the transform bends, and zero for the others. Those are normal on its scale too."""
    if transform.name == BINARY or not errors.any():
        return np.zeros(len(errors))
    rows = np.flatnonzero(errors)
    own, sds = values[rows], errors[rows]
    lower, upper = transform.limits
    is_bent: BoolArray = np.minimum(own - lower, upper - own) < _NEAR_A_BOUND * sds
    is_bent |= np.abs(transform.log_slope(own + 2 * sds) - transform.log_slope(own + sds)) > _STRAIGHT
    bent = np.zeros(len(errors))
    bent[rows[is_bent]] = sds[is_bent]
    return bent


def quantiles_with_errors(quantiles: FloatArray, errors: FloatArray, nodes: FloatArray) -> FloatArray:
    """From those (m, k) of g⁻¹(U) at evenly spaced standard normal ``nodes``, quantiles with z's mean and variance."""
    if not errors.any():
        return quantiles
    weights = np.exp(-0.5 * nodes**2)
    slopes = quantiles @ (weights * nodes / weights.sum())
    return quantiles + (np.hypot(slopes, errors) - slopes)[:, None] * nodes


@dataclass(frozen=True)
class Recorded:
    """The ``values`` z with their ``errors``, where U is normal with this ``mean`` and ``sd`` before z is known."""

    transform: Transform
    values: FloatArray
    errors: FloatArray
    mean: FloatArray
    sd: FloatArray

    @cached_property
    def _rule(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Values (m, k) of U in sds from its mean, the logarithm of each one's chance, and z's error there in sds."""
        levels = self.transform.forward(
            (self.values + self.errors * _CUTS[:, None]).clip(*self.transform.local_limits)
        )
        by_error = ((levels - self.mean) / self.sd).T
        by_error[~np.isfinite(by_error)] = 0
        cuts = np.sort(np.hstack([by_error, np.broadcast_to(_CUTS, by_error.shape)]), axis=1)[..., None]
        halves = np.diff(cuts, axis=1) / 2
        nodes = (cuts[:, :-1] + halves * (_RULE[0] + 1)).reshape(len(cuts), -1)
        log_widths = np.log(np.maximum(halves * _RULE[1], 1e-300)).reshape(nodes.shape)
        exact = self.transform.inverse(self.mean[:, None] + self.sd[:, None] * nodes)
        misses = ((self.values[:, None] - exact) / self.errors[:, None]).clip(-1e6, 1e6)
        return nodes, log_widths - 0.5 * nodes**2 - 0.5 * math.log(2 * math.pi), misses

    def log_densities(self) -> FloatArray:
        """Those of the values."""
        _, log_chances, misses = self._rule
        return logsumexp(log_chances - 0.5 * misses**2, axis=1) - np.log(self.errors * math.sqrt(2 * math.pi))

    def chances_below(self) -> FloatArray:
        """The chance of a record lower than each value."""
        _, log_chances, misses = self._rule
        return (np.exp(log_chances) * ndtr(misses)).sum(axis=1)

    def as_measurements(self) -> tuple[FloatArray, FloatArray]:
        """For each value, a normal measurement of U that leaves the same mean and variance, and its precision.

        A surprising value can leave U less certain than it was, which no measurement does. So the precision is at least
        that of the straight line which fits g⁻¹ best.
        """
        nodes, log_chances, misses = self._rule

        def moments(log_weights: FloatArray, own: FloatArray) -> tuple[FloatArray, FloatArray]:
            weights = np.exp(log_weights - logsumexp(log_weights, axis=1, keepdims=True))
            mean = (weights * own).sum(axis=1)
            return mean, (weights * (own - mean[:, None]) ** 2).sum(axis=1)

        shift, left = moments(log_chances - 0.5 * misses**2, nodes)
        explained = moments(log_chances, nodes * misses)[0] ** 2
        of_line = explained / (1 + np.maximum(moments(log_chances, misses)[1] - explained, 0))
        precision = np.maximum(np.maximum(1 / np.maximum(left, 1e-12) - 1, of_line), 1e-12)
        return self.mean + self.sd * shift * (1 + 1 / precision), precision / self.sd**2
