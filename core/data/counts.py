"""Counts of events with an exposure, and of successes in so many trials.

A count is a measurement of the rate μ, whose error has the variance V(μ) / n for the exposure or the trials n. V(μ) is
μ for events, which are Poisson, and μ·(1 − μ) for successes, which are binomial.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betainc, gammaincc, gammaln, logsumexp, xlogy

from ..arrays import FloatArray, IntArray
from .stated_errors import Recorded
from .transform import POWER_LIMITS, Transform

#: So many events at the overall rate are added to each count, where a first value is needed.
_ADDED = 0.5
#: No rate is nearer to its bounds than this share of the overall rate.
_NEVER = 1e-9


@dataclass(frozen=True)
class Counts:
    """The law of the counts. Each one's stated error is that at the ``overall`` rate, and so says what its n is."""

    has_trials: bool
    overall: float

    def variance(self, rates: FloatArray | float) -> FloatArray:
        """V."""
        return np.asarray(rates * (1 - rates) if self.has_trials else rates)

    @property
    def power(self) -> float:
        """The Box-Cox power that bends at the overall rate as the law's own link does: the logarithm, or the logit."""
        return min(self.overall / (1 - self.overall), POWER_LIMITS[1]) if self.has_trials else 0.0

    def errors(self, sizes: FloatArray) -> FloatArray:
        """The stated errors of counts with these exposures or trials."""
        return np.sqrt(self.variance(self.overall) / sizes)

    def sizes(self, errors: FloatArray) -> FloatArray:
        """The inverse of :meth:`errors`."""
        return self.variance(self.overall) / errors**2

    def off_the_bounds(self, rates: FloatArray, errors: FloatArray) -> FloatArray:
        """Crude rates, moved a little towards the overall one. A fit starts from these, which any transform takes."""
        return rates + (self.overall - rates) / (1 + self.sizes(errors) * self.overall / _ADDED)

    def crude(self, moved: FloatArray, errors: FloatArray) -> FloatArray:
        """The inverse of :meth:`off_the_bounds`."""
        rates = moved + (moved - self.overall) * _ADDED / (self.sizes(errors) * self.overall)
        return rates.clip(0, 1 if self.has_trials else np.inf)

    def bounded(self, transform: Transform, given: tuple[float | None, float | None]) -> Transform:
        """The transform within the bounds of a rate or a chance, and within any that are ``given``."""
        lower, upper = (own if users is None else users for own, users in zip((0.0, np.inf), given))
        return replace(transform, lower=max(lower, 0.0), upper=min(upper, 1.0 if self.has_trials else np.inf))

    def _possible(self, rates: FloatArray) -> FloatArray:
        return rates.clip(_NEVER * self.overall, 1 - _NEVER * (1 - self.overall) if self.has_trials else np.inf)

    def deviances(self, observed: FloatArray, rates: FloatArray, sizes: FloatArray) -> FloatArray:
        """Twice the log-likelihood that these ``rates`` lose to the ``observed`` ones."""
        rates = self._possible(rates)
        rest = xlogy(1 - observed, (1 - observed) / (1 - rates)) if self.has_trials else rates - observed
        return 2 * sizes * (xlogy(observed, observed / rates) + rest)

    def log_chances(self, observed: FloatArray, rates: FloatArray, sizes: FloatArray) -> FloatArray:
        """Those of the ``observed`` rates' counts, which may be fractions."""
        counts = observed * sizes
        rates = self._possible(rates)
        if not self.has_trials:
            return xlogy(counts, rates * sizes) - rates * sizes - gammaln(counts + 1)
        ways = gammaln(sizes + 1) - gammaln(counts + 1) - gammaln(sizes - counts + 1)
        return ways + xlogy(counts, rates) + xlogy(sizes - counts, 1 - rates)

    def chances_up_to(self, observed: FloatArray, rates: FloatArray, sizes: FloatArray) -> FloatArray:
        """Those of a count that is no greater."""
        counts = observed * sizes
        if self.has_trials:
            return betainc(np.maximum(sizes - counts, 1e-300), counts + 1, 1 - self._possible(rates))
        return gammaincc(counts + 1, rates * sizes)

    def empirical_bayes(self, rates: FloatArray, sizes: FloatArray, neighbours: IntArray) -> FloatArray:
        """The pooled rate of each row of ``neighbours``, shrunk towards the overall one (Marshall, 1991)."""
        overall = float(np.average(rates, weights=sizes))
        noise = float(self.variance(overall))
        between = max(float(np.average((rates - overall) ** 2, weights=sizes)) - noise / sizes.mean(), 0.0)
        pooled = sizes[neighbours].sum(axis=1)
        local = (rates * sizes)[neighbours].sum(axis=1) / pooled
        return overall + (local - overall) * between / (between + noise / pooled + 1e-300)

    def recorded(
        self, transform: Transform, rates: FloatArray, errors: FloatArray, mean: FloatArray, sd: FloatArray
    ) -> Recorded:
        """Crude ``rates`` with their stated errors, where the transformed rate is normal with this mean and sd."""
        sizes = self.sizes(errors)
        own = np.sqrt(self.variance(self.off_the_bounds(rates, errors)) / sizes)
        return _Counted(transform, rates, own, mean, sd, law=self, sizes=sizes[:, None])

    @property
    def sentence(self) -> str:
        """What the log and the report say of them."""
        if self.has_trials:
            return f"The values are binomial counts, so the map is the chance. Overall it is {self.overall:.4g}."
        return f"The values are Poisson counts, so the map is the rate. Overall it is {self.overall:.4g}."


@dataclass(frozen=True)
class _Counted(Recorded):
    """Crude rates, with the likelihood of their counts."""

    law: Counts = Counts(False, 1.0)
    sizes: FloatArray | float = 1.0

    @property
    def _arguments(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        return self.values[:, None], self._exact, np.asarray(self.sizes)

    def _log_likelihoods(self) -> FloatArray:
        return -self.law.deviances(*self._arguments) / 2

    def _relative_variances(self) -> FloatArray:
        return self.law.variance(self._exact) / self.sizes / self.errors[:, None] ** 2 + 1e-12

    def log_densities(self) -> FloatArray:
        """The logarithms of the counts' chances."""
        return logsumexp(self._rule[1] + self.law.log_chances(*self._arguments), axis=1)

    def chances_below(self) -> FloatArray:
        """The chance of a lower count, and half that of the same one."""
        same = np.exp(self.law.log_chances(*self._arguments))
        return (np.exp(self._rule[1]) * (self.law.chances_up_to(*self._arguments) - same / 2)).sum(axis=1)
