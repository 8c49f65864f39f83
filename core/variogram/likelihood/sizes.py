"""Vecchia's likelihood of values without a trend, with its derivatives by the stations' sds and distances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...arrays import FloatArray, IntArray
from ...runtime.blas import product
from .problem import Kernel
from .vecchia import VecchiaLikelihood, solved_among_neighbours, whitening_vectors


@dataclass(frozen=True)
class SizeScores:
    """The log-likelihood, and its derivatives.

    ``by_log_sds`` (stations, terms + 1) has the nugget's last. ``by_squared`` (stations, stations) is by the squared
    distance of the main term, and is symmetric.
    """

    value: float
    by_weights: FloatArray
    by_log_sds: FloatArray
    by_squared: sparse.csr_matrix


class SizeLikelihood(VecchiaLikelihood):
    """Sums those derivatives over the sites of each station."""

    def scores(self, kernel: Kernel, nuggets: FloatArray, stations: IntArray, count: int) -> SizeScores:
        """The ``nuggets`` are their part of each site's noise. The ``stations`` are numbered below ``count``."""
        value = 0.0
        by_weights = np.zeros(len(kernel.weights))
        by_log_sds = np.zeros((count, len(self._layout.added) + 2))
        by_squared = sparse.csr_matrix((count, count))
        for part, pairs in zip(self._batches, self._pairs):
            self._monitor.check()
            members = self._members[:, part]
            correlations = pairs.correlations(kernel.weights, kernel.smoothness, 1)
            factor = self._factor(kernel, part, correlations, strict=False)
            values = self._sites.values[members] * self._present[:, part]
            u = whitening_vectors(factor)
            errors = np.einsum("mt,mt->t", u, values)
            value += float(np.log(u[-1]).sum() - errors @ errors / 2)

            # As in ``with_scores``, a term's derivative by any parameter is aᵀ·dK·u.
            a = (errors**2 - 1) / 2 * u + solved_among_neighbours(factor, values * errors)
            by_pair = a[self._row] * u[self._column] + a[self._column] * u[self._row]
            by_diagonal = a * u
            sd = kernel.sd[members]
            scale = np.multiply(*self._ends(sd))
            own = stations[members]
            ends = tuple(each.ravel() for each in self._ends(own))
            by_squared += sparse.csr_matrix(
                ((by_pair * scale * correlations.tabled[0][1]).ravel(), ends), (count, count)
            )
            by_variances = self._layout.by_variances(by_diagonal, members)
            by_own_weights, _, by_main = correlations.derivatives(by_pair, by_variances, scale)
            by_weights += by_own_weights.sum(axis=0)

            by_members = [product(self._incidence, by_main) + 2 * by_diagonal * sd**2]
            for term, tabled, variance in zip(self._layout.added, correlations.tabled[1:], correlations.variances[1:]):
                diagonal = 1.0 if term.diagonal is None else term.diagonal[members]
                by_members.append(
                    variance * (product(self._incidence, by_pair * tabled[0]) + 2 * by_diagonal * diagonal)
                )
            by_members.append(2 * by_diagonal * nuggets[members])
            by_log_sds += np.column_stack([np.bincount(own.ravel(), each.ravel(), count) for each in by_members])
        return SizeScores(value, by_weights, by_log_sds, by_squared + by_squared.T)
