"""The map, polygon means, totals and realisations all have one mean: that of the expected measurement."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from fields import DATA, scatter, stationary
from hypothesis import given, settings
from hypothesis import strategies as st
from kinds import FIRST_DAY, network, slanting_holes
from scipy.stats import norm
from shapely.geometry import LineString, box
from surveys import grades, patchy, percent, presence

from variowarp.core import DeformedKriging, fit_fields, load
from variowarp.core.geometry.ground import Ground

SQUARE = box(0, 0, 1000, 1000)


def cells(polygon, side=60):
    low, high = np.reshape(polygon.bounds, (2, 2))
    return low + (np.indices((side, side)).reshape(2, -1).T + 0.5) / side * (high - low)


def assert_one_mean(model, polygon, **conditions):
    places = cells(polygon)
    mean, sd = model.predict(places, **conditions)
    smooth, narrower = model.predict(places, noise=False, **conditions)
    assert smooth == pytest.approx(mean, rel=1e-6, nan_ok=True) and not (narrower > 1.001 * sd + 1e-9).any()
    close = {"abs": 0.01 * np.nanmean(sd)}
    assert model.block_mean([polygon], **conditions)[0][0] == pytest.approx(np.nanmean(mean), **close)
    found = model.totals([polygon], n_realizations=40, **conditions)
    assert found.total[0, 0] / found.area[0] == pytest.approx(np.nanmean(mean), **close)
    few = np.flatnonzero(np.isfinite(mean))[::37]
    for noise in (True, False):
        means = model.simulate(places[few], 600, 0, noise=noise, **conditions).mean(axis=1)
        assert means.mean() == pytest.approx(mean[few].mean(), abs=4 * means.std() / 600**0.5)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    st.sampled_from([("log", None), ("sqrt", None), ("boxcox", 0.25), ("boxcox", 1.5), ("none", None)]),
    st.floats(0.05, 1),
    st.sampled_from([(None, None), (0, None), (0, 12)]),
    st.sampled_from(["exact", "neighbours"]),
    st.integers(0, 99),
)
def test_under_any_transform_bounds_and_nugget(transform, nugget, bounds, solver, seed):
    xy, values = stationary(80, seed, nugget=nugget)
    options = {"transform": transform[0], "power": transform[1], "bounds": bounds, "solver": solver, "neighbours": 10}
    model = DeformedKriging(variogram=f"{nugget} Nug + 1 Exp(0.2)", **options).fit(xy, np.exp(values).clip(0, 12))
    assert_one_mean(model, box(0.1, 0.2, 0.7, 1.1))


@pytest.mark.sweep
@pytest.mark.parametrize("make", [grades, patchy, percent, presence])
def test_under_the_automatic_transform(make):
    assert_one_mean(DeformedKriging("stationary", transform="auto").fit(*make(0)[:2]), SQUARE)


def test_in_time_and_with_depth():
    xy, values, times = network(0, 12, 8)
    model = DeformedKriging("stationary", transform="log").fit(xy, np.exp(values / 3 - 10), times=times)
    assert_one_mean(model, SQUARE, at=FIRST_DAY + 3)
    xy, values, depths, _ = slanting_holes(0, samples=6)
    values = np.exp(values / 2 + np.random.default_rng(0).normal(0, 0.6, len(values)))
    assert_one_mean(DeformedKriging("stationary", transform="log").fit(xy, values, depths=depths), SQUARE, at=12.0)


@pytest.mark.parametrize("name", ["1", "2_patches", "2_lake", "3_time", "3_terrain", "4_given", "4_seasons"])
def test_in_a_stored_model_of_any_format(name):
    model = load(DATA / f"format_{name}.variowarp")
    conditions = json.loads((DATA / f"format_{name[0]}.json").read_text())[f"format_{name}"].get("given", {})
    low, high = model.extent_.reshape(2, 2)
    polygon = box(*low, *(low + (high - low) / 3))
    assert_one_mean(model, polygon, **{key: np.ravel(own)[0] for key, own in conditions.items()})


@pytest.mark.slow
def test_in_shares():
    parts = np.exp([1.5 * stationary(80, seed, nugget=0.5)[1] - seed for seed in range(3)])
    parts *= 100 / parts.sum(axis=0)
    given = {name: {"xy": scatter(80), "values": own} for name, own in zip("abc", parts)}
    model = fit_fields(given, model=DeformedKriging("stationary", transform="auto"), total=100)
    polygon = box(0, 0, 1, 0.5)
    places = cells(polygon)
    maps, means = model.predict(places), model.block_mean([polygon])
    totals, drawn = model.totals([polygon], n_realizations=40), model.simulate(places[::37], 600, 0)
    for name in "abc":
        assert (means[name][0][0], 2 * totals[name].total[0, 0]) == pytest.approx([maps[name][0].mean()] * 2, rel=0.005)
        assert drawn[name].mean() == pytest.approx(maps[name][0][::37].mean(), rel=0.03)


@cache
def lognormal():
    return DeformedKriging(variogram="1 Nug + 0.5 Exp(0.1)", transform="log", mean=1).fit(scatter(5), np.arange(1, 6))


def test_far_from_the_data_the_lognormal_closed_forms_hold():
    """The expected measurement is exp(Y + ½), where Y has the variance ½."""
    sd, mean = 0.5**0.5, np.exp(0.75)
    assert np.ravel(lognormal().predict([[9, 9]], noise=False)) == pytest.approx([mean, mean * np.expm1(0.5) ** 0.5])
    found = lognormal().totals([box(5, 5, 6, 6)], threshold=3, n_realizations=40)
    z = (np.log(3) - 0.5) / sd
    expected = mean, norm.sf(z), mean * norm.sf(z - sd) - 3 * norm.sf(z)
    assert (found.total[0, 0], found.area_above[0, 0], found.volume_above[0, 0]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_the_total_of_grades_with_a_nugget_is_unbiased():
    ratios = []
    for case in map(grades, range(4)):
        total = DeformedKriging("stationary", transform="auto").fit(*case[:2]).totals([SQUARE], n_realizations=40).total
        ratios.append(total[0, 0] / SQUARE.area / case.truth.mean())
    assert np.mean(ratios) == pytest.approx(1, abs=0.08)


def widened(model, factor):
    return DeformedKriging.around(replace(model.fitted, widening=factor), model.settings)


def test_a_widening_moves_the_intervals_but_no_area_or_volume():
    model = DeformedKriging(variogram="0.1 Nug + 1 Exp(0.2)").fit(*stationary(30, 0))
    plain, wide = (widened(model, each).totals(threshold=1.5, n_realizations=100) for each in (1.001, 2))
    for name in ("total", "area_above", "volume_above"):
        own, other = getattr(wide, name)[0], getattr(plain, name)[0]
        assert own[0] == pytest.approx(other[0], rel=1e-6) and np.ptp(own) > 1.3 * np.ptp(other)


@pytest.mark.sweep
@pytest.mark.parametrize("transform", ["log", "auto"])
def test_the_volume_above_a_level_never_exceeds_the_total(transform):
    xy, values = stationary(25, 1, nugget=0.2)
    model = widened(DeformedKriging("stationary", transform=transform).fit(xy, np.exp(3 * values)), 1.4)
    found = [model.totals(threshold=level, n_realizations=40) for level in (0, 0.01, 1, 100)]
    volumes = np.array([each.volume_above[0] for each in found])
    assert (volumes <= found[0].total).all() and (np.diff(volumes[:, 0]) < 0).all()
    assert volumes[0, 0] == pytest.approx(found[0].total[0, 0])


def test_totals_end_where_the_map_does_also_after_saving(tmp_path):
    model = DeformedKriging(variogram="0.1 Nug + 1 Exp(0.2)").fit([[0, 0], [1, 0], [1, 1]], [1, 2, 3])
    model.keep_ground(Ground.of(box(-1, -1, 1, 2), 0.25))
    model.save(tmp_path / "model")
    assert load(tmp_path / "model").totals(n_realizations=40).area == pytest.approx([2 * np.pi * 0.25**2], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("turn", [0, 0.3])
def test_the_interval_of_a_surface_that_is_known_holds_the_nodes_own_error(turn):
    """A ridge with plane sides, whose volume is that of a prism."""
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    across, along = (each.ravel() for each in np.meshgrid(np.arange(-20, 21, 2.0), np.arange(0, 101, 4.0)))
    lines = [LineString(np.array([[x, 0], [x, 100]]) @ rotation) for x in (-6, 0, 6)]
    xy = np.column_stack([across, along]) @ rotation
    model = DeformedKriging("stationary", transform="none").fit(xy, (3 - np.abs(across) / 2).clip(0), breaklines=lines)
    polygon = LineString(np.array([[0, 13], [0, 84]]) @ rotation).buffer(17, cap_style=2)
    _, low, high = model.totals([polygon], n_realizations=100).total[0]
    assert low < 71 * 18 < high < 1.1 * low


def test_under_the_logarithm_little_of_a_map_is_above_every_value():
    table = np.genfromtxt(DATA / "meuse.csv", delimiter=",", names=True)
    xy, zinc = np.column_stack([table["x"], table["y"]]), table["zinc"]
    model = DeformedKriging(transform="log").fit(xy, zinc)
    assert np.mean(model.predict(cells(box(*model.extent_)))[0] > zinc.max()) < 0.05
    given = DeformedKriging(variogram="0.05 Nug + 9 Exp(300)", transform="log", mean=500).fit(xy, zinc)
    assert given.predict([[0, 0]])[0] == pytest.approx(500 * np.exp(9.05 / 2))
