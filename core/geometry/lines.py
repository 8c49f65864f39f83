"""Points along lines, such as contours, that carry values."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray

#: Points along a line for each mean distance between lines. More would add nothing but the lines' own jitter.
_POINTS_IN_SPACING = 8
_LEAST_ON_A_LINE, _MOST_POINTS = 4, 200_000


def box_area(extent: FloatArray) -> float:
    """The area of a box of this width and height. A narrow one counts as a hundredth as wide as it is long."""
    return float(max(extent.prod(), 0.01 * extent.max() ** 2))


def points_along(lines: Sequence[FloatArray]) -> list[FloatArray]:
    """Evenly spaced points on each line, whatever its own vertices. Columns after x and y are interpolated too.

    >>> [len(points) for points in points_along([np.array([[0, y], [40.0, y]]) for y in (0, 10, 20, 30)])]
    [43, 43, 43, 43]
    """
    travelled = [np.append(0, np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T))) for line in lines]
    length = sum(float(each[-1]) for each in travelled)
    extent = np.ptp(np.vstack(lines)[:, :2], axis=0)
    spacing = box_area(extent) / max(length, 1e-300)
    step = max(spacing / _POINTS_IN_SPACING, length / _MOST_POINTS, 1e-300)
    found = []
    for line, along in zip(lines, travelled):
        count = max(math.ceil(along[-1] / step), _LEAST_ON_A_LINE) if along[-1] else 1
        # Each point stands in the middle of its stretch, so that lines which meet share none.
        wanted = (np.arange(count) + 0.5) / count * along[-1]
        found.append(np.column_stack([np.interp(wanted, along, column) for column in line.T]))
    return found
