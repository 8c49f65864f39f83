"""The speed benchmark's jobs with time, breaklines and holes. Usage: more_workloads.py FUNCTION JSON_ARGUMENTS"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from areas import centroids, tracts
from bends import River
from harness import numbers, read_table
from questions import SITE, basin, farm
from results import ROOT
from scipy.cluster.vq import kmeans2
from shapely.geometry import LineString
from surveys import jacksboro
from workloads import Watch, exponential_field, grid_of, job, main, write_layers

from variowarp.core import DeformedKriging, Grid, difference, fit_fields, zones


def croatia(folder: str, in_time: bool) -> dict[str, float]:
    """Every day of 2008 onto about 10,000 cells."""
    table = read_table(Path(folder) / "croatia_temperature.csv.gz")
    xy = numbers(table, "x", "y")
    values = table["temp"].astype(float)
    dates = table["date"].astype("datetime64[D]")
    grid = grid_of(xy, 0, 100)
    model = DeformedKriging(transform="auto")
    watch = Watch()
    if in_time:
        for date in model.fit(xy, values, times=dates, monitor=watch.monitor).levels_:
            model.predict_grid(grid, at=date, monitor=watch.monitor)
    else:
        days = {date: {"xy": xy[dates == date], "values": values[dates == date]} for date in np.unique(dates)}
        for own in fit_fields(days, model=model, monitor=watch.monitor).models.values():
            own.predict_grid(grid, monitor=watch.monitor)
    return watch.stop()


def record(days: int) -> dict[str, float]:
    """1,000 stations on so many days, and five maps of 10,000 cells."""
    random = np.random.default_rng(0)
    stations = random.random((1000, 2))
    patterns = np.array([exponential_field(seed, 0.1, [stations])[0] for seed in range(12)])
    weights = np.cumsum(random.normal(0, 0.3, (days, len(patterns))), axis=0) % 2 - 1
    values = (weights @ patterns + random.normal(0, 0.5, 1000) + random.normal(0, 0.3, (days, 1000))).ravel()
    watch = Watch()
    model = DeformedKriging(transform="auto")
    model.fit(np.tile(stations, (days, 1)), values, times=np.repeat(np.arange(days), 1000), monitor=watch.monitor)
    for day in np.linspace(0, days, 5):
        model.predict_grid(Grid(0, 1, 0.01, 100, 100), at=day, monitor=watch.monitor)
    return watch.stop()


def creased(lines: int) -> dict[str, float]:
    """100,000 points with so many bent breaklines, onto 250,000 cells."""
    xy, values, *_ = job(100_000, 2)
    random = np.random.default_rng(1)
    vertices = random.random((lines, 1, 2)) + np.cumsum(random.normal(0, 0.002, (lines, 5, 2)), axis=1)
    given = [*map(LineString, vertices)]
    watch = Watch()
    model = DeformedKriging(transform="auto").fit(xy, values, breaklines=given, monitor=watch.monitor)
    model.predict_grid(grid_of(xy, 1, 500), monitor=watch.monitor)
    return watch.stop()


def districts(count: int, as_centroids: bool) -> dict[str, float]:
    """The means over so many polygons onto 250,000 cells."""
    polygons, _ = tracts(np.random.default_rng(0), count)
    middles = centroids(polygons)
    inner = [
        (middles + 0.4 * (np.array([each.bounds[own] for each in polygons]) - middles)) / 1000
        for own in (slice(2), slice(2, 4))
    ]
    values = 10 + np.mean(exponential_field(1, 0.1, [middles / 1000, *inner]), axis=0)
    watch = Watch()
    model = DeformedKriging().fit(middles if as_centroids else polygons, values, monitor=watch.monitor)
    model.predict_grid(Grid(0, 1000, 2, 500, 500), monitor=watch.monitor)
    return watch.stop()


def soundings(is_river: bool) -> dict[str, float]:
    """100,000 points onto 250,000 places: in sections of 20 km of river, or scattered."""
    xy, values, targets, *_ = job(100_000, 500)
    if is_river:
        river, random = River(0, 20_000), np.random.default_rng(0)
        xy, values = river.sections(20, 100)[:2]
        targets = river.places(random.integers(0, 20_000, len(targets)), random.uniform(-25, 25, len(targets)))
    watch = Watch()
    DeformedKriging().fit(xy, values, monitor=watch.monitor).predict(targets, monitor=watch.monitor)
    return watch.stop()


def answer(question: str, points: int) -> dict[str, float]:
    """One question to a fitted model of a terrain. Each map has 250,000 cells."""
    grid = Grid(0, 1000, 2, 500, 500)
    before, model = (basin(seed, points)[1] for seed in (1, 0))
    arrows = Grid(0, 1000, 1000 / 22, 22, 22).centres()
    model.contours(Grid(0, 1000, 100, 10, 10))

    def mapped(own: DeformedKriging) -> Any:
        return own.predict_grid(grid), own.totals([SITE], threshold=float(np.mean(own.typical_values_)))

    questions = {
        "One map and its totals": lambda: mapped(model),
        "The change, its map, cut and fill": lambda: mapped(difference(model, before)),
        "A curve of 20 stages": lambda: model.totals([SITE], threshold=np.linspace(98, 120, 20)),
        "Contours, bands and arrows": lambda: (model.contours(grid), model.gradient(arrows)),
        "Thinning": model.rank_sites,
    }
    watch = Watch()
    questions[question]()
    return watch.stop()


def zoning(is_ours: bool) -> dict[str, float]:
    """Four zones of five layers on a million cells, or scipy's k-means alone."""
    layers = farm(0, 1000, 5)
    table = None if is_ours else layers.T.copy()
    watch = Watch()
    if is_ours:
        zones(layers, Grid(0, 1000, 1, 1000, 1000), 4, 5000)
    else:
        kmeans2(table, 4, minit="++", seed=0)
    return watch.stop()


def _write_terrain(path: str, side: int) -> None:
    """Real heights, mirrored over and over, with a round hole in each square of 250 cells. That is 1% of the cells."""
    from osgeo import gdal

    heights = jacksboro().astype(np.float32)
    dataset = gdal.GetDriverByName("GTiff").Create(path, side, side, 1, gdal.GDT_Float32, ["TILED=YES"])
    dataset.SetGeoTransform((0, 30, 0, 0, 0, -30))
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(-9999)

    def mirrored(numbers: Any, size: int) -> Any:
        return np.abs((numbers + size - 1) % (2 * size - 2) - size + 1)

    columns = np.arange(side)
    for top in range(0, side, 250):
        rows = np.arange(top, min(top + 250, side))[:, None]
        cells = heights[mirrored(rows, len(heights)), mirrored(columns, heights.shape[1])]
        cells[np.hypot(rows % 250 - 125, columns % 250 - 125) < 14.1] = -9999
        band.WriteRaster(0, top, side, len(rows), cells.tobytes())
        band.FlushCache()


def fill(side: int) -> dict[str, float]:
    """``variowarp:fillraster``, from a GeoTIFF to two."""
    sys.path.append(str(ROOT / "scripts"))
    from headless import start_qgis
    from qgis.core import QgsProcessingFeedback

    processing = start_qgis()
    with tempfile.TemporaryDirectory() as folder:
        _write_terrain(f"{folder}/in.tif", side)
        given = {"INPUT": f"{folder}/in.tif", "OUTPUT_PREDICTION": f"{folder}/p.tif", "OUTPUT_SD": f"{folder}/s.tif"}
        watch = Watch()
        feedback = QgsProcessingFeedback()
        feedback.isCanceled = watch.monitor.cancelled
        processing.run("variowarp:fillraster", given, feedback=feedback)
        return watch.stop()


def explore(points: int) -> dict[str, float]:
    """``variowarp:variogram``, from a GeoPackage to the table and the page."""
    sys.path.append(str(ROOT / "scripts"))
    from headless import start_qgis
    from qgis.core import QgsProcessingFeedback

    processing = start_qgis()
    with tempfile.TemporaryDirectory() as folder:
        write_layers(f"{folder}/in.gpkg", *job(points, 2)[:2], [])
        outputs = {"OUTPUT_TABLE": f"{folder}/lags.csv", "OUTPUT_REPORT": f"{folder}/page.html"}
        watch = Watch()
        feedback = QgsProcessingFeedback()
        feedback.isCanceled = watch.monitor.cancelled
        processing.run(
            "variowarp:variogram",
            {"INPUT": f"{folder}/in.gpkg|layername=points", "FIELD": "v", **outputs},
            feedback=feedback,
        )
        return watch.stop()


if __name__ == "__main__":
    main(globals())
