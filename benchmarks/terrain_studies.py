"""Breaklines, a ceiling, and holes in a raster beside GDAL's fill."""

from __future__ import annotations

from typing import Any

import numpy as np
from harness import header, numbers, read_table, row
from kinds import filled, lines_of, round_holes, water_table
from osgeo import gdal
from shapely.geometry import LineString
from situations import embankment, river_stage
from surveys import Case, few_points, jacksboro, rmse, triangulated

from variowarp.core import DeformedKriging


def _scores(case: Case, ceiling: Any = None, breaklines: Any = None) -> tuple[float, float]:
    model = DeformedKriging(transform="auto").fit(case.xy, case.values, ceiling=ceiling, breaklines=breaklines)
    mean, _, lower, upper = model.predict_interval(case.targets, ceiling=ceiling)
    return rmse(mean, case.truth), float(np.mean((case.truth >= lower) & (case.truth <= upper)))


def breaklines(arguments: Any) -> None:
    """Medians and worst cases over the draws."""
    header("Breaklines and a ceiling", "Case", "Error over that of", "Median", "Worst", "Median cover")
    found: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for seed in range(1, arguments.draws + 1):
        bank = embankment(seed)
        river = river_stage(seed)
        plain = few_points(seed, 200)
        wells, ground = water_table(seed)
        needless = [LineString([(0, 300), (500, 600), (1000, 500)])]
        runs = {
            ("An embankment", "triangulation"): (
                _scores(bank, None, lines_of(bank, 200, 4)),
                rmse(triangulated(bank), bank.truth),
            ),
            ("Wells and a river", "triangulation"): (
                _scores(river, None, lines_of(river, 30, 1)),
                rmse(triangulated(river), river.truth),
            ),
            ("A needless line", "no line"): (_scores(plain, None, needless), _scores(plain)[0]),
            ("A water table", "no ceiling"): (_scores(wells, ground), _scores(wells)[0]),
        }
        for name, ((error, cover), rival) in runs.items():
            found.setdefault(name, []).append((error / rival, cover))
    for name, scores in found.items():
        ratios, covers = np.array(scores).T
        row(*name, f"{np.median(ratios):.2f}", f"{ratios.max():.2f}", f"{np.median(covers):.0%}")


def _by_gdal(cells: Any) -> Any:
    dataset = gdal.GetDriverByName("MEM").Create("", cells.shape[1], cells.shape[0], 1, gdal.GDT_Float64)
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(-9999)
    band.WriteRaster(0, 0, *cells.shape[::-1], np.nan_to_num(cells, nan=-9999).tobytes())
    gdal.FillNodata(band, None, max(cells.shape), 0)
    return np.frombuffer(band.ReadRaster()).reshape(cells.shape)


def _hole_scores(truth: Any, hidden: Any, **options: Any) -> tuple[float, float, float]:
    cells = np.where(hidden, np.nan, truth)
    scored = hidden & np.isfinite(truth)
    mean, sd = filled(cells, **options)[:, scored]
    cover = float(np.mean(np.abs(mean - truth[scored]) < 1.96 * sd))
    return rmse(mean, truth[scored]), rmse(_by_gdal(cells)[scored], truth[scored]), cover


def holes(arguments: Any) -> None:
    """The USGS's heights around Jacksboro, as matplotlib ships them, and a cloud in a satellite's image."""
    header("Holes in a raster", "Raster", "Ours", "GDAL's fill", "Ratio", "Cover")
    heights = jacksboro()
    # Mirrored, the same terrain is large enough to be fitted on a sample.
    for name, terrain in (
        ("Terrain", heights),
        ("Terrain, mirrored to four times", np.pad(heights, [(0, size) for size in heights.shape], "reflect")),
    ):
        scores = np.array([_hole_scores(terrain, round_holes(terrain.shape, seed, 20, (3, 12))) for seed in range(10)])
        ours, peer, cover = np.median(scores, axis=0)
        row(name, f"{ours:.2f}", f"{peer:.2f}", f"{np.median(scores[:, 0] / scores[:, 1]):.2f}", f"{cover:.0%}")
    if arguments.data:
        table = read_table(arguments.data / "satellite_temperature.csv.gz")
        xy = numbers(table, "lon", "lat")
        columns, rows = (np.unique(axis.round(3), return_inverse=True)[1] for axis in (xy * (1, -1)).T)
        size = float(np.ptp(xy[:, 0]) / columns.max())
        corner = xy[:, 0].min(), xy[:, 1].max()
        truth = np.full((rows.max() + 1, columns.max() + 1), np.nan)
        truth[rows, columns] = table["temp"].astype(float)
        hidden = np.isnan(truth)
        hidden[rows, columns] = table["test"] == "1"
        ours, peer, cover = _hole_scores(truth, hidden, size=size, corner=corner, crs="EPSG:4326", max_distance=1e6)
        row("A cloud", f"{ours:.3f}", f"{peer:.3f}", f"{ours / peer:.2f}", f"{cover:.0%}")
        test = table["test"] == "1"
        model = DeformedKriging(transform="auto").fit(xy[~test], truth[rows, columns][~test], crs="EPSG:4326")
        row("The same from points", rmse(model.predict(xy[test])[0], truth[rows, columns][test]), "", "", "")


STUDIES = (breaklines, holes)
