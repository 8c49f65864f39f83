import numpy as np
import pytest
from fields import matern, ordinary_kriging, scatter, stationary
from scipy.spatial.distance import cdist
from shapely.geometry import Point, Polygon, box

from variowarp.core import DeformedKriging, Grid, InputError, Matern

FIXED = Matern(1.0, 0.2, 0.8, 0.05)


def covariance(h):
    return matern(h / 0.2, 0.8)


@pytest.mark.sweep
@pytest.mark.parametrize("solver", ["exact", "neighbours"])
@pytest.mark.parametrize("size", [0.1, 0.025])
def test_realisations_have_the_models_mean_and_covariance(size, solver):
    # The finer grid is past the part that is drawn jointly, so it tests the sequential part.
    xy, values = stationary(70, 0)
    points = Grid.covering([0, 0, 2, 1], size).centres()
    draws = (
        DeformedKriging(covariance=FIXED, solver=solver, neighbours=12)
        .fit(xy, values)
        .simulate(points, 3000, seed=1, noise=False)
    )
    some = np.r_[0:40, len(points) // 2 : len(points) // 2 + 40]
    mean, expected = ordinary_kriging(xy, values, points[some], covariance, 0.05)
    sd = np.sqrt(np.diag(expected))
    assert np.abs((draws[:, some].mean(axis=0) - mean) / sd).max() < (0.08 if solver == "exact" else 0.2)
    assert draws[:, some].std(axis=0) == pytest.approx(sd, rel=0.06)
    assert np.corrcoef(draws[:, some].T) == pytest.approx(expected / np.outer(sd, sd), abs=0.09)


@pytest.mark.slow
def test_realisations_respect_regions_transform_and_covariates(data, halves):
    slope = lambda xy: xy[:, 1:] ** 2  # noqa: E731
    model = DeformedKriging(transform="log").fit(
        data[0], np.exp(0.4 * data[1] + slope(data[0])[:, 0]), halves, covariates=slope
    )
    targets = np.vstack([scatter(30), data[0][:3], [[3, 2]]])
    draws, (mean, sd) = model.simulate(targets, 6000, 2, slope), model.predict(targets, slope)
    assert np.abs((draws.mean(axis=0) - mean) / sd).max() < 0.06
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.1)
    assert (draws > 2).mean(axis=0) == pytest.approx(model.probability(targets, 2, slope), abs=0.03)


def test_seeds(model):
    targets = np.vstack([scatter(20), [[np.nan, 0]]])
    first = model.simulate(targets, 3, seed=1)
    np.testing.assert_allclose(model.simulate(targets, 5, seed=1)[:3], first, atol=1e-9)
    assert (model.simulate(targets, 3, seed=2) != first).all()
    assert np.isnan(first).all(axis=0).tolist() == [False] * 20 + [True]


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_block_mean_matches_the_full_covariance(solver):
    xy, values = stationary(150, 0)
    blocks = [box(0.2, 0.2, 0.9, 0.6), Point(1.4, 0.5).buffer(0.3).difference(Point(1.4, 0.5).buffer(0.1))]
    means, errors = DeformedKriging(covariance=FIXED, solver=solver).fit(xy, values).block_mean(blocks)
    for block, mean, error in zip(blocks, means, errors):
        cells = np.array(
            [cell for cell in Grid.covering(block.bounds, 0.0125).centres() if block.contains(Point(cell))]
        )
        expected, errors_covary = ordinary_kriging(xy, values, cells, covariance, 0.05)
        assert error == pytest.approx(np.sqrt(errors_covary.mean()), rel=0.04)
        assert mean == pytest.approx(expected.mean(), abs=0.2 * error)


@pytest.mark.slow
def test_a_large_block_is_split_under_the_neighbour_solver():
    xy, values = stationary(1200, 0, nu=0.8)
    exact, local = (
        DeformedKriging(covariance=FIXED, solver=solver).fit(xy, values).block_mean([box(0, 0, 2, 1)])
        for solver in ("exact", "neighbours")
    )
    assert local[1] == pytest.approx(exact[1], rel=0.1)
    assert local[0] == pytest.approx(exact[0], abs=0.3 * exact[1][0])


@pytest.mark.slow
@pytest.mark.parametrize("transform", ["log", "sqrt"])
def test_transformed_block_mean_matches_simulation(transform, data, halves):
    model = DeformedKriging(transform=transform).fit(data[0], np.exp(0.7 * data[1]), halves)
    block = box(0.6, 0.2, 1.2, 0.6)
    means = model.simulate(Grid.covering(block.bounds, 0.02).centres(), 4000, seed=0, noise=False).mean(axis=1)
    mean, error = model.block_mean([block])
    assert error == pytest.approx(means.std(), rel=0.06)
    assert mean == pytest.approx(means.mean(), abs=0.15 * error[0])


def test_odd_blocks(model, log):
    tiny, thin = Point(0.5, 0.5).buffer(1e-6), Polygon([(0, 0), (2, 1), (2, 1 + 1e-6)])
    mean, error = model.block_mean([tiny, thin, None, box(5, 5, 6, 6)], mask=box(0, 0, 2, 2), monitor=log.monitor)
    assert (mean[0], error[0]) == pytest.approx(np.ravel(model.predict([0.5, 0.5], noise=False)), abs=1e-3)
    along = np.linspace(0, 1, 2001)
    assert mean[1] == pytest.approx(
        np.average(model.predict(np.outer(along, [2, 1]))[0], weights=along), abs=0.5 * error[1]
    )
    assert np.isnan(mean[2:]).all()
    assert log.has("No results for 2 polygons")


def test_correlation(model):
    xy, values = stationary(30, 0)
    assert DeformedKriging(covariance=FIXED).fit(xy, values).correlation(xy, xy[0]) == pytest.approx(
        covariance(cdist(xy[:1], xy)[0]), abs=1e-8
    )
    assert model.correlation([1.6, 0.5], [1.5, 0.5]) > 0.3 + model.correlation([0.6, 0.5], [0.5, 0.5])


def test_quantile_and_probability_are_inverse(model):
    assert model.probability([0.4, 0.4], model.quantile([0.4, 0.4], 0.9)[0]) == pytest.approx(0.1)
    with pytest.raises(InputError, match="between 0 and 1"):
        model.quantile([0.4, 0.4], 95)
