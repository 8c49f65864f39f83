"""From a spatial model to all that a prediction needs: its tail, its intervals, the offsets and the solver."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import FloatArray
from ...conditioning.station_effects import has_long_records, has_records
from ...data.observations import Observations
from ...deformation.embedding import map_alignment
from ...deformation.mapping import Deformation
from ...estimation.weights import Decision
from ...fitted import Fitted
from ...fitted.notation import variogram_in_use
from ...monitor import Monitor
from ..preparation.cleaning import Prepared
from ..preparation.study_area import StudyArea
from ..regional.methods import SpatialModel
from ..settings import Settings
from ..stationary.estimate import StationaryFit
from ..stationary.imputation import propagated
from ..stationary.outliers import with_reaches
from ..stationary.tail import with_supported_tail, with_tail_for_the_map
from .batches import suggest_batches, with_offsets
from .calibration import calibrated
from .fit_warnings import warn_of_a_high_mean
from .kept_means import with_kept_means
from .lengths import with_sample_lengths
from .solver import choose_neighbours
from .swings import refuse_if_it_swings
from .typical_error import skill_of

_ORIENTING_SITES = 5000


def finished(
    model: SpatialModel,
    outliers: Observations,
    prepared: Prepared,
    area: StudyArea,
    settings: Settings,
    name: str,
    monitor: Monitor,
) -> Fitted:
    """The fitted model. The log gets what was decided, and how good the map is."""
    decisions = (*_left_out(model.stationary, area), *model.stationary.decisions, *model.decisions)
    _tell_choices(model.stationary, decisions, settings, monitor)
    stationary = with_supported_tail(model.stationary, model.estimate, monitor)
    held_out = stationary.sample.held_out(model.estimate, monitor)
    widening, widening_sd = calibrated(stationary, held_out, monitor)

    sites = propagated(stationary.sites, stationary.space, model.estimate, monitor)
    trend = with_offsets(stationary.space, sites, model.estimate, prepared.data.batch_names, monitor)
    given = settings.variogram
    fitted = Fitted(
        method=settings.method,
        value_name=name,
        space=replace(trend.space, mask=None),
        extent=prepared.extent,
        sites=trend.sites,
        outliers=with_reaches(outliers, trend.space, sites, settings.outliers == "keep", monitor),
        model=model.estimate.model.mapped(),
        coefficients=trend.coefficients,
        coefficient_covariance=trend.covariance,
        deformation=model.deformation,
        orientation=_orientation(stationary, model.deformation),
        neighbours=choose_neighbours(
            sites, settings.solver, settings.neighbours, monitor, bool(given and given.is_whole)
        ),
        partition=model.division.drawn,
        regions=model.regions,
        alignment=model.alignment,
        evidence=tuple(model.division.evidence),
        decisions=decisions,
        widening=widening,
        widening_sd=widening_sd,
        secondary=tuple(variable.fitted for variable in area.secondary),
        given=given,
        estimation=_estimation(stationary, settings),
        ground=area.ground,
    )
    fitted = replace(fitted, by_records=has_records(sites) if fitted.cycles else has_long_records(sites))
    fitted = _with_aligned_sections(fitted)
    refuse_if_it_swings(stationary, fitted, monitor)
    stationary = with_tail_for_the_map(stationary, fitted, held_out, monitor)
    fitted = replace(fitted, space=replace(fitted.space, transform=stationary.space.transform))
    held_out = replace(held_out, units=stationary.space)
    if stationary.space.transform.is_power and (tail := stationary.space.transform.tail):
        monitor.info(tail.sentence)
    if fitted.space.axis and fitted.cycles:
        monitor.info(fitted.space.axis.cycles_sentence(fitted.cycles))
    if given and (text := variogram_in_use(fitted)):
        monitor.info(f"The variogram is {text}.")
    warn_of_a_high_mean(stationary.space, held_out, monitor)
    if not settings.is_for_a_fold:
        fitted = replace(fitted, skill=skill_of(stationary, model.estimate, fitted, monitor))
    if sites.batches is None and stationary.settings.seeks_anisotropy:
        suggest_batches(fitted, monitor)
    lengths = prepared.data.lengths
    if lengths is not None:
        lengths = lengths[~np.isin(prepared.data.rows, outliers.rows)]
    fitted = with_kept_means(fitted, stationary.data, np.asarray(stationary.sites.of_rows), area.secondary, monitor)
    return with_sample_lengths(fitted, lengths, stationary.sites.of_rows, monitor)


def _with_aligned_sections(fitted: Fitted) -> Fitted:
    """The warps have seen every value. So they are applied only now that the covariance and its errors are known."""
    if fitted.space.channel is None:
        return fitted
    space = fitted.space.with_channel(replace(fitted.space.channel, is_aligned=True))
    return replace(fitted, space=space, sites=replace(fitted.sites, features=space.features_at(fitted.sites.points)))


def _estimation(stationary: StationaryFit, settings: Settings) -> str:
    if settings.is_whole and not stationary.estimate.model.priors:
        return "The variogram was given, and not estimated."
    how = "maximum likelihood"
    if stationary.settings.restricted:
        how = "restricted maximum likelihood (Patterson and Thompson, 1971) with weak priors"
    if stationary.sample.neighbourhoods:
        how += ", from local densities (Vecchia, 1988)"
    fixed = [
        name for name in ("nugget", "variance", "range", "smoothness") if getattr(settings.covariance, name) is not None
    ]
    if fixed and settings.is_hidden:
        return f"The {', '.join(fixed)} was held fixed. Any other parameters were estimated by {how}."
    if fixed:
        return f"The user fixed the {', '.join(fixed)}. Any other parameters were estimated by {how}."
    return f"The parameters were estimated by {how}."


def _left_out(stationary: StationaryFit, area: StudyArea) -> list[Decision]:
    trend = stationary.space.trend
    subjects = [f"covariate '{name}'" for name in trend.covariate_names]
    subjects += [f"secondary variable '{each.fitted.value_name}'" for each in area.secondary for _ in range(2)]
    used = {subjects[column] for column in trend.used_columns}
    return [Decision(subject, 0.0, False) for subject in dict.fromkeys(subjects) if subject not in used]


def _tell_choices(
    stationary: StationaryFit, decisions: tuple[Decision, ...], settings: Settings, monitor: Monitor
) -> None:
    transform = stationary.space.transform
    anisotropy = stationary.space.anisotropy
    if settings.transform != "none" or not transform.is_identity:
        monitor.info(transform.sentence)
    if stationary.settings.seeks_anisotropy and anisotropy:
        monitor.info(f"The range is {anisotropy.ratio:.2f} times as long at {anisotropy.azimuth:.0f}° as across it.")
    if channel := stationary.space.channel:
        monitor.info(channel.sentence)
    for decision in decisions:
        monitor.info(decision.reason)


def _orientation(stationary: StationaryFit, deformation: Deformation | None) -> FloatArray:
    """The rigid motion that lays the deformed space over the map."""
    space = stationary.space
    sample = stationary.sites.points[:_ORIENTING_SITES]
    if space.channel:
        return map_alignment(space.deformed(sample, None) * space.frame.unit, space.frame.inverse(sample))
    if deformation is None and space.anisotropy is None and space.is_flat:
        # Exactly the map again, even where points on a line leave the alignment free to mirror it.
        return np.vstack([np.linalg.inv(space.frame.matrix) / space.frame.unit, space.frame.origin])
    deformation = deformation or (space.domain.embedding if space.domain else None)
    deformed = deformation(sample)[0][:, : deformation.dimension] if deformation else space.places(sample)
    return map_alignment(deformed * space.frame.unit, space.frame.inverse(sample))
