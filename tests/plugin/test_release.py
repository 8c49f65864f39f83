"""The zip and the wheel, used from outside the checkout."""

import configparser
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from fields import ROOT
from qgis_tools import Raster

from variowarp.core.release import VERSION


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "scripts" / "package.py", folder], check=True)
    (path,) = folder.iterdir()
    return path


def test_the_zip_meets_the_repositorys_rules(package, tmp_path):
    with zipfile.ZipFile(package) as archive:
        names = archive.namelist()
        texts = {name: archive.read(name).decode("utf-8") for name in names}
        archive.extractall(tmp_path)
    assert package.stat().st_size < 25_000_000
    assert {name.split("/")[0] for name in names} == {"variowarp"}
    assert {"variowarp/LICENSE", "variowarp/__init__.py", "variowarp/metadata.txt"} <= set(names)
    assert [
        name for name in names if re.search(r"/\.|__pycache__|test|\.(pyc|so|dll|exe|sh)$", name) or "\0" in texts[name]
    ] == []
    assert "%" not in texts["variowarp/metadata.txt"]
    parser = configparser.ConfigParser()
    parser.read_string(texts["variowarp/metadata.txt"])
    metadata = parser["general"]
    assert all(name in metadata["about"] for name in ("numpy", "scipy", "shapely", "matplotlib"))
    assert (metadata["qgisMinimumVersion"], metadata["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert metadata["supportsQt6"] == "True" and "Python 3.9" in metadata["about"]
    assert "variowarp/help/krige.html" in names
    assert f"variowarp/{metadata['icon']}" in names
    assert package.name == f"variowarp-{metadata['version']}.zip"
    assert metadata["version"] == VERSION
    assert f'version = "{metadata["version"]}"' in (ROOT / "pyproject.toml").read_text()
    assert [
        name for name, text in texts.items() if re.search(r"import PyQt|from PyQt|multiprocessing|nosec", text)
    ] == []
    bandit = subprocess.run(
        [sys.executable, "-m", "bandit", "-q", "-r", tmp_path], capture_output=True, text=True, check=False
    )
    assert (bandit.returncode, bandit.stdout) == (0, "")


@pytest.mark.slow
def test_qgis_process_in_an_empty_profile(package, tmp_path):
    profile = tmp_path / "profiles" / "default"
    with zipfile.ZipFile(package) as archive:
        archive.extractall(profile / "python" / "plugins")
    shutil.copytree(profile / "python" / "plugins" / "variowarp" / "sample_data", tmp_path / "sample_data")
    (script,) = re.findall(
        r"```sh\n(qgis_process.*?)```", (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8"), re.DOTALL
    )
    # Debian 12's wrapper script passes an option that its own qgis_process does not know.
    script = script.replace("qgis_process", shutil.which("qgis_process.bin") or "qgis_process")
    environment = {
        "PATH": os.defpath,
        "HOME": str(tmp_path),
        "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path),
        "QT_QPA_PLATFORM": "offscreen",
    }
    result = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert 350 < Raster(tmp_path / "rain.tif").values.mean() < 550
    assert "Warps" in (tmp_path / "rain.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_python_package_without_qgis(route, tmp_path):
    source = tmp_path / "any-name"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "dist", "__pycache__", "*.egg-info"))
    pip = [sys.executable, "-m", "pip", "-q"]
    if route == "wheel":
        subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, source], check=True)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        for command in ("init -q", "add -A", "-c user.name=test -c user.email= commit -qm test"):
            subprocess.run(["git", *command.split()], cwd=source, check=True)
        requirement = f"git+{source.as_uri()}"
    subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / "site", requirement], check=True)
    shutil.rmtree(source)
    for folder in ("core", "processing_provider"):
        installed, expected = (
            {file.relative_to(root) for file in (root / folder).rglob("*.py")}
            for root in (tmp_path / "site" / "variowarp", ROOT)
        )
        assert installed == expected
    code = (
        "import sys; sys.modules.update(qgis=None, osgeo=None, PyQt5=None); import numpy as np, variowarp.core as core;"
        "xy = np.random.default_rng(0).random((60, 2));"
        "print(core.__file__, core.DeformedKriging().fit(xy, xy[:, 0]).predict([0.5, 0.5])[0][0])"
    )
    file, value = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path / "site", text=True).split()
    assert file.startswith(str(tmp_path))
    assert float(value) == pytest.approx(0.5, abs=0.01)
