"""Conditioning each site on neighbours of its own, in many small kriging systems.

The likelihood, the hold-out, the imputation of limits and the stations' effects all go through this.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable, TypeVar

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..covariance.locations import Locations
from ..covariance.model import CovarianceModel
from ..covariance.pairs import Correlations, Layout, Pairs, Scales
from ..monitor import Monitor
from ..neighbours.search import Neighbourhoods
from ..runtime.threads import computed_once, slices, thread_map
from ..sites import Sites
from .system import JITTER, trend_variance

T = TypeVar("T")

_PAIRS_IN_BATCH, _SYSTEMS_IN_TASK = 120_000, 2000
#: The floor on one less a site's leverage on the trend. That can seem to be one or more where the trend was estimated
#: from other sites.
_LEAST_REST = 0.2


@dataclass(frozen=True)
class Candidate:
    """One candidate covariance, with the ``sds`` (n,) of each term that is no noise, and each site's ``noise``.

    ``weights`` are in the order that the layout gives.
    """

    weights: FloatArray
    smoothness: float
    sds: list[FloatArray]
    noise: FloatArray

    @classmethod
    def of(cls, model: CovarianceModel, at: Locations, sites: Sites) -> Candidate:
        """A model at some sites, which are ``at`` these locations."""
        noise = model.nugget.sds(at) ** 2 / sites.counts + sites.extra
        return cls(model.weights, model.smoothness, [term.sds(at) for term in model.fields], noise)


@dataclass(frozen=True)
class Conditionals:
    """Each site's variance given its neighbours, and the matrix that turns all the values into standardised errors."""

    variances: FloatArray
    whitening: sparse.csr_matrix

    def errors(self, values: FloatArray) -> FloatArray:
        """Each site's value less its simple kriging prediction."""
        return self.whitening @ values * np.sqrt(self.variances)

    def left_out(self, sites: Sites, trend: tuple[FloatArray, FloatArray]) -> tuple[FloatArray, FloatArray]:
        """Each site's error and its variance, where the site has no part in the ``trend`` either.

        That is given by its coefficients and their covariance C. With the leverage h = dᵀ·C·d of the site's whitened
        design d, both are divided by 1 − h, as in a regression (Dubrule, 1983).
        """
        coefficients, covariance = trend
        rest = np.maximum(1 - trend_variance(self.whitening @ sites.design, covariance), _LEAST_REST)
        return self.errors(sites.values - sites.design @ coefficients) / rest, self.variances / rest


@dataclass(frozen=True)
class ModelAtSites:
    """A ``model``, and some ``sites`` with their ``locations``. It is evaluated there only when that is needed."""

    sites: Sites
    model: CovarianceModel
    locations: Locations

    @computed_once
    def layout(self) -> Layout:
        """The model's layout at the sites."""
        return self.model.layout(self.locations)

    @computed_once
    def candidate(self) -> Candidate:
        """The model as the likelihood takes it."""
        return Candidate.of(self.model, self.locations, self.sites)

    def conditionals(self, neighbourhoods: Neighbourhoods, monitor: Monitor) -> Conditionals:
        """The normal law of each site given its neighbours."""
        return conditionals(self.layout, self.candidate, neighbourhoods, monitor)


def on_diagonal(layout: Layout) -> float:
    """The share of a point's variance that a covariance matrix has on its diagonal, beside what any pairs put there."""
    return JITTER if layout.pairs_itself else 1 + JITTER


def conditionals(
    layout: Layout, candidate: Candidate, neighbourhoods: Neighbourhoods, monitor: Monitor
) -> Conditionals:
    """The normal law of each site given its neighbours."""

    def solve(part: slice) -> Conditionals:
        return SmallSystems(layout, neighbourhoods[part], len(candidate.noise), monitor).conditionals(candidate)

    parts = list(thread_map(solve, slices(len(neighbourhoods), _SYSTEMS_IN_TASK), monitor.still()))
    if len(parts) == 1:
        return parts[0]
    whitening = sparse.vstack([part.whitening for part in parts], format="csr")
    return Conditionals(np.concatenate([part.variances for part in parts]), whitening)


class SmallSystems:
    """One system for each neighbourhood among ``count`` sites. It can be solved for one candidate after another.

    The systems run along the last axis of every array here. They are then solved by a few operations on long rows, in
    a third of the time that LAPACK takes for them one by one.
    """

    def __init__(self, layout: Layout, neighbourhoods: Neighbourhoods, count: int, monitor: Monitor) -> None:
        self._count = count
        self._layout = layout
        self._monitor = monitor.still()
        self._present = np.ascontiguousarray(neighbourhoods.members.T >= 0)
        members = np.ascontiguousarray(np.where(self._present, neighbourhoods.members.T, neighbourhoods.sites))
        self._members = members
        # Pairs are held once each, a column of the lower triangle after another.
        self._column, self._row = np.triu_indices(len(members), 0 if layout.pairs_itself else 1)
        batches = math.ceil(len(neighbourhoods) * len(self._row) / _PAIRS_IN_BATCH)
        self._batches = slices(len(neighbourhoods), math.ceil(len(neighbourhoods) / batches))

        def pairs(part: slice) -> Pairs:
            return Pairs(layout, lambda numbers: self._ends(numbers[members[:, part]]), count)

        self._pairs = [pairs(part) for part, _ in self._monitor.each(self._batches)]

    def _each(self, function: Callable[[int], T]) -> list[T]:
        return [function(batch) for batch, _ in self._monitor.each(range(len(self._batches)))]

    def _ends(self, by_member: FloatArray) -> tuple[FloatArray, FloatArray]:
        return by_member.take(self._row, axis=0), by_member.take(self._column, axis=0)

    def _scales(self, sds: list[FloatArray]) -> Scales:
        """The product of each pair's sds, from those of the members. In a stationary fit that is one number."""
        return [np.multiply(*self._ends(sd)) if np.ptp(sd) else float(sd[0, 0]) ** 2 for sd in sds]

    def _factor(self, candidate: Candidate, part: slice, correlations: Correlations, strict: bool) -> FloatArray:
        """Cholesky's factor (column, row, systems) of each site's covariance matrix.

        Predictions are wanted under a covariance that has been accepted, so unless ``strict`` rounding stops nothing.
        """
        members = self._members[:, part]
        present = self._present[:, part]
        size = len(members)
        sds = [sd[members] for sd in candidate.sds]
        pairs = correlations.covariances(self._scales(sds))
        if not present.all():
            pairs *= np.logical_and(*self._ends(present))
        variances = np.sum(self._layout.variances(sds, members), axis=0)
        diagonal = np.where(present, variances * on_diagonal(self._layout) + candidate.noise[members], 1)
        factor = np.empty((size, size, members.shape[1]))
        first = 0
        for step, column in enumerate(factor):
            if self._layout.pairs_itself:
                diagonal[step] += 2 * pairs[first]
                first += 1
            column[step] = diagonal[step]
            column[step + 1 :] = pairs[first : first + size - 1 - step]
            first += size - 1 - step
            column[step:] -= np.einsum("kit,kt->it", factor[:step, step:], factor[:step, step])
            if not strict:
                np.maximum(column[step], JITTER * diagonal[step], out=column[step])
            elif not column[step].min() > 0:
                raise np.linalg.LinAlgError("a conditional variance is not positive")
            column[step] = np.sqrt(column[step])
            column[step + 1 :] /= column[step]
        return factor

    def _by_site(self, by_member: FloatArray) -> sparse.csr_matrix:
        starts = np.arange(0, by_member.size + 1, len(by_member))
        shape = (by_member.shape[1], self._count)
        return sparse.csr_matrix((by_member.T.ravel(), self._members.T.ravel(), starts), shape)

    def conditionals(self, candidate: Candidate) -> Conditionals:
        """The sites' normal laws under this covariance."""

        def solve(batch: int) -> FloatArray:
            correlations = self._pairs[batch].correlations(candidate.weights, candidate.smoothness, 0)
            return whitening_vectors(self._factor(candidate, self._batches[batch], correlations, strict=False))

        u = np.hstack(self._each(solve))
        return Conditionals(u[-1] ** -2, self._by_site(u))


def _solve_backwards(factor: FloatArray, solved: FloatArray) -> FloatArray:
    """Finish ``solved`` (members, systems) in place, whose last row is final already."""
    for step in range(len(solved) - 2, -1, -1):
        solved[step] -= np.einsum("it,it->t", solved[step + 1 :], factor[step, step + 1 :])
        solved[step] /= factor[step, step]
    return solved


def whitening_vectors(factor: FloatArray) -> FloatArray:
    """The weights (members, systems) that give each site's standardised error."""
    solved = np.zeros(factor.shape[1:])
    solved[-1] = 1 / factor[-1, -1]
    return _solve_backwards(factor, solved)


def solved_among_neighbours(factor: FloatArray, right: FloatArray) -> FloatArray:
    """The solution (members, systems) of each site's system without its own site, which gets zero."""
    solved = np.zeros(right.shape)
    for step in range(len(solved) - 1):
        solved[step] = (right[step] - np.einsum("kt,kt->t", factor[:step, step], solved[:step])) / factor[step, step]
    return _solve_backwards(factor, solved)
