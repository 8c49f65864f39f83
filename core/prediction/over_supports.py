"""The distribution of the mean over each of many polygons, from the nodes that a fit takes for them.

The mean of the transformed field is normal. The polygon's mean is taken as that, shifted and turned back. The shift is
the one under which it has the mean of the map.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..covariance.locations import have_areas
from ..data.moments import moments
from ..data.supports import Supports
from ..errors import InputError
from ..monitor import Monitor
from ..runtime.threads import thread_map
from .conditions import Conditions
from .locating import as_supports
from .predictor import Predictor, Summary, compact_tiles

NODES_IN_A_TILE = 16_384
#: The shift is sought within so many of the transformed values' sds.
_MOST_SHIFT, _BISECTIONS = 8.0, 30


def normal_over(
    predictor: Predictor, nodes: Points, table: FloatArray, noise: bool, monitor: Monitor
) -> tuple[FloatArray, FloatArray]:
    """Mean and sd on the transformed scale, for supports with these ``nodes`` (m, k, 2) and covariates (m, k, p).

    They are NaN where no node is usable. Only a point has ``noise``.
    """
    space = predictor.fitted.space
    count, size = nodes.shape[:2]
    usable = predictor.usable(nodes.reshape(-1, 2), table.reshape(count * size, -1), monitor).reshape(count, size)
    # The usable nodes are repeated to take the place of the others.
    kept = np.argsort(~usable, axis=1, kind="stable")
    kept = np.take_along_axis(kept, np.arange(size) * usable.sum(axis=1, keepdims=True) // size, axis=1)[..., None]
    nodes, table = np.take_along_axis(nodes, kept, axis=1), np.take_along_axis(table, kept, axis=1)

    def of_tile(rows: IntArray) -> FloatArray:
        places = predictor.locate(nodes[rows].reshape(-1, 2), table[rows].reshape(len(rows) * size, -1), monitor)
        of_map = moments(space.transform, *predictor.normal(places, True, monitor))[0].reshape(-1, size).mean(axis=1)
        mean, sd = predictor.normal(as_supports(places, predictor.correlation, have_areas(nodes[rows])), noise, monitor)
        low, high = mean - _MOST_SHIFT * space.scale, mean + _MOST_SHIFT * space.scale
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_above = moments(space.transform, middle, sd)[0] > of_map
            low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
        return np.array([low, sd])

    most = NODES_IN_A_TILE // size
    tiles = compact_tiles(nodes[:, 0], np.flatnonzero(usable.any(axis=1)), monitor, most, most)
    found = np.full((2, count), np.nan)
    for rows, own in zip(tiles, thread_map(of_tile, tiles, monitor)):
        found[:, rows] = own
    return found[0], found[1]


def summarised_over(
    predictor: Predictor, supports: Supports, conditions: Conditions, summary: Summary, monitor: Monitor
) -> FloatArray:
    """The ``summary`` (k, m) without the noise."""
    if supports.nodes is None:
        return predictor.predict(supports.points, conditions, False, summary, None, monitor)
    space = predictor.fitted.space
    if space.axis or conditions.has_bounds or space.features:
        raise InputError(
            "With a time, a depth, a floor, a ceiling, breaklines or a channel, use block_mean for polygons."
        )
    at_nodes = np.asarray(supports.covariates(conditions.covariates, space.trend.covariate_names, monitor)[1])
    xy = supports.nodes.reshape(-1, 2)
    table = predictor.covariates(replace(conditions, covariates=at_nodes.reshape(len(xy), -1)), xy, monitor)
    return summary(
        space.transform, *normal_over(predictor, supports.nodes, table.reshape(at_nodes.shape), False, monitor)
    )
