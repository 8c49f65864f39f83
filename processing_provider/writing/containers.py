"""Files that hold several data sets, such as a GeoPackage or a workbook, and that an output must not replace."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal

from ...core import InputError
from ...core.host import listed
from ..data_sets import gdal_opened
from .netcdf import DIMENSIONS, LABELS, VARIABLE

#: In these formats a layer's name is chosen. In the others, a file's only layer is the file.
_NAMING_DRIVERS = ("GPKG", "SQLite", "XLSX", "ODS", "netCDF")
_OWN_VARIABLES = re.compile(rf"{VARIABLE}|(Band\d+ ?)+")
_SQLITE_HEADER = b"SQLite format 3\0"
#: Tables that describe a database's layers, and hold no data of their own.
_SYSTEM_TABLE = re.compile(r"(gpkg|rtree|sqlite|idx|spatial_ref_sys|(views_|virts_)?geometry_columns)(_.*)?", re.I)


class Member(NamedTuple):
    """A data set in a file. It has no name if its format gives it none."""

    is_raster: bool
    name: str


def _opened(file: Path, kind: int) -> Any:
    return gdal_opened(file, kind, "LIST_ALL_TABLES=YES")


def _rasters(dataset: Any) -> list[str]:
    if parts := dataset.GetSubDatasets():
        return [address.rpartition(":")[2] for address, _ in parts]
    if not dataset.RasterCount:
        return []
    name = dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME") or dataset.GetMetadataItem("IDENTIFIER")
    return [name or ""]


def _names_bands(layer: Any) -> bool:
    """Newer versions of GDAL show the axis of a cube, with the bands' names, as a table."""
    fields = {field.GetName() for field in layer.schema}
    return LABELS in fields and fields <= {LABELS, *DIMENSIONS.values()}


def members(file: Path) -> set[Member]:
    """The rasters, layers and tables in a file. Empty if it is missing, or holds nothing that GDAL knows."""
    found: set[Member] = set()
    for is_raster in (True, False):
        dataset = _opened(file, gdal.OF_RASTER if is_raster else gdal.OF_VECTOR) if file.is_file() else None
        if dataset is None:
            continue
        if is_raster:
            names = _rasters(dataset)
            # A netCDF output is one cube, or a variable for each band. Either may replace the other.
            if dataset.GetDriver().ShortName == "netCDF" and _OWN_VARIABLES.fullmatch(" ".join(names)):
                names = [VARIABLE]
        else:
            layers = map(dataset.GetLayer, range(dataset.GetLayerCount()))
            names = [layer.GetName() for layer in layers if not _names_bands(layer)]
            names = [name for name in names if not _SYSTEM_TABLE.fullmatch(name) and name != "ogr_empty_table"]
            names = [name for name in names if Member(True, name) not in found]
        if len(names) == 1 and dataset.GetDriver().ShortName not in _NAMING_DRIVERS:
            names = [""]
        found.update(Member(is_raster, name) for name in names)
    return found


def require_own(target: Path, trial: Path | None) -> None:
    """Refuse to replace a file that holds more than the output will, as a ``trial`` of it shows.

    With no trial, the output is one without named parts, such as a report.
    """
    if not target.is_file():
        return
    present = members(target)
    if not present and _is_database(target):
        _require_readable(target)
    own = members(trial) if trial else set()
    others = sorted(member.name for member in present - own if member.name)
    if others:
        advice = "choose a new file"
        if any(not member.is_raster for member in own) and _is_database(target):
            advice += ", or add a table with Save to GeoPackage"
        raise InputError(f"'{target.name}' holds other data, {listed(others, 4)}, which would be lost; {advice}.")


def _is_database(file: Path) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER


def _require_readable(database: Path) -> None:
    if _opened(database, gdal.OF_VECTOR | gdal.OF_RASTER) is None:
        raise InputError(f"'{database.name}' is a database whose content cannot be checked; choose a new file.")
