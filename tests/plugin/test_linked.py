"""Krige classes, Krige directions, and shares."""

import numpy as np
import pytest
from kinds import turn
from osgeo import gdal
from qgis.core import QgsProject
from qgis_tools import Raster, bands, make_layer, point_wkts, points_layer, refusal, run

TEMPORARY = "TEMPORARY_OUTPUT"
XY = np.random.default_rng(0).uniform(0, 1000, (50, 2))
GRID = {"EXTENT": "0,1000,0,1000", "PIXEL_SIZE": 100, "METHOD": 2}


def renderers(algorithm, **parameters):
    import processing

    QgsProject.instance().clear()
    results = processing.runAndLoadResults(f"variowarp:{algorithm}", {**GRID, **parameters})
    return results, {layer.name(): layer.renderer() for layer in QgsProject.instance().mapLayers().values()}


def test_classes_load_with_a_legend_that_is_stored_too(tmp_path):
    names = np.where(XY[:, 0] < 500, "<b>Ton</b> & Löss", "sand")
    outputs = {
        name: str(tmp_path / f"{name}.tif") for name in ("OUTPUT_CLASS", "OUTPUT_PROBABILITIES", "OUTPUT_CONFIDENCE")
    }
    results, found = renderers("krigeclasses", INPUT=points_layer(XY, names, "string"), FIELD="v", **outputs)
    assert [(each.value, each.label) for each in found["v class"].classes()] == [(1, "<b>Ton</b> & Löss"), (2, "sand")]
    QgsProject.instance().clear()
    (stored,) = gdal.Info(outputs["OUTPUT_CLASS"], format="json")["bands"]
    assert (stored["categories"], stored["metadata"][""]["CLASS_2"]) == (["", "<b>Ton</b> & Löss", "sand"], "sand")
    chances = bands(outputs["OUTPUT_PROBABILITIES"])
    likeliest = Raster(outputs["OUTPUT_CLASS"])
    assert sum(chances.values()) == pytest.approx(1, abs=1e-6)
    assert np.array_equal(likeliest.values == 2, chances["sand"] > 0.5)
    assert np.mean((likeliest.values == 2) == (likeliest.centres[:, 0] > 500)) > 0.9 < results["SHARE_RIGHT"]
    assert np.array_equal(Raster(outputs["OUTPUT_CONFIDENCE"]).values, np.maximum(*chances.values()))


def test_codes_stay_themselves(tmp_path):
    codes = np.where(XY[:, 0] < 500, 40, 11)
    codes[0] = -9999
    given = {"INPUT": points_layer(XY, codes, "integer"), "FIELD": "v", "NO_DATA": -9999, "OUTPUT_CLASS": TEMPORARY}
    assert set(Raster(run("krigeclasses", **GRID, **given)["OUTPUT_CLASS"]).values) == {11, 40}
    many = points_layer(np.vstack([XY, XY + 5]), np.arange(100.0))
    assert "probably holds no classes" in refusal("krigeclasses", tmp_path, **{**given, "INPUT": many})


def test_directions_load_with_a_cyclic_ramp(tmp_path):
    degrees = (XY[:, 0] / 10 - 50).round() % 360
    texts = [{0: "N", 45: "NE", 315: "north-west"}.get(each, f"{each:g}") for each in degrees]
    given = {"INPUT": points_layer(XY, texts, "string"), "FIELD": "v", "OUTPUT_PREDICTION": str(tmp_path / "d.tif")}
    results, found = renderers("krigedirections", **given)
    raster = Raster(given["OUTPUT_PREDICTION"])
    assert turn(raster.values, raster.centres[:, 0] / 10 - 50).mean() < 2 > results["MEAN_ERROR"]
    first, *_, last = found["v direction"].shader().rasterShaderFunction().colorRampItemList()
    assert (first.value, last.value, first.color) == (0, 360, last.color)
    QgsProject.instance().clear()
    plain = {**GRID, "INPUT": points_layer(XY, degrees), "FIELD": "v", "OUTPUT_SD": TEMPORARY}
    assert "use Krige directions" in refusal("krige", tmp_path, **plain)


def test_the_bands_sum_to_the_total():
    sand = np.maximum(XY[:, 0] / 14 - 10, 0).round()
    silt = ((100 - sand) * XY[:, 1] / 1100).round()
    fields = {
        "sand:double": sand.tolist(),
        "silt:double": silt.tolist(),
        "clay:double": [None, *(100 - sand - silt)[1:].tolist()],
    }
    given = {"INPUT": make_layer("Point", point_wkts(XY), fields), "FIELDS": ["sand", "silt", "clay"], "TOTAL": 100}
    found = run("krigefields", **GRID, **given, OUTPUT_PREDICTION=TEMPORARY, OUTPUT_LOWER=TEMPORARY)
    assert Raster(found["OUTPUT_PREDICTION"]).bands.sum(axis=0) == pytest.approx(100, abs=1e-4)
    assert Raster(found["OUTPUT_LOWER"]).bands.min() == 0
