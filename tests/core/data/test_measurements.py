"""Detection limits, measurement errors, outliers and few points."""

import numpy as np
import pytest
from fields import matern, scatter, stationary, two_scales
from scipy import stats
from scipy.spatial.distance import cdist
from shapely.geometry import Point
from surveys import concentration, few_points, inverse_distance, outlier, rmse

from variowarp.core import DeformedKriging, Matern, cross_validate
from variowarp.core.data.transform import Transform
from variowarp.core.prediction.scores import Predictions

FIXED = Matern(1.0, 0.3, 0.5, 0.1)


def covariance(first, second):
    return matern(cdist(first, second) / 0.3, 0.5)


def test_limits_give_the_moments_of_the_truncated_field():
    # By rejection: draw the censored values given the measured ones, and keep the draws on the right sides.
    xy, values = stationary(16, 2, scale=0.3, nugget=0.1)
    sides, targets = np.r_[-1, -1, -1, 1, -1, np.zeros(11)].astype(int), np.vstack([xy[:5] + 0.02, scatter(5)])
    values[:5] = [0.3, -0.2, 0.0, 0.4, -0.5]
    hidden = np.vstack([xy[:5], targets])
    weights = np.linalg.solve(covariance(xy[5:], xy[5:]) + 0.1 * np.eye(11), covariance(xy[5:], hidden))
    spread = covariance(hidden, hidden) + 0.1 * np.eye(15) - covariance(hidden, xy[5:]) @ weights
    draws = np.random.default_rng(0).multivariate_normal(values[5:] @ weights, spread, 1_000_000)
    kept = draws[(sides[:5] * (draws[:, :5] - values[:5]) > 0).all(axis=1), 5:]
    assert len(kept) > 3000
    mean, sd = DeformedKriging(covariance=FIXED, mean=0).fit(xy, values, censored=sides).predict(targets)
    assert (mean, sd) == (pytest.approx(kept.mean(axis=0), abs=0.04), pytest.approx(kept.std(axis=0), rel=0.04))


@pytest.mark.slow
def test_the_covariance_is_recovered_from_half_censored_data(halves):
    xy, values = two_scales(500, 1)
    limits = np.random.default_rng(0).choice([-0.3, 0.3], 500) + np.median(values)
    whole = DeformedKriging().fit(xy, values, halves)
    model = DeformedKriging().fit(xy, np.maximum(values, limits), halves, censored=-1 * (values < limits))
    assert model.regions_[1].covariance.range > 3 * model.regions_[0].covariance.range
    assert np.median(model.predict(scatter(300))[1] / whole.predict(scatter(300))[1]) == pytest.approx(1.1, abs=0.25)
    assert model.predict(scatter(300))[0].mean() == pytest.approx(whole.predict(scatter(300))[0].mean(), abs=0.15)


@pytest.mark.slow
def test_non_detects_beat_half_the_limit():
    errors, covers = [], []
    for case in map(concentration, range(1, 7)):
        below = case.values < 1
        model = DeformedKriging(transform="auto").fit(case.xy, np.maximum(case.values, 1), censored=-1 * below)
        mean, _, lower, upper = model.predict_interval(case.targets)
        halves = inverse_distance(case._replace(values=np.where(below, 0.5, case.values)))
        errors.append(rmse(mean, case.truth) / rmse(halves, case.truth))
        covers.append(np.mean((lower <= case.truth) & (case.truth <= upper)))
    assert np.median(errors) < 1
    assert np.mean(covers) > 0.9


def test_a_logarithm_that_inflates_the_map_is_named(log):
    case = concentration(1)
    DeformedKriging(transform="log").fit(case.xy, np.where(case.values < 1, 0.01, case.values), monitor=log.monitor)
    assert log.has("log transform inflates the map")


def test_scores_of_censored_values_are_proper():
    truth = np.random.default_rng(0).normal(size=20_000)
    limits = np.where(np.arange(20_000) % 2, 0.0, -0.5)

    def losses(mean, sd):
        ones = np.ones(20_000)
        scored = Predictions.scored(
            np.maximum(truth, limits), mean * ones, sd * ones, Transform(), -1 * (truth < limits), (0, np.inf)
        )
        return {name: loss.mean() for name, loss in scored.losses().items()}

    honest = losses(0, 1)
    assert honest["coverage"] == pytest.approx(0.95, abs=0.005)
    assert honest["log_score"] == pytest.approx(
        -np.where(truth < limits, stats.norm.logcdf(limits), stats.norm.logpdf(truth)).mean()
    )
    for wrong in (losses(0.15, 1), losses(-0.15, 1), losses(0, 0.8), losses(0, 1.2)):
        assert all(honest[score] < wrong[score] for score in ("crps", "log_score", "mspe"))


def test_cross_validation_with_limits_and_errors():
    xy, values = stationary(240, 1)
    random = np.random.default_rng(0)
    errors = random.choice([0.0, 1.5], 240)
    values = values + errors * random.normal(size=240)
    result = cross_validate(
        xy,
        np.maximum(values, -1),
        censored=-1 * (values < -1),
        errors=errors * (values > -1),
        folds=3,
        methods=["refined"],
    )
    assert result.scores("refined").coverage == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_errors_add_to_the_nugget(solver):
    xy, values = stationary(60, 0)
    xy, values, targets = np.vstack([xy, xy[:3]]), np.r_[values, values[:3] + 0.5], scatter(9)
    errors = np.linspace(0, 2, 63)
    model = DeformedKriging(covariance=FIXED, mean=0, solver=solver, neighbours=14).fit(xy, values, errors=errors)
    weights = np.linalg.solve(covariance(xy, xy) + np.diag(0.1 + errors**2), covariance(xy, targets))
    expected = values @ weights, 1.1 - (weights * covariance(xy, targets)).sum(axis=0)
    mean, sd = model.predict(targets)
    assert np.array([mean, sd**2]) == pytest.approx(np.array(expected), abs=1e-6 if solver == "exact" else 0.01)


def test_known_errors_are_not_taken_for_the_nugget():
    xy, values = stationary(400, 1, nu=1.5, nugget=0.01)
    errors = np.where(np.arange(400) % 2, 1.0, 0.0)
    model = DeformedKriging("stationary").fit(
        xy, values + errors * np.random.default_rng(0).normal(size=400), errors=errors
    )
    assert model.covariance_.nugget == pytest.approx(0.01, rel=0.5)


@pytest.mark.sweep
@pytest.mark.parametrize("transform", ["none", "auto"])
@pytest.mark.parametrize("seed", [1, 2])
def test_one_wild_value_decides_nothing(seed, transform, log):
    case = outlier(seed)
    model = DeformedKriging(transform=transform).fit(case.xy, case.values, monitor=log.monitor)
    without = DeformedKriging(transform=transform).fit(case.xy[1:], case.values[1:])
    assert log.has("1 outlier", f"{case.values[0]:.6g} at ({case.xy[0, 0]:.8g}")
    assert (model.outliers_.tolist(), model.covariance_, model.anisotropy_) == (
        [0],
        without.covariance_,
        without.anisotropy_,
    )
    assert model.predict(case.xy[0])[0] == pytest.approx(case.values[0], rel=0.01)
    mean, far = (
        model.predict(case.targets)[0],
        cdist(case.targets, case.xy[:1])[:, 0] > cdist(case.xy[1:], case.xy[:1]).min(),
    )
    assert mean[far] == pytest.approx(without.predict(case.targets[far])[0])
    assert rmse(mean, case.truth) < 1.1 * rmse(inverse_distance(case), case.truth)
    discounted = DeformedKriging(transform=transform, outliers="discount").fit(case.xy, case.values)
    assert discounted.predict(case.targets)[0] == pytest.approx(without.predict(case.targets)[0])


def test_a_hot_spot_reaches_every_result(tmp_path):
    case = outlier(1)
    DeformedKriging().fit(case.xy, case.values).save(tmp_path / "m")
    model, peak = DeformedKriging.load(tmp_path / "m"), pytest.approx(case.values[0], rel=0.02)
    assert model.simulate(case.xy[0], 200, seed=1).mean() == peak
    assert model.quantile(case.xy[0], 0.5) == peak
    assert model.block_mean([Point(case.xy[0]).buffer(0.1)])[0] == peak
    assert model.probability(case.xy[0], case.values[0] / 2) == pytest.approx(1)


def test_skew_and_rough_regions_hold_no_outliers(data):
    for xy, values in (
        data,
        concentration(1)[:2],
        concentration(2)[:2],
        (data[0], data[1] * np.where(data[0][:, 0] < 0.3, 10, 1)),
    ):
        covariance = Matern(range=0.1 * np.ptp(xy[:, 0]), smoothness=0.5)
        assert DeformedKriging("stationary", covariance).fit(xy, values).outliers_.size == 0


@pytest.mark.slow
def test_intervals_allow_for_a_covariance_from_few_points():
    covers = []
    for case in map(few_points, range(40)):
        _, _, lower, upper = DeformedKriging().fit(case.xy, case.values).predict_interval(case.targets[::7])
        covers.append(np.mean((lower < case.truth[::7]) & (case.truth[::7] < upper)))
    assert 0.92 < np.mean(covers) < 0.98
