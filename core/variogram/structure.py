"""Structure beyond one isotropic Matérn: an anisotropy, and a second scale. Each has to earn its place."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray
from ..monitor import Monitor
from .decision import Decision, all_or_nothing, least_gain
from .estimation import Estimate, Estimator, Offsets, Prior
from .metrics import Metric, anisotropic, isotropic, polar, stretch_matrix, with_second_scale
from .sample import Sample

#: A ratio of ranges below this changes no map visibly, however many points support it.
_LEAST_RATIO = 1.15
#: A trial ends when a step promises less log-likelihood than this.
_TRIAL_TOLERANCE = 0.3
#: Up to this many densities the likelihood can be nearly flat on the way to a strong anisotropy, so the trial goes on.
_FEW_DENSITIES = 300
#: Fewer densities cannot tell two scales from one.
_LEAST_FOR_TWO_SCALES = 300
#: A second scale is sought this many times shorter than the main one, and longer.
_APART = 6.0


@dataclass(frozen=True, eq=False)
class SecondScale:
    """A stationary Matérn of the main one's smoothness: its variance, and the ``matrix`` that takes coordinates
    into units of its range. Off the plane that is a multiple of the identity. No region changes it."""

    variance: float
    matrix: FloatArray


def _trying(estimator: Estimator, smoothness: float | None = None) -> Estimator:
    fixed = replace(estimator.fixed, smoothness=smoothness or estimator.fixed.smoothness)
    return replace(estimator, fixed=fixed, tolerance=_TRIAL_TOLERANCE)


def try_anisotropy(
    subject: str, sample: Sample, estimator: Estimator, plain: Estimate, monitor: Monitor, prior: Prior | None = None
) -> tuple[Decision, FloatArray]:
    """Whether to stretch the ``plain`` fit, and the stretch's parameters, shrunk. A ``prior`` is on the others."""
    trial = sample.trial
    start = plain.covariance
    held = _trying(estimator, start.smoothness)
    if trial.size <= _FEW_DENSITIES:
        held = replace(held, tolerance=estimator.tolerance)
    if trial is not sample:
        plain = held.fit(trial.sites, trial.terms, monitor, start=start, prior=prior)
    metric = anisotropic(trial.sites.points) if trial.sites.elsewhere is None else polar(trial.sites.elsewhere)
    if trial.size > _FEW_DENSITIES:
        held = replace(held, aim=plain.log_posterior + least_gain(len(metric.parameters), trial.size))
    rich = held.fit(trial.sites, trial.terms, monitor, metric, plain.covariance, prior=prior)
    decision = trial.decide(subject, rich, plain, monitor)
    stretch = decision.share * rich.metric
    if decision.kept and np.linalg.norm(stretch) < math.log(_LEAST_RATIO):
        decision = Decision(subject, decision.gain, kept=False)
    return decision, stretch


def try_second_scale(
    sample: Sample,
    estimator: Estimator,
    metric: Metric,
    plain: Estimate,
    offsets: Offsets | None,
    with_anisotropy: bool,
    monitor: Monitor,
) -> tuple[list[Decision], Estimate, SecondScale | None]:
    """The fit with a second scale if that is kept, and else the ``plain`` one, which has this metric and offsets."""
    fixed = estimator.fixed
    if sample.size < _LEAST_FOR_TWO_SCALES or (fixed.variance, fixed.range, fixed.smoothness) != (None,) * 3:
        return [], plain, None
    trial = sample.trial
    start = plain.covariance
    points = sample.sites.places
    metric = metric.starting_at(plain.metric)
    offsets = offsets and replace(offsets, start=plain.offsets)
    second = anisotropic(points) if with_anisotropy else isotropic(points)
    held = _trying(estimator)
    baseline = plain if trial is sample else held.fit(trial.sites, trial.terms, monitor, metric, start, offsets)
    held = replace(held, aim=baseline.log_posterior + least_gain(2 + len(second.parameters), trial.size))
    ways = [
        (with_second_scale(metric, second, -math.log(_APART), -3.0), replace(start, range=1.2 * start.range)),
        (
            with_second_scale(metric, second, math.log(_APART), -0.5),
            replace(start, range=0.7 * start.range, variance=0.7 * start.variance),
        ),
    ]
    tried = [
        (held.fit(trial.sites, trial.terms, step, family, first, offsets), family)
        for (family, first), step in monitor.each(ways)
    ]
    rich, family = max(tried, key=lambda each: each[0].log_posterior)
    decision = all_or_nothing(trial.decide("a second scale", rich, baseline, monitor))
    if not decision.kept:
        return [decision], plain, None
    offsets = offsets and replace(offsets, start=rich.offsets)
    rich = estimator.fit(sample.sites, sample.terms, monitor, family.starting_at(rich.metric), rich.covariance, offsets)
    odds, log_ratio, *stretch = rich.metric[len(metric.parameters) :]
    matrix = stretch_matrix(np.array(stretch or [0.0, 0.0])) / (rich.covariance.range * math.exp(log_ratio))
    return [decision], rich, SecondScale(rich.covariance.variance * math.exp(odds), matrix)
