"""Shrunk effects of covariates, and offsets of batches, against known truths and closed forms."""

import numpy as np
import pytest
from fields import matern, scatter, stationary
from scipy.spatial.distance import cdist
from shapely.geometry import box
from situations import curved_effect, few_contours, offset_passes
from surveys import few_points, inverse_distance, rmse

from variowarp.core import DeformedKriging, InputError, Matern, cross_validate, fit_fields

WAVES = {"sine": np.sin, "cosine": np.cos}


def plain(**settings):
    return DeformedKriging("stationary", anisotropy=None, **settings)


@pytest.fixture(scope="module")
def curved():
    case, covariates = curved_effect(1)
    return case, covariates, plain().fit(case.xy, case.values, covariates=covariates)


def test_a_curved_effect_is_found_among_idle_covariates(curved):
    case, covariates, model = curved
    mean, sd = model.predict(case.targets, covariates)
    assert rmse(mean, case.truth) < 0.8
    assert np.mean(np.abs(mean - case.truth) < 1.96 * sd) > 0.92


def test_a_curve_stays_level_beyond_the_data_and_a_line_goes_on(curved):
    rows = np.zeros((3, 20))
    rows[:, 0] = 0, 5, 50
    top, beyond, far = curved[2].predict([[500, 500]] * 3, rows)[0]
    assert (top - beyond, far) == (pytest.approx(6, abs=0.7), pytest.approx(beyond))
    xy, values = stationary(120, 0)
    heights = np.random.default_rng(1).uniform(0, 1000, 120)
    model = plain().fit(xy, values - 0.0065 * heights, covariates=heights)
    assert np.diff(model.predict([[1, 0.5]] * 2, [500, 3500])[0]) == pytest.approx(-19.5, rel=0.12)


@pytest.mark.slow
def test_the_report_gives_each_share_and_shape(curved, tmp_path):
    curved[2].report(tmp_path / "r.html", covariates=curved[1])
    text = (tmp_path / "r.html").read_text()
    share = float(text.partition("<td>1</td><td>Curved")[2].split("<td>")[1].partition("%")[0])
    assert share == pytest.approx(100 * (1 - 1.25 / curved[0].values.var()), abs=15)
    assert all(f'alt="{title}"' in text for title in ("Effect of 1", "Prediction"))


def test_an_interaction_without_main_effects():
    xy, values = stationary(500, 0)
    table = np.random.default_rng(1).uniform(-1, 1, (500, 3))
    truth = 0.5 * values + 4 * table[:, 0] * table[:, 1]
    mean = plain().fit(xy[:250], truth[:250], covariates=table[:250]).predict(xy[250:], table[250:])[0]
    assert rmse(mean, truth[250:]) < 0.45 * truth.std()


def test_more_alike_covariates_than_points():
    random, (xy, values) = np.random.default_rng(1), stationary(300, 0)
    hidden = random.normal(size=(300, 3))
    spectra = hidden @ random.normal(size=(3, 200)) + random.normal(0, 0.5, (300, 200))
    truth = 0.5 * values + hidden @ [1.5, -1, 0.5]
    mean, sd = plain().fit(xy[:60], truth[:60], covariates=spectra[:60]).predict(xy[60:], spectra[60:])
    assert rmse(mean, truth[60:]) < 0.35 * truth.std()
    assert np.mean(np.abs(mean - truth[60:]) < 1.96 * sd) > 0.9


@pytest.mark.parametrize("transform", ["none", "auto"])
def test_a_covariate_that_explains_everything(transform):
    table = np.random.default_rng(0).normal(size=(130, 4))
    model = DeformedKriging(transform=transform).fit(scatter(120), 3 * table[:120, 0] + 1, covariates=table[:120])
    mean, sd = model.predict(scatter(10, 1), table[120:])
    assert (mean, sd.max() < 0.05) == (pytest.approx(3 * table[120:, 0] + 1, abs=0.01), True)


@pytest.mark.slow
def test_sixty_covariates_of_noise_cost_little():
    ratios = []
    for seed in range(8):
        case = few_points(seed, 100)
        noise = np.random.default_rng(seed).normal(size=(2600, 60))
        alone = plain().fit(case.xy, case.values).predict(case.targets)[0]
        crowded = plain().fit(case.xy, case.values, covariates=noise[:100]).predict(case.targets, noise[100:])[0]
        ratios.append(rmse(crowded, case.truth) / rmse(alone, case.truth))
    assert np.mean(ratios) < 1.02


@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_offsets_match_the_closed_form(solver):
    xy, values = stationary(90, 0, scale=0.3, nugget=0.1)
    labs, targets = np.arange(90) % 6, scatter(20)
    values = values + np.array([1, -1, 0.5, 2, 0, -0.7])[labs]
    model = DeformedKriging(covariance=Matern(1.0, 0.3, 0.5, 0.1), mean=0, solver=solver, neighbours=15)
    model.fit(xy, values, batches=np.array([*"abcdef"])[labs])
    between = model.predict(targets)[1] ** 2 - model.predict(targets, noise=False)[1] ** 2 - 0.1
    assert between == pytest.approx(np.full(20, 1.1), abs=0.5)
    together = between[0] * (labs[:, None] == labs)
    inverse = np.linalg.inv(matern(cdist(xy, xy) / 0.3, 0.5) + 0.1 * np.eye(90) + together)
    towards = matern(cdist(targets, xy) / 0.3, 0.5)
    expected = towards @ inverse @ values, np.sqrt(1 - (towards @ inverse * towards).sum(axis=1))
    tolerance = 1e-5 if solver == "exact" else 0.03
    assert np.array(model.predict(targets, noise=False)) == pytest.approx(np.array(expected), abs=tolerance)
    assert model.offsets_ == pytest.approx(dict(zip("abcdef", together @ inverse @ values)), abs=0.02)


def test_places_that_are_measured_again_are_no_lines(log):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 10, (80, 2))
    fields = {name: {"xy": xy, "values": wave(xy[:, 0]) + random.normal(0, 0.1, 80)} for name, wave in WAVES.items()}
    fitted = fit_fields(fields, model=DeformedKriging("stationary"), monitor=log.monitor)
    anisotropy = fitted.models["sine"].anisotropy_
    assert anisotropy.ratio > 3 and abs(anisotropy.azimuth % 180 - 90) > 80
    assert not log.has("own lines")


def test_lines_that_are_measured_again_are_still_lines(log):
    random = np.random.default_rng(0)
    xy = np.mgrid[0:100:4, 0:100:10].reshape(2, -1).T + random.normal(0, 0.05, (250, 2))
    offsets = {name: np.tile(random.normal(size=10), 25) for name in "abc"}
    fields = {name: {"xy": xy, "values": own + random.normal(0, 0.2, 250)} for name, own in offsets.items()}
    fit_fields(fields, model=DeformedKriging("stationary", transform="none"), monitor=log.monitor)
    assert log.has("All fields together", "own lines, at 90°")


@pytest.mark.slow
def test_the_passes_of_a_combine(log):
    case, passes, offsets = offset_passes(1, step=10)
    DeformedKriging("stationary").fit(case.xy, case.values, monitor=log.monitor)
    assert log.has("along the data's own lines", "batch field")
    model = DeformedKriging("stationary").fit(case.xy, case.values, batches=passes)
    assert rmse(model.predict(case.targets)[0], case.truth) < 0.6 * rmse(inverse_distance(case), case.truth)
    assert model.anisotropy_ is None
    assert np.corrcoef([model.offsets_[str(number)] for number in range(50)], offsets)[0, 1] > 0.9
    # The mean of the whole field is no surer than the mean of 50 offsets.
    assert model.block_mean([box(400, 400, 600, 600)])[1] > 0.7 / np.sqrt(50)


@pytest.mark.slow
def test_intervals_allow_for_the_offsets():
    # Most of the error is that of a few broad mixtures of offsets, so one field's cover says little.
    covers = []
    for case, passes, _ in (offset_passes(seed, step=40) for seed in range(1, 7)):
        mean, sd = plain().fit(case.xy, case.values, batches=passes).predict(case.targets[::3], noise=False)
        covers.append(np.mean(np.abs(mean - case.truth[::3]) < 1.96 * sd))
    assert np.mean(covers) > 0.9


def test_more_batches_than_columns():
    case, random = few_points(1, 1200), np.random.default_rng(0)
    batches = (case.xy // 60) @ [1, 100]
    values = case.values + random.normal(0, 4, 2000)[batches.astype(int)]
    mean, sd = plain().fit(case.xy, values, batches=batches).predict(case.targets, noise=False)
    assert rmse(mean, case.truth) < 0.8 * rmse(plain().fit(case.xy, values).predict(case.targets)[0], case.truth)
    assert 0.9 < np.mean(np.abs(mean - case.truth) < 1.96 * np.hypot(sd, 1)) < 0.995


@pytest.mark.sweep
@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_everything_else_works_with_effects_and_batches(solver, halves, tmp_path):
    def covariates(xy):
        return np.column_stack([np.sin(9 * xy[:, 0]), np.cos(7 * xy[:, 1]), (3 * xy[:, 1]) // 1])

    xy, values = stationary(160, 0)
    table, labs = covariates(xy), np.arange(160) % 3
    values = values + 2 * table[:, 0] + 2 * table[:, 1] ** 2 + (table[:, 2] == 1) + labs
    model = DeformedKriging(solver=solver, neighbours=20)
    model.fit(xy, values, halves, covariates=covariates, classes=[2], batches=labs)
    places = np.array([[0.3, 0.5], [1.7, 0.2], [2.3, 1.2]])
    mean, sd = expected = model.predict(places, covariates, noise=False)
    model.save(tmp_path / "m")
    loaded = DeformedKriging.load(tmp_path / "m")
    assert np.array(loaded.predict(places, covariates, noise=False)) == pytest.approx(np.array(expected))
    assert loaded.offsets_ == model.offsets_
    draws = model.simulate(places, 1500, 0, covariates, noise=False)
    assert (np.abs(draws.mean(axis=0) - mean) < 0.1 * sd).all()
    assert draws.std(axis=0) == pytest.approx(sd, rel=0.08)
    specks = [box(x - 1e-4, y - 1e-4, x + 1e-4, y + 1e-4) for x, y in places]
    assert np.array(model.block_mean(specks, covariates)) == pytest.approx(np.array(expected), rel=0.05, abs=0.01)
    assert len(model.suggest_samples(scatter(30), 2, covariates)) == 2


@pytest.mark.slow
def test_cross_validation_and_many_fields_know_the_batches(tmp_path):
    xy, values = stationary(150, 0, nu=1.5)
    labs = np.array(["<a>", "b", None])[np.arange(150) % 3]
    shifted = values + np.array([2.0, -2, 0])[np.arange(150) % 3]
    known, clean = (
        cross_validate(xy, each, methods=["stationary"], folds=3, batches=given).scores("stationary")
        for each, given in ((shifted, labs), (values, None))
    )
    assert known.mspe < 1.1 * clean.mspe
    assert known.coverage > 0.92
    fields = {day: {"xy": xy, "values": day * shifted, "batches": labs} for day in (1, 2)}
    model = fit_fields(fields, model=plain()).models[2]
    assert model.offsets_ == pytest.approx({"<a>": 4, "b": -4, "": 0}, abs=0.3)
    model.report(tmp_path / "r.html")
    assert "<td>&lt;a&gt;</td>" in (tmp_path / "r.html").read_text()


def test_batches_that_say_nothing(log):
    xy, values = stationary(40, 0)
    for batches, words in ((np.ones(40), "of one batch"), (np.arange(40), "a batch of its own")):
        assert plain().fit(xy, values, batches=batches, monitor=log.monitor).offsets_ == {}
        assert log.has(words)
    case = few_contours(1)
    with pytest.raises(InputError, match="contour"):
        plain().fit(case.xy, case.values, batches=case.values)


@pytest.mark.parametrize(
    ("count", "given", "message"),
    [
        (10_001, lambda count: {"batches": np.arange(count)}, "10,001 batches"),
        (20, lambda count: {"batches": np.arange(count - 1)}, "batches have shape"),
        (20, lambda count: {"covariates": np.zeros((count, 1001))}, "1,001 covariates"),
        (200_001, lambda count: {"covariates": np.broadcast_to(0.0, (count, 500))}, "values of covariates"),
    ],
)
def test_refusals(count, given, message):
    with pytest.raises(InputError, match=message):
        plain().fit(scatter(count), np.arange(count), **given(count))
