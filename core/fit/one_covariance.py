"""One stationary covariance for all the data, fitted together with their transform and their censored values."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..data.automatic import candidates, likeliest
from ..data.barriers import Barriers
from ..data.effects import useful_terms
from ..data.observations import Observations
from ..data.transform import BINARY, Transform
from ..errors import InputError
from ..frame import Anisotropy
from ..geometry.projection import Projection
from ..matern import Covariance
from ..monitor import Monitor
from ..runtime import limits
from ..settings import DependenceSettings, ValueSettings
from ..stored import Space
from ..variogram.censoring import propagated
from ..variogram.estimation import Estimate, Estimator
from ..variogram.likelihood import Sites, vecchia_terms
from ..variogram.metrics import stretch_matrix
from ..variogram.sample import Decision, Sample
from ..variogram.structure import try_anisotropy
from .shared import Shape
from .standardise import sites_of, space_for, under, with_barriers

#: Fewest distinct places, beyond the trend's coefficients, from which a covariance is estimated.
_LEAST_PLACES = 5
#: A fit ends when a step promises less log-likelihood than this, by whether it is a careful one.
_TOLERANCES = {True: 0.01, False: 0.001}
#: Points within a strip of this share of their extent lie on a line.
_LEAST_WIDTH = 1e-4
#: The transform and the covariance are each fitted under the other, up to this many times.
_TRANSFORM_ROUNDS = 2
#: The same for the censored sites, until no log parameter moves by more than the second number.
_CENSORING_ROUNDS, _SETTLED = 10, 0.03
#: One of many fields has to be quick. This is still well within its parameters' standard errors.
_SETTLED_IF_SHARED = 0.15
_MARGINAL_SAMPLE, _WHITENING_NEIGHBOURS = 2000, 20


@dataclass(frozen=True)
class Pooled:
    """The standardised data with their stationary fit."""

    space: Space
    sample: Sample
    settings: DependenceSettings
    estimator: Estimator
    estimate: Estimate
    decisions: tuple[Decision, ...] = ()

    @property
    def seeks_local_anisotropy(self) -> bool:
        """Whether a region or a second scale may have a direction of its own."""
        return self.settings.seeks_anisotropy and self.space.is_flat

    @property
    def sites(self) -> Sites:
        """The distinct places, with their standardised values."""
        return self.sample.sites


def fit_one_covariance(
    data: Observations,
    projection: Projection,
    barriers: Barriers | None,
    values: ValueSettings,
    dependence: DependenceSettings,
    monitor: Monitor,
    shape: Shape | None = None,
) -> Pooled:
    """Settle the transform, the covariates and the anisotropy, and fit the pooled covariance under them."""
    fixed = dependence.fixed
    # A fixed variance or nugget is in the units of the values, so the automatic curve then stays straight.
    options = [] if fixed.variance or fixed.nugget else candidates(values.transform, data.values, data.censored)
    unfolding, first, bending, seeking, again = monitor.shares((60 * bool(barriers), 50, 30 * bool(options), 10, 10))
    transform = _likeliest_alone(options, data, monitor.still()) if options else values.transform
    space = space_for(
        data, projection, transform, values, dependence.anisotropy, monitor, shape.fitted.space if shape else None
    )
    if shape:
        dependence = replace(dependence, fixed=shape.fixed(fixed, len(data)), seeks_anisotropy=False)
    elif barriers:
        # Coordinates that go round barriers have no one direction that is north.
        space, dependence = with_barriers(space, data, barriers, unfolding), replace(dependence, seeks_anisotropy=False)
    pooled = _pooled(data, space, dependence, first, shape=shape)
    for _, step in bending.quiet().each(range(_TRANSFORM_ROUNDS * bool(options))):
        transform = _likeliest_given(pooled, options, step.still())
        if transform == pooled.space.transform:
            break
        pooled = _pooled(data, under(pooled.space, transform, data, values.mean), dependence, step, pooled, shape)
    if not transform.is_identity or options:
        monitor.info(transform.sentence)

    if pooled.space.trend.terms and dependence.careful and not fixed.is_complete:
        trend, found_trend = pooled.space.trend, pooled.estimate.evaluation
        if not (useful := useful_terms(trend, found_trend.coefficients, found_trend.coefficient_covariance)).all():
            space = replace(pooled.space, trend=trend.only(useful))
            pooled = _pooled(data, space, dependence, monitor.still().quiet(), shape=shape)

    if np.ptp(pooled.sites.points, axis=0).min() < _LEAST_WIDTH:
        monitor.warn("The points lie on a line, so the map away from it rests on the assumption of isotropy alone.")
        pooled = replace(pooled, settings=replace(dependence, seeks_anisotropy=False))
    elif dependence.seeks_anisotropy:
        decision, rich = try_anisotropy("anisotropy", pooled.sample, pooled.estimator, pooled.estimate, seeking)
        if decision.kept:
            found = _anisotropy(pooled.space, rich.metric)
            monitor.info(f"The range is {found.ratio:.2f} times as long at {found.azimuth:.0f}° as across it.")
            space = space_for(data, projection, transform, values, found, monitor.quiet())
            pooled = _pooled(data, replace(space, trend=pooled.space.trend), dependence, again.quiet())
        pooled = replace(pooled, decisions=(decision,))
    monitor.advance(1.0)
    return pooled


def _anisotropy(space: Space, parameters: FloatArray) -> Anisotropy:
    if space.projection.globe:
        return Anisotropy(90.0 * bool(parameters[0] > 0), float(np.exp(abs(parameters[0]))))
    return Anisotropy.of(space.frame.matrix @ stretch_matrix(parameters))


def _pooled(
    data: Observations,
    space: Space,
    settings: DependenceSettings,
    monitor: Monitor,
    earlier: Pooled | None = None,
    shape: Shape | None = None,
) -> Pooled:
    """The fit in this space. An ``earlier`` one in the same frame gives it a start."""
    monitor.advance(0.03)
    sites, fixed = sites_of(data, space, monitor), settings.fixed.rescaled(1 / space.frame.unit, 1 / space.scale)
    least = sites.design.shape[1] + (0 if fixed.is_complete else _LEAST_PLACES)
    if len(sites) < least:
        raise InputError(f"Too few points: they are at {len(sites)} distinct places, and at least {least} are needed.")
    if settings.exact:
        limits.EXACT_POINTS.check(len(sites))
    if fixed.nugget == 0 and sites.scatter.any():
        monitor.warn("The nugget is fixed at zero, so different values at one place were averaged.")
    monitor.advance(0.1)
    sample = (
        replace(earlier.sample, sites=sites) if earlier else Sample.of(sites, settings.careful, settings.exact, monitor)
    )
    if sample.terms:
        monitor.info(f"The likelihood is approximated (Vecchia) from {sample.size:,} local densities.")
    # Data of two values say nothing of the hidden field's scale.
    fixed = replace(fixed, variance=fixed.variance or 1.0) if space.transform.name == BINARY else fixed
    estimator = Estimator(fixed, settings.careful, _TOLERANCES[settings.careful], shape)
    sample, estimate = _settled(
        sample,
        estimator,
        earlier.estimate.covariance if earlier else shape.start if shape else None,
        monitor.part(0.2, 1),
    )
    return Pooled(space, sample, settings, estimator, estimate)


def _settled(
    sample: Sample, estimator: Estimator, start: Covariance | None, monitor: Monitor
) -> tuple[Sample, Estimate]:
    """The covariance, and the censored sites under it."""
    rounds = _CENSORING_ROUNDS * bool(sample.sites.sides.any())
    first, later = monitor.shares((2, rounds))
    estimate = estimator.fit(sample.sites, sample.terms, first, start=start)
    for _, step in later.each(range(rounds)):
        before, sample = estimate, replace(sample, sites=propagated(sample.sites, estimate, step))
        estimate = estimator.fit(sample.sites, sample.terms, step, start=before.covariance)
        if np.abs(estimate.parameters - before.parameters).max() < (
            _SETTLED_IF_SHARED if estimator.shape else _SETTLED
        ):
            break
    return sample, estimate


def _likeliest_alone(options: list[tuple[Transform, float]], data: Observations, monitor: Monitor) -> Transform:
    """A first choice, as if the measured values were independent."""
    values = np.sort(data.values[data.censored == 0] if (data.censored == 0).any() else data.values)
    values = values[:: len(values) // _MARGINAL_SAMPLE + 1]
    rows, constant = np.arange(len(values)), np.ones((len(values), 1))
    return likeliest(options, values, 0 * values, rows, sparse.identity(len(values), format="csr"), constant, monitor)


def _likeliest_given(pooled: Pooled, options: list[tuple[Transform, float]], monitor: Monitor) -> Transform:
    """The choice under the pooled correlations."""
    sites = pooled.sites
    terms = pooled.sample.terms or vecchia_terms(sites.places, _WHITENING_NEIGHBOURS, len(sites), monitor)
    whitening = pooled.estimate.conditionals(sites, terms, monitor)[1].whitening
    design = sites.design if sites.design.shape[1] else np.ones((len(sites), 1))
    measured = terms.sites[sites.sides[terms.sites] == 0]
    values = pooled.space.recorded(sites)
    return likeliest(options, values, sites.values - sites.recorded, measured, whitening, design, monitor)
