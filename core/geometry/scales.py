"""Thinning points to a ladder of spacings, each twice the one before."""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray, Points
from ..monitor import Monitor

#: The finest cells are 2**-FINEST of the frame's extent wide.
FINEST = 18
#: Keeps the cells' edges off the rows of a regular grid.
_OFFSET = 0.3819660113
_BITS_AT_ONCE = 7


def _interleaved(cells: IntArray) -> IntArray:
    """One number for each cell (n, axes), which has a bit of each axis in turn."""
    axes = cells.shape[1]
    spread = sum(((np.arange(2**_BITS_AT_ONCE) >> bit) & 1) << (axes * bit) for bit in range(_BITS_AT_ONCE))
    keys = np.zeros(len(cells), dtype=np.int64)
    for number, axis in enumerate(cells.T[::-1]):
        for bit in range(0, FINEST + 3, _BITS_AT_ONCE):
            keys |= np.take(spread, (axis >> bit) & (2**_BITS_AT_ONCE - 1)) << (axes * bit + number)
    return keys


def thinning_levels(points: Points, monitor: Monitor) -> IntArray:
    """For each point, the least k at which it is the first in its cell of side 2**-k, or else ``FINEST + 1``.

    So the points of level k or less cover the same ground as all of them do, at a spacing of about 2**-k.
    """
    levels = np.full(len(points), FINEST + 1)
    cells = np.floor((points.clip(-2, 2) + 2 + _OFFSET) * 2**FINEST).astype(np.int64)
    monitor.check()
    keys = _interleaved(cells)
    # With their bits interleaved, the cells within any larger cell follow each other.
    rows = np.argsort(keys)
    keys = keys[rows]
    for level in range(FINEST, -1, -1):
        monitor.check()
        starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
        rows = np.minimum.reduceat(rows, starts)
        keys = keys[starts] >> points.shape[1]
        levels[rows] = level
    return levels
