"""Which sites lie around which, as the searches for directions and for regions need it.

It depends on the places alone. So a spare thread finds it while the likelihood is being maximised.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import IntArray, Points
from ..geometry.neighbours import untied
from ..monitor import Monitor
from .likelihood import Sites, Spacing, Terms, vecchia_terms
from .likelihood.axis import AxisSpacing
from .likelihood.layers import LayeredSpacing

#: Fewer places show no directions of their own.
LEAST_PLACES = 100
#: The most places in a mesh, and about the most fields that get one.
MOST_PLACES, _MOST_FIELDS = 20_000, 8
_NEIGHBOURS, _MOST_INNOVATIONS = 15, 12_000


class Mesh(NamedTuple):
    """The ``rows`` of some sites, their ``points``, and the ``triangles`` (triangles, 3) among those."""

    rows: IntArray
    points: Points
    triangles: IntArray


class Surroundings:
    """Each part is found when it is first asked for."""

    def __init__(self, sites: Sites, spacing: Spacing | LayeredSpacing | AxisSpacing, monitor: Monitor) -> None:
        self._sites = sites
        self._spacing = spacing
        self._monitor = monitor.still()

    @cached_property
    def meshes(self) -> list[Mesh]:
        """One for each field with enough places, thinned to the scale of the map. There is none with a third axis."""
        spacing = self._spacing
        if isinstance(spacing, AxisSpacing):
            return []
        fields = [rows for rows in spacing.thinned(MOST_PLACES) if len(rows) >= LEAST_PLACES]
        meshes = []
        for rows in fields[:: len(fields) // _MOST_FIELDS + 1]:
            points = untied(self._sites.points[rows])
            triangles = Delaunay(points).simplices
            meshes.append(Mesh(rows, points, triangles[spacing.is_among(points[triangles].mean(axis=1))]))
        return meshes

    @cached_property
    def sequence(self) -> tuple[IntArray, Terms]:
        """The rows of the sites that count at the scale of the map, and some of those given their nearest earlier."""
        rows = np.sort(self._spacing.weighed)
        return rows, vecchia_terms(self._sites.apart[rows], _NEIGHBOURS, _MOST_INNOVATIONS, self._monitor)
