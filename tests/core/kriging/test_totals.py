import tracemalloc

import numpy as np
import pyproj
import pytest
from fields import scatter, stationary
from scipy.spatial.distance import cdist
from scipy.stats import norm
from shapely.geometry import Point, box
from surveys import field

from variowarp.core import DeformedKriging, InputError

SQUARE = box(0, 0, 1, 1)
NODES = (np.indices((40, 40)).reshape(2, -1).T + 0.5) / 40


@pytest.fixture(scope="module")
def lognormal():
    xy, values = stationary(60, 2)
    return DeformedKriging(variogram="0.05 Nug + 1 Exp(0.2)", transform="log").fit(xy, np.exp(values)), xy, values


@pytest.mark.slow
def test_means_and_intervals_match_a_plain_simulation(lognormal):
    model, xy, values = lognormal
    inverse = np.linalg.inv(np.exp(-cdist(xy, xy) / 0.2) + 0.05 * np.eye(len(xy)) + 1e4)
    towards = np.exp(-cdist(NODES, xy) / 0.2) + 1e4
    covariance = np.exp(-cdist(NODES, NODES) / 0.2) + 1e4 - towards @ inverse @ towards.T
    noise = np.linalg.cholesky(covariance) @ np.random.default_rng(0).normal(size=(len(NODES), 4000))
    draws = np.exp((towards @ inverse @ values)[:, None] + noise + 0.05 / 2)
    found = model.totals([SQUARE], threshold=2, n_realizations=2000)
    for own, drawn in zip((found.total, found.area_above, found.volume_above), (draws, draws > 2, (draws - 2).clip(0))):
        sums = drawn.mean(axis=0)
        assert own[0] == pytest.approx([sums.mean(), *np.quantile(sums, [0.025, 0.975])], abs=0.3 * sums.std())
    assert found.area == pytest.approx([1])
    assert found.mapped_above[0] == pytest.approx(np.mean(draws.mean(axis=1) > 2), abs=0.01)


def test_the_total_is_the_polygon_mean_times_the_area(model):
    polygons = [Point(0.5, 0.5).buffer(0.3), box(0.8, 0.2, 1.6, 0.5)]
    areas = np.array([each.area for each in polygons])
    mean, error = model.block_mean(polygons)
    found = model.totals(polygons)
    assert found.total[:, 0] / areas == pytest.approx(mean, abs=0.1 * error.min())
    assert np.diff(found.total[:, 1:])[:, 0] / areas == pytest.approx(2 * 1.96 * error, rel=0.12)
    assert np.isnan(found.area_above).all() and np.isnan(found.volume_above).all()


@pytest.mark.slow
def test_intervals_cover_fresh_truths():
    covered = []
    for seed in range(12):
        random = np.random.default_rng(seed)
        surface = field(random, 0.15, 1.0, 400)
        xy = random.random((100, 2))
        truth = np.exp(surface(NODES))
        model = DeformedKriging("stationary", transform="log").fit(xy, np.exp(surface(xy) + random.normal(0, 0.1, 100)))
        found = model.totals([SQUARE], threshold=2, n_realizations=200)
        truths = truth.mean(), np.mean(truth > 2), (truth - 2).clip(0).mean()
        covered += [
            row[0, 1] <= own <= row[0, 2]
            for row, own in zip((found.total, found.area_above, found.volume_above), truths)
        ]
    assert np.mean(covered) >= 0.85


def test_far_from_the_data_the_closed_forms_hold():
    model = DeformedKriging(variogram="4 Exp(0.1)", mean=10).fit(scatter(5), np.arange(5.0))
    found = model.totals([box(5, 5, 7, 8)], threshold=12, n_realizations=40)
    assert (found.total[0, 0], found.area_above[0, 0]) == pytest.approx((60, 6 * norm.sf(1)))
    assert found.volume_above[0, 0] == pytest.approx(6 * 2 * (norm.pdf(1) - norm.sf(1)), rel=1e-4)
    assert found.mapped_above[0] == 0


@pytest.mark.parametrize(("crs", "span"), [(4326, 1), (4326, 40), (4326, 150), (3857, 5)])
def test_areas_on_the_ground_are_in_square_metres(crs, span):
    def placed(lonlat):
        return np.transpose(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*np.transpose(lonlat)))

    xy, values = stationary(30, 0)
    centre = np.array([10, min(50, 88 - span / 2)])
    model = DeformedKriging(variogram="0.1 Nug + 1 Exp(500000)").fit(
        placed(centre + (xy - 0.5) * span), values, crs=crs
    )
    (west, south), (east, north) = corners = centre + np.outer([0.1, 0.45], [span, span])
    ring = np.linspace(west, east, 500)
    area = pyproj.Geod(ellps="WGS84").polygon_area_perimeter([*ring, *ring[::-1]], [south] * 500 + [north] * 500)[0]
    assert model.totals([box(*placed(corners).ravel())], n_realizations=40).area[0] == pytest.approx(area, rel=1e-3)


def test_thresholds_beyond_the_bounds_and_data_of_two_values():
    xy, values = stationary(60, 0)
    model = DeformedKriging("stationary", transform="auto").fit(xy, 1.0 * (values > 0))
    below, between, above = (model.totals([SQUARE], threshold=each, n_realizations=40) for each in (-1, 0, 1))
    assert below.area_above == pytest.approx(np.ones((1, 3))) and below.volume_above == pytest.approx(below.total + 1)
    assert between.volume_above == pytest.approx(between.total)
    assert between.area_above[0, 0] == pytest.approx(model.probability(NODES, 0.5, noise=False).mean(), abs=0.01)
    assert not above.area_above.any() and not above.volume_above.any()


def test_masks_ceilings_covariates_and_empty_polygons(log):
    xy, values = stationary(60, 0)

    def covariate(places):
        return np.where(places[:, 1] < 1.5, places[:, 0], np.nan)

    def ceiling(places):
        return np.full(len(places), 0.5)

    model = DeformedKriging("stationary").fit(xy, values + 5 * xy[:, 0], covariates=covariate)
    polygons = [box(0, 0, 1, 3), None, box(5, 0, 6, 1)]
    arguments = {"ceiling": ceiling, "threshold": 0.6, "n_realizations": 40, "monitor": log.monitor}
    found = model.totals(polygons, covariate, mask=box(0, 0, 0.5, 9), **arguments)
    assert found.area == pytest.approx([0.75, np.nan, np.nan], rel=0.03, nan_ok=True)
    assert (
        found.total[0, 2] <= (0.5 + 1e-12) * found.area[0]
        and found.area_above[0].tolist() == found.volume_above[0].tolist() == [0] * 3
    )
    assert log.has("only part of 1 polygon") and log.has("No results for 2 polygons")


def test_the_whole_map_at_each_level():
    xy = np.tile(scatter(20), (3, 1))
    depths = np.repeat([0.0, 10, 20], 20)
    model = DeformedKriging("stationary").fit(xy, depths + np.random.default_rng(0).normal(0, 0.2, 60), depths=depths)
    found = model.totals(at=[0, 10, 20], threshold=5, n_realizations=40)
    assert found.area == pytest.approx([np.ptp(xy, axis=0).prod()] * 3)
    assert found.total[:, 0] / found.area == pytest.approx([0, 10, 20], abs=0.3)
    assert found.area_above[:, 0] / found.area == pytest.approx([0, 1, 1], abs=1e-3)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_realisations(lognormal, monkeypatch):
    monkeypatch.setattr("variowarp.core.prediction.simulation._HELD", 200_000)
    peaks = []
    for count in (400, 4000):
        tracemalloc.start()
        lognormal[0].totals([SQUARE], threshold=2, n_realizations=count)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.05 * peaks[0]


def test_bad_arguments_are_refused(lognormal):
    for arguments, cause in (({"threshold": np.nan}, "threshold"), ({"n_realizations": 5}, "at least 40")):
        with pytest.raises(InputError, match=cause):
            lognormal[0].totals([SQUARE], **arguments)
