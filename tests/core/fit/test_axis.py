"""Kriging in time and with depth."""

from dataclasses import replace
from datetime import date, datetime, timedelta, timezone

import numpy as np
import pytest
from fields import matern, two_scales
from kinds import FIRST_DAY, layered, network, slanting_holes
from scipy.spatial.distance import cdist
from shapely.geometry import LineString, box
from surveys import rmse

from variowarp.core import DeformedKriging, Grid, InputError, Monitor, cross_validate
from variowarp.core.data.axis import as_days, default_levels, names_of, on_an_axis
from variowarp.core.geometry.stations import stations_of
from variowarp.core.host import read_levels, read_times

pytestmark = pytest.mark.filterwarnings("ignore::variowarp.core.VariowarpWarning")
XY, VALUES, DATES = network(1)
GAPS = np.random.default_rng(0).uniform(size=len(VALUES)) < 0.15
PLACES = np.array([[300.0, 400.0], [700.0, 650.0], XY[3]])


@pytest.fixture(scope="module")
def in_time():
    return DeformedKriging("stationary", transform="none", anisotropy=None).fit(
        XY[~GAPS], VALUES[~GAPS], times=DATES[~GAPS]
    )


def by_patches(model, neighbours=10):
    return DeformedKriging.around(replace(model.fitted, neighbours=neighbours), model.settings)


def textbook(model, xy, dates):
    """The mean, and the covariance of the errors, from the sum of the terms and a bordered system."""
    fitted = model.fitted
    space = fitted.space
    sites = fitted.sites
    points = np.vstack([sites.points, space.inward(xy)])
    along = np.append(sites.along, (as_days(dates) - space.axis.origin) / space.axis.unit)
    main = fitted.covariance
    terms = []
    for term in fitted.model.fields:
        logs = {"range": np.inf, "range along": np.inf, **term.values}
        smoothness = 1.5 if term.name == "offsets" else main.smoothness
        terms.append((*np.exp([logs["variance"], -logs["range"], -logs["range along"]]), smoothness))
    across, lags = cdist(points, points), np.abs(along[:, None] - along)
    whole = sum(v * matern(np.minimum(np.hypot(a * across, b * lags), 500), nu) for v, a, b, nu in terms)
    n = len(sites)
    system = np.pad(whole[:n, :n] + main.nugget * np.eye(n), (0, 1), constant_values=1)
    system[n, n] = 0
    right = np.vstack([whole[:n, n:], np.ones(len(xy))])
    weights = np.linalg.solve(system, right)
    errors = (whole[n:, n:] - right.T @ weights) * (space.scale * fitted.widening) ** 2
    return space.centre + space.scale * (sites.values @ weights[:n]), errors


def test_predictions_are_the_textbooks(in_time):
    dates = FIRST_DAY + np.array([2, 5, 20])
    mean, errors = textbook(in_time, PLACES, dates)
    found = in_time.predict(PLACES, at=dates, noise=False)
    assert np.array(found) == pytest.approx(np.array([mean, np.sqrt(np.diag(errors))]), rel=1e-4)


def test_a_stations_own_record_fills_its_gaps(in_time):
    mean, sd, lower, upper = in_time.predict_interval(XY[GAPS], at=DATES[GAPS])
    by_day = np.array([VALUES[~GAPS & (day == DATES)].mean() for day in DATES[GAPS]])
    assert rmse(mean, VALUES[GAPS]) < 0.3 * rmse(by_day, VALUES[GAPS])
    assert np.mean((lower < VALUES[GAPS]) & (VALUES[GAPS] < upper)) > 0.88
    near, near_sd = by_patches(in_time).predict(XY[GAPS], at=DATES[GAPS])
    assert rmse(near / sd, mean / sd) < 0.3
    assert near_sd == pytest.approx(sd, rel=0.2)


def test_patches_reach_across_a_long_gap(in_time):
    # The same field for a year, with one station that stands far above the rest and is missing for 200 days.
    fitted = in_time.fitted
    days = np.repeat(np.arange(365.0), 20)
    rows = np.random.default_rng(0).permutation(np.flatnonzero((np.arange(7300) % 20 > 0) | (np.abs(days - 180) > 100)))
    sites = replace(
        fitted.sites.take(np.zeros(len(rows), dtype=int)),
        points=fitted.space.inward(XY[rows % 20]),
        along=fitted.space.axis.inward(days[rows] - 180 + fitted.space.axis.origin),
        values=2.0 * (rows % 20 == 0),
    )
    year = replace(fitted, sites=sites, neighbours=15, coefficients=np.zeros(1))
    mean = DeformedKriging.around(year, in_time.settings).predict(XY[:1], at=FIRST_DAY + 6)[0]
    assert (mean - fitted.space.centre) / fitted.space.scale > 1.2


def test_forecasts_grow_less_certain(in_time):
    sd = in_time.predict(np.tile(XY[0], (4, 1)), at=FIRST_DAY + np.array([13, 14, 16, 30]))[1]
    assert (np.diff(sd) > 0).all()
    assert sd[-1] > 2 * sd[0]


@pytest.mark.parametrize("neighbours", [0, 20])
def test_realisations_are_consistent_between_dates(in_time, neighbours):
    xy = np.repeat(PLACES[:1], 3, axis=0)
    dates = FIRST_DAY + np.array([4, 5, 12])
    mean, errors = textbook(in_time, xy, dates)
    draws = by_patches(in_time, neighbours).simulate(xy, 1500, 1, noise=False, at=dates)
    assert draws.mean(axis=0) == pytest.approx(mean, abs=0.2)
    assert np.cov(draws.T) == pytest.approx(errors, rel=0.15)


def test_a_saved_model_answers_every_question(in_time, tmp_path):
    in_time.save(tmp_path / "m.variowarp")
    model = DeformedKriging.load(tmp_path / "m.variowarp")
    day = date(2023, 1, 5)
    assert np.array_equal(model.predict(PLACES, at=day), in_time.predict(PLACES, at="2023-01-05"))
    assert (model.axis_, model.levels_.tolist()) == ("dates", np.unique(DATES).astype("M8[s]").tolist())
    assert model.probability(PLACES[:1], model.quantile(PLACES[:1], 0.9, at=day)[0], at=day) == pytest.approx(0.1)
    cells = Grid(200, 600, 10, 20, 20).centres()
    means, errors = model.block_mean([box(200, 400, 400, 600)] * 2, at=[day, FIRST_DAY + 11])
    for mean, error, at in zip(means, errors, FIRST_DAY + np.array([4, 11])):
        expected, covariance = textbook(model, cells, np.full(400, at))
        assert (mean, error) == pytest.approx((expected.mean(), np.sqrt(covariance.mean())), rel=0.02)
    assert len(set(model.suggest_samples(cells, 3, at=day))) == 3
    grid = Grid(0, 1000, 6, 150, 150)
    exact = np.array(model.predict(grid.centres(), at=day))
    assert np.abs((np.reshape(model.predict_grid(grid, at=day), (2, -1)) - exact) / exact[1]).max() < 0.01
    model.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "Variogram along the axis" in page and page.count("95% interval.") == 4


def test_slanting_holes_are_followed_and_hidden_whole():
    xy, values, depths, holes = slanting_holes(1)
    assert len(np.unique(stations_of(xy, depths) + 100 * holes)) == len(np.unique(stations_of(xy, depths))) == 16
    result = cross_validate(xy, values, depths=depths, folds=2, methods=["stationary"])
    first = set(holes[result.rows[: len(xy) // 2]])
    assert len(first) == 8 and "whole stations or holes" in result.scheme
    assert result.skill.error < 0.8 * result.skill.inverse_distance
    assert rmse(result.predictions["stationary"].mean, layered(xy, depths)[result.rows]) < 0.5


def test_single_values_can_be_hidden():
    result = cross_validate(XY[:160], VALUES[:160], times=DATES[:160], folds=2, methods=["stationary"], hide="values")
    assert len(np.unique(XY[result.rows[:80]], axis=0)) > 15
    assert result.skill.error < 0.5 * result.skill.inverse_distance


@pytest.mark.slow
def test_regions_act_on_the_spatial_parts(halves):
    xy, _ = two_scales(60, 1)
    scale = np.where(xy[:, 0] < 1, 0.05, 1.0)
    square = (scale[:, None] ** 2 + scale**2) / 2
    root = np.linalg.cholesky(np.outer(scale, scale) / square * np.exp(-cdist(xy, xy) / np.sqrt(square)))
    values = np.random.default_rng(1).standard_normal((5, 60)) @ root.T
    model = DeformedKriging().fit(np.tile(xy, (5, 1)), values.ravel(), halves, times=np.repeat(np.arange(5), 60))
    rough, smooth = (model.correlation([x + 0.1, 0.5], [x, 0.5])[0] for x in (0.4, 1.4))
    assert rough < smooth - 0.3
    assert model.predict([[0.5, 0.5], [1.5, 0.5]], at=2)[1] @ [1, -1.5] > 0


@pytest.mark.slow
def test_everything_else_works_with_time():
    """Zeros, detection limits, a covariate, batches, a barrier, a breakline, a ceiling and an outlier, all at once."""
    xy, values, dates = (each[:200] for each in network(2))
    random = np.random.default_rng(0)
    height = random.normal(size=200)
    batches = random.integers(2, size=200)
    values = np.maximum(values - np.quantile(values, 0.1) + 2 * height + 1.5 * batches, 0)
    censored = -1 * ((values > 0) & (values < 1))
    model = DeformedKriging("stationary", transform="auto", anisotropy=None).fit(
        xy,
        np.where(censored, 1, values),
        times=dates,
        censored=censored,
        covariates=height,
        batches=batches,
        barriers=[LineString([(500, -100), (500, 700)])],
        breaklines=[LineString([(0, 800), (1000, 850)])],
        ceiling=np.quantile(values, 0.98),
    )
    assert model.offsets_["1"] - model.offsets_["0"] == pytest.approx(1.5, abs=0.5)
    low, high = (model.predict(XY[:20], np.full(20, own), at=dates[99], ceiling=99)[0] for own in (0, 1))
    assert np.median(high - low) == pytest.approx(2, abs=0.4)
    assert model.correlation([490, 300], [510, 300])[0] < model.correlation([470, 300], [490, 300])[0] - 0.1
    draws = model.simulate(PLACES, 50, 1, np.zeros(3), at=dates[0], ceiling=4)
    assert (draws.min(), draws.max()) == (0, 4)


def test_an_outlier_shows_on_its_own_date_only(log):
    values = VALUES[:200].copy()
    values[105] += 300
    model = DeformedKriging("stationary").fit(XY[:200], values, times=DATES[:200], monitor=log.monitor)
    assert model.outliers_.tolist() == [105]
    mean = model.predict(XY[[105, 105]], at=DATES[[105, 145]])[0]
    assert mean == pytest.approx(values[[105, 145]], abs=1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"times": DATES, "depths": VALUES}, "Time and depth cannot be kriged together"),
        ({"times": DATES[:5]}, "dates have shape|times have shape"),
        ({"times": np.full(280, FIRST_DAY)}, "same date"),
        ({"depths": DATES}, "give those as times"),
        ({"times": ["1/2/2023"] * 280}, "such as 2023-01-30"),
    ],
)
def test_bad_axes_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        DeformedKriging().fit(XY, VALUES, **given)


def test_a_prediction_needs_the_right_kind_of_level(in_time, model):
    for at, words in ((None, "say at which date"), (3, "dates, not numbers"), (DATES[:2], "one for each of the 3")):
        with pytest.raises(InputError, match=words):
            in_time.predict(PLACES, at=at)
    with pytest.raises(InputError, match="without times or depths"):
        model.predict([0.5, 0.5], at=1)
    assert np.isnan(in_time.predict(PLACES, at=[None, date(2023, 1, 2), None])[0]).tolist() == [True, False, True]


def test_replicates_that_look_like_dates_get_a_warning(log):
    DeformedKriging("stationary").fit(XY, VALUES, monitor=log.monitor)
    assert log.has("Krige in time", "Krige with depth")
    log.clear()
    twice = np.tile(VALUES[:20], 2) + np.random.default_rng(0).normal(0, 0.2, 40)
    DeformedKriging("stationary").fit(XY[:40], twice, monitor=log.monitor)
    assert not log.has("Krige in time")


def test_dates_with_a_zone_are_on_one_clock():
    noon = datetime(2023, 1, 1, 12, tzinfo=timezone(timedelta(hours=6)))
    assert on_an_axis([noon, datetime(2023, 1, 1, 6)], "times")[0].tolist() == [19358.25] * 2


def test_default_levels_are_the_datas_own_or_round():
    months = as_days(np.arange("2001-01", "2011-01", dtype="M8[M]"))
    assert np.array_equal(default_levels(months, "dates"), months)
    visits = months[0] + np.random.default_rng(0).integers(10, 700, 300)
    assert names_of(default_levels(visits, "dates"), "dates")[:2] == ["2001-02-01", "2001-03-01"]
    assert default_levels(np.random.default_rng(0).uniform(3, 97, 300), "depths").tolist() == [*range(5, 100, 5)]


@pytest.mark.parametrize(
    ("text", "kind", "names"),
    [
        ("2023-03-01, 30/01/2023", "dates", ["2023-01-30", "2023-03-01"]),
        ("Jan 30, 2023; 4 Feb 2023", "dates", ["2023-01-30", "2023-02-04"]),
        ("2023-01-31 to 2023-04-01 by month", "dates", ["2023-01-31", "2023-02-28", "2023-03-31"]),
        ("2023-01-01 to 2023-01-20 by 2 weeks", "dates", ["2023-01-01", "2023-01-15"]),
        ("-0.2 to 0.1 by 0.15; 7, 1200", "depths", ["-0.2", "-0.05", "0.1", "7", "1200"]),
    ],
)
def test_lists_of_levels(text, kind, names):
    assert names_of(read_levels(text, kind, "auto", Monitor()), kind) == names


@pytest.mark.parametrize(
    ("text", "kind"),
    [("1,5", "depths"), ("5 to 1", "depths"), ("1 to 1e9", "depths"), ("01/02/2023", "dates"), ("soon", "dates")],
)
def test_doubtful_lists_are_refused(text, kind):
    with pytest.raises(InputError):
        read_levels(text, kind, "auto", Monitor())


def test_a_column_holds_dates_months_or_numbers():
    def read(*labels):
        return read_times(labels, "It", "auto", Monitor()).values.astype(str).tolist()

    assert read("30/01/2023", "") == ["2023-01-30T00:00:00", "NaT"]
    assert read("2023-01", "2023-11") == ["2023-01-01T00:00:00", "2023-11-01T00:00:00"]
    assert read("1990", "1990.5", "NA") == ["1990.0", "1990.5", "nan"]
    with pytest.raises(InputError, match="'March', which is neither"):
        read("March", "April")


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [0, 1, 5, 7])
def test_stations_that_say_nothing_of_each_other_still_fill_their_own_gaps(seed):
    random = np.random.default_rng(seed)
    stations, dates = 1000 * random.random((25, 2)), np.arange(12.0)
    series = [random.normal(size=25)]
    for _ in dates[1:]:
        series.append(0.9 * series[-1] + 0.436 * random.normal(size=25))
    values = np.transpose(series)
    is_hidden = random.random(values.shape) < 0.15
    (known, when), (hidden, gaps) = np.nonzero(~is_hidden), np.nonzero(is_hidden)
    model = DeformedKriging().fit(stations[known], values[~is_hidden], times=dates[when])
    straight = np.array([np.interp(dates, dates[~gone], own[~gone]) for own, gone in zip(values, is_hidden)])
    errors = model.predict(stations[hidden], at=dates[gaps])[0] - values[is_hidden]
    assert errors.std() < 1.2 * (straight - values)[is_hidden].std()
