"""The last check of a fit: that its intervals hold at the distances where the map is made.

Every sd is multiplied by t(ν) / z, the ratio of Student's 97.5% point to the normal's, and by what the check asks for.
The degrees of freedom are ν = (n − p) / (r·(1 + f / 4)), for n places, p coefficients, r regions, and f free
parameters of the variogram's shape.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri, stdtrit

from ...estimation.estimator import Estimate
from ...estimation.held_out import NODE_WEIGHTS, HeldOut
from ...monitor import Monitor
from ..stationary.estimate import StationaryFit

_LEVEL = 0.95
#: With a fixed variance, intervals that would need more widening than this get a warning.
_WORTH_A_WARNING = 1.15
#: Each free parameter of the variogram's shape adds this share to the uncertainty of a prediction's variance.
_SHAPE_COST = 0.25
_LEAST_FREEDOM = 2.5
#: The uncertainty of the variance may move the map's mean by this share of its typical error.
_MOST_SHIFT = 0.1
#: Scattered sites are about this many for each independent place of the check. Those on dense lines count as no more.
_SITES_IN_A_PLACE = 3
#: A hidden contour is always a whole interval from the others, which no place between them is. On simulated and real
#: terrain, errors between contours are about this share of what that suggests.
_BETWEEN_CONTOURS = 0.65


def widening(stationary: StationaryFit, estimate: Estimate, held: HeldOut, monitor: Monitor) -> float:
    """The factor on every sd that allows for the estimated covariance, and makes intervals hold across gaps."""
    if (
        stationary.settings.restricted
        and stationary.sample.spacing.are_contours
        and stationary.settings.fixed.variance is None
    ):
        return _BETWEEN_CONTOURS
    student = _for_the_estimate(stationary, estimate, held)
    if stationary.space.transform.bend:
        student = _sparing_the_mean(student, held)
    return student * max(
        _for_the_directions(stationary, estimate, held, monitor), _for_the_gaps(stationary, held, monitor)
    )


def _for_the_directions(stationary: StationaryFit, estimate: Estimate, held: HeldOut, monitor: Monitor) -> float:
    """Kriging takes directions from the data as known. Their error adds the mean square by which a prediction moves
    when they are found without the points around it (Kackar and Harville, 1984)."""
    if stationary.sample.blinding is None or stationary.settings.fixed.variance is not None:
        return 1.0
    seen = replace(stationary.sample, blinding=None).held_out(estimate, monitor)
    return math.sqrt(1 + float(held.weights @ ((held.mean - seen.mean) / held.sd) ** 2))


def _sparing_the_mean(factor: float, held: HeldOut) -> float:
    """Under a curve a wider distribution also has another mean. So it is widened only until that begins to show."""
    means = held.quantiles @ NODE_WEIGHTS
    shift = abs(float(held.weights @ (held.widened_quantiles(factor) @ NODE_WEIGHTS - means)))
    allowed = _MOST_SHIFT * held.error_of(means)
    if shift <= allowed:
        return factor
    return 1 + (factor - 1) * allowed / shift


def _for_the_estimate(stationary: StationaryFit, estimate: Estimate, held: HeldOut) -> float:
    """Student's t over the normal at the interval's end, as for a variance estimated from the sites that are left."""
    if not stationary.settings.restricted or stationary.settings.fixed.variance is not None:
        return 1.0
    free = sum(value is None for value in vars(stationary.settings.fixed).values()) - 1
    regions = max(estimate.offsets.shape[1], 1)
    count = min(stationary.sites.counts.sum(), _SITES_IN_A_PLACE * held.places)
    coefficients = float(stationary.sites.design.shape[1])
    if stationary.sites.precisions is not None:
        coefficients -= float(stationary.sites.precisions @ np.diag(estimate.evaluation.coefficient_covariance))
    left = (count - coefficients) / regions
    return float(
        stdtrit(max(left / (1 + _SHAPE_COST * free), _LEAST_FREEDOM), 0.5 + _LEVEL / 2) / ndtri(0.5 + _LEVEL / 2)
    )


def _for_the_gaps(stationary: StationaryFit, held: HeldOut, monitor: Monitor) -> float:
    """With a fixed variance, intervals that fail only get a warning."""
    where = "At the distances of the map"
    if stationary.sample.blinding:
        # Directions from the data are least known where the data are far. The few places there must not be outvoted.
        in_gaps = replace(held, hold_out=replace(held.hold_out, areas=held.hold_out.areas * held.sd))
        if in_gaps.widening > held.widening:
            where = "Where the map is least certain"
            held = in_gaps
    finding = f"{where}, the model's 95% intervals hold only {held.cover:.0%} of the values"
    fixed = stationary.settings.fixed
    if not stationary.settings.restricted or fixed.variance is not None or fixed.nugget:
        if held.widening > _WORTH_A_WARNING:
            monitor.warn(f"{finding}; use the refined method, with no fixed variance or nugget.")
        return 1.0
    if held.widening > 1:
        monitor.info(f"{finding}, so they are widened {held.widening:.2f} times.")
    return held.widening
