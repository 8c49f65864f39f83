"""A raster's areas of no data, found a window at a time, and which of them touch its edge."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..monitor import Monitor
from ..runtime import limits
from ..runtime.threads import slices

#: The side of a window.
SIDE = 1024
#: A raster with up to this many known cells keeps them all. A larger one keeps about the second number.
_ALL_CELLS, _SPREAD_CELLS = 200_000, 5000
#: No-data that is open to the edge is an inlet where a square of this side does not fit in, and it runs further.
INLET = 21

Box = tuple[slice, slice]


@dataclass(frozen=True)
class Raster:
    """``read`` gives the cells of a box, with NaN for no data. ``place`` gives the centres at rows and columns."""

    rows: int
    columns: int
    read: Callable[[slice, slice], FloatArray]
    place: Callable[[IntArray, IntArray], Points]

    @property
    def windows(self) -> list[Box]:
        """Row by row."""
        return [(rows, columns) for rows in slices(self.rows, SIDE) for columns in slices(self.columns, SIDE)]

    def around(self, box: Box, margin: int) -> Box:
        """A box with this many more cells on each side, as far as the raster goes."""
        rows, columns = (
            slice(max(side.start - margin, 0), min(side.stop + margin, size))
            for side, size in zip(box, (self.rows, self.columns))
        )
        return rows, columns


def cells_of(values: FloatArray, chosen: BoolArray, box: Box) -> FloatArray:
    """Rows (n, 3) of the row, column and value of the chosen cells of a box that have a value."""
    row, column = np.nonzero(chosen & np.isfinite(values))
    return np.column_stack([row + box[0].start, column + box[1].start, values[row, column]])


def on_lattice(box: Box, step: int) -> BoolArray:
    """Whether each cell of a box lies on every so many rows and columns of the raster."""
    rows, columns = (np.arange(side.start, side.stop) % step == step // 2 for side in box)
    return np.outer(rows, columns)


def areas_of(values: FloatArray) -> IntArray:
    """Each cell's area of no data, numbered from 1, and 0 for a known cell."""
    return ndimage.label(~np.isfinite(values))[0]


def inlets_of(values: FloatArray) -> BoolArray:
    """The no-data of a box that is narrow and long, as a scanner's stripes are. All beyond the box counts as open."""
    is_missing = np.pad(~np.isfinite(values), INLET, constant_values=True)
    has_room = ndimage.minimum_filter(is_missing, INLET, mode="constant", cval=True)
    is_open = ndimage.maximum_filter(has_room, INLET)
    narrow, count = ndimage.label(is_missing & ~is_open)
    is_long = np.zeros(count + 1, dtype=bool)
    # The way runs through the no-data, since an inlet may lie close beside the open area behind a strip of known cells.
    is_near = ndimage.binary_dilation(is_open, np.ones((3, 3)), INLET, mask=is_missing)
    is_long[narrow[~is_near]] = True
    is_long[0] = False
    return is_long[narrow[INLET:-INLET, INLET:-INLET]]


def has_inlets(raster: Raster, monitor: Monitor) -> bool:
    """Whether any window has one."""
    for window, _ in monitor.each(raster.windows):
        box = raster.around(window, 3 * INLET)
        if inlets_of(raster.read(*box))[inner(window, box)].any():
            return True
    return False


def inner(window: Box, box: Box) -> Box:
    """A window's place in a box around it."""
    rows, columns = (slice(own.start - side.start, own.stop - side.start) for own, side in zip(window, box))
    return rows, columns


class Survey:
    """What one pass over a raster finds.

    ``known`` and ``missing`` count cells. ``sample`` holds all known cells if ``is_whole``, and else an even spread
    with the least and the greatest. ``rims`` (areas, 2) is a cell on the rim of some areas, the enclosed ones first.
    ``codes`` are the distinct values, if those are whole numbers that could be classes.
    """

    def __init__(self, raster: Raster, monitor: Monitor) -> None:
        self.known = 0
        self.codes: set[int] | None = set()
        self._first: dict[tuple[int, int], int] = {}
        self._links: list[IntArray] = []
        self._count = 1
        step = max(int((raster.rows * raster.columns / _SPREAD_CELLS) ** 0.5), 1)
        above = np.zeros(raster.columns, dtype=np.int64)
        before = above[:0]
        everything = []
        spread = []
        rims = []
        for box, _ in monitor.each(raster.windows):
            values = raster.read(*box)
            areas = areas_of(values)
            self._first[box[0].start, box[1].start] = self._count - 1
            self._add_codes(values[areas == 0])
            self.known += int((areas == 0).sum())
            if self.known <= _ALL_CELLS:
                everything.append(cells_of(values, areas == 0, box))
            spread.append(cells_of(values, on_lattice(box, step) | self._extremes(values), box))
            numbers = np.where(areas, areas + np.int64(self._count - 1), 0)
            self._count += int(areas.max())
            self._link(numbers[0], above[box[1]] if box[0].start else None)
            self._link(numbers[:, 0], before if box[1].start else None)
            if box[0].stop == raster.rows:
                self._link(numbers[-1], None)
            if box[1].stop == raster.columns:
                self._link(numbers[:, -1], None)
            above[box[1]] = numbers[-1]
            before = numbers[:, -1].copy()
            row, column = np.nonzero((areas[1:] > 0) & (areas[:-1] == 0))
            rim = np.column_stack([row + box[0].start, column + box[1].start, numbers[row + 1, column]])
            rims.append(rim[:: len(rim) // 50 + 1])
        self.missing = raster.rows * raster.columns - self.known
        self.is_whole = self.known <= _ALL_CELLS
        self.sample = np.vstack(everything if self.is_whole else spread)
        first, second = np.hstack(self._links)
        graph = sparse.csr_matrix((np.ones(len(first)), (first, second)), (self._count, self._count))
        components = connected_components(graph, directed=False)[1]
        self._is_enclosed = components != components[0]
        self.has_holes = bool(self._is_enclosed.any())
        found = np.random.RandomState(0).permutation(np.vstack(rims))
        self.rims = found[np.argsort(~self._is_enclosed[found[:, 2]], kind="stable"), :2]

    def _add_codes(self, values: FloatArray) -> None:
        if self.codes is None or (values % 1).any():
            self.codes = None
            return
        self.codes.update(map(int, np.unique(values)[: limits.CLASSES.most + 1].tolist()))
        if len(self.codes) > limits.CLASSES.most:
            self.codes = None

    @staticmethod
    def _extremes(values: FloatArray) -> BoolArray:
        chosen = np.zeros(values.shape, dtype=bool)
        if np.isfinite(values).any():
            chosen.ravel()[[np.nanargmin(values), np.nanargmax(values)]] = True
        return chosen

    def _link(self, own: IntArray, beside: IntArray | None) -> None:
        """Join the areas along a window's side to those beside it, or else to the outside, which is number 0."""
        pairs = np.array([own, 0 * own if beside is None else beside])
        self._links.append(np.unique(pairs[:, (own > 0) & (beside is None or beside > 0)], axis=1))

    def enclosed(self, box: Box, values: FloatArray) -> BoolArray:
        """Whether each cell of a window is in a hole that does not touch the raster's edge."""
        areas = areas_of(values)
        return (areas > 0) & self._is_enclosed[areas + np.int64(self._first[box[0].start, box[1].start])]
