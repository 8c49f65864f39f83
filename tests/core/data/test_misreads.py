"""Arrays that could be read wrongly without a word."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables import land_cover, striped_scene

from variowarp.core import DeformedKriging, InputError, Matern, Monitor, cross_validate
from variowarp.core.data.axis import as_days, default_levels, names_of, on_an_axis
from variowarp.core.data.far_levels import far_levels
from variowarp.core.data.not_amounts import are_class_cells
from variowarp.core.filling.holes import inlets_of
from variowarp.core.host import lost_heights, measurements_along, read_levels, read_times, totals_row

XY = np.random.default_rng(0).uniform(0, 1000, (60, 2))
SEEDS = st.integers(0, 10_000)


def test_a_mistyped_year_moves_no_band(log):
    days = np.datetime64("2023-01-01") + np.random.default_rng(0).integers(0, 360, 60)
    typed = np.append(days[:-1], np.datetime64("2203-05-04"))
    model = DeformedKriging("stationary").fit(XY[np.arange(60) % 12], XY[:, 0], times=typed, monitor=log.monitor)
    assert np.array_equal(as_days(model.levels_), default_levels(as_days(days[:-1]), "dates"))
    assert log.has("1 point with a date far from the rest, '2203-05-04'")


@given(SEEDS)
def test_ordinary_levels_are_not_far(seed):
    random = np.random.default_rng(seed)
    casts = np.concatenate(
        [np.array([0, 5, 10, 20, 50, 100, 200, 500, 1000])[: random.integers(3, 10)] for _ in "abcde"]
    )
    earlier_survey = np.append(random.uniform(0, 300, 500), [-9000.0] * 8)
    for levels in (random.uniform(0, 20, 50), random.lognormal(0, 0.4, 200), casts, earlier_survey):
        assert not len(far_levels(levels, False))
    assert far_levels(np.append(random.uniform(0, 20, 50), [1250, -9999]), False).tolist() == [-9999, 1250]


def test_weeks_and_lists_of_dates(log):
    weeks = read_times([f"2023-W{week:02}" for week in range(1, 10)], "It", "auto", Monitor()).values
    assert weeks.tolist() == [datetime.fromisocalendar(2023, week, 1) for week in range(1, 10)]
    found = read_levels("13/01/2023; 05/01/2023; Feb 2023", "dates", "auto", Monitor())
    assert names_of(found, "dates") == ["2023-01-05", "2023-01-13", "2023-02-01"]
    for label, note in (("2023013023", "is 2023-01-30T23:00:00"), ("202212", "is 2022-12"), ("202352", "weeks")):
        read_times([label], "It", "auto", log.monitor)
        assert log.has(label, note)
    assert read_times(["2022009"], "It", "ymd", Monitor()).values.tolist() == [datetime(2022, 1, 9)]


def test_text_with_a_zone_is_that_instant():
    noon = datetime(2023, 1, 1, 12, tzinfo=timezone(timedelta(hours=10)))
    assert np.ptp(on_an_axis([noon, noon.isoformat(), "2023-01-01T02:00Z"], "times")[0]) == 0


def test_a_data_frames_covariates_are_matched_by_name(log):
    frame = pytest.importorskip("pandas").DataFrame({"height": XY[:, 0] ** 2 / 300, "slope": np.cos(XY[:, 1])})
    values = frame.height + 5 * frame.slope + np.sin(XY[:, 1] / 200)
    model = DeformedKriging("stationary").fit(XY, values, covariates=frame)
    expected, turned = model.predict(XY, frame.to_numpy()), frame[["slope", "height"]]
    assert model.covariate_names_ == ("height", "slope")
    for table in (turned, turned.assign(note="text"), lambda xy: turned):
        np.testing.assert_array_equal(model.predict(XY, table), expected)
    np.testing.assert_array_equal(
        model.predict(XY, turned.rename(columns={"height": "h"}), monitor=log.monitor), expected
    )
    assert log.has("'h', 'slope' are taken for")
    found = cross_validate(XY, values, covariates=frame, methods=["stationary"], test=(XY + 1, values, turned))
    assert found.scores("stationary").mspe < 1


def test_a_fixed_variogram_is_obeyed_under_the_automatic_transform():
    values, given = np.exp(np.sin(XY[:, 0] / 100) * 2), Matern(9.0, 150.0, 0.5, 0.5)
    plain, automatic = (DeformedKriging(covariance=given, transform=name).fit(XY, values) for name in ("none", "auto"))
    np.testing.assert_array_equal(automatic.predict(XY[::-1, ::-1]), plain.predict(XY[::-1, ::-1]))


def test_only_a_sum_far_away_is_a_row_of_totals():
    assert totals_row(np.insert(XY, 7, XY.sum(axis=0).round(), axis=0)) == 7
    assert totals_row(XY) is None and totals_row(np.mgrid[-2:3, -2:3].reshape(2, -1).T * 1.0) is None


def test_a_zero_is_lost_only_where_the_line_jumps_to_it():
    assert lost_heights(np.array([0, 85.1, 85.3, 0, 0, 85.2])).tolist() == [True, False, False, True, True, False]
    assert not lost_heights(np.array([3.0, 2, 1, 0, 0])).any()
    assert not lost_heights(np.array([5.0, 5, 5, 0]), np.tile([0.2, 3, 5], (4, 1))).any()


def test_points_between_vertices_have_errors_and_none_stand_beside_a_lost_one():
    line = np.array([[0, 0, 5], [300, 50, 7], [600, 0, 6], [800, 50, np.nan], [1000, 0, 4.0]])
    x, _, values, errors = measurements_along([line], XY, XY[:, 0] / 100).T
    assert sorted(x[errors == 0]) == [0, 300, 600, 1000] and 0 < x[errors > 0].max() < 600
    assert values[x <= 600] == pytest.approx(np.interp(x[x <= 600], line[:3, 0], line[:3, 2]))


@given(SEEDS)
def test_classes_are_told_from_rounded_amounts(seed):
    amounts = striped_scene(seed, 80)[0]
    assert are_class_cells(land_cover(seed) * 1.0)
    assert not any(are_class_cells(np.round(amounts / step)) for step in (1, 5, 20))


@given(st.floats(0, np.pi))
def test_the_corners_of_a_collar_are_no_inlets(angle):
    y, x = np.mgrid[:120, :120] - 60
    u, v = x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle)
    is_known = (np.maximum(abs(u), abs(v)) < 40) & ((u < 0) | (v < 0))
    assert not inlets_of(np.where(is_known, 1.0, np.nan)).any()


def test_an_ambiguous_list_says_how_to_write_it():
    with pytest.raises(InputError, match="write the dates as in"):
        read_levels("01/02/2023", "dates", "auto", Monitor())
