"""Structure is kept where it predicts, and only there."""

import numpy as np
import pytest
from fields import COLORADO_HALVES, colorado, draw, log_score, matern, paciorek, scatter, stationary
from scipy.spatial.distance import cdist
from surveys import contours, field, rmse, survey, terrain, triangulated

from variowarp.core import Anisotropy, DeformedKriging, Matern, Partition, RegionSearch


@pytest.mark.slow
@pytest.mark.parametrize("make", [lambda: contours(2), lambda: terrain((200, 250))])
def test_contours_give_slopes_and_honest_intervals(make):
    case = make()
    mean, sd = DeformedKriging().fit(case.xy, case.values).predict(case.targets)
    assert rmse(mean, case.truth) < 0.9 * rmse(triangulated(case), case.truth)
    assert np.mean(np.abs(mean - case.truth) < 1.96 * sd) > 0.85


def test_steps_along_passes_do_not_spoil_the_map_between_them():
    case, random = survey("lines", 4, 3300, noise=0.05), np.random.default_rng(0)
    wander = field(random, 15, 1.0)(case.xy * (30, 1))
    model = DeformedKriging().fit(case.xy, case.values + 1.5 * wander)
    between = case.targets[:, 0] % 100 == 50
    spoilt = case._replace(values=case.values + 1.5 * wander, targets=case.targets[between])
    assert model.anisotropy_ is None
    assert rmse(model.predict(spoilt.targets)[0], case.truth[between]) < 0.9 * rmse(
        triangulated(spoilt), case.truth[between]
    )


@pytest.fixture(scope="module")
def nested():
    """A range of 0.2, and one of 0.04 north-south and 0.01 east-west with a ninth of the variance."""
    xy = scatter(2000) / 2
    covariance = 8 * matern(cdist(xy, xy) / 0.2, 1.0) + matern(cdist(xy * (4, 1), xy * (4, 1)) / 0.04, 1.0)
    values = draw(covariance + 0.01 * np.eye(2000), np.random.default_rng(1))
    return xy, values, DeformedKriging("stationary").fit(xy[:1500], values[:1500])


@pytest.mark.slow
def test_two_scales_are_found(nested, tmp_path):
    xy, values, model = nested
    scales = [(model.covariance_.range, model.anisotropy_), (model.second_scale_.range, model.second_scale_.anisotropy)]
    (short, direction), (long, _) = sorted(scales, key=lambda scale: scale[0])
    assert (short * model.covariance_.smoothness**0.5, direction.ratio, abs(direction.azimuth - 90)) == pytest.approx(
        (0.04, 4, 90), rel=0.4
    )
    assert long > 3 * short
    assert model.predict([[90, 90]], noise=False)[1] ** 2 > model.covariance_.variance > model.second_scale_.variance
    one = DeformedKriging("stationary", Matern(smoothness=model.covariance_.smoothness)).fit(xy[:1500], values[:1500])
    assert one.second_scale_ is None
    assert log_score(values[1500:], *model.predict(xy[1500:])) < log_score(values[1500:], *one.predict(xy[1500:]))
    model.save(tmp_path / "m")
    loaded = DeformedKriging.load(tmp_path / "m")
    assert np.array(loaded.predict(xy[:9])) == pytest.approx(np.array(model.predict(xy[:9])))
    assert loaded.decisions_ == model.decisions_
    loaded.report(tmp_path / "r.html")
    assert "Kept a second scale" in (tmp_path / "r.html").read_text()


def test_realisations_have_both_scales(nested):
    model, targets = nested[2], np.array([[5, 5], [5, 5.02], [5.02, 5], [5.3, 5]])
    draws = model.simulate(targets, 3000, seed=1, noise=False)
    expected = 2 * model.covariance_.variance * model.fitted.widening**2 * (1 - model.correlation(targets, targets[0]))
    assert np.var(draws - draws[:, :1], axis=0)[1:] == pytest.approx(expected[1:], rel=0.12)


@pytest.fixture(scope="module")
def valleys():
    """They run north in the west, and east in the east."""
    xy = scatter(700)
    squared, overlap = paciorek(xy, [np.diag([0.04, 0.2] if x < 1 else [0.2, 0.04]) ** 2 for x in xy[:, 0]])
    return xy, draw(overlap * matern(np.sqrt(squared), 1.0) + 0.01 * np.eye(700), np.random.default_rng(0))


@pytest.mark.slow
def test_each_region_gets_its_own_direction(valleys, halves, log):
    xy, values = valleys
    model = DeformedKriging().fit(xy[:500], values[:500], halves, monitor=log.monitor)
    west, east = (region.anisotropy for region in model.regions_)
    assert (abs(west.azimuth - 90), east.azimuth) == pytest.approx((90, 90), abs=10)
    assert (west.ratio, east.ratio) == pytest.approx((5, 5), rel=0.4)
    assert log.has("Kept an anisotropy of its own for region 'rough'", "the CRPS by -")
    plain = DeformedKriging(anisotropy=None).fit(xy[:500], values[:500], halves)
    assert log_score(values[500:], *model.predict(xy[500:])) < log_score(values[500:], *plain.predict(xy[500:])) - 0.1
    matrix = np.array([model.correlation(xy[:150], point) for point in xy[:150]])
    assert matrix == pytest.approx(matrix.T, abs=1e-8)
    assert np.linalg.eigvalsh(matrix).min() > 0


@pytest.mark.slow
def test_the_users_own_structure_is_obeyed(valleys, halves):
    given = DeformedKriging(anisotropy=Anisotropy(45, 3)).fit(*valleys, halves)
    assert (given.anisotropy_, [region.anisotropy for region in given.regions_]) == (Anisotropy(45, 3), [None, None])
    assert len(DeformedKriging(search=RegionSearch(3)).fit(*stationary(200, 0)).regions_) == 3


def test_no_smear_beside_colorados_border():
    xy, rain, _ = colorado()
    model = DeformedKriging(transform="log", anisotropy=None)
    model.fit(xy, rain, Partition.from_polygons(COLORADO_HALVES), crs="EPSG:4326")
    steps = np.linspace(-3, 3, 3001)[:, None]
    for offset in (-0.6, -0.3, -0.15, 0, 0.15, 0.3, 0.6):
        point = np.array([-104.873 + offset, 39])
        along, across = ((model.correlation(point + steps * way, point) > 0.5).sum() for way in ([0, 1], [1.287, 0]))
        assert 1 / 1.5 < along / across <= 1.5


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["scattered", "clusters", "lines"])
def test_a_plain_field_gets_no_structure(layout):
    cases = [survey(layout, seed, 660, 100, 0.7, 0.2) for seed in range(10)]
    models = [DeformedKriging().fit(case.xy, case.values) for case in cases]
    assert sum(len(model.regions_) > 1 or model.anisotropy_ is not None for model in models) <= 1


def test_intervals_that_fail_across_gaps_are_widened_or_named(log):
    # Every line has a level of its own, which nothing along it shows.
    case = survey("lines", 0, 2200, 400, 2.5)
    values = case.values + np.random.default_rng(0).normal(0, 2, 11)[np.round(case.xy[:, 0] / 100).astype(int)]
    settings = {"method": "stationary", "anisotropy": None}
    model = DeformedKriging(covariance=Matern(range=400, smoothness=0.5), **settings).fit(
        case.xy, values, monitor=log.monitor
    )
    assert log.has("95% intervals hold", "widened")
    assert model.predict([1e6, 1e6])[1] > 1.2 * model.covariance_.variance**0.5
    fixed = DeformedKriging(covariance=model.covariance_, **settings).fit(case.xy, values, monitor=log.monitor)
    assert log.has("95% intervals hold", "no fixed variance")
    assert model.predict(case.targets)[0] == pytest.approx(fixed.predict(case.targets)[0], abs=1e-3)
