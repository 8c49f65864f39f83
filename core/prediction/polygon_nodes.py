"""A user's polygons in the model's frame, and the nodes that stand for their area."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..data.axis import shown
from ..errors import InputError
from ..fitted import Fitted, Space
from ..frame import Frame
from ..geometry.edges import containing_region
from ..geometry.polygons import Geometry, joined, polygon_parts, repaired
from ..geometry.trees import scattered
from ..monitor import Monitor
from ..partition import Partition
from .conditions import Conditions

#: A polygon is represented by this many nodes for each site in it and each squared practical range.
_NODES_PER_SITE, _NODES_PER_RANGE = 8, 30
#: Where in a grid's cell each layout has its node. Together they form a finer lattice, and the last mirror the first.
_SHIFTS = (np.array([(3, 2), (2, 7), (1, 4), (0, 1), (7, 6), (6, 3), (5, 0), (4, 5)]) + 0.5) / 8
LAYOUTS = len(_SHIFTS)
CENTRED = np.array([(0.5, 0.5)])
_MOST_TRIED = 500_000


def _in_the_frame(polygon: Geometry, mask: Geometry | None, space: Space) -> Geometry | None:
    parts = polygon_parts(repaired(polygon) if mask is None else repaired(polygon).intersection(mask))
    if not parts:
        return None
    shape = Partition.from_clean([joined(parts)], [""]).projected(space.projection).mapped(space.frame.forward)
    inside = space.domain.shores.part_inside(shape.polygons[0]) if space.domain else shape.polygons[0]
    return None if inside.is_empty else inside


def each_polygon(
    polygons: list[Geometry], conditions: Conditions, mask: Geometry | None, space: Space, monitor: Monitor
) -> Iterator[tuple[int, Geometry, Conditions]]:
    """The index of each that has an area within the mask and the boundary, that area, and the conditions there."""
    if conditions.covariates is not None and not callable(conditions.covariates):
        raise InputError("The covariates are needed all over each polygon; give a function of the locations.")
    if any(np.ndim(bound) for bound in (conditions.floor, conditions.ceiling)):
        raise InputError("The floor and the ceiling are needed all over each polygon; give them as functions.")
    levels = shown(space.axis.checked(conditions.at, len(polygons)), space.axis.kind) if space.axis else None
    mask = None if mask is None else repaired(mask)
    for index, _ in monitor.each(range(len(polygons))):
        polygon = polygons[index]
        if polygon is not None and not getattr(polygon, "geom_type", "").endswith(("Polygon", "Collection")):
            raise InputError(f"Block {index + 1} is not a polygon; give only polygons.")
        if polygon is None or polygon.is_empty:
            continue
        if (inside := _in_the_frame(polygon, mask, space)) is not None:
            yield index, inside, conditions if levels is None else replace(conditions, at=levels[index])


class NodeCounts:
    """How many nodes a polygon of the frame needs."""

    def __init__(self, fitted: Fitted) -> None:
        points = fitted.stations
        self._x, self._y = points[np.argsort(points[:, 0])].T.copy()
        shortest = min(region.covariance.practical_range for region in fitted.regions)
        # Beside the stations' levels, the spatial field may be too faint to need nodes of its own.
        own = fitted.model.field.variance
        share = own / (own + sum(term.variance for term in fitted.model.terms if term.is_level))
        self._density = _NODES_PER_RANGE * share / shortest**2

    def sites_around(self, polygon: Geometry) -> int:
        """The number within its box."""
        west, south, east, north = polygon.bounds
        y = self._y[slice(*np.searchsorted(self._x, [west, east]))]
        return int(((y >= south) & (y <= north)).sum())

    def __call__(self, polygon: Geometry) -> float:
        """Before any limits."""
        return float(_NODES_PER_SITE * self.sites_around(polygon) + self._density * polygon.area)


def nodes_in(polygon: Geometry, count: int, shifts: Points = _SHIFTS) -> tuple[Points, FloatArray, IntArray]:
    """A layout of about ``count`` evenly spread points in a polygon, for each of the ``shifts`` of a grid.

    Gives the points, the area that each stands for among them all, and its layout.
    """
    points = []
    areas = []
    layouts = []
    for part in polygon_parts(polygon):
        shape = Partition.from_clean([part], [""])
        frame = Frame.around(shape.vertices, np.zeros(len(shape.vertices)))
        size = np.ptp(frame.forward(shape.vertices), axis=0)
        tries = min(math.ceil(count * size.prod() * frame.unit**2 / polygon.area), _MOST_TRIED)
        across = max(round(math.sqrt(tries * size.min() / size.max())), 1)
        shape_of_grid = np.where(size == size.max(), -(-tries // across), across)
        cells = np.indices(tuple(shape_of_grid)).reshape(2, -1).T
        # A few rows would miss a thin polygon's slanting sides, so there the grid is staggered.
        stagger = 0.0 if across >= 8 else scattered(len(cells))
        candidates = frame.inverse(
            ((cells + (shifts[:, None] + stagger) % 1) / shape_of_grid - 0.5).reshape(-1, 2) * size
        )
        is_inside = (containing_region(shape.edges, candidates) == 0).reshape(len(shifts), -1)
        for layout, (own, are_inside) in enumerate(zip(np.split(candidates, len(shifts)), is_inside)):
            points.append(own[are_inside] if are_inside.any() else np.array(part.representative_point().coords)[:, :2])
            areas.append(np.full(len(points[-1]), part.area / len(shifts) / len(points[-1])))
            layouts.append(np.full(len(points[-1]), layout))
    return np.vstack(points), np.concatenate(areas), np.concatenate(layouts)
