"""Coordinates in which distance is the shortest way round barriers."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np
from shapely.geometry import MultiLineString, box

from ..arrays import FloatArray, IntArray, Points
from ..data.barriers import Barriers, Shores
from ..frame import Frame
from ..geometry.edges import containing_region
from ..geometry.polygons import Geometry, edges_of, joined, polygon_parts, repaired, rings
from ..geometry.walls import Walls
from ..monitor import Monitor, counted
from ..runtime import limits
from .mapping import REFINED_DIMENSION, Deformation
from .network import Network
from .node_field import NodeField

#: Ways round are sought this share of the extent beyond the data, or within a boundary up to the second number.
_MARGIN, _MOST_MARGIN = 0.25, 1.5
#: A line becomes a slit of twice this width.
_SLIT = 1e-5
#: Shores move by up to the first share of the extent, or by up to the second to get down to this many vertices.
_TOLERANCE, _MOST_TOLERANCE, _VERTICES = 4e-4, 2e-3, 4000
_OPEN_NODES, _SHORE_NODES, _LEAST_IN_RING = 2000, 2500, 3
_KEPT_FRAMES = 3


@dataclass(frozen=True, eq=False)
class Domain:
    """The ``shores`` in the frame, and the way from there to coordinates in which distance goes round them."""

    shores: Shores
    embedding: Deformation
    #: Only a fit needs it, so it is not stored.
    network: Network | None = None


#: For as long as some barriers are in use, their last few domains.
_known: WeakKeyDictionary[Barriers, dict[tuple[float, ...], tuple[Domain, Points]]] = WeakKeyDictionary()


def domain_around(points: Points, barriers: Barriers, frame: Frame, monitor: Monitor) -> Domain:
    """For barriers on the plane and points in the frame. Warns of any part that has none of the points.

    Each link of a network in the domain is as long as on the map, and distance is the shortest path (Dijkstra, 1959).
    The methods of one fold, and dates with the same stations, have one frame, and so share this work.
    """
    key = tuple(np.concatenate([frame.origin, frame.matrix.ravel(), points.min(axis=0), points.max(axis=0)]))
    known = _known.setdefault(barriers, {})
    if key not in known:
        if len(known) >= _KEPT_FRAMES:
            del known[next(iter(known))]
        known[key] = _embedded(points, barriers, frame, monitor)
    domain, coordinates = known[key]
    _warn_of_empty_parts(points, domain, coordinates, monitor)
    return domain


def _embedded(points: Points, barriers: Barriers, frame: Frame, monitor: Monitor) -> tuple[Domain, Points]:
    """The domain, and the coordinates of its nodes."""
    shores = barriers.shores.mapped(frame.forward)
    lines = [*map(frame.forward, barriers.lines)]
    network = _network(_simplified(_polygon(points, shores, lines), monitor))
    coordinates = network.embedded(np.ones(len(network.field.nodes)), REFINED_DIMENSION, monitor)[0]
    return Domain(shores, Deformation.at_nodes(network.field, coordinates), network), coordinates


def _warn_of_empty_parts(points: Points, domain: Domain, coordinates: Points, monitor: Monitor) -> None:
    sampled = np.unique(np.round(domain.embedding(points[:: len(points) // 20_000 + 1])[0][:, -1]))
    nodes = cast(Network, domain.network).field.nodes
    shown = ((nodes > points.min(axis=0)) & (nodes < points.max(axis=0))).all(axis=1) | (
        domain.shores.inside is not None
    )
    if empty := len(np.setdiff1d(coordinates[shown, -1], sampled)):
        monitor.warn(f"The barriers cut off {counted(empty, 'part')} with no data, where the map is the trend alone.")


def _polygon(points: Points, shores: Shores, lines: list[Points]) -> Geometry:
    margin = _MARGIN if shores.inside is None else _MOST_MARGIN
    polygon = shores.part_inside(box(*points.min(axis=0) - margin, *points.max(axis=0) + margin))
    if lines:
        # Square caps and mitred joins keep the vertices few.
        slits = (
            MultiLineString([line.tolist() for line in lines])
            .simplify(_TOLERANCE)
            .buffer(_SLIT, 1, cap_style=3, join_style=2)
        )
        polygon = polygon.difference(slits)
    return joined(polygon_parts(polygon))


def _outlines(polygon: Geometry) -> list[Points]:
    return [ring for part in polygon_parts(polygon) for ring in rings(part)]


def _simplified(polygon: Geometry, monitor: Monitor) -> Geometry:
    """The polygon with fewer vertices. No shore is moved across another, so straits stay open and spits closed."""
    limits.SHORE_RINGS.check(len(_outlines(polygon)), "The area")
    before = sum(map(len, _outlines(polygon)))
    tolerance = _TOLERANCE
    while True:
        monitor.check()
        polygon = repaired(polygon.simplify(tolerance, preserve_topology=True))
        after = sum(map(len, _outlines(polygon)))
        tolerance = 2 * tolerance
        if after <= _VERTICES or tolerance > _MOST_TOLERANCE:
            break
    limits.WALL_VERTICES.check(after, "The shore")
    if before > _VERTICES:
        monitor.info(f"Shores are simplified from {before:,} to {after:,} vertices for finding the ways round them.")
    return polygon


def _network(polygon: Geometry) -> Network:
    outlines = _outlines(polygon)
    spacing = max(math.sqrt(polygon.area / _OPEN_NODES), polygon.length / _SHORE_NODES)
    walls, ring_of = Walls.along(outlines, spacing / 2)
    on_shore, anchors, detours = _along_the_shore(walls, ring_of, max(spacing / 2, polygon.length / _SHORE_NODES))
    west, south, east, north = polygon.bounds
    rise = spacing * math.sqrt(3) / 2
    column, row = np.indices((int((east - west) / spacing) + 2, int((north - south) / rise) + 2)).reshape(2, -1)
    grid = np.column_stack([west + (column - 0.41 + row % 2 / 2) * spacing, south + (row + 0.37) * rise])
    field = NodeField(
        np.vstack([on_shore, grid[containing_region(edges_of(outlines), grid) == 0]]), spacing, walls, anchors
    )
    return Network.of(field, field.nodes, detours)


def _along_the_shore(walls: Walls, ring_of: IntArray, step: float) -> tuple[Points, IntArray, FloatArray]:
    """Nodes along each ring, the nearest of them to each piece, and the way from each to the next.

    One can always follow the shore, so these ways keep open any strait that is too narrow or winding to see through.
    """
    ends = np.cumsum(walls.lengths)
    lengths = np.bincount(ring_of, walls.lengths)
    counts = np.maximum(np.ceil(lengths / step), _LEAST_IN_RING).astype(np.int64)
    starts = np.cumsum(lengths) - lengths
    firsts = np.cumsum(counts) - counts
    ring = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(ring)) - firsts[ring]
    steps = lengths / counts
    travelled = starts[ring] + (rank + 0.5) * steps[ring]
    pieces = np.searchsorted(ends, travelled)
    nodes = walls.beside(pieces, 1 - (ends[pieces] - travelled) / walls.lengths[pieces])
    anchors = firsts[ring_of] + ((ends - walls.lengths / 2 - starts[ring_of]) / steps[ring_of]).astype(np.int64)
    return (
        nodes,
        anchors,
        np.column_stack([np.arange(len(ring)), firsts[ring] + (rank + 1) % counts[ring], steps[ring]]),
    )
