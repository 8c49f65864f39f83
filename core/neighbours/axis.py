"""Densities and the hold-out for sites with a third axis.

The nearest sites in any one distance would all be of one station, or all of one date. So each site takes its neighbours
in turn from three: one that keeps to its date or level, an even one, and one that keeps to its station or hole.
"""

from __future__ import annotations

from functools import cached_property
from itertools import starmap

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..covariance.term import waves_at
from ..geometry.stations import KEEPS_TO_LEVEL, KEEPS_TO_STATION, station_spacing, stations_of
from ..geometry.trees import untied
from ..monitor import Monitor
from ..runtime.threads import slices, thread_map
from ..sites import Sites
from .hold_out import HoldOut
from .search import Neighbourhoods, earlier_neighbours, given_others, once_each, sample_of_sequence

#: The factor on the axis in each of the three distances, with the number of candidates that it gives.
_STRETCHES = {KEEPS_TO_LEVEL: 40, 1.0: 40, KEEPS_TO_STATION: 8}
#: With a cycle, a fourth gives so many at the same phase.
_SAME_PHASE = 5
_MOST_HELD_OUT, _HELD_OUT_NEIGHBOURS = 1000, 40
#: One density in this many goes without its own station, as a cell of the map does.
_HIDDEN_EVERY = 2
_AT_ONCE = 5000


def _first_distinct(candidates: IntArray, count: int) -> IntArray:
    """The first ``count`` different sites in each row, padded with -1."""
    order = np.argsort(candidates, axis=1, kind="stable")
    ordered = once_each(np.take_along_axis(candidates, order, axis=1))
    distinct = np.empty_like(candidates)
    np.put_along_axis(distinct, order, ordered, axis=1)
    return _closed_up(distinct)[:, :count]


def _closed_up(rows: IntArray) -> IntArray:
    """Each row with its -1 moved to the end."""
    return np.take_along_axis(rows, np.argsort(rows < 0, axis=1, kind="stable"), axis=1)


class AxisSpacing:
    """What :class:`Spacing` gives, for sites in random order that have a time or a depth."""

    is_even = are_contours = False

    def __init__(self, sites: Sites, along: FloatArray, monitor: Monitor, period: float | None = None) -> None:
        """The ``period`` is that of the longest cycle, if there is one."""
        self._period = period
        self._points = sites.points
        self._places = sites.places
        self._along = along
        self._monitor = monitor.still()
        self._stations = stations_of(sites.points, along)
        monitor.check()
        self.weighed = np.arange(len(sites))
        self.traced = np.zeros(len(sites), dtype=bool)

    @cached_property
    def typical_gap(self) -> float:
        """The median distance from a place of the map to its nearest station."""
        return station_spacing(self._points) / 2

    def _positions(self, stretch: float) -> Points:
        self._monitor.check()
        return untied(np.column_stack([self._places, stretch * self._along]))

    def _in_turn(self, found: list[IntArray], sites: IntArray, is_hidden: BoolArray, count: int) -> Neighbourhoods:
        """Densities from each distance's nearest. Where a site's station ``is_hidden``, none is of that station."""

        def chosen(part: slice) -> IntArray:
            stations = self._stations[sites[part], None]
            by_rank = np.full((len(stations), max(each.shape[1] for each in found), len(found)), -1)
            for index, near in enumerate(found):
                is_own = is_hidden[part, None] & (self._stations[near[part]] == stations)
                by_rank[:, : near.shape[1], index] = _closed_up(np.where(is_own, -1, near[part]))
            return _first_distinct(by_rank.reshape(len(stations), -1), count)

        neighbours = np.vstack(list(thread_map(chosen, slices(len(sites), _AT_ONCE), self._monitor)))
        return Neighbourhoods(np.column_stack([neighbours, sites]))

    def neighbourhoods(self, neighbours: int, most: int) -> Neighbourhoods:
        """At most ``most`` sites, each given earlier ones."""
        sites = np.random.RandomState(2).permutation(sample_of_sequence(len(self._along), most))
        return self.given_earlier(sites, neighbours, np.arange(len(sites)) % _HIDDEN_EVERY == 1)

    def given_earlier(self, sites: IntArray, neighbours: int, is_hidden: BoolArray | None = None) -> Neighbourhoods:
        """Each of these sites given earlier ones. Where its station ``is_hidden``, those are of other stations."""
        found = [
            earlier_neighbours(self._positions(stretch), sites, candidates, self._monitor)
            for stretch, candidates in _STRETCHES.items()
        ]
        if self._period:
            found.append(earlier_neighbours(self._by_phase(self._period), sites, _SAME_PHASE, self._monitor))
        return self._in_turn(found, sites, np.zeros(len(sites), bool) if is_hidden is None else is_hidden, neighbours)

    def _by_phase(self, period: float) -> Points:
        """A station's own values are nearest, and of those, the ones at the same phase of other periods."""
        circle = waves_at(1 / period, self._along[:, None]) * self.typical_gap / 4
        return untied(np.column_stack([self._places, circle, self._along / period * self.typical_gap / 1000]))

    def given_others(self, sites: IntArray, neighbours: int, is_hidden: BoolArray) -> Neighbourhoods:
        """Each of these sites with its nearest on all sides. Where its station ``is_hidden``, those are of others."""

        def nearest_others(stretch: float, count: int) -> IntArray:
            positions = self._positions(stretch)
            return given_others(positions, sites, 2 * count - 1, self._monitor).neighbours

        return self._in_turn([*starmap(nearest_others, _STRETCHES.items())], sites, is_hidden, neighbours)

    @cached_property
    def hold_out(self) -> HoldOut:
        """Predictions of sites from the other stations alone."""
        sites = self.weighed[:_MOST_HELD_OUT]
        neighbourhoods = self.given_others(sites, _HELD_OUT_NEIGHBOURS, np.ones(len(sites), dtype=bool))
        return HoldOut(neighbourhoods, np.ones(len(sites)), np.unique(self._stations[sites], return_inverse=True)[1])
