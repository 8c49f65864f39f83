"""The hold-out of amounts, for hidden fields: each site is hidden from as far off as a cell of the map has its data.

Leaving out one point at a time would not do. In a clustered survey its twin beside it gives it away.

The hold-out hides a little more than a cell lacks. So, as for amounts, its errors are scaled by how much less the model
itself expects at places all over the map than at the held-out sites.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..data.axis import Noted, on_an_axis
from ..data.moments import moments
from ..fields import Fields
from ..fitted import Fitted
from ..geometry.mask import Mask
from ..geometry.places import AT_A_SITE
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..neighbours.axis import AxisSpacing
from ..neighbours.hold_out import HoldOut
from ..neighbours.spacing import Spacing
from ..prediction.left_out import from_neighbours
from ..prediction.simple import FOR_VECTORS, simple_places, simple_predictions
from ..sites import Sites

_PROBES, _NEIGHBOURS = 1000, 40
#: The factor on depths under which the nearest site is one of the same hole.
_ALONG_A_HOLE = 1e-6
_ON_A_MAP = "Points were hidden as far from their neighbours as the map's cells are, and count by their area."
_WITH_AN_AXIS = "Whole stations or holes were hidden."


def _positions(fitted: Fitted, xy: Points, levels: FloatArray | None) -> Points:
    """The user's places and levels in the frame of a fit."""
    points = fitted.space.inward(xy)
    along = fitted.space.along(levels)
    return points if along is None else np.column_stack([points, along])


def _places_of_sites(fitted: Fitted) -> tuple[Points, FloatArray | None]:
    sites = fitted.sites
    axis = fitted.space.axis
    return fitted.space.outward(sites.points), axis.outward(sites.along) if axis and sites.along is not None else None


@dataclass(frozen=True)
class Rows:
    """Data as the caller gave them: places, any times or depths, and the value at each as a vector."""

    xy: Points
    axis: Any
    vectors: FloatArray

    def shifted(self, rows: IntArray, offsets: FloatArray) -> Rows:
        """Some of the rows, moved along their depths."""
        return Rows(self.xy[rows], Noted(self.axis.values[rows] + offsets, self.axis.notes), self.vectors[rows])

    def complete(self) -> Rows:
        """The rows that lack nothing, with their axis as numbers."""
        levels = np.zeros(len(self.xy)) if self.axis is None else on_an_axis(self.axis, "depths")[0].ravel()
        rows = np.isfinite(self.vectors.sum(axis=1) + self.xy.sum(axis=1) + levels)
        return Rows(self.xy[rows], None if self.axis is None else levels[rows], self.vectors[rows])


class HiddenPoints:
    """The ``truth`` at the held-out places, their ``weights``, and the ``simple`` methods' predictions of them."""

    def __init__(self, first: Fitted, known: Rows, mask: Any, monitor: Monitor, scored: Rows | None = None) -> None:
        """The sites are those of the ``first`` field. With depths, other rows can be ``scored`` in their place."""
        self._monitor = monitor
        self._xy, self._levels = _places_of_sites(first)
        self._probes = np.empty((0, 2))
        self._around_probes = np.empty((0, 1), dtype=np.int64)
        self.how = _ON_A_MAP if known.axis is None else _WITH_AN_AXIS
        known = known.complete()
        sites = _positions(first, self._xy, self._levels)
        of_sites = known.vectors[build_tree(_positions(first, known.xy, known.axis)).query(sites)[1]]
        if scored is None:
            hold_out = self._hold_out(first, mask)
            members = hold_out.neighbourhoods.members
            own = members[:, -1]
            self.weights = hold_out.areas
            self._targets = Rows(self._xy[own], None if self._levels is None else self._levels[own], of_sites[own])
        else:
            self._targets, members = self._beside_sites(first, scored.complete(), sites)
            self.weights = np.ones(len(members))
        self._neighbours = members[:, :-1]
        self.truth = self._targets.vectors
        places, targets = (
            simple_places(first.space, xy, first.space.along(levels))
            for xy, levels in ((self._xy, self._levels), (self._targets.xy, self._targets.axis))
        )
        self.simple = simple_predictions(FOR_VECTORS, places, of_sites, targets, self._neighbours)

    def _hold_out(self, first: Fitted, mask: Any) -> HoldOut:
        sites = first.sites
        if sites.along is not None:
            return AxisSpacing(sites, sites.along, self._monitor).hold_out
        polygons = [mask] if hasattr(mask, "geom_type") else mask
        space = replace(first.space, mask=None if mask is None else Mask(polygons, first.space.projection.crs).contains)
        # Each site has its own number for a value, so that no patch of one class is taken for a contour.
        numbers = np.arange(float(len(sites)))
        spacing = Spacing(sites.points, numbers, self._monitor, space.places(sites.points), space.outline)
        probes = spacing.map_probes[:_PROBES]
        self._probes = space.outward(probes)
        self._around_probes = spacing.neighbours_of(probes, all_round=True)
        return spacing.hold_out

    def _beside_sites(self, first: Fitted, scored: Rows, sites: Points) -> tuple[Rows, IntArray]:
        """Some of the rows that lie in a hole of the fit. Each has its nearest site's neighbours in other holes."""
        positions = _positions(first, scored.xy, scored.axis)
        is_in_a_hole = build_tree(sites[:, :2]).query(positions[:, :2])[0] < AT_A_SITE
        rows = np.random.RandomState(0).permutation(np.flatnonzero(is_in_a_hole))[:_PROBES]
        upright = (1, 1, _ALONG_A_HOLE)
        nearest = build_tree(sites * upright).query(positions[rows] * upright)[1]
        spacing = AxisSpacing(first.sites, sites[:, 2], self._monitor)
        members = spacing.given_others(nearest, _NEIGHBOURS, np.ones(len(rows), dtype=bool)).members
        return Rows(scored.xy[rows], scored.axis[rows], scored.vectors[rows]), members

    def _sites_in(self, fitted: Fitted) -> IntArray:
        """Each site's row in another field, and then -1. A field lacks the sites at which its value is an outlier."""
        tree = build_tree(_positions(fitted, *_places_of_sites(fitted)))
        distances, own = tree.query(_positions(fitted, self._xy, self._levels))
        return np.append(np.where(distances < AT_A_SITE, own, -1), -1)

    def _predicted(self, fitted: Fitted, monitor: Monitor) -> FloatArray:
        own = self._sites_in(fitted)
        groups = [(self._neighbours, self._targets.xy, self._targets.axis)]
        if len(self._probes):
            groups.append((self._around_probes, self._probes, None))
        found = []
        for neighbours, xy, levels in groups:
            points = fitted.space.inward(xy)
            design = fitted.sites.design[build_tree(fitted.sites.points).query(points)[1]]
            targets = replace(Sites.plain(points, np.zeros(len(xy)), design), along=fitted.space.along(levels))
            found.append(from_neighbours(fitted, own[neighbours], targets, monitor))
        return np.array(moments(fitted.space.transform, *np.hstack(found)))

    def predicted(self, fields: Fields) -> dict[Any, FloatArray]:
        """Each field's mean and sd (2, m): at the held-out sites, and then at places all over the map."""
        count = len(self.truth) + len(self._probes)
        found = {name: np.outer([value, 0], np.ones(count)) for name, value in fields.constant.items()}
        for (name, model), step in self._monitor.each(list(fields.models.items())):
            found[name] = self._predicted(model.fitted, step)
        return found

    def told(self, measured: str) -> str:
        """How the score was found, with what was ``measured`` before it was scaled to the map."""
        scaled = " The figures above are scaled from that to the map's cells, which have their data nearer."
        return f"{self.how} There {measured}.{scaled if len(self._probes) else ''}"

    def at_sites(self, values: FloatArray) -> FloatArray:
        """The part of such values that is of the held-out sites."""
        return values[: len(self.truth)]

    def scale(self, expected: FloatArray) -> float:
        """The factor from an error in the hold-out to that of the map, from the one ``expected`` at each place."""
        if not len(self._probes):
            return 1.0
        held_out = float(np.average(self.at_sites(expected), weights=self.weights))
        return min(float(expected[len(self.truth) :].mean()) / max(held_out, 1e-12), 1.0)
