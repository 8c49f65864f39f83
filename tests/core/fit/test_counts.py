"""Counts with an exposure or with trials."""

import numpy as np
import pytest
from areas import CELLS, means_by, tracts, villages
from scipy import integrate, stats
from shapely.geometry import box
from surveys import field, rmse

from variowarp.core import DeformedKriging, InputError, Partition, cross_validate, fit_fields, load
from variowarp.core.data.counts import Counts
from variowarp.core.data.transform import Transform

CASE, THOUSANDS = villages(0)


@pytest.fixture(scope="module")
def model():
    return DeformedKriging().fit(CASE.xy, CASE.values, exposure=THOUSANDS)


@pytest.mark.parametrize(("count", "size"), [(0, 3), (2, 5), (5, 5), (400, 1000)])
@pytest.mark.parametrize("has_trials", [False, True])
def test_a_count_has_the_likelihood_of_its_law(count, size, has_trials):
    law, transform = Counts(has_trials, 0.3), Transform("log", upper=1.0 if has_trials else np.inf)
    one = np.ones(1)
    recorded = law.recorded(transform, one * count / size, law.errors(one * size), -1.5 * one, 0.4 * one)

    def moment(power):
        def density(log):
            rate = min(np.exp(log), transform.upper)
            chance = stats.binom.pmf(count, size, rate) if has_trials else stats.poisson.pmf(count, size * rate)
            return log**power * chance * stats.norm.pdf(log, -1.5, 0.4)

        return integrate.quad(density, -5, 2, points=[-0.92, 0], epsabs=0)[0]

    assert recorded.log_densities() == pytest.approx(np.log(moment(0)), abs=0.01)
    value, precision = recorded.as_measurements()
    posterior = (value * precision - 1.5 / 0.16) / (precision + 1 / 0.16)
    assert posterior == pytest.approx(moment(1) / moment(0), abs=0.005)


def test_the_rate_beats_the_crude_rates_and_its_intervals_hold(model):
    mean, _, lower, upper = model.predict_interval(CASE.targets)
    crude = DeformedKriging().fit(CASE.xy, CASE.values / THOUSANDS).predict(CASE.targets)[0]
    assert rmse(mean, CASE.truth) < 0.7 * rmse(crude, CASE.truth)
    assert np.mean((lower <= CASE.truth) & (CASE.truth <= upper)) > 0.88
    assert model.overall_ == pytest.approx(CASE.values.sum() / THOUSANDS.sum())
    assert model.predict(CASE.xy)[0] @ THOUSANDS == pytest.approx(CASE.values.sum(), rel=0.03)


@pytest.mark.slow
def test_the_unit_of_the_exposure_only_scales_the_map(model, tmp_path):
    DeformedKriging().fit(CASE.xy, CASE.values, exposure=1000 * THOUSANDS).save(tmp_path / "rates.variowarp")
    opened = load(tmp_path / "rates.variowarp")
    assert 1000 * np.array(opened.predict(CASE.targets)) == pytest.approx(
        np.array(model.predict(CASE.targets)), rel=1e-3
    )
    opened.report(tmp_path / "rates.html")
    assert "Poisson counts" in (tmp_path / "rates.html").read_text()


def test_one_case_in_a_hamlet_hardly_moves_the_map(model):
    xy, counts, exposure = np.vstack([CASE.xy, (500, 500)]), [*CASE.values, 1], [*THOUSANDS, 0.005]
    mean, sd = model.predict([(500, 500)])
    assert DeformedKriging().fit(xy, counts, exposure=exposure).predict([(500, 500)])[0] == pytest.approx(
        mean, abs=sd[0] / 2
    )


def test_two_counts_at_one_place_are_their_sum(model):
    halves = DeformedKriging().fit(
        np.vstack([CASE.xy] * 2), np.tile(CASE.values / 2, 2), exposure=np.tile(THOUSANDS / 2, 2)
    )
    mean, sd = model.predict(CASE.targets)
    assert rmse(halves.predict(CASE.targets)[0] / sd, mean / sd) < 0.3


def test_clumped_counts_get_wider_intervals():
    random = np.random.default_rng(1)
    xy, effort = random.uniform(0, 1000, (150, 2)), np.full(150, 20.0)
    plain, clumped = (
        DeformedKriging().fit(xy, random.poisson(effort * factors), exposure=effort).predict(CELLS[::999])
        for factors in (1.0, random.gamma(1.0, 1.0, 150))
    )
    assert np.median(clumped[1]) > 5 * np.median(plain[1])
    assert clumped[0].mean() == pytest.approx(1, abs=0.25)


@pytest.mark.sweep
@pytest.mark.parametrize("trials", [1, 30])
def test_successes_give_a_chance(trials):
    random = np.random.default_rng(2)
    logits = field(random, 150, 1.5)
    xy = random.uniform(0, 1000, (250, 2))
    successes = random.binomial(trials, 1 / (1 + np.exp(-2 * logits(xy))))
    truth = 1 / (1 + np.exp(-2 * logits(CELLS[::37])))
    mean, _, lower, upper = (
        DeformedKriging().fit(xy, successes, trials=np.full(250, trials)).predict_interval(CELLS[::37])
    )
    assert lower.min() >= 0 and upper.max() <= 1
    assert rmse(mean, truth) < (0.6 if trials == 1 else 0.35) * truth.std()
    assert np.mean((lower <= truth) & (truth <= upper)) > 0.85


@pytest.mark.slow
def test_counts_in_polygons_are_smoothed():
    random = np.random.default_rng(3)
    polygons, owners = tracts(random, 60)
    rates = means_by(owners, np.exp(0.6 * field(random, 150, 1.0)(CELLS)))
    people = random.lognormal(2, 1, 60)
    counts = random.poisson(rates * people)
    fitted = DeformedKriging().fit(polygons, counts, exposure=people)
    mean, sd, lower, upper, above = fitted.smoothed(polygons)
    assert rmse(mean, rates) < 0.6 * rmse(counts / people, rates)
    assert np.mean((lower <= rates) & (rates <= upper)) > 0.85
    assert (above[lower > fitted.overall_] > 0.975).all() and (above[upper < fitted.overall_] < 0.025).all()
    by_blocks = fitted.block_mean(polygons[:6])
    assert by_blocks[0] == pytest.approx(mean[:6], rel=0.01)
    assert by_blocks[1] == pytest.approx(sd[:6], rel=0.1)


@pytest.mark.slow
def test_with_covariates_regions_time_and_many_fields(model):
    def east(xy):
        return xy[:, :1] / 1000

    halves = Partition.from_polygons([box(0, 0, 500, 1000), box(500, 0, 1000, 1000)])
    bound = 1.3 * rmse(model.predict(CASE.targets)[0], CASE.truth)
    fitted = DeformedKriging().fit(CASE.xy, CASE.values, halves, covariates=east, exposure=THOUSANDS)
    assert rmse(fitted.predict(CASE.targets, east)[0], CASE.truth) < bound
    first = np.random.default_rng(0).binomial(CASE.values.astype(int), 0.5)
    twice = np.vstack([CASE.xy] * 2), np.append(first, CASE.values - first)
    in_time = DeformedKriging().fit(*twice, exposure=np.tile(THOUSANDS / 2, 2), times=np.repeat([1, 2], 250))
    assert rmse(in_time.predict(CASE.targets, at=2)[0], CASE.truth) < bound
    columns = {"all": CASE.values, "half": first, "none": 0 * first}
    fields = fit_fields({name: {"xy": CASE.xy, "values": own, "exposure": THOUSANDS} for name, own in columns.items()})
    found = fields.predict(CASE.targets)
    assert rmse(found["all"][0], CASE.truth) < bound
    assert not found["none"][0].any()


@pytest.mark.slow
def test_validation_gives_the_deviance_beside_its_rivals(tmp_path):
    found = cross_validate(CASE.xy, CASE.values, exposure=THOUSANDS, methods=["stationary"], folds=3)
    expected = found.predictions["stationary"].mean * THOUSANDS[found.rows]
    counts = CASE.values[found.rows]
    by_scipy = 2 * (stats.poisson.logpmf(counts, counts) - stats.poisson.logpmf(counts, expected))
    assert found.deviance("stationary") == pytest.approx(by_scipy.mean())
    assert found.deviance("stationary") < found.deviance("empirical_bayes") < found.deviance("overall")
    assert found.scores("stationary").coverage > 0.9
    found.report(tmp_path / "counts.html")
    assert "Mean deviance" in (tmp_path / "counts.html").read_text()
    test = CASE.xy[:50], CASE.values[:50], None, None, None, None, THOUSANDS[:50]
    apart = cross_validate(CASE.xy[50:], CASE.values[50:], exposure=THOUSANDS[50:], methods=["stationary"], test=test)
    assert apart.deviance("stationary") < apart.deviance("overall")


@pytest.mark.parametrize(
    ("count", "size", "kind", "message"),
    [
        (-1, 5, "exposure", "the count -1, but a count is never negative"),
        (3, 0, "exposure", "the count 3, but no exposure"),
        (3, np.nan, "exposure", "the count 3, but no exposure"),
        (3, -2, "exposure", "-2 as its exposure"),
        (7, 5, "trials", "7 successes, which is more than its trials"),
    ],
)
def test_a_bad_count_is_named(count, size, kind, message):
    counts, sizes = np.arange(20.0) % 4, np.full(20, 5.0)
    counts[11], sizes[11] = count, size
    with pytest.raises(InputError, match=message) as caught:
        DeformedKriging().fit(CASE.xy[:20], counts, **{kind: sizes})
    assert caught.value.row == 11


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"trials": THOUSANDS}, "an exposure or trials; give one"),
        ({"errors": THOUSANDS}, "A count has its own error"),
        ({"ceiling": np.full(250, 1e3)}, "a floor or a ceiling"),
    ],
)
def test_what_counts_cannot_have_is_named(given, message):
    with pytest.raises(InputError, match=message):
        DeformedKriging().fit(CASE.xy, CASE.values, exposure=THOUSANDS, **given)
