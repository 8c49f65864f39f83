"""A model of its own for each secondary variable, and what those give at the primary's points."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Callable

import numpy as np

from ..arrays import FloatArray, Points
from ..data.observations import Observations
from ..errors import InputError
from ..kriging.predictor import Predictor, compact_tiles
from ..kriging.secondary import Secondary, with_secondary
from ..monitor import Monitor
from ..runtime import limits
from ..runtime.threads import thread_map
from ..settings import Settings
from ..stored import Fitted
from .ground import Ground

Fit = Callable[[Observations, Ground, Settings, str, Monitor], Fitted]


def fit_secondary(given: Any, ground: Ground, settings: Settings, fit: Fit, monitor: Monitor) -> tuple[Fitted, ...]:
    """From names with ``(xy, values)``, and after those any censoring flags."""
    if given is None:
        return ()
    if not isinstance(given, Mapping) or not all(
        isinstance(each, (tuple, list)) and len(each) in (2, 3) for each in given.values()
    ):
        raise InputError('The secondary variables must be names with their points and values: {"Ni": (xy, nickel)}.')
    limits.SECONDARY.check(len(given))
    if given and settings.mean is not None:
        raise InputError("A known mean leaves no trend to estimate; give the mean or secondary variables, not both.")
    # The relation is linear between the transformed values, so they are transformed if the primary's are.
    # An outlier that was kept would pass into the primary's map, where nothing bears it out.
    own = Settings(
        method="stationary", transform="none" if settings.transform == "none" else "auto", outliers="discount"
    )
    found = []
    for (name, (xy, values, *flags)), step in monitor.each(list(given.items())):
        step = step.about(f"Secondary variable '{name}'")
        try:
            data = Observations.checked(xy, values, None, None, step, *flags)
            if len(data) > 1 and not np.ptp(data.values):
                step.warn("It is the same at every point, so it is not used.")
                continue
            found.append(fit(data, replace(ground, partition=None), own, str(name), step))
        except InputError as error:
            raise InputError(f"Secondary variable '{name}': {error}") from None
    return tuple(found)


def as_covariates(data: Observations, secondary: tuple[Fitted, ...], monitor: Monitor) -> Observations:
    """The data with the secondary variables after their covariates."""
    found = [_at(Secondary(Predictor(fitted, monitor)), data.points, monitor) for fitted in secondary]
    return replace(data, covariates=with_secondary(data.covariates, found))


def _at(variable: Secondary, xy: Points, monitor: Monitor) -> FloatArray:
    tiles, table = compact_tiles(xy, np.arange(len(xy)), monitor), np.empty((2, 2, len(xy)))
    for rows, values in zip(tiles, thread_map(lambda rows: variable(xy[rows], monitor), tiles, monitor)):
        table[:, :, rows] = values
    return table
