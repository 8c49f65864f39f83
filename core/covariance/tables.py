"""A correlation function as a piecewise polynomial of the squared distance.

The leading bits of a float are a piecewise linear logarithm. They index the table directly, which puts knots densely
near zero, where the correlation has its cusp, and needs neither a square root nor a logarithm.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray
from ..families import FAMILIES, MATERN, Family
from ..matern import Covariance
from ..runtime.blas import product
from ..runtime.threads import slices

_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_HIGHEST_OCTAVE = 13
_LINEAR_BITS = 10
#: Largest error of :class:`LinearTable`.
LINEAR_ERROR = 7e-8
_SHORT_BITS = 9
#: An error for each correlation in 32 bits that allows for :class:`ShortTable` and for rounding in its products.
SHORT_ERROR = 2.5e-6
#: Its slopes must fit into 32 bits.
_LOWEST_SHORT_OCTAVE = -100
_STEP_BITS = 14
#: Numbers that are looked up at once, so that all the steps find them in the processor's cache.
_BLOCK = 70_000


def _knots(lowest: int, bits: int) -> tuple[int, FloatArray]:
    """Leading bits of the first knot, and the knots."""
    codes = np.arange(
        (lowest + _EXPONENT_BIAS) << bits, ((_HIGHEST_OCTAVE + _EXPONENT_BIAS) << bits) + 1, dtype=np.int64
    )
    return int(codes[0]), (codes << (_MANTISSA_BITS - bits)).view(np.float64)


def _cubics(knots: FloatArray, at_knots: FloatArray, at_zero: float) -> FloatArray:
    """Cubic coefficients (4, pieces) in the offset from each knot, as a fraction of the piece's width.

    They have the values and the slopes (2, knots) that are given.
    """
    value, slope = at_knots
    width = np.diff(knots)
    rise = np.diff(value)
    left = slope[:-1] * width
    right = slope[1:] * width
    coefficients = np.array([value[:-1], left, 3 * rise - 2 * left - right, left + right - 2 * rise])
    coefficients[:, 0] = (at_zero, 0, 0, 0)
    coefficients[:, -1] = 0
    # A correlation that has reached zero may have done so at an angle.
    coefficients[:, 1:][:, (value[1:-1] == 0) & (value[2:] == 0)] = 0
    return coefficients


def _pieces(squared: FloatArray, bits: int, first: int) -> IntArray:
    piece = squared.view(np.int64) >> (_MANTISSA_BITS - bits)
    piece -= first
    return piece


def _in_blocks(fill: Callable[[FloatArray, FloatArray], object], squared: FloatArray, kind: type) -> FloatArray:
    """The results that ``fill`` writes for one block of the squared distances after another."""
    flat = squared.reshape(-1)
    result: FloatArray = np.empty(len(flat), dtype=kind)
    for part in slices(len(flat), _BLOCK):
        fill(flat[part], result[part])
    return result.reshape(squared.shape)


def _horner(coefficients: FloatArray, piece: IntArray, offset: FloatArray, out: FloatArray | None = None) -> FloatArray:
    result = coefficients[-1].take(piece, mode="clip", out=out)
    term = np.empty_like(result)
    for row in coefficients[-2::-1]:
        result *= offset
        result += row.take(piece, mode="clip", out=term)
    return result


class CubicTable:
    """Correlation to within 1e-9, accurate enough for the matrices that are factorised."""

    def __init__(self, smoothness: float, family: Family = MATERN) -> None:
        self.smoothness = smoothness
        self._family = family
        self.lowest = lowest = family.lowest_octave(smoothness)
        own_smoothness = family.kappa(smoothness) or family.like_smoothness
        #: Whether a field has no slope, so that its map has a point at each site.
        self.is_rough = own_smoothness < 1
        # Smooth fields give nearly singular matrices, which need the finer table to stay positive definite.
        self._bits = 6 if own_smoothness < 1.5 else 8
        self._first, self._knots = _knots(lowest, self._bits)
        self.coefficients = _cubics(self._knots, self._at_knots(smoothness), 1.0)

    def _at_knots(self, smoothness: float) -> FloatArray:
        """The correlation and its slope, (2, knots)."""
        by_octave = np.append(self._knots[:-1], 2 * self._knots[-1 - 2**self._bits : -1]).reshape(-1, 2**self._bits)
        return np.reshape(self._family.with_slope(by_octave, smoothness), (2, -1))[:, : len(self._knots)]

    def _locate(self, squared: FloatArray) -> tuple[IntArray, FloatArray]:
        shift = _MANTISSA_BITS - self._bits
        offset = (squared.view(np.int64) & ((1 << shift) - 1)).astype(np.float64)
        offset *= 2.0**-shift
        return _pieces(squared, self._bits, self._first), offset

    def __call__(self, squared: FloatArray) -> FloatArray:
        """Correlation at squared distances in units of the range. Negative ones, from rounding, count as zero."""
        return _in_blocks(lambda own, out: _horner(self.coefficients, *self._locate(own), out), squared, np.float64)

    @cached_property
    def linear(self) -> LinearTable:
        """A faster table."""
        return LinearTable(self)

    @cached_property
    def short(self) -> ShortTable:
        """The table in 32 bits."""
        return ShortTable(self)

    @cached_property
    def step_error(self) -> float:
        """The sd of the stepped table's error, in the octave where it is largest."""
        rises = self.coefficients[1].reshape(-1, 2**self._bits) * 2.0 ** (self._bits - _STEP_BITS)
        return math.sqrt(float((rises**2).mean(axis=1).max()) / 12)

    def sampled(self, lowest: int, bits: int, where: float, kind: type = np.float64) -> FloatArray:
        """Its values in the narrower pieces of so many ``bits``, from the ``lowest`` octave.

        Each is taken at the share ``where`` of its piece's width.
        """
        parts = 2 ** (bits - self._bits)
        powers = ((np.arange(parts) + where) / parts) ** np.arange(4)[:, None]
        values = product(self.coefficients[:, (lowest - self.lowest) << self._bits :].T, powers, kind).ravel()
        values[0] = 1
        return values

    @cached_property
    def _per_width(self) -> FloatArray:
        return 1 / np.diff(self._knots)

    @cached_property
    def _by_smoothness(self) -> FloatArray:
        step = 1e-4
        above, below = (self._at_knots(self.smoothness * math.exp(sign * step)) for sign in (1, -1))
        return _cubics(self._knots, (above - below) / (2 * step), 0.0)

    def with_derivatives(self, squared: FloatArray, count: int) -> list[FloatArray]:
        """The correlation, and so many of its derivatives: by the squared distance, and by the log smoothness."""
        piece, offset = self._locate(squared)
        if count == 0:
            return [_horner(self.coefficients, piece, offset)]
        # Horner's rule gives the slope along with the value, from the same coefficients.
        slope = self.coefficients[3].take(piece, mode="clip")
        slope *= offset
        term = self.coefficients[2].take(piece, mode="clip")
        value = slope + term
        slope += value
        slope *= offset
        value *= offset
        value += self.coefficients[1].take(piece, mode="clip", out=term)
        slope += value
        slope *= self._per_width.take(piece, mode="clip", out=term)
        value *= offset
        value += self.coefficients[0].take(piece, mode="clip", out=term)
        if count == 1:
            return [value, slope]
        return [value, slope, _horner(self._by_smoothness, piece, offset)]


@lru_cache(maxsize=6)
def cubic_table(smoothness: float, family: Family) -> CubicTable:
    """The table of this smoothness. The steps of a fit often share one."""
    return CubicTable(smoothness, family)


def tabled_variogram(covariance: Covariance) -> Callable[[FloatArray], FloatArray]:
    """Its variogram, for distances so many that the Bessel function would be slow."""
    table = cubic_table(covariance.smoothness, FAMILIES[covariance.family])
    return lambda distances: covariance.nugget + covariance.variance * (1 - table((distances / covariance.range) ** 2))


class LinearTable:
    """Correlation to within :data:`LINEAR_ERROR`, in half the time of the cubic table that it is made from."""

    _bits = _LINEAR_BITS
    _kind: type = np.float64
    _lowest: float = -math.inf

    def __init__(self, cubic: CubicTable) -> None:
        lowest = int(max(cubic.lowest, self._lowest))
        self._first, knots = _knots(lowest, self._bits)
        value = np.append(cubic.sampled(lowest, self._bits, 0.0), 0.0)
        slope = np.diff(value) / np.diff(knots)
        slope[[0, -1]] = 0
        self._coefficients: FloatArray = np.array([value[:-1] - slope * knots[:-1], slope], dtype=self._kind)

    def __call__(self, squared: FloatArray) -> FloatArray:
        """Correlation at squared distances in units of the range."""

        def fill(own: FloatArray, out: FloatArray) -> None:
            _horner(self._coefficients, _pieces(own, self._bits, self._first), own.astype(out.dtype, copy=False), out)

        return _in_blocks(fill, squared, self._kind)


class ShortTable(LinearTable):
    """Correlation in 32 bits, to within 3e-7. It is small enough to stay in the processor's cache."""

    _bits = _SHORT_BITS
    _kind = np.float32
    _lowest = _LOWEST_SHORT_OCTAVE


class SteppedTable:
    """Correlation in 32 bits, from steps so narrow that each has one value. It is the quickest table."""

    def __init__(self, cubic: CubicTable) -> None:
        # The cubic table reaches down to where thirteen digits are those of one. These numbers have only seven.
        lowest = max(cubic.lowest // 2, _LOWEST_SHORT_OCTAVE)
        self._first = (lowest + _EXPONENT_BIAS) << _STEP_BITS
        self._values = cubic.sampled(lowest, _STEP_BITS, 0.5, np.float32)

    def __call__(self, squared: FloatArray) -> FloatArray:
        """Correlation at squared distances in units of the range."""
        return self._values.take(_pieces(squared, _STEP_BITS, self._first), mode="clip")


@lru_cache(maxsize=6)
def stepped_table(cubic: CubicTable) -> SteppedTable:
    """It takes megabytes, so only the latest few are kept, however many models there are."""
    return SteppedTable(cubic)
