"""The transforms over which the automatic transform averages, and their likelihoods."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter

import numpy as np
from scipy import sparse
from scipy.special import softmax

from ..arrays import FloatArray, IntArray
from ..monitor import Monitor
from ..runtime.threads import slices
from .transform import Bend, Transform

_POWERS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.3, 1.6, 2.0)
#: How far below the least value a transform's origin may lie, in median distances from that value. Nearer would let the
#: least values dominate the likelihood, unless they are censored.
_SHIFTS, _SHIFTS_FROM_A_LIMIT = (0.1, 0.2, 0.4, 1.0, 2.5), (0.002, 0.02)
_CANDIDATES_AT_ONCE = 16


def box_cox_powers(transform: Transform) -> list[Transform]:
    """The powers from 0 to 2."""
    return [replace(transform, power=step / 50) for step in range(101)]


@dataclass(frozen=True)
class PowerFamily:
    """Powers of the distance from each of some ``origins`` below the ``least`` value. They touch the ``straight``
    line at the ``pivot``, and follow the data up to the ``most``."""

    straight: Transform
    origins: list[float]
    least: float
    pivot: float
    most: float

    @classmethod
    def of(cls, straight: Transform, values: FloatArray, censored: IntArray) -> PowerFamily:
        """The transforms for some data. One origin is the lower bound, if that is near."""
        least = float(values.min())
        spread = float(np.median(values[values > least] - least))
        shifts = _SHIFTS + _SHIFTS_FROM_A_LIMIT if censored[values == least].all() else _SHIFTS
        origins = [least - shift * spread for shift in shifts]
        if least - _SHIFTS[-1] * spread < straight.lower < least:
            origins.append(straight.lower)
        if math.isfinite(straight.lower) and straight.lower < least and (censored[values == least] < 0).all():
            # Under a detection limit the data show nothing of the transform, so it starts from the bound.
            origins = [straight.lower]
        return cls(straight, origins, least, least + spread, float(values.max()))

    def transform(self, origin: float, power: float) -> Transform:
        """One power. From an origin at or below the bound it holds nearly down to that, for non-detects."""
        lower = self.straight.lower
        low = max(lower, origin + 1e-3 * (self.least - origin)) if origin <= lower else self.least
        return replace(self.straight, power=power, bend=Bend(origin, self.pivot, low, self.most))

    @property
    def candidates(self) -> list[Transform]:
        """Every power from every origin."""
        return [self.transform(origin, power) for origin in self.origins for power in _POWERS]

    def average(self, log_likelihoods: FloatArray) -> Transform:
        """The transform of the posterior mean power and log shift, from the likelihoods of the :attr:`candidates`."""
        weights = softmax(log_likelihoods).reshape(len(self.origins), len(_POWERS))
        shift = math.exp(weights.sum(axis=1) @ np.log(self.least - np.array(self.origins)))
        origin = self.origins[0] if len(self.origins) == 1 else self.least - shift
        return self.transform(origin, float(weights.sum(axis=0) @ _POWERS))


def log_likelihoods(
    transforms: list[Transform],
    values: FloatArray,
    offsets: FloatArray,
    counts: FloatArray,
    whitening: sparse.csr_matrix,
    design: FloatArray,
    monitor: Monitor,
) -> FloatArray:
    """The log-likelihood under each transform (Box and Cox, 1964), with the correlations held and the scale free.

    ``whitening`` turns normal values into independent errors, and each value's density has its weight in ``counts``.
    The ``design`` is whitened already. A censored value stands its offset away from its limit, on the normal scale.
    """
    basis = np.linalg.qr(design)[0]

    def errors(columns: FloatArray) -> FloatArray:
        whitened = whitening @ columns
        return whitened - basis @ (basis.T @ whitened)

    by_offsets = errors(offsets)
    count = max(float(counts.sum()), 1.0)
    scores = []
    for alike, _ in monitor.each(_by_bend(transforms)):
        normal, slopes = _normal_values(alike, values, counts)
        by_values = errors(normal - normal[:1])
        square = (by_values**2).sum(axis=0) + 1e-300
        cross = by_offsets @ by_values
        scale = (np.sqrt(cross**2 + 4 * square * count) - cross) / (2 * square)
        scores += list(count * np.log(scale) - scale * (0.5 * scale * square + cross) + slopes)
    return np.array(scores)


def _by_bend(transforms: list[Transform]) -> list[list[Transform]]:
    """In their order, in small groups that differ only in their power."""
    groups = [list(alike) for _, alike in groupby(transforms, attrgetter("bend"))]
    return [alike[part] for alike in groups for part in slices(len(alike), _CANDIDATES_AT_ONCE)]


def _normal_values(alike: list[Transform], values: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The values (n, k) under each transform, but for a constant; and the weighted sum of its log slopes."""
    bend = alike[0].bend
    if bend is None:
        slopes = [transform.log_slope(values[counts > 0]) @ counts[counts > 0] for transform in alike]
        return np.column_stack([transform.forward(values) for transform in alike]), np.array(slopes)
    return bend.under_each(np.array([transform.exponent for transform in alike]), values, counts)
