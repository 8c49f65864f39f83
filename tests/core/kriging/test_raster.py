"""A grid agrees with its points."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from fields import stationary
from shapely.geometry import LineString, Point
from surveys import fault, few_points, outlier, rain

from variowarp.core import DeformedKriging, Grid, Matern, Monitor
from variowarp.core.conditioning.exact import ExactSolver, RoundedSolver
from variowarp.core.host import Window

WALLS = {"barriers": [LineString([(500, 0), (500, 700)])], "boundary": Point(500, 500).buffer(520)}


def assert_agrees(model, grid, **options):
    found = np.array(model.predict_grid(grid, **options))
    assert found.shape == (2, grid.rows, grid.columns)
    exact = np.array(model.predict(grid.centres(), **options)).reshape(found.shape)
    assert np.array_equal(np.isnan(found), np.isnan(exact))
    assert np.nanmax(np.abs(found - exact) / exact[1]) <= 0.01
    return found


@pytest.mark.sweep
@pytest.mark.parametrize(("case", "given"), [(outlier(1), {}), (rain(1), {}), (fault(1, 60), WALLS)])
def test_every_cell_is_within_a_hundredth_of_an_sd(case, given):
    model = DeformedKriging("stationary", transform="auto").fit(case.xy, case.values, **given)
    assert np.nanmin(assert_agrees(model, Grid.covering([0, 0, 803, 701], 2.3), noise=False)) >= 0


def test_a_border_between_regions(model):
    assert_agrees(model, Grid.covering([0.7, 0.2, 1.3, 0.8], 0.002))


@pytest.fixture
def kriged_counts(monkeypatch):
    counts, predict = [], ExactSolver.predict
    monkeypatch.setattr(
        ExactSolver, "predict", lambda self, at, *rest: counts.append(at.sd.size) or predict(self, at, *rest)
    )
    return counts


def test_few_cells_are_kriged_and_an_executor_gives_the_same(kriged_counts):
    case, grid = few_points(1, 20), Grid.covering([0, 0, 1000, 1000])
    model = DeformedKriging().fit(case.xy, case.values)
    found = model.predict_grid(grid)
    assert 0 < sum(kriged_counts) < 0.1 * grid.rows * grid.columns
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(model.predict_grid(grid, executor=pool), found)


@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_covariates_and_classes_are_applied_at_each_cell(solver, kriged_counts):
    def stripes(xy):
        return np.column_stack([np.where(xy[:, 1] < 30, np.nan, np.sin(xy[:, 0])), xy[:, 1] // 7 % 3])

    case, grid = few_points(1, 60), Grid.covering([0, 0, 500, 500], 2)
    values = np.exp((case.values + np.nan_to_num(stripes(case.xy)) @ [20, 9]) / 30)
    model = DeformedKriging("stationary", transform="log", solver=solver, neighbours=10)
    model.fit(case.xy, values, covariates=stripes, classes=[1], monitor=Monitor(warn=lambda message: None))
    kriged_counts.clear()
    model.predict_grid(grid, stripes)
    assert sum(kriged_counts) < 0.4 * grid.rows * grid.columns
    assert_agrees(model, grid, covariates=stripes)


def test_a_masked_window_gives_intervals_and_probabilities():
    case, grid = rain(1), Grid.covering([0, 0, 500, 500], 2)
    model = DeformedKriging("stationary", transform="auto").fit(case.xy, case.values)
    window = Window(grid.place, np.hypot(*np.indices((grid.rows, grid.columns)) - 100) < 120)
    exact = np.array(model.predict_interval(window.points))
    assert np.abs(model.predict_interval(window) - exact).max() < 0.01 * exact[1].max()
    assert model.probability(window, 2) == pytest.approx(model.probability(window.points, 2), abs=0.004)


def test_32_bits_stay_out_where_their_error_would_show():
    xy = np.random.default_rng(1).uniform(0, 1, (400, 2))
    for nugget in (1e-8, 1e-3, 0.1):
        model = DeformedKriging("stationary", Matern(1, 0.3, 2.5, nugget)).fit(
            xy, np.sin(9 * xy[:, 0]), monitor=Monitor(warn=lambda message: None)
        )
        assert_agrees(model, Grid.covering([0, 0, 1, 1], 0.02), noise=False)


@pytest.mark.parametrize(("spike", "are_all_close"), [(0, True), (300, False)])
def test_noisy_patches_are_kriged_in_32_bits_unless_that_would_show(monkeypatch, spike, are_all_close):
    attempts = []
    attempt = RoundedSolver.attempt

    def recorded(*arguments):
        found, is_close = attempt(*arguments)
        attempts.extend(is_close)
        return found, is_close

    monkeypatch.setattr(RoundedSolver, "attempt", recorded)
    xy, values = stationary(900, 0)
    values[0] += spike
    model = DeformedKriging("stationary", Matern(1, 0.2, 0.5, 0.2)).fit(xy, values, monitor=Monitor(warn=str))
    grid = Grid.covering([0, 0, 2, 1], 0.016)
    found = np.array(model.predict_grid(grid)).reshape(2, -1)
    exact = np.array(model.predict(grid.centres()))
    assert any(attempts) and all(attempts) == are_all_close
    assert 0 < (np.abs(found - exact) / exact[1]).max() < 0.003
