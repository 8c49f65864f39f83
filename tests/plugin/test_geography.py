"""Barriers, boundaries and global data through the real algorithms."""

import numpy as np
import pytest
from qgis_tools import Raster, column, make_layer, points_layer, polygon_layer, reprojected, run
from shapely.geometry import LineString, Point, box
from surveys import fault, globe

from variowarp.core import DeformedKriging

TEMPORARY, CORNER = "TEMPORARY_OUTPUT", np.array([500_000, 4_000_000])


def test_a_fault_and_a_lake_from_layers_in_another_crs(tmp_path):
    case = fault(1)
    line, lake = LineString(np.add(CORNER, [(500, -150), (500, 700)])), Point(CORNER + 500).buffer(600)
    given = {
        "INPUT": points_layer(case.xy + CORNER, case.values),
        "FIELD": "v",
        "BARRIERS": reprojected(make_layer("LineString", [line.wkt], {"id:integer": [1]}), "EPSG:4326"),
        "BOUNDARY": reprojected(polygon_layer([lake]), "EPSG:3857"),
    }
    saved = tmp_path / "m.variowarp"
    found = run("krige", **given, METHOD=2, PIXEL_SIZE=25, OUTPUT_PREDICTION=TEMPORARY, OUTPUT_MODEL=saved)
    raster = Raster(found["OUTPUT_PREDICTION"])
    wet = np.array([lake.contains(Point(centre)) for centre in raster.centres])
    assert 0.5 < wet.mean() < 1
    assert (np.isfinite(raster.values) == wet).all()
    model = DeformedKriging("stationary").fit(case.xy + CORNER, case.values, barriers=[line], boundary=lake)
    assert raster.values[wet] == pytest.approx(model.predict(raster.centres[wet])[0], abs=0.02 * np.ptp(case.values))
    places = points_layer(np.add(CORNER, [(499, 200), (501, 200), (0, 0)]), [0.0] * 3)
    west, east, dry = column(run("predictpoints", MODEL=saved, INPUT=places, OUTPUT=TEMPORARY)["OUTPUT"], "pred")
    assert east - west == pytest.approx(0.8 * np.sqrt(500), rel=0.1)
    assert np.isnan(dry)
    assert run("crossvalidate", **given, METHODS=[2], FOLDS=3)["MSPE_STATIONARY"] < 0.25


@pytest.mark.slow
def test_a_global_layer_from_0_to_360():
    case = globe(0)
    xy = np.column_stack([case.xy[:, 0] % 360, case.xy[:, 1]])
    halves = polygon_layer([box(-180, -90, 180, 0), box(-180, 0, 180, 90)], crs="EPSG:4326")
    layer = points_layer(xy, case.values, crs="EPSG:4326")
    found = run("krige", INPUT=layer, FIELD="v", PARTITION=halves, PIXEL_SIZE=10, OUTPUT_PREDICTION=TEMPORARY)
    raster = Raster(found["OUTPUT_PREDICTION"])
    assert raster.centres[:, 0].min() < 10 and raster.centres[:, 0].max() > 350
    known = np.isfinite(raster.values)
    assert known.mean() > 0.9
    expected = DeformedKriging().fit(case.xy, case.values, crs="EPSG:4326").predict(raster.centres[known])[0]
    assert np.sqrt(np.mean((raster.values[known] - expected) ** 2)) < 0.1 * case.values.std()
