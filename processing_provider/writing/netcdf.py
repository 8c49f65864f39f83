"""A raster as one variable of a netCDF file that follows the CF conventions, version 1.8."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from osgeo import gdal

from ..gdal_errors import checked, require
from .band_axis import DATES, DEPTHS, HEIGHTS, TIMES, BandAxis

#: The name of a cube. GDAL names a lone band Band1.
VARIABLE = "value"
OPTIONS = ["FORMAT=NC4", "COMPRESS=DEFLATE", "ZLEVEL=1"]
LABELS = "band_name"
_NETCDF_DOUBLE = 6
DIMENSIONS = {DATES: "time", TIMES: "step", DEPTHS: "depth", HEIGHTS: "z", "": "band"}


def _is_cube(bands: BandAxis) -> bool:
    return bool(bands.kind) or len(bands.names) > 1


def _axis_attributes(bands: BandAxis, system: Any) -> dict[str, str]:
    if bands.kind == DATES:
        units = "seconds since 1970-01-01 00:00:00"
        calendar = "proleptic_gregorian"
        return {"units": units, "standard_name": "time", "long_name": "time", "calendar": calendar, "axis": "T"}
    if bands.kind not in (DEPTHS, HEIGHTS):
        return {"long_name": "time, in the numbers of the data" if bands.kind else "band number"}
    attributes = {
        "standard_name": "altitude",
        "long_name": "height",
        "positive": "up",
        "axis": "Z",
        "units": bands.unit,
    }
    if bands.kind == DEPTHS:
        attributes.update(standard_name="depth", long_name="depth", positive="down")
    if not bands.unit:
        is_in_feet = system is not None and system.IsProjected() and abs(system.GetLinearUnits() - 0.3048) < 1e-3
        attributes.update(units="ft" if is_in_feet else "m", comment="The unit is assumed, since the data name none.")
    return attributes


def prepare(dataset: Any, bands: BandAxis) -> None:
    """Have GDAL's driver make one variable of a data set's bands, with their axis."""
    if not _is_cube(bands):
        return
    name = DIMENSIONS[bands.kind]
    values = [f"{value:.15g}" for value in bands.values or range(1, len(bands.names) + 1)]
    metadata = {
        "NETCDF_DIM_EXTRA": f"{{{name}}}",
        f"NETCDF_DIM_{name}_DEF": f"{{{len(values)},{_NETCDF_DOUBLE}}}",
        f"NETCDF_DIM_{name}_VALUES": f"{{{','.join(values)}}}",
    }
    metadata.update({f"{name}#{key}": text for key, text in _axis_attributes(bands, dataset.GetSpatialRef()).items()})
    dataset.SetMetadata(metadata)
    for band, value in enumerate(values, 1):
        dataset.GetRasterBand(band).SetMetadata({"NETCDF_VARNAME": VARIABLE, f"NETCDF_DIM_{name}": value})


def _set_texts(owner: Any, **texts: str) -> None:
    present = {attribute.GetName(): attribute for attribute in owner.GetAttributes()}
    for name, text in texts.items():
        attribute = present.get(name) or owner.CreateAttribute(name, [], gdal.ExtendedDataType.CreateString())
        require(attribute is None or attribute.Write(text))


def _name_classes(variable: Any, classes: Mapping[int, str]) -> None:
    """CF allows few characters in a meaning. The names themselves are in the attributes CLASS_<code>."""
    meanings = [
        re.sub(r"[^A-Za-z0-9_.+@-]+", "_", name).strip("_") or f"class_{code}" for code, name in classes.items()
    ]
    codes = variable.CreateAttribute("flag_values", [len(classes)], variable.GetDataType())
    require(codes is None or codes.WriteDoubleArray([*map(float, classes)]))
    _set_texts(variable, flag_meanings=" ".join(meanings), **{f"CLASS_{code}": name for code, name in classes.items()})


def _describe(group: Any, bands: BandAxis, title: str, classes: Mapping[int, str]) -> None:
    variable = group.OpenMDArray(VARIABLE if _is_cube(bands) else "Band1")
    require(variable is None)
    _set_texts(group, Conventions="CF-1.8", title=title, source="Variowarp", history="Written by Variowarp")
    _set_texts(variable, long_name=title)
    *_, rows, columns = variable.GetDimensions()
    _set_texts(rows.GetIndexingVariable(), axis="Y")
    _set_texts(columns.GetIndexingVariable(), axis="X")
    if classes:
        _name_classes(variable, classes)
    if _is_cube(bands):
        labels = group.CreateMDArray(LABELS, variable.GetDimensions()[:1], gdal.ExtendedDataType.CreateString())
        require(labels is None or labels.Write(list(bands.names)))
        _set_texts(labels, long_name="name of the band")
        # On the variable itself, this would make GDAL offer the cube only as a subdataset.
        _set_texts(group, coordinates=LABELS)


def _name_bands_for_gdal(path: Path, names: Sequence[str]) -> None:
    """GDAL, and so QGIS, reads no labels. It takes the bands' names from its side file."""
    bands = "".join(
        f'<PAMRasterBand band="{number}"><Description>{escape(name)}</Description></PAMRasterBand>'
        for number, name in enumerate(names, 1)
    )
    path.with_name(f"{path.name}.aux.xml").write_text(f"<PAMDataset>{bands}</PAMDataset>", encoding="utf-8")


def complete(path: Path, bands: BandAxis, title: str, classes: Mapping[int, str]) -> None:
    """Add what GDAL's copy cannot: the names of the bands and classes, and attributes that must stay text."""
    with checked(path):
        dataset = gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER | gdal.OF_UPDATE, allowed_drivers=["netCDF"])
        require(dataset is None)
        _describe(dataset.GetRootGroup(), bands, title, classes)
        dataset = None
    _name_bands_for_gdal(path, bands.names)
