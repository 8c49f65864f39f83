"""Smooth functions of location from values at scattered nodes, for where a lattice will not do.

Each node carries a value and a slope, and a location blends the planes of the nearest nodes that it can see. So a
function jumps exactly at a wall, however thin. On the globe, nearness is measured in space, and there is no seam.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..geometry.projection import on_the_sphere
from ..geometry.trees import build_tree
from ..geometry.walls import Walls

#: A location blends at most this many nodes, within the second number of spacings.
_BLENDED, _BLEND = 12, 1.7
#: A node is in sight no further than this many times the nodes' spacing.
REACH = 2.3


@dataclass(frozen=True, eq=False)
class NodeField:
    """``nodes`` in the frame, about ``spacing`` apart. Without ``walls`` they are on the globe's chart.

    ``anchors`` holds a node beside each piece of wall, for the locations near it that see no node. A function has a
    row of coefficients for each node's value, followed by one for its slope along each axis.
    """

    nodes: Points
    spacing: float
    walls: Walls | None = None
    anchors: IntArray | None = None

    def lifted(self, points: Points) -> Points:
        """Points of the frame in the space where nodes are near or far. Beyond the nodes, they count as on the edge."""
        if self.walls is None:
            return on_the_sphere(points)
        return points.clip(self.nodes.min(axis=0), self.nodes.max(axis=0))

    @cached_property
    def tree(self) -> Any:
        """Of the lifted nodes."""
        return build_tree(self.lifted(self.nodes))

    @property
    def size(self) -> int:
        """The number of a function's coefficients."""
        return len(self.nodes) * (1 + self.tree.m)

    def in_sight(self, lifted: Points, count: int) -> tuple[FloatArray, IntArray, BoolArray]:
        """The distances and rows of the nearest nodes, and whether each is in reach and not behind a wall."""
        distances, near = self.tree.query(lifted, [*range(1, min(count, len(self.nodes)) + 1)])
        seen = distances < REACH * self.spacing
        if self.walls is not None:
            seen &= ~self.walls.hide(lifted, self.nodes[near], REACH * self.spacing)
        return distances, near, seen

    def basis(self, points: Points) -> sparse.csr_matrix:
        """The matrix (points, coefficients) that turns coefficients into values."""
        lifted = self.lifted(points)
        distances, near, seen = self.in_sight(lifted, _BLENDED + 1)
        # A node's weight has fallen to nothing before a nearer one takes its place.
        radius = np.minimum(distances[:, -1:], _BLEND * self.spacing)
        weights = (np.maximum(1 - (distances / radius) ** 2, 0) ** 2 * seen)[:, :-1]
        near = near[:, :-1]
        if self.walls is not None:
            weights *= self.walls.clearance(lifted, self.nodes[near], _BLEND * self.spacing)
        if self.walls is not None and self.anchors is not None and len(blind := np.flatnonzero(~weights.any(axis=1))):
            pieces, shares = self.walls.nearest(lifted[blind])
            weights[blind, 0] = 1
            near[blind, 0] = self.anchors[pieces]
            lifted[blind] = self.walls.beside(pieces, shares)
        width = 1 + self.tree.m
        entries = np.ones((*near.shape, width))
        entries[..., 1:] = lifted[:, None] - self.tree.data[near]
        entries *= (weights / weights.sum(axis=1, keepdims=True))[..., None]
        columns = width * near[..., None] + np.arange(width)
        starts = np.arange(len(points) + 1) * near.shape[1] * width
        return sparse.csr_matrix((entries.ravel(), columns.ravel(), starts), (len(points), self.size))

    def level(self, values: FloatArray) -> FloatArray:
        """Coefficients for these values (nodes, channels) with no slope, so that the function stays among them."""
        return np.pad(values[:, None], ((0, 0), (0, self.tree.m), (0, 0))).reshape(self.size, -1)

    def interpolating(self, values: FloatArray) -> FloatArray:
        """Coefficients for these values (nodes, channels), with slopes by least squares among the nodes in sight."""
        distances, near, seen = self.in_sight(self.tree.data, 2 * _BLENDED)
        steps = (self.tree.data[near] - self.tree.data[:, None]) / self.spacing
        weighted = steps * (seen * np.exp(-((distances / self.spacing) ** 2)))[..., None]
        normal = np.einsum("nki,nkj->nij", weighted, steps) + 1e-3 * np.eye(self.tree.m)
        slopes = np.linalg.solve(normal, np.einsum("nki,nkc->nic", weighted, values[near] - values[:, None]))
        return np.concatenate([values[:, None], slopes / self.spacing], axis=1).reshape(self.size, -1)
