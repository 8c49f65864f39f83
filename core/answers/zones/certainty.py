"""What a model's uncertainty says of the zones that were made from its maps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ...arrays import BoolArray, FloatArray
from ...grid import Grid
from ...monitor import Monitor
from ...prediction.conditions import Conditions
from ..model import Model
from .clusters import nearest
from .zoning import Zones

_REALISATIONS, _CELLS = 200, 6000
#: A cell's values are drawn so many times to see how sure its zone is.
_DRAWS = 50


@dataclass(frozen=True)
class Kriged:
    """The layer of this ``number`` is a model's map under some conditions. It has the ``sd`` (cells,)."""

    number: int
    model: Model
    conditions: Conditions
    sd: FloatArray


@dataclass(frozen=True)
class Certainty:
    """For each zone and layer, the ``intervals`` (zones, layers, 2) of its mean, or NaN for a layer with no model.

    ``differ`` (zones, zones, layers) says whose 95% interval of the difference leaves out zero.
    """

    intervals: FloatArray
    differ: BoolArray

    @classmethod
    def of(cls, found: Zones, grid: Grid, kriged: Sequence[Kriged], monitor: Monitor) -> Certainty:
        """From realisations at an even sample of each zone's cells."""
        count, layers = found.means.shape
        members = [np.flatnonzero(found.labels == zone + 1) for zone in range(count)]
        members = [
            own[np.unique((np.arange(_CELLS // count) * 0.6180339887 % 1 * len(own)).astype(np.int64))]
            for own in members
        ]
        xy = grid.place(*np.divmod(np.concatenate(members), grid.columns))
        starts = np.cumsum([*map(len, members)])[:-1]
        intervals = np.full((count, layers, 2), np.nan)
        differ = np.zeros((count, count, layers), dtype=bool)
        for each, step in monitor.quiet().each(kriged):
            drawn = each.model.simulate(xy, _REALISATIONS, 0, noise=False, monitor=step, **each.conditions.keywords)
            means = np.array([np.nanmean(own, axis=1) for own in np.split(drawn, starts, axis=1)])
            means += (found.means[:, each.number] - means.mean(axis=1))[:, None]
            intervals[:, each.number] = np.quantile(means, [0.025, 0.975], axis=1).T
            low, high = np.quantile(means[:, None] - means, [0.025, 0.975], axis=2)
            differ[..., each.number] = (low > 0) | (high < 0)
        return cls(intervals, differ)


def sureness(found: Zones, layers: FloatArray, kriged: Sequence[Kriged], monitor: Monitor) -> FloatArray:
    """For each cell, the chance that its true values are nearer to the means of its own zone than to any other's."""
    cells = np.flatnonzero((found.labels > 0) & np.isfinite(layers).all(axis=0))
    scales = layers[:, cells].std(axis=1)
    centre = layers[:, cells].mean(axis=1)
    values, centres = ((layers[:, cells].T - centre) / scales).astype(np.float32), (found.means - centre) / scales
    sds = np.zeros_like(values)
    for each in kriged:
        sds[:, each.number] = each.sd[cells] / scales[each.number]
    # Each layer goes through all its quantiles, in an order of its own.
    random = np.random.RandomState(0)
    steps = ndtri((np.array([random.permutation(_DRAWS) for _ in layers]).T + 0.5) / _DRAWS).astype(np.float32)
    hits = np.zeros(len(cells))
    for step, _ in monitor.each(steps):
        hits += nearest(values + sds * step, centres) + 1 == found.labels[cells]
    chances = np.full(len(found.labels), np.nan)
    chances[cells] = hits / _DRAWS
    return chances
