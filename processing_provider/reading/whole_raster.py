"""A raster on its own grid, as the core reads one whose holes are to be filled."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRectangle
from qgis.PyQt.QtGui import QColor

from ...core import InputError, Monitor
from ...core.host import FloatArray, Raster, listed
from .. import compat
from ..data_sets import gdal_opened
from ..snapshot import RasterSnapshot
from .cells import Cells
from .rasters import read_window, value_bands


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
        if others := [str(each) for each in value_bands(source.provider) if each != band]:
            monitor.warn(
                f"Only band {band} of raster '{source.name}' is filled and written; run again for each of the others, "
                f"{listed(others)}."
            )
        return cls(replace(source, band=band), cells)

    @property
    def needs_double(self) -> bool:
        """Whether single precision could change a known cell."""
        provider = self.source.provider
        band = self.source.band
        is_scaled = (provider.bandScale(band), provider.bandOffset(band)) != (1, 0)
        return is_scaled or provider.sourceDataType(band) not in compat.FIT_IN_SINGLE

    @property
    def has_legend(self) -> bool:
        """Whether the file names or colours its values, as one of classes does."""
        return any(self.legend)

    def _dataset(self) -> Any:
        provider = self.source.provider
        dataset = gdal_opened(provider.dataSourceUri(), gdal.OF_RASTER) if provider.name() == "gdal" else None
        return dataset if dataset is not None and self.source.band <= dataset.RasterCount else None

    @cached_property
    def legend(self) -> tuple[dict[int, str], dict[int, str]]:
        """The names and the colours of its codes: those of the layer, and else those of the file."""
        names: dict[int, str] = {}
        colours: dict[int, str] = {}
        if dataset := self._dataset():
            band = dataset.GetRasterBand(self.source.band)
            names.update({code: name for code, name in enumerate(band.GetCategoryNames() or ()) if name})
            for key, name in band.GetMetadata().items():
                if re.fullmatch(r"CLASS_-?\d+", key):
                    names[int(key[6:])] = name
            if table := band.GetColorTable():
                colours = {code: QColor(*table.GetColorEntry(code)).name() for code in range(table.GetCount())}
        for band, code, name, colour in self.source.palette:
            if band == self.source.band:
                colours[code] = colour
                if name and name != str(code):
                    names[code] = name
        return names, colours

    @property
    def no_data(self) -> float:
        """The file's own code for it, or NaN."""
        return float(self.source.provider.sourceNoDataValue(self.source.band))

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
