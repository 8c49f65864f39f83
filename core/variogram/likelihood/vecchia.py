"""The Vecchia likelihood: each site's density given its nearest earlier neighbours.

The terms are independent under the model, so a subset of them is still a proper (partial) likelihood. That bounds
the cost, while every site can serve as a neighbour.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import FloatArray, IntArray, Points
from ...geometry.neighbours import earlier_neighbours, untied
from ...monitor import Monitor
from ...runtime.threads import slices, thread_map
from ..tables import CubicTable
from .problem import JITTER, Evaluation, Kernel, Pairing, Sites, profile_trend, smallest_square

_BATCH = 300


@dataclass(frozen=True)
class Terms:
    """For each term, the rows of its neighbours (-1 for none) and, last, of its own site: (terms, neighbours + 1)."""

    members: IntArray

    @property
    def sites(self) -> IntArray:
        """The site whose density each term gives."""
        return self.members[:, -1]


def vecchia_terms(points: Points, neighbours: int, most: int, monitor: Monitor) -> Terms:
    """At most ``most`` terms. The earliest, which alone see long distances, are all kept."""
    wanted = np.arange(len(points))
    if len(points) > most:
        early = most // 5
        wanted = np.concatenate([wanted[:early], np.linspace(early, len(points) - 1, most - early).astype(np.int64)])
    return Terms(np.column_stack([earlier_neighbours(untied(points), wanted, neighbours, monitor), wanted]))


@dataclass(frozen=True)
class TermScores:
    """Each term's standardised innovation, its conditional variance, and the derivatives of its log density."""

    innovations: FloatArray
    variances: FloatArray
    #: Turns values at the sites into innovations.
    whitening: sparse.csr_matrix
    by_weights: FloatArray
    by_log_smoothness: FloatArray
    by_log_sd: sparse.csr_matrix
    by_noise: sparse.csr_matrix


class VecchiaLikelihood:
    """Likelihood as a product of small conditional densities, batched and threaded."""

    def __init__(self, sites: Sites, pairing: Pairing, restricted: bool, monitor: Monitor, terms: Terms) -> None:
        self._count = len(sites)
        self._restricted = restricted
        self._monitor = monitor.still()
        self._present = terms.members >= 0
        self._members = members = np.where(self._present, terms.members, terms.members[:, -1:])
        self._columns = np.column_stack([sites.values, sites.design])[members] * self._present[..., None]
        size = members.shape[1]
        # Pairs are held once each. One extra pair, at distance zero, fills the diagonal when they are unpacked.
        self._row, self._column = (np.append(index, 0) for index in np.tril_indices(size, -1))
        self._unpack = np.empty((size, size), dtype=np.intp)
        self._unpack[self._row, self._column] = self._unpack[self._column, self._row] = np.arange(len(self._row))
        np.fill_diagonal(self._unpack, len(self._row) - 1)
        self._batches = slices(len(members), _BATCH)
        self._components = list(thread_map(lambda part: self._pairs(pairing, part), self._batches, self._monitor))

    def _pairs(self, pairing: Pairing, part: slice) -> FloatArray:
        members = self._members[part]
        result = np.zeros((len(pairing), len(members), len(self._row)))
        for component, (left, right) in zip(result, pairing):
            for a, b in zip(left[members].transpose(2, 0, 1), right[members].transpose(2, 0, 1)):
                step = a[:, self._row] - a[:, self._column]
                component += step * (step if left is right else b[:, self._row] - b[:, self._column])
        return result

    def _solve(self, kernel: Kernel, table: CubicTable, tables: list[FloatArray], batch: int) -> list[FloatArray]:
        """For a batch: the whitening vectors u, the neighbours' solves, and each derivative matrix times u."""
        part, components = self._batches[batch], self._components[batch]
        sd = kernel.sd[self._members[part]] * self._present[part]
        rho, by_square, *by_smoothness = table.evaluate(tables, np.tensordot(kernel.weights, components, 1))
        scale = sd[:, self._row] * sd[:, self._column]
        matrix = (rho * scale).take(self._unpack, axis=1)
        diagonal = np.einsum("tii->ti", matrix)
        diagonal[:] = np.where(self._present[part], sd**2 * (1 + JITTER) + kernel.noise[self._members[part]], 1.0)
        right = np.concatenate([matrix[:, :-1, -1:], self._columns[part, :-1]], axis=2)
        solved = np.linalg.solve(matrix[:, :-1, :-1], right)
        variance = diagonal[:, -1] - np.einsum("ti,ti->t", solved[:, :, 0], right[:, :, 0])
        if not (variance > 0).all():
            raise np.linalg.LinAlgError("a conditional variance is not positive")
        u = np.column_stack([-solved[:, :, 0], np.ones(len(sd))]) / np.sqrt(variance)[:, None]
        scaled = (u * sd)[..., None]
        products = [
            (slope.take(self._unpack, axis=1) @ scaled)[..., 0] * sd
            for slope in [*(by_square * components), *by_smoothness]
        ]
        return [u, np.pad(solved[:, :, 1:], ((0, 0), (0, 1), (0, 0))), np.stack(products, axis=1)]

    def __call__(self, kernel: Kernel, with_smoothness: bool) -> Evaluation:
        """Evaluate one covariance. Raises ``LinAlgError`` where it is not positive definite."""
        return self.with_scores(kernel, with_smoothness)[0]

    def with_scores(self, kernel: Kernel, with_smoothness: bool) -> tuple[Evaluation, TermScores]:
        """The evaluation, and each term's share of it."""
        smallest = min(smallest_square(components, kernel.weights) for components in self._components)
        table = CubicTable(kernel.smoothness, smallest)
        tables = table.derivative_tables(with_smoothness)
        solve = lambda batch: self._solve(kernel, table, tables, batch)  # noqa: E731
        u, solved, products = map(np.concatenate, zip(*thread_map(solve, range(len(self._batches)), self._monitor)))
        whitened = np.einsum("ti,tic->tc", u, self._columns)
        coefficients, covariance, innovations, value = profile_trend(whitened, self._restricted)

        # A term's derivative by any parameter is aᵀ·dK·u, where a = along·u + solved·mix.
        mix = innovations[:, None] * np.append(1.0, -coefficients)
        if self._restricted:
            mix[:, 1:] += whitened[:, 1:] @ covariance
        along = 0.5 * (np.einsum("tc,tc->t", mix, whitened) - 1)
        a = along[:, None] * u + np.einsum("tic,tc->ti", solved, mix)
        # K·u is zero but for the term's own site, and K·solved gives back the columns, so K is not needed again.
        noise = kernel.noise[self._members]
        signal_u, signal_a = -noise * u, np.einsum("tic,tc->ti", self._columns, mix) - noise * a
        signal_u[:, -1] += 1 / u[:, -1]
        signal_a[:, -1] -= (along + 1) / u[:, -1]
        shared = np.einsum("tki,ti->tk", products, a)
        scores = TermScores(
            innovations,
            u[:, -1] ** -2,
            self._by_site(u),
            by_weights=shared[:, : len(kernel.weights)],
            by_log_smoothness=shared[:, -1] * with_smoothness,
            by_log_sd=self._by_site(a * signal_u + u * signal_a),
            by_noise=self._by_site(a * u),
        )
        ones = np.ones(len(u))
        evaluation = Evaluation(
            value + float(np.log(u[:, -1]).sum()),
            coefficients,
            covariance,
            scores.by_weights.sum(axis=0),
            float(scores.by_log_smoothness.sum()),
            scores.by_log_sd.T @ ones,
            scores.by_noise.T @ ones,
        )
        return evaluation, scores

    def _by_site(self, by_member: FloatArray) -> sparse.csr_matrix:
        starts = np.arange(0, by_member.size + 1, by_member.shape[1])
        return sparse.csr_matrix((by_member.ravel(), self._members.ravel(), starts), (len(by_member), self._count))
