"""A floor and a ceiling: bounds that change from place to place."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..errors import InputError
from ..monitor import Monitor, counted
from .numbers import as_numbers
from .observations import Observations
from .transform import Transform

#: A value lies on a bound if it is within this share of the spread of the values, and of their distances from it.
_ON_A_BOUND = 0.05
_NAMED = 5


def bounds_at(floor: Any, ceiling: Any, xy: Points, monitor: Monitor) -> FloatArray:
    """The floor and the ceiling (m, 2), from functions, arrays or numbers. They are infinite where there is none."""
    table = np.tile([-np.inf, np.inf], (len(xy), 1))
    for column, name, given in zip(table.T, ("floor", "ceiling"), (floor, ceiling)):
        if given is None:
            continue
        values = as_numbers(given(xy) if callable(given) else given, f"{name}'s values")
        if values.shape not in ((), (len(xy),), (len(xy), 1)):
            raise InputError(f"The {name} needs one value for each of the {len(xy):,} locations, not {values.shape}.")
        values = np.broadcast_to(values.ravel(), len(xy))
        is_known = np.isfinite(values)
        column[is_known] = values[is_known]
        missing = int((~is_known & np.isfinite(xy).all(axis=1)).sum())
        monitor.warn_of(missing, f"The {name} has no data for {{}}, so there is no such bound there.")
    if (is_crossed := table[:, 0] > table[:, 1]).any():
        worst = int(np.argmax(np.where(is_crossed, table[:, 0], -np.inf) - np.where(is_crossed, table[:, 1], 0)))
        x, y = xy[worst]
        raise InputError(
            f"The floor is above the ceiling at {counted(int(is_crossed.sum()), 'place')}, by "
            f"{-np.diff(table[worst])[0]:.4g} at ({x:.8g}, {y:.8g}); check that they are not swapped, and their units."
        )
    return table


def _spread(values: FloatArray) -> float:
    return float(np.ptp(np.quantile(values, [0.1, 0.9])))


def sides_of(values: FloatArray, bounds: FloatArray) -> IntArray:
    """-1 for a value on or below its floor, 1 for one on or above its ceiling, and else 0."""
    sides = np.zeros(len(values), dtype=np.int64)
    for side, bound in zip((-1, 1), bounds.T):
        room = side * (bound - values)
        if np.isfinite(room).any():
            hair = _ON_A_BOUND * min(_spread(values), _spread(room[np.isfinite(room)]))
            sides[room <= hair] = side
    return sides


def within_local_bounds(data: Observations, transform: Transform, monitor: Monitor) -> Observations:
    """The data with each value on a bound as a limit. A value beyond one is named, and put on it."""
    if data.bounds is None:
        return data
    transform.check_local_bounds()
    values = np.clip(data.values, *data.bounds.T)
    for words, excess in (("below the floor", values - data.values), ("above the ceiling", data.values - values)):
        _tell_of_values_beyond(data, excess, words, monitor)
    sides = np.where(data.censored, 0, sides_of(values, data.bounds))
    if sides.all():
        raise InputError("Every value lies on the floor or the ceiling, so nothing was measured between them.")
    if sides.any():
        monitor.info(f"Used as limits: {counted(np.count_nonzero(sides), 'value')} on the floor or the ceiling.")
    return replace(data, values=values, censored=data.censored + sides, errors=np.where(sides, 0, data.errors))


def _tell_of_values_beyond(data: Observations, excess: FloatArray, words: str, monitor: Monitor) -> None:
    """Less than single precision, in which a raster may hold the bound, does not count."""
    rows = np.flatnonzero(excess > 1e-6 * np.abs(data.values))
    if not len(rows):
        return
    named = [
        "{:.6g} at ({:.8g}, {:.8g}) by {:.3g}".format(data.values[row], *data.points[row], excess[row])
        for row in rows[np.argsort(-excess[rows])][:_NAMED]
    ]
    if len(rows) > len(data) / 2:
        raise InputError(f"Most values lie {words}, such as {named[0]}; check its units, and that both are heights.")
    monitor.warn(f"Found {counted(len(rows), 'value')} {words}, and took each as lying on it: {', '.join(named)}.")
