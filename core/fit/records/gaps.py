"""Predictions like those that fill the gaps in records: of single values, and of long runs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...arrays import BoolArray, IntArray
from ...estimation.held_out import HeldOut
from ...monitor import Monitor
from ...neighbours.axis import AxisSpacing
from ...neighbours.hold_out import HoldOut
from ..stationary.estimate import StationaryFit
from .changes import Changes

_MOST_DENSITIES, _NEIGHBOURS = 24_000, 26
_MOST_HELD_OUT, _HELD_OUT_NEIGHBOURS = 3000, 30
#: The axis is cut into so many stretches of equally many levels. One in the second number is for the hold-out.
_STRETCHES, _HELD_OUT_EVERY = 24, 6


def _every_second(rows: IntArray) -> BoolArray:
    """These go without their own station, as in a long gap. The others are single gaps."""
    return np.arange(len(rows)) % 2 == 1


class Gaps:
    """Neighbourhoods to fit to, and a hold-out of gaps in the records on other stretches of the axis."""

    def __init__(self, stationary: StationaryFit, stations: IntArray, monitor: Monitor) -> None:
        self._stationary = stationary
        self._monitor = monitor
        self.along = along = np.asarray(stationary.sites.along)
        self._stations = stations
        self._spacing = AxisSpacing(stationary.sites, along, monitor)
        levels, level = np.unique(along, return_inverse=True)
        self._stretches = level * _STRETCHES // len(levels)
        self.is_held_out = self._stretches % _HELD_OUT_EVERY == _HELD_OUT_EVERY // 2
        rows = np.random.RandomState(6).permutation(len(along))[:_MOST_DENSITIES]
        self.neighbourhoods = self._spacing.given_earlier(rows, _NEIGHBOURS, _every_second(rows))
        self.fitted_neighbourhoods = self.neighbourhoods[~self.is_held_out[rows]]

    @cached_property
    def _hold_out(self) -> HoldOut:
        rows = np.flatnonzero(self.is_held_out)[:_MOST_HELD_OUT]
        blocks = np.unique(self._stations[rows] * _STRETCHES + self._stretches[rows], return_inverse=True)[1]
        return HoldOut(
            self._spacing.given_others(rows, _HELD_OUT_NEIGHBOURS, _every_second(rows)), np.ones(len(rows)), blocks
        )

    def held_out(self, changes: Changes) -> HeldOut:
        """What the hold-out's sites are predicted as."""
        errors, sd = changes.errors(self._hold_out.neighbourhoods, self._monitor)
        sites = self._stationary.sites.take(self._hold_out.neighbourhoods.sites)
        own = np.sqrt(np.maximum(sd**2 - np.where(sites.sides, sites.extra, 0), 1e-12))
        return HeldOut(self._hold_out, sites, sites.values - errors * sd, own, self._stationary.space)
