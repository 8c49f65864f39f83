import numpy as np
import pytest

from variowarp.core import InputError
from variowarp.core.data.side_columns import check_units, warn_of_negative_limits
from variowarp.core.text.results import parse_flags, parse_results

BELOW = [
    "<0.5",
    "ND<0.5",
    "ND (0.5)",
    "ND(<0.5)",
    "nd < 0,5",
    "0.5 U",
    "0.5U",
    "0.5 UJ",
    "<0.5 U",
    "0.5 (U)",
    "BDL<0.5",
]


@pytest.mark.parametrize(
    ("texts", "value", "side"),
    [
        (BELOW, 0.5, -1),
        (["<0.5 mg/L", "0.5 U mg/l", "0.5 mg/l U", "0.5 ND", "<LOQ (0.5)"], 0.5, -1),
        (["1.2 J", "1.2J", "1,2 J+", "1.2 JB", "1.2 (J)", "1.2 D", "12e-1"], 1.2, 0),
        (["12 ug/L", "12µg/l", "12 μg l-1", "12 ppb", "12 J ug/l"], 12, 0),
        (["45%", "45 %"], 45, 0),
        (["1 200 m", "1200m"], 1200, 0),
        ([">200", "≥ 200", ">200 E"], 200, 1),
        (["ND", "n.d.", "BDL", "<LOD", "< LOQ", "trace", "Not detected", "U", "<MDL", "0 U"], np.nan, -1),
        (["NS", "#DIV/0!", "#VALUE!", "#N/A", "not sampled", ""], np.nan, 0),
    ],
)
def test_results(texts, value, side):
    found = parse_results(texts, "It")
    np.testing.assert_equal((found.values, found.sides), ([value] * len(texts), [side] * len(texts)))


@pytest.mark.parametrize("text", ["dry", "12*", "(12)", "3-5", "12 to 14", "~12", "12 13"])
def test_other_text_is_named(text):
    with pytest.raises(InputError, match="It holds") as caught:
        parse_results(["3", text], "It")
    assert f"'{text}'" in str(caught.value)


@pytest.mark.parametrize("texts", [["12 mg/L", "3 µg/L"], ["45%", "0.45"], ["2 m", "<1 ft"]])
def test_units_must_agree(texts):
    with pytest.raises(InputError, match=f"'{texts[0]}' and '{texts[1]}', which are not in the same unit"):
        parse_results(texts, "It")


def test_qualifiers_as_flags():
    assert parse_flags(["U", "UJ", "J", "j", "B", "", "ND", "<", ">", "Y"], "It") == [-1, -1, 0, 0, 0, 0, -1, -1, 1, -1]
    with pytest.raises(InputError, match="flag 'R'"):
        parse_flags(["R"], "It")


def test_a_column_of_units():
    for name in ("Units", "result_unit", "x7"):
        with pytest.raises(InputError, match=f"'{name}' gives the values in both mg/L and µg/L"):
            check_units("lead", [], {name: ["mg/L", "", "µg/L"]})
    harmless = {"Units": ["ug/l", "µg/L", "ppb"], "depth_unit": ["m", "ft", "m"], "unit": ["Chalk", "Marl", "Clay"]}
    check_units("lead", [], harmless)
    check_units("result", ["lead", "nitrate"], {"Units": ["ug/l", "mg/l"]})


def test_only_negatives_that_look_like_limits_are_named(log):
    random = np.random.default_rng(0)
    for values in (random.normal(3, 2, 80), random.normal(3, 2, 80).round(), np.r_[-9999, -9999, 1 + random.random(9)]):
        warn_of_negative_limits(values, log.monitor)
    assert not log
    warn_of_negative_limits(np.r_[[-0.5] * 6, 0.5 + random.exponential(3, 40)], log.monitor)
    assert log.has("6 negative values", "NEGATIVE_LIMITS")
