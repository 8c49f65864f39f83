"""Stated errors under a transform. They are in the units of the data, and average zero."""

import numpy as np
import pytest
from fields import matern, scatter
from scipy import integrate, stats
from scipy.spatial.distance import cdist
from surveys import assays, rates, rmse

from variowarp.core import DeformedKriging, Matern, cross_validate, load
from variowarp.core.data.stated_errors import Recorded, error_power
from variowarp.core.data.transform import Transform


@pytest.mark.parametrize("transform", [Transform("log"), Transform("sqrt"), Transform(lower=0.0)])
@pytest.mark.parametrize(("value", "error"), [(0.3, 1.0), (2.0, 0.02), (4.0, 0.7)])
def test_a_value_with_an_error_matches_integration(transform, value, error):
    def integral(function):
        def weighted(u):
            return stats.norm.pdf(u, 0.6, 0.5) * function(u, transform.inverse(np.array([u]))[0])

        return integrate.quad(weighted, -4, 6, points=[0, transform.forward(np.array([value]))[0]], limit=200)[0]

    density, first = (integral(lambda u, exact, k=k: u**k * stats.norm.pdf(value, exact, error)) for k in (0, 1))
    recorded = Recorded(transform, *np.array([[value], [error], [0.6], [0.5]]))
    assert np.exp(recorded.log_densities()) == pytest.approx([density], rel=2e-3)
    assert recorded.chances_below() == pytest.approx([integral(lambda _, x: stats.norm.cdf(value, x, error))], abs=1e-3)
    stand_in, precision = recorded.as_measurements()
    assert (0.6 * 4 + stand_in * precision) / (4 + precision) == pytest.approx([first / density], abs=2e-3)


def test_the_map_matches_importance_sampling():
    xy, targets = scatter(6), scatter(6) + 0.03
    values, errors = np.array([0.2, 3.0, 1.0, 0.5, 2.0, 1.5]), np.array([1.0, 1.0, 0.3, 0.6, 0.5, 2.0])
    places = np.vstack([xy, targets])
    covariance = 0.5 * matern(cdist(places, places) / 0.3, 0.5) + 0.05 * np.eye(12)
    draws = np.exp(np.random.default_rng(0).multivariate_normal(np.zeros(12), covariance, 600_000))
    expected = np.average(draws[:, 6:], axis=0, weights=stats.norm.pdf(values, draws[:, :6], errors).prod(axis=1))
    model = DeformedKriging(covariance=Matern(0.5, 0.3, 0.5, 0.05), transform="log", mean=1)
    assert model.fit(xy, values, errors=errors).predict(targets)[0] == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("make", "transform"), [(rates, "auto"), (rates, "sqrt"), (assays, "auto"), (assays, "log")])
def test_the_map_is_unbiased_and_beats_one_without_a_transform(make, transform):
    ratios = []
    for case, errors in map(make, range(3)):
        own, plain = (
            DeformedKriging("stationary", transform=each).fit(*case[:2], errors=errors).predict(case.targets)[0]
            for each in (transform, "none")
        )
        ratios.append([own.mean() / case.truth.mean(), rmse(own, case.truth) / rmse(plain, case.truth)])
    bias, error = np.mean(ratios, axis=0)
    assert bias == pytest.approx(1, abs=0.07) and error < 1.05


def test_the_power_tells_a_percentage_from_an_error_that_is_its_own():
    for seed in range(5):
        (assayed, percentages), (counted, own) = assays(seed), rates(seed)
        assert error_power(Transform("log"), assayed.values, percentages) == pytest.approx(1)
        assert error_power(Transform("log"), assayed.values, np.sqrt(assayed.values)) == pytest.approx(0.5)
        assert error_power(Transform("sqrt"), counted.values, own) < 0.1
    assert error_power(Transform(), assayed.values, percentages) == 0


def test_rates_are_scored_with_their_errors_and_saved_as_recorded(tmp_path):
    case, errors = rates(0)
    model = DeformedKriging("stationary", transform="sqrt")
    result = cross_validate(*case[:2], model=model, methods=["stationary"], folds=3, errors=errors)
    assert 0.9 < result.scores("stationary").coverage < 0.99
    assert abs(np.average(result.predictions["stationary"].error, weights=errors[result.rows] ** -2)) < 0.2
    model.fit(*case[:2], errors=errors).save(tmp_path / "model")
    fitted = load(tmp_path / "model").fitted
    assert np.sort(fitted.space.recorded(fitted.sites)) == pytest.approx(np.sort(case.values), abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("transform", ["auto", "sqrt"])
def test_a_rate_of_zero_stays_zero_in_any_unit(transform):
    """Rounding must not turn it into a tiny positive value, whose error would count for nothing."""
    case, errors = rates(0)
    maps = [
        DeformedKriging("stationary", transform=transform)
        .fit(case.xy, unit * case.values, errors=unit * errors)
        .predict(case.targets[::50])[0]
        / unit
        for unit in (1, 3, 100, 0.007)
    ]
    assert np.ptp(maps, axis=0).max() < 1e-4
