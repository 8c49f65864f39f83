"""The outputs of one run."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProcessing, QgsProcessingOutputLayerDefinition, QgsProperty

from ...core import InputError
from .. import compat
from ..reading.cells import Cells
from .formats import check_vector_format, raster_driver, raster_format
from .rasters import RasterFile, RasterFormat
from .staging import Staging
from .styles import Style, style_on_loading
from .vectors import Sink, Table

#: Destinations such as "memory:" or "ogr:dbname=…". One letter before the colon is a Windows drive.
_PROVIDER_PREFIX = re.compile(r"\w{2,}:")


class Outputs:
    """Checks every destination at the start, and gives each its content only in :meth:`commit`."""

    def __init__(self, algorithm: Any, values: dict[str, Any], context: Any) -> None:
        self._algorithm, self._values, self._context = algorithm, values, context
        self._staging = Staging()
        self._staged: dict[str, Path] = {}
        self._direct: set[str] = set()
        self._drivers: dict[str, str] = {}
        self._deferred: dict[str, Table] = {}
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
                self.results[name], self._staged[name] = destination, self._staging.reserve(destination)
                if kind == "rasterDestination":
                    chosen = compat.chosen_raster_driver(self._algorithm, self._values, name, self._context)
                    self._drivers[name] = raster_driver(self._staged[name], chosen)
                elif kind == "sink" and (source := self._source()) is not None:
                    polygons = definition.dataType() == compat.POLYGON_LAYER
                    check_vector_format(self._staged[name], self._sink(name), polygons, source, self._context)
        if not self.has_any:
            raise InputError("No output was chosen; choose at least one.")

    @property
    def has_any(self) -> bool:
        """Whether the run will give anything."""
        return bool(self._staged or self._direct or self._algorithm.has_numbers)

    def _source(self) -> Any:
        """The layer whose features or CRS the vector outputs take. Reading it reports one that cannot be loaded."""
        return self._algorithm.parameterAsSource(self._values, "INPUT", self._context)

    def _sink(self, name: str) -> Sink:
        return Sink(self._algorithm, name, self._values.get(name), self._context)

    def _text(self, name: str) -> str:
        """A vector destination as the user gave it."""
        value = self._values.get(name)
        if isinstance(value, QgsProcessingOutputLayerDefinition):
            value = value.sink
        if isinstance(value, QgsProperty):
            value = value.valueAsString(self._context.expressionContext())[0]
        return "" if compat.is_null(value) else str(value)

    def _is_file(self, name: str) -> bool:
        """Whether a vector destination is a whole file, or unset: not in memory, in a database, or appended to."""
        value, text = self._values.get(name), self._text(name)
        appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
        return not (appends or text == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER_PREFIX.match(text) or "|" in text)

    def is_geopackage(self, name: str) -> bool:
        """Whether a vector output is a GeoPackage, or a table in one."""
        return bool(re.search(r"\.gpkg($|['\"|])", self.results.get(name) or self._text(name), re.IGNORECASE))

    def wanted(self, name: str) -> bool:
        """Whether the user asked for this output."""
        return name in self._staged or name in self._direct

    def give_up(self, name: str) -> None:
        """Go on without a file that was asked for."""
        self._staging.release(self._staged.pop(name))
        self.results[name] = None

    def file(self, name: str, write: Callable[[Path], object]) -> None:
        """Have ``write`` make a file, if it is wanted."""
        if self.wanted(name):
            write(self._staged[name])

    def _format(self, name: str, cells: Cells, bands: int, double: bool) -> RasterFormat:
        return raster_format(self._staged[name], self._drivers[name], cells, bands, double, self._context)

    def check_rasters(self, cells: Cells) -> None:
        """Refuse, before the work, a raster format that cannot hold these cells."""
        for name in self._drivers:
            self._format(name, cells, 1, False)

    def raster(self, name: str, cells: Cells, bands: list[str], double: bool, style: Style) -> RasterFile:
        """An open raster."""
        self._styles[name] = style
        self._rasters.append(
            RasterFile(self._staged[name], cells, bands, self._format(name, cells, len(bands), double))
        )
        return self._rasters[-1]

    def layer(self, name: str, table: Table, style: Style) -> None:
        """Write a vector layer, if it is wanted. Its features are not touched otherwise."""
        self._styles[name] = style
        if name in self._direct:
            # There is no writing aside in a database, so everything is computed before the first feature goes in.
            self._deferred[name] = replace(table, features=list(table.features))
        elif name in self._staged:
            self._sink(name).write_file(self._staged[name], table)

    @property
    def files(self) -> list[Path]:
        """The files that the run writes."""
        return self._staging.targets

    def commit(self) -> dict[str, Any]:
        """Put all outputs in place, and give the algorithm's results."""
        for name, table in self._deferred.items():
            self.results[name] = self._sink(name).write_directly(table)
        self._staging.commit()
        # From the top of the layer tree down: vector layers, then the rasters in the order in which they were made.
        names = sorted((name for name in self._styles if name in self.results), key=self._drivers.__contains__)
        layers = [
            (self.results[name], self._algorithm.parameterDefinition(name).description(), self._styles[name])
            for name in names
        ]
        style_on_loading(self._context, layers)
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
