"""The last check of a fit: that its intervals hold at the distances where the map is made."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from ..monitor import Monitor
from ..variogram.estimation import Estimate
from .one_covariance import Pooled

_LEVEL = 0.95
#: Intervals fail if their cover is short by this many of its standard errors, and by at least this much.
_SIGNIFICANT, _LEAST_SHORTFALL = 2.5, 0.03


def widening(pooled: Pooled, estimate: Estimate, monitor: Monitor) -> float:
    """The factor on every sd that makes the 95% intervals hold across gaps. With a fixed variance, only a warning."""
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
