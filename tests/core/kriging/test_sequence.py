"""The covariance that sequential simulation implies, which is that of its draws from the columns of the identity."""

import numpy as np
import pytest
from fields import matern
from scipy.spatial.distance import cdist

from variowarp.core import DeformedKriging, Matern, Monitor
from variowarp.core.conditioning.sequence import JOINT, _waves
from variowarp.core.conditioning.unconditional import _Part, _path

CELLS = (np.indices((48, 48)).reshape(2, -1).T + 0.5) / 48


def layout(name, random):
    if name == "lines":
        return np.column_stack([random.integers(0, 4, 600) / 4 + 0.1, random.random(600)])
    return random.random((150, 2))


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name, scale, nu", [("scattered", 0.1, 0.5), ("scattered", 1, 0.3), ("scattered", 0.05, 2.5), ("lines", 0.2, 1)]
)
def test_draws_have_the_covariance_and_the_kriging_variance(name, scale, nu):
    random = np.random.default_rng(0)
    xy = layout(name, random)
    # Some cells have a twin a hair away, which comes late and alone.
    targets = np.vstack([CELLS, CELLS[::97] + 1e-5])
    model = DeformedKriging("stationary", Matern(1, scale, nu, 1e-3), anisotropy=None)
    predictor = model.fit(xy, random.normal(size=len(xy))).predictor
    places = predictor.sites.joined(predictor.locate(targets, targets[:, :0], Monitor()))
    count = len(xy)
    part = _Part.of(places, count, predictor.correlation, Monitor())
    root = np.eye(part.length)
    part.field.colour(root, Monitor())
    root = root[part.steps]

    points = np.vstack([predictor.fitted.space.outward(predictor.sites.points), targets])
    true = matern(cdist(points, points) / scale, nu)
    assert part.length > JOINT
    assert np.abs(root @ root.T - true).max() < 0.02
    weights = np.linalg.solve(true[:count, :count] + 1e-3 * np.eye(count), true[:count, count:]).T
    variances = 1 - np.einsum("ij,ji->i", weights, true[:count, count:])
    drawn = ((root[count:] - weights @ root[:count]) ** 2).sum(axis=1) + 1e-3 * (weights**2).sum(axis=1)
    errors = np.sqrt(drawn / variances) - 1
    assert np.abs(errors).max() < 0.05
    assert errors.std() < 0.003
    twins = ((root[count : count + len(CELLS) : 97] - root[count + len(CELLS) :]) ** 2).sum(axis=1)
    assert twins == pytest.approx(2 - 2 * matern(np.array(2**0.5 * 1e-5 / scale), nu), rel=0.05, abs=1e-7)


@pytest.mark.sweep
@pytest.mark.parametrize("structure", ["Gau(0.03)", "Gau(0.1)"])
def test_a_very_smooth_field_keeps_its_sd_on_fine_cells(structure):
    random = np.random.default_rng(1)
    cells = (np.indices((200, 200)).reshape(2, -1).T + 0.5) / 200
    model = DeformedKriging(variogram=f"0.05 Nug + 1 {structure}").fit(random.random((30, 2)), random.normal(size=30))
    ratios = model.simulate(cells, 150, seed=0, noise=False).std(axis=0) / model.predict(cells, noise=False)[1]
    # The sd of 150 draws has a standard error of 6%.
    assert np.abs(ratios - 1).max() < 0.3


def test_waves_leave_no_place_out():
    for count in (JOINT + 1, 2047, 6001, 250_250, 16_000_003):
        waves = _waves(count)
        assert JOINT / 5 < waves[0].start <= JOINT
        assert [wave.end for wave in waves] == [*(wave.start for wave in waves[1:]), count]
        assert all((wave.end - wave.start) % 2**wave.halvings == 0 for wave in waves)


@pytest.mark.parametrize("axes", [2, 3])
def test_each_distinct_place_is_drawn_once(axes):
    points = np.random.default_rng(1).integers(-20, 20, (5000, axes)) / 40 * np.tile([[1], [-1]], (2500, 1))
    path, steps = _path(points, 100, Monitor())
    assert len(path) == len({tuple(point) for point in points.tolist()})
    assert (points[path][steps] == points).all()
