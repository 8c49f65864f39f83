"""The steps of a fit, in order. docs/method.md leads to a page on each."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

from ..data.hints import Hints
from ..data.observations import Observations
from ..data.transform import Transform
from ..fitted import Fitted
from ..matern import Matern
from ..monitor import Monitor
from ..partition import Partition
from ..runtime import stages as stage
from ..runtime.stages import Stages
from ..runtime.threads import spare_thread
from .channel.steps import CHANNEL, with_channel
from .directions.local_directions import DIRECTIONS, against_directions, with_local_directions
from .finishing.assembly import finished
from .finishing.solver import start_on_patches
from .preparation.cleaning import Prepared, prepare, require_enough
from .preparation.given_lengths import with_given_lengths
from .preparation.standardise import under
from .preparation.study_area import StudyArea
from .records.steps import with_records
from .regional.methods import as_shared, with_regions
from .regional.regions import on_the_plane
from .settings import Settings
from .stationary.covariates import with_effects
from .stationary.estimate import StationaryFit
from .stationary.given import refuse_if_not_valid
from .stationary.many_fields import SharedDeformation, slices_of, stacked
from .stationary.outliers import without_outliers
from .stationary.structure import first_fit, first_fit_under, with_anisotropy, with_weighed_smoothness
from .stationary.transform import with_automatic_transform


@spare_thread()
def fit(data: Observations, area: StudyArea, settings: Settings, name: str, stages: Stages) -> Fitted:
    """Fit a model to checked observations."""
    require_enough(data, settings)
    if settings.has_given_lengths:
        plane = area.projection(data.points, settings.needs_plane, stages.messages.quiet())
        settings = with_given_lengths(settings, data.points, plane, stages.messages)

    # With a third axis, some dates or levels together give the regions and the deformation.
    if data.along is not None:
        settings = settings.for_an_axis()
        monitor = stages.start(stage.SLICES)
        if shared := fit_shared(slices_of(data, data.along, monitor), area, settings, monitor):
            return fit_under(shared, data, area, settings, name, stages)
        settings = _without_structure(settings, area, stages)
        area = replace(area, hints=Hints())

    # 1. The data, on a plane or on the globe.
    monitor = stages.start(stage.PREPARING)
    projection = area.projection(data.points, settings.needs_plane, monitor)
    prepared = prepare(data, area, projection, settings, monitor)
    given = on_the_plane(area.partition, projection, prepared.data.points, settings.search.merge, monitor)

    # 2. One isotropic covariance for all but the outliers, with the covariates' effects.
    isotropic, outliers = _isotropic_fit(
        prepared, settings, stages, lambda own, step: first_fit(own, settings.dependence, step)
    )

    # 3. An anisotropy; and a channel, or else directions that bend.
    stationary = with_anisotropy(isotropic, prepared, stages.start(stage.ANISOTROPY))
    start_on_patches(stationary.sites, settings.solver, settings.neighbours, monitor)
    stationary = _with_bends(isotropic, stationary, prepared, settings, given, stages)

    # 4. The automatic transform.
    stationary = _with_transform(stationary, isotropic, prepared, stages.start(stage.TRANSFORM))

    # 5. The regions, their variograms, warps and deformation, and the covariance in the deformed space.
    model = with_regions(stationary, given, prepared.extent, settings, stages.start)

    # 6. With a third axis: each station's own parameters, and how the variance changes along it.
    if data.along is not None:
        model = with_records(model, stages.start(stage.RECORDS))

    # 7. The hold-out of the finished prediction, and how to krige with it.
    return finished(model, outliers, prepared, area, settings, name, stages.start(stage.CHECKING))


@spare_thread()
def fit_under(
    shared: SharedDeformation, data: Observations, area: StudyArea, settings: Settings, name: str, stages: Stages
) -> Fitted:
    """Fit a model to one of many fields. What :func:`fit_shared` gave takes the place of the directions and regions."""
    monitor = stages.start(stage.PREPARING)
    require_enough(data, settings)
    settings = with_given_lengths(settings, data.points, shared.fitted.space.projection, monitor)
    prepared = prepare(data, area, shared.fitted.space.projection, settings, monitor)
    isotropic, outliers = _isotropic_fit(
        prepared, settings, stages, lambda own, step: first_fit_under(shared, own, settings.dependence, step)
    )
    stationary = with_anisotropy(isotropic, prepared, stages.start(stage.ANISOTROPY))
    stationary = _with_transform(stationary, isotropic, prepared, stages.start(stage.TRANSFORM))
    model = as_shared(stationary, shared.fitted, stages.start(stage.DEFORMING, shared.fitted.deformation is not None))
    if data.along is not None:
        model = with_records(model, stages.start(stage.RECORDS))
    return finished(model, outliers, prepared, area, settings, name, stages.start(stage.CHECKING))


def fit_shared(
    fields: list[Observations], area: StudyArea, settings: Settings, monitor: Monitor
) -> SharedDeformation | None:
    """The regions and deformation of several fields together, if at least two can tell anything of them."""
    has_regions = settings.seeks_regions(area.partition is not None)
    if settings.variogram and not has_regions:
        return None
    if settings.variogram:
        refuse_if_not_valid(settings.variogram, "regions")
    data = stacked(fields, settings, monitor)
    if data is None or data.layers is None:
        return None
    anisotropy = None if settings.variogram else settings.dependence.anisotropy
    own = Settings(
        method=settings.method if has_regions else "stationary",
        covariance=Matern(smoothness=settings.covariance.smoothness),
        trend=settings.trend,
        transform="none",
        anisotropy="auto" if settings.dependence.seeks_anisotropy else anisotropy,
        variogram=settings.variogram.outline() if settings.variogram else None,
        dimension=settings.dimension,
        horizon=settings.horizon,
        engine=settings.engine,
        is_hidden=settings.is_hidden,
        search=replace(settings.search, min_points=settings.search.min_points * (int(data.layers.max()) + 1)),
    )
    monitor = replace(monitor, warn=monitor.about("All fields together").warn)
    return SharedDeformation(fit(data, replace(area, secondary=()), own, "", Stages(stage.FIT, monitor)))


def _without_structure(settings: Settings, area: StudyArea, stages: Stages) -> Settings:
    """The settings for a third axis on which no two dates or levels have enough places to show any."""
    if area.partition is not None or settings.search.n_regions:
        stages.messages.warn("Too few places were measured together to fit regions, so one covariance serves them all.")
    if area.hints:
        stages.messages.warn(
            "Too few places were measured together to weigh the direction lines or surface, so none is used."
        )
    return replace(settings, method="stationary", anisotropy=settings.dependence.anisotropy)


def _isotropic_fit(
    prepared: Prepared, settings: Settings, stages: Stages, fit_to: Callable[[Prepared, Monitor], StationaryFit]
) -> tuple[StationaryFit, Observations]:
    """The stationary fit without the outliers, before any automatic anisotropy or transform, and those outliers."""
    data = prepared.data
    monitor = stages.start(stage.STATIONARY)
    isotropic = fit_to(prepared, monitor)
    outliers = data.take(data.rows[:0])
    if settings.seeks_outliers and data.layers is None and data.are_plain:
        monitor = stages.start(stage.OUTLIERS)
        isotropic, outliers = without_outliers(
            isotropic, data, lambda rest: fit_to(replace(prepared, data=rest), monitor.quiet()), monitor
        )
    return with_weighed_smoothness(isotropic, monitor), outliers


def _with_bends(
    isotropic: StationaryFit,
    straight: StationaryFit,
    prepared: Prepared,
    settings: Settings,
    given: Partition | None,
    stages: Stages,
) -> StationaryFit:
    """A channel and local directions describe the same thing, so only the one with the greater weight is used."""
    may_bend = not against_directions(straight, settings)
    monitor = stages.start(stage.CHANNEL, may_bend)
    if may_bend:
        prepared.hints.check(prepared.data.points, prepared.projection)
    in_channel = with_channel(isotropic, straight, prepared, settings, given is not None, monitor)
    weight = in_channel.weight_of(CHANNEL)
    monitor = stages.start(stage.DIRECTIONS, may_bend and weight < 1)
    if weight < 1:
        directed = with_local_directions(straight if weight else in_channel, prepared, settings, given, monitor)
        if directed.weight_of(DIRECTIONS) >= weight:
            return directed
    if prepared.hints.surface is not None:
        monitor.warn("The direction surface is not used, since the values follow a channel.")
    return in_channel


def _with_transform(
    straight: StationaryFit, isotropic: StationaryFit, prepared: Prepared, monitor: Monitor
) -> StationaryFit:
    """Skew can hide an anisotropy, so a transformed fit has its own. It keeps local directions or a channel."""
    mean = prepared.values.mean
    start = straight if straight.space.bends else isotropic

    def fit_under(transform: Transform) -> StationaryFit:
        # A third axis has so many parameters that a fresh search would take as long as all the rest.
        refit = start.refitted if start.space.axis else start.fitted_afresh
        transformed = refit(under(start.space, transform, start.data, mean), monitor)
        transformed = with_effects(transformed, monitor.quiet())
        return transformed if straight.space.bends else with_anisotropy(transformed, prepared, monitor.quiet())

    return with_automatic_transform(straight, fit_under, mean, monitor)
