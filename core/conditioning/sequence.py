"""Sequential simulation by groups: nearby places are drawn together, given the earlier places around them.

The places come in waves, each four times as dense as the last. A group shares one system, so each of its places has
far more neighbours than a system of its own could hold in that time (Guinness, 2018).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import FloatArray, IntArray, Points
from ..covariance.located import Located
from ..covariance.matrices import LINEAR, Correlation
from ..geometry.stations import KEEPS_TO_LEVEL, KEEPS_TO_STATION
from ..geometry.trees import build_tree, untied
from ..monitor import Monitor
from ..neighbours.along import follows_directions, nearest_along
from ..neighbours.search import once_each
from ..runtime.blas import Factor, product
from ..runtime.threads import slices, thread_map
from .exact import TILE
from .system import with_enough_jitter

#: At most so many places are drawn first, jointly and exactly.
JOINT = 1500
#: A wave holds this share of all the places up to its end.
_WAVE = 0.75
_MOST_IN_A_GROUP = 64
#: A group is given those of each member's nearest places that are drawn already. So many count as the nearest on the
#: map, and under local directions.
_NEAREST, _NEAREST_ALONG = 12, 30
#: Those along a direction are chosen from so many on the map.
_CANDIDATES_ALONG = 120
#: It is also given so many places of the earlier waves around its centre, which carry the longer distances.
_AROUND = 80
_GROUPS_AT_ONCE = 128
#: A very smooth field's groups are nearly singular. Without this much noise, their weights would magnify the slight
#: errors of the earlier groups, wave after wave.
_SMOOTH_JITTER = 4e-8


class _Group(NamedTuple):
    """Its ``rows`` are those of the places that it is given, and then its own. The ``weights`` (own, rows) apply to the
    field at the former, and to independent normal numbers at the latter."""

    rows: IntArray
    weights: FloatArray


class _Span(NamedTuple):
    """The rows of a wave, and how many times it is halved into groups of equal size."""

    start: int
    end: int
    halvings: int


def _waves(count: int) -> list[_Span]:
    waves = []
    end = count
    while end > JOINT:
        halvings = math.ceil(math.log2(_WAVE * end / _MOST_IN_A_GROUP))
        start = end - (int(_WAVE * end) >> halvings << halvings)
        waves.append(_Span(start, end, halvings))
        end = start
    return waves[::-1]


def _halved(points: Points, halvings: int, monitor: Monitor) -> IntArray:
    """The rows (groups, members) of the points, after halving each group across its longest side so many times."""
    rows = np.arange(len(points))[None]
    axes = np.ascontiguousarray(points.T)
    for _ in range(halvings):
        monitor.check()
        own = axes.take(rows, axis=1)
        along = own[np.ptp(own, axis=2).argmax(axis=0), np.arange(len(rows))]
        half = rows.shape[1] // 2
        rows = np.take_along_axis(rows, np.argpartition(along, half, axis=1), axis=1).reshape(-1, half)
    return np.sort(rows, axis=1)


class SequentialField:
    """Draws a field of unit variance at distinct places. Any first part of them must be evenly spread."""

    def __init__(self, places: Located, correlation: Correlation, monitor: Monitor) -> None:
        waves = _waves(len(places))
        self._start = waves[0].start if waves else len(places)
        first = places.take(slice(self._start))
        joint = correlation.towards(first)(first)
        self._factor = with_enough_jitter(lambda jitter: Factor(joint + jitter * np.eye(len(first))))
        self._groups = _groups_of(places, waves, correlation, monitor) if waves else []

    def colour(self, field: FloatArray, monitor: Monitor) -> None:
        """Turn independent normal numbers (places, realisations) into the field, in place."""
        start = self._start
        field[:start] = self._factor.colour(field[:start].T.copy()).T
        for part, _ in monitor.each(slices(len(self._groups), _GROUPS_AT_ONCE)):
            for rows, weights in self._groups[part]:
                field[rows[-len(weights) :]] = product(weights, field.take(rows, axis=0))


def _groups_of(places: Located, spans: list[_Span], correlation: Correlation, monitor: Monitor) -> list[_Group]:
    """The groups of all the waves, in the order in which they are drawn."""
    points = untied(correlation.nearness(places))
    stretched = [points]
    if correlation.has_axis:
        # Some terms last along a third axis, and others do not.
        stretched += [points * (1, 1, factor) for factor in (KEEPS_TO_LEVEL, KEEPS_TO_STATION)]
    still = monitor.still()

    def members_of(span: _Span) -> IntArray:
        return span.start + _halved(points[span.start : span.end], span.halvings, still)

    def trees_to(end: int) -> list[cKDTree]:
        return [build_tree(each[:end]) for each, _ in still.each(stretched)]

    members = list(thread_map(members_of, spans, still))
    trees = list(thread_map(trees_to, [spans[0].start, *(span.end for span in spans)], still))
    waves = [_Wave(places, correlation, own, before[0], upto) for own, before, upto in zip(members, trees, trees[1:])]
    parts = [(wave, part) for wave, own in zip(waves, members) for part in slices(len(own), _GROUPS_AT_ONCE)]
    return [group for own in thread_map(lambda task: task[0].solved(task[1]), parts, monitor) for group in own]


class _Wave:
    """Its ``members`` (groups, k), with the tree of the ``earlier`` places, and ``trees`` of those and its own."""

    def __init__(
        self, places: Located, correlation: Correlation, members: IntArray, earlier: cKDTree, trees: list[cKDTree]
    ) -> None:
        self._places = places
        self._correlation = correlation
        # A rough field's matrices are far from singular, so the faster table's error cannot matter.
        self._precision = LINEAR if correlation.is_rough else None
        self._members = members
        self._earlier = earlier
        self._trees = trees
        self._points = trees[0].data
        #: The group of each place, with -1 for those of earlier waves.
        self._turns = np.full(len(self._points), -1)
        self._turns[members] = np.arange(len(members))[:, None]

    def _nearest(self, rows: IntArray) -> IntArray:
        found = [tree.query(tree.data[rows], _NEAREST)[1] for tree in self._trees]
        if follows_directions(self._places):
            candidates = self._trees[0].query(self._points[rows], _CANDIDATES_ALONG)[1]
            found.append(nearest_along(self._places, rows, candidates, _NEAREST_ALONG))
        return np.hstack(found)

    def _given(self, part: slice) -> tuple[IntArray, IntArray]:
        """For each group, a row that ends in the distinct places that it is given; and their number."""
        members = self._members[part]
        near = self._nearest(members.ravel()).reshape(len(members), -1)
        near[self._turns[near] >= self._turns[members[:, :1]]] = -1
        around = self._earlier.query(self._points[members].mean(axis=1), _AROUND)[1]
        given = once_each(np.sort(np.hstack([near, around]), axis=1))
        return np.sort(given, axis=1), (given >= 0).sum(axis=1)

    def _weights(self, stack: Located, own: int) -> FloatArray:
        """The kriging weights of groups whose last so many places are their ``own``."""
        least = 0.0 if self._correlation.is_rough else _SMOOTH_JITTER
        size = len(stack)
        half = size // 2
        first = stack.take(slice(half))
        rest = stack.take(slice(half, None))

        def factorise(jitter: float) -> Factor:
            # The factor reads only one triangle of a matrix, so the corner of the other is left out.
            matrices = np.empty((len(stack.table), size, size))
            matrices[:, :half] = self._correlation.towards(stack)(first, self._precision)
            matrices[:, half:, half:] = self._correlation.towards(rest)(rest, self._precision)
            np.einsum("gii->gi", matrices)[:] = 1 + max(jitter, least)
            return Factor(matrices)

        return with_enough_jitter(factorise).conditional_weights(own).astype(np.float32)

    def solved(self, part: slice) -> list[_Group]:
        """Some of its groups."""
        members = self._members[part]
        given, counts = self._given(part)
        groups: dict[int, _Group] = {}
        for count in np.unique(counts).tolist():
            alike = np.flatnonzero(counts == count)
            rows = np.hstack([given[alike, -count:], members[alike]])
            for stack in slices(len(alike), TILE // rows.shape[1] ** 2):
                weights = self._weights(self._places.take(rows[stack]), members.shape[1])
                groups.update(zip(alike[stack].tolist(), map(_Group, rows[stack], weights)))
        return [groups[number] for number in range(len(members))]
