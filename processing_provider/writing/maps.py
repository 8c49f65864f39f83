"""From a function of location to raster outputs."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable

import numpy as np

from ...core import DeformedKriging, InputError, Monitor
from ...core.host import BoolArray, Fields, FloatArray, Mask, Points, Reach, Window, counted, slices
from ..reading.cells import Cells
from ..reading.inputs import Inputs
from ..reading.series import Series
from .outputs import Outputs
from .rasters import BLOCK, RasterFile
from .styles import Style

#: Gives, at the m cells of a window with their covariates, one array (m,) for each raster or band.
Surfaces = Callable[[Any, Any, Monitor], Sequence[FloatArray]]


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
    """Squares of up to four blocks a side, and smaller ones where many covariates have to be held for every cell."""
    covariates = inputs.covariates.count if inputs.covariates else 0
    side = BLOCK * max(int(4 / (1 + covariates / 4) ** 0.5), 1)
    return [(rows, columns) for rows in slices(cells.rows, side) for columns in slices(cells.columns, side)]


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


@dataclass(frozen=True)
class _Band:
    """One band of every raster. ``reach`` is set where its own points are fewer than those of all bands."""

    surfaces: Surfaces | None
    reach: Callable[[], Reach | None] = lambda: None


def prediction_surfaces(model: DeformedKriging, outputs: Outputs, inputs: Inputs) -> Surfaces:
    """The mean and the sd, and the ends of the interval only if one is wanted."""
    wants_interval = outputs.wanted("OUTPUT_LOWER") or outputs.wanted("OUTPUT_UPPER")
    predict = model.predict_interval if wants_interval else model.predict
    noise = inputs.switch("NOISE")
    return lambda xy, covariates, monitor: predict(xy, covariates, noise=noise, monitor=monitor)


def _on_all_cells(surface: FloatArray, window: Window) -> FloatArray:
    if len(surface) == window.wanted.size:
        return surface
    values = np.full(window.wanted.size, np.nan)
    values[window.wanted.ravel()] = surface
    return values


def _write_bands(
    files: Sequence[RasterFile | None],
    bands: Sequence[_Band],
    model: DeformedKriging | None,
    reach: Reach | None,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """Each band's surfaces, each into its file if it has one. Memory does not grow with the grid.

    What is not written has no data.
    """
    inside = 0
    filled = 0
    monitor = monitor.without_repeats()
    for (rows, columns), part in monitor.each(_windows(cells, inputs)):
        points = cells.centres(rows, columns)
        wanted = _near(_inside(model, inputs, points), reach, points)
        inside += np.count_nonzero(wanted)
        covariates = None
        if inputs.covariates:
            covariates = inputs.covariates(points[wanted])
            is_known = np.isfinite(covariates).all(axis=1)
            wanted[wanted] = is_known
            covariates = covariates[is_known]
        window = cells.window(rows, columns, wanted)
        filled += len(window)
        for (number, band), step in part.each(list(enumerate(bands))):
            if band.surfaces is None or not len(window):
                continue
            own = band.reach()
            is_beyond = ~own.holds(window.points) if own else None
            for file, surface in zip(files, band.surfaces(window, covariates, step)):
                if file:
                    surface = surface if is_beyond is None else np.where(is_beyond, np.nan, surface)
                    file.write(number, rows, columns, _on_all_cells(surface, window))
    _account(inside, filled, inputs, monitor)
    for file in filter(None, files):
        file.finish(monitor)


def write_maps(
    outputs: Outputs,
    styles: dict[str, Style],
    surfaces: Surfaces,
    model: DeformedKriging,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """One single-band raster for each output in ``styles`` that the user wants."""
    files = [
        outputs.raster(name, cells, [style.title], needs_double(model), style) if outputs.wanted(name) else None
        for name, style in styles.items()
    ]
    if any(files):
        monitor.stage("Making the map")
        reach = _reach_of(lambda: model.locations_, inputs)
        _write_bands(files, [_Band(surfaces)], model, reach, cells, inputs, monitor)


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

    def surfaces(name: str) -> Surfaces | None:
        if name in fields.constant:
            value = fields.constant[name]
            return lambda xy, *_: [np.full(len(xy), each) for each in (value, 0.0, value, value)]
        if name in fields.models:
            # A copy lets go of its solver, of which there would otherwise be one for every band.
            return lambda *arguments: prediction_surfaces(copy(fields.models[name]), outputs, inputs)(*arguments)
        return None

    def reach(name: str) -> Reach | None:
        return _reach_of(lambda: series.xy[series.bands[name][0]], inputs)

    double = any(map(needs_double, fields.models.values()))
    files = [
        outputs.raster(name, cells, [*series.bands], double, style) if outputs.wanted(name) else None
        for name, style in styles.items()
    ]
    bands = [_Band(surfaces(name), partial(reach, name)) for name in series.bands]
    first = next(iter(fields.models.values()), None)
    monitor.stage("Making the maps")
    _write_bands(files, bands, first, _reach_of(lambda: series.measured, inputs), cells, inputs, monitor)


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
    bands = surfaces(points[keep], inputs.covariates, monitor.part(0, 0.85))
    _account(int(keep.sum()), int(np.isfinite(bands[0]).sum()), inputs, monitor)
    values = np.full(len(points), np.nan)
    for index, _ in monitor.part(0.85, 1).each(range(len(names))):
        values[keep] = bands[index]
        file.write(index, slice(0, cells.rows), slice(0, cells.columns), values)
    file.finish(monitor)
