"""Draw the horseshoe, kriged without and with its shore. Usage: barrier_picture.py PICTURE"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from shapely.geometry import Polygon

from variowarp.core import DeformedKriging, Grid

DATA = Path(__file__).resolve().parents[1] / "tests" / "data"


def draw(picture: str) -> None:
    """Both maps, with the points of the first draw."""
    table, shore = (
        np.loadtxt(DATA / name, delimiter=",", skiprows=1) for name in ("horseshoe.csv", "horseshoe_shore.csv")
    )
    xy, values, lake = table[table[:, 0] == 1, 1:3], table[table[:, 0] == 1, 3], Polygon(shore)
    grid = Grid.covering([-1, -1, 3.5, 1], 0.01)
    free, walled = (DeformedKriging(transform="none").fit(xy, values, boundary=each) for each in (None, lake))
    figure = Figure(figsize=(11, 2.7), dpi=110, constrained_layout=True)
    for axes, model, title in zip(figure.subplots(1, 2), (free, walled), ("Only masked", "With the boundary")):
        mean = np.where(walled.covers(grid.centres()), model.predict(grid.centres())[0], np.nan).reshape(grid.rows, -1)
        image = axes.imshow(mean, extent=(-1, 3.5, -1, 1), vmin=-4.2, vmax=4.2)
        axes.contour(
            mean,
            np.arange(-4, 4.1, 0.5),
            colors="white",
            linewidths=0.5,
            linestyles="solid",
            extent=(-1, 3.5, -1, 1),
            origin="upper",
        )
        axes.plot(*lake.exterior.xy, color="black", linewidth=0.8)
        axes.scatter(*xy.T, s=4, color="black")
        axes.set_title(title)
        axes.set_axis_off()
    figure.colorbar(image, ax=figure.axes, shrink=0.8)
    FigureCanvasAgg(figure).print_png(picture)


if __name__ == "__main__":
    draw(sys.argv[1])
