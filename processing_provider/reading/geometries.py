"""Moving the vertices of many geometries at once."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Callable

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.host import Points


def straightened(geometry: QgsGeometry, step: float = 0.0) -> QgsGeometry:
    """A copy with curves as short lines and, given a ``step``, no edge longer than that."""
    result = QgsGeometry(geometry)
    if QgsWkbTypes.isCurvedType(result.wkbType()):
        result.convertToStraightSegment()
    # No more than some 10,000 vertices are added, whatever the geometry's size.
    return (
        result.densifyByDistance(max(step, result.length() / 10_000)) if step > 0 and result.length() > step else result
    )


def _vertex_views(wkb: bytearray, offset: int, views: list[Points]) -> int:
    """Add writable x and y views of the ISO WKB geometry at ``offset``, and give the offset after it."""
    order = "<" if wkb[offset] else ">"
    (code,) = struct.unpack_from(order + "I", wkb, offset + 1)
    # The top bit is the older mark for Z, which QGIS keeps for its "25D" types.
    extra, kind = divmod(code & 0x7FFFFFFF, 1000)
    width = 2 + (0, 1, 1, 2)[extra] + (code >> 31)
    offset += 5

    def count() -> int:
        nonlocal offset
        offset += 4
        return int(struct.unpack_from(order + "I", wkb, offset - 4)[0])

    if kind not in (1, 2, 3, 17):
        for _ in range(count()):
            offset = _vertex_views(wkb, offset, views)
        return offset
    for _ in range(count() if kind in (3, 17) else 1):
        vertices = 1 if kind == 1 else count()
        views.append(np.frombuffer(wkb, order + "f8", vertices * width, offset).reshape(-1, width)[:, :2])
        offset += 8 * vertices * width
    return offset


def moved(geometries: Sequence[QgsGeometry], function: Callable[[Points], Points]) -> list[QgsGeometry]:
    """Straight geometries with ``function`` applied to x and y. One that it cannot place comes back null."""
    buffers = [bytearray() if geometry.isEmpty() else bytearray(bytes(geometry.asWkb())) for geometry in geometries]
    views: list[list[Points]] = [[] for _ in buffers]
    for wkb, own in zip(buffers, views):
        if wkb:
            _vertex_views(wkb, 0, own)
    flat = [view for own in views for view in own]
    if flat:
        for view, points in zip(
            flat, np.split(function(np.vstack(flat)), np.cumsum([len(view) for view in flat])[:-1])
        ):
            view[:] = points
    results = [QgsGeometry() for _ in buffers]
    for result, wkb, own in zip(results, buffers, views):
        if wkb and all(np.isfinite(view).all() for view in own):
            result.fromWkb(bytes(wkb))
    return results
