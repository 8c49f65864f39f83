"""Layers as users bring them, through the real algorithms."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
)
from qgis.PyQt.QtCore import QDate
from qgis_tools import (
    Feedback,
    Raster,
    column,
    kriged,
    make_layer,
    point_wkts,
    points_layer,
    polygon_layer,
    refusal,
    reprojected,
    run,
    write_raster,
)
from shapely.affinity import scale, translate
from shapely.geometry import MultiPolygon, Point, Polygon, box

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def clean(data, halves):
    return kriged(INPUT=points_layer(*data), FIELD="v", PARTITION=polygon_layer(halves))


@pytest.fixture
def feedback():
    return Feedback()


@pytest.fixture
def changed(inputs, feedback):
    """The maps, with some inputs replaced."""
    return lambda **changes: kriged(feedback, **{**inputs, **changes})


@pytest.fixture
def refused(inputs, tmp_path):
    outputs = {
        "OUTPUT_PREDICTION": tmp_path / "p.tif",
        "OUTPUT_POINTS": tmp_path / "p.gpkg",
        "OUTPUT_MODEL": tmp_path / "m.variowarp",
    }
    return lambda **changes: refusal("krige", tmp_path, **{**inputs, **outputs, **changes})


def same(values, tolerance=1e-4):
    return pytest.approx(values, abs=tolerance, rel=0)


def plus(data, wkts, values):
    return make_layer("Point", point_wkts(data[0]) + wkts, {"v:double": data[1].tolist() + values})


def test_clean_input_gives_no_warning(changed, feedback):
    changed()
    assert feedback.warnings == []


def test_missing_values_and_geometries(changed, clean, data, feedback):
    wkts = [*point_wkts([[0, 0], [495_000, 4_305_000], [496_000, 4_305_000]]), None, "Point EMPTY"]
    assert changed(INPUT=plus(data, wkts, [None, np.nan, np.inf, 5.0, 5.0])) == same(clean)
    assert feedback.warned("Skipped 3 points", "value")
    assert feedback.warned("Skipped 2 points", "coordinates")


def test_numbers_in_text(changed, clean, data, feedback):
    texts = [f" {value:.2f} ".replace(".", ",") for value in data[1]]
    assert changed(
        INPUT=points_layer(np.vstack([data[0], data[0][:3] + 9]), [*texts, "NA", "", None], "string")
    ) == same(clean)
    assert feedback.warned("Skipped 3 points")


@pytest.mark.parametrize("text", ["1,234", "<LOD"])
def test_doubtful_text(text, refused, data):
    message = refused(INPUT=points_layer(data[0], [text, *map(str, data[1][1:])], "string"))
    assert f"Field 'v' of layer 'wells' holds '{text}'" in message


def test_fields_that_are_absent_empty_or_not_numbers(refused, data):
    assert "no field 'w'" in refused(FIELD="w")
    assert "has no values" in refused(INPUT=points_layer(data[0], [None] * 140))
    assert "QDate values" in refused(INPUT=points_layer(data[0], [QDate(2023, 1, 30)] * 140, "date"))


def test_no_data_code(changed, clean, data, feedback):
    layer = plus(data, point_wkts(data[0][:2] + 50), [-9999.0] * 2)
    assert changed(INPUT=layer, NO_DATA=-9999) == same(clean)
    assert changed(INPUT=layer) == same(clean)
    assert feedback.warned("-9999", "2 points")


@pytest.mark.parametrize("apart", [0, 1e-6, 1e-3])
def test_replicates_inform_the_nugget(apart, inputs, data):
    noisy = np.tile(data[1], 3) + np.random.default_rng(0).normal(0, 2, 420)
    layer = points_layer(np.vstack([data[0] + copy * apart for copy in range(3)]), noisy)
    regions = run("fit", **{**inputs, "INPUT": layer}, OUTPUT_REGIONS=TEMPORARY)["OUTPUT_REGIONS"]
    assert column(regions, "nugget") == pytest.approx([4, 4], rel=0.3)


def test_data_without_information(refused, data):
    assert "constant (all 3)" in refused(INPUT=points_layer(data[0], [3.0] * 140))
    assert "at one place" in refused(INPUT=points_layer(data[0] * 0 + data[0][0], data[1]))
    assert "Too few points: 4" in refused(INPUT=points_layer(data[0][:4], data[1][:4]))
    assert "no point with a location" in refused(INPUT=points_layer(np.empty((0, 2)), []))


def test_regions_that_cannot_be_fitted(inputs, data, halves, feedback):
    corner = box(490_000, 4_300_000, 492_000, 4_302_000)
    zones = polygon_layer(
        [halves[0].difference(corner), halves[1], corner, translate(corner, -9000)], ["west", "flat", "few", "none"]
    )
    layer = points_layer(data[0], np.where(data[0][:, 0] > 500_000, 20, data[1]))
    regions = run("fit", feedback, INPUT=layer, FIELD="v", PARTITION=zones, OUTPUT_REGIONS=TEMPORARY)["OUTPUT_REGIONS"]
    assert column(regions, "pooled") == [0, 1, 1, 1]
    assert feedback.warned("constant", "'flat'")
    assert feedback.warned("fewer than 10", "'few'")
    assert feedback.warned("no points", "'none'")


@pytest.mark.sweep
@pytest.mark.parametrize("with_partition", [True, False])
@pytest.mark.parametrize("warning", ["on a line", "of the values equal 0", "outlier"])
def test_awkward_data(warning, with_partition, changed, data, feedback, inputs):
    xy, values = data[0].copy(), data[1].copy()
    if warning == "on a line":
        xy[:, 1] = 4_305_000
    elif warning == "outlier":
        values[5] = 1e4
    else:
        values = np.maximum(values - np.quantile(values, 0.8), 0)
    partition = inputs["PARTITION"] if with_partition else None
    assert np.isfinite(changed(INPUT=points_layer(xy, values), PARTITION=partition, TRANSFORM=0)).all()
    assert feedback.warned(warning)


@pytest.mark.sweep
@pytest.mark.parametrize(("factor", "level"), [(1e-9, 0), (1e9, 0), (0.3, 25), (1, 1e9)])
def test_units_of_the_values(factor, level, changed, clean, data):
    mean, sd = changed(INPUT=points_layer(data[0], data[1] * factor + level))
    assert np.array([mean - level, sd]) / factor == same(clean)


def test_integers_and_feet(changed, clean, data, halves):
    assert changed(INPUT=points_layer(data[0], (data[1] * 100).round().astype(int), "integer")) / 100 == same(clean)
    feet, crs = 1 / 0.3048, "PROJ:+proj=utm +zone=13 +datum=WGS84 +units=ft"
    zones = polygon_layer([scale(half, feet, feet, origin=(0, 0)) for half in halves], crs=crs)
    assert changed(
        INPUT=points_layer(data[0] * feet, data[1], crs=crs), PARTITION=zones, PIXEL_SIZE=1000 * feet
    ) == same(clean)


@pytest.mark.parametrize(
    ("kind", "form"),
    [("PointZ", "PointZ({} {} 9)"), ("PointM", "PointM({} {} 9)"), ("MultiPoint", "MultiPoint(({} {}))")],
)
def test_kinds_of_point(kind, form, changed, clean, data):
    assert changed(
        INPUT=make_layer(kind, [form.format(*point) for point in data[0].tolist()], {"v:double": data[1].tolist()})
    ) == same(clean)


def test_each_part_of_a_multipoint_counts(model_file, tmp_path):
    places = [[495_000, 4_305_000], [505_000, 4_302_000]]
    multi = make_layer("MultiPoint", ["MultiPoint((495000 4305000), (505000 4302000))"], {"fid:integer": [7]})
    layers = [
        run("predictpoints", MODEL=model_file, INPUT=each, OUTPUT=tmp_path / f"{index}.gpkg")["OUTPUT"]
        for index, each in enumerate((multi, points_layer(places, [0, 0])))
    ]
    assert column(layers[0], "pred") == column(layers[1], "pred")
    assert column(layers[0], "source_fid") == [7, 7]


def test_selection_and_filter(changed, clean, data):
    layer = plus(data, point_wkts(data[0][:5] + 80), [500.0] * 5)
    QgsProject.instance().addMapLayer(layer)
    layer.selectByExpression("v < 400")
    assert changed(INPUT=QgsProcessingFeatureSourceDefinition(layer.id(), True)) == same(clean)
    layer.setSubsetString("v < 400")
    assert changed(INPUT=layer) == same(clean)
    QgsProject.instance().removeMapLayer(layer)


@pytest.mark.sweep
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:4807"])
def test_other_crs_give_ground_distances(crs, inputs, model_file, data, feedback, tmp_path):
    results = run(
        "krige",
        feedback,
        **{**inputs, "INPUT": reprojected(inputs["INPUT"], crs)},
        OUTPUT_SD=TEMPORARY,
        OUTPUT_MODEL=tmp_path / "m.variowarp",
    )
    assert any("+proj=sterea" in info for info in feedback.infos)
    assert QgsCoordinateReferenceSystem(Raster(results["OUTPUT_SD"]).wkt).authid() == crs
    targets = points_layer(data[0] + 200, data[1])
    found, expected = (
        column(run("predictpoints", MODEL=each, INPUT=targets, OUTPUT=TEMPORARY)["OUTPUT"], "pred")
        for each in (results["OUTPUT_MODEL"], model_file)
    )
    assert found == same(expected, 0.05)


@pytest.mark.sweep
@pytest.mark.parametrize("span", [2, 30])
def test_across_the_antimeridian_and_several_zones(span, data):
    xy = (data[0] - (500_000, 4_305_000)) * span / 20_000
    wrapped = np.column_stack([xy[:, 0] % 360 - 180, xy[:, 1]])
    found, expected = (
        kriged(INPUT=points_layer(each, data[1], crs="EPSG:4326"), FIELD="v", PIXEL_SIZE=span / 20)
        for each in (wrapped, xy)
    )
    assert found == same(expected, 0.01)


def test_a_distorting_projection_is_named(changed, inputs, feedback):
    changed(INPUT=reprojected(inputs["INPUT"], "EPSG:3395"))
    assert feedback.warned("differ from ground distances by up to 28%")


def test_every_input_in_another_crs(changed, inputs, tmp_path):
    def slope(xy):
        return xy[:, 1] / 1000

    mask = polygon_layer([Point(500_000, 4_305_000).buffer(4200)])
    own = write_raster(tmp_path / "a.tif", slope, 489_000, 4_311_000, 20, (600, 1100))
    # Zone 13S differs from 13N by its false northing alone, so cells and extent correspond exactly.
    south = write_raster(
        tmp_path / "b.tif", lambda xy: slope(xy - (0, 1e7)), 489_000, 14_311_000, 20, (600, 1100), 32713
    )
    expected = changed(MASK=mask, COVARIATES=[own], EXTENT="492010,508010,4301010,4309010")
    found = changed(
        PARTITION=reprojected(inputs["PARTITION"], "EPSG:4326"),
        MASK=reprojected(mask, "EPSG:3857"),
        COVARIATES=[south],
        EXTENT="492010,508010,14301010,14309010 [EPSG:32713]",
    )
    np.testing.assert_allclose(found, expected, atol=0.01)
    assert 0.3 < np.isnan(found).mean() < 0.7


def test_no_data_set_on_a_covariate_layer(changed, feedback, tmp_path):
    layer = QgsRasterLayer(
        write_raster(tmp_path / "a.tif", lambda xy: xy[:, 0] // 1000, 489_000, 4_311_000, 1000, (12, 22)), "a"
    )
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(495, 495)])
    assert np.isnan(changed(COVARIATES=[layer])).mean() == pytest.approx(1 / 20)
    assert feedback.warned("Skipped", "covariate")


def test_no_crs(changed, clean, data, halves, feedback):
    assert changed(INPUT=points_layer(*data, crs=None), PARTITION=polygon_layer(halves, crs=None)) == same(clean)
    assert feedback.warned("'wells' has no CRS", "planar")


def test_metres_labelled_as_degrees(refused, data):
    assert "cannot be longitude and latitude" in refused(INPUT=points_layer(*data, crs="EPSG:4326"))


def test_holes_parts_curves_and_z(inputs, data):
    disc = "CircularString(492000 4305000, 498000 4305000, 492000 4305000)"
    zones = [
        f"CurvePolygon({disc})",
        f"CurvePolygon((490000 4300000, 510000 4300000, 510000 4310000, 490000 4310000, 490000 4300000), {disc})",
    ]
    regions = run(
        "fit", **{**inputs, "PARTITION": polygon_layer(zones, kind="CurvePolygon")}, OUTPUT_REGIONS=TEMPORARY
    )["OUTPUT_REGIONS"]
    assert column(regions, "points")[0] == (np.hypot(*(data[0] - (495_000, 4_305_000)).T) < 3000).sum()


def test_z_and_several_parts(changed, clean, halves):
    west = MultiPolygon([halves[0], translate(halves[0], -50_000)])
    east = Polygon([(x, y, 5) for x, y in halves[1].exterior.coords])
    assert changed(PARTITION=polygon_layer([west, east], kind="MultiPolygonZ")) == same(clean, 1e-3)


def test_invalid_polygons_and_slivers(changed, clean, halves, feedback):
    twisted = (
        "Polygon((490000 4300000, 500000 4300000, 500000 4310000, 489990 4310000, 490000 4310010, 490000 4300000))"
    )
    zones = [twisted, translate(halves[1], -0.5).wkt, "Polygon((0 0, 1 1, 0 0))", None]
    assert changed(PARTITION=polygon_layer(zones)) == same(clean, 0.05)
    assert feedback.warned("Repaired", "invalid polygon", "'1'")
    assert feedback.warned("1 sliver")
    assert feedback.warned("Skipped 2 polygons")


@pytest.mark.slow
def test_a_hundred_thousand_vertices(changed, clean, feedback):
    y = np.linspace(4_300_000, 4_310_000, 50_000)
    border = np.column_stack([500_000 + 0.3 * np.sin(y), y]).tolist()
    zones = [Polygon([*border, (x, 4_310_000), (x, 4_300_000)]) for x in (490_000, 510_000)]
    assert changed(PARTITION=polygon_layer(zones)) == same(clean, 0.05)
    assert any("simplified from 100,00" in info for info in feedback.infos)


def test_overlap(refused, halves):
    assert "'zones': Regions 'a' and 'b' overlap" in refused(
        PARTITION=polygon_layer([halves[0], translate(halves[1], -2000)], ["a", "b"])
    )


def test_gaps_and_outside_points(inputs, data, halves, feedback):
    small = [scale(half, 0.7, 0.7) for half in halves]
    points = run("fit", feedback, **{**inputs, "PARTITION": polygon_layer(small, ["w", "e"])}, OUTPUT_POINTS=TEMPORARY)[
        "OUTPUT_POINTS"
    ]
    outside = sum(not any(part.intersects(Point(point)) for part in small) for point in data[0])
    assert feedback.warned(f"Assigned {outside} points", "nearest region")
    assert column(points, "region") == np.where(data[0][:, 0] < 500_000, "w", "e").tolist()


def test_points_on_a_border(model_file):
    border = points_layer([[500_000, y] for y in range(4_300_500, 4_310_000, 500)], [0] * 19)
    assert len(set(column(run("deform", MODEL=model_file, INPUT=border, OUTPUT=TEMPORARY)["OUTPUT"], "region"))) == 1


def test_layers_that_miss_the_data(refused, halves, inputs):
    far = polygon_layer([translate(half, 0, 1e6) for half in halves])
    assert "none of the points; check the CRS" in refused(PARTITION=far)
    assert "far from the data" in refused(MASK=far)
    assert "does not hold polygons" in refused(PARTITION=inputs["INPUT"])


def test_log_of_zero_or_negative_values(refused, changed, data):
    zeros = points_layer(data[0], [0.0] * 3 + data[1][3:].tolist())
    message = refused(INPUT=zeros, TRANSFORM=1)
    assert "3 zero or negative values" in message
    assert "square root" in message
    assert (changed(INPUT=zeros, TRANSFORM=2) >= 0).all()
    assert "no transform" in refused(INPUT=points_layer(data[0], -data[1]), TRANSFORM=1)


def test_a_target_on_a_data_point(inputs, data, tmp_path):
    exact = run("fit", **inputs, NUGGET=0, OUTPUT_MODEL=tmp_path / "m.variowarp")["OUTPUT_MODEL"]
    layer = run("predictpoints", MODEL=exact, INPUT=inputs["INPUT"], OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(layer, "pred") == same(data[1])
    assert all(0 <= sd < 1e-3 for sd in column(layer, "pred_sd"))


def test_an_extent_that_is_no_multiple_of_the_cell_size(inputs):
    raster = Raster(
        run("krige", **inputs, EXTENT="490000,500100,4300000,4305050", PIXEL_SIZE=333, OUTPUT_SD=TEMPORARY)["OUTPUT_SD"]
    )
    assert (raster.transform, raster.shape) == ((490_000, 333, 0, 4_305_050, 0, -333), (16, 31))


def test_a_cell_size_in_the_wrong_units(refused, inputs):
    message = refused(PIXEL_SIZE=0.01, EXTENT="490000,510000,4300000,4310000")
    assert "2,000,000,000,000 cells" in message
    assert "try 40" in message
    assert "try 0.0005" in refused(INPUT=reprojected(inputs["INPUT"], "EPSG:4326"), PIXEL_SIZE=100)


def test_names_stay_text(data, halves, tmp_path):
    names = ["<script>x</script>", "50% $x^$ 北京 'q'"]
    layer = make_layer("Point", point_wkts(data[0]), {"v:double": data[1].tolist()})
    layer.dataProvider().renameAttributes({0: "<b>Höhe</b>"})
    layer.updateFields()
    results = run(
        "fit",
        INPUT=layer,
        FIELD="<b>Höhe</b>",
        PARTITION=polygon_layer(halves, names),
        OUTPUT_REGIONS=tmp_path / "r.shp",
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    assert column(results["OUTPUT_REGIONS"], "region") == names
    page = (tmp_path / "r.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;x" in page
    assert "&lt;b&gt;H&#246;he" in page
