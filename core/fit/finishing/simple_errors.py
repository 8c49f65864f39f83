"""The errors of inverse distance weighting, triangulation and the plain mean. They depend on the data alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import FloatArray, IntArray, Points
from ...covariance.tables import tabled_variogram
from ...data.normal_scores import normal_scores
from ...data.observations import Observations
from ...data.transform import Transform
from ...estimation.estimator import Estimator
from ...estimation.held_out import HeldOut
from ...fitted import Space
from ...matern import Matern
from ...monitor import Monitor
from ...neighbours.axis import AxisSpacing
from ...neighbours.hold_out import HoldOut
from ...neighbours.spacing import Spacing
from ...prediction.simple import inverse_distance_weights, level_first, steps_to, triangulation_weights
from ...sites import Sites
from ..preparation.standardise import sites_of, space_for
from ..settings import ValueSettings

#: Every scale is taken at the same cells and checks, so that their chance cancels when two are compared.
PLACES = 100
#: The covariance for the scale may be rough: its neighbours, its densities, and the log-likelihood at which it ends.
_NEIGHBOURS, _DENSITIES, _TOLERANCE = 10, 400, 0.3
_AS_THEY_ARE = ValueSettings(Transform(), "constant", None, (None, None))


@dataclass(frozen=True)
class Surrounded:
    """Targets in the frame, with the rows (targets, k) of their neighbours among the sites. -1 stands for none."""

    space: Space
    sites: Sites
    targets: Points
    neighbours: IntArray

    @classmethod
    def of_hold_out(cls, space: Space, sites: Sites, members: IntArray) -> Surrounded:
        """From rows of neighbours that end with the checked site."""
        return cls(space, sites, sites.points[members[:, -1]], members[:, :-1])

    @cached_property
    def members(self) -> tuple[Points, IntArray]:
        """Points of the frame, and the rows among them of each target's neighbours and, last, of itself."""
        rows, own = np.unique(self.neighbours.clip(0), return_inverse=True)
        members = np.column_stack([own.reshape(self.neighbours.shape), len(rows) + np.arange(len(self.targets))])
        return np.vstack([self.sites.points[rows], self.targets]), members

    def weights(self, method: str) -> FloatArray:
        """The weights of a simple method, which knows nothing of anisotropy or barriers."""
        points, members = self.members
        places = self.space.projection.places(self.space.outward(points))[members]
        steps = steps_to(places[:, :-1], places[:, -1])
        if method == "triangulation":
            return triangulation_weights(steps, self.neighbours >= 0)
        return inverse_distance_weights(np.where(self.neighbours >= 0, np.linalg.norm(steps, axis=2), np.inf))

    @property
    def distances(self) -> FloatArray:
        """In the frame, among each target's neighbours and itself."""
        points, members = self.members
        places = self.space.places(points)[members]
        return np.linalg.norm(places[:, :, None] - places[:, None], axis=3)


def expected_squares(weights: FloatArray, covariances: FloatArray) -> FloatArray:
    """The mean squared error of these weights at each target."""
    weights = np.column_stack([weights, -np.ones(len(weights))])
    return np.maximum(np.einsum("ti,tij,tj->t", weights, covariances, weights), 1e-300)


def simple_predictions(space: Space, sites: Sites, hold_out: HoldOut) -> dict[str, FloatArray]:
    """What each simple method predicts in a check, in the units of the data. A third axis has no triangulation."""
    members = hold_out.neighbourhoods.members
    if sites.along is None:
        check = Surrounded.of_hold_out(space, sites, members)
        weights = {method: check.weights(method) for method in ("idw", "triangulation")}
    else:
        positions = level_first(sites.points, sites.along)[members]
        distances = np.linalg.norm(positions[:, :-1] - positions[:, -1:], axis=2)
        weights = {"idw": inverse_distance_weights(np.where(members[:, :-1] >= 0, distances, np.inf))}
    values = space.recorded(sites)
    found = {"mean": (values.sum() - values[members[:, -1]]) / (len(values) - 1)}
    for method, own in weights.items():
        found[method] = np.where(own.any(axis=1), (own * values[members[:, :-1]]).sum(axis=1), found["mean"])
    return found


def scale_of(
    method: str,
    space: Space,
    sites: Sites,
    spacing: Spacing,
    hold_out: HoldOut,
    covariances_of: Callable[[Surrounded], FloatArray],
) -> float:
    """√(V_map / V_check) for a simple method, under some covariance."""
    probes = spacing.map_probes[:PLACES]
    on_map = Surrounded(space, sites, probes, spacing.neighbours_of(probes, all_round=method == "triangulation"))
    check = Surrounded.of_hold_out(space, sites, hold_out.neighbourhoods.members[:PLACES])
    of_map, of_check = (expected_squares(each.weights(method), covariances_of(each)) for each in (on_map, check))
    return math.sqrt(of_map.mean() / np.average(of_check, weights=hold_out.areas[:PLACES]))


def _scales(data: Observations, space: Space, sites: Sites, spacing: Spacing, monitor: Monitor) -> dict[str, float]:
    """√(V_map / V_check) for each method, under one plain Matérn of the values' normal scores."""
    of_rows = np.asarray(sites.of_rows)
    scores = np.bincount(of_rows, normal_scores(data)(data.values)) / np.bincount(of_rows)
    plain = replace(Sites.plain(sites.points, scores, sites.design), elsewhere=sites.elsewhere)
    covariance = (
        Estimator(Matern(), True, _TOLERANCE)
        .fit(plain, spacing.neighbourhoods(_NEIGHBOURS, _DENSITIES), monitor)
        .covariance
    )
    variogram = tabled_variogram(covariance)

    def covariances_of(around: Surrounded) -> FloatArray:
        covariances = covariance.variance + covariance.nugget - variogram(around.distances)
        return covariances + covariance.nugget * np.eye(covariances.shape[1])

    methods = "idw", "triangulation"
    return {method: scale_of(method, space, sites, spacing, spacing.hold_out, covariances_of) for method in methods}


def simple_errors(data: Observations, of_model: Space, monitor: Monitor) -> dict[str, float]:
    """Each method's error over the map. A model's space gives only the projection and the map's outline."""
    monitor = monitor.quiet().still()
    data = replace(data, covariates=data.covariates[:, :0], covariate_names=(), classes=(), batches=None)
    # A value on a bound is a limit to some models only.
    data = replace(data, censored=np.where(of_model.transform.sides(data.values), 0, data.censored))
    space = space_for(data, of_model.projection, Transform(), _AS_THEY_ARE, None, False, monitor)
    if outline := of_model.outline:
        space = replace(space, mask=lambda xy: outline(of_model.inward(xy)))
    sites = sites_of(data, space, monitor)
    if sites.along is None:
        spacing = Spacing(sites.points, sites.recorded, monitor, sites.elsewhere, space.outline)
        hold_out = spacing.hold_out
        scales = _scales(data, space, sites, spacing, monitor)
    else:
        hold_out = AxisSpacing(sites, sites.along, monitor).hold_out
        scales = {}
    held = HeldOut(
        hold_out,
        sites.take(hold_out.neighbourhoods.sites),
        np.zeros(len(hold_out.areas)),
        np.ones(len(hold_out.areas)),
        space,
    )
    predictions = simple_predictions(space, sites, hold_out)
    return {method: scales.get(method, 1.0) * held.error_of(own) for method, own in predictions.items()}
