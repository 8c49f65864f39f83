"""Real data with wide gaps and test rows of their own, and holes in a raster beside GDAL's fill."""

from __future__ import annotations

from typing import Any

import numpy as np
from cases import crps, read_columns
from kinds import filled, round_holes
from osgeo import gdal
from results import header, row
from surveys import Case, inverse_distance, jacksboro, rmse, triangulated

from variowarp.core import DeformedKriging

_COLUMNS = "Method", "MAE", "RMSE", "CRPS", "95% interval score", "Cover"


def _show(method: str, truth: Any, mean: Any, sd: Any = None) -> None:
    """As in Heaton and others' competition, a prediction is scored as a normal one with its mean and sd."""
    errors = np.abs(mean - truth)
    cells = [f"{errors.mean():#.4g}", f"{rmse(mean, truth):#.4g}", "", "", ""]
    if sd is not None:
        interval = 2 * 1.96 * sd + 2 / 0.05 * np.maximum(errors - 1.96 * sd, 0)
        cells[2:] = (
            f"{crps(truth, mean, sd).mean():#.3g}",
            f"{interval.mean():#.3g}",
            f"{np.mean(errors < 1.96 * sd):.1%}",
        )
    row(method, *cells)


def _show_kriged(method: str, case: Case, transform: str = "auto", batches: Any = None) -> None:
    model = DeformedKriging(transform=transform).fit(case.xy, case.values, crs="EPSG:4326", batches=batches)
    _show(method, case.truth, *model.predict(case.targets))


def _on_the_ground(degrees: Any, case: Case) -> Any:
    return degrees * (np.cos(np.radians(case.xy[:, 1].mean())), 1)


def _show_simple_maps(case: Case) -> None:
    planar = case._replace(xy=_on_the_ground(case.xy, case), targets=_on_the_ground(case.targets, case))
    _show("Triangulation", case.truth, triangulated(planar))
    _show("IDW", case.truth, inverse_distance(planar))


def _case_of(table: Any) -> Case:
    test = table[:, 3] == 1
    return Case(table[~test, :2], table[~test, 2], table[test, :2], table[test, 2])


def _by_gdal(cells: Any) -> Any:
    dataset = gdal.GetDriverByName("MEM").Create("", cells.shape[1], cells.shape[0], 1, gdal.GDT_Float64)
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(-9999)
    band.WriteRaster(0, 0, *cells.shape[::-1], np.nan_to_num(cells, nan=-9999).tobytes())
    gdal.FillNodata(band, None, max(cells.shape), 0)
    return np.frombuffer(band.ReadRaster()).reshape(cells.shape)


def cloud(options: Any) -> None:
    """A satellite's image, as points and as a raster."""
    if not options.data:
        return
    header("Under a cloud", *_COLUMNS)
    table = read_columns(options.data / "satellite_temperature.csv.gz", "lon", "lat", "temp", "test")
    case = _case_of(table)
    _show_kriged("Krige", case)

    xy = table[:, :2]
    test = table[:, 3] == 1
    columns, rows = (np.unique(axis.round(3), return_inverse=True)[1] for axis in (xy * (1, -1)).T)
    cells = np.full((rows.max() + 1, columns.max() + 1), np.nan)
    cells[rows[~test], columns[~test]] = case.values
    size = float(np.ptp(xy[:, 0]) / columns.max())
    corner = xy[:, 0].min(), xy[:, 1].max()
    maps = filled(cells, size=size, corner=corner, crs="EPSG:4326", max_distance=1e6)
    _show("Fill holes in a raster", case.truth, *maps[:, rows[test], columns[test]])
    row("SPDE, as published", "1.10", "1.53", "0.83", "8.85", "")
    _show("GDAL's fill", case.truth, _by_gdal(cells)[rows[test], columns[test]])
    _show_simple_maps(case)


def _passes(xy: Any) -> Any:
    """From points in the order of driving: a new pass starts where the combine turns back at the end of a line.

    A short piece, as beside an obstacle, belongs to the pass before it.
    """
    steps = np.diff(xy, axis=0)
    lengths = np.hypot(*steps.T)
    along = steps @ np.linalg.svd(steps[lengths < 3 * np.median(lengths)], full_matrices=False)[2][0]
    pieces = np.cumsum(np.concatenate([[0, 0], along[1:] * along[:-1] < 0]))
    sizes = np.bincount(pieces)
    return np.cumsum(sizes > np.median(sizes) / 2)[pieces]


def yield_monitor(options: Any) -> None:
    """Every third strip of a field."""
    if not options.data:
        return
    header("A yield monitor", *_COLUMNS)
    table = read_columns(options.data / "yield_monitor.csv", "lon", "lat", "flow_per_inch", "test")
    case = _case_of(table)
    passes = _passes(_on_the_ground(table[:, :2], case))[table[:, 3] != 1]
    _show_kriged("Krige", case)
    _show_kriged("With its passes as batches", case, batches=passes)
    _show_kriged("With no transform", case, "none")
    _show_simple_maps(case)


def _hole_scores(truth: Any, hidden: Any) -> tuple[float, float, float]:
    cells = np.where(hidden, np.nan, truth)
    mean, sd = filled(cells)[:, hidden]
    cover = float(np.mean(np.abs(mean - truth[hidden]) < 1.96 * sd))
    return rmse(mean, truth[hidden]), rmse(_by_gdal(cells)[hidden], truth[hidden]), cover


def holes(options: Any) -> None:
    """The USGS's heights around Jacksboro, as matplotlib ships them."""
    header("Holes in a raster", "Raster", "Fill holes in a raster", "GDAL's fill", "Ratio", "Cover")
    heights = jacksboro()
    # Mirrored, the same terrain is large enough to be fitted on a sample.
    mirrored = np.pad(heights, [(0, size) for size in heights.shape], "reflect")
    for name, terrain in {"Terrain": heights, "Terrain, mirrored to four times its size": mirrored}.items():
        draws = [round_holes(terrain.shape, seed, 20, (3, 12)) for seed in range(options.draws // 2)]
        scores = np.array([_hole_scores(terrain, hidden) for hidden in draws])
        ours, peer, cover = np.median(scores, axis=0)
        row(name, f"{ours:.1f}", f"{peer:.1f}", f"{np.median(scores[:, 0] / scores[:, 1]):.2f}", f"{cover:.0%}")


STUDIES = (cloud, holes, yield_monitor)
