"""Contours, their bands and the arrows of flow as layers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Callable

from shapely.geometry import Point

from ...core.host import Composite, ContourMap
from .. import compat
from ..reading.model_inputs import Levels
from .outputs import Outputs
from .styles import Style
from .vectors import table_of


def write_contours(outputs: Outputs, found: ContourMap, model: Composite, levels: Levels, crs: Any) -> None:
    """``OUTPUT``, ``OUTPUT_BANDS`` and ``OUTPUT_ARROWS``. Two more fields name any field, and any date or depth."""
    labels: dict[str, type] = {"field": str} if model.part_word else {}
    if model.axis_:
        labels["at"] = str if model.axis_ == "dates" else float

    def write(name: str, kind: Any, fields: Iterable[str], rows_of: Callable[[Any], Any], style: Style) -> None:
        def rows() -> Any:
            for sheet in found.sheets:
                at = sheet.level if labels.get("at") is not float else float(levels[sheet.level])
                own = [{"field": sheet.field, "at": at}[each] for each in labels]
                yield from ([*row, *own] for row in rows_of(sheet) if not row[0].is_empty)

        outputs.layer(name, table_of({**dict.fromkeys(fields, float), **labels}, kind, crs, rows()), style)

    def lines(sheet: Any) -> Any:
        return [(each.lines, each.level) for each in sheet.contours]

    def bands(sheet: Any) -> Any:
        return [(each.band, each.level) for each in sheet.contours]

    def arrows(sheet: Any) -> Any:
        return [(Point(x, y), *numbers) for x, y, *numbers in sheet.arrows.tolist()]

    flow = Style(f"{model.name_} flow", "arrows", "azimuth", doubt="azimuth_sd")
    write("OUTPUT", compat.MULTI_LINE, ["level"], lines, Style(f"{model.name_} contours", "contours", "level"))
    write("OUTPUT_ARROWS", compat.POINT, ["azimuth", "slope", "azimuth_sd"], arrows, flow)
    write("OUTPUT_BANDS", compat.MULTI_POLYGON, ["level"], bands, Style(f"{model.name_} bands", "bands", "level"))
