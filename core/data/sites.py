"""From measurements to distinct sites."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..geometry.places import distinct_places
from ..monitor import Monitor, counted
from ..sites import Sites, shuffled

#: Until it is imputed, a censored site stands this far beyond its limit, with this variance.
_BEYOND_LIMIT, _FIRST_VARIANCE = 0.7, 0.5
#: This share of the values' variance keeps the system of polygons under a smooth field from being singular.
POLYGON_NOISE = 1e-6


def place_numbers(points: Points) -> IntArray:
    """A number for each point that it shares with those at the same place. They do not depend on the order."""
    first, place = distinct_places(points)
    # Along this direction the points of a grid do not tie.
    rank = np.empty_like(first)
    rank[np.argsort(points[first] @ [1.0, 0.6180339887])] = np.arange(len(first))
    return rank[place]


def gather_sites(
    points: Points,
    values: FloatArray,
    covariates: FloatArray,
    extra: FloatArray,
    sides: IntArray,
    monitor: Monitor,
    layers: IntArray | None = None,
    batches: IntArray | None = None,
    along: FloatArray | None = None,
    nodes: FloatArray | None = None,
    are_counts: bool = False,
) -> Sites:
    """Average the replicates at each place, in an order that depends on the places alone. There is no design yet."""
    monitor.check()
    site = place_numbers(points)
    monitor.check()
    levels = layers if along is None else np.unique(along, return_inverse=True)[1]
    if levels is not None:
        site = np.unique(site * (levels.max() + 1) + levels, return_inverse=True)[1]
    monitor.check()
    if site.max() + 1 < len(site):
        # Measurements with different covariates or batches have different means, so they stay apart. So do those with
        # an error of their own or a limit, which no average could stand for.
        own = np.where((extra > 0) | (sides != 0), values, np.inf)
        standard = (covariates - covariates.mean(axis=0)) / np.maximum(covariates.std(axis=0), 1e-300)
        keys = np.column_stack([site, (standard @ np.cos(np.arange(standard.shape[1]))).round(6), sides, own, extra])
        if batches is not None:
            keys = np.column_stack([keys, batches])
        if nodes is not None:
            keys = np.column_stack([keys, nodes.var(axis=1).round(12)])
        if are_counts:
            # Two equal counts at one place are no copies.
            keys = np.column_stack([keys, np.arange(len(keys))])
        order = np.lexsort(keys.T[::-1])
        site[order] = np.cumsum(np.append(False, (keys[order][1:] != keys[order][:-1]).any(axis=1)))
    site = shuffled(int(site.max()) + 1)[site]
    counts = np.bincount(site).astype(float)
    one_row = np.empty(len(counts), dtype=np.int64)
    one_row[site] = np.arange(len(site))

    def averaged(columns: FloatArray) -> FloatArray:
        return np.array([np.bincount(site, column) / counts for column in columns.T]).reshape(-1, len(counts)).T.copy()

    means, extra, sides = (np.bincount(site, column) / counts for column in (values, extra, sides))
    scatter = np.bincount(site, (values - means[site]) ** 2)
    # Repeated rows are far more often copies than measurements without any noise.
    copied = (counts > 1) & (scatter < 1e-24)
    if repeats := int((counts[copied & (sides == 0)] - 1).sum()):
        monitor.warn(f"Counted once: {counted(repeats, 'exact duplicate')} of a place and value.")
    if (replicated := (counts > 1) & ~copied).any():
        monitor.info(f"Replicates at {counted(int(replicated.sum()), 'place')} inform the nugget.")
    sites = Sites(
        points=averaged(points),
        values=means + _BEYOND_LIMIT * sides,
        design=np.empty((len(counts), 0)),
        counts=np.where(copied, 1, counts),
        scatter=np.where(copied, 0, scatter),
        extra=np.where(sides, _FIRST_VARIANCE, extra),
        sides=sides.astype(np.int64),
        limits=np.where(sides, means, 0),
        layers=None if layers is None else layers[one_row],
        batches=None if batches is None else batches[one_row],
        covariates=covariates[one_row],
        of_rows=site,
        along=None if along is None else along[one_row],
    )
    if nodes is None:
        return sites
    sites = replace(sites, nodes=nodes[one_row])
    # A polygon has no nugget for its replicates to inform.
    return replace(
        sites,
        counts=np.where(sites.are_polygons, 1, sites.counts),
        scatter=np.where(sites.are_polygons, 0, sites.scatter),
        extra=sites.extra + POLYGON_NOISE * sites.are_polygons,
    )
