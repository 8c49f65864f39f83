"""The report of totals: charts against the thresholds and along the dates or depths, and a table."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ..arrays import FloatArray
from ..monitor import Monitor
from ..prediction.polygon_totals import Totals
from ..report import page
from ..report.plots import axes_of
from .pictures import draw_curve
from .sums import Sums
from .wording import in_brackets

_MOST_CURVES, _MOST_ROWS = 10, 200
_BANDS = "Shaded bands are the 95% intervals."


class _Series(NamedTuple):
    """One polygon's totals of one field, which are in these ``rows``."""

    name: str
    totals: Totals
    rows: slice

    def of(self, quantity: str) -> Any:
        return getattr(self.totals, quantity)[self.rows]


def _series(sums: Sums) -> Iterator[_Series]:
    for field, found in sums.by_field.items():
        for number, name in enumerate(sums.names):
            yield _Series(", ".join(filter(None, (name, str(field)))), found, sums.rows(number))


def _against_thresholds(figure: Figure, curves: Sequence[FloatArray], label: str, thresholds: FloatArray) -> None:
    axes = axes_of(figure, label, "Level")
    for number, rows in enumerate(curves):
        draw_curve(axes, thresholds, rows, page.colour(number), is_upright=True)


def _along_the_axis(figure: Figure, curves: Sequence[FloatArray], label: str, levels: Any) -> None:
    axes = figure.add_subplot(ylabel=label)
    axes.spines["top"].set_visible(False)
    axes.spines["right"].set_visible(False)
    for number, rows in enumerate(curves):
        draw_curve(axes, levels, rows, page.colour(number))
    axes.tick_params(axis="x", labelrotation=30 * (levels.dtype.kind == "M"))


def _centres(figure: Figure, series: Sequence[_Series]) -> None:
    axes = axes_of(figure, "x", "y")
    for number, each in enumerate(series):
        x, y = each.of("centre").T
        axes.plot(x, y, color=page.colour(number), marker="o", markersize=3)
        axes.scatter(x[-1], y[-1], s=90, color=page.colour(number))
    axes.set_aspect(1, "datalim")
    axes.ticklabel_format(useOffset=False, scilimits=(-6, 9))


class _Page:
    """The pieces of the report, whose areas share a unit."""

    def __init__(self, sums: Sums) -> None:
        self._sums = sums
        self._series = [*islice(_series(sums), _MOST_ROWS)]
        largest = max((float(np.nan_to_num(each.of("area")).max()) for each in self._series), default=0.0)
        self._size, self._area_unit = sums.units.of_area(largest)

    def _label(self, quantity: str, more: str = "") -> str:
        unit = self._area_unit if quantity.startswith("area") else self._sums.units.volume
        return quantity.replace("_", " ").capitalize() + more + (f" ({unit})" if unit else "")

    def _values(self, series: _Series, quantity: str) -> Any:
        return series.of(quantity) / (self._size if quantity.startswith("area") else 1)

    def charts(self, monitor: Monitor) -> Iterator[str]:
        """Against the thresholds at the last date or depth, and along those at the first threshold."""
        thresholds, levels, drawn = self._sums.thresholds, self._sums.levels, self._series[:_MOST_CURVES]
        key = [(page.colour(number), each.name) for number, each in enumerate(drawn) if len(self._series) > 1]

        def chart(draw: Any, quantity: str, part: Any, more: str, reading: str = _BANDS) -> str:
            monitor.check()
            curves = [self._values(each, quantity)[part] for each in drawn]
            own = partial(draw, curves=curves, label=self._label(quantity.partition("_")[0]))
            return page.plot(self._label(quantity, more), own, reading, key)

        if len(thresholds) > 1:
            reading = _BANDS + (f" It is for {[*levels][-1]}." if len(levels) > 1 else "")
            for quantity in ("volume_below", "area_below", "volume_above", "area_above"):
                yield chart(partial(_against_thresholds, thresholds=thresholds), quantity, -1, " each level", reading)
        if len(levels) > 1:
            along = partial(_along_the_axis, levels=np.array([*levels.values()]))
            yield chart(along, "total", slice(None), "")
            for quantity in ("area_above", "volume_above") if len(thresholds) else ():
                yield chart(along, quantity, (slice(None), 0), f" {thresholds[0]:g}")
            yield page.plot("Centre of mass", partial(_centres, series=drawn), "The large dot is the last.", key)

    def table(self) -> list[str]:
        """A row for each polygon, date or depth, and threshold."""
        thresholds, levels = self._sums.thresholds, self._sums.levels
        quantities = ("area_above", "volume_above", "area_below", "volume_below")
        header = ["Polygon", *(["At"] * (len(levels) > 1)), self._label("total")]
        header += ["Level", *map(self._label, quantities)] if len(thresholds) else []
        rows = []
        for each in self._series:
            for row, level in enumerate(levels):
                start = [each.name, *([level] * (len(levels) > 1)), in_brackets(each.of("total")[row])]
                rows += [
                    [*start, f"{value:g}", *(in_brackets(self._values(each, own)[row, number]) for own in quantities)]
                    for number, value in enumerate(thresholds)
                ] or [start]
            if len(rows) > _MOST_ROWS:
                break
        more = f" The layer has all the rows, and this table at most {_MOST_ROWS}." if len(rows) >= _MOST_ROWS else ""
        return [page.table(header, rows[:_MOST_ROWS]), page.paragraph(f"Brackets hold the 95% intervals.{more}")]


def write_sums_report(sums: Sums, path: str | os.PathLike[str], title: str, monitor: Monitor) -> None:
    """The sentences, the charts and the table."""
    own = _Page(sums)
    leads = [page.paragraph(each, lead=True) for each in sums.sentences]
    page.write_page(path, title, [*leads, page.gallery([*own.charts(monitor)]), page.heading("Figures"), *own.table()])
