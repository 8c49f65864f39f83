"""Coordinates in which distance is the shortest way round barriers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from shapely.geometry import MultiLineString, box

from ..arrays import FloatArray, IntArray, Points
from ..data.barriers import Shores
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


@dataclass(frozen=True, eq=False)
class Waters:
    """The ``shores`` in the frame, and the way from there to coordinates in which distance goes round them."""

    shores: Shores
    unfolding: Deformation
    #: Only a fit needs it, so it is not stored.
    network: Network | None = None


def waters_around(points: Points, shores: Shores, lines: list[Points], monitor: Monitor) -> Waters:
    """All is in the frame. Warns of any part of the water that has none of the points."""
    water = _light(_water(points, shores, lines), monitor)
    network = _network(water)
    coordinates = network.embedded(np.ones(len(network.field.nodes)), REFINED_DIMENSION, monitor)[0]
    waters = Waters(shores, Deformation.at_nodes(network.field, coordinates), network)
    sampled = np.unique(np.round(waters.unfolding(points[:: len(points) // 20_000 + 1])[0][:, -1]))
    nodes = network.field.nodes
    shown = ((nodes > points.min(axis=0)) & (nodes < points.max(axis=0))).all(axis=1) | (shores.inside is not None)
    if empty := len(np.setdiff1d(coordinates[shown, -1], sampled)):
        monitor.warn(f"The barriers cut off {counted(empty, 'part')} with no data, where the map is the trend alone.")
    return waters


def _water(points: Points, shores: Shores, lines: list[Points]) -> Geometry:
    margin = _MARGIN if shores.inside is None else _MOST_MARGIN
    water = shores.water_in(box(*points.min(axis=0) - margin, *points.max(axis=0) + margin))
    if lines:
        # Square caps and mitred joins keep the vertices few.
        slits = (
            MultiLineString([line.tolist() for line in lines])
            .simplify(_TOLERANCE)
            .buffer(_SLIT, 1, cap_style=3, join_style=2)
        )
        water = water.difference(slits)
    return joined(polygon_parts(water))


def _outlines(water: Geometry) -> list[Points]:
    return [ring for part in polygon_parts(water) for ring in rings(part)]


def _light(water: Geometry, monitor: Monitor) -> Geometry:
    """The water with fewer vertices. No shore is moved across another, so straits stay open and spits closed."""
    limits.SHORE_RINGS.check(len(_outlines(water)), "The area")
    before, tolerance = sum(map(len, _outlines(water))), _TOLERANCE
    while True:
        monitor.check()
        water = repaired(water.simplify(tolerance, preserve_topology=True))
        after, tolerance = sum(map(len, _outlines(water))), 2 * tolerance
        if after <= _VERTICES or tolerance > _MOST_TOLERANCE:
            break
    limits.WALL_VERTICES.check(after, "The shore")
    if before > _VERTICES:
        monitor.info(f"Shores are simplified from {before:,} to {after:,} vertices for finding the ways round them.")
    return water


def _network(water: Geometry) -> Network:
    outlines = _outlines(water)
    spacing = max(math.sqrt(water.area / _OPEN_NODES), water.length / _SHORE_NODES)
    walls, ring_of = Walls.along(outlines, spacing / 2)
    on_shore, anchors, detours = _along_the_shore(walls, ring_of, max(spacing / 2, water.length / _SHORE_NODES))
    west, south, east, north = water.bounds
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
    starts, firsts, ring = (
        np.cumsum(lengths) - lengths,
        np.cumsum(counts) - counts,
        np.repeat(np.arange(len(counts)), counts),
    )
    rank, steps = np.arange(len(ring)) - firsts[ring], lengths / counts
    travelled = starts[ring] + (rank + 0.5) * steps[ring]
    pieces = np.searchsorted(ends, travelled)
    nodes = walls.beside(pieces, 1 - (ends[pieces] - travelled) / walls.lengths[pieces])
    anchors = firsts[ring_of] + ((ends - walls.lengths / 2 - starts[ring_of]) / steps[ring_of]).astype(np.int64)
    return (
        nodes,
        anchors,
        np.column_stack([np.arange(len(ring)), firsts[ring] + (rank + 1) % counts[ring], steps[ring]]),
    )
