"""How far places are from the nearest measurement."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..errors import InputError
from ..runtime.threads import threads_for
from ..runtime.versions import query_tree
from .projection import Crs
from .trees import build_tree


def check_distance(distance: float) -> None:
    """Refuse what cannot be a greatest distance."""
    if not 0 < distance < math.inf:
        raise InputError(f"The maximum distance must be a positive number, not {distance:g}; or leave it empty.")


class Reach:
    """The area within a straight ``distance`` of any of some points.

    The distance is in the units of a projected CRS, and in metres over the ground for longitude and latitude or Web
    Mercator, as a range is. Points may have ``depths``, of which one unit is so many of the distance's.
    """

    def __init__(
        self, points: Points, distance: float, crs: Crs, depths: FloatArray | None = None, unit: float = 1.0
    ) -> None:
        self._crs = crs
        self._distance = distance
        self._unit = unit
        self.has_depths = depths is not None
        #: The distance in words.
        self.description = f"{distance:g}" if crs.kind == "planar" else f"{distance:g} m"
        if crs.kind != "planar":
            mean_radius = crs.semi_major * (1 - crs.flattening / 3)
            self._distance = 2 * math.sin(min(distance / mean_radius, math.pi) / 2)
            self._unit /= mean_radius
        positions = self._positions(points, depths)
        positions = positions[np.isfinite(positions).all(axis=1)]
        self._tree = build_tree(positions) if len(positions) else None

    def _positions(self, places: Points, depths: Any) -> Points:
        positions = self._crs.in_space(places)
        if not self.has_depths:
            return positions
        return np.column_stack([positions, np.broadcast_to(np.multiply(depths, self._unit), len(places))])

    def holds(self, places: Points, depths: Any = None) -> BoolArray:
        """Whether each place is within it. The ``depths`` are one or one for each, and count if the points have any."""
        if self._tree is None or not len(places):
            return np.zeros(len(places), dtype=bool)
        return query_tree(self._tree, self._positions(places, depths), 1, threads_for(len(places)))[0] <= self._distance
