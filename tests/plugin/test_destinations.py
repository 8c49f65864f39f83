"""Outputs that meet what is already there: keys, permissions, locks, loaded layers and templates."""

import os
import sqlite3
import stat
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRemappingSinkDefinition,
)
from qgis_tools import (
    UTM,
    Feedback,
    Raster,
    column,
    make_layer,
    point_wkts,
    points_layer,
    raster_runs,
    refusal,
    run,
    transformed,
    write_raster,
)

from variowarp.core import DeformedKriging

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def project():
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.mark.parametrize("as_table", [True, False])
@pytest.mark.parametrize(
    ("kind", "keys"), [("integer", [*range(1, 100), 7]), ("string", [f"W{number}" for number in range(100)])]
)
def test_a_fid_that_is_no_key(kind, keys, as_table, model_file, data, tmp_path):
    path, feedback = tmp_path / "a.gpkg", Feedback()
    layer = make_layer("Point", point_wkts(data[0][:100]), {f"fid:{kind}": keys})
    destination = f"ogr:dbname='{path}' table=\"a\" (geom)" if as_table else path
    run("predictpoints", feedback, MODEL=model_file, INPUT=layer, OUTPUT=destination)
    assert column(f"{path}|layername=a", "source_fid") == keys
    assert feedback.warned("'fid'", "'source_fid'")
    assert column(run("predictpoints", MODEL=model_file, INPUT=layer, OUTPUT=TEMPORARY)["OUTPUT"], "fid") == keys


def test_a_fid_that_is_a_key_stays_one(model_file, data, tmp_path):
    layer = make_layer("Point", point_wkts(data[0][:3]), {"fid:integer": [4, 9, 11]})
    assert column(run("deform", MODEL=model_file, INPUT=layer, OUTPUT=tmp_path / "a.gpkg")["OUTPUT"], "fid") == [
        4,
        9,
        11,
    ]


def test_features_that_a_table_refuses_are_an_error(model_file, data, tmp_path):
    path = tmp_path / "a.gpkg"
    run("predictpoints", MODEL=model_file, INPUT=points_layer(data[0][:3], [1, 2, 3]), OUTPUT=path)
    with sqlite3.connect(path) as database:
        database.execute("CREATE UNIQUE INDEX one_each ON a (v)")
    database.close()

    def append(values):
        mapping = QgsRemappingSinkDefinition()
        mapping.addMappedField("v", QgsProperty.fromField("v"))
        destination = QgsProcessingOutputLayerDefinition(str(path))
        destination.setRemappingDefinition(mapping)
        run("predictpoints", MODEL=model_file, INPUT=points_layer(data[0][:2], values), OUTPUT=destination)

    append([4, 5])
    assert column(path, "v") == [1, 2, 3, 4, 5]
    with pytest.raises(QgsProcessingException, match="Cannot write 'Predictions'"):
        append([6, 1])


def test_the_last_batch_of_a_new_table_is_checked(model_file, data, tmp_path, monkeypatch):
    monkeypatch.setattr("variowarp.processing_provider.writing.features._is_key", lambda *_: True)
    layer = make_layer("Point", point_wkts(data[0][:100]), {"fid:integer": [*range(1, 100), 7]})
    with pytest.raises(QgsProcessingException, match="Cannot write 'Predictions'"):
        run("predictpoints", MODEL=model_file, INPUT=layer, OUTPUT=f"ogr:dbname='{tmp_path}/a.gpkg' table=\"a\" (geom)")


def test_outputs_and_their_hidden_folders_get_ordinary_permissions(inputs, tmp_path):
    # On Windows a file inherits its permissions from the folder in which it was made, and keeps them when moved.
    outputs = {"OUTPUT_SD": "s.tif", "OUTPUT_POINTS": "p.shp", "OUTPUT_MODEL": "m.variowarp", "OUTPUT_REPORT": "r.html"}
    feedback, hidden, before = Feedback(), set(), os.umask(0o002)
    feedback.progressChanged.connect(lambda _: hidden.update(each.stat().st_mode for each in tmp_path.glob(".vario*")))
    try:
        run("krige", feedback, **inputs, PIXEL_SIZE=1000, **{name: tmp_path / file for name, file in outputs.items()})
    finally:
        os.umask(before)
    assert {stat.S_IMODE(mode) for mode in hidden} == {0o775}
    assert {stat.S_IMODE(file.stat().st_mode) for file in tmp_path.iterdir()} == {0o664}


def test_an_unwritable_folder_is_tried_once(inputs, tmp_path, monkeypatch):
    tries, original = [], Path.mkdir

    def denied(path, *arguments, **options):
        if path.parent != tmp_path:
            return original(path, *arguments, **options)
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(Path, "mkdir", denied)
    assert "(Access is denied); choose another folder" in refusal(
        "krige", tmp_path, **inputs, OUTPUT_SD=tmp_path / "s.tif"
    )
    assert len(tries) == 1


@pytest.mark.parametrize(
    ("output", "name", "locked"), [("OUTPUT_SD", "s.tif", "s.tif"), ("OUTPUT_POINTS", "p.shp", "p.dbf")]
)
def test_a_locked_file_is_refused_before_the_work(output, name, locked, inputs, tmp_path, monkeypatch):
    def rename(source, target, original=os.rename):
        if Path(source).name == locked:
            raise PermissionError(13, "The file is being used by another process")
        original(source, target)

    run("krige", **inputs, METHOD=2, PIXEL_SIZE=2000, **{output: tmp_path / name})
    monkeypatch.setattr(os, "rename", rename)
    feedback = Feedback()
    assert f"'{locked}', which is in use" in refusal(
        "krige", tmp_path, feedback=feedback, **inputs, **{output: tmp_path / name}
    )
    assert feedback.progress() == 0


@pytest.mark.sweep
@pytest.mark.parametrize("load", [True, False])
@pytest.mark.parametrize(("raster", "vector"), [("p.tif", "v.gpkg"), ("p.asc", "v.shp"), ("p.gpkg", "v.geojson")])
def test_a_loaded_layer_shows_the_new_values(raster, vector, load, data, project, tmp_path):
    import processing

    def parameters(level, size, count):
        return {
            "INPUT": points_layer(data[0][:count], data[1][:count] + level),
            "FIELD": "v",
            "METHOD": 2,
            "PIXEL_SIZE": size,
            "OUTPUT_PREDICTION": str(tmp_path / raster),
            "OUTPUT_POINTS": str(tmp_path / vector),
        }

    processing.runAndLoadResults("variowarp:krige", parameters(0, 1000, 140))
    points, cells = sorted(project.mapLayers().values(), key=lambda layer: isinstance(layer, QgsRasterLayer))
    assert cells.dataProvider().bandStatistics(1).mean == pytest.approx(20, abs=5)
    assert len(column(points, "v")) == 140
    (processing.runAndLoadResults if load else processing.run)("variowarp:krige", parameters(100, 500, 120))
    assert len(project.mapLayers()) == 2
    expected = Raster(tmp_path / raster)
    assert (cells.height(), cells.width()) == expected.shape
    assert cells.dataProvider().sample(cells.extent().center(), 1)[0] == pytest.approx(120, abs=10)
    assert cells.dataProvider().bandStatistics(1).mean == pytest.approx(expected.values.mean())
    assert column(points, "v") == pytest.approx(data[1][:120] + 100)
    assert not load or cells.renderer().classificationMin() > 100


@pytest.mark.parametrize("names", ["abc", "cba", "bca"])
def test_the_prediction_lands_above_its_uncertainty(names, inputs, project, tmp_path):
    import processing

    files = {
        "OUTPUT_POINTS": f"{names[0]}.gpkg",
        "OUTPUT_PREDICTION": f"{names[1]}.tif",
        "OUTPUT_SD": f"{names[2]}.tif",
    }
    outputs = {name: str(tmp_path / file) for name, file in files.items()}
    processing.runAndLoadResults("variowarp:krige", {**inputs, "METHOD": 2, "PIXEL_SIZE": 1000, **outputs})
    found = [node.name() for node in project.layerTreeRoot().children()]
    assert found == ["v, deformed coordinates", "v prediction", "v uncertainty (sd)"]


@pytest.mark.parametrize(
    ("epsg", "transform"),
    [
        (4326, (-105.1, 1 / 120, 0, 38.94, 0, -1 / 120)),
        (32613, (490_003.3, 700, 0, 4_309_000, 0, -310)),
        (32613, (492_000, 500, 100, 4_309_000, 100, -500)),
        (3857, (-11_700_000, 900, 0, 4_700_000, 0, 900)),
    ],
)
def test_a_template_is_copied_exactly(epsg, transform, model_file, tmp_path):
    path = write_raster(tmp_path / "t.tif", lambda xy: xy[:, 0], 0, 0, 1, (9, 21), epsg)
    gdal.Open(path, gdal.GA_Update).SetGeoTransform(transform)
    found = Raster(
        run("predictraster", MODEL=model_file, TEMPLATE=path, OUTPUT_PREDICTION=TEMPORARY)["OUTPUT_PREDICTION"]
    )
    assert (found.transform, found.shape) == (transform, (9, 21))
    assert QgsCoordinateReferenceSystem(found.wkt).authid() == f"EPSG:{epsg}"
    centres = [gdal.ApplyGeoTransform(transform, col + 0.5, row + 0.5) for row in range(9) for col in range(21)]
    expected = DeformedKriging.load(model_file).predict(transformed(centres, f"EPSG:{epsg}", UTM))[0]
    assert np.ptp(expected) > 3
    assert found.values == pytest.approx(expected, rel=1e-6)


@pytest.mark.slow
def test_every_raster_algorithm_takes_a_template(plugin, inputs, data, model_file, tmp_path):
    path = write_raster(tmp_path / "t.tif", lambda xy: xy[:, 0], 491_000, 4_309_000, 800, (7, 11))
    given = {**inputs, "MODEL": model_file, "THRESHOLD": 20, "POINT": "495000,4305000", "TEMPLATE": path}
    for name, own, output in raster_runs(plugin.provider, given, *data):
        assert Raster(run(name, **own, **{output: TEMPORARY})[output]).shape == (7, 11)
    assert "template sets the extent" in refusal("quantile", tmp_path, **given, PIXEL_SIZE=5, OUTPUT=tmp_path / "q.tif")
    far = write_raster(tmp_path / "far.tif", lambda xy: xy[:, 0], 0, 9000, 800, (7, 11))
    assert "far from the data" in refusal("quantile", tmp_path, MODEL=model_file, TEMPLATE=far, OUTPUT=TEMPORARY)


def test_the_cell_size_box_keeps_arc_seconds(plugin):
    from qgis.core import QgsProcessingContext
    from qgis.gui import QgsGui, QgsProcessingGui

    from variowarp.core import Grid

    definition, context = plugin.provider.algorithm("krige").parameterDefinition("PIXEL_SIZE"), QgsProcessingContext()
    wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(definition, QgsProcessingGui.Standard)
    widget = wrapper.createWrappedWidget(context)
    for seconds in (30, 1):
        wrapper.setParameterValue(seconds / 3600, context)
        assert Grid.covering([0, 0, 10, 1], wrapper.parameterValue()).columns == 36_000 // seconds
    del widget


def test_a_report_that_cannot_be_drawn_costs_a_warning(inputs, tmp_path, monkeypatch):
    def broken(*_):
        raise AttributeError("no such method")

    monkeypatch.setattr("matplotlib.figure.Figure.add_subplot", broken)
    feedback, report = Feedback(), tmp_path / "r.html"
    results = run("krige", feedback, **inputs, PIXEL_SIZE=1000, OUTPUT_SD=tmp_path / "s.tif", OUTPUT_REPORT=report)
    assert ([file.name for file in tmp_path.iterdir()], results["OUTPUT_REPORT"]) == (["s.tif"], None)
    assert feedback.warned("No report was written", "no such method")
    assert "no such method" in refusal("krige", tmp_path, **inputs, OUTPUT_REPORT=report)
