import numpy as np
import pytest
from fields import scatter, two_scales
from scipy.spatial.distance import cdist, pdist
from scipy.stats import beta
from shapely.geometry import box

from variowarp.core import DeformedKriging, Monitor, Partition
from variowarp.core.deformation.distance import GlobalDistance
from variowarp.core.deformation.embedding import classical_scaling
from variowarp.core.deformation.registration import Warps

U = np.linspace(0, 1, 20_001)


def exponential(a):
    return [np.expm1(sign * a * U) / np.expm1(sign * a) if a else U for sign in (1, -1)]


def betas(*shapes):
    return [beta.cdf(U, *shapes[:2]), beta.cdf(U, *shapes[2:])]


# Table S1 of Qadir, Sun and Kurtek: the warps, the best NMSE as printed, and its dimension.
TABLE_S1 = [
    (exponential(0), "1.0000", 2),
    (exponential(0.5), "0.9971", 3),
    (exponential(1.5), "0.9791", 3),
    (exponential(2.5), "0.946", 3),
    (betas(0.7, 1.5, 1, 0.4), "0.9428", 3),
    (betas(1, 1.4, 1, 0.4), "0.9682", 2),
    (betas(0.25, 1.4, 8, 2), "0.681", 30),
    (betas(0.25, 1.4, 2, 1), "0.8258", 30),
]


@pytest.mark.parametrize(("curves", "printed", "dimension"), TABLE_S1)
def test_table_s1(curves, printed, dimension):
    points = np.array(np.meshgrid(*[np.linspace(0, 2, 30)] * 2)).reshape(2, -1).T
    warps = Warps(8**0.5 * np.array([U, U]), 8**0.5 * np.array(curves), 8**0.5)
    partition = Partition.from_polygons([box(0, 0, 1, 2), box(1, 0, 2, 2)])
    embedding = classical_scaling(GlobalDistance(partition, warps, np.arange(2)).among(points, Monitor()))
    assert f"{embedding.nmse.max():.{len(printed) - 2}f}" == printed
    assert 2 + np.argmax(embedding.nmse > embedding.nmse.max() - 1e-9) == dimension


def test_more_dimensions_where_places_collapse():
    layers = np.array([(x, y, z) for x in range(7) for y in range(5) for z in (0, 0.5)])
    embedding = classical_scaling(cdist(layers, layers), dimension=2)
    assert embedding.coordinates.shape[1] == 3
    assert pdist(embedding.coordinates) == pytest.approx(pdist(layers))


def test_further_places_keep_their_distances():
    landmarks, others = np.split(np.random.default_rng(0).normal(size=(50, 3)), [40])
    embedding = classical_scaling(cdist(landmarks, landmarks), dimension=5)
    assert cdist(embedding.place(cdist(others, landmarks)), embedding.coordinates) == pytest.approx(
        cdist(others, landmarks)
    )


def test_the_papers_method_gives_the_cmds_of_the_data(data, halves):
    model = DeformedKriging("paper").fit(*data, halves)
    fitted = model.fitted
    distance = GlobalDistance(fitted.partition, fitted.alignment.warps, fitted.alignment.groups)
    centring = np.eye(300) - 1 / 300
    values, vectors = np.linalg.eigh(
        -0.5 * centring @ distance.among(fitted.space.inward(data[0]), Monitor()) ** 2 @ centring
    )
    expected = pdist(vectors[:, -model.dimension_ :] * np.sqrt(values[-model.dimension_ :])) * fitted.space.frame.unit
    short = pdist(data[0]) < 0.15
    assert np.median(np.abs(pdist(model.deform(data[0])) / expected - 1)[short]) < 0.05


def test_the_papers_method_spans_the_area_around_a_line_of_points(halves):
    xy = np.column_stack([np.linspace(0, 2, 80), np.full(80, 0.5)])
    model = DeformedKriging("paper").fit(xy, np.sin(6 * (2 - xy[:, 0]) ** 2), halves)
    assert (stretch(model, xy, [0, 0.1]) > 0.1).all()


def stretch(model, points, step):
    return np.linalg.norm(model.deform(points + step) - model.deform(points), axis=1) / np.linalg.norm(step)


def test_local_scale_follows_the_regional_ranges(model):
    inner = 0.2 + 0.3 * scatter(100) * [1, 2]
    for region, points in zip(model.regions_, (inner, inner + np.array([1.1, 0]))):
        for step in ([0.01, 0], [0, 0.01]):
            expected = model.covariance_.range / region.covariance.range
            assert np.median(stretch(model, points, step)) == pytest.approx(expected, rel=0.2)
    assert model.regions_[1].covariance.range > 3 * model.regions_[0].covariance.range


def test_deformed_coordinates_look_like_the_map(model, data):
    deformed = model.deform(data[0])
    assert deformed.shape == (300, 10)
    assert deformed[:, :2].mean(axis=0) == pytest.approx(data[0].mean(axis=0))
    cross = np.cov(deformed.T, data[0].T)[:10, 10:]
    assert cross[:2] == pytest.approx(cross[:2].T)
    assert (np.linalg.eigvalsh(cross[:2]) > 0).all()
    assert cross[2:] == pytest.approx(0, abs=1e-9)


def test_the_stationary_method_keeps_the_map(data):
    assert DeformedKriging("stationary", anisotropy=None).fit(*data).deform(data[0]) == pytest.approx(data[0])


@pytest.mark.sweep
@pytest.mark.parametrize("method", ["paper", "refined"])
def test_dimension_and_horizon_can_be_given(method, data, halves):
    model = DeformedKriging(method, dimension=6, horizon=1.5).fit(*data, halves)
    assert model.deform(data[0]).shape == (300, 6)
    assert model.fitted.alignment.warps.horizon * model.fitted.space.frame.unit == pytest.approx(1.5)


@pytest.mark.sweep
@pytest.mark.parametrize("rough", [box(0, 0.42, 2, 0.58), box(0.8, 0.3, 1.15, 0.65)])
def test_thin_and_small_regions_get_their_own_uncertainty(rough):
    inside = lambda xy: ((xy > rough.bounds[:2]) & (xy < rough.bounds[2:])).all(axis=1)  # noqa: E731
    model = DeformedKriging().fit(
        *two_scales(900, 2, inside), Partition.from_polygons([rough, box(0, 0, 2, 1).difference(rough)])
    )
    targets = scatter(3000)
    sd = model.predict(targets)[1]
    assert sd[inside(targets)].mean() > 1.7 * np.median(sd[~inside(targets)])


def test_no_step_or_crease_along_a_transect(model):
    # Halving the step halves the largest first difference of a continuous map, and also that of its slope.
    def roughness(count):
        line = np.column_stack([np.linspace(-2, 4, count), np.full(count, 0.4321)])
        coordinates = model.deform(line)
        return [
            np.abs(np.diff(each, axis=0)).max() for each in (*model.predict(line), np.diff(coordinates, axis=0) * count)
        ]

    assert np.divide(roughness(12_001), roughness(24_001)) == pytest.approx(2, rel=0.1)


def test_far_locations_take_the_mean(model):
    mean, sd = model.predict([[-50, 0.5], [-1e7, 3e6], [80, 0.5]])
    assert mean == pytest.approx(mean[0])
    assert np.isfinite(sd).all()
    assert (sd > 0.3).all()
