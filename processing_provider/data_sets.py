"""What GDAL says of a file: which data sets open at its path, which files they read, and what they hold."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal

from .gdal_errors import hushed

#: A VRT holds no data of its own. It is a view of other data sets.
VRT_DRIVERS = ("VRT", "OGR_VRT")
#: Opening a file must not write beside it, or fetch anything.
_OPEN_OPTIONS = ["WRITE_GFS=NO", "DOWNLOAD_SCHEMA=NO"]
_SAMPLE_SIDE = 16


def gdal_opened(address: str | Path, kind: int, *options: str) -> Any:
    """A data set of this ``kind``, such as ``gdal.OF_RASTER``, to read. ``None`` if GDAL finds none there."""
    with suppress(RuntimeError), hushed():
        return gdal.OpenEx(str(address), kind | gdal.OF_READONLY, open_options=[*_OPEN_OPTIONS, *options])
    return None


@dataclass(frozen=True)
class DataSet:
    """The raster or the layers at one path. Its main file is the first of the ``files``."""

    driver: str
    files: tuple[Path, ...]
    #: The size, position and fields, and the first values.
    content: tuple[Any, ...]
    systems: tuple[Any, ...]

    def reads_like(self, other: DataSet | None) -> bool:
        """Whether the two have the same content, in the same CRS however that is spelled."""
        if other is None or (self.driver, self.content) != (other.driver, other.content):
            return False
        return all(map(_is_same_crs, self.systems, other.systems))


def _is_same_crs(first: Any, second: Any) -> bool:
    if first is None or second is None:
        return first is second
    return bool(first.IsSame(second, ["IGNORE_DATA_AXIS_TO_SRS_AXIS_MAPPING=YES"]))


def _copied(system: Any) -> Any:
    return None if system is None else system.Clone()


def _raster_content(dataset: Any) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    content = [dataset.RasterXSize, dataset.RasterYSize, dataset.RasterCount, dataset.GetGeoTransform()]
    if dataset.RasterCount:
        band = dataset.GetRasterBand(1)
        corner = band.ReadRaster(0, 0, min(band.XSize, _SAMPLE_SIDE), min(band.YSize, _SAMPLE_SIDE))
        content += [band.DataType, str(band.GetNoDataValue()), band.GetOverviewCount(), corner]
    return tuple(content), (_copied(dataset.GetSpatialRef()),)


def _vector_content(dataset: Any) -> tuple[tuple[Any, ...], tuple[Any, ...]]:
    content = []
    systems = []
    for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
        fields = [(field.GetName(), field.GetType()) for field in layer.schema]
        first = layer.GetNextFeature()
        values = [] if first is None else [*map(first.GetFieldAsString, range(len(fields)))]
        content.append((layer.GetGeomType(), fields, values))
        systems.append(_copied(layer.GetSpatialRef()))
    return tuple(content), tuple(systems)


def _is_misled_by_a_header(dataset: Any, file: Path) -> bool:
    """Beside rain.hdr, GDAL takes any rain.* for the cells that it describes. Those would have the cells' size."""
    with hushed():
        if not dataset.RasterCount or gdal.IdentifyDriverEx(str(file), gdal.OF_RASTER, sibling_files=[file.name]):
            return False
    cell_bytes = gdal.GetDataTypeSize(dataset.GetRasterBand(1).DataType) // 8
    size = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount * cell_bytes
    has_header = any(name.lower().endswith(".hdr") for name in dataset.GetFileList() or ())
    return has_header and not size <= file.stat().st_size <= 1.1 * size


def data_set_at(file: Path) -> DataSet | None:
    """The layers in a file, or else its raster. ``None`` if it is missing, a VRT, or nothing that GDAL knows."""
    for kind, content_of in ((gdal.OF_VECTOR, _vector_content), (gdal.OF_RASTER, _raster_content)):
        dataset = gdal_opened(file, kind) if file.is_file() else None
        if dataset is None or (kind == gdal.OF_VECTOR and not dataset.GetLayerCount()):
            continue
        with suppress(RuntimeError), hushed():
            driver = dataset.GetDriver().ShortName
            if driver in VRT_DRIVERS or (kind == gdal.OF_RASTER and _is_misled_by_a_header(dataset, file)):
                return None
            return DataSet(driver, tuple(map(Path, dataset.GetFileList() or [file])), *content_of(dataset))
    return None
