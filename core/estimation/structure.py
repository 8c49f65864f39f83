"""Structure beyond one isotropic Matérn: an anisotropy, and a second scale. Each is shrunk by its weight."""

from __future__ import annotations

import math
from dataclasses import replace

from ..arrays import FloatArray
from ..covariance.term import RANGE, VARIANCE
from ..covariance.terms.field import StretchedField
from ..covariance.terms.second_scale import SecondScale
from ..matern import Covariance
from ..monitor import Monitor
from ..runtime.threads import thread_map
from .estimator import Estimate, Estimator, Offsets, Prior
from .sample import Sample
from .weights import Decision, price_of

#: A trial ends when a step promises less log-likelihood than this.
_TRIAL_TOLERANCE = 0.3
#: Up to this many densities the likelihood can be nearly flat on the way to a strong anisotropy, so the trial goes on.
_FEW_DENSITIES = 300
#: Fewer densities cannot tell two scales from one.
_LEAST_FOR_TWO_SCALES = 300
#: A second scale is sought this many times shorter than the spatial field, and longer.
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
        plain = held.fit(trial.sites, trial.neighbourhoods, monitor, start=start, prior=prior)
    stretched = StretchedField(on_globe=trial.sites.elsewhere is not None)
    if trial.size > _FEW_DENSITIES:
        held = replace(held, aim=plain.log_posterior + price_of(len(stretched.priors()), trial.size))
    rich = held.of(stretched).fit(trial.sites, trial.neighbourhoods, monitor, plain.covariance, prior=prior)
    decision = trial.decide(subject, rich, plain, monitor)
    return decision, decision.weight * stretched.with_values(rich.model.field.values).stretch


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
    offsets = offsets and replace(offsets, start=plain.offsets)
    second = SecondScale(is_anisotropic=with_anisotropy)
    held = _trying(estimator).of(plain.model.field)
    baseline = plain if trial is sample else held.fit(trial.sites, trial.neighbourhoods, monitor, start, offsets)
    held = replace(held, aim=baseline.log_posterior + price_of(len(second.priors()), trial.size))
    own = held.model.field.values
    shorter = {RANGE: own[RANGE] - math.log(_APART), VARIANCE: own[VARIANCE] - 3.0}
    longer = {RANGE: own[RANGE] + math.log(_APART), VARIANCE: own[VARIANCE] - 0.5}
    ways = [
        (second.with_values(shorter), replace(start, range=1.2 * start.range)),
        (second.with_values(longer), replace(start, range=0.7 * start.range, variance=0.7 * start.variance)),
    ]

    def fit_from(way: tuple[SecondScale, Covariance]) -> Estimate:
        own = replace(held, model=held.model.plus(way[0]))
        return own.fit(trial.sites, trial.neighbourhoods, monitor.still(), way[1], offsets)

    tried = list(thread_map(fit_from, ways, monitor))
    rich = max(tried, key=lambda each: each.log_posterior)
    decision = trial.decide("a second scale", rich, baseline, monitor)
    if not decision.kept:
        return [decision], plain
    offsets = offsets and replace(offsets, start=rich.offsets)
    shrunk = rich.model.with_variances_times({second.name: decision.weight})
    terms = [replace(term, holds_variance=True) if isinstance(term, SecondScale) else term for term in shrunk.terms]
    final = replace(estimator, model=shrunk.with_terms(terms))
    return [decision], final.fit(sample.sites, sample.neighbourhoods, monitor, rich.covariance, offsets)
