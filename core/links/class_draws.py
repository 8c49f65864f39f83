"""Realisations of classes, as a race that the classes run at each location.

A realisation of class k's field, less its mean and over its sd, gives an even number Uₖ = Φ(Wₖ) that changes smoothly
on the map. The class with the least −log(Uₖ) / pₖ wins. Those times are exponential with the rates pₖ, so class k wins
with exactly its chance pₖ, and it wins in patches as large as those of its field.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Callable

import numpy as np
from scipy.special import log_ndtr

from ..arrays import FloatArray, IntArray, Points
from ..composite import seeds_from
from ..model import DeformedKriging
from ..monitor import Monitor
from ..prediction import NORMAL, Conditions
from ..prediction.simulation import one_by_one


def drawn_classes(
    models: Mapping[int, DeformedKriging],
    ready: Callable[[DeformedKriging, Monitor], DeformedKriging],
    chances: FloatArray,
    xy: Points,
    conditions: Conditions,
    count: int,
    seed: int | None,
    noise: bool,
    monitor: Monitor,
) -> IntArray:
    """The winners' numbers (count, m), or -1 where there are no ``chances``. The ``models`` are by class."""
    usable = np.flatnonzero(np.isfinite(chances[:, 0]))
    winners = np.zeros((count, len(usable)), dtype=np.int8)
    least = np.full(winners.shape, np.inf, dtype=np.float32)
    seeds = seeds_from(seed, chances.shape[1])
    for (number, model), step in monitor.each(list(models.items()) if len(usable) else []):
        predictor = ready(model, step).predictor
        table = predictor.covariates(conditions, xy, step)[usable]
        mean, sd = predictor.from_table(xy[usable], table, noise, NORMAL, step.still())
        for row, normal in enumerate(one_by_one(predictor, xy[usable], table, count, seeds[number], noise, step)):
            times = -log_ndtr(np.clip((normal - mean) / np.maximum(sd, 1e-12), -5, 5)) / chances[usable, number]
            winners[row][times < least[row]] = number
            least[row] = np.minimum(least[row], times)
    numbers = np.full((count, len(xy)), -1, dtype=np.int8)
    numbers[:, usable] = winners
    return numbers
