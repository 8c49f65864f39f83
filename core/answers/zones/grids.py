"""One grid for layers that come on different ones."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import FloatArray
from ...errors import InputError
from ...grid import Grid

_MOST_CELLS = 1_050_000


def common_grid(own: Sequence[Grid], extents: Sequence[FloatArray], field: FloatArray | None) -> Grid:
    """The cells of the finest of the layers' ``own`` grids, over the extent of the ``field`` or else where all the
    layers' ``extents`` overlap. Beyond a million, each cell is a square of those."""
    boxes = np.array([*extents, *([] if field is None else [field])])
    shared = np.append(boxes[:, :2].max(axis=0), boxes[:, 2:].min(axis=0))
    if not (shared[2:] > shared[:2]).all():
        raise InputError("The layers do not overlap each other or the field's outline; check their extents and CRS.")
    west, south, east, north = (shared if field is None else field).tolist()
    finest = min(own, key=lambda grid: grid.size) if own else Grid.covering([west, south, east, north])
    west -= (west - finest.west + 1e-6 * finest.size) % finest.size - 1e-6 * finest.size
    north += (finest.north - north + 1e-6 * finest.size) % finest.size - 1e-6 * finest.size
    joined = math.ceil(math.sqrt((east - west) * (north - south) / _MOST_CELLS) / finest.size)
    return Grid.covering([west, south, east, north], finest.size * joined)
