"""Classes, directions and shares."""

import numpy as np
import pytest
from kinds import soil_types, turn, wind
from scipy.interpolate import NearestNDInterpolator
from shapely.geometry import LineString
from surveys import TARGETS, field

from variowarp.core import ClassKriging, DeformedKriging, DirectionKriging, InputError, Monitor, fit_fields
from variowarp.core.data.not_amounts import warn_if_not_amounts
from variowarp.core.links.directions import _spread

pytestmark = pytest.mark.filterwarnings("ignore::variowarp.core.VariowarpWarning")
XY = np.random.default_rng(0).uniform(0, 1000, (70, 2))


@pytest.mark.slow
def test_classes_are_calibrated_and_beat_the_nearest_point():
    case = soil_types(2, 150, (11, 40, 23))
    model = ClassKriging().fit(case.xy, case.values)
    likeliest, chances = model.predict(case.targets)
    right = likeliest == case.truth
    assert model.labels_ == [11, 23, 40]
    assert chances.sum(axis=1) == pytest.approx(1)
    assert right.mean() > np.mean(NearestNDInterpolator(case.xy, case.values)(case.targets) == case.truth)
    for sure in (chances.max(axis=1) > 0.8, chances.max(axis=1) <= 0.8):
        assert right[sure].mean() == pytest.approx(chances.max(axis=1)[sure].mean(), abs=0.1)


@pytest.mark.slow
def test_the_score_of_classes_is_that_of_the_map_though_the_points_have_twins():
    scores = []
    for seed in (1, 2, 3):
        case = soil_types(seed, 100, (11, 40, 23))
        twins = case.xy + np.random.default_rng(seed).normal(0, 3, case.xy.shape)
        model = ClassKriging(DeformedKriging("stationary")).fit(np.vstack([case.xy, twins]), np.tile(case.values, 2))
        scores.append([model.score_.right, np.mean(model.predict(case.targets)[0] == case.truth)])
    stated, true = np.mean(scores, axis=0)
    assert stated == pytest.approx(true, abs=0.08)


def test_spelling_makes_no_class_and_a_rare_one_is_kept(log):
    labels = np.where(XY[:, 0] < 500, "Sandy loam", "clay").astype(object)
    labels[np.flatnonzero(XY[:, 0] < 500)[1:3]] = " sandy  LOAM", "SANDY LOAM "
    labels[-2:] = "peat", None
    model = ClassKriging(DeformedKriging("stationary")).fit(XY, labels, monitor=log.monitor)
    assert model.labels_ == ["clay", "peat", "Sandy loam"] and log.has("rare", "'peat'")
    likeliest, chances = model.predict([[100, 500], [np.nan, 0], XY[-2]])
    assert likeliest[:2].tolist() == ["Sandy loam", None] and chances[2, 1] > 0.1


@pytest.mark.slow
def test_classes_follow_a_covariate_and_stop_at_a_barrier():
    wetness = np.random.default_rng(1).normal(size=70)
    model = ClassKriging(DeformedKriging("stationary")).fit(XY, wetness > 0, covariates=wetness)
    assert model.predict([[500, 500]] * 2, [-1, 1])[0].tolist() == ["False", "True"]
    fault = [LineString([(500, -500), (500, 1500)])]
    model = ClassKriging(DeformedKriging("stationary")).fit(XY, np.where(XY[:, 0] < 500, 1, 2), barriers=fault)
    assert model.predict([[499, 500], [501, 500]])[1][:, 0] == pytest.approx([1, 0], abs=0.25)


def test_what_is_no_class_is_refused():
    with pytest.raises(InputError, match=r"70 different values.*probably holds no classes"):
        ClassKriging().fit(XY, XY[:, 0])
    with pytest.raises(InputError, match="at least two"):
        ClassKriging().fit(XY, ["a"] * 70)
    with pytest.raises(InputError, match="'breaklines' cannot be used with classes"):
        ClassKriging().fit(XY, XY[:, 0] < 500, breaklines=[])
    with pytest.raises(InputError, match="A transform has no meaning"):
        ClassKriging(DeformedKriging(transform="log"))


def test_winds_around_north_turn_with_their_data():
    case = wind(2)
    model = DirectionKriging().fit(case.xy, case.values)
    direction, spread = model.predict(case.targets)
    errors = turn(direction, case.truth)
    assert errors.mean() < 4.5 and model.score_.error == pytest.approx(errors.mean(), rel=0.25)
    assert np.mean(errors < 1.96 * spread) > 0.88 and 0 <= direction.min() <= direction.max() <= 360
    turned = DirectionKriging().fit(case.xy, (case.values + 123.4) % 360).predict(case.targets)
    assert turn(turned[0], direction + 123.4).max() < 1e-4 and turned[1] == pytest.approx(spread, rel=1e-4)


@pytest.mark.slow
def test_axes_and_compass_words(halves):
    strike = XY[:, 0] / 25 - 20 + 180 * (np.arange(70) % 2)
    found = DirectionKriging(180).fit(XY / (500, 1000), strike, halves).predict([[0.5, 0.5], [1.5, 0.5]])[0]
    assert found == pytest.approx([170, 10], abs=1)
    words = np.array(["NNW", "north", "N22.5E"], dtype=object)[(XY[:, 0] // 334).astype(int)]
    words[0] = "calm"
    assert turn(DirectionKriging().fit(XY, words).predict([[100, 500], [900, 500]])[0], [337.5, 22.5]).max() < 3
    coded, clean = (
        DirectionKriging().fit(XY, np.append(strike[1:], last)).predict(XY[:3])[0] for last in (999, np.nan)
    )
    assert coded == pytest.approx(clean)


def test_the_spread_is_wide_between_opposite_directions():
    model = DirectionKriging().fit(XY, np.where(XY[:, 0] < 500, 0, 180))
    assert model.predict(np.column_stack([np.arange(400, 600), np.full(200, 500)]))[1].max() > 60


@pytest.mark.parametrize("length", [0.7, 2, 10])
def test_the_spread_is_that_of_drawn_vectors(length):
    vectors = length + np.random.default_rng(0).normal(size=(100_000, 2)) @ [1, 1j]
    expected = np.sqrt(-2 * np.log(np.mean(vectors.real / np.abs(vectors))))
    assert _spread(np.array([length]), np.ones(1), np.ones(1)) == pytest.approx(expected, rel=0.02)


def test_shares_sum_to_their_total(log):
    random = np.random.default_rng(0)
    parts = np.maximum([1 + field(random, 200, 1.0, 200)(XY) for _ in range(3)], [[0], [0], [0.1]])
    parts *= 100 / parts.sum(axis=0)
    parts[:, 0] *= 1.02
    parts[:, 1] *= 0.5
    given = {name: {"xy": XY, "values": own} for name, own in zip(("sand", "silt", "clay"), parts)}
    fields = fit_fields(given, total=100, monitor=log.monitor)
    found = np.array([*fields.predict_interval(TARGETS[::5]).values()])
    assert (parts == 0).any() and found[:, 0].sum(axis=0) == pytest.approx(100)
    assert 0 <= found.min() <= found.max() <= 100
    assert log.has("Rescaled 1 row") and log.has("Left out 1 row", f"50 at ({XY[1, 0]:.8g}")
    assert fields.predict(XY[2:])["sand"][0] == pytest.approx(parts[0, 2:], abs=15)
    with pytest.raises(InputError, match="Most rows do not sum to 1,"):
        fit_fields(given, total=1)


def warnings_for(xy, values):
    said = []
    warn_if_not_amounts(xy, np.asarray(values, dtype=float), Monitor(warn=said.append))
    return " ".join(said)


@pytest.mark.parametrize("seed", range(4))
def test_krige_tells_classes_and_directions_from_counts_and_amounts(seed):
    assert "Krige classes" in warnings_for(*soil_types(seed)[:2])
    assert "Krige directions" in warnings_for(*wind(seed)[:2])
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1000, (300, 2))
    level = field(random, 150, 1.5, 200)(xy)
    counts = [random.poisson(np.exp(mean + sd * level)) for mean, sd in ((0, 1), (1.5, 0.3), (-1, 2))]
    for amounts in (*counts, (2 * level).round(), (180 + 120 * level).clip(0, 360), random.uniform(0, 360, 300)):
        assert not warnings_for(xy, amounts)
