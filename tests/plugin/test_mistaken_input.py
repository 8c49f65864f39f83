"""Input that would give a wrong map. It gives the right one, or a refusal."""

import numpy as np
import pytest
from kinds import FIRST_DAY, soil_types
from osgeo import gdal
from qgis_tools import (
    UTM,
    Feedback,
    Raster,
    bands,
    column,
    kriged,
    make_layer,
    point_wkts,
    points_layer,
    polygon_layer,
    refusal,
    run,
    transformed,
    write_raster,
)
from shapely.geometry import box
from surveys import rain

from variowarp.core import load

TEMPORARY = "TEMPORARY_OUTPUT"
CORNER = np.array([490_000, 4_300_000])


@pytest.mark.slow
def test_a_script_has_the_dialogs_defaults(tmp_path):
    wet = rain(2)
    assert kriged(INPUT=points_layer(wet.xy + CORNER, wet.values), FIELD="v", METHOD=2, PIXEL_SIZE=50)[0].min() >= 0
    soils = soil_types(0, 200)
    given = {"INPUT": points_layer(soils.xy + CORNER, soils.values), "FIELD": "v", "METHOD": 2}
    assert load(run("fit", **given, OUTPUT_MODEL=tmp_path / "m.variowarp")["OUTPUT_MODEL"]).kind_ == "classes"
    message = refusal("krige", tmp_path, **given, OUTPUT_PREDICTION=TEMPORARY)
    assert "Krige classes" in message and "None" in message
    assert np.isfinite(kriged(**given, TRANSFORM=0, PIXEL_SIZE=200)).all()


@pytest.mark.parametrize("code", [-9999, -999, 9999, -3.4028235e38])
def test_a_no_data_code_is_skipped_and_counted(code, data):
    xy, values = data[0][:50], data[1][:50]
    feedback = Feedback()
    given = {"FIELD": "v", "METHOD": 2, "EXTENT": "490000,500000,4300000,4310000"}
    found = kriged(feedback, INPUT=points_layer(xy, np.append([code, code], values[2:])), **given)
    assert found == pytest.approx(kriged(INPUT=points_layer(xy[2:], values[2:]), **given))
    assert feedback.warned("no-data code", "2 values")


def test_a_code_in_a_covariate_is_a_hole(data, tmp_path):
    def surface(hole):
        return lambda xy: np.where(xy[:, 0] < 493_000, hole, xy[:, 1] % 7000 / 100)

    found = [
        kriged(
            INPUT=points_layer(data[0], data[1] + data[0][:, 1] % 7000 / 100),
            FIELD="v",
            METHOD=2,
            COVARIATES=[write_raster(tmp_path / f"{hole}.tif", surface(hole), 480_000, 4_330_000, 500, (80, 80))],
        )
        for hole in (-9999, -999)
    ]
    assert np.isnan(found[0]).any() and found[1] == pytest.approx(found[0], nan_ok=True)


@pytest.mark.parametrize("crs", [UTM, "EPSG:3857"])
def test_degrees_that_claim_a_projection_are_refused(crs, data, tmp_path):
    layer = points_layer(transformed(data[0], UTM, "EPSG:4326"), data[1], crs=crs)
    assert "look like longitude" in refusal("krige", tmp_path, INPUT=layer, FIELD="v", OUTPUT_PREDICTION=TEMPORARY)


def test_a_far_extent_is_refused_and_a_mask_sets_the_extent(model_file, tmp_path):
    given = {"MODEL": model_file, "OUTPUT_SD": TEMPORARY}
    assert "far from the data" in refusal("predictraster", tmp_path, **given, EXTENT="-106,-105,38,39")
    mask = polygon_layer([box(480_000, 4_302_000, 496_000, 4_308_000)])
    found = Raster(run("predictraster", **given, MASK=mask, PIXEL_SIZE=1000)["OUTPUT_SD"])
    assert (found.transform[0], found.shape) == (480_000, (6, 16)) and np.isfinite(found.values).all()


@pytest.fixture(scope="module")
def holes(data, tmp_path_factory):
    """Nine upright holes, sampled from 400 to 500 m above the sea."""
    xy = np.repeat(CORNER + 100.0 * np.indices((3, 3)).reshape(2, -1).T, 6, axis=0)
    heights = np.tile(np.linspace(400, 500, 6), 9)
    values = heights / 50 + np.random.default_rng(0).normal(0, 0.3, 54)
    fields = {"v:double": values.tolist(), "elevation:double": heights.tolist()}
    given = {"INPUT": make_layer("Point", point_wkts(xy), fields), "FIELD": "v", "DEPTH_FIELD": "elevation"}
    given |= {"LEVELS": "100; 370; 460", "MAX_DISTANCE": 50, "PIXEL_SIZE": 2, "OUTPUT_PREDICTION": TEMPORARY}
    return run("krigedepth", **given, OUTPUT_MODEL=tmp_path_factory.mktemp("holes") / "m.variowarp")


def test_heights_are_called_so_and_the_maximum_distance_is_in_three_dimensions(holes):
    found = bands(holes["OUTPUT_PREDICTION"])
    assert list(found) == ["height 100", "height 370", "height 460"]
    areas = [4 * np.isfinite(each).sum() for each in found.values()]
    assert areas == pytest.approx([0, 4 * np.pi * 40**2, 4 * np.pi * 50**2], rel=0.03)
    totals = run("totals", MODEL=holes["OUTPUT_MODEL"], AT="370; 460", REALIZATIONS=40, OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(totals, "area") == pytest.approx(areas[1:], rel=0.03)


@pytest.mark.parametrize("name", ["predictraster", "simulate", "blockmean", "totals"])
def test_too_many_cells_or_polygons_for_the_levels_are_refused(name, holes, tmp_path):
    given = {"MODEL": holes["OUTPUT_MODEL"], "AT": "1 to 9000 by 1", "PIXEL_SIZE": 0.1, "OUTPUT": TEMPORARY}
    given |= {"OUTPUT_SD": TEMPORARY, "INPUT": polygon_layer([box(*CORNER, *(CORNER + 9))] * 200)}
    assert "the limit is" in refusal(name, tmp_path, **given)


def test_each_candidate_place_is_suggested_once(data, model_file):
    candidates = points_layer(np.repeat(data[0][:4] + 700, 5, axis=0), np.zeros(20))
    found = run("suggestsamples", MODEL=model_file, CANDIDATES=candidates, COUNT=4, OUTPUT=TEMPORARY)["OUTPUT"]
    assert len({each.geometry().asWkt() for each in found.getFeatures()}) == 4


def wells(dates):
    random = np.random.default_rng(0)
    xy = np.repeat(CORNER + random.uniform(0, 1000, (11, 2)), len(dates), axis=0)
    names = np.repeat([f"MW<{number}>" for number in range(11)], len(dates))
    fields = {"v:double": (xy[:, 0] % 1000 + random.normal(0, 30, len(xy))).tolist(), "well:string": names.tolist()}
    layer = make_layer("Point", point_wkts(xy), {**fields, "t:string": [*map(str, dates)] * 11})
    return {"INPUT": layer, "FIELD": "v", "TIME_FIELD": "t", "PIXEL_SIZE": 250}


def test_wells_are_counted_and_named_in_the_report(tmp_path):
    run("krigetime", **wells(FIRST_DAY + 90 * np.arange(4)), OUTPUT_REPORT=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "at 11 places" in page and "MW&lt;" in page
    assert ">Places<" not in page and "At (" not in page


def test_early_dates_are_the_same_in_netcdf(tmp_path):
    netcdf = pytest.importorskip("netCDF4")
    dates = np.datetime64("1500-03-01") + np.arange(3)
    run("krigetime", **wells(dates), OUTPUT_PREDICTION=tmp_path / "a.nc")
    with netcdf.Dataset(tmp_path / "a.nc") as file:
        time = file["time"]
        assert [str(each)[:10] for each in netcdf.num2date(time[:], time.units, time.calendar)] == [*map(str, dates)]
    assert gdal.Open(str(tmp_path / "a.nc")).RasterCount == 3


def test_the_explorers_text_carries_its_transform(data):
    given = {"INPUT": points_layer(data[0], np.exp(data[1] / 2)), "FIELD": "v"}
    text = run("variogram", **given)["FITTED_VARIOGRAM"]
    assert text.endswith(" on log(z)")
    assert kriged(**given, VARIOGRAM=text) == pytest.approx(kriged(**given, VARIOGRAM=text[:-10], TRANSFORM=1))
