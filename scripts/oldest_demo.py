"""The demo on the oldest libraries, with a check of every output. Usage: oldest_demo.py FOLDER

Those libraries need Python 3.9, and Debian's QGIS for it is 3.10, which the plugin does not support. So this first
adds the few calls that QGIS gained up to 3.22. None of them touches the data.
"""

from __future__ import annotations

import sys
from pathlib import Path
from types import SimpleNamespace

import demo
import numpy as np
from headless import finish
from osgeo import gdal, ogr
from qgis import core

from variowarp.core import DeformedKriging


def add_later_calls() -> None:
    """Give QGIS 3.10 what the plugin expects of 3.22."""
    crs = core.QgsCoordinateReferenceSystem
    crs.WktVariant = SimpleNamespace(WKT_PREFERRED=crs.WktVariant.WKT2_2018)
    core.QgsProcessingParameterDefinition.setHelp = lambda *_: None
    core.QgsProcessingOutputLayerDefinition.useRemapping = lambda _: False
    core.QgsProcessingFeedback.pushWarning = lambda _, text: sys.exit(f"The demo gave a warning: {text}")


def check(folder: Path) -> None:
    """The rasters hold what the saved model predicts, and the points and the report are whole."""
    model = DeformedKriging.load(folder / demo.OUTPUTS["OUTPUT_MODEL"])
    for index, name in enumerate(("OUTPUT_PREDICTION", "OUTPUT_SD")):
        raster = gdal.Open(str(folder / demo.OUTPUTS[name]))
        found = np.frombuffer(raster.ReadRaster(200, 100, 1, 1), np.float32)
        expected = model.predict(gdal.ApplyGeoTransform(raster.GetGeoTransform(), 200.5, 100.5))
        # A raster is within a hundredth of an sd of the prediction at its centre.
        np.testing.assert_allclose(found, expected[index], rtol=0, atol=0.01 * float(expected[1][0]))
    points = ogr.Open(str(folder / demo.OUTPUTS["OUTPUT_POINTS"]))
    pictures = (folder / demo.OUTPUTS["OUTPUT_REPORT"]).read_text().count("<img")
    np.testing.assert_equal((points.GetLayer().GetFeatureCount(), pictures >= 8), (259, True))


if __name__ == "__main__":
    add_later_calls()
    demo.main(Path(sys.argv[1]).resolve())
    check(Path(sys.argv[1]))
    print(
        "Every output is right, with",
        *(f"{name} {sys.modules[name].__version__}" for name in ("numpy", "scipy", "shapely", "matplotlib")),
    )
    finish()
