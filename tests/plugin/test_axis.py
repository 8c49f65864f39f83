"""Krige in time and Krige with depth, and their models."""

import numpy as np
import pytest
from kinds import layered, network, slanting_holes
from osgeo import gdal
from qgis.core import Qgis, QgsMeshDatasetIndex, QgsMeshLayer, QgsPointXY, QgsProject
from qgis_tools import Raster, bands, column, make_layer, point_wkts, polygon_layer, refusal, run
from shapely.geometry import box

from variowarp.core import DeformedKriging

TEMPORARY = "TEMPORARY_OUTPUT"
XY, VALUES, DATES = network(1, 14, 8)
XY = XY + np.array([500_000, 4_300_000])
GAPS = [30, 75]
NAMES = np.unique(DATES).astype(str).tolist()
QUICK = {"FIELD": "v", "METHOD": 2, "ANISOTROPY": False, "PIXEL_SIZE": 100}


def gauges():
    values = [None if row in GAPS else value for row, value in enumerate(VALUES.tolist())]
    spelled = [day.strftime("%d %b %Y") for day in DATES.tolist()]
    return make_layer("Point", point_wkts(XY), {"v:double": values, "day:string": spelled})


def loaded(algorithm, **parameters):
    import processing

    QgsProject.instance().clear()
    processing.runAndLoadResults(f"variowarp:{algorithm}", parameters)
    return {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("time")
    outputs = {"PREDICTION": "p.tif", "SD": "s.nc", "POINTS": "g.gpkg", "MODEL": "m.variowarp"}
    outputs = {f"OUTPUT_{name}": folder / file for name, file in outputs.items()}
    return run("krigetime", INPUT=gauges(), TIME_FIELD="day", **QUICK, **outputs)


@pytest.fixture(scope="module")
def model(results):
    return DeformedKriging.load(results["OUTPUT_MODEL"])


def test_a_band_for_each_date_and_the_gaps_filled(results, model):
    found = bands(results["OUTPUT_PREDICTION"])
    assert [*found] == NAMES
    centres = Raster(results["OUTPUT_PREDICTION"]).centres
    assert found[NAMES[3]] == pytest.approx(model.predict(centres, at=NAMES[3])[0], rel=1e-6)
    filled, lower, upper = (np.array(column(results["OUTPUT_POINTS"], name)) for name in ("filled", "lower", "upper"))
    assert np.flatnonzero(np.isfinite(lower)).tolist() == GAPS
    assert np.array_equal(np.delete(filled, GAPS), np.delete(VALUES, GAPS))
    assert filled[GAPS] == pytest.approx(model.predict(XY[GAPS], at=DATES[GAPS])[0])
    assert (lower[GAPS] < VALUES[GAPS]).all() and (VALUES[GAPS] < upper[GAPS]).all()


def test_netcdf_is_one_cube_that_a_mesh_animates(results, model):
    cube = Raster(results["OUTPUT_SD"])
    assert not gdal.Open(results["OUTPUT_SD"]).GetSubDatasets()
    assert cube.bands[5].ravel() == pytest.approx(model.predict(cube.centres, at=NAMES[5])[1], rel=1e-6)
    mesh = QgsMeshLayer(results["OUTPUT_SD"], "", "mdal")
    mesh.updateTriangularMesh()
    assert mesh.dataProvider().datasetCount(0) == 8
    assert mesh.temporalProperties().timeExtent().end().toUTC().toString("yyyy-MM-dd") == NAMES[-1]
    value = mesh.datasetValue(QgsMeshDatasetIndex(0, 5), QgsPointXY(*cube.centres[25])).scalar()
    assert value == pytest.approx(cube.bands[5].ravel()[25], rel=1e-4)


def test_dates_share_a_colour_scale_and_follow_the_slider(results):
    layer = loaded("predictraster", MODEL=results["OUTPUT_MODEL"], PIXEL_SIZE=100, OUTPUT_PREDICTION=TEMPORARY)[
        "v prediction"
    ]
    cells = Raster(layer.source()).bands
    assert layer.renderer().classificationMax() > cells[0].max()
    if Qgis.QGIS_VERSION_INT >= 33800:
        ranges = layer.temporalProperties().fixedRangePerBand()
        assert layer.temporalProperties().isActive()
        assert [ranges[band].begin().toString("yyyy-MM-dd") for band in sorted(ranges)] == NAMES
    QgsProject.instance().clear()


def test_a_saved_model_is_used_at_dates(results, model, tmp_path):
    given = {"MODEL": results["OUTPUT_MODEL"], "AT": f"{NAMES[1]}; 2023-02-01"}
    raster = {**given, "PIXEL_SIZE": 200, "OUTPUT": TEMPORARY}
    path = run("probability", **raster, THRESHOLD=31)["OUTPUT"]
    assert bands(path)["2023-02-01"] == pytest.approx(
        model.probability(Raster(path).centres, 31, at="2023-02-01"), abs=1e-6
    )
    assert [*bands(run("quantile", **raster)["OUTPUT"])] == [NAMES[1], "2023-02-01"]
    drawn = bands(run("simulate", **raster, REALIZATIONS=2)["OUTPUT"])
    assert [*drawn][:3] == [f"Realisation 1, {NAMES[1]}", "Realisation 1, 2023-02-01", f"Realisation 2, {NAMES[1]}"]
    areas = [box(500_100, 4_300_100, 500_400, 4_300_400), box(500_500, 4_300_500, 500_900, 4_300_900)]
    means = run("blockmean", **given, INPUT=polygon_layer(areas, ["a", "b"]), OUTPUT=tmp_path / "b.gpkg")["OUTPUT"]
    assert (column(means, "name"), column(means, "at")) == ([*"aabb"], [NAMES[1], "2023-02-01"] * 2)
    assert column(means, "pred")[::2] == pytest.approx(model.block_mean(areas, at=NAMES[1])[0])
    points = run("predictpoints", **{**given, "AT": "day"}, INPUT=gauges(), OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(points, "pred") == pytest.approx(model.predict(XY, at=DATES)[0])
    assert "one date or depth at a time" in refusal("suggestsamples", tmp_path, **given, OUTPUT=TEMPORARY)


def test_depth_from_a_top_and_a_bottom_or_from_z(tmp_path):
    xy, values, depths, _ = slanting_holes(1, 12, 9)
    wkts = [f"PointZ({x} {y} {z})" for (x, y), z in zip(xy.tolist(), depths.tolist())]
    fields = {"v:double": values.tolist(), "top:double": (depths - 2).tolist(), "base:double": (depths + 2).tolist()}
    given = {
        **QUICK,
        "INPUT": make_layer("PointZ", wkts, fields),
        "LEVELS": "10 to 30 by 20",
        "OUTPUT_PREDICTION": TEMPORARY,
    }
    by_ends = run("krigedepth", **given, DEPTH_FIELD="top", BOTTOM_FIELD="base")["OUTPUT_PREDICTION"]
    layer = loaded("krigedepth", **given)["v prediction"]
    by_z = bands(layer.source())
    assert [*by_z] == ["height 10", "height 30"]
    assert bands(by_ends)["depth 30"] == pytest.approx(by_z["height 30"], abs=0.01)
    assert by_z["height 30"] == pytest.approx(layered(Raster(by_ends).centres, 30), abs=0.6)
    if Qgis.QGIS_VERSION_INT >= 33800:
        assert layer.elevationProperties().fixedRangePerBand()[2].contains(30)
    QgsProject.instance().clear()


def test_cross_validation_in_time():
    given = {"INPUT": gauges(), "FIELD": "v", "TIME_FIELD": "day", "METHODS": [2], "FOLDS": 2, "ANISOTROPY": False}
    found = run("crossvalidate", **given, HIDE=1)
    assert found["MSPE_STATIONARY"] < 0.4 * found["MSPE_IDW"]


def test_refusals_come_before_the_fit(tmp_path, model_file):
    given = {"INPUT": gauges(), "FIELD": "v", "TIME_FIELD": "day"}
    assert "holds one band" in refusal("krigetime", tmp_path, **given, OUTPUT_SD=tmp_path / "s.asc")
    assert "cannot be read as" in refusal("krigetime", tmp_path, **given, TIMES="spring", OUTPUT_SD=TEMPORARY)
    assert "Time and depth" in refusal("crossvalidate", tmp_path, **given, DEPTH_FIELD="v")
    assert "no Z values" in refusal("krigedepth", tmp_path, INPUT=gauges(), FIELD="v", OUTPUT_SD=TEMPORARY)
    assert "without dates" in refusal("quantile", tmp_path, MODEL=model_file, AT="5", OUTPUT=TEMPORARY)
