"""What a likelihood gives, exact or approximate, and the trend that both profile out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..runtime.blas import product


@dataclass(frozen=True)
class Evaluation:
    """A log-likelihood, less its constant, with the trend profiled out, and its derivatives."""

    value: float
    coefficients: FloatArray
    coefficient_covariance: FloatArray
    by_weights: FloatArray
    by_log_smoothness: float
    #: By each term's log sd at each site: (terms, n).
    by_log_sds: FloatArray
    by_noise: FloatArray


def profile_trend(
    whitened: FloatArray, restricted: bool, precisions: FloatArray | None = None
) -> tuple[FloatArray, FloatArray, FloatArray, float]:
    """Generalised least squares on whitened columns, the values y first and then the design X.

    With the prior precisions Λ, the coefficients β = C·Xᵀy have the covariance C = (XᵀX + Λ)⁻¹ (Henderson, 1975).
    Returns β, C, the residuals r = y − Xβ, and their share of the log-likelihood, −½·(rᵀr + βᵀΛβ). If ``restricted``,
    that share also has ½·log det C, which integrates the coefficients out (Patterson and Thompson, 1971).
    """
    values = whitened[:, 0]
    design = whitened[:, 1:]
    if precisions is None:
        precisions = np.zeros(design.shape[1])
    gram = product(design.T, design) + np.diag(precisions)
    covariance = np.linalg.inv(gram)
    coefficients = covariance @ (design.T @ values)
    residuals = values - design @ coefficients
    misfit = residuals @ residuals + precisions @ coefficients**2
    if restricted:
        misfit += np.linalg.slogdet(gram)[1]
    return coefficients, covariance, residuals, float(-0.5 * misfit)
