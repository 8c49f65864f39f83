"""A river in its own coordinates: their sources, the sections' alignment, networks, and every other feature."""

from dataclasses import replace

import numpy as np
import pytest
from bends import HALF_WIDTH, Network, River, along_the_channel
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.geometry import LineString, MultiLineString, Point, box
from surveys import field, noisy, rmse, triangulated

from variowarp.core import DeformedKriging, Partition
from variowarp.core.channel import Channel
from variowarp.core.channel.alignment import aligning_shifts
from variowarp.core.channel.banks import lines_between
from variowarp.core.channel.sections import line_through, reaches_of_sections
from variowarp.core.covariance.terms.channel import ACROSS, ALONG

RIVER = River(2, length=900)
FAR = RIVER.sections(spacing=100, soundings=17)
LINE = {"direction_lines": [RIVER.middle]}


def fitted(case=FAR, **given):
    return DeformedKriging().fit(case.xy, case.values, **given)


def error(model, case=FAR, **conditions):
    return rmse(model.predict(case.targets, **conditions)[0], case.truth)


def surveyors_error(case, river=RIVER):
    return rmse(along_the_channel(np.array(river.middle.coords), case), case.truth)


def cover(model, case):
    *_, lower, upper = model.predict_interval(case.targets)
    return np.mean((lower <= case.truth) & (case.truth <= upper))


def channel_along(line, half_width):
    return Channel.along("", [np.column_stack([line, np.full(len(line), half_width)])], half_width / 3)


@pytest.fixture(scope="module")
def lined():
    return fitted(**LINE)


@settings(max_examples=5)
@given(st.floats(90, 300), st.floats(0, 6))
def test_a_circular_bend_has_polar_coordinates(radius, start):
    angles = start + np.linspace(0, 4, 400)
    channel = channel_along(radius * np.column_stack([np.cos(angles), np.sin(angles)]), 20)
    turned, inward = np.random.default_rng(0).uniform((0.6, -20), (3.4, 20), (200, 2)).T
    places = (radius - inward)[:, None] * np.column_stack([np.cos(start + turned), np.sin(start + turned)])
    along, across = channel.straightened(channel(places)).T
    assert along == pytest.approx(radius * turned, abs=0.8)
    assert across == pytest.approx(inward, abs=0.15)


def test_a_ring_has_no_seam():
    angles = np.linspace(0, 2 * np.pi, 600)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    columns = channel_along(200 * ring, 20)(210 * ring)
    steps = 20 * np.linalg.norm(np.diff(columns[:, ALONG], axis=0), axis=1)
    assert steps.max() < 1.5 * 200 * angles[1] and np.median(steps) > 0.9 * 200 * angles[1]
    assert columns[:, ACROSS][:, 0] == pytest.approx(-0.5, abs=0.02)


def test_the_middle_of_banks_is_the_line_that_was_buffered():
    with_a_pier = RIVER.banks.difference(Point(RIVER.places(np.array([400]), 8)[0]).buffer(3))
    (axis,) = lines_between(with_a_pier)
    assert max(RIVER.middle.distance(Point(each)) for each in axis[:, :2]) < 1
    assert axis[:, 2] == pytest.approx(HALF_WIDTH + 1, abs=1)
    assert LineString(axis[:, :2]).length > 0.95 * RIVER.middle.length
    assert not lines_between(box(0, 0, 200, 100))
    assert len(lines_between(box(0, 0, 900, 100))) == 1


def layout(name):
    """Distances along and across, for 13 crossings."""
    along, across = np.meshgrid(np.arange(60, 841, 65.0), np.linspace(-25, 25, 26), indexing="ij")
    if name == "crooked":
        along = along + 3 * np.sin(across / 8 + along) + 0.15 * across * np.cos(along)
    elif name == "unequal":
        across = across * (1 + 0.3 * np.sin(along))
    elif name == "zigzag":
        along = along + across * (65 / 50) * (-1) ** np.arange(13)[:, None]
    kept = ~((name == "island") & (np.abs(across) < 9) & (np.abs(along - 450) < 80))
    along, across = along[kept], across[kept]
    if name == "with runs along the banks":
        runs = np.arange(62, 839, 2.0)
        along, across = np.append(along, runs), np.append(across, 25 * (-1) ** ((runs - 60) // 65))
    elif name == "with a lengthwise track":
        runs = np.arange(60, 841, 2.0)
        along, across = np.append(along, runs), np.append(across, 3 + 0 * runs)
    return along.round().astype(int), across


@pytest.mark.parametrize(
    "name", ["plain", "crooked", "unequal", "island", "zigzag", "with runs along the banks", "with a lengthwise track"]
)
def test_sections_are_found_and_joined_in_order(name):
    places = np.random.default_rng(0).permutation(RIVER.places(*layout(name)))
    (sections,) = reaches_of_sections(places / 1000, gap=0.018)
    stations = np.array([RIVER.middle.project(Point(1000 * each.mean(axis=0))) for each in sections])
    assert np.sort(stations) == pytest.approx(np.arange(60, 841, 65), abs=8)
    assert abs(np.sign(np.diff(stations)).sum()) == 12
    assert max(RIVER.middle.distance(Point(each)) for each in 1000 * line_through(sections)[6:-6]) < 5


@pytest.mark.parametrize("gap", [0.002, 0.015, 0.06])
def test_a_zigzag_that_ends_in_midstream_gives_the_line_whatever_its_gaps(gap):
    river = River(13)
    places = np.random.default_rng(0).permutation(river.zigzag().xy)
    (sections,) = reaches_of_sections(places / 1000, gap)
    assert len(sections) == 17
    assert max(river.middle.distance(Point(each)) for each in 1000 * line_through(sections)[6:-6]) < 5


@pytest.mark.parametrize("count", [30, 3000])
def test_scattered_points_and_grids_have_no_sections(count):
    side = int(count**0.5)
    grid = np.indices((side, side)).reshape(2, -1).T / side
    for points in (np.random.default_rng(0).random((count, 2)), np.random.default_rng(0).permutation(grid)):
        assert not reaches_of_sections(points, gap=0.5 / side)


def test_alignment_undoes_known_shifts_and_leaves_noise_alone():
    random = np.random.default_rng(0)
    positions = np.arange(64.0)
    moved = 5 * np.sin(np.arange(20) / 2)[:, None]
    profiles = np.tanh((np.abs(positions - 32 - moved) - 16) / 2) + random.normal(0, 0.02, (20, 64))
    shifts = aligning_shifts(profiles, np.arange(20))
    banks = np.array([np.interp(own + np.array([16, 48]), positions, positions + by) for own, by in zip(moved, shifts)])
    assert np.abs(np.diff(banks, axis=0)).mean() < 0.25 * np.abs(np.diff(moved, axis=0)).mean()
    assert (np.diff(positions + shifts) > 0).all()
    still = np.tanh((np.abs(positions - 32) - 16) / 2) + random.normal(0, 0.2, (20, 64))
    assert np.abs(aligning_shifts(still, np.arange(20))).mean() < 0.3


@pytest.mark.slow
def test_alignment_helps_where_the_banks_wander():
    case = River(3, length=1500).sections(spacing=75, soundings=31, wandering=5)
    model = fitted(case, direction_lines=[River(3, length=1500).middle])
    space = model.fitted.space
    space = space.with_channel(replace(space.channel, is_aligned=False))
    unaligned = replace(model.fitted, space=space, sites=replace(model.fitted.sites, features={}))
    assert error(model, case) < 0.9 * error(DeformedKriging.around(unaligned, model.settings), case)


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("hint", "source"),
    [
        (LINE, "direction lines"),
        ({"boundary": RIVER.banks}, "boundary"),
        ({"mask": RIVER.banks}, "mask"),
        ({}, "sections"),
    ],
)
def test_far_sections_are_as_good_as_the_surveyors_method(hint, source, tmp_path):
    fitted(**hint).save(tmp_path / "river.variowarp")
    model = DeformedKriging.load(tmp_path / "river.variowarp")
    assert model.fitted.space.channel.source.endswith(source)
    assert error(model) < 1.15 * surveyors_error(FAR) < 0.4 * rmse(triangulated(FAR), FAR.truth)
    assert cover(model, FAR) > 0.88


def test_a_wrong_line_gives_way_and_a_needless_one_does_nothing(log):
    model = fitted(direction_lines=[LineString(RIVER.places(np.array([0, 900]), 0))], monitor=log.monitor)
    assert error(model) < 1.15 * surveyors_error(FAR)
    random = np.random.default_rng(0)
    xy = RIVER.places(random.integers(0, 900, 250), random.uniform(-25, 25, 250))
    model = DeformedKriging().fit(xy, noisy(random, field(random, 20, 1.0), 0.05)(xy), **LINE)
    assert model.fitted.space.channel is None
    assert [each.kept for each in model.decisions_ if each.subject == "a channel"] == [False]


def test_a_line_may_be_reversed_or_cut_into_pieces(lined):
    vertices = np.array(RIVER.middle.coords)
    pieces = MultiLineString([vertices[60:], vertices[30::-1], vertices[30:61], vertices[30:61]])
    mean, sd = lined.predict(FAR.targets)
    assert np.abs((fitted(direction_lines=[pieces]).predict(FAR.targets)[0] - mean) / sd).max() < 0.02


@pytest.mark.slow
def test_one_sounding_less_hardly_changes_the_error():
    whole = error(fitted())
    for row in (0, 40, 77):
        case = FAR._replace(xy=np.delete(FAR.xy, row, axis=0), values=np.delete(FAR.values, row))
        assert error(fitted(case)) == pytest.approx(whole, rel=0.05)


@pytest.mark.slow
def test_a_confluence_is_continuous_and_close_reaches_do_not_mix():
    network = Network(0)
    case = network.sections()
    model = fitted(case, direction_lines=[network.river, network.tributary])
    assert error(model, case) < 0.5 * rmse(triangulated(case), case.truth) and cover(model, case) > 0.88
    # These two banks face each other, 25 m apart, and differ by 5 m.
    banks = np.column_stack([np.tile(np.arange(30, 150, 10), 2), np.repeat([28, 57], 12)])
    assert model.predict(banks)[0] == pytest.approx(network.bed(banks), abs=0.3)
    east = np.arange(520, 640, 0.02)
    for north in (5, 15, 25):
        assert np.abs(np.diff(model.predict(np.column_stack([east, 0 * east + north]))[0])).max() < 0.05


def test_deformed_coordinates_are_the_distances_along_and_across(lined):
    along, across = np.array([100, 100, 700]), np.array([-20, 20, 20])
    first, second, third = lined.deform(RIVER.places(along, across))
    assert np.linalg.norm(second - first) == pytest.approx(40, abs=2)
    assert np.linalg.norm(third - second) == pytest.approx(600, rel=0.01)


def test_with_a_covariate_and_a_transform(lined):
    def slope(xy):
        return np.sin(xy[:, :1] / 15)

    values = np.exp((FAR.values + slope(FAR.xy)[:, 0] - 100) / 3)
    model = DeformedKriging(transform="log").fit(FAR.xy, values, covariates=slope, **LINE)
    median = model.quantile(FAR.targets, 0.5, covariates=slope)
    assert rmse(3 * np.log(median) + 100 - slope(FAR.targets)[:, 0], FAR.truth) < 1.15 * error(lined)


@pytest.mark.slow
def test_repeated_surveys_keep_the_channel(lined):
    times = np.repeat([1.0, 2.0], len(FAR.xy))
    values = np.tile(FAR.values, 2) + 0.1 * times + np.random.default_rng(0).normal(0, 0.03, len(times))
    model = DeformedKriging().fit(np.tile(FAR.xy, (2, 1)), values, times=times, **LINE)
    assert error(model, FAR._replace(truth=FAR.truth + 0.2), at=2) < 1.2 * error(lined)


@pytest.mark.slow
def test_with_a_breakline():
    def crease(across):
        return 0.08 * np.abs(across - 8)

    along, across = (each.ravel() for each in np.meshgrid(np.arange(0, 901, 100), np.linspace(-25, 25, 17)))
    between = np.random.default_rng(0).uniform((0, -25), (900, 25), (600, 2)).T
    xy, values = RIVER.sounded(along, across)
    targets, truth = RIVER.sounded(between[0].astype(int), between[1])
    case = FAR._make([xy, values + crease(across), targets, truth + crease(between[1])])
    model = fitted(case, breaklines=[LineString(RIVER.places(np.arange(0, 901, 10), 8))], **LINE)
    assert error(model, case) < 1.15 * surveyors_error(case) and cover(model, case) > 0.88


def test_totals_agree_with_the_map_and_with_realisations(lined):
    reach = LineString(RIVER.places(np.arange(200, 501, 10), 0)).buffer(20)
    cells = np.random.default_rng(0).uniform(*np.reshape(reach.bounds, (2, 2)), (6000, 2))
    cells = cells[[reach.contains(Point(each)) for each in cells]]
    total = lined.totals([reach], n_realizations=200).total[0] / reach.area
    draws = lined.simulate(cells, n_realizations=200, seed=1, noise=False).mean(axis=1)
    assert total[0] == pytest.approx(lined.predict(cells)[0].mean(), abs=0.06)
    assert total[2] - total[1] == pytest.approx(3.92 * draws.std(), rel=0.3)


@pytest.mark.slow
def test_the_report_draws_the_sections(lined, tmp_path):
    lined.report(tmp_path / "river.html")
    text = (tmp_path / "river.html").read_text(encoding="utf-8")
    for words in ("Sections as surveyed", "Sections after alignment", "Range along the channel", "direction lines"):
        assert words in text
    assert "fits the data badly" not in text


@pytest.mark.slow
def test_regions_and_barrier_lines_rule_a_channel_out(log):
    halves = Partition.from_polygons([box(-100, -500, 300, 500), box(300, -500, 900, 500)])
    dam = LineString(RIVER.places(np.array([470, 470]), np.array([-400, 400])))
    for other, reason in (({"partition": halves}, "regions are given"), ({"barriers": [dam]}, "the barrier lines")):
        assert fitted(monitor=log.monitor, **other, **LINE).fitted.space.channel is None
        assert log.has(reason)
