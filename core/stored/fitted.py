"""All that a fit determines. ``document`` writes it down and reads it back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..data.transform import Transform
from ..data.trend import Trend
from ..deformation.mapping import Deformation
from ..deformation.registration import Warps
from ..frame import Anisotropy, Frame
from ..geometry.projection import Projection
from ..matern import Covariance
from ..partition import Partition
from ..search import Evidence
from ..variogram.likelihood import Sites


@dataclass(frozen=True)
class Region:
    """A region's number of distinct places and its covariance on the map. ``pooled`` if it has no fit of its own."""

    name: str
    points: int
    covariance: Covariance
    pooled: bool


@dataclass(frozen=True, eq=False)
class Alignment:
    """How the deformation came about: region ``r`` has warp and registered covariance ``groups[r]``.

    ``nmse`` starts at two dimensions.
    """

    covariances: tuple[Covariance, ...]
    warps: Warps
    groups: IntArray
    nmse: FloatArray
    strength: float


@dataclass(frozen=True, eq=False)
class Space:
    """From the user's coordinates and values to the standardised ones in which the model works."""

    projection: Projection
    frame: Frame
    anisotropy: Anisotropy | None
    transform: Transform
    centre: float
    scale: float
    trend: Trend

    def inward(self, xy: Points) -> Points:
        """The user's coordinates to the frame's."""
        return self.frame.forward(self.projection.forward(xy))

    def outward(self, points: Points) -> Points:
        """The frame's coordinates to the user's."""
        return self.projection.inverse(self.frame.inverse(points))

    def data_values(self, standardised: FloatArray) -> FloatArray:
        """Standardised values in the units of the data."""
        return self.transform.inverse(self.centre + self.scale * standardised)

    def in_user_units(self, covariance: Covariance) -> Covariance:
        """A covariance in units of the plane and of the transformed values."""
        return covariance.rescaled(self.frame.unit, self.scale)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fitted model. Sites, covariances, the partition and the deformation are in the standardised space."""

    method: str
    value_name: str
    space: Space
    extent: FloatArray
    sites: Sites
    covariance: Covariance
    coefficients: FloatArray
    coefficient_covariance: FloatArray
    deformation: Deformation | None
    orientation: FloatArray
    #: Neighbours in each local kriging system, or 0 for one exact system.
    neighbours: int
    partition: Partition
    regions: tuple[Region, ...]
    alignment: Alignment | None
    evidence: tuple[Evidence, ...]
    warnings: tuple[str, ...] = ()

    @property
    def dimension(self) -> int:
        """That of the deformed space."""
        return int(self.orientation.shape[1])

    @property
    def user_regions(self) -> list[Region]:
        """The regions, with covariances in the user's units."""
        return [replace(region, covariance=self.space.in_user_units(region.covariance)) for region in self.regions]

    def user_deformed(self, xy: Points) -> Points:
        """The deformed coordinates of the user's locations, in the units of the plane and turned towards the map."""
        coordinates = self.deformed(self.space.inward(xy))[0] * self.space.frame.unit
        return coordinates @ self.orientation[:-1] + self.orientation[-1]

    def deformed(self, points: Points) -> tuple[Points, FloatArray, FloatArray]:
        """At points of the frame: the deformed coordinates, the sd of the field, and the nugget."""
        coordinates, offsets = self.deformation(points) if self.deformation else (points, np.zeros((len(points), 2)))
        variance, nugget = np.exp(offsets.T)
        return coordinates, np.sqrt(self.covariance.variance * variance), self.covariance.nugget * nugget
