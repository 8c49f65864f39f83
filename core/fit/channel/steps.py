"""From the sources of a channel to a fit in it, if that earns its place."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import cast

import numpy as np

from ...arrays import FloatArray
from ...channel import Channel
from ...channel.sections import reaches_of_sections
from ...covariance.terms.channel import ACROSS
from ...covariance.terms.field import StretchedField
from ...estimation.estimator import Estimate
from ...estimation.held_out import compare
from ...estimation.sample import Sample
from ...estimation.weights import Decision, price_of, weight_of
from ...monitor import Monitor
from ..directions.local_directions import against_directions
from ..preparation.cleaning import Prepared
from ..preparation.standardise import sites_of
from ..settings import Settings
from ..stationary.covariates import with_effects
from ..stationary.estimate import StationaryFit
from .across import changes_along, sds_across, with_sections
from .sources import channels_for

CHANNEL = "a channel"
#: A source gives way to a later one if the values' mean squared change along it is this many times as large.
_GIVES_WAY = 2.0
#: The sds across the channel count as so many parameters.
_SD_PARAMETERS = 8
#: A channel is tried on so many densities.
_DENSITIES = 800


def with_channel(
    isotropic: StationaryFit,
    rival: StationaryFit,
    prepared: Prepared,
    settings: Settings,
    has_partition: bool,
    monitor: Monitor,
) -> StationaryFit:
    """The fit in a channel, or else the ``rival``, which has any anisotropy."""
    if against_directions(rival, settings):
        return rival
    sites = isotropic.sites
    frame = isotropic.space.frame
    gap = isotropic.sample.spacing.typical_gap
    # Of many fields or dates, the largest gives the sections.
    layer = slice(None) if sites.layers is None else sites.layers == np.argmax(np.bincount(sites.layers))
    reaches = [[*map(frame.inverse, reach)] for reach in reaches_of_sections(sites.points[layer], gap)]
    plane = frame.inverse(sites.points)
    if not (channels := channels_for(prepared, plane, reaches, gap * frame.unit)):
        return rival
    if reason := _against_a_channel(prepared, settings, has_partition):
        monitor.info(f"No channel is tried along {channels[0].source}, since {reason}.")
        return rival

    channel, sample = _first_that_serves(channels, isotropic, monitor)
    decision, channel, estimate = _weighed(channel, sample, isotropic, rival, monitor)
    if not decision.kept:
        return rival.with_decision(decision)
    space = isotropic.space.with_channel(channel)
    fit = replace(isotropic, space=space, sample=sample, estimate=estimate).refitted(space, monitor)
    fit = _with_weighed_sds(with_effects(fit, monitor), channel, monitor)
    if sections := [section for reach in reaches for section in reach]:
        across = sample.sites.features[channel.kind][layer, ACROSS][:, 0]
        channel = with_sections(
            cast(Channel, fit.space.channel), sections, plane[layer], across, _residuals(fit)[layer]
        )
        fit = fit.in_space(fit.space.with_channel(channel))
    return fit.with_decision(decision)


def _residuals(fit: StationaryFit) -> FloatArray:
    values = fit.sites.values - fit.sites.design @ fit.estimate.evaluation.coefficients
    return values - values.mean()


def _against_a_channel(prepared: Prepared, settings: Settings, has_partition: bool) -> str:
    if prepared.barriers and prepared.barriers.lines:
        return "values would follow it across the barrier lines"
    if has_partition or settings.search.n_regions or settings.search.guide or settings.is_for_regions:
        return "regions are given or asked for"
    return ""


def _sample_in(channel: Channel, isotropic: StationaryFit, monitor: Monitor) -> Sample:
    """The sites in a channel. Their gaps are those within it, unless the map has an edge of its own."""
    space = isotropic.space.with_channel(channel)
    sites = sites_of(isotropic.data, space, monitor, isotropic.sites, is_same_trend=True)
    return Sample.of(sites, space, True, isotropic.settings.exact, monitor)


def _first_that_serves(channels: list[Channel], isotropic: StationaryFit, monitor: Monitor) -> tuple[Channel, Sample]:
    """The channel of the first source that is not plainly wrong, with the sample in it."""
    samples = [_sample_in(each, isotropic, step) for each, step in monitor.each(channels)]
    values = _residuals(isotropic)
    squares = np.array([np.mean(changes_along(each, samples[-1].hold_out, values) ** 2) for each in samples])
    chosen = int(np.argmax(squares <= _GIVES_WAY * squares.min()))
    if chosen:
        monitor.info(f"The values follow {channels[chosen].source} far better than {channels[0].source}.")
    return channels[chosen], samples[chosen]


def _weighed(
    channel: Channel, sample: Sample, isotropic: StationaryFit, rival: StationaryFit, monitor: Monitor
) -> tuple[Decision, Channel, Estimate]:
    """The channel's weight, the channel with the variance that this leaves to a field on the map, and a trial fit.

    A channel that predicts no worse than the ``rival`` stays whole, since the least field on the map would bring back
    the beads around the sections.
    """
    trial = sample.first(_DENSITIES)
    # Coordinates that go round barriers have no north, so one ellipse is fitted on the map.
    on_map = replace(trial, sites=replace(trial.sites, elsewhere=None))
    plain = isotropic.tried_in(isotropic.space, on_map, isotropic.estimate, monitor, field=StretchedField())
    if isotropic.space.domain:
        # The ways round the shores may already say all that a channel could.
        by_water = isotropic.tried_in(isotropic.space, trial, isotropic.estimate, monitor)
        plain, on_map = max((plain, on_map), (by_water, trial), key=lambda pair: pair[0].log_posterior)
    rich = isotropic.tried_in(isotropic.space.with_channel(channel), trial, None, monitor)
    held_out = trial.held_out(rich, monitor)
    found = compare(held_out, rival.held_out_like(sample, rival.estimate, monitor))
    # Short steps along a track can favour a smooth ellipse, and outnumber all else. So the hold-out's own gain counts.
    gain = max(rich.log_posterior - plain.log_posterior, -held_out.places * math.log1p(found.crps))
    decision = Decision.by_likelihood(CHANNEL, gain, price_of(1, trial.size))
    decision = decision.checked(replace(found, share=min(2 * found.chance, 1.0)))
    if not 0 < decision.weight < 1:
        return decision, channel, rich
    # The channel's errors are far smaller. On their scale, a weight near one leaves the map nearly as it is.
    squares = min(float(np.mean(held_out.sd**2) / np.mean(on_map.held_out(plain, monitor).sd ** 2)), 1.0)
    variance = (1 - decision.weight) * squares**decision.weight * plain.covariance.variance
    rest = np.array([variance, plain.covariance.range])
    return decision, replace(channel, rest=rest, stretch=channel.stretch**decision.weight), rich


def _with_weighed_sds(even: StationaryFit, channel: Channel, monitor: Monitor) -> StationaryFit:
    """The fit with sds that differ across the channel, by as much as they gain on one sd for all."""
    sample = even.sample
    columns = sample.sites.features[channel.kind]
    across = columns[sample.hold_out.neighbourhoods.sites, ACROSS][:, 0]
    sds = sds_across(channel, across, changes_along(sample, sample.hold_out, _residuals(even)))

    def under(power: float) -> StationaryFit:
        own = replace(channel, sds=sds**power)
        sites = replace(sample.sites, features={**sample.sites.features, own.kind: own.with_own_sds(columns)})
        return replace(even, space=even.space.with_channel(own), sample=replace(sample, sites=sites))

    rich, plain = (
        each.tried_in(each.space, each.sample.first(_DENSITIES), even.estimate, monitor) for each in (under(1.0), even)
    )
    price = price_of(_SD_PARAMETERS, min(sample.size, _DENSITIES))
    if not (weight := weight_of(rich.log_posterior - plain.log_posterior, price)):
        return even
    uneven = replace(under(weight), estimate=rich)
    return uneven.refitted(uneven.space, monitor)
