import numpy as np
import pytest
from fields import scatter, stationary

from variowarp.core import DeformedKriging, InputError
from variowarp.core.text.numbers import parse_numbers

XY, VALUES = stationary(50, 0)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ([" 1.5 ", "2", "NA", "", "-3e2", "−4"], [1.5, 2, np.nan, np.nan, -300, -4]),
        (["12,5", "1,234", "1.234,5", "1\u00a0234,5"], [12.5, 1.234, 1234.5, 1234.5]),
        (["1,234.5", "1,234,567", "1.234"], [1234.5, 1234567, 1.234]),
        (["0,123", "inf"], [0.123, np.nan]),
        (["1.234", "2"], [1.234, 2]),
    ],
)
def test_numbers_in_text(texts, expected):
    np.testing.assert_equal(parse_numbers(texts, "It"), expected)


@pytest.mark.parametrize(
    "texts",
    [
        ["1,234", "980"],
        ["1,234", "2.5"],
        ["1.234", "2,5"],
        ["1.234", "980"],
        ["<0.5"],
        ["12 mm"],
        ["1_0"],
        ["1 2"],
        ["ND"],
    ],
)
def test_doubtful_text_is_named(texts):
    with pytest.raises(InputError, match=f"It holds '{texts[0]}'"):
        parse_numbers(texts, "It")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"xy": XY.T}, r"shape \(n, 2\)"),
        ({"values": VALUES[1:]}, "50 locations"),
        ({"values": ["a"] * 50}, "must be numbers"),
        ({"values": VALUES * 1j}, "must be numbers"),
        ({"values": VALUES * np.nan}, "Too few points: 0"),
        ({"xy": np.repeat(XY[:2], 25, axis=0)}, "2 distinct places"),
        ({"covariates": XY, "classes": [0]}, "holds fractions"),
        ({"covariates": XY, "classes": [2]}, "columns of the 2 covariates"),
        ({"secondary": [XY, XY[:, 0]]}, "names with their points"),
        ({"secondary": {"Ni": (XY[:3], XY[:3, 0])}}, "Secondary variable 'Ni': Too few"),
        ({"covariates": np.ones(3)}, "one row for each"),
        ({"partition": [1, 2]}, "Partition.from_polygons"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(InputError, match=message):
        DeformedKriging().fit(**{"xy": XY, "values": VALUES, **arguments})


@pytest.mark.parametrize(
    "options",
    [
        {"method": "best"},
        {"dimension": 1},
        {"horizon": 0},
        {"power": 0.5},
        {"mean": 1, "trend": "linear"},
        {"neighbours": 2.5},
        {"anisotropy": 3},
    ],
)
def test_bad_settings(options):
    with pytest.raises(InputError, match=next(iter(options))):
        DeformedKriging(**options)


def test_masked_values_are_missing(log):
    masked = np.ma.masked_array(np.where(np.arange(50) < 3, -9999, VALUES), np.arange(50) < 3)
    found = DeformedKriging().fit(XY, masked, monitor=log.monitor).predict(scatter(5))
    assert np.array_equal(found, DeformedKriging().fit(XY[3:], VALUES[3:]).predict(scatter(5)))
    assert log.has("Skipped 3 points")


def test_copied_rows_do_not_remove_the_nugget(log):
    twice = DeformedKriging().fit(np.vstack([XY, XY]), np.r_[VALUES, VALUES], monitor=log.monitor)
    assert twice.covariance_.nugget == pytest.approx(DeformedKriging().fit(XY, VALUES).covariance_.nugget)
    assert log.has("50 exact duplicates")


def test_a_stray_point_is_named(log):
    DeformedKriging().fit(np.vstack([XY + 5000, [0, 0]]), np.r_[VALUES, 0], monitor=log.monitor)
    assert log.has("1 point very far", "(0, 0)")


def test_empty_and_missing_targets(model):
    assert model.predict(np.empty((0, 2)))[0].shape == (0,)
    assert model.deform([]).shape == (0, 10)
    assert np.isnan(model.predict([[np.nan, 1], [1, 1]])[0]).tolist() == [True, False]
    with pytest.raises(InputError, match="not been fitted"):
        DeformedKriging().predict(XY)
