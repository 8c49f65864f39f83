"""The three methods, each from the pooled fit and the regions to a covariance for the whole area."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import cast

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..deformation.lattice import Lattice
from ..deformation.mapping import REFINED_DIMENSION, Deformation, estimate_deformation
from ..deformation.network import Network, globe_field
from ..deformation.registration import Warps, automatic_horizon, register
from ..frame import Anisotropy, Frame, longer_range
from ..geometry.neighbours import typical_spacing
from ..matern import Covariance
from ..monitor import Monitor
from ..runtime.blas import product
from ..settings import Warping
from ..stored import Alignment, Region
from ..variogram.decision import Decision
from ..variogram.estimation import Estimate, Offsets
from ..variogram.kernels import kernel_matrices
from ..variogram.metrics import Metric, corrected, isotropic, stretch_matrix
from ..variogram.regional import RegionalFits, fit_regions
from ..variogram.sample import Sample
from ..variogram.structure import SecondScale, try_second_scale
from .regions import Regions
from .shared import Shape
from .stationary_fit import Pooled

#: The sds with which the regions' sills and their kernels are blended, in typical distances between neighbours: at a
#: border that is gradual or uncertain, and at one where the data change abruptly.
_GRADUAL, _ABRUPT = (3.0, 1.5), (0.25, 0.25)
#: A border is taken as abrupt if that gains this much log-likelihood.
_EVIDENTLY = 0.5
#: Fewer sites place a border too loosely to call it abrupt, and an abrupt one in the wrong place shows as a seam.
_LEAST_FOR_ABRUPT = 500
#: Regions whose log parameters differ by less than this in all have no border to speak of.
_ALIKE = 0.2
#: A border with less evidence than this for each site is blended no more widely.
_LEAST_GAIN = 0.02
#: The least blend, in cells of the lattice.
_LEAST_BLUR = 0.2
#: Dropping shares below this keeps their matrix sparse where there are many regions.
_FAINTEST_SHARE = 1e-4
#: The joint fit has this many terms for each region, up to the second number.
_TERMS_IN_REGION, _MOST_TERMS = 1500, 12_000


@dataclass(frozen=True)
class Outcome:
    """What each method arrives at."""

    estimate: Estimate
    regions: tuple[Region, ...]
    deformation: Deformation | None = None
    alignment: Alignment | None = None
    second_scale: SecondScale | None = None
    decisions: tuple[Decision, ...] = ()
    fits: RegionalFits | None = None


def stationary(pooled: Pooled, regions: Regions, monitor: Monitor, own_fit: Sequence[bool] | None = None) -> Outcome:
    """The pooled covariance everywhere, with a second scale if that earns its place."""
    count = len(regions.partition)
    decisions, estimate, second = _second_scale(
        pooled, pooled.sample, isotropic(pooled.sites.places), pooled.estimate, None, monitor
    )
    described = _described(regions, [estimate.covariance] * count, own_fit or [count == 1] * count)
    return Outcome(estimate, described, second_scale=second, decisions=tuple(decisions))


def as_shared(pooled: Pooled, shape: Shape, monitor: Monitor) -> Outcome:
    """The regions and deformation of several fields together, under which the pooled covariance was fitted."""
    decisions, estimate, second = _second_scale(
        pooled, pooled.sample, shape(pooled.sites)[0], pooled.estimate, None, monitor
    )
    shared, own = shape.fitted, estimate.covariance
    counts = np.bincount(shared.partition.locate(pooled.sites.points), minlength=len(shared.regions)).tolist()

    def rescaled(covariance: Covariance) -> Covariance:
        names = ("variance", "range", "nugget")
        ratios = {name: getattr(covariance, name) / (getattr(shared.covariance, name) or 1.0) for name in names}
        return replace(own, **{name: getattr(own, name) * ratio for name, ratio in ratios.items()})

    regions = [
        replace(each, points=count, covariance=rescaled(each.covariance)) for each, count in zip(shared.regions, counts)
    ]
    return Outcome(estimate, tuple(regions), shared.deformation, shared.alignment, second, tuple(decisions))


def deformed(
    pooled: Pooled, regions: Regions, method: str, warping: Warping, monitor: Monitor, fits: RegionalFits | None = None
) -> Outcome:
    """The fit with regions. Their own ``fits`` are made first, unless they are given."""
    fitting, deforming = monitor.shares((25, 75))
    fits = fits or _regional_fits(pooled, regions, fitting)
    if len(fits.covariances) == 1:
        return stationary(pooled, regions, deforming, fits.own_fit)
    way = _as_in_the_paper if method == "paper" else _refined
    if not pooled.space.is_flat:
        way = _through_a_network
    return replace(way(pooled, regions, fits, warping, deforming), fits=fits)


def _as_in_the_paper(
    pooled: Pooled, regions: Regions, fits: RegionalFits, warping: Warping, monitor: Monitor
) -> Outcome:
    """Qadir, Sun and Kurtek's method: regional fits, their warps, CMDS of the data, and one covariance there."""
    embedding, joining = monitor.shares((30, 40))
    # No two points are further apart than the diagonal, so the data say nothing of the variograms beyond it.
    diagonal = float(np.hypot(*np.ptp(pooled.sites.points, axis=0)))
    warps = _registered(fits, pooled, warping, diagonal)
    deformation, nmse = _embedded(pooled, regions, fits, warps, False, warping.dimension, embedding)
    metric = isotropic(deformation(pooled.sites.points)[0])
    estimate = pooled.estimator.fit(pooled.sites, pooled.sample.terms, joining, metric, pooled.estimate.covariance)
    described = _described(regions, [fits.covariances[group] for group in fits.groups], fits.own_fit)
    return Outcome(estimate, described, deformation, Alignment(tuple(fits.covariances), warps, fits.groups, nmse, 1.0))


def _refined(pooled: Pooled, regions: Regions, fits: RegionalFits, warping: Warping, monitor: Monitor) -> Outcome:
    """Shrunken regional fits, their warps, a locally refined embedding, local kernels, and a joint fit of the rest."""
    embedding, joining, adding = monitor.shares((1, 1, 1))
    warps = _levelled(_registered(fits, pooled, warping), fits, regions)
    deformation, nmse = _embedded(pooled, regions, fits, warps, True, warping.dimension, embedding)
    sample = pooled.sample.enlarged(min(_TERMS_IN_REGION * len(warps), _MOST_TERMS))
    joint, estimate = _joint_fit(deformation, pooled, sample, regions, fits, warps, joining)
    decisions, estimate, second = _second_scale(pooled, sample, joint.metric, estimate, joint.offsets, adding)
    strength = float(estimate.metric[0])
    offsets = np.log(joint.blend @ np.exp(estimate.offsets.T))
    deformation = replace(deformation, offsets=offsets, kernels=joint.kernels, strength=strength)
    covariances, anisotropies = zip(*_on_the_map(estimate, strength, pooled.space.frame, fits, warps))
    return Outcome(
        estimate=estimate,
        regions=_described(regions, covariances, fits.own_fit, anisotropies),
        deformation=deformation,
        alignment=Alignment(tuple(fits.covariances), warps, fits.groups, nmse, strength),
        second_scale=second,
        decisions=(*fits.decisions, *decisions),
    )


def _through_a_network(
    pooled: Pooled, regions: Regions, fits: RegionalFits, warping: Warping, monitor: Monitor
) -> Outcome:
    """Either method among barriers or on the globe. Each step of the shortest way is stretched by its region's warp."""
    embedding, joining, adding = monitor.shares((50, 15, 15))
    warps, space, sample = _levelled(_registered(fits, pooled, warping), fits, regions), pooled.space, pooled.sample
    network = (space.waters and space.waters.network) or Network.of(globe_field(), space.places(globe_field().nodes))
    field, spacing, doubt = network.field, _spacing(pooled), _border_doubt(pooled, regions)
    shares = np.eye(len(warps))[fits.groups[regions.partition.locate(field.nodes)]]
    stretches = np.exp(network.blurred(shares, math.hypot(_GRADUAL[1] * spacing, doubt)) @ np.log(warps.ratios))
    dimension = max(warping.dimension or REFINED_DIMENSION, field.tree.m)
    coordinates, nmse = network.embedded(stretches, dimension, embedding)
    deformation = Deformation.at_nodes(field, coordinates)

    blend = _faint_dropped(network.blurred(shares, math.hypot(_GRADUAL[0] * spacing, doubt)))
    offsets = Offsets(
        field.basis(sample.sites.points) @ sparse.csr_matrix(field.level(blend)),
        fits.offsets,
        fits.spreads,
        fits.holds_offsets,
    )
    metric, own = isotropic(deformation(sample.sites.points)[0]), offsets if pooled.settings.careful else None
    estimate = pooled.estimator.fit(sample.sites, sample.terms, joining, metric, _common(fits, warps), own)
    decisions, estimate, second = _second_scale(pooled, sample, metric, estimate, own, adding)
    covariances = [fits.covariances[group] for group in fits.groups]
    if own:
        deformation = replace(deformation, offsets=field.level(np.log(blend @ np.exp(estimate.offsets.T))))
        covariances = [covariance for covariance, _ in _on_the_map(estimate, 1.0, space.frame, fits, warps)]
    return Outcome(
        estimate=estimate,
        regions=_described(regions, covariances, fits.own_fit),
        deformation=deformation,
        alignment=Alignment(tuple(fits.covariances), warps, fits.groups, nmse, 1.0),
        second_scale=second,
        decisions=tuple(decisions),
    )


def _spacing(pooled: Pooled) -> float:
    """The typical distance between neighbours, or between the lines that they lie on."""
    return max(typical_spacing(pooled.sites.points), pooled.sample.spacing.typical_gap / 2)


def _border_doubt(pooled: Pooled, regions: Regions) -> float:
    """How far a found border may lie from where it was drawn, as an sd in the frame. A given border has none.

    Each site gives the log-likelihood g = gain / n for its own side. A stretch of border is placed to within the square
    whose sites give one unit together, which has 1/g of them. Evenly spread over it, the sd is about
    0.6·d / √g, for the typical distance d between neighbours.
    """
    accepted = [test for test in regions.evidence if test.accepted]
    if not regions.found or not accepted:
        return 0.0
    sites = len(pooled.sample.spacing.weighed)
    gain = max(test.gain / min(test.points, sites) for test in accepted)
    if pooled.sites.layers is not None:
        gain *= pooled.sites.layers.max() + 1
    return 0.6 * _spacing(pooled) / math.sqrt(max(gain, _LEAST_GAIN))


def _faint_dropped(blend: FloatArray) -> FloatArray:
    blend = np.maximum(blend - _FAINTEST_SHARE, 0)
    return blend / blend.sum(axis=1, keepdims=True)


def _common(fits: RegionalFits, warps: Warps) -> Covariance:
    """Where the fit in the deformed space starts."""
    ranges = np.array([each.range for each in fits.covariances])
    return replace(fits.common, range=float(np.exp(np.log(ranges * warps.ratios).mean())))


def _regional_fits(pooled: Pooled, regions: Regions, monitor: Monitor) -> RegionalFits:
    names, settings = regions.partition.names, pooled.settings
    return fit_regions(
        pooled.sample,
        regions.labels,
        names,
        pooled.estimate,
        pooled.estimator,
        settings.exact,
        pooled.seeks_local_anisotropy,
        monitor,
    )


def _second_scale(
    pooled: Pooled, sample: Sample, metric: Metric, plain: Estimate, offsets: Offsets | None, monitor: Monitor
) -> tuple[list[Decision], Estimate, SecondScale | None]:
    # The fields that share a deformation each find their own.
    if not pooled.settings.careful or pooled.sites.layers is not None:
        return [], plain, None
    return try_second_scale(sample, pooled.estimator, metric, plain, offsets, pooled.seeks_local_anisotropy, monitor)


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


@dataclass(frozen=True)
class _Joint:
    """The regions blended on the lattice: their ``kernels``, and each group's share (cells, groups) in the sill."""

    kernels: FloatArray
    blend: FloatArray
    metric: Metric
    offsets: Offsets


def _joint_fit(
    deformation: Deformation,
    pooled: Pooled,
    sample: Sample,
    regions: Regions,
    fits: RegionalFits,
    warps: Warps,
    monitor: Monitor,
) -> tuple[_Joint, Estimate]:
    """The deformation's strength, the covariance, and the regions' sills and nuggets, estimated together."""
    lattice, points = cast(Lattice, deformation.lattice), pooled.sites.points
    spacing, doubt = _spacing(pooled), _border_doubt(pooled, regions)
    shares = lattice.shares(lambda places: fits.groups[regions.partition.locate(places)], len(warps))
    basis, coordinates = lattice.basis(points), deformation(points)[0]

    def blended(widths: tuple[float, float], offsets: FloatArray) -> _Joint:
        blend = _faint_dropped(lattice.blurred(shares, math.hypot(widths[0] * spacing, doubt), _LEAST_BLUR))
        logs = product(shares, np.column_stack([-np.log(warps.ratios), fits.stretches]))
        kernels = lattice.blurred(logs, math.hypot(widths[1] * spacing, doubt), _LEAST_BLUR)
        metric = corrected(points, kernel_matrices(basis @ kernels), coordinates)
        return _Joint(
            kernels, blend, metric, Offsets(basis @ sparse.csr_matrix(blend), offsets, fits.spreads, fits.holds_offsets)
        )

    start, gradual = _common(fits, warps), blended(_GRADUAL, fits.offsets)
    estimate = pooled.estimator.fit(sample.sites, sample.terms, monitor, gradual.metric, start, gradual.offsets)
    if (
        len(points) < _LEAST_FOR_ABRUPT
        or np.ptp(np.log(warps.ratios)) + np.ptp(estimate.offsets[0]) + np.ptp(fits.stretches) < _ALIKE
    ):
        return gradual, estimate
    abrupt = blended(_ABRUPT, estimate.offsets)
    metric = abrupt.metric.starting_at(estimate.metric)
    sharper = pooled.estimator.fit(
        sample.sites, sample.terms, monitor.still(), metric, estimate.covariance, abrupt.offsets
    )
    return (abrupt, sharper) if sharper.log_posterior > estimate.log_posterior + _EVIDENTLY else (gradual, estimate)


def _on_the_map(
    estimate: Estimate, strength: float, frame: Frame, fits: RegionalFits, warps: Warps
) -> list[tuple[Covariance, Anisotropy | None]]:
    """Each region's covariance and its own anisotropy, away from its borders."""
    common, by_group = estimate.covariance, []
    for (variance, nugget), ratio, stretch in zip(np.exp(estimate.offsets).T.tolist(), warps.ratios, fits.stretches):
        form = (1 - strength) * stretch_matrix(2 * stretch) + strength * np.eye(2)
        matrix = frame.matrix @ np.linalg.cholesky(form) * ratio / common.range
        own = replace(
            common,
            variance=common.variance * variance,
            range=longer_range(matrix) / frame.unit,
            nugget=common.nugget * nugget,
        )
        by_group.append((own, Anisotropy.of(matrix) if stretch.any() else None))
    return [by_group[group] for group in fits.groups]


def _described(
    regions: Regions,
    covariances: Sequence[Covariance],
    own_fit: Sequence[bool],
    anisotropies: Sequence[Anisotropy | None] = (),
) -> tuple[Region, ...]:
    counts = np.bincount(regions.labels, minlength=len(regions.partition)).tolist()
    rows = zip_longest(regions.partition.names, counts, covariances, [not own for own in own_fit], anisotropies)
    return tuple(Region(*row) for row in rows)
