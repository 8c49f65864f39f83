"""The automatic transform, bounds, and values piled on them."""

import numpy as np
import pytest
from fields import scatter, stationary
from scipy import integrate, stats
from shapely.geometry import box
from surveys import inverse_distance, percent, presence, rain, rmse

from variowarp.core import DeformedKriging, Grid, InputError, Matern, cross_validate
from variowarp.core.data.moments import hermite, moments
from variowarp.core.data.transform import BINARY, Bend, Transform

BENT = Transform("auto", 0.3, 0.0, 9.0, Bend(-0.5, 2.0, 0.2, 6.0))


def automatic(**settings):
    return DeformedKriging(transform="auto", **settings)


@pytest.mark.parametrize("power", [0.0, 0.3, 2.0])
def test_a_bend_is_a_smooth_increasing_curve_with_its_inverse(power):
    bend, values = BENT.bend, np.linspace(-3, 12, 30_001)
    normal = bend.forward(values, power)
    assert bend.inverse(normal, power) == pytest.approx(values, abs=1e-9)
    assert np.gradient(normal, values) == pytest.approx(bend.slope(values, power), rel=1e-3)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "transform", [BENT, Transform(lower=0.0, upper=3.0), Transform("log", upper=9.0), Transform(BINARY, None, 0.0, 1.0)]
)
@pytest.mark.parametrize(("mean", "sd"), [(2.0, 0.5), (0.4, 3.0)])
def test_moments_and_covariances_match_integration(transform, mean, sd):
    def back(z):
        return transform.inverse(np.atleast_1d(mean + sd * z))

    first, second = (
        integrate.quad(lambda z, k=k: back(z)[0] ** k * stats.norm.pdf(z), -9, 9, points=[-mean / sd], limit=200)[0]
        for k in (1, 2)
    )
    normal = np.array([mean]), np.array([sd])
    assert np.ravel(moments(transform, *normal)) == pytest.approx(
        [first, np.sqrt(second - first**2)], rel=1e-3, abs=1e-6
    )
    z = np.linspace(-7, 7, 2801)
    weights = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).pdf(np.dstack(np.meshgrid(z, z)))
    centred, terms = back(z) - first, hermite(transform, *normal)[:, 0]
    assert terms**2 @ 0.6 ** np.arange(1, len(terms) + 1) == pytest.approx(
        centred @ weights @ centred / weights.sum(), rel=0.02, abs=1e-7
    )


@pytest.mark.slow
def test_gaussian_values_stay_as_they_are():
    for seed in range(3):
        xy, values = stationary(200, seed)
        plain, auto = (DeformedKriging(transform=name).fit(xy, values) for name in ("none", "auto"))
        assert "as they are" in auto.transform_
        assert np.array(auto.predict(scatter(20))) == pytest.approx(np.array(plain.predict(scatter(20))), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("shift", [0, -40])
def test_skew_is_found_also_among_negative_values(shift):
    xy, values = stationary(600, 1)
    skewed, test = 10 * np.exp(values) + shift, slice(300, None)
    scores = [
        cross_validate(
            xy[:300], skewed[:300], model=model, methods=["stationary"], test=(xy[test], skewed[test])
        ).scores("stationary")
        for model in (DeformedKriging(transform="none"), DeformedKriging())
    ]
    assert scores[1].crps < 0.9 * scores[0].crps
    assert scores[1].coverage == pytest.approx(0.95, abs=0.035)


def test_the_mean_never_runs_away():
    xy, values = stationary(40, 3, scale=0.02)
    values = np.exp(4 * values)
    assert automatic().fit(xy, values).predict(scatter(200) * 9)[0].max() < values.max()


@pytest.fixture(scope="module", params=["exact", "neighbours"])
def wet(request):
    case = rain(2)
    return case, automatic(solver=request.param, neighbours=12).fit(case.xy, case.values)


def test_rain_is_never_negative_and_often_exactly_zero(wet):
    case, model = wet
    mean, _, lower, _ = model.predict_interval(case.targets)
    assert (mean.min() >= 0, lower.min()) == (True, 0)
    assert rmse(mean, case.truth) < rmse(inverse_distance(case), case.truth)
    dry, draws = 1 - model.probability(case.targets, 0), model.simulate(case.targets[::50], 1500, seed=1)
    assert dry.mean() == pytest.approx(np.mean(case.truth == 0), abs=0.05)
    assert np.mean(case.truth[dry > 0.9] == 0) > 0.9
    assert draws.min() == 0
    assert np.mean(draws == 0, axis=0) == pytest.approx(dry[::50], abs=0.06)


@pytest.mark.sweep
def test_a_catchments_rain_matches_simulation(wet, tmp_path):
    wet[1].save(tmp_path / "m")
    model, catchment = DeformedKriging.load(tmp_path / "m"), box(200, 200, 700, 600)
    means = model.simulate(Grid.covering(catchment.bounds, 20).centres(), 1500, seed=0, noise=False).mean(axis=1)
    mean, error = wet[1].block_mean([catchment])
    assert mean == pytest.approx(means.mean(), abs=0.25 * error[0])
    assert error == pytest.approx(means.std(), rel=0.12)
    model.report(tmp_path / "r.html")
    assert all(text in (tmp_path / "r.html").read_text() for text in ('alt="Transform"', "No result goes below 0"))


@pytest.mark.sweep
@pytest.mark.parametrize(
    "settings", [{"transform": "auto"}, {"bounds": (0, 100)}, {"transform": "sqrt", "bounds": (None, 100)}]
)
def test_percentages_stay_within_their_bounds(settings):
    case = percent(1)
    model = DeformedKriging(**settings).fit(case.xy, case.values)
    found = np.array([*model.predict_interval(case.targets), *model.simulate(case.targets, 3, seed=1)])
    assert (found.min(), found.max()) == (0, 100)
    assert (model.probability(case.targets, 100).max(), model.probability(case.targets, -1).min()) == (0, 1)


@pytest.mark.slow
def test_ones_and_zeros_give_a_probability_map(tmp_path):
    case = presence(1)
    model = automatic().fit(case.xy, case.values)
    chance, sd = model.predict(case.targets)
    assert (chance, sd**2) == (
        pytest.approx(model.probability(case.targets, 0.5)),
        pytest.approx(chance * (1 - chance)),
    )
    assert rmse(chance, case.truth) < rmse(inverse_distance(case), case.truth)
    assert case.truth[chance > 0.5].mean() == pytest.approx(chance[chance > 0.5].mean(), abs=0.07)
    assert set(np.unique(model.simulate(case.targets, 2, seed=1))) == {0, 1}
    scores = cross_validate(
        case.xy, case.values, model=model, methods=["refined"], test=(case.targets, case.truth)
    ).scores("refined")
    brier, surprise = np.mean((chance - case.truth) ** 2), -np.log(np.where(case.truth, chance, 1 - chance)).mean()
    assert (scores.crps, scores.log_score) == pytest.approx((brier, surprise), rel=1e-3)
    model.save(tmp_path / "m")
    DeformedKriging.load(tmp_path / "m").report(tmp_path / "r.html")
    assert "the chance of 1" in (tmp_path / "r.html").read_text()


def test_a_lower_bound_can_say_otherwise():
    case = rain(2)
    assert automatic(bounds=(-np.inf, None)).fit(case.xy, case.values).quantile(case.targets, 0.01).min() < 0


def test_a_fixed_variance_keeps_its_units():
    xy, values = stationary(80, 0)
    fixed = Matern(4.0, 0.2, 0.5, 0.1)
    assert vars(automatic(covariance=fixed).fit(xy, np.exp(values)).covariance_) == pytest.approx(vars(fixed))


@pytest.mark.slow
def test_no_transform_counts_what_goes_below_zero(log):
    case = rain(2)
    mean = DeformedKriging(transform="none").fit(case.xy, case.values).predict(case.targets, monitor=log.monitor)[0]
    assert log == [
        f"The results have {(mean < 0).sum():,} values below zero, though no measurement is; "
        "the automatic transform prevents that."
    ]
    DeformedKriging().fit(case.xy, case.values - 1).predict(case.targets, monitor=log.monitor)
    assert len(log) == 1


@pytest.mark.parametrize(
    ("settings", "given", "message"),
    [
        ({"bounds": (0, 5)}, {}, r"point at \(.*\) has the value 7, above the upper bound of 5"),
        ({"bounds": (1.5, None)}, {}, "below the lower bound of 1.5"),
        ({}, {"errors": -np.eye(30)[4]}, "has the error -1"),
        ({}, {"censored": 2 * np.eye(30)[4]}, "censoring flag 2"),
        ({}, {"censored": np.eye(30, dtype=bool)[4]}, "which side"),
        ({}, {"errors": np.ones(29)}, "errors have shape"),
    ],
)
def test_contradictions_are_refused(settings, given, message):
    values = np.where(np.arange(30) == 4, 7, np.linspace(1, 4, 30))
    with pytest.raises(InputError, match=message):
        DeformedKriging(**settings).fit(scatter(30), values, **given)


@pytest.mark.parametrize("bounds", [(3, 3), (1,), 5, ("a", None), (np.nan, 1)])
def test_impossible_bounds(bounds):
    with pytest.raises(InputError, match="bounds"):
        DeformedKriging(bounds=bounds)
