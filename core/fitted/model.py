"""All that a fit determines."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np
from shapely.geometry import box

from ..arrays import FloatArray, Points, corners_of
from ..channel import Channel
from ..covariance import CovarianceModel, Locations
from ..covariance.given import GivenVariogram
from ..covariance.kernels import kernel_matrices
from ..covariance.locations import on_top_of
from ..covariance.station_parameters import with_own_parameters
from ..covariance.terms.change import of_the_change_alone
from ..covariance.terms.channel import ChannelField
from ..covariance.terms.second_scale import SecondScale
from ..data.axis import DEPTHS
from ..deformation.mapping import Deformation
from ..estimation.weights import Decision
from ..frame import Anisotropy, longer_range
from ..geometry.ground import Ground
from ..geometry.places import distinct_places
from ..geometry.polygons import Geometry
from ..geometry.reach import Reach
from ..matern import Covariance
from ..partition import Partition
from ..search import Evidence
from ..sites import Sites
from ..text.units import METRES_IN
from .findings import Alignment, Outliers, Region, Scale, Skill
from .space import Space


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fitted model. Sites, covariances, the partition and the deformation are in the standardised space."""

    method: str
    value_name: str
    space: Space
    extent: FloatArray
    sites: Sites
    outliers: Outliers
    model: CovarianceModel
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
    decisions: tuple[Decision, ...]
    #: The factor on every sd, beyond what the covariance gives, and the sd of its logarithm.
    widening: float
    widening_sd: float
    #: The fit of a fold has none, and nor has a model from a file that holds none.
    skill: Skill | None = None
    #: The model of each secondary variable.
    secondary: tuple[Fitted, ...] = ()
    warnings: tuple[str, ...] = ()
    #: Whether the station effects are taken from whole records, so that the patches krige only what changes.
    by_records: bool = False
    #: The variogram as the user gave it.
    given: GivenVariogram | None = None
    #: How the covariance was estimated, in a sentence, if that is known.
    estimation: str = ""
    #: What the map covers, and so what a total is of.
    ground: Ground = field(default_factory=Ground)
    #: That of each of the :attr:`stations`, if they have any.
    station_names: tuple[str, ...] = ()

    @property
    def repeats_a_map(self) -> bool:
        """Whether a whole variogram is kriged by one system. No cell of a raster is then approximated."""
        return bool(self.given and self.given.is_whole and not self.neighbours)

    @property
    def covariance(self) -> Covariance:
        """The spatial field with the nugget."""
        return self.model.matern

    @property
    def trend(self) -> tuple[FloatArray, FloatArray]:
        """The trend's coefficients, and their covariance."""
        return self.coefficients, self.coefficient_covariance

    def locations(
        self,
        points: Points,
        along: FloatArray | None = None,
        features: dict[str, FloatArray] | None = None,
        surveys: FloatArray | None = None,
    ) -> Locations:
        """Points of the frame as the terms take them. In a model of two surveys, those of neither are of the change."""
        # Among barriers this is slow, so it is left out where nothing reads it.
        is_needed = not self.deformation or len(self.model.fields) > 1 or self.outliers.reaches.any()
        on_map = self.space.places(points) if is_needed else points
        deformed, offsets, kernels = self.deformation(points) if self.deformation else (on_map, None, None)
        straightened, own_kernels, log_sill = self.space.directed(points)
        deformed, kernels = on_top_of((straightened, own_kernels), (deformed, kernels), points)
        features = features or self.space.features_at(points)
        if (in_channel := self.space.in_channel(features)) is not None:
            deformed = in_channel
        at = Locations(points, on_map, deformed, kernels, along, None, features, log_sill=log_sill, surveys=surveys)
        if self.sites.surveys is not None and surveys is None:
            at = of_the_change_alone(at, self.model.terms)
        return with_own_parameters(
            at if offsets is None else at.scaled(*offsets.T), self.space.station_parameters, self.space.profile
        )

    @cached_property
    def first_site(self) -> Locations:
        """Where the terms are looked at, to describe them."""
        site = self.sites.take(slice(1))
        return self.locations(site.points, site.along)

    @property
    def dimension(self) -> int:
        """The dimension of the deformed space."""
        return int(self.orientation.shape[1])

    @cached_property
    def stations(self) -> Points:
        """The sites' points. With a third axis, each place stands once."""
        if self.sites.along is None:
            return self.sites.points
        return self.sites.points[np.sort(distinct_places(self.sites.points)[0])]

    @cached_property
    def corners_of_plan(self) -> Points:
        """Those of the stations' box on the channel's plan."""
        return np.array(corners_of(self.space.plan(self.sites.features or self.space.features_at(self.stations))))

    @cached_property
    def axis_extent(self) -> float:
        """The length of the third axis that the sites span."""
        return 0.0 if self.sites.along is None else float(np.ptp(self.sites.along))

    @cached_property
    def cycles(self) -> tuple[float, ...]:
        """Their periods in the user's units, the longest first."""
        unit = self.space.axis.unit if self.space.axis else 1.0
        periods = {unit * term.repeats_after for term in self.model.terms if term.repeats_after}
        return tuple(sorted((float(f"{period:.12g}") for period in periods), reverse=True))

    @property
    def has_active_warps(self) -> bool:
        """Whether the regions' warps change any covariance. Their kernels and sills may do all the work."""
        if self.alignment is None:
            return False
        at = self.first_site
        is_used = any(own is at.deformed for term in self.model.fields[1:] for own in term.coordinates(at))
        return is_used or not self.model.field.is_undeformed

    @property
    def map_extent(self) -> FloatArray:
        """The extent of the boundary, or else of the data."""
        boundary = self.space.domain.shores.inside if self.space.domain else None
        if boundary is None:
            return self.extent
        return self.space.projection.extent(self.space.outward(boundary.vertices))

    @property
    def whole_map(self) -> Geometry:
        """The outline of the map."""
        return box(*self.map_extent) if self.ground.outline is None else self.ground.outline

    @property
    def locations_on_map(self) -> Points:
        """Those of the stations, or of the polygons' nodes, and of the outliers, in the user's coordinates."""
        own = self.stations if self.sites.nodes is None else np.unique(self.sites.nodes.reshape(-1, 2), axis=0)
        return self.space.outward(np.vstack([own, self.outliers.points]))

    def reach(self, distance: float) -> Reach:
        """What lies within this distance of a measurement; with depths, in three dimensions."""
        space = self.space
        crs = space.projection.crs
        if space.axis is None or space.axis.kind != DEPTHS:
            return Reach(self.locations_on_map, distance, crs)
        points = np.vstack([self.sites.points, self.outliers.points])
        along = np.append(np.asarray(self.sites.along), np.asarray(self.outliers.along))
        unit = METRES_IN[space.axis.notes.unit] / crs.metres if space.axis.notes.unit in METRES_IN else 1.0
        return Reach(space.outward(points), distance, crs, space.axis.outward(along), unit)

    def in_user_units(self, covariance: Covariance) -> Covariance:
        """A covariance in units of the plane and of the transformed values, with the sill of all the structures."""
        total = covariance.variance + sum(term.variance for term in self.model.fields[1:] if term.is_structure)
        return replace(covariance, variance=total).rescaled(self.space.frame.unit, self.space.scale)

    def on_the_named_scale(self, covariance: Covariance) -> Covariance:
        """A spatial field alone, in units of the plane and of the transform's formula, as a report gives it."""
        return covariance.rescaled(self.space.frame.unit, self.space.named_scale)

    @property
    def user_regions(self) -> list[Region]:
        """The regions, with covariances in the user's units."""
        return [replace(region, covariance=self.in_user_units(region.covariance)) for region in self.regions]

    @property
    def user_second_scale(self) -> Scale | None:
        """The second scale, in the user's units."""
        second = self.model.named(SecondScale.kind)
        if second is None:
            return None
        matrix = self.space.frame.matrix @ self.model.rates(second, self.first_site)[0]
        anisotropy = self.space.anisotropy if self.space.projection.globe else Anisotropy.of(matrix)
        return Scale(second.variance * self.space.scale**2, longer_range(matrix), anisotropy)

    def user_deformed(self, xy: Points) -> Points:
        """The deformed coordinates of the user's locations, in the units of the plane and turned towards the map."""
        coordinates = self.deformed(self.space.inward(xy)) * self.space.frame.unit
        return coordinates @ self.orientation[:-1] + self.orientation[-1]

    def deformed(self, points: Points) -> Points:
        """The deformed coordinates of points of the frame."""
        return self.space.deformed(points, self.deformation)[:, : self.dimension]

    def ellipses(self, points: Points) -> FloatArray:
        """At points of the frame: rows of the spatial field's azimuth, ratio and longest practical range."""
        space = self.space
        if space.channel:
            return self._ellipses_in(space.channel, points)
        matrices = np.tile(np.eye(2), (len(points), 1, 1))
        if (kernels := self.locations(points).kernels) is not None:
            xx, xy, yy = kernel_matrices(kernels * -1).T
            matrices = np.array([[xx, xy], [xy, yy]]).transpose(2, 0, 1)
            # The deformed space gives the rest of the squared distance. A region makes it alike in all directions.
            own = np.sqrt(np.linalg.det(matrices))[:, None, None] * np.eye(2)
            if not (space.directions and space.is_flat):
                matrices = matrices + self.model.field.strength * (own - matrices)
        to_frame = space.frame.matrix
        if space.projection.globe and space.anisotropy:
            to_frame = to_frame @ space.anisotropy.matrix
        squares, axes = np.linalg.eigh(to_frame @ matrices @ to_frame.T)
        ratio = np.sqrt(squares[:, 1] / squares[:, 0])
        azimuth = np.degrees(np.arctan2(axes[:, 0, 0], axes[:, 1, 0])) % 180
        practical = np.full(len(points), self.covariance.practical_range)
        if kernels is None and self.deformation:
            practical = np.array([each.covariance.practical_range for each in self.regions])[
                self.partition.locate(points)
            ]
        return np.column_stack([np.where(ratio > 1 + 1e-9, azimuth, 0), ratio, practical / np.sqrt(squares[:, 0])])

    @property
    def range_downstream(self) -> float:
        """The range of the exponential correlation along the model's channel, in the units of the plane."""
        return cast(ChannelField, self.model.field).range_downstream * self.space.frame.unit

    def _ellipses_in(self, channel: Channel, points: Points) -> FloatArray:
        along = Covariance(1.0, self.range_downstream, 0.5, 0.0).practical_range
        across = self.covariance.practical_range * self.space.frame.unit
        azimuths = (90 * (along > across) - np.degrees(channel.headings(self.space.frame.inverse(points)))) % 180
        longer, shorter = max(along, across), min(along, across)
        return np.column_stack([azimuths, np.broadcast_to([longer / shorter, longer], (len(points), 2))])

    def variogram(self, region: int, distances: FloatArray) -> FloatArray:
        """A region's variogram, standardised, at distances of the frame. Its own anisotropy is averaged out."""
        own = self.regions[region]
        stretch = own.anisotropy.ratio / self.space.frame.ratio if own.anisotropy else 1.0
        found = own.covariance.variogram(distances * stretch**0.5)
        for term in self.model.fields[1:]:
            if term.loadings(self.first_site) is None and term.log_factor(self.first_site) is None:
                # In the direction in which the range is the geometric mean of the longest and the shortest.
                directions, rates, _ = np.linalg.svd(
                    np.pad(self.model.rates(term, self.first_site)[0], ((0, 0), (0, 2)))
                )
                step = directions @ np.sqrt((rates[::-1] + 1e-300) / (rates + 1e-300).sum())
                found += self.model.semivariance(term, self.first_site, np.outer(distances, step), 0 * distances)
        return found
