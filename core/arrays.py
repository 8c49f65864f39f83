"""Names for the kinds of array that the core passes around."""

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
