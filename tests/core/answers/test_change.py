"""The change between two surveys, or from a design or a level."""

from functools import cache

import numpy as np
import pytest
from questions import CELLS, SITE
from shapely.geometry import box
from surveys import field, rmse

from variowarp.core import ClassKriging, DeformedKriging, InputError, difference, load
from variowarp.core.host import Crs

FEW = CELLS[::37]
GROUND = field(np.random.default_rng(0), 120, 1.0)


def heap(xy):
    return 4 * np.exp(-((xy - (400, 600)) ** 2).sum(axis=1) / (2 * 120**2))


def survey(seed, has_heap=False, count=150):
    random = np.random.default_rng(seed)
    xy = 1000 * random.random((count, 2))
    return xy, 50 + 2 * GROUND(xy) + has_heap * heap(xy) + random.normal(0, 0.05, count)


@cache
def fitted(seed, has_heap=False, **settings):
    return DeformedKriging("stationary", **{"transform": "none", **settings}).fit(*survey(seed, has_heap))


@cache
def change_of(way):
    after = fitted(1, True)
    before = {
        "together": fitted(2),
        "apart": fitted(2, variogram="Nug + Exp"),
        "design": lambda xy: 50 + 2 * GROUND(xy),
        "level": 50,
    }
    return difference(after, before[way])


@pytest.mark.slow
def test_a_heap_is_found_better_than_by_subtracting_the_maps():
    change = change_of("together")
    mean, _, lower, upper = change.predict_interval(CELLS, noise=False)
    plain = fitted(1, True).predict(CELLS)[0] - fitted(2).predict(CELLS)[0]
    assert "fitted together" in change.how_
    assert rmse(mean, heap(CELLS)) < 0.7 * rmse(plain, heap(CELLS))
    assert np.mean((lower < heap(CELLS)) & (heap(CELLS) < upper)) > 0.85
    assert np.mean(lower[heap(CELLS) > 2] > 0) > 0.95
    _, low, high = change.totals([SITE], n_realizations=100).total[0]
    assert 0 < low < 100 * heap(CELLS).sum() < high


@pytest.mark.slow
def test_unchanged_ground_has_little_cut_and_fill():
    change = difference(fitted(1), fitted(2))
    plain = fitted(1).predict(CELLS)[0] - fitted(2).predict(CELLS)[0]
    _, _, lower, upper = change.predict_interval(CELLS, noise=False)
    found = change.totals([SITE], threshold=0, n_realizations=40)
    assert np.mean((lower > 0) | (upper < 0)) < 0.05
    assert found.volume_above[0, 0] + found.volume_below[0, 0] < 0.5 * 100 * np.abs(plain).sum()


@pytest.mark.parametrize("way", ["together", "apart"])
def test_the_intervals_of_cut_and_fill_hold_one_heap_on_unchanged_ground(way):
    found = change_of(way).totals([SITE], threshold=0, n_realizations=100)
    expected_cut, least_cut, _ = found.volume_below[0]
    _, least_fill, most_fill = found.volume_above[0]
    assert least_cut == found.sure_below[0] < 0.05 * expected_cut
    assert least_fill < 100 * heap(CELLS).sum() < most_fill


def test_maps_that_cannot_be_fitted_together_are_subtracted():
    (later, first), (earlier, second) = fitted(1, True).predict(FEW), fitted(2, variogram="Nug + Exp").predict(FEW)
    assert "one has a given variogram" in change_of("apart").how_
    assert change_of("apart").predict(FEW) == pytest.approx(np.array([later - earlier, np.hypot(first, second)]))


def test_skewed_maps_are_subtracted_in_the_units_of_the_data():
    after, before = (
        DeformedKriging("stationary", transform="log").fit(xy, np.exp((values - 50) / 3))
        for xy, values in (survey(1, True), survey(2))
    )
    change = difference(after, before)
    mean, _, lower, upper = change.predict_interval(FEW)
    drawn = after.simulate(FEW, 400, 1) - before.simulate(FEW, 400, 2)
    assert mean == pytest.approx(after.predict(FEW)[0] - before.predict(FEW)[0], abs=1e-3)
    assert [np.mean(drawn < lower), np.mean(drawn > upper)] == pytest.approx([0.025, 0.025], abs=0.008)


def test_a_level_or_a_design_is_exact():
    mean, sd = fitted(1, True).predict(FEW)
    assert change_of("level").predict(FEW) == pytest.approx(np.array([mean - 50, sd]))
    assert change_of("design").predict(FEW) == pytest.approx(np.array([mean - 50 - 2 * GROUND(FEW), sd]), abs=1e-5)
    own, plain = change_of("level").totals([SITE], threshold=0), fitted(1, True).totals([SITE], threshold=50)
    assert own.volume_below == pytest.approx(plain.volume_below, rel=1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize("way", ["together", "apart", "design", "level"])
def test_the_outputs_of_a_change_agree_and_it_is_saved(way, tmp_path):
    change = change_of(way)
    part = box(200, 400, 600, 800)
    inside = CELLS[(np.abs(CELLS - (400, 600)) < 200).all(axis=1)]
    found = change.totals([part], threshold=0, n_realizations=100)
    net = found.total[0, 0]
    assert net == pytest.approx(100 * change.predict(inside)[0].sum(), rel=0.01)
    assert net == pytest.approx(found.volume_above[0, 0] - found.volume_below[0, 0])
    assert 0 < found.sure_above[0] < found.volume_above[0, 0]
    mean, error = change.block_mean([part])
    assert mean * part.area == pytest.approx(net, rel=1e-3)
    assert np.ptp(found.total[0, 1:]) == pytest.approx(3.92 * error[0] * part.area, rel=0.35)

    mean, sd = change.predict(FEW)
    scores = (change.simulate(FEW, 60, 0) - mean) / sd
    assert abs(scores.mean()) < 0.1 and scores.std() == pytest.approx(1, abs=0.1)
    assert change.probability(FEW[:1], change.quantile(FEW[:1], 0.8)[0]) == pytest.approx(0.2, abs=1e-3)

    change.save(tmp_path / "change.variowarp")
    restored = load(tmp_path / "change.variowarp")
    assert restored.how_ == change.how_
    assert restored.predict(FEW) == pytest.approx(np.array([mean, sd]), abs=0.03 if way == "design" else 1e-9)


def test_only_the_ground_of_the_design_counts():
    change = difference(fitted(1), lambda xy: np.where(xy[:, 0] < 250, 40, np.nan))
    assert change.totals([SITE], n_realizations=40).area == pytest.approx(250_000, rel=0.01)
    assert np.array_equal(np.isnan(change.predict(FEW)[0]), FEW[:, 0] > 250)


def test_what_cannot_be_compared_is_refused():
    xy, values = survey(2, count=40)

    def other(xy=xy, values=values, **options):
        return DeformedKriging("stationary").fit(xy, values, **options)

    for before, words in (
        (other(xy + 5000), "different places"),
        (other(values=values * 3.2808), "feet and metres"),
        (other(crs=Crs(wkt='LOCAL_CS["Site grid"]')), "Site grid; reproject"),
        (ClassKriging(DeformedKriging("stationary")).fit(xy, np.where(values > 50, "a", "b")), "holds classes"),
        (change_of("level"), "holds a change"),
        (np.nan, "a finite level"),
    ):
        with pytest.raises(InputError, match=words):
            difference(fitted(1), before)
    with pytest.raises(InputError, match="belongs to one survey"):
        change_of("level").rank_sites()
    with pytest.raises(InputError, match="belongs to one survey"):
        change_of("apart").correlation(FEW, FEW[0])
