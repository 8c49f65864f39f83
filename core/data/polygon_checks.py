"""Polygons whose values cannot be taken as they are: those that others make up, and totals in place of means."""

from __future__ import annotations

import numpy as np
from shapely.ops import unary_union
from shapely.prepared import prep

from ..arrays import FloatArray
from ..geometry.trees import build_tree
from ..monitor import Monitor, counted, figure
from .observations import Observations

#: Outlines that were drawn twice differ by up to this share of their area.
_SLIVERS = 0.01
#: A polygon's value is worth a warning if its parts' mean is this many of the values' sds away.
_CONTRADICTS = 0.02
#: A slope must be so many of its standard errors.
_CLEAR = 3.0
_LEAST_POLYGONS = 10


def _parts_of(data: Observations, monitor: Monitor) -> dict[int, list[int]]:
    """For each polygon that smaller ones make up, those. They are sought by one node each."""
    nodes, polygons = np.asarray(data.nodes), data.polygons
    rows = np.flatnonzero([each is not None for each in polygons])
    areas = np.array([polygons[row].area for row in rows])
    boxes = np.array([polygons[row].bounds for row in rows])
    tree = build_tree(nodes[rows, 0])
    halves = (boxes[:, 2:] - boxes[:, :2]) / 2
    found = {}
    for own, near in enumerate(tree.query_ball_point(boxes[:, :2] + halves, halves.max(axis=1), p=np.inf)):
        monitor.check()
        margin = _SLIVERS * halves[own]
        fits = (boxes[near, :2] >= boxes[own, :2] - margin) & (boxes[near, 2:] <= boxes[own, 2:] + margin)
        smaller = np.array(near, dtype=np.int64)[fits.all(axis=1) & (areas[near] < (1 - _SLIVERS) * areas[own])]
        if areas[smaller].sum() < (1 - _SLIVERS) * areas[own]:
            continue
        whole = polygons[rows[own]]
        holds = prep(whole).contains
        parts = [int(row) for row in rows[smaller] if holds(polygons[row].representative_point())]
        if unary_union([polygons[row] for row in parts]).symmetric_difference(whole).area < _SLIVERS * areas[own]:
            found[int(rows[own])] = parts
    return found


def without_wholes(data: Observations, monitor: Monitor) -> Observations:
    """The data without each polygon that others make up. It says nothing new, and its cases would count twice.

    If its parts have stated errors, it does say something, and stays.
    """
    parts = _parts_of(data, monitor)
    wholes = [row for row, own in parts.items() if data.counts or not (data.errors + np.abs(data.censored))[own].any()]
    if not wholes:
        return data
    monitor.info(f"Left out {counted(len(wholes), 'polygon')} that smaller ones make up, since those say more.")

    def mean_of(rows: list[int]) -> float:
        rows = [row for row in rows if row not in parts] or rows
        return float(np.average(data.values[rows], weights=[data.polygons[row].area for row in rows]))

    means: FloatArray = np.array([mean_of(parts[row]) for row in wholes])
    misses = np.abs(data.values[wholes] - means) - 2 * data.errors[wholes]
    if not data.counts and misses.max() > _CONTRADICTS * data.values.std():
        worst = int(np.argmax(misses))
        monitor.warn(
            "The polygon at ({:.8g}, {:.8g}) has the value ".format(*data.points[wholes[worst]])
            + f"{figure(data.values[wholes[worst]])}, but the smaller ones that make it up have the mean "
            f"{figure(means[worst])} by area. The map keeps the values of the smaller ones."
        )
    return data.take(np.setdiff1d(np.arange(len(data)), wholes))


def overlaps_another(data: Observations, row: int) -> bool:
    """Whether the polygon in this row does, by more than slivers."""
    own = data.polygons[row]
    others = (each for other, each in enumerate(data.polygons) if other != row and each is not None)
    return any(own.intersects(each) and own.intersection(each).area > _SLIVERS * each.area for each in others)


def warn_of_totals(data: Observations, monitor: Monitor) -> None:
    """Say if the values over the areas vary less than the values do. The slope on the log scale is then over ½."""
    areas = np.array([0.0 if each is None else each.area for each in data.polygons])
    rows = np.flatnonzero((areas > 0) & (data.values > 0))
    if data.counts or data.values.min() < 0 or len(rows) < _LEAST_POLYGONS:
        return
    x, y = (logs - logs.mean() for logs in (np.log(areas[rows]), np.log(data.values[rows])))
    slope = x @ y / (x @ x + 1e-9)
    if slope > max(0.5, _CLEAR * np.std(y - slope * x) / np.sqrt(x @ x + 1e-9)):
        monitor.warn(
            "The polygons' values grow with their areas, as totals do, but each is taken as the mean over its polygon. "
            "For a count or a total, give the population or the area as the exposure."
        )
