"""The public names, and a program written against the first release. They change only with an upgrade step."""

import inspect
import json

import numpy as np
import pytest
from fields import COLORADO_HALVES, DATA, colorado

from variowarp import core

RELEASED = json.loads((DATA / "core_interface.json").read_text())


def arguments(function):
    return [[each.name, each.kind.name, repr(each.default)] for each in inspect.signature(function).parameters.values()]


@pytest.mark.parametrize("name", RELEASED)
def test_names_and_arguments_are_kept(name):
    thing, released = getattr(core, name), RELEASED[name]
    assert name in core.__all__
    assert set(released["attributes"]) <= {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
    for member, before in released["calls"].items():
        now = arguments(getattr(thing, member) if member else thing)
        by_position = [each for each in before if each[1] not in ("KEYWORD_ONLY", "VAR_KEYWORD")]
        assert [each[:2] for each in now[: len(by_position)]] == [each[:2] for each in by_position]
        defaults = {each[0]: each[2] for each in now}
        assert all(defaults[each[0]] == each[2] or each[2].startswith(("<", "Limit")) for each in before)
        assert all("_empty" not in defaults[new] for new in set(defaults) - {each[0] for each in before})


def test_a_users_program(tmp_path):
    xy, rain, _ = colorado()
    said, places = [], core.Grid.covering([-108, 38, -102, 40], 1.0).centres()
    regions = core.Partition.from_polygons(COLORADO_HALVES, names=["West", "East"])
    settings = {"transform": "log", "anisotropy": core.Anisotropy(azimuth=0, ratio=1.2), "neighbours": 30}
    model = core.DeformedKriging("refined", core.Matern(smoothness=0.5), search=core.RegionSearch(), **settings)
    model.fit(xy, rain, regions, crs="EPSG:4326", name="rain", monitor=core.Monitor(info=said.append))
    model.save(tmp_path / "rain.variowarp")
    assert (model.settings.method, model.settings.neighbours, bool(said)) == ("refined", 30, True)

    model = core.DeformedKriging.load(tmp_path / "rain.variowarp")
    (west, east), test = model.regions_, model.evidence_[0]
    assert (west.name, west.points + east.points, west.pooled) == ("West", 259, False)
    assert west.covariance.practical_range < east.covariance.practical_range
    assert (model.covariance_.smoothness, model.anisotropy_.ratio, model.dimension_) == (0.5, 1.2, 10)
    assert (test.subject, test.points, test.gain > 0, test.p_value < 0.05, test.accepted) == (
        "the given regions",
        259,
        True,
        True,
        True,
    )
    assert (model.partition_.names, len(model.partition_.polygons)) == (("West", "East"), 2)
    assert model.locate(places).tolist() == regions.locate(places).tolist()

    mean, sd = model.predict(places, noise=True)
    assert ((mean > 200) & (mean < 900) & (sd > 0)).all()
    assert model.probability(places[:1], model.quantile(places[:1], probability=0.9)[0]) == pytest.approx(0.1)
    assert model.simulate(places, n_realizations=3, seed=1).shape == (3, 12)
    assert model.block_mean(COLORADO_HALVES[:1])[0] == pytest.approx(rain[xy[:, 0] < -104.9].mean(), rel=0.2)
    assert model.correlation(places, point=places[0])[0] == pytest.approx(1)
    assert (model.deform(places).shape, model.deform_map(places).shape) == ((12, 10), (12, 2))

    result = core.cross_validate(xy, rain, regions, model=model, methods=("stationary", "refined"), folds=2)
    scores, change = result.scores("refined", region="West"), result.difference("refined", score="crps")
    assert 0 < scores.crps < scores.mae < np.sqrt(scores.mspe)
    assert np.isfinite([scores.log_score, scores.coverage]).all()
    assert change.low < change.value < change.high
    assert result.by_point("refined")[1].keys() >= {
        "mean",
        "sd",
        "error",
        "standardised",
        "crps",
        "log_score",
        "region",
    }
    assert result.verdict.startswith("The deformation")
    with pytest.raises(core.InputError):
        core.DeformedKriging().predict(places)


def test_the_papers_method_predicts_colorado_as_in_the_first_release():
    released, (xy, rain, _) = json.loads((DATA / "colorado_release.json").read_text()), colorado()
    model = core.DeformedKriging("paper", transform="log", solver="exact")
    model.fit(xy, rain, core.Partition.from_polygons(COLORADO_HALVES), crs="EPSG:4326")
    # The hair of noise that unties equal distances is another than the release's, and shows in the fifth digit.
    assert np.array(model.predict(released["xy"])) == pytest.approx(np.array(released["paper"]), rel=2e-5)
