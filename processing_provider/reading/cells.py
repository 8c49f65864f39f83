"""The cells of a raster output: a grid over an extent, or those of a template."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from ...core import Grid, Monitor
from ...core.host import BoolArray, Points, Window
from .. import compat
from ..gdal_errors import checked
from ..snapshot import RasterSnapshot
from .coordinates import Reprojection
from .rasters import require_cells

_OUTLINE_STEPS = 20


@dataclass(frozen=True)
class Cells:
    """A raster's size, GDAL geotransform and CRS, and the way from that CRS to the data's."""

    columns: int
    rows: int
    transform: tuple[float, ...]
    wkt: str
    to_data: Callable[[Points], Points] = lambda points: points

    @classmethod
    def of(cls, grid: Grid, wkt: str) -> Cells:
        """A grid in the CRS of the data."""
        return cls(grid.columns, grid.rows, (grid.west, grid.size, 0.0, grid.north, 0.0, -grid.size), wkt)

    @classmethod
    def like(cls, template: RasterSnapshot, crs: QgsCoordinateReferenceSystem, context: Any, monitor: Monitor) -> Cells:
        """The template's own cells, which may be oblong, turned, or in another CRS than the data's."""
        require_cells(template)
        if template.crs.isValid() != crs.isValid():
            monitor.warn(
                f"Template '{template.name}' or the data have no CRS, so their coordinates are taken as alike."
            )
        own = template.crs if template.crs.isValid() else crs
        wkt = own.toWkt(compat.FULL_WKT) if own.isValid() else ""
        return cls(*_layout(template.provider), wkt, Reprojection(own, crs, context))

    def place(self, columns: Any, rows: Any) -> Points:
        """The raster's own coordinates at these numbers of cells from its first corner."""
        x, x_by_column, x_by_row, y, y_by_column, y_by_row = self.transform
        axes = np.array([x + columns * x_by_column + rows * x_by_row, y + columns * y_by_column + rows * y_by_row])
        return axes.reshape(2, -1).T

    def outline(self, margin: float) -> Points:
        """A ring, in the CRS of the data, that runs this many cells outside the raster's edge."""
        steps = np.linspace(0, 1, _OUTLINE_STEPS, endpoint=False)
        ones = np.ones(_OUTLINE_STEPS)
        across = np.concatenate([steps, ones, 1 - steps, 0 * ones])
        down = np.roll(across, _OUTLINE_STEPS)
        columns = across * (self.columns + 2 * margin) - margin
        rows = down * (self.rows + 2 * margin) - margin
        return self.to_data(self.place(columns, rows))

    def centres(self, rows: slice = slice(None), columns: slice = slice(None)) -> Points:
        """The centres of the cells in a window, row by row, in the CRS of the data. NaN where it has no such place."""
        across = np.arange(*columns.indices(self.columns)) + 0.5
        down = np.arange(*rows.indices(self.rows)) + 0.5
        return self.to_data(self.place(across, down[:, None]))

    def window(self, rows: slice, columns: slice, wanted: BoolArray) -> Window:
        """The same cells for a model, with those that are ``wanted``."""

        def centres(row: Any, column: Any) -> Points:
            return self.to_data(self.place(columns.start + 0.5 + column, rows.start + 0.5 + row))

        return Window(centres, wanted.reshape(rows.stop - rows.start, -1))


def _layout(provider: Any) -> tuple[int, int, tuple[float, ...]]:
    """Columns, rows and geotransform. QGIS gives only an extent, which rounds, and it resamples a turned raster."""
    if provider.name() == "gdal":
        with suppress(OSError), checked(Path(provider.dataSourceUri())):
            dataset = gdal.Open(provider.dataSourceUri())
            if dataset is not None and (transform := dataset.GetGeoTransform(can_return_null=True)):
                return dataset.RasterXSize, dataset.RasterYSize, tuple(transform)
    box = provider.extent()
    columns = provider.xSize()
    rows = provider.ySize()
    return columns, rows, (box.xMinimum(), box.width() / columns, 0.0, box.yMaximum(), 0.0, -box.height() / rows)
