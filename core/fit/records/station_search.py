"""Each station's own parameters, which are its moves and sds, by the likelihood of what its level and cycles leave.

There are several parameters for each station, and thousands of densities. So the search takes a few hundred at each
step, by Kingma and Ba's (2015) rule.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from ...arrays import FloatArray, IntArray
from ...covariance import CovarianceModel
from ...covariance.station_parameters import StationParameters
from ...covariance.term import RANGE
from ...estimation.vecchia import VecchiaLikelihood
from ...matern import Covariance
from ...monitor import Monitor
from ...neighbours.search import Neighbourhoods
from .changes import Changes

#: The further dimensions, and the prior's sd of a move along each, in distances between stations.
_DIMENSIONS, _MOVE_SD = 4, 0.6
#: The prior's sd of the logarithm of a station's own factor on a term's sd.
_LOG_SD = 0.3
_STEPS, _DENSITIES_IN_A_STEP = 120, 500
#: The first steps of a station's parameters are this many of their prior's sds. Those of the others are the second.
_STATION_RATE, _RATE = 0.25, 0.06
#: Few densities are spread over so many steps.
_LEAST_BATCHES = 4
_MOMENTUM, _MEMORY = 0.8, 0.98
_FIRST_DENSITIES = 3000
#: The spatial field's reach starts from so many distances between stations at least.
_LEAST_REACH = 4.0
#: The first moves, in sds of their prior. They grow with the reach, by up to the second number.
_FIRST_MOVE, _MOST_FIRST = 0.3, 3.0
_STEP = 1e-5


@dataclass(frozen=True)
class SearchPoint:
    """A point of the search. ``overall`` are the logarithms of factors on the spatial field's variance and range and
    on the nugget, and then the terms' parameters. The ``own`` (stations, moves + terms) are in sds of their prior."""

    overall: FloatArray
    own: FloatArray

    def towards(self, other: SearchPoint, share: float) -> SearchPoint:
        """This share of the way from this plain point to another. Moves act through their squares."""
        shares = np.where(np.arange(self.own.shape[1]) < _DIMENSIONS, math.sqrt(share), share)
        return SearchPoint(self.overall + share * (other.overall - self.overall), shares * other.own)


@dataclass(frozen=True)
class _Scores:
    """A log-likelihood, and its derivatives: by the weights, by each station's log sd in each term,
    and by the spatial field's squared distance between stations, as a symmetric matrix."""

    value: float
    by_weights: FloatArray
    by_log_sds: FloatArray
    by_squared: sparse.csr_matrix


class StationSearch:
    """The likelihood of some changes as a function of a :class:`SearchPoint`."""

    def __init__(self, changes: Changes, spacing: float, monitor: Monitor) -> None:
        self._changes = changes
        self._spacing = spacing
        self._monitor = monitor
        self._model = changes.model.with_field(replace(changes.model.field, has_moves=True))
        self._names = tuple(term.name for term in self._model.terms)
        own = np.zeros((len(changes.first), _DIMENSIONS + len(self._names)))
        #: No station has parameters of its own here.
        self.plain = SearchPoint(np.array([0, 0, 0, *self._model.vector]), own)

    def _matern(self, overall: FloatArray) -> Covariance:
        given = self._model.matern
        variance, length, nugget = np.exp(overall[:3]).tolist()
        return replace(
            given, variance=given.variance * variance, range=given.range * length, nugget=given.nugget * nugget
        )

    def model(self, overall: FloatArray) -> CovarianceModel:
        """The terms that change, at these parameters."""
        return self._model.at(overall[3:].tolist(), self._matern(overall))

    def stations(self, trial: SearchPoint) -> StationParameters:
        """What the model keeps of it."""
        moves, log_sds = np.hsplit(trial.own, [_DIMENSIONS])
        places = self._changes.locations.on_map[self._changes.first]
        return StationParameters(
            places, self._spacing, moves * _MOVE_SD * self._spacing, self._names, log_sds * _LOG_SD
        )

    def changes(self, trial: SearchPoint, rows: IntArray | None = None) -> Changes:
        """The changes under it, or those in some rows."""
        changes = self._changes if rows is None else self._changes.take(rows)
        return changes.under(self.model(trial.overall), self.stations(trial))

    def _scores(self, trial: SearchPoint, neighbourhoods: Neighbourhoods) -> _Scores:
        rows, neighbourhoods = neighbourhoods.compacted()
        changes = self.changes(trial, rows)
        likelihood = VecchiaLikelihood(changes.sites, changes.layout, False, self._monitor, neighbourhoods)
        found, scores = likelihood.with_scores(changes.candidate, with_smoothness=False, strict=False)
        by_nugget = 2 * found.by_noise * (changes.candidate.noise - changes.sites.extra)
        count = len(changes.sites)
        gather = sparse.csr_matrix((np.ones(count), (changes.stations, np.arange(count))), (len(trial.own), count))
        by_squared = gather @ scores.by_squares() @ gather.T
        by_log_sds = gather @ np.vstack([found.by_log_sds, by_nugget]).T
        return _Scores(found.value, found.by_weights, by_log_sds, by_squared + by_squared.T)

    def _weights(self, overall: FloatArray) -> FloatArray:
        return self._model.weights_and_log_variances(overall[3:].tolist(), self._matern(overall))

    def slopes(self, trial: SearchPoint, neighbourhoods: Neighbourhoods) -> tuple[float, SearchPoint]:
        """The log-likelihood of these densities, and its derivative by each parameter."""
        scores = self._scores(trial, neighbourhoods)
        steps = _STEP * np.eye(len(trial.overall))
        moved = np.array([self._weights(trial.overall + step) for step in (*steps, *-steps)])
        *by_fields, by_nugget = scores.by_log_sds.sum(axis=0) / 2
        overall = (moved[: len(steps)] - moved[len(steps) :]) @ np.append(scores.by_weights, by_fields) / (2 * _STEP)
        overall[2] = by_nugget
        moves = trial.own[:, :_DIMENSIONS]
        by_moves = np.asarray(scores.by_squared.sum(axis=1)) * moves - scores.by_squared @ moves
        by_moves *= 2 * (_MOVE_SD * self._spacing / self._matern(trial.overall).range) ** 2
        return scores.value, SearchPoint(overall, np.hstack([by_moves, scores.by_log_sds * _LOG_SD]))

    def _start(self, neighbourhoods: Neighbourhoods) -> SearchPoint:
        """With no moves at all, the likelihood is level in every direction. The moves start where it bends up most.

        Stations of two kinds that lie among each other, as wells in two aquifers do, give the spatial field next to no
        range. No move could bring them together then, so the search starts from a longer one.
        """
        matern = self._model.matern
        longer = max(_LEAST_REACH * self._spacing / (matern.range * math.sqrt(8 * matern.smoothness)), 1.0)
        field = self._model.field.with_values({RANGE: math.log(longer * matern.range)})
        overall = np.array([0, math.log(longer), 0, *self._model.with_terms([field, *self._model.terms[1:]]).vector])
        start = replace(self.plain, overall=overall)
        by_squared = self._scores(start, neighbourhoods[:_FIRST_DENSITIES]).by_squared.toarray()
        count = len(by_squared)
        first = max(count - _DIMENSIONS, 0)
        directions = eigh(np.diag(by_squared.sum(axis=1)) - by_squared, subset_by_index=(first, count - 1))[1]
        own = self.plain.own.copy()
        own[:, : count - first] = _FIRST_MOVE * min(longer, _MOST_FIRST) * math.sqrt(count) * directions
        return replace(start, own=own)

    def likeliest(self, neighbourhoods: Neighbourhoods, monitor: Monitor) -> SearchPoint:
        """The neighbourhoods must be in random order."""
        trial = self._start(neighbourhoods)
        count = len(trial.overall)
        point = np.append(trial.overall, trial.own)
        centre = np.append(self.plain.overall, self.plain.own)
        rates = np.where(np.arange(len(point)) < count, _RATE, _STATION_RATE)
        lowest, highest = np.array([(-np.inf, np.inf)] * 3 + [(each.low, each.high) for each in self._model.priors]).T
        size = min(_DENSITIES_IN_A_STEP, len(neighbourhoods) // _LEAST_BATCHES + 1)
        mean, square = np.zeros((2, len(point)))
        for step, _ in monitor.each(range(_STEPS)):
            rows = (step * size + np.arange(size)) % len(neighbourhoods)
            slopes = self.slopes(trial, neighbourhoods[rows])[1]
            slope = np.append(slopes.overall, slopes.own) * len(neighbourhoods) / size
            # The prior has exponential tails, so that one well can be ten times as noisy as the rest.
            slope -= (point - centre) / np.sqrt(1 + (point - centre) ** 2 / 4)
            mean += (slope - mean) * max(1 - _MOMENTUM, 1 / (step + 1))
            square += (slope**2 - square) * max(1 - _MEMORY, 1 / (step + 1))
            point = point + rates * (1 - step / _STEPS) * mean / np.sqrt(square + 1)
            point[:count] = point[:count].clip(lowest, highest)
            trial = SearchPoint(point[:count], point[count:].reshape(trial.own.shape))
        return trial
