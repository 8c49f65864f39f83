import numpy as np
import pytest
from fields import colorado
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsProcessingException
from qgis_tools import (
    UTM,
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
    transformed,
    write_raster,
)
from scipy.spatial.distance import cdist
from shapely import wkt
from shapely.geometry import Point, box

from variowarp.core import Anisotropy, DeformedKriging, Matern, Partition, RegionSearch, cross_validate
from variowarp.processing_provider.sample import REGIONS, STATIONS

TEMPORARY = "TEMPORARY_OUTPUT"
MASK = box(492_000, 4_302_000, 505_000, 4_307_000)


@pytest.fixture(scope="module")
def model(model_file):
    return DeformedKriging.load(model_file)


def test_krige_on_the_sample(tmp_path):
    names = {
        "OUTPUT_PREDICTION": "p.tif",
        "OUTPUT_SD": "s.tif",
        "OUTPUT_POINTS": "d.gpkg",
        "OUTPUT_REPORT": "r.html",
        "OUTPUT_MODEL": "m.variowarp",
    }
    feedback, seen = Feedback(), []
    feedback.progressChanged.connect(seen.append)
    results = run(
        "krige",
        feedback,
        INPUT=STATIONS,
        FIELD="precip_mm",
        PARTITION=REGIONS,
        **{key: tmp_path / name for key, name in names.items()},
    )
    assert sorted(file.name for file in tmp_path.iterdir()) == sorted(names.values())
    assert all("outlier" in warning for warning in feedback.warnings)
    assert any("+proj=sterea" in info for info in feedback.infos)
    assert seen == sorted(seen)
    assert len(seen) > 50
    sd = Raster(results["OUTPUT_SD"])
    assert (sd.driver, sd.compression, QgsCoordinateReferenceSystem(sd.wkt).authid()) == (
        "GTiff",
        "DEFLATE",
        "EPSG:4326",
    )
    assert 450 < max(sd.shape) < 600
    centres, values = sd.centres[::37], sd.values[::37]
    alike = np.abs(cdist(centres, colorado()[0]).min(axis=1) - 0.2) < 0.05
    assert values[alike & (centres[:, 0] < -105.5)].mean() > 2 * values[alike & (centres[:, 0] > -104.2)].mean()
    assert column(results["OUTPUT_POINTS"], "region").count("West") == 177
    assert "028468" in column(results["OUTPUT_POINTS"], "station")


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({}, {}),
        ({"METHOD": 1, "DIMENSION": 4, "HORIZON": 9000}, {"method": "paper", "dimension": 4, "horizon": 9000}),
        (
            {"METHOD": 2, "MEAN": 19, "NUGGET": 0, "RANGE": 900},
            {"method": "stationary", "mean": 19, "covariance": Matern(nugget=0, range=900)},
        ),
        ({"TRANSFORM": 3, "POWER": 0.3, "TREND": 1}, {"transform": "boxcox", "power": 0.3, "trend": "linear"}),
        (
            {"RATIO": 2, "AZIMUTH": 0, "SOLVER": 2, "NEIGHBOURS": 12},
            {"anisotropy": Anisotropy(0, 2), "solver": "neighbours", "neighbours": 12},
        ),
    ],
)
def test_parameters_reach_the_core(parameters, options, inputs, data, halves):
    raster = Raster(run("krige", **inputs, **parameters, PIXEL_SIZE=1000, OUTPUT_SD=TEMPORARY)["OUTPUT_SD"])
    assert raster.values == pytest.approx(
        DeformedKriging(**options).fit(*data, Partition.from_polygons(halves)).predict(raster.centres)[1], rel=1e-6
    )


@pytest.mark.parametrize(
    ("extent", "size"), [(None, 700), ("495000,497310,4301000,4304000", 10), ("480000,520000,4290000,4290001", 15)]
)
def test_a_cell_equals_the_point_prediction_at_its_centre(extent, size, model_file):
    results = run(
        "predictraster",
        MODEL=model_file,
        EXTENT=extent,
        PIXEL_SIZE=size,
        OUTPUT_PREDICTION=TEMPORARY,
        OUTPUT_SD=TEMPORARY,
    )
    prediction, sd = Raster(results["OUTPUT_PREDICTION"]), Raster(results["OUTPUT_SD"])
    some = np.random.default_rng(0).choice(len(sd.values), 200)
    points = run(
        "predictpoints", MODEL=model_file, INPUT=points_layer(sd.centres[some], [None] * 200), OUTPUT=TEMPORARY
    )["OUTPUT"]
    # A large raster is interpolated, to within a hundredth of each cell's sd.
    for name, cells in (("pred", prediction.values[some]), ("pred_sd", sd.values[some])):
        allowed = 0.01 * sd.values[some] if size == 10 else 1e-6 * cells
        assert (np.abs(column(points, name) - cells) <= allowed).all()


def test_fit_gives_the_regions_parameters(inputs, model, halves):
    regions = run("fit", **inputs, OUTPUT_REGIONS=TEMPORARY)["OUTPUT_REGIONS"]
    assert column(regions, "region") == ["west", "east"]
    for field in ("variance", "range", "smoothness", "nugget"):
        assert column(regions, field) == pytest.approx([getattr(region.covariance, field) for region in model.regions_])
    assert [feature.geometry().area() for feature in regions.getFeatures()] == pytest.approx(
        [half.area for half in halves]
    )


def test_region_field_groups_polygons(inputs):
    quarters = [box(x, y, x + 10_000, y + 5000) for x in (490_000, 500_000) for y in (4_300_000, 4_305_000)]
    grouped = {**inputs, "PARTITION": polygon_layer(quarters, ["w", "w", "e", "e"]), "REGION_FIELD": "name"}
    assert kriged(**grouped) == pytest.approx(kriged(**inputs), abs=1e-3)


def test_deform(model_file, model, data):
    layer = run("deform", MODEL=model_file, INPUT=points_layer(*data), OUTPUT=TEMPORARY)["OUTPUT"]
    assert layer.fields().names() == ["v", "region", *(f"def_{axis}" for axis in range(1, 11))]
    assert (
        pytest.approx(model.deform(data[0]), abs=1e-6)
        == np.array([column(layer, f"def_{axis}") for axis in range(1, 11)]).T
    )
    assert column(layer, "region") == np.where(data[0][:, 0] < 500_000, "west", "east").tolist()


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("PointZ", "PointZ(493000 4303000 7)"),
        ("LineStringM", "LineStringM(493000 4303000 1, 508000 4308000 2)"),
        ("CircularString", "CircularString(493000 4303000, 495000 4305000, 497000 4303000)"),
        (
            "MultiPolygon",
            "MultiPolygon(((493000 4303000, 507000 4303000, 500000 4309000, 493000 4303000), (499000 "
            "4304000, 501000 4304000, 500000 4305000, 499000 4304000)))",
        ),
    ],
)
def test_deformed_geometry(kind, shape, model_file, model):
    source = make_layer(kind, [shape, None], {"id:integer": [1, 2]})
    first, second = run("deform", MODEL=model_file, INPUT=source, DEFORM_GEOMETRY=True, OUTPUT=TEMPORARY)[
        "OUTPUT"
    ].getFeatures()
    vertices = list(first.geometry().vertices())
    assert [vertices[0].x(), vertices[0].y()] == pytest.approx(model.deform([493_000, 4_303_000])[0, :2], abs=1e-6)
    assert vertices[0].z() == 7 if kind == "PointZ" else len(vertices) > 20
    assert second.geometry().isNull()
    kept = next(run("deform", MODEL=model_file, INPUT=source, OUTPUT=TEMPORARY)["OUTPUT"].getFeatures())
    assert kept.geometry().asWkt() == QgsGeometry.fromWkt(shape).asWkt()
    assert isinstance(kept["def_1"], float)


def test_decision_maps_match_the_core_inside_the_mask(model_file, model):
    common = {"MODEL": model_file, "PIXEL_SIZE": 400, "MASK": polygon_layer([MASK]), "OUTPUT": TEMPORARY}
    common["EXTENT"] = "490000,510000,4300000,4310000"
    lon, lat = transformed([[495_000, 4_305_000]], UTM, "EPSG:4326")[0]
    for algorithm, parameters, expected in [
        ("probability", {"THRESHOLD": 21}, lambda xy: [model.probability(xy, 21)]),
        ("quantile", {"PROBABILITY": 0.1, "NOISE": False}, lambda xy: [model.quantile(xy, 0.1, noise=False)]),
        (
            "correlationmap",
            {"POINT": f"{lon},{lat} [EPSG:4326]"},
            lambda xy: [model.correlation(xy, [495_000, 4_305_000])],
        ),
        ("simulate", {"REALIZATIONS": 3, "SEED": 5}, lambda xy: model.simulate(xy, 3, seed=5)),
    ]:
        raster = Raster(run(algorithm, **common, **parameters)["OUTPUT"])
        inside = np.array([MASK.contains(Point(centre)) for centre in raster.centres])
        bands = raster.bands.reshape(len(raster.bands), -1)
        assert np.isnan(bands[:, ~inside]).all()
        assert bands[:, inside] == pytest.approx(np.array(expected(raster.centres[inside])), abs=1e-5)


def test_block_mean(model_file, model, halves):
    blocks = reprojected(polygon_layer(halves), "EPSG:4326")
    layer = run("blockmean", MODEL=model_file, INPUT=blocks, MASK=polygon_layer([MASK]), OUTPUT=TEMPORARY)["OUTPUT"]
    mean, error = model.block_mean([half.intersection(MASK) for half in halves])
    assert layer.crs().authid() == "EPSG:4326"
    assert column(layer, "pred") == pytest.approx(mean, abs=0.05 * error.min())
    assert column(layer, "pred_sd") == pytest.approx(error, rel=0.02)


def test_covariates(inputs, data, halves, tmp_path):
    def north(xy):
        return (xy[:, 1] - 4_300_000) // 25

    def east(xy):
        return np.where(xy[:, 0] > 510_000, -9999, ((xy[:, 0] - 490_000) // 25) ** 2)

    def both(xy):
        return np.column_stack([north(xy - (0, 0.01)), east(xy)])

    rasters = [
        write_raster(tmp_path / f"{f.__name__}.tif", f, 489_000, 4_311_000, 25, (480, 960)) for f in (north, east)
    ]
    fitted = run("fit", **inputs, COVARIATES=rasters, OUTPUT_MODEL=tmp_path / "m.variowarp")["OUTPUT_MODEL"]
    feedback = Feedback()
    options = {
        "MODEL": fitted,
        "PIXEL_SIZE": 999,
        "EXTENT": "490000,512000,4300000,4310000",
        "OUTPUT_PREDICTION": TEMPORARY,
    }
    raster = Raster(run("predictraster", feedback, **options, COVARIATES=rasters[::-1])["OUTPUT_PREDICTION"])
    covered = raster.centres[:, 0] < 510_000
    expected = (
        DeformedKriging()
        .fit(*data, Partition.from_polygons(halves), covariates=both)
        .predict(raster.centres[covered], both)[0]
    )
    assert raster.values[covered] == pytest.approx(expected, rel=1e-6)
    assert np.isnan(raster.values[~covered]).all()
    assert feedback.warned(f"Left {(~covered).sum()} cells empty")
    assert "'north', 'east'" in refusal("predictraster", tmp_path, **options)
    with pytest.raises(QgsProcessingException, match="COVARIATES"):
        run("fit", **inputs, COVARIATES=[rasters[0], "absent.tif"], OUTPUT_MODEL=TEMPORARY)


@pytest.mark.slow
def test_cross_validate(inputs, data, halves, tmp_path):
    results = run("crossvalidate", **inputs, FOLDS=3, SEED=4, OUTPUT=TEMPORARY, OUTPUT_REPORT=tmp_path / "cv.html")
    expected = cross_validate(*data, Partition.from_polygons(halves), folds=3, seed=4)
    for method in ("refined", "paper", "stationary"):
        for score, value in vars(expected.scores(method)).items():
            assert results[f"{score}_{method}".upper()] == pytest.approx(value)
    assert results["VERDICT"] in (tmp_path / "cv.html").read_text()
    assert np.add(column(results["OUTPUT"], "pred"), column(results["OUTPUT"], "residual")) == pytest.approx(data[1])


def test_cross_validate_by_field_blocks_and_test_layer(inputs, data, model):
    folds = ["a", "b"] * 70
    layer = make_layer("Point", point_wkts(data[0]), {"v:double": [None, *data[1][1:].tolist()], "fold:string": folds})
    results = run("crossvalidate", INPUT=layer, FIELD="v", FOLD_FIELD="fold", METHODS=[2], OUTPUT=TEMPORARY)
    expected = cross_validate(data[0][1:], data[1][1:], folds=folds[1:], methods=["stationary"])
    assert column(results["OUTPUT"], "pred") == pytest.approx(expected.by_point("stationary")[1]["mean"])
    blocks = cross_validate(*data, folds=3, blocks=True, methods=["stationary"]).scores("stationary").mae
    assert run("crossvalidate", **inputs, FOLDS=3, BLOCKS=True, METHODS=[2])["MAE_STATIONARY"] == pytest.approx(blocks)
    test = reprojected(points_layer(data[0][:9] + 300, data[1][:9]), "EPSG:4326")
    residuals = run("crossvalidate", **inputs, TEST=test, METHODS=[0], OUTPUT=TEMPORARY)["OUTPUT"]
    assert column(residuals, "pred") == pytest.approx(model.predict(data[0][:9] + 300)[0], abs=1e-5)


def test_found_regions_are_valid_and_can_be_fed_back():
    results = run("partition", INPUT=STATIONS, FIELD="precip_mm", TRANSFORM=1, OUTPUT=TEMPORARY)
    first, second = (wkt.loads(feature.geometry().asWkt()) for feature in results["OUTPUT"].getFeatures())
    assert (results["REGION_COUNT"], results["P_VALUE"], first.is_valid, second.is_valid) == (2, 0.005, True, True)
    assert first.area + second.area == pytest.approx(first.union(second).envelope.area, rel=1e-4)
    feedback = Feedback()
    again = run(
        "fit",
        feedback,
        INPUT=STATIONS,
        FIELD="precip_mm",
        TRANSFORM=1,
        PARTITION=results["OUTPUT"],
        OUTPUT_REGIONS=TEMPORARY,
    )
    assert column(again["OUTPUT_REGIONS"], "points") == column(results["OUTPUT"], "points")
    assert feedback.warnings == []


def test_partition_merges_and_follows_a_guide(inputs, data, tmp_path):
    squares = [
        box(x, y, x + 2500, y + 2500) for x in range(490_000, 510_000, 2500) for y in range(4_300_000, 4_310_000, 2500)
    ]
    merged = run("partition", **{**inputs, "PARTITION": polygon_layer(squares)}, OUTPUT=TEMPORARY)["OUTPUT"]
    expected = DeformedKriging(search=RegionSearch(merge=True)).fit(*data, Partition.from_polygons(squares)).regions_
    assert column(merged, "points") == [region.points for region in expected]
    assert 1 < len(expected) < 5
    guide = write_raster(tmp_path / "g.tif", lambda xy: xy[:, 1], 480_000, 4_320_000, 100, (300, 400))
    guided = run("partition", INPUT=inputs["INPUT"], FIELD="v", GUIDE=guide, REGIONS=2, OUTPUT=TEMPORARY)["OUTPUT"]
    for feature in guided.getFeatures():
        assert feature.geometry().area() == pytest.approx(feature.geometry().boundingBox().area(), rel=0.01)
        assert feature.geometry().boundingBox().width() > 20_000
