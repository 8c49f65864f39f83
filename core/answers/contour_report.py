"""The report of contours."""

from __future__ import annotations

import os
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ..arrays import FloatArray
from ..monitor import Monitor
from ..report import page
from .contour_map import ContourMap, Sheet
from .pictures import draw_shape, extent_of, map_axes

_MOST_SHEETS, _MOST_DOTS = 10, 1500


def _draw_contours(figure: Figure, sheet: Sheet, extent: FloatArray) -> None:
    axes = map_axes(figure, sheet.model.crs_, extent)
    for level, lines, band in sheet.contours:
        draw_shape(axes, band, facecolor=page.colour(0), alpha=0.12, linewidth=0)
        for line in lines.geoms:
            axes.plot(*line.xy, color="#222222", linewidth=0.8)
        if not lines.is_empty:
            place = max(lines.geoms, key=lambda line: line.length).interpolate(0.5, normalized=True)
            axes.text(
                place.x,
                place.y,
                f"{level:g}",
                size=7,
                ha="center",
                va="center",
                bbox={"fc": "white", "lw": 0, "pad": 0.5},
            )
    if len(sheet.arrows):
        x, y, azimuths, _, sds = sheet.arrows.T
        angles = np.radians(azimuths)
        axes.quiver(x, y, np.sin(angles), np.cos(angles), sds, cmap="viridis", clim=(0, 100), pivot="mid", width=0.004)
    if len(places := sheet.model.locations_) <= _MOST_DOTS:
        axes.scatter(*places.T, s=5, color="white", edgecolors="black", linewidths=0.4)


def write_contour_report(found: ContourMap, path: str | os.PathLike[str], title: str, monitor: Monitor) -> None:
    """The last few sheets."""
    pieces = []
    for sheet, _ in monitor.each(found.sheets[-_MOST_SHEETS:]):
        reading = "Each shaded band is where the true contour may lie. Any dots are the measurements."
        reading += " Dark arrows are sure, and yellow ones are not." if len(sheet.arrows) else ""
        draw = partial(_draw_contours, sheet=sheet, extent=extent_of(found.grid))
        pieces.append(page.plot(", ".join(filter(None, ("Contours", sheet.field, sheet.level))), draw, reading))
    lead = (
        "A band is where the 95% interval holds its contour's level. Where the bands of two levels overlap, the data "
        "cannot tell those levels apart."
    )
    page.write_page(path, title, [page.paragraph(lead, lead=True), page.gallery(pieces)])
