"""The values as they were measured: their bounds, what is censored, their copies and their batches."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.batches import can_tell_offsets
from ..data.bounds import stray_negatives, with_bounds
from ..data.copies import near_copies
from ..data.observations import Observations
from ..data.transform import BINARY
from ..geometry.projection import Projection
from ..monitor import Monitor, counted
from ..settings import ValueSettings


def bounded(data: Observations, settings: ValueSettings, monitor: Monitor) -> tuple[Observations, ValueSettings]:
    """The data within their bounds, and the settings with those bounds in their transform."""
    transform = with_bounds(settings.transform, settings.bounds, data.points, data.values, data.censored)
    if limited := int(np.count_nonzero(data.censored)):
        monitor.info(f"{counted(limited, 'value')} only give a limit, and are used as such.")
    ends = (("least", "a lower", transform.lower, "<0.5"), ("greatest", "an upper", transform.upper, ">200"))
    for given, (end, side, bound, example) in zip(settings.bounds, ends):
        if given is None and bound != 0 and np.isfinite(bound) and transform.name != BINARY:
            monitor.warn(
                f"{counted(int((data.values == bound).sum()), 'value')} equal the {end}, {bound:g}, which is taken as "
                f"{side} bound; if it is the limit of an instrument, give it as such instead, as in {example}."
            )
    if transform.name == "auto" and transform.upper == 0:
        monitor.info("The greatest value, 0, is taken as an upper bound.")
    if transform.name == "auto" and transform.lower == -np.inf and (strays := stray_negatives(data.values)):
        monitor.warn(
            f"Only {counted(strays, 'value')} lie below zero, and just so; if that is an instrument's noise, set the "
            "lower bound to 0, and no result will be negative."
        )
    return data.within(transform, monitor), replace(settings, transform=transform)


def without_copies(data: Observations, projection: Projection, monitor: Monitor) -> Observations:
    """The data with each near copy counted once."""
    copies = near_copies(projection.places(data.points), data, monitor)
    if len(copies):
        monitor.warn(f"Counted once: {counted(len(copies), 'point')} that repeat another's value a hair away from it.")
    return data.take(np.setdiff1d(np.arange(len(data)), copies)) if len(copies) else data


def with_usable_batches(data: Observations, monitor: Monitor) -> Observations:
    """The data, without their batches if those say nothing."""
    if data.batches is None or can_tell_offsets(data.batches, data.values, monitor):
        return data
    return replace(data, batches=None)
