"""Directions as a layer of arrows."""

from __future__ import annotations

from typing import Any

import numpy as np
from shapely.geometry import Point

from ...core import Monitor
from ...core.host import Points
from .. import compat
from ..reading.cells import Cells
from ..reading.inputs import Inputs
from .maps import mapped_among, reach_of
from .outputs import Outputs
from .styles import Style
from .vectors import table_of

#: Arrows along the longer side of the map.
_ACROSS = 22


def arrow_places(model: Any, cells: Cells, inputs: Inputs) -> Points:
    """The centres of every so many of the cells that are mapped."""
    step = -(-max(cells.rows, cells.columns) // _ACROSS)
    rows, columns = (slice(min(step, size) // 2, size, step) for size in (cells.rows, cells.columns))
    xy = cells.centres(rows, columns)
    return xy[mapped_among(xy, model, inputs, reach_of(model, inputs))]


def write_arrows(outputs: Outputs, model: Any, cells: Cells, inputs: Inputs, monitor: Monitor) -> None:
    """``OUTPUT_ARROWS``, from a model of directions."""
    if not outputs.wanted("OUTPUT_ARROWS"):
        return
    xy = arrow_places(model, cells, inputs)
    found = model.predict(xy, inputs.covariates, noise=inputs.switch("NOISE"), monitor=monitor.quiet())
    table = np.column_stack([xy, *found])
    rows = ([Point(x, y), *numbers] for x, y, *numbers in table[np.isfinite(table).all(axis=1)].tolist())
    style = Style(f"{model.name_} arrows", "arrows", "direction", period=model.period, is_origin=inputs.switch("FROM"))
    kinds = {"direction": float, "spread": float}
    outputs.layer("OUTPUT_ARROWS", table_of(kinds, compat.POINT, inputs.crs, rows), style)
