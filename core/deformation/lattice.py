"""Smooth functions of location at a constant cost for each evaluation: quadratic splines on an uneven lattice."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from ..arrays import FloatArray, IntArray, Points
from ..geometry.trees import build_tree
from ..runtime.blas import product

_MOST_CELLS = 160
#: How far the lattice reaches beyond the outermost mesh node, in units of the data's extent.
_APRON = 0.4
#: Places in a cell, no two in one row or column.
_SAMPLES = ((0.1, 0.3), (0.3, 0.9), (0.5, 0.5), (0.7, 0.1), (0.9, 0.7))


def _axis_basis(knots: FloatArray, x: FloatArray) -> tuple[IntArray, FloatArray]:
    """The three cells whose splines are not zero at each x, and their values. Constant beyond the ends."""
    x = np.clip(x, knots[0], knots[-1])
    cell = np.clip(np.searchsorted(knots, x) - 1, 0, len(knots) - 2)
    widths = np.pad(np.diff(knots), 1, "edge")
    before = (knots[cell + 1] - x) ** 2 / (widths[1:-1] * (widths[1:-1] + widths[:-2]))[cell]
    after = (x - knots[cell]) ** 2 / (widths[1:-1] * (widths[1:-1] + widths[2:]))[cell]
    cells = np.array([np.maximum(cell - 1, 0), cell, np.minimum(cell + 1, len(knots) - 2)], dtype=np.int32)
    return cells, np.array([before, 1 - before - after, after])


def _centres(knots: FloatArray) -> FloatArray:
    return (knots[1:] + knots[:-1]) / 2


@dataclass(frozen=True, eq=False)
class Lattice:
    """Cell edges along each axis. A function has one coefficient for each cell, with y running fastest."""

    x: FloatArray
    y: FloatArray

    @classmethod
    def around(cls, nodes: Points) -> Lattice:
        """A lattice that is finer than the mesh everywhere."""
        steps = build_tree(nodes).query(nodes, 2)[0][:, 1] / 2
        axes = []
        for along in nodes.T:
            knots: list[float] = []
            coarsening = 1.0
            while not 0 < len(knots) <= _MOST_CELLS + 1:
                knots = [along.min() - _APRON]
                while knots[-1] < along.max() + _APRON:
                    knots.append(knots[-1] + coarsening * float((steps + 0.3 * np.abs(along - knots[-1])).min()))
                coarsening *= 1.2
            axes.append(np.array(knots))
        return cls(*axes)

    @property
    def size(self) -> int:
        """The number of cells."""
        return (len(self.x) - 1) * (len(self.y) - 1)

    @property
    def centres(self) -> Points:
        """The centre of each cell."""
        return np.stack(np.meshgrid(_centres(self.x), _centres(self.y), indexing="ij"), axis=-1).reshape(-1, 2)

    def shares(self, label_of: Callable[[Points], IntArray], count: int) -> FloatArray:
        """The share (cells, count) of each cell that has each label, so that a slanting border leaves no stairs."""
        shares = np.zeros((self.size, count))
        for across, up in _SAMPLES:
            x, y = (knots[:-1] + along * np.diff(knots) for knots, along in ((self.x, across), (self.y, up)))
            shares[np.arange(self.size), label_of(np.column_stack([np.repeat(x, len(y)), np.tile(y, len(x))]))] += 1
        return shares / len(_SAMPLES)

    def basis(self, points: Points) -> sparse.csr_matrix:
        """The matrix (points, cells) that turns coefficients into values."""
        columns, across = _axis_basis(self.x, points[:, 0])
        rows, up = _axis_basis(self.y, points[:, 1])
        cells, weights = np.empty((len(points), 3, 3), dtype=np.int32), np.empty((len(points), 3, 3))
        np.add(columns[:, None] * (len(self.y) - 1), rows, out=cells.transpose(1, 2, 0))
        np.multiply(across[:, None], up, out=weights.transpose(1, 2, 0))
        starts = np.arange(0, cells.size + 1, 9)
        return sparse.csr_matrix((weights.ravel(), cells.ravel(), starts), (len(points), self.size))

    def _along_axes(self, matrices: list[FloatArray], values: FloatArray) -> FloatArray:
        across, up = matrices
        columns = product(across, values.reshape(len(across), -1)).reshape(len(across), len(up), -1)
        return np.array([product(up, column) for column in columns]).reshape(values.shape)

    def interpolating(self, values: FloatArray) -> FloatArray:
        """Coefficients of the splines that take these values (cells, channels) at the centres."""
        inverses = []
        for knots in (self.x, self.y):
            cells, weights = _axis_basis(knots, _centres(knots))
            matrix = np.zeros((len(knots) - 1,) * 2)
            np.add.at(matrix, (np.arange(len(matrix)), cells), weights)
            inverses.append(np.linalg.inv(matrix))
        return self._along_axes(inverses, values)

    def blurred(self, values: FloatArray, width: float, least_cells: float = 0.7) -> FloatArray:
        """Values (cells, channels) under a Gaussian of this sd, or of ``least_cells`` cells where that is more."""
        kernels = []
        for knots in (self.x, self.y):
            sd = np.maximum(width, least_cells * np.diff(knots))[:, None]
            kernel = np.diff(ndtr((knots - _centres(knots)[:, None]) / sd), axis=1)
            kernels.append(kernel / kernel.sum(axis=1, keepdims=True))
        return self._along_axes(kernels, values)
