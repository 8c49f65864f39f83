"""Choosing a transform from the data: its bounds, and the likeliest of its curves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..arrays import FloatArray, IntArray
from ..monitor import Monitor
from ..runtime.threads import slices
from .transform import BINARY, Bend, Transform

_POWERS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.3, 1.6, 2.0)
#: How far below the least value a curve's origin may lie, in median distances from that value. Nearer would let the
#: least values dominate the likelihood, unless they are censored.
_SHIFTS, _SHIFTS_FROM_A_LIMIT = (0.1, 0.2, 0.4, 1.0, 2.5), (0.002, 0.02)
#: The log-likelihood that a curve must gain over a straight line, and that a shifted one must gain besides.
_BEND_PRICE, _SHIFT_PRICE = 2.0, 1.0
#: A least or greatest value is a bound if this share of the values, and this many, lie on it.
_PILE_SHARE, _PILE = 0.1, 5
#: Shares and percentages end at these, and two values there show it.
_WHOLES = (1.0, 100.0)
_CANDIDATES_AT_ONCE = 16


def with_bounds(
    transform: Transform, bounds: Sequence[float | None], values: FloatArray, censored: IntArray
) -> Transform:
    """The transform within the given bounds. The automatic one takes those that are not given from the values."""
    lower, upper = -math.inf, math.inf
    if transform.name == "auto":
        least, most = float(values.min()), float(values.max())
        on_least, on_most = (int(((values == end) & (censored == 0)).sum()) for end in (least, most))
        pile = max(_PILE_SHARE * len(values), _PILE)
        lower = least if on_least >= pile else 0.0 if least >= 0 else lower
        whole = most in _WHOLES and least >= 0 and (on_most > 1 or on_least + on_most == len(values))
        upper = most if whole or on_most >= pile else upper
    lower, upper = (found if given is None else float(given) for found, given in zip((lower, upper), bounds))
    two_valued = not censored.any() and ((values == lower) | (values == upper)).all()
    return Transform(BINARY, None, lower, upper) if two_valued else replace(transform, lower=lower, upper=upper)


def candidates(transform: Transform, values: FloatArray, censored: IntArray) -> list[tuple[Transform, float]]:
    """The curves among which the data decide, each with its price. Empty if the transform is settled."""
    if transform.name == "boxcox" and transform.power is None:
        return [(replace(transform, power=step / 50), 0.0) for step in range(101)]
    if transform.name != "auto":
        return []
    least, most = float(values.min()), float(values.max())
    spread = float(np.median(values[values > least] - least))
    shifts = _SHIFTS + _SHIFTS_FROM_A_LIMIT * bool(censored[values == least].all())
    origins = {least - shift * spread: _SHIFT_PRICE for shift in shifts}
    if least - _SHIFTS[-1] * spread < transform.lower < least:
        origins[transform.lower] = 0.0
    # Under a detection limit the data show nothing of the curve, and any but the logarithm would put zeros there.
    hidden = math.isfinite(transform.lower) and transform.lower < least and bool((censored[values == least] < 0).all())
    origins = {transform.lower: 0.0} if hidden else origins
    found = [(transform, 2 * _BEND_PRICE * hidden)]
    for origin, price in origins.items():
        # A curve whose origin is not above the bound holds nearly down to it, as below a detection limit it must.
        low = max(transform.lower, origin + 1e-3 * (least - origin)) if origin <= transform.lower else least
        bend = Bend(origin, least + spread, low, most)
        found += [
            (replace(transform, power=power, bend=bend), _BEND_PRICE * (1 + (hidden and power > 0)) + price)
            for power in _POWERS
        ]
    return found


def likeliest(
    options: Sequence[tuple[Transform, float]],
    values: FloatArray,
    offsets: FloatArray,
    measured: IntArray,
    whitening: sparse.csr_matrix,
    design: FloatArray,
    monitor: Monitor,
) -> Transform:
    """The option under which the values are likeliest, with their correlations held and their scale free.

    ``whitening`` turns normal values into independent errors, of which those of the rows ``measured`` are densities.
    A censored value stands its offset away from its limit, on the normal scale.
    """
    used = np.unique(whitening.indices)
    whitening, basis = whitening[:, used], np.linalg.qr(whitening @ design)[0]

    def errors(columns: FloatArray) -> FloatArray:
        whitened = whitening @ columns
        return whitened - basis @ (basis.T @ whitened)

    by_offsets, count, scores = errors(offsets[used]), max(len(measured), 1), []
    for part, _ in monitor.each(slices(len(options), _CANDIDATES_AT_ONCE)):
        normal = np.column_stack([transform.forward(values[used]) for transform, _ in options[part]])
        by_values = errors(normal - normal[:1])
        square, cross = (by_values**2).sum(axis=0) + 1e-300, by_offsets @ by_values
        scale = (np.sqrt(cross**2 + 4 * square * count) - cross) / (2 * square)
        slopes = [transform.log_slope(values[measured]).sum() - price for transform, price in options[part]]
        scores += list(count * np.log(scale) - scale * (0.5 * scale * square + cross) + slopes)
    return options[int(np.argmax(scores))][0]
