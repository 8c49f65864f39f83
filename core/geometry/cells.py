"""Points sorted into the cells of a grid, so that those around many boxes are found in a few steps."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import IntArray, Points, corners_of

#: With no more cells along a side, their numbers have 16 bits, which are sorted in one pass.
_MOST_CELLS = 256


def runs(starts: IntArray, lengths: IntArray) -> IntArray:
    """The whole numbers from each start on, one run after another."""
    return np.arange(lengths.sum()) + np.repeat(starts - np.cumsum(lengths) + lengths, lengths)


class CellIndex:
    """Of at least one point (n, 2). A box is given by its ``low`` and its ``high`` corner."""

    def __init__(self, points: Points) -> None:
        self._side = min(math.isqrt(len(points)), _MOST_CELLS)
        self._origin, high = corners_of(points)
        self._scale = self._side / np.maximum(high - self._origin, 1e-12)
        column, row = self._cells(points)
        numbers = row * self._side + column
        self._order = np.argsort(numbers.astype(np.uint16), kind="stable")
        self._starts = np.append(0, np.cumsum(np.bincount(numbers, minlength=self._side**2)))

    def _cells(self, points: Points) -> IntArray:
        return ((points - self._origin) * self._scale).clip(0, self._side - 1).astype(np.int64).T

    def _strips(self, low: Points, high: Points) -> tuple[IntArray, IntArray, IntArray]:
        """For each row of cells in each box: its start in the order, and its number of points. Then each box's."""
        left, bottom = self._cells(low)
        right, top = self._cells(high)
        heights = top - bottom + 1
        rows = runs(bottom, heights) * self._side
        starts = self._starts[rows + np.repeat(left, heights)]
        lengths = self._starts[rows + np.repeat(right, heights) + 1] - starts
        return starts, lengths, np.diff(np.cumsum(lengths)[np.cumsum(heights) - 1], prepend=0)

    def counts(self, low: Points, high: Points) -> IntArray:
        """The number of points in the cells that each box touches."""
        return self._strips(low, high)[2]

    def around(self, low: Points, high: Points) -> tuple[IntArray, IntArray]:
        """The rows of those points, for one box after another, and the counts."""
        starts, lengths, counts = self._strips(low, high)
        return self._order[runs(starts, lengths)], counts
