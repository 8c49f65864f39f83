"""The cells of an xarray object, to predict on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray, Points
from ..errors import InputError
from ..geometry.projection import Crs
from ..grid import Grid

_NAMES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"), ("easting", "northing"))


@dataclass(frozen=True)
class Lattice:
    """Cells whose centres are evenly spaced along ``x`` and ``y``, either way. They need not be square."""

    x: FloatArray
    y: FloatArray

    @property
    def rows(self) -> int:
        """Their number."""
        return len(self.y)

    @property
    def columns(self) -> int:
        """Their number."""
        return len(self.x)

    def place(self, rows: FloatArray, columns: FloatArray) -> Points:
        """The centres of the cells in these rows and columns, which may lie beyond the lattice."""
        steps = [(axis[-1] - axis[0]) / (len(axis) - 1) for axis in (self.x, self.y)]
        return np.column_stack([self.x[0] + columns * steps[0], self.y[0] + rows * steps[1]])


def cells_of(grid: Any, crs: Crs) -> Grid | Lattice:
    """A :class:`Grid` as it is, or the cells of a DataArray or a Dataset. Those must be in this CRS."""
    if isinstance(grid, (Grid, Lattice)):
        return grid
    names = next((pair for pair in _NAMES if set(pair) <= set(getattr(grid, "coords", ()))), None)
    if names is None:
        raise InputError("The grid must be a Grid, or a DataArray with the coordinates x and y, or lon and lat.")
    axes = [np.asarray(grid[name], dtype=float) for name in names]
    for name, axis in zip(names, axes):
        if axis.ndim != 1 or len(axis) < 2 or not np.ptp(np.diff(axis)) < 0.01 * abs(axis[1] - axis[0]):
            raise InputError(f"The grid's {name} must be two or more evenly spaced numbers; use predict for others.")
    wkt = grid["spatial_ref"].attrs.get("crs_wkt") if "spatial_ref" in grid.coords else None
    if wkt and crs.wkt and wkt != crs.wkt:
        import pyproj

        if not pyproj.CRS(wkt).equals(crs.wkt, ignore_axis_order=True):
            raise InputError(f"The grid is in {pyproj.CRS(wkt).name}, and the model is not; reproject the grid first.")
    return Lattice(*axes)
