"""Where to sample next, against refitting with the new places and the textbook's variance."""

import numpy as np
import pytest
from fields import matern, ordinary_kriging, scatter, stationary
from surveys import variance_after

from variowarp.core import DeformedKriging, InputError, Matern


def test_each_choice_and_gain_is_the_textbooks():
    (xy, values), candidates, area = stationary(30, 0), scatter(40, 1), scatter(200, 2)
    model = DeformedKriging("stationary", Matern(1, 0.3, 1.5, 0.1)).fit(xy, values)
    chosen, gains = model.suggest_samples(candidates, 4, area=area, return_gains=True)

    def total(points):
        return np.trace(ordinary_kriging(points, np.zeros(len(points)), area, lambda h: matern(h / 0.3, 1.5), 0.1)[1])

    first = total(xy)
    for index, gain in zip(chosen, gains):
        falls = [total(xy) - total(np.vstack([xy, place])) for place in candidates]
        assert (index, gain) == (np.argmax(falls), pytest.approx(max(falls) / first, rel=1e-3))
        xy = np.vstack([xy, candidates[index]])


@pytest.mark.slow
def test_it_beats_random_and_even_additions(model, data):
    candidates = scatter(1500, 5)
    ours = candidates[model.suggest_samples(candidates, 32)]
    even = (np.indices((8, 4)).reshape(2, -1).T + 0.5) / 4
    found, *others = (variance_after(data[0], each) for each in (ours, even, *(scatter(32, seed) for seed in range(5))))
    assert found < min(others)
    assert np.mean(ours[:, 0] < 1) > 0.8


@pytest.mark.sweep
@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_a_threshold_draws_them_to_its_contour(solver):
    xy, values = stationary(200, 0)
    model = DeformedKriging("stationary", transform="auto", solver=solver, neighbours=10).fit(
        xy, 20 * xy[:, 0] + values, covariates=lambda at: at[:, :1]
    )
    candidates = np.vstack([[np.nan, 0], scatter(800, 1)])
    chosen = model.suggest_samples(candidates, 8, candidates[:, :1], threshold=10)
    assert len(set(chosen)) == 8
    assert candidates[chosen, 0] == pytest.approx(0.5, abs=0.17)
    with pytest.raises(InputError, match="no doubt anywhere"):
        model.suggest_samples(candidates, 8, candidates[:, :1], threshold=1e5)
    with pytest.raises(InputError, match="from 1 to 800"):
        model.suggest_samples(candidates, 801, candidates[:, :1])
