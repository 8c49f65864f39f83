"""The variogram, the totals, the regions and the reports, as the toolbox gives them."""

import re

import numpy as np
import pytest
from fields import DATA, meuse, table
from qgis.core import QgsProject, QgsVectorLayer
from qgis_tools import (
    Feedback,
    Raster,
    column,
    make_layer,
    opened,
    point_wkts,
    points_layer,
    polygon_layer,
    raster_runs,
    refusal,
    run,
    write_raster,
)
from shapely.geometry import box

from variowarp.core import DeformedKriging, empirical_variogram
from variowarp.processing_provider import results_viewer

TEMPORARY = "TEMPORARY_OUTPUT"
CLASSIC = "0.05 Nug + 0.59 Sph(900)"
LOGARITHM, AUTOMATIC = 1, 4
XY, ZINC = meuse()


@pytest.fixture
def zinc():
    return {"INPUT": points_layer(XY, ZINC, crs="EPSG:28992"), "FIELD": "v"}


def test_the_recipe_repeats_gstats_map_of_meuse(zinc):
    outputs = dict.fromkeys(("OUTPUT_MEDIAN", "OUTPUT_UPPER"), TEMPORARY)
    grid = {"EXTENT": "178440,181560,329600,333760", "PIXEL_SIZE": 40}
    results = run("krige", **zinc, TRANSFORM=LOGARITHM, VARIOGRAM=CLASSIC, **grid, **outputs)
    median, upper = (Raster(results[name]) for name in outputs)
    expected = table(DATA / "meuse_gstat_families.csv")
    cells = [np.flatnonzero((median.centres == place).all(axis=1))[0] for place in zip(expected["x"], expected["y"])]
    assert np.log(median.values[cells]) == pytest.approx(expected["sph_mean"], abs=1e-5)
    assert np.log(upper.values / median.values)[cells] / 1.959964 == pytest.approx(expected["sph_var"] ** 0.5, abs=1e-5)


def test_bad_text_is_refused_at_its_place(zinc, tmp_path):
    message = refusal("krige", tmp_path, **zinc, VARIOGRAM="0.05 Nug + 0.59 Shp(900)", OUTPUT_SD=tmp_path / "sd.tif")
    assert "character 17, 'Shp(900)'" in message


@pytest.mark.parametrize("name", ["lags.csv", "lags.gpkg", None])
def test_the_table_of_lags(name, zinc, tmp_path):
    feedback = Feedback()
    outputs = {"OUTPUT_TABLE": tmp_path / name if name else TEMPORARY, "OUTPUT_REPORT": tmp_path / "r.html"}
    results = run(
        "variogram", feedback, **zinc, TRANSFORM=AUTOMATIC, VARIOGRAM="Nug + Sph", CUTOFF=1000, WIDTH=120, **outputs
    )
    azimuths, distances, gamma, pairs, model = (
        np.array([np.nan if each == "" else float(each) for each in column(results["OUTPUT_TABLE"], field)])
        for field in ("azimuth", "distance", "gamma", "pairs", "model")
    )
    for azimuth, rows in ((None, np.isnan(azimuths)), (135, azimuths == 135)):
        expected = empirical_variogram(XY, np.log(ZINC), 1000, 120, azimuth)
        assert (gamma[rows], pairs[rows]) == (pytest.approx(expected.semivariance), pytest.approx(expected.pairs))
    fitted = re.fullmatch(r"(.*) Nug \+ (.*) Sph\((.*)\) on log\(z\)", results["FITTED_VARIOGRAM"])
    nugget, sill, length = map(float, fitted.groups())
    h = np.minimum(distances / length, 1)
    assert model == pytest.approx(nugget + sill * (1.5 * h - 0.5 * h**3), rel=2e-3)
    assert not feedback.warnings
    assert "<title>Explore the variogram: v</title>" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize("is_filtered", [False, True])
def test_a_large_layer_is_sampled_and_that_is_said(is_filtered, monkeypatch):
    monkeypatch.setattr("variowarp.core.host.MOST_EXPLORED", 200)
    xy = np.indices((40, 40)).reshape(2, -1).T * 10.0
    feedback = Feedback()
    layer = points_layer(xy, np.sin(xy[:, 0] / 60) + np.random.default_rng(0).normal(0, 0.1, 1600))
    if is_filtered:
        assert layer.setSubsetString("$id > 100")
    lags = run("variogram", feedback, INPUT=layer, FIELD="v", CUTOFF=1000, OUTPUT_TABLE=TEMPORARY)["OUTPUT_TABLE"]
    assert f"A random sample of 200 of the {layer.featureCount():,} points is used." in feedback.infos
    assert sum(column(lags, "pairs")) == 200 * 199
    assert max(column(lags, "distance")) > 450


def test_a_model_that_misses_the_dots_is_warned_of(zinc):
    feedback = Feedback()
    run("variogram", feedback, **zinc, VARIOGRAM=CLASSIC)
    assert feedback.warned("The model fits the data badly", "scale")


@pytest.mark.slow
def test_totals_over_polygons_and_over_the_whole_map(model_file, halves):
    model = DeformedKriging.load(model_file)
    feedback = Feedback()
    layer = run("totals", feedback, MODEL=model_file, INPUT=polygon_layer(halves), THRESHOLD=23, OUTPUT=TEMPORARY)[
        "OUTPUT"
    ]
    expected = model.totals(halves, threshold=23)
    for first, prefix, own in (
        ("total", "total", expected.total),
        ("area_above", "area", expected.area_above),
        ("vol_above", "vol", expected.volume_above),
    ):
        assert np.transpose([column(layer, name) for name in (first, f"{prefix}_lo", f"{prefix}_hi")]) == pytest.approx(
            own
        )
    assert column(layer, "area") == pytest.approx([1e8, 1e8]) and column(layer, "area_unit") == ["m²"] * 2
    assert any("do not measure areas on it" in info for info in feedback.infos)

    whole = run("totals", MODEL=model_file, REALIZATIONS=40, OUTPUT=TEMPORARY)["OUTPUT"]
    assert whole.fields().names() == ["area", "total", "total_lo", "total_hi", "area_unit"]
    assert (
        column(whole, "area")
        == pytest.approx([box(*model.extent_).area])
        == [next(whole.getFeatures()).geometry().area()]
    )
    masked = run("totals", MODEL=model_file, MASK=polygon_layer(halves[:1]), REALIZATIONS=40, OUTPUT=TEMPORARY)[
        "OUTPUT"
    ]
    assert column(masked, "total") == pytest.approx(expected.total[:1, 0])


@pytest.mark.sweep
@pytest.mark.parametrize(("crs", "unit", "area"), [("EPSG:4326", "m²", 1.23e10), ("EPSG:2232", "ft²", 1)])
def test_totals_have_their_units_and_come_for_each_date(crs, unit, area, tmp_path):
    xy = np.tile(np.random.default_rng(0).random((15, 2)), (3, 1))
    days = np.repeat([1, 2, 3], 15)
    fields = {"v:double": (10 * days + np.sin(9 * xy[:, 0])).tolist(), "t:string": [f"2023-01-0{day}" for day in days]}
    corner = 0 if crs == "EPSG:4326" else 2e6
    points = make_layer("Point", point_wkts(xy + corner), fields, crs)
    model = run("krigetime", INPUT=points, FIELD="v", TIME_FIELD="t", OUTPUT_MODEL=tmp_path / "m.variowarp")[
        "OUTPUT_MODEL"
    ]
    square = polygon_layer([box(corner, corner, corner + 1, corner + 1)], crs=crs)
    layer = run("totals", MODEL=model, INPUT=square, REALIZATIONS=40, OUTPUT=tmp_path / "t.shp")["OUTPUT"]
    assert (
        column(layer, "at") == ["2023-01-01", "2023-01-02", "2023-01-03"] and column(layer, "area_unit") == [unit] * 3
    )
    assert column(layer, "total") == pytest.approx([10 * area, 20 * area, 30 * area], rel=0.05)


@pytest.mark.slow
def test_every_algorithm_that_fits_takes_a_variogram_and_gives_its_regions(plugin, data, tmp_path):
    xy, values = data[0][:40], data[1][:40]
    given = {"INPUT": points_layer(xy, values), "FIELD": "v", "PIXEL_SIZE": 2000}
    runs = {name: {**own, raster: TEMPORARY} for name, own, raster in raster_runs(plugin.provider, given, xy, values)}
    hole = lambda xy: np.where(np.hypot(*(xy - 5).T) < 2, -9999, np.sin(xy[:, 0]) + xy[:, 1])  # noqa: E731
    runs["fillraster"] = {"INPUT": write_raster(tmp_path / "h.tif", hole, 0, 10, 1, (10, 10))}
    runs.update(fit=given, partition=given, crossvalidate={**given, "FOLDS": 2, "METHODS": [0]})
    fitting = [each for each in plugin.provider.algorithms() if not each.parameterDefinition("MODEL")]
    for name in {each.name() for each in fitting} - {"variogram"}:
        output = "OUTPUT" if name == "partition" else "OUTPUT_REGIONS"
        own = {**runs[name], "SMOOTHNESS": None, "VARIOGRAM": "Nug + Exp(1234)", output: TEMPORARY}
        regions = opened(run(name, **own)[output])
        assert column(regions, "range")[0] == pytest.approx(1234), name
        assert next(regions.getFeatures()).geometry().area() > 0
    assert len(fitting) == 11


@pytest.mark.parametrize("in_a_group", [False, True])
def test_rasters_load_under_the_points(in_a_group, data, model_file):
    import processing

    project = QgsProject.instance()
    project.clear()
    root = project.layerTreeRoot()
    points = points_layer(*data)
    project.addMapLayer(QgsVectorLayer("Polygon", "land", "memory"))
    project.addMapLayer(points, False)
    (root.insertGroup(0, "survey") if in_a_group else root).insertLayer(0, points)
    outputs = dict.fromkeys(("OUTPUT_PREDICTION", "OUTPUT_SD", "OUTPUT_MEDIAN", "OUTPUT_REGIONS"), TEMPORARY)
    processing.runAndLoadResults(
        "variowarp:krige", {"INPUT": points, "FIELD": "v", "METHOD": 2, "PIXEL_SIZE": 2000, **outputs}
    )
    rasters = ["v median", "v prediction", "v uncertainty (sd)"]
    assert [node.name() for node in root.findLayers()] == ["v regions", "wells", *rasters, "land"]
    if not in_a_group:
        project.removeMapLayers(project.mapLayersByName("v regions")[0].id().split())
        processing.runAndLoadResults(
            "variowarp:probability", {"MODEL": model_file, "THRESHOLD": 20, "PIXEL_SIZE": 2000, "OUTPUT": TEMPORARY}
        )
        assert [node.name() for node in root.findLayers()] == ["wells", "P(v > 20)", *rasters, "land"]
    project.clear()


def test_a_report_is_listed_by_its_algorithm_and_field(zinc):
    from processing.core.ProcessingResults import resultsList

    results_viewer.start_naming()
    path = run("fit", **zinc, METHOD=2, OUTPUT_REPORT=TEMPORARY)["OUTPUT_REPORT"]
    for listed in (path, "another.html"):
        resultsList.addResult(None, "Report", None, listed)
    results_viewer.stop_naming()
    assert [each.name for each in resultsList.getResults()[-2:]] == ["Fit model: v", "Report"]


@pytest.mark.parametrize(
    ("words", "name"), [("semivariogram", "variogram"), ("ordinary kriging", "krige"), ("cokriging", "krige")]
)
def test_the_toolbox_finds_us(words, name):
    from qgis.gui import QgsProcessingToolboxProxyModel

    toolbox = QgsProcessingToolboxProxyModel()
    toolbox.setFilterString(words)

    def found(parent):
        for row in range(toolbox.rowCount(parent)):
            index = toolbox.index(row, 0, parent)
            if algorithm := toolbox.toolboxModel().algorithmForIndex(toolbox.mapToSource(index)):
                yield algorithm.id()
            yield from found(index)

    assert f"variowarp:{name}" in found(toolbox.index(-1, -1))
