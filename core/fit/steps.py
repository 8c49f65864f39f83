"""The steps of a fit, in order. docs/method.md describes each."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..arrays import FloatArray
from ..data.observations import Observations
from ..data.suspects import warn_of_strays
from ..deformation.embedding import map_alignment
from ..deformation.mapping import Deformation
from ..matern import Matern
from ..monitor import Monitor
from ..partition import Partition
from ..runtime.threads import serial_blas
from ..settings import Settings
from ..stored import Fitted
from ..variogram.censoring import propagated
from ..variogram.decision import Decision, weighed
from .curve import weigh_curve_again, with_automatic_curve, with_supported_tail
from .ground import Ground
from .guard import widening
from .methods import Outcome, as_shared, deformed, stationary
from .offsets import suggest_batches, with_offsets
from .one_covariance import first_fit, with_overall_structure
from .outliers import as_hot_spots, without_outliers
from .regions import Regions, has_measurements, on_the_plane, settle_regions, whole_area
from .secondary import as_covariates
from .shared import Shape, stacked
from .skill import skill_of, tell_skill
from .solver import choose_neighbours
from .stationary_fit import Pooled
from .values import bounded, with_usable_batches, without_copies

#: Fewest points for kriging with a given covariance, and for estimating one.
_LEAST_TO_KRIGE, _LEAST_TO_FIT = 2, 6
_ORIENTING_SITES = 5000
#: On a stationary field, the search for a border gains as much log-likelihood as about this many parameters would.
_BORDER_PARAMETERS = 8
#: Structure that cuts the squared error by this share makes another model of it.
_MUCH = 0.3


@serial_blas()
def fit(
    data: Observations, ground: Ground, settings: Settings, name: str, monitor: Monitor, shared: Fitted | None = None
) -> Fitted:
    """Fit a model to checked observations. What :func:`fit_shared` gives takes the place of steps 3 and 4."""
    pooling, curving, deforming, again = monitor.shares((20, 18, 15 if settings.method == "stationary" else 60, 4))

    # 1. The data, on a plane or on the globe.
    least = _LEAST_TO_KRIGE if settings.covariance.is_complete else _LEAST_TO_FIT
    data.require_variation(least)
    projection = shared.space.projection if shared else ground.projection(data, settings.needs_plane, monitor)
    warn_of_strays(data.points, ground.crs, monitor)
    data, barriers = ground.afloat(data, projection, monitor.still())
    if data.layers is None and not settings.covariance.is_complete:
        data = without_copies(data, projection, monitor)
    data.require_variation(least)
    data, values = bounded(data, settings.values, monitor)
    data.warn_of_odd_values(values.transform, monitor)
    extent = projection.extent(data.points)
    data = as_covariates(data, ground.secondary, monitor.still())
    given = on_the_plane(
        None if shared else ground.partition, projection, data.points, settings.search.merge, monitor.still()
    )
    data = with_usable_batches(data, monitor)

    # 2. One covariance for all but the outliers, with the covariates' effects and the transform.
    shape = Shape(shared) if shared else None

    def fit_to(these: Observations, step: Monitor) -> Pooled:
        return first_fit(these, projection, barriers, values, settings.dependence, step, shape)

    straight, outliers = fit_to(data, pooling), data.take(data.rows[:0])
    if settings.seeks_outliers and data.layers is None:
        refit = partial(fit_to, step=monitor.still().quiet())
        straight, outliers = without_outliers(straight, data, refit, monitor.still())

    def with_structure(fitted: Pooled, step: Monitor) -> Pooled:
        return with_overall_structure(fitted, values, barriers, step)

    pooled = with_automatic_curve(straight, values.mean, with_structure, curving)

    # 3. The regions, their variograms, warps and deformation, and the covariance in the deformed space.
    if shared:
        regions = Regions(shared.partition, shared.partition, np.zeros(0, dtype=np.int64), list(shared.evidence))
        found = as_shared(pooled, Shape(shared), deforming)
    else:
        regions, found = _with_regions(pooled, given, extent, settings, deforming)

    # 4. The curve was weighed before the structure. If that changed the predictions much, it is weighed again.
    if pooled.space.transform.bend and not shared and any(map(_changes_much, (*pooled.decisions, *found.decisions))):
        straight = with_structure(straight, monitor.still().quiet())
        rival = _with_regions(straight, given, extent, settings, again.quiet())
        decision = weigh_curve_again(pooled, found.estimate, straight, rival[1].estimate, monitor)
        if not decision.kept:
            pooled, (regions, found) = straight, rival
        pooled = pooled.with_decision(decision)
    if settings.transform != "none" or not pooled.space.transform.is_identity:
        monitor.info(pooled.space.transform.sentence)
    if pooled.settings.seeks_anisotropy and (found_anisotropy := pooled.space.anisotropy):
        ratio, azimuth = found_anisotropy.ratio, found_anisotropy.azimuth
        monitor.info(f"The range is {ratio:.2f} times as long at {azimuth:.0f}° as across it.")

    # 5. The check of the finished prediction.
    decisions = (*_left_out(pooled, ground), *pooled.decisions, *found.decisions)
    for decision in decisions:
        monitor.info(decision.reason)
    pooled = with_supported_tail(pooled, found.estimate, monitor)
    held = pooled.sample.held_out(found.estimate, monitor)
    widened = widening(pooled, found.estimate, held, monitor)
    skill = skill_of(pooled, held)
    if skill:
        tell_skill(skill, monitor)

    # 6. How to krige with it.
    sites = propagated(pooled.sites, found.estimate, monitor)
    trend = with_offsets(pooled.space, sites, found.estimate, data.batch_names, monitor.still())
    if data.batches is None and pooled.settings.seeks_anisotropy:
        suggest_batches(pooled.space, sites, found.second_scale, monitor)
    neighbours = choose_neighbours(pooled.sites.points, settings.solver, settings.neighbours, monitor)
    return Fitted(
        method=settings.method,
        value_name=name,
        space=trend.space,
        extent=extent,
        sites=trend.sites,
        outliers=as_hot_spots(outliers, trend.space, sites, settings.outliers == "keep", monitor),
        covariance=found.estimate.covariance,
        coefficients=trend.coefficients,
        coefficient_covariance=trend.covariance,
        deformation=found.deformation,
        orientation=_orientation(pooled, found.deformation),
        neighbours=neighbours,
        partition=regions.drawn,
        regions=found.regions,
        alignment=found.alignment,
        evidence=tuple(regions.evidence),
        second_scale=found.second_scale,
        decisions=decisions,
        widening=widened,
        skill=skill,
        secondary=ground.secondary,
    )


def fit_shared(fields: list[Observations], ground: Ground, settings: Settings, monitor: Monitor) -> Fitted | None:
    """The regions and deformation of several fields together, if at least two can tell anything of them."""
    data = stacked(fields, settings, monitor)
    if data is None or data.layers is None:
        return None
    own = Settings(
        method=settings.method if settings.seeks_regions(ground.partition is not None) else "stationary",
        covariance=Matern(smoothness=settings.covariance.smoothness),
        trend=settings.trend,
        anisotropy="auto" if settings.dependence.seeks_anisotropy else settings.dependence.anisotropy,
        dimension=settings.dimension,
        horizon=settings.horizon,
        engine=settings.engine,
        search=replace(settings.search, min_points=settings.search.min_points * (int(data.layers.max()) + 1)),
    )
    return fit(
        data, replace(ground, secondary=()), own, "", replace(monitor, warn=monitor.about("All fields together").warn)
    )


def _left_out(pooled: Pooled, ground: Ground) -> list[Decision]:
    trend = pooled.space.trend
    subjects = [f"covariate '{name}'" for name in trend.covariate_names]
    subjects += [f"secondary variable '{each.value_name}'" for each in ground.secondary for _ in range(2)]
    used = {subjects[column] for column in trend.used_columns}
    return [Decision(subject, 0.0, False) for subject in dict.fromkeys(subjects) if subject not in used]


def _changes_much(decision: Decision) -> bool:
    return decision.kept and decision.log_score is not None and (decision.squared_error or 0) < -_MUCH


def _with_regions(
    pooled: Pooled, given: Partition | None, extent: FloatArray, settings: Settings, monitor: Monitor
) -> tuple[Regions, Outcome]:
    """The regions, given or found, and the fit with them."""
    searching, deforming, weighing = monitor.shares((15, 70, 15))
    if settings.seeks_regions(given is not None) and (given is not None or has_measurements(pooled, settings.search)):
        regions = settle_regions(pooled, given, extent, settings.search, searching)
    else:
        regions = whole_area(pooled, given, extent, searching)
    if settings.method == "stationary" or len(regions.partition) == 1:
        return regions, stationary(pooled, regions, deforming)
    found = deformed(pooled, regions, settings.method, settings.warping, deforming)
    if found.deformation and regions.found and settings.method == "refined" and not settings.search.n_regions:
        return _weighed_regions(pooled, regions, found, extent, settings, weighing)
    return regions, found


def _weighed_regions(
    pooled: Pooled, regions: Regions, found: Outcome, extent: FloatArray, settings: Settings, monitor: Monitor
) -> tuple[Regions, Outcome]:
    """The fit with as much of the found regions' contrasts as the check bears out, or the best without them."""
    checking, shrinking = monitor.shares((1, 2))
    whole = replace(whole_area(pooled, None, extent, monitor.still()), evidence=regions.evidence)
    plain = stationary(pooled, whole, checking)
    gain = sum(test.gain for test in regions.evidence if test.accepted)
    parameters = _BORDER_PARAMETERS * sum(test.accepted for test in regions.evidence)
    rich, simple = (pooled.sample.held_out(each.estimate, monitor) for each in (found, plain))
    decision = weighed("the regions that were found", gain, parameters, rich, simple)
    if not decision.kept or found.fits is None:
        regions, found = whole, plain
    elif decision.share < 1:
        fits = found.fits.shrunk(decision.share, found.estimate.offsets)
        found = deformed(pooled, regions, settings.method, settings.warping, shrinking.quiet(), fits)
    return regions, replace(found, decisions=(decision, *found.decisions))


def _orientation(pooled: Pooled, deformation: Deformation | None) -> FloatArray:
    """The rigid motion that lays the deformed space over the map."""
    space, sample = pooled.space, pooled.sites.points[:_ORIENTING_SITES]
    if deformation is None and space.anisotropy is None and space.is_flat:
        # Exactly the map again, even where points on a line leave the alignment free to mirror it.
        return np.vstack([np.linalg.inv(space.frame.matrix) / space.frame.unit, space.frame.origin])
    deformation = deformation or (space.waters.unfolding if space.waters else None)
    deformed = deformation(sample)[0][:, : deformation.dimension] if deformation else space.places(sample)
    return map_alignment(deformed * space.frame.unit, space.frame.inverse(sample))
