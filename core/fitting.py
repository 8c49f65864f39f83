"""The steps of a fit, in order."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from . import limits
from .arrays import IntArray
from .deformation import Deformation, estimate_deformation
from .embedding import map_alignment
from .errors import InputError
from .estimation import Estimate, Offsets
from .fitted import Alignment, Fitted, Region
from .matern import Covariance
from .metrics import isotropic, partly_deformed
from .monitor import Monitor
from .neighbours import typical_spacing
from .observations import Observations
from .partition import Partition
from .pooling import Pooled, pool
from .projection import Crs, Projection
from .regional import RegionalFits, fit_regions
from .registration import Warps, automatic_horizon, register
from .settings import Settings
from .suspects import warn_of_strays
from .threads import serial_blas
from .zoning import check_holds_points, settle_regions

#: Most sites that are kriged by one exact system unless the user says otherwise.
EXACT_KRIGING_SITES = 2000
#: The sd of the blend of regional sills, in typical distances between neighbouring points.
_BLEND = 3.0


@dataclass(frozen=True)
class _Dependence:
    """What the three methods each arrive at. ``regional`` has a covariance for each region."""

    estimate: Estimate
    regional: list[Covariance]
    own_fit: IntArray
    deformation: Deformation | None = None
    alignment: Alignment | None = None


@serial_blas()
def fit(
    data: Observations, partition: Partition | None, crs: Crs, settings: Settings, name: str, monitor: Monitor
) -> Fitted:
    """Fit a model to checked observations."""
    data.require_variation(2 if settings.covariance.is_complete else 6)
    data.warn_of_odd_values(monitor)
    projection = Projection.around(crs, data.points, monitor)
    warn_of_strays(data.points, crs, monitor)
    extent = projection.extent(data.points)
    if partition is not None:
        if not isinstance(partition, Partition):
            raise InputError("The partition must be a Partition; build one with Partition.from_polygons.")
        if not settings.search.merge:
            limits.REGIONS.check(len(partition), "The partition")
        partition = projection.partition(partition)
        check_holds_points(partition, projection.forward(data.points), monitor.still())
    stationary = settings.method == "stationary"
    pooled = pool(data, projection, settings, monitor.part(0, 0.9 if stationary else 0.35))
    space, sites = pooled.space, pooled.sites
    zones = settle_regions(
        pooled, partition, extent, settings, monitor.part(0.9, 1) if stationary else monitor.part(0.35, 0.45)
    )
    partition, labels = zones.partition, zones.labels
    if stationary or len(partition) == 1:
        own_fit = np.full(len(partition), int(len(partition) == 1))
        found = _Dependence(pooled.estimate, [pooled.estimate.covariance] * len(partition), own_fit)
    else:
        found = _deform(pooled, partition, labels, settings, monitor.part(0.45, 1))

    neighbours = _neighbours(len(sites), settings)
    monitor.info(
        f"Kriging is approximate, from the {neighbours} nearest of {len(sites):,} places in the deformed space."
        if neighbours
        else f"Kriging is exact, from all {len(sites):,} places."
    )
    sample = sites.points[:5000]
    deformed = found.deformation(sample)[0] if found.deformation else sample
    orientation = map_alignment(deformed * space.frame.unit, space.frame.inverse(sample))
    if found.deformation is None and space.anisotropy is None:
        # Exactly the map again, even where points on a line leave the alignment free to mirror it.
        orientation = np.vstack([np.linalg.inv(space.frame.matrix) / space.frame.unit, space.frame.origin])
    counts = np.bincount(labels, minlength=len(partition))
    regions = zip(partition.names, map(int, counts), found.regional, (found.own_fit == 0).tolist())
    return Fitted(
        settings.method,
        name,
        space,
        extent,
        sites,
        found.estimate.covariance,
        found.estimate.evaluation.coefficients,
        found.estimate.evaluation.coefficient_covariance,
        found.deformation,
        orientation,
        neighbours,
        zones.drawn,
        tuple(Region(*row) for row in regions),
        found.alignment,
        tuple(zones.evidence),
        warnings=(),
    )


def _neighbours(places: int, settings: Settings) -> int:
    """How many neighbours each location is kriged from, or 0 for one exact system."""
    exact = settings.solver == "exact" or (settings.solver == "auto" and places <= EXACT_KRIGING_SITES)
    # At a border the shrunken side fills a small neighbourhood, and the sd comes out too high. In large data little of
    # the map is that near a border, and 30 take two thirds of the time.
    count = settings.neighbours or (40 if places <= 10_000 else 30)
    return 0 if exact or places <= count + 1 else count


def _warps(fits: RegionalFits, labels: IntArray, pooled: Pooled, settings: Settings) -> Warps:
    horizon = settings.horizon / pooled.space.frame.unit if settings.horizon else automatic_horizon(fits.covariances)
    if settings.method == "paper":
        # No two points are further apart than the diagonal, so the data say nothing of the variograms beyond it.
        diagonal = float(np.hypot(*np.ptp(pooled.sites.points, axis=0)))
        return register(fits.covariances, horizon if settings.horizon else min(horizon, diagonal), settings.engine)
    warps = register(fits.covariances, horizon, settings.engine)
    warps = warps.continued_from([each.practical_range for each in fits.covariances])
    # The scale of the deformed space is free. Keep the typical point's surroundings at their size on the map.
    ratios = warps.warped[:, -1] / warps.distances[:, -1]
    return replace(warps, warped=warps.warped / np.exp(np.log(ratios)[fits.groups[labels]].mean()))


def _deform(
    pooled: Pooled, partition: Partition, labels: IntArray, settings: Settings, monitor: Monitor
) -> _Dependence:
    """Regional fits, their warps, the embedding, and the covariance in the deformed space."""
    sites, refined = pooled.sites, settings.method == "refined"
    exact = settings.solver == "exact"
    fits = fit_regions(sites, labels, partition.names, pooled.estimate, pooled.estimator, exact, monitor.part(0, 0.3))
    if len(fits.covariances) == 1:
        return _Dependence(pooled.estimate, [pooled.estimate.covariance] * len(partition), fits.own_fit)
    warps = _warps(fits, labels, pooled, settings)
    deformation, nmse = estimate_deformation(
        sites.points, labels, partition, fits.groups, warps, refined, settings.dimension, monitor.part(0.3, 0.55)
    )
    coordinates = deformation(sites.points)[0]
    monitor = monitor.part(0.6, 1)
    if not refined:
        estimate = pooled.estimator.fit(
            sites, pooled.terms, monitor, isotropic(coordinates), pooled.estimate.covariance
        )
        regional = [fits.covariances[group] for group in fits.groups]
        return _Dependence(
            estimate,
            regional,
            fits.own_fit,
            deformation,
            Alignment(tuple(fits.covariances), warps, fits.groups, nmse, 1.0),
        )

    lattice = deformation.lattice
    membership = np.eye(len(warps))[fits.groups[partition.locate(lattice.centres)]]
    blend = lattice.blurred(membership, _BLEND * typical_spacing(sites.points))
    # Dropping the faintest shares keeps their matrix sparse where there are many regions.
    blend = np.maximum(blend - 1e-4, 0)
    blend /= blend.sum(axis=1, keepdims=True)
    monitor.check()
    offsets = Offsets(lattice.basis(sites.points) @ sparse.csr_matrix(blend), fits.offsets, fits.spreads)
    ratios = warps.warped[:, -1] / warps.distances[:, -1]
    ranges = np.array([each.range for each in fits.covariances])
    start = replace(fits.common, range=float(np.exp(np.log(ranges * ratios).mean())))
    metric = partly_deformed(sites.points, coordinates, float(ratios.min()))
    estimate = pooled.estimator.fit(sites, pooled.terms, monitor, metric, start, offsets)
    strength, common = float(estimate.metric[0]), estimate.covariance
    deformation = Deformation(lattice, strength * deformation.shift, np.log(blend @ np.exp(estimate.offsets.T)))
    # A region's range on the map is the one that the deformation really gives it, which the warp only aimed at.
    own = fits.groups[labels]
    stretches = [deformation.stretch(sites.points[own == group][:500]) for group in range(len(warps))]
    by_group = [
        Covariance(common.variance * variance, common.range / stretch, common.smoothness, common.nugget * nugget)
        for stretch, variance, nugget in zip(stretches, *np.exp(estimate.offsets).tolist())
    ]
    alignment = Alignment(tuple(fits.covariances), warps, fits.groups, nmse, strength)
    return _Dependence(estimate, [by_group[group] for group in fits.groups], fits.own_fit, deformation, alignment)
