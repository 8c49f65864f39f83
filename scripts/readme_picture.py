"""Draw the demo's two rasters side by side. Usage: readme_picture.py DEMO_FOLDER PICTURE"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from osgeo import gdal

from variowarp.core import DeformedKriging

PANELS = (
    ("prediction.tif", "Precipitation in 1992 (mm)", "viridis"),
    ("uncertainty.tif", "Its standard deviation (mm)", "magma_r"),
)


def draw(folder: Path, picture: str) -> None:
    """The rasters, with the stations."""
    fitted = DeformedKriging.load(folder / "colorado.variowarp").fitted
    stations = fitted.space.outward(fitted.sites.points)
    figure = Figure(figsize=(11, 3.6), dpi=110, constrained_layout=True)
    for axes, (name, title, ramp) in zip(figure.subplots(1, 2), PANELS):
        dataset = gdal.Open(str(folder / name))
        west, size, _, north, _, _ = dataset.GetGeoTransform()
        values = np.frombuffer(dataset.ReadRaster(), np.float32).reshape(dataset.RasterYSize, -1)
        extent = (west, west + size * values.shape[1], north - size * values.shape[0], north)
        image = axes.imshow(
            values, ramp, extent=extent, aspect=1 / np.cos(np.radians(north - 2.5)), vmax=np.quantile(values, 0.995)
        )
        axes.scatter(*stations.T, s=5, color="black", edgecolors="white", linewidths=0.4)
        axes.set(title=title, xlim=extent[:2], ylim=extent[2:])
        figure.colorbar(image, ax=axes, shrink=0.85)
    FigureCanvasAgg(figure).print_png(picture)


if __name__ == "__main__":
    draw(Path(sys.argv[1]), sys.argv[2])
