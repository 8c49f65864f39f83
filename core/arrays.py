"""Names for the kinds of array that the core passes around, and the box around some points."""

from __future__ import annotations

from typing import TYPE_CHECKING, Callable

import numpy as np

if TYPE_CHECKING:
    from typing_extensions import TypeAlias

FloatArray: TypeAlias = np.ndarray
IntArray: TypeAlias = np.ndarray
BoolArray: TypeAlias = np.ndarray
#: Coordinates, one location to a row.
Points: TypeAlias = np.ndarray
#: Gives the values of one or more rasters at (m, 2) locations, with NaN where there are none.
Sampler: TypeAlias = Callable[[np.ndarray], np.ndarray]


def corners_of(points: Points) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest of each coordinate. numpy finds them far faster column by column."""
    return np.array([axis.min() for axis in points.T]), np.array([axis.max() for axis in points.T])


def box_sides(points: Points) -> FloatArray:
    """The sides of the box around the points."""
    low, high = corners_of(points)
    return high - low
