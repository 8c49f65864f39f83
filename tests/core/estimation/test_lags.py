import numpy as np
import pyproj
import pytest
from fields import DATA, meuse, table
from scipy.spatial.distance import pdist

from variowarp.core import InputError, empirical_variogram
from variowarp.core.estimation.empirical import NearPairs

CASES = [{}, {"cutoff": 1000, "width": 120}, {"azimuth": 45}, {"cutoff": 800, "azimuth": 120, "tolerance": 40}]


@pytest.mark.parametrize("case", range(len(CASES)))
def test_matches_gstat(case):
    xy, zinc = meuse()
    expected = table(DATA / "meuse_gstat_lags.csv")
    expected = expected[expected["case"] == case]
    lags = empirical_variogram(xy, np.log(zinc), **CASES[case])
    assert lags.pairs.tolist() == expected["pairs"].tolist()
    assert lags.distance == pytest.approx(expected["distance"], rel=1e-8)
    assert lags.semivariance == pytest.approx(expected["semivariance"], rel=1e-8)


def test_edges_of_classes_and_replicates_count_as_in_gstat():
    xy = 0.1 * np.array([[0, 0], [0, 0], [1, 0], [2, 0], [0, 1], [1, 1]]) + 0.7
    values = [1, 2, 4, 7, 3, 9]
    lags = empirical_variogram(xy, values, 0.2, 0.1)
    assert (lags.pairs.tolist(), lags.semivariance[0]) == ([8, 6], 5.5625)
    lags = empirical_variogram(xy, values, 0.2, 0.1, 90)
    assert (lags.pairs.tolist(), lags.semivariance.tolist()) == ([5, 2], [5.9, 15.25])


@pytest.mark.parametrize("span", [1, 150])
def test_longitudes_and_latitudes_give_metres(span):
    random = np.random.default_rng(0)
    xy = random.uniform(-0.5, 0.5, (2, 60)).T * span + [179.9, 10]
    lags = empirical_variogram(xy, random.normal(size=60), 2e7, 2e7, crs="EPSG:4326")
    in_space = pyproj.Transformer.from_crs(4979, 4978, always_xy=True).transform(*xy.T, np.zeros(60))
    assert lags.distance == pytest.approx([pdist(np.transpose(in_space)).mean()], rel=0.005)


def test_many_points_are_sampled_and_that_is_said(log, monkeypatch):
    monkeypatch.setattr("variowarp.core.lags._MOST_PAIRS", 200_000)
    random = np.random.default_rng(0)
    xy = np.sort(random.random((20_000, 2)), axis=0)[:, :1] * [1, 0] + random.random((20_000, 1)) * [0, 1]
    lags = empirical_variogram(xy, random.normal(0, 1 + (xy[:, 0] > 0.5)), monitor=log.monitor)
    assert lags.pairs.sum() == pytest.approx(200_000, rel=0.1)
    assert log.has(f"random sample of {lags.points:,} of the 20,000")
    assert lags.semivariance[3:] == pytest.approx(2.5, rel=0.2)


def test_the_variogram_map_has_north_up():
    xy = np.indices((9, 9)).reshape(2, -1).T * 1.0
    semivariance, pairs = NearPairs(xy, xy @ [1, -1], 3, 10_000).on_a_map(3)
    assert (semivariance[2, 4], semivariance[4, 4], semivariance[3, 6]) == (0, 2, 4.5)
    assert (pairs[2, 4], pairs[0, 0]) == (64, 0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"cutoff": -1}, "positive distance"),
        ({"cutoff": 1}, "No two points"),
        ({"width": 0.01}, "larger width"),
        ({"tolerance": 0}, "tolerance"),
        ({"azimuth": np.nan}, "azimuth"),
    ],
)
def test_bad_classes_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        empirical_variogram(*meuse(), **arguments)
