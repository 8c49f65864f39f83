import numpy as np
import pytest
from fields import draw, log_score, matern, scatter, stationary, two_scales
from scipy.spatial.distance import cdist
from shapely.geometry import box

from variowarp.core import DeformedKriging, Partition


@pytest.mark.slow
def test_refined_beats_paper_beats_stationary(halves):
    scores = np.zeros(3)
    for seed in range(3):
        xy, values = two_scales(800, seed)
        for index, method in enumerate(("refined", "paper", "stationary")):
            model = DeformedKriging(method).fit(xy[:400], values[:400], halves)
            scores[index] += log_score(values[400:], *model.predict(xy[400:])) / 3
    assert scores[0] + 0.03 < scores[1] < scores[2] - 0.02


@pytest.mark.slow
def test_needless_regions_cost_little():
    cells = Partition.from_polygons(
        [box(i / 1.5, j / 3, (i + 1) / 1.5, (j + 1) / 3) for i in range(3) for j in range(3)]
    )
    loss = []
    for seed in range(4):
        xy, values = stationary(900, seed)
        models = (DeformedKriging(method).fit(xy[:400], values[:400], cells) for method in ("refined", "stationary"))
        loss.append(np.subtract(*(log_score(values[400:], *model.predict(xy[400:])) for model in models)))
    assert np.mean(loss) < 0.01


def test_regional_nuggets_are_recovered(halves):
    xy, values = stationary(900, 1, scale=0.1, nu=1.5, nugget=0)
    west = xy[:, 0] < 1
    values += np.random.default_rng(0).normal(0, np.where(west, 0.5, 0.1))
    nuggets = [region.covariance.nugget for region in DeformedKriging().fit(xy, values, halves).regions_]
    assert nuggets == pytest.approx([0.25, 0.01], rel=0.45)


def test_regional_sills_are_recovered(halves):
    xy, values = stationary(900, 1, scale=0.04, nu=1.5, nugget=0.01)
    regions = DeformedKriging().fit(xy, values * np.where(xy[:, 0] < 1, 3, 1), halves).regions_
    assert [region.covariance.variance for region in regions] == pytest.approx([9, 1], rel=0.45)


@pytest.mark.slow
def test_anisotropy_is_kept_only_where_there_is_some():
    xy = scatter(400)
    stretched = xy @ np.array([[1, 3], [1, -3]]) / 2**0.5
    values = draw(matern(cdist(stretched, stretched) / 0.3, 1.0) + 0.01 * np.eye(400), np.random.default_rng(0))
    found = DeformedKriging("stationary").fit(xy, values).anisotropy_
    assert (found.azimuth, found.ratio) == pytest.approx((45, 3), rel=0.2)
    needless = [DeformedKriging("stationary").fit(*stationary(300, seed)).anisotropy_ for seed in range(10)]
    assert np.mean([each.ratio if each else 1 for each in needless]) < 1.1 and needless.count(None) >= 8
