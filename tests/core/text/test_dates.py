from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from variowarp.core import InputError, Monitor
from variowarp.core.data.groups import grouped
from variowarp.core.text.dates import read_dates

GAUGES = np.random.default_rng(0).random((8, 2))
SPELLINGS = [
    "%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%Y", "%d-%b-%y", "%d%m%Y", "%Y%m%d", "%Y/%m/%d", "%B %-d, %Y", "%a %d %b %Y",
    "%d/%m/%y", "%m-%d-%Y", "%Y-%m-%dT00:00:00.000", "%d/%m/%Y 00:00", "%m/%d/%Y 12:00:00 AM", "%d%b%Y", "%-d%m%Y",
]  # fmt: skip


def bands(labels, monitor=None, order="auto"):
    """The bands' names, where all gauges have a row with each label."""
    rows, xy = np.repeat(labels, len(GAUGES)).tolist(), np.tile(GAUGES, (len(labels), 1))
    return [*grouped(rows, xy, "Field 'day'", order, monitor or Monitor())]


@pytest.mark.parametrize("spelling", SPELLINGS)
@given(st.lists(st.dates(date(1970, 1, 1), date(2060, 1, 1)), max_size=5))
def test_dates_in_any_spelling_come_in_order(spelling, days):
    days = sorted({*days, date(2023, 1, 30), date(2023, 2, 4)})
    assert bands([day.strftime(spelling) for day in days[::-1]]) == [day.isoformat() for day in days]


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        (["Feb 2023", "December 2022", "Jan-23", "März 2023"], ["2022-12", "2023-01", "2023-02", "2023-03"]),
        (["10/2022", "1/2023", "2022-09"], ["2022-09", "2022-10", "2023-01"]),
        (["April", "Jan", "February"], ["Jan", "February", "April"]),
        (["4-Feb", "30-Jan"], ["30-Jan", "4-Feb"]),
        (["Q1 2023", "2022-Q4", "2Q23"], ["2022-Q4", "2023-Q1", "2023-Q2"]),
        (["Autumn", "Spring", "Summer"], ["Spring", "Summer", "Autumn"]),
        (["Spring 2023", "Fall 2022", "Winter 2022/23"], ["Fall 2022", "Winter 2022/23", "Spring 2023"]),
        (["Week 10", "Week 2", "week 2", "WEEK2"], ["Week 2", "Week 10"]),
        (["Plot B", "plot  b", "Plot a"], ["Plot a", "Plot B"]),
        (["2023.10", "2023.2", "2023.1"], ["2023-01", "2023-02", "2023-10"]),
        (["2023.5", "2023.25"], ["2023.25", "2023.5"]),
        (["2023", "1999"], ["1999", "2023"]),
        (["100", "31", "365"], ["31", "100", "365"]),
        (["44961", "44956"], ["2023-01-30", "2023-02-04"]),
        (["44956.5", "44956.25"], ["2023-01-30T06:00:00", "2023-01-30T12:00:00"]),
        (["30/01/2023", "2023-01-30", "30 Jan 2023", "3 février 2023"], ["2023-01-30", "2023-02-03"]),
        (["2023-01-30T12:00Z", "2023-01-30T13:00+01:00"], ["2023-01-30T12:00:00"]),
        (["2023-07-01T00:00+02:00", "2023-01-01T00:00+01:00"], ["2023-01-01", "2023-07-01"]),
        (["1/30/2023 9:00 PM", "1/30/2023 9:00 AM"], ["2023-01-30T09:00:00", "2023-01-30T21:00:00"]),
        (["2023013100", "2023013023"], ["2023-01-30T23:00:00", "2023-01-31T00:00:00"]),
        (["2023013024", "2023013023:50"], ["2023-01-30T23:50:00", "2023-01-31T00:00:00"]),
        (["202301", "202212"], ["2022-12", "2023-01"]),
        (["2022150", "2022009"], ["2022-01-09", "2022-05-30"]),
        (["2022-010", "2022-009"], ["2022-01-09", "2022-01-10"]),
        (
            ["2023-01-30T12:00+10:00", "20230130T0300Z", "2023-01-30 14:00+10"],
            [f"2023-01-30T{hour}:00:00+10:00" for hour in (12, 13, 14)],
        ),
        (["1675080000", "1675083600"], ["1675080000", "1675083600"]),
        (["72469023", "10384001", "72476099"], ["10384001", "72469023", "72476099"]),
    ],
)
def test_bands_are_named_and_ordered(labels, names):
    assert bands(labels) == names


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["01/02/2023", "01/03/2023"], "'01/02/2023', which could be 2023-01-02 or 2023-02-01; set .*DATE_ORDER"),
        (["30/01/2023", "01/31/2023"], "'30/01/2023' and '01/31/2023', which have day and month in different"),
        (["2023-02-28", "2023-02-30"], "'2023-02-30', which is no date"),
        (["2023-02-28", "2023-02-27 25:10"], "25:10', which is no date"),
        (["2023-02-28", "soon", "2023-03-01"], "'soon' among dates"),
        (["23-01-30", "23-02-04"], "could be 2023-01-30 or 2030-01-23"),
        (["2022009", "2022010"], "'2022009', which could be 2009-02-02 or 2022-01-09"),
        (["Dec 22", "Jan 23"], "a day or a year"),
    ],
)
def test_doubtful_dates_are_named(labels, message):
    with pytest.raises(InputError, match=message):
        bands(labels)


def test_the_user_says_which_order_is_meant():
    labels = ["03/01/2023", "01/02/2023"]
    assert bands(labels, order="dmy") == ["2023-01-03", "2023-02-01"]
    assert bands(labels, order="mdy") == ["2023-01-02", "2023-03-01"]
    assert bands(["23/02/04", "23/01/30"], order="ymd") == ["2023-01-30", "2023-02-04"]
    assert bands(["Jan 23", "Dec 22"], order="dmy") == ["2022-12", "2023-01"]
    assert bands(["44961", "44956"], order="none") == ["44956", "44961"]
    with pytest.raises(InputError, match="no date with the month first"):
        bands(["30/01/2023"], order="mdy")


def test_serial_dates_get_a_note_and_missing_ones_a_count(log):
    assert read_dates(["44956"], "It", log.monitor) == [datetime(2023, 1, 30)]
    assert log.has("spreadsheet", "44956 is 2023-01-30")
    assert bands(["NA", "2023-01-30", ""], log.monitor) == ["2023-01-30"]
    assert log.has("Skipped 16 points")


@pytest.mark.parametrize(
    ("step", "expected"), [(timedelta(1), "2023-01-31"), (timedelta(hours=1), "2023-01-30T10:00:00")]
)
def test_the_visits_of_a_round_make_one_band(step, expected, log):
    times = [
        datetime(2023, 1, 30, 9) + turn * step + timedelta(minutes=3 * well) for turn in range(3) for well in range(8)
    ]
    found = grouped([*map(str, times)], np.tile(GAUGES, (3, 1)), "It", "auto", log.monitor)
    assert [rows.tolist() for rows in found.values()] == np.arange(24).reshape(3, 8).tolist()
    assert [*found][1] == expected
    assert log.has("24 times", "3 rounds")


def test_places_that_repeat_within_a_band_are_named(log):
    bands(["2023.1", "2023.2"], log.monitor)
    assert not log
    assert bands(["2023.1", "2023.2", "2023.1"], log.monitor) == ["2023.1", "2023.2"]
    assert log.has("Places repeat", "'2023.1'")
