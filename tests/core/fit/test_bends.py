"""Dependence that bends: found from the data or from hints, and used by every other feature."""

from dataclasses import replace

import numpy as np
import pytest
from bends import HALF_WIDTH, River, angles_between, fold, fold_azimuths, folded
from shapely.geometry import LineString, MultiLineString, Point, box
from surveys import Case, few_points, field, noisy, rmse, sampled, triangulated

from variowarp.core import (
    Anisotropy,
    ClassKriging,
    DeformedKriging,
    Grid,
    InputError,
    Matern,
    Monitor,
    Partition,
    RegionSearch,
    cross_validate,
    fit_fields,
)
from variowarp.core.host import Raster, fill_raster
from variowarp.core.report.pairs import local_variograms

RIVER = River(1, length=900)
SECTIONS = RIVER.sections(spacing=45, soundings=15)
ALONG = {"direction_lines": [RIVER.middle]}
STATIONS = np.arange(100, 800, 20)
MIDDLE = RIVER.places(STATIONS, 0)


def fitted(case=SECTIONS, method="refined", monitor=None, **given):
    return DeformedKriging(method).fit(case.xy, case.values, monitor=monitor, **given)


def error(model, case=SECTIONS, **conditions):
    return rmse(model.predict(case.targets, **conditions)[0], case.truth)


def follows_the_river(model):
    azimuth, ratio = model.anisotropy_at(MIDDLE)
    return np.median(angles_between(azimuth, 90 - np.degrees(RIVER.heading[STATIONS]))) < 8 and np.median(ratio) > 2


@pytest.fixture(scope="module")
def plain():
    return fitted(method="stationary")


@pytest.fixture(scope="module", params=["channel", "directions"])
def bent(request):
    """A number of regions that is asked for rules the channel out."""
    search = RegionSearch(1) if request.param == "directions" else RegionSearch()
    model = DeformedKriging(search=search).fit(SECTIONS.xy, SECTIONS.values, **ALONG)
    assert getattr(model.fitted.space, request.param)
    return model


@pytest.mark.sweep
@pytest.mark.parametrize("given", [{}, {"boundary": RIVER.banks}, ALONG], ids=["data", "shores", "line"])
def test_a_river_has_no_beads(given, plain):
    model = fitted(**given)
    assert follows_the_river(model)
    assert error(model) < 0.8 * min(error(plain), rmse(triangulated(SECTIONS), SECTIONS.truth))
    *_, lower, upper = model.predict_interval(SECTIONS.targets)
    assert np.mean((lower <= SECTIONS.truth) & (SECTIONS.truth <= upper)) > 0.88


@pytest.mark.slow
def test_sections_far_beyond_the_plain_range():
    """The first fit sees nothing from one section to the next, and takes a curve only to soften its beads."""
    river = River(12)
    case = river.sections(spacing=50)
    model = DeformedKriging(transform="auto").fit(case.xy, case.values, boundary=river.banks)
    assert error(model, case) < 0.8 * rmse(triangulated(case), case.truth)


@pytest.fixture(scope="module")
def folds():
    return fitted(folded(1, 700))


@pytest.mark.sweep
@pytest.mark.parametrize("surface", [None, fold])
def test_folds(surface, folds):
    case = folded(1, 700)
    model = fitted(case, direction_surface=surface) if surface else folds
    assert np.median(angles_between(model.anisotropy_at(case.targets)[0], fold_azimuths(case.targets))) < 15
    assert error(model, case) < 0.92 * error(fitted(case, "stationary"), case)


def test_lines_may_close_and_branch():
    random = np.random.default_rng(0)
    rings = field(random, 25, 1.0)
    case = sampled(random, 400, noisy(random, lambda xy: rings(np.hypot(*(xy - 500).T)[:, None] * [1, 0]), 0.05))
    circles = [Point(500, 500).buffer(radius).exterior.coords for radius in (150, 300, 450)]
    lines = MultiLineString([*circles, [(950, 500), (960, 600)]])
    model = fitted(case, direction_lines=[lines])
    azimuth, _ = model.anisotropy_at([[500, 800], [200, 500], [712, 712]])
    assert angles_between(azimuth, np.array([90, 0, 135])).max() < 8
    assert error(model, case) < 0.7 * error(fitted(case, "stationary"), case)
    assert np.isfinite(model.deform(case.targets)).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_needless_hint_does_no_harm(seed):
    case = few_points(seed, 250)
    without = fitted(case)
    assert without.fitted.space.directions is None
    hinted = fitted(case, direction_surface=fold, direction_lines=[LineString([(0, 0), (500, 900), (1000, 0)])])
    assert error(hinted, case) < 1.02 * error(without, case)


def test_the_deformation_straightens_the_river(bent):
    def straightness(line):
        return np.linalg.norm(line[-1] - line[0]) / np.linalg.norm(np.diff(line, axis=0), axis=1).sum()

    assert straightness(MIDDLE) < 0.8
    assert straightness(bent.deform(MIDDLE)) > 0.97


def test_the_ellipses_are_those_of_the_correlation(bent):
    azimuths = np.arange(180)
    steps = 0.5 * np.column_stack([np.sin(np.radians(azimuths)), np.cos(np.radians(azimuths))])
    for place, azimuth in zip(MIDDLE[::5], bent.anisotropy_at(MIDDLE[::5])[0]):
        assert angles_between(azimuths[np.argmax(bent.correlation(place + steps, place))], azimuth) < 2
    ellipses = bent.ellipses()
    assert np.mean([RIVER.banks.buffer(15).contains(Point(ring[0])) for ring in ellipses.rings]) > 0.95


def test_a_given_anisotropy_or_none_is_obeyed(log):
    for anisotropy, expected in ((Anisotropy(30, 2), [30, 2]), (None, [0, 1])):
        model = DeformedKriging(anisotropy=anisotropy, search=RegionSearch(1))
        model.fit(SECTIONS.xy, SECTIONS.values, monitor=log.monitor, **ALONG)
        assert np.transpose(model.anisotropy_at(MIDDLE)) == pytest.approx(np.tile(expected, (len(MIDDLE), 1)))
    assert log.has("not used, since the anisotropy")


@pytest.mark.slow
def test_the_papers_method_takes_no_direction(log):
    halves = Partition.from_polygons([box(-100, -500, 300, 500), box(300, -500, 900, 500)])
    hinted, published = (fitted(method="paper", monitor=log.monitor, partition=halves, **each) for each in (ALONG, {}))
    assert np.array_equal(hinted.predict(MIDDLE), published.predict(MIDDLE))
    assert log.has("only the refined method")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"direction_lines": [LineString([(1e6, 0), (1e6, 9)])]}, "far from all the points"),
        ({"direction_lines": [Point(0, 0)]}, "must be lines or polygons"),
        ({"direction_surface": SECTIONS.values}, "give a function"),
        ({"direction_surface": lambda xy: np.full(len(xy), np.nan)}, "flat, or has no value"),
        ({"direction_surface": lambda xy: xy}, "one value at each location"),
    ],
)
def test_bad_hints_are_named(given, message):
    with pytest.raises(InputError, match=message):
        fitted(**given)


@pytest.mark.sweep
def test_the_map_does_not_turn_on_the_coordinates(bent):
    turn = 3.28 * np.array([[0.6, 0.8], [-0.8, 0.6]])
    line = LineString(np.array(RIVER.middle.coords) @ turn + 1e5)
    model = DeformedKriging(search=bent.settings.search)
    model.fit(SECTIONS.xy[::-1] @ turn + 1e5, SECTIONS.values[::-1], direction_lines=[line])
    mean, sd = bent.predict(SECTIONS.targets)
    assert np.abs(model.predict(SECTIONS.targets @ turn + 1e5)[0] - mean).max() < 0.05 * sd.mean()


@pytest.mark.slow
@pytest.mark.parametrize("search", [RegionSearch(), RegionSearch(1)], ids=["channel", "directions"])
def test_patches_grids_and_the_file_give_the_same_map(search, tmp_path):
    patches, exact = (
        DeformedKriging(solver=solver, neighbours=count, search=search).fit(SECTIONS.xy, SECTIONS.values, **ALONG)
        for solver, count in (("neighbours", 20), ("auto", 200))
    )
    mean, sd = exact.predict(SECTIONS.targets)
    assert rmse(patches.predict(SECTIONS.targets)[0] / sd, mean / sd) < 0.1
    grid = Grid.covering(patches.extent_, 4)
    mean, sd = patches.predict(grid.centres())
    assert np.abs((patches.predict_grid(grid)[0].ravel() - mean) / sd).max() < 0.01
    patches.save(tmp_path / "river.variowarp")
    loaded = DeformedKriging.load(tmp_path / "river.variowarp")
    assert np.array_equal(loaded.predict(MIDDLE), patches.predict(MIDDLE))
    assert np.array_equal(loaded.anisotropy_at(MIDDLE), patches.anisotropy_at(MIDDLE))
    assert loaded.skill_ == patches.skill_


def test_simulations_and_polygon_means_agree_with_kriging(bent):
    mean, sd = bent.predict(SECTIONS.targets)
    draws = bent.simulate(SECTIONS.targets, n_realizations=200, seed=1)
    assert rmse(draws.mean(axis=0) / sd, mean / sd) < 0.12
    assert np.mean(draws.std(axis=0) / sd) == pytest.approx(1, abs=0.05)
    pool = Point(MIDDLE[10]).buffer(HALF_WIDTH / 2)
    cells = np.array([place for place in Grid.covering(pool.bounds, 1).centres() if pool.contains(Point(place))])
    assert bent.block_mean([pool])[0] == pytest.approx(bent.predict(cells)[0].mean(), abs=0.02)


def test_with_regions_a_covariate_and_a_curve(plain):
    def slope(xy):
        return np.sin(xy[:, :1] / 90)

    halves = Partition.from_polygons([box(-100, -500, 300, 500), box(300, -500, 900, 500)])
    values = np.exp((SECTIONS.values + 2 * slope(SECTIONS.xy)[:, 0] - 100) / 3)
    model = DeformedKriging(transform="log").fit(SECTIONS.xy, values, halves, covariates=slope, **ALONG)
    assert len(model.regions_) == 2 and follows_the_river(model)
    median = model.quantile(SECTIONS.targets, 0.5, covariates=slope)
    assert rmse(3 * np.log(median) + 100 - 2 * slope(SECTIONS.targets)[:, 0], SECTIONS.truth) < 0.8 * error(plain)


@pytest.mark.slow
def test_a_dam_still_parts_its_two_sides():
    dam = LineString(RIVER.places(np.array([470, 470]), np.array([-400, 400])))
    sides = RIVER.places(np.array([465, 475]), 0)
    model = fitted(barriers=[dam], boundary=RIVER.banks, **ALONG)
    assert follows_the_river(model)
    assert model.correlation(sides[1:], sides[0])[0] < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("axis", ["times", "depths"])
def test_with_a_third_axis(axis, plain):
    levels = np.repeat([1.0, 2.0, 3.0], len(SECTIONS.xy))
    values = np.tile(SECTIONS.values, 3) + 0.2 * levels + np.random.default_rng(0).normal(0, 0.03, len(levels))
    model = DeformedKriging().fit(np.tile(SECTIONS.xy, (3, 1)), values, **{axis: levels}, **ALONG)
    assert follows_the_river(model) and model.skill_.triangulation is None
    assert error(model, SECTIONS._replace(truth=SECTIONS.truth + 0.4), at=2) < 0.8 * error(plain)
    exact, patches = (
        DeformedKriging.around(replace(model.fitted, neighbours=count), model.settings) for count in (0, 15)
    )
    mean, sd = exact.predict(SECTIONS.targets, at=2)
    assert rmse(patches.predict(SECTIONS.targets, at=2)[0] / sd, mean / sd) < 0.15


@pytest.mark.slow
def test_many_fields_and_classes(plain):
    columns = {name: {"xy": SECTIONS.xy, "values": SECTIONS.values * factor} for name, factor in (("a", 1), ("b", 2))}
    models = fit_fields(columns, **ALONG).models
    assert follows_the_river(models["b"]) and error(models["a"]) < 0.8 * error(plain)
    classes = ClassKriging().fit(SECTIONS.xy, np.where(SECTIONS.values < 97, "pool", "bank"), **ALONG)
    assert any(map(follows_the_river, classes.fields_.models.values()))


@pytest.mark.slow
def test_cross_validation_takes_hints_and_warns_of_beads(log):
    test = SECTIONS.targets, SECTIONS.truth
    result = cross_validate(SECTIONS.xy, SECTIONS.values, methods=["refined"], test=test, monitor=log.monitor, **ALONG)
    assert result.skill.triangulation == pytest.approx(rmse(triangulated(SECTIONS), SECTIONS.truth))
    assert result.skill.error < 0.8 * result.skill.triangulation and not log.has("clearly beats")
    beads = DeformedKriging(covariance=Matern(range=3, smoothness=1.0))
    result = cross_validate(
        SECTIONS.xy, SECTIONS.values, model=beads, methods=["stationary"], test=test, monitor=log.monitor
    )
    assert log.has("clearly beats this map") and any("clearly beats" in each for each in result.warnings)


def test_a_fit_warns_when_a_simple_method_wins(log):
    case = few_points(0, 300)
    DeformedKriging(anisotropy=Anisotropy(0, 30)).fit(case.xy, case.values, monitor=log.monitor)
    assert log.has("clearly beats this map")


def test_the_typical_error_is_that_within_the_mask():
    random = np.random.default_rng(2)
    surface = noisy(random, field(random, 60, 1.0), 0.02)
    xy = np.vstack([random.uniform(0, 1000, (120, 2)), random.uniform(0, 400, (300, 2))])
    targets = random.uniform(0, 400, (2000, 2))
    case = Case(xy, surface(xy), targets, surface(targets))
    whole, masked = (fitted(case, "stationary", mask=mask) for mask in (None, box(0, 0, 400, 400)))
    assert masked.skill_.error == pytest.approx(error(masked, case), rel=0.25)
    assert masked.skill_.triangulation == pytest.approx(rmse(triangulated(case), case.truth), rel=0.25)
    assert whole.skill_.error > 2 * masked.skill_.error


def test_the_local_variograms_pass_near_their_dots(folds):
    along, across = local_variograms(folds.predictor).values()
    assert np.median(along.observed / across.observed) < 0.5
    for each in (along, across):
        assert np.median(each.observed / each.expected) == pytest.approx(1, abs=0.4)


@pytest.mark.slow
def test_a_large_raster_is_filled_along_a_hint():
    strata = field(np.random.default_rng(0), 6, 1.5)

    def heights(xy):
        return fold(2 * xy) / 2

    xy = np.indices((460, 460)).reshape(2, -1).T[:, ::-1] * 1.0
    truth = strata(np.column_stack([xy[:, 0] / 15, heights(xy)])).reshape(460, 460)
    is_hole = (np.hypot(*(xy % 230 - 115).T) < 20).reshape(truth.shape)
    cells = np.where(is_hole, np.nan, truth)
    raster = Raster(
        460, 460, lambda rows, columns: cells[rows, columns].copy(), lambda row, column: np.c_[column, row] * 1.0
    )
    errors = []
    for surface in (None, heights):
        filled = np.empty(truth.shape)

        def write(window, values, sd, filled=filled):
            filled[window] = values

        fill_raster(raster, write, DeformedKriging(), Monitor(), direction_surface=surface)
        errors.append(rmse(filled[is_hole], truth[is_hole]))
    assert errors[1] < 0.6 * errors[0]
