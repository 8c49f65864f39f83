"""Tables as laboratories and spreadsheets write them."""

import numpy as np
import pytest
from qgis_tools import Feedback, bands, kriged, make_layer, point_wkts, polygon_layer, refusal, run

TEMPORARY = "TEMPORARY_OUTPUT"
GRID = {"PIXEL_SIZE": 2000, "OUTPUT_PREDICTION": TEMPORARY}
QUICK = {"FIELD": "v", "METHOD": 2}


@pytest.fixture(scope="module")
def wells(data):
    return data[0][:30], data[1][:30]


def table(xy, **columns):
    return make_layer("Point", point_wkts(xy), {f"{name}:string": [*map(str, own)] for name, own in columns.items()})


def test_every_spelling_of_a_non_detect_gives_the_same_map(wells, tmp_path):
    xy, values = wells
    low = values < 20
    assert 3 < low.sum() < 15

    def mapped(spelling, feedback=None, flags=(), **parameters):
        more = {"remark": np.where(low, *flags)} if flags else {}
        return kriged(feedback, INPUT=table(xy, v=np.where(low, spelling, values), **more), **QUICK, **parameters)

    expected = mapped("<20")
    for found in (
        mapped("ND (20)"),
        mapped("20", flags=("U", "J"), CENSORED_FIELD="remark"),
        mapped("", flags=("ND", ""), CENSORED_FIELD="remark", DETECTION_LIMIT=20),
        mapped("BDL", DETECTION_LIMIT=20),
        mapped("-20", NEGATIVE_LIMITS=True),
    ):
        np.testing.assert_array_equal(found, expected)
    feedback = Feedback()
    mapped("20", feedback, ("U", ""))
    assert feedback.warned("'remark'", f"{low.sum()} values", "CENSORED_FIELD")
    mapped("-20", feedback)
    assert feedback.warned("NEGATIVE_LIMITS")
    message = refusal("krige", tmp_path, INPUT=table(xy, v=np.where(low, "ND", values)), **QUICK, **GRID)
    assert f"{low.sum()} non-detects" in message and "DETECTION_LIMIT" in message and "empty" not in message


def test_a_long_table(wells, tmp_path):
    xy, values = wells
    days = ["30/01/2023", "04/02/2023", "05/02/2023"]
    lead = [[f"{value:.2f} J" for value in values], [*values[:-2] + 100, "NS", "#DIV/0!"], ["ND<0.50", "ND<1.0"] * 15]
    layer = table(
        np.tile(xy, (6, 1)),
        v=[*np.ravel(lead), *np.tile(1000 * values, 3)],
        day=np.tile(np.repeat(days, 30), 2),
        Constituent=np.repeat(["LEAD", "IRON"], 90),
        Units=np.repeat(["ug/l", "mg/l"], 90),
    )
    given, feedback = {"INPUT": layer, "GROUP_FIELD": "day", **QUICK, **GRID}, Feedback()
    assert "Field 'Constituent' holds 'LEAD', 'IRON'" in refusal("krigefields", tmp_path, **given)
    assert "'Constituent'" in refusal("krige", tmp_path, INPUT=layer, **QUICK, **GRID)
    layer.setSubsetString("Constituent = 'LEAD'")
    found = bands(run("krigefields", feedback, **given)["OUTPUT_PREDICTION"])
    assert [*found] == ["2023-01-30", "2023-02-04", "2023-02-05"]
    assert [band.mean() for band in found.values()] == pytest.approx([20, 120, np.nan], abs=2, nan_ok=True)
    assert feedback.warned("Skipped 2 points") and feedback.warned("'2023-02-05'", "All values are non-detects")
    layer.setSubsetString("Constituent = 'LEAD' AND day <> '30/01/2023'")
    assert "'04/02/2023', which could be" in refusal("krigefields", tmp_path, **given)
    assert [*bands(run("krigefields", **given, DATE_ORDER=2)["OUTPUT_PREDICTION"])] == ["2023-04-02", "2023-05-02"]


def test_kinds_under_any_name_get_a_warning_and_replicates_none(wells):
    xy, values = wells
    for second, warns in ((100 * values, True), (values + np.random.default_rng(0).normal(0, 0.3, 30), False)):
        layer = table(np.tile(xy, (2, 1)), v=np.r_[values, second].round(2), what=np.repeat(["A", "B"], 30))
        kriged(feedback := Feedback(), INPUT=layer, **QUICK)
        assert feedback.warned("'what'", "filter") == warns


def test_mixed_units_are_refused(wells, tmp_path):
    layer = table(wells[0], v=wells[1], uom=["mg/L", "µg/L"] * 15)
    assert "'uom' gives the values in both mg/L and µg/L" in refusal("krige", tmp_path, INPUT=layer, **QUICK, **GRID)


def test_an_algorithm_that_needs_points_says_so_to_polygons(halves, tmp_path):
    given = {"INPUT": polygon_layer(halves, ["1", "2"]), "FIELD": "name", "OUTPUT_TABLE": "TEMPORARY_OUTPUT"}
    assert "does not hold points" in refusal("variogram", tmp_path, **given)
