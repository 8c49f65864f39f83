"""All that a term may need to know of some locations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points


@dataclass(frozen=True)
class Locations:
    """``points`` (n, 2) are in the frame. Distance is measured ``on_map``, which differs from them among barriers and
    on the globe, or in the ``deformed`` space, where each may have the logarithms (n, 3) of a local kernel."""

    points: Points
    on_map: Points
    deformed: Points
    kernels: FloatArray | None = None
    #: Each one's time or depth, and batch.
    along: FloatArray | None = None
    batches: IntArray | None = None
    #: What each :class:`Feature` gives there, by its kind.
    features: Mapping[str, FloatArray] = field(default_factory=dict)
    #: From a station's own parameters: its further coordinates, and the logarithm of a factor on the sd of some terms.
    moves: Points | None = None
    log_sds: Mapping[str, FloatArray] = field(default_factory=dict)
    #: The logarithm of the factor that the regions put on the spatial field's variance, and of that on the nugget.
    log_sill: FloatArray | None = None
    log_nugget: FloatArray | None = None
    #: For means over polygons: two steps (n, 2, 2) whose outer products sum to the covariance of each one's area.
    axes: FloatArray | None = None
    #: Where two surveys are fitted together: −½ for a measurement of the earlier, and ½ for one of the later.
    surveys: FloatArray | None = None

    @cached_property
    def lag(self) -> Points:
        """The third axis as a column. Without one, all are of the same level."""
        return np.zeros((len(self.points), 1)) if self.along is None else self.along[:, None]

    def scaled(self, log_sill: FloatArray, log_nugget: FloatArray) -> Locations:
        """The same locations, with further factors on the spatial field's variance and on the nugget."""
        if self.log_sill is not None:
            log_sill = log_sill + self.log_sill
        if self.log_nugget is not None:
            log_nugget = log_nugget + self.log_nugget
        return replace(self, log_sill=log_sill, log_nugget=log_nugget)

    def take(self, rows: IntArray) -> Locations:
        """The locations in these rows."""
        columns = {
            name: own[rows]
            for name in ("kernels", "along", "batches", "moves", "log_sill", "log_nugget", "axes", "surveys")
            if (own := getattr(self, name)) is not None
        }
        features = {kind: own[rows] for kind, own in self.features.items()}
        log_sds = {name: own[rows] for name, own in self.log_sds.items()}
        places = self.points[rows], self.on_map[rows], self.deformed[rows]
        return Locations(*places, features=features, log_sds=log_sds, **columns)

    def moved(self, steps: Points) -> Locations:
        """Each location, moved by its own step in each kind of coordinates."""
        points, on_map, deformed = (
            own + np.pad(steps, ((0, 0), (0, own.shape[1] - 2))) for own in (self.points, self.on_map, self.deformed)
        )
        return replace(self, points=points, on_map=on_map, deformed=deformed)

    def steps_from_first(self, across: Points, along: FloatArray) -> Locations:
        """The first location, moved by each of these steps on the map (m, 2) and along the axis (m,)."""

        def moved(coordinates: Points) -> Points:
            return coordinates[0] + np.pad(across, ((0, 0), (0, coordinates.shape[1] - 2)))

        features = {kind: np.repeat(own[:1], len(along), axis=0) for kind, own in self.features.items()}
        points, on_map, deformed = map(moved, (self.points, self.on_map, self.deformed))
        return Locations(points, on_map, deformed, along=self.lag[0] + along, features=features)


def have_areas(nodes: FloatArray) -> BoolArray:
    """Whether each row of nodes (n, k, 2) is that of a polygon. A point's are all that point."""
    return np.asarray((nodes != nodes[:, :1]).any(axis=(1, 2)))


def axes_of(nodes: FloatArray) -> FloatArray:
    """The principal axes (n, 2, 2) of each row of nodes (n, k, 2). Each is as long as the sd along it."""
    steps = (nodes - nodes[:, :1]) @ np.array([1, 1j])
    steps -= steps.mean(axis=1, keepdims=True)
    total, uneven = (np.abs(steps) ** 2).mean(axis=1), (steps**2).mean(axis=1)
    lengths = np.sqrt(np.maximum([total + np.abs(uneven), total - np.abs(uneven)], 0) / 2).T
    axes = lengths * np.exp(0.5j * np.angle(uneven))[:, None] * [1, 1j]
    return np.stack([axes.real, axes.imag], axis=2)


def on_top_of(
    first: tuple[Points | None, FloatArray | None], second: tuple[Points, FloatArray | None], points: Points
) -> tuple[Points, FloatArray | None]:
    """The coordinates and kernels of some points under two deformations together. Their shifts add up, and so do
    the logarithms of their kernels. The ``first`` moves points only within the plane, if at all."""
    coordinates, kernels = second
    if first[0] is not None:
        coordinates = coordinates + np.pad(first[0] - points, ((0, 0), (0, coordinates.shape[1] - 2)))
    if first[1] is not None:
        kernels = first[1] if kernels is None else first[1] + kernels
    return coordinates, kernels
