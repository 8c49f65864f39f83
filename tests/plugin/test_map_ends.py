"""Where a map ends: the maximum distance, the boundary and the mask."""

import numpy as np
import pytest
from qgis_tools import (
    UTM,
    Feedback,
    Raster,
    make_layer,
    point_wkts,
    points_layer,
    polygon_layer,
    raster_runs,
    refusal,
    run,
    transformed,
)
from scipy.spatial.distance import cdist
from shapely.geometry import MultiPoint, box

TEMPORARY = "TEMPORARY_OUTPUT"
LAKE = box(485_000, 4_295_000, 505_000, 4_315_000)


@pytest.mark.slow
def test_every_raster_ends_at_the_maximum_distance(plugin, inputs, data, model_file, tmp_path):
    given = {**inputs, "MODEL": model_file, "THRESHOLD": 20, "POINT": "495000,4305000", "PIXEL_SIZE": 400, "METHOD": 2}
    tried = 0
    for name, own, output in raster_runs(plugin.provider, given, *data):
        found = Raster(run(name, **own, MAX_DISTANCE=450, **{output: TEMPORARY})[output])
        far = cdist(found.centres, data[0]).min(axis=1) > 450
        assert 0.2 < far.mean() < 0.8
        assert np.array_equal(np.isnan(found.values), far), name
        tried += 1
    assert tried >= 11
    assert "positive" in refusal("quantile", tmp_path, MODEL=model_file, MAX_DISTANCE=0, OUTPUT=TEMPORARY)


def test_the_distance_is_in_metres_on_the_globe_and_each_band_has_its_own(data, tmp_path):
    xy, values = data[0][:40], data[1][:40].tolist()
    fields = {"a:double": values, "b:double": values[:20] + [None] * 20}
    layer = make_layer("Point", point_wkts(transformed(xy, UTM, "EPSG:4326")), fields, "EPSG:4326")
    given = {"INPUT": layer, "FIELDS": ["a", "b"], "PIXEL_SIZE": 0.005, "METHOD": 2, "OUTPUT_SD": TEMPORARY}
    found = Raster(run("krigefields", **given, MAX_DISTANCE=1000)["OUTPUT_SD"])
    for band, points in zip(found.bands, (xy, xy[:20])):
        distances, empty = (
            cdist(transformed(found.centres, "EPSG:4326", UTM), points).min(axis=1),
            np.isnan(band.ravel()),
        )
        assert distances[~empty].max() < 1005 and distances[empty].min() > 995
    assert "in metres" in refusal("krigefields", tmp_path, **given, MAX_DISTANCE=0.01)


def test_the_map_covers_the_whole_boundary(data, tmp_path):
    given = {"INPUT": points_layer(data[0][:40], data[1][:40]), "BOUNDARY": polygon_layer([LAKE]), "METHOD": 2}
    grid, model = {"PIXEL_SIZE": 1000, "OUTPUT_SD": TEMPORARY}, tmp_path / "m.variowarp"
    for results in (
        run("krige", **given, FIELD="v", **grid, OUTPUT_MODEL=model),
        run("predictraster", MODEL=model, **grid),
        run("krigefields", **given, FIELDS=["v"], **grid),
    ):
        found = Raster(results["OUTPUT_SD"])
        assert found.transform == pytest.approx((485_000, 1000, 0, 4_315_000, 0, -1000))
        assert found.shape == (20, 20) and np.isfinite(found.values).all()


def test_constant_fields_are_cut_to_the_boundary(data):
    lake = LAKE.difference(box(485_000, 4_295_000, 489_000, 4_299_000))
    given = {"INPUT": points_layer(data[0][:20], [3.0] * 20), "FIELDS": ["v"], "BOUNDARY": polygon_layer([lake])}
    found = Raster(run("krigefields", **given, PIXEL_SIZE=1000, OUTPUT_PREDICTION=TEMPORARY)["OUTPUT_PREDICTION"])
    assert (np.isnan(found.values).sum(), np.nanmax(found.values)) == (16, 3)


@pytest.mark.parametrize(("mask", "warns"), [(LAKE, True), (box(492_000, 4_302_000, 498_000, 4_308_000), False)])
def test_a_mask_beyond_the_given_extent_is_named(mask, warns, model_file):
    feedback = Feedback()
    given = {"MASK": polygon_layer([mask]), "EXTENT": f"490000,510000,4300000,4310000 [{UTM}]", "PIXEL_SIZE": 500}
    run("quantile", feedback, MODEL=model_file, **given, OUTPUT=TEMPORARY)
    assert feedback.warned("mask reaches beyond the extent", "% of its area") == warns


@pytest.mark.sweep
@pytest.mark.parametrize("crs", [UTM, "EPSG:4326"])
@pytest.mark.parametrize("ends", [{}, {"MAX_DISTANCE": 600}, {"MAX_DISTANCE": 600, "MASK": True}])
def test_totals_cover_the_ground_of_the_map(data, ends, crs, tmp_path):
    layer = make_layer(
        "Point", point_wkts(transformed(data[0], UTM, crs)), {"v:double": np.exp(data[1] / 3).tolist()}, crs
    )
    if "MASK" in ends:
        ends = {**ends, "MASK": polygon_layer([box(480_000, 4_302_000, 496_000, 4_308_000)])}
    given = {"INPUT": layer, "FIELD": "v", "METHOD": 2, "TRANSFORM": 4, "OUTPUT_PREDICTION": TEMPORARY}
    results = run("krige", **given, **ends, OUTPUT_MODEL=tmp_path / "m.variowarp")
    raster = Raster(results["OUTPUT_PREDICTION"])
    corners = transformed(
        raster.centres[:1] + np.array([[0, 0], [1, 0], [0, 1]]) * np.diff(raster.centres[:2, 0]), crs, UTM
    )
    cell = abs(np.linalg.det(corners[1:] - corners[0]))
    (found,) = run("totals", MODEL=results["OUTPUT_MODEL"], REALIZATIONS=40, OUTPUT=TEMPORARY)["OUTPUT"].getFeatures()
    assert found["area"] == pytest.approx(cell * np.isfinite(raster.values).sum(), rel=0.01)
    assert found["total"] == pytest.approx(cell * np.nansum(raster.values), rel=0.01)


def test_polygons_take_a_maximum_distance_of_their_own(data, model_file):
    given = {"MODEL": model_file, "INPUT": polygon_layer([LAKE]), "MAX_DISTANCE": 450, "OUTPUT": TEMPORARY}
    (total,), (mean,) = (run(name, **given)["OUTPUT"].getFeatures() for name in ("totals", "blockmean"))
    assert total["area"] == pytest.approx(MultiPoint(data[0]).buffer(450).intersection(LAKE).area, rel=0.01)
    assert total["total"] == pytest.approx(total["area"] * mean["pred"])
