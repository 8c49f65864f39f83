"""Real QGIS layers for the tests, and running the real algorithms."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)

UTM = "EPSG:32613"


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings, self.infos = [], []

    def pushWarning(self, text):
        self.warnings.append(text)

    def pushInfo(self, text):
        self.infos.append(text)

    def warned(self, *parts):
        return any(all(part in warning for part in parts) for warning in self.warnings)


def run(algorithm, feedback=None, context=None, **parameters):
    import processing

    parameters = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
    return processing.run(f"variowarp:{algorithm}", parameters, feedback=feedback or Feedback(), context=context)


def refusal(algorithm, folder, **parameters):
    """The message of a run that must fail, and must leave the folder as it was."""
    before = {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}, sorted(folder.iterdir())
    with pytest.raises(QgsProcessingException) as caught:
        run(algorithm, **parameters)
    assert (
        {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()},
        sorted(folder.iterdir()),
    ) == before
    assert "Traceback" not in str(caught.value)
    assert "\n" not in str(caught.value).strip()
    return str(caught.value)


def make_layer(kind, wkts, fields, crs=UTM, name="layer"):
    """``fields`` maps "name:type" to a list of attributes."""
    layer = QgsVectorLayer(f"{kind}?" + "&".join(f"field={field}" for field in fields), name, "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    features = []
    for row, wkt in enumerate(wkts):
        features.append(QgsFeature(layer.fields()))
        features[-1].setGeometry(QgsGeometry.fromWkt(wkt) if wkt else QgsGeometry())
        features[-1].setAttributes([column[row] for column in fields.values()])
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def point_wkts(xy):
    return [f"Point({x!r} {y!r})" for x, y in np.asarray(xy, dtype=float).tolist()]


def points_layer(xy, values, kind="double", crs=UTM):
    values = values.tolist() if isinstance(values, np.ndarray) else values
    return make_layer("Point", point_wkts(xy), {f"v:{kind}": values}, crs, "wells")


def polygon_layer(polygons, names=None, crs=UTM, kind="MultiPolygon"):
    wkts = [getattr(polygon, "wkt", polygon) for polygon in polygons]
    return make_layer(kind, wkts, {"name:string": names or [None] * len(wkts)}, crs, "zones")


def reprojected(layer, crs):
    import processing

    dense = (
        processing.run("native:densifygeometries", {"INPUT": layer, "VERTICES": 50, "OUTPUT": "memory:"})["OUTPUT"]
        if layer.geometryType()
        else layer
    )
    return processing.run("native:reprojectlayer", {"INPUT": dense, "TARGET_CRS": crs, "OUTPUT": "memory:"})["OUTPUT"]


def transformed(xy, source, target):
    transform = QgsCoordinateTransform(*map(QgsCoordinateReferenceSystem, (source, target)), QgsProject.instance())
    return np.array([[*transform.transform(x, y)] for x, y in np.asarray(xy, dtype=float).tolist()])


def opened(layer):
    return layer if isinstance(layer, QgsVectorLayer) else QgsVectorLayer(str(layer), "", "ogr")


def column(layer, name):
    values = [feature[name] for feature in opened(layer).getFeatures()]
    return [value if isinstance(value, (str, int, float)) else np.nan for value in values]


class Raster:
    """A raster file's bands, with NaN for no-data, and its cell centres."""

    def __init__(self, path):
        dataset = gdal.Open(str(path))
        self.driver, self.wkt, self.transform = (
            dataset.GetDriver().ShortName,
            dataset.GetProjection(),
            dataset.GetGeoTransform(),
        )
        self.compression = dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE")
        self.no_data = dataset.GetRasterBand(1).GetNoDataValue()
        raw = dataset.ReadRaster(buf_type=gdal.GDT_Float64)
        bands = np.frombuffer(raw).reshape(dataset.RasterCount, dataset.RasterYSize, dataset.RasterXSize)
        self.bands = np.where(np.isclose(bands, self.no_data, atol=0), np.nan, bands)
        self.shape, self.values = self.bands.shape[1:], self.bands[0].ravel()
        row, col = np.indices(self.shape).reshape(2, -1) + 0.5
        self.centres = np.column_stack(
            [self.transform[0] + col * self.transform[1], self.transform[3] + row * self.transform[5]]
        )


def bands(path):
    dataset = gdal.Open(path)
    own = [dataset.GetRasterBand(index + 1) for index in range(dataset.RasterCount)]
    cells = [np.frombuffer(band.ReadRaster(buf_type=gdal.GDT_Float64)) for band in own]
    return {band.GetDescription(): np.where(each < -1e38, np.nan, each) for band, each in zip(own, cells)}


def write_raster(path, function, west, north, size, shape, epsg=32613):
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), shape[1], shape[0], 1, gdal.GDT_Float64)
    dataset.SetGeoTransform((west, size, 0, north, 0, -size))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    dataset.SetProjection(crs.ExportToWkt())
    row, col = np.indices(shape).reshape(2, -1) + 0.5
    dataset.GetRasterBand(1).SetNoDataValue(-9999)
    dataset.WriteRaster(
        0,
        0,
        shape[1],
        shape[0],
        function(np.column_stack([west + col * size, north - row * size])).astype(float).tobytes(),
    )
    return str(path)


def kriged(feedback=None, **parameters):
    """Prediction and sd on a coarse grid, stacked."""
    outputs = dict.fromkeys(("OUTPUT_PREDICTION", "OUTPUT_SD"), "TEMPORARY_OUTPUT")
    results = run("krige", feedback, **{"PIXEL_SIZE": 1000, **outputs, **parameters})
    return np.array([Raster(results[name]).values for name in outputs])


def raster_runs(provider, given, xy, values):
    """For each algorithm that maps points or a model: its name, the inputs that it needs, and its first raster."""
    fields = {"v:double": [*values.tolist(), *(values + 1).tolist()], "t:integer": [0] * len(xy) + [1] * len(xy)}
    twice = {"INPUT": make_layer("Point", point_wkts(np.vstack([xy, xy])), fields), "METHOD": 2, "SMOOTHNESS": 0.5}
    own = {
        "change": {"BEFORE_LEVEL": 0},
        "krigefields": {"FIELD": None, "FIELDS": ["v"]},
        "krigetime": {**twice, "TIME_FIELD": "t"},
        "krigedepth": {**twice, "DEPTH_FIELD": "t"},
        "krigeclasses": {"INPUT": points_layer(xy, 1.0 * (values > 20)), "METHOD": 2},
    }
    for algorithm in provider.algorithms():
        outputs = [each.name() for each in algorithm.parameterDefinitions() if each.type() == "rasterDestination"]
        if outputs and algorithm.name() not in ("fillraster", "zones"):
            yield algorithm.name(), {**given, **own.get(algorithm.name(), {})}, outputs[0]
