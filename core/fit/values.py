"""The values as they were measured: their bounds, what is censored, and the wild ones that are set aside."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..data.automatic import with_bounds
from ..data.barriers import Barriers
from ..data.observations import Observations
from ..data.outliers import wild_values
from ..data.transform import BINARY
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
    """The data with the values on a bound censored, and the settings with those bounds in their transform."""
    transform = with_bounds(settings.transform, settings.bounds, data.values, data.censored)
    if limited := int(np.count_nonzero(data.censored)):
        monitor.info(f"{counted(limited, 'value')} only give a limit, and are used as such.")
    if settings.bounds[0] is None and 0 < transform.lower < np.inf and transform.name != BINARY:
        monitor.warn(
            f"{counted(int((data.values == transform.lower).sum()), 'value')} equal the least, {transform.lower:g}, "
            "which is taken as a bound; if they are below a detection limit, give that instead, as in <0.5."
        )
    return data.within(transform), replace(settings, transform=transform)


def without_outliers(
    data: Observations, projection: Projection, barriers: Barriers | None, kept: bool, monitor: Monitor
) -> tuple[Observations, Observations]:
    """The ordinary measurements, and the wild ones, which a warning names."""
    places = projection.crs.in_space(data.points) if projection.globe else projection.forward(data.points)
    wild = wild_values(places, data.values, data.censored, barriers, monitor)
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
