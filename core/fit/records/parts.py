"""Long records, fitted in two parts: what changes, and the station effects.

In one likelihood of all the values, a term that changes can stand in for the stations' levels, and the search may end
there. The two parts have no such choice.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...covariance import CovarianceModel, Term
from ...covariance.term import RANGE, RANGE_ALONG, VARIANCE
from ...covariance.terms.stations import AroundStations
from ...estimation.estimator import Estimator
from ...geometry.stations import station_spacing
from ...matern import Covariance
from ...monitor import Monitor
from ...neighbours.search import Neighbourhoods
from ..stationary.axis_start import variances_of_records, with_start_from_records
from .changes import Changes
from .levels import with_effect_terms_refitted, with_sizes_of_cycles

_DENSITIES = 3000
#: At this many times the record's length, no term that changes has a correlation above 0.14.
_LONGEST = 2.0


def _guessed(whole: Changes) -> CovarianceModel:
    """Every term at its prior's centre, on the scale of the records. That is enough to tell the station effects.

    A station's own offset reaches no other yet, so that two side by side each lose their whole level.
    """
    within = variances_of_records(whole.sites)[1]
    matern = Covariance(within / 2, 2 * station_spacing(whole.sites.points), 1.0, within / 10)

    def guessed(term: Term) -> Term:
        if isinstance(term, AroundStations):
            return replace(term, values={RANGE: term.priors()[RANGE].low})
        shape = {name: value for name, value in term.values.items() if name not in (VARIANCE, RANGE, RANGE_ALONG)}
        return replace(term, values={**shape, **term.values_from(matern)})

    model = replace(whole.model.with_terms(map(guessed, whole.model.terms)), smoothness=matern.smoothness)
    return with_start_from_records(model, whole.sites)


def _within_the_record(model: CovarianceModel, length: float) -> CovarianceModel:
    """The model with no range along the axis far beyond the record's ``length``, and with the same short steps.

    A term of a longer range is mostly a level, which the changes no longer have.
    """
    longest = math.log(_LONGEST * length / math.sqrt(8 * model.smoothness))
    excess = {term.name: term.values.get(RANGE_ALONG, -math.inf) - longest for term in model.terms}
    terms = (term.with_values({RANGE_ALONG: longest}) if excess[term.name] > 0 else term for term in model.terms)
    factors = {name: math.exp(-2 * min(model.smoothness, 1) * each) for name, each in excess.items() if each > 0}
    return model.with_terms(terms).with_variances_times(factors)


def fitted_in_parts(whole: Changes, estimator: Estimator, neighbourhoods: Neighbourhoods, monitor: Monitor) -> Changes:
    """With all the parameters estimated afresh. The ``neighbourhoods`` must be in random order."""
    # Under levels of a long range the first fit's constant can lie far off, and the common series would take it up.
    sites = replace(whole.sites, values=whole.sites.values - whole.sites.values.mean())
    monitor.check()
    whole = replace(whole, sites=sites, model=_guessed(whole))
    changes = whole.without_station_effects(np.zeros(len(whole.sites), dtype=bool), monitor)
    scale = float(changes.sites.values.std()) or 1.0
    sites = changes.sites
    sites = replace(sites, values=sites.values / scale, extra=sites.extra / scale**2, scatter=sites.scatter / scale**2)
    model = replace(estimator, model=changes.model).fit(sites, neighbourhoods[:_DENSITIES], monitor).model
    model = model.with_variances_times({term.name: scale**2 for term in model.terms})
    model = _within_the_record(model, float(np.ptp(whole.locations.lag)))
    whole = replace(whole, model=whole.model.updated_by(model))
    records = whole.records(monitor)
    return with_sizes_of_cycles(with_effect_terms_refitted(whole, records, monitor.still()), records, monitor.still())
