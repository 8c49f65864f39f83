"""Patches for data with a third axis. They also reach along a station's record, across a long gap in it."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, IntArray, Points
from ..geometry.places import places_of
from ..geometry.trees import build_tree
from ..monitor import Monitor
from .patches import Extension, Patches

_LEAST_RECORD = 3
#: A patch looks up this many of its stations at most. Each value that it takes comes with this many neighbours, which
#: tell what was the station's own from what was common at the time.
_MOST_STATIONS, _COMPANIONS = 12, 10


class RecordPatches(Patches):
    """A station in a patch's square that has no site in the patch adds its last value before, and its first after."""

    def __init__(self, points: Points, size: int, monitor: Monitor, extend: Extension | None = None) -> None:
        super().__init__(points, size, monitor, extend)
        self._stations = places_of(points[:, :2])
        self._by_station = np.lexsort([points[:, 2], self._stations])
        counts = np.bincount(self._stations)
        self._ends = np.cumsum(counts)
        self._starts = self._ends - counts
        self._recording = np.flatnonzero(counts >= _LEAST_RECORD)
        self._station_tree = build_tree(
            np.vstack([points[self._by_station[self._starts[self._recording]], :2], [9, 9]])
        )

    def _looks_into_gap(self, patches: slice) -> BoolArray:
        """None does. Between stations most would, and their large systems would be solved again for every date."""
        return np.zeros(len(self.halves[patches]), dtype=bool)

    def _chosen(self, patches: IntArray, size: int) -> list[IntArray]:
        return [*map(self._with_records, patches.tolist(), super()._chosen(patches, size))]

    def _with_records(self, patch: int, members: IntArray) -> IntArray:
        centre = self.centres[patch]
        reach = self.halves[patch] * self._reaches[patch]
        near = np.sort(np.array(self._station_tree.query_ball_point(centre[:2], reach, p=np.inf), dtype=np.int64))
        stations, counts = np.unique(self._stations[members], return_counts=True)
        absent = np.setdiff1d(self._recording[near], stations[counts > 1])
        anchors = []
        for station in absent[:_MOST_STATIONS].tolist():
            record = self._by_station[self._starts[station] : self._ends[station]]
            after = int(np.searchsorted(self._points[record, 2], centre[2]))
            anchors += record[max(after - 1, 0) : after + 1].tolist()
        if not anchors:
            return members
        companions = self._tree.query(self._points[anchors], min(_COMPANIONS, self._tree.n))[1]
        return np.append(members, np.setdiff1d(companions, members))
