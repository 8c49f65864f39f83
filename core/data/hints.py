"""What a caller knows of the directions in which values persist."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely.geometry import MultiLineString, MultiPoint

from ..arrays import FloatArray, Points, Sampler
from ..errors import InputError
from ..geometry.polygons import densified, ring_points
from ..geometry.projection import Projection
from ..monitor import Monitor
from .barriers import lines_and_polygons
from .numbers import as_numbers

FLAT_SURFACE = "The direction surface is flat, or has no value, around the points; check its CRS."
_CHECKED_POINTS = 2000


@dataclass(frozen=True)
class Hints:
    """``lines`` in the coordinates of the data, and a ``surface`` along whose contours values persist."""

    lines: tuple[Points, ...] = ()
    surface: Sampler | None = None

    @classmethod
    def of(cls, lines: Any, surface: Any, monitor: Monitor) -> Hints:
        """From shapely lines or polygons, and a function of the locations."""
        found, polygons = lines_and_polygons(lines, "direction lines", monitor)
        found += [ring_points(ring) for each in polygons for ring in (each.exterior, *each.interiors)]
        if surface is not None and not callable(surface):
            raise InputError(
                "The direction surface is needed between the points too; give a function of the locations."
            )
        return cls(tuple(found), surface)

    def __bool__(self) -> bool:
        return bool(self.lines) or self.surface is not None

    def check(self, xy: Points, projection: Projection) -> None:
        """Refuse hints that can say nothing of these points."""
        xy = xy[:: len(xy) // _CHECKED_POINTS + 1]
        if self.lines:
            projection.crs.check(np.vstack(self.lines))
            plane = projection.forward(xy)
            lines = [projection.forward(densified(line, projection.edge_step)) for line in self.lines]
            if MultiLineString(lines).distance(MultiPoint(plane).envelope) > np.ptp(plane, axis=0).max():
                raise InputError("The direction lines lie far from all the points; check the CRS of both.")
        if self.surface is not None and not np.isfinite(self.heights(xy)).any():
            raise InputError(FLAT_SURFACE)

    def heights(self, xy: Points) -> FloatArray:
        """The surface (m,), with NaN where it has no value."""
        heights = as_numbers(
            self.surface(xy) if self.surface else np.full(len(xy), np.nan), "direction surface's values"
        )
        if heights.shape not in ((len(xy),), (len(xy), 1)):
            raise InputError(f"The direction surface must give one value at each location, not shape {heights.shape}.")
        return heights.ravel()
