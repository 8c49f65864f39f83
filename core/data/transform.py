"""The monotone transform between the values and the hidden Gaussian field."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from ..monitor import counted, figure

TRANSFORMS = ("none", "log", "sqrt", "boxcox", "auto")
#: What "auto" becomes for data of two values: the higher one wherever the hidden field is above zero.
BINARY = "binary"
#: A negative power would give the back-transformed values no finite mean.
POWER_LIMITS = (0.0, 2.0)


@dataclass(frozen=True)
class Bend:
    """The automatic transform's curve: a power of the distance from ``origin``, with a slope of one at ``pivot``.

    Below ``low`` and above ``high`` it leaves the data, and goes on straight.
    """

    origin: float
    pivot: float
    low: float
    high: float

    def relative(self, values: FloatArray) -> FloatArray:
        """The distance from the origin over the pivot's, for values that are held between the ends."""
        return (np.clip(values, self.low, self.high) - self.origin) / (self.pivot - self.origin)

    def slope(self, values: FloatArray, power: float) -> FloatArray:
        """The derivative of :meth:`forward`."""
        return self.relative(values) ** (power - 1)

    def forward(self, values: FloatArray, power: float) -> FloatArray:
        """Data units to the normal scale."""
        logs = np.log(self.relative(values))
        beyond = values - np.clip(values, self.low, self.high)
        bent = np.expm1(power * logs) / power if power else logs
        return self.pivot + (self.pivot - self.origin) * bent + beyond * np.exp((power - 1) * logs)

    def under_each(self, powers: FloatArray, values: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Values between the ends (n, k) under each power, but for a constant; and the sum of the log slopes, times
        the ``counts``. There the curve is a plain power, so all powers share the logarithms."""
        logs = np.log(self.relative(values))
        bent = np.column_stack([np.exp(power * logs) / power if power else logs for power in powers])
        return (self.pivot - self.origin) * bent, (powers - 1) * (logs @ counts)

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
        return self.origin + unit * relative + beyond


@dataclass(frozen=True)
class Tail:
    """Flattens a curve beyond the value ``start``, where the data end. The sign of ``turn`` says on which side.

    Let e be an excess beyond the start, and ℓ the length ``turn``, both on the curve's scale. The excess counts as
    e + (1/k − 1)·e² / (ℓ + e). So the curve rises only the ``share`` k as fast with the hidden field, with no corner.
    """

    start: float
    turn: float
    share: float

    @property
    def sentence(self) -> str:
        """What the log and the report say of it, where the user chose the curve."""
        return (
            f"Above the highest value, {figure(self.start)}, the transform is flattened. Away from the points it would "
            "otherwise give means that no measurement supports."
        )


@dataclass(frozen=True)
class Transform:
    """A curve, whose values are held between ``lower`` and ``upper``. All of the field beyond a bound lands on it.

    The curve is ``log(z)``, ``sqrt(z)``, the Box-Cox family ``z**power / power`` without its constant, a ``bend``, or
    straight. Under a positive power, normal values below zero come back as zero. A ``tail`` flattens its far end.
    """

    name: str = "none"
    power: float | None = None
    lower: float = -math.inf
    upper: float = math.inf
    bend: Bend | None = None
    tail: Tail | None = None
    #: The limits (2, m) at each of some places, where a floor or a ceiling narrows them. Values then are (m, ...).
    local: FloatArray | None = field(default=None, compare=False)

    def check_local_bounds(self) -> None:
        """Refuse a floor or a ceiling, if this transform cannot have one."""
        if self.name == BINARY:
            raise InputError("A floor or a ceiling cannot be used with data of two values; leave them out.")

    def between(self, bounds: FloatArray) -> Transform:
        """The transform at places with this floor and ceiling (m, 2)."""
        self.check_local_bounds()
        return replace(self, local=bounds.T.clip(*self.limits))

    @property
    def everywhere(self) -> Transform:
        """The transform without a floor or a ceiling."""
        return replace(self, local=None)

    def take(self, rows: IntArray | slice) -> Transform:
        """The transform at some of its places."""
        return self if self.local is None else replace(self, local=self.local[:, rows])

    @property
    def local_limits(self) -> FloatArray:
        """The :attr:`limits` at each place: (2, m), or (2, 1) if they are the same everywhere."""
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
    def is_logarithm(self) -> bool:
        """Whether the values are exactly lognormal: no bound and no tail changes the logarithm."""
        is_free = self.lower <= 0 and self.upper == math.inf and self.local is None and self.tail is None
        return self.is_power and self.exponent == 0 and is_free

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
        """From data units to the normal scale. Values below the curve's domain give minus infinity."""
        curved = self._curved(values)
        if self.tail is None:
            return curved
        start, side, turn = self._tail_on_the_curve(self.tail)
        excess = np.maximum(side * (curved - start), 0)
        return curved + side * (1 / self.tail.share - 1) * excess * (1 - turn / (turn + excess))

    def _tail_on_the_curve(self, tail: Tail) -> tuple[float, float, float]:
        """Its start, the sign of an excess, and ℓ."""
        start = np.array([tail.start])
        turn = abs(tail.turn) * math.exp(self._log_slope_of_curve(start)[0])
        return float(self._curved(start)[0]), math.copysign(1, tail.turn), turn

    def _without_tail(self, normal: FloatArray, tail: Tail) -> FloatArray:
        """From the normal scale to the curve's."""
        start, side, turn = self._tail_on_the_curve(tail)
        curved = np.array(normal, dtype=float)
        in_tail = side * (curved - start) > 0
        counted_as = side * (curved[in_tail] - start)
        # The positive root of e²/k + (ℓ − t)·e − ℓ·t = 0, for an excess that counts as t.
        root = np.sqrt((counted_as - turn) ** 2 + 4 * turn * counted_as / tail.share)
        curved[in_tail] = start + side * tail.share / 2 * (counted_as - turn + root)
        return curved

    def _curved(self, values: FloatArray) -> FloatArray:
        if self.bend:
            return self.bend.forward(values, self.exponent)
        if not self.is_power:
            return np.zeros_like(values) if self.name == BINARY else values
        with np.errstate(divide="ignore"):
            positive = np.maximum(values, 0.0)
            result = np.log(positive) if self.exponent == 0 else positive**self.exponent * self._factor
        return np.where(values < 0, -np.inf, result)

    def levels(self, threshold: FloatArray | float) -> FloatArray:
        """Where the hidden field must be (m,), or (1,), for the value to exceed a threshold or one for each place."""
        floor, ceiling = self.local_limits
        levels = self.forward(np.clip(threshold, floor, ceiling))
        return np.where(threshold < floor, -np.inf, np.where(threshold >= ceiling, np.inf, levels))

    def inverse(self, normal: FloatArray) -> FloatArray:
        """The normal scale to data units."""
        if self.name == BINARY:
            return np.where(np.isnan(normal), np.nan, np.where(normal > 0, self.upper, self.lower))
        if self.tail:
            normal = self._without_tail(normal, self.tail)
        if self.bend:
            normal = self.bend.inverse(normal, self.exponent)
        elif self.is_power and self.exponent == 0:
            normal = np.exp(np.minimum(normal, 300))
        elif self.is_power:
            normal = (np.maximum(normal, 0) / self._factor) ** (1 / self.exponent)
        if self.local is not None:
            return np.clip(normal.T, *self.local_limits).T
        return np.clip(normal, self.lower, self.upper) if self._is_bounded else normal

    def log_slope(self, values: FloatArray) -> FloatArray:
        """Logarithm of the derivative of :meth:`forward`; for a power, at positive values."""
        slope = self._log_slope_of_curve(values)
        if self.tail is None:
            return slope
        start, side, turn = self._tail_on_the_curve(self.tail)
        excess = np.maximum(side * (self._curved(values) - start), 0)
        return slope + np.log1p((1 / self.tail.share - 1) * (1 - (turn / (turn + excess)) ** 2))

    def _log_slope_of_curve(self, values: FloatArray) -> FloatArray:
        if self.bend:
            return np.log(self.bend.slope(values, self.exponent))
        if not self.is_power:
            return np.zeros_like(values)
        return (self.exponent - 1) * np.log(values) + (math.log(0.5) if self.name == "sqrt" else 0.0)

    def normal_errors(self, values: FloatArray, errors: FloatArray) -> FloatArray:
        """Errors on the normal scale where it is straight, and else a first guess: its rise over one sd, tail aside."""
        if not errors.any():
            return errors
        return self._curved(values + errors) - self._curved(values)

    @property
    def ends(self) -> FloatArray:
        """Where on the normal scale the values reach their floor and their ceiling: (2, m), or (2, 1)."""
        ends = self.local_limits
        ends[np.isfinite(ends)] = self.forward(ends[np.isfinite(ends)])
        return ends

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
            curve += ", since no transform predicts clearly better"
        held = [
            f"{word} {bound:g}"
            for word, bound in (("below", self.lower), ("above", self.upper))
            if math.isfinite(bound)
        ]
        return f"The values are kriged as {curve}." + (f" No result goes {' or '.join(held)}." if held else "")
