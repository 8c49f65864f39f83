"""The plain values of an algorithm's parameters: numbers, choices, fields and layers."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core import InputError, Monitor
from ...core.host import (
    Crs,
    FloatArray,
    Points,
    read_list,
)
from .. import compat
from ..snapshot import RasterSnapshot, Snapshot, VectorSnapshot
from .cells import Cells
from .coordinates import Reprojection, describe
from .layers import Layer
from .text_files import check_rows


class ParameterValues:
    """Reads parameters. ``crs`` is that of the data, and is known once the points or the model have been read."""

    def __init__(
        self,
        algorithm: Any,
        values: dict[str, Any],
        context: Any,
        snapshot: Snapshot,
        monitor: Monitor,
    ) -> None:
        self._algorithm = algorithm
        self._context = context
        # QGIS would read a numpy number from a script as zero.
        self._values = {
            name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()
        }
        self._rasters = dict(snapshot.rasters)
        self._vectors = snapshot.vectors
        self._monitor = monitor.still()
        self.crs = QgsCoordinateReferenceSystem()

    def _as(self, kind: str, name: str, *more: Any) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._values, name, self._context, *more)

    def has(self, name: str) -> bool:
        """Whether the algorithm has such a parameter."""
        return self._algorithm.parameterDefinition(name) is not None

    def given(self, name: str) -> bool:
        """Whether the parameter has a value, its default included."""
        definition = self._algorithm.parameterDefinition(name)
        value = self._values.get(name)
        unset = compat.is_null(value) or (isinstance(value, str) and not value)
        return definition is not None and not (unset and compat.is_null(definition.defaultValue()))

    def number(self, name: str) -> Any:
        """A float, or ``None``."""
        return self._as("Double", name) if self.given(name) else None

    def whole(self, name: str) -> Any:
        """An integer, or ``None``."""
        return self._as("Int", name) if self.given(name) else None

    def text(self, name: str) -> str:
        """A string, which may be empty."""
        return str(self._as("String", name)) if self.given(name) else ""

    def numbers(self, name: str, kind: str) -> FloatArray | None:
        """Those of a list, which is text or, from a script, a sequence. A message calls them by this ``kind``."""
        value = self._values.get(name)
        text = "; ".join(map(str, value)) if isinstance(value, (list, tuple, np.ndarray)) else self.text(name).strip()
        return read_list(text, kind) if text else None

    def names(self, name: str) -> list[str]:
        """Several fields, each once."""
        kind = "Strings" if hasattr(self._algorithm, "parameterAsStrings") else "Fields"
        return [*dict.fromkeys(filter(None, self._as(kind, name)))] if self.given(name) else []

    def switch(self, name: str) -> bool:
        """A tick box. One that the algorithm lacks is not ticked."""
        return self.has(name) and bool(self._as("Boolean", name))

    def choice(self, name: str, options: dict[str, str]) -> str:
        """The key of the chosen option; the first if the algorithm has no such parameter."""
        return list(options)[self._as("Enum", name) if self.given(name) else 0]

    def choices(self, name: str, options: dict[str, str]) -> list[str]:
        """The keys of the chosen options."""
        return [list(options)[index] for index in self._as("Enums", name)]

    def point(self, name: str) -> Points:
        """A point (1, 2) in the CRS of the data."""
        point = self._as("Point", name, self.crs)
        return np.array([[point.x(), point.y()]])

    def rasters(self, name: str) -> list[RasterSnapshot]:
        """Raster layers."""
        return self._rasters[name]

    def cells_like(self, raster: RasterSnapshot) -> Cells:
        """A raster's own cells."""
        return Cells.like(raster, self.crs, self._context, self._monitor.quiet())

    def reprojection_to(self, crs: QgsCoordinateReferenceSystem) -> Reprojection:
        """From the CRS of the data."""
        return Reprojection(self.crs, crs, self._context)

    def source(self, name: str) -> Any:
        """A vector layer as QGIS gives it."""
        source = self._as("Source", name)
        if source is None:
            raise InputError(self._algorithm.invalidSourceError(self._values, name))
        return source

    def layer(self, name: str, sets_crs: bool = False) -> Layer:
        """A vector layer, to be read in the CRS of the data."""
        source = self.source(name)
        known = self._vectors.get(name) or VectorSnapshot(source.sourceName(), -1, "")
        if known.text_uri:
            check_rows(known, self._monitor)
        if sets_crs:
            self.crs = source.sourceCrs()
        return Layer(source, known.name, self.crs, self._context, self._monitor)

    @property
    def system(self) -> Crs:
        """The CRS of the data, for the core."""
        return describe(self.crs)
