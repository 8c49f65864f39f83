import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from fields import ROOT
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication
from qgis_tools import UTM, Feedback, Raster, column, make_layer, point_wkts, polygon_layer, refusal, run
from shapely.geometry import box

from variowarp.core.runtime import limits

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.mark.parametrize(("extension", "driver"), [("tif", "GTiff"), ("asc", "AAIGrid"), ("gpkg", "GPKG")])
def test_raster_formats_and_odd_paths(extension, driver, model_file, tmp_path):
    common = {
        "MODEL": model_file,
        "PIXEL_SIZE": 500,
        "MASK": polygon_layer([box(492_000, 4_302_000, 505_000, 4_307_000)]),
    }
    path = tmp_path / "résultats d'été 北京" / f"ma carte.{extension}"
    raster = Raster(run("predictraster", **common, OUTPUT_SD=path)["OUTPUT_SD"])
    expected = Raster(run("predictraster", **common, OUTPUT_SD=TEMPORARY)["OUTPUT_SD"])
    assert (raster.driver, QgsCoordinateReferenceSystem(raster.wkt).authid()) == (driver, UTM)
    np.testing.assert_allclose(raster.values, expected.values, rtol=1e-6)
    assert raster.centres == pytest.approx(expected.centres)
    assert all(file.name.startswith("ma carte.") for file in path.parent.iterdir())


@pytest.mark.parametrize("extension", ["gpkg", "shp", "geojson"])
def test_vector_formats_keep_every_field(extension, model_file, data, tmp_path):
    fields = {"DEF_1:double": [1.5] * 140, "region:string": ["Zürich"] * 140, "def_1_2:integer": [4] * 140}
    feedback, path = Feedback(), tmp_path / f"mes points é.{extension}"
    assert run(
        "deform", feedback, MODEL=model_file, INPUT=make_layer("Point", point_wkts(data[0]), fields), OUTPUT=path
    )["OUTPUT"] == str(path)
    assert [column(path, name)[0] for name in ("DEF_1", "region", "def_1_2")] == [1.5, "Zürich", 4]
    assert set(column(path, "region_2")) == {"west", "east"}
    assert min(column(path, "def_1_3")) > 400_000
    assert feedback.warned("'def_1' is written as 'def_1_3'")


def test_a_table_added_to_a_geopackage(model_file, inputs, tmp_path):
    path = tmp_path / "a.gpkg"
    run("deform", MODEL=model_file, INPUT=inputs["INPUT"], OUTPUT=path)
    run("predictpoints", MODEL=model_file, INPUT=inputs["INPUT"], OUTPUT=f"ogr:dbname='{path}' table=\"b\" (geom)")
    assert [QgsVectorLayer(f"{path}|layername={name}").featureCount() for name in "ab"] == [140, 140]


def test_unusable_destinations(inputs, model_file, tmp_path):
    (tmp_path / "file").write_text("")
    assert "choose another folder" in refusal(
        "krige", tmp_path, **inputs, OUTPUT_SD=tmp_path / "s.tif", OUTPUT_REPORT=tmp_path / "file" / "r.html"
    )
    assert "Two outputs" in refusal(
        "krige", tmp_path, **inputs, OUTPUT_SD=tmp_path / "s.tif", OUTPUT_PREDICTION=tmp_path / "s.tif"
    )
    assert "No output" in refusal("krige", tmp_path, **inputs)
    assert "use .tif" in refusal("krige", tmp_path, **inputs, OUTPUT_SD=tmp_path / "s.png")
    assert "holds one band" in refusal("simulate", tmp_path, MODEL=model_file, OUTPUT=tmp_path / "s.asc")


def test_a_damaged_model(model_file, tmp_path):
    (tmp_path / "cut.variowarp").write_bytes(Path(model_file).read_bytes()[:5000])
    assert "'cut.variowarp' is damaged" in refusal(
        "quantile", tmp_path, MODEL=tmp_path / "cut.variowarp", OUTPUT=tmp_path / "q.tif"
    )
    assert "cannot be read" in refusal(
        "quantile", tmp_path, MODEL=tmp_path / "absent.variowarp", OUTPUT=tmp_path / "q.tif"
    )


def test_replacing_a_raster_drops_its_stale_statistics(model_file, tmp_path):
    (tmp_path / "s.tif.aux.xml").write_text("<PAMDataset/>")
    run("predictraster", MODEL=model_file, PIXEL_SIZE=1000, OUTPUT_SD=tmp_path / "s.tif")
    assert [file.name for file in tmp_path.iterdir()] == ["s.tif"]


@pytest.mark.sweep
@pytest.mark.parametrize("when", [1, 20, 50, 86, 92])
def test_cancel_keeps_earlier_outputs(when, inputs, tmp_path):
    outputs = {
        "OUTPUT_PREDICTION": tmp_path / "p.tif",
        "OUTPUT_POINTS": tmp_path / "p.shp",
        "OUTPUT_REPORT": tmp_path / "r.html",
    }
    outputs["OUTPUT_PREDICTION"].write_text("earlier")
    feedback = Feedback()
    feedback.progressChanged.connect(lambda percent: feedback.cancel() if percent > when else None)
    assert not run("krige", feedback, **inputs, **outputs)
    assert when < feedback.progress() < 100
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"p.tif": "earlier"}


@pytest.mark.slow
def test_two_algorithms_at_once(inputs, tmp_path):
    def outputs(name):
        return {"OUTPUT_SD": str(tmp_path / f"{name}.tif"), "OUTPUT_REPORT": str(tmp_path / f"{name}.html")}

    tasks, threads = [], set()
    for method in (0, 1):
        run("krige", **inputs, METHOD=method, **outputs(f"alone {method}"))
        context, feedback = QgsProcessingContext(), Feedback()
        algorithm = QgsApplication.processingRegistry().createAlgorithmById("variowarp:krige")
        task = QgsProcessingAlgRunnerTask(
            algorithm, {**inputs, "METHOD": method, **outputs(f"together {method}")}, context, feedback
        )
        tasks.append((task, context, feedback, algorithm))
    for task, *_ in tasks:
        task.executed.connect(lambda succeeded, _, task=task: threads.add((id(task), succeeded)))
        QgsApplication.taskManager().addTask(task)
    for _ in range(12_000):
        QCoreApplication.processEvents()
        if len(threads) == 2 or threading.Event().wait(0.01):
            break
    assert [succeeded for _, succeeded in threads] == [True, True]
    for name in ("0.tif", "1.tif", "0.html", "1.html"):
        assert (tmp_path / f"together {name}").read_bytes() == (tmp_path / f"alone {name}").read_bytes()


@pytest.mark.parametrize(
    ("limit", "what"),
    [("POINTS", "140 points"), ("POLYGONS", "2 polygons"), ("REGIONS", "2 regions"), ("VERTICES", "5 vertices")],
)
def test_limits_on_layers(limit, what, inputs, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, limits.Limit(1, getattr(limits, limit).what, "do less"))
    assert f"has {what}, and the limit is 1" in refusal(
        "fit", tmp_path, **inputs, OUTPUT_MODEL=tmp_path / "m.variowarp"
    )


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
@pytest.mark.parametrize("scenario", ["full_disk", "memory_cap", "no_scipy", "no_shapely", "no_matplotlib"])
def test_hard_conditions_in_a_process_of_their_own(scenario, model_file, tmp_path):
    command = [sys.executable, str(ROOT / "tests" / "plugin" / "scenarios.py"), scenario, model_file, str(tmp_path)]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.stdout.strip().endswith("scenario passed"), result.stdout + result.stderr
