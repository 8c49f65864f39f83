"""What a background thread needs of the input layers, copied in the main thread, which owns them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProviderRegistry

from . import compat


@dataclass(frozen=True)
class RasterSnapshot:
    """A layer's name and CRS, and a data provider of its own."""

    name: str
    crs: Any
    provider: Any


@dataclass(frozen=True)
class VectorSnapshot:
    """A layer's name and, if it is delimited text, its number of features and its URI."""

    name: str
    count: int
    text_uri: str


@dataclass(frozen=True)
class Snapshot:
    """The layers, by parameter."""

    rasters: dict[str, list[RasterSnapshot]]
    vectors: dict[str, VectorSnapshot]

    @classmethod
    def take(cls, algorithm: Any, parameters: dict[str, Any], context: Any) -> Snapshot:
        """Call this in the main thread."""
        rasters, vectors = {}, {}
        for definition in algorithm.parameterDefinitions():
            name, label = definition.name(), definition.description()
            if definition.type() in ("raster", "multilayer"):
                layers = _raster_layers(algorithm, parameters, name, context)
                rasters[name] = [RasterSnapshot(_raster_name(each, label), each.crs(), _copy(each)) for each in layers]
            elif definition.type() == "source" and parameters.get(name) is not None:
                layer = algorithm.parameterAsVectorLayer(parameters, name, context)
                if layer is not None:
                    uri = layer.source() if layer.providerType() == "delimitedtext" else ""
                    count = layer.featureCount() if uri else -1
                    vectors[name] = VectorSnapshot(layer.name() or file_of(layer).name or label, count, uri)
        return cls(rasters, vectors)


def file_of(layer: Any) -> Path:
    """The file behind a layer, or an empty path."""
    return Path(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or "")


def _raster_layers(algorithm: Any, parameters: dict[str, Any], name: str, context: Any) -> list[Any]:
    value = parameters.get(name)
    given = bool(value) if isinstance(value, (str, list, tuple)) else not compat.is_null(value)
    layers = algorithm.parameterAsLayerList(parameters, name, context) if given else []
    # QGIS leaves out of the list, without a word, what it cannot load.
    expected = len(value) if isinstance(value, (list, tuple)) else int(given)
    if len(layers) < expected or not all(hasattr(layer, "bandCount") and layer.isValid() for layer in layers):
        raise QgsProcessingException(f"Not every layer given for {name} could be loaded as a raster; check the paths.")
    return list(layers)


def _raster_name(layer: Any, label: str) -> str:
    """The same name whether the raster comes as a layer or as a path."""
    path = Path(layer.source())
    return path.stem if layer.name() == path.name else str(layer.name() or file_of(layer).stem or label)


def _copy(layer: Any) -> Any:
    original = layer.dataProvider()
    provider = original.clone()
    provider.setUserNoDataValue(1, original.userNoDataValues(1))
    return provider
