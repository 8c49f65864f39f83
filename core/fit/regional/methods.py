"""The three methods, each from the stationary fit and the regions to a covariance for the whole area."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Callable

import numpy as np
from scipy import sparse

from ...arrays import FloatArray
from ...covariance.kernels import stretch_matrix
from ...deformation.mapping import REFINED_DIMENSION, Deformation, estimate_deformation
from ...deformation.network import Network, globe_field
from ...deformation.registration import Warps, automatic_horizon, register
from ...estimation.estimator import Estimate, Offsets
from ...estimation.held_out import compare
from ...estimation.regional import RegionalFits, fit_regions
from ...estimation.sample import Sample
from ...estimation.structure import try_second_scale
from ...estimation.weights import Decision, price_of
from ...fitted import Alignment, Fitted, Region
from ...frame import Anisotropy, Frame, longer_range
from ...matern import Covariance
from ...monitor import Monitor
from ...partition import Partition
from ...runtime.stages import DEFORMING, REGIONS, VARIOGRAMS, Stage
from ..settings import Settings, Warping
from ..stationary.estimate import StationaryFit
from ..stationary.given import refuse_if_not_valid
from .joint_fit import blended_on_network, joint_fit
from .regions import Regions, regions_for, room_for_regions, whole_area

#: The joint fit has this many densities for each region, up to the second number.
_DENSITIES_IN_REGION, _MOST_DENSITIES = 1500, 12_000
#: On simulated stationary fields, the best border gains as much log-likelihood as up to 6 parameters would. It pays for
#: twice as many, since a border that is barely found moves about when one point is dropped.
_BORDER_PARAMETERS = 12


@dataclass(frozen=True)
class SpatialModel:
    """What each method arrives at from a ``stationary`` fit and a ``division`` of the area."""

    stationary: StationaryFit
    division: Regions
    estimate: Estimate
    regions: tuple[Region, ...]
    deformation: Deformation | None = None
    alignment: Alignment | None = None
    decisions: tuple[Decision, ...] = ()


def with_regions(
    stationary: StationaryFit,
    given: Partition | None,
    extent: FloatArray,
    settings: Settings,
    start: Callable[[Stage, bool], Monitor],
) -> SpatialModel:
    """The regions, their variograms, and the fit in the space that those deform. ``start`` announces each stage."""
    seeks_regions = settings.seeks_regions(given is not None)
    if settings.variogram and seeks_regions:
        refuse_if_not_valid(settings.variogram, "regions")
    finds_regions = seeks_regions and (given is None or settings.search.merge)
    regions = regions_for(stationary, given, extent, settings, start(REGIONS, finds_regions))
    decision = None
    if regions.found and settings.method == "refined" and not settings.search.n_regions and len(regions.partition) > 1:
        decision = _weight_of_found(stationary, regions, settings)
    fits_each = settings.method != "stationary" and len(regions.partition) > 1 and (decision is None or decision.kept)
    monitor = start(VARIOGRAMS, fits_each)
    fits = None
    if fits_each:
        fits = fit_regions(
            stationary.sample,
            regions.labels,
            regions.partition.names,
            stationary.estimate,
            stationary.estimator,
            stationary.settings.exact,
            stationary.seeks_local_anisotropy,
            monitor,
        )
    monitor = start(DEFORMING, fits is not None and len(fits.covariances) > 1)
    if decision is None:
        return deformed(stationary, regions, fits, settings, monitor)

    def at_weight(weight: float, step: Monitor) -> SpatialModel:
        if fits and weight:
            return deformed(stationary, regions, fits.shrunk(weight), settings, step)
        whole = replace(whole_area(stationary, None, extent, step), evidence=regions.evidence)
        return without_deformation(stationary, whole, step)

    model = at_weight(decision.weight, monitor)
    if decision.kept:
        found = compare(stationary.sample.held_out(model.estimate, monitor), stationary.held_out(monitor))
        # Their contrasts are shrunk by their own prior already. So regions that are no worse than none stay whole.
        found = replace(found, share=min(2 * found.chance, 1.0))
        likely = decision.weight
        decision = decision.checked(found)
        if decision.weight < likely:
            model = at_weight(decision.weight, monitor.quiet())
    return replace(model, decisions=(decision, *model.decisions))


def _weight_of_found(stationary: StationaryFit, regions: Regions, settings: Settings) -> Decision:
    """The price is that of one border. Each further border first has to pay its own."""
    further = sum(test.accepted for test in regions.evidence) - 1
    price = price_of(_BORDER_PARAMETERS, stationary.sample.size)
    decision = Decision.by_likelihood("the regions that were found", regions.gain - further * price, price)
    return decision.times(room_for_regions(stationary, settings))


def deformed(
    stationary: StationaryFit, regions: Regions, fits: RegionalFits | None, settings: Settings, monitor: Monitor
) -> SpatialModel:
    """The fit in the space that the regions' variograms deform, if there are two or more."""
    if fits is None:
        return without_deformation(stationary, regions, monitor)
    if len(fits.covariances) == 1:
        return without_deformation(stationary, regions, monitor, fits.own_fit)
    if not stationary.space.is_flat:
        method = _through_a_network
    elif settings.method == "paper":
        method = _as_in_the_paper
    else:
        method = _refined
    return method(stationary, regions, fits, settings.warping, monitor)


def without_deformation(
    stationary: StationaryFit, regions: Regions, monitor: Monitor, own_fit: Sequence[bool] | None = None
) -> SpatialModel:
    """The stationary covariance everywhere, with a second scale if that earns its place."""
    count = len(regions.partition)
    decisions, estimate = _second_scale(stationary, stationary.sample, stationary.estimate, None, monitor)
    described = _described(regions, [estimate.covariance] * count, own_fit or [count == 1] * count)
    return SpatialModel(stationary, regions, estimate, described, decisions=tuple(decisions))


def as_shared(stationary: StationaryFit, shared: Fitted, monitor: Monitor) -> SpatialModel:
    """The regions and deformation of several fields together, under which the stationary covariance was fitted."""
    decisions, estimate = _second_scale(stationary, stationary.sample, stationary.estimate, None, monitor)
    own = estimate.covariance
    labels = shared.partition.locate(stationary.sites.points)
    counts = np.bincount(labels, minlength=len(shared.regions)).tolist()

    regions = tuple(
        replace(each, points=count, covariance=own.in_proportion(each.covariance, shared.covariance))
        for each, count in zip(shared.regions, counts)
    )
    division = Regions(shared.partition, shared.partition, labels, list(shared.evidence))
    return SpatialModel(stationary, division, estimate, regions, shared.deformation, shared.alignment, tuple(decisions))


def _as_in_the_paper(
    stationary: StationaryFit, regions: Regions, fits: RegionalFits, warping: Warping, monitor: Monitor
) -> SpatialModel:
    """Qadir, Sun and Kurtek's method: regional fits, their warps, CMDS of the data, and one covariance there."""
    # No two points are further apart than the diagonal, so the data say nothing of the variograms beyond it.
    diagonal = float(np.hypot(*np.ptp(stationary.sites.points, axis=0)))
    warps = _registered(fits, stationary, warping, diagonal)
    deformation, nmse = _embedded(stationary, regions, fits, warps, False, warping.dimension, monitor)
    sample = stationary.sample.deformed(deformation(stationary.sites.points)[0])
    estimate = stationary.estimator.fit(sample.sites, sample.neighbourhoods, monitor, stationary.estimate.covariance)
    described = _described(regions, [fits.covariances[group] for group in fits.groups], fits.own_fit)
    return SpatialModel(
        stationary,
        regions,
        estimate,
        described,
        deformation,
        Alignment(tuple(fits.covariances), warps, fits.groups, nmse, 1.0),
    )


def _refined(
    stationary: StationaryFit, regions: Regions, fits: RegionalFits, warping: Warping, monitor: Monitor
) -> SpatialModel:
    """Shrunken regional fits, their warps, a locally refined embedding, local kernels, and a joint fit of the rest."""
    warps = _levelled(_registered(fits, stationary, warping), fits, regions)
    deformation, nmse = _embedded(stationary, regions, fits, warps, True, warping.dimension, monitor)
    sample = stationary.sample.enlarged(min(_DENSITIES_IN_REGION * len(warps), _MOST_DENSITIES))
    joint, estimate = joint_fit(deformation, stationary, sample, regions, fits, warps, _common(fits, warps), monitor)
    decisions, estimate = _second_scale(stationary, joint.sample, estimate, joint.offsets, monitor)
    strength = estimate.model.field.strength
    offsets = np.log(joint.blend @ np.exp(estimate.offsets.T))
    deformation = replace(deformation, offsets=offsets, kernels=joint.kernels)
    covariances, anisotropies = zip(*_on_the_map(estimate, strength, stationary.space.frame, fits, warps))
    return SpatialModel(
        stationary=stationary,
        division=regions,
        estimate=estimate,
        regions=_described(regions, covariances, fits.own_fit, anisotropies),
        deformation=deformation,
        alignment=Alignment(tuple(fits.covariances), warps, fits.groups, nmse, strength),
        decisions=(*fits.decisions, *decisions),
    )


def _through_a_network(
    stationary: StationaryFit, regions: Regions, fits: RegionalFits, warping: Warping, monitor: Monitor
) -> SpatialModel:
    """Either method among barriers or on the globe. Each step of the shortest way is stretched by its region's warp."""
    warps = _levelled(_registered(fits, stationary, warping), fits, regions)
    space = stationary.space
    sample = stationary.sample
    network = (space.domain and space.domain.network) or Network.of(globe_field(), space.places(globe_field().nodes))
    field = network.field
    stretches, blend = blended_on_network(network, stationary, regions, fits, warps)
    dimension = max(warping.dimension or REFINED_DIMENSION, field.tree.m)
    coordinates, nmse = network.embedded(stretches, dimension, monitor)
    deformation = Deformation.at_nodes(field, coordinates)

    offsets = Offsets(
        field.basis(sample.sites.points) @ sparse.csr_matrix(field.level(blend)),
        fits.offsets,
        fits.spreads,
    )
    sample = sample.deformed(deformation(sample.sites.points)[0])
    own = offsets if stationary.settings.restricted else None
    estimate = stationary.estimator.fit(sample.sites, sample.neighbourhoods, monitor, _common(fits, warps), own)
    decisions, estimate = _second_scale(stationary, sample, estimate, own, monitor)
    covariances = [fits.covariances[group] for group in fits.groups]
    if own:
        deformation = replace(deformation, offsets=field.level(np.log(blend @ np.exp(estimate.offsets.T))))
        covariances = [covariance for covariance, _ in _on_the_map(estimate, 1.0, space.frame, fits, warps)]
    return SpatialModel(
        stationary=stationary,
        division=regions,
        estimate=estimate,
        regions=_described(regions, covariances, fits.own_fit),
        deformation=deformation,
        alignment=Alignment(tuple(fits.covariances), warps, fits.groups, nmse, 1.0),
        decisions=tuple(decisions),
    )


def _common(fits: RegionalFits, warps: Warps) -> Covariance:
    """Where the fit in the deformed space starts."""
    ranges = np.array([each.range for each in fits.covariances])
    return replace(fits.common, range=float(np.exp(np.log(ranges * warps.ratios).mean())))


def _second_scale(
    stationary: StationaryFit,
    sample: Sample,
    plain: Estimate,
    offsets: Offsets | None,
    monitor: Monitor,
) -> tuple[list[Decision], Estimate]:
    if stationary.settings.variogram or stationary.space.channel:
        return [], plain
    # The fields that share a deformation each find their own. A third axis brings several scales already.
    if not stationary.settings.restricted or stationary.sites.layers is not None or stationary.space.axis:
        return [], plain
    return try_second_scale(sample, stationary.estimator, plain, offsets, stationary.seeks_local_anisotropy, monitor)


def _registered(fits: RegionalFits, stationary: StationaryFit, warping: Warping, longest: float = np.inf) -> Warps:
    horizon = (warping.horizon or 0) / stationary.space.frame.unit or min(automatic_horizon(fits.covariances), longest)
    return register(fits.covariances, horizon, warping.engine)


def _levelled(warps: Warps, fits: RegionalFits, regions: Regions) -> Warps:
    """Warps of a constant ratio beyond each practical range, which keep a typical point's surroundings their size."""
    warps = warps.continued_from([each.practical_range for each in fits.covariances])
    return replace(warps, warped=warps.warped / np.exp(np.log(warps.ratios)[fits.groups[regions.labels]].mean()))


def _embedded(
    stationary: StationaryFit,
    regions: Regions,
    fits: RegionalFits,
    warps: Warps,
    refine: bool,
    dimension: int | None,
    monitor: Monitor,
) -> tuple[Deformation, FloatArray]:
    points = stationary.sites.points
    return estimate_deformation(
        points, regions.labels, regions.partition, fits.groups, warps, refine, dimension, monitor
    )


def _on_the_map(
    estimate: Estimate, strength: float, frame: Frame, fits: RegionalFits, warps: Warps
) -> list[tuple[Covariance, Anisotropy | None]]:
    """Each region's covariance and its own anisotropy, away from its borders."""
    common = estimate.covariance
    by_group = []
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
