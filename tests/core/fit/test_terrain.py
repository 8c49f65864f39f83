"""Breaklines, a floor and a ceiling."""

import numpy as np
import pytest
from kinds import lines_of, water_table
from scipy.stats import norm
from shapely.geometry import LineString, MultiLineString, Point, box
from situations import embankment, river_stage
from surveys import few_points, rmse, triangulated

from variowarp.core import DeformedKriging, Grid, InputError, Monitor, cross_validate, fit_fields
from variowarp.core.data.breaklines import Breaklines, breaklines_of
from variowarp.core.data.moments import hermite, moments
from variowarp.core.data.transform import Transform
from variowarp.core.geometry.projection import Crs, Projection

pytestmark = pytest.mark.filterwarnings("ignore::variowarp.core.VariowarpWarning")
BANK = embankment(2)
WELLS, GROUND = water_table(1)


@pytest.fixture(scope="module")
def bank():
    return DeformedKriging(transform="auto").fit(BANK.xy, BANK.values, breaklines=lines_of(BANK, 200, 4))


@pytest.fixture(scope="module")
def table():
    return DeformedKriging(transform="auto").fit(WELLS.xy, WELLS.values, ceiling=GROUND)


def test_an_embankment_beats_triangulation(bank):
    mean, sd = bank.predict(BANK.targets)
    assert rmse(mean, BANK.truth) < 0.7 * rmse(triangulated(BANK), BANK.truth)
    assert np.mean(np.abs(mean - BANK.truth) < 1.96 * sd) > 0.85


def test_the_map_is_continuous_and_its_slope_breaks(bank):
    toe = 0.3 * 505 + 320
    heights = bank.predict(np.column_stack([np.full(5, 505), toe + np.array([-3, -1e-3, 0, 1e-3, 3])]))[0]
    assert np.ptp(heights[1:4]) < 1e-3
    assert np.diff(heights[::2]) / 3 == pytest.approx([0, 0.2], abs=0.03)


@pytest.mark.slow
def test_breaklines_are_saved_and_drawn(bank, tmp_path):
    bank.save(tmp_path / "m.variowarp")
    model = DeformedKriging.load(tmp_path / "m.variowarp")
    grid = Grid(400, 600, 1, 160, 160)
    exact = np.array(bank.predict(grid.centres()))
    assert np.abs((np.reshape(model.predict_grid(grid), (2, -1)) - exact) / exact[1]).max() < 0.01
    places = grid.centres()[::1300]
    draws = model.simulate(places, 400, 1)
    assert draws.std(axis=0) == pytest.approx(exact[1, ::1300], rel=0.2)
    assert model.block_mean([box(400, 440, 560, 600)])[0] == pytest.approx(exact[0].mean(), abs=0.03)
    model.report(tmp_path / "r.html")
    assert "Creases along the breaklines" in (tmp_path / "r.html").read_text()


def test_wells_and_a_river_make_one_map():
    case = river_stage(2)
    model = DeformedKriging().fit(case.xy, case.values, breaklines=lines_of(case, 30, 1))
    mean, sd = model.predict(case.targets)
    assert rmse(mean, case.truth) < 0.7 * rmse(triangulated(case), case.truth)
    assert np.mean(np.abs(mean - case.truth) < 1.96 * sd) > 0.85
    # Inside a bend, where both arms of the river are equally far, there is no crease.
    bends = np.abs(np.diff(model.predict(np.column_stack([np.arange(200, 340.0), np.full(140, 200)]))[0], 2))
    assert bends.max() < 10 * np.median(bends)


@pytest.mark.slow
def test_points_on_a_breakline_are_never_hidden():
    case = river_stage(2)
    result = cross_validate(case.xy, case.values, breaklines=lines_of(case, 30, 1), folds=2, methods=["stationary"])
    assert sorted(result.rows) == [*range(30)]


def test_needless_lines_that_end_cross_and_close_do_no_harm():
    case = few_points(1, 150)
    lines = [
        LineString([(0, 300), (500, 600), (700, 500)]),
        LineString([(300, 0), (350, 900)]),
        Point(700, 200).buffer(90),
    ]
    plain, creased = (DeformedKriging().fit(case.xy, case.values, breaklines=own) for own in (None, lines))
    assert rmse(creased.predict(case.targets)[0], case.truth) < 1.05 * rmse(plain.predict(case.targets)[0], case.truth)
    with pytest.raises(InputError, match="far from all the points"):
        DeformedKriging().fit(case.xy, case.values, breaklines=[LineString([(9000, 0), (9000, 50)])])


def test_distances_to_the_lines_are_shapelys():
    random = np.random.default_rng(0)
    given = [*map(LineString, random.uniform(0, 100, (30, 1, 2)) + np.cumsum(random.normal(0, 3, (30, 5, 2)), axis=1))]
    lines = Breaklines.on_the_plane(breaklines_of(given, Monitor()), Projection(Crs.of(None)))
    points = random.uniform(0, 100, (300, 2))
    expected = [MultiLineString(given).distance(Point(point)) for point in points]
    assert lines.distances(points).min(axis=1) == pytest.approx(expected, rel=0.01)


def test_nothing_stands_above_the_ground(table, tmp_path):
    table.save(tmp_path / "m.variowarp")
    model = DeformedKriging.load(tmp_path / "m.variowarp")
    ground = GROUND(WELLS.targets)
    mean, _, _, upper = model.predict_interval(WELLS.targets, ceiling=GROUND)
    draws = model.simulate(WELLS.targets[::25], 400, 1, ceiling=ground[::25])
    assert (mean <= ground).all() and (upper <= ground).all() and (draws <= ground[::25]).all()
    assert draws.mean(axis=0) == pytest.approx(mean[::25], abs=0.15)
    plain = DeformedKriging(transform="auto").fit(WELLS.xy, WELLS.values).predict(WELLS.targets)[0]
    assert rmse(mean, WELLS.truth) < 0.6 * rmse(plain, WELLS.truth)
    threshold = float(np.median(ground))
    assert not model.probability(WELLS.targets, threshold, ceiling=GROUND)[ground <= threshold].any()
    assert model.block_mean([box(0, 0, 1000, 1000)], ceiling=GROUND)[0] == pytest.approx(mean.mean(), abs=0.05)
    with pytest.raises(InputError, match="fitted with a ceiling"):
        model.predict(WELLS.targets)


def test_a_raster_keeps_under_the_ceiling_at_every_cell(table):
    grid = Grid(0, 1000, 6, 150, 150)
    ceiling = table.typical_values_[1] - 2 * np.random.default_rng(0).random(150**2)
    mean, sd = np.reshape(table.predict_grid(grid, ceiling=ceiling), (2, -1))
    exact = table.predict(grid.centres(), ceiling=ceiling)
    assert (mean <= ceiling).all()
    assert np.array([mean, sd]) == pytest.approx(np.array(exact), abs=0.01 * exact[1].max())


def test_moments_between_local_bounds_are_the_closed_forms():
    bounds = np.array([[-np.inf, 0.5], [-1, np.inf], [-0.3, 0.2], [-np.inf, np.inf]])
    low, high = bounds.T.clip(-30, 30)
    mean = low * norm.cdf(low) + high * norm.sf(high) + norm.pdf(low) - norm.pdf(high)
    square = low**2 * norm.cdf(low) + high**2 * norm.sf(high) + norm.cdf(high) - norm.cdf(low)
    square += low * norm.pdf(low) - high * norm.pdf(high)
    transform = Transform().between(bounds)
    expected = np.array([mean, np.sqrt(square - mean**2)])
    assert np.array(moments(transform, np.zeros(4), np.ones(4))) == pytest.approx(expected, abs=1e-6)
    assert np.linalg.norm(hermite(transform, np.zeros(4), np.ones(4)), axis=0) == pytest.approx(expected[1], rel=0.03)


def test_a_floor_mirrors_a_ceiling():
    below = DeformedKriging("stationary").fit(WELLS.xy, WELLS.values, ceiling=GROUND)
    above = DeformedKriging("stationary").fit(WELLS.xy, -WELLS.values, floor=-GROUND(WELLS.xy))
    ground = GROUND(WELLS.targets)
    assert above.predict(WELLS.targets, floor=-ground)[0] == pytest.approx(
        -below.predict(WELLS.targets, ceiling=ground)[0], abs=0.02
    )


def test_bounds_that_do_not_fit_are_named(log):
    ceiling = GROUND(WELLS.xy)
    ceiling[0] = WELLS.values[0] - 1.25
    ceiling[1:4] = np.nan
    DeformedKriging("stationary").fit(WELLS.xy, WELLS.values, ceiling=ceiling, monitor=log.monitor)
    assert log.has("1 value above the ceiling", "by 1.25") and log.has("ceiling has no data for 3")
    with pytest.raises(InputError, match="floor is above the ceiling at 40 places, by 2 "):
        DeformedKriging().fit(WELLS.xy, WELLS.values, floor=GROUND(WELLS.xy) + 2, ceiling=GROUND)
    with pytest.raises(InputError, match="Most values lie above the ceiling"):
        DeformedKriging().fit(WELLS.xy, WELLS.values, ceiling=0.3048 * ceiling)


def test_validation_and_many_fields_take_a_ceiling():
    plain, bounded = (
        cross_validate(WELLS.xy, WELLS.values, folds=3, methods=["stationary"], ceiling=own) for own in (None, GROUND)
    )
    assert bounded.skill.error < 0.7 * plain.skill.error
    assert bounded.scores("stationary").coverage > 0.8
    given = {name: {"xy": WELLS.xy, "values": WELLS.values - name} for name in (0, 1)}
    given["constant"] = {"xy": WELLS.xy, "values": np.full(40, 103.0)}
    ground = GROUND(WELLS.targets)
    for mean, _ in fit_fields(given, ceiling=GROUND).predict(WELLS.targets, ceiling=ground).values():
        assert (mean <= ground).all()
