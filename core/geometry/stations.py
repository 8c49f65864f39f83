"""Measurements with a third axis: how far apart their stations or holes are, and which belong to each."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay

from ..arrays import FloatArray, IntArray, Points
from .places import distinct_places, places_of, with_near_copies
from .trees import build_tree, scattered, untied

_SAMPLE, _PROBES = 20_000, 1500
#: Places that have this many measurements on average are stations, or upright holes.
LEAST_VISITS = 3
#: In a slanting hole, a step along it goes sideways by less than this share of the distance between holes.
_SIDEWAYS = 0.1
#: With the axis stretched by these factors, the nearest sites are of one date or level, or of one station or hole.
KEEPS_TO_LEVEL, KEEPS_TO_STATION = 6.0, 0.03


def cell_numbers(points: Points, size: float) -> IntArray:
    """The number of the square of this size that holds each point."""
    cells = np.floor(points / size + 0.382)
    return np.unique(cells[:, 0] + 1j * cells[:, 1], return_inverse=True)[1]


def station_spacing(points: Points) -> float:
    """Twice the median distance from a place among the points to the nearest. A slanting hole counts about once."""
    places = points[distinct_places(points)[0]]
    extent = float(np.ptp(places, axis=0).max())
    places = untied((places[:: len(places) // _SAMPLE + 1] - places.min(axis=0)) / extent)
    probes = scattered(_PROBES) * np.ptp(places, axis=0)
    if len(places) > 3 and (inside := Delaunay(places).find_simplex(probes) >= 0).sum() > 10:
        probes = probes[inside]
    return 2 * extent * float(np.median(build_tree(places).query(probes)[0]))


def typical_step(points: Points, along: FloatArray, spacing: float) -> float:
    """The median distance along the axis between measurements that follow each other at about one place."""
    cells = cell_numbers(points - points.min(axis=0), spacing / 4)
    order = np.lexsort([along, cells])
    steps = np.diff(along[order])[np.diff(cells[order]) == 0]
    steps = steps[steps > 1e-9 * np.ptp(along)]
    return float(np.median(steps)) if len(steps) else float(np.ptp(along))


def are_repeated(points: Points) -> bool:
    """Whether the points are stations, or upright holes, each with several measurements."""
    return len(distinct_places(points)[0]) * LEAST_VISITS <= len(points)


def stations_of(points: Points, along: FloatArray) -> IntArray:
    """The number of each measurement's station or hole. A slanting hole is followed from one sample to the next.

    Stations that are a hair apart count as one.
    """
    places = places_of(points)
    count = int(places.max()) + 1
    if count * LEAST_VISITS <= len(points) or count < 4:
        return with_near_copies(points, places)
    spacing = station_spacing(points)
    steps = along * (_SIDEWAYS * spacing / typical_step(points, along, spacing))
    positions = np.column_stack([points, steps])
    near = build_tree(positions).query(positions, [2, 3, 4])[1]
    row, column = np.nonzero(np.linalg.norm(points[near] - points[:, None], axis=2) < _SIDEWAYS * spacing)
    links = sparse.csr_matrix((np.ones(len(row)), (places[row], places[near[row, column]])), (count, count))
    return connected_components(links, directed=False)[1][places]
