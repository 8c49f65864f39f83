"""Correlation functions. A term may have any, and has the Matérn unless it says otherwise."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import gammaln, kve

from .arrays import FloatArray
from .runtime.blas import product

#: A Gaussian correlation is nothing so many octaves of squared distance above its scale, and one so many below.
_NOTHING_FROM, _ONE_FROM = 8, 52
#: Smaller weights would slow the arithmetic, as they near the least number.
_LEAST_LOG_WEIGHT = -200.0
_STEP = 1e-5


def log_correlation(scaled: ArrayLike, smoothness: float) -> FloatArray:
    """Logarithm of the Matérn correlation at distances in units of the range."""
    h = np.asarray(scaled, dtype=float)
    with np.errstate(all="ignore"):
        value = (1 - smoothness) * math.log(2) - gammaln(smoothness) + np.log(h**smoothness * kve(smoothness, h)) - h
    # The Bessel function overflows next to zero and gives up at huge arguments.
    return np.where(np.isfinite(value), np.minimum(value, 0.0), np.where(h < 1, 0.0, -h))


def correlation(scaled: ArrayLike, smoothness: float) -> FloatArray:
    """Matérn correlation 2^(1−ν)/Γ(ν) · h^ν · K_ν(h) at distances ``h`` in units of the range.

    >>> round(float(correlation(1.0, 0.5)), 6)  # exp(-1)
    0.367879
    """
    return np.exp(log_correlation(scaled, smoothness))


@dataclass(frozen=True)
class Family:
    """A correlation that falls from one, and is zero to nine digits from 90 ranges on. ``__call__`` is all it needs."""

    #: Its name in gstat's notation, and in a sentence.
    notation: ClassVar[str] = ""
    title: ClassVar[str] = ""
    #: The smoothness of the Matérn that is most like it near zero.
    like_smoothness: ClassVar[float] = 0.5
    #: The most dimensions in which it can be used.
    dimensions: ClassVar[float] = math.inf

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        """At distances in units of the range. The smoothness is the model's, and may go unused."""
        raise NotImplementedError

    def logarithm(self, distances: FloatArray, smoothness: float) -> FloatArray:
        """The logarithm of the correlation."""
        return np.log(np.maximum(self(distances, smoothness), 1e-300))

    def kappa(self, smoothness: float) -> float | None:
        """Its own smoothness, if it has such a parameter."""
        return None

    def reach(self, smoothness: float) -> float:
        """The distance, in units of the range, at which the correlation is near 0.14."""
        return distance_at(math.exp(-2), smoothness, self)

    def lowest_octave(self, smoothness: float) -> int:
        """The octave of squared distance below which the correlation is 1 to about thirteen digits."""
        return -92

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        """The correlation and its derivative at the squared distances (octaves, steps) of a table.

        The first column holds successive powers of two, and each row rises from there in equal steps to the next.
        """
        above, own, below = (self(np.sqrt(squared * (1 + step)), smoothness) for step in (_STEP, 0, -_STEP))
        return own, (above - below) / (2 * _STEP * squared)


@dataclass(frozen=True)
class MaternFamily(Family):
    """ρ(h) = 2^(1−ν)/Γ(ν) · h^ν · K_ν(h), as in gstat."""

    notation = "Mat"
    title = "Matérn"

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        return correlation(distances, self.kappa(smoothness))

    def logarithm(self, distances: FloatArray, smoothness: float) -> FloatArray:
        return log_correlation(distances, self.kappa(smoothness))

    def kappa(self, smoothness: float) -> float:
        return smoothness

    def reach(self, smoothness: float) -> float:
        return math.sqrt(8 * self.kappa(smoothness))

    def lowest_octave(self, smoothness: float) -> int:
        return -math.ceil(46 / min(self.kappa(smoothness), 1.0))

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        """The Bessel function is slow. But the Matérn is a mixture of Gaussian correlations (Stein, 1999),

            ρ(h) = ∫ exp(−h² / 4t)·t^ν·e^(−t) / Γ(ν) d log t,

        and the trapezoidal rule gives that to thirteen digits. Every octave of h² then sums the same Gaussians.
        """
        smoothness = self.kappa(smoothness)
        octaves, steps = squared.shape
        # The weights have a narrower peak in a smoother field.
        in_octave = 3 + int(smoothness / 4)
        gaussians = _gaussians(steps, in_octave)
        step = math.log(2) / in_octave
        logs = math.log(squared[0, 0]) + step * np.arange(-_NOTHING_FROM * in_octave, (octaves + _ONE_FROM) * in_octave)
        weights = step * np.exp(np.maximum(smoothness * logs - np.exp(logs) - gammaln(smoothness), _LEAST_LOG_WEIGHT))
        firsts = in_octave * np.arange(octaves)[:, None]
        sums = product(weights[firsts + np.arange(len(gaussians))], gaussians)
        of_wider = np.cumsum(weights[::-1])[::-1][firsts + len(gaussians)]
        return np.minimum(sums[:, :steps] + of_wider, 1.0), sums[:, steps:] / squared[:, :1]


@dataclass(frozen=True)
class MaternOf(MaternFamily):
    """With a ``smoothness`` of its own, whatever the model's."""

    smoothness: float

    def kappa(self, smoothness: float) -> float:
        return self.smoothness


@dataclass(frozen=True)
class Exponential(MaternFamily):
    """ρ(h) = exp(−h), the Matérn of smoothness one half."""

    notation = "Exp"
    title = "exponential"

    def kappa(self, smoothness: float) -> float:
        return 0.5


@dataclass(frozen=True)
class Gaussian(Family):
    """ρ(h) = exp(−h²)."""

    notation = "Gau"
    title = "Gaussian"
    like_smoothness = 5.0

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        return np.exp(self.logarithm(distances, smoothness))

    def logarithm(self, distances: FloatArray, smoothness: float) -> FloatArray:
        return -np.square(distances)

    def lowest_octave(self, smoothness: float) -> int:
        return -46

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        return np.exp(-squared), -np.exp(-squared)


@dataclass(frozen=True)
class Spherical(Family):
    """ρ(h) = 1 − 1.5·h + 0.5·h³ up to h = 1: the overlap of two balls. So it is valid in up to three dimensions."""

    notation = "Sph"
    title = "spherical"
    dimensions = 3

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        h = np.minimum(distances, 1.0)
        return 1 - 1.5 * h + 0.5 * h**3

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        h = np.minimum(np.sqrt(squared), 1.0)
        return self(h, smoothness), 0.75 * (h - 1 / h)


@dataclass(frozen=True)
class Circular(Family):
    """ρ(h) = 2/π·(arccos h − h·√(1 − h²)) up to h = 1: the overlap of two discs. So it is valid on a plane."""

    notation = "Cir"
    title = "circular"
    dimensions = 2

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        h = np.minimum(distances, 1.0)
        return 2 / math.pi * (np.arccos(h) - h * np.sqrt(1 - h**2))

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        h = np.minimum(np.sqrt(squared), 1.0)
        return self(h, smoothness), -2 / math.pi * np.sqrt(1 - h**2) / h


@dataclass(frozen=True)
class Power(Family):
    """ρ(h) = 1 − h^ω up to h = 1, where ω is its own ``exponent``, or else the model's smoothness.

    With a range far beyond the data, that is the variogram c·h^ω, which has no sill. Kriging with an unknown mean does
    not depend on that range.
    """

    exponent: float = 0.0

    notation = "Pow"
    title = "power"
    dimensions = 3

    def __call__(self, distances: FloatArray, smoothness: float) -> FloatArray:
        return 1 - np.minimum(distances, 1.0) ** (self.exponent or smoothness)

    def kappa(self, smoothness: float) -> float:
        """The smoothness of the Matérn that is most like this family near zero."""
        return (self.exponent or smoothness) / 2

    def lowest_octave(self, smoothness: float) -> int:
        return -min(math.ceil(46 / self.kappa(smoothness)), 1000)

    def with_slope(self, squared: FloatArray, smoothness: float) -> tuple[FloatArray, FloatArray]:
        half = self.kappa(smoothness)
        return self(np.sqrt(squared), smoothness), np.where(squared <= 1, -half * squared ** (half - 1), 0)


@dataclass(frozen=True)
class Linear(Power):
    """ρ(h) = 1 − h up to h = 1. It is sure to be valid only along a line, and on a plane it can fail."""

    exponent: float = 1.0

    notation = "Lin"
    title = "linear"
    dimensions = 2


MATERN, POWER = MaternFamily(), Power()
#: Those that a user can name.
FAMILIES: dict[str, Family] = {
    each.notation: each for each in (Spherical(), Exponential(), Gaussian(), MATERN, Circular(), Linear(), POWER)
}


def family_named(notation: str, kappa: float) -> Family:
    """With this smoothness or exponent of its own, unless that is zero."""
    if not kappa:
        return FAMILIES[notation]
    return Power(kappa) if notation == POWER.notation else MaternOf(kappa)


@lru_cache(maxsize=256)
def distance_at(level: float, smoothness: float, family: Family = MATERN) -> float:
    """Distance, in units of the range, at which the correlation has fallen to ``level``."""

    def excess(distance: float) -> float:
        return float(family.logarithm(np.array(distance), smoothness)) - math.log(level)

    return float(brentq(excess, 1e-12, 500, xtol=1e-14))


@lru_cache(maxsize=8)
def _gaussians(steps: int, in_octave: int) -> FloatArray:
    """A row for each scale t: exp(−h² / 4t) at so many steps of h² from 1 to 2, and then its derivatives there."""
    rates = 2.0 ** -(np.arange(-_NOTHING_FROM * in_octave, _ONE_FROM * in_octave)[:, None] / in_octave) / 4
    values = np.exp(-rates * (1 + np.arange(steps) / steps))
    return np.hstack([values, -rates * values])
