"""The long tail of a transform, which is flattened until it adds no more than the data support."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np
from scipy.optimize import brentq

from ...arrays import FloatArray, corners_of
from ...data.moments import moments
from ...data.transform import Tail, Transform
from ...estimation.estimator import Estimate
from ...estimation.held_out import NODE_WEIGHTS, NODES, HeldOut
from ...fitted import Fitted
from ...geometry.trees import build_tree, scattered
from ...monitor import Monitor
from ...prediction.field import KrigedField
from ...prediction.locating import located
from .estimate import StationaryFit

#: A new value beyond all n others comes once in n + 1 times. It is taken to lie beyond them, on average, by at most
#: this share of the way from their median to the furthest.
_NEW_RECORD = 0.1
#: Far from all data, the tail may add this share of that way to the mean.
_FAR_FROM_DATA = 0.05
#: The tail turns over this share of that way, and keeps at least the second share of its slope.
_TURN, _LEAST_SHARE = 0.1, 1e-3
_CONFIDENCE = 0.95
_PLACES_OF_THE_MAP = 1000


def _way_of(stationary: StationaryFit) -> tuple[float, float]:
    """The furthest value on the side of the long tail, and the way to it from the median. That is 0 for no tail.

    A transform that the user chose has none if the variogram is given whole too, or if values lie above a limit.
    """
    transform = stationary.space.transform
    data = stationary.data
    if bend := transform.bend:
        end = bend.high if transform.exponent < 1 else bend.low
        return end, end - bend.pivot
    end = float(data.values.max())
    if not transform.is_power or transform.exponent >= 1 or stationary.settings.is_whole or data.censored.max() > 0:
        return end, 0.0
    return end, end - float(np.median(data.values))


def _flattened(stationary: StationaryFit, overshoot: Callable[[Transform], float], most: float) -> StationaryFit:
    """The fit with the steepest tail, up to the share ``most``, whose ``overshoot`` is not above zero."""
    space = stationary.space
    end, way = _way_of(stationary)

    def with_tail(log_share: float) -> Transform:
        return replace(space.transform, tail=Tail(end, _TURN * way, math.exp(log_share)) if log_share else None)

    # A transform that is nearly straight has nearly no tail.
    least = math.log(_LEAST_SHARE) * (abs(1 - space.transform.exponent) if space.transform.bend else 1)
    steepest = math.log(most)
    log_share = least
    if overshoot(with_tail(steepest)) <= 0:
        log_share = steepest
    elif overshoot(with_tail(least)) < 0:
        log_share = brentq(lambda own: overshoot(with_tail(own)), least, steepest, xtol=1e-6)
    return stationary.in_space(replace(space, transform=with_tail(log_share)))


def with_supported_tail(stationary: StationaryFit, estimate: Estimate, monitor: Monitor) -> StationaryFit:
    """The same fit, with a tail that adds little to the mean far from the data; and if it is automatic, among them."""
    space = stationary.space
    end, way = _way_of(stationary)
    if not way:
        return stationary
    held = stationary.sample.held_out(estimate, monitor)
    near = held.normal()
    level = float(np.mean(stationary.sites.design @ estimate.evaluation.coefficients))
    far = level + held.widening * math.sqrt(estimate.total_variance) * NODES

    def overshoot(transform: Transform) -> float:
        """What the tail adds to the mean over what it may add, less one."""
        back = replace(space, transform=transform).data_values
        added_near, added_far = (np.maximum((back(normal) - end) / way, 0) @ NODE_WEIGHTS for normal in (near, far))
        among = float(held.weights @ added_near) * (held.places + 1) / _NEW_RECORD if transform.bend else 0.0
        return max(among, added_far / _FAR_FROM_DATA) - 1

    return _flattened(stationary, overshoot, 1.0)


def over_the_map(stationary: StationaryFit, fitted: Fitted, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
    """The normal mean and sd at places all over the data's extent. Each has the trend and the date of a site nearby."""
    space = stationary.space
    low, high = corners_of(space.frame.inverse(fitted.stations))
    points = space.frame.forward(low + scattered(_PLACES_OF_THE_MAP) * (high - low))
    if (outline := space.outline) and (is_wanted := outline(points)).any():
        points = points[is_wanted]
    some = fitted.sites.take(slice(10 * _PLACES_OF_THE_MAP))
    near = some.take(build_tree(some.points).query(points)[1])
    return KrigedField(fitted, monitor).normal(located(fitted, points, near.design, along=near.along), True, monitor)


def with_tail_for_the_map(stationary: StationaryFit, fitted: Fitted, held: HeldOut, monitor: Monitor) -> StationaryFit:
    """The fit with a tail on a transform that the user chose, if too much of the map would be above all the values.

    With 95% confidence, at most the share 1 − 0.05^(1/n) of the ground is above the highest of n places (Wilks, 1941).
    """
    transform = stationary.space.transform
    end, way = _way_of(stationary)
    if transform.bend or not way:
        return stationary
    normal = over_the_map(stationary, fitted, monitor.still())
    below = (1 - _CONFIDENCE) ** (1 / held.places)
    return _flattened(
        stationary,
        lambda own: float(np.quantile(moments(own, *normal)[0], below)) - end,
        transform.tail.share if transform.tail else 1.0,
    )
