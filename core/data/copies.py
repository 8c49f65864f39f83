"""Rows that stand twice, a hair apart, as after merging two exports of one layer."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..geometry.places import HAIR, MOST_COPIES, within_a_hair
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..runtime.threads import slices
from .observations import Observations

#: A value that this share of the rows have, such as a dry gauge's, repeats by chance too.
_COMMON = 0.05
#: Unless this share of all rows look like copies.
_WIDESPREAD = 0.25
#: Covariates may differ by this share of their sd, since they are read a hair apart.
_SAME_COVARIATE = 0.02
_AT_ONCE, _SAMPLE = 50_000, 5000


def near_copies(places: Points, data: Observations, monitor: Monitor) -> IntArray:
    """The rows that repeat another. Of a few close points all must be equal, or they are true replicates."""
    _, numbers, counts = np.unique(data.values.astype(np.float32), return_inverse=True, return_counts=True)
    repeated = np.flatnonzero(counts[numbers] > 1)
    if 0 < len(repeated) < _SAMPLE < len(places) / 4:
        repeated = _near_another(places, repeated)
    if not len(repeated) or len(data) <= MOST_COPIES + 1:
        return repeated[:0]
    tree = build_tree(places)
    found = []
    for part, _ in monitor.still().each(slices(len(repeated), _AT_ONCE)):
        rows = repeated[part]
        distances, near = tree.query(places[rows], MOST_COPIES + 1)
        is_member = within_a_hair(distances)
        is_same = (numbers[near] == numbers[rows, None]) & _have_same_details(data, rows, near)
        # Points at exactly one place are gathered later. Of the others, the one furthest south-west stays.
        is_spread = (distances * is_member).max(axis=1) > 0
        rank: FloatArray = places[near] @ np.linspace(1, 0.618, places.shape[1])
        is_first = rank[:, 0] <= np.where(is_member, rank, np.inf).min(axis=1)
        found.append(rows[(is_same | ~is_member).all(axis=1) & is_spread & ~is_first])
    copies = np.concatenate(found)
    if len(copies) < _WIDESPREAD * len(data):
        return copies[counts[numbers[copies]] <= max(_COMMON * len(data), MOST_COPIES)]
    return copies


def _near_another(places: Points, rows: IntArray) -> IntArray:
    """Which of a few rows may be a hair from another of them. That spares a tree of all the places."""
    own = places[rows]
    beyond_copies = build_tree(places[:: len(places) // _SAMPLE]).query(own, [MOST_COPIES + 1])[0]
    return rows[(build_tree(own).query(own, [2])[0] < HAIR * beyond_copies)[:, 0]]


def _have_same_details(data: Observations, rows: IntArray, near: IntArray) -> FloatArray:
    same = data.censored[near] == data.censored[rows, None]
    if data.batches is not None:
        same &= data.batches[near] == data.batches[rows, None]
    for column in data.covariates.T:
        same &= np.abs(column[near] - column[rows, None]) <= _SAME_COVARIATE * column.std()
    return same
