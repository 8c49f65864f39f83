"""Making the map's mean over each polygon what the model says of that polygon, in the units of the data.

Kriging keeps the mean of the transformed field, and only over the polygon's cells. The transform of the map's mean is
higher or lower than that by some shift. So each value is moved by its shift, until the two agree.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray
from ...covariance.located import Located
from ...data.moments import moments
from ...data.observations import Observations
from ...data.polygon_checks import overlaps_another
from ...data.sites import POLYGON_NOISE
from ...errors import PointError
from ...fitted import Fitted
from ...monitor import Monitor
from ...prediction.over_supports import NODES_IN_A_TILE
from ...prediction.predictor import Predictor, compact_tiles
from ...prediction.secondary import Secondary
from ...runtime.threads import thread_map

_MOST_ROUNDS = 20
#: The rounds end when no mean is missed by more than this share of the values' sd.
_CLOSE = 0.005
#: Where polygons overlap, they also end when one leaves this share of the misses. Only a wild map could come closer.
_STALLED = 0.8
#: A mean that is still missed by these shares of the sd is warned of, and where polygons overlap refused.
_VISIBLE, _CONTRADICTED = 0.02, 0.05
#: On the standardised scale: the step for a slope, and the longest that one round takes.
_PROBE, _LONGEST_STEP = 0.01, 1.0


class _MapOverPolygons:
    """A model's map at the nodes of some of its polygons, as their values are moved."""

    def __init__(self, predictor: Predictor, data: Observations, monitor: Monitor) -> None:
        self._predictor = predictor
        self._monitor = monitor
        self._count = len(data)
        xy = np.asarray(data.nodes).reshape(-1, 2)
        table = np.asarray(data.node_covariates).reshape(len(xy), -1)
        tiles = compact_tiles(xy, np.arange(len(xy)), monitor, NODES_IN_A_TILE)
        self._nodes = list(thread_map(lambda own: predictor.locate(xy[own], table[own], monitor), tiles, monitor))
        self._order = np.argsort(np.concatenate(tiles))
        self._mean, self._sd = self.at_nodes(lambda own: np.column_stack(predictor.normal(own, True, monitor))).T

    def at_nodes(self, function: Callable[[Located], FloatArray]) -> FloatArray:
        return np.concatenate(list(thread_map(function, self._nodes, self._monitor)))[self._order]

    def means(self, moved: FloatArray | float) -> FloatArray:
        """In the units of the data, where the transformed field has ``moved`` by so much at the nodes."""
        found = moments(self._predictor.fitted.space.transform, self._mean + moved, self._sd)[0]
        return found.reshape(self._count, -1).mean(axis=1)


def _as_on_the_map(predictor: Predictor, rows: IntArray) -> Located:
    """Some sites without the offsets of their batches."""
    sites = predictor.sites.take(rows)
    trend = predictor.fitted.space.trend
    is_mapped = np.arange(trend.width) < trend.width - (trend.batches.columns if trend.batches else 0)
    return sites.with_design(sites.design * is_mapped) if len(rows) else sites


def _tell_of_misses(data: Observations, misses: FloatArray, monitor: Monitor) -> None:
    worst = int(np.argmax(misses))
    where = "the polygon at ({:.8g}, {:.8g})".format(*data.points[worst])
    if misses[worst] > _CONTRADICTED and overlaps_another(data, worst):
        raise PointError(
            f"No map keeps the mean of {where}. Polygons may overlap, but not where their values contradict each "
            "other; give each its error, or keep one set.",
            int(data.rows[worst]),
        )
    if misses[worst] > _VISIBLE:
        monitor.warn(f"The map misses the mean of {where} by {misses[worst]:.0%} of the values' sd.")


def with_kept_means(
    fitted: Fitted, data: Observations, of_rows: IntArray, secondary: tuple[Secondary, ...], monitor: Monitor
) -> Fitted:
    """The model with its polygons' values moved. ``of_rows`` gives the site of each of the ``data``."""
    sites, space = fitted.sites, fitted.space
    if data.nodes is None or sites.layers is not None or not sites.are_polygons.any():
        return fitted
    monitor = monitor.still()
    rows = np.flatnonzero(sites.are_polygons)
    spread = float(data.values.std())
    data = data.take(np.unique(of_rows, return_index=True)[1][rows])
    recorded = space.recorded(sites.take(rows))
    # A polygon with an error, a limit or a batch is to have the mean that the model expects of it.
    is_known: BoolArray = (data.errors == 0) & ((sites.sides[rows] == 0) | (space.transform.sides(recorded) != 0))
    is_known &= space.trend.batches is None and not (fitted.given and fitted.given.error)
    extra = sites.extra.copy()
    extra[rows[is_known]] = POLYGON_NOISE
    sites = replace(sites, extra=extra)
    predictor = Predictor(replace(fitted, sites=sites), monitor, secondary)
    mapped = _MapOverPolygons(predictor, data, monitor)
    others = _as_on_the_map(predictor, rows[~is_known])
    mean, sd = predictor.normal(others, False, monitor) if len(others) else (np.empty(0), np.empty(0))

    shifts = kept = np.zeros(len(sites))
    misses = before = np.full(len(rows), np.inf)
    gains = np.ones(len(rows))
    moved: FloatArray | float = 0.0
    expected = mean
    for _ in range(_MOST_ROUNDS):
        wanted = recorded.copy()
        wanted[~is_known] = moments(space.transform, expected + space.scale * shifts[rows[~is_known]], sd)[0]
        found = mapped.means(moved)
        excess = (found - wanted) / spread
        is_stalled = np.linalg.norm(excess) > _STALLED * np.linalg.norm(before)
        if is_stalled and overlaps_another(data, int(np.argmax(np.abs(excess)))):
            break
        if np.abs(excess).max() < misses.max():
            kept, misses = shifts, np.abs(excess)
        if misses.max() < _CLOSE:
            break
        # The mean of a polygon on a bound comes from its rim, which follows only a part of each step.
        gains = np.where(excess / before > 0.5, 2 * gains, np.where(excess / before < 0, 1, gains))
        slopes = (mapped.means(moved + _PROBE * space.scale) - found) / _PROBE / spread
        steps = gains * np.sign(excess) * np.maximum(np.abs(excess) - _CLOSE / 2, 0) / np.maximum(slopes, 1e-12)
        shifts = shifts + np.bincount(rows, steps.clip(-_LONGEST_STEP, _LONGEST_STEP), len(sites))
        change = predictor.solver.interpolator(-space.scale * shifts[:, None], monitor)
        moved = mapped.at_nodes(change)[:, 0]
        expected = mean + change(others)[:, 0] if len(others) else mean
        before = excess + 1e-300
    _tell_of_misses(data, misses * is_known, monitor)
    return replace(fitted, sites=replace(sites, values=sites.values - kept, shifts=kept))
