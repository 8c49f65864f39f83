"""One fit to a sample of a raster, and then kriging a window at a time from the cells around its holes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np
from scipy import ndimage

from ..arrays import BoolArray, FloatArray, IntArray, Points, Sampler
from ..data.not_amounts import are_class_cells, are_directions
from ..data.observations import Observations
from ..errors import InputError
from ..fit import Inputs, fit
from ..geometry.projection import Crs
from ..geometry.reach import Reach
from ..model import DeformedKriging
from ..monitor import Monitor, counted
from ..runtime import limits
from ..runtime.stages import FILL, FILLING, FIT, FITTING, SURVEYING, Stages
from ..search import RegionSearch
from .holes import Box, Raster, Survey, areas_of, cells_of, has_inlets, inlets_of, inner, on_lattice
from .window_model import with_other_data

#: A window is kriged from cells up to this far beyond it, and from the raster's even sample.
_MARGIN = 256
#: All cells this near a hole are used. Up to twice as far every second one is, and so on, this many times.
_RING, _THINNINGS = 3, 6
#: A large raster is fitted on this many blocks at the rims of its holes, which reach this many cells each way.
_BLOCKS, _BLOCK_REACH = 12, 48

#: Takes a window, its cells with the holes filled, and their sds; and then the same cells with medians, if asked.
Writer = Callable[..., None]


@dataclass(frozen=True)
class _Source:
    """The raster with all that turns its cells into observations."""

    raster: Raster
    survey: Survey
    inputs: Inputs
    covariates: Sampler | None

    def places(self, cells: FloatArray) -> Points:
        return self.raster.place(cells[:, 0], cells[:, 1])

    def observations(self, cells: FloatArray, monitor: Monitor) -> Observations:
        return self.inputs.observations(self.places(cells), cells[:, 2], self.covariates, (), monitor)

    def fitted_model(self, name: str, mask: Callable[[Points], BoolArray] | None, monitor: Monitor) -> DeformedKriging:
        """On all known cells if they are few. Else the blocks and the even sample are fitted as separate fields."""
        stages = Stages(FIT, monitor)
        settings = self.inputs.settings
        area = replace(self.inputs.study_area(stages, monitor), mask=mask)
        parts = [self.survey.sample]
        if not self.survey.is_whole:
            # The blocks are too few to show regions, or directions that no hint gives.
            settings = replace(settings, method="refined" if area.hints else "stationary", search=RegionSearch(1))
            for row, column in self.survey.rims[:_BLOCKS].tolist():
                box = self.raster.around((slice(row, row + 1), slice(column, column + 1)), _BLOCK_REACH)
                values = self.raster.read(*box)
                parts.append(cells_of(values, np.isfinite(values), box))
        data = self.observations(np.vstack(parts), monitor)
        if len(parts) > 1:
            data = replace(data, layers=np.repeat(np.arange(len(parts)), [*map(len, parts)])[data.rows])
        return DeformedKriging.around(fit(data, area, settings, name, stages), settings)

    def around_holes(self, box: Box, values: FloatArray, wanted: BoolArray) -> FloatArray:
        """The known cells of a box, thinned away from those that are ``wanted``, and the even sample beyond it."""
        distances = ndimage.distance_transform_cdt(~wanted)
        chosen = on_lattice(box, 2**_THINNINGS)
        for level in range(_THINNINGS):
            chosen |= on_lattice(box, 2**level) & (distances <= _RING * 2**level)
        sample = self.survey.sample
        return np.vstack([cells_of(values, chosen, box), sample[~_within(sample, box)]])


def _within(cells: FloatArray, box: Box) -> BoolArray:
    rows, columns = box
    row, column = cells[:, :2].T
    return (row >= rows.start) & (row < rows.stop) & (column >= columns.start) & (column < columns.stop)


def _whole_holes(areas: IntArray, started: BoolArray) -> BoolArray:
    """All cells of the areas that have been ``started`` and end within the box. One system then fills each."""
    is_whole = np.zeros(areas.max() + 1, dtype=bool)
    is_whole[areas[started]] = True
    is_whole[np.concatenate([areas[0], areas[-1], areas[:, 0], areas[:, -1], [0]])] = False
    return is_whole[areas]


class _Filler:
    """Fills the windows in turn. What it finds beyond one waits for the window that it belongs to."""

    def __init__(
        self,
        source: _Source,
        model: DeformedKriging,
        mask: Callable[[Points], BoolArray] | None,
        max_distance: float | None,
        median: bool,
    ) -> None:
        self._median = median
        self._source = source
        self._model = model
        self._mask = mask
        self._max_distance = max_distance
        #: Rows of a cell's row, column, mean and sd, and perhaps its median.
        self._waiting = np.empty((0, 5 if median else 4))
        self.wanted = 0
        self.filled = 0

    def _wanted(self, window: Box, box: Box, values: FloatArray) -> BoolArray:
        own = inner(window, box)
        wanted = np.zeros(values.shape, dtype=bool)
        wanted[own] = ~np.isfinite(values[own])
        if self._mask is None and self._max_distance is None:
            is_enclosed = self._source.survey.enclosed(window, values[own])
            if (is_enclosed != wanted[own]).any():
                wanted[own] = is_enclosed | inlets_of(values)[own]
        wanted |= _whole_holes(areas_of(values), wanted)
        wanted[: own[0].start] = False
        wanted[own[0], : own[1].start] = False
        done = self._waiting[_within(self._waiting, box), :2].astype(np.int64)
        wanted[done[:, 0] - box[0].start, done[:, 1] - box[1].start] = False
        if self._mask and wanted.any():
            wanted[wanted] = self._mask(self._places(wanted, box))
        if self._max_distance is not None and wanted.any():
            rim = cells_of(values, ndimage.binary_dilation(~np.isfinite(values)), box)
            known = self._source.places(np.vstack([rim, self._source.survey.sample]))
            wanted[wanted] = Reach(known, self._max_distance, self._model.crs_).holds(self._places(wanted, box))
        return wanted

    def _places(self, chosen: BoolArray, box: Box) -> Points:
        row, column = np.nonzero(chosen)
        return self._source.raster.place(row + box[0].start, column + box[1].start)

    def _krige(self, window: Box, monitor: Monitor) -> None:
        box = self._source.raster.around(window, _MARGIN)
        values = self._source.raster.read(*box)
        wanted = self._wanted(window, box, values)
        if not wanted.any():
            return
        model = self._model
        if not self._source.survey.is_whole:
            data = self._source.observations(self._source.around_holes(box, values, wanted), monitor.quiet())
            model = DeformedKriging.around(with_other_data(model.fitted, data, monitor.quiet()), model.settings)
            model.prepare(monitor)
        row, column = np.nonzero(wanted)
        predict = partial(model.predict_interval, median=True) if self._median else model.predict
        mean, sd, *quantiles = predict(self._places(wanted, box), self._source.covariates, monitor=monitor)
        found = np.column_stack([row + box[0].start, column + box[1].start, mean, sd, *quantiles[2:]])
        self._waiting = np.vstack([self._waiting, found])
        self.wanted += len(mean)
        self.filled += int(np.isfinite(mean).sum())

    def __call__(self, window: Box, monitor: Monitor) -> list[FloatArray]:
        values = self._source.raster.read(*window)
        sd = np.where(np.isfinite(values), 0.0, np.nan)
        if np.isnan(sd).any():
            self._krige(window, monitor)
        is_own = _within(self._waiting, window)
        own = self._waiting[is_own]
        cells = own[:, 0].astype(np.int64) - window[0].start, own[:, 1].astype(np.int64) - window[1].start
        surfaces = [values, sd, values.copy()] if self._median else [values, sd]
        for surface, found in zip(surfaces, own[:, 2:].T):
            surface[cells] = found
        self._waiting = self._waiting[~is_own]
        return surfaces


def _refuse_classes(raster: Raster, survey: Survey, kind: str, name: str, monitor: Monitor) -> None:
    """The mean of two codes is a third class. A raster that is stored as amounts only gets a warning."""
    row, column = survey.sample[len(survey.sample) // 2, :2].astype(int).tolist()
    block = raster.read(*raster.around((slice(row, row + 1), slice(column, column + 1)), _MARGIN))
    has_few_codes = not (survey.sample[:, 2] % 1).any() and len(np.unique(survey.sample[:, 2])) <= limits.CLASSES.most
    advice = "use Raster pixels to points, and then Krige classes with this raster as its template"
    if has_few_codes and (kind == "classes" or are_class_cells(block)):
        if kind != "amounts":
            raise InputError(
                f"Raster '{name}' holds the codes of classes, which Fill holes cannot fill; {advice}. If they are "
                "amounts, save them as Float32 without a colour table."
            )
        monitor.warn(f"Raster '{name}' looks like codes of classes, but is averaged; if it holds codes, {advice}.")
    elif are_directions(survey.sample[:, :2], survey.sample[:, 2]):
        monitor.warn(
            f"Raster '{name}' looks like directions, in which 359 is next to 1, but is averaged as amounts; if it "
            "holds degrees, fill their sine and cosine."
        )


def fill_raster(
    raster: Raster,
    write: Writer,
    model: DeformedKriging,
    monitor: Monitor,
    *,
    name: str = "value",
    crs: Any = None,
    covariates: Sampler | None = None,
    covariate_names: Any = None,
    classes: Any = None,
    mask: Callable[[Points], BoolArray] | None = None,
    max_distance: float | None = None,
    kind: str = "",
    direction_lines: Any = None,
    direction_surface: Sampler | None = None,
    median: bool = False,
) -> DeformedKriging:
    """Write every window, with its known cells as they are, and give the fit. ``model`` supplies the settings.

    Holes and narrow inlets are filled; or, given a ``mask`` or a ``max_distance``, all no-data within those.
    ``kind`` is "amounts" or "classes" where the raster says which it holds, and else empty.
    """
    limits.RASTER_CELLS.check(raster.rows * raster.columns, f"Raster '{name}'")
    stages = Stages(FILL, monitor.without_repeats())
    survey = Survey(raster, stages.start(SURVEYING))
    if not survey.known:
        raise InputError(f"Raster '{name}' has no data at all, so there is nothing to fill it from; check the band.")
    if not survey.missing:
        raise InputError(f"Raster '{name}' has no holes; if a value such as -9999 marks them, set it as no-data.")
    _refuse_classes(raster, survey, kind, name, monitor)
    is_limited = mask is not None or max_distance is not None
    if not (survey.has_holes or is_limited or has_inlets(raster, monitor.still())):
        raise InputError(
            f"Raster '{name}' has no holes, only no-data that touches its edge; to fill that, give a mask or a maximum "
            "distance."
        )
    inputs = Inputs(
        replace(model.settings, is_hidden=True), Crs.of(crs), None, None, None, None, covariate_names, classes
    )
    inputs = replace(inputs, direction_lines=direction_lines, direction_surface=direction_surface)
    source = _Source(raster, survey, inputs, covariates)
    fitted = source.fitted_model(name, mask, stages.start(FITTING))
    filler = _Filler(source, fitted, mask, max_distance, median)
    for window, step in stages.start(FILLING).each(raster.windows):
        write(window, *filler(window, step))
    if not filler.wanted:
        raise InputError(f"Raster '{name}' has no hole within the mask and the maximum distance; check those.")
    if filler.filled < filler.wanted:
        monitor.warn(f"Left {counted(filler.wanted - filler.filled, 'cell')} empty, where a covariate has no value.")
    if filler.wanted < survey.missing and not is_limited:
        monitor.warn(
            f"Left {counted(survey.missing - filler.wanted, 'cell')} empty, in wide areas that are open to the "
            "raster's edge; to fill those too, give a mask or a maximum distance."
        )
    monitor.info(f"Filled {filler.filled:,} of the {counted(survey.missing, 'cell')} without data.")
    return fitted
