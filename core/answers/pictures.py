"""What the answers' reports draw alike: a model's map, shapes on it, and a curve with its interval."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ..arrays import FloatArray
from ..geometry.mask import Mask
from ..geometry.polygons import Geometry, polygon_parts, rings
from ..geometry.projection import Crs
from ..grid import Grid
from ..report.plots import axes_of
from .model import Model

_CELLS_ACROSS = 150


def map_axes(figure: Figure, crs: Crs, extent: FloatArray) -> Any:
    """Axes over an extent, on which a circle on the ground looks round."""
    is_round = crs.kind == "geographic"
    axes = axes_of(figure, *(("Longitude", "Latitude") if is_round else ("x", "y")))
    aspect = min(1 / np.cos(np.radians(extent[1::2].mean())), 5) if is_round else 1
    axes.set(aspect=aspect, xlim=extent[::2], ylim=extent[1::2])
    width, height = extent[2:] - extent[:2]
    axes.locator_params(axis="x", nbins=int(np.clip(4 * width / (aspect * height), 1, 4)), min_n_ticks=1)
    axes.ticklabel_format(useOffset=False, scilimits=(-6, 9))
    return axes


def extent_of(grid: Grid) -> FloatArray:
    """West, south, east and north."""
    return np.array([grid.west, grid.north - grid.size * grid.rows, grid.west + grid.size * grid.columns, grid.north])


def draw_cells(figure: Figure, crs: Crs, grid: Grid, cells: FloatArray, **colours: Any) -> Any:
    """A map with its colour bar. Gives the axes."""
    extent = extent_of(grid)
    axes = map_axes(figure, crs, extent)
    shown = np.reshape(cells, (grid.rows, grid.columns))
    image = axes.imshow(
        shown, extent=extent[[0, 2, 1, 3]], aspect=axes.get_aspect(), interpolation="nearest", **colours
    )
    figure.colorbar(image, ax=axes, shrink=0.8)
    return axes


def coarse_cells(model: Model, mask: Geometry | None) -> tuple[Grid, FloatArray]:
    """A small grid over the map, and its centres. Those that the map leaves out are NaN."""
    outline = model.ground.outline if mask is None else mask
    extent = model.map_extent_ if outline is None else np.array(outline.bounds)
    grid = Grid.covering(extent.tolist(), float(np.max(extent[2:] - extent[:2])) / _CELLS_ACROSS)
    xy = grid.centres()
    is_mapped = model.covers(xy) & (True if outline is None else Mask([outline], model.crs_).contains(xy))
    if (distance := model.ground.max_distance) and model.axis_ != "depths":
        is_mapped &= model.reach(distance).holds(xy)
    return grid, np.where(is_mapped[:, None], xy, np.nan)


def draw_shape(axes: Any, shape: Geometry, **style: Any) -> None:
    """Polygons with their holes."""
    if outlines := [Path(ring, closed=True) for part in polygon_parts(shape) for ring in rings(part)]:
        axes.add_patch(PathPatch(Path.make_compound_path(*outlines), **style))


def draw_curve(axes: Any, x: Any, rows: FloatArray, colour: str, is_upright: bool = False) -> None:
    """Means with their intervals (k, 3) against x, which may run up the page."""
    axes.plot(*((rows[:, 0], x) if is_upright else (x, rows[:, 0])), color=colour, marker="o", markersize=3)
    (axes.fill_betweenx if is_upright else axes.fill_between)(
        x, rows[:, 1], rows[:, 2], color=colour, alpha=0.2, linewidth=0
    )
