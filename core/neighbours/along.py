"""Neighbours that follow a local direction: of the many that are near on the map, those nearest under the kernels."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..covariance.kernels import kernel_pairs
from ..covariance.located import Located
from ..geometry.trees import build_tree, untied

#: A patch gains this share of its size, from among the second number of times its size.
_ADDED, _PATCH_CANDIDATES = 0.5, 8


def follows_directions(places: Located) -> bool:
    """Whether they have local directions."""
    return "directions" in places.columns


def _squared_distances(places: Located, positions: Points, kernels: FloatArray, candidates: IntArray) -> FloatArray:
    """From each position, with its kernel, to its own candidates (positions, k) among the places.

    A step along a third axis counts as it would beside a round kernel of the same area.
    """
    steps = np.moveaxis(places.positions[candidates] - positions[:, None], -1, 0)
    xx, xy, yy = own = kernels.T[..., None]
    on_map = kernel_pairs(steps[:2], own, np.moveaxis(places.part("directions")[candidates], -1, 0))[0]
    return on_map + (steps[2:] ** 2).sum(axis=0) / np.sqrt(xx * yy - xy * xy)


class AlongDirections:
    """Adds to each patch the sites that lie beyond it along the direction."""

    def __init__(self, sites: Located) -> None:
        self._sites = sites
        self._tree = build_tree(untied(sites.positions))

    def __call__(self, centres: Points, members: IntArray) -> IntArray:
        """The members (patches, size) of the patches at these centres, with more columns."""
        count = len(self._sites)
        size = members.shape[1]
        candidates = self._tree.query(centres, min(_PATCH_CANDIDATES * size, count))[1]
        kernels = self._sites.part("directions")[candidates[:, : size // 4 + 1]].mean(axis=1)
        distances = _squared_distances(self._sites, centres, kernels, candidates)
        own = count * np.arange(len(centres))[:, None]
        distances[np.isin(candidates + own, members + own)] = np.inf
        nearest = np.argsort(distances, axis=1, kind="stable")[:, : min(int(_ADDED * size), count - size)]
        return np.hstack([members, np.take_along_axis(candidates, nearest, axis=1)])


def nearest_along(places: Located, rows: IntArray, candidates: IntArray, count: int) -> IntArray:
    """For each of these rows, so many of its own candidates (rows, k) among the places."""
    own = places.take(rows)
    distances = _squared_distances(places, own.positions, own.part("directions"), candidates)
    return np.take_along_axis(candidates, np.argsort(distances, axis=1, kind="stable")[:, :count], axis=1)
