"""A direction, a ratio and a size at each place, from gradients: those of the data, of a surface, or across lines.

The outer product g·gᵀ of the gradient is averaged under a normal kernel. Values persist at right angles to that
tensor's main axis. A field whose ranges have the ratio r has a tensor whose eigenvalues have the ratio r².
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..covariance.distances import SquaredDistances
from ..geometry.polygons import densified
from ..geometry.trees import build_tree
from .lattice import Lattice

#: The lesser eigenvalue gains this share of the greater, so that no ratio is infinite.
_LEAST_SHARE = 0.01
#: Where the gradients have less than this share of their usual weight, the tensor fades to a round one.
_FAINT = 0.02
#: A gradient across a triangle is damped where that is thinner than this share of its shortest side.
_SLIVER = 0.25
#: A triangle of over this many times the usual length spans a gap. Its one long step is all that is known of the way
#: across, and evening would magnify that step's chance. So it is evened less.
_ACROSS_A_GAP = 1.5
_MOST_CELLS, _CELLS_IN_A_WIDTH, _MARGIN = 200, 2, 3


def lattice_over(points: Points, width: float) -> Lattice:
    """Even cells that resolve a blur of this width, to a few widths beyond the points."""
    margin = max(_MARGIN * width, 0.1)
    low = points.min(axis=0) - margin
    sides = np.ptp(points, axis=0) + 2 * margin
    cell = max(width / _CELLS_IN_A_WIDTH, math.sqrt(sides.prod()) / _MOST_CELLS)
    return Lattice(*(start + cell * np.arange(math.ceil(side / cell) + 1) for start, side in zip(low, sides)))


def _outer(gradients: Points) -> FloatArray:
    x, y = gradients.T
    return np.column_stack([x * x, x * y, y * y])


def shape_of(sums: FloatArray, faint: float | FloatArray) -> FloatArray:
    """From sums (..., 4) of weighted tensors, whose usual trace is one, and of their weights: (..., 3) the logarithm
    of the gradients' size, and the two numbers of their stretch."""
    xx, xy, yy, weight = np.moveaxis(sums, -1, 0)
    trace = xx + yy + faint
    spread = np.hypot(xx - yy, 2 * xy) + 1e-300
    log_ratio = 0.5 * np.log((trace + spread) * (1 + _LEAST_SHARE) / (trace - spread + _LEAST_SHARE * (trace + spread)))
    size = 0.5 * np.log(trace / (weight + faint) + _LEAST_SHARE)
    return np.stack([size, log_ratio * (xx - yy) / spread, log_ratio * 2 * xy / spread], axis=-1)


def _principal(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of symmetric matrices (2, 2, m): the eigenvalues (m, 2), the lesser first, and their vectors as columns."""
    (xx, xy), (_, yy) = matrices
    spread = np.hypot(xx - yy, 2 * xy)
    angle = np.arctan2(2 * xy, xx - yy) / 2
    cos, sin = np.cos(angle), np.sin(angle)
    return np.column_stack([xx + yy - spread, xx + yy + spread]) / 2, np.array([[-sin, cos], [cos, sin]])


def _evened_gradients(
    sides: FloatArray, rises: FloatArray, areas: FloatArray, variogram: Callable[[FloatArray], FloatArray]
) -> Points:
    """Each triangle's gradient, from its sides (triangles, 3, 2) and the rises along them.

    A rough field is steeper over a short step, so a thin triangle would suggest a direction of its own. Each gradient
    is therefore divided by the root of the covariance that the isotropic ``variogram`` gives it.
    """
    lengths = np.linalg.norm(sides, axis=2)
    damping = (_SLIVER * lengths.min(axis=1)) ** 2
    x, y = sides.T
    xx, xy, yy = (x * x).sum(axis=0) + damping, (x * y).sum(axis=0), (y * y).sum(axis=0) + damping
    from_rises = np.array([yy * x - xy * y, xx * y - xy * x]) / (xx * yy - xy * xy)
    halves = np.ascontiguousarray(variogram(lengths).T)
    of_rises = halves.sum(axis=0) - 2 * (halves[:, None] + halves)
    of_rises[range(3), range(3)] = 2 * halves
    variances, axes = _principal(np.einsum("ikt,jkt->ijt", np.einsum("ilt,lkt->ikt", from_rises, of_rises), from_rises))
    logs = np.log(np.maximum(variances, 1e-6 * variances[:, 1:]) + 1e-100)
    logs -= np.average(logs.mean(axis=1), weights=areas)

    longest = np.sort(lengths.max(axis=1))
    usual = np.interp(areas.sum() / 2, np.cumsum(areas[np.argsort(lengths.max(axis=1))]), longest)
    evening = np.minimum(_ACROSS_A_GAP * usual / lengths.max(axis=1), 1) ** 2
    along_axes = np.einsum("ijt,it->jt", axes, np.einsum("ikt,tk->it", from_rises, rises))
    return np.einsum("ijt,jt->ti", axes, along_axes * np.exp(-evening * logs.T / 2))


@dataclass(frozen=True)
class Gradients:
    """The gradients of a first map by triangulation. ``sums`` (triangles, 4) hold each triangle's tensor times its
    area, and then that area."""

    corners: FloatArray
    sums: FloatArray
    width: float

    @classmethod
    def of(
        cls,
        fields: Sequence[tuple[Points, IntArray, FloatArray]],
        variogram: Callable[[FloatArray], FloatArray],
        width: float,
    ) -> Gradients | None:
        """From the points, triangles and values of fields that share their directions, if any has a slope."""
        corners = []
        sums = []
        for points, triangles, values in fields:
            sides = points[triangles] - points[np.roll(triangles, 1, axis=1)]
            rises = values[triangles] - values[np.roll(triangles, 1, axis=1)]
            areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0]) / 2 / len(fields)
            if not (areas[:, None] * rises).any():
                continue
            tensors = _outer(_evened_gradients(sides, rises, areas, variogram))
            tensors /= np.average(tensors[:, 0] + tensors[:, 2], weights=areas)
            corners.append(points[triangles])
            sums.append(np.column_stack([tensors, np.ones(len(areas))]) * areas[:, None])
        return cls(np.concatenate(corners), np.vstack(sums), width) if sums else None

    @cached_property
    def _centres(self) -> Points:
        return self.corners.mean(axis=1)

    def on(self, lattice: Lattice) -> FloatArray:
        """The shape (cells, 3) on an even lattice."""
        cell = float(lattice.x[1] - lattice.x[0])
        binned = lattice.basis(self._centres).T @ self.sums
        return shape_of(lattice.blurred(binned, self.width, 0.3), _FAINT * cell**2)

    def nearest(self, places: Points, count: int) -> IntArray:
        """The triangles (places, count) around each place."""
        return build_tree(self._centres).query(places, [*range(1, min(count, len(self.sums)) + 1)])[1]

    def at(self, places: FloatArray, triangles: IntArray, are_used: BoolArray) -> FloatArray:
        """The shape (groups, m, 3) at groups of places, each from only those of its own triangles that are used."""
        centres = self._centres[triangles] - places[:, :1]
        places = (places - places[:, :1]) / self.width
        centres /= self.width
        exponent = SquaredDistances(centres)(places)
        exponent *= -0.5
        sums = np.exp(exponent, out=exponent) @ (self.sums[triangles] * are_used[..., None])
        return shape_of(sums, _FAINT * 2 * math.pi * self.width**2)


def along_lines(lines: Sequence[Points], lattice: Lattice, width: float) -> FloatArray:
    """The shape (cells, 3) where values persist along the nearest of some lines. They may branch and close."""
    cell = float(lattice.x[1] - lattice.x[0])
    step = max(cell / 2, sum(float(np.hypot(*np.diff(line, axis=0).T).sum()) for line in lines) / 200_000)
    pieces = [densified(line, step) for line in lines]
    steps = np.vstack([np.diff(line, axis=0) for line in pieces])
    middles = np.vstack([line[1:] for line in pieces]) - steps / 2
    lengths = np.hypot(*steps.T)
    # The pieces within one cell vote by their length, so that a ragged shore has the direction of its general course.
    cells = np.floor(middles / cell)
    _, first, group = np.unique(cells @ [1, 1j], return_index=True, return_inverse=True)
    tensors = _outer(steps[:, ::-1] * (1, -1)) / np.maximum(lengths, 1e-300)[:, None]
    sums = np.column_stack([np.bincount(group, column) for column in (*tensors.T, lengths)])
    nearest = sums[build_tree(middles[first]).query(lattice.centres)[1]]
    return shape_of(lattice.blurred(nearest / np.maximum(nearest[:, 3:], 1e-300), width, 0.3), 1e-9)


def along_contours(surface: FloatArray, lattice: Lattice, width: float) -> FloatArray | None:
    """The shape (cells, 3) where values persist along the contours of a ``surface`` at the centres, if it has any."""
    slopes = np.array(np.gradient(surface.reshape(len(lattice.x) - 1, -1))).reshape(2, -1).T
    is_known = np.isfinite(slopes).all(axis=1)
    if not slopes[is_known].any():
        return None
    sums = np.zeros((len(slopes), 4))
    sums[is_known, :3] = _outer(slopes[is_known]) / (slopes[is_known] ** 2).sum(axis=1).mean()
    sums[is_known, 3] = 1
    return shape_of(lattice.blurred(sums, width, 0.3), _FAINT)
