"""An output replaces its own earlier data whole and all else stays as it was, or the run is refused before the work."""

import gc
import os
import shutil
import sqlite3
from pathlib import Path

import pytest
from osgeo import gdal, ogr
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis_tools import Feedback, Raster, column, make_layer, point_wkts, points_layer, refusal, run, write_raster

from variowarp.processing_provider.writing.outputs import Outputs

TEMPORARY = "TEMPORARY_OUTPUT"


def contents(folder):
    return {file.name: file.read_bytes() if file.is_file() else None for file in folder.iterdir()}


def open_files(folder):
    links = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    return [link for link in links if link.startswith(str(folder))]


def store(path, source, name, **options):
    """Add a layer to a file with GDAL alone."""
    mode = "update" if path.exists() else None
    assert gdal.VectorTranslate(str(path), str(source), layerName=name, accessMode=mode, **options)
    return path


@pytest.fixture(scope="module")
def wells(data, tmp_path_factory):
    import processing

    path = str(tmp_path_factory.mktemp("wells") / "wells.gpkg")
    processing.run("native:savefeatures", {"INPUT": points_layer(data[0][:40], data[1][:40]), "OUTPUT": path})
    return path


@pytest.fixture(scope="module")
def jobs(model_file, data):
    """By kind of output, the algorithm and two sets of parameters that give different results."""
    rasters = [{"MODEL": model_file, "PIXEL_SIZE": size} for size in (2000, 1000)]
    layers = [{"MODEL": model_file, "INPUT": points_layer(data[0][:count], data[1][:count])} for count in (3, 5)]
    return {"raster": ("quantile", *rasters), "vector": ("predictpoints", *layers)}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["raster", "vector"])
def test_every_format_among_namesakes(kind, jobs, plugin, wells, tmp_path, monkeypatch):
    algorithm, first, second = jobs[kind]
    others = tmp_path / "others"
    others.mkdir()
    store(others / "rain.shp", wells, "rain", dstSRS="EPSG:4326")
    gdal.Translate(
        str(others / "rain.flt"),
        write_raster(others / "rain.tiff", lambda xy: xy[:, 0], 0, 0, 1, (1, 2), 4326),
        format="EHdr",
        outputType=gdal.GDT_Float32,
    )
    offered = {
        "raster": plugin.provider.supportedOutputRasterLayerExtensions,
        "vector": plugin.provider.supportedOutputVectorLayerExtensions,
    }[kind]()
    written, refused = set(), set()
    for extension in sorted({*offered, "asc", "dbf", "hdr"} - {"shp", "flt", "tiff"}):
        folder = shutil.copytree(others, tmp_path / extension)
        path, before, feedback = folder / f"rain.{extension}", contents(folder), Feedback()
        try:
            run(algorithm, feedback, **first, OUTPUT=path)
        except QgsProcessingException:
            assert (contents(folder), feedback.progress()) == (before, 0), extension
            refused.add(extension)
            continue
        once = contents(folder)
        assert before.items() < once.items(), extension

        cancelled = Feedback()
        cancelled.progressChanged.connect(cancelled.cancel)
        assert not run(algorithm, cancelled, **second, OUTPUT=path)
        with monkeypatch.context() as patch:
            patch.setattr(Outputs, "commit", lambda _: (_ for _ in ()).throw(OSError(28, "No space left")))
            assert "No space left" in refusal(algorithm, folder, **second, OUTPUT=path)
        assert contents(folder) == once, extension

        run(algorithm, **second, OUTPUT=path)
        twice = contents(folder)
        assert before.items() < twice.items() and twice.keys() == once.keys() and twice != once, extension
        assert open_files(folder) == [], extension
        written.add(extension)
    assert refused >= {"asc", "dbf", "hdr"} | ({"bil", "sdat"} if kind == "raster" else set())
    assert written >= ({"tif", "gpkg", "nc", "img"} if kind == "raster" else {"gpkg", "csv", "xlsx", "sqlite", "tab"})


def test_a_prj_that_would_not_change_is_shared(jobs, wells, tmp_path):
    before = contents(store(tmp_path / "rain.shp", wells, "rain").parent)
    for parameters in jobs["raster"][1:]:
        assert "UTM" in Raster(run("quantile", **parameters, OUTPUT=tmp_path / "rain.asc")["OUTPUT"]).wkt
        assert before.items() < contents(tmp_path).items()
    (tmp_path / "rain.prj").unlink()
    assert "belongs to 'rain.shp'" in refusal("quantile", tmp_path, **parameters, OUTPUT=tmp_path / "rain.asc")


def test_a_table_of_the_same_name_is_no_earlier_output(jobs, wells, tmp_path):
    store(tmp_path / "rain.dbf", wells, "rain", geometryType="NONE", format="ESRI Shapefile")
    assert "'rain.dbf'" in refusal("predictpoints", tmp_path, **jobs["vector"][1], OUTPUT=tmp_path / "rain.shp")


@pytest.mark.parametrize("output", ["OUTPUT_PREDICTION", "OUTPUT_POINTS"])
def test_the_inputs_own_geopackage(output, wells, tmp_path):
    path, feedback = Path(shutil.copy(wells, tmp_path)), Feedback()
    assert "holds an input" in refusal("krige", tmp_path, feedback=feedback, INPUT=path, FIELD="v", **{output: path})
    assert feedback.progress() == 0


@pytest.mark.parametrize("extension", ["gpkg", "sqlite", "xlsx", "ods", "kml"])
def test_a_file_with_other_layers(extension, jobs, wells, tmp_path):
    path = store(store(tmp_path / f"site.{extension}", wells, "site"), wells, "roads")
    for algorithm, parameters, _ in [jobs["vector"], *[jobs["raster"]] * (extension == "gpkg")]:
        message = refusal(algorithm, tmp_path, **parameters, OUTPUT=path)
        assert "'roads'" in message and "would be lost" in message


def test_rasters_and_a_project_in_a_file_are_kept(jobs, tmp_path):
    algorithm, parameters, _ = jobs["raster"]
    path = run(algorithm, **parameters, OUTPUT=tmp_path / "site.gpkg")["OUTPUT"]
    assert "'site'" in refusal("predictpoints", tmp_path, **jobs["vector"][1], OUTPUT=path)
    table = f"ogr:dbname='{path}' table=\"site\" (geom)"
    assert "is a raster" in refusal("predictpoints", tmp_path, **jobs["vector"][1], OUTPUT=table)
    with sqlite3.connect(path) as database:
        database.execute("CREATE TABLE qgis_projects (name TEXT PRIMARY KEY, content BLOB)")
    database.close()
    assert "'qgis_projects'" in refusal(algorithm, tmp_path, **parameters, OUTPUT=path)
    source = gdal.Open(write_raster(tmp_path / "t.tif", lambda xy: xy[:, 0], 0, 0, 1, (1, 2)))
    source = gdal.Translate("", source, format="MEM")
    source.GetRasterBand(1).SetMetadataItem("NETCDF_VARNAME", "snow")
    gdal.Translate(str(tmp_path / "climate.nc"), source, format="netCDF")
    assert "'snow'" in refusal(algorithm, tmp_path, **parameters, OUTPUT=tmp_path / "climate.nc")


@pytest.mark.parametrize("form", ["ogr:dbname='{}' table=\"{}\" (geom)", "{}|layername={}"])
def test_a_table_joins_a_geopackage(form, model_file, wells, tmp_path):
    path = Path(shutil.copy(wells, tmp_path))
    given = {"MODEL": model_file, "INPUT": f"{path}|layername=wells"}
    for _ in range(2):
        run("predictpoints", **given, OUTPUT=form.format(path, "found"))
    gc.collect()
    assert [(layer.GetName(), len(layer)) for layer in ogr.Open(str(path))] == [("wells", 40), ("found", 40)]
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("predictpoints", **given, OUTPUT=form.format(path, "WELLS"))


def test_a_table_that_fails_leaves_the_earlier_one(model_file, data, tmp_path, monkeypatch):
    table = f"ogr:dbname='{tmp_path}/a.gpkg' table=\"a\" (geom)"
    run("predictpoints", MODEL=model_file, INPUT=points_layer(data[0][:3], [1, 2, 3]), OUTPUT=table)
    monkeypatch.setattr("variowarp.processing_provider.writing.features._is_key", lambda *_: True)
    clashing = make_layer("Point", point_wkts(data[0][:2]), {"fid:integer": [7, 7]})
    with pytest.raises(QgsProcessingException, match=r"Cannot write 'a\.gpkg'"):
        run("predictpoints", MODEL=model_file, INPUT=clashing, OUTPUT=table)
    assert column(tmp_path / "a.gpkg", "v") == [1, 2, 3]


def test_two_outputs_never_replace_each_other(inputs, tmp_path):
    path = tmp_path / "new.gpkg"
    table = f"ogr:dbname='{path}' table=\"points\" (geom)"
    assert "Two outputs" in refusal("krige", tmp_path, **inputs, OUTPUT_SD=path, OUTPUT_POINTS=table)
    two = {"OUTPUT_SD": tmp_path / "a.bil", "OUTPUT_POINTS": tmp_path / "a.shp"}
    far = write_raster(tmp_path / "t.tif", lambda xy: xy[:, 0], -105.1, 38.94, 0.01, (5, 5), 4326)
    assert "both write 'a.prj'" in refusal("krige", tmp_path, **inputs, **two, TEMPLATE=far)
    run("krige", **inputs, **two, METHOD=2, PIXEL_SIZE=2000)
    assert "UTM" in Raster(tmp_path / "a.bil").wkt and len(column(tmp_path / "a.shp", "v")) == 140


def test_no_side_file_outlives_its_data(jobs, tmp_path):
    algorithm, first, second = jobs["raster"]
    path = run(algorithm, **first, OUTPUT=tmp_path / "rain.tif")["OUTPUT"]
    gdal.SetConfigOption("USE_RRD", "YES")
    try:
        gdal.Open(path).BuildOverviews("AVERAGE", [2])
    finally:
        gdal.SetConfigOption("USE_RRD", None)
    assert (tmp_path / "rain.aux").exists()
    # GDAL would show those pyramids for any namesake of the same size.
    feedback = Feedback()
    assert "'rain.aux'" in refusal(algorithm, tmp_path, feedback=feedback, **first, OUTPUT=tmp_path / "rain.tiff")
    assert feedback.progress() == 0
    run(algorithm, **second, OUTPUT=tmp_path / "rain.tiff")
    assert (tmp_path / "rain.aux").exists()
    run(algorithm, **second, OUTPUT=path)
    assert sorted(contents(tmp_path)) == ["rain.tif", "rain.tiff"]
    (tmp_path / "a.csvt").write_text("Integer,Integer,Integer,Integer,Integer")
    assert "'a.csvt'" in refusal("predictpoints", tmp_path, **jobs["vector"][1], OUTPUT=tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text("a,b,c,d,e\n1,2,3,4,5\n")
    found = run("predictpoints", **jobs["vector"][1], OUTPUT=tmp_path / "a.csv")["OUTPUT"]
    assert all(float(value) % 1 for value in column(found, "pred"))


def test_virtual_files_are_refused_by_name(jobs, tmp_path):
    for (algorithm, parameters, _), name in zip(jobs.values(), ("a.tif", "a.gpkg")):
        assert "under /vsimem/" in refusal(algorithm, tmp_path, **parameters, OUTPUT=f"/vsimem/{name}")
    assert not Path("/vsimem").exists()


def test_unsaved_features_of_a_geopackage(model_file, wells, tmp_path):
    layer = QgsVectorLayer(shutil.copy(wells, tmp_path), "wells", "ogr")
    layer.startEditing()
    for x in (495_000, 496_000):
        feature = QgsFeature(QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(f"Point({x} 4305000)")))
        feature.setAttributes(["Autogenerate", 20.5])
        assert layer.addFeature(feature)
    for output in (TEMPORARY, tmp_path / "a.gpkg", tmp_path / "a.shp"):
        found = run("krige", INPUT=layer, FIELD="v", PIXEL_SIZE=2000, OUTPUT_POINTS=output)["OUTPUT_POINTS"]
        assert sorted(column(found, "v")) == sorted(column(layer, "v"))
    layer.rollBack()


@pytest.mark.parametrize("fails", [False, True])
def test_no_run_leaves_a_file_open(fails, wells, tmp_path, monkeypatch):
    def remove(folder, ignore_errors, original=shutil.rmtree):
        # Windows cannot remove a file that is open.
        if not open_files(folder):
            original(folder)

    monkeypatch.setattr(shutil, "rmtree", remove)
    height = write_raster(tmp_path / "h.tif", lambda xy: xy[:, 0], 489_000, 4_311_000, 1000, (12, 12))
    given = {"INPUT": shutil.copy(wells, tmp_path), "FIELD": "v", "COVARIATES": [height], "TEMPLATE": height}
    outputs = {"OUTPUT_SD": tmp_path / "s.gpkg", "OUTPUT_POINTS": tmp_path / "p.gpkg"}
    if fails:
        # QGIS itself keeps a failed run's context, with any layers that it loaded from paths. So these are a project's.
        layers = QgsProject.instance().addMapLayers([QgsVectorLayer(given["INPUT"], "w"), QgsRasterLayer(height, "h")])
        given.update(INPUT=layers[0].id(), COVARIATES=[layers[1].id()], TEMPLATE=layers[1].id())
        assert "upper bound" in refusal("krige", tmp_path, **given, **outputs, UPPER_BOUND=1)
        QgsProject.instance().clear()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    else:
        run("krige", **given, **outputs)
    assert open_files(tmp_path) == []
    assert not [*tmp_path.glob(".*")]


@pytest.mark.parametrize("extension", ["xml", "gpx"])
def test_suggestions_try_their_format_first(extension, model_file, tmp_path):
    feedback = Feedback()
    message = refusal(
        "suggestsamples", tmp_path, feedback=feedback, MODEL=model_file, OUTPUT=tmp_path / f"a.{extension}"
    )
    assert f"format of 'a.{extension}'" in message and "disk" not in message
    assert feedback.progress() == 0


def test_sources_that_are_no_paths_are_not_resolved(jobs, tmp_path, monkeypatch):
    def resolve(path, original=os.path.realpath, **options):
        if ":" in str(path):
            raise OSError(123, "The filename, directory name, or volume label syntax is incorrect")
        return original(path, **options)

    source = write_raster(tmp_path / "t.tif", lambda xy: xy[:, 0], 0, 0, 1, (1, 2))
    layers = [QgsRasterLayer(f"GTIFF_DIR:1:{source}", "page"), QgsVectorLayer("Point?crs=EPSG:4326", "m", "memory")]
    QgsProject.instance().addMapLayers(layers)
    monkeypatch.setattr(os.path, "realpath", resolve)
    try:
        assert Raster(run("quantile", **jobs["raster"][2], OUTPUT=tmp_path / "q.tif")["OUTPUT"]).shape == (10, 20)
    finally:
        QgsProject.instance().clear()
