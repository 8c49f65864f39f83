"""Every format that the dialogs offer either comes back whole through QGIS, or is refused at once by name."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingException,
    QgsRasterLayer,
)
from qgis_tools import UTM, Feedback, Raster, column, opened, polygon_layer, reprojected, run, transformed
from shapely.geometry import box

from variowarp.processing_provider.algorithms import PredictRaster
from variowarp.processing_provider.gdal_errors import checked

TEMPORARY = "TEMPORARY_OUTPUT"
MASK = box(492_000, 4_302_000, 505_000, 4_307_000)


def attempt(algorithm, output, path, **parameters):
    """Whether the run wrote its output. A refusal must name the file, come before any work, and leave nothing."""
    feedback = Feedback()
    try:
        run(algorithm, feedback, **parameters, **{output: path})
    except QgsProcessingException as error:
        assert f"'{path.name}'" in str(error)
        assert "format" in str(error)
        assert "disk" not in str(error)
        assert feedback.progress() == 0
        assert not path.parent.exists() or not list(path.parent.iterdir())
        return False
    return True


def cells_in_qgis(layer, band=1):
    block = layer.dataProvider().block(band, layer.extent(), layer.width(), layer.height())
    return [np.nan if block.isNoData(cell) else block.value(cell) for cell in range(layer.width() * layer.height())]


@pytest.mark.sweep
@pytest.mark.parametrize(("algorithm", "more"), [("quantile", {}), ("simulate", {"REALIZATIONS": 3})])
def test_raster_formats(algorithm, more, plugin, model_file, tmp_path):
    common = {"MODEL": model_file, "PIXEL_SIZE": 1000, "MASK": polygon_layer([MASK]), **more}
    common["EXTENT"] = "490000,510000,4300000,4310000"
    expected, written = Raster(run(algorithm, **common, OUTPUT=TEMPORARY)["OUTPUT"]), set()
    assert 0.2 < np.isnan(expected.values).mean() < 0.8
    for extension in sorted({*plugin.provider.supportedOutputRasterLayerExtensions(), "asc", "xyz", "zarr", "png"}):
        path = tmp_path / extension / f"map.{extension}"
        if attempt(algorithm, "OUTPUT", path, **common):
            layer = QgsRasterLayer(str(path))
            found = cells_in_qgis(layer, len(expected.bands))
            np.testing.assert_allclose(found, expected.bands[-1].ravel(), rtol=1e-6, err_msg=extension)
            corner = transformed([[layer.extent().xMinimum(), layer.extent().yMaximum()]], layer.crs().toWkt(), UTM)
            assert corner[0] == pytest.approx(expected.transform[::3], abs=1), extension
            written.add(extension)
    assert written >= ({"tif", "img", "bil", "ers"} | (set() if more else {"asc", "gpkg", "sdat", "nc"}))


@pytest.mark.sweep
@pytest.mark.parametrize("algorithm", ["predictpoints", "blockmean"])
def test_vector_formats(algorithm, plugin, model_file, inputs, tmp_path):
    common = {"MODEL": model_file, "INPUT": inputs["INPUT" if algorithm == "predictpoints" else "PARTITION"]}
    expected, written = run(algorithm, **common, OUTPUT=TEMPORARY)["OUTPUT"], set()
    for extension in sorted({*plugin.provider.supportedOutputVectorLayerExtensions(), "json", "sql", "gdb"}):
        path = tmp_path / extension / f"found.{extension}"
        if attempt(algorithm, "OUTPUT", path, **common):
            layer = opened(path)
            assert sorted(map(float, column(layer, "pred"))) == pytest.approx(sorted(column(expected, "pred")))
            if extension not in ("csv", "ods", "xlsx"):
                places = [
                    [[*feature.geometry().centroid().asPoint()] for feature in each.getFeatures()]
                    for each in (layer, expected)
                ]
                found = transformed(places[0], layer.crs().toWkt(), UTM)
                assert np.sort(found, axis=0) == pytest.approx(np.sort(places[1], axis=0), abs=5), extension
            written.add(extension)
    assert written >= {"gpkg", "shp", "geojson", "json", "csv", "fgb", "sqlite", "xlsx"}
    assert not written & {"dxf", "sql"}


def test_a_value_equal_to_the_no_data_code_stays_a_value(tmp_path):
    from variowarp.core import Grid, Monitor
    from variowarp.processing_provider.reading.cells import Cells
    from variowarp.processing_provider.writing.band_axis import BandAxis
    from variowarp.processing_provider.writing.rasters import RasterFile, RasterFormat

    cells = Cells.of(Grid(0, 0, 1, 2, 1), QgsCoordinateReferenceSystem(UTM).toWkt())
    file = RasterFile(tmp_path / "a.sdat", cells, BandAxis(["v"]), RasterFormat("SAGA", -99999.0))
    file.write(0, slice(0, 1), slice(0, 2), np.array([-99999.0, np.nan]))
    file.finish(Monitor())
    np.testing.assert_allclose(cells_in_qgis(QgsRasterLayer(str(tmp_path / "a.sdat"))), [-99999, np.nan], rtol=1e-5)


def test_a_chosen_cloud_optimised_geotiff(model_file, tmp_path, monkeypatch):
    # QGIS 4 adds this method, which gives the format that was chosen in the dialog.
    common = {"MODEL": model_file, "PIXEL_SIZE": 30, "MASK": polygon_layer([MASK])}
    plain = run("predictraster", **common, OUTPUT_SD=tmp_path / "a.tif")["OUTPUT_SD"]
    monkeypatch.setattr(PredictRaster, "parameterAsOutputRasterFormat", lambda *_: "COG", raising=False)
    cog = run("predictraster", **common, OUTPUT_SD=tmp_path / "b.tif")["OUTPUT_SD"]
    assert [gdal.Open(each).GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") for each in (plain, cog)] == [None, "COG"]
    np.testing.assert_array_equal(Raster(cog).values, Raster(plain).values)


def test_an_error_of_several_lines_becomes_one(tmp_path):
    with pytest.raises(OSError, match="first line second line"), checked(tmp_path / "a.tif"):
        gdal.Error(gdal.CE_Failure, 1, "first line\n  second line")


def test_a_format_that_cannot_name_the_crs(model_file, inputs, tmp_path):
    # GeoJSON can name only a registered CRS, and QGIS reads any other as longitude and latitude.
    custom = reprojected(inputs["INPUT"], "PROJ:+proj=laea +lat_0=39 +lon_0=-105 +datum=WGS84")
    assert not attempt("predictpoints", "OUTPUT", tmp_path / "a.geojson", MODEL=model_file, INPUT=custom)
    assert attempt("predictpoints", "OUTPUT", tmp_path / "a.shp", MODEL=model_file, INPUT=custom)
