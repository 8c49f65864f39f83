"""Management zones, against shapely and scipy's k-means."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from questions import GRID, farm
from scipy.cluster.vq import kmeans2, vq
from shapely.geometry import Point, box
from shapely.ops import unary_union

from variowarp.core import Grid, InputError, zones
from variowarp.core.answers.zones.grids import common_grid
from variowarp.core.host import Crs, Mask

ISLET = box(965, 965, 990, 990)
FIELD = Point(480, 480).buffer(450).difference(Point(400, 500).buffer(70)).union(ISLET)


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(2, 6), st.sampled_from([1000, 5000, 20_000]), st.booleans())
def test_zones_fill_the_outline_in_patches_that_can_be_driven(seed, count, least, has_mask):
    layers = farm(seed)
    is_inside = Mask([FIELD], Crs()).contains(GRID.centres())
    found = zones(np.where(is_inside, layers, np.nan), GRID, count, least, mask=FIELD if has_mask else None)
    whole = FIELD.area if has_mask else 100 * is_inside.sum()
    assert len(found.polygons) == count and all(each.is_valid for each in found.polygons)
    assert [found.areas.sum(), unary_union(found.polygons).area] == pytest.approx([whole, whole])
    assert not has_mask or unary_union(found.polygons).symmetric_difference(FIELD).area < 1e-3
    small = [part for each in found.polygons for part in each.geoms if part.area < least]
    assert len(small) == 1 and small[0].intersects(ISLET)
    assert np.array_equal(found.labels > 0, is_inside)
    means = np.array([layers[:, found.labels == zone].mean(axis=1) for zone in range(1, count + 1)])
    assert found.means == pytest.approx(means) and (np.diff(means[:, 0]) >= 0).all()
    for zone, shape in enumerate(found.polygons, 1):
        assert np.mean(Mask([shape], Crs()).contains(GRID.centres()[found.labels == zone])) > 0.99


def test_they_explain_nearly_what_k_means_does_and_never_change():
    layers = farm(0, noise=0.2)
    values = (layers.T - layers.mean(axis=1)) / layers.std(axis=1)
    plain = 1 - np.mean(vq(values, kmeans2(values, values[::2500], 50)[0])[1] ** 2) / 3
    found = zones(layers, GRID, 4, 5000)
    assert 0.93 * plain < found.explained.mean() < 1.05 * plain
    assert np.array_equal(found.labels, zones(layers * [[1000], [1], [0.01]] + 5, GRID, 4, 5000).labels)


def test_the_count_is_that_of_the_fields_true_parts():
    stripes = np.digitize(GRID.centres()[:, 0], [200, 450, 800])
    layers = np.array([[3.2, 0, 3, 0.2], [0, 0, 3, 3]])[:, stripes] + np.random.default_rng(0).normal(
        0, 0.2, (2, 10_000)
    )
    found = zones(layers, GRID)
    assert np.mean(found.labels == np.array([4, 1, 3, 2])[stripes]) > 0.98 and "There are 4 zones" in found.reason


def test_areas_are_on_the_ground():
    """At 60° north, a hundredth of a degree is 558.0 m to the east and 1,114.1 m to the north."""
    found = zones(farm(0), Grid(10, 60.005, 1e-4, 100, 100), 3, 10_000, crs=Crs(kind="geographic"))
    assert found.areas.sum() == pytest.approx(558.0 * 1114.1, rel=1e-3)
    assert min(part.area for each in found.polygons for part in each.geoms) * 558.0 * 1114.1 / 1e-4 > 9990


def test_layers_share_the_finest_cells_where_they_overlap():
    fine, coarse = Grid(3, 97, 2, 40, 40), Grid(20, 120, 10, 10, 10)
    extents = np.array([[3, 17, 83, 97], [20, 20, 120, 120]], dtype=float)
    assert common_grid([coarse, fine], extents, None) == Grid(19, 97, 2, 32, 39)
    assert common_grid([Grid(0, 3000, 1, 3000, 3000)], [np.array([0, 0, 3000, 3000])], None).size == 3


def test_what_can_give_no_zones_is_refused():
    layers = farm(0)
    apart = np.where(np.arange(10_000) < 5000, [[0], [np.nan], [0]], [[np.nan], [0], [0]]) + layers
    for arguments, words in (
        ((apart, GRID), "do not overlap"),
        ((layers * [[1], [0], [1]], GRID), "Layer '2' is constant"),
        ((layers, GRID, 3, 400_000), "leaves no room for 3 zones"),
        ((layers, GRID, 1), "whole number from 2"),
        ((layers[:, 1:], GRID), "must have shape"),
    ):
        with pytest.raises(InputError, match=words):
            zones(*arguments)
