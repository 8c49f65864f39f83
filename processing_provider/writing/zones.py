"""Management zones as polygons, as a prescription and as rasters."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem
from shapely.ops import transform

from ...core import InputError, Monitor
from ...core.host import Plan, zone_colours
from .. import compat
from ..reading.cells import Cells
from ..reading.inputs import Inputs
from .band_axis import BandAxis
from .outputs import Outputs
from .styles import Style
from .vectors import table_of


def _columns(plan: Plan) -> dict[str, Any]:
    """No name has over ten letters, so a shapefile keeps them all."""
    columns: dict[str, Any] = {"zone": np.arange(1, len(plan.hectares) + 1)}
    if plan.rates is not None:
        columns.update(rate=plan.rates, product=plan.products)
    columns["hectares"] = plan.hectares
    for layer, means in enumerate(plan.zones.means.T):
        columns[f"mean_{layer + 1}"] = means
        if plan.certainty and np.isfinite(ends := plan.certainty.intervals[:, layer]).any():
            columns[f"lo_{layer + 1}"], columns[f"hi_{layer + 1}"] = ends.T
    return columns


def _write_polygons(outputs: Outputs, plan: Plan, inputs: Inputs, style: Style, monitor: Monitor) -> None:
    crs, shapes = inputs.crs, plan.zones.polygons
    if plan.rates is not None and str(outputs.results.get("OUTPUT")).lower().endswith(".shp"):
        if not crs.isValid():
            raise InputError("A prescription as a shapefile is in WGS 84, and the layers have no CRS; set theirs.")
        crs = QgsCoordinateReferenceSystem("EPSG:4326")
        reproject = inputs.reprojection_to(crs)
        shapes = [transform(lambda x, y: tuple(reproject(np.column_stack([x, y])).T), each) for each in shapes]
        monitor.info("The prescription is in WGS 84, as a spreader's terminal takes it.")
    columns = _columns(plan)
    kinds: dict[str, type] = {**dict.fromkeys(columns, float), "zone": int}
    rows = zip(shapes, *(each.tolist() for each in columns.values()))
    outputs.layer("OUTPUT", table_of(kinds, compat.MULTI_POLYGON, crs, rows), style)
    monitor.info("; ".join(f"mean_{number} is {name}" for number, name in enumerate(plan.layers.names, 1)) + ".")


def write_zones(outputs: Outputs, plan: Plan, inputs: Inputs, monitor: Monitor) -> None:
    """``OUTPUT``, ``OUTPUT_RASTER`` and ``OUTPUT_CONFIDENCE``."""
    count = len(plan.hectares)
    rates = [""] * count if plan.rates is None else [f", rate {each:g}" for each in plan.rates]
    classes = tuple((zone, f"Zone {zone}{rate}") for zone, rate in enumerate(rates, 1))
    title = "Zones" if plan.rates is None else "Prescription"
    style = Style(title, "classes", "zone", classes=classes, colours=tuple(zone_colours(count)))
    if outputs.wanted("OUTPUT"):
        _write_polygons(outputs, plan, inputs, style, monitor)
    cells = Cells.of(plan.layers.grid, inputs.system.wkt)
    for name, values, own, no_data in (
        (
            "OUTPUT_RASTER",
            np.where(plan.zones.labels > 0, plan.zones.labels, np.nan),
            replace(style, title="Zone of each cell"),
            0,
        ),
        ("OUTPUT_CONFIDENCE", plan.sureness, Style("How sure the zone is", "probability"), None),
    ):
        if outputs.wanted(name) and values is not None:
            file = outputs.raster(name, cells, BandAxis([own.title]), False, own, no_data)
            file.write(0, slice(0, cells.rows), slice(0, cells.columns), values)
            file.finish(monitor)
