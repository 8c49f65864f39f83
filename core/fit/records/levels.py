"""The parameters of the terms of the station effects, from one estimate of each coefficient at each station.

A station is one place, however often it was visited. So its level counts once here, where the likelihood of all the
values has counted it in every term that hides the station.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from operator import itemgetter
from typing import Any, Callable

import numpy as np
from scipy.optimize import minimize

from ...arrays import FloatArray
from ...conditioning.station_effects import EffectTerms, Records
from ...covariance import CovarianceModel, Locations, Term
from ...covariance.term import Parameter
from ...covariance.terms.axis import Level, StaticField
from ...covariance.terms.cycles import CommonCycle, StationCycles
from ...monitor import Monitor
from ...runtime.blas import Factor
from .changes import Changes

#: A random sample of so many stations gives the parameters.
_MOST_STATIONS = 250
#: The static field may be rougher or smoother than what changes.
_SMOOTHNESSES = (0.5, 1.5)
#: Few stations say little of that, so another smoothness has to gain this log-likelihood.
_WORTH = 2.0
#: The sd of a weak prior, around each parameter's first estimate.
_PRIOR_SD = 2.5
_TOLERANCE = 1e-4
#: Each harmonic of the common cycle keeps this share of the largest one's power.
_LEAST_POWER = 1e-4
#: The logarithms of the factors that a station may have on the sd of its own cycle, and the log prior of a unit.
_LOG_FACTORS, _COST = np.linspace(0, 8, 33), 2.0
#: Gives the least loss of some terms, and those terms at it.
Maximum = Callable[[tuple[Term, ...]], tuple[float, tuple[Term, ...]]]


class _Posterior:
    """The posterior of the parameters of some terms, whose frequencies no other term has."""

    def __init__(
        self, model: CovarianceModel, at: Locations, estimates: FloatArray, errors: FloatArray, monitor: Monitor
    ) -> None:
        self._model = model
        self._at = at
        self._estimates = estimates
        self._errors = errors
        self._monitor = monitor
        # Only the stations' spacing says how far their levels reach. The other parameters have a first estimate.
        priors = [
            Parameter(own[name], _PRIOR_SD, own[name] - 12, own[name] + 12) if prior.relative_to else prior
            for term in model.terms
            for own in [term.values]
            for name, prior in term.priors().items()
        ]
        self.start = np.array([each.centre for each in priors])
        self._sds = np.array([each.sd for each in priors])
        self._bounds = [(each.low, each.high) for each in priors]

    def model(self, point: FloatArray) -> CovarianceModel:
        numbers = iter(point.tolist())
        terms = (term.with_values(dict(zip(term.priors(), numbers))) for term in self._model.terms)
        return replace(self._model, terms=tuple(terms))

    def loss(self, point: FloatArray) -> float:
        self._monitor.check()
        model = self.model(point)
        effect_terms = EffectTerms(model)
        places = effect_terms.places(self._at)
        loss = float((((point - self.start) / self._sds) ** 2).sum())
        for number, matrix in enumerate(effect_terms.covariances(places, places)):
            waves = np.equal(effect_terms.of_waves, number)
            np.einsum("ii->i", matrix)[:] += self._errors[waves].mean(axis=0) + 1e-8 * matrix[0, 0]
            factor = Factor(matrix)
            *values, ones = factor.whiten(np.vstack([self._estimates[waves], np.ones(len(matrix))]))
            loss += float(np.square(values).sum() + len(values) * factor.log_determinant)
            if not effect_terms.frequencies[number]:
                # The levels' mean is unknown, as in restricted likelihood.
                loss += math.log(ones @ ones) - float(values[0] @ ones) ** 2 / float(ones @ ones)
        return loss / 2

    def maximum(self) -> tuple[float, tuple[Term, ...]]:
        options = {"ftol": _TOLERANCE, "eps": 1e-4, "maxiter": 30}
        base = self.loss(self.start)
        found = minimize(
            lambda point: self.loss(point) - base, self.start, method="L-BFGS-B", bounds=self._bounds, options=options
        )
        return float(found.fun) + base, self.model(found.x).terms


def _with_fields(terms: Iterable[Term], kind: type[Term], **fields: Any) -> tuple[Term, ...]:
    return tuple(replace(term, **fields) if isinstance(term, kind) else term for term in terms)


def _refitted(terms: tuple[Term, ...], estimates: FloatArray, has_regions: bool, maximum: Maximum) -> tuple[Term, ...]:
    """The terms of the levels, or those of one cycle."""
    if not terms[0].is_level:
        # The common cycle is one curve, whose harmonics the mean of the stations shows directly.
        powers = (estimates.mean(axis=1) ** 2).reshape(-1, 2).sum(axis=1) + 1e-300
        return maximum(_with_fields(terms, CommonCycle, powers=powers + _LEAST_POWER * powers.max()))[1]
    maxima = [maximum(_with_fields(terms, StaticField, smoothness=each)) for each in _SMOOTHNESSES]
    loss, own = maximum(_with_fields(terms, StaticField, smoothness=0.0))
    best = min([*maxima, (loss - _WORTH, own)], key=itemgetter(0))
    if has_regions:
        has_sills = any(term.has_sills for term in terms if isinstance(term, Level))
        other = maximum(_with_fields(best[1], Level, has_sills=not has_sills))
        best = min(best, other, key=itemgetter(0))
    return best[1]


def with_effect_terms_refitted(whole: Changes, records: Records, monitor: Monitor) -> Changes:
    """The levels' terms are fitted together, and so are those of each cycle."""
    model = whole.model
    effects = whole.effects(records, monitor)
    effect_terms = effects.effect_terms
    estimates, errors = (each[:, :_MOST_STATIONS] for each in effects.unshrunk(whole.sites.values, monitor))
    stations = whole.locations.take(effects.first[:_MOST_STATIONS])
    frequencies = np.array(effect_terms.frequencies)[effect_terms.of_waves]
    has_regions = whole.locations.log_sill is not None and bool(np.ptp(whole.locations.log_sill) > 1e-6)
    refitted: list[Term] = []
    for own, step in monitor.each(sorted({tuple(term.waves) for term in effect_terms.terms})):
        waves = np.isin(frequencies, own)

        def maximum(
            terms: tuple[Term, ...], waves: Any = waves, step: Monitor = step
        ) -> tuple[float, tuple[Term, ...]]:
            return _Posterior(replace(model, terms=terms), stations, estimates[waves], errors[waves], step).maximum()

        terms = tuple(term for term in effect_terms.terms if tuple(term.waves) == own)
        refitted += _refitted(terms, estimates[waves], has_regions, maximum)
    return replace(whole, model=model.updated_by(replace(model, terms=tuple(refitted))))


def with_sizes_of_cycles(whole: Changes, records: Records, monitor: Monitor) -> Changes:
    """A few stations may have a far larger cycle than the rest, as a well beside a pumped field has.

    Let K be the covariance of the estimates b of one wave, r = K⁻¹b, and p the diagonal of K⁻¹. A further variance x at
    one station changes the log-likelihood by ½·(x·r² / (1 + x·p) − log(1 + x·p)).
    """
    own_cycles = [term for term in whole.model.terms if isinstance(term, StationCycles)]
    if not own_cycles:
        return whole
    effects = whole.effects(records, monitor)
    effect_terms = effects.effect_terms
    estimates, errors = effects.unshrunk(whole.sites.values, monitor)
    places = effect_terms.places(whole.locations.take(effects.first))
    matrices = effect_terms.covariances(places, places)
    log_sds = dict(whole.locations.log_sds)
    for term in own_cycles:
        gains = -_COST * _LOG_FACTORS[:, None]
        for frequency, share in term.waves.items():
            monitor.check()
            number = effect_terms.frequencies.index(frequency)
            waves = np.equal(effect_terms.of_waves, number)
            factor = Factor(
                matrices[number] * (1 + 1e-8 * np.eye(len(effects.first))) + np.diag(errors[waves].mean(axis=0))
            )
            squares = (factor.finish_solving(factor.whiten(estimates[waves])) ** 2).sum(axis=0)
            further = share * term.variance * np.expm1(2 * _LOG_FACTORS)[:, None]
            growth = 1 + further * factor.precisions()
            gains = gains + further * squares / growth / 2 - np.log(growth)
        log_sds[term.name] = _LOG_FACTORS[gains.argmax(axis=0)][effects.stations]
    return replace(whole, locations=replace(whole.locations, log_sds=log_sds))
