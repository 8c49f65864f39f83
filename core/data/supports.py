"""Where values were measured: at points, or as means over polygons."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..covariance.supports import NODES_IN_A_CELL
from ..errors import InputError
from ..geometry.nodes import nodes_in
from ..geometry.polygons import Geometry, repaired
from ..geometry.projection import Crs
from ..monitor import Monitor
from ..runtime import limits
from ..runtime.threads import slices
from .covariates import covariate_table
from .numbers import are_shapes, as_points

#: All the polygons together have about so many cells, and each has at least and at most the other two numbers.
_CELLS, _LEAST_CELLS, _MOST_CELLS = 4096, 8, 64
_AT_ONCE = 1000


def _checked(place: Any) -> Geometry | Points:
    """A valid polygon, or a pair of coordinates. Those are NaN for what is missing."""
    if place is None or getattr(place, "is_empty", False):
        return np.full(2, np.nan)
    kind = getattr(place, "geom_type", None)
    if kind in (None, "Point"):
        return as_points(place.coords[0][:2] if kind else place)[0]
    if "Polygon" not in kind and kind != "GeometryCollection":
        raise InputError(f"The places must be points or polygons, not {kind}; use explode or centroid first.")
    polygon = place if place.is_valid and kind != "GeometryCollection" else repaired(place)
    return np.full(2, np.nan) if polygon.is_empty else polygon


@dataclass(frozen=True)
class Supports:
    """Each place's centre. If any is a polygon, also each one's ``nodes`` (n, k, 2); a point's are all that point."""

    points: Points
    nodes: FloatArray | None = None
    #: Each one's polygon, or ``None`` for a point.
    polygons: tuple[Geometry | None, ...] = ()

    @classmethod
    def of(cls, places: Any, crs: Crs, monitor: Monitor) -> Supports:
        """From coordinates (n, 2), or from a sequence of shapely polygons and points."""
        if isinstance(places, cls):
            return places
        limits.POINTS.check(len(places) if hasattr(places, "__len__") else 0)
        if not are_shapes(places):
            return cls(as_points(places))
        shapes = [_checked(place) for place, _ in monitor.still().each(list(places))]
        polygons = [None if isinstance(shape, np.ndarray) else shape for shape in shapes]
        points = np.array([shape if own is None else np.zeros(2) for shape, own in zip(shapes, polygons)])
        if not len(rows := np.flatnonzero([each is not None for each in polygons])):
            return cls(points)
        limits.SUPPORTS.check(len(points))
        cells = 2 ** int(np.log2(np.clip(_CELLS / len(points), _LEAST_CELLS, _MOST_CELLS)))
        nodes = np.repeat(points[:, None], cells * NODES_IN_A_CELL, axis=1)
        for part, _ in monitor.still().each(slices(len(rows), _AT_ONCE)):
            nodes[rows[part]] = nodes_in([polygons[row] for row in rows[part]], nodes.shape[1], crs)
        points[rows] = nodes[rows].mean(axis=1)
        return cls(points, nodes, tuple(polygons))

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: IntArray) -> Supports:
        if self.nodes is None:
            return Supports(self.points[rows])
        return Supports(self.points[rows], self.nodes[rows], tuple(self.polygons[row] for row in rows))

    @property
    def word(self) -> str:
        """What a message calls one of them."""
        return "point" if self.nodes is None else "polygon"

    def covariates(
        self, given: Any, names: Sequence[str] | None, monitor: Monitor
    ) -> tuple[FloatArray, FloatArray | None, tuple[str, ...]]:
        """Their table (n, p), the same at any nodes (n, k, p), and their names. A function is taken at the nodes."""
        if self.nodes is None or not callable(given):
            table, names = covariate_table(given, self.points, names, monitor)
            at_nodes = None if self.nodes is None else np.repeat(table[:, None], self.nodes.shape[1], axis=1)
            return table, at_nodes, names
        rows = np.isfinite(self.points).all(axis=1)
        table, names = covariate_table(given, self.nodes[rows].reshape(-1, 2), names, monitor)
        at_nodes = np.full((*self.nodes.shape[:2], table.shape[1]), np.nan)
        at_nodes[rows] = table.reshape(rows.sum(), *at_nodes.shape[1:])
        return filled(at_nodes, ())[0], at_nodes, names

    @property
    def corners(self) -> Points | None:
        """Two corners of each polygon's box."""
        boxes = [polygon.bounds for polygon in self.polygons if polygon is not None]
        return np.reshape(boxes, (-1, 2)) if boxes else None


def filled(at_nodes: FloatArray, classes: tuple[int, ...]) -> tuple[FloatArray, FloatArray]:
    """Each support's covariates (n, p) from those at its nodes (n, k, p), and the latter with their gaps filled.

    It takes their mean, or of ``classes`` the commonest.
    """
    is_known = np.isfinite(at_nodes)
    with np.errstate(invalid="ignore"):
        own = np.where(is_known, at_nodes, 0).sum(axis=1) / is_known.sum(axis=1)
    for column in classes:
        codes = at_nodes[..., column]
        votes = [(codes == each[:, None]).sum(axis=1) for each in codes.T]
        own[:, column] = codes[np.arange(len(codes)), np.argmax(votes, axis=0)]
    return own, np.where(is_known, at_nodes, own[:, None])
