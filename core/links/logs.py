"""Logged intervals as points. A class holds all along its interval, so each is cut into pieces."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray
from ..data.intervals import pieces_of, usual_length

#: The points at the ends of an interval lie this share of a piece inside it.
_INSIDE = 0.15


def _step(lengths: FloatArray) -> float:
    return usual_length(lengths) / 2


def points_to_fit(lengths: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each point's interval, and its offset from the middle of that.

    They are the middles of the pieces, and one just inside each end. A contact then lies midway between two points.
    """
    step = _step(lengths)
    rows, offsets = pieces_of(lengths, step)
    long = np.flatnonzero(lengths > 4 * _INSIDE * step)
    reach = lengths[long] / 2 - _INSIDE * step
    return np.concatenate([rows, long, long]), np.concatenate([offsets, -reach, reach])


def points_to_score(lengths: FloatArray) -> tuple[IntArray, FloatArray]:
    """Each point's interval and offset, for one point anywhere in each piece.

    The middles would keep off the contacts, where the errors are.
    """
    rows, offsets = pieces_of(lengths, _step(lengths))
    shifts = np.random.RandomState(0).uniform(-0.5, 0.5, len(rows))
    return rows, offsets + shifts * (lengths / np.bincount(rows))[rows]
