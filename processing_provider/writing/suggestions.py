"""The places to sample next, in their order."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core import Monitor
from ...core.host import FloatArray, IntArray
from .. import compat
from ..reading.layers import Layer, PointTable
from .features import Extension, row_finder, write_extended
from .outputs import Outputs
from .styles import Style
from .vectors import Table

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
    fields = QgsFields()
    features = []
    for field, holds in _FIELDS.items():
        fields.append(compat.new_field(field, holds))
    for row in chosen:
        features.append(QgsFeature(fields))
        features[-1].setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*xy[row].tolist())))
        features[-1].setAttributes(ranked[row].tolist())
    outputs.layer(
        "OUTPUT", Table(fields, QgsWkbTypes.singleType(features[0].geometry().wkbType()), crs, iter(features)), style
    )
