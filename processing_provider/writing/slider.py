"""From QGIS 3.38, a raster's bands can follow the time or the elevation slider."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QDateTime

from .. import compat
from .band_axis import DATES, DEPTHS, HEIGHTS, BandAxis


def has_slider(layer: Any) -> bool:
    """Whether a raster layer's bands follow one."""
    if not compat.HAS_BAND_SLIDERS:
        return False
    return bool(layer.temporalProperties().fixedRangePerBand() or layer.elevationProperties().fixedRangePerBand())


def follow_slider(layer: Any, bands: BandAxis) -> None:
    """Show each date until the next, or each level around its height. Any earlier ranges go."""
    if not compat.HAS_BAND_SLIDERS:
        return
    time = layer.temporalProperties()
    elevation = layer.elevationProperties()
    if has_slider(layer):
        time.setFixedRangePerBand({})
        time.setIsActive(False)
        elevation.setFixedRangePerBand({})
        elevation.setEnabled(False)
    if len(bands.values) < 2:
        return
    values = np.array(bands.values)
    values = np.concatenate([[2 * values[0] - values[1]], values, [2 * values[-1] - values[-2]]])
    if bands.kind == DATES:
        moments = [QDateTime.fromSecsSinceEpoch(round(seconds)).toUTC() for seconds in values[1:].tolist()]
        ranges = [core.QgsDateTimeRange(*ends, True, False) for ends in zip(moments, moments[1:])]
        time.setMode(core.Qgis.RasterTemporalMode.FixedRangePerBand)
        time.setFixedRangePerBand(dict(enumerate(ranges, 1)))
        time.setIsActive(True)
    elif bands.kind in (DEPTHS, HEIGHTS):
        # The slider shows heights, so a depth lies below its zero.
        edges = ((values[1:] + values[:-1]) / (-2 if bands.kind == DEPTHS else 2)).tolist()
        ranges = [core.QgsDoubleRange(*sorted(ends), True, False) for ends in zip(edges, edges[1:])]
        elevation.setMode(core.Qgis.RasterElevationMode.FixedRangePerBand)
        elevation.setFixedRangePerBand(dict(enumerate(ranges, 1)))
        elevation.setEnabled(True)
