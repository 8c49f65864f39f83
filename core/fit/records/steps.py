"""From one covariance for all stations and dates to one that follows them, as far as the hold-out bears that out."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import FloatArray
from ...conditioning.station_effects import StationEffects, has_long_records
from ...covariance import CovarianceModel
from ...covariance.station_parameters import Profile, StationParameters
from ...covariance.terms.axis import CommonSeries, LocalChanges
from ...estimation.estimator import Estimate
from ...estimation.held_out import compare
from ...estimation.weights import Decision, price_of_found
from ...geometry.stations import station_spacing
from ...monitor import Monitor
from ...sites import Sites
from ..regional.methods import SpatialModel
from .changes import Changes
from .gaps import Gaps
from .levels import with_effect_terms_refitted
from .parts import fitted_in_parts
from .profile import averaged_profile
from .station_search import StationSearch

STATION_PARAMETERS = "each station's own variance and its ties to the others"
PROFILE = "a variance that changes along the axis"
#: A profile is weighed on so many densities.
_TRIED_DENSITIES = 6000
_WIDENING_ROUNDS, _WIDE_ENOUGH = 5, 1.02


def _with_station_parameters(
    changes: Changes, gaps: Gaps, monitor: Monitor
) -> tuple[Changes, StationParameters, Decision]:
    search = StationSearch(changes, station_spacing(changes.sites.points), monitor.still())
    found = search.likeliest(gaps.fitted_neighbourhoods, monitor)
    # These gaps had no part in the search, so they alone give the weight.
    checked = compare(gaps.held_out(search.changes(found)), gaps.held_out(changes))
    decision = Decision(STATION_PARAMETERS, 0.0, True).checked(checked)
    kept = search.plain.towards(found, decision.weight)
    return search.changes(kept), search.stations(kept), decision


def _profile_of(
    plain: Changes, changes: Changes, gaps: Gaps, model: CovarianceModel, monitor: Monitor
) -> tuple[Profile | None, list[Decision]]:
    """The profile, from the ``plain`` errors. The stations' own parameters fit the dates that they have seen too well.

    A factor that changes quickly would break up a term that changes slowly. So it is tried on more and on fewer terms.
    """
    errors = plain.errors(gaps.neighbourhoods, monitor)[0]
    is_measured = changes.sites.sides[gaps.neighbourhoods.sites] == 0
    seasons = sorted({frequency for term in model.terms for frequency in [*term.waves][:2] if frequency})
    profile = averaged_profile(gaps.along[gaps.neighbourhoods.sites][is_measured], errors[is_measured], seasons)
    if profile is None:
        return None, []
    few = gaps.neighbourhoods[:_TRIED_DENSITIES]

    def log_likelihood(errors: FloatArray, sd: FloatArray) -> float:
        return -float(np.log(sd).sum() + len(sd) / 2 * math.log(np.mean(errors**2) + 1e-300))

    without = log_likelihood(*changes.errors(few, monitor))
    names = (model.nugget.name, LocalChanges.kind, model.field.name, CommonSeries.kind)
    profiles = [replace(profile, names=own) for own in (names, names[:3], names[:2], names[:1], names[2:])]
    gains = [log_likelihood(*changes.with_profile(each).errors(few, monitor)) - without for each in profiles]
    decision = Decision.by_likelihood(PROFILE, max(gains), price_of_found(1, len(few)))
    if not decision.kept:
        return None, []
    return profiles[int(np.argmax(gains))].times(decision.weight), [decision]


def _with_wider_changes(whole: Changes, factor: float) -> Changes:
    """With a factor on the sd of the nugget and of the terms that change."""
    model = whole.model.with_variances_times({term.name: factor**2 for term in whole.model.changing().terms})
    return replace(whole, model=model)


def _with_honest_levels(whole: Changes, plain: Changes, model: SpatialModel, monitor: Monitor) -> Changes:
    """Where the intervals fail at a hidden station, the levels vary more than they seem to. Gaps need no widening.

    A new place has no parameters of its own, so this is checked with the terms that change in the ``plain`` fit.
    """
    for _ in range(_WIDENING_ROUNDS):
        checked = replace(plain, model=whole.model.updated_by(plain.model.changing()))
        factor = model.stationary.sample.held_out(checked.into(model.estimate), monitor).error_ratio
        if factor < _WIDE_ENOUGH:
            break
        levels = [term.name for term in whole.model.terms if term.is_level]
        whole = replace(whole, model=whole.model.with_variances_times(dict.fromkeys(levels, factor**2)))
    return whole


def _with_their_trend(estimate: Estimate, effects: StationEffects, sites: Sites, monitor: Monitor) -> Estimate:
    coefficients, covariance = effects.trend(sites, monitor)
    evaluation = replace(estimate.evaluation, coefficients=coefficients, coefficient_covariance=covariance)
    return replace(estimate, evaluation=evaluation)


def _finished(model: SpatialModel, whole: Changes, decisions: list[Decision], **parts: Any) -> SpatialModel:
    stationary = model.stationary.in_space(replace(model.stationary.space, **parts))
    estimate = whole.into(model.estimate)
    regions = tuple(
        replace(each, covariance=estimate.covariance.in_proportion(each.covariance, model.estimate.covariance))
        for each in model.regions
    )
    return replace(
        model, stationary=stationary, estimate=estimate, regions=regions, decisions=(*model.decisions, *decisions)
    )


def with_records(model: SpatialModel, monitor: Monitor) -> SpatialModel:
    """The model with its profile, and if the records are long, with its stations' own."""
    stationary = model.stationary
    if not stationary.settings.refits_records:
        return model
    still = monitor.still()
    whole = Changes.of(stationary.sites, model.estimate)
    gaps = Gaps(stationary, whole.stations, still)
    monitor.check()
    if not has_long_records(stationary.sites):
        profile, decisions = _profile_of(whole, whole, gaps, whole.model, still)
        return _finished(model, whole.with_profile(profile), decisions, profile=profile) if profile else model

    whole = plain = fitted_in_parts(whole, stationary.estimator, gaps.fitted_neighbourhoods, monitor.part(0, 0.3))
    plain_changes = whole.without_station_effects(gaps.is_held_out, still)
    changes, moved, decision = _with_station_parameters(plain_changes, gaps, monitor.part(0.3, 0.85))
    whole = whole.under(changes.model, moved)
    own = whole.station_parameters(moved)

    profile, decisions = _profile_of(plain_changes, changes, gaps, whole.model, still)
    whole = _with_wider_changes(whole.with_profile(profile), gaps.held_out(changes.with_profile(profile)).widening)

    records = whole.records(still)
    whole = with_effect_terms_refitted(whole, records, monitor.part(0.85, 1))
    model = replace(
        model, estimate=_with_their_trend(model.estimate, whole.effects(records, still), stationary.sites, still)
    )
    whole = _with_honest_levels(whole, plain, model, still)
    return _finished(model, whole, [decision, *decisions], station_parameters=own, profile=profile)
