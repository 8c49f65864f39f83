"""Fields that are the parts of a whole, such as sand, silt and clay."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..arrays import FloatArray
from ..errors import InputError
from ..monitor import Monitor, counted
from ..runtime.threads import slices
from .distribution import Distribution
from .numbers import as_numbers, as_points

#: A row that misses the total by up to this share is rescaled. Less than the second is only rounding.
_A_LITTLE, _ROUNDING = 0.05, 1e-6
_NAMED = 5
#: No part is taken as less than this share of the total, so that a sum is never zero.
_LEAST = 1e-12
#: An even sample of several parts: a lattice of a prime number of points, whose strides are the powers of the second.
_SAMPLES, _STRIDE = 127, 29
_ROUNDS, _AT_ONCE = 12, 12_000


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


def closing_factors(means: FloatArray, total: float) -> FloatArray:
    """What makes the parts' means (parts, m) sum to the total at each place."""
    return total / np.maximum(means, _LEAST * total).sum(axis=0)


def closed_results(results: FloatArray, total: float) -> FloatArray:
    """Means, sds and any quantiles (parts, k, m), scaled so that the means sum to the total."""
    factors = closing_factors(results[:, 0], total)
    closed = results * factors
    closed[:, 0] = np.maximum(results[:, 0], _LEAST * total) * factors
    closed[:, 1] = results[:, 1]
    return np.minimum(closed, total)


def _weights_for_closing(laws: Sequence[Distribution], total: float) -> FloatArray:
    """Weights (parts, m) on independent parts, under which their shares of the sum have the map's means.

    They come from an even sample of the parts at each place, by iterative proportional fitting.
    """
    nodes = ndtri((np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    means = np.maximum([law.means for law in laws], _LEAST * total)
    samples = np.empty((*means.shape, _SAMPLES))
    for number, law in enumerate(laws):
        own = np.maximum(law.quantiles(nodes[np.arange(_SAMPLES) * pow(_STRIDE, number, _SAMPLES) % _SAMPLES]), 0)
        # What the sample misses of a long tail goes to its highest value.
        own[:, own.sum(axis=0).argmax()] += _SAMPLES * np.maximum(means[number] - own.mean(axis=1), 0)
        samples[number] = np.maximum(own, _LEAST * total)
    weights = np.ones(means.shape)
    for _ in range(_ROUNDS):
        sums = np.einsum("pm,pms->ms", weights, samples)
        weights = means / np.einsum("pms,ms->pm", samples, 1 / sums)
        weights /= weights.max(axis=0)
    return weights


def closed_realisations(drawn: FloatArray, laws: Sequence[Distribution], total: float, monitor: Monitor) -> FloatArray:
    """Independent realisations (parts, count, m) of some ``laws``, scaled to the total without moving their means.

    Plain scaling would cut a rare part's high values most, and so lower its mean.
    """
    closed = np.maximum(drawn, _LEAST * total)
    for part, _ in monitor.each(slices(drawn.shape[2], _AT_ONCE // len(laws))):
        closed[..., part] *= _weights_for_closing([law.take(part) for law in laws], total)[:, None]
    return total * closed / closed.sum(axis=0)
