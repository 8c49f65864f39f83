"""Rows that QGIS's delimited text provider drops without a word."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

_GEOMETRY_KEYS = ("xField", "yField", "zField", "mField", "wktField", "geomType")


def open_quietly(uri: str, provider: str) -> QgsVectorLayer:
    """A layer that loads no style and never asks for a CRS."""
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return QgsVectorLayer(uri, "", provider, options)


def dropped_rows(uri: str) -> int:
    """How many more rows the file has as a plain table than as the layer with this URI."""
    file, _, query = uri.partition("?")

    def rows(without: tuple[str, ...], *more: str) -> int:
        kept = [item for item in query.split("&") if item.partition("=")[0] not in ("subset", "watchFile", *without)]
        return max(int(open_quietly(f"{file}?{'&'.join([*kept, *more])}", "delimitedtext").featureCount()), 0)

    return max(rows(_GEOMETRY_KEYS, "geomType=none") - rows(()), 0)
