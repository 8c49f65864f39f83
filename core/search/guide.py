"""Borders along the contours of a smoothed raster."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter, map_coordinates

from ..arrays import BoolArray, FloatArray, Points, Sampler
from ..data.suspects import is_no_data
from ..errors import InputError
from ..monitor import Monitor
from .shapes import quantile_levels

_CELLS = 240
#: Smoothing lengths that are tried, as shares of the extent. Regions must be wide enough to hold their own points.
_WIDTHS = (0.02, 0.05)


@dataclass(frozen=True, eq=False)
class Contours:
    """Areas where a ``surface`` lies below a level. Its sample [i, j] is at ``corner + step * (i, j)``."""

    surface: FloatArray
    corner: FloatArray
    step: float
    name: str = "a contour of the guide"
    penalty: float = 0.0

    def _at(self, points: Points) -> FloatArray:
        return map_coordinates(self.surface, ((points - self.corner) / self.step).T, order=1, mode="nearest")

    def candidates(self, points: Points) -> tuple[FloatArray, FloatArray]:
        levels = np.quantile(self._at(points), quantile_levels(39))
        return levels[:, None], np.array([np.median(np.diff(levels))])

    def contains(self, shapes: FloatArray, points: Points) -> BoolArray:
        return self._at(points) < shapes

    def outline(self, shape: FloatArray) -> list[Points]:
        """Marching squares. A crossing is computed once for both of its cells, so the pieces meet exactly."""
        height = self.surface - shape[0]
        below = height < 0
        cell = np.argwhere(np.abs(below[:-1, :-1] + 0 + below[1:, :-1] + below[:-1, 1:] + below[1:, 1:] - 2) < 2)
        sides = (((0, 0), (1, 0)), ((1, 0), (1, 1)), ((0, 1), (1, 1)), ((0, 0), (0, 1)))
        pieces = []
        for corner in cell:
            crossings = []
            for start, end in corner + np.array(sides):
                a = height[tuple(start)]
                b = height[tuple(end)]
                if (a < 0) != (b < 0):
                    crossings.append(self.corner + self.step * (start + a / (a - b) * (end - start)))
            pieces += [np.array(crossings[first : first + 2]) for first in range(0, len(crossings), 2)]
        return pieces


def guide_families(guide: Sampler, outline: Points, monitor: Monitor) -> tuple[Contours, ...]:
    """The guide, sampled over an area and smoothed at each width. ``guide`` takes the outline's coordinates."""
    step = float(np.ptp(outline, axis=0).max()) / _CELLS
    corner = outline.min(axis=0) - 2 * step
    shape = (np.ptp(outline, axis=0) / step + 5.5).astype(int)
    values = np.asarray(guide(corner + step * np.indices(shape).reshape(2, -1).T), dtype=float).reshape(shape)
    missing = ~np.isfinite(values) | is_no_data("The guide raster", values, monitor)
    if missing.all() or np.ptp(values[~missing]) == 0:
        raise InputError("The guide raster is empty or constant over the points; check its extent and CRS.")
    values = values[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]
    return tuple(Contours(gaussian_filter(values, width / step, mode="nearest"), corner, step) for width in _WIDTHS)
