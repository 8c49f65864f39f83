"""Regions by recursive splits, each of which must pass a test that allows for the search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..errors import InputError
from ..estimation.weights import PRICE_OF_A_VALUE
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..runtime.blas import product
from ..runtime.threads import thread_map
from .division import Cut, Division, parts_of
from .evidence import ENOUGH_AS_GOOD, FIRST_SHUFFLES, LEVEL, SHUFFLES, TEMPER, Evidence, Innovations, gain, p_value
from .merging import merged_labels
from .settings import RegionSearch
from .shapes import Family

#: The level for splits after the first, of which there are many.
_LATER_LEVEL = 0.005
_MOST_REGIONS = 16
_CELLS = 500
#: Parts whose merging loses less log-likelihood than this are one region, wherever they lie.
_ALIKE = 2.0


@dataclass(frozen=True)
class _Split:
    """The best gain of a scan, its p-value, and the shapes worth polishing, best first, with their steps."""

    gain: float
    p_value: float
    area: Innovations
    starts: list[tuple[Family, FloatArray, FloatArray]]

    def polished(self, sizes: _Sizes, monitor: Monitor) -> tuple[Family, FloatArray] | None:
        """Where the border is, if there is one that leaves both sides large enough."""
        tried = [(*_polished(self.area, *start, sizes, monitor), start[0]) for start in self.starts]
        found, shape, family = max(tried, key=lambda each: each[0] - each[2].penalty)
        return (family, shape) if np.isfinite(found) else None


@dataclass(frozen=True)
class _Sizes:
    """Each side of a split needs ``least`` innovations. A ``frugal`` split also leaves room for as many regions."""

    least: float
    frugal: bool = False

    def allow(self, sides: FloatArray) -> BoolArray:
        room = sides // self.least
        return (room.min(axis=0) >= 1) & (room.sum(axis=0) >= self.frugal * (sides.sum(axis=0) // self.least))


def _gains(inside: BoolArray, counts: FloatArray, sums: FloatArray, sizes: _Sizes) -> FloatArray:
    """Gain (shapes, versions) of each split of cells with these tallies; none if a side has too few points."""
    member = inside.astype(float)
    n, total = (
        product(member, each.reshape(len(each), -1)).reshape(-1, *each.shape[1:]).astype(each.dtype)
        for each in (counts, sums)
    )
    n = np.array([n, counts.sum(axis=0) - n])
    total = np.array([total, sums.sum(axis=0) - total])
    return np.where(sizes.allow(n.sum(axis=2)), gain(n, total), -np.inf)


def _best_of(
    gains: FloatArray, family: Family, shapes: FloatArray, steps: FloatArray
) -> tuple[FloatArray, Family, FloatArray, FloatArray]:
    """The best gain of a family in each version, and that family with its best shape for the data."""
    gains = gains - family.penalty
    return gains.max(axis=0), family, shapes[np.argmax(gains[:, 0].round(2))], steps


def _best_split(area: Innovations, families: Sequence[Family], sizes: _Sizes, monitor: Monitor) -> _Split | None:
    """Scan all shapes, on the data and on shuffled data."""
    if len(area) < 2 * sizes.least:
        return None
    centres = area.points[:_CELLS]
    cells = build_tree(centres).query(area.points)[1]
    candidates = [(family, *family.candidates(centres)) for family in families]
    holds = [family.contains(shapes, centres) for family, shapes, _ in candidates]
    for shuffles in (FIRST_SHUFFLES, SHUFFLES):
        counts, sums = area.tallies(cells, len(centres), shuffles)
        gains = thread_map(partial(_gains, counts=counts, sums=sums, sizes=sizes), holds, monitor.still())
        scans = [_best_of(own, *each) for own, each in zip(list(gains), candidates)]
        best = np.max([scan[0] for scan in scans], axis=0)
        if round(p_value(best) * len(best)) > ENOUGH_AS_GOOD:
            break
    starts = [scan[1:] for scan in sorted(scans, key=lambda scan: -scan[0][0]) if scan[0][0] > best[0] - 5]
    return _Split(float(best[0]), p_value(best), area, starts) if starts else None


def _polished(
    area: Innovations, family: Family, shape: FloatArray, steps: FloatArray, sizes: _Sizes, monitor: Monitor
) -> tuple[float, FloatArray]:
    """The likelihood-weighted mean of shapes near this one, which places a border better than the best one does."""
    tallies = (area.sharp() if area.sharp else area).point_tallies()
    random = np.random.RandomState(3)

    def gains_of(shapes: FloatArray) -> FloatArray:
        return TEMPER * _gains(family.contains(shapes, area.points), *tallies, sizes)[:, 0]

    for width in (2.0, 1.2, 0.8, 0.5):
        monitor.check()
        cloud = np.vstack([shape, shape + width * steps * random.standard_normal((200, len(shape)))])
        gains = gains_of(cloud)
        if not np.isfinite(gains).any():
            return -np.inf, shape
        weights = np.exp(gains - gains.max())
        shape = weights @ cloud / weights.sum()
        if not np.isfinite(gains_of(shape[None])[0]):
            shape = cloud[np.argmax(gains)]
    return float(gains.max()), shape


def _grow(
    innovations: Innovations,
    share: float,
    families: Sequence[Family],
    sizes: _Sizes,
    wanted: int | None,
    monitor: Monitor,
) -> tuple[list[Cut], list[Evidence]]:
    """Make the best split of any part, until none passes its test or there are as many parts as ``wanted``."""
    most = wanted or _MOST_REGIONS
    cuts: list[Cut] = []
    evidence: list[Evidence] = []
    labels = np.zeros(len(innovations), dtype=np.int64)
    options = {0: _best_split(innovations, families, sizes, monitor)}
    while waiting := {part: split for part, split in options.items() if split}:
        monitor.advance(1 - 0.7 ** (len(evidence) + 1))
        part = max(waiting, key=lambda index: waiting[index].gain)
        split = waiting[part]
        count = int((labels == part).sum())
        # With many points tiny differences are significant, so a split must also pay the price of each.
        supported = split.p_value <= (_LATER_LEVEL if cuts else LEVEL) and split.gain > PRICE_OF_A_VALUE * count
        accepted = len(cuts) + 1 < most and (supported or wanted is not None)
        options[part] = None
        border = split.polished(sizes, monitor) if accepted else split.starts[0][:2]
        if border is None:
            continue
        evidence.append(Evidence(border[0].name, round(count / share), split.gain, split.p_value, accepted))
        if accepted:
            cuts.append(Cut(part, *border))
            labels = parts_of(cuts, innovations.points)
        if accepted and len(cuts) + 1 < most:
            for child in (part, len(cuts)):
                own = innovations.take(np.flatnonzero(labels == child))
                options[child] = _best_split(own, families, sizes, monitor)
    return cuts, evidence


def find_regions(
    innovations: Innovations, n_sites: int, families: Sequence[Family], search: RegionSearch, monitor: Monitor
) -> tuple[Division, list[Evidence]]:
    """The regions, and the tests behind them. The first is the test of stationarity."""
    share = len(innovations) / n_sites
    wanted = search.n_regions
    least = search.min_points if share == 1 else max(1.2 * share * search.min_points, 30)
    for frugal in (False, True):
        cuts, evidence = _grow(innovations, share, families, _Sizes(least, frugal), wanted, monitor)
        if len(cuts) + 1 >= (wanted or 1):
            break
    else:
        raise InputError(
            f"Only {len(cuts) + 1} of the {wanted} regions could be made with at least {search.min_points} "
            "points in each; ask for fewer regions, or for fewer points in a region."
        )
    parts = range(len(cuts) + 1)
    labels = parts_of(cuts, innovations.points)
    pairs = {} if wanted else {(a, b): 0 for a in parts for b in parts if a < b}
    regions = merged_labels(innovations, labels, len(parts), pairs, _ALIKE)
    by_size = np.argsort(-np.bincount(regions[labels]), kind="stable")
    return Division(cuts, np.argsort(by_size)[regions]), evidence
