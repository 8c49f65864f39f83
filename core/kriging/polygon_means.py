"""The mean of the field over a polygon, with a standard error that allows for the correlation within it.

The mean is Σᵢ aᵢ·E[Z(sᵢ)] over nodes with the shares aᵢ of the area, and its variance Σᵢ Σⱼ aᵢ·aⱼ·Cov(Z(sᵢ), Z(sⱼ)).
Under a transform, those covariances come from its Hermite expansion (Rivoirard, 1994).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from shapely.geometry import box

from ..arrays import FloatArray
from ..covariance.located import Located
from ..data.transform import Transform
from ..geometry.polygons import Geometry, joined, polygon_parts
from ..monitor import Monitor, counted
from ..runtime.blas import product
from ..runtime.threads import slices, thread_map
from .conditions import Conditions, transform_in
from .polygon_nodes import NodeCounts, each_polygon, nodes_in
from .predictor import Predictor
from .system import trend_variance

_LEAST_NODES, _MOST_NODES = 400, 5000
#: Under the local solver, a polygon with more sites than this is halved. Errors in such parts are nearly independent.
_MOST_SITES = 400


@dataclass(frozen=True)
class _Total:
    """Integrals over part of a polygon: its area with and without covariates, the field, and the variance of that.

    ``by_trend`` is the sensitivity to the trend's coefficients, whose error all parts share.
    """

    area: float
    covered: float
    field: float = 0.0
    variance: float = 0.0
    by_trend: FloatArray | float = 0.0


class BlockKriging:
    """Means over polygons that are given in the model's frame."""

    def __init__(self, predictor: Predictor, monitor: Monitor) -> None:
        self._predictor = predictor
        self._monitor = monitor.still().without_repeats()
        self._counts = NodeCounts(predictor.fitted)

    def mean(self, polygon: Geometry, conditions: Conditions) -> tuple[float, float, float]:
        """The mean, its standard error, and the share of the area that has covariates and so counts."""
        totals = self._totals(polygon, conditions)
        covered = sum(total.covered for total in totals)
        if not covered:
            return math.nan, math.nan, 0.0
        by_trend = sum(total.by_trend for total in totals)
        variance = sum(total.variance for total in totals)
        variance += float(by_trend @ self._predictor.solver.coefficient_covariance @ by_trend)
        mean = sum(total.field for total in totals) / covered
        return mean, math.sqrt(max(variance, 0)) / covered, covered / sum(total.area for total in totals)

    def _totals(self, polygon: Geometry, conditions: Conditions) -> list[_Total]:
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
            parts = [polygon_parts(polygon.intersection(box(*half))) for half in halves]
            return [total for part in parts if part for total in self._totals(joined(part), conditions)]
        points, areas = nodes_in(polygon, int(np.clip(self._counts(polygon), _LEAST_NODES, _MOST_NODES)))
        xy = fitted.space.outward(points)
        covariates = self._predictor.covariates(conditions, xy, self._monitor)
        usable = np.isfinite(covariates).all(axis=1)
        if not usable.any():
            return [_Total(polygon.area, 0.0)]
        nodes = self._predictor.locate(xy[usable], covariates[usable], self._monitor)
        return [self._integral(nodes, transform_in(covariates[usable], fitted.space), areas[usable], polygon.area)]

    def _integral(self, nodes: Located, transform: Transform, areas: FloatArray, area: float) -> _Total:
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
        terms = transform.hermite(*normal) * areas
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
        return _Total(area, float(areas.sum()), float(areas @ transform.moments(*normal)[0]), total, by_trend)


def block_means(
    predictor: Predictor, polygons: list[Geometry], conditions: Conditions, mask: Geometry | None, monitor: Monitor
) -> tuple[FloatArray, FloatArray]:
    """Mean and standard error for polygons in the user's coordinates; NaN where nothing of one is left."""
    kriging = BlockKriging(predictor, monitor)
    result = np.full((2, len(polygons)), np.nan)
    partial = 0
    for index, polygon, own in each_polygon(polygons, conditions, mask, predictor.fitted.space, monitor):
        result[0, index], result[1, index], share = kriging.mean(polygon, own)
        if 0 < share < 0.999:
            partial += 1
    if partial:
        monitor.warn(f"The covariates cover only part of {counted(partial, 'polygon')}; the mean is that of this part.")
    if missing := int(np.isnan(result[0]).sum()):
        monitor.warn(
            f"No mean for {counted(missing, 'polygon')} with no area inside the mask, boundary and covariates."
        )
    return result[0], result[1]
