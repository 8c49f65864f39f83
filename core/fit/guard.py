"""The last check of a fit: that its intervals hold at the distances where the map is made."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri, stdtrit

from ..monitor import Monitor
from ..variogram.estimation import Estimate
from .one_covariance import Pooled

_LEVEL = 0.95
#: Intervals fail if their cover is short by this many of its standard errors, and by at least this much.
_SIGNIFICANT, _LEAST_SHORTFALL = 2.5, 0.03
#: Each free parameter of the variogram's shape adds this share to the doubt about a prediction's variance.
_SHAPE_COST = 0.25
_LEAST_FREEDOM = 2.5
_FEW_CENSORED = 0.05


def widening(pooled: Pooled, estimate: Estimate, monitor: Monitor) -> float:
    """The factor on every sd that allows for the estimated covariance, and makes intervals hold across gaps."""
    # Among censored sites, those that were measured are the ones that came out high or low.
    fair = np.mean(pooled.sites.sides != 0) < _FEW_CENSORED
    return max(_for_the_estimate(pooled, estimate), _for_the_gaps(pooled, estimate, monitor) if fair else 1.0)


def _for_the_estimate(pooled: Pooled, estimate: Estimate) -> float:
    """Student's t over the normal at the interval's end, as for a variance estimated from the sites that are left."""
    if not pooled.settings.careful or pooled.settings.fixed.variance is not None:
        return 1.0
    free = sum(value is None for value in vars(pooled.settings.fixed).values()) - 1
    regions = max(estimate.offsets.shape[1], 1)
    left = (pooled.sites.counts.sum() - pooled.sites.design.shape[1]) / regions
    return float(
        stdtrit(max(left / (1 + _SHAPE_COST * free), _LEAST_FREEDOM), 0.5 + _LEVEL / 2) / ndtri(0.5 + _LEVEL / 2)
    )


def _for_the_gaps(pooled: Pooled, estimate: Estimate, monitor: Monitor) -> float:
    """With a fixed variance, intervals that fail only get a warning."""
    errors = np.abs(pooled.sample.errors_across_gaps(estimate, monitor)[0])
    reach = float(ndtri(0.5 + _LEVEL / 2))
    cover = float(np.mean(errors <= reach))
    if _LEVEL - cover < max(_SIGNIFICANT * math.sqrt(_LEVEL * (1 - _LEVEL) / len(errors)), _LEAST_SHORTFALL):
        return 1.0
    finding = f"At the distances of the map, the model's 95% intervals hold only {cover:.0%} of the values"
    fixed = pooled.settings.fixed
    if not pooled.settings.careful or fixed.variance is not None or fixed.nugget:
        monitor.warn(f"{finding}; use the refined method, with no fixed variance or nugget.")
        return 1.0
    factor = float(np.quantile(errors, _LEVEL)) / reach
    monitor.info(f"{finding}, so they are widened {factor:.2f} times.")
    return factor
