"""The azimuths and ratios that a given variogram leaves out. The user asked for them, so they are not weighed."""

from __future__ import annotations

from dataclasses import replace
from operator import attrgetter

from ...covariance import CovarianceModel
from ...covariance.given import GivenVariogram
from ...covariance.terms.nested import NestedStructure, Turned, TurnedField
from ...monitor import Monitor
from .estimate import StationaryFit
from .given import to_map, turn_of

#: The likelihood has several maxima in an azimuth, so the search starts from each of these.
_FIRST_AZIMUTHS = (0.0, 45.0, 90.0, 135.0)


def _turned(stationary: StationaryFit, variogram: GivenVariogram, first_azimuth: float) -> CovarianceModel:
    model = stationary.estimator.model
    if variogram.main.seeks_anisotropy:
        values, free = turn_of(variogram.main, first_azimuth)
        model = model.with_field(TurnedField(values, to_map=to_map(stationary.space), free=free))
    terms = []
    for term in model.terms:
        if isinstance(term, NestedStructure):
            structure = variogram.structures[variogram.main_number + term.places]
            if structure.seeks_anisotropy:
                values, free = turn_of(structure, first_azimuth)
                term = replace(term.with_values(values), free=free)
        terms.append(term)
    return model.with_terms(terms)


def with_estimated_anisotropies(
    stationary: StationaryFit, variogram: GivenVariogram, monitor: Monitor
) -> GivenVariogram:
    """The variogram with the likeliest of them filled in."""
    sample = stationary.sample.trial
    start = stationary.estimate.covariance
    has_azimuths = all(each.azimuth is not None for each in variogram.structures)
    estimates = []
    for azimuth, step in monitor.each(_FIRST_AZIMUTHS[:1] if has_azimuths else _FIRST_AZIMUTHS):
        estimator = replace(stationary.estimator, model=_turned(stationary, variogram, azimuth))
        estimates.append(estimator.fit(sample.sites, sample.neighbourhoods, step, start))
    structures = list(variogram.structures)
    for term in max(estimates, key=attrgetter("log_posterior")).model.terms:
        if isinstance(term, Turned) and term.free:
            number = variogram.main_number + (term.places if isinstance(term, NestedStructure) else 0)
            structures[number] = structures[number].with_anisotropy(term.anisotropy)
    return replace(variogram, structures=tuple(structures))
