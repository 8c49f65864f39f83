"""What there is to take a direction from. Each source gives a shape at every cell of one lattice."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ...arrays import FloatArray, Points
from ...covariance.tables import tabled_variogram
from ...data.hints import FLAT_SURFACE, Hints
from ...deformation.directions import Gradients, along_contours, along_lines, lattice_over
from ...deformation.lattice import Lattice
from ...errors import InputError
from ...frame import Anisotropy
from ...geometry.polygons import densified
from ...neighbours.hold_out import HoldOut
from ...neighbours.layers import LayeredSpacing
from ...neighbours.spacing import Spacing
from ...neighbours.surroundings import LEAST_PLACES, MOST_PLACES
from ...partition import Partition
from ..stationary.estimate import StationaryFit

#: The widths over which the data's gradients, and those of a hint, are averaged, in typical gaps.
_DATA_WIDTH, _HINT_WIDTH = 3.0, 1.0
#: A held-out site's shape comes from this many triangles around it.
_TRIANGLES = 300


@dataclass(frozen=True)
class Use:
    """A ``matrix`` (3, 4) from a shape to the logarithms of the kernel and of the variance. Its weight is sought from
    ``start``, lies between zero and ``highest``, and has a half-normal prior of this ``sd``."""

    matrix: FloatArray
    start: float
    sd: float
    highest: float


STRETCH = Use(np.diag([0.0, 1, 1, 0])[:3], start=0.7, sd=1.0, highest=3.0)
#: Noise blurs the direction of the data, but not that of a line, whose shape has a ratio of ten already.
_GIVEN_STRETCH = replace(STRETCH, start=0.5, sd=0.5)
#: Where the gradients are large, the range may be short, or the variance large.
_RANGE = Use(np.outer([1, 0, 0], [-1, 0, 0, 0]), start=0.0, sd=0.5, highest=1.0)
_VARIANCE = Use(np.outer([1, 0, 0], [0, 0, 0, 1]), start=0.0, sd=1.0, highest=2.0)


@dataclass(frozen=True)
class Source:
    """A ``shape`` (cells, 3) on the lattice. The data's own also has the ``gradients`` behind it."""

    lattice: Lattice
    shape: FloatArray
    gradients: Gradients | None = None
    #: The ways in which it may change the covariance.
    uses: tuple[Use, ...] = (_GIVEN_STRETCH,)

    def seen(self, points: Points, hold_out: HoldOut) -> FloatArray:
        """The shape (sites, members, 3) that the map has."""
        members = hold_out.neighbourhoods.members
        return (self.lattice.basis(points[members.ravel()]) @ self.shape).reshape(*members.shape, 3)

    def blind(self, points: Points, hold_out: HoldOut) -> FloatArray:
        """The shape (sites, members, 3) without the points that each site hides."""
        if self.gradients is None:
            return self.seen(points, hold_out)
        return blind_shape(self.gradients, points, hold_out)

    def blinding(self, points: Points, hold_out: HoldOut) -> FloatArray:
        """The change from the one to the other."""
        return self.blind(points, hold_out) - self.seen(points, hold_out)


def blind_shape(gradients: Gradients, points: Points, hold_out: HoldOut, count: int = _TRIANGLES) -> FloatArray:
    """The data's shape (sites, members, 3). Of so many triangles, each site has those without its hidden points."""
    members = hold_out.neighbourhoods.members
    places = points[np.where(members < 0, members[:, -1:], members)]
    sites = places[:, -1]
    triangles = gradients.nearest(sites, count)
    are_used = ~hold_out.hides(gradients.corners[triangles] - sites[:, None, None]).any(axis=2)
    return gradients.at(places, triangles, are_used)


class Sources:
    """The sources of direction for one fit, in its frame."""

    def __init__(self, stationary: StationaryFit, spacing: Spacing | LayeredSpacing) -> None:
        self.stationary = stationary
        self.spacing = spacing
        self._hint_width = _HINT_WIDTH * spacing.typical_gap

    @cached_property
    def lattice(self) -> Lattice:
        """The cells on which the shapes are given."""
        return lattice_over(self.stationary.sites.points, 1.5 * self._hint_width)

    @cached_property
    def gradients(self) -> Gradients | None:
        """The gradients of what the trend leaves, if there are enough places."""
        sites = self.stationary.sites
        residuals = sites.values - sites.design @ self.stationary.estimate.evaluation.coefficients
        meshes = self.stationary.sample.surroundings.meshes
        if not meshes:
            return None
        fields = [(mesh.points, mesh.triangles, residuals[mesh.rows]) for mesh in meshes]
        least_gap = math.sqrt(np.ptp(fields[0][0], axis=0).prod() / MOST_PLACES) / 2
        width = _DATA_WIDTH * max(self.spacing.typical_gap, least_gap)
        found = Gradients.of(fields, tabled_variogram(self.stationary.estimate.covariance), width)
        return found if found and len(found.sums) >= LEAST_PLACES else None

    def from_data(self) -> list[Source]:
        """The contours of a first map."""
        return [Source(self.lattice, self._shape_of_data, self.gradients, (STRETCH,))] if self.gradients else []

    def in_place_of_regions(self, given: Partition | None) -> list[Source]:
        """What of the data's shape regions could describe as well. Found ones would follow its slopes, with a range
        and a variance. ``given`` ones, which are on the plane, keep their say on those, and have one direction each."""
        if self.gradients is None:
            return []
        if given is None:
            return [Source(self.lattice, self._shape_of_data, self.gradients, (_RANGE, _VARIANCE))]
        labels = given.mapped(self.stationary.space.frame.forward).locate(self.lattice.centres)
        among = self.spacing.is_among(self.lattice.centres) + 1e-9
        sums = np.column_stack([np.bincount(labels, among * column) for column in self._shape_of_data.T])
        return [Source(self.lattice, sums[labels] / np.bincount(labels, among)[labels, None], uses=(STRETCH,))]

    @cached_property
    def _shape_of_data(self) -> FloatArray:
        return cast(Gradients, self.gradients).on(self.lattice)

    @cached_property
    def blinding(self) -> FloatArray:
        """How the data's shape changes without the points that the fit's own hold-out hides. Every later weight needs
        it."""
        return self.from_data()[0].blinding(self.stationary.sites.points, self.spacing.hold_out)

    def from_shores(self) -> list[Source]:
        """The shores of the boundary, if there is one."""
        domain = self.stationary.space.domain
        if not (domain and domain.shores.inside):
            return []
        shape = along_lines(domain.shores.inside.rings, self.lattice, self._hint_width)
        return [Source(self.lattice, shape)]

    def from_anisotropy(self, anisotropy: Anisotropy | None) -> list[Source]:
        """One direction everywhere."""
        if anisotropy is None:
            return []
        azimuth = math.radians(anisotropy.azimuth)
        # The frame is turned against the map.
        across = -2 * math.atan2(*np.array([math.sin(azimuth), math.cos(azimuth)]) @ self.stationary.space.frame.matrix)
        shape = math.log(anisotropy.ratio) * np.array([0, math.cos(across), math.sin(across)])
        return [Source(self.lattice, np.tile(shape, (self.lattice.size, 1)))]

    def from_hints(self, hints: Hints) -> list[Source]:
        """The caller's lines and surface."""
        space = self.stationary.space
        found = []
        if hints.lines:
            lines = [space.inward(densified(line, space.projection.edge_step)) for line in hints.lines]
            found.append(Source(self.lattice, along_lines(lines, self.lattice, self._hint_width)))
        if hints.surface is not None:
            heights = hints.heights(space.outward(self.lattice.centres))
            shape = along_contours(heights, self.lattice, self._hint_width)
            if shape is None:
                raise InputError(FLAT_SURFACE)
            found.append(Source(self.lattice, shape))
        return found
