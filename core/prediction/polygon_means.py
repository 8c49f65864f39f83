"""The mean of the field over a polygon, with a standard error that allows for the correlation within it.

The mean is the total over the area. Its variance is Σᵢ Σⱼ aᵢ·aⱼ·Cov(Z(sᵢ), Z(sⱼ)), for nodes with its shares aᵢ.
Under a transform, those covariances come from its Hermite expansion (Rivoirard, 1994).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from shapely.geometry import box

from ..arrays import FloatArray, Points
from ..data.distribution import Distribution
from ..geometry.polygons import Geometry, joined, polygon_parts
from ..monitor import Monitor
from .conditions import Conditions, transform_in
from .joint_errors import JointErrors
from .node_groups import Nodes, Polygons
from .polygon_nodes import CENTRED, NodeCounts, nodes_in
from .predictor import MOMENTS, Predictor

_LEAST_NODES, _MOST_NODES = 400, 5000
#: Under the local solver, a polygon with more sites than this is halved. Errors in such parts are nearly independent.
_MOST_SITES = 400


@dataclass(frozen=True)
class _Part:
    """Part of a polygon: the ``area`` that counts, and the ``variance`` of the field's integral over it.

    ``by_trend`` holds its loadings on the errors of the trend, which all parts share.
    """

    area: float
    variance: float
    by_trend: FloatArray


class BlockErrors:
    """The standard errors of means over polygons that are given in the model's frame."""

    def __init__(self, predictor: Predictor, polygons: Polygons, monitor: Monitor) -> None:
        self._predictor = predictor
        self._polygons = polygons
        self._monitor = monitor.quiet().still()
        self._counts = NodeCounts(predictor.fitted)

    def __call__(self, nodes: Nodes, number: int) -> float:
        """For one of the blocks of these nodes. They serve themselves if so little counts that fewer would miss it."""
        _, polygon, conditions = nodes.blocks[number]
        parts = self._parts(polygon, conditions)
        if not parts:
            own = nodes.owners == number
            parts = self._at(nodes.xy[own], nodes.areas[own], conditions)
        by_trend = np.sum([part.by_trend for part in parts], axis=0)
        variance = sum(part.variance for part in parts)
        variance += float(by_trend @ by_trend)
        return math.sqrt(max(variance, 0)) / sum(part.area for part in parts)

    def _parts(self, polygon: Geometry, conditions: Conditions) -> list[_Part]:
        self._monitor.check()
        fitted = self._predictor.fitted
        west, south, east, north = polygon.bounds
        sites = self._counts.sites_around(polygon)
        if fitted.neighbours and sites > _MOST_SITES and max(east - west, north - south) > 1e-6:
            x = (west + east) / 2
            y = (south + north) / 2
            wide = east - west > north - south
            halves = (
                [(west, south, x, north), (x, south, east, north)]
                if wide
                else [(west, south, east, y), (west, y, east, north)]
            )
            pieces = [polygon_parts(polygon.intersection(box(*half))) for half in halves]
            return [part for piece in pieces if piece for part in self._parts(joined(piece), conditions)]
        points, areas, _ = nodes_in(polygon, int(np.clip(self._counts(polygon), _LEAST_NODES, _MOST_NODES)), CENTRED)
        return self._at(fitted.space.outward(points), areas, conditions)

    def _at(self, xy: Points, areas: FloatArray, conditions: Conditions) -> list[_Part]:
        """The part that these nodes stand for, if any of them counts."""
        table, usable = self._polygons.usable(self._predictor, xy, conditions, self._monitor)
        if not usable.any():
            return []
        xy, table, areas = xy[usable], table[usable], areas[usable]
        nodes = self._predictor.locate(xy, table, self._monitor)
        weights = areas * self._polygons.factors(xy, conditions, self._monitor)
        transform = transform_in(table, self._predictor.fitted.space)
        errors = JointErrors(self._predictor, nodes, 5 * _MOST_SITES, self._monitor)
        sd = np.maximum(errors.sd, 1e-7 * self._predictor.fitted.space.scale)
        field = Distribution(transform, errors.mean, sd, self._predictor.left_out(nodes, False))
        return [_Part(float(areas.sum()), *errors.of_a_sum(field.hermite() * weights))]


def block_means(predictor: Predictor, polygons: Polygons, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
    """Each polygon's mean and its standard error; NaN where nothing of one counts."""
    error_of = BlockErrors(predictor, polygons, monitor)
    mean, error = np.full((2, len(polygons)), np.nan)
    for nodes, step in polygons.nodes(predictor, monitor):
        means = nodes.scaling * predictor.from_table(nodes.xy, nodes.table, True, MOMENTS, step.still())[:1]
        errors = [error_of(nodes, number) for number, _ in step.each(range(len(nodes.blocks)))]
        mean[nodes.rows] = nodes.summed(means[0]) / nodes.area
        error[nodes.rows] = np.hypot(errors, nodes.errors_of_sums(means)[0] / nodes.area)
    return mean, error
