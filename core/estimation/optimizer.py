"""A quasi-Newton search within bounds that starts from a known curvature, and so needs few evaluations."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import FloatArray
from ..monitor import Monitor

_MOST_STEPS = 80
_LONGEST_STEP = 1.5
#: A step that gains nothing is tried so many times, each time this much shorter.
_TRIALS, _SHORTER = 10, 0.3
#: A parameter this near to a bound counts as on it. Every trial would else be cut off there, and go the wrong way.
_SHORTEST_STEP = _LONGEST_STEP * _SHORTER ** (_TRIALS - 1)
_BEYOND_PROMISE = 3
#: The steps of a long search, and the tolerance with which it settles.
_LONG_SEARCH, _AT_THE_TOP = 25, 1e-13


def maximise(
    objective: Callable[[FloatArray], tuple[float, FloatArray]],
    start: FloatArray,
    bounds: tuple[FloatArray, FloatArray],
    curvature: FloatArray,
    tolerance: float,
    monitor: Monitor,
    aim: float = -np.inf,
    settles: bool = False,
) -> FloatArray:
    """The maximum of ``objective``, which gives a value and its gradient, by projected BFGS.

    ``curvature`` approximates the negative Hessian. The search ends when a step promises less than ``tolerance``.
    It gives up where even several times that promise would leave the value short of its ``aim``.

    A long search crawls along a ridge, where rounding decides its path, and so where it would end. If it ``settles``,
    such a search goes on to the very top.
    """
    lower, upper = bounds
    point = np.clip(start, lower, upper)
    value, gradient = objective(point)
    for count in range(_MOST_STEPS):
        monitor.advance(1 - 0.78**count)
        at_lower, at_upper = point <= lower + _SHORTEST_STEP, point >= upper - _SHORTEST_STEP
        free = ~((at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0)))
        step = np.zeros_like(point)
        while free.any():
            step[:] = 0
            step[free] = np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
            blocked = (at_lower & (step < 0)) | (at_upper & (step > 0))
            if not blocked.any():
                break
            free &= ~blocked
        if settles and count == _LONG_SEARCH:
            tolerance = _AT_THE_TOP
        if not free.any() or 0.5 * gradient @ step < tolerance:
            break
        if value + _BEYOND_PROMISE * 0.5 * gradient @ step < aim:
            break
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        for _ in range(_TRIALS):
            trial = np.clip(point + step, lower, upper)
            trial_value, trial_gradient = objective(trial)
            if trial_value > value:
                break
            step *= _SHORTER
        else:
            break
        curvature = _updated(curvature, trial - point, np.where(lower < upper, gradient - trial_gradient, 0.0))
        point = trial
        value = trial_value
        gradient = trial_gradient
    return point


def _updated(curvature: FloatArray, step: FloatArray, change: FloatArray) -> FloatArray:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    expected = curvature @ step
    promised = step @ expected
    seen = step @ change
    if seen < 0.2 * promised:
        share = 0.8 * promised / (promised - seen)
        change = share * change + (1 - share) * expected
    return curvature - np.outer(expected, expected) / promised + np.outer(change, change) / (step @ change)
