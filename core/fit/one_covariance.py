"""The first step of every fit: standardise the data, and fit one stationary covariance to all of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, Points
from ..data.observations import Observations, gather_sites
from ..data.trend import Trend
from ..errors import InputError
from ..frame import Anisotropy, Frame
from ..geometry.projection import Projection
from ..monitor import Monitor
from ..runtime import limits
from ..settings import DependenceSettings, ValueSettings
from ..stored.fitted import Space
from ..variogram.estimation import Estimate, Estimator
from ..variogram.likelihood import Sites, vecchia_terms
from ..variogram.metrics import stretch_matrix
from ..variogram.sample import Decision, Sample
from ..variogram.structure import try_anisotropy

#: Fewest distinct places, beyond the trend's coefficients, from which a covariance is estimated.
_LEAST_PLACES = 5
#: A careful fit ends when a step promises less log-likelihood than this, and a plain one at the second.
_TOLERANCES = {True: 0.01, False: 0.001}
#: Points within a strip of this share of their extent lie on a line.
_LEAST_WIDTH = 1e-4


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
    def sites(self) -> Sites:
        """The distinct places, with their standardised values."""
        return self.sample.sites


def fit_one_covariance(
    data: Observations, projection: Projection, values: ValueSettings, dependence: DependenceSettings, monitor: Monitor
) -> Pooled:
    """Settle the transform and the anisotropy, and fit the pooled covariance under them."""
    plane, transform = projection.forward(data.points), values.transform
    transform.check(data.values)
    if transform.name == "boxcox" and transform.power is None:
        values = replace(values, transform=replace(transform, power=0.0))
        for _, step in monitor.part(0, 0.4).each(range(2)):
            trial = _pooled(data, plane, projection, values, dependence, step.quiet())
            values = replace(
                values, transform=replace(transform, power=_likeliest_power(data, plane, trial, step.quiet()))
            )
        monitor.info(f"The Box-Cox power is estimated as {values.transform.power:g}.")
        monitor = monitor.part(0.4, 1)
    first, seeking, again = monitor.shares((70, 15, 15))
    pooled = _pooled(data, plane, projection, values, dependence, first)
    if np.ptp(pooled.sites.points, axis=0).min() < _LEAST_WIDTH:
        monitor.warn("The points lie on a line, so the map away from it rests on the assumption of isotropy alone.")
        pooled = replace(pooled, settings=replace(dependence, seeks_anisotropy=False))
    elif dependence.seeks_anisotropy:
        decision, rich = try_anisotropy("anisotropy", pooled.sample, pooled.estimator, pooled.estimate, seeking)
        if decision.kept:
            found = Anisotropy.of(pooled.space.frame.matrix @ stretch_matrix(rich.metric))
            monitor.info(f"The range is {found.ratio:.2f} times as long at {found.azimuth:.0f}° as across it.")
            pooled = _pooled(data, plane, projection, values, replace(dependence, anisotropy=found), again.quiet())
        pooled = replace(pooled, decisions=(decision,))
    monitor.advance(1.0)
    return pooled


def _pooled(
    data: Observations,
    plane: Points,
    projection: Projection,
    settings: ValueSettings,
    dependence: DependenceSettings,
    monitor: Monitor,
) -> Pooled:
    transform, anisotropy = settings.transform, dependence.anisotropy
    values = transform.forward(data.values)
    centre, scale = float(values.mean()), float(values.std())
    if settings.mean is not None:
        if data.covariate_names:
            raise InputError("A known mean leaves no trend to estimate; give the mean or the covariates, not both.")
        transform.check(np.array([settings.mean]))
        centre = float(transform.forward(np.array([settings.mean]))[0])
    frame = Frame.around(plane, values, anisotropy)
    monitor.advance(0.03)
    points = frame.forward(plane)
    trend = Trend.for_data(
        settings.trend if settings.mean is None else "known", points, data.covariates, data.covariate_names
    )
    sites = gather_sites(points, (values - centre) / scale, trend.design(points, data.covariates), monitor)
    least = sites.design.shape[1] + (0 if dependence.fixed.is_complete else _LEAST_PLACES)
    if len(sites) < least:
        raise InputError(f"Too few points: they are at {len(sites)} distinct places, and at least {least} are needed.")
    if dependence.exact:
        limits.EXACT_POINTS.check(len(sites))
    if dependence.fixed.nugget == 0 and sites.scatter.any():
        monitor.warn("The nugget is fixed at zero, so different values at one place were averaged.")
    monitor.advance(0.1)
    sample = Sample.of(sites, dependence.careful, dependence.exact, monitor)
    if sample.terms:
        monitor.info(f"The likelihood is approximated (Vecchia) from {sample.size:,} local densities.")
    estimator = Estimator(
        dependence.fixed.rescaled(1 / frame.unit, 1 / scale), dependence.careful, _TOLERANCES[dependence.careful]
    )
    space = Space(projection, frame, anisotropy, transform, centre, scale, trend)
    return Pooled(space, sample, dependence, estimator, estimator.fit(sites, sample.terms, monitor.part(0.2, 1)))


def _likeliest_power(data: Observations, plane: Points, pooled: Pooled, monitor: Monitor) -> float:
    """The Box-Cox power, in steps of 0.02, that is likeliest given the pooled correlations."""
    sites = pooled.sites
    points = pooled.space.frame.forward(plane)
    logs = np.log(data.values) - np.log(data.values).mean()
    logs = gather_sites(points, logs, pooled.space.trend.design(points, data.covariates), monitor).values
    terms = pooled.sample.terms or vecchia_terms(sites.points, 20, len(sites), monitor)
    with_constant = sites.design if sites.design.shape[1] else np.ones((len(sites), 1))
    whiten = pooled.estimate.conditionals(sites, terms, monitor)[1].whitening
    design = whiten @ with_constant

    def log_likelihood(power: float) -> float:
        monitor.check()
        whitened: FloatArray = whiten @ (np.expm1(power * logs) / power if power else logs)
        residuals = whitened - design @ np.linalg.lstsq(design, whitened, rcond=None)[0]
        return float(power * logs[terms.sites].sum() - len(residuals) / 2 * np.log(residuals @ residuals))

    return max((step / 50 for step in range(101)), key=log_likelihood)
