"""Each quick way that large data take gives what the plain way does."""

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.spatial import ConvexHull

from variowarp.core import Monitor, frame
from variowarp.core.data import copies
from variowarp.core.data.automatic import PowerFamily, log_likelihoods
from variowarp.core.data.observations import Observations
from variowarp.core.data.transform import Transform
from variowarp.core.fit.stationary.outliers import _medians


def test_the_curves_likelihoods_are_those_of_box_and_cox():
    values = np.random.default_rng(0).lognormal(size=200)
    straight = Transform("auto", lower=0.0)
    curves = [straight, *PowerFamily.of(straight, values, np.zeros(200, dtype=int)).candidates]
    independent = sparse.identity(200, format="csr")
    found = log_likelihoods(curves, values, np.zeros(200), np.ones(200), independent, np.ones((200, 1)), Monitor())
    expected = np.array(
        [stats.boxcox_llf(each.exponent, values - (each.bend.origin if each.bend else 0)) for each in curves]
    )
    assert found - found[0] == pytest.approx(expected - expected[0], abs=1e-8)


def test_medians_by_columns_are_numpys():
    random = np.random.default_rng(0)
    values, rows = random.normal(size=50).round(1), random.integers(50, size=(25_000, 7))
    assert np.array_equal(_medians(values, rows, Monitor()), np.median(values[rows], axis=1))


@pytest.mark.parametrize("shape", ["cloud", "grid", "sliver", "triangle"])
def test_no_corner_of_the_hull_is_taken_for_an_inner_point(shape):
    cloud = np.random.default_rng(0).normal(size=(2000, 2))
    points = {"cloud": cloud, "grid": cloud.round(), "sliver": cloud @ [[1, 0.4], [0, 1e-4]], "triangle": cloud[:3]}
    whole = points[shape]
    outer = frame._outer(whole)
    assert {*map(tuple, whole[ConvexHull(whole).vertices])} <= {*map(tuple, outer)}
    assert shape != "cloud" or len(outer) < 100


def test_a_few_copies_are_found_among_many_points(monkeypatch):
    random = np.random.default_rng(0)
    xy, values = random.random((24_000, 2)), random.normal(size=24_000)
    xy[:30] = xy[-30:] + 1e-6
    values[:60] = np.append(values[-30:], values[100:130])
    data = Observations.checked(xy, values, None, None, Monitor())
    assert copies.near_copies(xy, data, Monitor()).tolist() == list(range(30))
    monkeypatch.setattr(copies, "_SAMPLE", 0)
    assert copies.near_copies(xy, data, Monitor()).tolist() == list(range(30))


@pytest.mark.parametrize("rank", [0, 29, 58])
@pytest.mark.parametrize(("count", "is_named"), [(40, False), (41, True)])
def test_a_common_value_is_named_wherever_it_ranks(rank, count, is_named):
    values = np.append(np.arange(100.0 - count), np.full(count, rank + 0.5))
    data = Observations.checked(np.random.default_rng(0).random((100, 2)), values, None, None, Monitor())
    warnings = []
    data.warn_of_a_common_value(Transform(), Monitor(warn=warnings.append))
    assert [each.partition(";")[0] for each in warnings] == [f"41% of the values equal {rank + 0.5:g}"] * is_named
