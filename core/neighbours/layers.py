"""Densities for sites that are several independent fields, laid on top of each other to share one covariance."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import BoolArray, IntArray, Points
from ..monitor import Monitor
from ..runtime.threads import computed_once
from ..sites import Sites
from .hold_out import HoldOut, blocks_of
from .search import Neighbourhoods
from .spacing import Outline, Spacing

_MOST_HELD_OUT = 3000


class LayeredSpacing:
    """What :class:`Spacing` gives, for each layer by itself, so that no density joins two."""

    is_even = are_contours = False

    def __init__(self, sites: Sites, layers: IntArray, monitor: Monitor, outline: Outline | None) -> None:
        rows = [np.flatnonzero(layers == layer) for layer in np.unique(layers)]
        # In place of values, each site has its own number, so that no layer is taken for contours.
        self._parts = [
            (own, Spacing(sites.points[own], own, monitor, sites.take(own).elsewhere, outline))
            for own in [each for each in rows if len(each) > 1] or [np.arange(len(sites))]
        ]
        self.typical_gap = float(np.median([part.typical_gap for _, part in self._parts]))
        self.weighed = np.concatenate([own[part.weighed] for own, part in self._parts])
        self._points = sites.points
        self.traced = np.zeros(len(sites), dtype=bool)

    def is_among(self, places: Points) -> BoolArray:
        """Whether each place is among the sites of the largest layer."""
        return max(self._parts, key=lambda part: len(part[0]))[1].is_among(places)

    def thinned(self, most: int) -> list[IntArray]:
        """The rows of each layer, thinned to the scale of its map."""
        return [own[part.thinned(most)[0]] for own, part in self._parts]

    def _joined(self, found: list[Neighbourhoods], most: int) -> Neighbourhoods:
        members = [each.renumbered(own).members for each, (own, _) in zip(found, self._parts)]
        turn = np.concatenate([np.arange(len(each)) / len(each) for each in found])
        return Neighbourhoods(np.vstack(members)[np.argsort(turn, kind="stable")[:most]])

    def neighbourhoods(self, neighbours: int, most: int) -> Neighbourhoods:
        """An equal number from each layer."""
        return self._joined(
            [part.neighbourhoods(neighbours, math.ceil(most / len(self._parts))) for _, part in self._parts], most
        )

    @computed_once
    def hold_out(self) -> HoldOut:
        """Predictions like the map's, from every layer. A place is one block in all of them."""
        found = [part.hold_out for _, part in self._parts]
        count = max(_MOST_HELD_OUT // len(found), 1)
        members = [each.neighbourhoods.renumbered(own).members[:count] for each, (own, _) in zip(found, self._parts)]
        areas = np.concatenate([each.areas[:count] for each in found])
        voids = np.vstack([np.asarray(each.voids)[:count] for each in found])
        neighbourhoods = Neighbourhoods(np.vstack(members))
        return HoldOut(neighbourhoods, areas, blocks_of(self._points[neighbourhoods.sites], self.typical_gap), voids)
