"""Kriging from the nearest sites in the deformed space, in batches of small systems."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..geometry.neighbours import build_tree
from ..runtime.threads import slices
from ..variogram.likelihood import JITTER
from ..variogram.tables import CubicTable, LinearTable
from .system import Located, factorise, trend_variance

_NUMBERS_IN_BATCH = 200_000
#: Neighbours beyond this share of the neighbourhood's radius are faded out.
_FADE_FROM = 0.7


def local_weights(
    offsets: FloatArray, noise: FloatArray, table: CubicTable | LinearTable
) -> tuple[FloatArray, FloatArray]:
    """Simple kriging weights (b, m), and the share of the variance left (b,), for a unit-variance field.

    ``offsets`` (b, m, d) lead from each target to its neighbours, whose ``noise`` variances are (b, m).
    """
    batch, count, _ = offsets.shape
    # The target goes last, so that the last row of the Cholesky factor is the forward substitution.
    places = np.concatenate([offsets, np.zeros_like(offsets[:, :1])], axis=1)
    gram = places @ np.ascontiguousarray(places.transpose(0, 2, 1))
    row, column = np.tril_indices(count + 1, -1)
    norms = np.einsum("bii->bi", gram)
    flat = gram.reshape(batch, -1)
    squared = norms.take(row, axis=1) + norms.take(column, axis=1) - 2 * flat.take(row * (count + 1) + column, axis=1)
    unpack = np.zeros((count + 1, count + 1), dtype=np.intp)
    unpack[row, column] = unpack[column, row] = np.arange(len(row))
    matrix = table(squared).take(unpack, axis=1)
    diagonal = np.einsum("bii->bi", matrix)
    diagonal[:, :-1], diagonal[:, -1] = 1 + JITTER + noise, 2
    factor = factorise(matrix)
    weights = factor[:, -1, :-1].copy()
    left = np.maximum(1 - np.einsum("bi,bi->b", weights, weights), 0)
    for index in range(count - 1, -1, -1):
        weights[:, index] /= factor[:, index, index]
        weights[:, :index] -= weights[:, index, None] * factor[:, index, :index]
    return weights, left


class LocalSolver:
    """Kriging of the residuals from a trend that was estimated on all the data.

    A neighbour's noise is raised without bound as it nears the edge of the neighbourhood. It thus enters and leaves
    with no weight, and the map has none of the steps that nearest-neighbour kriging usually shows.
    """

    def __init__(
        self,
        sites: Located,
        values: FloatArray,
        table: CubicTable,
        trend: tuple[FloatArray, FloatArray],
        neighbours: int,
    ) -> None:
        self._sites, self._count = sites, neighbours
        self.coefficients, self.coefficient_covariance = trend
        self._residuals: FloatArray = values - sites.design @ self.coefficients
        self._noise = sites.noise / sites.sd**2
        self._table = LinearTable(table) if self._noise.min() > 1e-3 else table
        self.tree = build_tree(sites.coordinates)
        self._batch = max(_NUMBERS_IN_BATCH // neighbours**2, 16)

    def _weights(self, targets: Located, skip: int = 0) -> tuple[IntArray, FloatArray, FloatArray]:
        """Neighbours, their weights on the values, and the variance left. ``skip`` drops the nearest ones."""
        distances, near = self.tree.query(targets.coordinates, self._count + 1 + skip)
        radius, distances, near = distances[:, -1:] + 1e-300, distances[:, skip:-1], near[:, skip:-1]
        depth = np.clip((distances / radius - _FADE_FROM) / (1 - _FADE_FROM), 0, 1 - 1e-6)
        noise = self._noise[near]
        noise += (1 - self._table(radius**2) + noise) * 0.5 * (depth**2 / (1 - depth)) ** 2
        weights, left = local_weights(self._sites.coordinates[near] - targets.coordinates[:, None], noise, self._table)
        return near, weights * targets.sd[:, None] / self._sites.sd[near], left * targets.sd**2

    def predict(self, targets: Located, skip: int = 0) -> tuple[FloatArray, FloatArray]:
        """Mean and variance of the noise-free field."""
        mean, variance = targets.design @ self.coefficients, np.empty(len(targets))
        for part in slices(len(targets), self._batch):
            near, weights, left = self._weights(targets.take(part), skip)
            mean[part] += np.einsum("bi,bi->b", weights, self._residuals[near])
            unexplained = targets.design[part] - np.einsum("bi,bip->bp", weights, self._sites.design[near])
            variance[part] = left + trend_variance(unexplained, self.coefficient_covariance)
        return mean, variance

    def interpolate(self, targets: Located, columns: FloatArray) -> FloatArray:
        """The kriged mean (m, c) for each of several sets (n, c) of residuals at the sites."""
        result = np.empty((len(targets), columns.shape[1]))
        for part in slices(len(targets), self._batch):
            near, weights, _ = self._weights(targets.take(part))
            result[part] = (weights[:, None] @ columns[near])[:, 0]
        return result

    def leave_one_out(self, count: int) -> tuple[FloatArray, FloatArray]:
        """Error (observed less predicted) and its variance at the first ``count`` sites, each from its neighbours."""
        own = self._sites.take(slice(count))
        mean, variance = self.predict(own, skip=1)
        return self._residuals[:count] + own.design @ self.coefficients - mean, variance + own.noise
