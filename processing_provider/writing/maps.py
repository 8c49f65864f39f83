"""From a function of location to raster outputs."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Callable

import numpy as np

from ...core import DeformedKriging, InputError, Monitor
from ...core.host import BoolArray, Fields, FloatArray, Mask, Points, Reach, counted, slices
from ..reading.cells import Cells
from ..reading.inputs import Inputs
from ..reading.series import Series
from .outputs import Outputs
from .rasters import BLOCK
from .styles import Style

#: Gives, at (m, 2) locations, one array (m,) for each raster or band.
Surfaces = Callable[[Points, Monitor], Sequence[FloatArray]]


def needs_double(model: DeformedKriging) -> bool:
    """Whether single precision would blur the values: they are huge, tiny, or vary little for their size."""
    low, high = model.typical_values_
    size = max(abs(low), abs(high))
    return bool(size > 1e4 * (high - low) or not 1e-30 < size < 1e30)


def _inside(model: DeformedKriging | None, inputs: Inputs, points: Points) -> BoolArray:
    """Whether each cell is within the boundary and the mask."""
    # An extent that grew to fit the cell size may reach past a pole, and a template past what its CRS can place.
    inside = model.covers(points) if model else np.isfinite(points).all(axis=1)
    if model is None and inputs.boundary:
        inside[inside] = Mask(inputs.boundary, inputs.system).contains(points[inside])
    if inputs.mask:
        inside[inside] = inputs.mask.contains(points[inside])
    return inside


def _reach_of(measured: Callable[[], Points], inputs: Inputs) -> Reach | None:
    return None if inputs.max_distance is None else Reach(measured(), inputs.max_distance, inputs.system)


def _near(inside: BoolArray, reach: Reach | None, points: Points) -> BoolArray:
    """Those of the cells ``inside`` that are within the maximum distance."""
    near = inside.copy()
    if reach:
        near[inside] = reach.holds(points[inside])
    return near


def _windows(cells: Cells, inputs: Inputs) -> list[tuple[slice, slice]]:
    """Up to eight blocks wide, and narrower where many covariates have to be held for every cell."""
    covariates = inputs.covariates.count if inputs.covariates else 0
    width = BLOCK * max(8 - covariates // 4, 1)
    return [(rows, columns) for rows in slices(cells.rows, BLOCK) for columns in slices(cells.columns, width)]


def _account(inside: int, filled: int, inputs: Inputs, monitor: Monitor) -> None:
    if not inside and inputs.max_distance is not None:
        unit = "the units of the CRS" if inputs.system.kind == "planar" else "metres"
        raise InputError(
            f"No cell of the map lies within {inputs.max_distance:g} of a point; the maximum distance is in {unit}, so "
            "check it, the extent and any mask."
        )
    if not inside:
        raise InputError(
            "The mask covers none of the cells that are inside any boundary; check its CRS and the extent."
        )
    if not filled:
        raise InputError("The covariate rasters have no value in any cell; check their CRS and the extent.")
    if filled < inside:
        monitor.warn(f"Left {counted(inside - filled, 'cell')} empty, where a covariate has no value.")


def write_maps(
    outputs: Outputs,
    styles: dict[str, Style],
    surfaces: Surfaces,
    model: DeformedKriging,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """One single-band raster for each output in ``styles`` that the user wants. Memory does not grow with the grid."""
    files = {
        name: outputs.raster(name, cells, [style.title], needs_double(model), style)
        for name, style in styles.items()
        if outputs.wanted(name)
    }
    if not files:
        return
    inside = filled = 0
    reach = _reach_of(lambda: model.locations_, inputs)
    for (rows, columns), step in monitor.each(_windows(cells, inputs)):
        points = cells.centres(rows, columns)
        keep = _near(_inside(model, inputs, points), reach, points)
        values = np.full((len(styles), len(points)), np.nan)
        if keep.any():
            values[:, keep] = surfaces(points[keep], step)
        inside, filled = inside + int(keep.sum()), filled + int(np.isfinite(values[0]).sum())
        for name, band in zip(styles, values):
            if name in files:
                files[name].write(0, rows, columns, band)
    _account(inside, filled, inputs, monitor)
    for file in files.values():
        file.finish(monitor)


def write_fields(
    outputs: Outputs,
    styles: dict[str, Style],
    series: Series,
    fields: Fields,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """The rasters of a prediction that the user wants, each with all the bands of the series."""
    names, reach = [*series.bands], _reach_of(lambda: series.measured, inputs)
    double, first = any(map(needs_double, fields.models.values())), next(iter(fields.models.values()), None)
    files = {
        name: outputs.raster(name, cells, names, double, style)
        for name, style in styles.items()
        if outputs.wanted(name)
    }
    inside, filled, noise, monitor = 0, 0, inputs.switch("NOISE"), monitor.without_repeats()
    for (rows, columns), window in monitor.each(_windows(cells, inputs)):
        points = cells.centres(rows, columns)
        keep = _near(_inside(first, inputs, points), reach, points)
        table = inputs.covariates(points[keep]) if inputs.covariates else np.empty((keep.sum(), 0))
        known = np.isfinite(table).all(axis=1)
        inside, filled, keep[keep.copy()] = inside + len(known), filled + int(known.sum()), known
        places, table = points[keep], table[known]
        for band, step in window.each(range(len(names))):
            values = np.full((len(styles), len(points)), np.nan)
            if (constant := fields.constant.get(names[band])) is not None:
                values[:, keep] = np.array([[constant], [0.0], [constant], [constant]])
            # A copy lets go of its solver, of which there would otherwise be one for every band.
            elif model := copy(fields.models.get(names[band])):
                predict = model.predict_interval if {"OUTPUT_LOWER", "OUTPUT_UPPER"} & set(files) else model.predict
                for row, found in zip(values, predict(places, table, noise=noise, monitor=step)):
                    row[keep] = found
            if inputs.max_distance is not None:
                own = Reach(series.xy[series.bands[names[band]][0]], inputs.max_distance, inputs.system)
                values[:, ~_near(keep, own, points)] = np.nan
            for name, row in zip(styles, values):
                if name in files:
                    files[name].write(band, rows, columns, row)
    _account(inside, filled, inputs, monitor)
    for file in files.values():
        file.finish(monitor)


def write_stack(
    outputs: Outputs,
    names: list[str],
    style: Style,
    surfaces: Surfaces,
    model: DeformedKriging,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """``OUTPUT`` with a band for each name, from surfaces that must be computed for all cells together."""
    file = outputs.raster("OUTPUT", cells, names, needs_double(model), style)
    points = cells.centres()
    keep = _near(_inside(model, inputs, points), _reach_of(lambda: model.locations_, inputs), points)
    bands = surfaces(points[keep], monitor.part(0, 0.85))
    _account(int(keep.sum()), int(np.isfinite(bands[0]).sum()), inputs, monitor)
    values = np.full(len(points), np.nan)
    for index, _ in monitor.part(0.85, 1).each(range(len(names))):
        values[keep] = bands[index]
        file.write(index, slice(0, cells.rows), slice(0, cells.columns), values)
    file.finish(monitor)
