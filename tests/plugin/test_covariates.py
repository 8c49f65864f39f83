"""Covariate rasters whose empty cells are marked in other ways than by a no-data value."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer
from qgis_tools import Feedback, kriged, points_layer, refusal, write_raster

GRID = (489_000, 4_311_000, 500, (24, 44))


def height(xy):
    return 1000 + 100 * np.sin(xy[:, 0] / 3000) + (xy[:, 1] - 4_305_000) / 50


def in_hole(xy):
    return (np.abs(xy[:, 0] - 496_000) < 2000) & (np.abs(xy[:, 1] - 4_305_000) < 2000)


def untagged(path, fill):
    write_raster(path, lambda xy: np.where(in_hole(xy), fill, height(xy)), *GRID)
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.GetRasterBand(1).DeleteNoDataValue()
    return dataset


@pytest.fixture
def maps(data):
    def make(raster, feedback=None, rows=slice(None)):
        layer = points_layer(data[0][rows], (data[1] + height(data[0]) / 20)[rows])
        return kriged(feedback, INPUT=layer, FIELD="v", METHOD=2, COVARIATES=[raster])

    return make


@pytest.mark.parametrize("kind", ["mask", "mask of the band", "alpha"])
def test_masked_cells_are_no_data(kind, maps, tmp_path):
    dataset = untagged(tmp_path / "a.tif", 0)
    opaque = (255 * (np.frombuffer(dataset.ReadRaster()) != 0)).astype(np.uint8).tobytes()
    if kind == "alpha":
        dataset = gdal.Translate(str(tmp_path / "b.tif"), dataset, options="-b 1 -b 1 -colorinterp gray,alpha")
        band = dataset.GetRasterBand(2)
    else:
        dataset.GetRasterBand(1).CreateMaskBand(gdal.GMF_PER_DATASET if kind == "mask" else 0)
        band = dataset.GetRasterBand(1).GetMaskBand()
    band.WriteRaster(0, 0, 44, 24, opaque, buf_type=gdal.GDT_Byte)
    path, feedback = dataset.GetDescription(), Feedback()
    del band, dataset
    expected = maps(write_raster(tmp_path / "c.tif", lambda xy: np.where(in_hole(xy), -9999, height(xy)), *GRID))
    assert np.isnan(expected[0]).sum() == 16
    np.testing.assert_allclose(maps(path, feedback), expected, rtol=1e-6)
    assert feedback.warned("Left 16 cells empty")
    assert not feedback.warned("bands")


@pytest.mark.parametrize("code", [-9999, -32768, float(np.finfo(np.float32).min)])
@pytest.mark.parametrize("under_points", [True, False])
def test_an_untagged_code_is_named(code, under_points, maps, data, tmp_path):
    untagged(tmp_path / "dem.tif", code)
    feedback = Feedback()
    maps(str(tmp_path / "dem.tif"), feedback, slice(None) if under_points else ~in_hole(data[0]))
    assert feedback.warned(f"Covariate 'dem' holds {code:g}", "no-data code")


@pytest.mark.parametrize(("fill", "wild"), [(0, True), (5000, True), (1250, False)])
def test_a_covariate_far_outside_its_fitted_range(fill, wild, maps, data, tmp_path):
    untagged(tmp_path / "dem.tif", fill)
    feedback = Feedback()
    maps(str(tmp_path / "dem.tif"), feedback, ~in_hole(data[0]))
    assert feedback.warned("Covariate 'dem' goes far outside") == wild


def test_a_raster_with_no_name_is_called_by_its_file(inputs, tmp_path):
    layer = QgsRasterLayer(write_raster(tmp_path / "flat.tif", lambda xy: 0 * xy[:, 0] + 5, *GRID), "")
    assert "Covariate 'flat' is the same" in refusal(
        "fit", tmp_path, **inputs, COVARIATES=[layer], OUTPUT_MODEL=tmp_path / "m"
    )
