"""Where the search for the terms of a third axis begins.

Water levels differ between wells by tens of metres, and change by decimetres. From equal variances, the search would
let a term that changes stand in for the levels.
"""

from __future__ import annotations

import numpy as np

from ...covariance import CovarianceModel
from ...geometry.places import places_of
from ...geometry.stations import are_repeated
from ...sites import Sites

_LEAST = 1e-6


def variances_of_records(sites: Sites) -> tuple[float, float]:
    """The variance between the stations' means, and the variance within their records."""
    stations = places_of(sites.points)
    levels = (np.bincount(stations, sites.values) / np.bincount(stations))[stations]
    return float(levels.var()) + _LEAST, float((sites.values - levels).var()) + _LEAST


def with_start_from_records(model: CovarianceModel, sites: Sites) -> CovarianceModel:
    """The terms that give the stations' levels start larger, if those vary more than the records do."""
    if not are_repeated(sites.points):
        return model
    between, within = variances_of_records(sites)
    return model.with_variances_times({term.name: max(between / within, 1.0) for term in model.terms if term.is_level})
