"""The regions of a fit: the user's, the user's merged, or found in the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import limits
from .arrays import FloatArray, IntArray, Points
from .errors import InputError
from .monitor import Monitor, counted
from .partition import Partition
from .polygons import densified, from_rings
from .pooling import Pooled
from .search import Evidence, evidence_for, find_regions, innovations_of, merge_regions
from .search.guide import guide_families
from .search.shapes import FREE_FAMILIES
from .settings import Settings

#: Found regions reach this share of the extent beyond the data.
_MARGIN = 0.05


def check_holds_points(partition: Partition, points: Points, monitor: Monitor) -> None:
    """Refuse a partition that misses the data, and count the points that it leaves out."""
    outside = int((partition.locate_with_gaps(points, monitor)[1] > 0).sum())
    if outside == len(points):
        raise InputError("The partition holds none of the points; check the CRS of both.")
    if outside:
        monitor.warn(f"Assigned {counted(outside, 'point')} outside every polygon to the nearest region.")


def _outline(pooled: Pooled, extent: FloatArray) -> Points:
    """A ring, in the frame, around the data's extent in the user's coordinates."""
    space, points = pooled.space, pooled.sites.points
    low, high = extent[:2], extent[2:]
    margin = _MARGIN * float((high - low).max())
    low, high = low - margin, high + margin
    crs = space.projection.crs
    if crs.kind == "geographic":
        low[1], high[1] = max(low[1], -0.24999 * crs.turn), min(high[1], 0.24999 * crs.turn)
    if not space.projection.is_planar and high[0] - low[0] > 0.98 * crs.turn:
        # Data around a pole have no rectangle of longitudes.
        return densified(_rectangle(points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN), 0.01)
    return space.inward(densified(_rectangle(low, high), max(space.projection.edge_step, margin / 10)))


def _rectangle(low: FloatArray, high: FloatArray) -> Points:
    return np.array([low, [high[0], low[1]], high, [low[0], high[1]], low])


@dataclass(frozen=True)
class Zones:
    """The regions in the frame, each site's region, and the evidence.

    Found regions are ``drawn`` within a rectangle of the user's coordinates, but used within one of the frame, so
    that the fit does not depend on which way north is.
    """

    partition: Partition
    drawn: Partition
    labels: IntArray
    evidence: list[Evidence]


def settle_regions(
    pooled: Pooled, given: Partition | None, extent: FloatArray, settings: Settings, monitor: Monitor
) -> Zones:
    """The regions of a fit. ``given`` is on the plane."""
    if given is not None:
        return _given(pooled, given.mapped(pooled.space.frame.forward), settings, monitor)
    sites, search, outline = pooled.sites, settings.search, _outline(pooled, extent)
    # A covariance that is wholly fixed is a stationary one, unless the user asks for regions.
    if settings.method == "stationary" or (settings.covariance.is_complete and search.n_regions is None):
        whole = Partition.from_clean([from_rings([outline])], ["1"])
        return Zones(whole, whole, np.zeros(len(sites), dtype=np.int64), [])
    innovations = innovations_of(sites, pooled.estimate.covariance, pooled.terms, True, monitor)
    guide = search.guide
    families = (
        guide_families(lambda points: guide(pooled.space.outward(points)), outline, monitor) if guide else FREE_FAMILIES
    )
    division, evidence = find_regions(innovations, len(sites), families, search, monitor.part(0.1, 0.9))
    partition = drawn = division.tiling(outline)
    if not guide:
        partition = division.tiling(_rectangle(sites.points.min(axis=0) - 0.1, sites.points.max(axis=0) + 0.1))
    monitor.info(f"The search found {counted(len(partition), 'region')}.")
    return Zones(partition, drawn, partition.locate_with_gaps(sites.points, monitor.part(0.9, 1))[0], evidence)


def _given(pooled: Pooled, partition: Partition, settings: Settings, monitor: Monitor) -> Zones:
    sites = pooled.sites
    labels = partition.locate_with_gaps(sites.points, monitor.part(0, 0.4))[0]
    if settings.method == "stationary":
        return Zones(partition, partition, labels, [])
    innovations = innovations_of(sites, pooled.estimate.covariance, pooled.terms, False, monitor)
    evidence = [evidence_for(innovations, labels)] if np.ptp(labels) else []
    if settings.search.merge:
        count = len(partition)
        partition = merge_regions(innovations, labels, partition, settings.search, monitor.part(0.5, 0.9))
        limits.REGIONS.check(len(partition), "The merged partition")
        monitor.info(f"Merged {counted(count, 'region')} into {len(partition):,}.")
        labels = partition.locate_with_gaps(sites.points, monitor.part(0.9, 1))[0]
    elif settings.search.n_regions or settings.search.guide:
        monitor.warn(
            "The number of regions and the guide are not used, because the given regions are taken as they are."
        )
    return Zones(partition, partition, labels, evidence)
