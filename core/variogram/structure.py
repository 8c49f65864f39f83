"""Structure beyond one isotropic Matérn: an anisotropy, and a second scale. Each is shrunk by its weight."""

from __future__ import annotations

import math
from dataclasses import replace

from ..arrays import FloatArray
from ..covariance.term import VARIANCE
from ..covariance.terms.main import StretchedTerm
from ..covariance.terms.second_scale import SecondScale
from ..monitor import Monitor
from .decision import Decision, price_of
from .estimation import Estimate, Estimator, Offsets, Prior
from .sample import Sample

#: A trial ends when a step promises less log-likelihood than this.
_TRIAL_TOLERANCE = 0.3
#: Up to this many densities the likelihood can be nearly flat on the way to a strong anisotropy, so the trial goes on.
_FEW_DENSITIES = 300
#: Fewer densities cannot tell two scales from one.
_LEAST_FOR_TWO_SCALES = 300
#: A second scale is sought this many times shorter than the main one, and longer.
_APART = 6.0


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
    main = StretchedTerm(on_globe=trial.sites.elsewhere is not None)
    if trial.size > _FEW_DENSITIES:
        held = replace(held, aim=plain.log_posterior + price_of(len(main.priors()), trial.size))
    rich = held.of(main).fit(trial.sites, trial.terms, monitor, plain.covariance, prior=prior)
    decision = trial.decide(subject, rich, plain, monitor)
    return decision, decision.weight * main.with_values(rich.model.main.values).stretch


def try_second_scale(
    sample: Sample,
    estimator: Estimator,
    plain: Estimate,
    offsets: Offsets | None,
    with_anisotropy: bool,
    monitor: Monitor,
) -> tuple[list[Decision], Estimate]:
    """The fit with a second scale if that is kept, and else the ``plain`` one, which has these offsets."""
    fixed = estimator.fixed
    if sample.size < _LEAST_FOR_TWO_SCALES or (fixed.variance, fixed.range, fixed.smoothness) != (None,) * 3:
        return [], plain
    trial = sample.trial
    start = plain.covariance
    main = plain.model.main
    offsets = offsets and replace(offsets, start=plain.offsets)
    second = SecondScale(is_anisotropic=with_anisotropy)
    held = _trying(estimator).of(main)
    baseline = plain if trial is sample else held.fit(trial.sites, trial.terms, monitor, start, offsets)
    held = replace(held, aim=baseline.log_posterior + price_of(len(second.priors()), trial.size))
    shorter = {"range": -math.log(_APART), "variance": -3.0}
    longer = {"range": math.log(_APART), "variance": -0.5}
    ways = [
        (shorter, replace(start, range=1.2 * start.range)),
        (longer, replace(start, range=0.7 * start.range, variance=0.7 * start.variance)),
    ]
    tried = [
        held.of(main, second.with_values(values)).fit(trial.sites, trial.terms, step, first, offsets)
        for (values, first), step in monitor.each(ways)
    ]
    rich = max(tried, key=lambda each: each.log_posterior)
    decision = trial.decide("a second scale", rich, baseline, monitor)
    if not decision.kept:
        return [decision], plain
    offsets = offsets and replace(offsets, start=rich.offsets)
    found = rich.model.added[-1].current
    shrunk = replace(
        second, values={**found, VARIANCE: found[VARIANCE] + math.log(decision.weight)}, holds_variance=True
    )
    final = estimator.of(rich.model.main, shrunk)
    return [decision], final.fit(sample.sites, sample.terms, monitor, rich.covariance, offsets)
