"""How good the map is, beside the simple methods.

The check hides a site from further off than a typical cell has its data, so its errors are too large for the map. Each
method's error is therefore scaled by √(V_map / V_check), where V is the mean squared error that the fitted covariance C
gives to that method's weights w,

    V = C(s, s) − 2·Σᵢ wᵢ·C(sᵢ, s) + Σᵢ Σⱼ wᵢ·wⱼ·C(sᵢ, sⱼ)    (Matheron, 1963).

The simple methods have a check and a covariance of their own, so that their errors are the same beside any model.
The model's error is stated as a multiple of IDW's. That ratio is from the model's own check and covariance.
An isotropic covariance cannot describe local directions, so with those the model's error rests on its own alone.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ...arrays import FloatArray
from ...covariance.matrices import Correlation
from ...estimation.held_out import NODE_WEIGHTS, HeldOut
from ...fitted import Fitted, Skill
from ...monitor import Monitor
from ...neighbours.spacing import Spacing
from ...prediction.locating import located
from ...prediction.simple import CLEAR_WIN, lost_to
from ..stationary.estimate import StationaryFit
from .simple_errors import PLACES, Surrounded, expected_squares, scale_of, simple_errors, simple_predictions

#: An error above this share of the plain mean's is no better, since chance and the fit itself give as much.
_NO_BETTER = 0.97
#: A simple method's lead has to be this many of its standard errors.
_CLEAR = 2.0
#: As a share of the variance. It keeps the small systems regular.
_LEAST_NUGGET = 1e-8
_AMONG_THE_POINTS = "the map among the points, without its corners beyond them"
_WITHIN_THE_OUTLINE = "the map within its mask or boundary"
_AT_A_STATION = "a new station or hole"


def _covariances(around: Surrounded, fitted: Fitted, unmapped_variance: float) -> FloatArray:
    """Among the measurements of each target's neighbours and, last, its own."""
    points, members = around.members
    places = located(fitted, points, np.zeros((len(points), 0)))
    sd = places.sd[members] / fitted.widening
    matrices = Correlation(fitted.model).among(places, members) * sd[:, :, None] * sd[:, None]
    noise = np.maximum(places.noise[members] / fitted.widening**2 + unmapped_variance, _LEAST_NUGGET * sd**2)
    return matrices + noise[:, None] * np.eye(members.shape[1])


def _scales(stationary: StationaryFit, spacing: Spacing, fitted: Fitted, held: HeldOut) -> tuple[float, float]:
    """√(V_map / V_check) of the model's own weights, which are those of simple kriging, and that of IDW's."""
    covariances_of = partial(_covariances, fitted=fitted, unmapped_variance=stationary.estimate.model.unmapped_variance)
    probes = spacing.map_probes[:PLACES]
    around = Surrounded(stationary.space, stationary.sites, probes, spacing.neighbours_of(probes, all_round=True))
    covariances = covariances_of(around)
    exists = around.neighbours >= 0
    among = np.where(exists[:, :, None] & exists[:, None], covariances[:, :-1, :-1], np.eye(exists.shape[1]))
    weights = np.linalg.solve(among, (covariances[:, :-1, -1] * exists)[..., None])[..., 0]
    of_check = np.average(held.sd[:PLACES] ** 2, weights=held.hold_out.areas[:PLACES])
    own = math.sqrt(expected_squares(weights, covariances).mean() / of_check)
    return own, scale_of("idw", stationary.space, stationary.sites, spacing, held.hold_out, covariances_of)


def _clearly_beats(held: HeldOut, simple: FloatArray, own: FloatArray) -> bool:
    """Whether the ``simple`` predictions are better by more than chance, over the check's independent places."""
    own_squares, squares = ((held.within_window(each) - held.observed) ** 2 for each in (own, simple))
    leads = own_squares - squares
    lead = float(held.weights @ leads)
    error = float(np.linalg.norm(np.bincount(held.hold_out.blocks, held.weights * (leads - lead))))
    return lead > _CLEAR * error


def skill_of(stationary: StationaryFit, fitted: Fitted, held: HeldOut, monitor: Monitor) -> Skill | None:
    """The errors of the model and of the simple methods, which the log gets too. Stacked fields have none."""
    if stationary.sites.layers is not None:
        return None
    own = held.quantiles @ NODE_WEIGHTS
    rivals = simple_predictions(stationary.space, stationary.sites, held.hold_out)
    simple = simple_errors(stationary.data, stationary.space, monitor)
    scale = scale_of_idw = 1.0
    where = _AT_A_STATION
    if isinstance(spacing := stationary.sample.spacing, Spacing):
        where = _WITHIN_THE_OUTLINE if spacing.has_outline else _AMONG_THE_POINTS
        scale, scale_of_idw = _scales(stationary, spacing, fitted, held)
    error = scale * held.error_of(own)
    if stationary.space.directions is None:
        error *= simple["idw"] / (scale_of_idw * held.error_of(rivals["idw"]) or 1.0)

    skill = Skill(error, simple["idw"], simple["mean"], simple.get("triangulation"), where)
    monitor.info(skill.sentence)
    if error > _NO_BETTER * skill.plain_mean > 0:
        monitor.warn(
            "The map is no better than the plain mean: points that were held out are predicted no better from their "
            "neighbours. Trust its pattern only close to the points; more points or a covariate may help."
        )
    best = min((method for method in simple if method != "mean"), key=simple.__getitem__)
    if simple[best] < CLEAR_WIN * error and _clearly_beats(held, rivals[best], own):
        monitor.warn(lost_to(best, simple[best], error))
    return skill
