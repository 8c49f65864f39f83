"""One stationary covariance for all the data under a given transform, fitted together with their censored values."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable, cast

import numpy as np

from ...arrays import FloatArray, IntArray, Points
from ...conditioning.station_effects import has_long_records
from ...covariance import CovarianceModel, SpatialField
from ...covariance.terms.axis import axis_terms
from ...covariance.terms.batches import BatchOffsets
from ...covariance.terms.channel import ChannelField
from ...covariance.terms.cycles import Cycle
from ...data.observations import Observations
from ...data.transform import BINARY
from ...deformation.mapping import Deformation
from ...errors import InputError
from ...estimation.estimator import Estimate, Estimator
from ...estimation.held_out import HeldOut
from ...estimation.sample import Sample
from ...estimation.weights import Decision
from ...fitted import Space
from ...geometry.stations import station_spacing
from ...geometry.traces import traced_points
from ...matern import Covariance, Matern
from ...monitor import Monitor
from ...neighbours.hold_out import HoldOut
from ...neighbours.search import Neighbourhoods
from ...runtime import limits
from ...sites import Sites
from ..preparation.standardise import sites_of, with_directions
from ..settings import DependenceSettings
from .axis_start import with_start_from_records
from .given import with_structures
from .imputation import propagated
from .many_fields import SharedDeformation

#: Fewest distinct places, beyond the trend's coefficients, from which a covariance is estimated.
_LEAST_PLACES = 5
#: A fit ends when a step promises less log-likelihood than this, by whether the likelihood is restricted.
_TOLERANCES = {True: 0.01, False: 0.001}
_TRIAL_TOLERANCE = 0.3
#: The many parameters of a third axis trade off against each other, so the last steps change no map.
_TOLERANCE_WITH_AXIS = 0.2
#: Long records are fitted again in parts. So their first fit, for the transform, outliers and effects, may be rough.
_DENSITIES_BEFORE_RECORDS, _TOLERANCE_BEFORE_RECORDS = 1500, 0.5
#: The censored sites and the covariance are each fitted under the other, up to this many times, until no log
#: parameter moves by more than the second number.
_CENSORING_ROUNDS, _CONVERGED = 10, 0.03
#: One of many fields has to be quick. This is still well within its parameters' standard errors.
_CONVERGED_IF_SHARED = 0.15
#: As a share of the variance of the values. It lets two contours touch, as they do at a cliff.
_CONTOUR_NUGGET = 1e-4
_MOST_STRENGTH = 0.5
#: Tracks along a channel cannot show how smooth it is between them, and a bank is never very smooth.
_SMOOTHEST_CHANNEL = 1.5
#: Where the search starts in a channel, with the range in half widths.
_IN_A_CHANNEL = Covariance(1.0, 0.4, 1.0, 0.005)


@dataclass(frozen=True)
class StationaryFit:
    """The data, standardised in a space, with their stationary fit."""

    data: Observations
    space: Space
    sample: Sample
    settings: DependenceSettings
    estimator: Estimator
    estimate: Estimate
    shared_deformation: SharedDeformation | None = None
    decisions: tuple[Decision, ...] = ()

    @property
    def seeks_local_anisotropy(self) -> bool:
        """Whether a region or a second scale may have a direction of its own."""
        return self.settings.seeks_anisotropy and self.space.is_flat and self.space.directions is None

    @property
    def sites(self) -> Sites:
        """The distinct places, with their standardised values."""
        return self.sample.sites

    def held_out(self, monitor: Monitor) -> HeldOut:
        """Its predictions for the hold-out."""
        return self.sample.held_out(self.estimate, monitor)

    def rows_of(self, sites: Sites) -> IntArray:
        """This fit's row for each site of the same data in another frame."""
        rows = np.empty(len(sites), dtype=np.int64)
        rows[sites.of_rows] = self.sites.of_rows
        return rows

    def held_out_like(self, other: Sample, estimate: Estimate, monitor: Monitor) -> HeldOut:
        """An estimate's predictions for the hold-out of the same data in another frame."""
        hold_out = other.hold_out
        if hold_out is self.sample.hold_out:
            return self.sample.held_out(estimate, monitor)
        hold_out = replace(hold_out, neighbourhoods=hold_out.neighbourhoods.renumbered(self.rows_of(other.sites)))
        return self.sample.held_out(estimate, monitor, hold_out)

    def weight_of(self, subject: str) -> float:
        """That of a structure, which is zero if it was not tried."""
        return sum(each.weight for each in self.decisions if each.subject == subject and each.kept)

    def with_decision(self, decision: Decision) -> StationaryFit:
        """The same fit, with one more decision on record."""
        return replace(self, decisions=(*self.decisions, decision))

    def in_space(self, space: Space) -> StationaryFit:
        """The same fit in a space that standardises the data alike, and differs only beyond them."""
        return replace(self, space=space, sample=replace(self.sample, units=space))

    def refitted(self, space: Space, monitor: Monitor, data: Observations | None = None) -> StationaryFit:
        """The fit in another space with the same frame, or with other sites censored. It starts from this one."""
        fit = fit_stationary(data or self.data, space, self.settings, self.shared_deformation, monitor.quiet(), self)
        return replace(fit, decisions=self.decisions)

    def tried_in(
        self,
        space: Space,
        sample: Sample,
        start: Estimate | None,
        monitor: Monitor,
        field: SpatialField | None = None,
    ) -> Estimate:
        """A rough estimate in a space with other features, or with another spatial ``field``."""
        estimator = replace(
            self.estimator,
            model=_terms_for(sample.sites, space, self.settings, None),
            tolerance=_TRIAL_TOLERANCE,
            most_smoothness=_most_smoothness(space, self.settings),
        )
        estimator = estimator.of(field) if field else estimator
        if start is None:
            return estimator.fit(sample.sites, sample.neighbourhoods, monitor, _first_guess(space))
        return estimator.after(start).fit(sample.sites, sample.neighbourhoods, monitor, start.covariance)

    def with_directions(
        self,
        field: Deformation,
        blinding: Callable[[HoldOut, Points], FloatArray] | None,
        start: Covariance,
        monitor: Monitor,
    ) -> StationaryFit:
        """The fit under a field of local anisotropy. It keeps the smoothness of the ``start``.

        The likelihood has seen the points that gave the field, so it would find the values too smooth.
        """
        space = replace(self.space, directions=field)
        sites = with_directions(self.sites, space)
        sample = replace(self.sample, sites=sites, units=space, blinding=blinding)
        estimator = self.estimator.of(directed_field(space, np.asarray(sites.kernels)))
        estimator = replace(estimator, fixed=replace(estimator.fixed, smoothness=start.smoothness))
        settings = replace(self.settings, fixed=replace(self.settings.fixed, smoothness=start.smoothness))
        sample, estimate = _with_imputed_sites(sample, space, estimator, start, monitor)
        return replace(
            self, space=space, sample=sample, settings=settings, estimator=estimator.after(estimate), estimate=estimate
        )

    def fitted_afresh(self, space: Space, monitor: Monitor) -> StationaryFit:
        """The fit in another space. It does not start from this fit's covariance, which may lie near a lesser maximum
        there."""
        fit = fit_stationary(
            self.data, space, self.settings, self.shared_deformation, monitor.quiet(), self, afresh=True
        )
        return replace(fit, decisions=self.decisions)


def fit_stationary(
    data: Observations,
    space: Space,
    settings: DependenceSettings,
    shared_deformation: SharedDeformation | None,
    monitor: Monitor,
    earlier: StationaryFit | None = None,
    afresh: bool = False,
) -> StationaryFit:
    """The fit in this space. An ``earlier`` one in the same frame gives it a start, unless it is made ``afresh``."""
    is_same_trend = earlier is not None and earlier.space.trend is space.trend
    sites = sites_of(data, space, monitor, earlier.sites if earlier else None, is_same_trend)
    if settings.variogram and settings.variogram.error:
        sites = replace(sites, extra=sites.extra + settings.variogram.error / space.scale**2 / sites.counts)
    fixed = settings.fixed.rescaled(1 / space.frame.unit, 1 / space.scale)
    least = sites.free_coefficients + (0 if settings.is_whole else _LEAST_PLACES)
    if len(sites) < least:
        raise InputError(f"Too few points: they are at {len(sites)} distinct places, and at least {least} are needed.")
    if settings.exact:
        limits.EXACT_POINTS.check(len(sites))
    if fixed.nugget == 0 and sites.scatter[sites.extra == 0].any():
        monitor.warn("The nugget is fixed at zero, so different values at one place were averaged.")
    known = [earlier.sample] if earlier and bool(earlier.space.channel) == bool(space.channel) else []
    if shared_deformation and sites.along is None and not traced_points(sites.points, sites.recorded).any():
        known += shared_deformation.samples
    alike = [each for each in known if np.array_equal(each.sites.points, sites.points)]
    if alike:
        sample = replace(alike[0], sites=sites, units=space)
    else:
        period = max((term.period for term in settings.terms if isinstance(term, Cycle)), default=None)
        sample = Sample.of(sites, space, settings.restricted, settings.exact, monitor, period=period)
        sample.look_ahead(settings.seeks_outliers and earlier is None, settings.seeks_structure)
    if shared_deformation and sites.along is None and not sample.spacing.traced.any():
        shared_deformation.samples[:] = [sample]
    if sample.neighbourhoods:
        monitor.info(f"The likelihood is approximated (Vecchia) from {sample.size:,} local densities.")
    if space.transform.name == BINARY:
        # Data of two values say nothing of the hidden field's scale.
        fixed = replace(fixed, variance=fixed.variance or 1.0)
    if fixed.nugget is None and sites.are_polygons.all():
        # Polygons cannot show a nugget, so the field has to explain all that varies within them.
        fixed = replace(fixed, nugget=0.0)
    if settings.restricted and sample.spacing.are_contours:
        fixed = _for_contours(fixed)
        settings = replace(settings, seeks_anisotropy=False)
    tolerance = _TOLERANCES[settings.restricted] if sites.along is None else _TOLERANCE_WITH_AXIS
    if settings.refits_records and has_long_records(sites):
        sample = replace(sample, neighbourhoods=cast(Neighbourhoods, sample.neighbourhoods)[:_DENSITIES_BEFORE_RECORDS])
        tolerance = _TOLERANCE_BEFORE_RECORDS
    estimator = Estimator(
        fixed,
        settings.restricted,
        tolerance,
        shared_deformation,
        _terms_for(sites, space, settings, shared_deformation),
        most_smoothness=_most_smoothness(space, settings),
    )
    start = shared_deformation.start if shared_deformation and sites.along is None else _first_guess(space)
    if earlier and not afresh:
        start = earlier.estimate.covariance
        estimator = estimator.after(earlier.estimate)
    sample, estimate = _with_imputed_sites(sample, space, estimator, start, monitor)
    return StationaryFit(data, space, sample, settings, estimator.after(estimate), estimate, shared_deformation)


def _most_smoothness(space: Space, settings: DependenceSettings) -> float:
    return min(settings.most_smoothness, _SMOOTHEST_CHANNEL if space.channel else math.inf)


def _first_guess(space: Space) -> Covariance | None:
    """Where the search starts in a channel. Elsewhere it finds its own start."""
    if space.channel is None:
        return None
    return replace(_IN_A_CHANNEL, range=_IN_A_CHANNEL.range * space.channel.half_width / space.frame.unit)


def directed_field(space: Space, kernels: FloatArray) -> SpatialField:
    """The spatial field under local directions. On the open map the kernels give the whole distance. Among barriers,
    the ways round them give as much as the kernels do along their long axes, so that a wall still parts its sides."""
    strength = 0.0
    if space.domain:
        strength = min(float(np.exp(-np.median(np.hypot(kernels[:, 1], kernels[:, 2])))), _MOST_STRENGTH)
    return SpatialField({"strength": strength}, has_kernels=True, holds_strength=True)


def _terms_for(
    sites: Sites, space: Space, settings: DependenceSettings, shared: SharedDeformation | None
) -> CovarianceModel:
    """The terms that the data bring with them."""
    field = SpatialField() if sites.kernels is None else directed_field(space, sites.kernels)
    if space.channel:
        field = ChannelField(half_width=space.channel.half_width / space.frame.unit)
    model = CovarianceModel.of(replace(shared.spatial_field if shared else field, has_lag=sites.along is not None))
    if sites.along is not None:
        is_deformed = space.bends or not model.field.is_undeformed
        model = model.plus(*axis_terms(station_spacing(sites.points), float(np.ptp(sites.along)), is_deformed))
    for feature in space.features:
        model = model.plus(*feature.terms)
    if sites.batches is not None:
        model = model.plus(BatchOffsets())
    if settings.variogram:
        model = with_structures(model, settings.variogram, space)
    model = model.plus(*settings.terms)
    return model if sites.along is None else with_start_from_records(model, sites)


def _for_contours(given: Matern) -> Matern:
    """Contours show only how steep the ground is. What the user left free is that of a thin-plate spline."""
    nugget = _CONTOUR_NUGGET if given.nugget is None else given.nugget
    return Matern(given.variance, given.range or 1.0, given.smoothness or 1.0, nugget)


def _with_imputed_sites(
    sample: Sample, space: Space, estimator: Estimator, start: Covariance | None, monitor: Monitor
) -> tuple[Sample, Estimate]:
    """The covariance, and the imputed sites under it."""
    if not sample.sites.are_imputed.any():
        return sample, estimator.fit(sample.sites, sample.neighbourhoods, monitor, start=start)
    estimate = estimator.fit(sample.sites, sample.neighbourhoods, monitor, start=start)
    tolerance = _CONVERGED_IF_SHARED if estimator.shape or sample.sites.along is not None else _CONVERGED
    for _, step in monitor.each(range(_CENSORING_ROUNDS)):
        before = estimate
        sample = replace(sample, sites=propagated(sample.sites, space, before, step))
        estimate = estimator.after(before).fit(sample.sites, sample.neighbourhoods, step, start=before.covariance)
        if np.abs(estimate.parameters - before.parameters).max() < tolerance:
            break
    return sample, estimate
