"""Merging neighbours that the data cannot tell apart."""

from __future__ import annotations

import heapq
import math

import numpy as np
from shapely.ops import unary_union

from ..arrays import IntArray
from ..errors import InputError
from ..geometry.polygons import box_neighbours
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..partition import Partition
from .evidence import Innovations, gain
from .settings import RegionSearch

#: The price, in log-likelihood, of each pair of neighbouring polygons that a border separates. Without it, the
#: merging would thread together whichever polygons happen to have large errors.
_BORDER_PRICE = 0.35


def merged_labels(
    innovations: Innovations,
    labels: IntArray,
    count: int,
    borders: dict[tuple[int, int], int],
    price: float,
    least: float = 0,
    target: int | None = None,
    monitor: Monitor | None = None,
) -> IntArray:
    """Merge the cheapest pair of neighbours again and again, and give each original part's new number.

    ``borders`` holds the length of each border, in pairs of polygons. Merging stops at ``target`` parts, or else
    where it would lose more than ``price`` plus the border's price; a part under ``least`` innovations always merges.
    """
    counts, sums = np.zeros((2, count, 2, 1))
    for total, by_point in zip((counts, sums), innovations.point_tallies()):
        np.add.at(total, labels, by_point)
    neighbours: list[dict[int, int]] = [{} for _ in range(count)]
    for (a, b), length in borders.items():
        neighbours[a][b] = neighbours[b][a] = length
    parent = np.arange(count)
    version = [0] * count
    left = count
    bulk = counts.sum(axis=(1, 2)) + len(innovations) / count
    # A border among polygons without points has no freedom to follow the noise.
    border_price = _BORDER_PRICE * min(len(innovations) / count / 4, 1) ** 0.5
    queue: list[tuple[bool, float, int, int, int, int]] = []

    def offer(a: int, others: list[int]) -> None:
        pairs = np.array([[a] * len(others), others], dtype=np.int64)
        sizes = counts[pairs].sum(axis=(2, 3)).T
        for b, loss, size in zip(others, gain(counts[pairs], sums[pairs])[:, 0], sizes):
            border = border_price * neighbours[a][b]
            final = size.min() >= least and loss > price + border
            # Small parts go first, so that all grow at a like pace and none swallows the rest one polygon at a time.
            cost = (
                loss - border
                if final
                else (max(loss, 0) + 1) * (bulk[a] * bulk[b]) ** 0.5 / max(neighbours[a][b], 1) ** 0.5
            )
            heapq.heappush(queue, (bool(final), float(cost), a, b, version[a], version[b]))

    for a in range(count):
        offer(a, [b for b in neighbours[a] if b > a])
    while queue and left > (target or 1):
        final, _, a, b, *seen = heapq.heappop(queue)
        if seen != [version[a], version[b]]:
            continue
        if final and target is None:
            break
        (monitor or Monitor()).advance(1 - left / count)
        counts[a] += counts[b]
        sums[a] += sums[b]
        bulk[a] += bulk[b]
        for other, length in neighbours[b].items():
            del neighbours[other][b]
            if other != a:
                neighbours[a][other] = neighbours[other][a] = neighbours[a].get(other, 0) + length
        parent[parent == b] = a
        version[a] = version[a] + 1
        version[b] = -1
        left = left - 1
        offer(a, list(neighbours[a]))
    return np.unique(parent, return_inverse=True)[1]


def _borders(polygons: list, monitor: Monitor) -> dict[tuple[int, int], int]:
    """Pairs of polygons that touch. Islands are linked to the nearest polygon, so that all can merge."""
    centres = np.array([polygon.centroid.coords[0][:2] for polygon in polygons])
    tolerance = 1e-3 * math.sqrt(float(np.median([polygon.area for polygon in polygons])))
    outlines = [polygon.simplify(tolerance) for polygon in polygons]
    grown = [outline.buffer(3 * tolerance, 1) for outline in outlines]
    borders = {}
    island = np.arange(len(polygons))
    for a, b in box_neighbours(grown):
        monitor.check()
        if grown[a].intersection(outlines[b]).length > 50 * tolerance:
            borders[a, b] = 1
            island[island == island[b]] = island[a]
    while (island != island[0]).any():
        monitor.check()
        own = np.flatnonzero(island == island[0])
        others = np.flatnonzero(island != island[0])
        distances, nearest = build_tree(centres[own]).query(centres[others])
        a = int(own[nearest[np.argmin(distances)]])
        b = int(others[np.argmin(distances)])
        borders[min(a, b), max(a, b)] = 1
        island[island == island[b]] = island[a]
    return borders


def merge_regions(
    innovations: Innovations, labels: IntArray, partition: Partition, search: RegionSearch, monitor: Monitor
) -> Partition:
    """The partition with its like neighbours merged. ``labels`` holds each site's region."""
    if (search.n_regions or 0) > len(partition):
        raise InputError(f"{len(partition)} polygons cannot be merged into {search.n_regions} regions; ask for fewer.")
    # Ties are common among polygons without points. A geometric order makes them fall the same way for any input order.
    polygons = partition.polygons
    order = np.argsort([np.dot(polygon.centroid.coords[0][:2], [1.0, 0.61803]) for polygon in polygons])
    polygons = [polygons[index] for index in order]
    merged = merged_labels(
        innovations,
        np.argsort(order)[labels[innovations.sites]],
        len(partition),
        _borders(polygons, monitor),
        2 + 0.5 * math.log(len(partition)),
        search.min_points * len(innovations) / len(labels),
        search.n_regions,
        monitor,
    )
    members = [np.flatnonzero(merged == region) for region in range(merged.max() + 1)]
    first = [partition.names[order[rows].min()] for rows in members]
    names = [name if len(rows) == 1 else f"{name} and {len(rows) - 1} more" for name, rows in zip(first, members)]
    return Partition.from_clean([unary_union([polygons[row] for row in rows]) for rows in members], names)
