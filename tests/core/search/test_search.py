import numpy as np
import pytest
from fields import scatter, stationary, two_scales
from shapely.geometry import Point, Polygon, box
from shapely.ops import unary_union

from variowarp.core import DeformedKriging, InputError, Partition, RegionSearch
from variowarp.core.search import splitting

SHAPES = {"half": box(0, 0, 1, 1), "diagonal": Polygon([(0, 0), (2, 0), (0, 1)]), "disc": Point(1, 0.5).buffer(0.42)}
SQUARES = [box(i / 5, j / 5, (i + 1) / 5, (j + 1) / 5) for i in range(10) for j in range(5)]


def inside(shape):
    return lambda xy: np.array([shape.contains(Point(point)) for point in xy])


def agreement(model, truth):
    """The share of the area in which the found regions, each read as its majority, match the truth."""
    points = scatter(1500)
    labels, real = model.locate(points), truth(points)
    return sum(np.bincount(real[labels == label]).max() for label in np.unique(labels)) / len(points)


@pytest.mark.slow
@pytest.mark.parametrize("shape", SHAPES)
def test_true_regions_are_found_and_tile_the_area(shape):
    xy, values = two_scales(700, 0, inside(SHAPES[shape]))
    model = DeformedKriging().fit(xy, values)
    polygons = model.partition_.polygons
    assert 2 <= len(polygons) <= 3
    assert agreement(model, inside(SHAPES[shape])) > 0.92
    assert model.evidence_[0].p_value < 0.01
    whole = unary_union(polygons)
    assert all(polygon.is_valid for polygon in polygons)
    assert whole.area == pytest.approx(box(*whole.bounds).area) == pytest.approx(sum(each.area for each in polygons))
    again = DeformedKriging().fit(xy, values, Partition.from_polygons(polygons))
    # A found border is blended as widely as its position is uncertain, and a given one is not.
    places, (mean, sd) = scatter(50), model.predict(scatter(50))
    borders = unary_union([polygon.boundary for polygon in polygons]).difference(whole.boundary.buffer(1e-6))
    is_far = np.array([borders.distance(Point(place)) > 0.15 for place in places])
    assert again.predict(places)[0][is_far] == pytest.approx(mean[is_far], abs=0.05)
    assert (np.abs(again.predict(places)[0] - mean) < 0.5 * sd).all()


@pytest.mark.slow
def test_the_test_of_stationarity_is_calibrated():
    models = [DeformedKriging().fit(*stationary(150, seed)) for seed in range(60)]
    p_values = np.array([model.evidence_[0].p_value for model in models])
    assert sum(len(model.regions_) == 1 for model in models) >= 54
    assert 0.3 < (p_values < 0.5).mean() < 0.7


@pytest.mark.slow
def test_a_search_that_ends_early_decides_as_the_whole_one_would(monkeypatch):
    data = [stationary(150, seed) for seed in range(8)] + [two_scales(200, 0)]
    early = [DeformedKriging().fit(*each).evidence_[0] for each in data]
    monkeypatch.setattr(splitting, "FIRST_SHUFFLES", splitting.SHUFFLES)
    whole = [DeformedKriging().fit(*each).evidence_[0] for each in data]
    assert early != whole
    for one, other in zip(early, whole):
        assert (one.accepted, one.gain) == (other.accepted, pytest.approx(other.gain, abs=1e-3))
        assert one.p_value == (other.p_value if one.p_value <= 0.2 else pytest.approx(other.p_value, abs=0.25))


def test_a_different_mean_makes_no_region():
    xy, values = stationary(400, 0)
    assert len(DeformedKriging().fit(xy, values + 3 * np.tanh(3 * (xy[:, 0] - 1))).regions_) == 1


def test_a_different_sill_does():
    xy, values = stationary(500, 0, scale=0.05)
    assert agreement(DeformedKriging().fit(xy, values * np.where(xy[:, 0] < 1, 3, 1)), inside(SHAPES["half"])) > 0.93


@pytest.mark.slow
def test_results_repeat(data):
    first, second = (DeformedKriging().fit(*data) for _ in range(2))
    assert np.array_equal(first.predict(scatter(20)), second.predict(scatter(20)))


@pytest.mark.sweep
@pytest.mark.parametrize(("count", "least"), [(1, 30), (2, 140), (4, 40), (5, 55)])
def test_number_and_size_can_be_set(count, least, data):
    regions = DeformedKriging(search=RegionSearch(count, least)).fit(*data).regions_
    assert len(regions) == count
    assert min(region.points for region in regions) >= least


def test_impossible_requests_are_refused(data):
    with pytest.raises(InputError, match="ask for fewer regions"):
        DeformedKriging(search=RegionSearch(20)).fit(*data)


@pytest.mark.slow
def test_a_guide_gives_borders_that_lines_cannot():
    terrain = lambda xy: np.sin(5 * xy[:, 0]) * np.sin(5 * xy[:, 1])  # noqa: E731
    noisy = lambda xy: terrain(xy) + np.random.default_rng(0).normal(0, 1, len(xy))  # noqa: E731
    rough = lambda xy: terrain(xy) > 0.2  # noqa: E731
    model = DeformedKriging(search=RegionSearch(guide=noisy)).fit(*two_scales(900, 0, rough))
    assert agreement(model, rough) > 0.85
    whole = unary_union(model.partition_.polygons)
    assert whole.area == pytest.approx(box(*whole.bounds).area)


@pytest.mark.slow
def test_small_polygons_are_merged():
    merging = DeformedKriging(transform="none", search=RegionSearch(merge=True))
    model = merging.fit(*two_scales(700, 0), Partition.from_polygons(SQUARES))
    assert 2 <= len(model.regions_) <= 3
    assert agreement(model, inside(SHAPES["half"])) > 0.9
    assert sum(polygon.area for polygon in model.partition_.polygons) == pytest.approx(2)
    counts = [len(merging.fit(*stationary(400, seed), Partition.from_polygons(SQUARES)).regions_) for seed in range(6)]
    assert counts.count(1) >= 5


@pytest.mark.slow
def test_polygons_that_outnumber_the_points_are_merged():
    tiny = Partition.from_polygons(
        [box(i / 20, j / 20, (i + 1) / 20, (j + 1) / 20) for i in range(40) for j in range(20)]
    )
    model = DeformedKriging(search=RegionSearch(merge=True)).fit(*two_scales(400, 0), tiny)
    assert len(model.regions_) <= 3
    assert agreement(model, inside(SHAPES["half"])) > 0.85
