"""Copies of raster inputs that a background thread may read."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException


@dataclass(frozen=True)
class RasterSnapshot:
    """A layer's name and CRS, and a data provider of its own."""

    name: str
    crs: Any
    provider: Any


def snapshot_rasters(algorithm: Any, parameters: dict[str, Any], context: Any) -> dict[str, list[RasterSnapshot]]:
    """The rasters of each raster parameter. Call it in the main thread, which owns the layers."""
    found = {}
    for name in ("COVARIATES", "GUIDE"):
        value = parameters.get(name) if algorithm.parameterDefinition(name) else None
        layers = algorithm.parameterAsLayerList(parameters, name, context) if value else []
        # QGIS leaves out of the list, without a word, what it cannot load.
        expected = len(value) if isinstance(value, (list, tuple)) else int(bool(value))
        if len(layers) < expected or not all(hasattr(layer, "bandCount") and layer.isValid() for layer in layers):
            raise QgsProcessingException(
                f"Not every layer given for {name} could be loaded as a raster; check the paths."
            )
        found[name] = [RasterSnapshot(_name(layer), layer.crs(), _provider(layer)) for layer in layers]
    return found


def _name(layer: Any) -> str:
    """The same name whether the raster comes as a layer or as a path."""
    path = Path(layer.source())
    return path.stem if layer.name() == path.name else str(layer.name())


def _provider(layer: Any) -> Any:
    original = layer.dataProvider()
    provider = original.clone()
    provider.setUserNoDataValue(1, original.userNoDataValues(1))
    return provider
