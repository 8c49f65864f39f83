import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from variowarp.core import DeformedKriging, InputError
from variowarp.core.deformation.registration import register
from variowarp.core.matern import Covariance

COVARIANCES = st.builds(Covariance, st.floats(0.1, 9), st.floats(0.001, 10), st.floats(0.1, 5), st.floats(0, 1))


@given(st.lists(COVARIANCES, min_size=1, max_size=6), st.none() | st.floats(0.05, 3))
def test_warps_increase_and_end_in_the_identity(covariances, horizon):
    warps = register(covariances, horizon)
    h = np.linspace(0, 1.5, 301) * warps.horizon
    for region in range(len(covariances)):
        warped = warps(region, h)
        assert warped[0] == 0
        assert (np.diff(warped) > 0).all()
        assert warped[201:] == pytest.approx(h[201:])


def test_warped_variograms_coincide():
    covariances = [Covariance(1, 0.1, 0.5, 0), Covariance(3, 0.3, 1.5, 1), Covariance(1, 0.2, 0.8, 0)]
    warps = register(covariances, 1.0)
    h, common = np.linspace(0, 1, 4000), np.linspace(0, 1, 50)
    curves = [
        np.interp(common, warps(region, h), (1 - each.correlation(h)) / (1 - each.correlation(1.0)))
        for region, each in enumerate(covariances)
    ]
    assert np.ptp(curves, axis=0).max() < 1e-3


@pytest.mark.sweep
@pytest.mark.parametrize(
    "shapes", [[(0.13, 0.6), (0.28, 0.6)], [(0.1, 0.5), (0.3, 0.5)], [(0.1, 1.0), (0.2, 0.7), (0.3, 0.6)]]
)
def test_engines_agree_inside_the_practical_range(shapes):
    pytest.importorskip("fdasrsf")
    covariances = [Covariance(1, *shape, 0) for shape in shapes]
    exact, other = register(covariances), register(covariances, engine="fdasrsf")
    for region, each in enumerate(covariances):
        h = np.linspace(0, each.practical_range, 200)
        assert np.abs(exact(region, h) - other(region, h)).max() < 0.01 * exact.horizon


def test_a_missing_engine_is_named(monkeypatch, data, halves):
    monkeypatch.setitem(sys.modules, "fdasrsf", None)
    with pytest.raises(InputError, match="install it or choose 'exact'"):
        DeformedKriging(engine="fdasrsf").fit(*data, halves)
