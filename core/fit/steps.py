"""The steps of a fit, in order. docs/method.md describes each."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..data.observations import Observations
from ..data.suspects import warn_of_strays
from ..deformation.embedding import map_alignment
from ..deformation.mapping import Deformation
from ..matern import Matern
from ..monitor import Monitor
from ..runtime.threads import serial_blas
from ..settings import Settings
from ..stored import Fitted
from ..variogram.censoring import propagated
from ..variogram.sample import Decision
from .ground import Ground
from .guard import widening
from .methods import Outcome, as_in_the_paper, as_shared, refined, stationary, through_a_network
from .one_covariance import Pooled, fit_one_covariance
from .regions import Regions, has_measurements, on_the_plane, settle_regions, whole_area
from .secondary import as_covariates
from .shared import Shape, stacked
from .solver import choose_neighbours
from .values import as_hot_spots, bounded, without_outliers

#: Fewest points for kriging with a given covariance, and for estimating one.
_LEAST_TO_KRIGE, _LEAST_TO_FIT = 2, 6
_ORIENTING_SITES = 5000


@serial_blas()
def fit(
    data: Observations, ground: Ground, settings: Settings, name: str, monitor: Monitor, shared: Fitted | None = None
) -> Fitted:
    """Fit a model to checked observations. What :func:`fit_shared` gives takes the place of steps 3 and 4."""
    pooling, zoning, deforming = monitor.shares((6, 1, 3) if settings.method == "stationary" else (35, 10, 55))

    # 1. The data, on a plane or on the globe.
    least = _LEAST_TO_KRIGE if settings.covariance.is_complete else _LEAST_TO_FIT
    data.require_variation(least)
    projection = shared.space.projection if shared else ground.projection(data, settings.needs_plane, monitor)
    warn_of_strays(data.points, ground.crs, monitor)
    data, barriers = ground.afloat(data, projection, monitor.still())
    data.require_variation(least)
    data, values = bounded(data, settings.values, monitor)
    data.warn_of_odd_values(monitor)
    extent = projection.extent(data.points)
    data = as_covariates(data, ground.secondary, monitor.still())
    given = on_the_plane(
        None if shared else ground.partition, projection, data.points, settings.search.merge, monitor.still()
    )
    kept = settings.outliers == "keep"
    data, wild = (
        without_outliers(data, projection, barriers, kept, monitor)
        if settings.seeks_outliers and data.layers is None
        else (data, data.take(data.rows[:0]))
    )

    # 2. One covariance for all of them, with their transform.
    pooled = fit_one_covariance(
        data, projection, barriers, values, settings.dependence, pooling, Shape(shared) if shared else None
    )

    # 3. The regions.
    if shared:
        regions = Regions(shared.partition, shared.partition, np.zeros(0, dtype=np.int64), list(shared.evidence))
    elif settings.seeks_regions(given is not None) and (given is not None or has_measurements(pooled, settings.search)):
        regions = settle_regions(pooled, given, extent, settings.search, zoning)
    else:
        regions = whole_area(pooled, given, extent, zoning)

    # 4. Their variograms, warps and deformation, and the covariance in the deformed space.
    found = (
        as_shared(pooled, Shape(shared), deforming)
        if shared
        else _by_method(pooled, regions, settings, deforming.part(0, 0.9))
    )

    # 5. The guard: found regions must predict better where the map is made, and the intervals must hold there.
    if found.deformation and regions.found and settings.method == "refined" and not settings.search.n_regions:
        regions, found = _with_or_without(pooled, regions, found, extent, deforming.part(0.9, 1))
    decisions = (*_left_out(pooled, ground), *pooled.decisions, *found.decisions)
    for decision in decisions:
        monitor.info(decision.reason)
    widened = widening(pooled, found.estimate, monitor)

    # 6. How to krige with it.
    neighbours = choose_neighbours(pooled.sites.points, settings.solver, settings.neighbours, monitor)
    return Fitted(
        method=settings.method,
        value_name=name,
        space=pooled.space,
        extent=extent,
        sites=propagated(pooled.sites, found.estimate, monitor),
        outliers=as_hot_spots(wild, pooled.space, pooled.sites, kept),
        covariance=found.estimate.covariance,
        coefficients=found.estimate.evaluation.coefficients,
        coefficient_covariance=found.estimate.evaluation.coefficient_covariance,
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
    used = {subjects[column] for column in trend.columns}
    return [Decision(subject, 0.0, False) for subject in dict.fromkeys(subjects) if subject not in used]


def _by_method(pooled: Pooled, regions: Regions, settings: Settings, monitor: Monitor) -> Outcome:
    if settings.method == "stationary" or len(regions.partition) == 1:
        return stationary(pooled, regions, monitor)
    if not pooled.space.is_flat:
        return through_a_network(pooled, regions, settings.warping, monitor)
    return (as_in_the_paper if settings.method == "paper" else refined)(pooled, regions, settings.warping, monitor)


def _with_or_without(
    pooled: Pooled, regions: Regions, found: Outcome, extent: FloatArray, monitor: Monitor
) -> tuple[Regions, Outcome]:
    """The fit with the regions that were found, or the best without them, whichever predicts better."""
    whole = replace(whole_area(pooled, None, extent, monitor.still()), evidence=regions.evidence)
    plain = stationary(pooled, whole, monitor)
    decision = pooled.sample.check("the regions that were found", found.estimate, plain.estimate, monitor)
    regions, kept = (regions, found) if decision.kept else (whole, plain)
    return regions, replace(kept, decisions=(replace(decision, gain=regions.evidence[0].gain), *kept.decisions))


def _orientation(pooled: Pooled, deformation: Deformation | None) -> FloatArray:
    """The rigid motion that lays the deformed space over the map."""
    space, sample = pooled.space, pooled.sites.points[:_ORIENTING_SITES]
    if deformation is None and space.anisotropy is None and space.is_flat:
        # Exactly the map again, even where points on a line leave the alignment free to mirror it.
        return np.vstack([np.linalg.inv(space.frame.matrix) / space.frame.unit, space.frame.origin])
    deformation = deformation or (space.waters.unfolding if space.waters else None)
    deformed = deformation(sample)[0][:, : deformation.dimension] if deformation else space.places(sample)
    return map_alignment(deformed * space.frame.unit, space.frame.inverse(sample))
