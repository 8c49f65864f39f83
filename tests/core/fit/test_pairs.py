"""Features that have to work together."""

import itertools

import numpy as np
import pytest
from shapely.geometry import box
from situations import hot_spot, replicate_typo, river_reach, summit_station, with_secondary
from surveys import TARGETS, field, noisy, outlier, rmse

from variowarp.core import DeformedKriging, Partition, fit_fields


def default(case, rows=slice(None), **given):
    return DeformedKriging(transform="auto").fit(case.xy[rows], case.values[rows], **given)


def error(model, case, *covariates):
    return rmse(model.predict(case.targets, *covariates)[0], case.truth)


@pytest.mark.parametrize("typo", [1, 10])
def test_a_summit_station_is_no_outlier(typo):
    case, height = summit_station(1)
    case.values[5] *= typo
    model = DeformedKriging(transform="auto", outliers="discount").fit(case.xy, case.values, covariates=height)
    assert model.outliers_.tolist() == ([5] if typo > 1 else [])
    assert error(model, case, height) <= 0.35


def test_an_outlier_that_only_a_covariate_shows():
    case, _ = summit_station(2)
    heights = np.random.default_rng(0).uniform(0, 2500, len(case.xy))[1:]
    values = case.values[1:] - 0.0065 * heights + 8 * (np.arange(len(heights)) == np.argmax(heights))
    model = DeformedKriging("stationary")
    assert model.fit(case.xy[1:], values).outliers_.tolist() == []
    assert model.fit(case.xy[1:], values, covariates=heights).outliers_.tolist() == [np.argmax(heights)]


def test_a_stated_error_explains_a_wild_value():
    case, errors = outlier(1), np.append(1000, np.full(149, 0.5))
    model = default(case, errors=errors)
    assert not len(model.outliers_)
    assert error(model, case) <= 1.05 * error(default(case, slice(1, None), errors=errors[1:]), case)


def test_replicates_outvote_a_typo(log):
    case = replicate_typo(1)
    model = default(case, monitor=log.monitor)
    assert model.outliers_.tolist() == [151]
    assert log.has("1 outlier to check, left out")
    assert model.predict(case.xy[0] + 3)[0] == pytest.approx(case.values[0], rel=0.05)
    assert error(model, case) <= 1.05 * error(default(case, slice(-1)), case)


def test_a_typo_in_a_secondary_variable_is_named_and_left_out(log):
    case, places, cheap = with_secondary(1)
    mistyped = np.append(cheap[:-1], 10 * cheap[-1])
    clean, model = (
        default(case, secondary={"cheap": (places, each)}, monitor=log.monitor) for each in (cheap, mistyped)
    )
    assert log.has("Secondary variable 'cheap'", "1 outlier", f"{mistyped[-1]:.6g}")
    assert error(model, case) <= 1.1 * error(clean, case)


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(1, 5))
def test_two_high_neighbours_are_a_hot_spot(seed):
    case = hot_spot(seed)
    model = DeformedKriging("stationary", transform="auto", outliers="discount").fit(case.xy, case.values)
    assert not len(model.outliers_)
    assert model.predict([510, 511])[0] > 250


@pytest.mark.slow
def test_anisotropy_within_a_boundary():
    case = river_reach(1)
    model = default(case, boundary=box(-1, 419, 1001, 581))
    assert model.anisotropy_.azimuth == pytest.approx(90, abs=5)
    assert error(model, case) <= 1.2 * error(default(case), case)


@pytest.mark.slow
def test_limits_that_differ_between_areas_make_no_shared_region():
    random = np.random.default_rng(1)
    xy, targets = random.uniform(0, 1000, (100, 2)), TARGETS[::9]
    limits, fields, truths = np.where(xy[:, 0] < 500, 1.5, 0.2), {}, []
    for day in range(12):
        measure = noisy(random, field(random, 120, 1.0, 200), 0.2)
        values = np.exp(measure(xy))
        fields[day] = {"xy": xy, "values": np.maximum(values, limits), "censored": -1 * (values < limits)}
        truths.append(np.exp(measure(targets)))
    models = fit_fields(fields, model=DeformedKriging(transform="auto")).models
    *_, lower, upper = np.array([model.predict_interval(targets) for model in models.values()]).transpose(1, 0, 2)
    assert len(models[0].regions_) == 1
    assert np.mean((lower <= truths) & (truths <= upper)) >= 0.92


FEATURES = ("covariates", "classes", "batches", "errors", "limits", "secondary", "skew", "regions", "typo", "patches")
#: Those that are true information, which a user could also withhold.
INFORMATION = {"covariates", "classes", "batches", "errors", "limits", "secondary", "regions"}
PAIRS = list(itertools.combinations(FEATURES, 2))
COUNT = 150


class Survey:
    """Measurements of a known field that has the ``features``. Its first places are measured, and the rest targets."""

    def __init__(self, features, seed):
        random = np.random.default_rng(seed)
        self.features, self.xy = features, random.uniform(0, 1000, (COUNT + 600, 2))
        hidden, other, rough = (field(random, scale, 1.0, 300)(self.xy) for scale in (150, 40, 30))
        self.table = np.column_stack([other, random.integers(4, size=len(self.xy))])
        self.secondary = self.xy, hidden + random.normal(0, 0.3, len(self.xy))
        if "covariates" in features:
            hidden = hidden + np.tanh(2 * other)
        if "classes" in features:
            hidden = hidden + (self.table[:, 1] - 1.5) / 2
        if "regions" in features:
            hidden = hidden + 0.6 * rough * (self.xy[:, 0] < 500)
        hidden = hidden + random.normal(0, 0.2, len(self.xy))
        self.truth = self._in_data_units(hidden[COUNT:])
        self.batches, self.errors = random.integers(8, size=COUNT), random.choice([0.0, 3.0], COUNT)
        measured = hidden[:COUNT]
        if "batches" in features:
            measured = measured + random.permutation(np.linspace(-0.8, 0.8, 8))[self.batches]
        self.values = self._in_data_units(measured)
        if "errors" in features:
            self.values = self.values + self.errors * random.normal(size=COUNT)
        self.limit = np.quantile(self.values, 0.25) if "limits" in features else -np.inf
        if "typo" in features:
            self.values[np.argsort(self.values)[100]] *= 30

    def _in_data_units(self, hidden):
        return 20 * np.exp(0.4 * hidden) if "skew" in self.features else 30 + 5 * hidden

    def predicted(self, withheld=None):
        told, given = set(self.features) - {withheld}, {}
        columns = [column for column, name in enumerate(("covariates", "classes")) if name in told]
        if "classes" in told:
            given["classes"] = [len(columns) - 1]
        if "batches" in told:
            given["batches"] = self.batches
        if "errors" in told:
            given["errors"] = self.errors
        if "limits" in told:
            given["censored"] = -1 * (self.values < self.limit)
        if "secondary" in told:
            given["secondary"] = {"other": self.secondary}
        if "regions" in told:
            given["partition"] = Partition.from_polygons([box(0, 0, 500, 1000), box(500, 0, 1000, 1000)])
        solver = "neighbours" if "patches" in told else "exact"
        model = DeformedKriging(transform="auto", outliers="discount", solver=solver, neighbours=15)
        model.fit(self.xy[:COUNT], np.maximum(self.values, self.limit), covariates=self.table[:COUNT, columns], **given)
        return model.predict_interval(self.xy[COUNT:], self.table[COUNT:, columns])


@pytest.mark.slow
@pytest.mark.parametrize("seed", np.random.default_rng(0).permutation(len(PAIRS))[:10])
def test_a_pair_of_features_is_unbiased_and_honest_and_true_information_does_no_harm(seed):
    survey = Survey(PAIRS[seed], seed)
    mean, _, lower, upper = survey.predicted()
    own = rmse(mean, survey.truth)
    assert abs(np.mean(mean - survey.truth)) < 0.35 * own
    assert np.mean((lower <= survey.truth) & (survey.truth <= upper)) > 0.88
    for feature in sorted(INFORMATION & set(survey.features)):
        assert own < 1.1 * rmse(survey.predicted(feature)[0], survey.truth)
