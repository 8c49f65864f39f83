"""What long records show of each station, and of the variance along the axis, beyond the terms' own parameters.

A station may behave less like its neighbours than its distance from them says. It is then moved away from them, in
further dimensions of the deformed space (Sampson and Guttorp, 1992; Bornn, Shaddick and Zidek, 2012). It also has
its own sd in each term that changes. Any such moves and factors leave the covariance valid.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import FloatArray, IntArray, Points
from ..geometry.trees import build_tree
from ..runtime.memory import Recent
from .locations import Locations
from .term import waves_at

#: A place takes after so many stations at most.
_NEAREST = 10
#: The prior precisions of the plane's height and of its two slopes, which draw them to zero.
_SHRINKING = (1.0, 0.3, 0.3)
_NEARLY_NOTHING = 1e-6
#: The bytes of interpolated parameters that are kept for the map of the next date.
_KEPT = 30e6


@dataclass(frozen=True, eq=False)
class StationParameters:
    """For each of the ``places`` on the map: its ``moves`` (m, k), and the ``log_sds`` (m, terms) of the ``names``.

    ``spacing`` is the usual distance between them.
    """

    places: Points
    spacing: float
    moves: Points
    names: tuple[str, ...]
    log_sds: FloatArray

    @cached_property
    def _tree(self) -> cKDTree:
        return build_tree(self.places)

    @cached_property
    def _recent(self) -> Recent[tuple[Points, FloatArray]]:
        return Recent(_KEPT)

    def _weights(self, places: Points) -> tuple[IntArray, FloatArray]:
        """The rows and weights of the stations near each place. They fit a plane by moving least squares, shrunk
        towards zero. A station counts by its inverse squared distance, which fades out at the next station (Franke and
        Nielson, 1980)."""
        distances, near = self._tree.query(places, min(_NEAREST + 1, len(self.places)))
        distances = np.maximum(distances / self.spacing, _NEARLY_NOTHING)
        says = (1 / distances - 1 / distances[:, -1:]) ** 2
        steps = (self.places[near, :2] - places[:, None, :2]) / self.spacing
        design = np.concatenate([np.ones((*near.shape, 1)), steps], axis=2)
        weighted = design * says[..., None]
        at_place = np.linalg.inv(weighted.swapaxes(1, 2) @ design + np.diag(_SHRINKING))[:, :, :1]
        return near, (weighted @ at_place)[..., 0]

    def __call__(self, places: Points) -> tuple[Points, dict[str, FloatArray]]:
        """The moves and the log sds at any places.

        A place between stations has a move of its own, which is unknown. One more dimension gives it the distance from
        them that it has on average. Likewise its variance is the mean over what it might be.
        """
        moves, log_sds = self._recent(places.tobytes(), lambda: self._interpolated(places))
        return moves, dict(zip(self.names, log_sds.T))

    def _interpolated(self, places: Points) -> tuple[Points, FloatArray]:
        near, weights = self._weights(places)
        unknown = np.maximum(1 - (weights**2).sum(axis=1, keepdims=True), 0)
        moves = np.einsum("nk,nkd->nd", weights, self.moves[near])
        apart = np.sqrt(np.maximum(unknown - _NEARLY_NOTHING, 0) * (self.moves**2).sum(axis=1).mean())
        log_sds = np.einsum("nk,nkd->nd", weights, self.log_sds[near]) + unknown * self.log_sds.var(axis=0)
        return np.hstack([moves, apart]), log_sds


@dataclass(frozen=True, eq=False)
class Profile:
    """The logarithm of a factor on the sd of the terms of some ``names``, along the axis.

    It is the sum of some waves, and of a line that is straight between the ``knots``.
    """

    names: tuple[str, ...]
    frequencies: FloatArray
    coefficients: FloatArray
    knots: FloatArray
    at_knots: FloatArray

    def __call__(self, lags: Points) -> FloatArray:
        """At a column of times or depths."""
        seasons = waves_of(self.frequencies.tolist(), lags).dot(self.coefficients)
        return seasons + np.interp(lags[:, 0], self.knots, self.at_knots)

    def times(self, weight: float) -> Profile:
        """The profile, shrunk towards none."""
        return replace(self, coefficients=weight * self.coefficients, at_knots=weight * self.at_knots)


def waves_of(frequencies: Sequence[float], lags: Points) -> FloatArray:
    """The columns of all these frequencies."""
    return np.hstack([lags[:, :0], *(waves_at(frequency, lags) for frequency in frequencies)])


def with_own_parameters(at: Locations, stations: StationParameters | None, profile: Profile | None) -> Locations:
    """The locations with their moves and their own sds."""
    moves, log_sds = stations(at.on_map) if stations else (at.moves, dict(at.log_sds))
    if profile:
        along = profile(at.lag)
        log_sds.update({name: log_sds.get(name, 0.0) + along for name in profile.names})
    return replace(at, moves=moves, log_sds=log_sds)
