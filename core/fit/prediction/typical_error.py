"""How good the map is, beside the simple methods.

The check hides a site from further off than a typical cell has its data, so its errors are too large for the map. Each
method's error is therefore scaled by √(V_map / V_check), where V is the mean squared error that the stationary
variogram γ gives to that method's weights w,

    V = 2·Σᵢ wᵢ·γ(sᵢ − s) − Σᵢ Σⱼ wᵢ·wⱼ·γ(sᵢ − sⱼ)    (Matheron, 1963).
"""

from __future__ import annotations

import math

import numpy as np

from ...arrays import FloatArray, IntArray, Points
from ...covariance.tables import cubic_table
from ...fitted import Skill
from ...kriging.simple import inverse_distance_weights, level_first
from ...monitor import Monitor
from ...variogram.check import NODE_WEIGHTS, HeldOut
from ...variogram.likelihood import Spacing
from ..stationary.estimate import StationaryFit

#: An error above this share of the plain mean's is no better, since chance and the fit itself give as much.
_NO_BETTER = 0.97
_PLACES = 300
#: As a share of the variance. It keeps the small systems regular.
_LEAST_NUGGET = 1e-8


def _weights_by_distance(stationary: StationaryFit, targets: Points, neighbours: IntArray) -> FloatArray:
    """Those of inverse distance weighting, which knows nothing of anisotropy or barriers."""
    space = stationary.space
    sites = space.projection.places(space.outward(stationary.sites.points[neighbours.ravel()]))
    steps = sites.reshape(*neighbours.shape, -1) - space.projection.places(space.outward(targets))[:, None]
    return inverse_distance_weights(np.where(neighbours >= 0, np.linalg.norm(steps, axis=2), np.inf))


def _expected_squares(
    stationary: StationaryFit, targets: Points, neighbours: IntArray, by_distance: bool
) -> FloatArray:
    """V at each target, for inverse distance weighting or else for ordinary kriging. -1 stands for no neighbour."""
    covariance = stationary.estimate.covariance
    count = neighbours.shape[1]
    places = np.concatenate([stationary.sites.places[neighbours], stationary.space.places(targets)[:, None]], axis=1)
    steps = (places[:, :, None] - places[:, None]) / covariance.range
    matrices = covariance.variance * cubic_table(covariance.smoothness, stationary.estimate.model.main.family)(
        np.einsum("tijd,tijd->tij", steps, steps)
    )
    noise = np.column_stack([np.where(neighbours < 0, 1e9 * covariance.variance, 0), np.zeros(len(targets))])
    noise += max(covariance.nugget + stationary.estimate.model.unmapped_variance, _LEAST_NUGGET * covariance.variance)
    matrices += noise[:, None] * np.eye(count + 1)
    if by_distance:
        weights = _weights_by_distance(stationary, targets, neighbours)
    else:
        right = np.stack([matrices[:, :-1, -1], np.ones(neighbours.shape)], axis=2)
        simple, of_mean = np.linalg.solve(matrices[:, :-1, :-1], right).transpose(2, 0, 1)
        weights = simple + of_mean * ((1 - simple.sum(axis=1)) / of_mean.sum(axis=1))[:, None]
    weights = np.column_stack([np.where(neighbours < 0, 0, weights), -np.ones(len(targets))])
    return np.einsum("ti,tij,tj->t", weights, matrices, weights)


def _map_over_check(stationary: StationaryFit, spacing: Spacing, held: HeldOut, by_distance: bool) -> float:
    """√(V_map / V_check)."""
    members = held.checks.terms.members[:_PLACES]
    weights = held.weights[:_PLACES]
    in_check = _expected_squares(stationary, stationary.sites.points[members[:, -1]], members[:, :-1], by_distance)
    probes = spacing.probes[:_PLACES]
    on_map = _expected_squares(
        stationary, probes, spacing.neighbours_of(probes, all_round=not by_distance), by_distance
    )
    return math.sqrt(float(on_map.mean() / np.average(in_check, weights=weights)))


def skill_of(stationary: StationaryFit, held: HeldOut) -> Skill | None:
    """The errors of the model, of inverse distance weighting and of the plain mean. Stacked fields have none."""
    spacing = stationary.sample.spacing
    if stationary.sites.layers is not None:
        return None
    values = stationary.space.recorded(stationary.sites)
    members = held.checks.terms.members
    sites = members[:, -1]
    neighbours = members[:, :-1]
    by_mean = (values.sum() - values[sites]) / (len(values) - 1)
    if isinstance(spacing, Spacing):
        weights = _weights_by_distance(stationary, stationary.sites.points[sites], neighbours)
    else:
        positions = level_first(stationary.sites.points, np.asarray(stationary.sites.along))
        distances = np.linalg.norm(positions[neighbours] - positions[sites, None], axis=2)
        weights = inverse_distance_weights(np.where(neighbours >= 0, distances, np.inf))
    by_distance = np.where(weights.any(axis=1), (weights * values[neighbours]).sum(axis=1), by_mean)
    if not isinstance(spacing, Spacing):
        # With a third axis, the errors are those at a hidden station or hole.
        return Skill(*map(held.error_of, (held.quantiles @ NODE_WEIGHTS, by_distance, by_mean)))
    return Skill(
        error=held.error_of(held.quantiles @ NODE_WEIGHTS)
        * _map_over_check(stationary, spacing, held, by_distance=False),
        inverse_distance=held.error_of(by_distance) * _map_over_check(stationary, spacing, held, by_distance=True),
        plain_mean=held.error_of(by_mean),
    )


def tell_skill(skill: Skill, monitor: Monitor) -> None:
    """Give the errors, and warn of a map that is no better than the mean."""
    monitor.info(skill.sentence)
    if skill.error > _NO_BETTER * skill.plain_mean > 0:
        monitor.warn(
            "The map is no better than the plain mean: points that were held out are predicted no better from their "
            "neighbours. Trust its pattern only close to the points; more points or a covariate may help."
        )
