"""The likelihood of Vecchia (1988): each site's density given its nearest earlier neighbours.

The terms are independent under the model, so a subset of them is still a proper (partial) likelihood. That bounds
the cost, while every site can serve as a neighbour.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import FloatArray
from ...monitor import Monitor
from ...runtime.blas import product
from ...runtime.threads import slices, thread_map
from ..tables import cubic_table
from .pairs import Correlations, Layout, Pairs
from .problem import JITTER, Evaluation, Kernel, Sites, profile_trend
from .terms import Terms

_PAIRS_IN_BATCH = 50_000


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
    """Likelihood as a product of small conditional densities, batched and threaded."""

    def __init__(self, sites: Sites, layout: Layout, restricted: bool, monitor: Monitor, terms: Terms) -> None:
        self._count = len(sites)
        self._restricted = restricted
        self._monitor = monitor.still()
        self._present = terms.members >= 0
        self._members = members = np.where(self._present, terms.members, terms.members[:, -1:])
        self._columns = np.column_stack([sites.values, sites.design])[members] * self._present[..., None]
        size = members.shape[1]
        # Pairs are held once each. The diagonal is unpacked from any, and then overwritten.
        self._row, self._column = np.tril_indices(size, -1)
        self._unpack = np.zeros((size, size), dtype=np.intp)
        self._unpack[self._row, self._column] = self._unpack[self._column, self._row] = np.arange(len(self._row))
        self._incidence = np.eye(size)[self._row] + np.eye(size)[self._column]
        batches = -(-len(members) * len(self._row) // (2 * _PAIRS_IN_BATCH)) * 2
        self._batches = slices(len(members), -(-len(members) // batches))

        def pairs(part: slice) -> Pairs:
            return Pairs(layout, lambda numbers: self._ends(numbers[members[part]]))

        self._pairs = list(thread_map(pairs, self._batches, self._monitor))

    def _ends(self, by_member: FloatArray) -> tuple[FloatArray, FloatArray]:
        return by_member.take(self._row, axis=1), by_member.take(self._column, axis=1)

    def _solve(self, kernel: Kernel, part: slice, correlations: Correlations, columns: FloatArray) -> list[FloatArray]:
        """For a batch: the whitening vectors, and the neighbours' solutions for these columns."""
        members, present = self._members[part], self._present[part]
        sd = kernel.sd[members]
        matrix = correlations.covariances(np.multiply(*self._ends(sd))).take(self._unpack, axis=1)
        if not present.all():
            matrix *= present[:, None] & present[:, :, None]
        diagonal = np.einsum("tii->ti", matrix)
        diagonal[:] = np.where(present, sd**2 * (1 + JITTER) + kernel.noise[members] + correlations.second_variance, 1)
        right = np.concatenate([matrix[:, :-1, -1:], columns[:, :-1]], axis=2)
        solved = np.linalg.solve(matrix[:, :-1, :-1], right)
        variance = diagonal[:, -1] - np.einsum("ti,ti->t", solved[:, :, 0], right[:, :, 0])
        if not columns.size:
            # Predictions are wanted under a covariance that has been accepted, so rounding must not stop them.
            variance = np.maximum(variance, JITTER * diagonal[:, -1])
        elif not (variance > 0).all():
            raise np.linalg.LinAlgError("a conditional variance is not positive")
        u = np.column_stack([-solved[:, :, 0], np.ones(len(sd))]) / np.sqrt(variance)[:, None]
        return [u, np.concatenate([solved[:, :, 1:], 0 * columns[:, :1]], axis=1)]

    def conditionals(self, kernel: Kernel) -> Conditionals:
        """The terms' normal laws, without any derivative."""
        table = cubic_table(kernel.smoothness)

        def solve(batch: int) -> FloatArray:
            part, correlations = (
                self._batches[batch],
                self._pairs[batch].correlations(kernel.weights, table, [table.coefficients]),
            )
            return self._solve(kernel, part, correlations, self._columns[part, :, :0])[0]

        u = np.concatenate(list(thread_map(solve, range(len(self._batches)), self._monitor)))
        return Conditionals(u[:, -1] ** -2, self._by_site(u))

    def __call__(self, kernel: Kernel, with_smoothness: bool) -> Evaluation:
        """Evaluate one covariance. Raises ``LinAlgError`` where it is not positive definite."""
        return self.with_scores(kernel, with_smoothness)[0]

    def with_scores(self, kernel: Kernel, with_smoothness: bool) -> tuple[Evaluation, TermScores]:
        """The evaluation, and each term's share of it."""
        table, batches = cubic_table(kernel.smoothness), range(len(self._batches))
        tables = table.derivative_tables(with_smoothness)

        def solve(batch: int) -> tuple[Correlations, list[FloatArray]]:
            part, correlations = self._batches[batch], self._pairs[batch].correlations(kernel.weights, table, tables)
            return correlations, self._solve(kernel, part, correlations, self._columns[part])

        correlations, solutions = zip(*thread_map(solve, batches, self._monitor))
        u, solved = map(np.concatenate, zip(*solutions))
        whitened = np.einsum("ti,tic->tc", u, self._columns)
        coefficients, covariance, innovations, value = profile_trend(whitened, self._restricted)

        # A term's derivative by any parameter is aᵀ·dK·u, where a = along·u + solved·mix.
        mix = innovations[:, None] * np.append(1.0, -coefficients)
        if self._restricted:
            mix[:, 1:] += whitened[:, 1:] @ covariance
        along = 0.5 * (np.einsum("tc,tc->t", mix, whitened) - 1)
        a = along[:, None] * u + np.einsum("tic,tc->ti", solved, mix)
        sd = kernel.sd[self._members]

        def differentiate(batch: int) -> list[FloatArray]:
            part = self._batches[batch]
            (by_pair, a_column), (u_row, u_column) = self._ends(a[part]), self._ends(u[part])
            by_pair *= u_column
            by_pair += np.multiply(a_column, u_row, out=a_column)
            by_diagonal, scale = np.einsum("ti,ti->t", a[part], u[part]), np.multiply(*self._ends(sd[part]))
            *by_term, by_ends = correlations[batch].derivatives(by_pair, by_diagonal, scale)
            return [*by_term, product(by_ends, self._incidence)]

        by_weights, by_log_smoothness, by_log_sd = map(
            np.concatenate, zip(*thread_map(differentiate, batches, self._monitor))
        )
        scores = TermScores(
            innovations,
            by_weights,
            by_log_smoothness,
            by_log_sd=self._by_site(by_log_sd + 2 * a * u * sd**2 * (1 + JITTER)),
            by_noise=self._by_site(a * u),
        )
        ones = np.ones(len(u))
        evaluation = Evaluation(
            value + float(np.log(u[:, -1]).sum()),
            coefficients,
            covariance,
            by_weights=by_weights.sum(axis=0),
            by_log_smoothness=float(by_log_smoothness.sum()),
            by_log_sd=scores.by_log_sd.T @ ones,
            by_noise=scores.by_noise.T @ ones,
        )
        return evaluation, scores

    def _by_site(self, by_member: FloatArray) -> sparse.csr_matrix:
        starts = np.arange(0, by_member.size + 1, by_member.shape[1])
        return sparse.csr_matrix((by_member.ravel(), self._members.ravel(), starts), (len(by_member), self._count))
