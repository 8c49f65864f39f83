"""The distribution of the values at some places, in the units of the data, with or without the noise.

A measurement is g⁻¹(Y + ε), for the transform g, the hidden field Y and the noise ε. Without its noise it is the
expected measurement,

    h(Y) = E[g⁻¹(Y + ε) | Y].

Both have the same mean. g⁻¹(Y) would not: under a logarithm it is too low by the factor exp(−Var ε / 2).
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from ..arrays import FloatArray, IntArray
from ..runtime.threads import slices
from .moments import AT_ONCE, hermite, in_sds, moments, normal_rule
from .transform import Transform

#: A normal variable is never this many sds from its mean, nor is a realisation.
_BEYOND = 12.0
#: The table of h has so many values of Y. Its sds of the noise differ by this share, as far as their number allows.
_KNOTS, _NOISE_STEP, _MOST_NOISES = 2048, 0.05, 33
#: About the values of h that one place needs. They are looked up if that is less work than to integrate each.
_FOR_A_PLACE = 64
_BISECTIONS = 32
#: A threshold that is this many sds from the mean is in no doubt.
_SURE = 6.0


class _Table:
    """h for any Y and any sd of the noise within given ranges, by linear interpolation in Y and in the variance."""

    def __init__(self, transform: Transform, low: float, high: float, noises: FloatArray) -> None:
        self._low = low
        self._step = max(high - low, 1e-300) / (_KNOTS - 1)
        self._variances = noises**2
        knots = np.linspace(low, high, _KNOTS)
        self._values = moments(transform, np.tile(knots, len(noises)), np.repeat(noises, _KNOTS))[0]

    def __call__(self, normal: FloatArray, noise: FloatArray) -> FloatArray:
        """For values (m, k) of Y, with each row's sd of the noise."""
        position = ((normal - self._low) / self._step).clip(0, _KNOTS - 1.000001)
        knot = position.astype(np.int64)
        position -= knot

        def in_row(row: FloatArray) -> FloatArray:
            index = knot + _KNOTS * row.astype(np.int64)[:, None]
            before = self._values.take(index)
            return before + position * (self._values.take(index + 1) - before)

        if len(self._variances) == 1:
            return in_row(np.zeros(1))
        row = np.interp(noise**2, self._variances, np.arange(len(self._variances)))
        before = in_row(row)
        return before + (row % 1)[:, None] * (in_row(np.ceil(row)) - before)


class Distribution:
    """The distribution of h(Y), for a normal Y of this ``mean`` and ``sd`` (m,), and noise of the sd ``left_out``.

    If none is left out, h is g⁻¹ itself.
    """

    def __init__(
        self, transform: Transform, mean: FloatArray, sd: FloatArray, left_out: FloatArray | float = 0.0
    ) -> None:
        self._transform = transform
        self._mean = mean
        self._sd = sd
        self._noise = np.broadcast_to(left_out, mean.shape)
        # Under a logarithm, h(Y) = exp(Y + Var ε / 2).
        self._shift = self._noise**2 / 2 if transform.is_logarithm else 0 * self._noise
        self._is_plain = transform.is_identity or transform.is_logarithm or not (self._noise > 0).any()

    def take(self, rows: IntArray | slice) -> Distribution:
        """The distribution at some of the places."""
        return Distribution(self._transform.take(rows), self._mean[rows], self._sd[rows], self._noise[rows])

    @cached_property
    def means(self) -> FloatArray:
        """The means, which are the same whether the noise is left out or not."""
        return moments(self._transform, self._mean, np.hypot(self._sd, self._noise))[0]

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """The means and the sds."""
        if self._is_plain:
            return moments(self._transform, self._mean + self._shift, self._sd)
        variances = np.empty(len(self._mean))
        for part in slices(len(variances), AT_ONCE):
            values, weights = self._weighted_values(part, -np.inf)
            values -= self.means[part, None]
            # The table's own small error is no part of the variance.
            values -= np.einsum("ij,ij->i", weights, values)[:, None]
            variances[part] = np.einsum("ij,ij->i", weights, values**2)
        return self.means, np.sqrt(variances)

    def quantiles(self, z: FloatArray) -> FloatArray:
        """The values (m, k) where Y is each of ``z`` (k,) sds above its mean."""
        return self._h(self._mean[:, None] + self._sd[:, None] * z, slice(None))

    def values_at(self, normal: FloatArray) -> FloatArray:
        """h at one value of Y for each place, as a realisation has."""
        return self._h(normal[:, None], slice(None))[:, 0]

    def chances(self, levels: FloatArray) -> FloatArray:
        """The chances of exceeding a threshold, given its :meth:`levels`."""
        sd = np.maximum(self._sd, 1e-14 * np.abs(self._mean) + 1e-200)
        return ndtr((self._mean - levels) / sd)

    def excesses(self, threshold: FloatArray | float, levels: FloatArray) -> FloatArray:
        """The mean of max(h(Y) − threshold, 0), given the threshold's :meth:`levels`."""
        threshold = np.broadcast_to(threshold, self._mean.shape)
        least = self._transform.local_limits[0]
        found = np.empty(len(threshold))
        for part in slices(len(found), AT_ONCE):
            values, weights = self._weighted_values(part, in_sds(levels[part], self._mean[part], self._sd[part]))
            found[part] = np.einsum("ij,ij->i", weights, np.maximum(values - threshold[part, None], 0))
        # No value is under the lower bound. So that is the most there can be, and all of it if the threshold is lower.
        most = self.means - np.minimum(threshold, least)
        return np.where(threshold <= least, most, np.minimum(found, most))

    @property
    def limits(self) -> FloatArray:
        """The least and the greatest value (2, m) or (2, 1)."""
        return self._transform.local_limits

    @cached_property
    def _span(self) -> FloatArray:
        return self.quantiles(np.array([-_SURE, _SURE])).T

    def above(self, threshold: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        """The :meth:`chances` and the :meth:`excesses`. They are integrated only where the threshold is in doubt."""
        threshold = np.broadcast_to(threshold, self._mean.shape)
        chances = 1.0 * (self.means > threshold)
        excesses = np.maximum(self.means - threshold, 0)
        rows = np.flatnonzero(
            ((self._span[0] <= threshold) | (threshold <= self.limits[0])) & (threshold < self._span[1])
        )
        if len(rows):
            own = self.take(rows)
            levels = own.levels(threshold[rows])
            chances[rows], excesses[rows] = own.chances(levels), own.excesses(threshold[rows], levels)
        return chances, excesses

    def levels(self, threshold: FloatArray | float) -> FloatArray:
        """Where Y must be (m,) for the value to exceed a threshold, or one for each place.

        Any noise lifts h off a lower bound everywhere. So a threshold on that bound, as for a wet area, is taken as
        exceeded where most measurements would exceed it.
        """
        levels = self._transform.levels(threshold) - self._shift
        if self._is_plain:
            return levels
        low, high = self._mean - _BEYOND * self._sd, self._mean + _BEYOND * self._sd
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_above = self.values_at(middle) > threshold
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        least, most = self.quantiles(np.array([-_BEYOND, _BEYOND])).T
        low[least > threshold] = -np.inf
        low[most <= threshold] = np.inf
        return np.where(threshold > self._transform.local_limits[0], low, levels)

    def hermite(self) -> FloatArray:
        """As :func:`hermite`, for correlations of Y. Averaging over the noise damps each term (Rivoirard, 1994)."""
        whole = np.hypot(self._sd, self._noise)
        terms = hermite(self._transform, self._mean, whole)
        return terms * (self._sd / whole) ** np.arange(1, len(terms) + 1)[:, None]

    def _weighted_values(self, rows: slice, start: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        """Values (rows, k) with their probabilities, for Y from so many sds above its mean. h turns at the bounds."""
        transform = self._transform.take(rows)
        mean, sd = self._mean[rows], self._sd[rows]
        bounds = in_sds(transform.ends, mean, sd)[np.isfinite(transform.local_limits).any(axis=1)]
        cuts = np.maximum(np.vstack([np.full(len(mean), -np.inf), bounds, np.full(len(mean), np.inf)]), start)
        nodes, weights = normal_rule(transform, mean, sd, cuts)
        return self._h(mean[:, None] + sd[:, None] * nodes, rows), weights

    @cached_property
    def _table(self) -> _Table | None:
        """It knows no floor or ceiling."""
        noises = self._noise[self._noise > 0]
        count = min(math.ceil(math.log(noises.max() / noises.min()) / _NOISE_STEP - 1e-6) + 1, _MOST_NOISES)
        if len(self._mean) * _FOR_A_PLACE < count * _KNOTS:
            return None
        low, high = np.nanmin(self._mean - _BEYOND * self._sd), np.nanmax(self._mean + _BEYOND * self._sd)
        return _Table(self._transform.everywhere, low, high, np.geomspace(noises.min(), noises.max(), count))

    def _h(self, normal: FloatArray, rows: slice) -> FloatArray:
        """For values (rows, k) of Y."""
        transform = self._transform.take(rows)
        if self._is_plain:
            return transform.inverse(normal + self._shift[rows, None])
        noise = self._noise[rows]
        is_known = np.isfinite(normal)
        found = np.full(normal.shape, np.nan)
        is_wanted = is_known
        if self._table:
            found[is_known] = self._table(np.nan_to_num(normal), np.nan_to_num(noise))[is_known]
            if transform.local is None:
                return found
            found = np.clip(found.T, *transform.local_limits).T
            is_wanted = (np.abs(normal - transform.ends[..., None]) < _BEYOND / 2 * noise[:, None]).any(axis=0)
        row = np.nonzero(is_wanted)[0]
        found[is_wanted] = moments(transform.take(row), normal[is_wanted], noise[row])[0]
        return found
