"""Named regions that do not overlap."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike
from shapely.affinity import translate
from shapely.geometry import LineString, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union

from .arrays import FloatArray, IntArray, Points
from .errors import InputError
from .geometry.edges import Edges, containing_region
from .geometry.polygons import Geometry, densified, from_rings, joined, polygon_parts, repaired, rings, without_slivers
from .geometry.projection import Projection
from .geometry.trees import build_tree
from .monitor import Monitor, counted, listed
from .runtime import limits
from .runtime.threads import slices, threads_for
from .runtime.versions import query_tree

#: A direction that no border is likely to have.
_ASIDE = np.array([0.8414709848, 0.5403023059])
#: A point on a border belongs to the region that this tiny step, in units of the partition's size, takes it into.
_NUDGE = 1e-11 * _ASIDE
#: Pieces into which the boundary is cut to find the nearest region; not whole, so that no edge divides evenly.
_PIECES = 3001.7
#: The nearest region is exact unless more midpoints and ends of pieces than this lie about equally near.
_MOST_ANCHORS = 96


@dataclass(frozen=True, eq=False)
class Partition:
    """Regions, each of one or more polygons. Build one with :meth:`from_polygons`.

    The closed rings lie end to end in ``vertices``, with the inside on their left. ``ring_table`` has a row for each
    ring: its number of vertices, its region, and 1 if it is a hole in the last outer ring.
    """

    names: tuple[str, ...]
    vertices: Points
    ring_table: IntArray

    @classmethod
    def from_polygons(
        cls, polygons: Iterable[Geometry], names: Sequence[object] | None = None, monitor: Monitor | None = None
    ) -> Partition:
        """Regions from shapely polygons or multipolygons. Those that share a name form one region.

        Invalid polygons are repaired and sliver overlaps removed, with a warning. Real overlaps are refused.

        >>> from shapely.geometry import box
        >>> partition = Partition.from_polygons([box(0, 0, 1, 1), box(1, 0, 2, 1)], names=["west", "east"])
        >>> partition.locate([[0.5, 0.5], [3.0, 0.5]]).tolist()
        [0, 1]
        """
        monitor = monitor or Monitor()
        polygons = getattr(polygons, "geometry", polygons)
        polygons = list(getattr(polygons, "geoms", [polygons] if isinstance(polygons, BaseGeometry) else polygons))
        labels = [str(name) for name in (range(1, len(polygons) + 1) if names is None else names)]
        if len(labels) != len(polygons):
            raise InputError(f"There are {len(polygons)} polygons and {len(labels)} names; give one name for each.")
        limits.POLYGONS.check(len(polygons), "The partition")
        grouped = _grouped(polygons, labels, monitor)
        regions = [parts[0] if len(parts) == 1 else unary_union(parts) for parts in grouped.values()]
        return cls.from_clean(without_slivers(regions, list(grouped), monitor), list(grouped))

    @classmethod
    def from_clean(cls, regions: Sequence[Geometry], names: Sequence[str]) -> Partition:
        """One region for each geometry, which must be valid and must not overlap another."""
        found = [
            (ring, region, index > 0)
            for region, geometry in enumerate(regions)
            for part in polygon_parts(geometry)
            for index, ring in enumerate(rings(part))
        ]
        table = np.array([(len(ring), region, hole) for ring, region, hole in found], dtype=np.int64)
        return cls(tuple(names), np.vstack([ring for ring, _, _ in found]), table)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def rings(self) -> list[Points]:
        """The vertices of each ring."""
        return np.split(self.vertices, np.cumsum(self.ring_table[:-1, 0]))

    @property
    def polygons(self) -> list[Geometry]:
        """A shapely polygon or multipolygon for each region."""
        regions: list[list[list[Points]]] = [[] for _ in self.names]
        for ring, (_, region, hole) in zip(self.rings, self.ring_table):
            if not hole:
                regions[region].append([])
            regions[region][-1].append(ring)
        return [repaired(joined([from_rings(part) for part in parts])) for parts in regions]

    @cached_property
    def edges(self) -> Edges:
        """All edges of non-zero length."""
        keep = np.any(self.vertices[1:] != self.vertices[:-1], axis=1)
        keep[np.cumsum(self.ring_table[:-1, 0]) - 1] = False
        owners = np.repeat(self.ring_table[:, 1], self.ring_table[:, 0])
        return Edges(self.vertices[:-1][keep], self.vertices[1:][keep], owners[:-1][keep], len(self))

    def _with_rings(self, change: Callable[[Points], Points]) -> Partition:
        changed = [change(ring) for ring in self.rings]
        return Partition(
            self.names, np.vstack(changed), np.column_stack([[*map(len, changed)], self.ring_table[:, 1:]])
        )

    def mapped(self, function: Callable[[Points], Points]) -> Partition:
        """The regions under a map that keeps orientation."""
        return replace(self, vertices=function(self.vertices))

    def densified(self, step: float) -> Partition:
        """The same regions with no edge longer than ``step``."""
        return self._with_rings(lambda ring: densified(ring, step))

    def simplified(self, tolerance: float) -> Partition:
        """Rings moved by at most ``tolerance``. Neighbours need not match afterwards."""
        return self._with_rings(
            lambda ring: np.asarray(LineString(ring).simplify(tolerance, preserve_topology=False).coords)
        )

    def projected(self, projection: Projection) -> Partition:
        """The regions on a projection's plane. What lies towards the far side of the globe is cut off."""
        if projection.is_planar:
            return self
        projection.crs.check(self.vertices)
        near = self
        corners = projection.window
        if ((self.vertices < corners[0]) | (self.vertices > corners[1])).any():
            window = box(*corners.ravel())
            turns = projection.crs.turn * np.arange(-2, 3)
            cut = {
                name: [part for turn in turns for part in polygon_parts(translate(polygon, turn).intersection(window))]
                for name, polygon in zip(self.names, self.polygons)
            }
            kept = {name: unary_union(parts) for name, parts in cut.items() if parts}
            near = Partition.from_clean(list(kept.values()), list(kept)) if kept else self
        size = float(np.ptp(near.vertices, axis=0).max())
        return near.densified(max(projection.edge_step, size / 500)).mapped(projection.forward)

    def locate(self, points: ArrayLike) -> IntArray:
        """The index of the region that holds each point, or else of the nearest one."""
        return self.locate_with_gaps(np.asarray(points, dtype=float))[0]

    def locate_with_gaps(self, points: Points, monitor: Monitor | None = None) -> tuple[IntArray, FloatArray]:
        """Each point's region, and its distance from it, which is zero inside or on the boundary."""
        size = float(np.ptp(self.vertices, axis=0).max())
        labels = np.empty(len(points), dtype=np.int64)
        gaps = np.zeros(len(points))
        for part, _ in (monitor or Monitor()).each(slices(len(points), 100_000)):
            labels[part] = containing_region(self.edges, points[part] + size * _NUDGE)
            outside = part.start + np.flatnonzero(labels[part] < 0)
            if len(outside):
                labels[outside], gaps[outside] = self._nearest(points[outside] + size * _NUDGE)
        return labels, np.where(gaps > 1e-9 * size, gaps, 0.0)

    @cached_property
    def _pieces(self) -> tuple[Edges, Geometry, float]:
        """The boundary in short pieces, a tree of their midpoints and ends, and a bound on their length."""
        longest = float(np.hypot(*(self.edges.heads - self.edges.tails).T).sum()) / _PIECES
        pieces = self.densified(longest).edges
        return pieces, build_tree(np.vstack([(pieces.tails + pieces.heads) / 2, pieces.tails, pieces.heads])), longest

    def _nearest(self, points: Points, count: int = 6) -> tuple[IntArray, FloatArray]:
        pieces, tree, longest = self._pieces
        to_anchor, near = query_tree(tree, points, count, threads_for(len(points)))
        near %= len(pieces.owners)
        step = pieces.heads[near] - pieces.tails[near]
        offset = points[:, None] - pieces.tails[near]
        share = np.clip((offset * step).sum(axis=2) / (step**2).sum(axis=2), 0, 1)
        distance = np.linalg.norm(offset - share[..., None] * step, axis=2)
        # Pieces that meet at a corner are equally near. Not rounding or order decides, but a place just inside each.
        tied = distance <= distance.min(axis=1, keepdims=True) + 1e-6 * longest
        inside = step / 2 + 0.01 * step[..., ::-1] * [-1, 1]
        to_inside = np.linalg.norm(offset + 1e-3 * longest * _ASIDE - inside, axis=2)
        best = np.argmin(np.where(tied, to_inside, np.inf), axis=1)
        rows = np.arange(len(points))
        owners = pieces.owners[near[rows, best]]
        gaps = distance[rows, best]
        if count >= _MOST_ANCHORS:
            return owners, gaps
        # A nearer piece would have an end or its midpoint within this reach.
        unsure = np.flatnonzero(to_anchor[:, -1] <= np.hypot(gaps, longest / 4))
        for part in slices(len(unsure), 10_000):
            owners[unsure[part]], gaps[unsure[part]] = self._nearest(points[unsure[part]], 4 * count)
        return owners, gaps


def _grouped(polygons: list[Geometry], names: list[str], monitor: Monitor) -> dict[str, list[Geometry]]:
    """Valid polygons by name."""
    groups: dict[str, list[Geometry]] = {}
    mended = []
    empty = 0
    vertices = 0
    for polygon, name in zip(polygons, names):
        monitor.check()
        if polygon is not None and not hasattr(polygon, "geom_type"):
            raise InputError(f"Region '{name}' is a {type(polygon).__name__}; give shapely polygons.")
        if polygon is None or polygon.is_empty:
            empty += 1
            continue
        if not polygon.geom_type.endswith(("Polygon", "Collection")):
            raise InputError(f"Region '{name}' is a {polygon.geom_type}; a partition needs polygons.")
        if not np.isfinite(polygon.length):
            raise InputError(f"Region '{name}' has coordinates that are not finite; check its CRS and its geometry.")
        vertices += sum(
            len(ring.coords) for part in polygon_parts(polygon) for ring in (part.exterior, *part.interiors)
        )
        limits.VERTICES.check(vertices, "The partition")
        if not polygon.is_valid:
            mended.append(name)
            polygon = repaired(polygon)
        if polygon.area > 0:
            groups.setdefault(name, []).append(polygon)
        else:
            empty += 1
    if not groups:
        raise InputError("The partition has no polygon with an area; choose another layer, or none.")
    if mended:
        monitor.warn(f"Repaired {counted(len(mended), 'invalid polygon')} in the partition: {listed(mended)}.")
    if empty:
        monitor.warn(f"Skipped {counted(empty, 'polygon')} without an area in the partition.")
    return groups
