"""The stationary fit, with the choices that concern all the data: limits, smoothness, covariates and anisotropy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import FloatArray, box_sides
from ...covariance.given import GivenVariogram
from ...covariance.kernels import stretch_matrix
from ...data.observations import Observations
from ...data.stated_errors import bent_errors
from ...data.transform import BINARY, Transform
from ...errors import InputError
from ...estimation.held_out import compare
from ...estimation.structure import try_anisotropy
from ...estimation.weights import Decision
from ...fitted import Space
from ...frame import Anisotropy
from ...geometry.traces import is_traced
from ...monitor import Monitor
from ...neighbours.search import given_earlier
from ..preparation.cleaning import Prepared
from ..preparation.standardise import space_for, with_barriers
from ..settings import DependenceSettings
from .covariates import with_effects
from .crease_width import with_averaged_width, with_breaklines
from .cycles import cycle_terms
from .estimate import StationaryFit, fit_stationary
from .given import refuse_among_barriers
from .many_fields import SharedDeformation
from .transform import with_box_cox_power
from .turning import with_estimated_anisotropies

ANISOTROPY = "anisotropy"
#: Points within a strip of this share of their extent lie on a line.
_LEAST_WIDTH = 1e-4
#: With fewer values on a bound it hardly matters how they are taken.
_LEAST_ON_A_BOUND = 20
#: That of a thin-plate spline.
_PLAIN_SMOOTHNESS = 1.0
_NEIGHBOURS_IN_DOMAIN = 15


def first_fit(prepared: Prepared, settings: DependenceSettings, monitor: Monitor) -> StationaryFit:
    """The stationary fit under the user's transform. The automatic one is still straight."""
    space = _first_space(prepared, settings, None, monitor)
    if prepared.barriers:
        if settings.variogram:
            refuse_among_barriers(settings.variogram)
        space = with_barriers(space, prepared.data, prepared.barriers, monitor)
    return _fit_in(space, prepared, settings, None, monitor)


def first_fit_under(
    deformation: SharedDeformation, prepared: Prepared, settings: DependenceSettings, monitor: Monitor
) -> StationaryFit:
    """The stationary fit in the frame and under the deformation that several fields share."""
    space = _first_space(prepared, settings, deformation.fitted.space, monitor)
    fixed = deformation.fixed(settings.fixed, len(prepared.data))
    settings = replace(settings, fixed=fixed, seeks_anisotropy=False, seeks_structure=False)
    if given := settings.variogram:
        settings = replace(settings, variogram=given.with_main(given.main.with_anisotropy(space.anisotropy)))
        if prepared.barriers:
            refuse_among_barriers(given)
    return _fit_in(space, prepared, settings, deformation, monitor)


def _seeks_power(transform: Transform) -> bool:
    return transform.name == "boxcox" and transform.power is None


def _first_space(prepared: Prepared, settings: DependenceSettings, shared: Space | None, monitor: Monitor) -> Space:
    transform = prepared.values.transform
    if _seeks_power(transform):
        transform = replace(transform, power=0.5)
    space = space_for(
        prepared.data,
        prepared.projection,
        transform,
        prepared.values,
        settings.anisotropy,
        settings.shrinks_effects,
        monitor,
        shared,
    )
    return replace(space, mask=prepared.mask)


def _fit_in(
    space: Space, prepared: Prepared, settings: DependenceSettings, shared: SharedDeformation | None, monitor: Monitor
) -> StationaryFit:
    cycles = cycle_terms(prepared.data, space.axis, settings.cycles, monitor)
    settings = replace(settings, terms=(*settings.terms, *cycles))
    if prepared.breaklines:
        space = with_breaklines(space, prepared.breaklines, prepared.data.points)
    stationary = fit_stationary(_with_limits(prepared.data, space, settings), space, settings, shared, monitor)
    stationary = with_averaged_width(stationary, monitor)
    stationary = with_effects(stationary, monitor)
    if _seeks_power(prepared.values.transform):
        stationary = with_box_cox_power(stationary, prepared.values.mean, monitor)
    return stationary


def lies_on_a_line(stationary: StationaryFit) -> bool:
    """Whether the sites have next to no width, and so cannot show a direction."""
    return bool(box_sides(stationary.sites.points).min() < _LEAST_WIDTH)


def with_anisotropy(stationary: StationaryFit, prepared: Prepared, monitor: Monitor) -> StationaryFit:
    """The fit with as much of an anisotropy as the data support."""
    given = stationary.settings.variogram
    if given and any(each.seeks_anisotropy for each in given.structures):
        stationary = _with_given_anisotropies(stationary, given, prepared, monitor)
    if lies_on_a_line(stationary):
        monitor.warn("The points lie on a line, so the map away from it rests on the assumption of isotropy alone.")
        stationary = replace(stationary, settings=replace(stationary.settings, seeks_anisotropy=False))
    elif prepared.barriers and prepared.barriers.lines:
        # A stretch would also shorten the way round the end of a fault, and let the values leak past it.
        stationary = replace(stationary, settings=replace(stationary.settings, seeks_anisotropy=False))
    elif stationary.settings.seeks_anisotropy:
        stationary = _with_weighed_anisotropy(stationary, prepared, monitor)
    return stationary


def _with_limits(data: Observations, space: Space, settings: DependenceSettings) -> Observations:
    """Values on a bound are limits, as a dry gauge is. They are exact where they trace a line, as a shore does.

    A value with a stated error is no limit, since it may lie there by chance.
    """
    has_error = bent_errors(space.transform, data.values, data.errors) > 0
    sides = np.where((data.censored != 0) | has_error, 0, space.transform.sides(data.values))
    may_trace = (
        np.count_nonzero(sides) >= _LEAST_ON_A_BOUND and space.transform.name != BINARY and not settings.is_whole
    )
    if may_trace and is_traced(space.inward(data.points), np.flatnonzero(sides)):
        return data
    return replace(data, censored=data.censored + sides)


def with_weighed_smoothness(stationary: StationaryFit, monitor: Monitor) -> StationaryFit:
    """A very smooth field overshoots in gaps, and dense exact lines can suggest one."""
    smoothness = stationary.estimate.covariance.smoothness
    is_free = stationary.settings.restricted and stationary.estimator.fixed.smoothness is None
    if not is_free or smoothness <= _PLAIN_SMOOTHNESS:
        return stationary

    def with_smoothness(most: float) -> StationaryFit:
        settings = replace(stationary.settings, most_smoothness=most)
        return replace(stationary, settings=settings).refitted(stationary.space, monitor)

    plain = with_smoothness(_PLAIN_SMOOTHNESS)
    gain = stationary.estimate.log_posterior - plain.estimate.log_posterior
    decision = Decision("the likeliest smoothness", gain, True).checked(
        compare(stationary.held_out(monitor), plain.held_out(monitor))
    )
    if not decision.kept:
        stationary = plain
    elif decision.weight < 1:
        # The effect on a map is about in proportion to the inverse.
        stationary = with_smoothness(1 / (decision.weight / smoothness + (1 - decision.weight) / _PLAIN_SMOOTHNESS))
    return stationary.with_decision(decision)


def _with_given_anisotropies(
    stationary: StationaryFit, given: GivenVariogram, prepared: Prepared, monitor: Monitor
) -> StationaryFit:
    if lies_on_a_line(stationary):
        raise InputError("Points on a line cannot show an azimuth or a ratio; give those in the variogram, or none.")
    filled = with_estimated_anisotropies(stationary, given, monitor)
    stationary = replace(stationary, settings=replace(stationary.settings, variogram=filled))
    if not given.main.seeks_anisotropy:
        return stationary.refitted(stationary.space, monitor)
    return replace(
        under_anisotropy(stationary, filled.main.anisotropy, prepared, monitor), decisions=stationary.decisions
    )


def _with_weighed_anisotropy(stationary: StationaryFit, prepared: Prepared, monitor: Monitor) -> StationaryFit:
    """Within shores the map is stretched first, and the ways are found anew."""
    decision, stretch = _tried_anisotropy(stationary, monitor)
    if not decision.kept:
        return stationary.with_decision(decision)
    fit = under_anisotropy(stationary, _anisotropy(stationary.space, stretch), prepared, monitor)
    return replace(fit, decisions=(*stationary.decisions, decision))


def under_anisotropy(
    stationary: StationaryFit, anisotropy: Anisotropy | None, prepared: Prepared, monitor: Monitor
) -> StationaryFit:
    """The same fit in the frame of another anisotropy, or of none."""
    space = stationary.space
    quiet = monitor.quiet()
    stretched = space_for(stationary.data, space.projection, space.transform, prepared.values, anisotropy, True, quiet)
    stretched = replace(stretched, trend=space.trend, features=space.features, mask=space.mask)
    if prepared.barriers:
        stretched = with_barriers(stretched, stationary.data, prepared.barriers, quiet)
    return fit_stationary(stationary.data, stretched, stationary.settings, None, quiet)


def _tried_anisotropy(stationary: StationaryFit, monitor: Monitor) -> tuple[Decision, FloatArray]:
    """Coordinates that go round barriers have no north. So it is tried on the map, between neighbours there."""
    sample = stationary.sample
    estimate = stationary.estimate
    if stationary.space.domain:
        neighbourhoods = sample.trial.neighbourhoods or given_earlier(
            sample.sites.places, _NEIGHBOURS_IN_DOMAIN, sample.size, monitor
        )
        sample = replace(sample, sites=replace(sample.sites, elsewhere=None), neighbourhoods=neighbourhoods)
        estimate = stationary.estimator.fit(sample.sites, neighbourhoods, monitor, start=estimate.covariance)
    return try_anisotropy(ANISOTROPY, sample, stationary.estimator, estimate, monitor)


def _anisotropy(space: Space, parameters: FloatArray) -> Anisotropy:
    if space.projection.globe:
        return Anisotropy(90.0 if parameters[0] > 0 else 0.0, float(np.exp(abs(parameters[0]))))
    return Anisotropy.of(space.frame.matrix @ stretch_matrix(parameters))
