"""The Matérn covariance, in gstat's parametrisation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Optional

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import gammaln, kve

from .arrays import FloatArray
from .errors import InputError

SMOOTHNESS_LIMITS = (0.05, 20.0)
PRACTICAL_CORRELATION = 0.05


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


@lru_cache(maxsize=256)
def distance_at(level: float, smoothness: float) -> float:
    """Distance, in units of the range, at which the correlation has fallen to ``level``."""
    return float(brentq(lambda h: float(log_correlation(h, smoothness)) - math.log(level), 1e-12, 500, xtol=1e-14))


@dataclass(frozen=True)
class Matern:
    """Parameters of a Matérn covariance. Given to a model, it fixes those that are not ``None``.

    ``variance`` is the partial sill and ``nugget`` the variance of the noise, both in squared units of the
    (transformed) values. ``range`` is in units of the coordinates.
    """

    variance: Optional[float] = None
    range: Optional[float] = None
    smoothness: Optional[float] = None
    nugget: Optional[float] = None

    def __post_init__(self) -> None:
        for name, value in (("variance", self.variance), ("range", self.range)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name} must be a positive number, not {value}.")
        if self.nugget is not None and not 0 <= self.nugget < math.inf:
            raise InputError(f"The nugget must be zero or a positive number, not {self.nugget}.")
        low, high = SMOOTHNESS_LIMITS
        if self.smoothness is not None and not low <= self.smoothness <= high:
            raise InputError(f"The smoothness must be between {low:g} and {high:g}, not {self.smoothness}.")

    @property
    def is_complete(self) -> bool:
        """Whether all four parameters are set."""
        return None not in (self.variance, self.range, self.smoothness, self.nugget)

    def complete(self) -> Covariance:
        """The same parameters, all of which must be set."""
        if self.variance is None or self.range is None or self.smoothness is None or self.nugget is None:
            raise InputError("This needs all four Matérn parameters; set variance, range, smoothness and nugget.")
        return Covariance(self.variance, self.range, self.smoothness, self.nugget)

    def rescaled(self, distance: float, value: float) -> Matern:
        """The same covariance where distances and values have been multiplied by these factors."""
        factors = (value**2, distance, 1.0, value**2)
        given = (self.variance, self.range, self.smoothness, self.nugget)
        return Matern(*(None if number is None else number * factor for number, factor in zip(given, factors)))


@dataclass(frozen=True)
class Covariance(Matern):
    """A :class:`Matern` with every parameter set, as a fit gives."""

    variance: float
    range: float
    smoothness: float
    nugget: float

    @property
    def practical_range(self) -> float:
        """Distance at which the correlation has fallen to 0.05."""
        return self.range * distance_at(PRACTICAL_CORRELATION, self.smoothness)

    def correlation(self, distances: ArrayLike) -> FloatArray:
        """Correlation of the noise-free field at these distances."""
        return correlation(np.asarray(distances) / self.range, self.smoothness)

    def in_proportion(self, part: Covariance, whole: Covariance) -> Covariance:
        """The covariance that is to this one as a ``part``, such as a region's, is to its ``whole``."""
        ratios = {name: getattr(part, name) / (getattr(whole, name) or 1.0) for name in ("variance", "range", "nugget")}
        return replace(self, **{name: getattr(self, name) * ratio for name, ratio in ratios.items()})

    def variogram(self, distances: ArrayLike) -> FloatArray:
        """Half the expected squared difference between two measurements this far apart."""
        return self.nugget + self.variance * (1 - self.correlation(distances))

    def rescaled(self, distance: float, value: float) -> Covariance:
        return super().rescaled(distance, value).complete()
