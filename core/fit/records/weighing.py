"""From one covariance for all stations and dates to one that follows them, as far as the check bears that out."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray
from ...covariance import CovarianceModel
from ...covariance.character import NUGGET, Profile, Stations
from ...covariance.terms.axis import LocalChanges
from ...geometry.stations import station_spacing
from ...monitor import Monitor
from ...variogram.check import HeldOut
from ...variogram.decision import A_CURVE, Decision, weighed
from ...variogram.estimation import Estimate
from ...variogram.lasting import StationEffects, has_long_records
from ...variogram.likelihood import Checks, Sites, Terms
from ...variogram.likelihood.axis import AxisSpacing
from ..regional.methods import SpatialModel
from ..stationary.estimate import StationaryFit
from .changes import Changes
from .character import CharacterSearch
from .levels import with_lasting_terms_refitted
from .parts import fitted_in_parts
from .profile import likeliest_profile

CHARACTER = "each station's own variance and its ties to the others"
PROFILE = "a variance that changes along the axis"
_MOST_TERMS, _NEIGHBOURS = 24_000, 26
_MOST_CHECKS, _CHECK_NEIGHBOURS = 3000, 30
#: The axis is cut into so many stretches of equally many levels. One in the second number is for the check.
_STRETCHES, _CHECKED_EVERY = 24, 6
#: The log-likelihood that a profile has to gain, and on how many terms.
_LEAST_GAIN, _TRIED_TERMS = 5.0, 6000
_WIDENING_ROUNDS, _WIDE_ENOUGH = 5, 1.02


def _every_second(rows: IntArray) -> BoolArray:
    """These go without their own station, as in a long gap. The others are single gaps."""
    return np.arange(len(rows)) % 2 == 1


class _Gaps:
    """Terms to fit to, and a check of gaps in the records on other stretches of the axis."""

    def __init__(self, stationary: StationaryFit, stations: IntArray, monitor: Monitor) -> None:
        self._stationary = stationary
        self._monitor = monitor
        self.along = along = np.asarray(stationary.sites.along)
        self._stations = stations
        self._spacing = AxisSpacing(stationary.sites, along, monitor)
        levels, level = np.unique(along, return_inverse=True)
        self._stretches = level * _STRETCHES // len(levels)
        self.is_checked = self._stretches % _CHECKED_EVERY == _CHECKED_EVERY // 2
        rows = np.random.RandomState(6).permutation(len(along))[:_MOST_TERMS]
        self.terms = self._spacing.given_earlier(rows, _NEIGHBOURS, _every_second(rows))
        self.fitted_terms = Terms(self.terms.members[~self.is_checked[rows]])

    @cached_property
    def _checks(self) -> Checks:
        rows = np.flatnonzero(self.is_checked)[:_MOST_CHECKS]
        blocks = np.unique(self._stations[rows] * _STRETCHES + self._stretches[rows], return_inverse=True)[1]
        return Checks(self._spacing.given_all(rows, _CHECK_NEIGHBOURS, _every_second(rows)), np.ones(len(rows)), blocks)

    def held_out(self, changes: Changes) -> HeldOut:
        errors, sd = changes.errors(self._checks.terms, self._monitor)
        sites = self._stationary.sites.take(self._checks.terms.sites)
        own = np.sqrt(np.maximum(sd**2 - np.where(sites.sides, sites.extra, 0), 1e-12))
        return HeldOut(self._checks, sites, sites.values - errors * sd, own, self._stationary.space)

    def widening(self, changes: Changes) -> float:
        """The factor on the sd under which 95% intervals hold both in single gaps and in long ones."""
        errors = np.abs(changes.errors(self._checks.terms, self._monitor)[0])
        is_long = _every_second(errors)
        return max(1.0, *(float(np.quantile(errors[own], 0.95)) / 1.96 for own in (is_long, ~is_long)))


def _with_character(changes: Changes, gaps: _Gaps, monitor: Monitor) -> tuple[Changes, Stations, Decision]:
    search = CharacterSearch(changes, station_spacing(changes.sites.points), monitor.still())
    found = search.likeliest(gaps.fitted_terms, monitor)
    decision = weighed(CHARACTER, gaps.held_out(search.changes(found)), gaps.held_out(changes), A_CURVE)
    kept = search.plain.towards(found, decision.share)
    return search.changes(kept), search.stations(kept), decision


def _profile_of(
    changes: Changes, gaps: _Gaps, model: CovarianceModel, monitor: Monitor
) -> tuple[Profile | None, list[Decision]]:
    """A factor that changes quickly would break up a field that changes slowly, so it is also tried without that."""
    errors, sd = changes.errors(gaps.terms, monitor)
    is_measured = changes.sites.sides[gaps.terms.sites] == 0
    seasons = sorted({frequency for term in model.added for frequency in [*term.waves][:2] if frequency})
    profile = likeliest_profile(gaps.along[gaps.terms.sites][is_measured], errors[is_measured], seasons)
    if profile is None:
        return None, []
    few = Terms(gaps.terms.members[:_TRIED_TERMS])

    def log_likelihood(errors: FloatArray, sd: FloatArray) -> float:
        return -float(np.log(sd).sum() + len(sd) / 2 * math.log(np.mean(errors**2) + 1e-300))

    plain = log_likelihood(errors[: len(few)], sd[: len(few)])
    names = (NUGGET, LocalChanges.kind, model.main.name)
    profiles = [replace(profile, names=names[:count]) for count in (3, 2, 1)]
    gains = [log_likelihood(*changes.with_profile(each).errors(few, monitor)) - plain for each in profiles]
    gain = max(gains)
    if gain < _LEAST_GAIN:
        return None, []
    return profiles[gains.index(gain)], [Decision(PROFILE, gain, True)]


def _with_wider_changes(whole: Changes, factor: float) -> Changes:
    """With a factor on the sd of the nugget and of the terms that change."""
    model = whole.model.with_variances_times({term.name: factor**2 for term in whole.model.changing().terms})
    return replace(whole, model=replace(model, matern=replace(model.matern, nugget=model.matern.nugget * factor**2)))


def _with_honest_levels(whole: Changes, model: SpatialModel, monitor: Monitor) -> Changes:
    """Where the intervals fail at a hidden station, the levels vary more than they seem to. Gaps need no widening."""
    for _ in range(_WIDENING_ROUNDS):
        factor = model.stationary.sample.held_out(whole.into(model.estimate), monitor).widening
        if factor < _WIDE_ENOUGH:
            break
        levels = [term.name for term in whole.model.added if term.is_level]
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
    """The model with its profile, and if the records are long, with its stations' character."""
    stationary = model.stationary
    if not stationary.settings.refits_records:
        return model
    still = monitor.still()
    whole = Changes.of(stationary.sites, model.estimate)
    gaps = _Gaps(stationary, whole.stations, still)
    if not has_long_records(stationary.sites):
        profile, decisions = _profile_of(whole, gaps, whole.model, still)
        return _finished(model, whole.with_profile(profile), decisions, profile=profile) if profile else model

    whole = fitted_in_parts(whole, stationary.estimator, gaps.fitted_terms, monitor.part(0, 0.3))
    changes = whole.without_what_lasts(gaps.is_checked, still)
    changes, moved, decision = _with_character(changes, gaps, monitor.part(0.3, 0.85))
    whole = whole.under(changes.model, moved)
    character = whole.character(moved)

    profile, decisions = _profile_of(changes, gaps, whole.model, still)
    whole = _with_wider_changes(whole.with_profile(profile), gaps.widening(changes.with_profile(profile)))

    records = whole.records(still)
    whole = with_lasting_terms_refitted(whole, records, monitor.part(0.85, 1))
    model = replace(
        model, estimate=_with_their_trend(model.estimate, whole.effects(records, still), stationary.sites, still)
    )
    whole = _with_honest_levels(whole, model, still)
    return _finished(model, whole, [decision, *decisions], character=character, profile=profile)
