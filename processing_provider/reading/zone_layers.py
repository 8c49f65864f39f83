"""The layers from which zones are made: rasters and a model's maps, on one grid."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from qgis.core import QgsUnitTypes
from shapely.geometry import Polygon

from ...core import Grid, InputError, Monitor
from ...core.host import Fields, FloatArray, Kriged, Layers, common_grid, is_no_data, limits, warn_of_class_codes
from .. import compat
from ..snapshot import RasterSnapshot
from .cells import Cells
from .inputs import Inputs
from .rasters import every_band

_HECTARE = 10_000


def _grid(inputs: Inputs, rasters: list[RasterSnapshot], model: Fields | None) -> Grid:
    """Each raster counts as square cells of the same area, in the CRS of the data."""
    grids, extents = [], [model.map_extent_] if model else []
    for raster in rasters:
        cells = inputs.cells_like(raster)
        ring = cells.outline(margin=0)
        if not np.isfinite(ring).all():
            continue
        extents.append(np.append(ring.min(axis=0), ring.max(axis=0)))
        size = math.sqrt(Polygon(ring - ring[0]).area / cells.columns / cells.rows)
        grids.append(Grid(extents[-1][0], extents[-1][3], float(f"{size:.9g}"), cells.columns, cells.rows))
    field = np.array(inputs.mask.geometry.bounds) if inputs.mask else None
    if model:
        # A model can be mapped on any cells, so a coarse raster does not set them.
        grids.append(Grid.covering((model.map_extent_ if field is None else field).tolist()))
    return common_grid(grids, extents, field)


def _hectare(inputs: Inputs, monitor: Monitor) -> float:
    if not inputs.crs.isValid():
        monitor.warn("The layers have no CRS, so their coordinates are taken as metres.")
    if inputs.system.kind != "planar" or not inputs.crs.isValid():
        return _HECTARE
    return float(_HECTARE * QgsUnitTypes.fromUnitToUnitFactor(compat.METRES, inputs.crs.mapUnits()) ** 2)


def _maps(model: Fields, inputs: Inputs, grid: Grid, inside: Any, monitor: Monitor) -> Any:
    """The name, the model, the conditions, and the mean and the sd on all cells, of each field and level."""
    window = Cells.of(grid, "").window(slice(0, grid.rows), slice(0, grid.columns), inside)
    for (level, at), step in monitor.each([*inputs.levels(model).items()]):
        conditions = inputs.conditions(at)
        for part, found in model.predict(window, noise=False, monitor=step, **conditions.keywords).items():
            if part in model.parts_:
                cells = np.full((2, len(inside)), np.nan)
                cells[:, inside] = found
                name = ", ".join(filter(None, (str(part) or model.name_, level)))
                yield name, model.parts_[part], conditions, cells


def read_layers(inputs: Inputs, monitor: Monitor) -> Layers:
    """Every band of the rasters, and then every field of the model at each date or depth."""
    rasters = inputs.rasters("RASTERS")
    model = inputs.amounts("zones", "its map is one already") if inputs.given("MODEL") else None
    if model:
        inputs.adopt(model.ground)
    elif rasters:
        inputs.crs = rasters[0].crs
    else:
        raise InputError("Choose some rasters, a model, or both.")
    grid = _grid(inputs, rasters, model)
    monitor.info(f"The zones are made on {grid.columns:,} by {grid.rows:,} cells of size {grid.size:g}.")
    rasters = every_band(rasters)
    count = len(rasters) + (len(model.parts_) * len(inputs.levels(model)) if model else 0)
    limits.ZONED_VALUES.check(count * grid.rows * grid.columns, "The layers")
    xy = grid.centres()
    inside = inputs.mask.contains(xy) if inputs.mask else np.ones(len(xy), dtype=bool)
    values: list[FloatArray] = []
    names, kriged = [raster.name for raster in rasters], []
    for raster in rasters:
        sampler: Any = inputs.sampler([raster], [0])
        values.append(np.full(len(xy), np.nan))
        own = sampler(xy[inside])[:, 0]
        values[-1][inside] = np.where(is_no_data(f"Raster '{raster.name}'", own, monitor), np.nan, own)
        warn_of_class_codes(raster.name, sampler.sample(0, xy[inside][::101], False), monitor)
    if model:
        inside &= model.covers(xy)
        if inputs.max_distance and model.axis_ != "depths":
            inside &= model.reference.reach(inputs.max_distance).holds(xy)
        for name, part, conditions, (mean, sd) in _maps(model, inputs, grid, inside, monitor):
            kriged.append(Kriged(len(values), part, conditions, sd))
            values.append(mean)
            names.append(name)
    return Layers(grid, inputs.system, np.array(values), names, kriged, _hectare(inputs, monitor))
