"""Smooth functions on a raster's cells, computed exactly where they bend sharply and interpolated elsewhere.

Nodes that are h cells apart are refined to h / 2 by the cubic rule (9·(b + c) − (a + d)) / 16 of Deslauriers and Dubuc.
The new nodes are computed instead near a sharp place, and wherever the rule missed a computed node of the last step. A
miss shrinks at least twofold with each step, and sixteenfold where the function is smooth. So every interpolated cell
rests on a check at twice its spacing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..monitor import Monitor

#: Nodes beyond each edge of the cells, so that the rule has two on either side.
_MARGIN = 3
#: Nodes are computed within this many of their spacings of a sharp place.
_NEAR = 2.3


@dataclass(frozen=True)
class Window:
    """Cells of a raster. ``place`` gives the user's coordinates at any rows and columns, also beyond these.

    ``wanted`` (rows, columns) says which of them are to have a value. Results are those of the wanted cells, by rows.
    """

    place: Callable[[FloatArray, FloatArray], Points]
    wanted: BoolArray
    #: What models with the same sharp places share: the last ones' key, and their :class:`Levels`.
    shared: dict[bytes, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return int(np.count_nonzero(self.wanted))

    @cached_property
    def points(self) -> Points:
        """The centres of the wanted cells."""
        return self.place(*np.nonzero(self.wanted))

    def nodes(self, step: int) -> tuple[FloatArray, FloatArray]:
        """The rows and the columns of the nodes at this spacing."""
        rows, columns = (np.arange(-_MARGIN, math.ceil((size - 1) / step) + _MARGIN + 1) for size in self.wanted.shape)
        return step * rows, step * columns

    def places(self, step: int, numbers: IntArray) -> Points:
        """The coordinates of some of those nodes, which are numbered by rows."""
        rows, columns = self.nodes(step)
        row, column = np.divmod(numbers, len(columns))
        return self.place(rows[row], columns[column])

    def needed(self, step: int) -> BoolArray:
        """Whether any wanted cell depends on each node."""
        rows, columns = self.nodes(step)
        needed = np.zeros((len(rows), len(columns)), dtype=bool)
        blocks = self.wanted
        for _ in range(step.bit_length() - 1):
            blocks = np.pad(blocks, [(0, size % 2) for size in blocks.shape])
            blocks = blocks[::2] | blocks[1::2]
            blocks = blocks[:, ::2] | blocks[:, 1::2]
        needed[_MARGIN : _MARGIN + blocks.shape[0], _MARGIN : _MARGIN + blocks.shape[1]] = blocks
        return needed if step == 1 else _grown(needed, _MARGIN + 1)


def _grown(chosen: BoolArray, nodes: int) -> BoolArray:
    """With all that lie within this many nodes along both axes."""
    chosen = chosen.copy()
    for view in (chosen, chosen.T):
        before = view.copy("K")
        for shift in range(1, nodes + 1):
            view[shift:] |= before[:-shift]
            view[:-shift] |= before[shift:]
    return chosen


def _between(values: FloatArray) -> FloatArray:
    """The rule between each two rows of (..., rows, columns) that have two on either side."""
    middle = values[..., 1:-2, :] + values[..., 2:-1, :]
    middle *= 9
    middle -= values[..., :-3, :]
    middle -= values[..., 3:, :]
    middle *= 1 / 16
    return middle


def _halved(values: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """Surfaces (k, rows, columns) at the nodes of half the spacing, which have this shape."""
    rows, columns = shape
    result = np.empty((len(values), rows, columns))
    for surface, finer in zip(values, result):
        wider = np.empty((len(surface), columns))
        wider[:, ::2] = _between(surface.T).T[:, : (columns + 1) // 2]
        wider[:, 1::2] = surface[:, 2 : 2 + columns // 2]
        finer[::2] = _between(wider)[: (rows + 1) // 2]
        finer[1::2] = wider[2 : 2 + rows // 2]
    return result


def _kept(chosen: BoolArray, shape: tuple[int, ...]) -> BoolArray:
    """The same nodes among those of half the spacing."""
    finer = np.zeros(shape, dtype=bool)
    finer[1::2, 1::2] = chosen[2:, 2:][: shape[0] // 2, : shape[1] // 2]
    return finer


@dataclass(frozen=True)
class Level:
    """The nodes of one spacing: which of them are ``needed``, and which are ``near`` a sharp place."""

    step: int
    needed: BoolArray
    near: BoolArray


Levels = list[Level]


def levels_of(window: Window, first_step: int, is_near: Callable[[Points, float], BoolArray]) -> Levels:
    """From the first spacing down to the cells. ``is_near`` takes coordinates and a distance in cells."""
    levels: Levels = []
    step = first_step
    while step >= 1:
        needed = window.needed(step)
        near = needed.copy()
        if levels:
            near &= _grown(_kept(levels[-1].near, needed.shape), 1)
        numbers = np.flatnonzero(near)
        near.ravel()[numbers] = is_near(window.places(step, numbers), _NEAR * step)
        levels.append(Level(step, needed, near))
        step //= 2
    return levels


def refined(
    window: Window,
    levels: Levels,
    computed: Callable[[Points], FloatArray],
    is_close: Callable[[FloatArray, FloatArray], BoolArray],
    monitor: Monitor,
) -> FloatArray:
    """The functions (k, wanted cells) that are ``computed`` at any places, with NaN where they have no value.

    ``is_close`` says whether each computed node was guessed well enough.
    """

    def misses(exact: FloatArray, guess: FloatArray) -> BoolArray:
        """Two rows: whether a node was missed, and whether by so much that the rule's outer weight would carry it."""
        with np.errstate(invalid="ignore"):
            return np.isfinite(exact[0]) & ~np.array(
                [is_close(exact, guess), is_close(exact, exact + (guess - exact) / 16)]
            )

    is_exact = levels[0].needed
    exact = computed(window.places(levels[0].step, np.flatnonzero(is_exact)))
    values = np.full((len(exact), *is_exact.shape), np.nan)
    values[:, is_exact] = exact
    # Every second one of the first nodes stands in for a step before them.
    coarser = np.pad(values[:, 1::2, 1::2], ((0, 0), (2, 3), (2, 3)), "reflect", reflect_type="odd")
    is_missed = is_exact & misses(values, _halved(coarser, is_exact.shape))
    for level, _ in monitor.each(levels[1:]):
        shape = level.needed.shape
        values = _halved(values, shape)
        is_exact = _kept(is_exact, shape)
        is_unsure = level.near | np.isnan(values[0])
        for missed, reach in zip(is_missed, (2, 3)):
            is_unsure |= _grown(_kept(missed, shape), reach)
        chosen = np.flatnonzero(is_unsure & level.needed & ~is_exact)
        exact = computed(window.places(level.step, chosen))
        by_number = values.reshape(len(values), -1)
        is_missed = np.zeros((2, *shape), dtype=bool)
        is_missed.reshape(2, -1)[:, chosen] = misses(exact, by_number[:, chosen])
        is_exact.ravel()[chosen] = True
        by_number[:, chosen] = exact
    cells = values[:, _MARGIN:-_MARGIN, _MARGIN:-_MARGIN].reshape(len(values), -1)
    return cells if window.wanted.all() else cells.compress(window.wanted.ravel(), axis=1)
