"""Lines along which the slope may break, and how far each place shares in their creases."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from shapely.ops import linemerge

from ..arrays import FloatArray, IntArray, Points
from ..geometry.neighbours import build_tree
from ..geometry.polygons import densified
from ..geometry.projection import Projection
from ..monitor import Monitor
from ..runtime import limits
from .barriers import lines_and_polygons

#: Lines that lie near each other need creases of their own. Those far apart share one of this many fields.
FIELDS = 6
_MOST_PIECES, _LEAST_ACROSS, _NEAR_LINES = 300_000, 50, 12


def breaklines_of(given: Any, monitor: Monitor) -> tuple[Points, ...]:
    """The vertices of shapely lines, or of polygons' outlines. Lines that go on from each other become one."""
    lines, polygons = lines_and_polygons(given, "breaklines", monitor)
    lines += [np.array(ring.coords)[:, :2] for each in polygons for ring in (each.exterior, *each.interiors)]
    limits.BREAKLINES.check(len(lines))
    if not lines:
        return ()
    merged = linemerge([line.tolist() for line in lines])
    return tuple(np.array(line.coords) for line in getattr(merged, "geoms", [merged]))


def _pieces(lines: list[Points]) -> tuple[Points, Points, IntArray]:
    """The tail, head and line of pieces that are about equally long, so that the nearest is found by its middle."""
    tails = np.vstack([line[:-1] for line in lines])
    steps = np.vstack([line[1:] for line in lines]) - tails
    lengths = np.hypot(*steps.T)
    longest = min(float(np.median(lengths)), float(np.ptp(np.vstack(lines), axis=0).max()) / _LEAST_ACROSS)
    counts = np.ceil(lengths / max(longest, lengths.sum() / _MOST_PIECES) - 1e-6).astype(np.int64)
    segment = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment]
    steps = steps[segment] / counts[segment, None]
    tails = tails[segment] + rank[:, None] * steps
    return tails, tails + steps, np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])[segment]


def _fields(tails: Points, heads: Points, owners: IntArray) -> IntArray:
    """Each line's field. In turn, each takes the one whose lines so far keep furthest from it."""
    count = int(owners.max()) + 1
    if count <= FIELDS:
        return np.arange(count)
    extent = np.ptp(tails, axis=0)
    between = max(extent.prod(), 0.01 * extent.max() ** 2) / np.hypot(*(heads - tails).T).sum()
    rows = np.unique(np.column_stack([owners, np.floor(tails / between)]), axis=0, return_index=True)[1]
    distances, near = build_tree(tails[rows]).query(tails[rows], min(_NEAR_LINES + 1, len(rows)))
    others = owners[rows][near]
    starts = np.searchsorted(owners[rows], np.arange(count + 1))
    fields = np.full(count, FIELDS)
    for line in range(count):
        own = slice(starts[line], starts[line + 1])
        nearest = np.full(FIELDS + 1, np.inf)
        np.minimum.at(nearest, fields[others[own]], distances[own])
        fields[line] = np.argmax(nearest[:FIELDS])
    return fields


@dataclass(frozen=True, eq=False)
class Breaklines:
    """Straight pieces on the plane, in their order along the lines, each in one of the ``fields``."""

    tails: Points
    heads: Points
    fields: IntArray
    width: float

    @classmethod
    def on_the_plane(cls, lines: tuple[Points, ...], projection: Projection) -> Breaklines:
        """From lines in the coordinates of the data. The width is yet to be chosen."""
        projection.crs.check(np.vstack(lines))
        if not projection.is_planar:
            lines = tuple(projection.forward(densified(line, projection.edge_step)) for line in lines)
        tails, heads, owners = _pieces(list(lines))
        return cls(tails, heads, _fields(tails, heads, owners)[owners], np.inf)

    def with_width(self, width: float) -> Breaklines:
        """The same lines, whose creases fade over this distance."""
        return replace(self, width=width)

    @cached_property
    def _by_field(self) -> list[tuple[cKDTree, FloatArray]]:
        """For each field: the tree of its pieces' middles, and rows of their tails and steps."""
        found = []
        for field in np.unique(self.fields):
            tails = self.tails[self.fields == field]
            steps = self.heads[self.fields == field] - tails
            found.append((build_tree(tails + steps / 2), np.hstack([tails, steps]).T.copy()))
        return found

    def distances(self, points: Points) -> FloatArray:
        """From points of the plane to the nearest line of each field, (m, fields)."""
        columns = []
        for tree, pieces in self._by_field:
            near = np.minimum(tree.query(points, 3)[1], tree.n - 1)
            near = np.array([*near.T, near[:, 0] - 1, near[:, 0] + 1]).clip(0, tree.n - 1)
            x, y, step_x, step_y = (row[near] for row in pieces)
            x = points[:, 0] - x
            y = points[:, 1] - y
            share = ((x * step_x + y * step_y) / (step_x**2 + step_y**2)).clip(0, 1)
            columns.append(np.sqrt(((x - share * step_x) ** 2 + (y - share * step_y) ** 2).min(axis=0)))
        return np.column_stack(columns)

    def loadings(self, points: Points) -> FloatArray:
        """exp(−distance / width) for each field."""
        return np.exp(-self.distances(points) / self.width)
