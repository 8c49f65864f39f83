"""Censored sites as values with an error, by expectation propagation (Minka, 2001).

Each is given the value and the extra variance under which kriging finds the mean and variance that the site really
has, knowing its neighbours and its side of the limit. Everything else can then treat it as a measurement.

For a site below its limit c, with the mean m and sd s from its neighbours, let a = (c − m) / s and h = φ(a) / Φ(a).
Cut off at c, it has the mean m − s·h and the variance s²·(1 − h·(h + a)).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from ..monitor import Monitor
from .estimation import Estimate
from .likelihood import Sites, VecchiaLikelihood, nearest_terms

_NEIGHBOURS = 20
#: All sites move at once, so each goes only this share of its way.
_STEP = 0.6
_MOST_SWEEPS = 12
#: The sweeps end when the sites' predictions move less than this many sds, as a root mean square.
_CONVERGED = 0.01
#: A site far beyond its limit tells nothing, and gets this variance in place of an infinite one.
_UNINFORMED = 1e4


def propagated(sites: Sites, estimate: Estimate, monitor: Monitor) -> Sites:
    """The sites, with the censored ones imputed under an estimate that was fitted to them."""
    rows = np.flatnonzero(sites.sides)
    if not len(rows):
        return sites
    terms = nearest_terms(estimate.nearness(sites), rows, _NEIGHBOURS).within_layers(sites.layers)
    likelihood = VecchiaLikelihood(sites, estimate.layout, False, monitor, terms)
    trend = sites.design @ estimate.evaluation.coefficients
    nugget = np.maximum(estimate.kernel.noise - sites.extra, 0)
    values = sites.values.copy()
    extra = sites.extra.copy()
    sides = sites.sides[rows]
    before = np.inf
    for _ in monitor.still().each(range(_MOST_SWEEPS)):
        laws = likelihood.conditionals(replace(estimate.kernel, noise=nugget + extra))
        mean = values[rows] - laws.whitening @ (values - trend) * np.sqrt(laws.variances)
        sd = np.sqrt(np.maximum(laws.variances - extra[rows], 1e-9))
        if np.sqrt(np.mean(((mean - before) / sd) ** 2)) < _CONVERGED:
            break
        # The mean and variance of a normal variable that is cut off at the limit.
        margin = np.maximum(sides * (mean - sites.limits[rows]) / sd, -30)
        hazard = np.exp(-0.5 * margin**2 - 0.5 * math.log(2 * math.pi) - log_ndtr(margin))
        lost = hazard * (hazard + margin)
        precision = np.maximum(lost / ((1 - lost) * sd**2), 1 / _UNINFORMED)
        value = sites.limits[rows] + sides * sd * (margin + 1 / (hazard + margin))
        weights = _STEP * precision, (1 - _STEP) / extra[rows]
        values[rows] = (weights[0] * value + weights[1] * values[rows]) / sum(weights)
        extra[rows] = 1 / sum(weights)
        before = mean
    return replace(sites, values=values, extra=extra)
