import json
import re
import subprocess
import sys

import numpy as np
import pytest
from fields import DATA, ROOT
from qgis.core import QgsProcessingModelAlgorithm, QgsProject
from qgis_tools import Raster, column

from variowarp.processing_provider.dependencies import missing_message
from variowarp.processing_provider.sample import STATIONS

TEMPORARY = "TEMPORARY_OUTPUT"


def interface(provider):
    """What programs and models rely on: parameters with their kinds, options and defaults, and outputs."""

    def described(parameter):
        default = parameter.defaultValue()
        return [
            parameter.type(),
            getattr(parameter, "options", list)(),
            default if isinstance(default, (int, float, list)) else None,
        ]

    return {
        algorithm.name(): {
            "parameters": {each.name(): described(each) for each in algorithm.parameterDefinitions()},
            "outputs": [each.name() for each in algorithm.outputDefinitions()],
        }
        for algorithm in provider.algorithms()
    }


def test_the_released_interface_is_kept(plugin):
    current = interface(plugin.provider)
    for name, released in json.loads((DATA / "interface.json").read_text()).items():
        assert set(released["outputs"]) <= set(current[name]["outputs"])
        for added in plugin.provider.algorithm(name).parameterDefinitions():
            assert added.name() in released["parameters"] or added.flags() & added.Flag.FlagOptional, (
                name,
                added.name(),
            )
        for parameter, (kind, options, default) in released["parameters"].items():
            now = current[name]["parameters"][parameter]
            assert [now[0], now[1][: len(options)], now[2]] == [kind, options, default], (name, parameter)


def test_algorithms_explain_themselves(plugin):
    assert not plugin.provider.icon().isNull()
    assert len(plugin.provider.algorithms()) == 14
    for algorithm in plugin.provider.algorithms():
        assert len(algorithm.shortHelpString()) > 150
        assert algorithm.group()
        assert len(algorithm.tags()) > 4
        assert all(each.help() in each.toolTip() and each.help() for each in algorithm.parameterDefinitions())


def test_the_reference_is_current(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts" / "reference.py", tmp_path / "a.md"], check=True)
    assert (tmp_path / "a.md").read_bytes() == (ROOT / "docs" / "algorithms.md").read_bytes(), "run make docs"


def loaded(algorithm, **parameters):
    import processing

    QgsProject.instance().clear()
    processing.runAndLoadResults(algorithm, parameters)
    return {layer.name(): layer.renderer() for layer in QgsProject.instance().mapLayers().values()}


def test_outputs_load_named_and_styled(inputs, model_file, tmp_path):
    layers = loaded(
        "variowarp:krige",
        **inputs,
        PIXEL_SIZE=200,
        OUTPUT_PREDICTION=str(tmp_path / "p.tif"),
        OUTPUT_SD=TEMPORARY,
        OUTPUT_POINTS=str(tmp_path / "p.gpkg"),
    )
    kinds = {name: renderer.type() for name, renderer in layers.items()}
    assert kinds == {
        "v prediction": "singlebandpseudocolor",
        "v uncertainty (sd)": "singlebandpseudocolor",
        "v, deformed coordinates": "categorizedSymbol",
    }
    assert 5 < layers["v prediction"].classificationMin() < 20 < layers["v prediction"].classificationMax() < 35
    renderer = loaded("variowarp:probability", MODEL=model_file, THRESHOLD=40, PIXEL_SIZE=500, OUTPUT=TEMPORARY)[
        "P(v > 40)"
    ]
    assert (renderer.classificationMin(), renderer.classificationMax()) == (0, 1)
    renderer = loaded("variowarp:crossvalidate", **inputs, METHODS=[2], FOLDS=2, OUTPUT=TEMPORARY)[
        "v residuals (stationary)"
    ]
    assert [each.symbol().color().name() for each in renderer.ranges()][::2] == ["#2166ac", "#f7f7f7", "#b2182b"]
    QgsProject.instance().clear()


def test_the_shipped_model(tmp_path):
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(ROOT / "models" / "regions_kriging_contours.model3"))
    assert model.validate() == (True, [])
    outputs = {each.description(): each.name() for each in model.destinationParameterDefinitions()}
    results = processing.run(
        model, {"INPUT": STATIONS, "FIELD": "precip_mm", "INTERVAL": 200, **dict.fromkeys(outputs.values(), TEMPORARY)}
    )
    assert {400, 600, 800} <= set(column(results[outputs["Contours"]], "level"))
    assert len(column(results[outputs["Regions"]], "region")) >= 2
    assert np.isfinite(Raster(results[outputs["Uncertainty"]]).values).all()


def test_the_processing_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(
        r"## PyQGIS.*?```python\n(.*?)```", (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8"), re.DOTALL
    )
    names = {}
    exec(code, names)
    chance = Raster(names["risk"]["OUTPUT"]).values
    assert chance.min() < 0.01
    assert chance.max() > 0.9


@pytest.mark.parametrize(
    ("platform", "advice"), [("win32", "OSGeo4W"), ("darwin", "qgis.org"), ("linux", "apt install")]
)
def test_libraries_that_are_too_old_get_one_message(platform, advice, monkeypatch):
    assert missing_message(platform=platform) == ""
    for package, version in {"numpy": "1.20.1", "scipy": "1.5.1", "shapely": "1.7.0", "matplotlib": "3.3.0"}.items():
        monkeypatch.setattr(f"{package}.__version__", version)
    assert missing_message(platform=platform) == ""
    monkeypatch.setattr("scipy.__version__", "1.4.1")
    monkeypatch.setattr("shapely.__version__", "1.6.4.post2")
    message = missing_message(platform=platform)
    assert "scipy 1.5 or later (it has 1.4.1), shapely 1.7 or later (it has 1.6.4.post2)." in message
    assert advice in message
    assert ("apt" in message) == (platform == "linux")
