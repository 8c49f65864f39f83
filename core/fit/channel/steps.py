"""From the sources of a channel to a fit with its terms, if they earn their place."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from ...arrays import FloatArray
from ...channel import Channel
from ...channel.sections import reaches_of_sections
from ...covariance.terms.channel import ACROSS
from ...estimation.held_out import compare
from ...estimation.sample import Sample
from ...estimation.weights import Decision, price_of
from ...monitor import Monitor
from ...neighbours.channel import UpAndDown
from ...neighbours.hold_out import HoldOut
from ..directions.local_directions import against_directions
from ..preparation.cleaning import Prepared
from ..preparation.standardise import sites_of
from ..settings import Settings
from ..stationary.estimate import StationaryFit
from .across import sds_across, with_sections
from .sources import channels_for

CHANNEL = "a channel"
#: A source gives way to a later one if the values' mean squared change along it is this many times as large.
_GIVES_WAY = 2.0
#: The sds across the channel count as so many parameters.
_SD_PARAMETERS = 8


def _sample_in(channel: Channel, isotropic: StationaryFit, monitor: Monitor) -> Sample:
    """The sites in a channel. Their gaps are those within it, unless the map has an edge of its own."""
    space = isotropic.space.with_channel(channel)
    sites = sites_of(isotropic.data, space, monitor, isotropic.sites, is_same_trend=True)
    return Sample.of(sites, space, True, isotropic.settings.exact, monitor)


def _changes_along(sample: Sample, hold_out: HoldOut, values: FloatArray) -> FloatArray:
    """How a hold-out's sites differ from their neighbours up and down the sample's channel."""
    own = hold_out.neighbourhoods.sites
    near = cast(UpAndDown, sample.up_and_down).of(sample.sites.on_the_plan().apart[own], hold_out)
    return values[own] - np.where(near >= 0, values[near], 0).sum(axis=1) / (near >= 0).sum(axis=1).clip(1)


def _first_that_serves(
    channels: list[Channel], isotropic: StationaryFit, values: FloatArray, monitor: Monitor
) -> tuple[Channel, Sample]:
    """The channel of the first source that is not plainly wrong, with the sample in it."""
    samples = [_sample_in(each, isotropic, step) for each, step in monitor.each(channels)]
    squares = np.array([np.mean(_changes_along(each, samples[-1].spacing.hold_out, values) ** 2) for each in samples])
    chosen = int(np.argmax(squares <= _GIVES_WAY * squares.min()))
    if chosen:
        monitor.info(f"The values follow {channels[chosen].source} far better than {channels[0].source}.")
    return channels[chosen], samples[chosen]


def _fitted_in(channel: Channel, sample: Sample, isotropic: StationaryFit, values: FloatArray, monitor: Monitor) -> StationaryFit:
    """The sds across the channel get a weight of their own, beside one sd for all."""
    space = isotropic.space.with_channel(channel)
    even = replace(isotropic, space=space, sample=sample).fitted_afresh(space, monitor)
    across = sample.sites.features[channel.kind][sample.hold_out.neighbourhoods.sites, ACROSS][:, 0]
    sds = sds_across(channel, across, _changes_along(sample, sample.hold_out, values))
    uneven = even.in_channel(replace(channel, sds=sds), monitor)
    gain = uneven.estimate.log_posterior - even.estimate.log_posterior
    weight = Decision.by_likelihood("", gain, price_of(_SD_PARAMETERS, sample.size)).weight
    if 0 < weight < 1:
        return uneven.in_channel(replace(channel, sds=sds**weight), monitor)
    return uneven if weight else even


def _against_a_channel(prepared: Prepared, settings: Settings, has_partition: bool) -> str:
    if prepared.barriers and prepared.barriers.lines:
        return "values would follow it across the barrier lines"
    if has_partition or settings.search.n_regions or settings.search.guide or settings.is_for_regions:
        return "regions are given or asked for"
    return ""


def with_channel(
    isotropic: StationaryFit,
    rival: StationaryFit,
    prepared: Prepared,
    settings: Settings,
    has_partition: bool,
    monitor: Monitor,
) -> StationaryFit:
    """The fit in a channel, or else the ``rival``, which has any anisotropy and local directions."""
    if against_directions(isotropic, settings):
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

    values = sites.values - sites.design @ isotropic.estimate.evaluation.coefficients
    values -= values.mean()
    channel, sample = _first_that_serves(channels, isotropic, values, monitor)
    channel = replace(channel, gap=sample.spacing.typical_gap * frame.unit)
    if sections := [section for reach in reaches for section in reach]:
        across = sample.sites.features[channel.kind][layer, ACROSS][:, 0]
        channel = with_sections(channel, sections, plane[layer], across, values[layer])
    rich = _fitted_in(channel, sample, isotropic, values, monitor)
    plain = isotropic.estimator.fit(sample.sites, sample.neighbourhoods, monitor, isotropic.estimate.covariance)
    price = price_of(len(rich.estimate.parameters) - len(plain.parameters), sample.size)
    decision = Decision.by_likelihood(CHANNEL, rich.estimate.log_posterior - plain.log_posterior, price)
    held_out = rich.held_out(monitor)
    found = compare(held_out, rival.held_out_like(sample, rival.estimate, monitor))
    if DEBUG: print("     ", round(decision.gain), found, bool(rival.space.directions))
    decision = decision.checked(replace(found, share=min(2 * found.chance, 1.0)))
    if not decision.kept:
        return rival.with_decision(decision)
    monitor.info(channel.sentence)
    if decision.weight < 1:
        squares = np.mean(held_out.sd**2) / np.mean(sample.held_out(plain, monitor).sd ** 2)
        rest = (1 - decision.weight) * min(float(squares), 1.0) * plain.covariance.variance
        rich = rich.in_channel(replace(cast(Channel, rich.space.channel), rest=rest), monitor)
    return rich.with_decision(decision)
import os; DEBUG=os.environ.get("DEBUG")
