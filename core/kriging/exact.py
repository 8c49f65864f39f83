"""Universal kriging from all sites, which covers simple kriging (no design) and ordinary kriging (a constant)."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from ..arrays import FloatArray
from ..runtime.threads import slices
from ..variogram.likelihood import JITTER
from ..variogram.tables import LINEAR_ERROR, CubicTable, LinearTable, SquaredDistances
from .system import Located, factorise, trend_variance

#: Correlations in one tile, chosen to stay in the processor's cache.
_TILE = 90_000
#: The fast table is used where its error moves no prediction by more than this share of the values' sd.
_TOLERANCE = 1e-6


class ExactSolver:
    """One Cholesky factor, after which each tile of locations takes a few matrix products.

    Each site's row is divided by its sd, so that the matrices hold plain correlations. ``trend`` gives the
    coefficients and their covariance where they were estimated from more sites than these.
    """

    def __init__(
        self, sites: Located, values: FloatArray, table: CubicTable, trend: tuple[FloatArray, FloatArray] | None = None
    ) -> None:
        n = len(sites)
        self._sites, self._cubic = sites, table
        self._squared = SquaredDistances(sites.coordinates)
        matrix = np.empty((n, n))
        for part in slices(n, _TILE // n):
            matrix[part] = table(self._squared(sites.coordinates[part]))
        matrix[np.diag_indices(n)] = 1 + JITTER + sites.noise / sites.sd**2
        self._whiten = np.ascontiguousarray(lapack.dtrtri(factorise(matrix), lower=True)[0].T)
        self._design = self._whiten.T @ (sites.design / sites.sd[:, None])
        whitened = self._whiten.T @ (values / sites.sd)
        if trend is None:
            covariance = np.linalg.inv(self._design.T @ self._design)
            trend = covariance @ (self._design.T @ whitened), covariance
        self.coefficients, self.coefficient_covariance = trend
        self._dual = self._whiten @ np.column_stack([whitened - self._design @ self.coefficients, self._design])
        harmless = LINEAR_ERROR * np.linalg.norm(self._dual[:, 0]) * sites.sd.mean() / 4 < _TOLERANCE
        noisy = (sites.noise / sites.sd**2).min() > 1e-3
        self._table = LinearTable(table) if harmless and noisy else table
        # The factor is triangular, so products with its blocks of columns skip most of the zeros.
        self._blocks = [
            (part.stop, np.ascontiguousarray(self._whiten[: part.stop, part]))
            for part in slices(n, 8 * -(-max(n // 6, 64) // 8))
        ]

    def predict(self, targets: Located) -> tuple[FloatArray, FloatArray]:
        """Mean and variance of the noise-free field."""
        dual, explained = np.empty((len(targets), self._dual.shape[1])), np.zeros(len(targets))
        rows = self._squared.rows(targets.coordinates)
        for part in slices(len(targets), max(_TILE // len(self._sites), 128)):
            correlations = self._table(self._squared(targets.coordinates[part], rows[part]))
            np.matmul(correlations, self._dual, out=dual[part])
            for end, block in self._blocks:
                whitened = correlations[:, :end] @ block
                explained[part] += np.einsum("ij,ij->i", whitened, whitened)
        dual *= targets.sd[:, None]
        variance = targets.sd**2 * np.maximum(1 - explained, 0)
        variance += trend_variance(targets.design - dual[:, 1:], self.coefficient_covariance)
        return targets.design @ self.coefficients + dual[:, 0], variance

    def factors(self, targets: Located) -> tuple[FloatArray, FloatArray]:
        """Matrices W and U such that the errors' covariance is the field's, less W·Wᵀ, plus U·C·Uᵀ.

        C is :attr:`coefficient_covariance`.
        """
        whitened = self._cubic(self._squared(targets.coordinates)) @ self._whiten * targets.sd[:, None]
        return whitened, targets.design - whitened @ self._design

    def interpolate(self, targets: Located, columns: FloatArray) -> FloatArray:
        """The kriged mean (m, c) for each of several sets (n, c) of values at the sites."""
        whitened = self._whiten.T @ (columns / self._sites.sd[:, None])
        coefficients = self.coefficient_covariance @ (self._design.T @ whitened)
        dual = self._whiten @ (whitened - self._design @ coefficients)
        result = targets.design @ coefficients
        for part in slices(len(targets), max(_TILE // len(self._sites), 128)):
            result[part] += self._cubic(self._squared(targets.coordinates[part])) @ dual * targets.sd[part, None]
        return result

    def leave_one_out(self, count: int) -> tuple[FloatArray, FloatArray]:
        """Error (observed less predicted) and its variance at the first ``count`` sites, each from all the others."""
        precision = (self._whiten**2).sum(axis=1) - trend_variance(self._dual[:, 1:], self.coefficient_covariance)
        precision = np.maximum(precision, 1e-12)
        return (self._sites.sd * self._dual[:, 0] / precision)[:count], (self._sites.sd**2 / precision)[:count]
