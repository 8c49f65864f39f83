"""The exact Gaussian likelihood, with analytic derivatives.

log L = −½·log det K − ½·(y − Xβ)ᵀK⁻¹(y − Xβ)    (Mardia and Marshall, 1984)
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import cholesky, lapack, solve_triangular

from ...covariance.pairs import Layout, Pairs
from ...monitor import Monitor
from ...runtime.blas import product
from .problem import JITTER, Evaluation, Kernel, Sites, profile_trend


class ExactLikelihood:
    """Likelihood through the Cholesky factor of the whole covariance matrix."""

    def __init__(self, sites: Sites, layout: Layout, restricted: bool, monitor: Monitor) -> None:
        self._columns = np.column_stack([sites.values, sites.design])
        self._layout = layout
        self._restricted = restricted
        self._precisions = sites.precisions
        self._monitor = monitor
        self._row, self._column = row, column = np.tril_indices(len(sites), -1)
        self._flat = row * len(sites) + column
        self._pairs = Pairs(layout, lambda numbers: (numbers[row, None], numbers[column, None]))

    def __call__(self, kernel: Kernel, with_smoothness: bool) -> Evaluation:
        """Evaluate one covariance. Raises ``LinAlgError`` where it is not positive definite."""
        n = len(self._columns)
        correlations = self._pairs.correlations(kernel.weights, kernel.smoothness, 2 if with_smoothness else 1)
        scale = (kernel.sd.take(self._row) * kernel.sd.take(self._column))[:, None]
        own = kernel.sd**2 * (1 + JITTER)
        matrix = np.diag(own + kernel.noise + self._layout.added_variance(kernel.weights))
        matrix.ravel()[self._flat] = correlations.covariances(scale)[:, 0]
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
        by_diagonals = self._layout.by_variances(np.diag(adjoint)[:, None] / 2, np.arange(n)[:, None])
        found = correlations.derivatives(adjoint.take(self._flat)[:, None], by_diagonals, scale)
        by_weights = found[0]
        by_smoothness = found[1]
        shared = found[2][:, 0]
        return Evaluation(
            value - float(np.log(np.diag(factor)).sum()),
            coefficients,
            covariance,
            by_weights=by_weights[0],
            by_log_smoothness=float(by_smoothness[0]),
            by_log_sd=np.bincount(self._row, shared, n) + np.bincount(self._column, shared, n) + np.diag(adjoint) * own,
            by_noise=0.5 * np.diag(adjoint),
        )
