"""Bounds, detection limits, errors and outliers through the real algorithms."""

import numpy as np
import pytest
from qgis_tools import Feedback, Raster, column, kriged, make_layer, point_wkts, points_layer, refusal, run

from variowarp.core import DeformedKriging

TEMPORARY = "TEMPORARY_OUTPUT"
AUTOMATIC = {"FIELD": "v", "TRANSFORM": 4, "METHOD": 2}


def layer(data, **fields):
    return make_layer(
        "Point",
        point_wkts(data[0]),
        {name.replace("_", ":"): list(values) for name, values in fields.items()},
        name="wells",
    )


def test_the_dialog_and_scripts_start_on_automatic(plugin):
    for algorithm in plugin.provider.algorithms():
        if transform := algorithm.parameterDefinition("TRANSFORM"):
            defaults = transform.defaultValueForGui(), transform.defaultValue()
            assert [transform.options()[each] for each in defaults] == ["Automatic"] * 2


def test_limits_in_text_or_by_a_flag(data):
    sides = np.sign(data[1] - data[1].clip(18, 24)).astype(int).tolist()
    held = data[1].clip(18, 24).tolist()
    texts = [("", "> ", "<")[side] + f"{value:.2f}".replace(".", ",") for side, value in zip(sides, held)]
    raster = Raster(
        run("krige", INPUT=layer(data, v_string=texts), **AUTOMATIC, PIXEL_SIZE=1000, OUTPUT_PREDICTION=TEMPORARY)[
            "OUTPUT_PREDICTION"
        ]
    )
    expected = (
        DeformedKriging("stationary", transform="auto").fit(data[0], held, censored=sides).predict(raster.centres)[0]
    )
    assert raster.values == pytest.approx(expected, rel=1e-6)
    assert raster.values.min() < 17.5
    for flags in ({"f_integer": sides}, {"f_string": [(None, ">", "ND")[side] for side in sides]}):
        assert kriged(INPUT=layer(data, v_double=held, **flags), **AUTOMATIC, CENSORED_FIELD="f")[0] == pytest.approx(
            expected, rel=1e-6
        )
    scores = run("crossvalidate", INPUT=layer(data, v_string=texts), FIELD="v", TRANSFORM=4, METHODS=[2], FOLDS=3)
    assert scores["COVERAGE_STATIONARY"] == pytest.approx(0.95, abs=0.05)


def test_flags_that_mark_non_detects(data):
    below, held, feedback = (data[1] < 18).tolist(), np.maximum(data[1], 18).tolist(), Feedback()
    found, expected = (
        kriged(INPUT=layer(data, v_double=held, **flags), **AUTOMATIC, CENSORED_FIELD="f")
        for flags in ({"f_boolean": below}, {"f_integer": [-each for each in below]})
    )
    assert found == pytest.approx(expected)
    kriged(feedback, INPUT=layer(data, v_double=held, f_integer=map(int, below)), **AUTOMATIC, CENSORED_FIELD="f")
    assert feedback.warned("flag 1 means above", "flag them -1")


def test_errors_bounds_and_interval_rasters(data, tmp_path):
    values, errors = data[1].clip(17, 23), np.linspace(0, 2, 140)
    outputs = dict.fromkeys(("OUTPUT_PREDICTION", "OUTPUT_SD", "OUTPUT_LOWER", "OUTPUT_UPPER"), TEMPORARY)
    given = {"INPUT": layer(data, v_double=values.tolist(), e_double=errors.tolist()), "FIELD": "v", "METHOD": 2}
    results = run(
        "krige",
        **given,
        ERROR_FIELD="e",
        LOWER_BOUND=17,
        UPPER_BOUND=23,
        PIXEL_SIZE=1000,
        **outputs,
        OUTPUT_MODEL=tmp_path / "m.variowarp",
    )
    rasters = [Raster(results[name]) for name in outputs]
    model = DeformedKriging("stationary", bounds=(17, 23)).fit(data[0], values, errors=errors)
    expected = [
        *model.predict(rasters[0].centres),
        *(model.quantile(rasters[0].centres, level) for level in (0.025, 0.975)),
    ]
    assert np.array([each.values for each in rasters]) == pytest.approx(np.array(expected), rel=1e-6)
    again = run("predictraster", MODEL=results["OUTPUT_MODEL"], PIXEL_SIZE=1000, OUTPUT_UPPER=TEMPORARY)["OUTPUT_UPPER"]
    assert Raster(again).values == pytest.approx(rasters[3].values)


def test_contradictions_name_the_feature(data, tmp_path):
    def refused(fields, **more):
        return refusal(
            "fit",
            tmp_path,
            INPUT=layer(data, **{"v_double": data[1].tolist(), **fields}),
            FIELD="v",
            **more,
            OUTPUT_MODEL=tmp_path / "m",
        )

    worst = int(np.argmax(data[1]))
    assert f"Layer 'wells', feature {worst + 1}: " in refused({}, UPPER_BOUND=data[1].max() - 0.001)
    message = refused({"e_double": [0.1] * 6 + [-2.0] + [0.1] * 133}, ERROR_FIELD="e")
    assert "feature 7" in message
    assert "error -2" in message
    assert "holds the flag 'maybe'" in refused({"f_string": ["maybe"] * 140}, CENSORED_FIELD="f")


@pytest.mark.parametrize(("choice", "kept"), [(0, True), (1, False)])
def test_an_outlier_is_named_and_marked(choice, kept, data, tmp_path):
    values, feedback = np.where(np.arange(140) == 5, 400, data[1]), Feedback()
    values[2] = np.nan
    results = run(
        "fit",
        feedback,
        INPUT=points_layer(data[0], values),
        **AUTOMATIC,
        OUTLIERS=choice,
        OUTPUT_POINTS=TEMPORARY,
        OUTPUT_MODEL=tmp_path / "m.variowarp",
    )
    assert np.flatnonzero(column(results["OUTPUT_POINTS"], "outlier")).tolist() == [5]
    assert feedback.warned("1 outlier", "400 at")
    assert (DeformedKriging.load(results["OUTPUT_MODEL"]).predict(data[0][5])[0][0] > 300) == kept


def test_negative_cells_are_counted_over_the_whole_map(data):
    feedback = Feedback()
    cells = kriged(
        feedback,
        INPUT=points_layer(data[0], np.maximum(data[1] - 21, 0)),
        FIELD="v",
        METHOD=2,
        PIXEL_SIZE=35,
        TRANSFORM=0,
    )[0]
    assert [each for each in feedback.warnings if "below zero" in each] == [
        f"The results have {(cells < 0).sum():,} values below zero, though no measurement is; "
        "the automatic transform prevents that."
    ]
