"""A raster's cells, kriged exactly where the map bends sharply and interpolated where it is smooth.

Nodes that are h cells apart are refined to h / 2 by the cubic rule (9·(b + c) − (a + d)) / 16 of Deslauriers and Dubuc.
The new nodes are kriged instead near a site, an outlier or a wall, and wherever the rule missed a kriged node of the
last step by over a share of its sd. A miss shrinks at least twofold with each step, and sixteenfold where the map is
smooth. So every interpolated cell rests on a check at twice its spacing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial import cKDTree

from ..arrays import BoolArray, FloatArray, Points
from ..deformation.node_field import NodeField
from ..geometry.neighbours import build_tree
from ..monitor import Monitor
from ..stored import Fitted
from .predictor import Predictor, Summary
from .queries import covered, warn_if_negative

#: A miss of this many sds has the nodes around it kriged. Among barriers the map has slight creases, and needs less.
_TOLERANCE, _TOLERANCE_AMONG_BARRIERS = 0.008, 0.002
#: Nodes are kriged within this many of their spacings of a site.
_NEAR = 2.3
#: The first nodes are a power of two apart: half the distance between the sites or less, and within these.
_LEAST_STEP, _MOST_STEP = 4, 32
#: Fewer cells are all kriged, which is soon done.
_LEAST_CELLS = 60_000
#: Nodes beyond each edge of the cells, so that the rule has two on either side.
_MARGIN = 3


@dataclass(frozen=True)
class Window:
    """Cells of a raster. ``place`` gives the user's coordinates at any rows and columns, also beyond these.

    ``wanted`` (rows, columns) says which of them are to have a value.
    """

    place: Callable[[FloatArray, FloatArray], Points]
    wanted: BoolArray

    def nodes(self, step: int) -> tuple[FloatArray, FloatArray]:
        """The rows and the columns of the nodes at this spacing."""
        rows, columns = (np.arange(-_MARGIN, math.ceil((size - 1) / step) + _MARGIN + 1) for size in self.wanted.shape)
        return step * rows, step * columns

    def places(self, step: int, chosen: BoolArray) -> Points:
        """The coordinates of some of those nodes."""
        rows, columns = self.nodes(step)
        row, column = np.nonzero(chosen)
        return self.place(rows[row], columns[column])

    def needed(self, step: int) -> BoolArray:
        """Whether any wanted cell depends on each node."""
        rows, columns = self.nodes(step)
        needed = np.zeros((len(rows), len(columns)), dtype=bool)
        if step == 1:
            needed[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN] = self.wanted
            return needed
        blocks = np.logical_or.reduceat(self.wanted, np.arange(0, self.wanted.shape[0], step), axis=0)
        blocks = np.logical_or.reduceat(blocks, np.arange(0, self.wanted.shape[1], step), axis=1)
        needed[_MARGIN : _MARGIN + blocks.shape[0], _MARGIN : _MARGIN + blocks.shape[1]] = blocks
        return maximum_filter(needed, 2 * _MARGIN + 3)


def _halved_rows(values: FloatArray) -> FloatArray:
    """With a row between each two (..., rows, columns). The outermost of those are linear."""
    result = np.empty((*values.shape[:-2], 2 * values.shape[-2] - 1, values.shape[-1]))
    result[..., ::2, :] = values
    middle = result[..., 1::2, :]
    np.add(values[..., :-1, :], values[..., 1:, :], out=middle)
    middle[..., 1:-1, :] *= 9 / 8
    middle[..., 1:-1, :] -= (values[..., :-3, :] + values[..., 3:, :]) / 8
    middle /= 2
    return result


def _halved(values: FloatArray) -> FloatArray:
    """At half the spacing along the last two axes."""
    return _halved_rows(_halved_rows(values.swapaxes(-1, -2)).swapaxes(-1, -2))


def _cut(values: Any, shape: tuple[int, ...]) -> Any:
    """Nodes of half the spacing, without the part of their margin that is no longer needed."""
    return values[..., _MARGIN : _MARGIN + shape[0], _MARGIN : _MARGIN + shape[1]]


def _spread(chosen: BoolArray, shape: tuple[int, ...]) -> BoolArray:
    """The nodes of half the spacing that are within one old spacing and a half of a ``chosen`` node."""
    finer = np.zeros((2 * chosen.shape[0] - 1, 2 * chosen.shape[1] - 1), dtype=bool)
    finer[::2, ::2] = chosen
    return _cut(maximum_filter(finer, 5), shape)


def _sharp_places(fitted: Fitted) -> cKDTree:
    """In the frame: where the map has a point or a step that nodes on either side of it could miss."""
    places = [fitted.sites.points, fitted.outliers.points]
    field = fitted.space.domain.embedding.lattice if fitted.space.domain else None
    if isinstance(field, NodeField) and field.walls:
        places += [field.walls.tails, field.walls.heads]
    return build_tree(np.vstack(places))


def _first_step(fitted: Fitted, window: Window, tree: cKDTree) -> tuple[int, float]:
    """The spacing of the first nodes, which is one if nothing can be saved, and the size of a cell in the frame."""
    rows, columns = (np.linspace(0, size - 1, 9) for size in window.wanted.shape)
    rows, columns = np.repeat(rows, 9), np.tile(columns, 9)
    corners = [window.place(rows + down, columns + across) for down, across in ((0, 0), (1, 0), (0, 1))]
    exists = np.all([np.isfinite(xy).all(axis=1) & fitted.space.projection.crs.holds(xy) for xy in corners], axis=0)
    if fitted.space.trend.covariate_names or fitted.secondary or window.wanted.sum() < _LEAST_CELLS or not exists.any():
        return 1, 0.0
    here, below, beside = (fitted.space.inward(xy[exists]) for xy in corners)
    size = float(np.maximum(np.hypot(*(below - here).T), np.hypot(*(beside - here).T)).max())
    # Among scattered sites the nearest is, on average, half their spacing away.
    gap = float(tree.query(here)[0].mean()) / size
    if gap < _LEAST_STEP:
        return 1, size
    return min(2 ** int(math.log2(gap)), _MOST_STEP), size


def predict_window(
    predictor: Predictor,
    window: Window,
    covariates: Any,
    noise: bool,
    summary: Summary,
    executor: Any,
    monitor: Monitor,
) -> FloatArray:
    """The ``summary`` (k, wanted cells), which starts with the mean and the sd, within 0.01 sd of the exact one.

    A map with covariates or secondary variables follows them from cell to cell, so all of it is kriged.
    """
    fitted = predictor.fitted
    tree = _sharp_places(fitted)
    step, size = _first_step(fitted, window, tree)
    if step == 1:
        found = predictor.predict(
            window.place(*np.nonzero(window.wanted)), covariates, noise, summary, executor, monitor
        )
    else:

        def kriged(xy: Points) -> FloatArray:
            xy[~covered(fitted, xy)] = np.nan
            return predictor.predict(xy, None, noise, summary, executor, monitor.still())

        def is_near(xy: Points, cells: float) -> BoolArray:
            near = covered(fitted, xy)
            near[near] = np.isfinite(tree.query(fitted.space.inward(xy[near]), distance_upper_bound=cells * size)[0])
            return near

        tolerance = _TOLERANCE_AMONG_BARRIERS if fitted.space.domain else _TOLERANCE
        found = _refined(window, step, summary.size, tolerance, kriged, is_near, monitor)
        is_value = np.arange(len(found)) != 1
        found[is_value] = found[is_value].clip(*fitted.space.transform.limits)
        found[1] = np.maximum(found[1], 0)
    warn_if_negative(fitted, found[0], monitor)
    return found


def _refined(
    window: Window,
    first_step: int,
    count: int,
    tolerance: float,
    kriged: Callable[[Points], FloatArray],
    is_near: Callable[[Points, float], BoolArray],
    monitor: Monitor,
) -> FloatArray:
    """The ``count`` surfaces at the wanted cells. A node that is not needed, or has no value, is NaN."""
    is_exact = window.needed(first_step)
    values = np.full((count, *is_exact.shape), np.nan)
    values[:, is_exact] = kriged(window.places(first_step, is_exact))
    # Every second one of the first nodes stands in for a step before them.
    guess = np.full(values.shape, np.nan)
    inner = _halved(values[:, ::2, ::2])
    guess[:, : inner.shape[1], : inner.shape[2]] = inner
    is_missed = is_exact & _misses(values, guess, tolerance)
    near = is_exact

    for step, _ in monitor.each([first_step >> halvings for halvings in range(1, first_step.bit_length())]):
        needed = window.needed(step)
        values = np.ascontiguousarray(_cut(_halved(values), needed.shape))
        near = _spread(near, needed.shape) & needed
        near[near] = is_near(window.places(step, near), _NEAR * step)
        was_exact = np.zeros(needed.shape, dtype=bool)
        was_exact[1::2, 1::2] = is_exact[2:, 2:][: needed.shape[0] // 2, : needed.shape[1] // 2]
        chosen = (near | _spread(is_missed, needed.shape) | np.isnan(values[0])) & needed & ~was_exact
        exact = kriged(window.places(step, chosen))
        is_missed = np.zeros(needed.shape, dtype=bool)
        is_missed[chosen] = _misses(exact, values[:, chosen], tolerance)
        values[:, chosen] = exact
        is_exact = chosen | was_exact
    return values[:, needed]


def _misses(exact: FloatArray, guess: FloatArray, tolerance: float) -> BoolArray:
    """Whether a node that has a value was guessed badly, or not at all."""
    with np.errstate(invalid="ignore"):
        return np.isfinite(exact[0]) & ~(np.abs(exact - guess).max(axis=0) <= tolerance * exact[1])
