"""Rasters, written a window at a time."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core import Monitor
from ...core.host import FloatArray
from ..gdal_errors import checked, require
from ..reading.cells import Cells
from . import netcdf
from .band_axis import BandAxis

NO_DATA = float(np.finfo(np.float32).min)
BLOCK = 256
_MOST_CATEGORIES = 1000
_TIFF_OPTIONS = [
    "COMPRESS=DEFLATE",
    "PREDICTOR=3",
    "ZLEVEL=1",
    "NUM_THREADS=2",
    "TILED=YES",
    "INTERLEAVE=BAND",
    "BIGTIFF=IF_SAFER",
    "SPARSE_OK=TRUE",
]
_COPY_OPTIONS = {
    "COG": ["COMPRESS=DEFLATE", "PREDICTOR=YES", "BIGTIFF=IF_SAFER", "RESAMPLING=AVERAGE"],
    "netCDF": netcdf.OPTIONS,
}


@dataclass(frozen=True)
class RasterFormat:
    """A GDAL driver, a no-data code that its files keep, and whether values have 64 bits."""

    driver: str
    no_data: float = NO_DATA
    double: bool = False


class RasterFile:
    """A compressed GeoTIFF, which :meth:`finish` converts if another format was asked for."""

    def __init__(self, path: Path, cells: Cells, bands: BandAxis, form: RasterFormat, title: str = "") -> None:
        names = bands.names
        self._bands = bands
        self._title = title or names[0]
        self._classes: Mapping[int, str] = {}
        self._path = path
        self._form = form
        self._wkt = cells.wkt
        self._tiff = path if form.driver == "GTiff" else path.with_name(f"{path.name}.unconverted.tiff")
        kind = gdal.GDT_Float64 if form.double else gdal.GDT_Float32
        with checked(path):
            self._dataset = gdal.GetDriverByName("GTiff").Create(
                str(self._tiff), cells.columns, cells.rows, len(names), kind, _TIFF_OPTIONS
            )
            require(self._dataset is None)
            require(self._dataset.SetGeoTransform(cells.transform), self._dataset.SetProjection(cells.wkt))
            for index, name in enumerate(names, 1):
                require(self._dataset.GetRasterBand(index).SetNoDataValue(form.no_data))
                self._dataset.GetRasterBand(index).SetDescription(name)
            if form.driver == "netCDF":
                netcdf.prepare(self._dataset, bands)

    def name_classes(self, names: Mapping[int, str]) -> None:
        """Store what the first band's codes stand for: as its metadata and, if they are small, its categories."""
        self._classes = names
        with checked(self._path):
            band = self._dataset.GetRasterBand(1)
            for code, name in names.items():
                band.SetMetadataItem(f"CLASS_{code}", name)
            if 0 <= min(names) <= max(names) < _MOST_CATEGORIES:
                band.SetCategoryNames([names.get(code, "") for code in range(max(names) + 1)])

    def write(self, band: int, rows: slice, columns: slice, values: FloatArray) -> None:
        """Write a window of one band, counted from 0. NaN becomes no-data, and nothing else does."""
        code = self._form.no_data
        kept = values.clip(NO_DATA / 2, -NO_DATA)
        if code != NO_DATA:
            kept[np.isclose(kept, code, rtol=1e-6, atol=0)] = code * (1 - 2e-6)
        cells = kept.astype(np.float64 if self._form.double else np.float32, copy=False)
        cells[~np.isfinite(values)] = code
        size = columns.stop - columns.start, rows.stop - rows.start
        with checked(self._path):
            target = self._dataset.GetRasterBand(band + 1)
            require(target.WriteRaster(columns.start, rows.start, *size, cells.tobytes()), target.FlushCache())

    def finish(self, monitor: Monitor) -> None:
        """Complete the file."""
        with checked(self._path):
            require(self._dataset.FlushCache())
            if self._tiff != self._path:
                copy = gdal.GetDriverByName(self._form.driver).CreateCopy(
                    str(self._path),
                    self._dataset,
                    strict=0,
                    options=_COPY_OPTIONS.get(self._form.driver, []),
                    callback=lambda *_: int(not monitor.cancelled()),
                )
                copied = copy is not None
                copy = None
                monitor.check()
                require(not copied)
            self._dataset = None
        if self._tiff != self._path:
            for file in [*self._path.parent.iterdir()]:
                if file.name.startswith(self._tiff.name):
                    file.unlink()
            if self._form.driver == "netCDF":
                netcdf.complete(self._path, self._bands, self._title, self._classes)
            self._keep_crs()

    def _keep_crs(self) -> None:
        """Put a CRS that the format dropped into the side file, where GDAL looks for it too."""
        with checked(self._path):
            if not self._wkt or ((written := gdal.Open(str(self._path))) and written.GetProjection()):
                return
        notes = self._path.with_name(f"{self._path.name}.aux.xml")
        text = notes.read_text(encoding="utf-8") if notes.is_file() else "<PAMDataset></PAMDataset>"
        crs = f"<SRS>{escape(self._wkt)}</SRS>"
        notes.write_text(text.replace("<PAMDataset>", f"<PAMDataset>{crs}", 1), encoding="utf-8")

    def abandon(self) -> None:
        """Let go of the file, so that it can be removed."""
        if self._dataset is not None:
            with suppress(OSError), checked(self._path):
                self._dataset = None
