"""Tables, lines and rasters that could be read wrongly without a word."""

import csv

import numpy as np
import pytest
from kinds import turn
from osgeo import gdal
from qgis.core import QgsRasterDataProvider, QgsRasterLayer, QgsRasterRange
from qgis_tools import Feedback, Raster, bands, kriged, make_layer, point_wkts, points_layer, refusal, run
from scipy.interpolate import griddata
from surveys import rmse
from tables import CORNER, cad_survey, horizons, land_cover, striped_scene, winds_with_calms

from variowarp.core.host import limits

TEMPORARY = "TEMPORARY_OUTPUT"
QUICK = {"FIELD": "v", "METHOD": 2, "ANISOTROPY": False}
XY, TOPS, BOTTOMS, CARBON = horizons(1)


def pits(rows=slice(None), **columns):
    fields = {f"{name}:string": [*map(str, own)] for name, own in columns.items()}
    layer = make_layer("Point", point_wkts(XY[rows]), {"v:double": CARBON[rows].tolist(), **fields})
    return {"INPUT": layer, "DEPTH_FIELD": "top", "PIXEL_SIZE": 200, "OUTPUT_PREDICTION": TEMPORARY, **QUICK}


def levels(feedback=None, **given):
    return bands(run("krigedepth", feedback, **given)["OUTPUT_PREDICTION"])


@pytest.fixture(scope="module")
def clean():
    return levels(**pits(top=TOPS, base=BOTTOMS), BOTTOM_FIELD="base")


def test_depths_written_as_intervals(clean):
    found = levels(**pits(top=[f"{top:g}-{bottom:g} cm" for top, bottom in zip(TOPS, BOTTOMS)]))
    np.testing.assert_equal(found, clean)


def test_a_litter_layer_is_named_and_open_horizons_are_counted(clean, tmp_path):
    rows, feedback = np.append(np.arange(len(XY)), [0, 4]), Feedback()
    found = levels(feedback, **pits(rows, top=[*TOPS, 4, 3], base=[*BOTTOMS, 0, 0]), BOTTOM_FIELD="base")
    np.testing.assert_equal(found, clean)
    assert feedback.warned("2 samples", "from 4 to 0", "features 57, 58")
    levels(feedback, **pits(top=TOPS, base=["", *BOTTOMS[1:]]), BOTTOM_FIELD="base")
    assert feedback.warned("1 sample with no bottom", "feature 1")
    lengths = pits(top=TOPS, base=BOTTOMS - TOPS)
    assert "holds each sample's length" in refusal("krigedepth", tmp_path, **lengths, BOTTOM_FIELD="base")


@pytest.mark.parametrize(("far", "cause"), [(12500, "far from the rest"), (-9999, "no-data code")])
def test_a_far_depth_is_named_and_moves_no_band(far, cause, clean):
    feedback = Feedback()
    found = levels(feedback, **pits(np.append(np.arange(len(XY)), 0), top=[*(TOPS + BOTTOMS) / 2, far]))
    assert [*found] == [*clean] and feedback.warned(cause, str(far))
    assert rmse(np.array([*found.values()]), np.array([*clean.values()])) < 0.1 * CARBON.std()


def test_long_samples_count_over_their_length():
    levels(feedback := Feedback(), **pits(top=TOPS, base=BOTTOMS), BOTTOM_FIELD="base", LEVELS="10")
    assert any("over their whole length" in info for info in feedback.infos)


def test_classes_with_depth_are_sent_to_the_algorithm_that_takes_them(tmp_path):
    names = np.tile(["fill", "clay", "sand", "chalk"], len(XY) // 4)
    given = {**pits(top=TOPS, unit=names), "FIELD": "unit", "OUTPUT_CLASS": TEMPORARY}
    assert "with depth, use Krige classes" in refusal("krigedepth", tmp_path, **given)
    assert "give the depth field" in refusal("krigeclasses", tmp_path, **{**given, "DEPTH_FIELD": None})


def test_too_many_rows_are_refused_from_their_count(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "WITH_AXIS", limits.Limit(50, "values", "thin them"))
    feedback = Feedback()
    message = refusal("krigedepth", tmp_path, feedback=feedback, **pits(top=["unread"] * len(XY)))
    assert "has 56 values" in message and feedback.progress() == 0


def test_true_and_false_are_numbers_and_a_row_of_totals_is_named(data):
    xy, values = data[0][:40], data[1][:40]
    high = values > np.median(values)
    as_flags, as_numbers = points_layer(xy, high, "boolean"), points_layer(xy, 1 * high, "integer")
    np.testing.assert_array_equal(kriged(INPUT=as_flags, **QUICK), kriged(INPUT=as_numbers, **QUICK))
    with_totals = points_layer(np.vstack([xy, xy.sum(axis=0)]), np.append(values, values.sum()))
    found = kriged(feedback := Feedback(), INPUT=with_totals, **QUICK)
    np.testing.assert_array_equal(found, kriged(INPUT=points_layer(xy, values), **QUICK))
    assert feedback.warned("feature 41", "row of totals")


def test_text_stays_text_in_a_csv(model_file, data, tmp_path):
    formulas, others = ["=1+1", "@SUM(A1)", "+A1", "-2+3", " =A1"], ["-5", "+3,5", "-", "-1e-3", "a=b"]
    fields = {"note:string": formulas + others, "n:double": [-1.5] * 10}
    layer, feedback = make_layer("Point", point_wkts(data[0][:10]), fields), Feedback()
    run("predictpoints", feedback, MODEL=model_file, INPUT=layer, OUTPUT=tmp_path / "a.csv")
    with (tmp_path / "a.csv").open() as stream:
        rows = [*csv.DictReader(stream)]
    assert [row["note"] for row in rows] == [f"'{text}" for text in formulas] + others
    assert {float(row["n"]) for row in rows} == {-1.5} and feedback.warned("apostrophe", "5 texts")


def test_calms_are_named_or_skipped():
    xy, degrees, speeds, truth = winds_with_calms(1)
    layer = make_layer("Point", point_wkts(xy), {"v:double": degrees.tolist(), "speed:double": speeds.tolist()})
    given = {"INPUT": layer, "PIXEL_SIZE": 10_000, "OUTPUT_PREDICTION": TEMPORARY, **QUICK}
    run("krigedirections", feedback := Feedback(), **given)
    assert feedback.warned("16 points", "calms", "SPEED_FIELD")
    found = Raster(run("krigedirections", feedback, **given, SPEED_FIELD="speed")["OUTPUT_PREDICTION"])
    assert feedback.warned("Skipped 16 calms", "among the missing values")
    assert turn(found.values, truth(found.centres)).mean() < 7


@pytest.mark.sweep
@pytest.mark.parametrize(("seed", "lost"), [(1, 0), (2, 2)])
def test_a_surveyors_lines(seed, lost):
    spots, lines, truth = cad_survey(seed)
    vertices = np.vstack([spots, *lines])
    for line in lines[:lost]:
        line[9, 2] = 0
    wkts = ["LineStringZ({})".format(", ".join(f"{x} {y} {z}" for x, y, z in line.tolist())) for line in lines]
    given = {"INPUT": points_layer(spots[:, :2], spots[:, 2]), "BREAKLINES": make_layer("LineStringZ", wkts, {})}
    outputs = dict.fromkeys(("OUTPUT_PREDICTION", "OUTPUT_SD"), TEMPORARY)
    extent = f"{CORNER[0] + 10},{CORNER[0] + 190},{CORNER[1] + 10},{CORNER[1] + 90}"
    found = run("krige", feedback := Feedback(), **given, FIELD="v", EXTENT=extent, PIXEL_SIZE=2, **outputs)
    mean, sd = (Raster(found[name]) for name in outputs)
    new = truth(mean.centres) + np.random.default_rng(0).normal(0, 0.02, len(mean.centres))
    assert rmse(mean.values, new) < rmse(griddata(vertices[:, :2], vertices[:, 2], mean.centres, fill_value=85), new)
    assert np.mean(np.abs(mean.values - new) < 1.96 * sd.values) >= 0.88
    assert feedback.warned("drops to 0", "2 of the vertices", "(400072,") == bool(lost)
    assert not feedback.warned("outlier")


def write_cells(path, cells, kind, no_data=0):
    cells = np.array(cells, dtype=float, ndmin=3)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), cells.shape[2], cells.shape[1], len(cells), kind)
    dataset.SetGeoTransform((0, 10, 0, 2000, 0, -10))
    dataset.WriteRaster(0, 0, cells.shape[2], cells.shape[1], cells.tobytes(), buf_type=gdal.GDT_Float64)
    dataset.GetRasterBand(1).SetNoDataValue(no_data)
    return dataset


def filled(source, feedback=None):
    return Raster(run("fillraster", feedback, INPUT=source, OUTPUT_PREDICTION=TEMPORARY)["OUTPUT_PREDICTION"]).bands[0]


def test_stripes_are_filled_and_the_collar_is_counted(tmp_path):
    truth, inside, stripes = striped_scene(1)
    write_cells(tmp_path / "a.tif", [np.where(inside & ~stripes, truth, 0)] * 2, gdal.GDT_Byte)
    found = filled(tmp_path / "a.tif", feedback := Feedback())
    assert np.isfinite(found[stripes]).mean() > 0.95 and np.isnan(found[~inside]).all()
    assert np.nanstd((found - truth)[stripes]) < 0.2 * truth.std()
    assert feedback.warned(f"Left {np.isnan(found).sum():,} cells") and feedback.warned("Only band 1", "'2'")


def test_a_scaled_raster_is_kept_whatever_its_display(tmp_path):
    stored = 1_234_567_891 + 1000 * striped_scene(1, 24)[0]
    stored[10:12, 10:12], stored[5, 5] = 0, 7
    dataset = write_cells(tmp_path / "a.tif", stored, gdal.GDT_Int32)
    dataset.GetRasterBand(1).SetScale(0.001)
    dataset = None
    layer = QgsRasterLayer(str(tmp_path / "a.tif"), "a")
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0.007, 0.007)])
    found = filled(layer)
    assert np.array_equal(found[stored > 7], stored[stored > 7] * 0.001) and found.min() > 1_234_567


def test_early_resampling_changes_no_result(tmp_path):
    cells = striped_scene(1, 24)[0]
    cells[10:12, 10:12] = 0
    write_cells(tmp_path / "a.tif", cells, gdal.GDT_Float32)
    layer = QgsRasterLayer(str(tmp_path / "a.tif"), "a")
    layer.dataProvider().enableProviderResampling(True)
    layer.dataProvider().setZoomedInResamplingMethod(QgsRasterDataProvider.ResamplingMethod.CubicSpline)
    layer.dataProvider().setZoomedOutResamplingMethod(QgsRasterDataProvider.ResamplingMethod.CubicSpline)
    np.testing.assert_array_equal(filled(layer), filled(tmp_path / "a.tif"))


@pytest.mark.slow
def test_a_class_raster_is_not_averaged(tmp_path):
    cells = land_cover(1)
    cells[30:36, 30:36] = 0
    write_cells(tmp_path / "a.tif", cells, gdal.GDT_Byte)
    assert set(filled(tmp_path / "a.tif").ravel()) == set(cells.ravel()) - {0}
