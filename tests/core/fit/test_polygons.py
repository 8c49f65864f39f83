"""Values that are means over polygons."""

from dataclasses import replace

import numpy as np
import pytest
from areas import CELLS, SQUARE, centroids, means_by, tracts
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.special import erf
from shapely.affinity import affine_transform
from shapely.geometry import LineString, MultiPolygon, Point, Polygon, box
from shapely.ops import unary_union
from surveys import field, rmse

from variowarp.core import (
    DeformedKriging,
    Grid,
    InputError,
    Matern,
    Monitor,
    Partition,
    cross_validate,
    fit_fields,
    load,
)
from variowarp.core.covariance import CovarianceModel, SpatialField
from variowarp.core.covariance.terms.field import StretchedField
from variowarp.core.estimation.estimator import Estimator, _Search
from variowarp.core.geometry.nodes import nodes_in
from variowarp.core.geometry.projection import Crs
from variowarp.core.neighbours.search import given_earlier
from variowarp.core.sites import Sites

RANDOM = np.random.default_rng(4)
POLYGONS, OWNERS = tracts(RANDOM, 40)
HIDDEN = field(RANDOM, 120, 1.0)(CELLS)
TRUTH = 10 + HIDDEN
MEANS = means_by(OWNERS, TRUTH)
FEW = slice(None, None, 23)


def missed(model, means=MEANS, **conditions):
    """The furthest that the map's mean over a polygon is from its value, in the values' sds."""
    mapped = model.predict_grid(Grid(0, 1000, 5, 200, 200), **conditions)[0][::-1].T.ravel()
    return np.abs(means_by(OWNERS, mapped) - means).max() / means.std()


@pytest.fixture(scope="module")
def model():
    return DeformedKriging().fit(POLYGONS, MEANS)


@given(st.integers(0, 10_000))
def test_nodes_have_the_centre_and_the_spread_of_any_polygon(seed):
    random = np.random.default_rng(seed)
    discs = [Point(each).buffer(radius) for each, radius in zip(random.uniform(0, 9, (4, 2)), random.uniform(1, 3, 4))]
    shape = unary_union(discs[1:]).difference(discs[0].centroid.buffer(1))
    (nodes,) = nodes_in([shape], 256, Crs())
    assert np.linalg.norm(nodes.mean(axis=0) - shape.centroid.coords[0]) < 0.02 * shape.area**0.5
    west = shape.intersection(box(-9, -9, 4, 19))
    assert np.mean(nodes[:, 0] < 4) == pytest.approx(west.area / shape.area, abs=0.04)


def test_nodes_follow_the_ground_across_the_antimeridian():
    parts = MultiPolygon([box(170, 0, 180, 80), box(-180, 0, -170, 80)])
    (nodes,) = nodes_in([parts], 256, Crs(kind="geographic"))
    assert np.abs(nodes[:, 0]).min() > 170 and np.ptp(nodes[:, 0]) < 20
    assert np.sin(np.radians(nodes[:, 1])).mean() == pytest.approx(np.sin(np.radians(80)) / 2, abs=0.005)


def ordinary_kriging(among, towards, values):
    system = np.block([[among, np.ones((len(values), 1))], [np.ones(len(values)), 0]])
    right = np.vstack([towards, np.ones(towards.shape[1])])
    weights = np.linalg.solve(system, right)
    return values @ weights[:-1], np.sqrt(1 - (weights * right).sum(axis=0))


def test_rectangles_under_a_gaussian_variogram_agree_with_the_closed_form():
    edges = np.array([0, 100, 250, 600, 1000.0])
    spans = np.array(
        [(west, east, south, north) for west, east in zip(edges, edges[1:]) for south, north in zip(edges, edges[1:])]
    )
    values = np.random.default_rng(0).normal(size=16)
    targets = CELLS[::997]

    def twice(step):
        return step * erf(step / 150) * 150 * np.pi**0.5 / 2 + 150**2 / 2 * np.exp(-((step / 150) ** 2))

    among = towards = 1.0
    for (low, high), at in zip((spans.T[:2, :, None], spans.T[2:, :, None]), targets.T):
        among = among * (twice(high - low.T) + twice(low - high.T) - twice(high - high.T) - twice(low - low.T))
        among = among / (high - low) / (high - low).T
        towards = towards * 150 * np.pi**0.5 / 2 * (erf((high - at) / 150) - erf((low - at) / 150)) / (high - low)
    boxes = [box(west, south, east, north) for west, east, south, north in spans]
    found = DeformedKriging(variogram="1 Gau(150)", transform="none", mean=None)
    mean, sd = found.fit(boxes, 0.2 * values).predict(targets)
    expected = ordinary_kriging(among, towards, 0.2 * values)
    assert mean == pytest.approx(expected[0], abs=0.02)
    assert sd == pytest.approx(expected[1], abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["Exp(150)", "Sph(400)"])
def test_a_given_variogram_agrees_with_dense_integration(family):
    def correlation(distances):
        within = (distances / 400).clip(0, 1)
        return np.exp(-distances / 150) if family.startswith("Exp") else 1 - 1.5 * within + 0.5 * within**3

    kept = (CELLS // 5 % 3 == 1).all(axis=1)
    polygons, owners = tracts(np.random.default_rng(1), 12)
    averaging = (owners == np.arange(12)[:, None]) / np.bincount(owners)[:, None]
    towards = np.hstack([averaging @ correlation(cdist(CELLS, part)) for part in np.array_split(CELLS[kept], 20)])
    among = np.array([means_by(owners[kept], row) for row in towards])
    values = means_by(owners, HIDDEN)
    mean, sd = DeformedKriging(variogram=f"1 {family}").fit(polygons, values).predict(CELLS[kept])
    expected = ordinary_kriging((among + among.T) / 2, towards, values)
    assert rmse(mean, expected[0]) < 0.02
    assert rmse(sd, expected[1]) < 0.01


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("spatial", [SpatialField(), StretchedField(), SpatialField(has_kernels=True)])
def test_the_likelihood_of_polygons_has_the_right_derivatives(spatial, exact):
    nodes = nodes_in(POLYGONS, 32, Crs()) / 1000
    nodes[:8] = nodes[:8, :1]
    sites = replace(Sites.plain(nodes.mean(axis=1), MEANS - 10, np.ones((40, 1))), nodes=nodes)
    sites = replace(sites, kernels=0.2 * np.sin(5 * sites.points[:, [0, 1, 0]]))
    near = None if exact else given_earlier(sites.points, 6, 40, Monitor())
    search = _Search(Estimator(model=CovarianceModel.of(spatial)), sites, near, None, Monitor())
    point = np.array([0.1, -1.0, -0.2, -2.0, *np.full(len(search.model.priors), 0.2)])
    slopes = [
        (search.log_likelihood(point + step)[0] - search.log_likelihood(point - step)[0]) / 2e-4
        for step in 1e-4 * np.eye(len(point))
    ]
    assert search.log_likelihood(point)[1] == pytest.approx(slopes, rel=0.01, abs=0.01)


def test_the_map_keeps_the_means_and_beats_the_centroids(model):
    assert missed(model) < 0.02
    mean, _, lower, upper = model.predict_interval(CELLS[FEW])
    by_centroids = DeformedKriging().fit(centroids(POLYGONS), MEANS).predict(CELLS[FEW])[0]
    assert rmse(mean, TRUTH[FEW]) < 0.97 * rmse(by_centroids, TRUTH[FEW])
    assert np.mean((lower <= TRUTH[FEW]) & (TRUTH[FEW] <= upper)) > 0.88
    assert np.array_equal(model.extent_, SQUARE.bounds)


@pytest.mark.sweep
@pytest.mark.parametrize("settings", [{}, {"transform": "log"}, {"solver": "neighbours", "neighbours": 5}])
def test_skewed_means_are_kept_in_the_units_of_the_data(settings):
    means = means_by(OWNERS, np.exp(1.2 * HIDDEN))
    fitted = DeformedKriging(**settings).fit(POLYGONS, means)
    assert fitted.fitted.space.transform.exponent < 0.8
    assert missed(fitted, means) < 0.02


@pytest.mark.slow
def test_polygons_of_zero_stay_near_zero():
    means = means_by(OWNERS, np.maximum(HIDDEN - np.median(HIDDEN) - 0.5, 0))
    assert (means == 0).sum() > 3
    assert missed(DeformedKriging().fit(POLYGONS, means), means) < 0.03


def test_all_outputs_agree_on_a_polygon(model, tmp_path):
    model.save(tmp_path / "tracts.variowarp")
    opened = load(tmp_path / "tracts.variowarp")
    assert np.array_equal(opened.predict(CELLS[FEW]), model.predict(CELLS[FEW]))
    rows = np.argsort([each.area for each in POLYGONS])[[5, 20, 39]]
    own = [POLYGONS[row] for row in rows]
    mean, error = opened.block_mean(own)
    assert mean == pytest.approx(MEANS[rows], abs=0.02 * MEANS.std())
    assert error.max() < 0.05 * MEANS.std()
    totals = opened.totals(own, n_realizations=40)
    assert totals.total[:, 0] / totals.area == pytest.approx(mean)
    for draw in opened.simulate(CELLS[np.isin(OWNERS, rows)], 3, seed=0):
        inside = np.unique(OWNERS[np.isin(OWNERS, rows)], return_inverse=True)[1]
        assert means_by(inside, draw) == pytest.approx(MEANS[np.sort(rows)], abs=0.12 * MEANS.std())
    others = [box(100, 100, 400, 300), box(500, 600, 950, 990)]
    assert opened.smoothed(others)[:2] == pytest.approx(np.array(opened.block_mean(others)), abs=0.02)


def test_a_polygon_with_an_error_counts_for_less():
    values = MEANS + 3 * (np.arange(40) == 30)
    found = DeformedKriging().fit(POLYGONS, values, errors=3.0 * (np.arange(40) == 30)).smoothed(POLYGONS)[0]
    assert found == pytest.approx(MEANS, abs=0.6)
    assert np.delete(found, 30) == pytest.approx(np.delete(MEANS, 30), abs=0.02 * MEANS.std())


def test_a_polygon_that_others_make_up_adds_nothing(model, log):
    town = unary_union([each for each in POLYGONS if each.centroid.x < 400]).buffer(0.01)
    fitted = DeformedKriging().fit([town, *POLYGONS], [15, *MEANS], monitor=log.monitor)
    assert fitted.predict(CELLS[FEW])[0] == pytest.approx(model.predict(CELLS[FEW])[0], abs=1e-3)
    assert log.has("has the value 15, but the smaller ones")


@pytest.mark.slow
def test_polygons_may_overlap_have_holes_and_be_mixed_with_points():
    radii = np.linalg.norm(CELLS - 700, axis=1)
    core = Point(700, 700).buffer(100)
    ring = Point(700, 700).buffer(200).difference(core)
    two = MultiPolygon([box(0, 0, 100, 100), box(900, 0, 1000, 100)])
    inside = [radii < 100, (radii > 100) & (radii < 200), (CELLS[:, 1] < 100) & (np.abs(CELLS[:, 0] - 500) > 400)]
    more = [TRUTH[own].mean() for own in inside]
    rows = np.arange(77, len(CELLS), 1999)
    places = [*POLYGONS, core, ring, two, *map(Point, CELLS[rows]), None]
    fitted = DeformedKriging().fit(places, [*MEANS, *more, *TRUTH[rows], 3.0], monitor=Monitor(warn=lambda _: None))
    assert missed(fitted) < 0.02
    assert fitted.block_mean([core, ring, two])[0] == pytest.approx(more, abs=0.02 * MEANS.std())
    assert rmse(fitted.predict(CELLS[rows])[0], TRUTH[rows]) < 0.1


@pytest.mark.slow
def test_two_sets_of_polygons_that_contradict_each_other_are_refused():
    strips = [box(west, 0, west + 250, 1000) for west in range(0, 1000, 250)]
    means = means_by((CELLS[:, 0] // 250).astype(int), TRUTH)
    assert missed(DeformedKriging().fit([*POLYGONS, *strips], [*MEANS, *means])) < 0.02
    with pytest.raises(InputError, match="not where their values contradict"):
        DeformedKriging().fit([*POLYGONS, *strips], [*MEANS, *(means + 1)])


@pytest.mark.slow
def test_covariates_show_within_the_polygons():
    def height(xy):
        return np.sin(xy[:, :1] / 60) + xy[:, 1:] / 500

    def forest(xy):
        return 1.0 * (xy[:, :1] > 550)

    def both(xy):
        return np.hstack([height(xy), forest(xy)])

    truth = TRUTH + 3 * height(CELLS)[:, 0] + 2 * forest(CELLS)[:, 0]
    means = means_by(OWNERS, truth)
    fitted = DeformedKriging().fit(POLYGONS, means, covariates=both, classes=[1])
    assert missed(fitted, means, covariates=both) < 0.02
    plain = DeformedKriging().fit(POLYGONS, means).predict(CELLS[FEW])[0]
    assert rmse(fitted.predict(CELLS[FEW], both)[0], truth[FEW]) < 0.6 * rmse(plain, truth[FEW])


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["refined", "paper"])
def test_with_regions(method):
    halves = Partition.from_polygons([box(0, 0, 400, 1000), box(400, 0, 1000, 1000)])
    fitted = DeformedKriging(method).fit(POLYGONS, MEANS, halves)
    assert fitted.fitted.deformation is not None
    assert missed(fitted) < 0.02
    assert np.isfinite(fitted.simulate(CELLS[::400], 2, seed=0)).all()


@pytest.mark.slow
def test_with_a_barrier_and_with_many_fields(model):
    walled = DeformedKriging().fit(POLYGONS, MEANS, barriers=[LineString([(702, -10), (702, 300)])])
    assert missed(walled) < 0.03
    fields = fit_fields(
        {"a": {"xy": POLYGONS, "values": MEANS}, "b": {"xy": POLYGONS, "values": means_by(OWNERS, HIDDEN[::-1])}}
    )
    assert missed(fields.models["a"]) < 0.02


def test_longitude_and_latitude_give_the_same_map(model):
    step = 1 / 111_000
    fitted = DeformedKriging().fit(
        [affine_transform(each, [step, 0, 0, step, 10, 0]) for each in POLYGONS], MEANS, crs=Crs(kind="geographic")
    )
    assert rmse(fitted.predict(CELLS[FEW] * step + (10, 0))[0], model.predict(CELLS[FEW])[0]) < 0.02


@pytest.mark.slow
def test_validation_scores_the_polygons_means(tmp_path):
    found = cross_validate(POLYGONS, MEANS, methods=["stationary"], folds=4)
    assert found.skill.error < found.skill.inverse_distance
    assert found.scores("stationary").coverage > 0.8
    squares = [box(west, 0, west + 100, 1000) for west in range(0, 1000, 100)]
    moved = cross_validate(
        POLYGONS, MEANS, methods=["stationary"], test=(squares, means_by((CELLS[:, 0] // 100).astype(int), TRUTH))
    )
    assert moved.skill.error < 0.5 * found.skill.error


@pytest.mark.slow
def test_totals_in_place_of_means_are_named(log):
    DeformedKriging("stationary").fit(POLYGONS, MEANS, monitor=log.monitor)
    assert not log.has("exposure")
    DeformedKriging("stationary").fit(POLYGONS, np.bincount(OWNERS, TRUTH), monitor=log.monitor)
    assert log.has("grow with their areas", "exposure")


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ({"times": np.arange(40)}, "a time"),
        ({"breaklines": [SQUARE.exterior]}, "breaklines"),
        ({"ceiling": np.full(40, 99)}, "a ceiling"),
        ({"direction_lines": [SQUARE.exterior]}, "direction lines"),
    ],
)
def test_what_polygons_cannot_have_is_named(given, name):
    with pytest.raises(InputError, match=f"Polygons as data cannot be used with {name}"):
        DeformedKriging().fit(POLYGONS, MEANS, **given)


def test_a_bow_tie_is_both_its_halves_and_a_line_is_refused(model):
    tie = Polygon([(0, 0), (200, 200), (200, 0), (0, 200)])
    halves = MultiPolygon([Polygon([(0, 0), (100, 100), (0, 200)]), Polygon([(200, 0), (100, 100), (200, 200)])])
    assert model.smoothed([tie])[0] == pytest.approx(model.smoothed([halves])[0], abs=0.01)
    with pytest.raises(InputError, match="points or polygons, not LineString"):
        DeformedKriging(covariance=Matern(1, 100, 1, 0)).fit([*POLYGONS, LineString([(0, 0), (1, 1)])], [*MEANS, 1])
