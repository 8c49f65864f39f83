"""Outliers that stay in the map, each as a bump that ends at the nearest other site."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, Points
from ..geometry.trees import build_tree

_OVERLAPPING = 4


class OutlierBumps:
    """Bumps of these ``heights`` above the kriged field."""

    def __init__(self, points: Points, heights: FloatArray, reaches: FloatArray) -> None:
        self._tree = build_tree(points)
        self._heights = heights
        self._reaches = reaches

    def __call__(self, points: Points) -> FloatArray:
        """What they add at points of the frame. Where bumps overlap, it is their weighted mean."""
        distances, near = self._tree.query(points, [*range(1, min(_OVERLAPPING, len(self._heights)) + 1)])
        weights = np.maximum(1 - (distances / self._reaches[near]) ** 2, 0) ** 2
        return (weights * self._heights[near]).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)
