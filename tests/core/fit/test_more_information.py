"""Classes, useless covariates and cokriging, against known truths."""

import numpy as np
import pytest
from fields import DATA, HALVES, stationary, table
from shapely.geometry import LineString, box

from variowarp.core import DeformedKriging, InputError, Matern, Partition, cross_validate


def mspe(model, xy, truth, *covariates):
    return np.mean((model.predict(xy, *covariates)[0] - truth) ** 2)


@pytest.mark.slow
def test_copies_and_useless_covariates_do_no_harm(log):
    errors = []
    for seed in range(6):
        xy, values = stationary(300, seed)
        useful, *noise = np.random.default_rng(seed + 50).normal(size=(7, 300))
        values = values + 2 * useful
        many = np.column_stack([useful, 3 * useful + 1, np.ones(300), *noise])
        models = [
            DeformedKriging("stationary").fit(xy[:80], values[:80], covariates=each[:80], monitor=log.monitor)
            for each in (useful, many)
        ]
        errors.append([mspe(model, xy[80:], values[80:], each[80:]) for model, each in zip(models, (useful, many))])
    alone, crowded = np.mean(errors, axis=0)
    assert crowded < 1.04 * alone
    assert log.has("'2' only repeats") and log.has("'3' is the same") and log.has("Left out covariate '4'")


def test_an_unseen_class_gets_the_mean_effect_and_a_wider_interval(log, tmp_path):
    xy, values = stationary(200, 0)
    codes = np.append(np.tile([7, 3, 5], 66), [9, 9])
    effects = np.select([codes == 7, codes == 3], [10.0, -10.0], 0)
    model = DeformedKriging("stationary").fit(
        xy, values + effects, covariates=codes, classes=[0], covariate_names=["<rock>"]
    )
    mean, sd = model.predict([[1, 0.5]] * 5, [7, 3, 5, 9, 99], monitor=log.monitor)
    assert (mean - mean[2])[[0, 1, 4]] == pytest.approx([10, -10, 0], abs=0.3)
    # Two points give the rare class an effect of its own, which is less sure than the others.
    assert abs(mean[3] - mean[2]) < sd[3]
    assert sd[0] < sd[3] < 2 * sd[0]
    assert 0.9 * effects.std() < sd[4] < 1.5 * effects.std()
    fixed = DeformedKriging(covariance=Matern(1.0, 0.2, 0.5, 0.05))
    mean, sd = fixed.fit(xy, values + effects, covariates=codes, classes=[0]).predict([[1, 0.5]] * 5, [7, 3, 5, 9, 99])
    assert mean - mean[2] == pytest.approx([10, -10, 0, 0, 0], abs=0.3)
    assert sd[3:] == pytest.approx(np.hypot(sd[0], effects.std()), rel=0.03)
    assert log.has("'<rock>'", "mean effect")
    model.report(tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;rock&gt;" in text and "Beside class 3" in text and "<rock>" not in text
    DeformedKriging("stationary").fit(xy, values, covariates=codes, monitor=log.monitor)
    assert log.has("class codes")


@pytest.mark.slow
def test_nickel_and_zinc_improve_juras_cadmium():
    jura = table(DATA / "jura.csv")
    xy, test = np.column_stack([jura["x"], jura["y"]]), jura["test"] == 1
    secondary = {metal: (xy, jura[metal]) for metal in ("Ni", "Zn")}
    model = DeformedKriging(transform="auto").fit(xy[~test], jura["Cd"][~test], secondary=secondary)
    mean, _, lower, upper = model.predict_interval(xy[test])
    assert np.abs(mean - jura["Cd"][test]).mean() <= 0.47
    assert np.mean((lower < jura["Cd"][test]) & (jura["Cd"][test] < upper)) >= 0.9


def related(seed):
    """A primary that is twice a secondary and a little more, at 700 places."""
    xy, other = stationary(700, seed, 0.15, 1.5, 0.01)
    return xy, 2 * other + 0.3 * np.sin(3 * xy[:, 0]) + np.random.default_rng(seed).normal(0, 0.1, 700), other


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 60], ids=["also at the primary's places", "elsewhere"])
def test_a_secondary_helps_where_it_is_and_its_doubt_shows_where_it_is_not(first):
    ratios, standard = [], {True: [], False: []}
    for seed in range(5):
        xy, values, other = related(seed)
        known = np.r_[first:60, 60 + np.flatnonzero(xy[60:500, 0] < 1.2)]
        both, alone = (
            DeformedKriging("stationary").fit(xy[:60], values[:60], secondary=given)
            for given in ({"other": (xy[known], other[known])}, None)
        )
        near, (mean, sd) = xy[500:, 0] < 1.2, both.predict(xy[500:])
        ratios.append(np.divide(*(mspe(model, xy[500:][near], values[500:][near]) for model in (both, alone))))
        for side, found in standard.items():
            found += ((mean - values[500:]) / sd)[near == side].tolist()
    assert np.mean(ratios) < 0.6
    for found in standard.values():
        assert 0.87 < np.mean(np.abs(found) < 1.96) <= 1
        assert np.std(found) > 0.5


@pytest.mark.slow
def test_a_secondary_of_noise_costs_next_to_nothing():
    errors = []
    for seed in range(8):
        xy, values = stationary(300, seed)
        noise = {"noise": (xy, np.random.default_rng(seed + 50).normal(size=300))}
        models = [DeformedKriging("stationary").fit(xy[:100], values[:100], secondary=each) for each in (None, noise)]
        errors.append([mspe(model, xy[100:], values[100:]) ** 0.5 for model in models])
    assert np.divide(*np.mean(errors, axis=0)[::-1]) < 1.02


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_everything_else_works_with_a_secondary(solver, tmp_path):
    xy, values, other = related(0)
    west = np.r_[:150, 150 + np.flatnonzero(xy[150:400, 0] < 1.2)]
    given = {"secondary": {"other": (xy[west], other[west])}, "barriers": [LineString([(0.5, -1), (0.5, 0.2)])]}
    model = DeformedKriging(transform="auto", solver=solver, neighbours=20).fit(
        xy[:150], values[:150], Partition.from_polygons(HALVES), **given
    )
    places = [[0.3, 0.5], [1.7, 0.5], [2.3, 0.5]]
    mean, sd = model.predict(places, noise=False)
    model.save(tmp_path / "m.variowarp")
    assert np.array(DeformedKriging.load(tmp_path / "m.variowarp").predict(places, noise=False)) == pytest.approx(
        np.array([mean, sd])
    )
    draws = model.simulate(places, 1000, 0, noise=False)
    assert (np.abs(draws.mean(axis=0) - mean) < 0.15 * sd).all()
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.12)
    specks = [box(x - 1e-4, y - 1e-4, x + 1e-4, y + 1e-4) for x, y in places]
    assert np.array(model.block_mean(specks)) == pytest.approx(np.array([mean, sd]), rel=0.05, abs=0.01)
    model.report(tmp_path / "r.html")
    assert "Cokriged" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_cross_validation_keeps_the_secondary_known():
    xy, values, other = related(1)
    both, alone = (
        cross_validate(xy[:90], values[:90], methods=["stationary"], folds=3, secondary=given).scores("stationary").mspe
        for given in ({"other": (xy[:200], other[:200])}, None)
    )
    assert both < alone / 4
    with pytest.raises(InputError, match=r"known mean.*secondary"):
        DeformedKriging(mean=0).fit(xy, values, secondary={"other": (xy, other)})
