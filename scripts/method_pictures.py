"""Draw the figures of the method's pages. Usage: method_pictures.py FOLDER"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from shapely.geometry import box

from variowarp.core import DeformedKriging, Monitor, Partition
from variowarp.core.filling.source import rings_around
from variowarp.core.neighbours.spacing import Spacing

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#bbbbbb"


def hold_out(figure: Figure) -> None:
    """One of the hold-out's own predictions, on survey lines."""
    along, line = np.meshgrid(np.linspace(0, 1, 90), np.linspace(0, 0.6, 5))
    xy = np.column_stack([along.ravel(), line.ravel() + 0.01 * np.sin(9 * along.ravel() + 20 * line.ravel())])
    hold_out = Spacing(xy, np.arange(float(len(xy))), Monitor()).hold_out
    row = np.argmin(np.linalg.norm(xy[hold_out.neighbourhoods.sites] - (0.5, 0.3), axis=1))
    *neighbours, site = hold_out.neighbourhoods.members[row]
    is_hidden = hold_out.hides(xy[None] - xy[hold_out.neighbourhoods.sites, None])[row]
    axes = figure.add_subplot(aspect=1)
    axes.scatter(*xy.T, s=6, color=GREY, label="Other points")
    axes.scatter(*xy[[each for each in neighbours if each >= 0]].T, s=28, color=BLUE, label="Those that predict it")
    axes.scatter(*xy[is_hidden].T, s=14, color=ORANGE, label="Hidden with it")
    axes.scatter(*xy[site], s=160, marker="*", color="black", label="The held-out site")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.set_axis_off()


def deformation(figure: Figure) -> None:
    """A fit to a field whose west changes three times as quickly as its east."""
    random = np.random.RandomState(0)
    xy = random.uniform(0, 1, (500, 2)) * (2, 1)
    waves = random.normal(0, 5, (2, 200)) / np.sqrt(random.chisquare(3, 200) / 3)
    values = np.cos(np.where(xy[:, :1] < 1, 3, 1) * xy @ waves + random.uniform(0, 2 * np.pi, 200)).sum(axis=1)
    regions = Partition.from_polygons([box(0, 0, 1, 1), box(1, 0, 2, 1)])
    model = DeformedKriging(transform="none").fit(
        xy, values + random.normal(0, 1, 500), regions, monitor=Monitor().quiet()
    )
    grid = np.stack(np.meshgrid(np.linspace(0, 2, 21), np.linspace(0, 1, 11)), axis=-1)
    moved = model.deform(grid.reshape(-1, 2))[:, :2].reshape(grid.shape)
    titles = "On the map: rough in the west", "Deformed: the rough part has grown"
    for axes, nodes, title in zip(figure.subplots(1, 2), (grid, moved), titles):
        for columns, colour in ((slice(11), ORANGE), (slice(10, None), BLUE)):
            axes.plot(*nodes[:, columns].T, color=colour, linewidth=0.8)
            axes.plot(*nodes[:, columns].transpose(2, 0, 1), color=colour, linewidth=0.8)
        axes.set(aspect=1, title=title)
        axes.set_axis_off()


def distance(figure: Figure) -> None:
    """The shares of a segment."""
    axes = figure.add_subplot(aspect=1)
    for west, colour, number in ((0, ORANGE, 1), (1, BLUE, 2)):
        axes.fill([west, west + 1, west + 1, west], [0, 0, 0.7, 0.7], color=colour, alpha=0.15)
        axes.text(west + 0.04, 0.62, f"Region {number}, with the warp $φ_{number}$")
    axes.plot([0.6, 1], [0.15, 0.25], color=ORANGE, linewidth=3)
    axes.plot([1, 1.8], [0.25, 0.45], color=BLUE, linewidth=3)
    axes.scatter([0.6, 1.8], [0.15, 0.45], color="black", zorder=3)
    for x, y, text in ((0.53, 0.12, "s"), (1.84, 0.44, "t"), (0.72, 0.08, "$p_1$ = 1/3"), (1.35, 0.23, "$p_2$ = 2/3")):
        axes.text(x, y, text)
    axes.set_title("Δ(s, t) = $p_1 φ_1(h) + p_2 φ_2(h)$, for the whole length h")
    axes.set_axis_off()


def rings(figure: Figure) -> None:
    """The known cells that are used around a hole."""
    rows, columns = np.indices((70, 130))
    is_hole = np.hypot(rows - 35, (columns - 65) / 1.6) < 9
    used = rings_around((slice(0, 70), slice(0, 130)), is_hole) & ~is_hole
    axes = figure.add_subplot(aspect=1)
    axes.scatter(columns[is_hole], rows[is_hole], s=6, marker="s", color=ORANGE, label="The hole")
    axes.scatter(columns[used], rows[used], s=6, marker="s", color=BLUE, label="Cells that are used")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    axes.set_axis_off()


if __name__ == "__main__":
    for draw in (hold_out, deformation, distance, rings):
        picture = Figure(figsize=(8, 3.2), dpi=100)
        draw(picture)
        picture.savefig(Path(sys.argv[1]) / f"{draw.__name__}.png", bbox_inches="tight")
