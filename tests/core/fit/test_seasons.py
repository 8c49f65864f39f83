"""Cycles, long gaps and each station's own parameters, alone and with the other features."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
from seasons import FORECAST, RUN, SINGLE, STATION, YEAR, by_normals, by_regression, monthly
from shapely.geometry import LineString, Point, box
from surveys import rmse

from variowarp.core import DeformedKriging, Grid, InputError, Matern, Monitor, Partition, cross_validate
from variowarp.core.conditioning import records
from variowarp.core.covariance.matrices import Correlation, under_some_terms
from variowarp.core.data.axis import DATES, TIMES, Axis
from variowarp.core.data.cycle_text import read_cycles
from variowarp.core.data.observations import Observations
from variowarp.core.fit.records.changes import Changes
from variowarp.core.fit.records.profile import averaged_profile
from variowarp.core.fit.records.station_search import SearchPoint, StationSearch
from variowarp.core.fit.stationary.cycles import cycle_terms
from variowarp.core.geometry.places import in_order_of_sight
from variowarp.core.neighbours.axis import AxisSpacing
from variowarp.core.prediction.locating import located
from variowarp.core.report.pairs import regional_variograms
from variowarp.core.report.records import cycle_curves, variogram_along

RECORDS = monthly(1)
KNOWN = RECORDS.known
TESTED = RECORDS.take(RECORDS.hidden > 0)
FEW = monthly(2, count=8, years=3)


def fitted(records=KNOWN, monitor=None, **settings):
    return DeformedKriging(**{"transform": "none", **settings}).fit(
        records.xy, records.values, times=records.times, monitor=monitor
    )


def with_solver(model, neighbours):
    return DeformedKriging.around(replace(model.fitted, neighbours=neighbours), model.settings)


def error(model, kind):
    own = RECORDS.take(RECORDS.hidden == kind)
    return rmse(model.predict(own.xy, at=own.times)[0], own.values)


@pytest.fixture(scope="module")
def told():
    return []


@pytest.fixture(scope="module")
def model(told):
    return fitted(monitor=Monitor(info=told.append, warn=told.append))


def test_the_year_is_found_and_named(model, told):
    assert model.cycles_ == (YEAR,)
    assert "The values repeat after a year." in told


def test_long_gaps_come_near_regression(model):
    rows = RECORDS.hidden == RUN
    assert error(model, RUN) < 1.1 * rmse(by_regression(RECORDS, rows), RECORDS.values[rows])


def test_a_forecast_follows_the_normals(model):
    """Which of the two is nearer to one year's weather is chance."""
    rows = RECORDS.hidden == FORECAST
    normals = by_normals(RECORDS, rows)
    assert rmse(model.predict(RECORDS.xy[rows], at=RECORDS.times[rows])[0], normals) < 0.2 * normals.std()


def test_stations_are_tied_to_those_that_they_follow(model):
    stations, rows = np.unique(KNOWN.stations, return_index=True)
    own = model.fitted
    changing = own.model.changing()
    places = under_some_terms(located(own, own.space.inward(KNOWN.xy[rows]), KNOWN.xy[rows]), changing)
    correlations = Correlation(changing).towards(places)(places)
    is_alike = stations[:, None] % 2 == stations % 2
    assert np.median(correlations[is_alike]) > np.median(correlations[~is_alike]) + 0.1


def test_the_variance_follows_the_station_and_the_season(model):
    _, sd, lower, upper = model.predict_interval(TESTED.xy, at=TESTED.times)
    is_covered = (lower <= TESTED.values) & (TESTED.values <= upper)
    assert 0.9 < is_covered[np.isin(TESTED.hidden, (SINGLE, RUN))].mean() < 0.99
    in_runs = TESTED.hidden == RUN
    assert sd[in_runs & (TESTED.stations == 0)].mean() > 1.3 * sd[in_runs & (TESTED.stations > 0)].mean()
    winter, summer = (model.predict(KNOWN.xy[::50], at=date)[1].mean() for date in ("2008-01-15", "2008-07-15"))
    assert winter > 1.15 * summer


@pytest.mark.sweep
@pytest.mark.parametrize("in_patches", [False, True])
def test_the_two_parts_agree_with_one_exact_system(model, in_patches, monkeypatch):
    if in_patches:
        monkeypatch.setattr(records, "_ALL_STATIONS", 10)
        monkeypatch.setattr(records, "_STATIONS_IN_PATCH", 20)
    mean, sd = with_solver(model, 0).predict(TESTED.xy, at=TESTED.times)
    found = with_solver(model, 30).predict(TESTED.xy, at=TESTED.times)
    for kind in (SINGLE, RUN, STATION, FORECAST):
        own = TESTED.hidden == kind
        assert rmse((found[0] / sd)[own], (mean / sd)[own]) < 0.15
        assert np.mean((found[1] / sd)[own]) == pytest.approx(1, abs=0.05)


def test_a_date_gives_the_same_map_whatever_came_before(model):
    grid = Grid.covering(model.extent_, 4)
    fresh, used = (with_solver(model, 30) for _ in range(2))
    used.predict_grid(grid, at="2003-05-15")
    assert np.allclose(*(each.predict_grid(grid, at="2003-06-15") for each in (used, fresh)), rtol=1e-9)


@pytest.mark.slow
def test_simulations_and_polygon_means_agree_with_kriging(model):
    mean, sd = model.predict(TESTED.xy, at=TESTED.times)
    draws = model.simulate(TESTED.xy, 300, 1, at=TESTED.times)
    for kind in (SINGLE, RUN, STATION, FORECAST):
        own = TESTED.hidden == kind
        assert rmse((draws.mean(axis=0) / sd)[own], (mean / sd)[own]) < 0.15
        assert np.mean((draws.std(axis=0) / sd)[own]) == pytest.approx(1, abs=0.1)
    disc = Point(50, 50).buffer(20)
    found, exact = (with_solver(model, count).block_mean([disc], at="2003-06-15") for count in (30, 0))
    assert found[0] == pytest.approx(exact[0], abs=0.2 * exact[1][0])
    assert found[1] == pytest.approx(exact[1], rel=0.1)
    assert len(set(model.suggest_samples(TESTED.xy[::9] + 3, 3, at="2003-06-15"))) == 3


def test_the_file_and_the_report(model, tmp_path):
    model.save(tmp_path / "model.variowarp")
    loaded = DeformedKriging.load(tmp_path / "model.variowarp")
    assert loaded.cycles_ == model.cycles_
    assert np.array_equal(*(each.predict(TESTED.xy, at=TESTED.times) for each in (loaded, model)))
    loaded.report(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text()
    assert all(words in text for words in ("The cycle of a year", "How the variance changes", "s own parameters"))
    assert "could not be drawn" not in text


def test_the_reports_curves_pass_near_the_data(model):
    axis = model.fitted.space.axis
    along = variogram_along(model.predictor, axis, in_order_of_sight(model.fitted.sites.points)[1])
    assert np.median(np.abs(along.observed / along.expected - 1)) < 0.2
    assert along.lags[-1] > 2 * YEAR
    across = regional_variograms(model.predictor, [0])[0]
    assert 0.5 < np.median(across.observed / across.expected) < 2
    phases, curves = cycle_curves(model.predictor, axis, YEAR, Monitor())
    size = 2 * np.mean((KNOWN.values - KNOWN.values.mean()) * np.cos(2 * np.pi * KNOWN.times.astype(float) / YEAR))
    assert curves.mean(axis=0) == pytest.approx(size * np.cos(2 * np.pi * phases), abs=0.8)


def test_the_short_range_stays_short(model):
    assert np.exp(model.fitted.model.named("local").values["range"]) <= model.fitted.covariance.range / 3 + 1e-9


def test_the_characters_derivatives_match_differences(model):
    own = model.fitted
    sites = replace(own.sites, design=own.sites.design[:, :0])
    at = own.locations(sites.points, sites.along)
    changing = own.model.changing()
    changes = Changes(sites, changing, at, *in_order_of_sight(sites.points))
    search = StationSearch(changes, 0.2, Monitor())
    terms = AxisSpacing(sites, sites.along, Monitor()).neighbourhoods(8, 200)
    random = np.random.default_rng(0)
    point = replace(search.plain, own=random.normal(size=search.plain.own.shape))
    slopes = search.slopes(point, terms)[1]
    for _ in range(4):
        step = SearchPoint(*(1e-5 * random.normal(size=each.shape) for each in (point.overall, point.own)))
        ends = [SearchPoint(point.overall + sign * step.overall, point.own + sign * step.own) for sign in (1, -1)]
        above, below = (search.slopes(each, terms)[0] for each in ends)
        expected = slopes.overall @ step.overall + (slopes.own * step.own).sum()
        assert (above - below) / 2 == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_with_regions_a_covariate_limits_batches_and_a_curve():
    def height(xy):
        return np.sin(xy[:, :1] / 9)

    records = monthly(3, count=30, years=4)
    known = records.known
    batches = known.times.astype(int) // 30 % 2 * (known.stations % 3 == 0)
    values = np.exp((known.values + 3 * height(known.xy)[:, 0] + batches) / 8)
    limit = np.quantile(values, 0.05)
    halves = Partition.from_polygons([box(0, 0, 50, 100), box(50, 0, 100, 100)])
    model = DeformedKriging(transform="log").fit(
        known.xy,
        np.maximum(values, limit),
        halves,
        covariates=height,
        times=known.times,
        censored=-1 * (values < limit),
        batches=batches,
    )
    assert model.cycles_ == (YEAR,) and len(model.regions_) == 2
    assert 8 * (model.offsets_["1"] - model.offsets_["0"]) == pytest.approx(1, abs=0.25)
    runs = records.take(records.hidden == RUN)
    found = 8 * np.log(model.quantile(runs.xy, 0.5, covariates=height, at=runs.times)) - 3 * height(runs.xy)[:, 0]
    assert np.std(found - runs.values) < 1.3 * rmse(by_regression(records, records.hidden == RUN), runs.values)


@pytest.mark.slow
def test_behind_a_barrier_a_copy_and_a_file_predict_the_same(tmp_path):
    model = DeformedKriging(solver="neighbours", neighbours=10)
    model.fit(FEW.xy, FEW.values, times=FEW.times, barriers=[LineString([(50, -10), (50, 60)])])
    model.save(tmp_path / "model.variowarp")
    assert model.fitted.by_records
    expected = np.array(model.predict(FEW.xy + 1, at=FEW.times))
    for copy in (pickle.loads(pickle.dumps(model)), DeformedKriging.load(tmp_path / "model.variowarp")):
        assert np.array(copy.predict(FEW.xy + 1, at=FEW.times)) == pytest.approx(expected)


@pytest.mark.slow
def test_stations_that_never_change():
    model = fitted(FEW._replace(values=1.0 * FEW.stations), solver="neighbours", neighbours=10)
    assert model.simulate(FEW.xy, 1, 0, at="2010-01-01")[0] == pytest.approx(FEW.stations, abs=0.05)


@pytest.mark.slow
def test_cycles_may_be_given_or_forbidden():
    years = FEW._replace(times=FEW.times.astype(float) / YEAR)
    assert fitted(FEW, cycles=None).cycles_ == () == fitted(years, cycles=None).cycles_
    given = fitted(years, cycles=1)
    assert given.cycles_ == (1,)
    winter, summer = (given.predict(years.xy[:1], at=at)[0][0] for at in (50.0, 50.5))
    assert summer - winter == pytest.approx(12, abs=4)
    assert fitted(FEW, covariance=Matern(1, 30, 0.5, 0.1)).cycles_ == ()


@pytest.mark.slow
def test_cross_validation_takes_cycles():
    known = FEW.known
    later = FEW.take(FEW.hidden == FORECAST)
    given = {"times": known.times, "methods": ["refined"], "test": (later.xy, later.values), "at": later.times}
    with_cycle, without = (
        cross_validate(known.xy, known.values, model=DeformedKriging(cycles=each), **given).scores("refined").mspe
        for each in ([YEAR], None)
    )
    assert with_cycle < 0.3 * without


@pytest.mark.parametrize(
    ("cycles", "given", "message"),
    [
        ("yearly", {}, "must be 'auto', None, or periods"),
        ([7, -1], {}, "positive numbers"),
        ([1, 2, 3, 4, 5], {}, "at most 4"),
        (7, {}, "Cycles need the time"),
        (7, {"depths": FEW.times.astype(float)}, "Cycles need the time"),
        (1, {"times": FEW.times}, "too small a part of a cycle of a day"),
    ],
)
def test_bad_cycles_are_named(cycles, given, message):
    with pytest.raises(InputError, match=message):
        DeformedKriging(cycles=cycles).fit(FEW.xy, FEW.values, **given)


def periods_in(days, signal, seed, kind=DATES):
    """Of twelve stations with weather that is shared and lasts for some steps."""
    random = np.random.default_rng(seed)
    weather = np.convolve(random.normal(size=len(days) + 19), 0.6 ** np.arange(20), "valid")
    values = weather + random.normal(size=(12, len(days))) + signal
    xy = random.random((12, 2)).repeat(len(days), axis=0)
    data = Observations.checked(xy, values.ravel(), None, None, Monitor())
    data = replace(data, along=np.tile(days, 12))
    return sorted({term.period for term in cycle_terms(data, Axis(kind, 0.0, 1.0, days), None, Monitor())})


def test_only_cycles_that_are_there_are_found():
    hours = np.arange(24 * 28) / 24
    days = np.arange(1100.0)
    assert sum(bool(periods_in(times, 0, seed)) for times in (hours, days) for seed in range(20)) <= 2
    weekend = 1.0 * (days % 7 > 4)
    assert periods_in(days, weekend + np.cos(2 * np.pi * days / YEAR), 0) == [7, YEAR]
    # The stations' daily cycles cancel.
    assert periods_in(hours, np.linspace(-1, 1, 12)[:, None] * np.cos(2 * np.pi * hours), 0) == [1]
    assert periods_in(days[:400], 9 * np.cos(2 * np.pi * days[:400] / YEAR), 0) == []


@pytest.mark.parametrize("period", [1, 4, 12, 24, 52.1775, YEAR, 86_400])
def test_plain_numbers_show_their_own_cycle_and_none_of_its_harmonics(period):
    times = np.arange(96) * period / (4 if period == 4 else 12)
    phases = 2 * np.pi * times / period
    assert periods_in(times, 3 * np.cos(phases) + np.cos(3 * phases), 0, TIMES) == pytest.approx([period])


def test_plain_numbers_seldom_show_a_cycle_that_is_not_there():
    assert sum(bool(periods_in(np.arange(count), 0, seed, TIMES)) for count in (18, 600) for seed in range(20)) <= 2


@pytest.mark.sweep
@pytest.mark.parametrize("months", [18, 22])
def test_a_short_record_in_decimal_years_is_forecast_as_its_dates_are(months, log):
    is_known = FEW.times < FEW.times[months]
    years = 1970 + FEW.times.astype(float) / YEAR
    by_dates, by_years = (
        DeformedKriging()
        .fit(FEW.xy[is_known], FEW.values[is_known], times=times[is_known], monitor=log.monitor)
        .predict(FEW.xy[~is_known], at=times[~is_known])[0]
        for times in (FEW.times, years)
    )
    truth = FEW.values[~is_known]
    assert rmse(by_years, by_dates) < 0.01 * truth.std() and rmse(by_dates, truth) < 0.5 * truth.std()
    assert log.has("Cycles that were tried: a year.") and log.has("tried: 1 (a year in years")


def test_the_profile_is_that_of_the_errors():
    random = np.random.default_rng(0)
    depths = random.uniform(0, 1, 6000)
    errors = random.normal(size=len(depths))
    assert np.abs(averaged_profile(depths, errors, [])(depths[:, None])).max() < 0.05
    profile = averaged_profile(depths, errors * np.exp(-2 * depths), [])
    assert np.diff(profile(np.array([[0.1], [0.5], [0.9]]))) == pytest.approx([-0.8, -0.8], abs=0.2)


@pytest.mark.slow
def test_the_variance_follows_the_depth():
    random = np.random.default_rng(0)
    xy = random.uniform(0, 100, (60, 2)).repeat(15, axis=0)
    depths = np.tile(np.arange(15.0), 60)
    model = DeformedKriging().fit(xy, random.normal(size=len(xy)) * np.exp(-depths / 8), depths=depths)
    shallow, deep = model.predict([[50, 50]] * 2, at=[2, 12])[1]
    assert shallow / deep == pytest.approx(np.exp(10 / 8), rel=0.3)


@pytest.mark.parametrize(
    ("text", "periods"),
    [
        ("", "auto"),
        (" None ", None),
        ("Yearly, weekly and daily", [YEAR, 7, 1]),
        ("a year; 12.42 hours;", [YEAR, 0.5175]),
        ("2weeks; 29.5", [14, 29.5]),
    ],
)
def test_typed_cycles(text, periods):
    assert read_cycles(text, are_dates=True) == (periods if not isinstance(periods, list) else pytest.approx(periods))


@pytest.mark.parametrize(
    ("text", "are_dates", "message"),
    [
        ("12,42", True, "ambiguous"),
        ("tidal", True, "'tidal' cannot be"),
        ("-7", True, "cannot be"),
        ("year", False, "needs dates"),
    ],
)
def test_bad_typed_cycles(text, are_dates, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_cycles(text, are_dates)


def plume(seed):
    """Eleven wells that are visited fourteen times, with concentrations over five orders of magnitude."""
    random = np.random.default_rng(seed)
    wells = random.uniform(0, 60, (11, 2))
    wells[0] = 30
    logs = 4.5 - np.hypot(*(wells - 30).T) / 8 + random.normal(0, 0.6, 11)
    values = 10 ** (logs[:, None] + random.normal(0, 0.25, (11, 14))).ravel()
    times = np.tile(np.datetime64("2010-01-10") + 97 * np.arange(14), 11)
    return {
        "xy": wells.repeat(14, axis=0),
        "values": np.maximum(values, 2),
        "times": times,
        "censored": -1 * (values < 2),
    }


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(3))
def test_a_few_wells_give_a_plume_and_no_needles(seed, log):
    model = DeformedKriging(transform="auto").fit(**plume(seed), monitor=log.monitor)
    assert model.anisotropy_ is None and len(model.regions_) == 1 and "logarithm" in model.transform_
    assert log.has("times the median")
    mean, _, lower, _, median = model.predict_interval([[20, 20]], at="2011-01-01", median=True)
    assert median == pytest.approx(model.quantile([[20, 20]], 0.5, at="2011-01-01")) and lower < median < mean


@pytest.mark.slow
def test_a_wells_level_belongs_to_the_ground_around_it():
    """In the second draw two wells 2 m apart differ greatly, so that levels fade within a metre."""
    shares = []
    for given in map(plume, range(4)):
        given["values"][:14] *= 10
        model = DeformedKriging(transform="auto").fit(**given)
        date = given["times"][5]
        at_the_well, at_its_wall, beside = model.quantile([[30, 30], [30.001, 30], [30.5, 30]], 0.5, at=date)
        assert at_its_wall == pytest.approx(at_the_well, rel=0.01)
        shares.append(beside / at_the_well)
        grid = Grid.covering([25, 25, 35, 35], 0.25)
        on_raster = model.predict_grid(grid, at=date)[0].ravel()
        assert on_raster == pytest.approx(model.predict(grid.centres(), at=date)[0], rel=0.03)
    assert np.sort(shares)[1] > 0.6


def test_values_that_are_not_skewed_get_no_word_on_the_median(model, told):
    assert not any("median" in each for each in told)
