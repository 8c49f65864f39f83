"""The likelihood of Vecchia (1988): each site's density given its nearest earlier neighbours.

    log L = Σᵢ log N(yᵢ; mᵢ, vᵢ),  for the simple kriging mean mᵢ and variance vᵢ from those neighbours

The terms are independent under the model, so a subset of them is still a proper (partial) likelihood. That bounds
the cost, while every site can serve as a neighbour.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Callable, TypeVar

import numpy as np
from scipy import sparse

from ...arrays import FloatArray
from ...covariance.pairs import Correlations, Layout, PairDerivatives, Pairs, Scales
from ...monitor import Monitor
from ...runtime.blas import product
from ...runtime.threads import slices
from .problem import JITTER, Evaluation, Kernel, Sites, profile_trend
from .terms import Terms

T = TypeVar("T")
_PAIRS_IN_BATCH = 120_000


@dataclass(frozen=True)
class Conditionals:
    """Each term's conditional variance, and the matrix that turns values at the sites into standardised errors."""

    variances: FloatArray
    whitening: sparse.csr_matrix


@dataclass(frozen=True)
class TermScores:
    """Each term's standardised innovation, and the derivatives of its log density.

    Those by each covariance term's log sd, and by the noise, are (members, terms). ``by_site`` turns such an array into
    a matrix (terms, sites). ``by_squares`` gives the sum's derivatives (sites, sites) by the first covariance term's
    squared distances, with each pair on one side of the diagonal only.
    """

    innovations: FloatArray
    by_weights: FloatArray
    by_log_smoothness: FloatArray
    by_log_sds: FloatArray
    by_noise: FloatArray
    by_site: Callable[[FloatArray], sparse.csr_matrix]
    by_squares: Callable[[], sparse.csr_matrix]


class VecchiaLikelihood:
    """Likelihood as a product of small conditional densities, in batches.

    Terms run along the last axis of every array here. All their small systems are then solved by a few operations
    on long rows, in a third of the time that LAPACK takes for them one by one. Threads would only wait for each other.
    """

    def __init__(self, sites: Sites, layout: Layout, restricted: bool, monitor: Monitor, terms: Terms) -> None:
        self._count = len(sites)
        self._layout = layout
        self._restricted = restricted
        self._sites = sites
        self._monitor = monitor.still()
        self._present = np.ascontiguousarray(terms.members.T >= 0)
        self._members = members = np.ascontiguousarray(np.where(self._present, terms.members.T, terms.sites))
        # Pairs are held once each, a column of the lower triangle after another.
        self._column, self._row = np.triu_indices(len(members), 1)
        self._incidence = np.eye(len(members))[:, self._row] + np.eye(len(members))[:, self._column]
        self._batches = slices(len(terms), -(-len(terms) // -(-len(terms) * len(self._row) // _PAIRS_IN_BATCH)))

        def pairs(part: slice) -> Pairs:
            return Pairs(layout, lambda numbers: self._ends(numbers[members[:, part]]))

        self._pairs = [pairs(part) for part, _ in self._monitor.each(self._batches)]

    def _each(self, function: Callable[[int], T]) -> list[T]:
        return [function(batch) for batch, _ in self._monitor.each(range(len(self._batches)))]

    def _ends(self, by_member: FloatArray) -> tuple[FloatArray, FloatArray]:
        return by_member.take(self._row, axis=0), by_member.take(self._column, axis=0)

    def _scales(self, sds: list[FloatArray]) -> Scales:
        """The product of each pair's sds, from those of the members. In a stationary fit that is one number."""
        return [np.multiply(*self._ends(sd)) if np.ptp(sd) else float(sd[0, 0]) ** 2 for sd in sds]

    def _factor(self, kernel: Kernel, part: slice, correlations: Correlations, strict: bool) -> FloatArray:
        """Cholesky's factor (column, row, terms) of each term's covariance matrix.

        Predictions are wanted under a covariance that has been accepted, so unless ``strict`` rounding stops nothing.
        """
        members = self._members[:, part]
        present = self._present[:, part]
        size = len(members)
        sds = [sd[members] for sd in kernel.sds]
        pairs = correlations.covariances(self._scales(sds))
        if not present.all():
            pairs *= np.logical_and(*self._ends(present))
        variances = np.sum(self._layout.variances(sds, members), axis=0)
        diagonal = np.where(present, variances * (1 + JITTER) + kernel.noise[members], 1)
        factor = np.empty((size, size, members.shape[1]))
        first = 0
        for step, column in enumerate(factor):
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

    def conditionals(self, kernel: Kernel) -> Conditionals:
        """The terms' normal laws, without any derivative."""

        def solve(batch: int) -> FloatArray:
            correlations = self._pairs[batch].correlations(kernel.weights, kernel.smoothness, 0)
            return whitening_vectors(self._factor(kernel, self._batches[batch], correlations, strict=False))

        u = np.hstack(self._each(solve))
        return Conditionals(u[-1] ** -2, self._by_site(u))

    def __call__(self, kernel: Kernel, with_smoothness: bool) -> Evaluation:
        """Evaluate one covariance. Raises ``LinAlgError`` where it is not positive definite."""
        return self.with_scores(kernel, with_smoothness)[0]

    @cached_property
    def _columns(self) -> FloatArray:
        """The values and then the design, at each term's members: (terms, members, 1 + p)."""
        members = self._members.T
        sites = self._sites
        columns = np.concatenate([sites.values[members, None], sites.design[members]], axis=2)
        columns[~self._present.T] = 0
        return columns

    def with_scores(self, kernel: Kernel, with_smoothness: bool, strict: bool = True) -> tuple[Evaluation, TermScores]:
        """The evaluation, and each term's share of it. Unless ``strict``, rounding stops nothing."""
        derivatives = 2 if with_smoothness else 1
        factor = np.empty((len(self._members), *self._members.shape))

        def factorise(batch: int) -> Correlations:
            part = self._batches[batch]
            correlations = self._pairs[batch].correlations(kernel.weights, kernel.smoothness, derivatives)
            factor[..., part] = self._factor(kernel, part, correlations, strict)
            return correlations

        correlations = self._each(factorise)
        u = whitening_vectors(factor)
        whitened = (np.ascontiguousarray(u.T)[:, None] @ self._columns)[:, 0]
        coefficients, covariance, innovations, value = profile_trend(whitened, self._restricted, self._sites.precisions)

        # A term's derivative by any parameter is aᵀ·dK·u, where a = along·u + the neighbours' solution for columns·mix.
        mix = innovations[:, None] * np.append(1.0, -coefficients)
        if self._restricted:
            mix[:, 1:] += product(whitened[:, 1:], covariance)
        along = 0.5 * (np.einsum("tc,tc->t", mix, whitened) - 1)
        a = along * u + solved_among_neighbours(factor, (self._columns @ mix[:, :, None])[:, :, 0].T)
        sds = [sd[self._members] for sd in kernel.sds]
        by_noise = a * u

        def differentiate(batch: int) -> PairDerivatives:
            part = self._batches[batch]
            by_pair, a_column = self._ends(a[:, part])
            u_row, u_column = self._ends(u[:, part])
            by_pair *= u_column
            by_pair += np.multiply(a_column, u_row, out=a_column)
            found = correlations[batch].derivatives(by_pair, self._scales([sd[:, part] for sd in sds]))
            by_members = [product(self._incidence, own) for own in found.by_log_sds]
            return found._replace(by_log_sds=by_members, by_squares=found.by_squares[:1])

        batches = self._each(differentiate)
        by_weights = np.concatenate([each.by_weights for each in batches])
        by_log_smoothness = np.concatenate([each.by_log_smoothness for each in batches])
        by_log_sds = np.concatenate([each.by_log_sds for each in batches], axis=2)
        by_log_sds += 2 * (1 + JITTER) * by_noise * np.array(self._layout.variances(sds, self._members))
        by_squares = partial(self._by_pair_of_sites, [each.by_squares[0] for each in batches])
        scores = TermScores(innovations, by_weights, by_log_smoothness, by_log_sds, by_noise, self._by_site, by_squares)
        evaluation = Evaluation(
            value + float(np.log(u[-1]).sum()),
            coefficients,
            covariance,
            by_weights=by_weights.sum(axis=0),
            by_log_smoothness=float(by_log_smoothness.sum()),
            by_log_sds=np.array([np.bincount(self._members.ravel(), own.ravel(), self._count) for own in by_log_sds]),
            by_noise=np.bincount(self._members.ravel(), by_noise.ravel(), self._count),
        )
        return evaluation, scores

    def _by_pair_of_sites(self, by_pair: list[FloatArray]) -> sparse.csr_matrix:
        ends = tuple(each.ravel() for each in self._ends(self._members))
        return sparse.csr_matrix((np.hstack(by_pair).ravel(), ends), (self._count, self._count))

    def _by_site(self, by_member: FloatArray) -> sparse.csr_matrix:
        starts = np.arange(0, by_member.size + 1, len(by_member))
        shape = (by_member.shape[1], self._count)
        return sparse.csr_matrix((by_member.T.ravel(), self._members.T.ravel(), starts), shape)


def _solve_backwards(factor: FloatArray, solved: FloatArray) -> FloatArray:
    """Finish ``solved`` (members, terms) in place, whose last row is final already."""
    for step in range(len(solved) - 2, -1, -1):
        solved[step] -= np.einsum("it,it->t", solved[step + 1 :], factor[step, step + 1 :])
        solved[step] /= factor[step, step]
    return solved


def whitening_vectors(factor: FloatArray) -> FloatArray:
    """The weights (members, terms) that give each term's standardised error."""
    solved = np.zeros(factor.shape[1:])
    solved[-1] = 1 / factor[-1, -1]
    return _solve_backwards(factor, solved)


def solved_among_neighbours(factor: FloatArray, right: FloatArray) -> FloatArray:
    """The solution (members, terms) of each term's system without its own site, which gets zero."""
    solved = np.zeros(right.shape)
    for step in range(len(solved) - 1):
        solved[step] = (right[step] - np.einsum("kt,kt->t", factor[:step, step], solved[:step])) / factor[step, step]
    return _solve_backwards(factor, solved)
