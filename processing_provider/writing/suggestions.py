"""The places to sample next, or the stations to drop, in their order."""

from __future__ import annotations

from typing import Any

import numpy as np
from shapely.geometry import Point

from ...core import Monitor
from ...core.host import FloatArray, IntArray, Stations
from .. import compat
from ..reading.layers import Layer, PointTable
from .features import Extension, row_finder, write_extended
from .outputs import Outputs
from .styles import Style
from .vectors import table_of

_FIELDS: dict[str, type] = {"rank": int, "gain": float}


def write_suggestions(
    outputs: Outputs,
    name: str,
    xy: Any,
    chosen: IntArray,
    gains: FloatArray,
    crs: Any,
    source: tuple[Layer, PointTable] | None,
    monitor: Monitor,
) -> None:
    """``OUTPUT``. Candidates from a ``source`` keep their attributes and CRS."""
    style = Style(f"{name}, suggested samples", "values", "gain")
    ranked = np.full((len(xy), 2), None)
    ranked[chosen] = np.array([*enumerate((100 * gains).tolist(), 1)], dtype=object)
    if source:
        rows_of = row_finder(source[1])
        extension = Extension(_FIELDS, lambda features, _: [*ranked[rows_of(features)].T], style, True, in_order=True)
        write_extended(outputs, "OUTPUT", source[0], extension, monitor)
        return
    rows = ([Point(xy[row]), *ranked[row].tolist()] for row in chosen)
    outputs.layer("OUTPUT", table_of(_FIELDS, compat.POINT, crs, rows), style)


def write_stations(outputs: Outputs, found: Stations, crs: Any) -> None:
    """``OUTPUT``. Those that stay come last, and have no rank."""
    ranks = [[rank, 100 * (loss - 1), 0] for rank, loss in enumerate(found.losses.tolist(), 1)]
    ranks += [[None, None, 1]] * (len(found.xy) - len(ranks))
    rows = ([Point(xy), name, *own] for xy, name, own in zip(found.xy, found.names, ranks))
    kinds = {"name": str, "rank": int, "growth": float, "keep": int}
    style = Style(f"{found.model.name_}, order of dropping", "values", "rank", blank="Stays")
    outputs.layer("OUTPUT", table_of(kinds, compat.POINT, crs, rows), style)
