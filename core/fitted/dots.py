"""A variogram fitted to the empirical one, by least squares with gstat's weights: pairs over squared distance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from ..arrays import FloatArray
from ..covariance.given import GivenVariogram
from ..estimation.empirical import Lags
from ..families import POWER

ALL_DIRECTIONS = np.arange(2.5, 180, 5)
#: The searches start with the structures levelling off at these shares of the longest lag.
_STARTS = (0.25, 0.7)
#: As shares of the highest dot and of the longest lag, the limits of a sill and of a range.
_LEAST, _MOST = 1e-4, 30.0


def fitted_to_lags(filled: GivenVariogram, given: GivenVariogram | None, lags: Lags) -> GivenVariogram:
    """The ``filled`` variogram with its nugget, sills and ranges fitted again, as far as they were not ``given``."""
    is_used = lags.distance > 0
    distances, dots = lags.distance[is_used], lags.semivariance[is_used]
    is_free = [given is None or given.nugget is None]
    for number, each in enumerate(filled.structures):
        own = given.structures[number] if given else replace(each, sill=None, range=None)
        is_free += [own.sill is None, own.range is None and each.family is not POWER]
    free = np.flatnonzero(is_free)
    if not 0 < len(free) < len(dots) or not dots.any():
        return filled
    numbers = np.array([filled.nugget, *(own for each in filled.structures for own in (each.sill, each.range))])
    units = np.array([dots.max(), *[dots.max(), distances.max()] * len(filled.structures)])
    weights = np.sqrt(lags.pairs[is_used]) / distances

    def variogram(shares: FloatArray) -> GivenVariogram:
        own = numbers.copy()
        own[free] = shares * units[free]
        pairs = zip(filled.structures, own[1:].reshape(-1, 2).tolist())
        structures = tuple(replace(each, sill=sill, range=length) for each, (sill, length) in pairs)
        return replace(filled, nugget=float(own[0]), structures=structures)

    def misses(shares: FloatArray) -> FloatArray:
        curve = variogram(shares).semivariance(distances[:, None], ALL_DIRECTIONS).mean(axis=1)
        return weights / weights.max() * (curve - dots) / dots.max()

    low = np.where(free == 0, 0.0, _LEAST)
    high = np.array(
        [1.0, *(own for each in filled.structures for own in (1e6 if each.family is POWER else _MOST, _MOST))]
    )
    starts = [numbers / units]
    for share in _STARTS:
        reaches = [each.family.reach(each.kappa or 0.5) for each in filled.structures]
        sill = 0.9 / len(reaches)
        starts.append(
            np.array([0.1, *(own for k, reach in enumerate(reaches) for own in (sill, share * 2**k / reach))])
        )
    found = [
        least_squares(misses, each[free].clip(low + 1e-9, 0.99 * high[free]), bounds=(low, high[free]))
        for each in starts
    ]
    best = min(found, key=lambda each: each.cost).x
    return variogram(np.where(best < _LEAST / 2, 0.0, best))
