"""From a sequence of cuts to polygons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from shapely.geometry import LineString, MultiLineString, Polygon
from shapely.ops import polygonize, unary_union

from ..arrays import FloatArray, IntArray, Points
from ..geometry.polygons import densified, ring_points
from ..partition import Partition
from .shapes import Family


@dataclass(frozen=True)
class Cut:
    """Takes what its shape holds out of a part, to make the next new part."""

    part: int
    family: Family
    shape: FloatArray


def parts_of(cuts: list[Cut], points: Points) -> IntArray:
    """Each point's part, starting from one part numbered 0."""
    labels = np.zeros(len(points), dtype=np.int64)
    for index, cut in enumerate(cuts):
        labels[(labels == cut.part) & cut.family.contains(cut.shape[None], points)[0]] = index + 1
    return labels


@dataclass(frozen=True)
class Division:
    """Cuts of the plane, and the region that each part belongs to."""

    cuts: list[Cut]
    regions: IntArray

    def tiling(self, outline: Points) -> Partition:
        """The regions within a ring. It is cut along every border at once, so that neighbours share their vertices."""
        domain = Polygon(outline)
        reach = domain.buffer(0.01, 1)
        # Borders get vertices as close as the outline's, where that has them for the sake of a projection.
        step = float(np.hypot(*np.diff(outline, axis=0).T).max()) if len(outline) > 5 else np.inf
        lines = [LineString(outline)]
        for cut in self.cuts:
            border = MultiLineString([*map(LineString, cut.family.outline(cut.shape))]).intersection(reach)
            pieces = [piece for piece in getattr(border, "geoms", [border]) if piece.length > 0]
            lines += [LineString(densified(ring_points(piece), step)) for piece in pieces]
        faces = [face for face in polygonize(unary_union(lines)) if domain.contains(face.representative_point())]
        labels = self.regions[parts_of(self.cuts, np.array([face.representative_point().coords[0] for face in faces]))]
        joined = [unary_union([faces[row] for row in np.flatnonzero(labels == region)]) for region in np.unique(labels)]
        return Partition.from_clean(joined, [str(number + 1) for number in range(len(joined))])
