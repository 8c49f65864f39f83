"""From a function of location to raster outputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from functools import partial
from typing import Any, Callable

import numpy as np

from ...core import DeformedKriging, InputError, Monitor
from ...core.host import BoolArray, Fields, FloatArray, Mask, Points, Reach, Window, counted, slices
from ..parameters import DATE_ORDERS
from ..reading.cells import Cells
from ..reading.inputs import Inputs
from ..reading.model_inputs import Levels
from ..reading.series import Series
from .band_axis import BandAxis
from .outputs import Outputs
from .rasters import BLOCK, RasterFile
from .styles import Style

#: Takes what a model's ``predict`` does, and gives one array (m,) for each raster.
Surfaces = Callable[..., Any]
#: For the cells of a window with their covariates, gives each band's number, with its cells in each raster or ``None``.
Bands = Callable[[Window, Any, Monitor], Iterator[tuple[int, Any]]]
_DOWNWARD = "The levels are taken as depths below the ground; for heights, use Z or a field named elevation."
_UPWARD = "The levels are taken as heights, which rise upwards."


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


def prediction_surfaces(model: DeformedKriging | Fields, outputs: Outputs, inputs: Inputs) -> Surfaces:
    """The mean and the sd, and the quantiles only if one is wanted."""
    noise = inputs.switch("NOISE")
    if any(map(outputs.wanted, ("OUTPUT_LOWER", "OUTPUT_UPPER", "OUTPUT_MEDIAN"))):
        return partial(model.predict_interval, noise=noise, median=True)
    return partial(model.predict, noise=noise)


def _on_all_cells(surface: FloatArray, window: Window) -> FloatArray:
    if len(surface) == window.wanted.size:
        return surface
    values = np.full(window.wanted.size, np.nan)
    values[window.wanted.ravel()] = surface
    return values


def _write_windows(
    files: Sequence[RasterFile | None],
    bands: Bands,
    model: DeformedKriging | None,
    reach: Reach | None,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """Memory does not grow with the grid. What is not written has no data."""
    inside = 0
    filled = 0
    monitor.stage("Making the map")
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
        if not len(window):
            continue
        for number, surfaces in bands(window, covariates, part):
            for file, surface in zip(files, surfaces):
                if file and surface is not None:
                    file.write(number, rows, columns, _on_all_cells(surface, window))
    _account(inside, filled, inputs, monitor)
    for file in filter(None, files):
        file.finish(monitor)


def _bounds_on(window: Window, inputs: Inputs) -> dict[str, FloatArray]:
    return {name: sampler(window.points) for name, sampler in inputs.bounds.items()}


def open_rasters(
    outputs: Outputs, styles: dict[str, Style], cells: Cells, bands: BandAxis | None, double: bool
) -> list[RasterFile | None]:
    """A file for each output that the user wants. Without ``bands`` it has one, named like its layer."""
    return [
        outputs.raster(output, cells, bands or BandAxis([style.title]), double, style)
        if outputs.wanted(output)
        else None
        for output, style in styles.items()
    ]


def write_maps(
    outputs: Outputs,
    styles: dict[str, Style],
    surfaces: Surfaces,
    model: DeformedKriging,
    levels: Levels,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """A raster for each output in ``styles`` that the user wants, with a band for each of the ``levels``."""

    def bands(window: Window, covariates: Any, monitor: Monitor) -> Iterator[tuple[int, Any]]:
        bounds = _bounds_on(window, inputs)
        for (number, at), step in monitor.each(list(enumerate(levels.values()))):
            yield number, surfaces(window, covariates, monitor=step, at=at, **bounds)

    files = open_rasters(outputs, styles, cells, BandAxis.of_levels(levels, model), needs_double(model))
    if model.axis_ == "depths":
        monitor.info(_DOWNWARD if model.axis_notes.downward else _UPWARD)
    if any(files):
        _write_windows(files, bands, model, _reach_of(lambda: model.locations_, inputs), cells, inputs, monitor)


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
    numbers = {name: number for number, name in enumerate(series.bands)}

    def alone(name: str) -> Fields:
        if name in fields.constant:
            return Fields({}, {name: fields.constant[name]}, {})
        # A copy lets go of its solver, of which there would otherwise be one for every band.
        return Fields({name: copy(fields.models[name])}, {}, {})

    def bands(window: Window, covariates: Any, monitor: Monitor) -> Iterator[tuple[int, Any]]:
        bounds = _bounds_on(window, inputs)
        names = [*fields.models, *fields.constant]
        for first, step in monitor.each(names[:1] if fields.total else names):
            surfaces: Any = prediction_surfaces(fields if fields.total else alone(first), outputs, inputs)
            for name, own in surfaces(window, covariates, monitor=step, **bounds).items():
                if reach := _reach_of(partial(series.points_of, name), inputs):
                    own = np.where(reach.holds(window.points), own, np.nan)
                yield numbers[name], own

    are_dates = inputs.choice("DATE_ORDER", DATE_ORDERS) != "none"
    axis = BandAxis.of_labels([*series.bands]) if are_dates else BandAxis([*series.bands])
    files = open_rasters(outputs, styles, cells, axis, any(map(needs_double, fields.models.values())))
    write_hidden(files, bands, fields, series.measured, cells, inputs, monitor)


def write_hidden(
    files: Sequence[RasterFile | None],
    bands: Bands,
    fields: Fields,
    measured: Points,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """Bands that are made from several fields, which were ``measured`` at these points."""
    first = next(iter(fields.models.values()), None)
    _write_windows(files, bands, first, _reach_of(lambda: measured, inputs), cells, inputs, monitor)


def write_realisations(
    outputs: Outputs,
    count: int,
    surfaces: Surfaces,
    model: DeformedKriging,
    levels: Levels,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """``OUTPUT``, with a band for each realisation and level. All cells and levels are drawn together."""
    names = [
        ", ".join(filter(None, (f"Realisation {number + 1}", level))) for number in range(count) for level in levels
    ]
    file = outputs.raster(
        "OUTPUT", cells, BandAxis(names), needs_double(model), Style(f"{model.name_} realisations", "values")
    )
    points = cells.centres()
    keep = _near(_inside(model, inputs, points), _reach_of(lambda: model.locations_, inputs), points)
    at = np.repeat([*levels.values()], keep.sum()) if model.axis_ else None
    xy = np.tile(points[keep], (len(levels), 1))
    drawn = surfaces(xy, covariates=inputs.covariates, monitor=monitor.part(0, 0.85), at=at, **inputs.bounds)
    bands = np.reshape(drawn, (len(names), keep.sum()))
    _account(int(keep.sum()), int(np.isfinite(bands[0]).sum()), inputs, monitor)
    values = np.full(len(points), np.nan)
    for index, _ in monitor.part(0.85, 1).each(range(len(names))):
        values[keep] = bands[index]
        file.write(index, slice(0, cells.rows), slice(0, cells.columns), values)
    file.finish(monitor)
