"""From the user's coordinates and values to the model's, and back."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..channel import Channel
from ..covariance import Feature
from ..covariance.locations import on_top_of
from ..covariance.station_parameters import Profile, StationParameters
from ..data.axis import Axis
from ..data.counts import Counts
from ..data.stated_errors import Recorded
from ..data.transform import Transform
from ..data.trend import Trend
from ..deformation.domain import Domain
from ..deformation.mapping import Deformation
from ..frame import Anisotropy, Frame
from ..geometry.projection import Projection, on_the_sphere
from ..neighbours.spacing import Outline
from ..sites import Sites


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
    #: What lies on the map and brings terms of its own, as breaklines do.
    features: tuple[Feature, ...] = ()
    #: Whether the fit had a floor, and a ceiling. A prediction then needs them too.
    bounded: tuple[bool, bool] = (False, False)
    #: The local kernels and variances of a direction that changes from place to place, and the map straightened.
    directions: Deformation | None = None
    #: With a third axis: each station's own moves and sds, and how the sd changes along the axis.
    station_parameters: StationParameters | None = None
    profile: Profile | None = None
    #: Where the map is wanted, in the user's coordinates. Only a fit needs it, so it is not stored.
    mask: Outline | None = None
    #: That with which the stated errors grow with the values. It is not stored either.
    error_power: float = 0.0
    #: If the values are rates or chances, the law of their counts.
    counts: Counts | None = None

    @property
    def has_edge(self) -> bool:
        """Whether the map has a mask or a boundary."""
        return self.mask is not None or bool(self.domain and self.domain.shores.inside)

    @property
    def outline(self) -> Outline | None:
        """Says where in the frame the map is wanted, if there is a mask, a boundary or a channel."""
        if not self.has_edge:
            channel = self.channel
            return channel and (lambda points: channel.holds(self.frame.inverse(points)))

        def is_wanted(points: Points) -> BoolArray:
            wanted = self.domain.shores.in_domain(points) if self.domain else np.ones(len(points), dtype=bool)
            return wanted & self.mask(self.outward(points)) if self.mask else wanted

        return is_wanted

    def directed(self, points: Points) -> tuple[Points | None, FloatArray | None, FloatArray | None]:
        """What local directions give at points of the frame, if there are any: the straightened coordinates, the
        logarithms of the kernels, and that of the variance. Among barriers, the ways round them are straight."""
        if self.directions is None:
            return None, None, None
        coordinates, offsets, kernels = self.directions(points)
        return coordinates if self.is_flat else None, kernels, offsets[:, 0]

    def deformed(self, points: Points, deformation: Deformation | None) -> Points:
        """Points of the frame for display: straightened along any channel, and else under the directions and the
        regions' ``deformation``."""
        if channel := self.channel:
            return channel.straightened(channel(self.frame.inverse(points))) / self.frame.unit
        coordinates = deformation(points)[0] if deformation else self.places(points)
        return on_top_of((self.directed(points)[0], None), (coordinates, None), points)[0]

    @property
    def named_scale(self) -> float:
        """One standardised unit, on the scale that the transform's formula names."""
        return self.scale / self.transform.unit

    @property
    def bends(self) -> bool:
        """Whether values persist in a direction that changes from place to place."""
        return bool(self.directions or self.channel)

    @property
    def channel(self) -> Channel | None:
        """The channel among the features, if there is one."""
        return next((each for each in self.features if isinstance(each, Channel)), None)

    def with_channel(self, channel: Channel) -> Space:
        """The same space with this channel, in place of any other."""
        return replace(self, features=(*(each for each in self.features if each is not self.channel), channel))

    def in_channel(self, features: Mapping[str, FloatArray]) -> Points | None:
        """The deformed space of the channel, if there is one. A fit seeks neighbours there."""
        channel = self.channel
        return None if channel is None else channel.shortened(features[channel.kind]) / self.frame.unit

    def plan(self, features: Mapping[str, FloatArray]) -> Points:
        """Places on the channel's straightened and shortened plan, where the patches lie."""
        channel = cast(Channel, self.channel)
        return channel.straightened(features[channel.kind], channel.stretch) / self.frame.unit

    @property
    def has_local_bounds(self) -> bool:
        """Whether the fit had a floor or a ceiling."""
        return any(self.bounded)

    def along(self, values: FloatArray | None) -> FloatArray | None:
        """The user's times or depths on the model's axis, if it has one."""
        return None if self.axis is None or values is None else self.axis.inward(values)

    def apart(self, points: Points, along: FloatArray | None) -> Points:
        """The :meth:`places`, with any third axis."""
        return self.places(points) if along is None else np.column_stack([self.places(points), along])

    def features_at(self, points: Points) -> dict[str, FloatArray]:
        """What each feature gives at points of the frame."""
        return {each.kind: each(self.frame.inverse(points)) for each in self.features}

    def to_creases(self, points: Points) -> FloatArray:
        """In the frame, the distance (m,) to the nearest line along which a feature creases the map."""
        distances = [each.nearest(self.frame.inverse(points)) for each in self.features]
        return np.min([np.full(len(points), np.inf), *distances], axis=0) / self.frame.unit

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
        if self.counts:
            return self.counts.crude(values, sites.bent_errors)
        # Rounding blurs a bound, and on the normal scale the two of binary data are one number.
        for side, bound in zip((-1, 1), self.transform.limits):
            if np.isfinite(bound):
                level = (self.transform.forward(np.array([bound])) - self.centre) / self.scale
                values = np.where((sites.sides != -side) & (np.abs(sites.recorded - level) < 1e-9), bound, values)
        return values

    def with_errors(self, sites: Sites, mean: FloatArray, sd: FloatArray) -> Recorded:
        """Sites whose errors the transform bends, where their neighbours give this standardised mean and sd."""
        arguments = (
            self.transform,
            self.recorded(sites),
            sites.bent_errors,
            self.centre + self.scale * mean,
            self.scale * sd,
        )
        return self.counts.recorded(*arguments) if self.counts else Recorded(*arguments, self.error_power)

    def data_values(self, standardised: FloatArray) -> FloatArray:
        """Standardised values in the units of the data."""
        return self.transform.inverse(self.centre + self.scale * standardised)
