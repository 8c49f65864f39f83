"""Data that span the Earth."""

import numpy as np
import pytest
from shapely.geometry import LineString, box
from surveys import globe, rmse

from variowarp.core import DeformedKriging, InputError, Matern, Partition, cross_validate

WGS = "EPSG:4326"


@pytest.fixture(scope="module")
def earth():
    case = globe(0)
    return case, DeformedKriging().fit(case.xy, case.values, crs=WGS)


def chords(first, second):
    def unit(xy):
        east, north = np.radians(xy).T
        return np.column_stack([np.cos(east) * np.cos(north), np.sin(east) * np.cos(north), np.sin(north)])

    return 6_371_000 * np.linalg.norm(unit(first)[:, None] - unit(second), axis=2)


def test_simple_kriging_on_the_sphere_has_its_closed_form():
    case = globe(1, 150)
    model = DeformedKriging("stationary", Matern(40, 4e6, 0.5, 0.1), mean=20).fit(case.xy, case.values, crs=WGS)
    rate = -np.log(model.correlation([[10, 0]], [0, 0])[0]) / chords([[10, 0]], [[0, 0]])[0, 0]
    weights = np.linalg.solve(40 * np.exp(-rate * chords(case.xy, case.xy)) + 0.1 * np.eye(150), case.values - 20)
    expected = 20 + 40 * np.exp(-rate * chords(case.targets, case.xy)) @ weights
    assert model.predict(case.targets)[0] == pytest.approx(expected, abs=0.05)


def test_there_is_no_seam_and_no_pinch(earth):
    case, model = earth
    mean, sd = model.predict(case.targets)
    assert np.mean(np.abs(mean - case.truth) < 1.96 * sd) == pytest.approx(0.95, abs=0.03)
    for same in ([[179.999, 10], [-179.999, 10], [540, 10]], [[0, 90], [120, 90], [-77, 89.999]]):
        assert np.ptp(model.predict(same), axis=1) == pytest.approx(0, abs=0.01)


@pytest.mark.sweep
@pytest.mark.parametrize("turn", [77.0, 180.0, 500.0])
def test_turning_the_longitudes_changes_nothing(earth, turn):
    case, model = earth
    turned = DeformedKriging().fit(np.add(case.xy, (turn, 0)), case.values, crs=WGS)
    assert np.array(turned.predict(np.add(case.targets, (turn, 0)))) == pytest.approx(
        np.array(model.predict(case.targets)), abs=2e-3
    )
    assert turned.extent_[[0, 2]] == pytest.approx([case.xy[:, 0].min() + turn, case.xy[:, 0].max() + turn])


@pytest.mark.slow
def test_regions_and_everything_else_work_there(earth, tmp_path):
    case = earth[0]
    random = np.random.default_rng(0)
    values, truth = (
        each + (xy[:, 1] > 0) * 3 * np.sin(xy[:, 0] / 4) * np.sin(xy[:, 1] / 3) + random.normal(0, 0.01, len(xy))
        for xy, each in ((case.xy, case.values), (case.targets, case.truth))
    )
    halves = Partition.from_polygons([box(-180, -90, 180, 0), box(-180, 0, 180, 90)], names=["south", "north"])
    model = DeformedKriging(solver="neighbours").fit(case.xy, values, halves, crs=WGS)
    mean, sd = model.predict(case.targets)
    north = case.targets[:, 1] > 0
    assert (model.locate(case.targets) == north).all()
    assert sd[north].mean() > 1.2 * sd[~north].mean()
    assert rmse(mean, truth) < 0.3 * truth.std()
    model.save(tmp_path / "m.variowarp")
    assert DeformedKriging.load(tmp_path / "m.variowarp").predict(case.targets)[0] == pytest.approx(mean)
    draws = model.simulate([[179.9, -20], [-179.9, -20]], 200, 0, noise=False)
    assert np.corrcoef(draws.T)[0, 1] > 0.8
    assert model.block_mean([box(179, -21, 181, -19)])[0] == pytest.approx(model.predict([[180, -20]])[0], abs=0.2)
    model.report(tmp_path / "r.html")
    assert "through the globe" in (tmp_path / "r.html").read_text(encoding="utf-8")
    scores = cross_validate(case.xy, values, halves, crs=WGS, methods=["refined"], folds=3).scores("refined")
    assert scores.coverage == pytest.approx(0.95, abs=0.04)


def test_what_needs_a_plane_is_refused_by_name(earth):
    case, model = earth
    with pytest.raises(InputError, match="linear trend"):
        DeformedKriging(trend="linear").fit(case.xy, case.values, crs=WGS)
    with pytest.raises(InputError, match="barrier"):
        DeformedKriging().fit(case.xy, case.values, crs=WGS, barriers=[LineString([(0, 0), (1, 1)])])
    with pytest.raises(InputError, match="globe"):
        model.deform_map(case.xy)
