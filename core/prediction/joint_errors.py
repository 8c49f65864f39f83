"""How the map's errors at several places go together, as a polygon's mean and a sampling design need it."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray
from ..covariance.located import Located
from ..monitor import Monitor
from ..runtime.blas import product
from ..runtime.threads import slices, thread_map
from .field import KrigedField

_FACTORS_AT_ONCE, _ROWS_AT_ONCE = 500, 64


class JointErrors:
    """The ``mean`` and the ``sd`` at some places, on the transformed scale, with the covariance of their errors.

    The means and sds are the map's own. One system of at most ``most`` sites says only how the errors are correlated.
    """

    def __init__(self, field: KrigedField, places: Located, most: int, monitor: Monitor) -> None:
        self._places = places
        self._correlation = field.correlation
        self._monitor = monitor
        self.mean, self.sd = field.normal(places, False, monitor)
        system = field.solver.around(places, most)
        parts = [system.factors(places.take(part)) for part, _ in monitor.each(slices(len(places), _FACTORS_AT_ONCE))]
        self._whitened, unexplained = map(np.vstack, zip(*parts))
        self._trend = product(unexplained, np.linalg.cholesky(system.coefficient_covariance))
        own = places.sd**2 - np.einsum("ij,ij->i", self._whitened, self._whitened) + (self._trend**2).sum(axis=1)
        self._own_sd = np.sqrt(np.maximum(own, 1e-12 * places.sd**2))

    def _of_field(self, rows: slice, columns: slice) -> FloatArray:
        first = self._places.take(rows)
        second = self._places.take(columns)
        return self._correlation.towards(second)(first) * first.sd[:, None] * second.sd

    def _correlations(self, of_field: FloatArray, rows: slice, columns: slice) -> FloatArray:
        found = of_field - product(self._whitened[rows], self._whitened[columns].T)
        found += product(self._trend[rows], self._trend[columns].T)
        return found / self._own_sd[rows, None] / self._own_sd[columns]

    def between(self, rows: slice, columns: slice) -> FloatArray:
        """The covariances of the errors at the places in these rows with those in the columns."""
        return self._correlations(self._of_field(rows, columns), rows, columns) * self.sd[rows, None] * self.sd[columns]

    def of_a_sum(self, hermite: FloatArray) -> tuple[float, FloatArray]:
        """The error of a sum whose parts have these Hermite coefficients (orders, places) (Rivoirard, 1994).

        Gives its variance without the trend's, and its loadings on independent errors of the trend. Other sums share
        those errors.
        """
        linear = hermite[0] / self._own_sd
        whole = slice(None)

        def of_rows(rows: slice) -> float:
            of_field = self._of_field(rows, whole)
            total = float(linear[rows] @ of_field @ linear)
            if len(hermite) > 1:
                correlations = self._correlations(of_field, rows, whole)
                power = correlations.copy()
                for order in hermite[1:]:
                    power *= correlations
                    total += float(order[rows] @ power @ order)
            return total

        total = sum(thread_map(of_rows, slices(len(linear), _ROWS_AT_ONCE), self._monitor))
        return total - float(np.sum((linear @ self._whitened) ** 2)), linear @ self._trend
