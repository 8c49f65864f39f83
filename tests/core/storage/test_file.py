import hashlib
import io
import json
import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from fields import DATA, ROOT, scatter
from hypothesis import given, settings
from hypothesis import strategies as st

from variowarp.core import Anisotropy, DeformedKriging, ModelFileError, Monitor, load
from variowarp.core.prediction import MOMENTS, Predictor

STORED = DATA / "format_1.variowarp"


@pytest.mark.sweep
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "paper"},
        {"method": "stationary", "mean": 3.0},
        {"solver": "neighbours", "trend": "linear", "transform": "boxcox", "anisotropy": Anisotropy(20.0, 2.0)},
    ],
)
def test_a_loaded_model_predicts_what_the_fitted_one_did(options, data, halves, tmp_path):
    model, targets = DeformedKriging(**options).fit(data[0], data[1] + 6, halves, name="Höhe"), scatter(30)
    model.save(tmp_path / "a.variowarp")
    loaded = DeformedKriging.load(tmp_path / "a.variowarp")
    assert np.array(loaded.predict(targets)) == pytest.approx(np.array(model.predict(targets)), rel=1e-12)
    assert loaded.deform(targets) == pytest.approx(model.deform(targets), rel=1e-12)
    assert loaded.regions_ == model.regions_
    loaded.save(tmp_path / "b.variowarp")
    assert (tmp_path / "a.variowarp").read_bytes() == (tmp_path / "b.variowarp").read_bytes()


@pytest.mark.parametrize("name", ["format_1", "format_1_neighbours"])
def test_format_1_still_opens(name):
    expected = json.loads((DATA / "format_1.json").read_text())[name]
    model, released = DeformedKriging.load(DATA / f"{name}.variowarp"), np.array(expected["predicted"])
    found = np.array(model.predict(expected["xy"], expected["covariates"]))
    if model.fitted.neighbours:
        # Both approximate exact kriging with the stored covariance, and patches must do so better.
        exact = Predictor(replace(model.fitted, neighbours=0), Monitor())
        exact = np.array(
            exact.predict(np.array(expected["xy"]), expected["covariates"], True, MOMENTS, None, Monitor())
        )
        assert (np.abs(found - exact).max(axis=1) < np.abs(released - exact).max(axis=1)).all()
        assert np.abs(found - released).max() < 0.1 * released[1].min()
    else:
        assert found == pytest.approx(released, rel=1e-6)
    assert model.deform(expected["xy"]) == pytest.approx(np.array(expected["deformed"]), abs=1e-3)
    assert [region.name for region in model.regions_] == ["West", "East"]


@pytest.mark.parametrize("name", ["format_2_cokriging", "format_2_lake", "format_2_globe", "format_2_patches"])
def test_format_2_still_opens(name):
    expected, model = (
        json.loads((DATA / "format_2.json").read_text())[name],
        DeformedKriging.load(DATA / f"{name}.variowarp"),
    )
    found = np.array(model.predict_interval(expected["xy"], expected["covariates"]))
    assert found == pytest.approx(np.array(expected["predicted"]), rel=1e-4)
    assert [region.name for region in model.regions_] == expected["regions"]


@pytest.mark.parametrize("name", ["format_3_effects", "format_3_time", "format_3_depth", "format_3_terrain"])
def test_format_3_still_opens(name):
    expected = json.loads((DATA / "format_3.json").read_text())[name]
    found = DeformedKriging.load(DATA / f"{name}.variowarp").predict_interval(expected["xy"], **expected["given"])
    assert np.array(found) == pytest.approx(np.array(expected["predicted"]), rel=1e-4)


OF_EVERY_KIND = {
    name: expected
    for number in (4, 5)
    for name, expected in json.loads((DATA / f"format_{number}.json").read_text()).items()
}


@pytest.mark.parametrize("name", OF_EVERY_KIND)
def test_formats_4_and_5_still_open(name):
    expected = OF_EVERY_KIND[name]
    model = load(DATA / f"{name}.variowarp")
    assert type(model).__name__ == expected["kind"]
    predict = model.predict_interval if isinstance(model, DeformedKriging) else model.predict
    found, released = predict(expected["xy"], **expected["given"]), expected["predicted"]
    if isinstance(released, dict):
        assert list(found) == list(released)
        found, released = found.values(), released.values()
    assert len(found) == len(released)
    for own, before in zip(found, map(np.array, released)):
        if before.dtype.kind == "f":
            assert np.array(own) == pytest.approx(before, rel=1e-4, abs=1e-6, nan_ok=True)
        else:
            assert list(own) == list(before)


def test_every_stored_field_is_documented():
    def keys(value):
        members = (
            value.items()
            if isinstance(value, dict)
            else [("", each) for each in value]
            if isinstance(value, list)
            else []
        )
        return {name for key, member in members for name in {key, *keys(member)}} - {""}

    text = (ROOT / "docs" / "model-file.md").read_text(encoding="utf-8")
    for path in DATA.glob("format_*.variowarp"):
        with zipfile.ZipFile(path) as archive:
            assert [key for key in keys(json.loads(archive.read("model.json"))) if f"`{key}`" not in text] == []


@settings(max_examples=150)
@given(st.integers(0, 3000) | st.integers(-3000, -1) | st.integers(0, 10**6), st.integers(0, 255))
def test_any_damage_is_refused(tmp_path_factory, position, change):
    content = bytearray(STORED.read_bytes())
    position %= len(content)
    content[position] ^= change
    path = tmp_path_factory.getbasetemp() / "damaged.variowarp"
    path.write_bytes(content if change else content[:position])
    with pytest.raises(ModelFileError, match="damaged"):
        DeformedKriging.load(path)


def resealed(path, change):
    """The stored model with its document changed and a valid checksum."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(STORED) as source, zipfile.ZipFile(buffer, "w") as archive:
        document = json.loads(source.read("model.json"))
        change(document)
        for name in source.namelist():
            archive.writestr(name, json.dumps(document) if name == "model.json" else source.read(name))
        archive.comment = b"0" * 64
    content = buffer.getvalue()[:-64]
    path.write_bytes(content + hashlib.sha256(content).hexdigest().encode())
    return path


def test_a_later_format_is_named(tmp_path):
    assert len(DeformedKriging.load(resealed(tmp_path / "m", lambda document: None)).regions_) == 2
    with pytest.raises(ModelFileError, match=r"later release \(format 6\)"):
        DeformedKriging.load(resealed(tmp_path / "m", lambda document: document.update(version=6)))


@pytest.mark.parametrize(
    "change",
    [
        lambda model: model.pop("sites"),
        lambda model: model.update(neighbours=10**6),
        lambda model: model.update(regions=[]),
        lambda model: model["covariance"].update(range=-1),
        lambda model: model["extent"].update(dtype="|O"),
        lambda model: model["extent"].update(shape=[2, 2]),
        lambda model: model["space"].update(scale="1"),
        lambda model: model["alignment"].update(covariances=[]),
    ],
)
def test_a_sealed_but_inconsistent_model_is_refused(change, tmp_path):
    with pytest.raises(ModelFileError, match="damaged"):
        DeformedKriging.load(resealed(tmp_path / "m", lambda document: change(document["model"])))


def test_a_pickle_is_never_run(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    (tmp_path / "m").write_bytes(pickle.dumps(Marker()))
    with pytest.raises(ModelFileError, match="not a Variowarp model"):
        DeformedKriging.load(tmp_path / "m")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", ["format_1", "format_1_neighbours"])
def test_a_migrated_model_keeps_every_field_and_array(name, tmp_path):
    def holds(new, old):
        if isinstance(old, dict):
            return all(holds(new[key], old[key]) for key in old)
        return len(new) == len(old) and all(map(holds, new, old)) if isinstance(old, list) else new == old

    DeformedKriging.load(DATA / f"{name}.variowarp").save(tmp_path / "m")
    with zipfile.ZipFile(tmp_path / "m") as new, zipfile.ZipFile(DATA / f"{name}.variowarp") as old:
        now, before = (json.loads(archive.read("model.json"))["model"] for archive in (new, old))
        field, nugget = ({name: np.exp(log) for name, log in term["values"].items()} for term in now["terms"])
        in_terms = {**field, "smoothness": now["smoothness"], "nugget": nugget["variance"]}
        assert in_terms == pytest.approx(before.pop("covariance"), rel=1e-12) and holds(now, before)
        assert all(new.read(member) == old.read(member) for member in old.namelist()[1:])
