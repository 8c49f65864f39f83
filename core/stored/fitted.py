"""All that a fit determines. ``document`` writes it down and reads it back."""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..data.axis import Axis
from ..data.breaklines import Breaklines
from ..data.transform import Transform
from ..data.trend import Trend
from ..deformation.domain import Domain
from ..deformation.mapping import Deformation
from ..deformation.registration import Warps
from ..frame import Anisotropy, Frame, longer_range
from ..geometry.places import distinct_places
from ..geometry.projection import Projection, on_the_sphere
from ..matern import Covariance, correlation
from ..partition import Partition
from ..search import Evidence
from ..variogram.added import OF_AN_AXIS, AddedScale
from ..variogram.decision import Decision
from ..variogram.likelihood import Sites
from ..variogram.structure import SecondScale


@dataclass(frozen=True)
class Region:
    """A region's number of distinct places and its covariance on the map. ``pooled`` if it has no fit of its own.

    ``anisotropy`` is set where it differs from that of the whole area. The range is along its longer axis.
    """

    name: str
    points: int
    covariance: Covariance
    pooled: bool
    anisotropy: Anisotropy | None = None


@dataclass(frozen=True)
class Scale:
    """A second Matérn's variance, its range along the longer axis, and its anisotropy."""

    variance: float
    range: float
    anisotropy: Anisotropy | None


@dataclass(frozen=True)
class Skill:
    """Root mean square errors at the distances of the map, in data units: the model's, and two simple methods'."""

    error: float
    inverse_distance: float
    plain_mean: float

    @property
    def sentence(self) -> str:
        """The three, in plain words."""
        own, by_distance, by_mean = (f"{each:,.0f}" if 100 <= each < 1e9 else f"{each:.3g}" for each in astuple(self))
        return (
            f"The map's typical error is {own}, in the units of the data. Inverse distance weighting's is "
            f"{by_distance}, and the plain mean's {by_mean}."
        )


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
class Outliers:
    """Values that are no sites, with their ``rows`` in the caller's arrays. Each shows as far as its reach."""

    rows: IntArray
    points: Points
    values: FloatArray
    design: FloatArray
    reaches: FloatArray
    along: FloatArray | None = None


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
    domain: Domain | None = None
    axis: Axis | None = None
    breaklines: Breaklines | None = None
    #: Whether the fit had a floor, and a ceiling. A prediction then needs them too.
    bounded: tuple[bool, bool] = (False, False)

    @property
    def has_local_bounds(self) -> bool:
        """Whether the fit had either."""
        return any(self.bounded)

    def along(self, values: FloatArray | None) -> FloatArray | None:
        """The user's times or depths on the model's axis, if it has one."""
        return None if self.axis is None or values is None else self.axis.inward(values)

    def apart(self, points: Points, along: FloatArray | None) -> Points:
        """The :meth:`places`, with any third axis."""
        return self.places(points) if along is None else np.column_stack([self.places(points), along])

    def loadings(self, points: Points) -> FloatArray | None:
        """How far points of the frame share in the creases, if there are breaklines."""
        return self.breaklines.loadings(self.frame.inverse(points)) if self.breaklines else None

    @property
    def is_flat(self) -> bool:
        """Whether distance is that of the frame itself."""
        return self.domain is None and not self.projection.globe

    def places(self, points: Points) -> Points:
        """Points of the frame in the space where distance is measured, before any region stretches it."""
        if self.domain:
            return self.domain.embedding(points)[0]
        if not self.projection.globe:
            return points
        # On the globe, the one anisotropy that has no seam is a stretch of the polar axis.
        ratio, east_west = (
            (self.anisotropy.ratio, self.anisotropy.azimuth % 180 == 90) if self.anisotropy else (1, True)
        )
        return on_the_sphere(points) * ((1, 1, ratio) if east_west else (ratio, ratio, 1))

    def in_domain(self, xy: Points) -> BoolArray:
        """Whether each of the user's locations is inside the boundary and outside the barriers."""
        return self.domain.shores.in_domain(self.inward(xy)) if self.domain else np.ones(len(xy), dtype=bool)

    def inward(self, xy: Points) -> Points:
        """The user's coordinates to the frame's."""
        return self.frame.forward(self.projection.forward(xy))

    def outward(self, points: Points) -> Points:
        """The frame's coordinates to the user's."""
        return self.projection.inverse(self.frame.inverse(points))

    def recorded(self, sites: Sites) -> FloatArray:
        """Each site's value or limit, in the units of the data."""
        values = self.data_values(sites.recorded)
        # Rounding blurs a bound, and on the normal scale the two of binary data are one number.
        for side, bound in ((-1, self.transform.lower), (1, self.transform.upper)):
            if np.isfinite(bound):
                level = (self.transform.forward(np.array([bound])) - self.centre) / self.scale
                values = np.where((sites.sides == side) & (np.abs(sites.limits - level) < 1e-9), bound, values)
        return values

    def data_values(self, standardised: FloatArray) -> FloatArray:
        """Standardised values in the units of the data."""
        return self.transform.inverse(self.centre + self.scale * standardised)


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fitted model. Sites, covariances, the partition and the deformation are in the standardised space."""

    method: str
    value_name: str
    space: Space
    extent: FloatArray
    sites: Sites
    outliers: Outliers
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
    second_scale: SecondScale | None
    decisions: tuple[Decision, ...]
    #: The factor on every sd, beyond what the covariance gives.
    widening: float
    #: Models of formats 1 and 2 have none.
    skill: Skill | None = None
    #: The model of each secondary variable.
    secondary: tuple[Fitted, ...] = ()
    warnings: tuple[str, ...] = ()
    #: The terms of a third axis and of breaklines.
    added: tuple[AddedScale, ...] = ()
    #: The inverse of the main term's range along the third axis.
    along: float = 0.0

    @property
    def dimension(self) -> int:
        """That of the deformed space."""
        return int(self.orientation.shape[1])

    @cached_property
    def stations(self) -> Points:
        """The sites' points. With a third axis, each place stands once."""
        if self.sites.along is None:
            return self.sites.points
        return self.sites.points[np.sort(distinct_places(self.sites.points)[0])]

    @cached_property
    def axis_extent(self) -> float:
        """The length of the third axis that the sites span."""
        return 0.0 if self.sites.along is None else float(np.ptp(self.sites.along))

    @property
    def map_extent(self) -> FloatArray:
        """That of the boundary, or else of the data."""
        boundary = self.space.domain.shores.inside if self.space.domain else None
        if boundary is None:
            return self.extent
        return self.space.projection.extent(self.space.outward(boundary.vertices))

    def in_user_units(self, covariance: Covariance) -> Covariance:
        """A covariance in units of the plane and of the transformed values, with the variance of both scales."""
        total = covariance.variance + (self.second_scale.variance if self.second_scale else 0.0)
        return replace(covariance, variance=total).rescaled(self.space.frame.unit, self.space.scale)

    @property
    def user_regions(self) -> list[Region]:
        """The regions, with covariances in the user's units."""
        return [replace(region, covariance=self.in_user_units(region.covariance)) for region in self.regions]

    @property
    def user_second_scale(self) -> Scale | None:
        """The second scale, in the user's units."""
        if self.second_scale is None:
            return None
        matrix = self.space.frame.matrix @ self.second_scale.matrix
        anisotropy = self.space.anisotropy if self.space.projection.globe else Anisotropy.of(matrix)
        return Scale(self.second_scale.variance * self.space.scale**2, longer_range(matrix), anisotropy)

    def user_deformed(self, xy: Points) -> Points:
        """The deformed coordinates of the user's locations, in the units of the plane and turned towards the map."""
        coordinates = self.deformed(self.space.inward(xy)) * self.space.frame.unit
        return coordinates @ self.orientation[:-1] + self.orientation[-1]

    def deformed(self, points: Points) -> Points:
        """The deformed coordinates of points of the frame."""
        return (self.deformation(points)[0] if self.deformation else self.space.places(points))[:, : self.dimension]

    def variogram(self, region: int, distances: FloatArray) -> FloatArray:
        """A region's variogram, standardised, at distances of the frame. Its own anisotropy is averaged out."""
        own = self.regions[region]
        second = self.second_scale
        stretch = own.anisotropy.ratio / self.space.frame.ratio if own.anisotropy else 1.0
        found = own.covariance.variogram(distances * stretch**0.5)
        if second:
            scaled = distances * abs(np.linalg.det(second.matrix)) ** 0.5
            found += second.variance * (1 - correlation(scaled, self.covariance.smoothness))
        for term in self.added:
            if term.kind in OF_AN_AXIS:
                found += term.variance * (1 - correlation(distances * term.across, self.covariance.smoothness))
        return found
