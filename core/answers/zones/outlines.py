"""From the zones of cells to polygons that fill an outline, with no gap, overlap or sliver."""

from __future__ import annotations

import numpy as np
from shapely.geometry import LineString, MultiLineString, MultiPolygon
from shapely.ops import linemerge, polygonize, unary_union
from shapely.prepared import prep

from ...arrays import FloatArray, IntArray, Points
from ...geometry.mask import Mask
from ...geometry.polygons import Geometry, polygon_parts
from ...geometry.projection import Crs
from ...grid import Grid
from ...monitor import Monitor


def _borders(labels: IntArray) -> list[Points]:
    """The lines between cells that differ, from one junction to the next. They run through corners (row, column)."""
    sides = []
    for differ, start, step in (
        (labels[1:] != labels[:-1], (1, 0), (0, 1)),
        (labels[:, 1:] != labels[:, :-1], (0, 1), (1, 0)),
    ):
        tails = np.argwhere(differ) + start
        sides.append(np.stack([tails, tails + step], axis=1))
    if not len(found := np.vstack(sides)):
        return []
    lines = linemerge(MultiLineString(found.astype(float).tolist()))
    return [np.array(line.coords) for line in getattr(lines, "geoms", [lines])]


def _on_the_map(line: Points, grid: Grid) -> Geometry:
    """A line through the corners of the grid with one more cell all round, without its needless vertices."""
    steps = np.diff(line, axis=0)
    turns = steps[1:, 0] * steps[:-1, 1] != steps[1:, 1] * steps[:-1, 0]
    return LineString(grid.place(*(line[np.pad(turns, 1, constant_values=True)] - 1.5).T))


def _at(labels: IntArray, grid: Grid, face: Geometry) -> int:
    x, y = face.representative_point().coords[0]
    cell = np.floor([(grid.north - y) / grid.size, (x - grid.west) / grid.size]).clip(0, np.array(labels.shape) - 1)
    return int(labels[tuple(cell.astype(int))])


def outline_of(inside: IntArray, grid: Grid) -> Geometry:
    """That of some cells."""
    lines = [_on_the_map(line, grid) for line in _borders(np.pad(inside, 1))]
    return unary_union([face for face in polygonize(lines) if _at(inside, grid, face)])


def polygons_of(
    labels: IntArray, grid: Grid, outline: Geometry, least: float, areas: FloatArray, monitor: Monitor
) -> tuple[list[Geometry], IntArray]:
    """Each zone's polygons, and the ``labels`` as they then are. Every cell has one, also beyond the outline.

    A border joins the middles of the cells' sides, which takes off their corners. A piece under the ``least`` area
    goes to the neighbour with which it shares most of its edge. ``areas`` (rows,) are those of the cells on the ground.
    """
    borders = [
        _on_the_map(np.vstack([line[:1], (line[1:] + line[:-1]) / 2, line[-1:]]), grid)
        for line in _borders(np.pad(labels, 1, "edge"))
    ]
    holds = prep(outline).contains
    faces = [
        each for each in polygonize(unary_union([outline.boundary, *borders])) if holds(each.representative_point())
    ]
    zones = [_at(labels, grid, face) for face in faces]
    labels = labels.copy()

    def area_of(face: Geometry) -> float:
        row = np.clip((grid.north - face.centroid.y) / grid.size, 0, grid.rows - 1)
        return float(face.area / grid.size**2 * areas[int(row)])

    waiting = sorted((area_of(face), number) for number, face in enumerate(faces))
    boxes = np.array([face.bounds for face in faces])
    for first_area, small in waiting:
        monitor.check()
        if first_area >= least or area_of(face := faces[small]) >= least:
            continue
        near = np.flatnonzero(((boxes[:, :2] <= boxes[small, 2:]) & (boxes[:, 2:] >= boxes[small, :2])).all(axis=1))
        shared = {
            other: face.intersection(faces[other]).length for other in near.tolist() if other != small and zones[other]
        }
        if not any(shared.values()):
            continue
        taker = max(shared, key=shared.__getitem__)
        faces[taker] = faces[taker].union(face)
        boxes[taker], zones[small] = faces[taker].bounds, 0
        west, south, east, north = boxes[small]
        rows = slice(max(int((grid.north - north) / grid.size), 0), int((grid.north - south) / grid.size) + 1)
        columns = slice(max(int((west - grid.west) / grid.size), 0), int((east - grid.west) / grid.size) + 1)
        window = labels[rows, columns]
        if window.size:
            window[Mask([face], Crs()).contains(grid.centres(rows, columns)).reshape(window.shape)] = zones[taker]
    shapes = (
        unary_union([face for face, own in zip(faces, zones) if own == zone])
        for zone in range(1, int(labels.max()) + 1)
    )
    return [MultiPolygon(polygon_parts(each)) for each in shapes], labels
