"""The report's small maps of the prediction and its uncertainty."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from ..arrays import FloatArray, Points
from ..data.axis import DEPTHS, Axis, names_of, shown
from ..data.ramp import colour_stops
from ..fitted import Fitted
from ..geometry.mask import Mask, extent_of_polygons
from ..grid import Grid
from ..monitor import Monitor
from ..prediction import Conditions
from . import page
from .plots import axes_of, map_axes

_CELLS_ACROSS, _SECTION_LEVELS = 150, 80
#: More points than this would hide the map.
_MOST_DOTS = 1500


@dataclass(frozen=True)
class MapPicture:
    """Values at some places, with the name of their ``colours`` and a sentence on how to read them.

    They may be the numbers of some ``classes``, or directions of a ``period``.
    """

    title: str
    values: FloatArray
    colours: str
    reading: str
    classes: Sequence[str] = ()
    period: float | None = None

    @classmethod
    def of_amounts(cls, moments: Any, whose: str = "") -> list[MapPicture]:
        """The prediction and its uncertainty, from a mean and an sd."""
        mean, sd = moments
        expected = "The expected value, on a coarse grid. Any dots are the measurements."
        uncertain = "The standard deviation of a new measurement, or of the rate of counts, in the units of the data."
        return [
            cls(f"Prediction{whose}", mean, "viridis", expected),
            cls(f"Uncertainty{whose}", sd, "magma_r", uncertain),
        ]


#: Gives the pictures at some places.
Pictures = Callable[[Points, Conditions, Monitor], Sequence[MapPicture]]


def _draw(figure: Figure, fitted: Fitted, grid: Grid, cells: FloatArray, picture: MapPicture) -> None:
    axes = map_axes(figure, fitted.space)
    extent = (grid.west, grid.west + grid.size * grid.columns, grid.north - grid.size * grid.rows, grid.north)
    show = partial(axes.imshow, extent=extent, aspect=axes.get_aspect(), interpolation="nearest")
    cells = cells.reshape(grid.rows, grid.columns)
    if picture.classes:
        colours = ListedColormap([*map(page.class_colour, range(len(picture.classes)))])
        show(cells, cmap=colours, vmin=-0.5, vmax=len(picture.classes) - 0.5)
    else:
        stops = colour_stops(cells) or [float(np.nanmedian(cells))]
        if picture.period:
            stops = np.linspace(0, picture.period, 5).tolist()
        ticks = np.linspace(0, 1, len(stops))
        shades = np.where(np.isnan(cells), np.nan, np.interp(cells, stops, ticks))
        bar = figure.colorbar(show(shades, cmap=picture.colours, vmin=0, vmax=1), ax=axes, ticks=ticks, shrink=0.8)
        bar.set_ticklabels([f"{stop:.12g}" for stop in stops])
    if len(fitted.stations) <= _MOST_DOTS:
        xy = fitted.space.outward(fitted.stations)
        axes.scatter(*xy.T, s=5, color="white", edgecolors="black", linewidths=0.3)
    axes.set(xlim=extent[:2], ylim=extent[2:])


def _section(
    axis: Axis,
    grid: Grid,
    mask: Mask | None,
    pictures: Pictures,
    conditions: Conditions,
    key: Sequence[tuple[str, str]],
    monitor: Monitor,
) -> str:
    """The classes under the map's middle row. One level alone often holds a single class."""
    line = grid.centres(slice(grid.rows // 2, grid.rows // 2 + 1))
    levels = np.linspace(axis.levels[0], axis.levels[-1], _SECTION_LEVELS)
    at = np.repeat(levels, len(line))
    xy = np.tile(np.where(mask.contains(line)[:, None], line, np.nan) if mask else line, (len(levels), 1))
    cells = pictures(xy, replace(conditions, at=at), monitor.quiet())[0].values.reshape(len(levels), -1)

    def draw(figure: Figure) -> None:
        axes = axes_of(figure, "x", "Depth" if axis.downward else "Height")
        colours = ListedColormap([colour for colour, _ in key])
        axes.pcolormesh(line[:, 0], levels, cells, cmap=colours, vmin=-0.5, vmax=len(key) - 0.5, shading="nearest")
        axes.ticklabel_format(useOffset=False, scilimits=(-6, 9))
        if axis.downward:
            axes.invert_yaxis()

    return page.plot("Section from west to east", draw, f"The likeliest class at y = {line[0, 1]:.7g}.", key)


def maps(fitted: Fitted, pictures: Pictures, conditions: Conditions, mask: Mask | None, monitor: Monitor) -> list[str]:
    """The maps of the area of a fit, or a sentence on why there are none."""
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
    drawn = []
    for picture in pictures(centres[exists], conditions, monitor.quiet()):
        if not np.isnan(picture.values).all():
            cells = np.full(len(centres), np.nan)
            cells[exists] = picture.values
            draw = partial(_draw, fitted=fitted, grid=grid, cells=cells, picture=picture)
            key = [(page.class_colour(index), name) for index, name in enumerate(picture.classes)]
            drawn.append(page.plot(picture.title + level, draw, picture.reading, key))
            if picture.classes and axis and axis.kind == DEPTHS:
                drawn.append(_section(axis, grid, mask, pictures, conditions, key, monitor))
    if not drawn:
        return [page.paragraph("There are no maps, because no cell of a coarse grid can be predicted.")]
    return [page.gallery(drawn)]
