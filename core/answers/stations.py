"""A network's stations by name, in the order in which they can be dropped."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..errors import InputError
from ..geometry.trees import build_tree
from ..monitor import Monitor, counted
from .model import Model


@dataclass(frozen=True)
class Stations:
    """The least needed come first, each with the map's error after its removal over that of now. The rest stay."""

    model: Model
    xy: Points
    names: list[str]
    losses: FloatArray

    @classmethod
    def ranked(
        cls, model: Model, xy: Points, names: Sequence[str], is_kept: BoolArray, monitor: Monitor, **options: Any
    ) -> Stations:
        """The points ``xy``, which may be none or repeat, name the stations and mark those to keep.

        A point is a station if it is much nearer to that than any other station is.
        """
        places = model.locations_
        tree = build_tree(places)
        rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
        distances, nearest = tree.query(xy[rows])
        is_station = distances <= tree.query(places, 2)[0][nearest, 1] / 4
        if len(xy) and not is_station.any():
            raise InputError("None of the points is a station of the model; give those that it was fitted to.")
        if strays := int(is_kept.sum() - is_kept[rows[is_station]].sum()):
            monitor.warn(f"Passed over {counted(strays, 'point')} marked to keep, where the model has no station.")
        rows, nearest = rows[is_station], nearest[is_station]
        named = {station: names[row] for row, station in zip(rows[::-1], nearest[::-1]) if names[row]}
        dropped, losses = model.rank_sites(keep=xy[rows[is_kept[rows]]], monitor=monitor, **options)
        first = tree.query(dropped)[1]
        order = np.append(first, np.setdiff1d(np.arange(len(places)), first)).astype(np.int64)
        unnamed = "{:.8g}, {:.8g}".format
        return cls(model, places[order], [named.get(each) or unnamed(*places[each]) for each in order], losses)

    @property
    def sentence(self) -> str:
        """How many can go for a small and for a larger loss."""
        slight, larger = (int((self.losses <= most).sum()) for most in (1.02, 1.1))
        return (
            f"Of {len(self.xy):,} stations, {slight:,} can be dropped for 2% more error, and {larger:,} for 10% more."
        )
