"""Transforms that make skewed values more nearly normal, and the moments of what comes back through them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Optional

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr

from ..arrays import FloatArray
from ..errors import InputError
from ..monitor import counted
from ..runtime.threads import slices

TRANSFORMS = ("none", "log", "sqrt", "boxcox")
#: A negative power would give the back-transformed values no finite mean.
POWER_LIMITS = (0.0, 2.0)
_NODES, _WEIGHTS = leggauss(64)
_HERMITE_TERMS = 24


@dataclass(frozen=True)
class Transform:
    """``log(z)``, ``sqrt(z)``, or the Box-Cox family ``z**power / power``, whose constant shift is left out.

    Under a positive power, normal values below zero come back as zero.
    """

    name: str = "none"
    power: Optional[float] = None

    @property
    def exponent(self) -> float:
        """The power of the values, with 0 for the logarithm."""
        return {"none": 1.0, "log": 0.0, "sqrt": 0.5}.get(self.name, self.power or 0.0)

    @property
    def _factor(self) -> float:
        return 1 / self.exponent if self.name == "boxcox" else 1.0

    def check(self, values: FloatArray) -> None:
        """Refuse values that the transform cannot take, naming one that can."""
        if self.name == "none":
            return
        negative, zero = int((values < 0).sum()), int((values == 0).sum())
        refused = negative + zero * (self.exponent == 0)
        if refused:
            kind = "zero or negative" if self.exponent == 0 else "negative"
            advice = (
                "use no transform ('none')"
                if negative
                else "use the square root transform ('sqrt'), which allows zeros"
            )
            raise InputError(
                f"The {self.name} transform cannot take the {counted(refused, kind + ' value')}; {advice}."
            )

    def forward(self, values: FloatArray) -> FloatArray:
        """Data units to the normal scale. Values below the transform's domain give minus infinity."""
        if self.name == "none":
            return values
        with np.errstate(divide="ignore"):
            positive = np.maximum(values, 0.0)
            result = np.log(positive) if self.exponent == 0 else positive**self.exponent * self._factor
        return np.where(values < 0, -np.inf, result)

    def inverse(self, normal: FloatArray) -> FloatArray:
        """The normal scale to data units."""
        if self.name == "none":
            return normal
        if self.exponent == 0:
            return np.exp(np.minimum(normal, 300))
        return (np.maximum(normal, 0) / self._factor) ** (1 / self.exponent)

    def log_slope(self, values: FloatArray) -> FloatArray:
        """Logarithm of the derivative of :meth:`forward` at positive values."""
        if self.name == "none":
            return np.zeros_like(values)
        return (self.exponent - 1) * np.log(values) + (math.log(0.5) if self.name == "sqrt" else 0.0)

    def _quadrature(self, mean: FloatArray, sd: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Standard normal nodes above the kink at zero, their weights, and the back-transformed values there."""
        low = np.clip(-mean / np.maximum(sd, 1e-300), -8, 10) if self.exponent else np.full(len(mean), -8.0)
        half = (11 - low[:, None]) / 2
        nodes = low[:, None] + half * (_NODES + 1)
        weights = half * _WEIGHTS * np.exp(-0.5 * nodes**2) / math.sqrt(2 * math.pi)
        return nodes, weights, self.inverse(mean[:, None] + sd[:, None] * nodes)

    def moments(self, mean: FloatArray, sd: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Mean and sd, in data units, of normal variables with this mean and sd."""
        if self.name == "none":
            return mean, sd
        if self.exponent == 0:
            expected = self.inverse(mean + sd**2 / 2)
            return expected, expected * np.sqrt(np.expm1(np.minimum(sd**2, 300)))
        expected, variance = np.empty_like(mean), np.empty_like(mean)
        for part in slices(len(mean), 2000):
            _, weights, values = self._quadrature(mean[part], sd[part])
            expected[part] = (weights * values).sum(axis=1)
            at_zero = ndtr(-mean[part] / np.maximum(sd[part], 1e-300))
            variance[part] = (weights * (values - expected[part, None]) ** 2).sum(axis=1) + at_zero * expected[
                part
            ] ** 2
        return expected, np.sqrt(variance)

    def hermite(self, mean: FloatArray, sd: FloatArray) -> FloatArray:
        """Coefficients a (terms, m) such that back-transformed values i and j covary by Σₖ a[k, i]·a[k, j]·r^(k+1),
        where r is their correlation on the normal scale."""
        if self.name == "none":
            return sd[None]
        nodes, weights, values = self._quadrature(mean, sd)
        before, current, rows = np.ones_like(nodes), nodes, []
        for order in range(1, _HERMITE_TERMS + 1):
            rows.append((weights * values * current).sum(axis=1))
            before, current = current, (nodes * current - math.sqrt(order) * before) / math.sqrt(order + 1)
        coefficients = np.array(rows)
        energy = (coefficients**2).sum(axis=1)
        return coefficients[: 1 + int(np.flatnonzero(energy >= 1e-7 * energy.max())[-1])]
