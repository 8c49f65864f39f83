"""Maps as an xarray Dataset, with the CRS where the CF conventions and rioxarray look for it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Callable

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..geometry.projection import Crs
from ..grid import Grid
from ..monitor import Monitor
from ..runtime import limits
from .lattice import Lattice

#: The name of a dimension, and its values.
Dimension = tuple[str, Sequence[Any]]
#: Takes a date or a depth, or ``None``, and a monitor. Gives each variable's cells, (cells,) or (parts, cells).
Maps = Callable[[Any, Monitor], Mapping[str, FloatArray]]


def _for_xarray(dates: Any) -> Any:
    """As ``datetime64[ns]``, which every xarray takes. It spans 1678 to 2261, so other dates stay Python's own."""
    converted = dates.astype("datetime64[ns]")
    return converted if (converted.astype(dates.dtype) == dates).all() else dates.astype(object)


def dataset_of(
    maps: Maps,
    grid: Grid | Lattice,
    crs: Crs,
    levels: Dimension | None,
    parts: Dimension | None,
    name: str,
    monitor: Monitor,
) -> Any:
    """The variables of a model of this ``name``, along any ``parts``, any ``levels``, y and x."""
    try:
        import xarray
    except ImportError:
        raise InputError("to_xarray needs the Python package xarray; install it, or use predict.") from None
    bands = np.prod([len(each[1]) for each in (levels, parts) if each])
    limits.HELD_VALUES.check(float(bands) * grid.rows * grid.columns, "The Dataset")
    found = [maps(level, step) for level, step in monitor.each(list(levels[1]) if levels else [None])]
    x = grid.place(np.zeros(grid.columns), np.arange(float(grid.columns)))[:, 0]
    y = grid.place(np.arange(float(grid.rows)), np.zeros(grid.rows))[:, 1]
    if isinstance(grid, Lattice):
        x, y = grid.x, grid.y
    coordinates: dict[str, Any] = {"y": ("y", y, {"axis": "Y"}), "x": ("x", x, {"axis": "X"})}
    if levels:
        values = np.asarray(levels[1])
        coordinates[levels[0]] = _for_xarray(values) if values.dtype.kind == "M" else values
    if parts:
        coordinates[parts[0]] = list(parts[1])
    notes = {}
    if crs.wkt:
        (west, north), (east, south) = grid.place(*np.array([[-0.5, 0.5]] * 2))
        transform = " ".join(map(repr, map(float, (west, east - west, 0, north, 0, south - north))))
        coordinates["spatial_ref"] = ((), 0, {"crs_wkt": crs.wkt, "spatial_ref": crs.wkt, "GeoTransform": transform})
        notes["grid_mapping"] = "spatial_ref"
    variables = {}
    for variable, first in found[0].items():
        cells = np.stack([each[variable] for each in found], axis=-2) if levels else first
        dimensions = [parts[0]] if parts and first.ndim == 2 else []
        dimensions += [levels[0], "y", "x"] if levels else ["y", "x"]
        variables[variable] = (dimensions, cells.reshape(*cells.shape[:-1], grid.rows, grid.columns), notes)
    return xarray.Dataset(variables, coordinates, {"title": name})
