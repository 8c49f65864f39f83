"""Rasters, computed and written a window at a time."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterFileWriter

from ...core import Grid, InputError, Monitor
from ...core.arrays import FloatArray
from .gdal_errors import checked

NO_DATA = float(np.finfo(np.float32).min)
BLOCK = 256
_TIFF_OPTIONS = [
    "COMPRESS=DEFLATE",
    "PREDICTOR=3",
    "ZLEVEL=3",
    "TILED=YES",
    "INTERLEAVE=BAND",
    "BIGTIFF=IF_SAFER",
    "SPARSE_OK=TRUE",
]
_ONE_BAND_ONLY = ("AAIGrid", "GPKG", "SAGA", "XYZ", "GSAG", "GSBG", "GS7BG")


def driver_for(path: Path, bands: int = 1) -> Any:
    """The GDAL driver that the file's extension asks for, if it can hold the result."""
    name = QgsRasterFileWriter.driverForExtension(path.suffix.lower())
    driver = gdal.GetDriverByName("GTiff" if name == "COG" else name) if name else None
    types = (driver.GetMetadataItem("DMD_CREATIONDATATYPES") or "Float32") if driver else ""
    if "Float32" not in types or name in ("VRT", "MEM"):
        raise InputError(f"'{path.name}' is not a raster format that holds decimal numbers; use .tif, .asc or .gpkg.")
    if bands > 1 and name in _ONE_BAND_ONLY:
        raise InputError(f"The format of '{path.name}' holds one band, and {bands} are needed; use .tif.")
    return driver


class RasterFile:
    """A compressed GeoTIFF, which :meth:`finish` converts if another format was asked for."""

    def __init__(self, path: Path, grid: Grid, wkt: str, names: list[str], double: bool) -> None:
        self._path, self._driver = path, driver_for(path, len(names))
        self._tiff = path if self._driver.ShortName == "GTiff" else path.with_name("unconverted.tiff")
        if double and "Float64" not in (self._driver.GetMetadataItem("DMD_CREATIONDATATYPES") or "Float64"):
            raise InputError(f"The format of '{path.name}' has too few digits for these values; use .tif.")
        self._type = np.float64 if double else np.float32
        kind = gdal.GDT_Float64 if double else gdal.GDT_Float32
        with checked(path):
            self._dataset = gdal.GetDriverByName("GTiff").Create(
                str(self._tiff), grid.columns, grid.rows, len(names), kind, _TIFF_OPTIONS
            )
        with checked(path):
            self._dataset.SetGeoTransform((grid.west, grid.size, 0, grid.north, 0, -grid.size))
            if wkt:
                self._dataset.SetProjection(wkt)
            for index, name in enumerate(names, 1):
                self._dataset.GetRasterBand(index).SetNoDataValue(NO_DATA)
                self._dataset.GetRasterBand(index).SetDescription(name)

    def write(self, band: int, rows: slice, columns: slice, values: FloatArray) -> None:
        """Write a window of one band, counted from 0. NaN becomes no-data."""
        cells = np.where(np.isfinite(values), values.clip(NO_DATA / 2, -NO_DATA), NO_DATA).astype(self._type)
        with checked(self._path):
            target = self._dataset.GetRasterBand(band + 1)
            target.WriteRaster(
                columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start, cells.tobytes()
            )
            target.FlushCache()

    def finish(self, monitor: Monitor) -> None:
        """Complete the file."""
        with checked(self._path):
            self._dataset.FlushCache()
            if self._tiff != self._path:
                self._driver.CreateCopy(
                    str(self._path), self._dataset, 0, callback=lambda *_: int(not monitor.cancelled())
                )
            self._dataset = None
            monitor.check()
        if self._tiff != self._path:
            for file in self._path.parent.glob("unconverted.tiff*"):
                file.unlink()

    def abandon(self) -> None:
        """Let go of the file, so that it can be removed."""
        if self._dataset is not None:
            with suppress(OSError), checked(self._path):
                self._dataset = None
