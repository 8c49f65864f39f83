"""What a term of the covariance is.

Between two locations i and j, a term is  variance · zᵢᵀzⱼ · ρ(hᵢⱼ) · exp(−pᵢⱼ),  or zero if they are in different
groups. The squared distance h² is a weighted sum of the squared steps in some coordinates, and p is a weighted sum of
the distances along some paths. The loadings z, the paths and the groups are optional. Such a term is positive definite,
whatever its parts.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeVar

import numpy as np

from ..arrays import FloatArray, Points
from ..families import MATERN, Family
from ..matern import Covariance
from .locations import Locations

T = TypeVar("T", bound="Term")
Values = Mapping[str, float]
#: The share of a term's variance at each frequency along the axis. What never changes has the frequency zero.
Waves = Mapping[float, float]
#: The names of a term's log variance, its log range on the map, and its log range along a third axis.
VARIANCE, RANGE, RANGE_ALONG = "variance", "range", "range along"


@dataclass(frozen=True)
class Parameter:
    """A parameter's prior, which is normal near its centre, and its bounds.

    They may be ``relative_to`` the spatial field's log variance or log range, which alone have units.
    """

    centre: float
    sd: float
    low: float
    high: float
    relative_to: str = ""


def log_variance(centre: float) -> Parameter:
    """A prior on the logarithm of a term's variance over the spatial field's."""
    return Parameter(centre, 2.5, -14.0, 14.0, VARIANCE)


def log_range(centre: float) -> Parameter:
    """A prior on the logarithm of a range over the spatial field's on the map."""
    return Parameter(centre, 1.5, -8.0, 8.0, RANGE)


def waves_at(frequency: float, lags: Points) -> FloatArray:
    """The cosine and the sine (n, 2) at a column of lags, or for the frequency zero a column of ones."""
    if not frequency:
        return np.ones((len(lags), 1))
    return np.hstack([np.cos(2 * np.pi * frequency * lags), np.sin(2 * np.pi * frequency * lags)])


@dataclass(frozen=True, eq=False)
class Term:
    """A subclass gives its ``kind``, its ``title`` for the report, its ``priors``, and its :meth:`coordinates`.

    ``values`` are those of its parameters. A variance or a range is given by its logarithm. Any further fields are
    numbers, flags, text or arrays, which the model file stores by name.
    """

    values: Values = field(default_factory=dict)

    kind: ClassVar[str]
    title: ClassVar[str]
    family: ClassVar[Family] = MATERN
    #: A term that is not, such as the offsets of batches, is left out of the map.
    is_mapped: ClassVar[bool] = True
    #: Noise is shared by no two measurements, even at one place.
    is_noise: ClassVar[bool] = False
    #: Whether it is a structure of a variogram in gstat's sense, so that its variance is a part of the sill.
    is_structure: ClassVar[bool] = False
    #: Whether a realisation draws it by itself, since the other terms do not reach all the places that it does.
    is_drawn_apart: ClassVar[bool] = False
    #: Every subclass, by its kind.
    kinds: ClassVar[dict[str, type[Term]]] = {}

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Term.kinds[cls.kind] = cls

    @property
    def name(self) -> str:
        """It differs between the terms of one sum."""
        return self.kind

    def priors(self) -> dict[str, Parameter]:
        """The parameters to estimate, by name: the ``variance``, and then a log range for each of the coordinates."""
        return {}

    def values_from(self, matern: Covariance) -> Values:
        """Any of its parameters that are among the four numbers which a user can fix."""
        return {}

    def coordinates(self, at: Locations) -> list[Points]:
        """Each set (n, d) of coordinates in which distance has a range of its own."""
        return []

    def weights(self, values: Values) -> FloatArray:
        """The weight of each set's squared step. A matrix also mixes the sets."""
        return np.exp([-2 * values[name] for name in self.priors() if name != VARIANCE])

    def paths(self, at: Locations) -> list[Points]:
        """Each set (n, d) of coordinates along which the correlation is multiplied by an exponential one."""
        return []

    def path_rates(self, values: Values) -> FloatArray:
        """The inverse of the range along each path."""
        return np.empty(0)

    @property
    def has_kernels(self) -> bool:
        """Whether the locations' local kernels give a part of its squared distance."""
        return False

    def kernel_weight(self, values: Values) -> float:
        """The weight of that part."""
        return 0.0

    @property
    def variance(self) -> float:
        """Its variance where its loadings are one, and before any region or station scales it."""
        return math.exp(self.values[VARIANCE])

    def log_factor(self, at: Locations) -> FloatArray | None:
        """The logarithm (n,) of a factor that the regions put on its variance, if they do."""
        return None

    def sds(self, at: Locations) -> FloatArray:
        """Its sd (n,) at each location, where its loadings are one."""
        log_factor = self.log_factor(at)
        log_variance = self.values[VARIANCE] + (0.0 if log_factor is None else log_factor)
        return np.broadcast_to(np.exp(log_variance / 2 + at.log_sds.get(self.name, 0.0)), len(at.points))

    def loadings(self, at: Locations) -> FloatArray | None:
        """z (n, k), where the term's size differs from place to place."""
        return None

    def groups(self, at: Locations) -> Any:
        """Points (n, 2) or whole numbers (n,), if the term holds only between locations that share them."""
        return None

    @property
    def waves(self) -> Waves:
        """If the term is a sum of waves along the axis, whose coefficients are fields on the map. A solver then takes
        those from the whole of each record."""
        return {}

    @property
    def is_level(self) -> bool:
        """Whether the term is the same all along the axis."""
        return 0.0 in self.waves

    @property
    def repeats_after(self) -> float | None:
        """Its period on the model's axis, if it is a cycle."""
        return 1 / min(self.waves) if self.waves and not self.is_level else None

    def with_values(self: T, values: Values) -> T:
        """The same term, where these parameters have other values."""
        return replace(self, values={**self.values, **values})
