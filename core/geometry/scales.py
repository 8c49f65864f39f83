"""Thinning points to a ladder of spacings, each twice the one before."""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray, Points
from ..monitor import Monitor

#: The finest cells are 2**-FINEST of the frame's extent wide.
FINEST = 18
#: Keeps the cells' edges off the rows of a regular grid.
_OFFSET = 0.3819660113


def thinning_levels(points: Points, monitor: Monitor) -> IntArray:
    """For each point, the least k at which it is the first in its cell of side 2**-k, or else ``FINEST + 1``.

    So the points of level k or less cover the same ground as all of them do, at a spacing of about 2**-k.
    """
    levels = np.full(len(points), FINEST + 1)
    cells = np.floor((points.clip(-2, 2) + 2 + _OFFSET) * 2**FINEST).astype(np.int64)
    keys = np.zeros(len(points), dtype=np.int64)
    for bit in range(FINEST + 2, -1, -1):
        monitor.check()
        for axis in cells.T:
            keys = 2 * keys + ((axis >> bit) & 1)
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
