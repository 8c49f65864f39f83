"""The report of a thinned network."""

from __future__ import annotations

import os

import numpy as np
from matplotlib.figure import Figure

from ..monitor import Monitor
from ..report import page
from ..report.plots import axes_of
from .pictures import map_axes
from .stations import Stations


def write_stations_report(found: Stations, path: str | os.PathLike[str], title: str, monitor: Monitor) -> None:
    """The cost of thinning, a map of the stations, and their list."""
    xy, losses = found.xy, found.losses
    count = len(losses)

    def curve(figure: Figure) -> None:
        axes = axes_of(figure, "Stations dropped", "Growth of the map's error (%)")
        axes.plot(100 * np.append(0, losses - 1), color=page.colour(0), marker="o", markersize=3)
        axes.set_ylim(0, min(axes.get_ylim()[1], 100))

    def places(figure: Figure) -> None:
        margin = 0.05 * np.ptp(xy, axis=0).max()
        axes = map_axes(figure, found.model.crs_, np.append(xy.min(axis=0) - margin, xy.max(axis=0) + margin))
        dots = axes.scatter(
            *xy[:count].T, c=np.arange(1, count + 1), cmap="viridis", s=25, edgecolors="#555555", linewidths=0.3
        )
        axes.scatter(*xy[count:].T, marker="^", color=page.colour(1), s=40)
        figure.colorbar(dots, ax=axes, shrink=0.8, label="Order of dropping")

    monitor.check()
    rows = [[name, str(number), f"{loss - 1:.1%}"] for number, (name, loss) in enumerate(zip(found.names, losses), 1)]
    pieces = [
        page.paragraph(found.sentence, lead=True),
        page.gallery(
            [
                page.plot("The cost of thinning", curve, "Each figure allows for all the stations that went before."),
                page.plot("The stations", places, "Dark ones are needed least. Triangles stay."),
            ]
        ),
        page.heading("In order"),
        page.table(["Station", "Order", "Growth of the error"], rows),
    ]
    page.write_page(path, title, pieces)
