"""Which sites lie around which, as the searches for outliers, directions and regions need it.

It depends on the places alone. So a spare thread finds it while the likelihood is being maximised.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import IntArray, Points
from ..geometry.trees import shared_tree, untied
from ..monitor import Monitor
from ..runtime.threads import computed_once, slices, thread_map
from ..sites import Sites
from .axis import AxisSpacing
from .layers import LayeredSpacing
from .search import Neighbourhoods, given_earlier
from .spacing import Spacing

#: Fewer places show no directions of their own.
LEAST_PLACES = 100
#: The most places in a mesh, and about the most fields that get one.
MOST_PLACES, _MOST_FIELDS = 20_000, 8
_NEIGHBOURS, _MOST_INNOVATIONS = 15, 12_000
#: A measurement is compared with this many of its nearest.
NEAREST = 6
_AT_ONCE = 25_000


class Mesh(NamedTuple):
    """The ``rows`` of some sites, their ``points``, and the ``triangles`` (triangles, 3) among those."""

    rows: IntArray
    points: Points
    triangles: IntArray


class Nearest:
    """``rows`` (measurements, 1 + NEAREST) holds the nearest to each measurement at some sites, itself included."""

    def __init__(self, sites: Sites, monitor: Monitor) -> None:
        # In the order of their sites, measurements without replicates share the sites' tree.
        of_rows = np.asarray(sites.of_rows)
        self._in_order = np.argsort(of_rows, kind="stable")
        monitor.check()
        self._tree = shared_tree(sites.apart[of_rows[self._in_order]])
        self._places = np.empty_like(self._tree.data)
        self._places[self._in_order] = self._tree.data
        monitor.check()
        self.rows = np.empty((len(of_rows), 1 + NEAREST), dtype=np.int32)

        def find(part: slice) -> None:
            # In the tree's own order, each query finds in the cache what the last one read.
            own = self._in_order[self._tree.indices[part]]
            self.rows[own] = self.around(own, 1 + NEAREST)

        list(thread_map(find, slices(len(of_rows), _AT_ONCE), monitor))

    def around(self, rows: IntArray, count: int) -> IntArray:
        """The rows of so many nearest to each of these measurements, which is itself the first."""
        return self._in_order[self._tree.query(self._places[rows], count)[1]]


class Surroundings:
    """Each part is found when it is first asked for."""

    def __init__(self, sites: Sites, spacing: Spacing | LayeredSpacing | AxisSpacing, monitor: Monitor) -> None:
        self._sites = sites
        self._spacing = spacing
        self._monitor = monitor.still()

    @computed_once
    def _nearest(self) -> Nearest:
        return Nearest(self._sites, self._monitor)

    def nearest(self, sites: Sites) -> Nearest:
        """Among the measurements at these sites. Fields that share their sites may still have other replicates."""
        own = self._sites
        is_alike = np.array_equal(sites.apart, own.apart) and np.array_equal(
            cast(IntArray, sites.of_rows), cast(IntArray, own.of_rows)
        )
        return self._nearest if is_alike else Nearest(sites, self._monitor)

    @computed_once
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

    @computed_once
    def sequence(self) -> tuple[IntArray, Neighbourhoods]:
        """The rows of the sites that count at the scale of the map, and some of those given their nearest earlier."""
        rows = np.sort(self._spacing.weighed)
        return rows, given_earlier(self._sites.apart[rows], _NEIGHBOURS, _MOST_INNOVATIONS, self._monitor)
