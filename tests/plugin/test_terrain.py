"""Breaklines, a ceiling, and filling a raster."""

import numpy as np
import pytest
from kinds import round_holes, water_table
from osgeo import gdal
from qgis_tools import Feedback, Raster, column, make_layer, points_layer, polygon_layer, refusal, run, write_raster
from shapely.geometry import box
from situations import river_stage
from surveys import rmse, triangulated

TEMPORARY = "TEMPORARY_OUTPUT"
ON_TARGETS = {"FIELD": "v", "EXTENT": "0,1000,0,1000", "PIXEL_SIZE": 20, "OUTPUT_PREDICTION": TEMPORARY}
RIVER = river_stage(2)


def as_targets(path):
    return Raster(path).bands[0][::-1].T.ravel()


def river(heights, fields=None):
    vertices = ", ".join(f"{x} {y} {z}" for (x, y), z in zip(RIVER.xy[30:].tolist(), heights.tolist()))
    return make_layer("LineStringZ", [f"LineStringZ({vertices})"], fields or {"stage:double": [48.5]}, name="river")


@pytest.mark.slow
def test_a_line_with_z_is_also_data():
    given = {"INPUT": points_layer(RIVER.xy[:30], RIVER.values[:30]), "BREAKLINES": river(RIVER.values[30:])}
    found = run("krige", **given, **ON_TARGETS, OUTPUT_POINTS=TEMPORARY)
    assert rmse(as_targets(found["OUTPUT_PREDICTION"]), RIVER.truth) < 0.7 * rmse(triangulated(RIVER), RIVER.truth)
    assert found["OUTPUT_POINTS"].featureCount() == 30
    residuals = run("crossvalidate", **given, FIELD="v", METHODS=[2], FOLDS=2, OUTPUT=TEMPORARY)["OUTPUT"]
    assert np.isfinite(column(residuals, "residual")).sum() == 30


def test_a_field_replaces_z_and_zeros_are_no_heights():
    given = {"INPUT": points_layer(RIVER.xy[:30], RIVER.values[:30]), "BREAKLINES": river(np.zeros(101))}
    given |= {"METHOD": 2, "TRANSFORM": 0}
    feedback = Feedback()
    assert as_targets(run("krige", feedback, **given, **ON_TARGETS)["OUTPUT_PREDICTION"]).min() > 45
    assert feedback.warned("missing or zero for 1 line")
    cells = as_targets(run("krige", **given, **ON_TARGETS, BREAKLINE_FIELD="stage")["OUTPUT_PREDICTION"])
    x, y = RIVER.targets.T
    assert cells[np.abs(y - 500 - 120 * np.sin(x / 170)) < 2] == pytest.approx(48.5, abs=0.15)


def test_no_output_crosses_the_ceiling(tmp_path):
    case, ground = water_table(1)
    ceiling = write_raster(tmp_path / "ground.tif", ground, 0, 1000, 20, (50, 50))
    given = {"INPUT": points_layer(case.xy, case.values), "CEILING": ceiling, **ON_TARGETS}
    found = run("krige", **given, OUTPUT_UPPER=TEMPORARY, OUTPUT_MODEL=tmp_path / "m.variowarp")
    again = {"MODEL": found["OUTPUT_MODEL"], "TEMPLATE": ceiling, "OUTPUT": TEMPORARY}
    drawn = run("simulate", **again, CEILING=ceiling, REALIZATIONS=2)["OUTPUT"]
    highest = Raster(ceiling).bands.astype(np.float32)
    for path in (found["OUTPUT_PREDICTION"], found["OUTPUT_UPPER"], drawn):
        assert (Raster(path).bands <= highest).all()
    assert (Raster(drawn).bands == highest).mean() > 0.05
    assert "fitted with a ceiling" in refusal("quantile", tmp_path, **again)


def hills(xy):
    return 100 + 10 * np.sin(xy[:, 0] / 70) * np.cos(xy[:, 1] / 90) + np.random.default_rng(0).normal(0, 0.02, len(xy))


@pytest.mark.parametrize("kind", ["Float32", "Float64"])
def test_known_cells_are_kept_bit_for_bit(kind, tmp_path):
    is_hole = round_holes((20, 24), 0, 2, (2, 4))
    is_empty = is_hole.copy()
    is_empty[0] = True
    whole = write_raster(
        tmp_path / "w.tif", lambda xy: np.where(is_empty.ravel(), -9999, hills(xy)), 7, 500, 10, (20, 24)
    )
    path = str(tmp_path / "dem.tif")
    gdal.Translate(path, whole, outputType=gdal.GetDataTypeByName(kind))
    mask = {"MASK": polygon_layer([box(0, 0, 107, 600)])} if kind == "Float64" else {}
    found = run("fillraster", INPUT=path, **mask, OUTPUT_PREDICTION=TEMPORARY, OUTPUT_SD=TEMPORARY)
    before, after, sd = map(Raster, (path, found["OUTPUT_PREDICTION"], found["OUTPUT_SD"]))
    known = ~is_empty.ravel()
    assert after.transform == before.transform and np.array_equal(after.values[known], before.values[known])
    expected = ~known & (after.centres[:, 0] < 107) if mask else is_hole.ravel()
    assert np.array_equal(np.isfinite(after.values) & ~known, expected)
    assert after.values[expected] == pytest.approx(hills(after.centres)[expected], abs=0.3)
    assert not sd.values[known].any() and (sd.values[expected] > 0).all()


def test_a_raster_without_holes_gets_a_plain_message(tmp_path):
    path = write_raster(tmp_path / "dem.tif", hills, 0, 500, 10, (20, 24))
    assert "'dem' has no holes" in refusal("fillraster", tmp_path, INPUT=path, OUTPUT_PREDICTION=tmp_path / "o.tif")
