"""The hold-out: sites that are predicted from as far off as the map's cells have their data.

Leaving out one site at a time would flatter a survey in lines or clusters, since the next site gives it away. So the
empty space around a nearby cell, its void, is copied onto the site, and all that lies within it is hidden.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..geometry.stations import cell_numbers
from .search import Neighbourhoods

#: The most sites of a hold-out, and the neighbours of each.
MOST_SITES, NEIGHBOURS = 800, 20
#: The sites in one square of this many gaps are one place, since they are hidden together.
_BLOCK = 2.0
#: A void is measured in this many directions, and copied at this share of its size.
SECTORS, _VOID = 10, 0.8


@dataclass(frozen=True)
class HoldOut:
    """Sites with the neighbours that are not hidden from them, the area that each stands for, and its block."""

    neighbourhoods: Neighbourhoods
    areas: FloatArray
    blocks: IntArray
    #: How far (sites, sectors) in each direction the others are hidden.
    voids: FloatArray | None = None

    def first(self, count: int) -> HoldOut:
        """A fair sample of at most so many sites."""
        rows = slice(None, None, math.ceil(len(self.areas) / count))
        voids = None if self.voids is None else self.voids[rows]
        return HoldOut(self.neighbourhoods[rows], self.areas[rows], self.blocks[rows], voids)

    def hides(self, steps: FloatArray) -> BoolArray:
        """Whether each site hides what lies these steps (sites, ..., 2) away."""
        return within_voids(np.asarray(self.voids) + 1e-6, steps)


def voids_around(tree: cKDTree, places: Points) -> FloatArray:
    """The size (places, sectors) at which the empty space around each place is copied."""
    distances, near = tree.query(places, [*range(1, min(4 * NEIGHBOURS, tree.n) + 1)])
    voids = np.repeat(distances[:, -1:], SECTORS, axis=1)
    np.minimum.at(voids, (np.arange(len(places))[:, None], _sectors(tree.data[near] - places[:, None])), distances)
    return _VOID * voids


def within_voids(voids: FloatArray, steps: FloatArray) -> BoolArray:
    """Whether these steps (voids, ..., 2) end within each void."""
    flat = steps.reshape(len(steps), -1, 2)
    squares = flat[..., 0] ** 2 + flat[..., 1] ** 2
    reaches = voids**2
    # Most steps go beyond the void in any direction, so only the others need their sector.
    is_within = squares <= reaches.max(axis=1, keepdims=True)
    void, step = np.nonzero(is_within)
    is_within[void, step] = squares[void, step] <= reaches[void, _sectors(flat[void, step])]
    return is_within.reshape(steps.shape[:-1])


def blocks_of(points: Points, typical_gap: float) -> IntArray:
    """A number that sites share if they are hidden together."""
    return cell_numbers(points, _BLOCK * typical_gap)


def _sectors(steps: FloatArray) -> IntArray:
    """The sector of each step. Their edges keep off the rows and diagonals of a regular grid."""
    turns = np.arctan2(steps[..., 1], steps[..., 0]) / (2 * np.pi)
    return np.floor(turns * SECTORS + 0.43).astype(np.int64) % SECTORS
