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
from ..conditioning.system import trend_variance
from ..covariance.located import Located
from ..data.distribution import Distribution
from ..data.transform import Transform
from ..geometry.polygons import Geometry, joined, polygon_parts
from ..monitor import Monitor
from ..runtime.blas import product
from ..runtime.threads import slices, thread_map
from .conditions import Conditions, transform_in
from .node_groups import Nodes, Polygons
from .polygon_nodes import CENTRED, NodeCounts, nodes_in
from .polygon_totals import expected_at
from .predictor import NORMAL_AND_NOISE, Predictor

_LEAST_NODES, _MOST_NODES = 400, 5000
#: Under the local solver, a polygon with more sites than this is halved. Errors in such parts are nearly independent.
_MOST_SITES = 400


@dataclass(frozen=True)
class _Part:
    """Part of a polygon: the ``area`` that counts, and the ``variance`` of the field's integral over it.

    ``by_trend`` is the sensitivity to the trend's coefficients, whose error all parts share.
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
        variance += float(by_trend @ self._predictor.solver.coefficient_covariance @ by_trend)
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
        return [_Part(float(areas.sum()), *self._variance(nodes, transform, weights))]

    def _variance(self, nodes: Located, transform: Transform, weights: FloatArray) -> tuple[float, FloatArray]:
        """The variance of the weighted sum over the nodes without the trend's, and the sum's sensitivity to the
        trend."""
        space = self._predictor.fitted.space
        solver = self._predictor.solver.around(nodes, 5 * _MOST_SITES)
        # The means and sds are the map's own. The one system only says how their errors are correlated.
        mean, spread = self._predictor.normal(nodes, False, self._monitor)
        normal = mean, np.maximum(spread, 1e-7 * space.scale)
        whitened, unexplained = solver.factors(nodes)
        sd = normal[1] / space.scale
        if solver is not self._predictor.solver or self._predictor.has_added_variance:
            left = np.maximum(nodes.sd**2 - np.einsum("ij,ij->i", whitened, whitened), 0)
            sd = np.sqrt(np.maximum(left + trend_variance(unexplained, solver.coefficient_covariance), 1e-14))
        terms = Distribution(transform, *normal, self._predictor.left_out(nodes, False)).hermite() * weights
        by_trend = terms[0] / sd @ unexplained
        linear = len(terms) == 1
        towards = self._predictor.correlation.towards(nodes)

        def rows_variance(part: slice) -> float:
            errors = towards(nodes.take(part)) * nodes.sd[part, None] * nodes.sd
            if not linear:
                errors += product(unexplained[part] @ solver.coefficient_covariance, unexplained.T)
                errors -= product(whitened[part], whitened.T)
            correlation = errors / sd[part, None] / sd
            power = correlation.copy()
            total = 0.0
            for row in terms:
                total += float(row[part] @ power @ row)
                power *= correlation
            return total

        total = sum(thread_map(rows_variance, slices(len(nodes), 64), self._monitor))
        if linear:
            total -= float(np.sum((terms[0] / sd @ whitened) ** 2))
        else:
            total -= float(by_trend @ solver.coefficient_covariance @ by_trend)
        return total, by_trend


def block_means(predictor: Predictor, polygons: Polygons, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
    """Each polygon's mean and its standard error; NaN where nothing of one counts."""
    error_of = BlockErrors(predictor, polygons, monitor)
    mean, error = np.full((2, len(polygons)), np.nan)
    for nodes, step in polygons.nodes(predictor, monitor):
        normal = predictor.from_table(nodes.xy, nodes.table, False, NORMAL_AND_NOISE, step.still())
        means = expected_at(predictor, nodes, normal, None, step)
        errors = [error_of(nodes, number) for number, _ in step.each(range(len(nodes.blocks)))]
        mean[nodes.rows] = nodes.summed(means[0]) / nodes.area
        error[nodes.rows] = np.hypot(errors, nodes.errors_of_sums(means)[0] / nodes.area)
    return mean, error
