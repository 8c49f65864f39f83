"""Layers that are opened for a moment, to see what QGIS makes of a file."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer
from qgis.PyQt import sip


def release_connections(layer: Any) -> None:
    """Close the files that OGR's pool keeps for a layer. It would otherwise wait for the main thread's event loop."""
    if layer.isValid() and layer.providerType() == "ogr":
        layer.dataProvider().reloadData()


@contextmanager
def opened(uri: str, provider: str) -> Iterator[Any]:
    """A layer that loads no style and never asks for a CRS. Its file is closed afterwards."""
    kind = QgsRasterLayer if provider == "gdal" else QgsVectorLayer
    options = kind.LayerOptions(False)
    options.skipCrsValidation = True
    layer = kind(uri, "", provider, options)
    try:
        yield layer
    finally:
        release_connections(layer)
        sip.delete(layer)
