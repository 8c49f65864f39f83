"""The jobs of the speed benchmark. Each runs in a process of its own. Usage: workloads.py FUNCTION JSON_ARGUMENTS"""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from cases import COLORADO, DIVIDE, SIMULATIONS, log_score, read_columns
from results import ROOT
from scipy.ndimage import map_coordinates
from shapely.geometry import Polygon, box
from surveys import dates, ragged_lake

from variowarp.core import DeformedKriging, Grid, Monitor, Partition, cross_validate
from variowarp.core.host import Crs, Mask

Array = Any
NOISE = 0.2


def exponential_field(seed: int, scale: float, places: list[Array]) -> list[Array]:
    """A unit-variance field with this range, drawn by FFT on 2,048 by 2,048 cells of the unit square."""
    lag = np.minimum(np.arange(2048), 2048 - np.arange(2048)) / 2047
    spectrum = np.fft.rfft2(np.exp(-np.hypot(lag[:, None], lag) / scale)).real.clip(0)
    field = np.fft.irfft2(np.fft.rfft2(np.random.default_rng(seed).standard_normal((2048, 2048))) * np.sqrt(spectrum))
    return [map_coordinates(field, each.T * 2047, order=1) for each in places]


def grid_of(xy: Array, points: int, side: int) -> Grid:
    """About ``side`` squared cells: over the unit square, or with no ``points`` over Colorado."""
    if points:
        return Grid(0, 1, 1 / side, side, side)
    return Grid.covering([*xy.min(axis=0), *xy.max(axis=0)], np.ptp(xy, axis=0).prod() ** 0.5 / side)


def job(points: int, side: int, stationary: bool = True) -> tuple[Array, Array, Array, Array, list[Any]]:
    """Data, ``side`` by ``side`` targets, new measurements there, and two regions. No ``points`` means Colorado."""
    unit = (np.indices((side, side)).reshape(2, -1).T[:, ::-1] + 0.5) / side
    if not points:
        table = read_columns(COLORADO, "lon", "lat", "precip_mm")
        xy, halves = table[:, :2], [box(-110, 36, DIVIDE, 42), box(DIVIDE, 36, -100, 42)]
        return xy, np.log(table[:, 2]), grid_of(xy, 0, side).centres(), None, halves
    generator = np.random.default_rng(0)
    places = [generator.random((points, 2)), unit]
    fields = exponential_field(1, 0.05, places)
    if not stationary:
        rough = exponential_field(2, 0.01, places)
        fields = [np.where(each[:, 0] < 0.5, west, east) for each, west, east in zip(places, rough, fields)]
    values, observed = (field + generator.normal(0, NOISE, len(field)) for field in fields)
    return places[0], values, unit, observed, [box(0, 0, 0.5, 1), box(0.5, 0, 1, 1)]


def wiggly_regions(xy: Array) -> list[Any]:
    """Fifty regions with 100,000 vertices, as a 10 by 5 grid of cells with rippled borders."""
    along = np.linspace(0, 1, 501)[:-1]
    square = np.vstack(
        [
            np.column_stack(side)
            for side in ((along, 0 * along), (1 + 0 * along, along), (1 - along, 1 + 0 * along), (0 * along, 1 - along))
        ]
    )
    regions = []
    for corner in np.indices((10, 5)).reshape(2, -1).T:
        ring = (square + corner).round(6)
        ring += 0.04 * np.sin(9 * ring[:, ::-1]) + 0.004 * np.sin(97 * ring[:, ::-1])
        regions.append(Polygon(xy.min(axis=0) + (ring / (10, 5) * 1.04 - 0.02) * np.ptp(xy, axis=0)))
    return regions


class Watch:
    """Times a phase, and the longest wait between two checks for cancelling."""

    def __init__(self) -> None:
        self.checks = [time.perf_counter()]
        self.monitor = Monitor(cancelled=lambda: bool(self.checks.append(time.perf_counter())))

    def stop(self) -> dict[str, float]:
        """The figures of the phase."""
        self.checks.append(time.perf_counter())
        return {"seconds": self.checks[-1] - self.checks[0], "wait": float(np.diff(sorted(self.checks)).max())}


def krige(points: int, side: int, stationary: bool = True, regions: str = "two") -> dict[str, float]:
    """Fit and predict a grid in the core. ``regions`` is "two", "fifty" or "found".

    The transform is the dialog's, but Colorado's values are logarithms already, as in the paper.
    """
    xy, values, _, observed, polygons = job(points, side, stationary)
    polygons = wiggly_regions(xy) if regions == "fifty" else polygons
    watch = Watch()
    partition = None if regions == "found" else Partition.from_polygons(polygons, monitor=watch.monitor)
    model = DeformedKriging(transform="auto" if points else "none").fit(xy, values, partition, monitor=watch.monitor)
    fit = time.perf_counter() - watch.checks[0]
    mean, sd = (each[::-1].ravel() for each in model.predict_grid(grid_of(xy, points, side), monitor=watch.monitor))
    result = {**watch.stop(), "fit": fit, "exact": float(not model.fitted.neighbours)}
    if observed is not None:
        result.update(rmse=float(np.sqrt(np.mean((mean - observed) ** 2))), score=log_score(observed, mean, sd))
    return result


def realisations(count: int) -> dict[str, float]:
    """A fit to 250 points, and so many realisations of 250,000 cells."""
    xy, values, targets, _, _ = job(250, 500)
    watch = Watch()
    model = DeformedKriging(transform="auto").fit(xy, values, monitor=watch.monitor)
    model.simulate(targets, count, seed=0, monitor=watch.monitor)
    return watch.stop()


def with_more(covariates: int = 0, batches: int = 0) -> dict[str, float]:
    """100,000 points onto 250,000 cells. The values follow 13 of 30 covariates, and each strip has an offset."""
    xy, values, targets, _, _ = job(100_000, 500)
    tables = [*zip(*(exponential_field(seed, 0.02, [xy, targets]) for seed in range(10, 40)))]
    at_data, at_targets = (np.column_stack(each) for each in tables)
    values = (
        values
        + 0.2 * at_data[:, :10].sum(axis=1)
        + np.exp(-(at_data[:, 10] ** 2))
        + 0.3 * at_data[:, 11] * at_data[:, 12]
    )
    strips = None
    if batches:
        strips = (xy[:, 0] * batches).astype(int)
        values += np.random.default_rng(1).normal(0, 0.5, batches)[strips]
    watch = Watch()
    model = DeformedKriging(transform="none").fit(
        xy, values, covariates=at_data[:, :covariates], batches=strips, monitor=watch.monitor
    )
    model.predict(targets, at_targets[:, :covariates], monitor=watch.monitor)
    return watch.stop()


def lake(vertices: int, walled: bool) -> dict[str, float]:
    """1,000 points in a ragged lake, onto the 250,000 cells of its extent."""
    shore, generator = Polygon(ragged_lake(vertices)), np.random.default_rng(0)
    xy = generator.uniform(0, 1000, (20_000, 2))
    xy = xy[Mask([shore], Crs.of(None)).contains(xy)][:1000]
    values = exponential_field(1, 0.1, [xy / 1000])[0] + generator.normal(0, NOISE, len(xy))
    watch = Watch()
    model = DeformedKriging(transform="none").fit(xy, values, boundary=shore if walled else None, monitor=watch.monitor)
    model.predict_grid(grid_of(xy, 0, 500), monitor=watch.monitor)
    return watch.stop()


def search(case: str) -> dict[str, float]:
    """A fit with the true partition, and one that must find it."""
    split, seconds = SIMULATIONS[case](0), []
    for partition in (Partition.from_polygons(split.polygons), None):
        watch = Watch()
        DeformedKriging(transform="none").fit(split.xy, split.values, partition)
        seconds.append(watch.stop()["seconds"])
    return dict(zip(("given", "found"), seconds))


def validate(points: int) -> dict[str, float]:
    """Three folds of all three methods, with the search in each."""
    xy, values, *_ = job(points, 2, False)
    watch = Watch()
    cross_validate(xy, values, folds=3, monitor=watch.monitor)
    return watch.stop()


@contextmanager
def _timing(method: str) -> Iterator[list[float]]:
    """The seconds of each call to a method of the model."""
    original, seconds = getattr(DeformedKriging, method), []

    def timed(*arguments: Any, **options: Any) -> Any:
        start = time.perf_counter()
        result = original(*arguments, **options)
        seconds.append(time.perf_counter() - start)
        return result

    with patch.object(DeformedKriging, method, timed):
        yield seconds


def write_layers(path: str, xy: Array, values: Array, polygons: list[Polygon]) -> None:
    """A GeoPackage with the layers "points" and "regions"."""
    from osgeo import ogr

    source = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    for name, kind, wkts in (
        ("points", ogr.wkbPoint, (f"POINT({x} {y})" for x, y in xy)),
        ("regions", ogr.wkbPolygon, (each.wkt for each in polygons)),
    ):
        layer = source.CreateLayer(name, geom_type=kind, options=["SPATIAL_INDEX=NO"])
        layer.CreateField(ogr.FieldDefn("v", ogr.OFTReal))
        layer.StartTransaction()
        for wkt, value in zip(wkts, values):
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
            feature.SetField(0, value)
            layer.CreateFeature(feature)
        layer.CommitTransaction()


def in_qgis(points: int, side: int, realizations: int = 0) -> dict[str, float]:
    """``variowarp:krige`` from GeoPackages to two GeoTIFFs, or ``variowarp:simulate`` from its model."""
    sys.path.append(str(ROOT / "scripts"))
    from headless import start_qgis
    from qgis.core import QgsProcessingFeedback

    processing = start_qgis()
    xy, values, _, _, polygons = job(points, 2)
    with tempfile.TemporaryDirectory() as folder:
        write_layers(f"{folder}/in.gpkg", xy, values, polygons)
        (west, south), size = xy.min(axis=0), float(np.ptp(xy, axis=0).max())
        grid = {"EXTENT": f"{west},{west + size},{south},{south + size}", "PIXEL_SIZE": size / side}
        inputs = {
            "INPUT": f"{folder}/in.gpkg|layername=points",
            "FIELD": "v",
            "PARTITION": f"{folder}/in.gpkg|layername=regions",
        }
        algorithm, parameters = (
            "krige",
            {**inputs, "TRANSFORM": 4, "OUTPUT_PREDICTION": f"{folder}/p.tif", "OUTPUT_SD": f"{folder}/s.tif"},
        )
        if realizations:
            model = processing.run("variowarp:fit", {**inputs, "OUTPUT_MODEL": f"{folder}/m.variowarp"})["OUTPUT_MODEL"]
            algorithm, parameters = (
                "simulate",
                {"MODEL": model, "REALIZATIONS": realizations, "OUTPUT": f"{folder}/r.tif"},
            )
        watch, feedback = Watch(), QgsProcessingFeedback()
        feedback.isCanceled = watch.monitor.cancelled
        with _timing("fit") as fitting, _timing("predict") as predicting:
            processing.run(f"variowarp:{algorithm}", {**parameters, **grid}, feedback=feedback)
        return {**watch.stop(), "core": sum(fitting + predicting)}


def year(side: int, transform: int, separate_runs: int = 20, days: int = 365) -> dict[str, float]:
    """365 dates of 100 gauges through ``variowarp:krigefields``, and some of them through ``variowarp:krige``."""
    sys.path.append(str(ROOT / "scripts"))
    from headless import start_qgis

    processing = start_qgis()
    from qgis_tools import make_layer, point_wkts

    xy, _, values = dates(0, days, 100, 0)
    if transform:
        # Rain, with a sixth to five sixths of the gauges dry.
        standard = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
        values = (5 * np.maximum(standard + np.cos(np.arange(days))[:, None], 0) ** 2).round(1)
    wkts = point_wkts(xy + np.array([500_000, 4_400_000]))
    layer = make_layer("Point", wkts, {f"d{day}:double": own.tolist() for day, own in enumerate(values)})
    with tempfile.TemporaryDirectory() as folder:
        given = {"INPUT": layer, "TRANSFORM": transform, "PIXEL_SIZE": 2 / side}
        given.update(OUTPUT_PREDICTION=f"{folder}/p.tif", OUTPUT_SD=f"{folder}/s.tif")
        watch = Watch()
        for day in range(separate_runs):
            processing.run("variowarp:krige", {**given, "FIELD": f"d{day}"})
        separate, watch = watch.stop()["seconds"] * days / separate_runs, Watch()
        processing.run("variowarp:krigefields", {**given, "FIELDS": [f"d{day}" for day in range(days)]})
        return {**watch.stop(), "separate": separate}


def suggest(points: int) -> dict[str, float]:
    """50 places from 10,000 candidates."""
    xy, values, candidates, *_ = job(points, 100, False)
    model = DeformedKriging(transform="none").fit(xy, values)
    watch = Watch()
    model.suggest_samples(candidates, 50, monitor=watch.monitor)
    return watch.stop()


def _peak_gigabytes() -> float:
    # getrusage would count the parent's memory at the fork too.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def main(workloads: dict[str, Any]) -> None:
    """Run the one that the command line names, and print its figures."""
    warnings.simplefilter("ignore")
    figures = workloads[sys.argv[1]](**json.loads(sys.argv[2]))
    print(json.dumps({**figures, "memory": _peak_gigabytes()}), flush=True)
    os._exit(0)


if __name__ == "__main__":
    main(globals())
