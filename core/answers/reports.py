"""The short reports of totals, of contours and of a thinned network."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..arrays import FloatArray, Points
from ..monitor import Monitor
from ..prediction.polygon_totals import Totals
from ..report import page
from ..report.plots import axes_of
from .contours import Contour
from .model import Model
from .pictures import draw_curve, draw_shape, map_axes
from .wording import Units, amount

_MOST_CURVES, _MOST_ROWS = 10, 200
_BANDS = "Shaded bands are the 95% intervals."


@dataclass(frozen=True)
class Series:
    """One polygon's totals of one field. Each date or depth is a row of ``totals``, whose thresholds are a list."""

    name: str
    totals: Totals
    rows: slice


def _against_levels(figure: Figure, curves: Sequence[FloatArray], thresholds: FloatArray, label: str) -> None:
    axes = axes_of(figure, label, "Level")
    for number, rows in enumerate(curves):
        draw_curve(axes, thresholds, rows, page.colour(number), is_upright=True)


def _along_the_axis(figure: Figure, curves: Sequence[FloatArray], levels: Any, label: str) -> None:
    axes = figure.add_subplot(ylabel=label)
    for number, rows in enumerate(curves):
        draw_curve(axes, levels, rows, page.colour(number))
    figure.autofmt_xdate()


def _centres(figure: Figure, series: Sequence[Series]) -> None:
    axes = axes_of(figure, "x", "y")
    for number, each in enumerate(series):
        x, y = each.totals.centre[each.rows].T
        axes.plot(x, y, color=page.colour(number), marker="o", markersize=3)
        axes.scatter(x[-1], y[-1], s=90, color=page.colour(number))
    axes.set_aspect(1, "datalim")
    axes.ticklabel_format(useOffset=False, scilimits=(-6, 9))


def write_totals_report(
    path: str | os.PathLike[str],
    sentences: Sequence[str],
    series: Sequence[Series],
    thresholds: FloatArray,
    levels: dict[str, Any],
    units: Units,
    title: str,
    monitor: Monitor,
) -> None:
    """Charts against the thresholds at the last date or depth, and along those at the first threshold."""
    drawn = series[:_MOST_CURVES]
    key = [(page.colour(number), each.name) for number, each in enumerate(drawn) if len(series) > 1]
    size, area_unit = units.of_area(max(float(np.nan_to_num(each.totals.area[each.rows]).max()) for each in drawn))
    of_volume = f" ({units.volume})" if units.volume else ""
    plots = []

    def chart(draw: Any, what: str, curves: list[FloatArray], reading: str) -> None:
        monitor.check()
        is_area = what.startswith("Area")
        own = partial(draw, curves=[each / size for each in curves] if is_area else curves, label=what.split()[0])
        plots.append(page.plot(what + (f" ({area_unit})" if is_area else of_volume), own, reading, key))

    for name in ("volume_below", "area_below", "volume_above", "area_above") if len(thresholds) > 1 else ():
        curves = [getattr(each.totals, name)[each.rows][-1] for each in drawn]
        reading = _BANDS + (f" It is for {[*levels][-1]}." if len(levels) > 1 else "")
        chart(
            partial(_against_levels, thresholds=thresholds),
            f"{name.replace('_', ' ').capitalize()} each level",
            curves,
            reading,
        )
    if len(levels) > 1:
        along = partial(_along_the_axis, levels=np.array([*levels.values()]))
        chart(along, "Total", [each.totals.total[each.rows] for each in drawn], _BANDS)
        for name in ("area_above", "volume_above") if len(thresholds) else ():
            curves = [getattr(each.totals, name)[each.rows, 0] for each in drawn]
            chart(along, f"{name.replace('_', ' ').capitalize()} {thresholds[0]:g}", curves, _BANDS)
        plots.append(page.plot("Centre of mass", partial(_centres, series=drawn), "The large dot is the last.", key))

    def cell(row: FloatArray, unit: float = 1.0) -> str:
        return "{} ({} to {})".format(*map(amount, row / unit)) if np.isfinite(row).all() else "–"

    header = ["Polygon", *(["At"] * (len(levels) > 1)), f"Total{of_volume}"]
    if len(thresholds):
        header += [
            "Level",
            *(
                f"{what} {side}{unit}"
                for side in ("above", "below")
                for what, unit in (("Area", f" ({area_unit})"), ("Volume", of_volume))
            ),
        ]
    rows = []
    for each in series[:_MOST_ROWS]:
        found = each.totals
        for level, row in zip(levels, range(each.rows.start, each.rows.stop)):
            start = [each.name, *([level] * (len(levels) > 1)), cell(found.total[row])]
            parts = (found.area_above, size), (found.volume_above, 1), (found.area_below, size), (found.volume_below, 1)
            rows += [
                [*start, f"{threshold:g}", *(cell(own[row, number], unit) for own, unit in parts)]
                for number, threshold in enumerate(thresholds)
            ] or [start]
    pieces = [page.paragraph(each, lead=True) for each in sentences]
    pieces += [page.gallery(plots), page.heading("Figures"), page.table(header, rows[:_MOST_ROWS])]
    more = f" The layer has all the rows, and this table the first {_MOST_ROWS}." if len(rows) > _MOST_ROWS else ""
    page.write_page(path, title, [*pieces, page.paragraph(f"Brackets hold the 95% intervals.{more}")])


def _draw_contours(figure: Figure, model: Model, extent: FloatArray, contours: Sequence[Contour], arrows: Any) -> None:
    axes = map_axes(figure, model.crs_, extent)
    for number, (level, lines, band) in enumerate(contours):
        draw_shape(axes, band, facecolor=page.colour(number % 2), alpha=0.2, linewidth=0)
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
    if arrows is not None:
        xy, azimuths, _, sds = arrows
        angles = np.radians(azimuths)
        axes.quiver(*xy.T, np.sin(angles), np.cos(angles), sds, cmap="viridis", clim=(0, 100), pivot="mid", width=0.004)
    axes.scatter(*model.locations_[:1500].T, s=5, color="white", edgecolors="black", linewidths=0.4)


def write_contours_report(
    path: str | os.PathLike[str],
    model: Model,
    extent: FloatArray,
    by_level: dict[str, Any],
    title: str,
    monitor: Monitor,
) -> None:
    """``by_level`` has the contours and any arrows of each date or depth."""
    reading = "Each shaded band is where the true contour may lie. Dots are the measurements. Dark arrows are sure, and yellow ones are not."
    pieces = []
    for (name, (contours, arrows)), _ in monitor.each([*by_level.items()][-_MOST_CURVES:]):
        draw = partial(_draw_contours, model=model, extent=extent, contours=contours, arrows=arrows)
        pieces.append(page.plot(" ".join(filter(None, ("Contours", name))), draw, reading))
    lead = (
        "A band is where the 95% interval holds its contour's level. Where the bands of two levels overlap, the data "
        "cannot tell those levels apart."
    )
    page.write_page(path, title, [page.paragraph(lead, lead=True), page.gallery(pieces)])


def thinning_sentence(losses: FloatArray, stations: int) -> str:
    """How many can go for a small and for a larger loss."""
    slight, larger = (int((losses <= most).sum()) for most in (1.02, 1.1))
    return f"Of {stations:,} stations, {slight:,} can be dropped for 2% more error, and {larger:,} for 10% more."


def write_thinning_report(
    path: str | os.PathLike[str],
    model: Model,
    xy: Points,
    names: Sequence[str],
    losses: FloatArray,
    title: str,
    monitor: Monitor,
) -> None:
    """The stations at ``xy`` are in their order, and those that stay come last."""
    count = len(losses)

    def curve(figure: Figure) -> None:
        axes = axes_of(figure, "Stations dropped", "Growth of the map's error (%)")
        axes.plot(100 * np.append(0, losses - 1), color=page.colour(0), marker="o", markersize=3)
        axes.set_ylim(0, min(axes.get_ylim()[1], 100))

    def places(figure: Figure) -> None:
        margin = 0.05 * np.ptp(xy, axis=0).max()
        axes = map_axes(figure, model.crs_, np.append(xy.min(axis=0) - margin, xy.max(axis=0) + margin))
        dots = axes.scatter(
            *xy[:count].T, c=np.arange(1, count + 1), cmap="viridis_r", s=25, edgecolors="#555555", linewidths=0.3
        )
        axes.scatter(*xy[count:].T, marker="^", color="black", s=30)
        figure.colorbar(dots, ax=axes, shrink=0.8, label="Order of dropping")

    monitor.check()
    rows = [[name, str(number), f"{loss - 1:.1%}"] for number, (name, loss) in enumerate(zip(names, losses), 1)]
    pieces = [
        page.paragraph(thinning_sentence(losses, len(xy)), lead=True),
        page.gallery(
            [
                page.plot("The cost of thinning", curve, "Each figure allows for all the stations that went before."),
                page.plot("The stations", places, "Yellow ones are needed least. Black triangles stay."),
            ]
        ),
        page.heading("In order"),
        page.table(["Station", "Order", "Growth of the error"], rows),
    ]
    page.write_page(path, title, pieces)
