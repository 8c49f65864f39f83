"""The one search for neighbours: the nearest sites that a rule admits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import BoolArray, IntArray, Points
from ..geometry.trees import build_tree, shared_tree, untied
from ..monitor import Monitor
from ..runtime.threads import slices, thread_map, threads_for
from ..runtime.versions import query_tree

_NEIGHBOURS_AT_ONCE = 1_000_000

#: Takes the numbers of some targets, and the rows (targets, k) of the points nearest to each. Says which may be used.
Admits = Callable[[IntArray, IntArray], BoolArray]


@dataclass(frozen=True)
class Neighbourhoods:
    """Sites, each with the neighbours that it is predicted from.

    A row of ``members`` holds the rows of those neighbours, with -1 for none, and then that of the site itself.
    """

    members: IntArray

    @classmethod
    def of(cls, sites: IntArray, neighbours: IntArray) -> Neighbourhoods:
        """From the rows (m,) of the sites, and those (m, k) of their neighbours."""
        return cls(np.column_stack([neighbours, sites]))

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, which: slice | IntArray | BoolArray) -> Neighbourhoods:
        return Neighbourhoods(self.members[which])

    @property
    def sites(self) -> IntArray:
        """The rows of the sites that are predicted."""
        return self.members[:, -1]

    @property
    def neighbours(self) -> IntArray:
        """The rows of each site's neighbours."""
        return self.members[:, :-1]

    def within_layers(self, layers: IntArray | None) -> Neighbourhoods:
        """The neighbourhoods without those neighbours that belong to another field than the site."""
        if layers is None:
            return self
        return Neighbourhoods(np.where(layers[self.members] == layers[self.sites, None], self.members, -1))

    def renumbered(self, rows: IntArray) -> Neighbourhoods:
        """The same neighbourhoods, where site i has become ``rows[i]``."""
        return Neighbourhoods(np.where(self.members < 0, -1, rows[self.members]))

    def mixed_with(self, others: Neighbourhoods) -> Neighbourhoods:
        """These and the others, so that any first part is a fair sample of both."""
        width = max(self.members.shape[1], others.members.shape[1])
        parts = [each.members for each in (self, others)]
        members = np.vstack([np.pad(own, ((0, 0), (width - own.shape[1], 0)), constant_values=-1) for own in parts])
        turns = np.concatenate([np.arange(len(own)) / len(own) for own in parts])
        return Neighbourhoods(members[np.argsort(turns, kind="stable")])

    def compacted(self, also: IntArray | None = None) -> tuple[IntArray, Neighbourhoods]:
        """The rows that take part, and any that are ``also`` wanted, with the same neighbourhoods among those alone."""
        is_kept = np.bincount(np.append(self.members, -1 if also is None else also) + 1, minlength=1)[1:] > 0
        return np.flatnonzero(is_kept), self.renumbered(np.cumsum(is_kept) - 1)


def nearest(
    tree: cKDTree, targets: Points, count: int, admits: Admits, monitor: Monitor, most: float = math.inf
) -> IntArray:
    """The rows (targets, count) of the tree's nearest points that are admitted, nearest first and padded with -1.

    The search widens until it has enough of them, or has looked at the ``most`` nearest.
    """
    found = np.full((len(targets), count), -1, dtype=np.int64)
    most = min(most, tree.n)
    waiting = np.arange(len(targets))
    asked = count
    while len(waiting):
        asked = int(min(2 * asked, most))
        unfinished = []
        for part in slices(len(waiting), _NEIGHBOURS_AT_ONCE // asked):
            monitor.check()
            own = waiting[part]
            near = query_tree(tree, targets[own], asked, threads_for(len(own)))[1].reshape(len(own), -1)
            is_admitted = admits(own, near)
            rank = np.cumsum(is_admitted, axis=1)
            row, column = np.nonzero(is_admitted & (rank <= count))
            found[own[row], rank[row, column] - 1] = near[row, column]
            unfinished.append(own[(rank[:, -1] < count) & (asked < most)])
        waiting = np.concatenate(unfinished)
    return found


def earlier_neighbours(points: Points, wanted: IntArray, count: int, monitor: Monitor) -> IntArray:
    """For each row in ``wanted``, the ``count`` nearest points that come before it.

    Each is sought in a tree of which at least half comes before it, so that the search seldom has to widen.
    """
    found = np.full((len(wanted), count), -1, dtype=np.int64)
    ends = [1, min(4 * count, len(points))]
    while ends[-1] < len(points):
        ends.append(min(2 * ends[-1], len(points)))

    def find(span: tuple[int, int]) -> None:
        start, end = span
        rows = np.flatnonzero((wanted >= start) & (wanted < end))
        if len(own := wanted[rows]):
            monitor.check()
            tree = build_tree(points[:end])
            found[rows] = nearest(tree, points[own], count, lambda each, near: near < own[each, None], monitor)

    # Where a few are wanted, the time goes into building the trees, which a query's own threads would not share.
    spans = [*zip(ends, ends[1:])][::-1]
    if len(wanted) < len(points) / 4:
        list(thread_map(find, spans, monitor.still()))
    else:
        list(map(find, spans))
    return found


def sample_of_sequence(count: int, most: int) -> IntArray:
    """At most ``most`` of so many sites. The earliest, which alone see long distances, are all kept."""
    if count <= most:
        return np.arange(count)
    early = most // 5
    return np.concatenate([np.arange(early), np.linspace(early, count - 1, most - early).astype(np.int64)])


def given_earlier(points: Points, neighbours: int, most: int, monitor: Monitor) -> Neighbourhoods:
    """At most ``most`` of the points, each with its nearest earlier ones. Their errors are then independent."""
    wanted = sample_of_sequence(len(points), most)
    return Neighbourhoods.of(wanted, earlier_neighbours(untied(points), wanted, neighbours, monitor))


def given_others(points: Points, sites: IntArray, neighbours: int, monitor: Monitor) -> Neighbourhoods:
    """The points in these rows, each with its nearest on all sides. Their errors are not independent."""
    count = min(neighbours, len(points) - 1)
    tree = shared_tree(points)
    near = nearest(tree, tree.data[sites], count, lambda own, near: near != sites[own, None], monitor, count + 1)
    return Neighbourhoods.of(sites, near)


def once_each(ordered: IntArray) -> IntArray:
    """Sorted rows of neighbours, in which each repeat is replaced by -1."""
    return np.where(np.diff(ordered, axis=1, prepend=-1) == 0, -1, ordered)
