"""The local solver where data lie along lines, in clusters or around a hole."""

import gc
from dataclasses import replace
from weakref import ref

import numpy as np
import pytest
from fields import scatter, stationary, two_scales
from scipy.spatial.distance import pdist
from surveys import rmse, survey, triangulated

from variowarp.core import Cancelled, DeformedKriging, Matern, Monitor
from variowarp.core.geometry.scales import thinning_levels
from variowarp.core.neighbours import patches
from variowarp.core.prediction import MOMENTS, Predictor

TRUE = Matern(16, 150, 1.5, 0.0025)


def exactly(model, targets):
    return Predictor(replace(model.fitted, neighbours=0), Monitor()).predict(
        targets, None, True, MOMENTS, None, Monitor()
    )


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["lines", "slanting lines", "curving lines", "crossing lines", "clusters"])
def test_surveys_beat_triangulation(layout):
    case = survey(layout, 1, 4000)
    mean, sd = DeformedKriging().fit(case.xy, case.values).predict(case.targets)
    assert rmse(mean, case.truth) < 0.9 * rmse(triangulated(case), case.truth)
    assert np.mean(np.abs(mean - case.truth) < 1.96 * sd) > 0.88


@pytest.mark.sweep
@pytest.mark.parametrize("layout", ["scattered", "lines", "hole"])
def test_patches_match_the_exact_solver(layout):
    case = survey(layout, 2, 2200)
    model = DeformedKriging(covariance=TRUE).fit(case.xy, case.values)
    (mean, sd), (exact_mean, exact_sd) = model.predict(case.targets), exactly(model, case.targets)
    # What the approximation adds to the expected squared error.
    assert 0 < np.mean((mean - exact_mean) ** 2) < (1.02**2 - 1) * np.mean(exact_sd**2)
    assert np.quantile(np.abs(sd / exact_sd - 1), 0.95) < 0.05


@pytest.mark.slow
def test_patches_match_the_exact_solver_beside_a_border(halves):
    model = DeformedKriging().fit(*two_scales(1200, 5), halves)
    targets = scatter(800) * (0.1, 1) + (0.9, 0)
    assert model.predict(targets)[1] == pytest.approx(exactly(model, targets)[1], rel=0.05)


def test_no_cliff_between_lines():
    case = survey("lines", 3, 2200)
    model = DeformedKriging(covariance=TRUE).fit(case.xy, case.values)
    transect = np.column_stack([np.arange(0, 1000.0), np.full(1000, 437.0)])
    bends = [np.abs(np.diff(mean, 2)).max() for mean, _ in (model.predict(transect), exactly(model, transect))]
    assert bends[0] < 1.5 * bends[1]


def test_a_prediction_does_not_depend_on_its_company():
    case = survey("hole", 1, 1500, noise=0.1)
    model, targets = DeformedKriging("stationary").fit(case.xy, case.values), scatter(30_000) * (700, 1400) - 200
    assert np.array(model.predict(targets[:40])) == pytest.approx(np.array(model.predict(targets))[:, :40], abs=1e-9)


@pytest.mark.slow
def test_realisations_between_lines_have_the_predicted_spread():
    case = survey("lines", 1, 3300, noise=0.05)
    model, targets = (
        DeformedKriging(covariance=replace(TRUE, nugget=0.04)).fit(case.xy, case.values),
        case.targets[::37],
    )
    draws, (mean, sd) = model.simulate(targets, 600, seed=1), model.predict(targets)
    assert np.abs((draws.mean(axis=0) - mean) / sd).max() < 0.2
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.15)


@pytest.mark.parametrize(("count", "exact"), [(130, True), (700, False)])
def test_the_quicker_solver_is_chosen(count, exact, log):
    DeformedKriging(covariance=TRUE).fit(*stationary(count, 0), monitor=log.monitor)
    assert log.has("Kriging is exact") == exact


def test_cancelling_does_not_wait_for_a_tile():
    case, checks = survey("scattered", 1, 3000), []
    model = DeformedKriging(covariance=TRUE).fit(case.xy, case.values)
    with pytest.raises(Cancelled):
        model.predict(case.targets[::10], monitor=Monitor(cancelled=lambda: checks.append(1) or len(checks) > 20))


def test_each_level_covers_the_ground_at_its_spacing():
    points = survey("clusters", 1, 3000).xy / 1000 - 0.5
    levels = thinning_levels(points, Monitor())
    for level in (2, 4, 7):
        kept = points[levels <= level]
        assert np.abs(points[:, None] - kept).max(axis=2).min(axis=1).max() < 2.0**-level
        assert (pdist(kept, "chebyshev") < 2.0**-level).sum() <= 4 * len(kept)


@pytest.mark.parametrize("axes", [2, 3])
def test_each_patch_takes_just_the_locations_that_it_reaches(axes):
    random = np.random.default_rng(axes)
    laid = patches.Patches(random.random((900, axes)) ** 2 - 0.5, 30, Monitor())
    reach = (laid.halves * laid._reaches)[:, None]
    cloud = random.uniform(-0.9, 0.9, (3000, axes))
    for places in (cloud, cloud[:1], np.vstack([cloud[:500] / 1000, cloud[-1:]]), cloud * (0, 1, 1)[:axes]):
        is_reached = np.abs(places - laid.centres[:, None]).max(axis=2) < reach
        found = list(laid.covering(places, Monitor()))
        assert [sorted(rows) for _, rows, _ in found] == [list(row.nonzero()[0]) for row in is_reached if row.any()]
        assert all((weights > 0).all() for _, _, weights in found)


@pytest.mark.parametrize("count", [300, 1200])
def test_a_fit_lays_its_patches_once_and_they_go_with_the_model(monkeypatch, count):
    laid = []
    lay = patches.Patches.__init__
    monkeypatch.setattr(patches.Patches, "__init__", lambda own, *given: laid.append(ref(own)) or lay(own, *given))
    model = DeformedKriging("stationary", anisotropy=None).fit(*stationary(count, 5))
    assert len(laid) == 1 and laid[0]() is not None
    del model
    gc.collect()
    assert laid[0]() is None
