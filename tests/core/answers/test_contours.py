"""Contours with their bands, and the way downhill."""

import numpy as np
import pytest
from questions import CELLS, GRID, SITE, basin, downhill, turns
from shapely.geometry import LineString, Point, box
from shapely.prepared import prep

from variowarp.core import DeformedKriging, InputError
from variowarp.core.host import Crs


@pytest.fixture(scope="module")
def terrain():
    return basin(1)


def cone(xy):
    return np.hypot(*(xy - 500).T)


def test_the_contour_of_a_cone_is_a_circle_inside_its_band():
    random = np.random.default_rng(0)
    xy = 1000 * random.random((150, 2))
    model = DeformedKriging("stationary").fit(xy, cone(xy) + random.normal(0, 10, 150))
    ((level, lines, band),) = model.contours(GRID, [300])
    circle = LineString(Point(500, 500).buffer(300).exterior.coords)
    assert level == 300 and len(lines.geoms) == 1 and lines.hausdorff_distance(circle) < 15
    assert circle.intersection(band).length > 0.85 * circle.length
    assert band.is_valid and len(band.geoms[0].interiors) == 1 and band.area < 40 * circle.length


def test_lines_follow_the_map_and_bands_its_interval(terrain):
    heights, model = terrain
    found = model.contours(GRID, interval=5, mask=SITE)
    mean, _, lower, upper = model.predict_interval(CELLS, noise=False)
    assert [each.level for each in found] == [*range(int(mean.min() // 5 * 5 + 5), int(mean.max()) + 1, 5)]
    is_inner = (np.abs(CELLS - 500) < 490).all(axis=1)
    true_in_band = []
    for level, lines, band in found:
        vertices = np.vstack([line.coords for line in lines.geoms])
        assert model.predict(vertices)[0] == pytest.approx(level, abs=0.05)
        holds = prep(band).contains
        rows = np.flatnonzero(is_inner & (np.abs(mean - level) < 1))[::3]
        inside = np.array([holds(Point(each)) for each in CELLS[rows]])
        assert np.array_equal(inside, (lower[rows] < level) & (level < upper[rows]))
        true_in_band += [holds(Point(each)) for each in CELLS[is_inner & (np.abs(heights(CELLS) - level) < 0.05)]]
    assert np.mean(true_in_band) > 0.85


@pytest.mark.slow
def test_contours_and_slopes_stop_at_a_barrier_and_the_mask():
    xy = 1000 * np.random.default_rng(0).random((100, 2))
    fault, mask = LineString([(500, -100), (500, 1100)]), box(100, 100, 900, 900)
    model = DeformedKriging("stationary").fit(xy, xy[:, 1] / 100 + 4 * (xy[:, 0] > 500), barriers=[fault])
    ((_, lines, band),) = model.contours(GRID, [6], mask=mask)
    assert sorted(line.centroid.y for line in lines.geoms) == pytest.approx([200, 600], abs=15)
    assert not lines.intersects(fault) and not band.intersects(fault) and mask.buffer(1e-6).contains(lines)
    azimuths, slopes, _ = model.gradient([(480, 500), (520, 500)])
    assert turns(azimuths, 180).max() < 15 and slopes == pytest.approx(0.01, rel=0.2)


def test_arrows_point_downhill_and_know_their_error(terrain):
    heights, model = terrain
    places = CELLS[::47]
    azimuths, slopes = downhill(heights, places)
    own, steepness, sds = model.gradient(places)
    assert np.median(turns(own, azimuths)) < 5 and np.median(steepness / slopes) == pytest.approx(1, abs=0.05)
    assert np.mean(turns(own, azimuths) < 1.96 * sds) > 0.8 and np.median(sds) < 8
    assert np.isnan(model.gradient([(np.nan, 0)])).all()


def test_a_slope_in_longitude_and_latitude_is_on_the_ground():
    """At 60° north, a degree is 55.8 km to the east and 111.4 km to the north."""
    steps = np.random.default_rng(0).uniform(-0.05, 0.05, (60, 2))
    heights = 100 + steps @ (55.8, 111.4)
    model = DeformedKriging("stationary").fit(np.add(steps, (10, 60)), heights, crs=Crs(kind="geographic"))
    azimuth, slope, _ = model.gradient([(10, 60)])
    assert azimuth == pytest.approx(225, abs=0.5) and slope == pytest.approx(2**0.5 / 1000, rel=0.01)


def test_bad_levels_are_refused_and_one_beyond_the_map_is_empty(terrain):
    model = terrain[1]
    for options, words in (
        ({"levels": [1], "interval": 1}, "one of the two"),
        ({"interval": 0}, "positive"),
        ({"interval": 1e-3}, "longer step"),
        ({"levels": [np.nan]}, "finite"),
        ({"mask": box(5000, 0, 6000, 10)}, "No cell"),
    ):
        with pytest.raises(InputError, match=words):
            model.contours(GRID, **options)
    assert all(lines.is_empty and band.is_empty for _, lines, band in model.contours(GRID, [-5, 1e4]))
