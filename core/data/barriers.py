"""Barriers and a boundary as the caller gives them, and the domain that they leave."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Callable

import numpy as np
from shapely.geometry import LineString, box
from shapely.ops import unary_union

from ..arrays import BoolArray, Points
from ..errors import InputError
from ..geometry.edges import containing_region
from ..geometry.polygons import Geometry, densified, joined, polygon_parts, repaired, ring_points, rings
from ..geometry.projection import Projection
from ..geometry.walls import Walls
from ..monitor import Monitor, counted
from ..partition import Partition
from ..runtime import limits
from .observations import Observations

#: A station beyond a shore is moved inside if that is within this share of the data's extent.
_NEAR_SHORE = 0.02
_NAMED = 3


@dataclass(frozen=True, eq=False)
class Shores:
    """The domain lies ``inside`` one area and ``outside`` another. Either may be absent."""

    inside: Partition | None
    outside: Partition | None

    def mapped(self, function: Callable[[Points], Points]) -> Shores:
        """Under a map that keeps orientation."""
        return Shores(*(None if area is None else area.mapped(function) for area in (self.inside, self.outside)))

    def in_domain(self, points: Points) -> BoolArray:
        """Whether each point is in the domain."""
        in_domain = (
            np.ones(len(points), dtype=bool)
            if self.inside is None
            else containing_region(self.inside.edges, points) == 0
        )
        return in_domain if self.outside is None else in_domain & (containing_region(self.outside.edges, points) < 0)

    @cached_property
    def _polygons(self) -> list[Geometry | None]:
        return [None if area is None else area.polygons[0] for area in (self.inside, self.outside)]

    def part_inside(self, polygon: Geometry) -> Geometry:
        """The part of a polygon that is in the domain."""
        inside, outside = self._polygons
        polygon = polygon if inside is None else joined(polygon_parts(polygon.intersection(inside)))
        return polygon if outside is None or polygon.is_empty else joined(polygon_parts(polygon.difference(outside)))


@dataclass(frozen=True, eq=False)
class Barriers:
    """The shores, and lines that nothing crosses."""

    shores: Shores
    lines: list[Points]

    @classmethod
    def of(cls, barriers: Any, boundary: Any, monitor: Monitor) -> Barriers | None:
        """From shapely geometries, or ``None`` if there are none."""
        lines, islands = lines_and_polygons(barriers, "barriers", monitor)
        open_ends, polygons = lines_and_polygons(boundary, "boundary", monitor)
        if open_ends or (boundary is not None and not polygons):
            raise InputError("The boundary must be polygons with an area; give lines as barriers.")
        if not (lines or islands or polygons):
            return None
        inside, outside = (
            Partition.from_clean([unary_union(parts)], [""]) if parts else None for parts in (polygons, islands)
        )
        return cls(Shores(inside, outside), lines)

    def projected(self, projection: Projection) -> Barriers:
        """From the coordinates of the data to the plane."""
        areas = self.shores.inside, self.shores.outside
        inside, outside = (None if area is None else area.projected(projection) for area in areas)
        for line in self.lines:
            projection.crs.check(line)
        lines = [projection.forward(densified(line, projection.edge_step)) for line in self.lines]
        return Barriers(Shores(inside, outside), lines)

    def moved_inside(self, data: Observations, projection: Projection, monitor: Monitor) -> Observations:
        """The data with stations just beyond a shore moved inside, and those far beyond left out."""
        plane = projection.forward(data.points)
        outside = np.flatnonzero(~self.shores.in_domain(plane))
        if len(outside) and data.nodes is not None:
            # The centre of a polygon round a bay can lie in the water.
            nodes = data.nodes[outside]
            is_inside = self.shores.in_domain(projection.forward(nodes.reshape(-1, 2))).reshape(len(nodes), -1)
            away = np.where(is_inside, np.linalg.norm(nodes - data.points[outside, None], axis=2), np.inf)
            data = replace(data, points=data.points.copy())
            data.points[outside] = nodes[np.arange(len(nodes)), np.argmin(away, axis=1)]
            plane = projection.forward(data.points)
            outside = outside[~is_inside.any(axis=1)]
        if not len(outside):
            return data
        if len(outside) == len(data):
            raise InputError("No point lies inside the boundary and outside the barriers; check their CRS.")
        size = float(np.ptp(np.delete(plane, outside, axis=0), axis=0).max()) or float(np.ptp(plane, axis=0).max())
        domain = self.shores.part_inside(box(*plane.min(axis=0) - size, *plane.max(axis=0) + size))
        outlines = [ring for part in polygon_parts(domain) for ring in rings(part)]
        walls = Walls.along(outlines, max(size / 500, domain.length / limits.SHORE_VERTICES.most))[0]
        moved = walls.beside(*walls.nearest(plane[outside]))
        near = (np.hypot(*(moved - plane[outside]).T) < _NEAR_SHORE * size) & self.shores.in_domain(moved)
        if near.any():
            monitor.warn(
                f"Moved {counted(int(near.sum()), 'point')} from just beyond a shore to the nearest place inside."
            )
        if len(far := outside[~near]):
            places = " and ".join("({:.8g}, {:.8g})".format(*point) for point in data.points[far[:_NAMED]])
            monitor.warn(
                f"Skipped {counted(len(far), 'point')} far outside the boundary or inside a barrier, as at {places}."
            )
        points = data.points.copy()
        points[outside[near]] = projection.inverse(moved[near])
        return replace(data, points=points).take(np.setdiff1d(np.arange(len(data)), far))


def _members(given: Any, what: str) -> list[Geometry]:
    if given is None:
        return []
    if hasattr(given, "geom_type"):
        return (
            [member for part in given.geoms for member in _members(part, what)] if hasattr(given, "geoms") else [given]
        )
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"The {what} must be shapely lines or polygons, not a {type(given).__name__}.")
    return [member for part in given for member in _members(part, what)]


def lines_and_polygons(given: Any, what: str, monitor: Monitor) -> tuple[list[Points], list[Geometry]]:
    """The lines, and the polygons made valid."""
    lines = []
    polygons = []
    vertices = 0
    mended = 0
    for member in _members(given, what):
        monitor.check()
        if member.is_empty:
            continue
        if member.geom_type == "Point" or not np.isfinite(member.length):
            raise InputError(
                f"The {what} must be lines or polygons with finite coordinates; check that layer and its CRS."
            )
        outlines = [member] if isinstance(member, LineString) else [member.exterior, *member.interiors]
        vertices += sum(len(outline.coords) for outline in outlines)
        limits.SHORE_VERTICES.check(vertices, f"The layer of the {what}")
        if isinstance(member, LineString):
            if member.length > 0:
                lines.append(ring_points(member))
        else:
            if not member.is_valid:
                mended += 1
            polygons += polygon_parts(repaired(member))
    if mended:
        monitor.warn(f"Repaired {counted(mended, 'invalid polygon')} in the {what}.")
    return lines, polygons
