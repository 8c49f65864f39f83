"""Single wild values, found before any model so that none can talk a model into explaining it."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..geometry.neighbours import build_tree
from ..monitor import Monitor
from ..runtime.threads import slices, thread_map
from .barriers import Barriers
from .bounds import stray_negatives

OUTLIERS = ("keep", "discount")
_NEIGHBOURS, _AROUND, _LEAST_POINTS = 6, 24, 15
#: A wild value is this many times as far from its neighbours' median as nine values in ten are, which for
#: normal values is about ten sds.
_WILD, _MOST = 6.0, 0.9
#: It is also this many times as far as all but one of the values around it, which may lie in rough ground.
_LOCALLY_WILD = 4.0
#: It must also stand out from the whole map, by this share of the range of the middle four fifths of the values.
_VISIBLE = 0.25
#: More wild values than this share are the data's heavy tail, which the model has to describe.
_RARE = 0.02
_AT_ONCE = 50_000


def wild_values(
    points: Points, values: FloatArray, censored: IntArray, barriers: Barriers | None, monitor: Monitor
) -> IntArray:
    """The rows of the wild values. Among positive values, one must be wild as a ratio too, or it is only skew."""
    rows = np.flatnonzero(censored == 0)
    if len(rows) < _LEAST_POINTS:
        return rows[:0]
    tree, monitor = build_tree(points), monitor.still()

    def nearest(part: slice) -> IntArray:
        return tree.query(points[rows[part]], _NEIGHBOURS + 1)[1].astype(np.int32)

    near = np.vstack(list(thread_map(nearest, slices(len(rows), _AT_ONCE), monitor)))
    scales = [values]
    if values.min() >= 0 or stray_negatives(values):
        scales.append(np.log(np.maximum(values, 0) + 0.1 * np.quantile(values[values > 0], 1 - _MOST)))
    wild = np.ones(len(rows), dtype=bool)
    for scale in scales:
        monitor.check()
        # Of all that are nearest, the value itself included, the median is not moved by one wild value.
        jumps = np.zeros(len(values))
        jumps[rows] = np.abs(scale[rows] - np.median(scale[near], axis=1))
        if barriers and len(odd := np.flatnonzero(jumps[rows] > _WILD * np.quantile(jumps[rows], _MOST))):
            # A value may differ freely from those beyond a barrier.
            seen = np.where(barriers.hide(points[rows[odd]], points[near[odd]]), np.nan, scale[near[odd]])
            jumps[rows[odd]] = np.abs(scale[rows[odd]] - np.nanmedian(seen, axis=1)) * (
                np.isfinite(seen).sum(axis=1) > 2
            )
        usual = float(np.quantile(jumps[rows], _MOST))
        spread = float(np.ptp(np.quantile(scale, [1 - _MOST, _MOST])))
        wild &= (jumps[rows] > max(_WILD * usual, _VISIBLE * spread)) & (usual > 0)
        if wild.any():
            around = tree.query(points[rows[wild]], min(_AROUND, len(points)))[1][:, 1:]
            wild[wild] = jumps[rows[wild]] > _LOCALLY_WILD * np.sort(jumps[around], axis=1)[:, -2]
    return rows[wild] if wild.sum() <= max(_RARE * len(rows), 1) else rows[:0]
