"""The outputs of one run."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsProcessing,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
    QgsVectorFileWriter,
)

from ...core import Grid, InputError
from .. import compat
from ..reading.text_files import open_quietly
from .gdal_errors import checked
from .rasters import RasterFile, driver_for
from .staging import Staging
from .styles import Style, style_on_loading

#: Destinations such as "memory:" or "ogr:dbname=…". One letter before the colon is a Windows drive.
_PROVIDER_PREFIX = re.compile(r"\w{2,}:")


class Outputs:
    """Checks every destination at the start, and gives each its content only in :meth:`commit`."""

    def __init__(self, algorithm: Any, values: dict[str, Any], context: Any) -> None:
        self._algorithm, self._values, self._context = algorithm, values, context
        self._staging = Staging()
        self._staged: dict[str, Path] = {}
        self._direct: set[str] = set()
        self._deferred: list[Callable[[], None]] = []
        self._rasters: list[RasterFile] = []
        self._styles: dict[str, Style] = {}
        self.results: dict[str, Any] = {}

    def reserve(self) -> None:
        """Find out which outputs are wanted, and refuse destinations that cannot be written."""
        for definition in self._algorithm.destinationParameterDefinitions():
            name, kind = definition.name(), definition.type()
            if kind == "sink" and not self._is_file(name):
                self._direct.add(name)
                continue
            read = (
                self._algorithm.parameterAsFileOutput
                if kind == "fileDestination"
                else self._algorithm.parameterAsOutputLayer
            )
            if destination := read(self._values, name, self._context):
                if kind == "rasterDestination":
                    driver_for(Path(destination))
                if kind == "sink" and not QgsVectorFileWriter.driverForExtension(Path(destination).suffix):
                    raise InputError(
                        f"'{Path(destination).name}' is not a vector format that QGIS writes; use .gpkg or .shp."
                    )
                self.results[name], self._staged[name] = destination, self._staging.reserve(destination)
        if not self._staged and not self._direct and not self._algorithm.has_numbers:
            raise InputError("No output was chosen; choose at least one.")

    def _is_file(self, name: str) -> bool:
        """Whether a vector destination is a whole file, or unset: not in memory, in a database, or appended to."""
        value = self._values.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            if value.useRemapping():
                return False
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._context.expressionContext())[0]
        text = "" if compat.is_null(value) else str(value)
        return not (text == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER_PREFIX.match(text) or "|" in text)

    def wanted(self, name: str) -> bool:
        """Whether the user asked for this output."""
        return name in self._staged or name in self._direct

    def file(self, name: str, write: Callable[[Path], object]) -> None:
        """Have ``write`` make a file, if it is wanted."""
        if self.wanted(name):
            write(self._staged[name])

    def raster(self, name: str, grid: Grid, wkt: str, bands: list[str], double: bool, style: Style) -> RasterFile:
        """An open raster."""
        self._styles[name] = style
        self._rasters.append(RasterFile(self._staged[name], grid, wkt, bands, double))
        return self._rasters[-1]

    def layer(
        self, name: str, fields: QgsFields, geometry_type: Any, crs: Any, features: Iterable[QgsFeature], style: Style
    ) -> None:
        """Write a vector layer, if it is wanted. ``features`` is not touched otherwise."""
        self._styles[name] = style
        if name in self._direct:
            # There is no writing aside in a database, so everything is computed before the first feature goes in.
            ready = list(features)
            self._deferred.append(
                lambda: self.results.update(
                    {name: self._fill(name, self._values, fields, geometry_type, crs, ready)[0]}
                )
            )
        elif name in self._staged:
            path, original = self._staged[name], self._values[name]
            aside = QgsProcessingOutputLayerDefinition(str(path))
            aside.createOptions = getattr(original, "createOptions", {})
            if path.suffix.lower() == ".shp":
                # The system's code page, which QGIS may pick, would turn other scripts into question marks.
                aside.createOptions = {**aside.createOptions, "fileEncoding": "UTF-8"}
            count = self._fill(name, {name: aside}, fields, geometry_type, crs, features)[1]
            # Writers report nothing when they fail on closing, as they do on a full disk.
            if count and open_quietly(str(path), "ogr").featureCount() not in (count, -1):
                raise OSError(0, "not all features arrived", path.name)

    def _fill(
        self,
        name: str,
        values: dict[str, Any],
        fields: QgsFields,
        geometry_type: Any,
        crs: Any,
        features: Iterable[QgsFeature],
    ) -> tuple[str, int]:
        label = Path(self.results.get(name, name)).name
        try:
            sink, identifier = self._algorithm.parameterAsSink(values, name, self._context, fields, geometry_type, crs)
        except QgsProcessingException as error:
            raise OSError(0, str(error), label) from None
        count = 0
        try:
            for count, feature in enumerate(features, 1):
                if not sink.addFeature(feature, compat.FAST_INSERT):
                    raise OSError(0, f"feature {count} was refused: {sink.lastError()}", label)
            sink.flushBuffer()
        finally:
            # This closes the file, which an exception's traceback would otherwise hold open.
            with checked(Path(self._staged.get(name, label))):
                del sink
        return identifier, count

    def commit(self) -> dict[str, Any]:
        """Put all outputs in place, and give the algorithm's results."""
        for write in self._deferred:
            write()
        self._staging.commit()
        for name, style in self._styles.items():
            if name in self.results:
                style_on_loading(
                    self._context, self.results[name], self._algorithm.parameterDefinition(name).description(), style
                )
        return self.results

    def close(self, failed: bool) -> None:
        """Remove what was written aside. After a failure, nothing is left for QGIS to load."""
        for raster in self._rasters:
            raster.abandon()
        self._staging.discard()
        self._deferred.clear()
        if failed:
            pending = self._context.layersToLoadOnCompletion()
            self._context.setLayersToLoadOnCompletion(
                {key: each for key, each in pending.items() if key not in self.results.values()}
            )
