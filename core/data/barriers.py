"""Barriers and a boundary as the caller gives them, and the water that they leave."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Callable

import numpy as np
from shapely.geometry import LineString, box
from shapely.ops import unary_union

from ..arrays import BoolArray, FloatArray, Points
from ..errors import InputError
from ..geometry.edges import containing_region
from ..geometry.polygons import Geometry, densified, joined, polygon_parts, repaired, ring_points, rings
from ..geometry.projection import Projection
from ..geometry.walls import Walls
from ..monitor import Monitor, counted
from ..partition import Partition
from ..runtime import limits
from .observations import Observations

#: A station on land is moved to the water if that is within this share of the data's extent.
_NEAR_SHORE = 0.02
_NAMED = 3


@dataclass(frozen=True, eq=False)
class Shores:
    """Water lies ``inside`` one area and ``outside`` another. Either may be absent."""

    inside: Partition | None
    outside: Partition | None

    def mapped(self, function: Callable[[Points], Points]) -> Shores:
        """Under a map that keeps orientation."""
        return Shores(*(None if area is None else area.mapped(function) for area in (self.inside, self.outside)))

    def wet(self, points: Points) -> BoolArray:
        """Whether each point is in the water."""
        wet = (
            np.ones(len(points), dtype=bool)
            if self.inside is None
            else containing_region(self.inside.edges, points) == 0
        )
        return wet if self.outside is None else wet & (containing_region(self.outside.edges, points) < 0)

    @cached_property
    def _polygons(self) -> list[Geometry | None]:
        return [None if area is None else area.polygons[0] for area in (self.inside, self.outside)]

    def water_in(self, polygon: Geometry) -> Geometry:
        """The wet part of a polygon."""
        inside, outside = self._polygons
        polygon = polygon if inside is None else joined(polygon_parts(polygon.intersection(inside)))
        return polygon if outside is None or polygon.is_empty else joined(polygon_parts(polygon.difference(outside)))


@dataclass(frozen=True)
class Barriers:
    """On the plane: the shores, and lines that nothing crosses."""

    shores: Shores
    lines: list[Points]

    @classmethod
    def on_plane(cls, barriers: Any, boundary: Any, projection: Projection, monitor: Monitor) -> Barriers | None:
        """From shapely geometries in the coordinates of the data, or ``None`` if there are none."""
        (lines, islands), (open_ends, water) = (
            _sorted(barriers, "barriers", monitor),
            _sorted(boundary, "boundary", monitor),
        )
        if open_ends or (boundary is not None and not water):
            raise InputError("The boundary must be polygons with an area; give lines as barriers.")
        if not (lines or islands or water):
            return None
        inside, outside = (
            Partition.from_clean([unary_union(parts)], [""]).projected(projection) if parts else None
            for parts in (water, islands)
        )
        for line in lines:
            projection.crs.check(line)
        return cls(
            Shores(inside, outside), [projection.forward(densified(line, projection.edge_step)) for line in lines]
        )

    def hide(self, points: Points, ends: FloatArray) -> BoolArray:
        """Whether a barrier or shore stands between each point and each of its ends (m, k, 2)."""
        areas = [area for area in (self.shores.inside, self.shores.outside) if area is not None]
        outlines = [*self.lines, *(ring for area in areas for ring in area.rings)]
        reach = float(np.linalg.norm(ends - points[:, None], axis=2).max())
        longest = max(reach, float(np.ptp(np.vstack(outlines), axis=0).max()) / 1000)
        return Walls.along(outlines, longest)[0].hide(points, ends, reach)

    def afloat(self, data: Observations, projection: Projection, monitor: Monitor) -> Observations:
        """The data with stations just on land moved to the nearest water, and those far inland left out."""
        plane = projection.forward(data.points)
        dry = np.flatnonzero(~self.shores.wet(plane))
        if not len(dry):
            return data
        if len(dry) == len(data):
            raise InputError("No point lies inside the boundary and outside the barriers; check their CRS.")
        size = float(np.ptp(np.delete(plane, dry, axis=0), axis=0).max()) or float(np.ptp(plane, axis=0).max())
        water = self.shores.water_in(box(*plane.min(axis=0) - size, *plane.max(axis=0) + size))
        outlines = [ring for part in polygon_parts(water) for ring in rings(part)]
        walls = Walls.along(outlines, max(size / 500, water.length / limits.SHORE_VERTICES.most))[0]
        moved = walls.beside(*walls.nearest(plane[dry]))
        near = (np.hypot(*(moved - plane[dry]).T) < _NEAR_SHORE * size) & self.shores.wet(moved)
        if near.any():
            monitor.warn(f"Moved {counted(int(near.sum()), 'point')} from just beyond a shore to the nearest water.")
        if len(far := dry[~near]):
            places = " and ".join("({:.8g}, {:.8g})".format(*point) for point in data.points[far[:_NAMED]])
            monitor.warn(
                f"Skipped {counted(len(far), 'point')} far outside the boundary or inside a barrier, as at {places}."
            )
        points = data.points.copy()
        points[dry[near]] = projection.inverse(moved[near])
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


def _sorted(given: Any, what: str, monitor: Monitor) -> tuple[list[Points], list[Geometry]]:
    """The lines, and the polygons made valid."""
    lines, polygons, vertices, mended = [], [], 0, 0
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
            lines += [ring_points(member)] * (member.length > 0)
        else:
            mended += not member.is_valid
            polygons += polygon_parts(repaired(member))
    if mended:
        monitor.warn(f"Repaired {counted(mended, 'invalid polygon')} in the {what}.")
    return lines, polygons
