import numpy as np
import pytest
from fields import HALVES, scatter
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, MultiPolygon, Point, Polygon, box
from shapely.ops import unary_union

from variowarp.core import InputError, Monitor, Partition
from variowarp.core.deformation.distance import GlobalDistance, segment_lengths, segment_shares
from variowarp.core.deformation.registration import register
from variowarp.core.matern import Covariance

SEEDS = st.integers(0, 10_000)
WARPS = register([Covariance(1, 0.1, 0.6, 0), Covariance(1, 0.4, 1.2, 0)])


def star(random, centre, radius):
    angles = (np.arange(14) + random.uniform(0, 1, 14)) * 2 * np.pi / 14
    return Polygon(
        centre + radius * random.uniform(0.4, 1, (14, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    )


def awkward(random):
    """A concave, holed, two-part region, and the rest of a rectangle."""
    first = MultiPolygon(
        [star(random, (0.5, 0.5), 0.48).difference(star(random, (0.5, 0.5), 0.15)), star(random, (1.5, 0.5), 0.4)]
    )
    return [first, box(0, 0, 2, 1).difference(first)]


def by_shapely(starts, ends, polygons):
    return np.array(
        [[LineString(pair).intersection(polygon).length for polygon in polygons] for pair in zip(starts, ends)]
    )


def matrix(polygons, points, groups=(0, 1), warps=WARPS):
    return GlobalDistance(Partition.from_polygons(polygons), warps, np.array(groups)).among(points, Monitor())


@given(SEEDS)
def test_lengths_match_shapely_also_from_and_through_vertices(seed):
    random = np.random.default_rng(seed)
    polygons = awkward(random)
    partition = Partition.from_polygons(polygons)
    starts, ends = random.uniform(-0.2, (2.2, 1.2), (2, 60, 2))
    corners = partition.vertices[random.integers(0, len(partition.vertices), 40)]
    ends[:20], starts[20:40] = 2 * corners[:20] - starts[:20], corners[20:]
    assert segment_lengths(starts, ends, partition) == pytest.approx(by_shapely(starts, ends, polygons), abs=1e-8)


@given(SEEDS)
def test_lengths_match_shapely_along_edges(seed):
    # On whole coordinates, shapely is exact for segments that run along edges and through corners.
    random = np.random.default_rng(seed)
    squares = [box(x, y, x + 1, y + 1) for x in range(5) for y in range(5)]
    owner = random.permutation(25) % 3
    polygons = [unary_union([square for square, own in zip(squares, owner) if own == region]) for region in range(2)]
    starts, ends = random.integers(-1, 7, (2, 80, 2)).astype(float)
    ends[:25, 0], ends[25:50, 1] = starts[:25, 0], starts[25:50, 1]
    found = segment_lengths(starts, ends, Partition.from_polygons(polygons))
    assert found == pytest.approx(by_shapely(starts, ends, polygons), abs=1e-8)


@given(SEEDS)
def test_a_slanted_edge_lies_in_both_its_regions(seed):
    partition = Partition.from_polygons(awkward(np.random.default_rng(seed)))
    own = partition.edges.owners == 0
    starts, ends = partition.edges.tails[own], partition.edges.heads[own]
    assert segment_shares(starts, ends, partition) == pytest.approx(0.5, abs=1e-8)


def test_shares_on_boundaries_and_outside(halves):
    segments = np.array([[1, 0.2, 1, 0.8], [0.5, 0, 2, 0], [-1, 0.5, 1.5, 0.5], [3, 0, 3, 1], [0.3, 0.3, 0.3, 0.3]])
    expected = [[0.5, 0.5], [1 / 3, 2 / 3], [0.8, 0.2], [0, 1], [1, 0]]
    assert segment_shares(segments[:, :2], segments[:, 2:], halves) == pytest.approx(np.array(expected))


@given(SEEDS)
def test_distance_is_equation_4_and_symmetric(seed):
    polygons, points = awkward(np.random.default_rng(seed)), scatter(8, seed)
    distance = GlobalDistance(Partition.from_polygons(polygons), WARPS, np.arange(2))
    found = distance.between(points, points, Monitor())
    lengths = by_shapely(np.repeat(points[:1], 7, axis=0), points[1:], polygons)
    h = lengths.sum(axis=1)
    assert found[0, 1:] == pytest.approx((lengths[:, 0] * WARPS(0, h) + lengths[:, 1] * WARPS(1, h)) / h)
    assert found == pytest.approx(found.T, abs=1e-9)
    assert found == pytest.approx(distance.among(points, Monitor()), abs=1e-9)


def test_property_1_within_a_convex_region():
    points = scatter(40) * [0.5, 1]
    assert matrix(HALVES, points) == pytest.approx(WARPS(0, cdist(points, points)))


def test_property_1_fails_where_the_segment_leaves_a_concave_region():
    notch = box(0.4, 0.3, 0.6, 1)
    found = matrix([box(0, 0, 1, 1).difference(notch), notch], np.array([[0.1, 0.8], [0.9, 0.8]]))
    assert found[0, 1] == pytest.approx(0.75 * WARPS(0, 0.8) + 0.25 * WARPS(1, 0.8))


def test_property_2_equal_variograms_give_euclidean_distance():
    warps, points = register([Covariance(1, 0.3, 0.8, 0), Covariance(5, 0.3, 0.8, 2)]), scatter(40)
    assert matrix(HALVES, points, warps=warps) == pytest.approx(cdist(points, points), abs=1e-8)


def test_subdividing_a_region_changes_nothing():
    points, disc = scatter(60), Point(0.5, 0.5).buffer(0.3)
    finer = [HALVES[0].difference(disc), disc, box(1, 0, 2, 0.4), box(1, 0.4, 2, 1)]
    assert matrix(finer, points, (0, 0, 1, 1)) == pytest.approx(matrix(HALVES, points), abs=1e-9)


@given(SEEDS)
@example(615)
def test_points_take_the_containing_or_nearest_region(seed):
    random = np.random.default_rng(seed)
    polygons, points = list(awkward(random)[0].geoms), random.uniform(-1, (3, 2), (60, 2))
    distances = np.array([[polygon.distance(Point(point)) for polygon in polygons] for point in points])
    labels, gaps = Partition.from_polygons(polygons).locate_with_gaps(points)
    assert (labels == distances.argmin(axis=1)).all()
    assert gaps == pytest.approx(distances.min(axis=1), abs=1e-5)


def test_a_border_point_does_not_depend_on_the_order():
    points = [[1, 0.5], [1, 0], [1, 1], [1, 1.5], [1, -0.3], [1, 40]]
    assert (
        Partition.from_polygons(HALVES).locate(points) == 1 - Partition.from_polygons(HALVES[::-1]).locate(points)
    ).all()


def test_polygons_that_share_a_name_are_one_region():
    partition = Partition.from_polygons([*HALVES, box(2, 0, 3, 1)], names=["a", "b", "a"])
    assert partition.names == ("a", "b")
    assert [polygon.area for polygon in partition.polygons] == [2, 1]


def test_overlaps(log):
    for other in (box(0.9, 0, 2, 1), box(0.5, 0.5, 0.501, 0.501)):
        with pytest.raises(InputError, match="'a' and 'b' overlap"):
            Partition.from_polygons([HALVES[0], other], names="ab")
    trimmed = Partition.from_polygons([HALVES[0], box(0.999, 0, 2, 1)], monitor=log.monitor).polygons
    assert trimmed[0].intersection(trimmed[1]).area == 0
    assert log.has("1 sliver")
