"""One fit to a sample of a raster, and then kriging a window at a time from the cells around its holes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Callable

import numpy as np
from scipy import ndimage

from ..arrays import BoolArray, FloatArray, IntArray, Points, Sampler
from ..composite import Composite
from ..errors import InputError
from ..fit import Inputs
from ..fitted import Fitted
from ..geometry.projection import Crs
from ..geometry.reach import Reach
from ..model import DeformedKriging
from ..monitor import Monitor, counted
from ..prediction import Conditions
from ..runtime import limits
from ..runtime.stages import FILL, FILLING, FITTING, SURVEYING, TRYING, Stages
from ..runtime.threads import serial_blas
from .codings import coding_for
from .holes import Box, Raster, Survey, areas_of, cells_of, has_inlets, inlets_of, inner
from .source import Source, within
from .trial import with_score

#: A window is kriged from cells up to this far beyond it, and from the raster's even sample.
_MARGIN = 256
#: The model of a large raster keeps the cells around its holes, up to so many over all its fields.
_MOST_KEPT = 1_000_000

#: Takes a window, its cells with the holes filled, and their sds; and then the same cells with medians, if asked.
Writer = Callable[..., None]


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
        source: Source,
        fits: dict[str, Fitted],
        mask: Callable[[Points], BoolArray] | None,
        max_distance: float | None,
        median: bool,
    ) -> None:
        self._median = median
        self._source = source
        self._fits = fits
        self._whole = source.model_of(fits, None, Monitor()) if source.is_fitted_whole else None
        self._kept: list[FloatArray] = []
        self._room = _MOST_KEPT // len(fits)
        #: The box with most cells to fill, and those.
        self.example: tuple[Box, BoolArray] | None = None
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
        done = self._waiting[within(self._waiting, box), :2].astype(np.int64)
        wanted[done[:, 0] - box[0].start, done[:, 1] - box[1].start] = False
        if self._mask and wanted.any():
            wanted[wanted] = self._mask(self._places(wanted, box))
        if self._max_distance is not None and wanted.any():
            rim = cells_of(values, ndimage.binary_dilation(~np.isfinite(values)), box)
            known = self._source.places(np.vstack([rim, self._source.even_sample]))
            wanted[wanted] = Reach(known, self._max_distance, self._source.inputs.crs).holds(self._places(wanted, box))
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
        if self.example is None or wanted.sum() > self.example[1].sum():
            self.example = box, wanted
        model = self._whole
        if model is None:
            cells = self._source.around_holes(box, values, wanted)
            model = self._source.model_of(self._fits, cells, monitor)
            self._kept.append(cells[within(cells, window)][: self._room])
            self._room -= len(self._kept[-1])
        row, column = np.nonzero(wanted)
        quantities = ["prediction", "sd", "median"] if self._median else ["prediction", "sd"]
        maps = model.maps(self._places(wanted, box), Conditions(self._source.covariates), quantities, True, monitor)
        mean = maps["prediction"][0]
        found = np.column_stack([row + box[0].start, column + box[1].start, *(own[0] for own in maps.values())])
        self._waiting = np.vstack([self._waiting, found])
        self.wanted += len(mean)
        self.filled += int(np.isfinite(mean).sum())

    def model(self, monitor: Monitor) -> Composite:
        """One of all the raster's holes, as far as there was room for the cells around them."""
        if self._whole:
            return self._whole
        cells = np.unique(np.vstack([self._source.even_sample, *self._kept]), axis=0)
        monitor.info(f"The model holds {counted(len(cells), 'cell')}: those around the holes, and an even sample.")
        return self._source.model_of(self._fits, cells, monitor)

    def __call__(self, window: Box, monitor: Monitor) -> list[FloatArray]:
        values = self._source.raster.read(*window)
        sd = np.where(np.isfinite(values), 0.0, np.nan)
        if np.isnan(sd).any():
            self._krige(window, monitor)
        is_own = within(self._waiting, window)
        own = self._waiting[is_own]
        cells = own[:, 0].astype(np.int64) - window[0].start, own[:, 1].astype(np.int64) - window[1].start
        surfaces = [values, sd, values.copy()] if self._median else [values, sd]
        for surface, found in zip(surfaces, own[:, 2:].T):
            surface[cells] = found
        self._waiting = self._waiting[~is_own]
        return surfaces


@serial_blas()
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
    kind: str = "auto",
    has_legend: bool = False,
    period: float = 360,
    start: Callable[[str, Sequence[int]], object] = lambda kind, codes: None,
    is_kept: bool = False,
    direction_lines: Any = None,
    direction_surface: Sampler | None = None,
    median: bool = False,
) -> Composite:
    """Write every window, with its known cells as they are, and give the fit. ``model`` supplies the settings.

    Holes and narrow inlets are filled; or, given a ``mask`` or a ``max_distance``, all no-data within those.
    ``kind`` and ``has_legend`` are those of :func:`coding_for`, and ``start`` is told the kind and any codes
    before a window is written. A fit that ``is_kept`` can predict in the holes, and has the error of trial holes.
    """
    limits.RASTER_CELLS.check(raster.rows * raster.columns, f"Raster '{name}'")
    stages = Stages(FILL, monitor.without_repeats())
    survey = Survey(raster, stages.start(SURVEYING))
    if not survey.known:
        raise InputError(f"Raster '{name}' has no data at all, so there is nothing to fill it from; check the band.")
    if not survey.missing:
        raise InputError(f"Raster '{name}' has no holes; if a value such as -9999 marks them, set it as no-data.")
    coding = coding_for(raster, survey, kind, has_legend, period, name, monitor)
    if median and coding.kind != "amounts":
        raise InputError(f"A median has no meaning for {coding.kind}; leave that output out.")
    is_limited = mask is not None or max_distance is not None
    if not (survey.has_holes or is_limited or has_inlets(raster, monitor.still())):
        raise InputError(
            f"Raster '{name}' has no holes, only no-data that touches its edge; to fill that, give a mask or a maximum "
            "distance."
        )
    start(coding.kind, sorted(survey.codes or ()))
    inputs = Inputs(coding.settings(model.settings), Crs.of(crs), None, None, None, None, covariate_names, classes)
    inputs = replace(inputs, direction_lines=direction_lines, direction_surface=direction_surface)
    source = Source(raster, survey, coding, inputs, covariates)
    fits = source.fits(mask, stages.start(FITTING))
    filler = _Filler(source, fits, mask, max_distance, median)
    for window, step in stages.start(FILLING).each(raster.windows):
        write(window, *filler(window, step))
    if filler.example is None:
        raise InputError(f"Raster '{name}' has no hole within the mask and the maximum distance; check those.")
    if filler.filled < filler.wanted:
        monitor.warn(f"Left {counted(filler.wanted - filler.filled, 'cell')} empty, where a covariate has no value.")
    if filler.wanted < survey.missing and not is_limited:
        monitor.warn(
            f"Left {counted(survey.missing - filler.wanted, 'cell')} empty, in wide areas that are open to the "
            "raster's edge; to fill those too, give a mask or a maximum distance."
        )
    monitor.info(f"Filled {filler.filled:,} of the {counted(survey.missing, 'cell')} without data.")
    if not is_kept:
        return source.model_of(fits, None, monitor)
    trying = stages.start(TRYING)
    return with_score(filler.model(trying), source, fits, *filler.example, trying)
