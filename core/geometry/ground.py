"""The ground that a model's map covers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Points
from .mask import Mask
from .polygons import Geometry, from_rings, joined, polygon_parts, repaired
from .projection import Crs
from .reach import Reach

#: An outline is kept to this share of its extent. Each of many fields stores it.
_DETAIL = 1e-5


@dataclass(frozen=True)
class Ground:
    """Any ``outline``, in the coordinates of the data, and any greatest distance from the nearest measurement."""

    outline: Geometry | None = None
    max_distance: float | None = None

    @classmethod
    def of(cls, outline: Geometry | None, max_distance: float | None = None) -> Ground:
        """From an outline in any detail."""
        if outline is None or outline.is_empty:
            return cls(None, max_distance)
        extent = np.ptp(np.reshape(outline.bounds, (2, 2)), axis=0).max()
        parts = polygon_parts(repaired(outline.simplify(_DETAIL * extent)))
        return cls(joined(parts) if parts else None, max_distance)

    @classmethod
    def of_map(cls, edge: Points, mask: Mask | None, max_distance: float | None, crs: Crs) -> Ground:
        """The ground of a raster whose ``edge`` is this ring.

        An edge that the CRS cannot place, or that jumps at the date line or round a pole, does not bound the ground.
        """
        is_round = crs.kind == "geographic"
        if not np.isfinite(edge).all() or (is_round and np.abs(edge - np.roll(edge, 1, 0)).max() > crs.turn / 2):
            return cls.of(mask and mask.geometry, max_distance)
        if is_round:
            # A grid grows to fit its cell size, and may so reach past a pole or overlap itself.
            edge = edge.clip((-np.inf, -crs.turn / 4), (edge[:, 0].min() + crs.turn, crs.turn / 4))
        return cls.of(mask.within(edge) if mask else from_rings([edge]), max_distance)

    def reach(self, points: Points, crs: Crs) -> Reach | None:
        """What lies within the maximum distance of these points, if there is one."""
        return None if self.max_distance is None else Reach(points, self.max_distance, crs)
