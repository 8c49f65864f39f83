import pytest
from hypothesis import given
from hypothesis import strategies as st

from variowarp.core import InputError
from variowarp.core.covariance.given import GivenVariogram, Structure
from variowarp.core.text.variograms import parse_variogram, variogram_text


@pytest.mark.parametrize(
    ("text", "nugget", "structures"),
    [
        ("0.05 Nug + 0.59 Sph(900)", 0.05, [Structure("Sph", 0.59, 900)]),
        ("0.05 Nug(0)+.59*spherical(9e+2)", 0.05, [Structure("Sph", 0.59, 900)]),
        ("Nug + Sph", None, [Structure("Sph")]),
        ("2 Exp()", 0, [Structure("Exp", 2)]),
        ("Gau(?, 45, 0.5) + ? Nug", None, [Structure("Gau", None, None, 45, 0.5)]),
        ("Exp(5, 45, ?)", 0, [Structure("Exp", None, 5, 45, None)]),
        ("Exp(azimuth=-30)", 0, [Structure("Exp", None, None, -30, None)]),
        ("1 Matérn(300, 0.8)", 0, [Structure("Mat", 1, 300, kappa=0.8)]),
        (" 1 mat(300, 20, 0.4, kappa = 2)\n", 0, [Structure("Mat", 1, 300, 20, 0.4, 2)]),
        (
            "300 Nug + 5000 Gau(20000, 45, 0.5) + 9000 Exp(60000)",
            300,
            [Structure("Gau", 5000, 20000, 45, 0.5), Structure("Exp", 9000, 60000)],
        ),
    ],
)
def test_spellings(text, nugget, structures):
    assert parse_variogram(text) == GivenVariogram(nugget, tuple(structures))


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("", "at its end", "one of Nug, Err, Ste, Sph, Exp, Gau, Mat"),
        ("1 Nug +", "at its end", "one of Nug"),
        ("1 Nug + 2 Hol(5)", "character 11, 'Hol(5)'", "one of Nug"),
        ("0,05 Nug + Sph", "character 2", "decimal point"),
        ("Sph(900,5)", "character 9", "needs its ratio"),
        ("Mat(1,200)", "character 5", "separator of thousands"),
        ("Sph(900", "at its end", "closing bracket"),
        ("Sph(900 s)", "character 9", "closing bracket"),
        ("1 Nug 2 Sph(9)", "character 7", "a + or the end"),
        ("Sph(900, 45, 2)", "character 14", "shorter range over the longer"),
        ("Sph(0)", "character 5", "a distance above zero"),
        ("Sph(1e999)", "character 5", "a distance above zero"),
        ("Nug + -1 Sph", "character 7", "sill must be above zero"),
        ("-1 Nug + Sph", "character 1", "zero or above"),
        ("Sph(9, kappa=1)", "character 8", "only Mat"),
        ("Mat(9, 45, 0.5, 1.5)", "character 17", "needs its name"),
        ("Mat(9, range=3)", "character 8", "given twice"),
        ("Mat(9, 50)", "character 8", "kappa must be from"),
        ("Nug + Sph + Nug", "character 13", "only one nugget"),
        ("1 Nug", "", "nugget alone"),
        ("Mat(9, 1.5) + Mat", "", "for all, or for none"),
        (5, "", "must be text"),
    ],
)
def test_bad_text_is_refused_at_its_place(text, place, cause):
    with pytest.raises(InputError) as caught:
        parse_variogram(text)
    assert place in str(caught.value) and cause in str(caught.value)


NUMBERS = st.none() | st.integers(1, 99_999).map(lambda digits: digits / 100)
STRUCTURES = st.builds(
    Structure,
    st.sampled_from(["Sph", "Exp", "Gau", "Mat"]),
    NUMBERS,
    NUMBERS,
    st.just(35.0),
    st.sampled_from([0.25, None]),
)


@given(st.builds(GivenVariogram, NUMBERS, st.lists(STRUCTURES, min_size=1, max_size=4).map(tuple)))
def test_text_reads_back_as_it_was_written(variogram):
    assert parse_variogram(variogram_text(variogram)) == variogram
