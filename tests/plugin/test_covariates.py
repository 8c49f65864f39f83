"""Covariate and class rasters: how their cells are read, and their empty ones."""

import numpy as np
import pytest
from fields import DATA, stationary
from osgeo import gdal
from qgis.core import QgsRasterLayer
from qgis_tools import Feedback, Raster, kriged, make_layer, point_wkts, points_layer, run, write_raster

from variowarp.core import DeformedKriging

GRID = (489_000, 4_311_000, 500, (24, 44))


def height(xy):
    return 1000 + 100 * np.sin(xy[:, 0] / 3000) + (xy[:, 1] - 4_305_000) / 50


def in_hole(xy):
    return (np.abs(xy[:, 0] - 496_000) < 2000) & (np.abs(xy[:, 1] - 4_305_000) < 2000)


def untagged(path, fill):
    write_raster(path, lambda xy: np.where(in_hole(xy), fill, height(xy)), *GRID)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).DeleteNoDataValue()
    return dataset


@pytest.fixture
def maps(data):
    def make(raster, feedback=None, rows=slice(None)):
        layer = points_layer(data[0][rows], (data[1] + height(data[0]) / 20)[rows])
        return kriged(feedback, INPUT=layer, FIELD="v", METHOD=2, COVARIATES=[raster])

    return make


@pytest.mark.parametrize("kind", ["mask", "mask of the band", "alpha"])
def test_masked_cells_are_no_data(kind, maps, tmp_path):
    dataset = untagged(tmp_path / "a.tif", 0)
    opaque = (255 * (np.frombuffer(dataset.ReadRaster()) != 0)).astype(np.uint8).tobytes()
    if kind == "alpha":
        dataset = gdal.Translate(str(tmp_path / "b.tif"), dataset, options="-b 1 -b 1 -colorinterp gray,alpha")
        band = dataset.GetRasterBand(2)
    else:
        dataset.GetRasterBand(1).CreateMaskBand(gdal.GMF_PER_DATASET if kind == "mask" else 0)
        band = dataset.GetRasterBand(1).GetMaskBand()
    band.WriteRaster(0, 0, 44, 24, opaque, buf_type=gdal.GDT_Byte)
    path, feedback = dataset.GetDescription(), Feedback()
    del band, dataset
    expected = maps(write_raster(tmp_path / "c.tif", lambda xy: np.where(in_hole(xy), -9999, height(xy)), *GRID))
    assert np.isnan(expected[0]).sum() == 16
    np.testing.assert_allclose(maps(path, feedback), expected, rtol=1e-6)
    assert feedback.warned("Left 16 cells empty")
    assert not feedback.warned("bands")


@pytest.mark.parametrize("code", [-9999, -32768, float(np.finfo(np.float32).min)])
@pytest.mark.parametrize("under_points", [True, False])
def test_an_untagged_code_is_named(code, under_points, maps, data, tmp_path):
    untagged(tmp_path / "dem.tif", code)
    feedback = Feedback()
    maps(str(tmp_path / "dem.tif"), feedback, slice(None) if under_points else ~in_hole(data[0]))
    assert feedback.warned(f"Covariate 'dem' holds the no-data code {code:g}", "taken as missing")


@pytest.mark.parametrize(("fill", "wild"), [(0, True), (5000, True), (1250, False)])
def test_a_covariate_far_outside_its_fitted_range(fill, wild, maps, data, tmp_path):
    untagged(tmp_path / "dem.tif", fill)
    feedback = Feedback()
    maps(str(tmp_path / "dem.tif"), feedback, ~in_hole(data[0]))
    assert feedback.warned("Covariate 'dem' goes far outside") == wild


def test_a_raster_with_no_name_is_called_by_its_file(inputs, tmp_path):
    layer = QgsRasterLayer(write_raster(tmp_path / "flat.tif", lambda xy: 0 * xy[:, 0] + 5, *GRID), "")
    feedback = Feedback()
    run("fit", feedback, **inputs, COVARIATES=[layer], OUTPUT_MODEL=tmp_path / "m")
    assert feedback.warned("Covariate 'flat' is the same")


def test_a_coarse_raster_does_not_print_through(data, tmp_path):
    def slope(xy):
        return (xy[:, 0] - 490_000) / 100

    coarse = write_raster(tmp_path / "coarse.tif", slope, 480_000, 4_320_000, 5000, (6, 8))
    layer, model = (
        points_layer(data[0], data[1] + slope(data[0]) + 30 * np.sin(data[0][:, 1])),
        tmp_path / "m.variowarp",
    )
    run("fit", INPUT=layer, FIELD="v", METHOD=2, COVARIATES=[coarse], OUTPUT_MODEL=model)
    found = run("predictraster", MODEL=model, COVARIATES=[coarse], PIXEL_SIZE=500, OUTPUT_PREDICTION="TEMPORARY_OUTPUT")
    raster = Raster(found["OUTPUT_PREDICTION"])
    assert raster.values == pytest.approx(DeformedKriging.load(model).predict(raster.centres, slope)[0], rel=1e-5)


def test_a_model_of_format_1_reads_the_nearest_cell(tmp_path):
    file = next(each for each in DATA.glob("format_1*.variowarp") if DeformedKriging.load(each).covariate_names_)
    model = DeformedKriging.load(file)
    model.save(tmp_path / "again.variowarp")
    dem = write_raster(tmp_path / "dem.tif", lambda xy: 2000 - 300 * (xy[:, 0] + 105), -110, 42, 1, (6, 10), 4326)
    for saved in (file, tmp_path / "again.variowarp"):
        found = run(
            "predictraster", MODEL=saved, COVARIATES=[dem], PIXEL_SIZE=0.4, OUTPUT_PREDICTION="TEMPORARY_OUTPUT"
        )
        raster = Raster(found["OUTPUT_PREDICTION"])
        cells = 2000 - 300 * (np.floor(raster.centres[:, 0] + 1e-6) + 105.5)
        assert raster.values == pytest.approx(model.predict(raster.centres, cells)[0], rel=1e-5)


def test_class_rasters(data, tmp_path):
    def rock(xy):
        return np.array([10.0, 30.0, 20.0])[(xy[:, 0] // 1000 % 3).astype(int)]

    classes, feedback = write_raster(tmp_path / "rock.tif", rock, *GRID), Feedback()
    given = {"INPUT": points_layer(data[0], data[1] + 50 * (rock(data[0]) == 20)), "FIELD": "v", "METHOD": 2}
    found = kriged(feedback, **given, CLASS_COVARIATES=[classes], OUTPUT_MODEL=tmp_path / "m.variowarp")
    assert not feedback.warned("class codes")
    again = run(
        "predictraster",
        MODEL=tmp_path / "m.variowarp",
        CLASS_COVARIATES=[classes],
        PIXEL_SIZE=1000,
        OUTPUT_PREDICTION="TEMPORARY_OUTPUT",
    )
    raster = Raster(again["OUTPUT_PREDICTION"])
    assert raster.values == pytest.approx(found[0])
    assert ((raster.values > 45) == (rock(raster.centres) == 20)).all()
    kriged(feedback, **given, COVARIATES=[classes])
    assert feedback.warned("Covariate 'rock'", "class codes")


@pytest.mark.parametrize(("kind", "code", "scale", "offset"), [("Int16", 0, 0.5, -2), ("Int32", -9999, 0.01, -9999.04)])
def test_a_scaled_value_that_equals_the_raw_no_data_code(kind, code, scale, offset, tmp_path):
    from qgis.core import QgsRasterLayer

    from variowarp.processing_provider.reading.rasters import read_band
    from variowarp.processing_provider.snapshot import RasterSnapshot

    dataset = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "a.tif"), 3, 1, 1, gdal.GetDataTypeByName(kind))
    dataset.SetGeoTransform((0, 1, 0, 0, 0, -1))
    band = dataset.GetRasterBand(1)
    band.SetNoDataValue(code), band.SetScale(scale), band.SetOffset(offset)
    dataset.WriteRaster(0, 0, 3, 1, np.array([4, code, 104], dtype=float).tobytes(), buf_type=gdal.GDT_Float64)
    del band, dataset
    layer = QgsRasterLayer(str(tmp_path / "a.tif"))
    found = read_band(RasterSnapshot("a", None, layer.dataProvider()), 1, layer.extent(), 3, 1)
    np.testing.assert_allclose(found[0], [code, np.nan, code + 100 * scale], rtol=1e-6)


def test_every_band_can_be_a_covariate(tmp_path):
    def first(xy):
        return np.sin(xy[:, 0] / 300)

    def second(xy):
        return np.cos(xy[:, 1] / 200)

    xy, values = stationary(80, 0)
    xy = xy * 10_000 + (500_000, 4_300_000)
    grid = (499_000, 4_311_000, 100, (120, 220))
    singles = [write_raster(tmp_path / f"{each.__name__}.tif", each, *grid) for each in (first, second)]
    stack = str(tmp_path / "stack.vrt")
    gdal.BuildVRT(stack, singles, separate=True).FlushCache()
    given, feedback = {"INPUT": points_layer(xy, values + first(xy) + 3 * second(xy)), "FIELD": "v"}, Feedback()
    model = str(tmp_path / "m.variowarp")
    both = kriged(**given, COVARIATES=[stack], ALL_BANDS=True, OUTPUT_MODEL=model)
    np.testing.assert_allclose(both, kriged(**given, COVARIATES=singles), rtol=1e-6)
    np.testing.assert_allclose(kriged(feedback, **given, COVARIATES=[stack]), kriged(**given, COVARIATES=singles[:1]))
    assert feedback.warned("2 bands; only the first is used", "every band")
    again = run("predictraster", MODEL=model, COVARIATES=[stack], PIXEL_SIZE=1000, OUTPUT_PREDICTION="TEMPORARY_OUTPUT")
    np.testing.assert_allclose(Raster(again["OUTPUT_PREDICTION"]).values, both[0], rtol=1e-6)


def test_the_batch_field_reaches_every_kind_of_fit():
    xy, values = stationary(90, 0, nu=1.5)
    xy, labs = xy * 10_000 + (500_000, 4_300_000), ["A", "B", "C"] * 30
    shifted = (values + np.tile([3.0, -3, 0], 30)).tolist()
    layer = make_layer("Point", point_wkts(xy), {"v:double": shifted, "w:double": shifted, "lab:string": labs})
    given = {"INPUT": layer, "BATCH_FIELD": "lab", "METHOD": 2}
    mean = kriged(**given, FIELD="v")[0]
    assert np.std(mean - kriged(INPUT=points_layer(xy, values), FIELD="v", METHOD=2)[0]) < 0.1
    many = run(
        "krigefields", **given, FIELDS=["v", "w"], SHARED=False, PIXEL_SIZE=1000, OUTPUT_PREDICTION="TEMPORARY_OUTPUT"
    )
    assert np.std(Raster(many["OUTPUT_PREDICTION"]).values - mean) < 0.1
    scores = run("crossvalidate", INPUT=layer, FIELD="v", BATCH_FIELD="lab", METHODS=[2], FOLDS=3)
    assert scores["MSPE_STATIONARY"] < 0.1 * min(scores["MSPE_IDW"], scores["MSPE_MEAN"])
