"""The transform's curve: the likeliest one, shrunk towards a straight line."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

import numpy as np
from scipy import sparse

from ...arrays import FloatArray
from ...data.automatic import Curve, automatic_curves, box_cox_powers, log_likelihoods
from ...data.axis import DEPTHS
from ...data.transform import Transform
from ...monitor import Monitor
from ...variogram.decision import A_CURVE, CLEARLY_OR_FAR, Decision, is_proposed, weighed
from ...variogram.estimation import Estimate
from ...variogram.likelihood import Terms, vecchia_terms
from ..preparation.standardise import under
from .covariates import with_effects
from .estimate import StationaryFit
from .tail import with_supported_tail

CURVE = "a curve for the skew"
_WHITENING_NEIGHBOURS = 20
#: The Box-Cox power and the covariance are each fitted under the other, up to this many times.
_POWER_ROUNDS = 3
#: Records span orders of magnitude from this ratio on. The logarithm then needs this share of the best curve's gain.
_ORDERS, _NEARLY = 1000.0, 0.75


def _log_likelihoods(stationary: StationaryFit, curves: list[Curve], monitor: Monitor) -> tuple[FloatArray, int]:
    """Under the stationary correlations, and the number of densities. Traced sites were placed by their value."""
    sites = stationary.sites
    terms = stationary.sample.terms or vecchia_terms(sites.places, _WHITENING_NEIGHBOURS, len(sites), monitor)
    terms = Terms(terms.members[~stationary.sample.spacing.traced[terms.sites]])
    if len(terms) <= sites.free_coefficients + 1:
        return np.zeros(len(curves)), 2
    whitening = stationary.estimate.conditionals(sites, terms, monitor)[1].whitening
    design = whitening @ (sites.design if sites.design.shape[1] else np.ones((len(sites), 1)))
    if sites.precisions is not None:
        # A coefficient's prior is one more row, whose value is zero.
        design = np.vstack([design, np.diag(np.sqrt(sites.precisions))])
        whitening = sparse.vstack([whitening, sparse.csr_matrix((design.shape[1], len(sites)))], format="csr")
    measured = terms.sites[sites.sides[terms.sites] == 0]
    used = np.flatnonzero(np.bincount(whitening.indices))
    sites = sites.take(used)
    values = stationary.space.recorded(sites)
    offsets = np.where(sites.sides, sites.values - sites.limits, 0)
    measured = np.searchsorted(used, measured)
    return log_likelihoods(curves, values, offsets, measured, whitening[:, used], design, monitor), len(terms)


def _under(stationary: StationaryFit, transform: Transform, mean: float | None, monitor: Monitor) -> StationaryFit:
    return stationary.refitted(under(stationary.space, transform, stationary.data, mean), monitor)


def with_box_cox_power(stationary: StationaryFit, mean: float | None, monitor: Monitor) -> StationaryFit:
    """The fit under the likeliest power. The user asked for this transform, so it is not shrunk."""
    curves = box_cox_powers(stationary.space.transform)
    for _, step in monitor.each(range(_POWER_ROUNDS)):
        scores = _log_likelihoods(stationary, curves, step)[0]
        transform = curves[int(np.argmax(scores))].transform
        if transform == stationary.space.transform or not np.ptp(scores):
            break
        stationary = _under(stationary, transform, mean, step)
    return stationary


def _logarithm_of_a_plume(straight: StationaryFit, curves: list[Curve], gains: FloatArray) -> Transform | None:
    """The logarithm, if records span orders of magnitude and it does nearly as well as any curve.

    The check would see only the highest wells. And any power above zero would map the plume's rim as exactly nothing.
    """
    axis = straight.space.axis
    values = straight.data.values
    if axis is None or axis.kind == DEPTHS or not 0 < _ORDERS * values.min() <= values.max():
        return None
    for (transform, _), gain in zip(curves, gains):
        if transform.bend and transform.bend.origin == transform.power == 0 and gain > _NEARLY * gains.max():
            return transform
    return None


def with_automatic_curve(
    straight: StationaryFit,
    mean: float | None,
    with_structure: Callable[[StationaryFit, Monitor], StationaryFit],
    monitor: Monitor,
) -> StationaryFit:
    """The fit under as much of the likeliest curve as the check bears out: the power p becomes 1 + share·(p − 1).

    Skew can hide an anisotropy from the likelihood. So ``with_structure`` is applied under the whole curve.
    """
    # A fixed nugget is in the units of the values, so the automatic curve then stays straight.
    if straight.space.transform.name != "auto" or straight.settings.fixed.nugget:
        return with_structure(straight, monitor)
    curves = automatic_curves(straight.space.transform, straight.data.values, straight.data.censored)
    scores, densities = _log_likelihoods(straight, curves, monitor)
    best = int(np.argmax(scores - [curve.parameters / 2 * math.log(densities) for curve in curves]))
    transform, parameters = curves[best]
    gain = float(scores[best] - scores[0])
    if not is_proposed(gain, parameters, densities):
        return with_structure(straight.with_decision(Decision(CURVE, float(scores.max() - scores[0]), False)), monitor)

    def under_whole(curve: Transform) -> StationaryFit:
        fit = straight.fitted_afresh(under(straight.space, curve, straight.data, mean), monitor)
        fit = with_structure(with_effects(fit, monitor.quiet()), monitor)
        return with_supported_tail(fit, fit.estimate, monitor)

    if logarithm := _logarithm_of_a_plume(straight, curves, scores - scores[0]):
        return under_whole(logarithm).with_decision(Decision(CURVE, gain, True))

    curved = under_whole(transform)
    plain = straight
    if curved.space.frame is not straight.space.frame:
        plain = _under(curved, straight.space.transform, mean, monitor)
    decision = weighed(CURVE, curved.held_out(monitor), plain.held_out(monitor), A_CURVE, gain, parameters)
    if not decision.kept:
        return with_structure(straight.with_decision(decision), monitor.quiet())
    if decision.share < 1:
        power = 1 + decision.share * (transform.exponent - 1)
        curved = _under(curved, replace(transform, power=power), mean, monitor)
    return with_supported_tail(curved, curved.estimate, monitor).with_decision(decision)


def weigh_curve_again(
    curved: StationaryFit, own: Estimate, straight: StationaryFit, rival: Estimate, monitor: Monitor
) -> Decision:
    """Between two finished models, one with the curve and its ``rival`` without. The curve must clearly be better."""
    held = with_supported_tail(curved, own, monitor).held_out_like(straight, own, monitor)
    return weighed("the curve in the finished model", held, straight.sample.held_out(rival, monitor), CLEARLY_OR_FAR)
