"""The monotone transform between the values and the hidden Gaussian field, and what comes back through it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from ..monitor import counted, figure
from ..runtime.threads import slices

TRANSFORMS = ("none", "log", "sqrt", "boxcox", "auto")
#: What "auto" becomes for data of two values: the higher one wherever the hidden field is above zero.
BINARY = "binary"
#: A negative power would give the back-transformed values no finite mean.
POWER_LIMITS = (0.0, 2.0)
#: Gauss-Legendre rules with their reach in sds: for a curve with straight tails, and for one that goes on rising.
_LIGHT_RULE, _HEAVY_RULE = (*leggauss(32), -6.0, 6.5), (*leggauss(64), -8.0, 11.0)
_HERMITE_TERMS = 24
_TAIL_TURN = 0.1
_AT_ONCE = 2000


@dataclass(frozen=True)
class Bend:
    """The automatic transform's curve: a power of the distance from ``origin``, with a slope of one at ``pivot``.

    Below ``low`` and above ``high`` it leaves the data, and goes on straight. On the side of the long tail, an excess e
    beyond the data counts as e + (1/k − 1)·e² / (ℓ + e), where ℓ is a tenth of the way from the pivot. So a value
    there rises only the share k, the ``tail``, as fast with the hidden field, and the curve has no corner.
    """

    origin: float
    pivot: float
    low: float
    high: float
    tail: float = 1.0

    def relative(self, values: FloatArray) -> FloatArray:
        """The distance from the origin over the pivot's, for values that are held between the ends."""
        return (np.clip(values, self.low, self.high) - self.origin) / (self.pivot - self.origin)

    def _tail(self, power: float) -> tuple[float, float]:
        """The sign of an excess in the long tail, and ℓ."""
        side, end = (1.0, self.high) if power < 1 else (-1.0, self.low)
        return side, _TAIL_TURN * (abs(end - self.pivot) or self.high - self.low)

    def slope(self, values: FloatArray, power: float) -> FloatArray:
        """The derivative of :meth:`forward`."""
        side, turn = self._tail(power)
        excess = np.maximum(side * (values - np.clip(values, self.low, self.high)), 0)
        steepening = 1 + (1 / self.tail - 1) * (1 - (turn / (turn + excess)) ** 2)
        return self.relative(values) ** (power - 1) * steepening

    def forward(self, values: FloatArray, power: float) -> FloatArray:
        """Data units to the normal scale."""
        logs = np.log(self.relative(values))
        beyond = values - np.clip(values, self.low, self.high)
        if self.tail < 1:
            side, turn = self._tail(power)
            excess = np.maximum(side * beyond, 0)
            beyond = beyond + side * (1 / self.tail - 1) * excess * (1 - turn / (turn + excess))
        bent = np.expm1(power * logs) / power if power else logs
        return self.pivot + (self.pivot - self.origin) * bent + beyond * np.exp((power - 1) * logs)

    def under_each(self, powers: FloatArray, values: FloatArray, measured: IntArray) -> tuple[FloatArray, FloatArray]:
        """Values between the ends (n, k) under each power, but for a constant; and the sum of the log slopes at the
        ``measured``. There the curve is a plain power, so all powers share the logarithms."""
        logs = np.log(self.relative(values))
        bent = np.column_stack([np.exp(power * logs) / power if power else logs for power in powers])
        return (self.pivot - self.origin) * bent, (powers - 1) * logs[measured].sum()

    def inverse(self, normal: FloatArray, power: float) -> FloatArray:
        """The normal scale to data units."""
        ends = np.array([self.low, self.high])
        unit = self.pivot - self.origin
        inner = np.clip(normal, *self.forward(ends, power))
        slopes = self.slope(ends, power)
        bent = (inner - self.pivot) / unit
        beyond = normal - inner
        relative = np.maximum(1 + power * bent, 0) ** (1 / power) if power else np.exp(bent)
        beyond /= np.where(beyond < 0, *slopes)
        if self.tail < 1:
            side, turn = self._tail(power)
            in_tail = side * beyond > 0
            counted_as = side * beyond[in_tail]
            # The positive root of e²/k + (ℓ − t)·e − ℓ·t = 0, for an excess that counts as t.
            root = np.sqrt((counted_as - turn) ** 2 + 4 * turn * counted_as / self.tail)
            beyond[in_tail] = side * self.tail / 2 * (counted_as - turn + root)
        return self.origin + unit * relative + beyond


@dataclass(frozen=True)
class Transform:
    """A curve, whose values are held between ``lower`` and ``upper``. All of the field beyond a bound lands on it.

    The curve is ``log(z)``, ``sqrt(z)``, the Box-Cox family ``z**power / power`` without its constant, a ``bend``, or
    straight. Under a positive power, normal values below zero come back as zero.
    """

    name: str = "none"
    power: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    bend: Bend | None = None
    #: The limits (2, m) at each of some places, where a floor or a ceiling narrows them. Values then are (m, ...).
    local: FloatArray | None = field(default=None, compare=False)

    def check_local_bounds(self) -> None:
        """Refuse a floor or a ceiling, if this transform cannot have one."""
        if self.name == BINARY:
            raise InputError("A floor or a ceiling cannot be used with data of two values; leave them out.")

    def between(self, bounds: FloatArray) -> Transform:
        """The same at places with this floor and ceiling (m, 2)."""
        self.check_local_bounds()
        return replace(self, local=bounds.T.clip(*self.limits))

    def take(self, rows: IntArray | slice) -> Transform:
        """The same at some of its places."""
        return self if self.local is None else replace(self, local=self.local[:, rows])

    @property
    def _limits(self) -> FloatArray:
        """(2, m), or (2, 1) if they are the same everywhere."""
        return np.array(self.limits)[:, None] if self.local is None else self.local.clip(*self.limits)

    @property
    def exponent(self) -> float:
        """The power of the values, with 0 for the logarithm."""
        return {"log": 0.0, "sqrt": 0.5}.get(self.name, 1.0 if self.power is None else self.power)

    @property
    def is_power(self) -> bool:
        """Whether it is a power of the values themselves, or their logarithm."""
        return self.name in ("log", "sqrt", "boxcox")

    @property
    def is_identity(self) -> bool:
        """Whether the values are the normal ones."""
        return not (self.is_power or self.bend or self.name == BINARY) and not self._is_bounded

    @property
    def _is_bounded(self) -> bool:
        return math.isfinite(self.lower) or math.isfinite(self.upper) or self.local is not None

    @property
    def _floor(self) -> float:
        return max(self.lower, 0.0) if self.is_power else self.lower

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest value that can come back."""
        return self._floor, self.upper

    @property
    def _factor(self) -> float:
        return 1 / self.exponent if self.name == "boxcox" else 1.0

    def check(self, values: FloatArray) -> None:
        """Refuse values that the curve cannot take, naming a transform that can."""
        if not self.is_power:
            return
        negative = int((values < 0).sum())
        zero = int((values == 0).sum())
        takes_zero = self.name == "sqrt" or bool(self.power)
        refused = negative if takes_zero else negative + zero
        if refused:
            kind = "negative" if takes_zero else "zero or negative"
            other = "no transform ('none')" if negative else "the square root ('sqrt'), which allows zeros"
            raise InputError(
                f"The {self.name} transform cannot take the {counted(refused, kind + ' value')}; "
                f"use the automatic one ('auto'), or {other}."
            )

    def sides(self, values: FloatArray) -> IntArray:
        """-1 for a value on the lower bound, 1 on the upper, and else 0."""
        return (values >= self.upper).astype(np.int64) - (values <= self.lower)

    def forward(self, values: FloatArray) -> FloatArray:
        """The curve, from data units to the normal scale. Values below its domain give minus infinity."""
        if self.bend:
            return self.bend.forward(values, self.exponent)
        if not self.is_power:
            return np.zeros_like(values) if self.name == BINARY else values
        with np.errstate(divide="ignore"):
            positive = np.maximum(values, 0.0)
            result = np.log(positive) if self.exponent == 0 else positive**self.exponent * self._factor
        return np.where(values < 0, -np.inf, result)

    def level(self, threshold: float) -> float:
        """Where the hidden field must be for the value to exceed the threshold."""
        if not self.lower <= threshold < self.upper:
            return math.copysign(math.inf, threshold - self.lower)
        return float(self.forward(np.array([threshold], dtype=float))[0])

    def levels(self, threshold: float) -> FloatArray | float:
        """The same at each place."""
        if self.local is None:
            return self.level(threshold)
        floor, ceiling = self.local
        return np.where(threshold < floor, -np.inf, np.where(threshold >= ceiling, np.inf, self.level(threshold)))

    def inverse(self, normal: FloatArray) -> FloatArray:
        """The normal scale to data units."""
        if self.name == BINARY:
            return np.where(np.isnan(normal), np.nan, np.where(normal > 0, self.upper, self.lower))
        if self.bend:
            normal = self.bend.inverse(normal, self.exponent)
        elif self.is_power and self.exponent == 0:
            normal = np.exp(np.minimum(normal, 300))
        elif self.is_power:
            normal = (np.maximum(normal, 0) / self._factor) ** (1 / self.exponent)
        if self.local is not None:
            return np.clip(normal.T, *self._limits).T
        return np.clip(normal, self.lower, self.upper) if self._is_bounded else normal

    def log_slope(self, values: FloatArray) -> FloatArray:
        """Logarithm of the derivative of :meth:`forward`; for a power, at positive values."""
        if self.bend:
            return np.log(self.bend.slope(values, self.exponent))
        if not self.is_power:
            return np.zeros_like(values)
        return (self.exponent - 1) * np.log(values) + (math.log(0.5) if self.name == "sqrt" else 0.0)

    def normal_errors(self, values: FloatArray, errors: FloatArray) -> FloatArray:
        """Measurement errors on the normal scale: the curve's rise over one sd above each value, tail aside."""
        if not errors.any():
            return errors
        plain = replace(self, bend=replace(self.bend, tail=1.0)) if self.bend else self
        return plain.forward(values + errors) - plain.forward(values)

    def _ends(self, mean: FloatArray, sd: FloatArray) -> FloatArray:
        """How many sds (2, m) above the mean the values reach their floor and their ceiling."""
        ends = self._limits
        ends[np.isfinite(ends)] = self.forward(ends[np.isfinite(ends)])
        return np.clip((ends - mean) / np.maximum(sd, 1e-100), -40, 40)

    def _quadrature(self, mean: FloatArray, sd: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Standard normal nodes between the ends, their weights, and the back-transformed values there."""
        nodes, weights, least, most = _HEAVY_RULE if self.is_power else _LIGHT_RULE
        low, high = np.clip(self._ends(mean, sd), least, most)[..., None]
        nodes = low + (high - low) / 2 * (nodes + 1)
        weights = (high - low) / 2 * weights * np.exp(-0.5 * nodes**2) / math.sqrt(2 * math.pi)
        return nodes, weights, self.inverse(mean[:, None] + sd[:, None] * nodes)

    def moments(self, mean: FloatArray, sd: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Mean and sd, in data units, of normal variables with this mean and sd."""
        if self.is_identity:
            return mean, sd
        if self.is_power and self.exponent == 0 and self.lower <= 0 and self.upper == math.inf and self.local is None:
            expected = self.inverse(mean + sd**2 / 2)
            return expected, expected * np.sqrt(np.expm1(np.minimum(sd**2, 300)))
        expected = self.inverse(mean).copy()
        variance = np.empty_like(mean)
        finite = np.isfinite(self._limits).any(axis=1)
        for part in slices(len(mean), _AT_ONCE):
            own = self.take(part)
            _, weights, values = own._quadrature(mean[part], sd[part])
            on_bounds = ndtr(own._ends(mean[part], sd[part]).T * (1, -1))[:, finite]
            bounds = np.nan_to_num(own._limits.T[:, finite], posinf=0, neginf=0)
            weights = np.hstack([weights, on_bounds])
            values = np.hstack([values, np.broadcast_to(bounds, on_bounds.shape)]) - expected[part, None]
            # Sums about the median lose no digits where the values vary little for their size.
            shift = np.einsum("ij,ij->i", weights, values)
            variance[part] = np.einsum("ij,ij->i", weights, (values - shift[:, None]) ** 2)
            expected[part] += shift
        return np.clip(expected, *self._limits), np.sqrt(variance)

    def hermite(self, mean: FloatArray, sd: FloatArray) -> FloatArray:
        """Coefficients a (terms, m) such that back-transformed values i and j covary by Σₖ a[k, i]·a[k, j]·r^(k+1),
        where r is their correlation on the normal scale."""
        if self.is_identity:
            return sd[None]
        nodes, weights, values = self._quadrature(mean, sd)
        median = self.inverse(mean)[:, None]
        ends = self._ends(mean, sd).T
        # A normal tail's integral of one Hermite polynomial is the density at its end times the one before.
        steps = np.nan_to_num((self._limits.T - median) * (-1, 1), posinf=0)
        steps *= np.exp(-0.5 * ends**2) / math.sqrt(2 * math.pi)
        inner = weights * (values - median)
        nodes = np.hstack([nodes, ends])
        before = np.ones_like(nodes)
        current = nodes
        rows = []
        for order in range(1, _HERMITE_TERMS + 1):
            rows.append((inner * current[:, :-2]).sum(axis=1) + (steps * before[:, -2:]).sum(axis=1) / math.sqrt(order))
            before, current = current, (nodes * current - math.sqrt(order) * before) / math.sqrt(order + 1)
        coefficients = np.array(rows)
        energy = (coefficients**2).sum(axis=1)
        return coefficients[: 1 + int(np.flatnonzero(energy >= 1e-7 * energy.max())[-1])]

    @property
    def unit(self) -> float:
        """The rise of :meth:`forward` for each unit of the :attr:`formula`. A bend keeps the units of the data."""
        return (self.bend.pivot - self.bend.origin) ** (1 - self.exponent) if self.bend else 1.0

    def by_formula(self, values: FloatArray) -> FloatArray:
        """The values on the scale of the :attr:`formula`."""
        if self.bend is None:
            return self.forward(values)
        distance = self.bend.pivot - self.bend.origin
        at_pivot = distance**self.exponent / self.exponent if self.exponent else math.log(distance)
        return at_pivot + (self.forward(values) - self.bend.pivot) / self.unit

    @property
    def formula(self) -> str:
        """The curve of the value z, within the range of the data."""
        if not (self.bend or self.is_power):
            return "z"
        if self.name == "sqrt":
            return "√z"
        origin = self.bend.origin if self.bend else 0.0
        base = f"(z {'−' if origin > 0 else '+'} {figure(abs(origin), 4)})" if origin else "z"
        if self.exponent == 0:
            return f"ln{base}" if origin else "ln(z)"
        return f"{base}^{self.exponent:.3g} / {self.exponent:.3g}"

    @property
    def sentence(self) -> str:
        """What it is, in plain words."""
        if self.name == BINARY:
            return f"The values are all {self.lower:g} or {self.upper:g}, so the map is the chance of {self.upper:g}."
        curve = {"log": "their logarithm", "sqrt": "their square root"}.get(self.name, "they are")
        if self.name == "boxcox":
            curve = f"their Box-Cox transform of power {self.exponent:g}"
        elif self.bend:
            curve = f"their power {self.exponent:.2g}" if self.exponent else "their logarithm"
            if origin := self.bend.origin:
                curve += f" after {'subtracting' if origin > 0 else 'adding'} {figure(abs(origin))}"
            curve += ", which evens out their skew"
        elif self.name == "auto":
            curve += ", since no curve predicts clearly better"
        held = [
            f"{word} {bound:g}"
            for word, bound in (("below", self.lower), ("above", self.upper))
            if math.isfinite(bound)
        ]
        return f"The values are kriged as {curve}." + (f" No result goes {' or '.join(held)}." if held else "")
