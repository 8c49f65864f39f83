"""The automatic transform: the average of the likely powers, shrunk towards none."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np
from scipy import sparse

from ...arrays import FloatArray
from ...data.automatic import PowerFamily, box_cox_powers, log_likelihoods
from ...data.axis import DEPTHS
from ...data.transform import Transform
from ...estimation.held_out import compare
from ...estimation.weights import Decision, price_of_found
from ...monitor import Monitor
from ...neighbours.search import given_earlier, given_others
from ..preparation.standardise import under
from .estimate import StationaryFit
from .tail import with_supported_tail

TRANSFORM = "a transform for the skew"
#: Its power and its origin.
_PARAMETERS = 2
#: The likelihood is ruled by the many small values, and a map's error by the few large ones. So of the likely
#: transform, only this share is expected to help.
_EXPECTED_SHARE = 0.5
_WHITENING_NEIGHBOURS = 20
#: The Box-Cox power and the covariance are each fitted under the other, up to this many times.
_POWER_ROUNDS = 3
#: Records span orders of magnitude from this ratio on. The logarithm then needs this share of the best gain.
_ORDERS, _NEARLY = 1000.0, 0.75


def _log_likelihoods(
    stationary: StationaryFit, transforms: list[Transform], monitor: Monitor
) -> tuple[FloatArray, float]:
    """The log-likelihood of each transform under the stationary correlations, and the number of densities.

    A density counts by the step to its site's nearest, up to a typical gap. So a dense line counts as if it were
    thinned to the scale of the map. Traced sites were placed by their value, and do not count.
    """
    sites = stationary.sites
    neighbourhoods = stationary.sample.neighbourhoods or given_earlier(
        sites.places, _WHITENING_NEIGHBOURS, len(sites), monitor
    )
    spacing = stationary.sample.spacing
    neighbourhoods = neighbourhoods[~spacing.traced[neighbourhoods.sites]]
    closest = given_others(sites.apart, neighbourhoods.sites, 1, monitor)
    steps = np.linalg.norm(sites.apart[closest.sites] - sites.apart[closest.neighbours[:, 0]], axis=1)
    weights = np.minimum(steps / spacing.typical_gap, 1)
    if weights.sum() <= sites.free_coefficients + 1:
        return np.zeros(len(transforms)), 2
    whitening = sparse.diags(np.sqrt(weights)) @ stationary.estimate.conditionals(neighbourhoods, monitor).whitening
    design = whitening @ (sites.design if sites.design.shape[1] else np.ones((len(sites), 1)))
    if sites.precisions is not None:
        # A coefficient's prior is one more row, whose value is zero.
        design = np.vstack([design, np.diag(np.sqrt(sites.precisions))])
        whitening = sparse.vstack([whitening, sparse.csr_matrix((design.shape[1], len(sites)))], format="csr")
    counts = np.bincount(neighbourhoods.sites, weights, len(sites)) * (sites.sides == 0)
    used = np.flatnonzero(np.bincount(whitening.indices, minlength=len(sites)) + counts)
    sites = sites.take(used)
    space = stationary.space
    values = space.data_values(sites.recorded) if space.counts else space.recorded(sites)
    offsets = np.where(sites.sides, sites.values - sites.limits, 0)
    scores = log_likelihoods(transforms, values, offsets, counts[used], whitening[:, used], design, monitor)
    return scores, float(weights.sum())


def _under(stationary: StationaryFit, transform: Transform, mean: float | None, monitor: Monitor) -> StationaryFit:
    return stationary.refitted(under(stationary.space, transform, stationary.data, mean), monitor)


def with_box_cox_power(stationary: StationaryFit, mean: float | None, monitor: Monitor) -> StationaryFit:
    """The fit under the likeliest power. The user asked for this transform, so it is not shrunk."""
    transforms = box_cox_powers(stationary.space.transform)
    for _, step in monitor.each(range(_POWER_ROUNDS)):
        scores = _log_likelihoods(stationary, transforms, step)[0]
        transform = transforms[int(np.argmax(scores))]
        if transform == stationary.space.transform or not np.ptp(scores):
            break
        stationary = _under(stationary, transform, mean, step)
    return stationary


def _logarithm_of_a_plume(straight: StationaryFit, transforms: list[Transform], gains: FloatArray) -> Transform | None:
    """The logarithm, if records span orders of magnitude and it does nearly as well as any transform.

    The hold-out would see only the highest wells. Any power above zero would map the plume's rim as exactly nothing.
    """
    axis = straight.space.axis
    values = straight.data.values
    if axis is None or axis.kind == DEPTHS or not 0 < _ORDERS * values.min() <= values.max():
        return None
    for transform, gain in zip(transforms, gains):
        if transform.bend and transform.bend.origin == transform.power == 0 and gain > _NEARLY * gains.max():
            return transform
    return None


def _shrunk(transform: Transform, weight: float) -> Transform:
    """The transform whose power p has become 1 + weight·(p − 1)."""
    return replace(transform, power=1 + weight * (transform.exponent - 1))


def with_automatic_transform(
    straight: StationaryFit, fit_under: Callable[[Transform], StationaryFit], mean: float | None, monitor: Monitor
) -> StationaryFit:
    """The fit under the average of the likely transforms, shrunk by its weight. ``fit_under`` fits all of it afresh."""
    # A fixed nugget is in the units of the values, so the automatic transform then stays straight.
    if straight.space.transform.name != "auto" or straight.settings.fixed.nugget:
        return straight
    family = PowerFamily.of(straight.space.transform, straight.data.values, straight.data.censored)
    if counts := straight.space.counts:
        # Crude rates are too rough to show a transform. So that of the counts' own law is expected to help in full.
        return _weighed(
            straight, family.transform(0.0, counts.power), Decision(TRANSFORM, 0.0, True), 1.0, fit_under, mean, monitor
        )
    candidates = family.candidates
    scores, densities = _log_likelihoods(straight, [family.straight, *candidates], monitor)
    gains = scores[1:] - scores[0]
    decision = Decision.by_likelihood(TRANSFORM, float(gains.max()), price_of_found(_PARAMETERS, densities))
    if not decision.kept:
        return straight.with_decision(decision)
    if logarithm := _logarithm_of_a_plume(straight, candidates, gains):
        fit = fit_under(logarithm)
        return with_supported_tail(fit, fit.estimate, monitor).with_decision(replace(decision, weight=1.0))
    return _weighed(straight, family.average(gains), decision, _EXPECTED_SHARE, fit_under, mean, monitor)


def _weighed(
    straight: StationaryFit,
    average: Transform,
    decision: Decision,
    expected: float,
    fit_under: Callable[[Transform], StationaryFit],
    mean: float | None,
    monitor: Monitor,
) -> StationaryFit:
    """The fit under the share of a transform that helps in the hold-out, where this share is ``expected`` to."""

    def with_tail(fit: StationaryFit) -> StationaryFit:
        return with_supported_tail(fit, fit.estimate, monitor)

    transformed = with_tail(fit_under(_shrunk(average, decision.weight)))
    held = straight.held_out_like(transformed.sample, straight.estimate, monitor)
    found = compare(transformed.held_out(monitor), held, expected)
    likely = decision.weight
    decision = decision.checked(found)
    if not decision.kept:
        return straight.with_decision(decision)
    if decision.weight < likely:
        transformed = with_tail(_under(transformed, _shrunk(average, decision.weight), mean, monitor))
    return transformed.with_decision(decision)
