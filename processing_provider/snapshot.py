"""What a background thread needs of the input layers, copied in the main thread, which owns them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException

from . import compat


@dataclass(frozen=True)
class RasterSnapshot:
    """A layer's name and CRS, and a data provider of its own."""

    name: str
    crs: Any
    provider: Any


@dataclass(frozen=True)
class Snapshot:
    """By parameter: the rasters, and the URIs of vector layers that are delimited text."""

    rasters: dict[str, list[RasterSnapshot]]
    text_files: dict[str, str]

    @classmethod
    def take(cls, algorithm: Any, parameters: dict[str, Any], context: Any) -> Snapshot:
        """Call this in the main thread."""
        layers = {
            each.name(): algorithm.parameterAsVectorLayer(parameters, each.name(), context)
            for each in algorithm.parameterDefinitions()
            if each.type() == "source" and parameters.get(each.name()) is not None
        }
        texts = {
            name: layer.source()
            for name, layer in layers.items()
            if layer is not None and layer.providerType() == "delimitedtext"
        }
        return cls(_rasters(algorithm, parameters, context), texts)


def _rasters(algorithm: Any, parameters: dict[str, Any], context: Any) -> dict[str, list[RasterSnapshot]]:
    found = {}
    for name in ("COVARIATES", "GUIDE"):
        value = parameters.get(name) if algorithm.parameterDefinition(name) else None
        given = bool(value) if isinstance(value, (str, list, tuple)) else not compat.is_null(value)
        layers = algorithm.parameterAsLayerList(parameters, name, context) if given else []
        # QGIS leaves out of the list, without a word, what it cannot load.
        expected = len(value) if isinstance(value, (list, tuple)) else int(given)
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
