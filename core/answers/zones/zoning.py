"""Clusters of standardised layers, made into zones that a spreader can follow."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ...arrays import BoolArray, FloatArray, IntArray
from ...data.numbers import as_numbers
from ...errors import InputError
from ...geometry.mask import Mask
from ...geometry.polygons import Geometry, polygon_parts
from ...geometry.projection import Crs, Projection
from ...grid import Grid
from ...monitor import Monitor, figure
from ...runtime import limits
from ...runtime.threads import serial_blas
from ...scripting.frames import converted
from .clusters import COUNTS, along_the_main_axis, in_order_of_merit, k_means, nearest, sample_of
from .outlines import outline_of, polygons_of
from .patches import without_small_patches

#: By default, a patch has at least this share of the field.
_USUAL_SHARE = 0.01
#: The layers are averaged over this share of the side of the least patch, so that borders do not fray.
_AVERAGED = 0.4
_MOST_TRIES = 8


@dataclass(frozen=True, eq=False)
class Zones:
    """They are numbered from 1, and from low to high in the first layer."""

    #: (cells,): each one's zone, or 0 outside.
    labels: IntArray
    #: Each zone's shapely MultiPolygon.
    polygons: list[Geometry]
    #: (layers,): the share of each one's variance that lies between the zones.
    explained: FloatArray
    #: (zones,): on the ground, in the units of ``min_area``.
    areas: FloatArray
    #: (zones, layers).
    means: FloatArray
    #: The share of all the variance that plain k-means explains, for each count that was tried.
    by_count: dict[int, float]
    #: Why there are so many, in a sentence.
    reason: str
    min_area: float


@dataclass(frozen=True)
class _Field:
    """The cells ``inside`` (rows, columns), with their standardised ``values`` (cells, k) and their ``areas``."""

    inside: BoolArray
    values: FloatArray
    areas: FloatArray

    def averaged(self, cells: float) -> FloatArray:
        """The values, as means over squares of about so many cells a side."""
        side = 2 * round((cells - 1) / 2) + 1
        if side < 3:
            return self.values
        on_grid = np.zeros(self.inside.shape, dtype=np.float32)
        columns = []
        for column in (1, *self.values.T):
            on_grid[self.inside] = column
            columns.append(ndimage.uniform_filter(on_grid, side, mode="constant")[self.inside])
        return np.column_stack(columns[1:]) / columns[0][:, None]

    def zoned(self, count: int, least: float, monitor: Monitor) -> IntArray | None:
        """Each cell's zone (rows, columns), unless the least area leaves no room for so many."""
        smooth = self.averaged(_AVERAGED * math.sqrt(least / self.areas.mean()))
        centres = k_means(sample_of(smooth), count)[0]
        labels = np.zeros(self.inside.shape, dtype=np.int64)
        for _ in monitor.still().each(range(_MOST_TRIES)):
            labels[self.inside] = nearest(smooth, centres) + 1
            labels = without_small_patches(labels, self.values, self.areas, centres, least)
            own = labels[self.inside] - 1
            if (sizes := np.bincount(own, minlength=count)).all():
                return labels
            # A cluster that lies only in specks is lost. The zone that varies most is cut in two in its place.
            spreads = [
                size * smooth[own == zone].var(axis=0).sum() if size > 1 else 0 for zone, size in enumerate(sizes)
            ]
            centres[sizes > 0] = [smooth[own == zone].mean(axis=0) for zone in np.flatnonzero(sizes)]
            if max(spreads):
                widest = int(np.argmax(spreads))
                centres[[widest, int(np.argmin(sizes))]] = along_the_main_axis(sample_of(smooth[own == widest]), 2)
        return None


def _checked(layers: ArrayLike, grid: Grid, count: int | None, min_area: float | None) -> FloatArray:
    table = as_numbers(layers, "layers")
    cells = grid.rows * grid.columns
    if not table.size or table.size % cells or (table.ndim > 1 and table[0].size != cells and table.size != cells):
        raise InputError(f"The layers must have shape (k, {cells:,}) for this grid, and not {table.shape}.")
    limits.ZONED_VALUES.check(table.size, "The layers")
    if count is not None and not (hasattr(count, "__index__") and 2 <= count <= limits.CLASSES.most):
        raise InputError(f"The number of zones must be a whole number from 2 to {limits.CLASSES.most}, not {count}.")
    if min_area is not None and not 0 <= min_area < math.inf:
        raise InputError(f"The least area of a patch must be a number from 0, not {min_area:g}.")
    return table.reshape(-1, cells)


def _areas_by_row(grid: Grid, crs: Crs) -> FloatArray:
    """That of a cell in each row."""
    if crs.kind == "planar":
        return np.full(grid.rows, grid.size**2)
    projection = Projection.around(crs, grid.centres(columns=slice(1)), Monitor().quiet())
    corners = [
        projection.forward(grid.place(np.arange(grid.rows) + down, np.full(grid.rows, across)))
        for down, across in ((0, -0.5), (0, 0.5), (-0.5, 0), (0.5, 0))
    ]
    (east_x, east_y), (south_x, south_y) = (corners[1] - corners[0]).T, (corners[3] - corners[2]).T
    return np.abs(east_x * south_y - east_y * south_x) * projection.ground_areas(corners[0])


def _from_the_nearest(known: BoolArray) -> tuple[IntArray, ...]:
    """For every cell, the row and the column of the nearest that is known."""
    return tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))


def _field_of(
    table: FloatArray, known: BoolArray, inside: BoolArray, areas: FloatArray, names: Sequence[str]
) -> _Field:
    """A cell of the field that lacks a value takes those of the nearest that has them all."""
    cells = np.flatnonzero(inside)
    if (inside != known).any():
        cells = np.ravel_multi_index(_from_the_nearest(known), known.shape)[inside]
    values = np.empty((len(cells), len(table)), dtype=np.float32)
    for column, layer, name in zip(values.T, table, names):
        own = layer[cells]
        if not np.ptp(own) > 1e-12 * np.abs(own).max():
            raise InputError(
                f"Layer '{name}' is constant over the field (all {own[0]:g}), so it can part no zones; leave it out."
            )
        column[:] = (own - own.mean()) / own.std()
    return _Field(inside, values, areas[np.nonzero(inside)[0]])


def _in_polygons(shape: Geometry, grid: Grid, areas: FloatArray) -> float:
    rows = [(grid.north - part.centroid.y) / grid.size - 0.5 for part in polygon_parts(shape)]
    return float(
        np.interp(rows, np.arange(grid.rows), areas) @ [part.area for part in polygon_parts(shape)] / grid.size**2
    )


@serial_blas()
def zones(
    layers: ArrayLike,
    grid: Grid,
    count: int | None = None,
    min_area: float | None = None,
    *,
    mask: Geometry | None = None,
    crs: Any = None,
    names: Sequence[str] | None = None,
    monitor: Monitor | None = None,
) -> Zones:
    """Management zones from ``layers`` (k, cells) on a grid, with NaN outside the field.

    The ``count`` is chosen from 2 to 7 unless it is given. No patch is under ``min_area``, which by default is 1% of
    the field, but for a separate part that is itself smaller. Areas are in the squared units of the grid, or in
    square metres if the ``crs`` is longitude and latitude or Web Mercator. The polygons fill the field's outline,
    which is the ``mask`` if one is given. The same input always gives the same zones.
    """
    monitor = monitor or Monitor()
    table, system = _checked(layers, grid, count, min_area), Crs.of(crs)
    names = names or [str(number + 1) for number in range(len(table))]
    known = inside = np.isfinite(table).all(axis=0).reshape(grid.rows, grid.columns)
    outline = None if mask is None else Mask([converted(mask, "mask", system.wkt)], system)
    if outline:
        inside = outline.contains(grid.centres()).reshape(known.shape)
        known = known & inside
    if known.sum() < (count or COUNTS[-1]):
        raise InputError("The layers do not overlap each other or the field's outline; check their extents and CRS.")
    if (missing := 1 - known.sum() / inside.sum()) > _USUAL_SHARE:
        monitor.warn(f"The layers lack values on {missing:.0%} of the field, which takes those of the nearest cells.")
    by_row = _areas_by_row(grid, system)
    field = _field_of(table, known, inside, by_row, names)
    whole = float(field.areas.sum())
    least = _USUAL_SHARE * whole if min_area is None else float(min_area)
    sample = sample_of(field.values).astype(float)
    by_count = {
        each: k_means(sample, each)[1]
        for each, _ in monitor.part(0, 0.3).each(sorted({*COUNTS, count or 2}))
        if each <= len(sample)
    }
    shape = outline.geometry if outline else outline_of(inside.astype(np.int64), grid)

    for tried in [count] if count else in_order_of_merit(by_count):
        if tried * least > whole or (labels := field.zoned(tried, least, monitor)) is None:
            continue
        everywhere = labels if inside.all() else labels[_from_the_nearest(inside)]
        polygons, everywhere = polygons_of(everywhere, grid, shape, least, by_row, monitor)
        if (
            len(polygons) == tried
            and all(each.area for each in polygons)
            and np.bincount(everywhere[known], minlength=tried + 1)[1:].all()
        ):
            break
    else:
        raise InputError(
            f"A least area of {least / whole:.0%} of the field leaves no room for {count or COUNTS[0]} zones of these "
            "layers; choose a smaller area, or fewer zones."
        )
    own, weights, values = everywhere[known] - 1, by_row[np.nonzero(known)[0]], table[:, known.ravel()]
    means = np.array([np.bincount(own, weights * layer) for layer in values]).T / np.bincount(own, weights)[:, None]
    overall = values @ weights / weights.sum()
    between = np.bincount(own, weights) @ (means - overall) ** 2
    explained = between / [weights @ (layer - mean) ** 2 for layer, mean in zip(values, overall)]
    order = np.argsort(means[:, 0], kind="stable")
    numbers = np.append(0, np.argsort(order) + 1)
    polygons = [polygons[zone] for zone in order]
    areas = np.array([_in_polygons(each, grid, by_row) for each in polygons])
    reason = f"The {tried} zones were asked for." if count else _reason(tried, by_count)
    return Zones(
        (numbers[everywhere] * inside).ravel(), polygons, explained, areas, means[order], by_count, reason, least
    )


def _reason(count: int, by_count: dict[int, float]) -> str:
    gains = np.diff([0, *by_count.values()])
    best = in_order_of_merit(by_count)[0]
    if count != best:
        return (
            f"There are {count} zones, since the least area leaves no room for the {best} that would suit the layers."
        )
    more = f", and one more would add only {figure(100 * gains[count - 1], 2)}%" if count < max(by_count) else ""
    last = figure(100 * gains[count - 2], 2)
    return f"There are {count} zones. The last of them explains {last}% of the variance{more}."
