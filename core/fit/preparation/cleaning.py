"""The data made ready for a fit: inside the domain and their bounds, without copies, with any secondary variables."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import FloatArray, Points
from ...data.barriers import Barriers
from ...data.batches import can_tell_offsets
from ...data.bounds import stray_negatives, with_bounds
from ...data.breaklines import Breaklines
from ...data.copies import near_copies
from ...data.hints import Hints
from ...data.local_bounds import within_local_bounds
from ...data.not_amounts import warn_if_not_amounts
from ...data.observations import Observations
from ...data.suspects import warn_of_a_third_axis, warn_of_strays
from ...data.transform import BINARY
from ...geometry.polygons import Geometry
from ...geometry.projection import Projection
from ...monitor import Monitor, counted
from ...neighbours.spacing import Outline
from ...prediction.predictor import compact_tiles
from ...prediction.secondary import Secondary, with_secondary
from ...runtime.threads import thread_map
from ..settings import Settings, ValueSettings
from .study_area import StudyArea

#: Fewest points for kriging with a given covariance, and for estimating one.
_LEAST_TO_KRIGE, _LEAST_TO_FIT = 2, 6


@dataclass(frozen=True)
class Prepared:
    """The ``data`` with their ``extent``, and the ``barriers`` on their plane. ``values`` has the bounds found."""

    data: Observations
    projection: Projection
    barriers: Barriers | None
    values: ValueSettings
    extent: FloatArray
    breaklines: Breaklines | None
    hints: Hints
    mask: Outline | None
    #: The mask's polygons on the plane.
    outline: Geometry | None


def require_enough(data: Observations, settings: Settings) -> None:
    """Refuse data that are too few, or do not vary."""
    data.require_variation(_LEAST_TO_KRIGE if settings.is_whole else _LEAST_TO_FIT)


def prepare(
    data: Observations, area: StudyArea, projection: Projection, settings: Settings, monitor: Monitor
) -> Prepared:
    """Each change to the data gets a warning."""
    warn_of_strays(data.points, area.crs, monitor)
    data = area.inside(data, projection, monitor)
    if data.layers is None and data.along is None and data.are_plain and not settings.is_whole:
        data = _without_copies(data, projection, monitor)
    require_enough(data, settings)
    data, values = _bounded(data, settings.values, monitor)
    data = within_local_bounds(data, values.transform, monitor)
    data.warn_of_class_codes(monitor)
    if not (settings.is_hidden or data.counts):
        data.warn_of_a_common_value(values.transform, monitor)
    data.warn_of_far_levels(monitor)
    if data.layers is None and data.along is None and not (settings.is_hidden or data.counts):
        warn_of_a_third_axis(data.points, data.values, monitor)
        warn_if_not_amounts(data.points, data.values, monitor)
    if data.batches is not None and not can_tell_offsets(data.batches, data.values, monitor):
        data = replace(data, batches=None)
    secondary = [_at(variable, data.points, monitor) for variable in area.secondary]
    data = replace(data, covariates=with_secondary(data.covariates, secondary))
    return Prepared(
        data,
        projection,
        area.barriers_on(projection),
        values,
        projection.extent(data.points if data.corners is None else np.vstack([data.points, data.corners])),
        area.breaklines_on(projection),
        area.hints,
        area.mask,
        area.outline_on(projection),
    )


def _at(variable: Secondary, xy: Points, monitor: Monitor) -> FloatArray:
    tiles = compact_tiles(xy, np.arange(len(xy)), monitor)
    table = np.empty((2, 2, len(xy)))
    for rows, values in zip(tiles, thread_map(lambda rows: variable(xy[rows], monitor), tiles, monitor)):
        table[:, :, rows] = values
    return table


def _bounded(data: Observations, settings: ValueSettings, monitor: Monitor) -> tuple[Observations, ValueSettings]:
    """The data within their bounds, and the settings with those bounds in their transform."""
    if counts := data.counts:
        monitor.info(counts.sentence)
        transform = counts.bounded(settings.transform, settings.bounds)
        moved = counts.off_the_bounds(data.values, data.errors)
        return replace(data, values=moved).within(transform, monitor), replace(settings, transform=transform)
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


def _without_copies(data: Observations, projection: Projection, monitor: Monitor) -> Observations:
    """The data with each near copy counted once."""
    copies = near_copies(projection.places(data.points), data, monitor)
    if len(copies):
        monitor.warn(f"Counted once: {counted(len(copies), 'point')} that repeat another's value a hair away from it.")
    return data.take(np.setdiff1d(np.arange(len(data)), copies)) if len(copies) else data
