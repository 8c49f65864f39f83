"""The report of management zones."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from ...arrays import FloatArray
from ...monitor import Monitor, listed
from ...report import page
from ...report.page import number
from ...report.plots import axes_of
from ..pictures import draw_cells, draw_shape, extent_of, map_axes
from .colours import zone_colours
from .plan import Plan
from .zoning import Zones

_MOST_MAPS = 12


def _zones(figure: Figure, shown: Plan) -> None:
    axes = map_axes(figure, shown.layers.crs, extent_of(shown.layers.grid))
    for shape, colour in zip(shown.zones.polygons, zone_colours(len(shown.hectares))):
        draw_shape(axes, shape, facecolor=colour, edgecolor="#222222", linewidth=0.6)


def _layer(figure: Figure, shown: Plan, cells: FloatArray, colours: str, ends: Sequence[float] = ()) -> None:
    cells = np.where(shown.zones.labels > 0, cells, np.nan)
    low, high = ends or np.nanquantile(cells, [0.01, 0.99])
    axes = draw_cells(figure, shown.layers.crs, shown.layers.grid, cells, cmap=colours, vmin=low, vmax=high)
    for shape in shown.zones.polygons:
        draw_shape(axes, shape, fill=False, edgecolor="#222222", linewidth=0.7)


def _by_count(figure: Figure, zones: Zones) -> None:
    axes = axes_of(figure, "Number of zones", "Variance explained (%)")
    axes.plot(
        [1, *zones.by_count], [0, *(100 * each for each in zones.by_count.values())], color=page.colour(0), marker="o"
    )
    axes.scatter(len(zones.polygons), 100 * zones.explained.mean(), s=110, marker="*", color=page.colour(1), zorder=3)
    axes.set(xticks=[1, *zones.by_count], ylim=(0, 100))


def _table(shown: Plan) -> str:
    header = ["Zone", "Hectares", *(() if shown.rates is None else ("Rate", "Product")), *shown.layers.names]
    rows = []
    for zone, (hectares, means) in enumerate(zip(shown.hectares, shown.zones.means)):
        cells = [number(mean, 4) for mean in means]
        for layer, (low, high) in enumerate(shown.certainty.intervals[zone] if shown.certainty else ()):
            cells[layer] += f" ({number(low, 4)} to {number(high, 4)})" if np.isfinite(low) else ""
        applied = [] if shown.rates is None else [f"{shown.rates[zone]:g}", number(shown.rates[zone] * hectares, 4)]
        rows.append([str(zone + 1), number(hectares), *applied, *cells])
    blank = [""] * (len(header) - len(shown.layers.names) - 1)
    return page.table(header, [*rows, ["Variance explained", *blank, *map(page.percentage, shown.zones.explained)]])


def _differences(shown: Plan) -> list[str]:
    if shown.certainty is None:
        return [
            page.paragraph(
                "Rasters have no uncertainty of their own. Give a saved model to see which zones truly differ."
            )
        ]
    kriged = np.flatnonzero(np.isfinite(shown.certainty.intervals[0, :, 0]))
    sentences = []
    for layer in kriged:
        alike = [
            f"{first + 1} and {second + 1}"
            for first, second in combinations(range(len(shown.hectares)), 2)
            if not shown.certainty.differ[first, second, layer]
        ]
        finding = f"the data cannot tell apart the zones {listed(alike, 10)}" if alike else "all the zones truly differ"
        sentences.append(f"In {shown.layers.names[layer]}, {finding}.")
    return [
        page.items(sentences),
        page.paragraph(
            "Brackets hold 95% intervals. Two zones truly differ if that of their difference leaves out zero."
        ),
    ]


def write_zones_report(shown: Plan, path: str | os.PathLike[str], title: str, monitor: Monitor) -> None:
    """The zones beside each layer, their figures, and the variance explained against their number."""
    key = [(colour, f"Zone {zone}") for zone, colour in enumerate(zone_colours(len(shown.hectares)), 1)]
    plots = [page.plot("Zones", partial(_zones, shown=shown), "They run from low to high in the first layer.", key)]
    for (name, cells), _ in monitor.each([*zip(shown.layers.names, shown.layers.values)][:_MOST_MAPS]):
        plots.append(
            page.plot(
                name, partial(_layer, shown=shown, cells=cells, colours="viridis"), "Lines are the zones' borders."
            )
        )
    if shown.sureness is not None:
        draw = partial(_layer, shown=shown, cells=shown.sureness, colours="YlOrRd", ends=(0, 1))
        plots.append(
            page.plot(
                "How sure the zone is",
                draw,
                "The chance that a cell's true values are nearest to those of its own zone.",
            )
        )
    reading = (
        "Dots are plain clusters, however scattered. The star is these zones, after their small patches have gone."
    )
    plots.append(page.plot("Variance explained", partial(_by_count, zones=shown.zones), reading))
    page.write_page(
        path,
        title,
        [page.paragraph(shown.sentence, lead=True), _table(shown), *_differences(shown), page.gallery(plots)],
    )
