"""A raster on its own grid, as the core reads one whose holes are to be filled."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsRectangle

from ...core import InputError, Monitor
from ...core.host import FloatArray, Raster
from .. import compat
from ..snapshot import RasterSnapshot
from .cells import Cells
from .rasters import read_window


@dataclass(frozen=True)
class WholeRaster:
    """One band, with its cells."""

    source: RasterSnapshot
    cells: Cells

    @classmethod
    def of(cls, source: RasterSnapshot, band: int, context: Any, monitor: Monitor) -> WholeRaster:
        """QGIS resamples a raster that is not north up, so its cells could not be kept."""
        if not 1 <= band <= source.provider.bandCount():
            raise InputError(f"Raster '{source.name}' has no band {band}; choose another.")
        cells = Cells.like(source, source.crs, context, monitor)
        _, across, by_row, _, by_column, down = cells.transform
        if by_row or by_column or across < 0 or down > 0:
            raise InputError(f"Raster '{source.name}' is turned or flipped; warp it to north up first.")
        return cls(replace(source, band=band), cells)

    @property
    def needs_double(self) -> bool:
        """Whether single precision could change a known cell."""
        provider = self.source.provider
        band = self.source.band
        is_scaled = (provider.bandScale(band), provider.bandOffset(band)) != (1, 0)
        return is_scaled or provider.sourceDataType(band) not in compat.FIT_IN_SINGLE

    def _read(self, rows: slice, columns: slice) -> FloatArray:
        (west, north), (east, south) = self.cells.place(
            np.array([columns.start, columns.stop]), np.array([rows.start, rows.stop])
        )
        box = QgsRectangle(west, south, east, north)
        return read_window(self.source, box, columns.stop - columns.start, rows.stop - rows.start)

    @property
    def for_the_core(self) -> Raster:
        """The same, in arrays."""
        cells = self.cells
        return Raster(cells.rows, cells.columns, self._read, lambda row, column: cells.place(column + 0.5, row + 0.5))
