"""How good the map is, beside the simple methods. All are scored on one hold-out, which depends on the data alone.

That hides a site from further off than a typical cell has its data, so its errors are too large for the map. Each
method's error is therefore scaled by √(V_map / V_held), where V is the mean squared error of its weights w under one
isotropic covariance C of the values' normal scores,

    V = C(s, s) − 2·Σᵢ wᵢ·C(sᵢ, s) + Σᵢ Σⱼ wᵢ·wⱼ·C(sᵢ, sⱼ)    (Matheron, 1963).

Every model takes the scale of kriging under C, so that models compare as they do at the hidden sites. But C cannot
describe a direction that bends, so a model with one has the scale of its own variances.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ...arrays import FloatArray, IntArray, Points
from ...conditioning.by_neighbours import Candidate, conditionals
from ...covariance.tables import tabled_variogram
from ...data.normal_scores import normal_scores
from ...data.observations import Observations
from ...data.transform import Transform
from ...estimation.estimator import Estimate, Estimator
from ...estimation.held_out import NODE_WEIGHTS, HeldOut
from ...estimation.sample import Sample
from ...fitted.findings import Skill
from ...fitted.model import Fitted
from ...fitted.space import Space
from ...matern import Matern
from ...monitor import Monitor
from ...neighbours.search import Neighbourhoods, once_each
from ...neighbours.spacing import Spacing
from ...prediction.left_out import from_neighbours
from ...prediction.simple import CLEAR_WIN, for_amounts, lost_to, simple_places, simple_predictions, simple_weights
from ...sites import Sites
from ..preparation.standardise import sites_of, space_for
from ..settings import ValueSettings
from ..stationary.estimate import StationaryFit

#: An error above this share of the plain mean's is no better, since chance and the fit itself give as much.
_NO_BETTER = 0.97
#: A simple method's lead has to be this many of its standard errors.
_CLEAR = 2.0
_AMONG_THE_POINTS = "the map among the points, without its corners beyond them"
_WITHIN_THE_OUTLINE = "the map within its mask or boundary"
_IN_THE_CHANNEL = "the channel"
_OF_A_POLYGON = "the mean of a polygon that is held out"
_AT_A_STATION = "a new station or hole"
#: Every scale is taken at the same cells and hidden sites, so that their chance cancels when two are compared.
_PLACES = 150
#: The plain covariance may be rough: its neighbours, its densities, and the log-likelihood at which its search ends.
_NEIGHBOURS, _DENSITIES, _TOLERANCE = 10, 400, 0.3
_AS_THEY_ARE = ValueSettings(Transform(), "constant", None, (None, None))

#: Gives the squared error that a method expects at some targets, from their rows of neighbours.
MeanSquare = Callable[[Points, IntArray], FloatArray]


def _plain_sample(stationary: StationaryFit, monitor: Monitor) -> tuple[Space, Sample]:
    """The data on the map as it is. The fit gives only the projection and the map's outline."""
    of_model = stationary.space
    data = stationary.data
    data = replace(data, covariates=data.covariates[:, :0], covariate_names=(), classes=(), batches=None)
    # A value on a bound is a limit to some models only.
    data = replace(data, censored=np.where(of_model.transform.sides(data.values), 0, data.censored))
    space = space_for(data, of_model.projection, Transform(), _AS_THEY_ARE, None, False, monitor)
    if outline := of_model.outline:
        space = replace(space, mask=lambda xy: outline(of_model.inward(xy)))
    sites = sites_of(data, space, monitor)
    if np.array_equal(sites.points, stationary.sites.points):
        return space, replace(stationary.sample, sites=sites, units=space)
    return space, Sample.of(sites, space, True, False, monitor)


def _scale(mean_square: MeanSquare, sites: Sites, spacing: Spacing, all_round: bool) -> float:
    """√(V_map / V_held) for one method."""
    probes = spacing.map_probes[:_PLACES]
    held = spacing.hold_out.first(_PLACES)
    of_map = mean_square(probes, spacing.neighbours_of(probes, all_round))
    of_held = mean_square(sites.points[held.neighbourhoods.sites], held.neighbourhoods.neighbours)
    return math.sqrt(of_map.mean() / max(np.average(of_held, weights=held.areas), 1e-300))


def _plain_scales(
    data: Observations, space: Space, plain: Sample, spacing: Spacing, monitor: Monitor
) -> dict[str, float]:
    """√(V_map / V_held) of "kriging" and of each simple method, under one Matérn of the values' normal scores."""
    sites = plain.sites
    of_rows = np.asarray(sites.of_rows)
    scores = np.bincount(of_rows, normal_scores(data)(data.values)) / np.bincount(of_rows)
    normal = replace(Sites.plain(sites.points, scores, sites.design), elsewhere=sites.elsewhere)
    estimator = Estimator(Matern(), True, _TOLERANCE)
    model = estimator.fit(normal, spacing.few_neighbourhoods(_NEIGHBOURS, _DENSITIES), monitor).model
    covariance = model.matern
    variogram = tabled_variogram(covariance)

    def mean_square(method: str, targets: Points, neighbours: IntArray) -> FloatArray:
        rows, own = Neighbourhoods.of(len(sites) + np.arange(len(targets)), neighbours).compacted()
        points = np.vstack([sites.points[rows[: -len(targets)]], targets])
        if method == "kriging":
            exact = Sites.plain(space.places(points), np.zeros(len(points)), points[:, :0])
            at = exact.locations
            return conditionals(model.layout(at), Candidate.of(model, at, exact), own, monitor).variances
        on_map = simple_places(space, space.outward(points), None)
        weights = simple_weights(method, on_map, on_map[own.sites], own.neighbours)
        weights = np.column_stack([weights, -np.ones(len(targets))])
        used = np.argsort(weights == 0, axis=1, kind="stable")[:, : np.count_nonzero(weights, axis=1).max()]
        weights, members = (np.take_along_axis(each, used, axis=1) for each in (weights, own.members))
        places = space.places(points)[members]
        covariances = covariance.variance - variogram(np.linalg.norm(places[:, :, None] - places[:, None], axis=3))
        covariances += covariance.nugget * (1 + np.eye(weights.shape[1]))
        return np.maximum(np.einsum("ti,tij,tj->t", weights, covariances, weights), 0)

    return {
        method: _scale(partial(mean_square, method), sites, spacing, all_round=method != "idw")
        for method in ("kriging", *for_amounts(has_axis=False))
    }


def _own_scale(
    stationary: StationaryFit, fitted: Fitted, space: Space, plain: Sample, spacing: Spacing, monitor: Monitor
) -> float:
    """√(V_map / V_held) from the model's own variances. The places are those of the ``plain`` sample and its space."""
    own_sites = np.append(stationary.rows_of(plain.sites), -1)
    offsets = stationary.estimate.model.unmapped_variance
    held = spacing.hold_out.first(_PLACES)
    held = replace(held, neighbourhoods=held.neighbourhoods.renumbered(own_sites))
    probes = fitted.space.inward(space.outward(spacing.map_probes[:_PLACES]))
    around = own_sites[spacing.neighbours_of(spacing.map_probes[:_PLACES], all_round=True)]
    if up_and_down := stationary.sample.up_and_down:
        held = up_and_down.added_to(held)
        in_channel = np.asarray(stationary.space.in_channel(stationary.space.features_at(probes)))
        around = once_each(np.sort(np.hstack([around, up_and_down.of(in_channel)]), axis=1))

    def variances(targets: Points, neighbours: IntArray) -> FloatArray:
        new = Sites.plain(targets, np.zeros(len(targets)), np.zeros((len(targets), len(fitted.coefficients))))
        return from_neighbours(fitted, neighbours, replace(new, extra=new.extra + offsets), monitor)[1] ** 2

    of_held = variances(stationary.sites.points[held.neighbourhoods.sites], held.neighbourhoods.neighbours)
    return math.sqrt(variances(probes, around).mean() / max(np.average(of_held, weights=held.areas), 1e-300))


def _by_simple_methods(space: Space, sites: Sites, held: Neighbourhoods) -> dict[str, FloatArray]:
    """What each predicts at the hidden sites, in the units of the data."""
    places = simple_places(space, space.outward(sites.points), sites.along)
    values = space.recorded(sites)
    found = simple_predictions(
        for_amounts(sites.along is not None), places, values, places[held.sites], held.neighbours
    )
    return {**found, "mean": (values.sum() - values[held.sites]) / (len(values) - 1)}


def _clearly_beats(held: HeldOut, simple: FloatArray, own: FloatArray) -> bool:
    """Whether the ``simple`` predictions are better by more than chance, over the hold-out's independent places."""
    own_squares, squares = ((held.within_window(each) - held.observed) ** 2 for each in (own, simple))
    leads = own_squares - squares
    lead = float(held.weights @ leads)
    error = float(np.linalg.norm(np.bincount(held.hold_out.blocks, held.weights * (leads - lead))))
    return lead > _CLEAR * error


def skill_of(stationary: StationaryFit, estimate: Estimate, fitted: Fitted, monitor: Monitor) -> Skill | None:
    """The errors of the model and of the simple methods, which the log gets too.

    Stacked fields have none. Nor have counts, whose crude rates are too rough to measure a map by.
    """
    if stationary.sites.layers is not None or stationary.space.counts:
        return None
    quiet = monitor.quiet().still()
    space, plain = _plain_sample(stationary, quiet)
    held = stationary.held_out_like(plain, estimate, quiet)
    own = held.quantiles @ NODE_WEIGHTS
    hold_out = plain.spacing.hold_out
    rivals = _by_simple_methods(space, plain.sites, hold_out.neighbourhoods)
    as_they_are = replace(held, sites=plain.sites.take(hold_out.neighbourhoods.sites), units=space)
    scales = {}
    where = _AT_A_STATION if plain.sites.nodes is None else _OF_A_POLYGON
    if isinstance(spacing := plain.spacing, Spacing) and plain.sites.nodes is None:
        where = _AMONG_THE_POINTS
        if spacing.has_outline:
            where = _WITHIN_THE_OUTLINE if stationary.space.has_edge else _IN_THE_CHANNEL
        scales = _plain_scales(stationary.data, space, plain, spacing, quiet)
        if fitted.space.bends:
            scales["kriging"] = _own_scale(stationary, fitted, space, plain, spacing, quiet)
    error = scales.get("kriging", 1.0) * held.error_of(own)
    simple = {method: scales.get(method, 1.0) * as_they_are.error_of(each) for method, each in rivals.items()}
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
