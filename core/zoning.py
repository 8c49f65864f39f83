"""The regions of a fit: the user's, the user's merged, or found in the data."""

from __future__ import annotations

import numpy as np

from . import limits
from .arrays import FloatArray, IntArray, Points
from .errors import InputError
from .fitted import Space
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


def settle_regions(
    pooled: Pooled, given: Partition | None, extent: FloatArray, settings: Settings, monitor: Monitor
) -> tuple[Partition, IntArray, list[Evidence]]:
    """The partition in the frame, each site's region, and the evidence. ``given`` is on the plane."""
    space: Space = pooled.space
    sites, search = pooled.sites, settings.search
    evidence: list[Evidence] = []
    # A covariance that is wholly fixed is a stationary one, unless the user asks for regions.
    wanted = settings.method != "stationary" and not (
        settings.covariance.is_complete and given is None and search.n_regions is None
    )
    innovations = (
        innovations_of(sites, pooled.estimate.covariance, pooled.terms, given is None, monitor) if wanted else None
    )
    if given is not None:
        partition = given.mapped(space.frame.forward)
        if innovations is not None:
            labels = partition.locate_with_gaps(sites.points, monitor.part(0.1, 0.5))[0]
            evidence = [evidence_for(innovations, labels)] if np.ptp(labels) else []
            if not search.merge:
                return partition, labels, evidence
            partition = merge_regions(innovations, labels, partition, search, monitor.part(0.5, 0.9))
            limits.REGIONS.check(len(partition), "The merged partition")
            monitor.info(f"Merged {counted(len(given), 'polygon')} into {counted(len(partition), 'region')}.")
    elif innovations is not None:
        outline, guide = _outline(pooled, extent), search.guide
        families = guide_families(lambda points: guide(space.outward(points)), outline) if guide else FREE_FAMILIES
        partition, evidence = find_regions(innovations, len(sites), outline, families, search, monitor.part(0.1, 0.9))
        monitor.info(f"The search found {counted(len(partition), 'region')}.")
    else:
        partition = Partition.from_clean([from_rings([_outline(pooled, extent)])], ["1"])
    if len(partition) == 1:
        return partition, np.zeros(len(sites), dtype=np.int64), evidence
    return partition, partition.locate_with_gaps(sites.points, monitor.part(0.9, 1))[0], evidence
