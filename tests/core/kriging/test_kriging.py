import numpy as np
import pytest
from fields import DATA, matern, ordinary_kriging, scatter, stationary, table, two_scales

from variowarp.core import Anisotropy, DeformedKriging, Grid, InputError, Matern

FIXED = Matern(1.0, 0.2, 0.8, 0.05)


@pytest.mark.parametrize("method", ["stationary", "refined", "paper"])
@pytest.mark.parametrize("kind", ["ok", "sk", "ked"])
def test_matches_gstat(kind, method):
    meuse, expected = table(DATA / "meuse.csv"), table(DATA / "meuse_gstat.csv")
    drift = lambda rows: rows["dist"] if kind == "ked" else None  # noqa: E731
    model = DeformedKriging(method, Matern(0.6, 300, 0.8, 0.05), mean=5.9 if kind == "sk" else None)
    model.fit(np.column_stack([meuse["x"], meuse["y"]]), np.log(meuse["zinc"]), covariates=drift(meuse))
    mean, sd = model.predict(np.column_stack([expected["x"], expected["y"]]), covariates=drift(expected))
    assert mean == pytest.approx(expected[f"{kind}_mean"], abs=1e-6, rel=0)
    assert sd**2 == pytest.approx(expected[f"{kind}_var"], abs=1e-6, rel=0)


@pytest.mark.sweep
@pytest.mark.parametrize("solver", ["exact", "neighbours"])
@pytest.mark.parametrize("method", ["stationary", "refined", "paper"])
def test_zero_nugget_is_exact_at_the_data(method, solver, data, halves):
    mean, sd = DeformedKriging(method, Matern(nugget=0), solver=solver).fit(*data, halves).predict(data[0])
    assert mean == pytest.approx(data[1], abs=1e-5)
    assert ((sd >= 0) & (sd < 1e-3)).all()


@pytest.mark.slow
def test_zero_nugget_on_a_very_smooth_field(halves):
    xy, targets = scatter(400), 0.1 + 0.8 * scatter(30, 1)
    model = DeformedKriging(covariance=Matern(nugget=0)).fit(xy, np.sin(3 * xy[:, 0]) * xy[:, 1], halves)
    assert model.predict(targets)[0] == pytest.approx(np.sin(3 * targets[:, 0]) * targets[:, 1], abs=1e-3)


def test_the_nugget_is_noise():
    xy, values = stationary(80, 0)
    model = DeformedKriging(covariance=FIXED).fit(xy, values)
    mean, sd = model.predict(xy)
    assert mean == pytest.approx(model.predict(xy + 1e-9)[0], abs=1e-6)
    assert sd**2 - model.predict(xy, noise=False)[1] ** 2 == pytest.approx(0.05)


def test_replicates_equal_the_full_system():
    xy, values = stationary(40, 0)
    xy, values, targets = np.vstack([xy, xy[:9], xy[:2]]), np.r_[values, values[:9] + 0.3, values[:2] - 0.2], scatter(9)
    mean, sd = DeformedKriging(covariance=FIXED).fit(xy, values).predict(targets, noise=False)
    expected, covariance = ordinary_kriging(xy, values, targets, lambda h: matern(h / 0.2, 0.8), 0.05)
    assert np.array([mean, sd**2]) == pytest.approx(np.array([expected, np.diag(covariance)]), abs=1e-6)


def test_replicates_inform_the_nugget():
    xy, values = stationary(30, 0, scale=0.01, nugget=0)
    noise = np.random.default_rng(0).normal(0, 0.1, 300)
    model = DeformedKriging("stationary").fit(np.repeat(xy, 10, axis=0), np.repeat(values, 10) + noise)
    assert model.covariance_.nugget == pytest.approx(0.01, rel=0.2)


def test_a_prediction_does_not_depend_on_its_company(model):
    points = Grid.covering([-0.3, -0.1, 2.4, 1.2], 0.015).centres()
    some = np.random.default_rng(0).choice(len(points), 50)
    assert np.array(model.predict(points[some])) == pytest.approx(np.array(model.predict(points))[:, some], abs=1e-9)


@pytest.mark.slow
def test_neighbours_approximate_the_exact_answer(halves):
    xy, values = two_scales(900, 4)
    targets = scatter(1000)
    exact, local = (
        DeformedKriging(solver=solver).fit(xy, values, halves).predict(targets) for solver in ("exact", "neighbours")
    )
    assert 0 < np.sqrt(np.mean(((local[0] - exact[0]) / exact[1]) ** 2)) < 0.06
    assert local[1] == pytest.approx(exact[1], rel=0.03)


@pytest.mark.slow
def test_vecchia_approximates_the_exact_fit(log):
    xy, values = stationary(800, 4)
    exact, local = (
        DeformedKriging("stationary", solver=solver).fit(xy, values, monitor=log.monitor)
        for solver in ("exact", "auto")
    )
    assert log.has("Vecchia")
    assert local.predict(scatter(200))[1] == pytest.approx(exact.predict(scatter(200))[1], rel=0.02)


def test_the_neighbour_map_has_no_steps(data):
    model = DeformedKriging("stationary", solver="neighbours", neighbours=10).fit(*data)
    steps = [
        np.abs(np.diff(model.predict(np.column_stack([np.linspace(0, 2, n), np.full(n, 0.37)]))[0])).max()
        for n in (20_001, 40_001)
    ]
    assert steps[0] / steps[1] == pytest.approx(2, rel=0.1)


@pytest.mark.slow
def test_large_data_switch_to_neighbours(log):
    xy, targets = scatter(15_000), scatter(500, 1)
    field = lambda p: np.sin(9 * p[:, 0]) + np.cos(7 * p[:, 1])  # noqa: E731
    values = field(xy) + np.random.default_rng(0).normal(0, 0.1, len(xy))
    model = DeformedKriging().fit(xy, values, monitor=log.monitor)
    assert log.has("approximate", "by patches")
    assert model.covariance_.nugget == pytest.approx(0.01, rel=0.1)
    assert np.std(model.predict(targets)[0] - field(targets)) < 0.035


@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_a_trend_is_removed_before_the_variogram(solver):
    xy, values = stationary(250, 2, scale=0.05)
    height = lambda p: np.sin(5 * p[:, :1] * p[:, 1:])  # noqa: E731
    model = DeformedKriging(trend="linear", solver=solver).fit(
        xy, values + 40 * xy[:, 0] + 30 * height(xy)[:, 0], covariates=height
    )
    far = np.array([[3.0, 0.5]])
    assert model.predict(far, height)[0] == pytest.approx(120 + 30 * height(far)[0], abs=2)
    assert model.covariance_.variance == pytest.approx(1, rel=0.4)
    with pytest.raises(InputError, match="fitted with 1 covariate"):
        model.predict(far)


def test_given_anisotropy_is_a_change_of_coordinates():
    xy, values = stationary(60, 0)
    along, across = np.array([np.sin(np.pi / 6), np.cos(np.pi / 6)]), np.array([np.cos(np.pi / 6), -np.sin(np.pi / 6)])
    axes, targets = np.column_stack([along, 3 * across]), scatter(9)
    mean = DeformedKriging(covariance=FIXED, anisotropy=Anisotropy(30, 3)).fit(xy, values).predict(targets)[0]
    assert mean == pytest.approx(
        ordinary_kriging(xy @ axes, values, targets @ axes, lambda h: matern(h / 0.2, 0.8), 0.05)[0], abs=1e-6
    )
