"""Families of squared distance whose parameters the likelihood estimates along with the covariance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import FloatArray, Points
from .likelihood import Pairing

#: The largest ratio of ranges that is estimated is exp of this, along either pair of axes.
_MOST_LOG_RATIO = 2.5
_MOST_STRENGTH = 1.4


@dataclass(frozen=True)
class Metric:
    """Squared distance as the sum of the ``pairing``'s components times ``weights(parameters)``.

    Each parameter has its ``start``, which is also the centre of its prior, the prior's ``sd``, and bounds.
    """

    pairing: Pairing
    weights: Callable[[FloatArray], FloatArray]
    start: tuple[float, ...] = ()
    sd: float = 1.0
    bounds: tuple[float, float] = (0.0, 0.0)


def isotropic(points: Points) -> Metric:
    """Plain Euclidean distance."""
    return Metric([(points, points)], lambda parameters: np.ones(1))


def stretch_matrix(parameters: FloatArray) -> FloatArray:
    """The symmetric matrix of determinant one whose logarithm is [[a, b], [b, −a]] / 2."""
    a, b = parameters
    half = np.hypot(a, b) / 2
    return np.cosh(half) * np.eye(2) + (np.sinh(half) / (2 * half) if half else 0.5) * np.array([[a, b], [b, -a]])


def anisotropic(points: Points) -> Metric:
    """Euclidean distance after :func:`stretch_matrix`."""
    x, y = points[:, :1], points[:, 1:]

    def weights(parameters: FloatArray) -> FloatArray:
        form = stretch_matrix(2 * parameters)
        return np.array([form[0, 0], 2 * form[0, 1], form[1, 1]])

    return Metric([(x, x), (x, y), (y, y)], weights, (0.0, 0.0), 0.7, (-_MOST_LOG_RATIO, _MOST_LOG_RATIO))


def partly_deformed(points: Points, deformed: Points, least_stretch: float) -> Metric:
    """Euclidean distance at a chosen strength between the map (0) and the deformed space (1), or somewhat beyond.

    ``least_stretch`` is that of the most shrunken region, which too great a strength would turn inside out.
    """
    shrunk = min(least_stretch, 0.99)
    shift = deformed.copy()
    shift[:, :2] -= points
    return Metric(
        [(points, points), (points, shift[:, :2]), (shift, shift)],
        lambda strength: np.array([1.0, 2 * strength[0], strength[0] ** 2]),
        (1.0,),
        0.4,
        (0.0, (1 - shrunk**_MOST_STRENGTH) / (1 - shrunk)),
    )
