"""Contours of a model, each with the band in which the true contour may lie. matplotlib traces them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from shapely.geometry import LineString, MultiLineString, MultiPolygon, Polygon
from shapely.ops import unary_union

from ..arrays import FloatArray, Points
from ..data.numbers import as_numbers
from ..errors import InputError
from ..geometry.mask import Mask
from ..geometry.polygons import Geometry, polygon_parts, repaired
from ..monitor import Monitor
from ..prediction.conditions import Conditions
from ..prediction.queries import check_threshold, window_of
from ..prediction.refinement import Window
from ..runtime import limits
from .model import Model

_USUAL_LEVELS = 10
#: Within so many cells of a barrier, the grid cannot tell its sides apart.
_BESIDE_A_BARRIER = 1.1


class Contour(NamedTuple):
    """Its ``lines``, and the ``band`` where the 95% interval holds its ``level``. Either may be empty."""

    level: float
    lines: Geometry
    band: Geometry


def round_levels(values: FloatArray, interval: float | None = None) -> FloatArray:
    """The multiples of the ``interval`` within the range of the values. By default it is round, and gives about ten.

    >>> round_levels(np.array([101.3, 104.2])).tolist()
    [101.5, 101.75, 102.0, 102.25, 102.5, 102.75, 103.0, 103.25, 103.5, 103.75, 104.0]
    """
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if interval is None:
        wanted = (high - low) / _USUAL_LEVELS or 1.0
        steps = np.array([1, 2, 2.5, 5, 10]) * 10.0 ** math.floor(math.log10(wanted))
        interval = float(steps[np.argmin(np.abs(np.log(steps / wanted)))])
    if not 0 < interval < math.inf:
        raise InputError(f"The interval between contours must be a positive number, not {interval:g}.")
    limits.THRESHOLDS.check((high - low) // interval, "The map")
    numbers = range(math.floor(low / interval) + 1, math.ceil(high / interval))
    return np.array([float(f"{number * interval:.12g}") for number in numbers])


class _Tracer:
    """Lines and areas of values on a grid."""

    def __init__(self, places: Points, shape: tuple[int, ...]) -> None:
        from matplotlib.figure import Figure

        self._axes = Figure().add_subplot()
        self._x, self._y = places.T.reshape(2, *shape)

    def _on_grid(self, values: FloatArray) -> tuple[Any, ...]:
        return self._x, self._y, np.ma.masked_invalid(values.reshape(self._x.shape))

    def lines(self, values: FloatArray, levels: FloatArray) -> list[Geometry]:
        """Those of each level. The levels rise."""
        is_crossed = (np.nanmin(values) < levels) & (levels < np.nanmax(values))
        found = iter(self._axes.contour(*self._on_grid(values), levels[is_crossed]).allsegs if is_crossed.any() else ())
        return [
            MultiLineString([LineString(own) for own in (next(found) if crossed else ()) if len(own) > 1])
            for crossed in is_crossed
        ]

    def above(self, values: FloatArray, level: float) -> Geometry:
        """Where the values exceed a level. Each outer ring is followed by its holes, which turn the other way."""
        if not level < (top := float(np.nanmax(values))):
            return MultiPolygon()
        traced = self._axes.contourf(*self._on_grid(values), [level, 2 * top - level])
        kinds = traced.allkinds[0]
        rings = [
            Polygon(ring).exterior
            for path, own in zip(traced.allsegs[0], kinds)
            for ring in np.split(path, np.flatnonzero(own == 1)[1:])
            if len(ring) > 3
        ]
        turns = np.array([ring.is_ccw for ring in rings])
        starts = [*np.flatnonzero(turns == turns[:1]), len(rings)]
        return unary_union(
            [repaired(Polygon(rings[first], rings[first + 1 : end])) for first, end in zip(starts, starts[1:])]
        )


def _lines_in(geometry: Geometry) -> list[Geometry]:
    if geometry.geom_type == "LineString":
        return [geometry] if geometry.length else []
    return [line for member in getattr(geometry, "geoms", ()) for line in _lines_in(member)]


def _ground(model: Model, mask: Geometry | None, window: Window) -> Geometry | None:
    """Where contours may run, if that is less than the grid."""
    outline = model.ground.outline if mask is None else Mask([mask], model.crs_).geometry
    if (barriers := model.barriers_) is None:
        return outline
    rows, columns = window.wanted.shape
    corners = window.place(np.array([-1, -1, rows, rows, 0]), np.array([-1, columns, columns, -1, 0]))
    width = _BESIDE_A_BARRIER * float(np.abs(corners[4] - corners[0]).max())
    return (Polygon(corners[:4]) if outline is None else outline).difference(barriers.buffer(width, 2))


def contours_of(
    model: Model,
    grid: Any,
    levels: Sequence[float] | FloatArray | float | None,
    interval: float | None,
    conditions: Conditions,
    mask: Geometry | None,
    median: bool,
    monitor: Monitor,
) -> list[Contour]:
    """In the order of the ``levels``."""
    if levels is not None and interval is not None:
        raise InputError("Contours have levels or an interval; give one of the two.")
    if min(grid.rows, grid.columns) < 2:
        raise InputError("Contours need a grid of at least 2 by 2 cells; choose a smaller cell size.")
    window = window_of(grid, model.crs_, model.map_extent_)
    places = window.points
    mean, _, lower, upper, *medians = model.predict_interval(
        window, noise=False, median=median, monitor=monitor.part(0, 0.6), **conditions.keywords
    )
    surfaces = np.array([medians[0] if median else mean, lower, upper])
    if distance := model.ground.max_distance:
        surfaces[:, ~model.reach(distance).holds(places, conditions.at)] = np.nan
    ground = _ground(model, mask, window)
    shown = surfaces[0][Mask([ground], model.crs_).contains(places)] if ground and ground.area else surfaces[0]
    if not np.isfinite(shown).any():
        raise InputError(
            "No cell of the grid has a prediction to contour; check the extent, the mask and the covariates."
        )
    wanted = round_levels(shown, interval) if levels is None else as_numbers(levels, "levels").ravel()
    limits.THRESHOLDS.check(len(wanted))
    for level in wanted:
        check_threshold(level)

    tracer = _Tracer(places, window.wanted.shape)
    distinct = np.unique(wanted)
    found = {}
    for (level, lines), _ in monitor.part(0.6, 1).each([*zip(distinct.tolist(), tracer.lines(surfaces[0], distinct))]):
        band = tracer.above(surfaces[2], level).difference(tracer.above(surfaces[1], level))
        if ground is not None:
            lines, band = lines.intersection(ground), band.intersection(ground)
        found[level] = Contour(level, MultiLineString(_lines_in(lines)), MultiPolygon(polygon_parts(band)))
    return [found[level] for level in wanted.tolist()]
