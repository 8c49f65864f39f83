"""Fields that are the parts of a whole, such as sand, silt and clay."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..monitor import Monitor, counted
from .observations import as_numbers, as_points

#: A row that misses the total by up to this share is rescaled. Less than the second is only rounding.
_A_LITTLE, _ROUNDING = 0.05, 1e-6
_NAMED = 5


def closed_rows(fields: Mapping[Any, Mapping[str, Any]], total: float, monitor: Monitor) -> dict[Any, dict[str, Any]]:
    """The fields with each row's parts summing to the total. A row that is far off is named, and left out."""
    if not 0 < total < math.inf:
        raise InputError(f"The total must be a positive number, such as 100 or 1, not {total}.")
    places = [as_points(each["xy"]) for each in fields.values()]
    if len(places) < 2 or not all(np.array_equal(each, places[0], equal_nan=True) for each in places):
        raise InputError("A total needs two or more fields at the same points; give NaN where a part is missing.")
    parts = [as_numbers(each["values"], "values").ravel() for each in fields.values()]
    if any(len(each) != len(places[0]) for each in parts):
        raise InputError(f"There are {len(places[0]):,} locations, but not as many values of each part.")
    table = np.array(parts)
    is_whole = np.isfinite(table).all(axis=0)
    sums = np.nansum(table, axis=0)
    misses = np.where(is_whole, np.abs(sums / total - 1), np.maximum(sums / total - 1, 0))
    far = np.flatnonzero(misses > _A_LITTLE)
    named = ["{:.4g} at ({:.8g}, {:.8g})".format(sums[row], *places[0][row]) for row in far[:_NAMED]]
    if len(far) > len(sums) / 2:
        raise InputError(f"Most rows do not sum to {total:g}, such as {named[0]}; check the total and the fields.")
    if len(far):
        monitor.warn(f"Left out {counted(len(far), 'row')} whose parts sum far from {total:g}: {', '.join(named)}.")
    is_near = (misses > _ROUNDING) & (misses <= _A_LITTLE)
    if is_near.any():
        monitor.info(f"Rescaled {counted(int(is_near.sum()), 'row')} that missed {total:g} by a little.")
    table[:, is_near] *= total / sums[is_near]
    table[:, far] = np.nan
    return {
        name: {**given, "values": np.minimum(values, total)} for (name, given), values in zip(fields.items(), table)
    }


def closed_results(results: FloatArray, total: float) -> FloatArray:
    """Means, sds and any quantiles (parts, k, m), scaled so that the means sum to the total."""
    means = np.maximum(results[:, 0], 1e-12 * total)
    closed = results * (total / means.sum(axis=0))
    closed[:, 0] = total * means / means.sum(axis=0)
    closed[:, 1] = results[:, 1]
    return np.minimum(closed, total)
