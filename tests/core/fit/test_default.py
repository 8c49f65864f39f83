"""The dialog's default on layers where an automatic choice can go wrong."""

import numpy as np
import pytest
from fields import COLORADO_HALVES, colorado
from situations import embankment, few_contours, near_copies, plume, river_stage, shore_zeros, stray_negatives
from surveys import few_points, inverse_distance, rmse, sampled, triangulated

from variowarp.core import DeformedKriging, Partition, cross_validate


def default(case, monitor=None, **given):
    return DeformedKriging(transform="auto").fit(case.xy, case.values, monitor=monitor, **given)


def error(model, case):
    return rmse(model.predict(case.targets)[0], case.truth)


def cover(model, case):
    *_, lower, upper = model.predict_interval(case.targets)
    return np.mean((lower <= case.truth) & (case.truth <= upper))


def among_wells(case):
    below = case.values < 10
    return default(case._replace(values=np.where(below, 10, case.values)), censored=-below.astype(int))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 7))
def test_a_plume_among_twelve_wells(seed):
    case = plume(seed)
    assert error(among_wells(case), case) < 1.25 * rmse(inverse_distance(case), case.truth)


def test_a_peak_may_lie_above_the_data_and_all_outputs_agree_on_it():
    case = plume(1)
    model, places = among_wells(case), case.targets[::125]
    assert model.probability(case.targets, case.values.max()).max() > 0.01
    assert model.predict(case.targets)[0].max() < case.values.max()
    (mean, sd), draws = model.predict(places), model.simulate(places, 4000, seed=0)
    assert (np.abs(draws.mean(axis=0) - mean) < 0.07 * sd).all()
    assert np.mean(draws < model.quantile(places, 0.9), axis=0) == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize("seed", [2, 4])
def test_slopes_go_on_beyond_the_end_contours(seed):
    case = few_contours(seed)
    model = default(case)
    mean = model.predict(case.targets)[0]
    assert rmse(mean, case.truth) < rmse(triangulated(case), case.truth)
    assert mean.min() < case.values.min() - 2
    assert mean.max() > case.values.max() + 2
    assert len(model.regions_) == 1
    # Terraces, as triangulation makes them, put many cells on the levels.
    on_a_level = [np.mean(np.abs((heights + 12.5) % 25 - 12.5) < 1) for heights in (mean, triangulated(case))]
    assert on_a_level[0] < 0.5 * on_a_level[1]


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [1, 2])
def test_zeros_along_a_shore_are_exact(seed):
    case = shore_zeros(seed)
    mean, _, lower, _ = default(case).predict_interval(case.targets)
    assert rmse(mean, case.truth) < rmse(triangulated(case), case.truth)
    assert lower.min() >= 0


@pytest.mark.slow
@pytest.mark.parametrize(("make", "seeds"), [(river_stage, range(1, 7)), (embankment, [1])])
def test_dense_lines_do_not_choose_the_transform(make, seeds):
    covers = []
    for case in map(make, seeds):
        model = default(case)
        assert error(model, case) < 1.15 * error(DeformedKriging(transform="none").fit(case.xy, case.values), case)
        covers.append(cover(model, case))
    assert np.median(covers) >= 0.85


def test_near_copies_count_once_and_replicates_stay(log):
    case = near_copies(1)
    model = default(case, log.monitor)
    assert log.has("Counted once: 100 points")
    assert (len(model.locations_), len(model.regions_), cover(model, case) >= 0.92) == (100, 1, True)
    again = case.values + np.random.default_rng(0).normal(0, 4, 200)
    assert len(default(case._replace(values=again)).locations_) == 200


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(1, 5))
def test_stray_negatives_make_no_outliers(seed, log):
    assert not len(default(stray_negatives(seed), log.monitor).outliers_)
    assert log.has("2 values lie below zero", "lower bound")


def test_the_suggested_bound_takes_the_stray_negatives(log):
    case = stray_negatives(1)
    model = DeformedKriging(transform="auto", bounds=(0, None)).fit(case.xy, case.values, monitor=log.monitor)
    assert model.quantile(case.targets, 0.001).min() == 0
    assert log.has("2 values just below the bound of 0")


def test_a_bound_needs_more_than_two_values_and_is_named(log):
    case = few_points(1, 150)
    heights = case.values - np.sort(case.values)[-2] + 100
    assert "above" not in default(case._replace(values=np.minimum(heights, 100))).transform_
    assert "above 100" in default(case._replace(values=np.minimum(heights + 15, 100)), log.monitor).transform_
    assert log.has("100", "an upper bound")


def test_correlation_is_not_smeared_along_the_papers_divide():
    xy, rain, _ = colorado()
    model = DeformedKriging(transform="log", anisotropy=None)
    model.fit(xy, rain, Partition.from_polygons(COLORADO_HALVES), crs="EPSG:4326")
    steps, ways = np.linspace(-1, 1, 2001)[:, None], ([0, 1], [1 / np.cos(np.radians(39)), 0])
    for place in np.column_stack([-104.873 + np.linspace(-0.6, 0.6, 13), np.full(13, 39)]):
        along, across = ((model.correlation(place + steps * way, place) > 0.8).sum() for way in ways)
        assert along < 1.5 * across


def test_the_typical_errors_are_those_of_the_map(log):
    case = few_points(3, 300)
    model = default(case, log.monitor)
    found = model.skill_.error, model.skill_.inverse_distance, model.skill_.plain_mean
    true = error(model, case), rmse(inverse_distance(case), case.truth), rmse(case.values.mean(), case.truth)
    assert found == pytest.approx(true, rel=0.2)
    assert log.has(model.skill_.sentence)
    assert not log.has("no better")


def test_a_map_of_noise_gets_a_warning(log):
    random = np.random.default_rng(0)
    default(sampled(random, 150, lambda xy: random.normal(size=len(xy))), log.monitor)
    assert log.has("no better than the plain mean")


def test_cross_validation_scores_the_simple_methods():
    case = few_points(1, 60)
    result = cross_validate(case.xy, case.values, methods=["stationary"], test=(case.targets, case.truth))
    expected = rmse(inverse_distance(case), case.truth), rmse(case.values.mean(), case.truth)
    assert (result.scores("idw").mspe, result.scores("mean").mspe) == pytest.approx(np.square(expected))
    assert (result.skill.inverse_distance, result.skill.plain_mean) == pytest.approx(expected)
    assert result.difference("stationary", "mspe", baseline="mean").high < 0
