"""Neighbours up and down a channel. The nearest on the map would all be of one cross-section."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from ..arrays import BoolArray, IntArray, Points
from ..geometry.trees import build_tree, untied
from ..monitor import Monitor
from ..sites import Sites
from .hold_out import HoldOut, within_voids
from .search import Neighbourhoods, nearest, once_each

#: So many are taken on each side, from among at most the second number of the nearest.
_ON_EACH_SIDE, _CANDIDATES = 4, 2000
#: In the shortened channel, a neighbour lies at most this many times as far across as along.
_CONE = 2.0


class UpAndDown:
    """The nearest sites upstream and downstream."""

    def __init__(self, sites: Sites, hold_out: HoldOut, monitor: Monitor) -> None:
        self._plain = hold_out
        self._points = sites.points
        self._tree = build_tree(untied(sites.nearness))
        self._layers = sites.layers
        self._monitor = monitor.still()

    def of(self, targets: Points, hold_out: HoldOut | None = None) -> IntArray:
        """The rows (m, k) for places in the channel. What a hold-out's sites hide is passed over."""

        def admits(side: int, own: IntArray, near: IntArray) -> BoolArray:
            steps = self._tree.data[near, :2] - targets[own, None, :2]
            is_admitted = side * _CONE * steps[..., 0] > np.abs(steps[..., 1]) + 1e-6
            if hold_out and hold_out.voids is not None:
                on_map = self._points[near] - self._points[hold_out.neighbourhoods.sites[own], None]
                is_admitted &= ~within_voids(hold_out.voids[own], on_map)
            return is_admitted

        sides = (partial(admits, side) for side in (-1, 1))
        return np.hstack(
            [nearest(self._tree, targets, _ON_EACH_SIDE, each, self._monitor, _CANDIDATES) for each in sides]
        )

    @cached_property
    def hold_out(self) -> HoldOut:
        """The sites' own hold-out, with these neighbours too."""
        return self.added_to(self._plain)

    def added_to(self, hold_out: HoldOut) -> HoldOut:
        """Any hold-out of the sites, with these neighbours too."""
        own = hold_out.neighbourhoods
        neighbours = np.hstack([own.neighbours, self.of(self._tree.data[own.sites], hold_out)])
        widened = Neighbourhoods.of(own.sites, once_each(np.sort(neighbours, axis=1)))
        return replace(hold_out, neighbourhoods=widened.within_layers(self._layers))
