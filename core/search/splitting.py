"""Regions by recursive splits, each of which must pass a test that allows for the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from shapely.geometry import LineString, MultiLineString, Polygon
from shapely.ops import polygonize, unary_union

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..errors import InputError
from ..monitor import Monitor
from ..neighbours import build_tree
from ..partition import Partition
from ..polygons import densified, ring_points
from .evidence import Evidence, Innovations, gain, p_value
from .merging import merged_labels
from .settings import RegionSearch
from .shapes import Family

#: The test's level for the first split, and for later ones, of which there are many.
_FIRST_LEVEL, _LATER_LEVEL = 0.05, 0.02
#: With many points tiny differences are significant. A split must also gain this much for each point.
_LEAST_GAIN = 0.002
_MOST_REGIONS = 16
_CELLS = 500
#: Sharp innovations share neighbours, so each counts for less than an independent one.
_TEMPER = 0.6
#: Parts whose merging loses less log-likelihood than this are one region, wherever they lie.
_ALIKE = 2.0


@dataclass(frozen=True)
class _Split:
    family: Family
    shape: FloatArray
    gain: float
    p_value: float

    def contains(self, points: Points) -> BoolArray:
        return self.family.contains(self.shape[None], points)[0]


def _gains(inside: BoolArray, counts: FloatArray, sums: FloatArray, least: float) -> FloatArray:
    """Gain (shapes, versions) of each split of cells with these tallies; none if a side has too few points."""
    member = inside.astype(sums.dtype)
    n, total = (np.tensordot(member, tally, 1) for tally in (counts, sums))
    n, total = np.array([n, counts.sum(axis=0) - n]), np.array([total, sums.sum(axis=0) - total])
    return np.where(n.sum(axis=2).min(axis=0) >= least, gain(n, total), -np.inf)


def _best_split(area: Innovations, families: Sequence[Family], least: float, monitor: Monitor) -> _Split | None:
    """Scan all shapes, on the data and on shuffled data, then polish the best."""
    if len(area) < 2 * least:
        return None
    centres = area.points[:_CELLS]
    counts, sums = area.tallies(build_tree(centres).query(area.points)[1], len(centres))
    scans = []
    for family in families:
        monitor.check()
        shapes, steps = family.candidates(centres)
        gains = _gains(family.contains(shapes, centres), counts, sums, least) - family.penalty
        scans.append((gains.max(axis=0), family, shapes[np.argmax(gains[:, 0].round(2))], steps))
    best = np.max([scan[0] for scan in scans], axis=0)
    polished = [
        (*_polished(area, family, shape, steps, least, monitor), family)
        for top, family, shape, steps in scans
        if top[0] > best[0] - 5
    ]
    if not polished:
        return None
    found, shape, family = max(polished, key=lambda each: each[0] - each[2].penalty)
    return _Split(family, shape, float(best[0]), p_value(best)) if np.isfinite(found) else None


def _polished(
    area: Innovations, family: Family, shape: FloatArray, steps: FloatArray, least: float, monitor: Monitor
) -> tuple[float, FloatArray]:
    """The likelihood-weighted mean of shapes near this one, which places a border better than the best one does."""
    tallies = (area.sharp or area).point_tallies()
    random = np.random.RandomState(3)
    for width in (2.0, 1.2, 0.8, 0.5):
        monitor.check()
        cloud = np.vstack([shape, shape + width * steps * random.standard_normal((200, len(shape)))])
        gains = _TEMPER * _gains(family.contains(cloud, area.points), *tallies, least)[:, 0]
        if not np.isfinite(gains).any():
            return -np.inf, shape
        weights = np.exp(gains - gains.max())
        shape = weights @ cloud / weights.sum()
        if not least <= family.contains(shape[None], area.points).sum() <= len(area) - least:
            shape = cloud[np.argmax(gains)]
    return float(gains.max()), shape


def _leaves(splits: list[tuple[int, _Split]], points: Points) -> IntArray:
    """Each point's part. Split k takes what its shape holds out of a part, to make part k + 1."""
    labels = np.zeros(len(points), dtype=np.int64)
    for index, (parent, split) in enumerate(splits):
        labels[(labels == parent) & split.contains(points)] = index + 1
    return labels


def find_regions(
    innovations: Innovations,
    n_sites: int,
    outline: Points,
    families: Sequence[Family],
    search: RegionSearch,
    monitor: Monitor,
) -> tuple[Partition, list[Evidence]]:
    """Regions that tile the ring ``outline``, and the tests behind them. The first is the test of stationarity."""
    share = len(innovations) / n_sites
    least = search.min_points if share == 1 else max(1.2 * share * search.min_points, 30)
    most = search.n_regions or _MOST_REGIONS
    splits: list[tuple[int, _Split]] = []
    labels = np.zeros(len(innovations), dtype=np.int64)
    options = {0: _best_split(innovations, families, least, monitor)}
    evidence = []
    while waiting := {part: split for part, split in options.items() if split}:
        monitor.advance(1 - 0.7 ** (len(evidence) + 1))
        part = max(waiting, key=lambda index: waiting[index].gain)
        split, rows = waiting[part], np.flatnonzero(labels == part)
        supported = split.p_value <= (_LATER_LEVEL if splits else _FIRST_LEVEL) and split.gain > _LEAST_GAIN * len(rows)
        accepted = len(splits) + 1 < most and (supported or search.n_regions is not None)
        evidence.append(Evidence(split.family.name, round(len(rows) / share), split.gain, split.p_value, accepted))
        options[part] = None
        if accepted:
            splits.append((part, split))
            labels = _leaves(splits, innovations.points)
            for child in (part, len(splits)) if len(splits) + 1 < most else ():
                area = innovations.take(np.flatnonzero(labels == child))
                options[child] = _best_split(area, families, least, monitor)
    if search.n_regions and len(splits) + 1 < search.n_regions:
        raise InputError(
            f"Only {len(splits) + 1} of the {search.n_regions} regions could be made with at least {search.min_points} "
            "points in each; ask for fewer regions, or for fewer points in a region."
        )
    parts = range(len(splits) + 1)
    pairs = {} if search.n_regions else {(a, b): 0 for a in parts for b in parts if a < b}
    regions = merged_labels(innovations, labels, len(parts), pairs, _ALIKE)
    return _tiled(outline, splits, regions, innovations.points), evidence


def _tiled(outline: Points, splits: list[tuple[int, _Split]], regions: IntArray, points: Points) -> Partition:
    """Cut the area along every border, and join the faces of each region, so that neighbours share their vertices."""
    domain = Polygon(outline)
    reach = domain.buffer(0.01, 1)
    # Borders get vertices as close as the outline's, where that has them for the sake of a projection.
    step = float(np.hypot(*np.diff(outline, axis=0).T).max()) if len(outline) > 5 else np.inf
    lines = [LineString(outline)]
    for _, split in splits:
        cut = MultiLineString([*map(LineString, split.family.outline(split.shape))]).intersection(reach)
        pieces = [piece for piece in getattr(cut, "geoms", [cut]) if piece.length > 0]
        lines += [LineString(densified(ring_points(piece), step)) for piece in pieces]
    faces = [(face, face.representative_point()) for face in polygonize(unary_union(lines))]
    faces = [(face, inner) for face, inner in faces if domain.contains(inner)]
    labels = regions[_leaves(splits, np.array([(inner.x, inner.y) for _, inner in faces]))]
    # The region with the most points comes first.
    order = np.argsort(-np.bincount(regions[_leaves(splits, points)], minlength=regions.max() + 1), kind="stable")
    joined = [
        unary_union([faces[index][0] for index in np.flatnonzero(labels == region)])
        for region in order
        if region in labels
    ]
    return Partition.from_clean(joined, [str(number + 1) for number in range(len(joined))])
