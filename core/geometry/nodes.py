"""Points that each stand for an equal part of a polygon, for many polygons at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from .polygons import Geometry, polygon_parts, ring_points
from .projection import Crs

_GOLDEN = (5**0.5 - 1) / 2
#: A node is the mean of so many samples.
_SAMPLES = 2


def _ranks(counts: IntArray) -> IntArray:
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def _crossings(parts: Sequence[Geometry], count: int) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Each part is cut by so many level lines. Gives each piece's line and two ends; and each line's y and width."""
    outlines = [
        (number, ring_points(ring)) for number, part in enumerate(parts) for ring in (part.exterior, *part.interiors)
    ]
    part = np.repeat([number for number, _ in outlines], [len(ring) - 1 for _, ring in outlines])
    tails, heads = np.vstack([ring[:-1] for _, ring in outlines]), np.vstack([ring[1:] for _, ring in outlines])
    starts = np.searchsorted(part, np.arange(len(parts)))
    south = np.minimum.reduceat(tails[:, 1], starts)
    step = (np.maximum.reduceat(tails[:, 1], starts) - south) / count
    at_tail, at_head = ((ends[:, 1] - south[part]) / step[part] - 0.5 for ends in (tails, heads))
    first, last = np.sort(np.ceil([at_tail, at_head]).astype(np.int64), axis=0)
    edge = np.repeat(np.arange(len(part)), last - first)
    level = first[edge] + _ranks(last - first)
    x = tails[edge, 0] + (level - at_tail[edge]) / (at_head - at_tail)[edge] * (heads - tails)[edge, 0]
    line = part[edge] * count + level
    order = np.lexsort([x, line])
    y = south[:, None] + step[:, None] * (np.arange(count) + 0.5)
    return line[order][::2], x[order].reshape(-1, 2), y.ravel(), np.repeat(step, count)


def _samples(polygons: Sequence[Geometry], count: int, crs: Crs) -> FloatArray:
    """(polygons, count, 2), spread evenly over each one's area on the ground, as a Fibonacci lattice is."""
    parts = [*map(polygon_parts, polygons)]
    line, ends, y, widths = _crossings([part for own in parts for part in own], count)
    owner = np.repeat(np.arange(len(parts)), [count * len(own) for own in parts])
    if crs.kind != "planar":
        widths = widths * np.cos(crs.radians(np.column_stack([y, y]))[1]) ** (1 if crs.kind == "geographic" else 2)
    areas = (ends[:, 1] - ends[:, 0]) * widths[line]
    areas /= np.bincount(owner[line], areas)[owner[line]]
    # The pieces are laid end to end, and each polygon takes up a length of one.
    reached = np.cumsum(areas)
    of_lines = np.bincount(line, areas, len(y))
    ranks = np.tile(np.arange(count) + 0.5, len(parts))
    chosen = line[np.searchsorted(reached, (np.arange(len(ranks)) + 0.5) / count)]
    wanted = np.cumsum(of_lines)[chosen] - of_lines[chosen] * (ranks * _GOLDEN % 1)
    piece = np.searchsorted(reached, wanted)
    x = ends[piece, 1] - (reached[piece] - wanted) / areas[piece] * (ends[piece, 1] - ends[piece, 0])
    x = x.reshape(len(parts), count)
    if crs.kind != "planar":
        x -= crs.turn * np.round((x - x[:, :1]) / crs.turn)
    return np.stack([x, y[line[piece]].reshape(x.shape)], axis=2)


def _halved(groups: FloatArray) -> FloatArray:
    """Each group of points (groups, k, 2) is cut in two across its long axis."""
    steps = (groups - groups.mean(axis=1, keepdims=True)) @ np.array([1, 1j])
    along = (steps * np.exp(-0.5j * np.angle((steps**2).sum(axis=1, keepdims=True)))).real
    return np.take_along_axis(groups, np.argsort(along, axis=1)[..., None], axis=1).reshape(2 * len(groups), -1, 2)


def nodes_in(polygons: Sequence[Geometry], count: int, crs: Crs) -> Points:
    """(polygons, count, 2), for valid polygons and a power of two. Each half, quarter, … of a row lies together."""
    groups = _samples(polygons, count * _SAMPLES, crs)
    while groups.shape[1] > _SAMPLES:
        groups = _halved(groups)
    return groups.mean(axis=1).reshape(len(polygons), count, 2)
