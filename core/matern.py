"""The Matérn covariance, in gstat's parametrisation."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Optional

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray
from .errors import InputError
from .families import FAMILIES, distance_at

SMOOTHNESS_LIMITS = (0.05, 20.0)
PRACTICAL_CORRELATION = 0.05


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
    """A :class:`Matern` with every parameter set, as a fit gives.

    Under a variogram that the user gave, the ``family`` may be another than "Mat", such as "Sph".
    """

    variance: float
    range: float
    smoothness: float
    nugget: float
    # This is no field, so that the fields of a Matérn's covariance are its four numbers.
    family = "Mat"

    def of_family(self, family: str) -> Covariance:
        """The same numbers for the family of this name."""
        numbers = self.variance, self.range, self.smoothness, self.nugget
        return Covariance(*numbers) if family == Covariance.family else _OfAnotherFamily(*numbers, family)

    def distance_at(self, level: float) -> float:
        """Distance at which the correlation has fallen to this level."""
        return self.range * distance_at(level, self.smoothness, FAMILIES[self.family])

    @property
    def practical_range(self) -> float:
        """Distance at which the correlation has fallen to 0.05."""
        return self.distance_at(PRACTICAL_CORRELATION)

    def correlation(self, distances: ArrayLike) -> FloatArray:
        """Correlation of the noise-free field at these distances."""
        return FAMILIES[self.family](np.asarray(distances) / self.range, self.smoothness)

    def log_correlation(self, distances: ArrayLike) -> FloatArray:
        """Its logarithm."""
        return FAMILIES[self.family].logarithm(np.asarray(distances) / self.range, self.smoothness)

    def in_proportion(self, part: Covariance, whole: Covariance) -> Covariance:
        """The covariance that is to this one as a ``part``, such as a region's, is to its ``whole``."""
        ratios = {name: getattr(part, name) / (getattr(whole, name) or 1.0) for name in ("variance", "range", "nugget")}
        return replace(self, **{name: getattr(self, name) * ratio for name, ratio in ratios.items()})

    def variogram(self, distances: ArrayLike) -> FloatArray:
        """Half the expected squared difference between two measurements this far apart."""
        return self.nugget + self.variance * (1 - self.correlation(distances))

    def rescaled(self, distance: float, value: float) -> Covariance:
        return super().rescaled(distance, value).complete().of_family(self.family)


@dataclass(frozen=True)
class _OfAnotherFamily(Covariance):
    family: str = "Sph"
