"""Universal kriging by one system, which covers simple kriging (no design) and ordinary kriging (a constant).

With the covariance matrix K of the sites, their design X and values y, and a target's covariances k and design x,

    mean = xᵀβ + kᵀK⁻¹(y − Xβ),    variance = σ² − kᵀK⁻¹k + uᵀCu,

where u = x − XᵀK⁻¹k, C = (XᵀK⁻¹X + Λ)⁻¹ for the prior precisions Λ, and β = C·XᵀK⁻¹y (Cressie, 1993).
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..covariance.located import Located
from ..covariance.matrices import LINEAR, STEPPED, Correlation, Precision
from ..covariance.tables import LINEAR_ERROR
from ..monitor import Monitor
from ..runtime.blas import Factor, product
from ..runtime.threads import slices
from .system import EXACTLY, JITTER, Interpolator, Wanted, trend_variance, with_enough_jitter

#: Correlations in one tile, chosen to stay in the processor's cache, and the fewest locations in it.
TILE, _LEAST_TILE, _LEAST_OF_POLYGONS = 262_144, 128, 16
#: The fast table is used where its error moves no prediction by more than this share of the values' sd.
_TOLERANCE = 1e-6
#: With less noise than this share of the variance, the fast table's error could show in the variances.
_LEAST_NOISE = 1e-3
#: For a raster, 32 bits are used where four sds of their error are within this share of each prediction's sd.
_RASTER_TOLERANCE = 0.003
#: They are not tried where they would need more than this share of the variance to be left.
_USUALLY_LEFT = 0.1
#: With less noise than this share of the variance, a patch that is all in 32 bits would seldom be close enough.
_LEAST_NOISE_TO_ROUND = 0.01
#: Inverting the factor pays from this many locations for each site.
_WORTH_INVERTING = 16


def _noise_share(targets: Located, wanted: Wanted) -> FloatArray | float:
    return targets.noise / targets.sd**2 if wanted.with_noise else 0.0


class ExactSolver:
    """One Cholesky factor, after which each tile of locations takes a few matrix products.

    Each site's row is divided by its sd, so that the matrices hold plain correlations. ``trend`` gives the
    coefficients and their covariance where they were estimated from more sites than these. ``precisions`` are those
    of the coefficients' priors, if any is shrunk. With a given trend, the sites and targets may be stacks. A system
    that ``serves_many`` is made ready for many locations, whether or not they come at once.
    """

    def __init__(
        self,
        sites: Located,
        values: FloatArray,
        correlation: Correlation,
        trend: tuple[FloatArray, FloatArray] | None = None,
        precisions: FloatArray | None = None,
        serves_many: bool = False,
    ) -> None:
        self._usually_left = _USUALLY_LEFT
        self._sd = sites.sd
        self._towards = correlation.towards(sites)
        self._cell_count = sites.cell_count
        self._errors_in_32_bits = correlation.errors_in_32_bits
        self._own_trend = trend is None
        noise = sites.noise / self._sd**2
        self._least_noise = max(float(noise.min()), JITTER)
        noisy = self._least_noise > _LEAST_NOISE
        # A patch is an approximation anyway, and a far coarser one than the fast table.
        self._table = self._table_of_sites(LINEAR if noisy and not self._own_trend else None)

        def factorise(jitter: float) -> Factor:
            parts = [self._towards(sites.take(part), self._table) for part in self._tiles(len(sites))]
            matrix = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-2)
            np.einsum("...ii->...i", matrix)[:] = noise + (1 + jitter)
            return Factor(matrix)

        self._factor = with_enough_jitter(factorise)
        # The values less their trend, and then each column of the design.
        shape = (*values.shape[:-1], 1 + sites.design.shape[-1], len(sites))
        self._whitened: FloatArray = np.empty(shape, self._factor.kind)
        self._whitened[..., 0, :] = values
        self._whitened[..., 1:, :] = sites.design.swapaxes(-1, -2)
        self._whitened /= self._sd[..., None, :]
        self._design = self._factor.whiten(self._whitened)[..., 1:, :]
        if trend is None:
            gram = product(self._design, self._design.T)
            if precisions is not None:
                gram += np.diag(precisions)
            covariance = np.linalg.inv(gram)
            trend = covariance @ (self._design @ self._whitened[0]), covariance
        self.coefficients, self.coefficient_covariance = trend
        self._whitened[..., 0, :] -= self.coefficients @ self._design
        if self._own_trend:
            self._factor.prepare_for_many()
            if noisy and LINEAR_ERROR * np.linalg.norm(self._duals()[0]) * self._sd.mean() / 4 < _TOLERANCE:
                self._table = LINEAR
        if serves_many:
            # A location has about as much of its variance left as a site has when it is left out.
            self._usually_left = min(float(np.median(1 / self._factor.precisions())) / 2, _USUALLY_LEFT)

    def _table_of_sites(self, usual: Precision | None) -> Precision | None:
        return usual

    @property
    def nbytes(self) -> int:
        """About the memory that it then holds."""
        return int(16 * self._sd.size * self._sd.shape[-1] + 3 * (2 * self._cell_count - 1) * self._whitened.nbytes)

    def _tiles(self, count: int) -> list[slice]:
        return slices(count, max(max(TILE // self._sd.size, _LEAST_TILE) // self._cell_count, _LEAST_OF_POLYGONS))

    def _duals(self) -> FloatArray:
        return self._factor.finish_solving(self._whitened.copy())

    def _kriged(self, targets: Located, table: Precision | None, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """What kriging gives of the residuals and of the design (..., m, 1 + p), and the share of the variance left."""
        if len(targets) > _WORTH_INVERTING * self._sd.shape[-1]:
            self._factor.prepare_for_many()
        kriged = np.empty((*targets.sd.shape, self._whitened.shape[-2]))
        explained = np.empty(targets.sd.shape)
        for part in self._tiles(len(targets)):
            monitor.check()
            whitened = self._factor.whiten(self._towards(targets.take(part), table))
            kriged[..., part, :] = product(whitened, self._whitened.swapaxes(-1, -2), whitened.dtype)
            explained[..., part] = np.einsum("...j,...j->...", whitened, whitened)
        return kriged, np.maximum(1 - explained, 0)

    @cached_property
    def _sensitivity(self) -> FloatArray:
        """How far (..., 1) errors of one in a target's correlations move its mean or its sd.

        Independent errors e move the mean by e·‖K⁻¹(y − Xβ)‖, and the variance by 2·e·‖λ‖. With the noise n, and the
        share of the variance that is left, the weights λ have ‖λ‖² ≤ left / n. So the sd moves by at most e / √n.
        """
        by_mean = np.linalg.norm(self._factor.finish_solving(self._whitened[..., :1, :].copy()), axis=-1)
        return np.maximum(by_mean, self._least_noise**-0.5)

    def _least_left(self, table: Precision) -> FloatArray:
        """The share of a target's variance that must be left (..., 1), for a table's error not to show."""
        return (4 * self._errors_in_32_bits[table] * self._sensitivity / _RASTER_TOLERANCE) ** 2

    def predict(self, targets: Located, monitor: Monitor, wanted: Wanted = EXACTLY) -> FloatArray:
        """Mean and variance (..., m, 2) of the noise-free field, followed by the kriged design if that is wanted."""
        tables = self._errors_in_32_bits if wanted.for_raster else {}
        table = next((each for each in tables if self._least_left(each).max() < self._usually_left), None)
        if table is None:
            return self._moments(targets, *self._kriged(targets, self._table, monitor), wanted)
        kriged, left = self._kriged(targets, table, monitor)
        is_unsure = left + _noise_share(targets, wanted) < self._least_left(table)
        is_unsure = is_unsure.reshape(-1, len(targets)).any(axis=0)
        if is_unsure.any():
            again = replace(targets, table=targets.table[..., is_unsure, :])
            kriged[..., is_unsure, :], left[..., is_unsure] = self._kriged(again, self._table, monitor)
        return self._moments(targets, kriged, left, wanted)

    def _moments(self, targets: Located, kriged: FloatArray, left: FloatArray, wanted: Wanted) -> FloatArray:
        sd = targets.sd
        kriged *= sd[..., None]
        mean = np.einsum("...p,p->...", targets.design, self.coefficients) + kriged[..., 0]
        variance = sd * sd * left + trend_variance(targets.design - kriged[..., 1:], self.coefficient_covariance)
        result = np.stack([mean, variance], axis=-1)
        if wanted.design:
            return np.concatenate([result, kriged[..., 1:]], axis=-1)
        return result

    def factors(self, targets: Located) -> tuple[FloatArray, FloatArray]:
        """Matrices W and U such that the errors' covariance is the field's, less W·Wᵀ, plus U·C·Uᵀ.

        C is :attr:`coefficient_covariance`.
        """
        whitened = self._factor.whiten(self._towards(targets)) * targets.sd[:, None]
        return whitened, targets.design - product(whitened, self._design.T)

    def interpolator(self, columns: FloatArray, monitor: Monitor) -> Interpolator:
        """Kriges each of several sets (n, c) of values; of residuals, if the trend was given."""
        whitened = self._factor.whiten(np.ascontiguousarray(columns.T / self._sd))
        coefficients = np.zeros((len(whitened), len(self._design)))
        if self._own_trend:
            coefficients = product(whitened, self._design.T) @ self.coefficient_covariance
        duals = self._factor.finish_solving(whitened - product(coefficients, self._design))

        def interpolate(targets: Located) -> FloatArray:
            result = product(targets.design, coefficients.T)
            for part in self._tiles(len(targets)):
                monitor.check()
                own = targets.take(part)
                result[part] += product(self._towards(own, self._table), duals.T) * own.sd[:, None]
            return result

        return interpolate

    def around(self, targets: Located, most: int) -> ExactSolver:
        """One system for all the targets, which this is already."""
        return self


class RoundedSolver(ExactSolver):
    """A stack of patches of a raster, all in 32 bits. Noisy data allow that, and it takes half the time."""

    @staticmethod
    def may_serve(sites: Located) -> bool:
        """Whether the sites have enough noise for it to be worth a trial."""
        return bool((sites.noise > _LEAST_NOISE_TO_ROUND * sites.sd**2).all())

    def _table_of_sites(self, usual: Precision | None) -> Precision:
        return STEPPED

    def attempt(self, targets: Located, monitor: Monitor, wanted: Wanted) -> tuple[FloatArray, BoolArray]:
        """What :meth:`predict` gives, and for each patch whether that is close enough.

        The errors among the sites reach a target by its weights λ, and so add the share ‖λ‖² to its own.
        """
        kriged, left = self._kriged(targets, STEPPED, monitor)
        needed = self._least_left(STEPPED) * (1 + left / self._least_noise)
        is_close = (left + _noise_share(targets, wanted) >= needed).all(axis=-1)
        return self._moments(targets, kriged, left, wanted), is_close
