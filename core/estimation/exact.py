"""The exact Gaussian likelihood, with analytic derivatives.

log L = −½·log det K − ½·(y − Xβ)ᵀK⁻¹(y − Xβ)    (Mardia and Marshall, 1984)
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import cholesky, lapack, solve_triangular

from ..conditioning.by_neighbours import Candidate, on_diagonal
from ..covariance.pairs import Layout, Pairs
from ..monitor import Monitor
from ..runtime.blas import product
from ..sites import Sites
from .likelihood import Evaluation, profile_trend


class ExactLikelihood:
    """Likelihood through the Cholesky factor of the whole covariance matrix."""

    def __init__(self, sites: Sites, layout: Layout, restricted: bool, monitor: Monitor) -> None:
        self._columns = np.column_stack([sites.values, sites.design])
        self._layout = layout
        self._restricted = restricted
        self._precisions = sites.precisions
        self._monitor = monitor
        self._row, self._column = row, column = np.tril_indices(len(sites), 0 if layout.pairs_itself else -1)
        self._flat = row * len(sites) + column
        self._pairs = Pairs(layout, lambda numbers: (numbers[row, None], numbers[column, None]), len(sites))

    def __call__(self, candidate: Candidate, with_smoothness: bool) -> Evaluation:
        """Evaluate one covariance. Raises ``LinAlgError`` where it is not positive definite."""
        n = len(self._columns)
        correlations = self._pairs.correlations(candidate.weights, candidate.smoothness, 2 if with_smoothness else 1)
        scales = [
            (sd.take(self._row) * sd.take(self._column))[:, None] if np.ptp(sd) else sd[0] ** 2 for sd in candidate.sds
        ]
        variances = np.array(self._layout.variances(candidate.sds)) * on_diagonal(self._layout)
        matrix = np.zeros((n, n))
        matrix.ravel()[self._flat] = correlations.covariances(scales)[:, 0]
        np.fill_diagonal(matrix, 2 * matrix.diagonal() + variances.sum(axis=0) + candidate.noise)
        self._monitor.check()
        factor = cholesky(matrix, lower=True, check_finite=False)
        self._monitor.check()
        whitened = solve_triangular(factor, self._columns, lower=True, check_finite=False)
        coefficients, covariance, residuals, value = profile_trend(whitened, self._restricted, self._precisions)

        # The derivative by any parameter is half the sum of `adjoint` times the matrix's derivative.
        low_rank = residuals[:, None]
        if self._restricted and len(coefficients):
            low_rank = np.column_stack([residuals, product(whitened[:, 1:], np.linalg.cholesky(covariance))])
        low_rank = solve_triangular(factor, low_rank, lower=True, trans="T", check_finite=False)
        adjoint = product(low_rank, low_rank.T) - lapack.dpotri(factor, lower=True)[0]
        found = correlations.derivatives(adjoint.take(self._flat)[:, None], scales)
        by_pairs = [
            np.bincount(self._row, own[:, 0], n) + np.bincount(self._column, own[:, 0], n) for own in found.by_log_sds
        ]
        return Evaluation(
            value - float(np.log(np.diag(factor)).sum()),
            coefficients,
            covariance,
            by_weights=found.by_weights[0],
            by_log_smoothness=float(found.by_log_smoothness[0]),
            by_log_sds=np.array(by_pairs) + np.diag(adjoint) * variances,
            by_noise=0.5 * np.diag(adjoint),
        )
