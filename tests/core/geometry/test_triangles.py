"""Triangulation as a simple method, and the area among points."""

import numpy as np
import pytest
from bends import River
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull
from shapely.geometry import Point
from surveys import Case, triangulated

from variowarp.core.geometry.footprint import Footprint
from variowarp.core.prediction.simple import simple_predictions, triangulation_weights


@given(st.integers(0, 999), st.integers(3, 25), st.sampled_from([1e-4, 1.0, 1e5]))
def test_the_weights_are_those_of_delaunays_triangles(seed, count, scale):
    random = np.random.default_rng(seed)
    xy, targets = random.uniform(0, scale, (count, 2)), random.uniform(0, scale, (50, 2))
    values = random.normal(size=count)
    # Two more neighbours do not exist, and must get no weight.
    steps = np.vstack([xy, targets[:2]]) - targets[:, None]
    weights = triangulation_weights(steps, np.tile(np.arange(count + 2) < count, (50, 1)))
    assert weights @ np.append(values, [99, 99]) == pytest.approx(triangulated(Case(xy, values, targets, None)))


def test_a_grid_and_a_line_have_weights_too():
    targets = np.random.default_rng(0).uniform(0, 4, (200, 2))
    grid = np.indices((5, 5)).reshape(2, -1).T * 1.0
    weights = triangulation_weights(grid - targets[:, None], np.ones((200, 25), dtype=bool))
    assert weights @ grid == pytest.approx(targets) and weights.min() > -1e-9
    line = grid[:5]
    nearest = np.round(targets[:, 1])
    assert triangulation_weights(line - targets[:, None], np.ones((200, 5), dtype=bool)) @ line[:, 1] == pytest.approx(
        nearest
    )
    assert simple_predictions(["triangulation"], line, line[:, 1], targets)["triangulation"] == pytest.approx(nearest)


def test_on_the_globe_the_triangles_are_the_hulls():
    random = np.random.default_rng(0)
    places = random.normal(size=(700, 3))
    points, targets = np.split(places / np.linalg.norm(places, axis=1, keepdims=True), [600])
    values = random.normal(size=600)
    faces = ConvexHull(points).simplices
    shares = np.einsum("ti,fij->tfj", targets, np.linalg.inv(points[faces]))
    face = shares.min(axis=2).argmax(axis=1)
    own = shares[np.arange(100), face]
    expected = (own * values[faces[face]]).sum(axis=1) / own.sum(axis=1)
    assert (
        np.median(np.abs(simple_predictions(["triangulation"], points, values, targets)["triangulation"] - expected))
        < 0.005
    )


def test_the_land_in_a_bend_is_left_out():
    river = River(1)
    case = river.sections()
    footprint = Footprint(case.xy + np.random.default_rng(0).normal(0, 1e-3, case.xy.shape))
    assert footprint.holds(case.targets).mean() > 0.97
    places = np.random.default_rng(0).uniform(case.xy.min(axis=0), case.xy.max(axis=0), (3000, 2))
    assert np.mean([river.banks.contains(Point(place)) for place in places[footprint.holds(places)]]) > 0.85


def test_a_gap_between_data_stays():
    xy = np.random.default_rng(0).uniform(0, 1, (800, 2))
    footprint = Footprint(xy[np.abs(xy[:, 0] - 0.5) > 0.2])
    assert footprint.holds(np.column_stack([np.full(9, 0.5), np.linspace(0.1, 0.9, 9)])).all()
