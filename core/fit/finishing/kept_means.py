"""Making the map's mean over each polygon what the model says of that polygon, in the units of the data.

Kriging keeps the mean of the transformed field, and only over the polygon's cells. The transform of the map's mean is
higher or lower than that by some shift. So each value is moved by its shift, until the two agree.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from ...arrays import FloatArray, IntArray
from ...covariance.located import Located
from ...data.moments import moments
from ...data.observations import Observations
from ...fitted import Fitted
from ...monitor import Monitor
from ...prediction.predictor import Predictor, compact_tiles
from ...prediction.secondary import Secondary
from ...runtime.threads import thread_map

_MOST_ROUNDS = 8
#: The rounds end when no mean is missed by more than this share of the values' sd.
_CLOSE = 0.005
#: On the standardised scale: the step for a slope, and the longest that one round takes.
_PROBE, _LONGEST_STEP = 0.01, 1.0
_NODES_IN_A_TILE = 16_384


def with_kept_means(
    fitted: Fitted, data: Observations, of_rows: IntArray, secondary: tuple[Secondary, ...], monitor: Monitor
) -> Fitted:
    """The model with its polygons' values moved. ``of_rows`` gives the site of each of the ``data``."""
    sites, space = fitted.sites, fitted.space
    if data.nodes is None or sites.layers is not None:
        return fitted
    monitor = monitor.still()
    predictor = Predictor(fitted, monitor, secondary)
    rows = np.flatnonzero(sites.are_polygons)
    of_sites = np.unique(of_rows, return_index=True)[1][rows]
    size = data.nodes.shape[1]
    xy = data.nodes[of_sites].reshape(-1, 2)
    table = np.asarray(data.node_covariates)[of_sites].reshape(len(xy), -1)
    tiles = compact_tiles(xy, np.arange(len(xy)), monitor, _NODES_IN_A_TILE)
    nodes = list(thread_map(lambda own: predictor.locate(xy[own], table[own], monitor), tiles, monitor))
    order = np.argsort(np.concatenate(tiles))

    def at_nodes(function: Callable[[Located], FloatArray]) -> FloatArray:
        return np.concatenate(list(thread_map(function, nodes, monitor)))[order]

    mean, sd = at_nodes(lambda own: np.column_stack(predictor.normal(own, True, monitor))).T
    recorded = space.recorded(sites.take(rows))
    is_known = (data.errors[of_sites] == 0) & ((sites.sides[rows] == 0) | (space.transform.sides(recorded) != 0))
    # A polygon with an error or a limit is to have the mean that the model expects of it, with any batch left out.
    is_known &= space.trend.batches is None
    unknown = predictor.sites.take(rows[~is_known])
    if space.trend.batches:
        unknown = unknown.with_design(
            unknown.design * (np.arange(space.trend.width)[::-1] >= space.trend.batches.columns)
        )
    own_mean, own_sd = predictor.normal(unknown, False, monitor) if len(unknown) else (np.empty(0), np.empty(0))

    def means_under(normal: FloatArray) -> FloatArray:
        return moments(space.transform, normal, sd)[0].reshape(-1, size).mean(axis=1)

    shifts = np.zeros(len(sites))
    best = np.inf, shifts
    moved: FloatArray | float = 0.0
    own_moved: FloatArray | float = 0.0
    for _ in range(_MOST_ROUNDS):
        wanted = recorded.copy()
        wanted[~is_known] = moments(
            space.transform, own_mean + own_moved + space.scale * shifts[rows[~is_known]], own_sd
        )[0]
        found = means_under(mean + moved)
        miss = float(np.abs(found - wanted).max() / recorded.std())
        best = min(best, (miss, shifts.copy()), key=lambda pair: pair[0])
        if miss < _CLOSE:
            break
        slopes = (means_under(mean + moved + _PROBE * space.scale) - found) / _PROBE
        shifts[rows] += ((found - wanted) / np.maximum(slopes, 1e-300)).clip(-_LONGEST_STEP, _LONGEST_STEP)
        change = predictor.solver.interpolator(-space.scale * shifts[:, None], monitor)
        moved = at_nodes(change)[:, 0]
        own_moved = change(unknown)[:, 0] if len(unknown) else 0.0
    return replace(fitted, sites=replace(sites, values=sites.values - best[1], shifts=best[1]))
