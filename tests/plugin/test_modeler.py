"""Every algorithm as a step in QGIS's own modeler dialog."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsVectorLayer,
)
from qgis_tools import Feedback, make_layer, point_wkts, polygon_layer, run, write_raster

from variowarp.processing_provider.algorithms import ALGORITHMS

static = QgsProcessingModelChildParameterSource.fromStaticValue
#: Each algorithm gets those that it has. Most are the expert's.
SETTINGS = {
    "METHOD": 2,
    "TREND": 1,
    "SMOOTHNESS": 0.75,
    "RATIO": 1.5,
    "AZIMUTH": 30.0,
    "SOLVER": 1,
    "ANISOTROPY": False,
}
SETTINGS |= {"PIXEL_SIZE": 2500.0, "THRESHOLD": 20.125, "FOLDS": 2, "METHODS": [2], "COUNT": 2, "REALIZATIONS": 40}


def confirmed(name, model, step=None):
    from processing.modeler.ModelerParametersDialog import ModelerParametersDialog

    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"variowarp:{name}")
    return ModelerParametersDialog(algorithm, model, step).createAlgorithm()


def values_of(step):
    return {name: [each.staticValue() for each in sources] for name, sources in step.parameterSources().items()}


@pytest.fixture(scope="module")
def needed(data, halves, model_file, tmp_path_factory):
    """By algorithm, the inputs that it cannot go without. They are files, as in a saved model."""
    import processing

    folder = tmp_path_factory.mktemp("modeler")
    xy, values = data[0][:30], data[1][:30]
    fields = {"v:double": [*values.tolist(), *(values + 1).tolist()], "t:integer": [0] * 30 + [1] * 30}
    fields["c:string"] = np.where(xy[:, 0] > np.median(xy[:, 0]), "sand", "clay").tolist() * 2
    layers = {"points": make_layer("Point", point_wkts(np.vstack([xy, xy])), fields), "polygons": polygon_layer(halves)}
    points, polygons = (
        processing.run("native:savefeatures", {"INPUT": layer, "OUTPUT": str(folder / f"{name}.gpkg")})["OUTPUT"]
        for name, layer in layers.items()
    )
    heights = np.add.outer(np.sin(np.arange(12)), np.arange(12.0)).ravel()
    heights[[50, 51]] = -9999
    raster = write_raster(folder / "holes.tif", lambda _: heights, 490_000, 4_310_000, 100, (12, 12))
    own = {
        "krigefields": {"FIELD": None, "FIELDS": ["v"]},
        "krigetime": {"TIME_FIELD": "t"},
        "krigedepth": {"DEPTH_FIELD": "t"},
        "krigeclasses": {"FIELD": "c"},
        "fillraster": {"INPUT": raster},
        "blockmean": {"INPUT": polygons},
        "totals": {"INPUT": polygons},
        "change": {"INPUT": polygons, "BEFORE_LEVEL": 20.5},
    }
    common = {"INPUT": points, "FIELD": "v", "MODEL": model_file, "POINT": "495000,4305000", **SETTINGS}
    return {each.identifier: {**common, **own.get(each.identifier, {})} for each in ALGORITHMS}


@pytest.mark.sweep(6)
@pytest.mark.parametrize("name", [each.identifier for each in ALGORITHMS])
def test_a_step_is_added_confirmed_and_run_with_all_its_values(name, needed, plugin, tmp_path):
    model = QgsProcessingModelAlgorithm("model")
    step = confirmed(name, model)
    definitions = {each.name(): each for each in step.algorithm().parameterDefinitions()}
    given = {key: value for key, value in needed[name].items() if key in definitions and value is not None}
    output = next(key for key, each in definitions.items() if each.isDestination())
    path = tmp_path / f"out.{definitions[output].defaultFileExtension()}"
    for key, value in {**given, output: str(path)}.items():
        step.addParameterSources(key, [static(value)])
    identifier = model.addChildAlgorithm(step)
    assert model.validate() == (True, [])

    again = confirmed(name, model, identifier)
    kept = values_of(again)
    for key, value in given.items():
        assert str(value) in str(kept[key][0]).replace(".000000", ""), key
    model.setChildAlgorithm(again)
    assert model.validate() == (True, [])
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    assert model.run({}, context, Feedback(), {}, False)[1] and path.exists()

    direct = run(name, **given, **{output: tmp_path / f"direct{path.suffix}"})[output]
    if path.suffix == ".tif":
        assert gdal.Open(str(path)).ReadRaster() == gdal.Open(direct).ReadRaster()
    elif path.suffix == ".gpkg":
        own, other = (
            [each.attributes() for each in QgsVectorLayer(str(each)).getFeatures()] for each in (path, direct)
        )
        assert own == other


def test_a_saved_step_that_lacks_the_experts_settings_is_valid(needed):
    model = QgsProcessingModelAlgorithm("model")
    step = QgsProcessingModelChildAlgorithm("variowarp:krige")
    for each in step.algorithm().parameterDefinitions():
        if "(expert)" not in each.description():
            step.addParameterSources(each.name(), [static(needed["krige"].get(each.name(), each.defaultValue()))])
    model.addChildAlgorithm(step)
    assert model.validate() == (True, [])


def test_nothing_is_hidden_and_the_experts_settings_come_last(plugin):
    for algorithm in plugin.provider.algorithms():
        inputs = [each for each in algorithm.parameterDefinitions() if not each.isDestination()]
        assert not [each.name() for each in inputs if each.flags() & each.Flag.FlagHidden]
        assert all(each.defaultValueForGui() == each.defaultValue() for each in inputs)
        is_expert = ["(expert)" in each.description() for each in inputs]
        assert is_expert == sorted(is_expert)
