"""Cycles and the median in the algorithms."""

import numpy as np
import pytest
from qgis_tools import Feedback, Raster, make_layer, point_wkts, points_layer, refusal, run, write_raster
from seasons import YEAR, monthly

from variowarp.core import DeformedKriging

TEMPORARY = "TEMPORARY_OUTPUT"
ORIGIN = np.array([500_000, 4_300_000])
RECORDS = monthly(2, count=5, years=3)
QUICK = {"FIELD": "v", "METHOD": 2, "ANISOTROPY": False, "PIXEL_SIZE": 10}


@pytest.fixture(scope="module")
def stations():
    fields = {
        "v:double": RECORDS.values.tolist(),
        "day:string": RECORDS.times.astype(str).tolist(),
        "years:double": (RECORDS.times.astype(float) / YEAR).tolist(),
    }
    return make_layer("Point", point_wkts(RECORDS.xy + ORIGIN), fields)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("field", "text", "periods"),
    [("day", "", (YEAR,)), ("day", "none", ()), ("day", "12 months", (YEAR,)), ("years", "1", (1,))],
)
def test_cycles(stations, field, text, periods, tmp_path):
    path = tmp_path / "model.variowarp"
    run("krigetime", INPUT=stations, TIME_FIELD=field, CYCLES=text, **QUICK, OUTPUT_MODEL=path)
    assert DeformedKriging.load(path).cycles_ == pytest.approx(periods)


def test_cycles_that_make_no_sense_are_refused(stations, tmp_path):
    given = {"INPUT": stations, "FIELD": "v", "CYCLES": "year"}
    assert "needs dates" in refusal("krigetime", tmp_path, **given, TIME_FIELD="years", OUTPUT_SD=TEMPORARY)
    assert "Cycles need the time" in refusal("crossvalidate", tmp_path, **given, FOLDS=2, OUTPUT=TEMPORARY)


def skewed(xy):
    return np.exp(3 * np.sin(xy[:, 0] / 9) * np.cos(xy[:, 1] / 7))


@pytest.mark.parametrize("algorithm", ["krige", "krigefields", "krigetime", "predictraster"])
def test_under_the_logarithm_the_median_is_the_geometric_middle_of_the_interval(algorithm, tmp_path):
    xy = np.random.default_rng(0).uniform(0, 100, (12, 2)).repeat(4, axis=0) + ORIGIN
    days = np.tile([1.0, 2, 3, 4], 12)
    layer = make_layer("Point", point_wkts(xy), {"v:double": (skewed(xy) * days).tolist(), "day:double": days.tolist()})
    given = {**QUICK, "INPUT": layer, "TRANSFORM": 1}
    if algorithm == "predictraster":
        given = {"MODEL": run("fit", **given, OUTPUT_MODEL=tmp_path / "m.variowarp")["OUTPUT_MODEL"], "PIXEL_SIZE": 10}
    given.update({"krigefields": {"GROUP_FIELD": "day"}, "krigetime": {"TIME_FIELD": "day"}}.get(algorithm, {}))
    names = [f"OUTPUT_{each}" for each in ("PREDICTION", "LOWER", "UPPER", "MEDIAN")]
    found = run(algorithm, **given, **dict.fromkeys(names, TEMPORARY))
    mean, lower, upper, median = (Raster(found[name]).bands for name in names)
    assert median == pytest.approx(np.sqrt(lower * upper), rel=1e-5)
    assert (median < mean).all()


def test_the_log_says_when_the_mean_is_far_above_the_median():
    random = np.random.default_rng(0)
    feedback = Feedback()
    layer = points_layer(random.uniform(0, 100, (30, 2)) + ORIGIN, np.exp(random.normal(0, 3, 30)))
    run("krige", feedback, INPUT=layer, **QUICK, TRANSFORM=1, OUTPUT_MEDIAN=TEMPORARY)
    assert any("times the median" in each for each in feedback.warnings)


def test_holes_are_filled_with_medians(tmp_path):
    def holed(xy):
        return np.where(np.hypot(*(xy - ORIGIN - 50).T) < 15, np.nan, skewed(xy))

    source = write_raster(tmp_path / "holed.tif", holed, ORIGIN[0], ORIGIN[1] + 100, 5, (20, 20))
    found = run("fillraster", INPUT=source, OUTPUT_PREDICTION=TEMPORARY, OUTPUT_MEDIAN=TEMPORARY)
    mean, median = (Raster(found[name]) for name in ("OUTPUT_PREDICTION", "OUTPUT_MEDIAN"))
    is_hole = np.isnan(holed(mean.centres))
    assert np.array_equal(median.values[~is_hole], mean.values[~is_hole])
    assert (median.values[is_hole] < mean.values[is_hole]).all()
