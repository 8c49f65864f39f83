"""The cells of a north-up raster."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray, Points
from .errors import InputError
from .runtime import limits

_DEFAULT_CELLS = 500
#: A size typed with few digits, such as 0.00833333, falls short of an extent by less than this share of a cell.
_SLACK = 1e-3


def round_size(longer_side: float) -> float:
    """A round cell size that gives about 500 cells along this length.

    >>> round_size(8.463), round_size(3897.0)
    (0.015, 8.0)
    """
    wanted = longer_side / _DEFAULT_CELLS
    power = math.floor(math.log10(wanted))
    sizes = [float(f"{digits}e{power}") for digits in (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)]
    return min(sizes, key=lambda size: abs(math.log(size / wanted)))


@dataclass(frozen=True)
class Grid:
    """Square cells, in rows from the north-west corner."""

    west: float
    north: float
    size: float
    columns: int
    rows: int

    @classmethod
    def covering(cls, extent: Sequence[float], size: float | None = None, limit: limits.Limit = limits.CELLS) -> Grid:
        """Cells of exactly this size. The extent (west, south, east, north) grows to the east and south to fit."""
        west, south, east, north = map(float, extent)
        width = east - west
        height = north - south
        if not (0 <= width < math.inf and 0 <= height < math.inf and width + height > 0):
            raise InputError(f"The extent ({west:g}, {south:g}) to ({east:g}, {north:g}) has no size; give another.")
        sensible = round_size(max(width, height))
        size = sensible if size is None else size
        if not 0 < size < math.inf:
            raise InputError(f"The cell size must be a positive number, not {size}; try {sensible:g}.")
        columns, rows = (max(float(np.ceil(side / size - _SLACK)), 1.0) for side in (width, height))
        if columns * rows > limit.most:
            raise InputError(
                f"A cell size of {size:g} gives {columns * rows:,.0f} cells, and the limit is {limit.most:,}; "
                f"the size is in the units of the CRS, so try {sensible:g}."
            )
        if size > 2 * max(width, height):
            raise InputError(
                f"A cell size of {size:g} gives 1 cell, far larger than the extent of {width:g} by {height:g}; "
                f"the size is in the units of the CRS, so try {sensible:g}."
            )
        return cls(west, north, size, int(columns), int(rows))

    def place(self, rows: FloatArray, columns: FloatArray) -> Points:
        """The centres of the cells in these rows and columns, which may lie beyond the grid."""
        return np.column_stack([self.west + (columns + 0.5) * self.size, self.north - (rows + 0.5) * self.size])

    def centres(self, rows: slice = slice(None), columns: slice = slice(None)) -> Points:
        """The centres of the cells in a window, row by row."""
        down = np.arange(*rows.indices(self.rows))
        across = np.arange(*columns.indices(self.columns))
        return self.place(np.repeat(down, len(across)), np.tile(across, len(down)))
