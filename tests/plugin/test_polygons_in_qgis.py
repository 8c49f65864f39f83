"""Polygons and counts as data, through the algorithms."""

import numpy as np
import pytest
from areas import CELLS, means_by, tracts
from qgis_tools import Feedback, Raster, column, make_layer, opened, point_wkts, refusal, reprojected, run, write_raster
from surveys import field

from variowarp.core import DeformedKriging

RANDOM = np.random.default_rng(5)
POLYGONS, OWNERS = tracts(RANDOM, 30)
MEANS = means_by(OWNERS, np.exp(0.5 * field(RANDOM, 150, 1.0)(CELLS)))
PEOPLE = RANDOM.integers(500, 20_000, 30)
CASES = RANDOM.poisson(MEANS * PEOPLE / 1000)
COUNTS = {"FIELD": "cases", "EXPOSURE_FIELD": "people", "PER": 1000}
MEMORY = "TEMPORARY_OUTPUT"


def layer(cases=CASES, kind="MultiPolygon"):
    fields = {"v:double": MEANS.tolist(), "cases:integer": list(map(int, cases)), "people:string": [*map(str, PEOPLE)]}
    wkts = (
        point_wkts([each.centroid.coords[0] for each in POLYGONS])
        if kind == "Point"
        else [each.wkt for each in POLYGONS]
    )
    return make_layer(kind, wkts, fields, name="tracts")


@pytest.mark.slow
def test_the_map_keeps_each_mean_and_moves_it_to_other_polygons(tmp_path):
    slope = write_raster(tmp_path / "slope.tif", lambda xy: xy[:, 0], 0, 1000, 20, (50, 50))
    outputs = {
        "OUTPUT_PREDICTION": MEMORY,
        "OUTPUT_MODEL": tmp_path / "m.variowarp",
        "OUTPUT_REPORT": tmp_path / "r.html",
    }
    feedback = Feedback()
    found = run("krige", feedback, INPUT=layer(), FIELD="v", PIXEL_SIZE=5, COVARIATES=[slope], **outputs)
    assert not feedback.warnings
    cells = Raster(found["OUTPUT_PREDICTION"]).bands[0][::-1].T.ravel()
    assert means_by(OWNERS, cells) == pytest.approx(MEANS, abs=0.02 * MEANS.std())
    assert "are means over polygons" in (tmp_path / "r.html").read_text()
    elsewhere = reprojected(layer(), "EPSG:4326")
    means = run("blockmean", MODEL=found["OUTPUT_MODEL"], INPUT=elsewhere, COVARIATES=[slope], OUTPUT=MEMORY)["OUTPUT"]
    assert column(means, "pred") == pytest.approx(MEANS, abs=0.02 * MEANS.std())


def test_the_polygons_come_back_with_their_smoothed_rates(tmp_path):
    found = run("krige", INPUT=layer(), **COUNTS, PIXEL_SIZE=50, OUTPUT_POINTS=tmp_path / "rates.gpkg")["OUTPUT_POINTS"]
    expected = DeformedKriging().fit(POLYGONS, CASES, exposure=PEOPLE / 1000).smoothed(POLYGONS)
    for name, own in zip(("pred", "pred_sd", "lower", "upper", "p_above"), expected):
        assert column(found, name) == pytest.approx(own, abs=1e-3)
    assert [each.geometry().area() for each in opened(found).getFeatures()] == pytest.approx(
        [each.area for each in POLYGONS]
    )


def test_counts_at_points_are_no_class_codes():
    few = np.arange(30) % 3
    found = run("fit", INPUT=layer(few, "Point"), FIELD="cases", TRIALS_FIELD="people", OUTPUT_POINTS=MEMORY)
    assert np.mean(column(found["OUTPUT_POINTS"], "pred")) == pytest.approx(few.sum() / PEOPLE.sum(), rel=0.5)


@pytest.mark.slow
def test_many_fields_and_validation():
    found = run("krigefields", INPUT=layer(), FIELDS=["v", "cases"], PIXEL_SIZE=5, OUTPUT_PREDICTION=MEMORY)
    cells = Raster(found["OUTPUT_PREDICTION"]).bands[0][::-1].T.ravel()
    assert means_by(OWNERS, cells) == pytest.approx(MEANS, abs=0.02 * MEANS.std())
    for scheme in ({"FOLDS": 3}, {"TEST": layer()}):
        scores = run("crossvalidate", INPUT=layer(), **COUNTS, **scheme, METHODS=[2], OUTPUT=MEMORY)
        assert scores["DEVIANCE_STATIONARY"] < scores["DEVIANCE_OVERALL"]
        assert scores["DEVIANCE_EMPIRICAL_BAYES"] > 0
        assert np.isfinite(column(scores["OUTPUT"], "z_score")).sum() == 30


@pytest.mark.parametrize(
    ("algorithm", "given", "message"),
    [
        ("krige", {**COUNTS, "INPUT": np.where(np.arange(30) == 4, -2, CASES)}, "Layer 'tracts', feature 5: "),
        ("krige", {**COUNTS, "TRIALS_FIELD": "people"}, "an exposure field or a trials field"),
        ("krige", {"FIELD": "v", "PER": 100}, "needs an exposure field"),
        ("krige", {}, "has no Z values"),
        ("fit", {"FIELD": "cases", "KIND": 2}, "Polygons as data must hold amounts"),
        ("fit", {"FIELDS": ["v", "cases"], "TOTAL": 100}, "A total cannot be used with polygons"),
    ],
)
def test_bad_input_is_named(algorithm, given, message, tmp_path):
    given = {**given, "INPUT": layer(given.get("INPUT", CASES))}
    assert message in refusal(algorithm, tmp_path, **given, OUTPUT_MODEL=tmp_path / "m.variowarp")
