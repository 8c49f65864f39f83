import ast
import json
import os
import re
import subprocess
import sys
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from fields import DATA, ROOT
from qgis.core import QgsProcessingModelAlgorithm, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QUrl
from qgis_tools import Raster, column, points_layer
from surveys import concentration

from variowarp import classFactory
from variowarp.processing_provider.dependencies import MODULES, missing_message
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
    assert len(plugin.provider.algorithms()) == 25
    for algorithm in plugin.provider.algorithms():
        assert len(algorithm.shortHelpString()) > 150
        assert algorithm.group()
        assert len(algorithm.tags()) > 4
        assert all(each.help() in each.toolTip() and each.help() for each in algorithm.parameterDefinitions())


def test_krige_stands_alone_at_the_top_of_the_toolbox(plugin):
    first, second, *_ = sorted(plugin.provider.algorithms(), key=lambda each: each.group())
    assert first.name() == "krige" and first.group() != second.group()


def test_the_reference_is_current(tmp_path):
    subprocess.run(
        [sys.executable, ROOT / "scripts" / "reference.py", tmp_path / "a.md", tmp_path / "help"], check=True
    )
    assert (tmp_path / "a.md").read_bytes() == (ROOT / "docs" / "algorithms.md").read_bytes(), "run make docs"
    pages = [{file.name: file.read_bytes() for file in (root / "help").iterdir()} for root in (tmp_path, ROOT)]
    assert pages[0] == pages[1], "run make docs"


def test_help_opens_a_page_that_comes_with_the_plugin(plugin):
    for algorithm in plugin.provider.algorithms():
        page = Path(QUrl(algorithm.helpUrl()).toLocalFile()).read_text(encoding="utf-8")
        assert f"<h1>{algorithm.displayName()}</h1>" in page and "://" not in page
        assert all(f"<code>{each.name()}</code>" in page for each in algorithm.parameterDefinitions())


def test_advanced_settings_stand_together_by_subject(plugin):
    for algorithm in plugin.provider.algorithms():
        advanced = [each for each in algorithm.parameterDefinitions() if each.flags() & each.Flag.FlagAdvanced]
        labels = [each.description().split(": ") for each in advanced]
        runs = [subject for subject, _ in groupby(subject for subject, _ in labels)]
        assert len(runs) == len(set(runs))
        assert "MASK" not in [each.name() for each in advanced]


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


def test_the_colours_of_a_skewed_map_follow_its_transform(tmp_path):
    case = concentration(1)
    layer = points_layer(case.xy, case.values)
    path = str(tmp_path / "p.tif")
    given = {"INPUT": layer, "FIELD": "v", "TRANSFORM": 0, "PIXEL_SIZE": 20}
    renderer = loaded("variowarp:krige", **given, OUTPUT_PREDICTION=path)["v prediction"]
    stops = [item.value for item in renderer.shader().rasterShaderFunction().colorRampItemList()]
    cells = Raster(path).values
    assert np.mean(cells < stops[0] + (stops[-1] - stops[0]) / 20) > 0.3
    assert np.mean(np.interp(cells, stops, np.linspace(0, 1, 5)) < 0.05) < 0.1
    assert [float(f"{stop:.2g}") for stop in stops] == stops
    QgsProject.instance().clear()


def test_the_users_file_name_and_style_win(model_file, tmp_path, monkeypatch):
    from processing.core.ProcessingConfig import ProcessingConfig
    from processing.gui.RenderingStyles import RenderingStyles

    # QGIS takes all under the system's temporary folder for temporary files, and names none of those after itself.
    (tmp_path / "temporary").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    given, style = (
        {"MODEL": model_file, "PIXEL_SIZE": 2000, "OUTPUT": str(tmp_path / "worst case.tif")},
        tmp_path / "s.qml",
    )
    assert loaded("variowarp:quantile", **given)["worst case"].type() == "singlebandpseudocolor"
    QgsRasterLayer(given["OUTPUT"]).saveNamedStyle(str(style))
    with monkeypatch.context() as patch:
        patch.setattr(ProcessingConfig.settings[ProcessingConfig.RASTER_STYLE], "value", str(style))
        assert loaded("variowarp:quantile", **given)["worst case"].type() == "singlebandgray"
    monkeypatch.setattr(RenderingStyles, "styles", {"variowarp:quantile": {"OUTPUT": str(style)}})
    assert loaded("variowarp:quantile", **given)["worst case"].type() == "singlebandgray"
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


def test_every_part_of_a_package_that_is_used_is_tried(monkeypatch):
    sources = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "core").rglob("*.py"))
    assert set(re.findall(r"^from (scipy\.\w+)", sources, re.MULTILINE)) <= set(MODULES["scipy"])
    monkeypatch.setitem(sys.modules, "scipy.interpolate", None)
    assert "lacks: a working scipy (scipy.interpolate does not load" in missing_message()


def test_a_python_that_is_too_old_gets_one_message(monkeypatch, capsys):
    monkeypatch.setattr(sys, "version_info", (3, 8, 7))
    classFactory(None).initProcessing()
    assert "needs Python 3.9 or later, and this QGIS has 3.8." in capsys.readouterr().err
    ast.parse((ROOT / "__init__.py").read_text(), feature_version=(3, 7))


@pytest.mark.skipif(os.environ.get("SETUP") == "conda", reason="It loads a library of Debian's")
def test_workers_hold_an_openmp_blas_to_one_thread():
    (library,) = Path("/usr/lib").glob("*/openblas-openmp")
    code = (
        "import ctypes; from variowarp.core import Monitor; from variowarp.core.runtime.threads import thread_map;"
        "limit = ctypes.CDLL('libgomp.so.1').omp_get_max_threads;"
        "print(limit(), *thread_map(lambda _: limit(), range(4), Monitor()), limit())"
    )
    environment = {**os.environ, "LD_LIBRARY_PATH": str(library), "OMP_NUM_THREADS": "2", "VARIOWARP_THREADS": "2"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split() == [*"211112"]
