"""Lines along which the slope may break, and how far each place shares in their creases.

The distance to a bent line has creases of its own, midway between the line's arms. So away from the lines it gives way
to the rounded distance √(2 / ∫ r⁻³ dl), over an outline of few segments. For a long straight line the two are equal.
Lines that run beside each other, as a bank's crest and toe do, keep the plain distance, in which they stay parallel.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist
from shapely.geometry import LineString
from shapely.ops import linemerge

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..covariance import Feature, Term
from ..covariance.terms.breaklines import BREAKLINES, BetweenLines, Creases
from ..geometry.lines import box_area
from ..geometry.polygons import densified, ring_points
from ..geometry.projection import Projection
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..runtime import limits
from ..runtime.threads import slices
from .barriers import lines_and_polygons

#: Lines that lie near each other need creases of their own. Those far apart share one of this many fields.
FIELDS = 6
_MOST_PIECES, _LEAST_ACROSS, _NEAR_LINES = 300_000, 50, 12
#: An outline has at most this many segments, and departs from the lines by one of these shares of their extent.
_MOST_SEGMENTS, _TOLERANCES = 200, (1e-4, 3e-4, 1e-3, 3e-3)
#: The rounded distance takes over within this many of those departures from a line.
_HANDOVER = 20
#: A field's lines are alone if half their length is further than this share of the extent from all other lines.
_ALONE = 0.1
_AT_ONCE = 1000


def breaklines_of(given: Any, monitor: Monitor) -> tuple[Points, ...]:
    """The vertices of shapely lines, or of polygons' outlines. Lines that go on from each other become one."""
    lines, polygons = lines_and_polygons(given, "breaklines", monitor)
    lines += [ring_points(ring) for each in polygons for ring in (each.exterior, *each.interiors)]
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
    between = box_area(np.ptp(tails, axis=0)) / np.hypot(*(heads - tails).T).sum()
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


def _is_alone(tails: Points, is_own: BoolArray, extent: float) -> bool:
    return bool(is_own.all() or np.median(build_tree(tails[~is_own]).query(tails[is_own])[0]) > _ALONE * extent)


def _outline(lines: list[Points], fields: IntArray, tails: Points, owners: IntArray) -> tuple[FloatArray, float]:
    """Rows of a segment's tail, head and field, and where they take over. There are none for intricate lines."""
    extent = float(np.ptp(np.vstack(lines), axis=0).max())
    alone = []
    if len(lines) <= _MOST_SEGMENTS:
        alone = [field for field in np.unique(fields) if _is_alone(tails, fields[owners] == field, extent)]
    lines = [line for line, field in zip(lines, fields) if field in alone]
    fields = fields[np.isin(fields, alone)]
    for share in _TOLERANCES if lines else ():
        simple = [np.array(LineString(line).simplify(share * extent).coords) for line in lines]
        rows = [
            np.column_stack([own[:-1], own[1:], np.full(len(own) - 1, field)]) for own, field in zip(simple, fields)
        ]
        if sum(map(len, rows)) <= _MOST_SEGMENTS:
            return np.vstack(rows), _HANDOVER * share * extent
    return np.empty((0, 5)), extent


def _rounded_distances(points: Points, segments: FloatArray) -> FloatArray:
    """A segment of length L, whose ends are a and b away, adds 2·L·(a + b) / (a·b·((a + b)² − L²)) to the integral."""
    lengths = np.hypot(*(segments[:, 2:4] - segments[:, :2]).T)
    integrals = np.empty(len(points))
    for part in slices(len(points), _AT_ONCE):
        first = cdist(points[part], segments[:, :2])
        second = cdist(points[part], segments[:, 2:4])
        both = first + second
        integrals[part] = (both / np.maximum(first * second * (both**2 - lengths**2), 1e-100)).dot(2 * lengths)
    return np.sqrt(2 / integrals)


@dataclass(frozen=True, eq=False)
class Breaklines(Feature):
    """Straight pieces on the plane, in their order along the lines, each in one of the ``fields``."""

    tails: Points
    heads: Points
    fields: IntArray
    width: float
    #: What :func:`_outline` gives.
    outline: FloatArray
    handover: float

    kind = BREAKLINES

    @classmethod
    def on_the_plane(cls, lines: tuple[Points, ...], projection: Projection) -> Breaklines:
        """From lines in the coordinates of the data. The width is yet to be chosen."""
        projection.crs.check(np.vstack(lines))
        if not projection.is_planar:
            lines = tuple(projection.forward(densified(line, projection.edge_step)) for line in lines)
        tails, heads, owners = _pieces(list(lines))
        fields = _fields(tails, heads, owners)
        return cls(tails, heads, fields[owners], np.inf, *_outline(list(lines), fields, tails, owners))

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

    @property
    def terms(self) -> tuple[Term, ...]:
        return BetweenLines(), Creases()

    @property
    def segments(self) -> FloatArray:
        return np.stack([self.tails, self.heads], axis=1)

    def nearest(self, plane: Points) -> FloatArray:
        return self.distances(plane).min(axis=1)

    @property
    def sentence(self) -> str:
        return f"A crease fades to a third over a distance of {float(f'{self.width:.3g}'):g}."

    def is_consistent(self) -> bool:
        count = self.fields.size
        return bool(
            self.tails.shape == self.heads.shape == (count, 2)
            and self.fields.shape == (count,)
            and self.outline.shape == (len(self.outline), 5)
            and min(count, self.width, self.handover) > 0
            and np.isin(self.fields, range(FIELDS)).all()
            and (self.tails != self.heads).any(axis=1).all()
        )

    def __call__(self, points: Points) -> FloatArray:
        """The loadings: exp(−distance / width) for each field."""
        distances = self.distances(points)
        for field, exact in zip(np.unique(self.fields), distances.T):
            if field not in self.outline[:, 4]:
                continue
            share = np.minimum(exact / self.handover, 1) ** 2
            rounded = _rounded_distances(points, self.outline[self.outline[:, 4] == field])
            exact += share * (2 - share) * (rounded - exact)
        return np.exp(-distances / self.width)
