"""Neighbours that follow a local direction: of the many that are near on the map, those nearest under the kernels."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..covariance.kernels import kernel_pairs
from ..covariance.located import Located
from ..geometry.neighbours import earlier_neighbours
from ..monitor import Monitor
from ..runtime.threads import slices
from .patches import Patches

#: A patch gains this share of its size, from among the second number of times its size.
_ADDED, _PATCH_CANDIDATES = 0.5, 8
#: A simulated place chooses from this many times its neighbours.
_CANDIDATES = 4
_AT_ONCE = 2000


def follows_directions(places: Located) -> bool:
    """Whether they have local directions, and no third axis to choose neighbours along."""
    return "directions" in places.columns and "positions" not in places.columns


def _squared_distances(places: Located, points: Points, kernels: FloatArray, candidates: IntArray) -> FloatArray:
    """From each point, with its kernel, to its own candidates (points, k) among the places."""
    steps = np.moveaxis(places.points[candidates] - points[:, None], -1, 0)
    return kernel_pairs(steps, kernels.T[..., None], np.moveaxis(places.part("directions")[candidates], -1, 0))[0]


class DirectedPatches(Patches):
    """Each patch adds the sites that lie beyond it along the direction."""

    def __init__(self, sites: Located, size: int, monitor: Monitor) -> None:
        super().__init__(sites.points, size, monitor)
        self._sites = sites

    def _chosen(self, patches: IntArray, size: int) -> list[IntArray]:
        members = np.array(super()._chosen(patches, size))
        count = len(self._sites)
        centres = self.centres[patches]
        candidates = self._tree.query(centres, min(_PATCH_CANDIDATES * size, count))[1]
        kernels = self._sites.part("directions")[candidates[:, : size // 4 + 1]].mean(axis=1)
        distances = _squared_distances(self._sites, centres, kernels, candidates)
        own = count * np.arange(len(patches))[:, None]
        distances[np.isin(candidates + own, members + own)] = np.inf
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : min(int(_ADDED * size), count - size)]
        return list(np.hstack([members, np.take_along_axis(candidates, nearest, axis=1)]))


def earlier_along(places: Located, rows: IntArray, count: int, monitor: Monitor) -> IntArray:
    """For each of these rows, so many places before it. Each must have four times as many before it."""
    found = np.empty((len(rows), count), dtype=np.int64)
    candidates = earlier_neighbours(places.points, rows, _CANDIDATES * count, monitor)
    for part, _ in monitor.still().each(slices(len(rows), _AT_ONCE)):
        own = places.take(rows[part])
        distances = _squared_distances(places, own.points, own.part("directions"), candidates[part])
        found[part] = np.take_along_axis(candidates[part], np.argsort(distances, axis=1)[:, :count], axis=1)
    return found
