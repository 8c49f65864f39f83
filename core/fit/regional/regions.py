"""The regions of a fit: the user's, the user's merged, or found in the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, IntArray, Points, corners_of
from ...errors import InputError
from ...estimation.weights import LEAST_WEIGHT
from ...geometry.polygons import densified, from_rings
from ...geometry.projection import Projection
from ...monitor import Monitor, counted
from ...partition import Partition
from ...runtime import limits
from ...search import Evidence, RegionSearch, evidence_for, find_regions, innovations_of, merge_regions, robust_gain
from ...search.guide import guide_families
from ...search.shapes import FREE_FAMILIES
from ..directions.local_directions import DIRECTIONS
from ..settings import Settings
from ..stationary.estimate import StationaryFit

#: Found regions reach this share of the extent beyond the data.
_MARGIN = 0.05


def on_the_plane(
    given: Partition | None, projection: Projection, xy: Points, merged: bool, monitor: Monitor
) -> Partition | None:
    """The user's regions, projected. Refuses those that miss the data, and counts the points that they leave out."""
    if given is None:
        return None
    if not isinstance(given, Partition):
        raise InputError("The partition must be a Partition; build one with Partition.from_polygons.")
    if not merged:
        limits.REGIONS.check(len(given), "The partition")
    partition = given.projected(projection)
    outside = int((partition.locate_with_gaps(projection.forward(xy), monitor)[1] > 0).sum())
    if outside == len(xy):
        raise InputError("The partition holds none of the points; check the CRS of both.")
    if outside:
        monitor.warn(f"Assigned {counted(outside, 'point')} outside every polygon to the nearest region.")
    return partition


def _outline(stationary: StationaryFit, extent: FloatArray) -> Points:
    """A ring, in the frame, around the data's extent in the user's coordinates."""
    space = stationary.space
    points = stationary.sites.points
    if space.projection.globe:
        # A hair short of the poles, which Web Mercator cannot show.
        corner = np.array([0.5, (1 - 1e-9) / (2 * np.pi)])
        return densified(_rectangle(-corner, corner), 0.002)
    low = extent[:2]
    high = extent[2:]
    margin = _MARGIN * float((high - low).max())
    low = low - margin
    high = high + margin
    crs = space.projection.crs
    if crs.kind == "geographic":
        low[1] = max(low[1], -0.24999 * crs.turn)
        high[1] = min(high[1], 0.24999 * crs.turn)
    if not space.projection.is_planar and high[0] - low[0] > 0.98 * crs.turn:
        # Data around a pole have no rectangle of longitudes.
        return densified(_rectangle(points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN), 0.01)
    return space.inward(densified(_rectangle(low, high), max(space.projection.edge_step, margin / 10)))


def _rectangle(low: FloatArray, high: FloatArray) -> Points:
    return np.array([low, [high[0], low[1]], high, [low[0], high[1]], low])


@dataclass(frozen=True)
class Regions:
    """The regions in the frame, each site's region, and the evidence.

    Found regions are ``drawn`` within a rectangle of the user's coordinates, but used within one of the frame, so
    that the fit does not depend on which way north is.
    """

    partition: Partition
    drawn: Partition
    labels: IntArray
    evidence: list[Evidence]
    found: bool = False
    #: The log-likelihood that found regions gain.
    gain: float = 0.0


def whole_area(stationary: StationaryFit, given: Partition | None, extent: FloatArray, monitor: Monitor) -> Regions:
    """Regions for a fit that uses none: the ``given`` ones, which then only label the results, or else one."""
    if given is None:
        whole = Partition.from_clean([from_rings([_outline(stationary, extent)])], ["1"])
        return Regions(whole, whole, np.zeros(len(stationary.sites), dtype=np.int64), [])
    partition = given.mapped(stationary.space.frame.forward)
    return Regions(partition, partition, partition.locate_with_gaps(stationary.sites.points, monitor)[0], [])


def _has_measurements(stationary: StationaryFit, search: RegionSearch) -> bool:
    """Whether enough values are free to find regions by: no limits, and on no contour. Refuses if they are needed."""
    sites = stationary.sites
    spacing = stationary.sample.spacing
    enough = not sites.sides.any() or (sites.sides == 0).sum() >= 2 * search.min_points
    is_asked_for = (search.n_regions or 1) > 1
    if not enough and is_asked_for:
        raise InputError(
            "Regions cannot be found from values that are nearly all censored or on a bound; give polygons."
        )
    return bool(enough) and (is_asked_for or not spacing.are_contours)


def room_for_regions(stationary: StationaryFit, settings: Settings) -> float:
    """The most weight that found regions can have, unless they were asked for.

    Local directions bring a range and a variance for each place too, so the regions get only what those leave.
    A channel has no place for regions.
    """
    if settings.is_for_regions or settings.search.n_regions or settings.search.guide:
        return 1.0
    if stationary.space.channel:
        return 0.0
    return 1 - stationary.weight_of(DIRECTIONS)


def regions_for(
    stationary: StationaryFit, given: Partition | None, extent: FloatArray, settings: Settings, monitor: Monitor
) -> Regions:
    """The regions of a fit: those ``given`` on the plane, or found, or the whole area."""
    if not settings.seeks_regions(given is not None):
        return whole_area(stationary, given, extent, monitor)
    if given is not None:
        return _given(stationary, given.mapped(stationary.space.frame.forward), settings.search, monitor)
    if room_for_regions(stationary, settings) < LEAST_WEIGHT or not _has_measurements(stationary, settings.search):
        return whole_area(stationary, None, extent, monitor)
    return _found(stationary, _outline(stationary, extent), settings.search, monitor)


def _found(stationary: StationaryFit, outline: Points, search: RegionSearch, monitor: Monitor) -> Regions:
    sites = stationary.sites
    innovations = innovations_of(stationary.sample, stationary.estimate, True, monitor)
    guide = search.guide
    families = (
        guide_families(lambda points: guide(stationary.space.outward(points)), outline, monitor)
        if guide
        else FREE_FAMILIES
    )
    division, evidence = find_regions(innovations, len(sites), families, search, monitor)
    partition = drawn = division.tiling(outline)
    if not guide and not stationary.space.projection.globe:
        low, high = corners_of(sites.points)
        partition = division.tiling(_rectangle(low - 2 * _MARGIN, high + 2 * _MARGIN))
    monitor.info(f"The search found {counted(len(partition), 'region')}.")
    labels = np.zeros(len(sites), dtype=np.int64)
    gain = 0.0
    if len(partition) > 1:
        labels = partition.locate_with_gaps(sites.points, monitor)[0]
        gain = robust_gain(innovations, labels)
    return Regions(partition, drawn, labels, evidence, True, gain)


def _given(stationary: StationaryFit, partition: Partition, search: RegionSearch, monitor: Monitor) -> Regions:
    sites = stationary.sites
    labels = partition.locate_with_gaps(sites.points, monitor)[0]
    innovations = innovations_of(stationary.sample, stationary.estimate, False, monitor)
    evidence = [evidence_for(innovations, labels)] if np.ptp(labels) else []
    if search.merge:
        count = len(partition)
        partition = merge_regions(innovations, labels, partition, search, monitor)
        limits.REGIONS.check(len(partition), "The merged partition")
        monitor.info(f"Merged {counted(count, 'region')} into {len(partition):,}.")
        labels = partition.locate_with_gaps(sites.points, monitor)[0]
    elif search.n_regions or search.guide:
        monitor.warn(
            "The number of regions and the guide are not used, because the given regions are taken as they are."
        )
    return Regions(partition, partition, labels, evidence)
