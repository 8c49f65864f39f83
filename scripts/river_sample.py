"""Simulate the sample river, and draw it kriged plainly and in its channel. Usage: river_sample.py PICTURE"""

from __future__ import annotations

import json
import sys
from pathlib import Path

import numpy as np
from bends import HALF_WIDTH, River
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from shapely.geometry import mapping

from variowarp.core import DeformedKriging

SAMPLES = Path(__file__).resolve().parents[1] / "sample_data"
#: Moves the river to coordinates of UTM zone 33N.
ORIGIN = np.array([500_000, 5_000_000])


def write_outline(name: str, geometry: dict) -> None:
    """One line or polygon, to the centimetre."""
    moved = {"type": geometry["type"], "coordinates": (np.array(geometry["coordinates"]) + ORIGIN).round(2).tolist()}
    layer = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32633"}},
        "features": [{"type": "Feature", "properties": {}, "geometry": moved}],
    }
    (SAMPLES / f"{name}.geojson").write_text(json.dumps(layer) + "\n")


def main(picture: str) -> None:
    """Write the sections, the middle line and the banks, and then the picture."""
    river = River(1)
    case = river.sections(spacing=50)
    rows = np.column_stack([case.xy + ORIGIN, case.values])
    np.savetxt(SAMPLES / "river_sections.csv", rows, "%.2f", ",", header="x,y,bed", comments="")
    write_outline("river_middle", mapping(river.middle))
    write_outline("river_banks", mapping(river.banks.simplify(0.1)))

    along, across = np.meshgrid(np.arange(0, len(river.heading), 2), np.linspace(-HALF_WIDTH, HALF_WIDTH, 41))
    places = river.places(along.ravel(), across.ravel())
    plain = DeformedKriging("stationary", transform="none").fit(case.xy, case.values)
    bent = DeformedKriging(transform="auto").fit(case.xy, case.values, direction_lines=[river.middle], mask=river.banks)
    maps = {
        "The true bed, and the sections": river.bed(along.ravel(), across.ravel()),
        "Plain kriging": plain.predict(places)[0],
        "In the channel": bent.predict(places)[0],
    }
    figure = Figure(figsize=(12, 2.2), dpi=110, constrained_layout=True)
    for axes, (title, bed) in zip(figure.subplots(1, 3), maps.items()):
        x, y, heights = (each.reshape(along.shape) for each in (*places.T, bed))
        image = axes.pcolormesh(x, y, heights, vmin=95, vmax=100, shading="gouraud")
        axes.set(title=title, aspect=1)
        axes.set_axis_off()
    figure.axes[0].scatter(*case.xy.T, s=1.5, color="black", linewidths=0)
    figure.colorbar(image, ax=figure.axes, shrink=0.8, label="Bed (m)")
    FigureCanvasAgg(figure).print_png(picture)


if __name__ == "__main__":
    main(sys.argv[1])
