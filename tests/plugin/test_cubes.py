"""Rasters with several bands: as netCDF for other tools, and on QGIS's sliders."""

import sys

import numpy as np
import pytest
import xarray
from kinds import network
from qgis.core import Qgis, QgsProject, QgsRasterLayer, QgsSingleBandGrayRenderer
from qgis_tools import Feedback, Raster, bands, column, make_layer, point_wkts, points_layer, run
from tables import horizons

TEMPORARY = "TEMPORARY_OUTPUT"
XY, VALUES, DATES = network(1, 12, 4)
XY = XY + np.array([500_000, 4_300_000])
STEPS = np.unique(DATES, return_inverse=True)[1]
QUICK = {"FIELD": "v", "METHOD": 2, "ANISOTROPY": False, "PIXEL_SIZE": 200}
HAS_SLIDERS = Qgis.QGIS_VERSION_INT >= 33800
BY_DATE = {"krigetime": "TIME_FIELD", "krigefields": "GROUP_FIELD"}


def gauges(labels):
    return make_layer("Point", point_wkts(XY), {"v:double": VALUES.tolist(), "t:string": [labels[i] for i in STEPS]})


def loaded(algorithm, output="OUTPUT_PREDICTION", **parameters):
    import processing

    parameters[output] = str(parameters[output])
    processing.runAndLoadResults(f"variowarp:{algorithm}", parameters)
    (layer,) = QgsProject.instance().mapLayers().values()
    return layer


@pytest.fixture(autouse=True)
def empty_project():
    QgsProject.instance().clear()
    yield
    QgsProject.instance().clear()


def starts(layer):
    ranges = layer.temporalProperties().fixedRangePerBand()
    return [ranges[band].begin().toUTC().toString("yyyy-MM-ddTHH") for band in sorted(ranges)]


@pytest.mark.sweep
@pytest.mark.parametrize("algorithm", BY_DATE)
@pytest.mark.parametrize(
    ("labels", "hours"),
    [
        ("2023013022 2023013023 2023013100 2023013101", "2023-01-30T22 2023-01-30T23 2023-01-31T00 2023-01-31T01"),
        ("202211 202212 202301 202302", "2022-11-01T00 2022-12-01T00 2023-01-01T00 2023-02-01T00"),
        ("2022-W52 2023-W01 2023-W02 2023-W03", "2022-12-26T00 2023-01-02T00 2023-01-09T00 2023-01-16T00"),
        ("2019 2020 2021 2023", "2019-01-01T00 2020-01-01T00 2021-01-01T00 2023-01-01T00"),
        (
            " ".join(f"2023-01-30T{hour:02}:00+10:00" for hour in (8, 9, 10, 11)),
            "2023-01-29T22 2023-01-29T23 2023-01-30T00 2023-01-30T01",
        ),
    ],
)
def test_both_algorithms_give_a_cube_and_a_slider_the_same_instants(algorithm, labels, hours, tmp_path):
    given = {"INPUT": gauges(labels.split()), BY_DATE[algorithm]: "t", **QUICK}
    layer = loaded(algorithm, **given, OUTPUT_PREDICTION=tmp_path / "a.nc")
    with xarray.open_dataset(tmp_path / "a.nc") as cube:
        assert cube.time.values.astype("M8[h]").astype(str).tolist() == hours.split()
        assert cube.band_name.values.tolist() == [*bands(layer.source())]
        assert cube.value.sortby("y", ascending=False).values == pytest.approx(Raster(layer.source()).bands)
        assert (cube.value.long_name, cube.Conventions) == ("v prediction", "CF-1.8")
    assert not HAS_SLIDERS or starts(layer) == hours.split()


def test_one_instant_in_any_spelling_gives_one_map(tmp_path):
    layer = gauges([f"2023-01-30T{hour:02}:00+10:00" for hour in (8, 9, 10, 11)])
    found = run(
        "krigetime", INPUT=layer, TIME_FIELD="t", **QUICK, OUTPUT_MODEL=tmp_path / "m.variowarp", OUTPUT_SD=TEMPORARY
    )
    given = {"MODEL": found["OUTPUT_MODEL"], "PIXEL_SIZE": 200}
    for spelling in ("2023-01-30T09:00+10:00", "2023-01-29T23:00Z", "2023-01-30 09:00"):
        ((name, cells),) = bands(run("predictraster", **given, AT=spelling, OUTPUT_SD=TEMPORARY)["OUTPUT_SD"]).items()
        assert name == "2023-01-30T09:00:00+10:00"
        assert cells == pytest.approx(bands(found["OUTPUT_SD"])[name], rel=1e-6)
    in_utc = gauges(["2023-01-29T22:00Z", "2023-01-29T23:00Z", "2023-01-30T00:00Z", "2023-01-30T01:00Z"])
    first, second = (run("predictpoints", **given, INPUT=each, AT="t", OUTPUT=TEMPORARY) for each in (layer, in_utc))
    assert column(first["OUTPUT"], "pred") == pytest.approx(column(second["OUTPUT"], "pred"))


@pytest.mark.parametrize(("field", "positive", "units"), [("depth_cm", "down", "cm"), ("Elevation", "up", "m")])
def test_a_cube_of_levels_knows_which_way_is_up_and_is_written_twice(field, positive, units, tmp_path):
    xy, tops, _, values = horizons(1)
    layer = make_layer("Point", point_wkts(xy), {"v:double": values.tolist(), f"{field}:double": tops.tolist()})
    path, feedback = tmp_path / "a.nc", Feedback()
    given = {
        "INPUT": layer,
        "DEPTH_FIELD": field,
        "LEVELS": "5; 10; 15",
        "OUTPUT_MODEL": tmp_path / "m.variowarp",
        **QUICK,
    }
    model = run("krigedepth", feedback, **given, OUTPUT_PREDICTION=path)["OUTPUT_MODEL"]
    assert any(("below the ground" if positive == "down" else "as heights") in info for info in feedback.infos)
    layer = loaded("predictraster", MODEL=model, AT="10; 30", PIXEL_SIZE=200, OUTPUT_PREDICTION=path)
    with xarray.open_dataset(path) as cube:
        axis = cube["depth" if positive == "down" else "z"]
        assert (axis.values.tolist(), axis.positive, axis.units) == ([10, 30], positive, units)
        assert cube[cube.value.grid_mapping].longitude_of_central_meridian == -105
    if HAS_SLIDERS:
        assert layer.elevationProperties().fixedRangePerBand()[2].contains(-30 if positive == "down" else 30)


def soils(west, east):
    xy = np.random.default_rng(0).uniform(0, 1000, (30, 2))
    return {"INPUT": points_layer(xy, np.where(xy[:, 0] < 500, west, east), "string"), **QUICK}


def test_classes_keep_their_names_in_a_cube(tmp_path):
    outputs = {"OUTPUT_CLASS": tmp_path / "c.nc", "OUTPUT_PROBABILITIES": tmp_path / "p.nc"}
    run("krigeclasses", **soils("Löss & <Ton>", "sandy loam"), **outputs)
    with xarray.open_dataset(tmp_path / "c.nc") as classes, xarray.open_dataset(tmp_path / "p.nc") as chances:
        assert classes.Band1.flag_values.tolist() == [1, 2]
        assert (classes.Band1.flag_meanings, classes.Band1.CLASS_1) == ("L_ss_Ton sandy_loam", "Löss & <Ton>")
        assert chances.band_name.values.tolist() == [*bands(str(tmp_path / "p.nc"))] == ["Löss & <Ton>", "sandy loam"]
        assert chances.value.sum("band").values == pytest.approx(1, abs=1e-6)


def test_a_loaded_legend_follows_its_file(tmp_path):
    layer = loaded("krigeclasses", "OUTPUT_CLASS", **soils("clay", "sand"), OUTPUT_CLASS=tmp_path / "a.tif")
    run("krigeclasses", **soils("clay", "peat"), OUTPUT_CLASS=tmp_path / "a.tif")
    assert [each.label for each in layer.renderer().classes()] == ["clay", "peat"]


def test_loaded_colours_and_dates_follow_their_file_unless_they_are_the_users(tmp_path):
    path, given = tmp_path / "a.tif", {"GROUP_FIELD": "t", **QUICK}
    layer = loaded("krigefields", INPUT=gauges(["2001", "2002", "2003", "2004"]), **given, OUTPUT_PREDICTION=path)
    run("krigefields", INPUT=gauges(["2011", "2012", "2013", "2014"]), **given, OUTPUT_PREDICTION=path)
    assert not HAS_SLIDERS or starts(layer)[0] == "2011-01-01T00"
    run("krige", INPUT=points_layer(XY[STEPS == 0], 1000 + VALUES[STEPS == 0]), **QUICK, OUTPUT_PREDICTION=path)
    assert layer.renderer().classificationMin() > 1000
    assert not HAS_SLIDERS or not (starts(layer) or layer.temporalProperties().isActive())
    layer.setRenderer(QgsSingleBandGrayRenderer(layer.dataProvider(), 1))
    run("krige", INPUT=points_layer(XY[STEPS == 0], VALUES[STEPS == 0]), **QUICK, OUTPUT_PREDICTION=path)
    assert layer.renderer().type() == "singlebandgray"


def test_outputs_are_styled_without_processings_python_styles(model_file, monkeypatch):
    # A later QGIS has moved that module to C++.
    monkeypatch.setitem(sys.modules, "processing.gui.RenderingStyles", None)
    layer = loaded("predictraster", MODEL=model_file, PIXEL_SIZE=2000, OUTPUT_PREDICTION=TEMPORARY)
    assert isinstance(layer, QgsRasterLayer) and layer.renderer().type() == "singlebandpseudocolor"
