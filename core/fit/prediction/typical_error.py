"""How good the map is, beside the simple methods.

The check hides a site from further off than a typical cell has its data, so its errors are too large for the map. Each
method's error is therefore scaled by √(V_map / V_check), where V is the mean squared error that the fitted covariance C
gives to that method's weights w,

    V = C(s, s) − 2·Σᵢ wᵢ·C(sᵢ, s) + Σᵢ Σⱼ wᵢ·wⱼ·C(sᵢ, sⱼ)    (Matheron, 1963).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import FloatArray, IntArray, Points
from ...covariance.matrices import Correlation
from ...fitted import Fitted, Skill
from ...kriging.locating import located
from ...kriging.simple import (
    CLEAR_WIN,
    inverse_distance_weights,
    level_first,
    lost_to,
    steps_to,
    triangulation_weights,
)
from ...monitor import Monitor
from ...variogram.check import NODE_WEIGHTS, HeldOut
from ...variogram.likelihood import Spacing
from ..stationary.estimate import StationaryFit

#: An error above this share of the plain mean's is no better, since chance and the fit itself give as much.
_NO_BETTER = 0.97
#: A simple method's lead has to be this many of its standard errors.
_CLEAR = 2.0
#: The places for the scale of the model's own error, and of a simple method's.
_PLACES, _SIMPLE_PLACES = 300, 100
#: As a share of the variance. It keeps the small systems regular.
_LEAST_NUGGET = 1e-8


@dataclass(frozen=True)
class _Neighbourhoods:
    """Targets in the frame, with the rows (targets, k) of their neighbours among the sites. -1 stands for none."""

    stationary: StationaryFit
    targets: Points
    neighbours: IntArray

    @cached_property
    def _rows(self) -> tuple[IntArray, IntArray]:
        rows, own = np.unique(self.neighbours.clip(0), return_inverse=True)
        return rows, own.reshape(self.neighbours.shape)

    def weights(self, method: str) -> FloatArray:
        """Those of a simple method, which knows nothing of anisotropy or barriers."""
        space = self.stationary.space
        rows, own = self._rows
        sites = space.projection.places(space.outward(self.stationary.sites.points[rows]))
        steps = steps_to(sites[own], space.projection.places(space.outward(self.targets)))
        if method == "triangulation":
            return triangulation_weights(steps, self.neighbours >= 0)
        return inverse_distance_weights(np.where(self.neighbours >= 0, np.linalg.norm(steps, axis=2), np.inf))

    def covariances(self, fitted: Fitted, unmapped_variance: float) -> FloatArray:
        """Among the measurements of each target's neighbours and, last, its own."""
        rows, own = self._rows
        points = np.vstack([self.stationary.sites.points[rows], self.targets])
        places = located(fitted, points, np.zeros((len(points), 0)))
        members = np.column_stack([own, len(rows) + np.arange(len(own))])
        sd = places.sd[members] / fitted.widening
        matrices = Correlation(fitted.model).among(places, members) * sd[:, :, None] * sd[:, None]
        noise = np.maximum(places.noise[members] / fitted.widening**2 + unmapped_variance, _LEAST_NUGGET * sd**2)
        return matrices + noise[:, None] * np.eye(members.shape[1])

    def kriging_weights(self, covariances: FloatArray) -> FloatArray:
        """Those of simple kriging, as in the check."""
        exists = self.neighbours >= 0
        among = np.where(exists[:, :, None] & exists[:, None], covariances[:, :-1, :-1], np.eye(exists.shape[1]))
        return np.linalg.solve(among, (covariances[:, :-1, -1] * exists)[..., None])[..., 0]


def _expected_squares(weights: FloatArray, covariances: FloatArray) -> FloatArray:
    """V at each target."""
    weights = np.column_stack([weights, -np.ones(len(weights))])
    return np.maximum(np.einsum("ti,tij,tj->t", weights, covariances, weights), 1e-300)


def _scales(
    stationary: StationaryFit, spacing: Spacing, fitted: Fitted, held: HeldOut, weights: dict[str, FloatArray]
) -> dict[str, float]:
    """√(V_map / V_check) for the model, and for each simple method, whose ``weights`` are those in the check."""
    unmapped = stationary.estimate.model.unmapped_variance
    probes = spacing.map_probes[:_PLACES]
    around = _Neighbourhoods(stationary, probes, spacing.neighbours_of(probes, all_round=True))
    on_map = around.covariances(fitted, unmapped)
    own = _expected_squares(around.kriging_weights(on_map), on_map)
    scales = {"own": math.sqrt(own.mean() / (held.weights @ held.sd**2))}

    few = slice(_SIMPLE_PLACES)
    members = held.checks.terms.members[few]
    check = _Neighbourhoods(stationary, stationary.sites.points[members[:, -1]], members[:, :-1])
    in_check = check.covariances(fitted, unmapped)
    nearest = _Neighbourhoods(stationary, probes[few], spacing.neighbours_of(probes[few], all_round=False))
    on_the_map = {
        "idw": (nearest, nearest.covariances(fitted, unmapped)),
        "triangulation": (_Neighbourhoods(stationary, probes[few], around.neighbours[few]), on_map[few]),
    }
    for method, (neighbourhoods, covariances) in on_the_map.items():
        of_map = _expected_squares(neighbourhoods.weights(method), covariances).mean()
        of_check = np.average(_expected_squares(weights[method][few], in_check), weights=held.weights[few])
        scales[method] = math.sqrt(of_map / of_check)
    return scales


def _simple_weights(stationary: StationaryFit, held: HeldOut) -> dict[str, FloatArray]:
    """Each simple method's weights in the check."""
    sites = stationary.sites
    members = held.checks.terms.members
    if sites.along is None:
        check = _Neighbourhoods(stationary, sites.points[members[:, -1]], members[:, :-1])
        return {method: check.weights(method) for method in ("idw", "triangulation")}
    positions = level_first(sites.points, sites.along)[members]
    distances = np.linalg.norm(positions[:, :-1] - positions[:, -1:], axis=2)
    return {"idw": inverse_distance_weights(np.where(members[:, :-1] >= 0, distances, np.inf))}


def _clearly_beats(held: HeldOut, simple: FloatArray, own: FloatArray) -> bool:
    """Whether the ``simple`` predictions are better by more than chance, over the check's independent places."""
    own_squares, squares = ((held.within_window(each) - held.observed) ** 2 for each in (own, simple))
    leads = own_squares - squares
    lead = float(held.weights @ leads)
    error = float(np.linalg.norm(np.bincount(held.checks.blocks, held.weights * (leads - lead))))
    return lead > _CLEAR * error


def skill_of(stationary: StationaryFit, fitted: Fitted, held: HeldOut, monitor: Monitor) -> Skill | None:
    """The errors of the model and of the simple methods, which the log gets too. Stacked fields have none.

    With a third axis, the errors are those at a hidden station or hole.
    """
    if stationary.sites.layers is not None:
        return None
    values = stationary.space.recorded(stationary.sites)
    members = held.checks.terms.members
    by_mean = (values.sum() - values[members[:, -1]]) / (len(values) - 1)
    weights = _simple_weights(stationary, held)
    predictions = {"own": held.quantiles @ NODE_WEIGHTS}
    for method, own in weights.items():
        predictions[method] = np.where(own.any(axis=1), (own * values[members[:, :-1]]).sum(axis=1), by_mean)
    errors = {method: held.error_of(each) for method, each in predictions.items()}
    if isinstance(spacing := stationary.sample.spacing, Spacing):
        scales = _scales(stationary, spacing, fitted, held, weights)
        errors = {method: error * scales[method] for method, error in errors.items()}

    skill = Skill(errors["own"], errors["idw"], held.error_of(by_mean), errors.get("triangulation"))
    monitor.info(skill.sentence)
    best = min(weights, key=errors.__getitem__)
    if skill.error > _NO_BETTER * skill.plain_mean > 0:
        monitor.warn(
            "The map is no better than the plain mean: points that were held out are predicted no better from their "
            "neighbours. Trust its pattern only close to the points; more points or a covariate may help."
        )
    if errors[best] < CLEAR_WIN * skill.error and _clearly_beats(held, predictions[best], predictions["own"]):
        monitor.warn(lost_to(best, errors[best], skill.error))
    return skill
