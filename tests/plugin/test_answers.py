"""Change, curves, contours, thinning and zones, from layers to what a client gets."""

import re

import numpy as np
import pytest
from qgis.core import QgsProject
from qgis_tools import (
    UTM,
    Feedback,
    Raster,
    column,
    make_layer,
    opened,
    point_wkts,
    points_layer,
    polygon_layer,
    refusal,
    reprojected,
    run,
    transformed,
    write_raster,
)
from shapely import wkt
from shapely.geometry import Point, box

TEMPORARY = "TEMPORARY_OUTPUT"
CORNER = np.array([500_000, 4_400_000])
SITE = box(*CORNER, *CORNER + 1000)
HALVES = [box(*CORNER, *CORNER + np.array([500, 1000])), box(*CORNER + np.array([500, 0]), *CORNER + 1000)]
XY = (CORNER + 1000 * np.random.default_rng(0).random((160, 2))).round()
NAME = "<b>Pit</b> & $x^$"


def slope(xy):
    """It rises by 10 to the east."""
    return 20 + (xy[:, 0] - CORNER[0]) / 100


def tilt(xy):
    """From -2 in the west to 2 in the east. So each half holds 500,000 m³."""
    return (xy[:, 0] - CORNER[0] - 500) / 250


def raster(path, function, size=20, **more):
    return write_raster(path, function, CORNER[0], CORNER[1] + 1000, size, (1000 // size,) * 2, **more)


def shapes(layer):
    return [wkt.loads(each.geometry().asWkt()) for each in opened(layer).getFeatures()]


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder, noise = tmp_path_factory.mktemp("surveys"), np.random.default_rng(1).normal(0, 0.1, (2, 80))
    surveys = {
        "before": (XY[:80], slope(XY[:80]) + noise[0]),
        "after": (XY[80:], (slope(XY) + tilt(XY))[80:] + noise[1]),
    }
    given = {"FIELD": "v", "METHOD": 2, "MASK": polygon_layer([SITE])}
    return {
        name: run("krige", INPUT=points_layer(*own), **given, OUTPUT_MODEL=folder / f"{name}.variowarp")["OUTPUT_MODEL"]
        for name, own in surveys.items()
    }


@pytest.mark.sweep
@pytest.mark.parametrize("earlier", ["BEFORE_MODEL", "BEFORE_RASTER"])
def test_cut_and_fill_agree_with_the_truth_the_map_and_the_saved_model(earlier, models, tmp_path):
    before = models["before"] if earlier == "BEFORE_MODEL" else raster(tmp_path / "design.tif", slope)
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_PREDICTION", "OUTPUT_SIGNIFICANT"), TEMPORARY)
    outputs.update(OUTPUT_MODEL=tmp_path / "c.variowarp", OUTPUT_REPORT=tmp_path / "r.html")
    halves = reprojected(polygon_layer(HALVES, [NAME, "East"]), "EPSG:4326")
    given = {"MODEL": models["after"], earlier: before, "INPUT": halves, "PIXEL_SIZE": 20, "REALIZATIONS": 40}
    found = run("change", **given, UNIT="m³", **outputs)
    change, significant, table = (
        Raster(found["OUTPUT_PREDICTION"]),
        Raster(found["OUTPUT_SIGNIFICANT"]),
        found["OUTPUT"],
    )
    truth = tilt(change.centres)
    assert change.values == pytest.approx(truth, abs=0.25)
    assert np.array_equal(significant.values[np.abs(truth) > 0.3], np.sign(truth[np.abs(truth) > 0.3]))
    assert (significant.values == 0).any()
    assert column(table, "cut") == pytest.approx([5e5, 0], abs=3e4) == column(table, "fill")[::-1]
    assert column(table, "sig_cut") == pytest.approx([5e5, 0], abs=3e4)
    assert sum(column(table, "net")) == pytest.approx(400 * change.values.sum(), abs=500)
    assert column(table, "net_lo")[0] < column(table, "net")[0] < column(table, "net_hi")[0] < 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Pit" in page and "Volumes (m&#179;)" in page and page.count("<img") == 3
    again = run("predictraster", MODEL=found["OUTPUT_MODEL"], PIXEL_SIZE=20, NOISE=False, OUTPUT_PREDICTION=TEMPORARY)
    again = Raster(again["OUTPUT_PREDICTION"])
    assert np.nanmax(np.abs(again.values - tilt(again.centres))) < 0.25
    assert "belongs to one survey" in refusal("suggestsamples", tmp_path, MODEL=found["OUTPUT_MODEL"], OUTPUT=TEMPORARY)
    (zero,) = shapes(run("contours", MODEL=found["OUTPUT_MODEL"], LEVELS="0", OUTPUT=TEMPORARY)["OUTPUT"])
    assert zero.centroid.x == pytest.approx(CORNER[0] + 500, abs=20)


def test_a_change_needs_one_earlier_state_of_the_same_place(models, tmp_path):
    far = write_raster(tmp_path / "far.tif", slope, 0, 1000, 100, (10, 10))
    for given, words in (
        ({}, "exactly one"),
        ({"BEFORE_LEVEL": 0, "BEFORE_MODEL": models["before"]}, "exactly one"),
        ({"BEFORE_RASTER": far}, "Raster 'far' has no value on the model's map"),
    ):
        assert words in refusal("change", tmp_path, MODEL=models["after"], **given, OUTPUT=TEMPORARY)
    coded = raster(tmp_path / "coded.tif", lambda xy: np.where(tilt(xy) < 0, -32768, slope(xy)))
    found = run("change", MODEL=models["after"], BEFORE_RASTER=coded, REALIZATIONS=40, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(found, "area") == pytest.approx([5e5], rel=0.02) and column(found, "cut")[0] < 1e4


@pytest.mark.parametrize("stages", ["22 to 28 by 3", "28; 22; 25", "22,25,28", [22, 25, 28]])
def test_a_storage_curve_in_tonnes(stages, models, tmp_path):
    given = {
        "MODEL": models["before"],
        "FACTOR": 0.5,
        "FACTOR_RASTER": raster(tmp_path / "f.tif", lambda xy: 4 + 0 * tilt(xy)),
    }
    feedback = Feedback()
    outputs = {"OUTPUT": tmp_path / "t.shp", "OUTPUT_REPORT": tmp_path / "r.html" if stages == [22, 25, 28] else None}
    found = run("totals", feedback, **given, THRESHOLDS=stages, UNIT="t", REALIZATIONS=40, **outputs)["OUTPUT"]
    assert column(found, "threshold") == [22, 25, 28] and column(found, "unit") == ["t"] * 3
    assert column(found, "area_below") == pytest.approx([2e5, 5e5, 8e5], rel=0.03)
    assert column(found, "vol_below") == pytest.approx([4e5, 25e5, 64e5], rel=0.05)
    assert (np.array(column(found, "v_below_lo")) < column(found, "vol_below")).all()
    assert any(re.match(r"Over 100 ha, the total is (50|49\.9).* million t \(95%", each) for each in feedback.infos)
    assert not outputs["OUTPUT_REPORT"] or (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 4
    assert "one of the two" in refusal("totals", tmp_path, **given, THRESHOLD=1, THRESHOLDS=stages, OUTPUT=TEMPORARY)


def test_totals_in_time_have_a_centre_and_the_change(tmp_path):
    xy, years = np.tile(XY[:25], (4, 1)), np.repeat(range(4), 25)
    values = slope(xy) - 2 * years + np.random.default_rng(0).normal(0, 0.1, 100)
    layer = make_layer(
        "Point", point_wkts(xy), {"v:double": values.tolist(), "d:string": [f"202{each}-05-01" for each in years]}
    )
    model = run("fit", INPUT=layer, FIELD="v", TIME_FIELD="d", METHOD=2, OUTPUT_MODEL=tmp_path / "m.variowarp")
    given = {"MODEL": model["OUTPUT_MODEL"], "AT": "2020-05-01; 2023-05-01", "THRESHOLDS": "20; 22", "REALIZATIONS": 40}
    feedback, site = Feedback(), reprojected(polygon_layer([SITE]), "EPSG:4326")
    found = run("totals", feedback, **given, INPUT=site, OUTPUT=TEMPORARY, OUTPUT_REPORT=tmp_path / "r.html")["OUTPUT"]
    assert [*zip(column(found, "at"), column(found, "threshold"))] == [
        (date, level) for date in ("2020-05-01", "2023-05-01") for level in (20, 22)
    ]
    assert column(found, "area_above") == pytest.approx([10e5, 8e5, 4e5, 2e5], abs=3e4)
    assert column(found, "change") == pytest.approx([np.nan, np.nan, -6e6, -6e6], rel=0.02, nan_ok=True)
    assert column(found, "a_change")[2:] == pytest.approx([-6e5, -6e5], rel=0.05)
    assert column(found, "change_lo")[3] < column(found, "change")[3] < column(found, "change_hi")[3] < 0
    centres = transformed(np.transpose([column(found, "centre_x"), column(found, "centre_y")]), "EPSG:4326", UTM)
    assert centres[::2] - CORNER == pytest.approx(np.array([[667, 500], [867, 500]]), abs=20)
    assert any(each.startswith("From 2020-05-01 to 2023-05-01, the total changed by -") for each in feedback.infos)
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 8


def test_contours_load_with_labels_bands_and_arrows(models, tmp_path):
    import processing

    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_BANDS", "OUTPUT_ARROWS"), TEMPORARY)
    given = {"MODEL": models["before"], "PIXEL_SIZE": 10, "OUTPUT_REPORT": str(tmp_path / "r.html")}
    found = processing.runAndLoadResults("variowarp:contours", {**given, **outputs})
    lines, bands, arrows = (QgsProject.instance().mapLayer(found[name]) for name in outputs)
    assert set(range(21, 30)) <= set(column(lines, "level")) <= set(range(20, 31))
    for level, line, band in zip(column(lines, "level"), shapes(lines), shapes(bands)):
        assert level in (20, 30) or line.centroid.x == pytest.approx(CORNER[0] + 100 * (level - 20), abs=15)
        assert band.buffer(0.01).contains(line)
    assert lines.labelsEnabled() and lines.labeling().settings().fieldName == "level"
    assert np.median(column(arrows, "azimuth")) == pytest.approx(270, abs=3)
    assert np.median(column(arrows, "slope")) == pytest.approx(0.01, rel=0.1) and min(column(arrows, "azimuth_sd")) > 0
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 1
    QgsProject.instance().clear()
    feedback = Feedback()
    assert not run("contours", feedback, **given, LEVELS="500", OUTPUT=TEMPORARY)["OUTPUT"].featureCount()
    assert feedback.warned("crosses none of the levels")


def test_stations_are_dropped_by_name_unless_they_are_marked(models, tmp_path):
    names = [NAME, *(f"MW-{number}" for number in range(1, 80))]

    def ranked(marks, **more):
        layer = make_layer(
            "Point", point_wkts(XY[:80]), {"site:string": ["A"] * 80, "well:string": names, "k:string": marks}
        )
        given = {"MODEL": models["before"], "INPUT": reprojected(layer, "EPSG:4326"), "KEEP_FIELD": "k"}
        return {**given, "OUTPUT": TEMPORARY, **more}

    found = run("thinnetwork", **ranked([None] * 80, OUTPUT_REPORT=tmp_path / "r.html"))["OUTPUT"]
    order = column(found, "name")
    assert sorted(order) == sorted(names) and column(found, "rank")[:78] == [*range(1, 79)]
    assert (np.diff(column(found, "growth")[:78]) >= 0).all() and column(found, "keep") == [0] * 78 + [1] * 2
    assert shapes(found)[0].distance(Point(XY[names.index(order[0])])) < 1e-3
    assert order.index(NAME) > 77 or "&lt;b&gt;Pit" in (tmp_path / "r.html").read_text(encoding="utf-8")
    marked = run("thinnetwork", **ranked(["Yes" if name in order[:3] else "no" for name in names]))["OUTPUT"]
    assert set(column(marked, "name")[77:]) == set(order[:3]) and column(marked, "keep") == [0] * 77 + [1] * 3
    assert "neither yes nor no" in refusal("thinnetwork", tmp_path, **ranked(["maybe"] * 80))
    elsewhere = points_layer(XY[:5] + 9000, [1.0] * 5)
    assert "None of the points" in refusal(
        "thinnetwork", tmp_path, MODEL=models["before"], INPUT=elsewhere, OUTPUT=TEMPORARY
    )


def steps(xy):
    return np.digitize(xy[:, 0] - CORNER[0], [200, 500]).astype(float)


def test_rasters_on_other_grids_become_a_prescription(tmp_path):
    west, north = transformed([CORNER + np.array([-100, 1100])], UTM, "EPSG:4326")[0]
    in_degrees = write_raster(
        tmp_path / "ec.tif", lambda xy: 9 - steps(transformed(xy, "EPSG:4326", UTM)), west, north, 3e-4, (40, 50), 4326
    )
    coded = raster(tmp_path / "yield.tif", lambda xy: np.where(xy[:, 1] > CORNER[1] + 990, -32768, 5 + steps(xy)), 10)
    given = {"RASTERS": [coded, in_degrees], "MASK": polygon_layer([SITE]), "MIN_AREA": 0.5, "RATES": "180; 150; 150"}
    feedback = Feedback()
    outputs = {"OUTPUT": tmp_path / "rx.shp", "OUTPUT_RASTER": TEMPORARY, "OUTPUT_REPORT": tmp_path / "r.html"}
    found = run("zones", feedback, **given, **outputs)
    layer, cells = opened(found["OUTPUT"]), Raster(found["OUTPUT_RASTER"])
    assert layer.crs().authid() == "EPSG:4326" and layer.fields().field("rate").isNumeric()
    assert layer.fields().names() == ["zone", "rate", "product", "hectares", "mean_1", "mean_2"]
    assert column(layer, "hectares") == pytest.approx([20, 30, 50], abs=1) and column(layer, "rate") == [180, 150, 150]
    assert column(layer, "mean_1") == pytest.approx([5, 6, 7], abs=0.05)
    assert column(layer, "product") == pytest.approx(np.multiply(column(layer, "hectares"), [180, 150, 150]))
    assert sum(each.area for each in shapes(reprojected(layer, UTM))) == pytest.approx(1e6, rel=1e-4)
    assert np.mean(cells.values == 1 + steps(cells.centres)) > 0.98 and cells.shape == (100, 100)
    assert any(re.search(r"total product is 15,[56]\d\d for 100 ha", each) for each in feedback.infos)
    assert (tmp_path / "r.html").read_text(encoding="utf-8").count("<img") == 4

    far = write_raster(tmp_path / "far.tif", slope, 0, 1000, 100, (10, 10))
    flat = raster(tmp_path / "flat.tif", lambda xy: 0 * tilt(xy))
    for changes, words in (
        ({"RASTERS": [coded, far]}, "do not overlap"),
        ({"RASTERS": [coded, flat]}, "Layer 'flat' is constant"),
        ({"MIN_AREA": 40}, "leaves no room for 3 zones"),
        ({"COUNT": 4}, "There are 3 rates for 4 zones"),
        ({"RATES": "1; -2"}, "cannot be negative"),
        ({"RASTERS": None}, "some rasters, a model, or both"),
        ({"OUTPUT_CONFIDENCE": TEMPORARY}, "Rasters have no uncertainty"),
    ):
        assert words in refusal("zones", tmp_path, **{**given, **changes}, OUTPUT=TEMPORARY)


def test_hectares_in_a_crs_of_feet(tmp_path):
    cells = write_raster(tmp_path / "ft.tif", lambda xy: xy[:, 0], 3e6, 1.7e6, 20, (50, 50), 2232)
    found = run("zones", RASTERS=[cells], COUNT=2, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(found, "hectares") == pytest.approx([4.645, 4.645], rel=0.01)


def test_zones_of_a_model_know_how_sure_they_are(models, tmp_path):
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_CONFIDENCE": TEMPORARY, "OUTPUT_REPORT": tmp_path / "r.html"}
    found = run("zones", MODEL=models["before"], COUNT=2, **outputs)
    low, mean, high = (np.array(column(found["OUTPUT"], f"{name}_1")) for name in ("lo", "mean", "hi"))
    assert mean == pytest.approx([22.5, 27.5], abs=0.15) and (low < mean).all() and (mean < high).all()
    assert (high - low).max() < 0.2
    sure = Raster(found["OUTPUT_CONFIDENCE"])
    distances = np.abs(sure.centres[:, 0] - CORNER[0] - 500)
    assert sure.values[distances > 60].min() > 0.95 and sure.values.min() < 0.6
    assert "all the zones truly differ" in (tmp_path / "r.html").read_text(encoding="utf-8")
