"""Distances and correlations under local kernels, after Paciorek and Schervish (2006).

Each place has a matrix K, held as (xx, xy, yy), whose ellipse is the reach of correlation there. Two places a step d
apart have the squared distance dᵀ·M⁻¹·d, where M is the mean of their matrices, and their correlation is multiplied
by the overlap (|K₁|·|K₂|)^¼ / |M|^½. That gives a valid covariance however the kernels vary.
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, Points
from ..runtime.blas import product

#: Below this share of their largest term, the products' sums have lost too many digits.
_UNRELIABLE = 1e-7


def stretch_matrix(parameters: FloatArray) -> FloatArray:
    """The symmetric matrix of determinant one whose logarithm is [[a, b], [b, −a]] / 2."""
    a, b = parameters
    half = np.hypot(a, b) / 2
    return np.cosh(half) * np.eye(2) + (np.sinh(half) / (2 * half) if half else 0.5) * np.array([[a, b], [b, -a]])


def kernel_matrices(logs: FloatArray) -> FloatArray:
    """Kernels (m, 3) from rows (log size, a, b): the squared size times the exponential of −[[a, b], [b, −a]]."""
    size, a, b = logs.T
    log_ratio = np.maximum(np.hypot(a, b), 1e-12)
    even = np.cosh(log_ratio)
    odd = np.sinh(log_ratio) / log_ratio
    return np.exp(2 * size)[:, None] * np.column_stack([even - odd * a, -odd * b, even + odd * a])


def in_kernel_units(points: Points, kernel: FloatArray) -> Points:
    """Points (..., m, 2) in units of one kernel (..., 1, 3)."""
    x, y = np.moveaxis(points, -1, 0)
    xx, xy, yy = np.moveaxis(kernel, -1, 0)
    return np.stack([x * xx**-0.5, (y - xy / xx * x) * (yy - xy * xy / xx) ** -0.5], axis=-1)


def _determinants(xx: FloatArray, xy: FloatArray, yy: FloatArray) -> FloatArray:
    return xx * yy - xy * xy


def kernel_pairs(steps: FloatArray, first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Squared distances and overlaps, from steps (2, ...) between places with these kernels (3, ...)."""
    x, y = steps
    xx, xy, yy = first + second
    determinant = _determinants(xx, xy, yy)
    squared = 2 * (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
    return squared, 2 * np.sqrt(np.sqrt(_determinants(*first) * _determinants(*second)) / determinant)


class KernelDistances:
    """:func:`kernel_pairs` from any places to fixed ones. Its numerator and determinant are each a matrix product."""

    def __init__(self, points: Points, kernels: FloatArray) -> None:
        self._points = points
        self._kernels = kernels
        self._centre = points[..., :1, :]
        by_numerator, by_determinant = self._features(points, kernels)
        self._by_numerator = np.stack([*by_numerator[6:], *by_numerator[:6]], axis=-2)
        self._by_determinant = np.stack([*by_determinant[::-1]], axis=-2)
        self._by_determinant[..., 2, :] *= -2
        self._unreliable = _UNRELIABLE * float((by_numerator[0] * by_numerator[6]).max())

    def _features(self, points: Points, kernels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Rows that pair with the same in another order. Each place's are divided by 2·√|K|."""
        x, y = np.moveaxis(points - self._centre, -1, 0)
        xx, xy, yy = np.moveaxis(kernels, -1, 0).copy()
        by_x = yy * x - xy * y
        by_y = xx * y - xy * x
        one = np.ones(x.shape)
        determinant = _determinants(xx, xy, yy)
        scale = 0.5 / np.sqrt(determinant)
        # The first six are the coefficients of the place's own quadratic form, and the others their monomials.
        numerator = np.array(
            [by_x * x + by_y * y, by_x, by_y, yy, xy, xx, 2 * one, -4 * x, -4 * y, 2 * x * x, -4 * x * y, 2 * y * y]
        )
        return numerator * scale, np.array([determinant, xx, xy, yy, one]) * scale

    def __call__(self, points: Points, kernels: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Squared distances (..., m, fixed), and the inverses of the squared overlaps."""
        by_numerator, by_determinant = self._features(points, kernels)
        squared = product(np.moveaxis(by_numerator, 0, -1), self._by_numerator)
        spread = product(np.moveaxis(by_determinant, 0, -1), self._by_determinant)
        close = np.flatnonzero(squared < self._unreliable) if squared.min(initial=np.inf) < self._unreliable else None
        squared /= spread
        if close is not None:
            *stack, row, column = np.unravel_index(close, squared.shape)
            own = (*stack, row)
            fixed = (*stack, column)
            steps = (points[own] - self._points[fixed]).T
            squared.ravel()[close] = kernel_pairs(steps, kernels[own].T, self._kernels[fixed].T)[0]
        return squared, spread
