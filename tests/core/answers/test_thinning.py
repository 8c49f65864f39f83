"""The order in which stations can be dropped."""

import numpy as np
import pytest
from questions import CELLS, clustered
from scipy.spatial.distance import cdist
from surveys import rmse

from variowarp.core import DeformedKriging, InputError

AREA = CELLS[::23]


def mean_variance(xy):
    """Of ordinary kriging without the noise, for 0.05 Nug + 1 Exp(200)."""
    system = np.pad(np.exp(-cdist(xy, xy) / 200) + 0.05 * np.eye(len(xy)), (0, 1), constant_values=1)
    system[-1, -1] = 0
    right = np.vstack([np.exp(-cdist(xy, AREA) / 200), np.ones(len(AREA))])
    return np.mean(1 - (np.linalg.solve(system, right) * right).sum(axis=0))


def test_each_step_is_the_best_of_kriging_again_without_each_station(monkeypatch):
    monkeypatch.setattr("variowarp.core.answers.thinning._AT_ONCE", 5)
    xy, values, _ = clustered(0, 15)
    places, losses = DeformedKriging(variogram="0.05 Nug + 1 Exp(200)").fit(xy, values).rank_sites(area=AREA)
    now, left = mean_variance(xy), xy
    assert len(places) == 13
    for place, loss in zip(places, losses):
        variances = [mean_variance(np.delete(left, row, axis=0)) for row in range(len(left))]
        assert place == pytest.approx(left[np.argmin(variances)])
        assert loss == pytest.approx((min(variances) / now) ** 0.5, rel=1e-4)
        left = np.delete(left, np.argmin(variances), axis=0)


def test_a_third_of_a_clustered_network_is_hardly_missed():
    xy, values, truth = clustered(1)
    model = DeformedKriging("stationary").fit(xy, values)
    places, _ = model.rank_sites()
    stays = cdist(xy, places[:30]).min(axis=1) > 1e-6
    thinned = DeformedKriging("stationary").fit(xy[stays], values[stays])
    assert stays.sum() == 60 and rmse(thinned.predict(CELLS)[0], truth) < 1.08 * rmse(model.predict(CELLS)[0], truth)
    assert cdist(places[:5], model.rank_sites(keep=places[:5])[0]).min() > 1e-6


def test_a_threshold_protects_its_outline():
    random = np.random.default_rng(0)
    xy = 1000 * random.random((80, 2))
    model = DeformedKriging("stationary").fit(xy, xy[:, 0] / 100 + np.sin(xy[:, 1] / 60) + random.normal(0, 0.2, 80))
    near = [np.mean(np.abs(model.rank_sites(threshold=each)[0][:30, 0] - 300) < 120) for each in (3, None)]
    assert near[0] < 0.1 < near[1]
    with pytest.raises(InputError, match="no doubt"):
        model.rank_sites(threshold=1e6)
