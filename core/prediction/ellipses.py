"""The local anisotropy as ellipses on an even lattice among the data, for a plot or a layer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..fitted import Fitted
from ..geometry.footprint import footprint_of
from ..geometry.scales import thinning_levels
from ..geometry.trees import scattered, untied
from ..monitor import Monitor

_COUNT, _CORNERS = 400, 32
_PROBES = 4000
#: An ellipse is this share of the lattice's step long.
_LENGTH = 0.9
#: Data that cover less than this share of their square lie on a line.
_LEAST_SHARE = 0.002


class Surveyed:
    """The part of the plane among a model's sites. It has this ``area``, and lies between ``low`` and ``high``."""

    def __init__(self, fitted: Fitted) -> None:
        self._space = fitted.space
        points = untied(fitted.stations)
        self._footprint = footprint_of(points, np.argsort(thinning_levels(points, Monitor()), kind="stable"))
        plane = self._space.frame.inverse(points)
        self.low = plane.min(axis=0)
        self.high = plane.max(axis=0)
        sides = self.high - self.low
        self.area = float(self.holds(self.low + scattered(_PROBES) * sides).mean() * sides.prod())
        if self.area < _LEAST_SHARE * sides.max() ** 2:
            self._footprint = None
            self.area = float(max(sides.prod(), _LEAST_SHARE * sides.max() ** 2))

    def holds(self, plane: Points) -> BoolArray:
        """Whether each place of the plane is among the sites, and in the domain."""
        in_domain = self._space.in_domain(self._space.projection.inverse(plane))
        if self._space.channel:
            return in_domain & self._space.channel.holds(plane)
        return in_domain & self._footprint.holds(self._space.frame.forward(plane)) if self._footprint else in_domain


@dataclass(frozen=True)
class Ellipses:
    """``rings`` (m, corners, 2) in the user's coordinates. All are equally long, so they show the shape alone."""

    rings: FloatArray
    azimuths: FloatArray
    ratios: FloatArray
    practical_ranges: FloatArray

    @classmethod
    def of(cls, fitted: Fitted) -> Ellipses:
        """A few hundred."""
        surveyed = Surveyed(fitted)
        step = float(np.sqrt(surveyed.area / _COUNT))
        counts = ((surveyed.high - surveyed.low) // step).astype(int) + 1
        centres = (surveyed.low + surveyed.high) / 2 + (np.indices(counts).reshape(2, -1).T - (counts - 1) / 2) * step
        centres = centres[surveyed.holds(centres)]
        azimuths, ratios, ranges = fitted.ellipses(fitted.space.frame.forward(centres)).T
        turn = np.arange(_CORNERS + 1) % _CORNERS * 2 * np.pi / _CORNERS
        along = 1j * np.exp(-1j * np.radians(azimuths))[:, None]
        steps = _LENGTH * step / 2 * along * (np.cos(turn) + 1j * np.sin(turn) / ratios[:, None])
        rings = centres[:, None] + np.stack([steps.real, steps.imag], axis=-1)
        return cls(fitted.space.projection.inverse(rings.reshape(-1, 2)).reshape(rings.shape), azimuths, ratios, ranges)
