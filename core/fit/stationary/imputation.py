"""Censored sites, and those whose stated error a transform bends, as normal measurements.

This is expectation propagation (Minka, 2001). Each is given the value and the extra variance under which kriging finds
the mean and variance that the site really has, knowing its neighbours and what was recorded. Everything else can then
treat it as a measurement.

For a site below its limit c, with the mean m and sd s from its neighbours, let a = (c − m) / s and h = φ(a) / Φ(a).
Cut off at c, it has the mean m − s·h and the variance s²·(1 − h·(h + a)).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from ...arrays import FloatArray
from ...conditioning.by_neighbours import SmallSystems
from ...estimation.estimator import Estimate
from ...fitted import Space
from ...monitor import Monitor
from ...neighbours.search import given_others
from ...runtime.threads import slices
from ...sites import Sites

_NEIGHBOURS = 20
#: All sites move at once, so each goes only this share of its way.
_STEP = 0.6
_MOST_SWEEPS = 12
#: The sweeps end when the sites' predictions move less than this many sds, as a root mean square.
_CONVERGED = 0.01
#: A site far beyond its limit tells nothing, and gets this variance in place of an infinite one.
_UNINFORMED = 1e4
_AT_ONCE = 5000


def _beyond_limits(sites: Sites, mean: FloatArray, sd: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The value and the precision that stand for each limit, where the neighbours give this mean and sd."""
    margin = np.maximum(sites.sides * (mean - sites.limits) / sd, -30)
    hazard = np.exp(-0.5 * margin**2 - 0.5 * math.log(2 * math.pi) - log_ndtr(margin))
    lost = hazard * (hazard + margin)
    return sites.limits + sites.sides * sd * (margin + 1 / (hazard + margin)), lost / ((1 - lost) * sd**2)


def _stand_ins(sites: Sites, space: Space, mean: FloatArray, sd: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The value and the precision of each of these imputed sites."""
    values, precisions = _beyond_limits(sites, mean, sd)
    with_errors = np.flatnonzero(sites.bent_errors)
    for part in slices(len(with_errors), _AT_ONCE):
        rows = with_errors[part]
        value, precision = space.with_errors(sites.take(rows), mean[rows], sd[rows]).as_measurements()
        values[rows] = (value - space.centre) / space.scale
        precisions[rows] = precision * space.scale**2
    return values, np.maximum(precisions, 1 / _UNINFORMED)


def propagated(sites: Sites, space: Space, estimate: Estimate, monitor: Monitor) -> Sites:
    """The sites, with their stand-ins imputed under an estimate that was fitted to them."""
    rows = np.flatnonzero(sites.are_imputed)
    if not len(rows):
        return sites
    neighbourhoods = given_others(estimate.nearness(sites), rows, _NEIGHBOURS, monitor).within_layers(sites.layers)
    systems = SmallSystems(estimate.layout, neighbourhoods, len(sites), monitor)
    trend = sites.design @ estimate.evaluation.coefficients
    nugget = np.maximum(estimate.candidate.noise - sites.extra, 0)
    values = sites.values.copy()
    extra = sites.extra.copy()
    imputed = sites.take(rows)
    before = np.inf
    for _ in monitor.still().each(range(_MOST_SWEEPS)):
        laws = systems.conditionals(replace(estimate.candidate, noise=nugget + extra))
        mean = values[rows] - laws.errors(values - trend)
        sd = np.sqrt(np.maximum(laws.variances - extra[rows], 1e-9))
        if np.sqrt(np.mean(((mean - before) / sd) ** 2)) < _CONVERGED:
            break
        value, precision = _stand_ins(imputed, space, mean, sd)
        weights = _STEP * precision, (1 - _STEP) / extra[rows]
        values[rows] = (weights[0] * value + weights[1] * values[rows]) / sum(weights)
        extra[rows] = 1 / sum(weights)
        before = mean
    return replace(sites, values=values, extra=extra)
