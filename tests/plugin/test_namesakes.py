"""No output harms a data set of the same name, or any file that an input reads."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsProject, QgsRasterLayer, QgsVectorLayer, QgsVectorLayerJoinInfo
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis_tools import Feedback, Raster, column, points_layer, refusal, run, write_raster

RASTERS = {"tif": "GTiff", "asc": "AAIGrid", "bil": "EHdr", "sdat": "SAGA", "rst": "RST", "img": "HFA", "nc": "netCDF"}
OTHER_RASTERS = {"png": "PNG", "jpg": "JPEG", "bmp": "BMP", "grd": "AAIGrid", "flt": "EHdr", "dat": "ENVI", "bt": "BT"}
VECTORS = {"shp": "ESRI Shapefile", "tab": "MapInfo File", "gml": "GML", "csv": "CSV", "gpkg": "GPKG"}
OPTIONS = {"png": ["WORLDFILE=YES"], "jpg": ["WORLDFILE=YES"], "bmp": ["WORLDFILE=YES"]}


def facts(path):
    """A data set's values, position and CRS, by GDAL alone."""
    if path.suffix[1:] in VECTORS:
        dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        layer = dataset.GetLayer(0)
        crs = layer.GetSpatialRef()
        return [feature.ExportToJson() for feature in layer], crs and crs.ExportToWkt()
    dataset = gdal.Open(str(path))
    return dataset.ReadRaster(), dataset.GetGeoTransform(), dataset.GetProjection()


@pytest.fixture(scope="module")
def sources(data, tmp_path_factory):
    import processing

    folder = tmp_path_factory.mktemp("sources")
    layer = points_layer(data[0][:40], data[1][:40])
    processing.run("native:savefeatures", {"INPUT": layer, "OUTPUT": str(folder / "wells.gpkg")})
    write_raster(folder / "height.tif", lambda xy: xy[:, 0] / 1000 - 400, 489_000, 4_311_000, 1000, (12, 12))
    return folder


def make(path, sources, crs="EPSG:32613"):
    extension = path.suffix[1:]
    if extension in VECTORS:
        options = ["GEOMETRY=AS_WKT", "CREATE_CSVT=YES"] if extension == "csv" else []
        given = {"format": VECTORS[extension], "dstSRS": crs, "layerCreationOptions": options}
        assert gdal.VectorTranslate(str(path), str(sources / "wells.gpkg"), **given)
    else:
        kind = gdal.GDT_Byte if extension in OPTIONS else gdal.GDT_Float32
        given = {"format": {**RASTERS, **OTHER_RASTERS}[extension], "creationOptions": OPTIONS.get(extension, [])}
        assert gdal.Translate(str(path), str(sources / "height.tif"), outputType=kind, outputSRS=crs, **given)
    return path


def write(path, model_file, data, size=2000):
    if path.suffix[1:] in VECTORS:
        layer = points_layer(data[0][: 8000 // size], data[1][: 8000 // size])
        return run("predictpoints", MODEL=model_file, INPUT=layer, OUTPUT=path)
    return run("quantile", MODEL=model_file, PIXEL_SIZE=size, OUTPUT=path)


@pytest.mark.sweep
@pytest.mark.parametrize("other", [*RASTERS, *OTHER_RASTERS, *VECTORS])
def test_every_other_data_set_of_one_stem_opens_as_before(other, sources, model_file, data, tmp_path):
    """Each pair gets one of two systems, of which one is the output's own."""
    written = set()
    for number, extension in enumerate(sorted({*RASTERS, *VECTORS} - {other})):
        (folder := tmp_path / extension).mkdir()
        theirs = make(folder / f"site.{other}", sources, f"EPSG:3261{3 + (number + len(other)) % 2}")
        before, ours = facts(theirs), folder / f"site.{extension}"
        files = {file: file.read_bytes() for file in folder.iterdir()}
        try:
            write(ours, model_file, data)
        except QgsProcessingException as error:
            assert "choose another name" in str(error) and set(folder.iterdir()) == set(files), extension
        else:
            write(ours, model_file, data, 1000)
            if extension in RASTERS:
                assert Raster(ours).shape == (10, 20) and "13" in Raster(ours).wkt, extension
            else:
                assert len(column(ours, "pred")) == 8, extension
            written.add(extension)
        assert facts(theirs) == before, extension
        assert {file: file.read_bytes() for file in files} == files, extension
    assert written | {other} >= {"tif", "nc", "gpkg", "gml"}


def test_a_world_file_and_a_shared_prj_stay(sources, model_file, data, tmp_path):
    make(tmp_path / "site.png", sources)
    gdal.Translate(str(tmp_path / "dem.grd"), str(sources / "height.tif"), format="AAIGrid")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert {"site.wld", "dem.prj"} <= {file.name for file in before}
    for name in ("site.tif", "dem.asc") * 2:
        assert "UTM" in Raster(write(tmp_path / name, model_file, data)["OUTPUT"]).wkt
    assert {file: file.read_bytes() for file in before} == before


def test_an_output_that_was_deleted_by_hand(model_file, data, tmp_path):
    path = Path(write(tmp_path / "out.asc", model_file, data)["OUTPUT"])
    path.unlink()
    assert "UTM" in Raster(write(path, model_file, data)["OUTPUT"]).wkt
    path.unlink()
    path.with_suffix(".prj").write_text(path.with_suffix(".prj").read_text().replace("-105", "-99").replace("13", "14"))
    assert "'out.prj'" in refusal("quantile", tmp_path, MODEL=model_file, OUTPUT=path)


def test_a_report_beside_a_raw_raster_is_no_data_set(model_file, data, tmp_path):
    (tmp_path / "rain.html").write_text("<p>Rain</p>" * 5000)
    for size in (2000, 1000):
        assert Raster(write(tmp_path / "rain.bil", model_file, data, size)["OUTPUT"]).shape[0] == 10_000 // size


def test_a_file_system_without_links(sources, model_file, data, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(1, "Operation not permitted")

    make(tmp_path / "rain.shp", sources, "EPSG:4326")
    monkeypatch.setattr(os, "symlink", refuse)
    monkeypatch.setattr(os, "link", refuse)
    assert "belongs to 'rain.shp'" in refusal("quantile", tmp_path, MODEL=model_file, OUTPUT=tmp_path / "rain.asc")
    assert Raster(write(tmp_path / "rain.tif", model_file, data)["OUTPUT"]).shape == (5, 10)


def vector_vrt(path, source, layer, wrapper="{}"):
    inner = f'<OGRVRTLayer name="{path.stem}"><SrcDataSource relativeToVRT="1">{source}</SrcDataSource>'
    inner += f"<SrcLayer>{layer}</SrcLayer></OGRVRTLayer>"
    path.write_text(f"<OGRVRTDataSource>{wrapper.format(inner)}</OGRVRTDataSource>")
    return path


def test_the_table_behind_a_vrt(sources, model_file, tmp_path):
    table = make(tmp_path / "wells.csv", sources)
    (tmp_path / "sub").mkdir()
    inner = vector_vrt(tmp_path / "inner.vrt", "wells.csv", "wells")
    union = '<OGRVRTUnionLayer name="all">{}</OGRVRTUnionLayer>'
    for vrt in (inner, vector_vrt(tmp_path / "sub" / "outer.vrt", "../inner.vrt", "inner", union)):
        # QGIS keeps what a failed run loaded from a path, and GDAL can crash on closing a union at exit.
        layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(vrt), "view"))
        assert "holds an input" in refusal("predictpoints", tmp_path, MODEL=model_file, INPUT=layer.id(), OUTPUT=table)
        QgsProject.instance().clear()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    assert str(table) not in [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    database = shutil.copy(sources / "wells.gpkg", tmp_path / "site.gpkg")
    given = {"MODEL": model_file, "INPUT": vector_vrt(tmp_path / "view.vrt", "site.gpkg", "wells")}
    run("predictpoints", **given, OUTPUT=f"{database}|layername=found")
    with pytest.raises(QgsProcessingException, match="is an input"):
        run("predictpoints", **given, OUTPUT=f"{database}|layername=wells")


def test_a_joined_table(sources, model_file, data, tmp_path):
    table = make(tmp_path / "lab.csv", sources)
    layer, joined = points_layer(data[0][:3], data[1][:3]), QgsVectorLayer(str(table), "lab")
    QgsProject.instance().addMapLayers([layer, joined])
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(joined)
    join.setJoinFieldName("v")
    join.setTargetFieldName("v")
    assert layer.addJoin(join)
    assert "holds an input" in refusal("predictpoints", tmp_path, MODEL=model_file, INPUT=layer.id(), OUTPUT=table)
    QgsProject.instance().clear()


def test_tiles_and_subdatasets(sources, model_file, tmp_path):
    tile, cube = make(tmp_path / "tile.tif", sources), tmp_path / "m.nc"
    gdal.Translate(str(cube), str(tile), format="netCDF", bandList=[1, 1, 1])
    variable = f'NETCDF:"{cube}":Band2'
    for name, source in (("inner", str(tile)), ("of_cube", variable)):
        assert gdal.Translate(str(tmp_path / f"{name}.vrt"), source, format="VRT")
    assert gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")])
    variable = QgsRasterLayer(variable, "band")
    cases = [("inner.vrt", tile), ("outer.vrt", tile), ("of_cube.vrt", cube)]
    for template, output in [*((tmp_path / name, file) for name, file in cases), (variable, cube)]:
        feedback = Feedback()
        message = refusal("quantile", tmp_path, feedback=feedback, MODEL=model_file, TEMPLATE=template, OUTPUT=output)
        assert "holds an input" in message and feedback.progress() == 0
    assert np.isfinite(Raster(run("quantile", MODEL=model_file, TEMPLATE=variable, OUTPUT=tile)["OUTPUT"]).values).all()
