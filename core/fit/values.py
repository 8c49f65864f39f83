"""The values as they were measured: their bounds, what is censored, and the wild ones that are set aside."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.barriers import Barriers
from ..data.bounds import stray_negatives, with_bounds
from ..data.copies import near_copies
from ..data.observations import Observations
from ..data.outliers import wild_values
from ..data.transform import BINARY, Transform
from ..geometry.neighbours import build_tree
from ..geometry.projection import Projection
from ..monitor import Monitor, counted
from ..settings import ValueSettings
from ..stored import Outliers, Space
from ..variogram.likelihood import Sites
from .standardise import standardised

_NAMED = 5
#: Sites nearer than this share of the extent are at an outlier's own place.
_SAME_PLACE = 1e-6
_MOST_REACH = 0.25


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


def without_outliers(
    data: Observations,
    transform: Transform,
    projection: Projection,
    barriers: Barriers | None,
    kept: bool,
    monitor: Monitor,
) -> tuple[Observations, Observations]:
    """The ordinary measurements, and the wild ones, which a warning names."""
    censored = np.where(data.censored, data.censored, transform.sides(data.values))
    wild = wild_values(projection.places(data.points), data.values, censored, barriers, monitor)
    if len(wild):
        worst = wild[np.argsort(-np.abs(data.values[wild] - np.median(data.values)))][:_NAMED]
        named = ", ".join("{:.6g} at ({:.8g}, {:.8g})".format(data.values[row], *data.points[row]) for row in worst)
        outcome = "kept in the map close by, but not used to fit the model" if kept else "left out"
        monitor.warn(
            f"Found {counted(len(wild), 'outlier')} to check, {outcome}: {named}{', …' * (len(wild) > _NAMED)}."
        )
    return data.take(np.setdiff1d(np.arange(len(data)), wild)), data.take(wild)


def as_hot_spots(wild: Observations, space: Space, sites: Sites, kept: bool) -> Outliers:
    """Each outlier with its reach: as far as the nearest other place, or none if it is discounted."""
    points, reaches = space.inward(wild.points), np.zeros(len(wild))
    if kept and len(wild):
        distances = build_tree(sites.places).query(space.places(points), min(len(sites), 20))[0]
        reaches = np.where(distances > _SAME_PLACE, distances, distances.max()).min(axis=1).clip(max=_MOST_REACH)
    return Outliers(wild.rows, points, standardised(wild, space), space.trend.design(points, wild.covariates), reaches)
