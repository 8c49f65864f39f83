"""Variograms as people paste them from other programs, and those that would give a wrong map."""

import numpy as np
import pytest
from fields import DATA, meuse, table
from surveys import field

from variowarp.core import DeformedKriging, InputError, Matern, cross_validate, load
from variowarp.core.host import explore
from variowarp.core.text.variograms import parse_variogram

XY, ZINC = meuse()
EXPECTED = table(DATA / "meuse_gstat_families.csv")
CELLS = np.column_stack([EXPECTED["x"], EXPECTED["y"]])
AS_IN_GSTAT = {
    "sph": 'vgm(0.59, "Sph", 900, 0.05)',
    "exp": "v <- gstat::vgm(psill = 0.7, model = 'Exp', range = 450, anis = c(30, 0.5))",
    "cir": 'vgm(0.59, "Cir", 800, 0.05)',
    "lin": "0.2 Nug + 0.59 Lin(700)",
    "slope": 'vgm(0.0007, "Lin", 0, 0.05)',
    "pow": "  model psill range ang1 anis1\n1   Nug 1e-01   0.0    0   1.0\n2   Pow 4e-05   1.4   30   0.5",
    "ste": "## model psill range kappa ## 1 Nug 0.05 0 0.0 ## 2 Ste 0.60 500 1.5",
    "err": 'vgm(0.59, "Sph", 900, 0.01, Err=0.04)',
    "added": 'vgm(0.002, "Pow", 0.7, add.to=vgm(0.3, "Mat", 200, 0.05))',
}


@pytest.mark.parametrize("name", AS_IN_GSTAT)
def test_gstats_models_give_gstats_maps(name, tmp_path):
    DeformedKriging(variogram=AS_IN_GSTAT[name]).fit(XY, np.log(ZINC)).save(tmp_path / "m")
    model = load(tmp_path / "m")
    for own in (model, DeformedKriging(variogram=model.variogram_).fit(XY, np.log(ZINC))):
        mean, sd = own.predict(CELLS)
        assert mean == pytest.approx(EXPECTED[f"{name}_mean"], abs=5e-5, rel=0)
        assert sd**2 == pytest.approx(EXPECTED[f"{name}_var"], abs=1e-5, rel=0)


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["pow", "added", "err", "cir"])
def test_they_work_with_patches_realisations_and_the_report(name, tmp_path):
    model = DeformedKriging(variogram=AS_IN_GSTAT[name], solver="neighbours", neighbours=25).fit(XY, np.log(ZINC))
    sd = EXPECTED[f"{name}_var"] ** 0.5
    assert np.abs((model.predict(CELLS)[0] - EXPECTED[f"{name}_mean"]) / sd).mean() < 0.05
    assert model.simulate(CELLS, 1000, 0).std(axis=0) == pytest.approx(sd, rel=0.12)
    if name == "pow":
        model.report(tmp_path / "r.html")
        assert "4e-05 Pow(1.4, 30, 0.5)" in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("pasted", "ours"),
    [
        ("Exp(400,120,0.25)", "Exp(400, 120, 0.25)"),
        ("0.05*Nugget+0.7*Exponential(1350)", "0.05 Nug + 0.7 Exp(450)"),
        ("0*Nugget + 2*Spherical(1200,600,45.0)", "2 Sph(1200, 45, 0.5)"),
        ("0.1*Nugget+1*Stable(1732.05080757,2)", "0.1 Nug + 1 Gau(1000)"),
        ('vgm("Sph")', "Nug + Sph"),
        ('vgm(NA, "Mat", 300, NA)', "Nug + Mat(300, 0.5)"),
        ("1 Ste(400, kappa=4)", "1 Mat(100, 4)"),
    ],
)
def test_other_spellings_mean_the_same(pasted, ours):
    assert parse_variogram(pasted) == parse_variogram(ours)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('vgm(sill, "Sph", 900)', "write numbers"),
        ('vgm(1, "Sph", __import__("os").getpid())', "no call of vgm"),
        ('vgm(1, "Sph", 900, cutoff=3)', "arguments"),
        ("model psill range 1 Nug 0.05", "whole"),
        ("1*Stable(900,1.4)", "exponent 1 or 2"),
        ("1 Pow(2.5)", "exponent"),
        ("Err + Sph", "needs its variance"),
        ("1 Ste(300)", "kappa"),
        ("Exp(1e-300)", "range"),
        ("1 Exp(300) on boxcox(z + 3, 0.2)", "automatic curve"),
    ],
)
def test_what_cannot_be_read_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        DeformedKriging(variogram=text)


def test_the_log_says_in_words_what_was_read(log):
    DeformedKriging(variogram="Nug + Mat(300,5)").fit(XY, ZINC, monitor=log.monitor)
    assert log.has("read as an estimated nugget", "Matérn", "the range 300 map units", "the smoothness 5")


@pytest.mark.parametrize(("crs", "metres"), [(None, 1), ("EPSG:28992", 1), ("EPSG:2263", 1200 / 3937)])
def test_a_range_may_have_a_unit(crs, metres):
    model = DeformedKriging(variogram="0.7 Exp(0.45 km, 30, 0.5)").fit(XY / metres, np.log(ZINC), crs=crs)
    assert model.predict(CELLS / metres)[0] == pytest.approx(EXPECTED["exp_mean"], abs=1e-5)


@pytest.mark.parametrize("given", [{"variogram": "Exp(0.8)"}, {"covariance": Matern(range=0.8)}])
def test_a_range_in_the_wrong_unit_is_refused(given):
    with pytest.raises(InputError, match=r"would be flat\. Ranges are in m;"):
        DeformedKriging(**given).fit(XY, ZINC, crs="EPSG:28992")


def test_a_model_that_swings_is_refused_and_the_same_with_a_nugget_is_not():
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1000, (300, 2))
    heights = 100 + 5 * field(random, 150, 2.5)(xy) + random.normal(0, 0.05, 300)
    for text, places, values in (("Mat(300,5)", XY, ZINC), ("25 Gau(200)", xy, heights)):
        with pytest.raises(InputError, match=r"unstable.*nugget"):
            DeformedKriging(variogram=text).fit(places, values)
        DeformedKriging(variogram=f"Nug + {text}").fit(places, values)


def test_a_text_that_names_its_transform_sets_it():
    model = DeformedKriging(variogram="0.05 Nug + 0.59 Sph(900) on log(z)").fit(XY, ZINC)
    assert np.log(model.quantile(CELLS, 0.5)) == pytest.approx(EXPECTED["sph_mean"], abs=1e-5, rel=0)
    assert model.variogram_.endswith("on log(z)")
    with pytest.raises(InputError, match="another transform"):
        DeformedKriging(variogram=model.variogram_, transform="sqrt")


@pytest.mark.parametrize(
    ("text", "by_gstat"), [("Nug + Sph", (0.05066, 0.5906, 897)), ("Nug + Exp", (0, 0.7187, 449.8))]
)
def test_the_explorer_starts_on_gstats_fit_to_the_dots(text, by_gstat):
    found = explore(XY, ZINC, variogram=text).variogram
    assert (found.nugget, found.main.sill, found.main.range) == pytest.approx(by_gstat, rel=1e-3)


def test_the_simple_methods_errors_are_the_same_beside_any_model():
    texts = None, "0.05 Nug + 0.59 Sph(900) on log(z)", "0.6 Nug + 0.05 Exp(60) on log(z)", "1 Exp(450, 120, 0.2)"
    default, good, *bad = skills = [DeformedKriging(variogram=text).fit(XY, ZINC).skill_ for text in texts]
    assert len({(each.inverse_distance, each.triangulation, each.plain_mean) for each in skills}) == 1
    assert max(default.error, good.error) < min(each.error for each in bad)
    assert "among the points" in default.sentence


@pytest.mark.slow
@pytest.mark.parametrize("text", [None, "Nug + Sph on log(z)", "Nug + Sph(?, ?, ?) on log(z)"])
def test_a_model_that_beats_inverse_distance_in_folds_is_stated_to(text):
    model = DeformedKriging("stationary", variogram=text)
    result = cross_validate(XY, ZINC, model=model, methods=["stationary"], folds=5)
    assert result.scores("stationary").mspe < result.scores("idw").mspe
    skill = model.fit(XY, ZINC).skill_
    assert skill.error < skill.inverse_distance
