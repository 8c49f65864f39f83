"""From a function of location to raster outputs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ...core import InputError, Monitor
from ...core.host import (
    BoolArray,
    Composite,
    Conditions,
    FloatArray,
    Mask,
    Points,
    Reach,
    Window,
    counted,
    limits,
    slices,
)
from ..parameters import DATE_ORDERS
from ..reading.cells import Cells
from ..reading.inputs import Inputs
from ..reading.model_inputs import Levels
from .band_axis import BandAxis
from .outputs import Outputs
from .quantities import style_of
from .rasters import BLOCK, RasterFile
from .styles import Style

#: For the cells of a window at one level, gives each quantity with the number of its field or class, and its values.
Surfaces = Callable[[Window, Conditions, Monitor], Iterator[tuple[str, int, FloatArray]]]
#: By output: the quantity that it holds, the names of that one's fields or classes, and its style.
Rasters = Mapping[str, tuple[str, Sequence[Any], Style]]
#: The single bands that are not named like their layer.
_BAND_NAMES = {"OUTPUT_CLASS": "Class", "OUTPUT_CONFIDENCE": "Confidence"}
_DOWNWARD = "The levels are taken as depths below the ground; for heights, use Z or a field named elevation."
_UPWARD = "The levels are taken as heights, which rise upwards."


def mapped_among(points: Points, model: Composite, inputs: Inputs, reach: Reach | None) -> BoolArray:
    """Whether each cell is within the boundary, the mask and the maximum distance."""
    # An extent that grew to fit the cell size may reach past a pole, and a template past what its CRS can place.
    inside = model.covers(points)
    if not model.parts_ and inputs.boundary:
        inside[inside] = Mask(inputs.boundary, inputs.system).contains(points[inside])
    if inputs.mask:
        inside[inside] = inputs.mask.contains(points[inside])
    if reach:
        inside[inside] = reach.holds(points[inside])
    return inside


def reach_of(model: Composite, inputs: Inputs) -> Reach | None:
    """What lies within the maximum distance of any point, if one is given."""
    return None if inputs.max_distance is None else Reach(model.locations_, inputs.max_distance, inputs.system)


def _own_reaches(model: Composite, inputs: Inputs) -> Callable[[FloatArray, Points, int, Any], FloatArray]:
    """What cuts a band's values at some places and levels. One of many fields goes only as far as its own points
    reach, and a level only as far as the samples around that depth."""
    distance = inputs.max_distance
    with_depth = model.reference.reach(distance) if distance and model.axis_ == "depths" else None

    def cut(values: FloatArray, points: Points, part: int, at: Any) -> FloatArray:
        if distance is None or not (with_depth or model.part_word == "field") or np.isnan(values).all():
            return values
        reach = with_depth or Reach(model.locations_of(part), distance, inputs.system)
        return np.where(reach.holds(points, at), values, np.nan)

    return cut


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


def _on_all_cells(surface: FloatArray, window: Window) -> FloatArray:
    if len(surface) == window.wanted.size:
        return surface
    values = np.full(window.wanted.size, np.nan)
    values[window.wanted.ravel()] = surface
    return values


def _windows_to_map(
    model: Composite, cells: Cells, inputs: Inputs, monitor: Monitor
) -> Iterator[tuple[slice, slice, Window, Conditions, Monitor]]:
    """Each that has cells to map, with their covariates and bounds."""
    reach = reach_of(model, inputs)
    inside = 0
    filled = 0
    for (rows, columns), part in monitor.each(_windows(cells, inputs)):
        points = cells.centres(rows, columns)
        wanted = mapped_among(points, model, inputs, reach)
        inside += np.count_nonzero(wanted)
        covariates = None
        if inputs.covariates:
            covariates = inputs.covariates(points[wanted])
            is_known = np.isfinite(covariates).all(axis=1)
            wanted[wanted] = is_known
            covariates = covariates[is_known]
        window = cells.window(rows, columns, wanted)
        filled += len(window)
        if len(window):
            bounds = {name: sampler(window.points) for name, sampler in inputs.bounds.items()}
            yield rows, columns, window, Conditions(covariates, None, **bounds), part
    _account(inside, filled, inputs, monitor)


def write_maps(
    outputs: Outputs,
    rasters: Rasters,
    surfaces: Surfaces,
    model: Composite,
    levels: Levels,
    cells: Cells,
    inputs: Inputs,
    monitor: Monitor,
) -> None:
    """The ``rasters``, with a band for each field or class and each level. Memory does not grow with the grid."""
    are_dates = model.part_word == "field" and inputs.choice("DATE_ORDER", DATE_ORDERS) != "none"
    files: dict[str, RasterFile] = {}
    for output, (quantity, parts, style) in rasters.items():
        bands = BandAxis.of([*map(str, parts)], levels, model, are_dates)
        bands = bands or BandAxis([_BAND_NAMES.get(output, style.title)])
        limits.MAPPED_VALUES.check(cells.rows * cells.columns * len(bands.names), "The raster")
        files[quantity] = outputs.raster(output, cells, bands, model.needs_double, style)
    if model.axis_ == "depths":
        monitor.info(_DOWNWARD if model.axis_notes.downward else _UPWARD)
    if not files:
        return
    monitor.stage("Making the map")
    cut = _own_reaches(model, inputs)
    for rows, columns, window, conditions, step in _windows_to_map(model, cells, inputs, monitor.without_repeats()):
        for (level, at), own in step.each(list(enumerate(levels.values()))):
            for quantity, part, values in surfaces(window, replace(conditions, at=at), own):
                if quantity in files:
                    shown = _on_all_cells(cut(values, window.points, part, at), window)
                    files[quantity].write(part * len(levels) + level, rows, columns, shown)
    for file in files.values():
        file.finish(monitor)


def write_realisations(
    outputs: Outputs, model: Composite, levels: Levels, cells: Cells, inputs: Inputs, monitor: Monitor
) -> None:
    """``OUTPUT``, with a band for each field, realisation and level. All cells and levels are drawn together."""
    count = inputs.whole("REALIZATIONS")
    limits.REALIZATIONS.check(count, "The simulation")
    limits.MAPPED_VALUES.check(cells.rows * cells.columns * len(levels) * count, "The raster")
    names = [
        ", ".join(filter(None, (str(part), f"Realisation {number + 1}", level)))
        for part in model.quantities_["prediction"]
        for number in range(count)
        for level in levels
    ]
    style = replace(style_of(model, "prediction"), title=f"{model.name_} realisations")
    file = outputs.raster("OUTPUT", cells, BandAxis(names), model.needs_double, style)
    points = cells.centres()
    keep = mapped_among(points, model, inputs, reach_of(model, inputs))
    limits.check_simulation(count, int(keep.sum()) * len(levels), inputs.whole("SEED"))
    conditions = inputs.conditions(np.repeat([*levels.values()], keep.sum()) if model.axis_ else None)
    xy = np.tile(points[keep], (len(levels), 1))
    drawn = model.realisations(
        xy, conditions, count, inputs.whole("SEED"), inputs.switch("NOISE"), monitor.part(0, 0.95)
    )
    values = np.full(len(points), np.nan)
    filled = 0
    cut = _own_reaches(model, inputs)
    for part, own in enumerate(drawn):
        filled = max(filled, int(np.isfinite(own[0, : keep.sum()]).sum()))
        bands = cut(own, xy, part, conditions.at).reshape(count * len(levels), keep.sum())
        for index, band in enumerate(bands, part * len(bands)):
            monitor.check()
            values[keep] = band
            file.write(index, slice(0, cells.rows), slice(0, cells.columns), values)
    _account(int(keep.sum()), filled, inputs, monitor)
    file.finish(monitor)
