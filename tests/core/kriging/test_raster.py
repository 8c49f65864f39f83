"""A grid agrees with its points."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from shapely.geometry import LineString, Point
from surveys import fault, few_points, outlier, rain

from variowarp.core import DeformedKriging, Grid
from variowarp.core.kriging import Predictor

WALLS = {"barriers": [LineString([(500, 0), (500, 700)])], "boundary": Point(500, 500).buffer(520)}


def assert_agrees(model, grid, **options):
    found = np.array(model.predict_grid(grid, **options))
    assert found.shape == (2, grid.rows, grid.columns)
    exact = np.array(model.predict(grid.centres(), **options)).reshape(found.shape)
    assert np.array_equal(np.isnan(found), np.isnan(exact))
    assert np.nanmax(np.abs(found - exact) / exact[1]) <= 0.01
    return found


@pytest.mark.parametrize(("case", "given"), [(outlier(1), {}), (rain(1), {}), (fault(1, 60), WALLS)])
def test_every_cell_is_within_a_hundredth_of_an_sd(case, given):
    model = DeformedKriging("stationary", transform="auto").fit(case.xy, case.values, **given)
    assert np.nanmin(assert_agrees(model, Grid.covering([0, 0, 803, 701], 2.3), noise=False)) >= 0


def test_a_border_between_regions(model):
    assert_agrees(model, Grid.covering([0.7, 0.2, 1.3, 0.8], 0.002))


def test_few_cells_are_kriged_and_an_executor_gives_the_same(monkeypatch):
    case, grid, counts, predict = few_points(1, 20), Grid.covering([0, 0, 1000, 1000]), [], Predictor.predict
    model = DeformedKriging().fit(case.xy, case.values)
    with ThreadPoolExecutor(2) as pool:
        expected = model.predict_grid(grid, executor=pool)
    monkeypatch.setattr(
        Predictor, "predict", lambda self, xy, *rest: counts.append(len(xy)) or predict(self, xy, *rest)
    )
    assert np.array_equal(model.predict_grid(grid), expected)
    assert sum(counts) < 0.1 * grid.rows * grid.columns


def test_covariates_are_followed_from_cell_to_cell():
    def stripes(xy):
        return np.sin(xy[:, 0])

    case = few_points(1, 40)
    model = DeformedKriging().fit(case.xy, case.values + 20 * stripes(case.xy), covariates=stripes)
    assert_agrees(model, Grid.covering([0, 0, 500, 500], 2), covariates=stripes)
