"""What each covariate contributes to a fitted trend, and which ones contribute nothing."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from ..arrays import BoolArray, FloatArray
from .trend import Trend

#: A covariate stays if an effect as large as its own would arise by chance less often than this.
_LEVEL = 0.05


def p_value(own: BoolArray, coefficients: FloatArray, covariance: FloatArray) -> float:
    """Wald's test that these coefficients are all zero."""
    effects = coefficients[own]
    return float(chdtrc(len(effects), effects @ np.linalg.solve(covariance[np.ix_(own, own)], effects)))


def useful_terms(trend: Trend, coefficients: FloatArray, covariance: FloatArray) -> BoolArray:
    """Drop the weakest covariate until all that are left pass the test."""
    columns, kept = trend.columns, np.ones(len(trend.terms), dtype=bool)
    coefficients, covariance = coefficients[trend.first :], covariance[trend.first :, trend.first :]
    while kept.any():
        weakest, column = max((p_value(columns == each, coefficients, covariance), each) for each in set(columns[kept]))
        if weakest < _LEVEL:
            break
        # Without it, the others' estimates are those given that its coefficients are zero.
        own = columns == column
        gain = np.linalg.solve(covariance[np.ix_(own, own)], covariance[own]).T
        coefficients, covariance = coefficients - gain @ coefficients[own], covariance - gain @ covariance[own]
        kept &= ~own
    return kept


def effect_variance(trend: Trend, own: BoolArray, design: FloatArray, coefficients: FloatArray) -> float:
    """The variance over the sites of what some of the terms add to the trend."""
    return float(np.var(design[:, trend.first :][:, own] @ coefficients[trend.first :][own]))
