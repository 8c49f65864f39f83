"""Shores and barriers as short straight pieces: what they hide, and which is nearest."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..runtime.threads import slices
from .polygons import densified
from .trees import build_tree

_CANDIDATES = 16
#: A corner is sharp if the shore turns by this many radians there. This many of the nearest count.
_SHARP, _TIPS = 0.7, 3
_POINTS_AT_ONCE, _PAIRS_AT_ONCE = 4000, 20_000
#: How far into the domain a point on a piece is put, as a share of the longest piece.
_NUDGE = 1e-5


@dataclass(frozen=True, eq=False)
class Walls:
    """Pieces from ``tails`` to ``heads``, with the domain on their left."""

    tails: Points
    heads: Points

    @classmethod
    def along(cls, rings: Sequence[Points], longest: float) -> tuple[Walls, IntArray]:
        """The pieces of rings or lines, in order, and the ring of each."""
        cut = [densified(ring[np.append(True, np.diff(ring, axis=0).any(axis=1))], longest) for ring in rings]
        walls = cls(np.vstack([ring[:-1] for ring in cut]), np.vstack([ring[1:] for ring in cut]))
        return walls, np.repeat(np.arange(len(cut)), [len(ring) - 1 for ring in cut])

    @cached_property
    def lengths(self) -> FloatArray:
        """Of the pieces."""
        return np.hypot(*(self.heads - self.tails).T)

    @cached_property
    def _tree(self) -> Any:
        return build_tree((self.tails + self.heads) / 2)

    @cached_property
    def _tips(self) -> Any:
        """A tree of the corners that stand out sharply into the domain."""
        steps = self.heads - self.tails
        breaks = np.flatnonzero((self.heads[:-1] != self.tails[1:]).any(axis=1))
        following = np.arange(1, len(steps) + 1)
        following[np.append(breaks, len(steps) - 1)] = np.append(0, breaks + 1)
        x, y = steps.T
        next_x, next_y = steps[following].T
        sharp = np.arctan2(x * next_y - y * next_x, x * next_x + y * next_y) < -_SHARP
        return build_tree(self.heads[sharp]) if sharp.any() else None

    def clearance(self, points: Points, ends: FloatArray, reach: float) -> FloatArray:
        """1 for a way from each point to each of its ends (m, k, 2), falling to 0 as it comes to graze a sharp corner.

        What is weighted by this fades out before the corner hides it, and so casts no shadow.
        """
        clear = np.ones(ends.shape[:2])
        if self._tips is None:
            return clear
        distances, near = self._tips.query(points, [*range(1, _TIPS + 1)], distance_upper_bound=reach)
        for distance, tip in zip(distances.T, near.T):
            rows = np.flatnonzero(np.isfinite(distance))
            corner = self._tips.data[tip[rows]]
            back = points[rows] - corner
            on = ends[rows] - corner[:, None]
            cosine = np.einsum("mi,mki->mk", back, on) / (distance[rows, None] * np.linalg.norm(on, axis=2) + 1e-300)
            clear[rows] *= 1 - np.minimum(cosine, 0) ** 2
        return clear

    def beside(self, pieces: IntArray, shares: FloatArray) -> Points:
        """Points in the domain, a hair from these shares of the way along these pieces."""
        steps = (self.heads - self.tails)[pieces]
        inward = steps[:, ::-1] * (-1, 1) * (_NUDGE * self.lengths.max() / self.lengths[pieces])[:, None]
        return self.tails[pieces] + np.clip(shares, 0.02, 0.98)[:, None] * steps + inward

    def nearest(self, points: Points) -> tuple[IntArray, FloatArray]:
        """The piece that is nearest to each point, and the share of the way along it at which it is."""
        near = self._tree.query(points, [*range(1, min(_CANDIDATES, len(self.tails)) + 1)])[1]
        steps = self.heads[near] - self.tails[near]
        offsets = points[:, None] - self.tails[near]
        shares = np.clip((offsets * steps).sum(axis=2) / self.lengths[near] ** 2, 0, 1)
        best = np.arange(len(points)), np.argmin(((offsets - shares[..., None] * steps) ** 2).sum(axis=2), axis=1)
        return near[best], shares[best]

    def hide(self, points: Points, ends: FloatArray, reach: float) -> BoolArray:
        """Whether a wall stands between each point and each of its ends (m, k, 2), as far as those are in reach."""
        hidden = np.zeros(ends.shape[:2], dtype=bool)
        radius = reach + self.lengths.max() / 2
        near = np.flatnonzero(np.isfinite(self._tree.query(points, distance_upper_bound=radius)[0]))
        for part in slices(len(near), _POINTS_AT_ONCE):
            rows = near[part]
            pairs = build_tree(points[rows]).sparse_distance_matrix(self._tree, radius, output_type="ndarray")
            x, y = (ends[rows] - points[rows, None]).transpose(2, 0, 1).copy()
            for some in slices(len(pairs), _PAIRS_AT_ONCE):
                own = pairs["i"][some]
                piece = pairs["j"][some]
                (tx, ty), (hx, hy) = ((end[piece] - points[rows[own]]).T[..., None] for end in (self.tails, self.heads))
                area = tx * hy - ty * hx
                side = np.sign(area)
                dx = x.take(own, axis=0)
                dy = y.take(own, axis=0)
                # The ray lies between the piece's ends, and reaches beyond it.
                after_tail = dy * (side * tx) - dx * (side * ty)
                before_head = dx * (side * hy) - dy * (side * hx)
                pair, end = np.nonzero((after_tail >= 0) & (before_head >= 0) & (after_tail + before_head > abs(area)))
                hidden[rows[own[pair]], end] = True
        return hidden
