import gc

import numpy as np
import pytest
from fields import HALVES, two_scales
from qgis.core import QgsMapLayer
from qgis.PyQt import sip
from qgis_tools import points_layer, polygon_layer, run
from shapely.affinity import affine_transform

from variowarp import classFactory


@pytest.fixture(scope="session", autouse=True)
def plugin(qgis_app, qgis_processing):
    from processing.gui import Postprocessing

    # There is no window, and QGIS 3.44 cannot load layers into pytest-qgis's imitation of one.
    Postprocessing.iface = None
    plugin = classFactory(None)
    plugin.initProcessing()
    yield plugin
    # QGIS keeps the frames of a failed run for ever. Their layers would crash Python's exit, which follows QGIS's.
    for layer in [each for each in gc.get_objects() if issubclass(type(each), QgsMapLayer)]:
        if not sip.isdeleted(layer) and sip.ispyowned(layer):
            sip.delete(layer)
    plugin.unload()


@pytest.fixture(scope="session")
def data():
    """Metres in UTM zone 13N, and positive values with two decimals."""
    xy, values = two_scales(140, 3)
    return (xy * 10_000 + np.array([490_000, 4_300_000])).round(), (20 + 3 * values).round(2)


@pytest.fixture(scope="session")
def halves():
    return [affine_transform(half, [10_000, 0, 0, 10_000, 490_000, 4_300_000]) for half in HALVES]


@pytest.fixture
def inputs(data, halves):
    return {"INPUT": points_layer(*data), "FIELD": "v", "PARTITION": polygon_layer(halves, ["west", "east"])}


@pytest.fixture(scope="session")
def model_file(data, halves, tmp_path_factory):
    inputs = {"INPUT": points_layer(*data), "FIELD": "v", "PARTITION": polygon_layer(halves, ["west", "east"])}
    return run("fit", **inputs, OUTPUT_MODEL=tmp_path_factory.mktemp("model") / "m.variowarp")["OUTPUT_MODEL"]
