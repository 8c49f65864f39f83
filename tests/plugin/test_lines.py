"""Contour lines as the input."""

import numpy as np
import pytest
from qgis_tools import Feedback, Raster, column, make_layer, refusal, run
from surveys import TARGETS, Case, relief, rmse, triangulated, vertices

TEMPORARY = "TEMPORARY_OUTPUT"
CELLS = {"EXTENT": "0,1000,0,1000", "PIXEL_SIZE": 20, "OUTPUT_PREDICTION": TEMPORARY}


@pytest.fixture(scope="module")
def hills():
    return relief(1)


def layer_of(lines, kind):
    wkts = [", ".join(f"{x} {y}" + f" {level}" * ("Z" in kind) for x, y in line) for level, line in lines]
    wkts = [f"{kind}(({wkt}))" if "Multi" in kind else f"{kind}({wkt})" for wkt in wkts]
    return make_layer(kind, wkts, {"height:double": [float(level) for level, _ in lines]}, name="contours")


def test_contours_by_a_field_or_their_z(hills):
    lines, truth = hills
    feedback = Feedback()
    results = run(
        "krige", feedback, INPUT=layer_of(lines, "LineString"), FIELD="height", **CELLS, OUTPUT_POINTS=TEMPORARY
    )
    found = Raster(results["OUTPUT_PREDICTION"]).bands[0][::-1].T.ravel()
    assert rmse(found, truth) < 0.7 * rmse(triangulated(Case(*vertices(lines), TARGETS, truth)), truth)
    assert set(column(results["OUTPUT_POINTS"], "height")) == {level for level, _ in lines}
    assert any(f"Sampled {len(lines)} lines" in info for info in feedback.infos)
    by_z = Raster(run("krige", INPUT=layer_of(lines, "MultiLineStringZ"), **CELLS)["OUTPUT_PREDICTION"])
    assert by_z.values == pytest.approx(Raster(results["OUTPUT_PREDICTION"]).values)


def test_cross_validation_hides_whole_lines(hills):
    results = run("crossvalidate", INPUT=layer_of(hills[0], "LineStringZ"), METHODS=[2], FOLDS=3, OUTPUT=TEMPORARY)
    assert 0.5 < results["MSPE_STATIONARY"] ** 0.5 < 10
    assert np.mean(np.square(column(results["OUTPUT"], "residual"))) == pytest.approx(results["MSPE_STATIONARY"])


def test_the_z_of_points(inputs, data, tmp_path):
    wkts = [f"PointZ({x} {y} {z})" for (x, y), z in zip(*data)]
    common = {"METHOD": 2, "PIXEL_SIZE": 1000, "OUTPUT_PREDICTION": TEMPORARY}
    by_z = run("krige", INPUT=make_layer("PointZ", wkts, {}), **common)["OUTPUT_PREDICTION"]
    assert Raster(by_z).values == pytest.approx(Raster(run("krige", **inputs, **common)["OUTPUT_PREDICTION"]).values)
    assert "choose the field" in refusal("krige", tmp_path, INPUT=inputs["INPUT"], **common)
