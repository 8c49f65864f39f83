"""The report's small maps of the prediction and its uncertainty."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ..arrays import FloatArray
from ..data.axis import names_of, shown
from ..data.ramp import colour_stops
from ..fitted import Fitted
from ..geometry.mask import Mask, extent_of_polygons
from ..grid import Grid
from ..kriging import MOMENTS, Conditions, Predictor
from ..monitor import Monitor
from . import page
from .plots import map_axes

_CELLS_ACROSS = 150
#: More points than this would hide the map.
_MOST_DOTS = 1500


def _draw(figure: Figure, fitted: Fitted, grid: Grid, cells: FloatArray, colours: str) -> None:
    axes = map_axes(figure, fitted.space)
    stops = colour_stops(cells) or [float(np.nanmedian(cells))]
    ticks = np.linspace(0, 1, len(stops))
    shades = np.where(np.isnan(cells), np.nan, np.interp(cells, stops, ticks)).reshape(grid.rows, grid.columns)
    extent = (grid.west, grid.west + grid.size * grid.columns, grid.north - grid.size * grid.rows, grid.north)
    image = axes.imshow(shades, extent=extent, cmap=colours, vmin=0, vmax=1, aspect=axes.get_aspect())
    if len(fitted.stations) <= _MOST_DOTS:
        xy = fitted.space.outward(fitted.stations)
        axes.scatter(*xy.T, s=5, color="white", edgecolors="black", linewidths=0.3)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    bar = figure.colorbar(image, ax=axes, ticks=ticks, shrink=0.8)
    bar.set_ticklabels([f"{stop:.12g}" for stop in stops])


def maps(predictor: Predictor, conditions: Conditions, mask: Mask | None, monitor: Monitor) -> list[str]:
    """The two maps, or a sentence on why there are none."""
    fitted = predictor.fitted
    if fitted.space.trend.covariate_names and not callable(conditions.covariates):
        return [page.paragraph("There are no maps, because the report was not given the covariates as a function.")]
    bounds = zip(fitted.space.bounded, (conditions.floor, conditions.ceiling))
    if any(is_needed and given is None for is_needed, given in bounds):
        return [page.paragraph("There are no maps, because the report was not given the floor or the ceiling.")]
    level = ""
    if axis := fitted.space.axis:
        middle = axis.levels[[len(axis.levels) // 2]]
        conditions = replace(conditions, at=shown(middle, axis.kind))
        level = f" at {axis.word} {names_of(middle, axis.kind, axis.notes.clock)[0]}"
    extent = fitted.map_extent
    if mask and (masked := extent_of_polygons([mask.geometry], fitted.space.projection)) is not None:
        extent = masked
    grid = Grid.covering(extent.tolist(), float(np.max(extent[2:] - extent[:2])) / _CELLS_ACROSS)
    centres = grid.centres()
    exists = fitted.space.projection.crs.holds(centres)
    if mask:
        exists &= mask.contains(centres)
    mean, sd = np.full((2, len(centres)), np.nan)
    mean[exists], sd[exists] = predictor.predict(centres[exists], conditions, True, MOMENTS, None, monitor.quiet())
    if np.isnan(mean).all():
        return [page.paragraph("There are no maps, because no cell of a coarse grid can be predicted.")]
    pictures = [
        ("Prediction", mean, "viridis", "The expected value, on a coarse grid. Any dots are the measurements."),
        ("Uncertainty", sd, "magma_r", "The standard deviation of a new measurement, in the units of the data."),
    ]
    drawn = [
        page.plot(title + level, partial(_draw, fitted=fitted, grid=grid, cells=cells, colours=colours), reading)
        for title, cells, colours, reading in pictures
    ]
    return [page.gallery(drawn)]
