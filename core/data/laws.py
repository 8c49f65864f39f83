"""The distribution of a difference, with the same methods as that of the values themselves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import FloatArray, IntArray
from ..runtime.blas import product

#: A difference is sampled on a Fibonacci lattice of these two numbers, from each side's quantiles at some knots.
_SAMPLES, _GENERATOR = 610, 377
_KNOTS = np.linspace(-3.2, 3.2, 17)


class Law(Protocol):
    """A distribution at each of m places, in the units of the data."""

    @property
    def means(self) -> FloatArray: ...

    @property
    def limits(self) -> FloatArray:
        """The least and the greatest value, (2, m) or (2, 1)."""

    def take(self, rows: IntArray | slice) -> Law: ...

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """The means and the sds."""

    def quantiles(self, z: FloatArray) -> FloatArray:
        """Those (m, k) of the probabilities Φ(z)."""

    def above(self, threshold: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        """The chance of exceeding a threshold, and the mean excess over it."""


@dataclass(frozen=True)
class Lowered:
    """A law less a known ``level`` at each place."""

    law: Law
    level: FloatArray

    @property
    def means(self) -> FloatArray:
        return self.law.means - self.level

    @property
    def limits(self) -> FloatArray:
        return self.law.limits - self.level

    def take(self, rows: IntArray | slice) -> Lowered:
        return Lowered(self.law.take(rows), self.level[rows])

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self.means, self.law.moments()[1] + 0 * self.level

    def quantiles(self, z: FloatArray) -> FloatArray:
        return self.law.quantiles(z) - self.level[:, None]

    def above(self, threshold: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        return self.law.above(threshold + self.level)


def _at_samples(law: Law, step: int) -> FloatArray:
    z = ndtri((np.arange(_SAMPLES) * step % _SAMPLES + 0.5) / _SAMPLES)
    return product(law.quantiles(_KNOTS), np.array([np.interp(z, _KNOTS, each) for each in np.eye(len(_KNOTS))]))


@dataclass(frozen=True)
class Subtracted:
    """One law less another that is independent of it."""

    first: Law
    second: Law

    @property
    def means(self) -> FloatArray:
        return self.first.means - self.second.means

    @property
    def limits(self) -> FloatArray:
        return self.first.limits - self.second.limits[::-1]

    def take(self, rows: IntArray | slice) -> Subtracted:
        return Subtracted(self.first.take(rows), self.second.take(rows))

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self.means, np.hypot(self.first.moments()[1], self.second.moments()[1])

    @cached_property
    def _samples(self) -> FloatArray:
        """(m, samples), with the true means."""
        samples = _at_samples(self.first, 1) - _at_samples(self.second, _GENERATOR)
        return samples + (self.means - samples.mean(axis=1))[:, None]

    def quantiles(self, z: FloatArray) -> FloatArray:
        return np.sort(self._samples, axis=1)[:, np.minimum(ndtr(z) * _SAMPLES, _SAMPLES - 1).astype(np.int64)]

    def above(self, threshold: FloatArray | float) -> tuple[FloatArray, FloatArray]:
        excesses = (self._samples.T - threshold).T
        return (excesses > 0).mean(axis=1), np.maximum(excesses, 0).mean(axis=1)
