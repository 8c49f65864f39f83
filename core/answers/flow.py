"""The way downhill on a model's map, and how sure it is.

A rough field has no slope at a point. So the slope is that across a short step, and its uncertainty comes from
realisations at the ends of that step.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from shapely.geometry import Point

from ..arrays import FloatArray, Points
from ..errors import InputError
from ..geometry.projection import Crs
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..prediction.conditions import Conditions
from ..runtime.threads import slices
from .model import Model

_REALISATIONS, _AT_ONCE = 200, 10_000
#: East, west, north and south.
_WAYS = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
_SAMPLE = 2000


def _units(crs: Crs, xy: Points) -> FloatArray:
    """The change in x and in y (m, 2) for one unit on the ground, which is a metre unless the CRS is planar."""
    if crs.kind == "planar":
        return np.ones(xy.shape)
    latitude = crs.radians(xy)[1]
    squared = crs.flattening * (2 - crs.flattening)
    root = np.sqrt(1 - squared * np.sin(latitude) ** 2)
    radii = crs.semi_major * np.column_stack([np.cos(latitude) / root, (1 - squared) / root**3])
    if crs.kind != "geographic":
        radii[:, 1] *= np.cos(latitude)
    return crs.turn / (2 * math.pi) / radii


def usual_step(model: Model) -> float:
    """Half of the median distance from a measurement to its third nearest, on the ground."""
    xy = model.locations_
    places = xy / np.median(_units(model.crs_, xy), axis=0)
    return float(np.median(build_tree(places).query(places[:_SAMPLE], [min(4, len(xy))])[0])) / 2


def gradient_of(
    model: Model, xy: Points, conditions: Conditions, step: float | None, monitor: Monitor
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The azimuth downhill, the slope, and the root mean square of the azimuth's error."""
    if step is not None and not 0 < step < math.inf:
        raise InputError(f"The step of a slope must be a positive distance, not {step:g}.")
    if any(np.ndim(each) for each in (conditions.covariates, conditions.floor, conditions.ceiling)):
        raise InputError("The covariates, a floor and a ceiling are needed around each place; give them as functions.")
    found = np.full((3, len(xy)), np.nan)
    if not len(rows := np.flatnonzero(model.covers(xy))):
        return found[0], found[1], found[2]
    units = _units(model.crs_, xy[rows])
    steps = np.full(len(rows), step or usual_step(model))
    if (barriers := model.barriers_) is not None:
        # No step crosses a barrier.
        room = np.array([barriers.distance(Point(each)) for each, _ in monitor.still().each(xy[rows].tolist())])
        steps = np.minimum(steps, 0.9 * room / units.max(axis=1) + 1e-9 * steps)
    for part, own in monitor.quiet().each(slices(len(rows), _AT_ONCE)):
        ends = (xy[rows[part], None] + _WAYS * (steps[part, None] * units[part])[:, None]).reshape(-1, 2)
        at = conditions.at if np.size(conditions.at) == 1 else np.repeat(np.asarray(conditions.at)[rows[part]], 4)
        given = {**replace(conditions, at=at).keywords, "noise": False}
        mean = model.predict(ends, monitor=own.still(), **given)[0]
        heights = np.vstack([mean, model.simulate(ends, _REALISATIONS, 0, monitor=own, **given)])
        # With north as the real axis, the angle runs clockwise.
        falls = heights.reshape(len(heights), -1, 4) @ np.array([-1j, 1j, -1, 1]) / (2 * steps[part])
        turns = np.angle(falls[1:] * falls[0].conj(), deg=True)
        own_sd = np.where(falls[0] == 0, 180 / 3**0.5, np.sqrt(np.mean(turns**2, axis=0)))
        found[:, rows[part]] = np.angle(falls[0], deg=True) % 360, np.abs(falls[0]), own_sd
    return found[0], found[1], found[2]
