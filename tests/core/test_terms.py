"""Every term of the covariance, and one that is defined here, outside the package."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal

from variowarp.core import DeformedKriging, Matern, ModelFileError, Monitor
from variowarp.core.covariance import CovarianceModel, Family, SpatialField, Term, log_range, log_variance
from variowarp.core.covariance.located import Located
from variowarp.core.covariance.matrices import Correlation, columns_of
from variowarp.core.covariance.terms.axis import axis_terms
from variowarp.core.covariance.terms.batches import BatchOffsets
from variowarp.core.covariance.terms.breaklines import BetweenLines, Creases
from variowarp.core.covariance.terms.change import Change
from variowarp.core.covariance.terms.channel import BesideChannel, ChannelField
from variowarp.core.covariance.terms.cycles import CommonCycle, CycleField, StationCycles
from variowarp.core.covariance.terms.field import StretchedField
from variowarp.core.covariance.terms.nested import NestedStructure, TurnedField
from variowarp.core.covariance.terms.second_scale import SecondScale
from variowarp.core.estimation.estimator import Estimator, _Search
from variowarp.core.neighbours.search import given_earlier
from variowarp.core.sites import Sites


class Gaussian(Family):
    def __call__(self, distances, smoothness):
        return np.exp(-(distances**2))


class Rings(Term):
    """A field that changes only with the distance from the middle of the data, as around a volcano."""

    kind = "rings"
    title = "Rings <around> the middle"
    family = Gaussian()

    def priors(self):
        return {"variance": log_variance(0.0), "range": log_range(0.0)}

    def coordinates(self, at):
        return [np.linalg.norm(at.points, axis=1, keepdims=True)]


CYCLES = [kind.of(0.4, 3) for kind in (CommonCycle, CycleField, StationCycles)]
TURN = {"azimuth": 0.5, "log ratio": 0.7}
NESTED = [
    NestedStructure({"variance": -1.2}, notation="Sph", held=("variance",)),
    NestedStructure({**TURN, "range": -0.9}, np.array([[1, 0.3], [0, 0.8]]), tuple(TURN), 2, "Gau", held=("range",)),
    NestedStructure(places=-1, kappa=1.5),
]
ADDED = [*axis_terms(1.0, 100.0), *CYCLES, BetweenLines(), Creases(), BatchOffsets(), SecondScale(), Rings(), *NESTED]
ADDED += [BesideChannel(sill=0.3, range=0.4), Change()]
MODELS = {
    **{term.name: CovarianceModel.of(SpatialField(), term) for term in ADDED},
    "anisotropic scale": CovarianceModel.of(SpatialField(), SecondScale(is_anisotropic=True)),
    "stretched": CovarianceModel.of(StretchedField()),
    "turned": CovarianceModel.of(TurnedField(TURN, free=tuple(TURN))),
    "channel": CovarianceModel.of(ChannelField(has_lag=True, half_width=0.7)),
    "all": CovarianceModel.of(SpatialField(has_lag=True, has_kernels=True), *ADDED),
}


def test_every_kind_of_term_is_tried():
    assert {term.kind for name in ("all", "channel") for term in MODELS[name].terms} == set(Term.kinds)


def search_at(model, seed, exact=True):
    """A search among ten stations with four dates each, and a random point of it."""
    random = np.random.default_rng(seed)
    points = np.tile(random.random((10, 2)), (4, 1))
    sites = replace(
        Sites.plain(points, random.normal(size=40), np.ones((40, 1))),
        along=random.random(40),
        batches=np.arange(40) % 3,
        surveys=np.arange(40) % 2 - 0.5,
        features={"breaklines": random.random((40, 3)), "channel": random.random((40, 7))},
        deformed=np.column_stack([points, np.sin(3 * points[:, 0])]),
        kernels=np.column_stack([points, points[:, 0]]) / 2,
    )
    terms = None if exact else given_earlier(sites.apart, 8, 40, Monitor())
    search = _Search(Estimator(Matern(), False, model=model), sites, terms, None, Monitor())
    least = [-np.inf] * 4 + [prior.low + 0.2 for prior in model.priors]
    return search, np.maximum(random.normal(-0.5, 0.3, len(least)), least)


def kriging_matrix(model, sites):
    parts, variance = columns_of(model, sites.locations)
    located = Located.of(points=sites.points, **parts)
    return Correlation(model).towards(located)(located) * np.sqrt(np.outer(variance, variance))


@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=3)
@given(st.integers(0, 1000))
def test_kriging_has_the_likelihoods_matrix_which_is_positive_definite(name, seed):
    search, point = search_at(MODELS[name], seed)
    model = MODELS[name].at(point[4:], search.estimator.covariance(point))
    matrix = kriging_matrix(model, search.sites)
    assert np.linalg.eigvalsh(matrix).min() > -1e-8
    value, _, found = search.log_likelihood(point)
    law = multivariate_normal(np.full(40, found.coefficients[0]), matrix + model.matern.nugget * np.eye(40))
    assert value - 20 * np.log(2 * np.pi) == pytest.approx(law.logpdf(search.sites.values), abs=1e-6)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=2)
@given(st.integers(0, 1000))
def test_derivatives_match_differences(name, exact, seed):
    search, point = search_at(MODELS[name], seed, exact)
    steps = 1e-4 * np.eye(len(point))
    by_differences = [(search.log_likelihood(point + h)[0] - search.log_likelihood(point - h)[0]) / 2e-4 for h in steps]
    assert search.log_likelihood(point)[1] == pytest.approx(by_differences, abs=2e-3)


def test_another_family_has_its_own_formula():
    search, point = search_at(MODELS["rings"], 0)
    model = MODELS["rings"].at([0.0, 0.0], search.estimator.covariance(point))
    radii = np.linalg.norm(search.sites.points, axis=1, keepdims=True)
    own = kriging_matrix(model, search.sites) - kriging_matrix(
        replace(model, terms=(model.field, model.nugget)), search.sites
    )
    assert own == pytest.approx(
        model.matern.variance * np.exp(-((cdist(radii, radii) / model.matern.range) ** 2)), abs=1e-8
    )


@pytest.mark.sweep
@pytest.mark.parametrize("solver", ["exact", "neighbours"])
def test_a_new_term_is_fitted_kriged_simulated_saved_and_reported(solver, tmp_path, monkeypatch):
    random = np.random.default_rng(0)
    xy = np.vstack([[[-1, -1], [-1, 1], [1, -1], [1, 1]], random.uniform(-1, 1, (200, 2))])
    truth = np.sin(18 * np.hypot(*xy.T)) + 0.3 * xy[:, 0]
    plain, model = (DeformedKriging("stationary", anisotropy=None, solver=solver, neighbours=25) for _ in range(2))
    model.settings = replace(model.settings, terms=(Rings(),))
    errors = [
        each.fit(xy[:150], truth[:150] + random.normal(0, 0.05, 150)).predict(xy[150:])[0] for each in (plain, model)
    ]
    assert np.std(errors[1] - truth[150:]) < 0.3 * np.std(errors[0] - truth[150:])
    mean, sd = model.predict(xy[150:160])
    draws = model.simulate(xy[150:160], 600, 1)
    assert (np.abs(draws.mean(axis=0) - mean) < 0.2 * sd).all() and draws.std(axis=0) == pytest.approx(sd, rel=0.15)
    model.save(tmp_path / "m.variowarp")
    assert DeformedKriging.load(tmp_path / "m.variowarp").predict(xy[150:160])[0] == pytest.approx(mean)
    model.report(tmp_path / "r.html")
    assert "Rings &lt;around&gt; the middle" in (tmp_path / "r.html").read_text(encoding="utf-8")
    monkeypatch.delitem(Term.kinds, "rings")
    with pytest.raises(ModelFileError, match="'rings', which is unknown"):
        DeformedKriging.load(tmp_path / "m.variowarp")
