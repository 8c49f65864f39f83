"""Correlation functions. A term may have any, and has the Matérn unless it says otherwise."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, kv

from ..arrays import FloatArray
from ..matern import correlation

#: The series serves up to this squared distance. Its two sums cancel where the smoothness is nearly a whole number.
_SERIES_REACH, _SERIES_TERMS, _NEARLY_WHOLE = 0.25, 8, 1e-3
_STEP = 1e-5


@dataclass(frozen=True)
class Family:
    """A correlation that falls from one, and is zero to nine digits from 90 ranges on. ``__call__`` is all it needs."""

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        """At distances in units of the range. The smoothness is the model's, and may go unused."""
        raise NotImplementedError

    def lowest_octave(self, smoothness: float) -> int:
        """The octave of squared distance below which the correlation is 1 to about thirteen digits."""
        return -92

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        """The correlation at rising squared distances, and its derivative by those."""
        above, own, below = (self(np.sqrt(squared * (1 + step)), smoothness) for step in (_STEP, 0, -_STEP))
        return own, (above - below) / (2 * _STEP * squared)


@dataclass(frozen=True)
class MaternFamily(Family):
    """ρ(h) = 2^(1−ν)/Γ(ν) · h^ν · K_ν(h), which is valid in any dimension."""

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        return correlation(distances, smoothness)

    def lowest_octave(self, smoothness: float) -> int:
        return -math.ceil(46 / min(smoothness, 1.0))

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        """Most distances of a table are near zero, where a series is quicker than the Bessel function."""
        near = 0
        if abs(smoothness - round(smoothness)) > _NEARLY_WHOLE:
            near = int(np.searchsorted(squared, _SERIES_REACH))
        h = np.sqrt(squared[near:])
        factor = math.exp((1 - smoothness) * math.log(2) - gammaln(smoothness)) * h**smoothness
        value = factor * kv(smoothness, h)
        slope = -0.5 * factor * kv(smoothness - 1, h) / h
        if near:
            value, slope = np.hstack([_series(squared[:near], smoothness), [value, slope]])
        return np.minimum(value, 1.0), slope


@dataclass(frozen=True)
class MaternOf(MaternFamily):
    """With a ``smoothness`` of its own, whatever the model's."""

    smoothness: float

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        return super().__call__(distances, self.smoothness)

    def lowest_octave(self, smoothness: float) -> int:
        return super().lowest_octave(self.smoothness)

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        return super().with_slope(squared, self.smoothness)


MATERN = MaternFamily()


def _series(squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
    """The correlation and its slope near zero. With q = h² / 4 and the rising factorial (a)ₖ, it is

    Σₖ qᵏ / (k!·(1 − ν)ₖ) − Γ(1 − ν) / Γ(1 + ν)·q^ν·Σₖ qᵏ / (k!·(1 + ν)ₖ).
    """
    q = squared / 4
    whole = np.ones(len(q))
    fractional = -math.gamma(1 - smoothness) / math.gamma(1 + smoothness) * q**smoothness
    value = fractional.copy()
    slope = smoothness * fractional
    for k in range(1, _SERIES_TERMS):
        whole *= q / (k * (k - smoothness))
        fractional *= q / (k * (k + smoothness))
        value += whole + fractional
        slope += k * whole + (k + smoothness) * fractional
    return 1 + value, slope / squared
