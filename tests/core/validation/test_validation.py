import numpy as np
import pytest
from fields import log_score, scatter, stationary
from scipy import integrate, stats
from scipy.spatial.distance import cdist

from variowarp.core import DeformedKriging, InputError, Matern, Monitor, cross_validate
from variowarp.core.data.transform import Transform
from variowarp.core.prediction.left_out import LeftOut
from variowarp.core.prediction.scores import Predictions
from variowarp.core.validation.folds import hidden_together, random_folds


@pytest.mark.parametrize(
    ("transform", "law"),
    [
        (Transform(), stats.norm(1.2, 0.4)),
        (Transform("log"), stats.lognorm(0.4, scale=np.exp(1.2))),
        (Transform("sqrt"), stats.ncx2(1, 9, scale=0.16)),
    ],
)
def test_scores_match_their_definitions(transform, law):
    found = Predictions.scored(np.array([2.0]), np.array([1.2]), np.array([0.4]), transform)
    crps = integrate.quad(lambda z: law.cdf(z) ** 2, -5, 2)[0] + integrate.quad(lambda z: law.sf(z) ** 2, 2, 60)[0]
    assert (found.crps[0], found.log_score[0], found.error[0]) == pytest.approx(
        (crps, -law.logpdf(2), 2 - law.mean()), rel=2e-3
    )


@pytest.mark.slow
def test_each_fold_is_a_fit_without_its_points_search_included(data):
    xy, values = data
    folds = np.array(list("abc"))[np.arange(300) % 3]
    result = cross_validate(xy, values, model=DeformedKriging(transform="none"), folds=folds, methods=["refined"])
    mean, sd = np.empty((2, 300))
    for fold in "abc":
        mean[folds == fold], sd[folds == fold] = (
            DeformedKriging(transform="none").fit(xy[folds != fold], values[folds != fold]).predict(xy[folds == fold])
        )
    assert result.by_point("refined")[1]["mean"] == pytest.approx(mean)
    assert result.scores("refined").log_score == pytest.approx(log_score(values, mean, sd))
    assert result.scores("refined").coverage == pytest.approx(np.mean(np.abs(values - mean) < 1.959964 * sd))


@pytest.mark.slow
def test_verdicts_and_regions(data, halves):
    result = cross_validate(*data, halves, folds=4)
    assert result.verdict.startswith("The deformation helps here")
    assert result.difference("refined").high < 0
    assert result.scores("stationary", "rough").coverage < 0.92 < result.scores("refined", "rough").coverage
    plain = cross_validate(*stationary(200, 0), halves, folds=4, methods=["stationary", "refined"])
    assert plain.verdict.startswith("The deformation does not help here")


@pytest.mark.slow
def test_a_test_set(data, halves, model):
    targets, observed = scatter(30), np.linspace(-1, 1, 30)
    result = cross_validate(*data, halves, test=(targets, observed), methods=["refined"], model=model)
    assert result.scores("refined").mspe == pytest.approx(np.mean((model.predict(targets)[0] - observed) ** 2))


def test_folds():
    xy = scatter(300)
    first, second = random_folds(np.vstack([xy, xy]), 5, 2, False, 0)
    assert (first[:300] == first[300:]).all()
    assert np.bincount(first).tolist() == [120] * 5
    assert (first != second).any()
    nearest = np.argsort(cdist(xy, xy))[:, 1]
    blocks = random_folds(xy, 5, 1, True, 0)[0]
    assert (blocks == blocks[nearest]).mean() > 0.8 > 0.3 > (first[:300] == first[nearest]).mean()
    with pytest.raises(InputError, match="number of folds"):
        random_folds(xy, 301, 1, False, 0)


@pytest.mark.parametrize(("count", "tolerance"), [(40, 1e-5), (200, 0.03)])
def test_leave_one_out_matches_refitting_with_fixed_parameters(count, tolerance):
    model = DeformedKriging(covariance=Matern(1, 0.2, 0.5, 0.05), solver="exact")
    xy, values = stationary(count, 0)
    model.fit(xy, values)
    space, left_out = model.fitted.space, LeftOut.of(model.predictor, Monitor())
    for site, row in enumerate(cdist(space.outward(model.fitted.sites.points[:5]), xy).argmin(axis=1)):
        mean, spread = model.fit(np.delete(xy, row, axis=0), np.delete(values, row)).predict(xy[row])
        assert space.scale * np.array([left_out.errors[site], left_out.sd[site]]) == pytest.approx(
            [values[row] - mean[0], spread[0]], abs=tolerance
        )


@pytest.mark.parametrize("hide", [None, "stations", "values"])
@pytest.mark.parametrize("copies", [2, 4])
def test_near_copies_are_hidden_together(hide, copies):
    random = np.random.default_rng(0)
    places = random.permutation(np.indices((8, 8)).reshape(2, -1).T * 100.0)
    dates = 1 if hide is None else 5
    xy = np.tile(np.vstack([places + random.normal(0, 0.01, places.shape) for _ in range(copies)]), (dates, 1))
    along = None if hide is None else np.arange(5.0).repeat(64 * copies)
    together = hidden_together(xy, along, hide or "stations").reshape(dates, copies, 64)
    assert (together == together[:, :1]).all() and len(np.unique(together)) == 64 * (5 if hide == "values" else 1)


def test_a_merged_copy_does_not_flatter_the_scores():
    xy, values = stationary(100, 0, nugget=0.2)
    model = DeformedKriging("stationary")
    alone, merged = (
        cross_validate(*given, model=model, methods=["stationary"], folds=5).scores("stationary").mspe
        for given in ((xy, values), (np.vstack([xy, xy + 1e-6]), np.tile(values, 2)))
    )
    assert merged == pytest.approx(alone, rel=1e-3)
