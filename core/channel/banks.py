"""The middle lines of long and narrow polygons: their medial axes (Blum, 1967), without the spurs."""

from __future__ import annotations

import numpy as np
from scipy.spatial import Voronoi

from ..arrays import FloatArray
from ..geometry.edges import containing_region
from ..geometry.polygons import Geometry, edges_of, from_rings, polygon_parts, rings
from ..geometry.trees import build_tree
from .lines import graph_of, paths_through, resampled, travelled
from .sections import LEAST_LENGTH

#: The banks get so many points for each width of their length, up to the second number.
_POINTS_IN_A_WIDTH, _MOST_POINTS = 6, 20_000
#: An axis that widens faster than this only leads out of a corner.
_STEEPEST = 0.5


def _from_a_corner(axis: FloatArray) -> int:
    """How many of its first points lead out of a corner."""
    widening = axis[:, 2] - _STEEPEST * travelled(axis)
    return int(np.argmax(widening >= np.maximum.accumulate(widening[::-1])[::-1]))


def _medial_axes(polygon: Geometry) -> list[FloatArray]:
    width = 2 * polygon.area / polygon.length
    outer, *holes = rings(polygon)
    # A pier or a small island does not part the channel in two.
    outlines = [outer, *(hole for hole in holes if from_rings([hole]).area > width**2)]
    step = max(width / _POINTS_IN_A_WIDTH, polygon.length / _MOST_POINTS)
    banks = np.vstack([resampled(ring, step)[1:] for ring in outlines])
    diagram = Voronoi(banks - outer[0])
    centres = diagram.vertices + outer[0]
    is_inside = np.append(containing_region(edges_of(outlines), centres) == 0, False)
    edges = np.array(diagram.ridge_vertices)
    first, second = edges[is_inside[edges].all(axis=1)].T
    graph = graph_of(first, second, np.hypot(*(centres[first] - centres[second]).T), len(centres))
    circles = np.column_stack([centres, build_tree(banks).query(centres)[0]])
    is_taken = np.zeros(len(centres), dtype=bool)
    axes = []
    for path in paths_through(graph):
        is_branch = is_taken[path[-1]]
        is_taken[path] = True
        axis = circles[path][_from_a_corner(circles[path]) :]
        if not is_branch:
            axis = axis[: len(axis) - _from_a_corner(axis[::-1])]
        if travelled(axis)[-1] > LEAST_LENGTH * 2 * max(np.median(axis[:, 2]), axis[-1, 2]):
            axes.append(axis)
    return axes


def lines_between(banks: Geometry) -> list[FloatArray]:
    """The middle lines, as rows of x, y and the half width. A polygon that is not long and narrow has none."""
    # A band with round ends has this ratio of its squared perimeter to its area.
    least = (2 * LEAST_LENGTH + np.pi) ** 2 / (LEAST_LENGTH + np.pi / 4)
    return [axis for part in polygon_parts(banks) if part.length**2 > least * part.area for axis in _medial_axes(part)]
