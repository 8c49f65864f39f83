"""What a raster's bands run along, as their names tell: for a netCDF cube, and for QGIS's sliders."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QDate, QDateTime, QTime

from .. import compat

_EPOCH = datetime(1970, 1, 1)
_NETCDF_DOUBLE = 6
_OF_DATES = {"units": "seconds since 1970-01-01 00:00:00", "standard_name": "time", "calendar": "standard", "axis": "T"}


@dataclass(frozen=True)
class BandAxis:
    """The ``name`` of the axis, and each band's value on it. Dates are seconds since 1970."""

    name: str
    values: list[float]
    are_dates: bool = False

    @classmethod
    def of(cls, names: Sequence[str]) -> BandAxis:
        """From names such as 2023-01-30 or depth 10. Other bands are only numbered."""
        with suppress(ValueError, TypeError):
            if all(name[4:5] == "-" for name in names):
                return cls("time", [(datetime.fromisoformat(name) - _EPOCH).total_seconds() for name in names], True)
        with suppress(ValueError):
            (word,) = {name.partition(" ")[0] for name in names}
            if word in ("time", "depth"):
                return cls(word, [float(name.partition(" ")[2]) for name in names])
        return cls("band", [*range(1, len(names) + 1)])

    def describe(self, dataset: Any) -> None:
        """Have GDAL's netCDF driver make one variable with this axis of a data set's bands."""
        if self.name == "band" and len(self.values) == 1:
            return
        values = [f"{value:.15g}" for value in self.values]
        metadata = {
            "NETCDF_DIM_EXTRA": f"{{{self.name}}}",
            f"NETCDF_DIM_{self.name}_DEF": f"{{{len(values)},{_NETCDF_DOUBLE}}}",
            f"NETCDF_DIM_{self.name}_VALUES": f"{{{','.join(values)}}}",
        }
        if self.are_dates:
            metadata.update({f"time#{key}": text for key, text in _OF_DATES.items()})
        dataset.SetMetadata(metadata)
        for band, value in enumerate(values, 1):
            dataset.GetRasterBand(band).SetMetadata({"NETCDF_VARNAME": "value", f"NETCDF_DIM_{self.name}": value})

    def follow_slider(self, layer: Any) -> None:
        """From QGIS 3.38, show each date until the next, or each depth around its value."""
        if not compat.HAS_BAND_SLIDERS or len(self.values) < 2 or not (np.diff(self.values) > 0).all():
            return
        values = np.array(self.values)
        values = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
        if self.are_dates:
            moments = [*map(_moment, values[1:])]
            ranges = [core.QgsDateTimeRange(*ends, True, False) for ends in zip(moments, moments[1:])]
            properties = layer.temporalProperties()
            properties.setMode(core.Qgis.RasterTemporalMode.FixedRangePerBand)
            properties.setFixedRangePerBand(dict(enumerate(ranges, 1)))
            properties.setIsActive(True)
        elif self.name == "depth":
            edges = ((values[1:] + values[:-1]) / 2).tolist()
            ranges = [core.QgsDoubleRange(*ends, True, False) for ends in zip(edges, edges[1:])]
            properties = layer.elevationProperties()
            properties.setMode(core.Qgis.RasterElevationMode.FixedRangePerBand)
            properties.setFixedRangePerBand(dict(enumerate(ranges, 1)))
            properties.setEnabled(True)


def _moment(seconds: float) -> QDateTime:
    own = _EPOCH + timedelta(seconds=float(seconds))
    return QDateTime(QDate(own.year, own.month, own.day), QTime(own.hour, own.minute, own.second), compat.UTC)
