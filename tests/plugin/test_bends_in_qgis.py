"""The manual's recipe for a river, and local directions in the other algorithms."""

from pathlib import Path

import numpy as np
import pytest
from bends import River, angles_between, fold, fold_azimuths
from osgeo import gdal
from qgis.core import QgsGraduatedSymbolRenderer, QgsProject
from qgis_tools import (
    Raster,
    column,
    make_layer,
    opened,
    points_layer,
    refusal,
    reprojected,
    run,
    write_raster,
)
from scipy.spatial import cKDTree
from surveys import field, rmse

SAMPLES = Path(__file__).resolve().parents[2] / "sample_data"
ORIGIN = np.array([500_000, 5_000_000])
RIVER = River(1)
SECTIONS = {"INPUT": SAMPLES / "river_sections.vrt", "FIELD": "bed", "TRANSFORM": 4}
MIDDLE = SAMPLES / "river_middle.geojson"
TEMPORARY = "TEMPORARY_OUTPUT"


def centres_of(layer):
    points = [feature.geometry().centroid().asPoint() for feature in opened(layer).getFeatures()]
    return np.array([[point.x(), point.y()] for point in points])


def values_at(path, places):
    raster = Raster(path)
    return raster.values[cKDTree(raster.centres).query(places)[1]]


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    folder = tmp_path_factory.mktemp("river")
    return run(
        "krige",
        **SECTIONS,
        DIRECTION_LINES=reprojected(opened(MIDDLE), "EPSG:4326"),
        MASK=SAMPLES / "river_banks.geojson",
        PIXEL_SIZE=2,
        OUTPUT_PREDICTION=folder / "bed.tif",
        OUTPUT_ANISOTROPY=folder / "ellipses.gpkg",
        OUTPUT_REPORT=folder / "report.html",
        OUTPUT_MODEL=folder / "river.variowarp",
    )


def test_the_recipe_gives_a_continuous_channel(recipe):
    case = RIVER.sections(spacing=50)
    plain = run("krige", **SECTIONS, METHOD=2, PIXEL_SIZE=2, OUTPUT_PREDICTION=TEMPORARY)
    found, beaded = (values_at(each["OUTPUT_PREDICTION"], case.targets + ORIGIN) for each in (recipe, plain))
    inside = np.isfinite(found + beaded)
    assert inside.mean() > 0.98
    assert rmse(found[inside], case.truth[inside]) < 0.8 * rmse(beaded[inside], case.truth[inside])
    report = Path(recipe["OUTPUT_REPORT"]).read_text()
    assert all(words in report for words in ("Local anisotropy", "Deformed grid in 2-D", "triangulation"))


def test_the_ellipses_lie_along_the_river(recipe):
    centres = centres_of(recipe["OUTPUT_ANISOTROPY"]) - ORIGIN
    stations = np.linalg.norm(centres[:, None] - RIVER.places(np.arange(1201), 0), axis=2).argmin(axis=1)
    azimuths = column(recipe["OUTPUT_ANISOTROPY"], "azimuth")
    assert np.median(angles_between(azimuths, 90 - np.degrees(RIVER.heading[stations]))) < 8
    for feature in opened(recipe["OUTPUT_ANISOTROPY"]).getFeatures():
        ring = np.array([[point.x(), point.y()] for point in feature.geometry().vertices()])[:-1]
        _, sizes, axes = np.linalg.svd(ring - ring.mean(axis=0))
        assert sizes[0] / sizes[1] == pytest.approx(feature["ratio"], rel=1e-4)
        assert angles_between(np.degrees(np.arctan2(*axes[0])), feature["azimuth"]) < 0.01


def test_deform_layer_straightens_the_middle_line(recipe):
    def straightness(layer):
        line = next(opened(layer).getFeatures()).geometry()
        ends = list(line.vertices())
        return ends[0].distance(ends[-1]) / line.length()

    assert straightness(MIDDLE) < 0.75
    assert (
        straightness(
            run("deform", MODEL=recipe["OUTPUT_MODEL"], INPUT=MIDDLE, DEFORM_GEOMETRY=True, OUTPUT=TEMPORARY)["OUTPUT"]
        )
        > 0.95
    )


@pytest.mark.slow
def test_cross_validate_has_triangulation():
    case = RIVER.sections(spacing=50)
    test = points_layer(case.targets + ORIGIN, case.truth, crs="EPSG:32633")
    found = run("crossvalidate", **SECTIONS, DIRECTION_LINES=MIDDLE, TEST=test, TEST_FIELD="v", METHODS=[0])
    assert found["MSPE_REFINED"] < 0.7 * found["MSPE_TRIANGULATION"] and found["MAE_TRIANGULATION"] > 0


@pytest.mark.slow
def test_fill_holes_follows_an_older_surface(tmp_path):
    strata = field(np.random.default_rng(0), 30, 1.0)
    corner = np.array([490_000, 4_300_000])

    def truth(xy):
        return strata(np.column_stack([(xy - corner)[:, 0] / 10, fold(xy - corner)]))

    def holed(xy):
        return np.where(((xy - corner) % 250 > 125).all(axis=1) & ((xy - corner) < 800).all(axis=1), np.nan, truth(xy))

    layout = (corner[0], corner[1] + 1000, 25, (40, 40))
    source = write_raster(tmp_path / "holed.tif", holed, *layout)
    older = write_raster(tmp_path / "older.tif", lambda xy: fold(xy - corner), *layout)
    whole = gdal.Open(write_raster(tmp_path / "whole.tif", truth, *layout)).ReadAsArray()
    found = run(
        "fillraster", INPUT=source, DIRECTION_RASTER=older, OUTPUT_PREDICTION=TEMPORARY, OUTPUT_ANISOTROPY=TEMPORARY
    )
    is_hole = ~(np.abs(gdal.Open(source).ReadAsArray()) < 99)
    assert rmse(gdal.Open(found["OUTPUT_PREDICTION"]).ReadAsArray()[is_hole], whole[is_hole]) < 0.45 * whole.std()
    expected = fold_azimuths(centres_of(found["OUTPUT_ANISOTROPY"]) - corner)
    assert np.median(angles_between(column(found["OUTPUT_ANISOTROPY"], "azimuth"), expected)) < 8


def test_find_regions_gives_regions_and_not_directions():
    assert run("partition", **SECTIONS, OUTPUT=TEMPORARY)["P_VALUE"] is not None


def test_lines_in_the_wrong_place_are_refused(tmp_path):
    lines = make_layer("LineString", ["LineString(400000 4000000, 400100 4000000)"], {}, "EPSG:32633")
    assert "direction lines lie far" in refusal(
        "krige", tmp_path, **SECTIONS, DIRECTION_LINES=lines, OUTPUT_SD=TEMPORARY
    )


def test_the_ellipses_load_with_their_colours():
    import processing

    given = {**SECTIONS, "INPUT": str(SECTIONS["INPUT"]), "OUTPUT_ANISOTROPY": TEMPORARY, "OUTPUT_MODEL": TEMPORARY}
    try:
        found = processing.runAndLoadResults("variowarp:fit", given)
        renderer = QgsProject.instance().mapLayer(found["OUTPUT_ANISOTROPY"]).renderer()
        assert isinstance(renderer, QgsGraduatedSymbolRenderer) and renderer.classAttribute() == "ratio"
    finally:
        QgsProject.instance().clear()
