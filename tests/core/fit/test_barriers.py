"""Barriers and shores, against known fields and the geometry itself."""

from pathlib import Path

import numpy as np
import pytest
from shapely.geometry import LineString, MultiPolygon, Point, Polygon, box
from surveys import fault, ragged_lake, rmse

from variowarp.core import DeformedKriging, InputError, Matern, Partition, cross_validate

DATA = Path(__file__).parents[2] / "data"
FAULT = LineString([(500, -50), (500, 700)])
KNOWN = Matern(variance=1, range=200, smoothness=0.5, nugget=0.01)


def table(name):
    return np.genfromtxt(DATA / name, delimiter=",", names=True)


def scattered(count=150, seed=0):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (count, 2))
    return xy, np.sin(xy[:, 0] / 150) + np.cos(xy[:, 1] / 200) + random.normal(0, 0.05, count)


@pytest.fixture(scope="module")
def faulted():
    case = fault(1)
    return case, DeformedKriging().fit(case.xy, case.values, barriers=[FAULT])


@pytest.mark.slow
def test_the_horseshoe_is_as_good_as_the_soap_film():
    data, shore, truth = table("horseshoe.csv"), table("horseshoe_shore.csv"), table("horseshoe_truth.csv")
    xy, targets = (np.column_stack([each["x"], each["y"]]) for each in (data, truth))
    lake, errors, covers = Polygon(np.column_stack([shore["x"], shore["y"]])), [], []
    for draw in np.unique(data["draw"]):
        own = data["draw"] == draw
        mean, sd = DeformedKriging().fit(xy[own], data["value"][own], boundary=lake).predict(targets, noise=False)
        wet = np.isfinite(mean)
        assert wet.mean() > 0.99
        errors.append(rmse(mean[wet], truth["truth"][wet]))
        covers.append(np.mean((np.abs(mean - truth["truth"]) < 1.96 * sd)[wet]))
    assert np.mean(errors) < 1.1 * 0.097
    assert np.mean(covers) > 0.9


@pytest.mark.slow
def test_the_map_jumps_across_a_fault_and_wraps_round_its_tip(faulted):
    case, model = faulted
    plain = DeformedKriging().fit(case.xy, case.values)
    assert rmse(model.predict(case.targets)[0], case.truth) < 0.4 * rmse(plain.predict(case.targets)[0], case.truth)
    west, east = model.predict([[499.99, 200], [500.01, 200]])[0]
    assert east - west == pytest.approx(0.8 * np.sqrt(500), rel=0.1)
    turn = np.linspace(-3.1, 3.1, 400)
    steps = np.diff(model.predict(np.column_stack([500 + 60 * np.sin(turn), 700 + 60 * np.cos(turn)]))[0])
    assert np.abs(steps).max() < 0.02 * steps.sum()


def test_far_from_a_barrier_the_map_is_as_without_it():
    xy, values = scattered()
    far = np.random.default_rng(1).uniform((500, 400), (1000, 1000), (200, 2))
    walled, free = (
        DeformedKriging("stationary", KNOWN).fit(xy, values, barriers=given).predict(far)
        for given in ([LineString([(100, 50), (200, 150)])], None)
    )
    assert walled[0] == pytest.approx(free[0], abs=0.03)
    assert walled[1] == pytest.approx(free[1], rel=0.05)


def test_the_covariance_is_valid_and_follows_the_way_round():
    model = DeformedKriging("stationary", KNOWN).fit(*scattered(), barriers=[FAULT])
    places = np.random.default_rng(2).uniform(400, 800, (40, 2))
    matrix = np.array([model.correlation(places, place) for place in places])
    assert matrix == pytest.approx(matrix.T, abs=1e-9)
    assert np.linalg.eigvalsh(matrix)[0] > 0
    across, along = model.correlation([[510, 600], [490, 620]], [490, 600])
    free = DeformedKriging("stationary", KNOWN).fit(*scattered())
    assert along == pytest.approx(free.correlation([[0, 20]], [0, 0])[0], abs=0.03)
    assert across == pytest.approx(free.correlation([[0, 2 * np.hypot(10, 100)]], [0, 0])[0], abs=0.12)


def test_a_part_without_data_gets_the_trend_and_the_full_variance(log):
    xy, values = scattered()
    lakes = MultiPolygon([box(-1, -1, 1001, 1001), box(1005, 0, 1300, 1000)])
    model = DeformedKriging("stationary", KNOWN, mean=5).fit(xy, values, boundary=lakes, monitor=log.monitor)
    mean, sd = model.predict([[1010, 500], [1003, 500]], noise=False)
    assert (mean[0], sd[0]) == pytest.approx((5, 1), abs=1e-3)
    assert np.isnan(mean[1])
    assert log.has("no data")


def test_stations_on_land_are_moved_or_named(log):
    xy, values = scattered()
    xy[:2] = (1003, 500), (1500, 500)
    model = DeformedKriging("stationary").fit(xy, values, boundary=box(0, 0, 1000, 1000), monitor=log.monitor)
    assert log.has("Moved 1 point")
    assert log.has("Skipped 1 point", "(1500, 500)")
    assert model.extent_[2] == pytest.approx(1000, abs=0.5)


@pytest.mark.slow
def test_simplifying_keeps_a_strait_open_and_a_spit_closed():
    xy, values = scattered()
    rough = Point(500, 500).buffer(720, 25_000)
    spit = box(499.9, -300, 500.1, 1300)
    closed, opened = (
        DeformedKriging("stationary", KNOWN)
        .fit(xy, values, boundary=rough.difference(wall))
        .correlation([[520, 500]], [480, 500])[0]
        for wall in (spit, spit.difference(box(0, 499.9, 1000, 500.1)))
    )
    assert closed < 1e-3
    assert opened > 0.5


@pytest.mark.slow
def test_islands_and_invalid_rings(log):
    xy, values = scattered(300)
    ring = ragged_lake(2000)
    ring[[10, 12]] = ring[[12, 10]]
    island, lake = Point(500, 500).buffer(40), Polygon(ring)
    model = DeformedKriging().fit(xy, values, boundary=lake, barriers=[island], monitor=log.monitor)
    assert log.has("Repaired 1 invalid polygon")
    places = np.random.default_rng(3).uniform(0, 1000, (500, 2))
    water = Polygon(ragged_lake(2000)).difference(island)
    wet = np.array([water.contains(Point(place)) for place in places])
    assert (np.isfinite(model.predict(places)[0]) == wet).all()
    assert (model.covers(places) == wet).all()


@pytest.mark.slow
@pytest.mark.parametrize("method, solver", [("refined", "neighbours"), ("paper", "exact")])
def test_everything_else_respects_a_fault(faulted, tmp_path, method, solver):
    case, sides = faulted[0], [[495, 200], [505, 200]]
    halves = Partition.from_polygons([box(0, 0, 1000, 400), box(0, 400, 1000, 1000)])
    model = DeformedKriging(method, transform="auto", solver=solver).fit(
        case.xy, case.values, halves, barriers=[FAULT], covariates=lambda xy: xy[:, 1:] / 1000
    )
    model.save(tmp_path / "m.variowarp")
    mean, sd = model.predict(sides, [[0.2], [0.2]])
    assert mean[1] - mean[0] == pytest.approx(0.8 * np.sqrt(500), rel=0.1)
    assert DeformedKriging.load(tmp_path / "m.variowarp").predict(sides, [[0.2], [0.2]])[0] == pytest.approx(mean)
    draws = model.simulate(sides, 300, 0, [[0.2], [0.2]])
    assert draws.mean(axis=0) == pytest.approx(mean, abs=0.3 * sd.max())
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.2)
    assert abs(np.corrcoef(draws.T)[0, 1]) < 0.2
    strips = [box(490, 195, 500, 205), box(500, 195, 510, 205)]
    assert model.block_mean(strips, lambda xy: xy[:, 1:] / 1000)[0] == pytest.approx(mean, abs=0.1)
    model.report(tmp_path / "r.html")
    assert "arriers" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_cross_validation_respects_a_fault(faulted):
    case = faulted[0]
    walled, free = (
        cross_validate(case.xy, case.values, methods=["stationary"], folds=3, barriers=given).scores("stationary").mspe
        for given in ([FAULT], None)
    )
    assert walled < free / 4


@pytest.mark.parametrize(
    "given, message",
    [
        ({"boundary": FAULT}, "must be polygons"),
        ({"barriers": [Point(1, 1)]}, "lines or polygons"),
        ({"barriers": "fault"}, "not a str"),
        ({"boundary": box(5e5, 5e5, 6e5, 6e5)}, "check their CRS"),
        ({"barriers": [LineString([(k, 0), (k + 0.1, 0.1)]) for k in np.arange(0, 1000, 0.4)]}, "2,000"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        DeformedKriging().fit(*scattered(), **given)
