import numpy as np
import pytest
from fields import matern, paciorek, scatter, stationary
from scipy.linalg import expm
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from variowarp.core import DeformedKriging, InputError, Matern, Monitor, empirical_variogram
from variowarp.core.conditioning.by_neighbours import Candidate
from variowarp.core.covariance.kernels import kernel_matrices
from variowarp.core.covariance.pairs import Layout, TermLayout
from variowarp.core.covariance.tables import LINEAR_ERROR, CubicTable, LinearTable, SteppedTable
from variowarp.core.estimation.exact import ExactLikelihood
from variowarp.core.estimation.vecchia import VecchiaLikelihood
from variowarp.core.families import correlation
from variowarp.core.matern import Covariance
from variowarp.core.neighbours.search import earlier_neighbours, given_earlier
from variowarp.core.sites import Sites


def test_closed_forms():
    h = np.array([0, 1e-9, 0.3, 2, 40, 1e12])
    assert correlation(h, 0.5) == pytest.approx(np.exp(-h))
    assert correlation(h, 1.5) == pytest.approx((1 + h) * np.exp(-h))
    assert Covariance(1, 10, 0.5, 0).practical_range == pytest.approx(10 * np.log(20))


@pytest.mark.parametrize("nu", [0.05, 0.1, 0.5, 0.8, 1, 2.5, 5, 20])
def test_tables_match_the_bessel_function(nu):
    h = np.concatenate([[0], np.geomspace(1e-60, 1e-6, 500), np.geomspace(1e-6, 500, 50_000)])
    cubic = CubicTable(nu)
    assert np.abs(cubic(h**2) - matern(h, nu)).max() < 1e-9
    assert np.abs(LinearTable(cubic)(h**2) - matern(h, nu)).max() < LINEAR_ERROR < 1e-7
    far = h[(h == 0) | (h > 1e-14)]
    assert np.abs(cubic.short(far**2) - matern(far, nu)).max() < 3e-7
    assert cubic(np.array([-1e-17]))[0] == LinearTable(cubic)(np.array([-1e-17]))[0] == 1


@pytest.mark.parametrize("nu", [0.3, 0.5, 1, 2.5, 20])
def test_the_stepped_table_keeps_to_its_stated_error(nu):
    h = np.append(0, np.geomspace(1e-12, 500, 200_000))
    cubic, exact = CubicTable(nu), matern(h, nu)
    errors = SteppedTable(cubic)(h**2) - exact
    octaves = np.floor(np.log2(h[1:] ** 2)).astype(int) + 100
    worst = np.sqrt(np.bincount(octaves, errors[1:] ** 2) / np.maximum(np.bincount(octaves), 1)).max()
    assert worst == pytest.approx(cubic.step_error, rel=0.1)
    assert np.abs(errors).max() < 3 * cubic.step_error
    assert SteppedTable(cubic)(np.array([0, -1e-17])).tolist() == [1, 1]


def likelihoods(restricted, neighbours, rich=False):
    """A rich one has local kernels and a second scale."""
    xy, values = stationary(60, 0)
    sites = Sites.plain(xy, values, np.column_stack([np.ones(60), xy[:, 0]]))
    layout = Layout([TermLayout([(xy[:, :1],) * 2, (xy[:, 1:],) * 2])])
    if rich:
        kernels = xy, kernel_matrices(np.column_stack([xy, xy[:, 0]]) / 3)
        layout = Layout([TermLayout([(xy[:, :1],) * 2], kernels=kernels), TermLayout([(xy, xy)])])
    arguments = (sites, layout, restricted, Monitor())
    return (
        sites,
        ExactLikelihood(*arguments),
        VecchiaLikelihood(*arguments, given_earlier(xy, neighbours, 60, Monitor())),
    )


def kernel(p):
    """From two or three weights, the log smoothness, one or two terms' log sds, and the noise."""
    count = len(p) % 60 - 1
    *log_sds, noise = p[count + 1 :].reshape(-1, 60)
    return Candidate(p[:count], np.exp(p[count]), list(np.exp(log_sds)), noise)


START = np.concatenate([[20, 35, -0.2], np.linspace(-0.3, 0.3, 60), np.linspace(0.05, 0.2, 60)])
RICH_START = np.concatenate([[20, 35, 3], START[2:63], np.linspace(0.1, -0.4, 60), START[63:]])


def test_likelihood_is_the_normal_density():
    sites, exact, whole = likelihoods(False, 59)
    k, found = kernel(START), exact(kernel(START), False)
    scaled = sites.points * np.sqrt(k.weights)
    covariance = np.outer(*2 * k.sds) * matern(cdist(scaled, scaled), k.smoothness) + np.diag(k.noise)
    density = multivariate_normal(sites.design @ found.coefficients, covariance).logpdf(sites.values)
    assert found.value - 30 * np.log(2 * np.pi) == pytest.approx(density, abs=1e-6)
    assert whole(k, False).value == pytest.approx(found.value, abs=1e-8)


def test_kernels_and_a_second_scale_give_the_normal_density():
    sites, exact, whole = likelihoods(False, 59, rich=True)
    k, xy, found = kernel(RICH_START), sites.points, exact(kernel(RICH_START), False)
    squared, overlap = paciorek(xy, [np.exp(2 * x / 3) * expm(-np.array([[y, x], [x, -y]]) / 3) for x, y in xy])
    main = overlap * matern(np.sqrt(20 * squared + 35 * cdist(xy[:, :1], xy[:, :1]) ** 2), k.smoothness)
    second = matern(3**0.5 * cdist(xy, xy), k.smoothness)
    covariance = sum(np.outer(sd, sd) * own for sd, own in zip(k.sds, (main, second))) + np.diag(k.noise)
    density = multivariate_normal(sites.design @ found.coefficients, covariance).logpdf(sites.values)
    assert found.value - 30 * np.log(2 * np.pi) == pytest.approx(density, abs=1e-6)
    assert whole(k, False).value == pytest.approx(found.value, abs=1e-8)


@pytest.mark.parametrize("start", [START, RICH_START])
@pytest.mark.parametrize("restricted", [False, True])
@pytest.mark.parametrize("which", [1, 2])
def test_gradients_match_differences(restricted, which, start):
    likelihood = likelihoods(restricted, 6, start is RICH_START)[which]
    found = likelihood(kernel(start), True)
    gradient = np.concatenate([found.by_weights, [found.by_log_smoothness], *found.by_log_sds, found.by_noise])
    for index in (0, 1, 2, 3, 4, 5, 30, 62, 63, 65, 100, len(start) - 7):
        step = 1e-5 * (np.arange(len(start)) == index)
        change = likelihood(kernel(start + step), False).value - likelihood(kernel(start - step), False).value
        assert gradient[index] == pytest.approx(change / 2e-5, rel=1e-4, abs=1e-6)


def test_earlier_neighbours_match_brute_force():
    xy = scatter(400) ** 3
    distances = np.where(np.tri(400, k=-1, dtype=bool), cdist(xy, xy), np.inf)
    expected = np.where(np.sort(distances)[:, :8] < np.inf, np.argsort(distances)[:, :8], -1)
    assert (earlier_neighbours(xy, np.arange(400), 8, Monitor()) == expected).all()


@pytest.mark.slow
def test_the_papers_method_finds_the_maximum_likelihood():
    xy, values = stationary(120, 3, nu=1.0, nugget=0.1)
    distances = cdist(xy, xy)

    def deviance(logs):
        variance, scale, nu, nugget = np.exp(logs)
        covariance = variance * matern(distances / scale, nu) + nugget * np.eye(120)
        weights = np.linalg.solve(covariance, np.ones(120))
        residuals = values - weights @ values / weights.sum()
        return np.linalg.slogdet(covariance)[1] + residuals @ np.linalg.solve(covariance, residuals)

    best = minimize(
        deviance, np.log([1, 0.2, 1, 0.1]), bounds=[(-3, 3), (-5, 2), (-2, np.log(5)), (-20, 1)], method="Nelder-Mead"
    )
    model = DeformedKriging("paper").fit(xy, values)
    assert len(model.regions_) == 1
    assert deviance(np.log(list(vars(model.covariance_).values()))) == pytest.approx(best.fun, abs=0.02)


@pytest.mark.slow
def test_known_parameters_are_recovered():
    model = DeformedKriging("stationary", anisotropy=None)
    fits = [vars(model.fit(*stationary(900, seed, 0.06, 1.0, 0.05)).covariance_).values() for seed in range(6)]
    assert np.exp(np.log([*map(list, fits)]).mean(axis=0)) == pytest.approx([1, 0.06, 1, 0.05], rel=0.25)


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["variance", "range", "smoothness", "nugget"])
@pytest.mark.parametrize("method", ["refined", "paper", "stationary"])
def test_any_parameter_can_be_fixed(name, method, data, halves):
    fitted = DeformedKriging(method, Matern(**{name: 0.37})).fit(*data, halves).covariance_
    assert [key for key, value in vars(fitted).items() if value == pytest.approx(0.37, rel=1e-9)] == [name]


def test_priors_give_way_to_a_smooth_noise_free_field():
    xy, targets = scatter(200), 0.1 + 0.8 * scatter(100, 1)
    field = lambda p: np.sin(3 * p[:, 0]) * np.cos(2 * p[:, 1])  # noqa: E731
    mean, sd = DeformedKriging().fit(xy, field(xy)).predict(targets)
    assert np.abs(mean - field(targets)).max() < 2e-3
    assert sd.max() < 5e-3


def test_empirical_variogram_of_a_ramp():
    x = np.arange(10.0)
    lags = empirical_variogram(np.column_stack([x, 0 * x]), 2 * x, 3.5, 0.5)
    assert (lags.distance.tolist(), lags.semivariance.tolist(), lags.pairs.tolist()) == (
        [1, 2, 3],
        [2, 8, 18],
        [9, 8, 7],
    )


@pytest.mark.parametrize("bad", [{"variance": 0}, {"range": -1}, {"nugget": np.nan}, {"smoothness": 100}])
def test_impossible_parameters_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Matern(**bad)
