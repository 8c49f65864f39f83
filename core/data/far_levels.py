"""Times or depths that lie far from all the rest, as mistyped ones do."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from .suspects import no_data_codes

#: A gap of this many times the span of the rest sets a value apart.
_GAP = 2.0
#: Far values are at most this many, or this share of the rows.
_FEW, _FEW_SHARE = 3, 0.02
#: A level at which this many were measured is a survey of its own, and no slip.
_A_SURVEY = 6


def far_levels(values: FloatArray, are_dates: bool) -> FloatArray:
    """The distinct values that are far: no-data codes, and a few beyond a wide gap."""
    levels, counts = np.unique(values, return_counts=True)
    codes = levels[:0] if are_dates else no_data_codes(levels)
    counts = counts[~np.isin(levels, codes)]
    levels = levels[~np.isin(levels, codes)]
    # The bulk starts as all but the outermost few, and then takes in whatever lies near it.
    few = int(min(max(_FEW, _FEW_SHARE * counts.sum()), counts.sum() / 4))
    low, high = np.searchsorted(np.cumsum(counts), [few + 1, counts.sum() - few])
    surveys = np.flatnonzero(counts >= _A_SURVEY)
    low = surveys.min(initial=low)
    high = surveys.max(initial=high)
    while low < high:
        reach = _GAP * (levels[high] - levels[low])
        first = np.searchsorted(levels, levels[low] - reach)
        last = np.searchsorted(levels, levels[high] + reach, side="right") - 1
        if (first, last) == (low, high):
            return np.sort(np.concatenate([codes, levels[:low], levels[high + 1 :]]))
        low = first
        high = last
    return codes
