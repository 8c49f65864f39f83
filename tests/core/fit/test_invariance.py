"""Changes that must leave predictions the same, to TOLERANCE of the values' standard deviation."""

import numpy as np
import pytest
from bends import folded
from fields import HALVES, draw, matern, scatter, two_scales
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from shapely.affinity import affine_transform

from variowarp.core import DeformedKriging, Partition

TOLERANCE = 1e-4
TARGETS = scatter(40) * 1.2 - 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "given_regions"), [("refined", True), ("refined", False), ("paper", True), ("stationary", False)]
)
@settings(max_examples=4)
@given(
    seed=st.integers(0, 1000),
    angle=st.floats(0, 6.3),
    scale=st.sampled_from([1e-3, 3.2808, 1e5]),
    shift=st.floats(-1e3, 1e3),
    factor=st.sampled_from([1e-9, -7.0, 1e9]),
    level=st.sampled_from([0, 31]),
)
@example(seed=10, angle=0.99999, scale=1e5, shift=-0.99999, factor=1e-9, level=31)
@example(seed=179, angle=5.0, scale=1e5, shift=10.0, factor=-7.0, level=31)
def test_motions_units_and_order(method, given_regions, seed, angle, scale, shift, factor, level):
    xy, values = two_scales(200, seed)
    matrix = scale * np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    move = lambda points: points @ matrix.T + shift * scale  # noqa: E731
    moved = [affine_transform(polygon, [*matrix.ravel(), shift * scale, shift * scale]) for polygon in HALVES[::-1]]
    partitions = [Partition.from_polygons(each) if given_regions else None for each in (HALVES, moved)]
    order = np.random.default_rng(seed).permutation(200)
    mean, sd = DeformedKriging(method, transform="none").fit(xy, values, partitions[0]).predict(TARGETS)
    other = (
        DeformedKriging(method, transform="none")
        .fit(move(xy)[order], factor * (values[order] + level), partitions[1])
        .predict(move(TARGETS))
    )
    assert other[0] / factor - level == pytest.approx(mean, abs=TOLERANCE * values.std())
    assert other[1] / abs(factor) == pytest.approx(sd, abs=TOLERANCE * values.std())


@pytest.mark.sweep
@pytest.mark.parametrize("solver", ["auto", "neighbours"])
def test_points_on_a_regular_grid(solver, halves):
    xy = np.indices((36, 18)).reshape(2, -1).T / 17.5
    values = np.sin(5 * xy[:, 1]) + np.random.default_rng(0).normal(0, np.where(xy[:, 0] < 1, 1, 0.1))
    mean = DeformedKriging(solver=solver).fit(xy, values, halves).predict(TARGETS)[0]
    other = DeformedKriging(solver=solver).fit(
        xy[::-1] * 1000 + 5e6, values[::-1], halves.mapped(lambda p: p * 1000 + 5e6)
    )
    assert other.predict(TARGETS * 1000 + 5e6)[0] == pytest.approx(mean, abs=TOLERANCE * values.std())


@pytest.mark.slow
@given(st.integers(0, 10_000), st.integers(8, 70), st.sampled_from(["refined", "paper", "stationary"]))
def test_sd_is_finite_and_not_negative_on_hostile_data(seed, count, method):
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 1, (count, 2)) ** random.choice([1, 6]) * [2, random.choice([1, 1e-3, 0])]
    xy[1] = xy[0] + random.choice([0, 1e-9, 1e-6])
    values = [random.standard_cauchy(count), xy[:, 0], random.poisson(0.3, count) + (np.arange(count) == 3) * 5][
        seed % 3
    ]
    mean, sd = (
        DeformedKriging(method)
        .fit(xy, values, Partition.from_polygons(HALVES) if seed % 2 else None)
        .predict(np.vstack([xy, TARGETS]))
    )
    assert np.isfinite([mean, sd]).all()
    assert (sd >= 0).all()


@pytest.mark.slow
def test_turning_a_field_with_local_directions_and_an_anisotropy():
    case = folded(1, 400)
    turn = np.array([[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]])
    xy, targets = case.xy * (2, 1), case.targets[::20] * (2, 1)
    models = [DeformedKriging().fit(xy @ each, case.values) for each in (np.eye(2), turn)]
    assert np.ptp(models[0].anisotropy_at(targets)[0]) > 10
    mean, sd = models[0].predict(targets)
    assert np.abs((models[1].predict(targets @ turn)[0] - mean) / sd).max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("structure", ["anisotropy", "skew"])
def test_the_map_changes_smoothly_as_a_structure_grows(structure):
    """Each step on the way from a plain field moves the map about as far as the others do."""
    xy, targets = scatter(150), scatter(250)[150:]
    plain = draw(matern(cdist(xy, xy) / 0.2, 1.0) + 0.05 * np.eye(150), np.random.default_rng(1))
    maps, were_kept = [], set()
    for size in np.linspace(0.01, 0.7, 12):
        stretch = (np.exp(size), 1) if structure == "anisotropy" else 1
        values = np.expm1(size * plain) / size if structure == "skew" else plain
        model = DeformedKriging("stationary").fit(xy * stretch, values)
        mean, sd = model.predict(targets * stretch)
        maps.append(mean / np.mean(sd))
        were_kept.add(any(each.kept and structure in each.subject for each in model.decisions_))
    assert were_kept == {False, True}
    assert np.sqrt(np.mean(np.diff(maps, 2, axis=0) ** 2, axis=1)).max() < 0.08
