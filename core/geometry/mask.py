"""An area outside which nothing is predicted."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from shapely.ops import unary_union

from ..arrays import BoolArray, FloatArray, Points
from ..errors import InputError
from .edges import containing_region
from .polygons import Geometry, edges_of, from_rings, polygon_parts, repaired, rings
from .projection import Crs, Projection
from .trees import scattered

#: A thin, slanting polygon gets fewer places than its share, if its box would need this many times all of them.
_MOST_TRIED = 200


def extent_of_polygons(polygons: Iterable[Geometry | None], projection: Projection) -> FloatArray | None:
    """West, south, east and north of polygons in the coordinates of the data, if there are any."""
    outlines = [ring for each in polygons if each is not None for part in polygon_parts(each) for ring in rings(part)]
    return projection.extent(np.vstack(outlines)) if outlines else None


class Mask:
    """The union of polygons, which may overlap or be invalid."""

    def __init__(self, polygons: Iterable[Geometry | None], crs: Crs) -> None:
        parts = [part for polygon in polygons if polygon is not None for part in polygon_parts(repaired(polygon))]
        if not parts:
            raise InputError("The mask has no polygon with an area; choose another layer, or none.")
        self.geometry = unary_union(parts)
        self._edges = edges_of([ring for part in polygon_parts(self.geometry) for ring in rings(part)])
        self._turns = [0.0] if crs.kind == "planar" else [0.0, -crs.turn, crs.turn]

    def contains(self, points: Points) -> BoolArray:
        """Whether each point is inside, whichever way round the globe its longitude is counted."""
        return np.any(
            [containing_region(self._edges, points + np.array([turn, 0])) == 0 for turn in self._turns], axis=0
        )

    def within(self, outline: Points) -> Geometry:
        """The part that lies inside a ring."""
        inside = unary_union([repaired(from_rings([outline + np.array([turn, 0])])) for turn in self._turns])
        return self.geometry.intersection(inside)

    def share_beyond(self, outline: Points) -> float:
        """The share of the area that lies outside a ring."""
        return float(1 - self.within(outline).area / self.geometry.area)

    def spread(self, count: int) -> Points:
        """About this many places, evenly spread inside."""
        found = []
        for part in polygon_parts(self.geometry):
            low, high = np.reshape(part.bounds, (2, 2))
            tried = min(round(count * float(np.prod(high - low)) / self.geometry.area), _MOST_TRIED * count)
            places = low + scattered(tried) * (high - low)
            found.append(places[containing_region(edges_of(rings(part)), places) == 0] if tried else places)
        return np.vstack(found)
