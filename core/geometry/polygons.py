"""Cleaning polygons, with calls that shapely 1.7 and 2 both have."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from shapely.geometry import LineString, MultiPolygon, Polygon
from shapely.ops import polygonize, unary_union

from ..arrays import Points
from ..errors import InputError
from ..monitor import Monitor, counted
from .edges import Edges, containing_region

Geometry = Any


def polygon_parts(geometry: Geometry) -> list[Geometry]:
    """The polygons with an area in any geometry."""
    if geometry.geom_type == "Polygon":
        return [geometry] if geometry.area > 0 else []
    return [part for member in getattr(geometry, "geoms", ()) for part in polygon_parts(member)]


def joined(parts: list[Geometry]) -> Geometry:
    """Polygons that do not overlap, as one geometry."""
    return parts[0] if len(parts) == 1 else MultiPolygon(parts)


def ring_points(ring: Geometry) -> Points:
    """A ring's or line's vertices, without Z."""
    return np.asarray(ring.coords)[:, :2]


def rings(polygon: Geometry) -> list[Points]:
    """The closed outer ring, anticlockwise, then the holes, clockwise: the inside is always on the left."""
    found = []
    for index, ring in enumerate([polygon.exterior, *polygon.interiors]):
        points = ring_points(ring)
        x, y = (points - points[0]).T
        anticlockwise = x[:-1] @ y[1:] > y[:-1] @ x[1:]
        found.append(points if anticlockwise == (index == 0) else points[::-1])
    return found


def edges_of(outlines: list[Points]) -> Edges:
    """The edges of closed rings, as one region."""
    tails = np.vstack([ring[:-1] for ring in outlines])
    heads = np.vstack([ring[1:] for ring in outlines])
    return Edges(tails, heads, np.zeros(len(tails), dtype=np.int64), 1)


def repaired(geometry: Geometry) -> Geometry:
    """A valid (multi)polygon that covers what an invalid one's parts cover."""
    if geometry.is_valid and geometry.geom_type != "GeometryCollection":
        return joined(polygon_parts(geometry))
    faces = _enclosed_faces(geometry)
    return joined(polygon_parts(unary_union(faces)) if faces else [])


def _enclosed_faces(geometry: Geometry) -> list[Geometry]:
    """The faces that each polygon's rings enclose an odd number of times, such as both halves of a bow tie."""
    if geometry.geom_type != "Polygon" or geometry.is_empty:
        return [face for member in getattr(geometry, "geoms", ()) for face in _enclosed_faces(member)]
    if geometry.is_valid:
        return [geometry]
    outlines = [ring_points(ring) for ring in (geometry.exterior, *geometry.interiors) if ring.length > 0]
    faces = list(polygonize([unary_union([*map(LineString, outlines)])])) if outlines else []
    if not faces:
        return []
    inner = np.array([face.representative_point().coords[0] for face in faces])
    odd = containing_region(edges_of(outlines), inner) == 0
    # A ring that is traced twice encloses everything twice.
    return [face for face, inside in zip(faces, odd) if inside] or faces


def densified(points: Points, step: float) -> Points:
    """A line with vertices added so that no edge is longer than ``step``."""
    pieces = np.maximum(np.ceil(np.hypot(*np.diff(points, axis=0).T) / step), 1).astype(np.int64)
    edge = np.repeat(np.arange(len(pieces)), pieces)
    rank = np.arange(len(edge)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    # Written so that a border gets the same vertices from either side.
    ahead = rank / pieces[edge]
    behind = (pieces[edge] - rank) / pieces[edge]
    return np.vstack([points[edge] * behind[:, None] + points[edge + 1] * ahead[:, None], points[-1:]])


def from_rings(outer_first: list[Points]) -> Geometry:
    """A polygon from its outer ring and holes."""
    return Polygon(outer_first[0], outer_first[1:])


def box_neighbours(geometries: list[Geometry], margin: float = 0.0) -> list[tuple[int, int]]:
    """Pairs of geometries whose bounding boxes meet."""
    bounds = np.array([geometry.bounds for geometry in geometries])
    pairs: list[tuple[int, int]] = []
    for first, own in enumerate(bounds):
        later = bounds[first + 1 :]
        meet = (later[:, :2] <= own[2:] + margin).all(axis=1) & (later[:, 2:] >= own[:2] - margin).all(axis=1)
        pairs += [(first, first + 1 + int(index)) for index in np.flatnonzero(meet)]
    return pairs


def without_slivers(regions: list[Geometry], names: list[str], monitor: Monitor) -> list[Geometry]:
    """The regions with hairline overlaps given to the smaller of each pair. A real overlap is refused."""
    regions = list(regions)
    trimmed = 0
    for pair in box_neighbours(regions):
        monitor.check()
        small, large = sorted(pair, key=lambda index: (regions[index].area, regions[index].bounds))
        pieces = polygon_parts(regions[small].intersection(regions[large]))
        for piece in pieces:
            narrow = 2 * piece.area / piece.length < 0.005 * math.sqrt(regions[large].area)
            slight = piece.area < 0.01 * regions[small].area or piece.area < 0.002 * piece.length**2
            if not (narrow and slight):
                raise InputError(
                    f"Regions '{names[pair[0]]}' and '{names[pair[1]]}' overlap; remove the overlap, "
                    "or give them the same value in the region field."
                )
        if sum(piece.area for piece in pieces) > 1e-9 * regions[small].area:
            regions[large] = joined(polygon_parts(regions[large].difference(regions[small])) or [regions[large]])
            trimmed += 1
    if trimmed:
        monitor.warn(f"Removed {counted(trimmed, 'sliver overlap')} between regions.")
    return regions
