"""The likelihood of Vecchia (1988): each site's density given its nearest earlier neighbours.

The terms are independent under the model, so a subset of them is still a proper (partial) likelihood. That bounds
the cost, while every site can serve as a neighbour.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable, TypeVar

import numpy as np
from scipy import sparse

from ...arrays import FloatArray
from ...monitor import Monitor
from ...runtime.blas import product
from ...runtime.threads import slices
from ..tables import cubic_table
from .pairs import Correlations, Layout, Pairs
from .problem import JITTER, Evaluation, Kernel, Sites, profile_trend
from .terms import Terms

T = TypeVar("T")
_PAIRS_IN_BATCH = 60_000


@dataclass(frozen=True)
class Conditionals:
    """Each term's conditional variance, and the matrix that turns values at the sites into standardised errors."""

    variances: FloatArray
    whitening: sparse.csr_matrix


@dataclass(frozen=True)
class TermScores:
    """Each term's standardised innovation, and the derivatives of its log density."""

    innovations: FloatArray
    by_weights: FloatArray
    by_log_smoothness: FloatArray
    by_log_sd: sparse.csr_matrix
    by_noise: sparse.csr_matrix


class VecchiaLikelihood:
    """Likelihood as a product of small conditional densities, in batches.

    Terms run along the last axis of every array here. All their small systems are then solved by a few operations
    on long rows, in a third of the time that LAPACK takes for them one by one. Threads would only wait for each other.
    """

    def __init__(self, sites: Sites, layout: Layout, restricted: bool, monitor: Monitor, terms: Terms) -> None:
        self._count = len(sites)
        self._restricted = restricted
        self._monitor = monitor.still()
        self._present = np.ascontiguousarray(terms.members.T >= 0)
        self._members = members = np.ascontiguousarray(np.where(self._present, terms.members.T, terms.sites))
        self._columns = np.vstack([sites.values, sites.design.T])[:, members] * self._present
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

    def _solve(self, kernel: Kernel, part: slice, correlations: Correlations, columns: FloatArray) -> FloatArray:
        """The whitening vectors, and the neighbours' solutions for each column: (1 + columns, members, terms)."""
        members, present = self._members[:, part], self._present[:, part]
        size, sd = len(members), kernel.sd[members]
        pairs = correlations.covariances(np.multiply(*self._ends(sd)))
        if not present.all():
            pairs *= np.logical_and(*self._ends(present))
        diagonal = np.where(present, sd**2 * (1 + JITTER) + kernel.noise[members] + correlations.second_variance, 1)
        # Cholesky's factor by its columns. Beneath the matrix stand the right-hand sides, which it so solves forwards.
        factor, first = np.empty((size, size + len(columns), members.shape[1])), 0
        for step, column in enumerate(factor):
            column[step], column[size:] = diagonal[step], columns[:, step]
            column[step + 1 : size] = pairs[first : first + size - 1 - step]
            first += size - 1 - step
            column[step:] -= np.einsum("kit,kt->it", factor[:step, step:], factor[:step, step])
            # Predictions are wanted under a covariance that has been accepted, so rounding must not stop them.
            if len(columns) and not column[step].min() > 0:
                raise np.linalg.LinAlgError("a conditional variance is not positive")
            column[step] = np.sqrt(column[step] if len(columns) else np.maximum(column[step], JITTER * diagonal[step]))
            column[step + 1 :] /= column[step]
        solved = np.zeros((1 + len(columns), size, members.shape[1]))
        solved[0, -1], solved[1:, :-1] = 1 / factor[-1, size - 1], factor[:-1, size:].transpose(1, 0, 2)
        for step in range(size - 2, -1, -1):
            solved[:, step] -= np.einsum("cit,it->ct", solved[:, step + 1 :], factor[step, step + 1 : size])
            solved[:, step] /= factor[step, step]
        return solved

    def conditionals(self, kernel: Kernel) -> Conditionals:
        """The terms' normal laws, without any derivative."""
        table = cubic_table(kernel.smoothness)

        def solve(batch: int) -> FloatArray:
            part, pairs = self._batches[batch], self._pairs[batch]
            correlations = pairs.correlations(kernel.weights, table, [table.coefficients])
            return self._solve(kernel, part, correlations, self._columns[:0, :, part])[0]

        u = np.hstack(self._each(solve))
        return Conditionals(u[-1] ** -2, self._by_site(u))

    def __call__(self, kernel: Kernel, with_smoothness: bool) -> Evaluation:
        """Evaluate one covariance. Raises ``LinAlgError`` where it is not positive definite."""
        return self.with_scores(kernel, with_smoothness)[0]

    def with_scores(self, kernel: Kernel, with_smoothness: bool) -> tuple[Evaluation, TermScores]:
        """The evaluation, and each term's share of it."""
        table = cubic_table(kernel.smoothness)
        tables = table.derivative_tables(with_smoothness)

        def solve(batch: int) -> tuple[Correlations, FloatArray]:
            part, correlations = self._batches[batch], self._pairs[batch].correlations(kernel.weights, table, tables)
            return correlations, self._solve(kernel, part, correlations, self._columns[..., part])

        correlations, solutions = zip(*self._each(solve))
        solved = np.concatenate(solutions, axis=2)
        u, whitened = solved[0], np.einsum("it,cit->tc", solved[0], self._columns)
        coefficients, covariance, innovations, value = profile_trend(whitened, self._restricted)

        # A term's derivative by any parameter is aᵀ·dK·u, where a = along·u + solved·mix.
        mix = innovations[:, None] * np.append(1.0, -coefficients)
        if self._restricted:
            mix[:, 1:] += whitened[:, 1:] @ covariance
        along = 0.5 * (np.einsum("tc,tc->t", mix, whitened) - 1)
        a = along * u + np.einsum("cit,ct->it", solved[1:], np.ascontiguousarray(mix.T))
        sd = kernel.sd[self._members]

        def differentiate(batch: int) -> list[FloatArray]:
            part = self._batches[batch]
            (by_pair, a_column), (u_row, u_column) = self._ends(a[:, part]), self._ends(u[:, part])
            by_pair *= u_column
            by_pair += np.multiply(a_column, u_row, out=a_column)
            by_diagonal, scale = np.einsum("it,it->t", a[:, part], u[:, part]), np.multiply(*self._ends(sd[:, part]))
            *by_term, by_ends = correlations[batch].derivatives(by_pair, by_diagonal, scale)
            return [*by_term, product(self._incidence, by_ends).T]

        by_weights, by_log_smoothness, by_log_sd = map(np.concatenate, zip(*self._each(differentiate)))
        scores = TermScores(
            innovations,
            by_weights,
            by_log_smoothness,
            by_log_sd=self._by_site(by_log_sd.T + 2 * a * u * sd**2 * (1 + JITTER)),
            by_noise=self._by_site(a * u),
        )
        ones = np.ones(len(innovations))
        evaluation = Evaluation(
            value + float(np.log(u[-1]).sum()),
            coefficients,
            covariance,
            by_weights=by_weights.sum(axis=0),
            by_log_smoothness=float(by_log_smoothness.sum()),
            by_log_sd=scores.by_log_sd.T @ ones,
            by_noise=scores.by_noise.T @ ones,
        )
        return evaluation, scores

    def _by_site(self, by_member: FloatArray) -> sparse.csr_matrix:
        starts, shape = np.arange(0, by_member.size + 1, len(by_member)), (by_member.shape[1], self._count)
        return sparse.csr_matrix((by_member.T.ravel(), self._members.T.ravel(), starts), shape)
