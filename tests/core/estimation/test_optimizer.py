"""The search within bounds, on quadratics whose top scipy's bounded least squares gives."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from variowarp.core.estimation.optimizer import maximise
from variowarp.core.monitor import Monitor


@pytest.mark.parametrize("inside", [0, 1e-16, 1e-9, 1e-6, 1e-4, 1e-2, 0.3])
def test_the_top_is_reached_however_near_the_bounds_the_search_starts(inside):
    random = np.random.default_rng(1)
    lower, upper = np.zeros(5), np.ones(5)
    for _ in range(100):
        design = random.normal(size=(7, 5)) + 2 * random.normal(size=(7, 1))
        values = design @ random.uniform(-1, 2, 5)

        def objective(point, design=design, values=values):
            residuals = values - design @ point
            return -0.5 * residuals @ residuals, design.T @ residuals

        start = random.choice([inside, 0.5, 1 - inside], 5)
        found = maximise(objective, start, (lower, upper), design.T @ design, 1e-6, Monitor())
        top = lsq_linear(design, values, (lower, upper), tol=1e-13).x
        assert objective(found)[0] == pytest.approx(objective(top)[0], abs=0.001)


def test_a_parameter_whose_bounds_meet_is_held():
    curvature = np.array([[2.0, 1.0], [1.0, 2.0]])

    def objective(point):
        return -0.5 * point @ curvature @ point, -curvature @ point

    bounds = np.array([1, -np.inf]), np.array([1, np.inf])
    assert maximise(objective, np.ones(2), bounds, curvature, 1e-10, Monitor()) == pytest.approx([1, -0.5])
