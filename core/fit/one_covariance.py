"""The stationary fit, with the choices that concern all the data: limits, smoothness, covariates and anisotropy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..data.barriers import Barriers
from ..data.observations import Observations
from ..data.transform import BINARY
from ..frame import Anisotropy
from ..geometry.projection import Projection
from ..geometry.traces import is_traced
from ..monitor import Monitor
from ..settings import DependenceSettings, ValueSettings
from ..stored import Space
from ..variogram.check import compare
from ..variogram.decision import WHOLE_SHARE, Decision, weighed
from ..variogram.likelihood import vecchia_terms
from ..variogram.metrics import stretch_matrix
from ..variogram.structure import try_anisotropy
from .curve import with_box_cox_power
from .effects import with_effects
from .shared import Shape
from .standardise import space_for, with_barriers
from .stationary_fit import Pooled, fit_stationary

#: Points within a strip of this share of their extent lie on a line.
_LEAST_WIDTH = 1e-4
#: With fewer values on a bound it hardly matters how they are taken.
_LEAST_ON_A_BOUND = 20
_PLAIN_SMOOTHNESS, _VERY_SMOOTH = 1.0, 3.0
_NEIGHBOURS_BY_WATER = 15


def first_fit(
    data: Observations,
    projection: Projection,
    barriers: Barriers | None,
    values: ValueSettings,
    dependence: DependenceSettings,
    monitor: Monitor,
    shape: Shape | None = None,
) -> Pooled:
    """The stationary fit under the user's transform. The automatic one is still straight."""
    transform = values.transform
    unfolding, fitting, powering = monitor.shares((60 if barriers else 0, 50, 10))
    seeks_power = transform.name == "boxcox" and transform.power is None
    if seeks_power:
        transform = replace(transform, power=0.5)
    shared = shape.fitted.space if shape else None
    shrinks = dependence.shrinks_effects
    space = space_for(data, projection, transform, values, dependence.anisotropy, shrinks, monitor, shared)
    if shape:
        dependence = replace(dependence, fixed=shape.fixed(dependence.fixed, len(data)), seeks_anisotropy=False)
    elif barriers:
        space = with_barriers(space, data, barriers, unfolding)
    pooled = _with_limits_or_exact_values(data, space, dependence, shape, fitting)
    pooled = with_effects(pooled, monitor.still())
    return with_box_cox_power(pooled, values.mean, powering) if seeks_power else pooled


def with_overall_structure(
    pooled: Pooled, values: ValueSettings, barriers: Barriers | None, monitor: Monitor
) -> Pooled:
    """Settle the smoothness and the anisotropy."""
    if pooled.settings.careful and pooled.estimator.fixed.smoothness is None:
        pooled = _with_checked_smoothness(pooled, monitor.still())

    if np.ptp(pooled.sites.points, axis=0).min() < _LEAST_WIDTH:
        monitor.warn("The points lie on a line, so the map away from it rests on the assumption of isotropy alone.")
        pooled = replace(pooled, settings=replace(pooled.settings, seeks_anisotropy=False))
    elif pooled.settings.seeks_anisotropy:
        pooled = _with_anisotropy(pooled, values, barriers, monitor)
    monitor.advance(1.0)
    return pooled


def _with_limits_or_exact_values(
    data: Observations, space: Space, settings: DependenceSettings, shape: Shape | None, monitor: Monitor
) -> Pooled:
    """The first fit. Values on a bound are limits, as a dry gauge is, or exact where they trace a line, as a shore.

    The check overrules that if it is sure.
    """
    sides = np.where(data.censored, 0, space.transform.sides(data.values))
    as_limits = replace(data, censored=data.censored + sides)
    if np.count_nonzero(sides) < _LEAST_ON_A_BOUND or space.transform.name == BINARY or settings.fixed.is_complete:
        return fit_stationary(as_limits, space, settings, shape, monitor)
    usual, other, subject = as_limits, data, "taking the values on a bound as exact, and not as limits"
    if is_traced(space.inward(data.points[sides != 0])):
        usual, other, subject = data, as_limits, "taking the values that trace a bound as limits, and not as exact"
    first, second = monitor.shares((1, 1))
    pooled = fit_stationary(usual, space, settings, shape, first)
    rival = pooled.refitted(space, second, other)
    if rival.sample.spacing is not pooled.sample.spacing:
        return pooled
    found = compare(rival.held_out(monitor), pooled.held_out(monitor))
    kept = found.share >= WHOLE_SHARE
    decision = Decision(subject, 0.0, kept, None, found.squared_error, found.crps, float(kept))
    return (rival if kept else pooled).with_decision(decision)


def _with_checked_smoothness(pooled: Pooled, monitor: Monitor) -> Pooled:
    """A very smooth field overshoots in gaps, and dense exact lines can suggest one. So that too is weighed."""
    smoothness = pooled.estimate.covariance.smoothness
    if smoothness < _VERY_SMOOTH:
        return pooled

    def with_smoothness(value: float) -> Pooled:
        settings = replace(pooled.settings, fixed=replace(pooled.settings.fixed, smoothness=value))
        return replace(pooled, settings=settings).refitted(pooled.space, monitor)

    plain = with_smoothness(_PLAIN_SMOOTHNESS)
    gain = pooled.estimate.log_posterior - plain.estimate.log_posterior
    decision = weighed("a very smooth field", gain, 1, pooled.held_out(monitor), plain.held_out(monitor))
    if not decision.kept:
        pooled = plain
    elif decision.share < 1:
        # The effect on a map is about in proportion to the inverse.
        pooled = with_smoothness(1 / (decision.share / smoothness + (1 - decision.share) / _PLAIN_SMOOTHNESS))
    return pooled.with_decision(decision)


def _with_anisotropy(pooled: Pooled, values: ValueSettings, barriers: Barriers | None, monitor: Monitor) -> Pooled:
    """Among barriers the map is stretched first, and the ways round them are found anew. That is then checked too."""
    trying, unfolding, settling = monitor.shares((1, 3 if barriers else 0, 1))
    decision, stretch = _tried_anisotropy(pooled, trying)
    if not decision.kept:
        return pooled.with_decision(decision)
    space, found = pooled.space, _anisotropy(pooled.space, stretch)
    stretched = space_for(pooled.data, space.projection, space.transform, values, found, True, monitor.quiet())
    stretched = replace(stretched, trend=space.trend)
    if barriers:
        stretched = with_barriers(stretched, pooled.data, barriers, unfolding.quiet())
    fit = fit_stationary(pooled.data, stretched, pooled.settings, None, settling.quiet())
    if barriers:
        change = compare(fit.held_out_like(pooled, fit.estimate, monitor), pooled.held_out(monitor))
        decision = replace(decision, log_score=None, squared_error=change.squared_error, crps=change.crps)
        if change.share < 0.5:
            return pooled.with_decision(replace(decision, kept=False, share=0.0))
    return replace(fit, decisions=(*pooled.decisions, decision))


def _tried_anisotropy(pooled: Pooled, monitor: Monitor) -> tuple[Decision, FloatArray]:
    """Coordinates that go round barriers have no north. So it is tried on the map, between neighbours by water."""
    sample, estimate = pooled.sample, pooled.estimate
    if pooled.space.waters:
        terms = sample.trial.terms or vecchia_terms(sample.sites.places, _NEIGHBOURS_BY_WATER, sample.size, monitor)
        sample = replace(sample, sites=replace(sample.sites, elsewhere=None), terms=terms)
        estimate = pooled.estimator.fit(sample.sites, terms, monitor.still(), start=estimate.covariance)
    return try_anisotropy("anisotropy", sample, pooled.estimator, estimate, monitor)


def _anisotropy(space: Space, parameters: FloatArray) -> Anisotropy:
    if space.projection.globe:
        return Anisotropy(90.0 if parameters[0] > 0 else 0.0, float(np.exp(abs(parameters[0]))))
    return Anisotropy.of(space.frame.matrix @ stretch_matrix(parameters))
