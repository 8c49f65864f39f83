"""Features into a sink, with proof that all of them arrived."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsWkbTypes,
)

from .. import compat
from ..gdal_errors import checked
from ..reading.trial_layers import opened


@dataclass(frozen=True)
class Table:
    """What a vector output holds."""

    fields: QgsFields
    geometry_type: Any
    crs: Any
    features: Iterable[QgsFeature]


def fields_of(kinds: Mapping[str, type]) -> QgsFields:
    """From each one's name, and Python's ``float``, ``int`` or ``str``."""
    fields = QgsFields()
    for name, holds in kinds.items():
        fields.append(compat.new_field(name, holds))
    return fields


def table_of(kinds: Mapping[str, type], geometry_type: Any, crs: Any, rows: Iterable[Sequence[Any]]) -> Table:
    """Each row is a shapely geometry and then the values of the fields. NaN becomes NULL."""
    fields = fields_of(kinds)

    def features() -> Iterator[QgsFeature]:
        for shape, *values in rows:
            geometry = QgsGeometry()
            geometry.fromWkb(shape.wkb)
            if QgsWkbTypes.isMultiType(geometry_type):
                geometry.convertToMultiType()
            feature = QgsFeature(fields)
            feature.setGeometry(geometry)
            feature.setAttributes([*map(attribute, values)])
            yield feature

    return Table(fields, geometry_type, crs, features())


def attribute(value: Any) -> Any:
    """A value as a field holds it."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _count(layer: Any) -> int:
    """The features that can really be read, where ``featureCount`` may be cached, estimated or unknown."""
    if layer is None or not layer.isValid():
        return 0
    return sum(1 for _ in layer.getFeatures(QgsFeatureRequest().setNoAttributes()))


class Sink:
    """One vector output of an algorithm, with the ``value`` that the user gave for it."""

    def __init__(self, algorithm: Any, name: str, value: Any, context: Any) -> None:
        self._algorithm = algorithm
        self._name = name
        self._value = value
        self._context = context

    def _open(self, value: Any, table: Table, label: Path) -> tuple[Any, str]:
        arguments = self._name, self._context, table.fields, table.geometry_type, table.crs
        try:
            sink, identifier = self._algorithm.parameterAsSink({self._name: value}, *arguments)
        except QgsProcessingException as error:
            raise OSError(0, str(error), label.name) from None
        if sink is None:
            raise OSError(0, "QGIS could not create it", label.name)
        return sink, identifier

    def _fill(self, value: Any, table: Table, label: Path) -> tuple[str, int]:
        """The layer's identifier, and the number of features that it should now hold."""
        sink, identifier = self._open(value, table, label)
        appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
        count = 0
        before = _count(self._layer(identifier)) if appends else 0
        try:
            for count, feature in enumerate(table.features, 1):
                if not sink.addFeature(feature, compat.FAST_INSERT):
                    raise OSError(0, f"feature {count} was refused: {sink.lastError()}", label.name)
            if not sink.flushBuffer():
                raise OSError(0, f"features were refused: {sink.lastError()}", label.name)
        finally:
            # This closes the file, which an exception's traceback would otherwise hold open.
            with checked(label):
                del sink
        return identifier, before + count

    def _layer(self, identifier: str) -> Any:
        return QgsProcessingUtils.mapLayerFromString(identifier, self._context)

    def write_directly(self, table: Table) -> str:
        """Write to memory or to a database, and give the layer's identifier."""
        label = Path(self._algorithm.parameterDefinition(self._name).description())
        identifier, expected = self._fill(self._value, table, label)
        # Before QGIS 3.42 a database refuses its last batch of features only as it closes, and nothing reports that.
        if (found := _count(self._layer(identifier))) < expected:
            raise OSError(0, f"only {found:,} of {expected:,} features arrived", label.name)
        return identifier

    def write_file(self, path: Path, table: Table) -> None:
        """Write a whole file, with the user's options."""
        aside = QgsProcessingOutputLayerDefinition(str(path))
        aside.createOptions = getattr(self._value, "createOptions", {})
        if path.suffix.lower() == ".shp":
            # The system's code page, which QGIS may pick, would turn other scripts into question marks.
            aside.createOptions = {**aside.createOptions, "fileEncoding": "UTF-8"}
        expected = self._fill(aside, table, path)[1]
        # QGIS adds its own extension to one that it does not prefer, such as .json.
        written = list(path.parent.iterdir())
        if len(written) == 1 and written[0].name.startswith(f"{path.name}."):
            written[0].replace(path)
        # Writers report nothing when they fail on closing, as they do on a full disk.
        with opened(str(path), "ogr") as layer:
            if expected and layer.featureCount() != expected and _count(layer) != expected:
                raise OSError(0, "not all features arrived", path.name)
