"""Families of squared distance whose parameters the likelihood estimates along with the covariance."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import FloatArray, Points
from ..matern import Covariance
from .likelihood import AddedTerm, Layout


@dataclass(frozen=True)
class Parameter:
    """A parameter's normal prior, its bounds, and where its search starts."""

    centre: float
    sd: float
    low: float
    high: float
    start: float


#: One of the two numbers of :func:`stretch_matrix`. The ratio of ranges is at most e^2.5 along either pair of axes.
_STRETCH = Parameter(0.0, 0.7, -2.5, 2.5, 0.0)
#: The deformation's share of the squared distance. Beyond a half, its uneven stretch beside a border would show.
_STRENGTH = Parameter(0.2, 0.2, 0.0, 0.5, 0.2)
#: The logarithms of the second scale's variance and range over the main one's.
_ODDS, _LOG_RATIO = Parameter(0.0, 2.5, -9.0, 6.0, 0.0), Parameter(0.0, 2.5, -7.0, 7.0, 0.0)


@dataclass(frozen=True)
class Metric:
    """Squared distances as the sum of the ``layout``'s components times ``weights(parameters)``.

    The likelihood takes those in units of the main term's range, and an added term's variance over the main one's.
    """

    layout: Layout
    weights: Callable[[FloatArray], FloatArray]
    parameters: tuple[Parameter, ...] = ()

    def starting_at(self, values: FloatArray) -> Metric:
        """The same family, whose first parameters start from these."""
        moved = [replace(each, start=float(value)) for each, value in zip(self.parameters, values)]
        return replace(self, parameters=(*moved, *self.parameters[len(moved) :]))

    def plus(self, term: AddedTerm, own: Metric, odds: Parameter) -> Metric:
        """With one more term. After these parameters come its log ``odds``, and then those of its ``own`` distance."""
        first = len(self.parameters)

        def weights(parameters: FloatArray) -> FloatArray:
            added = own.weights(parameters[first + 1 :])
            return np.concatenate([self.weights(parameters[:first]), added, [np.exp(parameters[first])]])

        layout = replace(self.layout, added=(*self.layout.added, term))
        return Metric(layout, weights, (*self.parameters, odds, *own.parameters))

    def scaled_weights(self, parameters: FloatArray, covariance: Covariance) -> FloatArray:
        """The weights in the units of the sites."""
        (main, _), *added = self.layout.split(self.weights(parameters))
        scaled = [main / covariance.range**2]
        for weights, odds in added:
            scaled += [weights / covariance.range**2, np.array([covariance.variance * odds])]
        return np.concatenate(scaled)


def isotropic(points: Points) -> Metric:
    """Plain Euclidean distance."""
    return Metric(Layout([(points, points)]), lambda parameters: np.ones(1))


def stretch_matrix(parameters: FloatArray) -> FloatArray:
    """The symmetric matrix of determinant one whose logarithm is [[a, b], [b, −a]] / 2."""
    a, b = parameters
    half = np.hypot(a, b) / 2
    return np.cosh(half) * np.eye(2) + (np.sinh(half) / (2 * half) if half else 0.5) * np.array([[a, b], [b, -a]])


def anisotropic(points: Points) -> Metric:
    """Euclidean distance after :func:`stretch_matrix`."""
    x = points[:, :1]
    y = points[:, 1:]

    def weights(parameters: FloatArray) -> FloatArray:
        form = stretch_matrix(2 * parameters)
        return np.array([form[0, 0], 2 * form[0, 1], form[1, 1]])

    return Metric(Layout([(x, x), (x, y), (y, y)]), weights, (_STRETCH, _STRETCH))


def polar(places: Points) -> Metric:
    """Distance through the globe, with its polar axis stretched by e to the one parameter."""
    flat = places[:, :2]
    axis = places[:, 2:]
    return Metric(Layout([(flat, flat), (axis, axis)]), lambda log: np.exp([-log[0], log[0]]), (_STRETCH,))


def corrected(points: Points, kernels: FloatArray, deformed: Points) -> Metric:
    """Distance in the deformed space at some strength, with the rest made up by local kernels on the map."""
    layout = Layout([(deformed, deformed)], kernels=(points, kernels))
    return Metric(layout, lambda strength: np.array([1 - strength[0], strength[0]]), (_STRENGTH,))


def with_second_scale(main: Metric, second: Metric, log_ratio: float, odds: float) -> Metric:
    """Both metrics. After the ``main`` one's parameters come the odds, the log ratio of ranges, and the second's."""

    def weights(parameters: FloatArray) -> FloatArray:
        return second.weights(parameters[1:]) * np.exp(-2 * parameters[0])

    own = Metric(second.layout, weights, (replace(_LOG_RATIO, start=log_ratio), *second.parameters))
    return main.plus(AddedTerm(second.layout.main), own, replace(_ODDS, start=odds))
