"""Which conditional densities a Vecchia likelihood sums, and which sites are held out.

Data along lines or in clusters hold far more short steps than long ones, while the map is made across the gaps
between them. So both are chosen by the size of those gaps.
"""

from __future__ import annotations

import math
from typing import Callable

import numpy as np
from scipy.spatial import Delaunay, cKDTree

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..geometry.footprint import Footprint, footprint_of
from ..geometry.scales import FINEST, thinning_levels
from ..geometry.traces import traced_points
from ..geometry.trees import build_tree, scattered, shared_tree, untied
from ..monitor import Monitor
from ..runtime.threads import ahead, computed_once
from .hold_out import MOST_SITES, NEIGHBOURS, SECTORS, HoldOut, blocks_of, voids_around, within_voids
from .search import Neighbourhoods, earlier_neighbours, nearest

_PROBES, _LEAST_PROBES, _MOST_TRIED = 1500, 10, 30_000
#: So many evenly spread sites show the hull.
_HULL_SITES = 300
#: An outline counts up to this share of the extent beyond the sites, if it has this many of them nearest to it.
_MARGIN, _LEAST_HELD_OUT = 0.05, 30
#: A map's ragged edge reaches this many typical gaps from the sites.
_EDGE = 3.0
#: Steps under this share of the typical gap are fine ones. They get at most this many densities for each of the others.
_FINE, _FINE_DENSITIES = 0.5, 0.25
_LEAST_FINE_DENSITIES = 200
#: Sites are contours if this share are on traced lines.
_CONTOURS = 0.7
#: Says whether the map is wanted at each point of the frame.
Outline = Callable[[Points], BoolArray]


class Spacing:
    """How sites lie: the ladder of spacings to which they thin, and the gaps of the map between them."""

    def __init__(
        self,
        points: Points,
        values: FloatArray,
        monitor: Monitor,
        places: Points | None = None,
        outline: Outline | None = None,
    ) -> None:
        """Neighbours are nearest among the ``places``, if distance is not that of the points themselves."""
        self._given = points
        self._points = untied(points)
        self._values = values
        self._outline = outline
        self._monitor = monitor.still()
        self._places = self._points if places is None else untied(places)
        self._first_found: Neighbourhoods | None = None
        ahead(lambda: (self.traced, self._tree), len(points))
        self._levels = thinning_levels(self._points, self._monitor)
        self._order = np.argsort(self._levels.astype(np.int8), kind="stable")

    @computed_once
    def _tree(self) -> cKDTree:
        return shared_tree(self._given)

    @computed_once
    def _footprint(self) -> Footprint | None:
        return footprint_of(self._points, self._order)

    def is_among(self, places: Points) -> BoolArray:
        """Whether each place is among the sites, and not beyond their hull or in one of its empty bays."""
        return self._footprint.holds(places) if self._footprint else np.ones(len(places), dtype=bool)

    def _spread(self, is_wanted: Callable[[Points], BoolArray], margin: float) -> Points:
        """Places that are wanted, evenly spread over the sites' box. More are tried where few are wanted."""
        low = self._tree.mins - margin
        sides = self._tree.maxes - self._tree.mins + 2 * margin
        probes = low + scattered(_PROBES) * sides
        found = probes[is_wanted(probes)]
        if len(found) < _PROBES / 2:
            probes = low + scattered(min(_PROBES**2 // (len(found) + 1), _MOST_TRIED)) * sides
            found = probes[is_wanted(probes)][:_PROBES]
        return found

    @computed_once
    def _within_outline(self) -> Points | None:
        """None if there is no outline, or if it has too few sites nearest to it to judge by."""
        if self._outline is None:
            return None
        found = self._spread(self._outline, _MARGIN)
        closest = np.unique(self._tree.query(found)[1])
        return found if len(closest) >= min(_LEAST_HELD_OUT, len(self._points) / 2) else None

    @property
    def has_outline(self) -> bool:
        """Whether the map is judged within an outline, and not among the sites."""
        return self._within_outline is not None

    @computed_once
    def probes(self) -> Points:
        """Places that stand for the map: within its outline, and else among the sites."""
        if self._within_outline is not None:
            return self._within_outline
        if self._footprint and self._footprint.has_bays:
            found = self._spread(self.is_among, 0)
            if len(found) > _LEAST_PROBES:
                return found
        corners = self._points[self._order[:_HULL_SITES]]
        probes = corners.min(axis=0) + scattered(_PROBES) * np.ptp(corners, axis=0)
        inside = Delaunay(corners).find_simplex(probes) >= 0 if len(corners) > 3 else np.zeros(len(probes), bool)
        return probes[inside] if inside.sum() > _LEAST_PROBES else probes

    @computed_once
    def map_probes(self) -> Points:
        """The :attr:`probes`, with the ragged edge of the sites, which a map of their extent shows too."""
        if self._within_outline is not None or self._footprint is None or self._footprint.has_bays:
            return self.probes

        def is_on_map(places: Points) -> BoolArray:
            return self.is_among(places) | (self._tree.query(places)[0] < _EDGE * self.typical_gap)

        found = self._spread(is_on_map, 0)
        return found if len(found) > _LEAST_PROBES else self.probes

    def thinned(self, most: int) -> list[IntArray]:
        """The rows of each field, thinned to the scale of the map, or further if they would be more than so many."""
        finest = min(
            self._level_for(np.array(0.0)), self._levels[self._order[most]] - 1 if most < len(self._order) else np.inf
        )
        return [np.flatnonzero(self._levels <= finest)]

    @computed_once
    def typical_gap(self) -> float:
        """The root mean square of the distance from a place of the map to its nearest site."""
        return math.sqrt(float(np.mean(self._tree.query(self.probes)[0] ** 2)))

    @computed_once
    def traced(self) -> BoolArray:
        """Whether each site is on a line of one value."""
        return traced_points(self._points, self._values)

    @computed_once
    def are_contours(self) -> bool:
        """Whether most sites lie on lines of one value each, as contours do."""
        return bool(self.traced.mean() > _CONTOURS and len(np.unique(self._values[self.traced])) > 1)

    def _sampled(self, rows: IntArray, count: int) -> IntArray:
        """``count`` of the rows, the likeliest first. A site's chance grows with its spacing."""
        draws = (0.5 + rows * 0.6180339887498949) % 1
        chances = np.ldexp(draws, self._levels[rows].astype(np.int32))
        likely = np.flatnonzero(chances <= np.partition(chances, count)[count]) if count < len(rows) else slice(None)
        return rows[likely][np.argsort(chances[likely], kind="stable")[:count]]

    @computed_once
    def _groups(self) -> tuple[IntArray, IntArray]:
        """The sites at the scale of the map, and the few that stand for all at finer ones."""
        steps = 2.0**-self._levels / self.typical_gap
        coarse = np.flatnonzero(steps >= _FINE)
        fine = np.flatnonzero(steps < _FINE)
        return coarse, self._sampled(fine, max(int(_FINE_DENSITIES * len(coarse)), _LEAST_FINE_DENSITIES))

    @computed_once
    def weighed(self) -> IntArray:
        """The sites whose densities count."""
        return np.concatenate(self._groups)

    @property
    def is_even(self) -> bool:
        """Whether every site counts."""
        return len(self.weighed) == len(self._points) and not self.are_contours

    def neighbourhoods(self, neighbours: int, most: int) -> Neighbourhoods:
        """At most ``most`` of the weighed sites, each given its nearest of a wider spacing.

        Any first part of these densities is a fair sample of them. A step along a contour says nothing of the field, so
        among contours the densities are those of the hold-out.
        """
        if self.are_contours:
            return self.hold_out.neighbourhoods
        chosen = [self._sampled(rows, math.ceil(most * len(rows) / len(self.weighed))) for rows in self._groups]
        turn = np.concatenate([np.arange(len(rows)) / max(len(rows), 1) for rows in chosen])
        sites = np.concatenate(chosen)[np.argsort(turn, kind="stable")][:most]
        rank = np.empty_like(self._order)
        rank[self._order] = np.arange(len(rank))
        near = earlier_neighbours(self._places[self._order], rank[sites], neighbours, self._monitor)
        found = Neighbourhoods.of(sites, np.where(near < 0, -1, self._order[near]))
        self._first_found = self._first_found or found
        return found

    def few_neighbourhoods(self, neighbours: int, most: int) -> Neighbourhoods:
        """A first part of those that the likelihood was given, which saves a search. Else new ones."""
        if (found := self._first_found) is None:
            return self.neighbourhoods(neighbours, most)
        return Neighbourhoods.of(found.sites[:most], found.neighbours[:most, :neighbours])

    def _level_for(self, gaps: FloatArray) -> FloatArray:
        """The level that thins the sites to somewhat under each gap, so that the nearest lie all round."""
        return np.clip(np.ceil(-np.log2(np.maximum(gaps, self.typical_gap) / 2 + 1e-12)), 0, FINEST + 1)

    def _thinned_to(self, level: FloatArray | float) -> tuple[IntArray, cKDTree]:
        rows = np.flatnonzero(self._levels <= level)
        return rows, self._tree if len(rows) == len(self._points) else build_tree(self._points[rows])

    @computed_once
    def _at_map_scale(self) -> tuple[IntArray, cKDTree]:
        return self._thinned_to(self._level_for(np.array(0.0)))

    def neighbours_of(self, places: Points, all_round: bool) -> IntArray:
        """The rows (m, k) of each place's nearest sites, or of the very nearest and then of some that lie all round."""
        if not all_round:
            return self._tree.query(places, [*range(1, min(NEIGHBOURS, self._tree.n) + 1)])[1]
        thinned, tree = self._at_map_scale
        ranks = [*range(1, min(NEIGHBOURS, len(thinned)) + 1)]
        around = thinned[tree.query(places, ranks)[1]]
        closest = self._tree.query(places, [1])[1]
        return np.column_stack([closest, np.where(around == closest, -1, around)])

    def _beyond_voids(self, sites: IntArray, probes: Points, level: float) -> tuple[IntArray, FloatArray]:
        """The neighbours of some sites, among those thinned to a level, and the voids that their probes give them."""
        thinned, tree = self._at_map_scale if level == self._level_for(np.array(0.0)) else self._thinned_to(level)
        points = self._points[sites]
        voids = voids_around(tree, probes)

        def admits(own: IntArray, near: IntArray) -> BoolArray:
            if self.are_contours:
                return self._values[thinned[near]] != self._values[sites[own], None]
            return ~within_voids(voids[own], tree.data[near] - points[own, None])

        near = nearest(tree, points, NEIGHBOURS, admits, self._monitor, 4 * NEIGHBOURS)
        return np.where(near < 0, -1, thinned[near]), voids

    @computed_once
    def hold_out(self) -> HoldOut:
        """The site nearest to each place of the map, with those others that lie beyond a copy of that place's void.

        So a site on a survey line goes without that line. One on a contour goes without all of its level.
        """
        gaps, closest = self._tree.query(self.probes)
        chosen = np.sort(np.unique(closest, return_index=True)[1])
        # A traced site is easy to predict from the rest of its line, so it is held out only where there is no other.
        if not self.are_contours and (is_free := ~self.traced[closest[chosen]]).any():
            chosen = chosen[is_free]
        chosen = chosen[:MOST_SITES]
        sites = closest[chosen]
        levels = self._level_for(gaps[chosen])
        neighbours = np.empty((len(sites), NEIGHBOURS), dtype=np.int64)
        voids = np.empty((len(sites), SECTORS))
        for level, _ in self._monitor.each(np.unique(levels).tolist()):
            own = levels == level
            neighbours[own], voids[own] = self._beyond_voids(sites[own], self.probes[chosen[own]], level)
        blocks = blocks_of(self._points[sites], self.typical_gap)
        return HoldOut(Neighbourhoods.of(sites, neighbours), np.bincount(closest)[sites].astype(float), blocks, voids)
