"""What classes, directions and many fields need of QGIS: the choice of kind, colours, arrows and short dialogs."""

import numpy as np
import pytest
from kinds import land_cover, soil_types, turn, wind
from osgeo import gdal
from qgis.core import (
    QgsExpressionContext,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QColor
from qgis_tools import (
    Feedback,
    Raster,
    bands,
    column,
    make_layer,
    point_wkts,
    points_layer,
    polygon_layer,
    refusal,
    run,
)
from shapely.geometry import box

from variowarp.core import load

TEMPORARY = "TEMPORARY_OUTPUT"
AUTOMATIC, AMOUNTS, CLASSES, DIRECTIONS = range(4)
SOIL = soil_types(1, 80, (11, 40, 23, 72))
WIND = wind(1)
QUICK = {"FIELD": "v", "METHOD": 2, "ANISOTROPY": False}


def loaded(algorithm, **parameters):
    import processing

    QgsProject.instance().clear()
    processing.runAndLoadResults(f"variowarp:{algorithm}", parameters)
    return {layer.name(): layer for layer in QgsProject.instance().mapLayers().values()}


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("case", "kind", "expected"),
    [
        (SOIL, None, "ClassKriging"),
        (SOIL, AUTOMATIC, "ClassKriging"),
        (SOIL, AMOUNTS, "DeformedKriging"),
        (WIND, None, "DirectionKriging"),
        (WIND, AUTOMATIC, "DirectionKriging"),
    ],
)
def test_the_kind_of_numbers_is_found_unless_one_is_asked_for(case, kind, expected, tmp_path):
    feedback = Feedback()
    run(
        "fit", feedback, INPUT=points_layer(case.xy, 1.0 * case.values), **QUICK, KIND=kind, OUTPUT_MODEL=tmp_path / "m"
    )
    assert type(load(next(tmp_path.iterdir()))).__name__ == expected
    assert feedback.warned("set the kind of values")


def test_a_mistyped_amount_makes_no_classes_and_settings_of_amounts_are_refused(tmp_path):
    texts = points_layer(WIND.xy, ["twelve", *(f"{each / 7:.2f}" for each in WIND.values[1:])], "string")
    assert "'twelve', which is not a number" in refusal(
        "crossvalidate", tmp_path, INPUT=texts, FIELD="v", KIND=AUTOMATIC
    )
    codes = {"INPUT": points_layer(SOIL.xy, 1.0 * SOIL.values), "FIELD": "v"}
    message = refusal("crossvalidate", tmp_path, **codes, KIND=CLASSES, ERROR_FIELD="v")
    assert "'Values: measurement error' has no meaning for classes" in message
    assert "speed field belongs to directions" in refusal("crossvalidate", tmp_path, **codes, SPEED_FIELD="v")


def test_directions_are_validated_on_test_points_without_their_calms():
    def layer(xy, degrees):
        is_calm = np.arange(len(xy)) % 5 == 0
        fields = {"v:double": np.where(is_calm, 180, degrees).tolist(), "speed:double": (1.0 - is_calm).tolist()}
        return make_layer("Point", point_wkts(xy), fields)

    layers = {"INPUT": layer(WIND.xy, WIND.values), "TEST": layer(WIND.targets[::50], WIND.truth[::50])}
    results = run(
        "crossvalidate", **layers, FIELD="v", KIND=DIRECTIONS, SPEED_FIELD="speed", METHODS=[2], OUTPUT=TEMPORARY
    )
    errors = turn(*(np.array(column(results["OUTPUT"], name)) for name in ("v", "pred")))
    assert len(errors) == 40 and results["MEAN_ERROR_STATIONARY"] == pytest.approx(errors.mean())
    assert errors.mean() < results["MEAN_ERROR_NEAREST"] < 15


def test_each_date_of_a_saved_series_has_a_catchment_mean_and_a_band(tmp_path):
    rain = [*(20 + WIND.xy[:, 0] / 100 + np.random.default_rng(0).normal(0, 0.2, 100)).tolist(), *[0.0] * 100]
    fields = {"v:double": rain, "day:string": ["2023-05-01"] * 100 + ["2023-05-02"] * 100}
    gauges = make_layer("Point", point_wkts(np.tile(WIND.xy, (2, 1))), fields)
    model = run("krigefields", INPUT=gauges, **QUICK, GROUP_FIELD="day", OUTPUT_MODEL=tmp_path / "m.variowarp")
    given = {"MODEL": model["OUTPUT_MODEL"], "OUTPUT": TEMPORARY}
    means = run("blockmean", **given, INPUT=polygon_layer([box(0, 0, 400, 900), box(400, 0, 1000, 900)]))["OUTPUT"]
    assert column(means, "field") == ["2023-05-01", "2023-05-02"] * 2
    assert column(means, "pred") == pytest.approx([22, 0, 27, 0], abs=0.15)
    chances = bands(run("probability", **given, THRESHOLD=1, PIXEL_SIZE=200)["OUTPUT"])
    assert {name: own.mean() for name, own in chances.items()} == {"2023-05-01": 1, "2023-05-02": 0}
    message = refusal("predictraster", tmp_path, **given, OUTPUT_PROBABILITIES=tmp_path / "p.tif")
    assert "holds fields, so leave out the output 'Probabilities of classes'" in message


@pytest.mark.parametrize(("is_origin", "turned"), [(False, 0), (True, 180)])
def test_arrows_point_the_way_of_the_map(is_origin, turned):
    outputs = {"OUTPUT_ARROWS": TEMPORARY, "OUTPUT_PREDICTION": TEMPORARY}
    layers = loaded(
        "krigedirections", INPUT=points_layer(WIND.xy, WIND.values), **QUICK, FROM=is_origin, PIXEL_SIZE=20, **outputs
    )
    arrows = layers["v arrows"]
    cells = Raster(layers["v direction"].source())
    assert 200 < arrows.featureCount() < 500
    for feature in [*arrows.getFeatures()][::40]:
        point = feature.geometry().asPoint()
        mapped = cells.values[np.linalg.norm(cells.centres - (point.x(), point.y()), axis=1).argmin()]
        context = QgsExpressionContext()
        context.setFeature(feature)
        context.setFields(arrows.fields())
        angle = arrows.renderer().symbol().dataDefinedAngle().valueAsDouble(context)[0]
        assert turn(angle, mapped + turned) < 0.2


@pytest.mark.sweep
@pytest.mark.parametrize(("kind", "codes"), [(gdal.GDT_Byte, (11, 21, 255)), (gdal.GDT_UInt16, (111, 312, 523))])
def test_a_class_raster_keeps_its_codes_names_and_colours(kind, codes, tmp_path):
    truth, cells = land_cover(0, 40, codes)
    dataset = gdal.GetDriverByName("GTiff").Create(str(tmp_path / "cover.tif"), 40, 40, 1, kind)
    dataset.SetGeoTransform((0, 30, 0, 1200, 0, -30))
    band = dataset.GetRasterBand(1)
    table = gdal.ColorTable()
    for rank, code in enumerate(codes):
        table.SetColorEntry(code, (50 * rank, 100, 200, 255))
    band.SetColorTable(table)
    band.SetNoDataValue(0)
    band.WriteRaster(0, 0, 40, 40, np.nan_to_num(cells).tobytes(), buf_type=gdal.GDT_Float64)
    del band, dataset
    source = QgsRasterLayer(str(tmp_path / "cover.tif"), "cover")
    legend = [each for each in source.renderer().classes() if each.value in codes]
    legend[0] = QgsPalettedRasterRenderer.Class(codes[0], QColor("#123456"), "Open water")
    source.setRenderer(QgsPalettedRasterRenderer(source.dataProvider(), 1, legend))

    (layer,) = loaded("fillraster", INPUT=source, OUTPUT_PREDICTION=str(tmp_path / "filled.tif")).values()
    shown = [(each.value, each.label, each.color.name()) for each in layer.renderer().classes()]
    assert shown == [
        (codes[0], "Open water", "#123456"),
        (codes[1], str(codes[1]), "#3264c8"),
        (codes[2], str(codes[2]), "#6464c8"),
    ]
    written = gdal.Open(layer.source())
    band = written.GetRasterBand(1)
    assert (band.DataType, band.GetNoDataValue()) == (kind, 0)
    assert band.GetColorTable().GetColorEntry(codes[1]) == (50, 100, 200, 255)
    found = Raster(layer.source()).bands[0]
    assert (found == cells)[~np.isnan(cells)].all() and np.mean((found == truth)[np.isnan(cells)]) > 0.7
    QgsProject.instance().clear()
    message = refusal("fillraster", tmp_path, INPUT=source, OUTPUT_MEDIAN=tmp_path / "median.tif")
    assert "A median has no meaning for classes" in message
