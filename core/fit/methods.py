"""The three methods, each from the pooled fit and the regions to a covariance for the whole area."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..deformation.lattice import Lattice
from ..deformation.mapping import Deformation, estimate_deformation
from ..deformation.registration import Warps, automatic_horizon, register
from ..geometry.neighbours import typical_spacing
from ..matern import Covariance
from ..monitor import Monitor
from ..settings import Warping
from ..stored import Alignment, Region
from ..variogram.estimation import Estimate, Offsets
from ..variogram.metrics import isotropic, partly_deformed
from ..variogram.regional import RegionalFits, fit_regions
from .one_covariance import Pooled
from .regions import Regions

#: The sd of the blend of regional sills, in typical distances between neighbouring points.
_BLEND = 3.0
#: Dropping shares below this keeps their matrix sparse where there are many regions.
_FAINTEST_SHARE = 1e-4
_STRETCH_SAMPLE = 500


@dataclass(frozen=True)
class Outcome:
    """What each method arrives at."""

    estimate: Estimate
    regions: tuple[Region, ...]
    deformation: Deformation | None = None
    alignment: Alignment | None = None


def stationary(pooled: Pooled, regions: Regions, own_fit: Sequence[bool] | None = None) -> Outcome:
    """The pooled covariance everywhere."""
    count = len(regions.partition)
    own_fit = [count == 1] * count if own_fit is None else own_fit
    return Outcome(pooled.estimate, _described(regions, [pooled.estimate.covariance] * count, own_fit))


def as_in_the_paper(pooled: Pooled, regions: Regions, warping: Warping, monitor: Monitor) -> Outcome:
    """Qadir, Sun and Kurtek's method: regional fits, their warps, CMDS of the data, and one covariance there."""
    fitting, embedding, joining = monitor.shares((30, 30, 40))
    fits = _regional_fits(pooled, regions, fitting)
    if len(fits.covariances) == 1:
        return stationary(pooled, regions, fits.own_fit)
    # No two points are further apart than the diagonal, so the data say nothing of the variograms beyond it.
    diagonal = float(np.hypot(*np.ptp(pooled.sites.points, axis=0)))
    warps = _registered(fits, pooled, warping, diagonal)
    deformation, nmse = _embedded(pooled, regions, fits, warps, False, warping.dimension, embedding)
    metric = isotropic(deformation(pooled.sites.points)[0])
    estimate = pooled.estimator.fit(pooled.sites, pooled.terms, joining, metric, pooled.estimate.covariance)
    described = _described(regions, [fits.covariances[group] for group in fits.groups], fits.own_fit)
    return Outcome(estimate, described, deformation, Alignment(tuple(fits.covariances), warps, fits.groups, nmse, 1.0))


def refined(pooled: Pooled, regions: Regions, warping: Warping, monitor: Monitor) -> Outcome:
    """Shrunken regional fits, their warps, a locally refined embedding, and a joint fit of all the rest."""
    fitting, embedding, joining = monitor.shares((30, 30, 40))
    fits = _regional_fits(pooled, regions, fitting)
    if len(fits.covariances) == 1:
        return stationary(pooled, regions, fits.own_fit)
    warps = _levelled(_registered(fits, pooled, warping), fits, regions)
    deformation, nmse = _embedded(pooled, regions, fits, warps, True, warping.dimension, embedding)
    estimate, deformation = _joint_fit(pooled, regions, fits, warps, deformation, joining)
    described = _described(regions, _on_the_map(estimate, deformation, pooled, regions, fits), fits.own_fit)
    alignment = Alignment(tuple(fits.covariances), warps, fits.groups, nmse, float(estimate.metric[0]))
    return Outcome(estimate, described, deformation, alignment)


def _regional_fits(pooled: Pooled, regions: Regions, monitor: Monitor) -> RegionalFits:
    names = regions.partition.names
    return fit_regions(pooled.sites, regions.labels, names, pooled.estimate, pooled.estimator, pooled.exact, monitor)


def _registered(fits: RegionalFits, pooled: Pooled, warping: Warping, longest: float = np.inf) -> Warps:
    horizon = (warping.horizon or 0) / pooled.space.frame.unit or min(automatic_horizon(fits.covariances), longest)
    return register(fits.covariances, horizon, warping.engine)


def _levelled(warps: Warps, fits: RegionalFits, regions: Regions) -> Warps:
    """Warps of a constant ratio beyond each practical range, which keep a typical point's surroundings their size."""
    warps = warps.continued_from([each.practical_range for each in fits.covariances])
    return replace(warps, warped=warps.warped / np.exp(np.log(warps.ratios)[fits.groups[regions.labels]].mean()))


def _embedded(
    pooled: Pooled,
    regions: Regions,
    fits: RegionalFits,
    warps: Warps,
    refine: bool,
    dimension: int | None,
    monitor: Monitor,
) -> tuple[Deformation, FloatArray]:
    points = pooled.sites.points
    return estimate_deformation(
        points, regions.labels, regions.partition, fits.groups, warps, refine, dimension, monitor
    )


def _blend(lattice: Lattice, pooled: Pooled, regions: Regions, fits: RegionalFits) -> FloatArray:
    """Each group's share (cells, groups) in each cell of the lattice."""
    membership = np.eye(len(fits.covariances))[fits.groups[regions.partition.locate(lattice.centres)]]
    blend = np.maximum(lattice.blurred(membership, _BLEND * typical_spacing(pooled.sites.points)) - _FAINTEST_SHARE, 0)
    return blend / blend.sum(axis=1, keepdims=True)


def _joint_fit(
    pooled: Pooled, regions: Regions, fits: RegionalFits, warps: Warps, deformation: Deformation, monitor: Monitor
) -> tuple[Estimate, Deformation]:
    """The covariance, the regions' sills and nuggets, and the deformation's strength, estimated together."""
    sites, lattice = pooled.sites, deformation.lattice
    blend = _blend(lattice, pooled, regions, fits)
    monitor.check()
    offsets = Offsets(lattice.basis(sites.points) @ sparse.csr_matrix(blend), fits.offsets, fits.spreads)
    ranges = np.array([each.range for each in fits.covariances])
    start = replace(fits.common, range=float(np.exp(np.log(ranges * warps.ratios).mean())))
    metric = partly_deformed(sites.points, deformation(sites.points)[0], float(warps.ratios.min()))
    estimate = pooled.estimator.fit(sites, pooled.terms, monitor, metric, start, offsets)
    shift = float(estimate.metric[0]) * deformation.shift
    return estimate, Deformation(lattice, shift, np.log(blend @ np.exp(estimate.offsets.T)))


def _on_the_map(
    estimate: Estimate, deformation: Deformation, pooled: Pooled, regions: Regions, fits: RegionalFits
) -> list[Covariance]:
    """Each region's covariance, with the range that the deformation really gives it, which the warp only aimed at."""
    common, own, by_group = estimate.covariance, fits.groups[regions.labels], []
    for group, (variance, nugget) in enumerate(np.exp(estimate.offsets).T.tolist()):
        stretch = deformation.stretch(pooled.sites.points[own == group][:_STRETCH_SAMPLE])
        by_group.append(
            Covariance(common.variance * variance, common.range / stretch, common.smoothness, common.nugget * nugget)
        )
    return [by_group[group] for group in fits.groups]


def _described(regions: Regions, covariances: Sequence[Covariance], own_fit: Sequence[bool]) -> tuple[Region, ...]:
    counts = np.bincount(regions.labels, minlength=len(regions.partition)).tolist()
    rows = zip(regions.partition.names, counts, covariances, own_fit)
    return tuple(Region(name, count, covariance, pooled=not own) for name, count, covariance, own in rows)
