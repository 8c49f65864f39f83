"""Raster values at any locations."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRectangle

from ...core import InputError, Monitor
from ...core.host import FloatArray, Points, listed, no_data_codes, order_by_name
from .. import compat
from ..data_sets import gdal_opened
from ..gdal_errors import hushed
from ..snapshot import RasterSnapshot
from .coordinates import Reprojection

_TILE = 512
#: Nothing is interpolated across a step of this many times the spread of the middle 80% of the cells. Such a cliff is
#: the edge of a fill value, which would otherwise leak into the cells around it and go unnoticed.
_CLIFF = 3
_OVERVIEW = 200


def require_cells(raster: RasterSnapshot) -> None:
    """Refuse a raster that is drawn at whatever size is asked for."""
    if raster.provider.xSize() < 1:
        raise InputError(
            f"Raster '{raster.name}' has no cells of its own, as with a web map; export it to a file first."
        )


def every_band(rasters: Sequence[RasterSnapshot]) -> list[RasterSnapshot]:
    """One for each band that holds values. Where a raster has several, each is named by its number."""
    found = []
    for raster in rasters:
        bands = value_bands(raster.provider)
        if len(bands) > 1:
            found += [replace(raster, name=f"{raster.name}, band {band}", band=band) for band in bands]
        else:
            found.append(raster)
    return found


def warn_of_unused_bands(rasters: Sequence[RasterSnapshot], advice: str, monitor: Monitor) -> None:
    """Name the rasters that have more than their first band."""
    for raster in rasters:
        if (bands := len(value_bands(raster.provider))) > 1:
            monitor.warn(f"Raster '{raster.name}' has {bands} bands; only the first is used.{advice}")


class RasterSampler:
    """Gives one band of each raster at each location: (m, rasters), NaN where the cell under it has no value.

    Those that are ``interpolated`` are bilinear between the cells' centres. The others give the cell's own value.
    """

    def __init__(
        self,
        rasters: Sequence[RasterSnapshot],
        crs: QgsCoordinateReferenceSystem,
        context: Any,
        monitor: Monitor,
        interpolated: Sequence[int] = (),
    ) -> None:
        self._rasters = rasters
        self._monitor = monitor
        self._interpolated = interpolated
        self._reprojections = [Reprojection(crs, raster.crs, context) for raster in rasters]
        self._cliffs: dict[int, float] = {}
        for raster in rasters:
            require_cells(raster)
            if raster.crs.isValid() != crs.isValid():
                monitor.warn(
                    f"Raster '{raster.name}' or the data have no CRS, so their coordinates are taken as alike."
                )

    def __call__(self, points: Points) -> FloatArray:
        table = np.empty((len(self._rasters), len(points)))
        for index, column in enumerate(table):
            column[:] = self.sample(index, points, index in self._interpolated)
        return table.T

    @property
    def count(self) -> int:
        """The number of rasters."""
        return len(self._rasters)

    def sample(self, index: int, points: Points, interpolated: bool) -> FloatArray:
        """One of the rasters."""
        raster = self._rasters[index]
        points = self._reprojections[index](points)
        if interpolated and index not in self._cliffs:
            self._cliffs[index] = _cliff(raster)
        provider = raster.provider
        box = provider.extent()
        shape = np.array([provider.xSize(), provider.ySize()])
        size = np.array([box.width(), box.height()]) / shape
        east = points[:, 0] - box.xMinimum()
        if raster.crs.isGeographic():
            east = np.where((east < -1e-9) | (east > box.width() + 1e-9), east % 360, east)
        position = np.column_stack([east, box.yMaximum() - points[:, 1]]) / size
        inside = np.flatnonzero(((position >= -1e-6) & (position <= shape + 1e-6)).all(axis=1))
        cells = np.minimum((position[inside] + 1e-6).astype(np.int64), shape - 1)
        tiles = cells[:, 1] // _TILE * shape[0] + cells[:, 0] // _TILE
        order = np.argsort(tiles, kind="stable")
        values = np.full(len(points), np.nan)
        if not len(inside):
            return values
        for rows in np.split(order, np.flatnonzero(np.diff(tiles[order])) + 1):
            self._monitor.check()
            first = np.maximum(cells[rows].min(axis=0) - 1, 0)
            last = np.minimum(cells[rows].max(axis=0) + 2, shape)
            left, top = first * size
            right, bottom = last * size
            window = QgsRectangle(
                box.xMinimum() + left, box.yMaximum() - bottom, box.xMinimum() + right, box.yMaximum() - top
            )
            block = read_window(raster, window, *(last - first).tolist())
            column, row = (cells[rows] - first).T
            own = block[row, column]
            values[inside[rows]] = (
                _bilinear(block, position[inside[rows]] - first, own, self._cliffs[index]) if interpolated else own
            )
        return values


def _cliff(raster: RasterSnapshot) -> float:
    provider = raster.provider
    cells = read_window(raster, provider.extent(), min(provider.xSize(), _OVERVIEW), min(provider.ySize(), _OVERVIEW))
    cells = cells[np.isfinite(cells)]
    cells = cells[~np.isin(cells, no_data_codes(cells))]
    return (_CLIFF * float(np.ptp(np.quantile(cells, [0.1, 0.9]))) if len(cells) else 0.0) or np.inf


def _bilinear(block: FloatArray, position: Points, own: FloatArray, cliff: float) -> FloatArray:
    """Among the four nearest centres that have values. As a change to the cell's ``own``, a flat area stays exact."""
    corner = np.floor(position - 0.5).astype(np.int64)
    across, down = ((position - 0.5) % 1).T
    change = np.zeros(len(own))
    total = np.full(len(own), 1e-300)
    for right, below in ((0, 0), (0, 1), (1, 0), (1, 1)):
        column, row = np.clip(np.add(corner, (right, below)), 0, np.array(block.shape[::-1]) - 1).T
        step = block[row, column] - own
        weight = (across if right else 1 - across) * (down if below else 1 - down) * (np.abs(step) < cliff)
        change = change + weight * np.where(np.isfinite(step), step, 0)
        total = total + weight
    return own + change / total


def _mask_bands(provider: Any) -> list[int]:
    """The alpha bands. QGIS shows a GDAL mask band as one, and takes no account of either in the others' values."""
    bands = range(2, provider.bandCount() + 1)
    return [band for band in bands if provider.colorInterpretation(band) == compat.ALPHA_BAND]


def value_bands(provider: Any) -> list[int]:
    """The bands that are no masks."""
    masks = _mask_bands(provider)
    return [band for band in range(1, provider.bandCount() + 1) if band not in masks]


def read_band(raster: RasterSnapshot, band: int, window: QgsRectangle, width: int, height: int) -> FloatArray:
    """The cells (height, width) of one band, with NaN for no-data."""
    provider = raster.provider
    scale = provider.bandScale(band)
    offset = provider.bandOffset(band)
    has_code = provider.sourceHasNoDataValue(band) and provider.useSourceNoDataValue(band)
    is_scaled = (scale, offset) != (1, 0)
    if is_scaled and (stored := _read_stored(provider, band, window, width, height)) is not None:
        values = stored * scale + offset
        if has_code:
            values[stored == provider.sourceNoDataValue(band)] = np.nan
        for hidden in provider.userNoDataValues(band):
            ends = np.nan_to_num(hidden.min(), nan=-np.inf), np.nan_to_num(hidden.max(), nan=np.inf)
            values[np.isclose(values, values.clip(*ends), rtol=1e-7, atol=0)] = np.nan
        return values
    if not has_code or not is_scaled:
        return _read_block(raster, band, window, width, height)
    # QGIS scales the values but not the no-data code, and so loses a scaled value that equals the raw code.
    provider.setUseSourceNoDataValue(band, False)
    try:
        values = _read_block(raster, band, window, width, height)
    finally:
        provider.setUseSourceNoDataValue(band, True)
    code = provider.sourceNoDataValue(band) * scale + offset
    values[np.isclose(values, code, rtol=1e-7, atol=0) | np.isinf(values)] = np.nan
    return values


def _read_stored(provider: Any, band: int, window: QgsRectangle, width: int, height: int) -> FloatArray | None:
    """The numbers in a north-up file, before their scale. QGIS would scale them in 32 bits, and lose digits."""
    dataset = gdal_opened(provider.dataSourceUri(), gdal.OF_RASTER) if provider.name() == "gdal" else None
    if dataset is None or band > dataset.RasterCount:
        return None
    west, across, by_row, north, by_column, down = dataset.GetGeoTransform()
    if by_row or by_column or across < 0 or down > 0:
        return None
    cells = (window.xMinimum() - west, window.width()), (window.yMaximum() - north, -window.height())
    (left, columns), (top, rows) = (np.array(cells) / [[across], [down]]).round().astype(int).tolist()
    with suppress(RuntimeError), hushed():
        if content := dataset.GetRasterBand(band).ReadRaster(left, top, columns, rows, width, height, gdal.GDT_Float64):
            return np.frombuffer(content, np.float64).reshape(height, width)
    return None


def _read_block(raster: RasterSnapshot, band: int, window: QgsRectangle, width: int, height: int) -> FloatArray:
    block = raster.provider.block(band, window, width, height)
    if not block.isValid() or not block.convert(compat.FLOAT64):
        raise InputError(f"Raster '{raster.name}' cannot be read as numbers; check the file.")
    values = np.frombuffer(bytes(block.data()), np.float64).reshape(height, width).copy()
    if block.hasNoDataValue():
        values[np.isclose(values, block.noDataValue(), rtol=1e-7, atol=0)] = np.nan
    elif block.hasNoData():
        # No-data set in the layer's properties is kept in a bitmap that Python reads cell by cell.
        values.ravel()[[block.isNoData(index) for index in range(values.size)]] = np.nan
    return values


def read_window(raster: RasterSnapshot, window: QgsRectangle, width: int, height: int) -> FloatArray:
    """The cells of the raster's own band, with NaN also where a mask hides them."""
    values = read_band(raster, raster.band, window, width, height)
    for band in _mask_bands(raster.provider):
        values[read_band(raster, band, window, width, height) == 0] = np.nan
    return values


def in_model_order(rasters: Sequence[RasterSnapshot], names: Sequence[str], monitor: Monitor) -> list[RasterSnapshot]:
    """The rasters in the order of the model's covariates: by name where the names match, else as given."""
    given = [raster.name for raster in rasters]
    if len(given) != len(names):
        wanted = f"the covariates {listed(names)}" if names else "no covariates"
        raise InputError(
            f"The model was fitted with {wanted}; give exactly those as covariate or class rasters, not {len(given)}."
        )
    order, by_name = order_by_name(given, names)
    ordered = [rasters[place] for place in order]
    if not by_name:
        monitor.warn(
            f"The rasters {listed([each.name for each in ordered])} are taken for the "
            f"model's covariates {listed(names)}."
        )
    return ordered
