"""How good the map is, beside the simple methods."""

from __future__ import annotations

import numpy as np

from ..kriging.simple import inverse_distance_weights
from ..monitor import Monitor
from ..stored import Skill
from ..variogram.check import NODE_WEIGHTS, HeldOut
from .stationary_fit import Pooled

#: An error above this share of the plain mean's is no better.
_NO_BETTER = 0.99


def skill_of(pooled: Pooled, held: HeldOut) -> Skill:
    """The errors of the model, of inverse distance weighting and of the plain mean, all from the same check."""
    sites, members = pooled.sites, held.checks.terms.members
    values, neighbours = pooled.space.recorded(sites), members[:, :-1]
    steps = sites.points[neighbours] - sites.points[members[:, -1:]]
    # The frame has taken out any anisotropy, of which the simple method knows nothing.
    if pooled.space.projection.globe:
        steps = sites.places[neighbours] - sites.places[members[:, -1:]]
    else:
        steps = steps @ np.linalg.inv(pooled.space.frame.matrix)
    distances = np.where(neighbours >= 0, np.linalg.norm(steps, axis=2), np.inf)
    by_distance = (inverse_distance_weights(distances) * values[neighbours]).sum(axis=1)
    by_mean = (values.sum() - values[members[:, -1]]) / (len(values) - 1)
    by_distance = np.where(np.isfinite(distances).any(axis=1), by_distance, by_mean)
    return Skill(held.error_of(held.quantiles @ NODE_WEIGHTS), held.error_of(by_distance), held.error_of(by_mean))


def tell_skill(skill: Skill, are_contours: bool, monitor: Monitor) -> None:
    """Give the errors, and warn of a map that is no better than the mean."""
    monitor.info(skill.sentence)
    if are_contours:
        monitor.info("Those are the errors with a whole level hidden. Between the contours they are far smaller.")
    elif skill.error > _NO_BETTER * skill.plain_mean > 0:
        monitor.warn(
            "The map is no better than the plain mean: points that were held out are predicted no better from their "
            "neighbours. Trust its pattern only close to the points; more points or a covariate may help."
        )
