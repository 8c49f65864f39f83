"""Conditional realisations: an unconditional field, corrected by kriging its misfit at the data.

Z_c(s) = Z_u(s) + Σᵢ λᵢ(s)·(yᵢ − Z_u(sᵢ) − εᵢ),  for the kriging weights λ and drawn noise ε (Journel, 1974)
"""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..covariance.located import Located
from ..covariance.matrices import Correlation
from ..data.sites import shuffled
from ..geometry.neighbours import earlier_neighbours
from ..geometry.scales import thinning_levels
from ..monitor import Monitor
from ..runtime.blas import Factor, product
from ..runtime.stages import DRAWING, PATH, SIMULATE, Stages
from ..runtime.threads import serial_blas, slices, thread_map
from .along import earlier_along, follows_directions
from .conditions import transform_in
from .predictor import Predictor, compact_tiles
from .system import with_enough_jitter

#: The first places are drawn jointly and exactly; each later one given its nearest predecessors.
_JOINT = 1500
_NEIGHBOURS = 30
#: Numbers of the unconditional field that are held at once.
_HELD = 30_000_000


def _conditional_weights(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For correlation matrices (b, k + 1, k + 1): the last place's weights (b, k) on the others, and the sd left."""
    diagonal = np.einsum("bii->bi", matrices)

    def factorise(jitter: float) -> FloatArray:
        diagonal[:, :-1] = 1 + jitter
        diagonal[:, -1] = 2
        return np.linalg.cholesky(matrices)

    # The factor's last row is the forward substitution.
    factor = with_enough_jitter(factorise)
    weights = factor[:, -1, :-1].copy()
    left = np.maximum(1 - np.einsum("bi,bi->b", weights, weights), 0)
    for index in range(weights.shape[1] - 1, -1, -1):
        weights[:, index] /= factor[:, index, index]
        weights[:, :index] -= weights[:, index, None] * factor[:, index, :index]
    return weights, np.sqrt(left)


class _SequentialField:
    """Draws a field of unit variance at distinct places, in their order."""

    def __init__(self, places: Located, correlation: Correlation, monitor: Monitor) -> None:
        first = places.take(slice(_JOINT))
        joint = correlation.towards(first)(first)
        self._start = len(first)
        self._factor = with_enough_jitter(lambda jitter: Factor(joint + jitter * np.eye(len(first))))
        later = np.arange(len(first), len(places))
        if follows_directions(places):
            self._near = earlier_along(places, later, _NEIGHBOURS, monitor)
        else:
            self._near = earlier_neighbours(correlation.nearness(places), later, _NEIGHBOURS, monitor)
        self._weights = np.empty(self._near.shape)
        self._sd = np.empty(len(later))

        def solve(part: slice) -> None:
            matrices = correlation.among(places, np.column_stack([self._near[part], later[part]]))
            self._weights[part], self._sd[part] = _conditional_weights(matrices)

        list(thread_map(solve, slices(len(later), 250), monitor))

    def colour(self, field: FloatArray, monitor: Monitor) -> None:
        """Turn independent normal numbers (places, realisations) into the field, in place."""
        start = self._start
        field[:start] = self._factor.colour(field[:start].T.copy()).T
        field[start:] *= self._sd[:, None]
        for part, _ in monitor.each(slices(len(self._sd), 10_000)):
            for row, near, weights in zip(field[start:][part], self._near[part], self._weights[part]):
                row += weights @ field[near]


def _path(points: Points, sites: int, monitor: Monitor) -> tuple[IntArray, IntArray]:
    """The rows at which to draw, in order, and each point's step of that path. Each distinct place is drawn once.

    The ``sites`` lead, and the targets follow at random. If the sites are too many to be drawn jointly, all go from a
    wide spacing to a close one; else a place between two dense lines would be drawn given only the nearer.
    """
    order = np.concatenate([np.arange(sites), sites + shuffled(len(points) - sites)])
    if sites > _JOINT:
        order = order[np.argsort(thinning_levels(points[order], monitor), kind="stable")]
    place = np.zeros(len(points))
    for axis in points[order].round(11).T:
        _, first, place = np.unique(place + 1j * axis, return_index=True, return_inverse=True)
    return order[np.sort(first)], np.argsort(np.argsort(first))[place][np.argsort(order)]


@serial_blas()
def simulate(
    predictor: Predictor,
    xy: Points,
    covariates: FloatArray,
    count: int,
    seed: int | None,
    noise: bool,
    monitor: Monitor,
) -> FloatArray:
    """Realisations (count, m) in data units, NaN where a coordinate or covariate is missing."""
    result = np.full((count, len(xy)), np.nan)
    usable = np.flatnonzero(predictor.usable(xy, covariates, monitor))
    if not len(usable):
        return result
    stages = Stages(SIMULATE, monitor)
    preparing = stages.start(PATH)
    fitted = predictor.fitted
    sites = predictor.sites
    solver = predictor.solver
    tiles = compact_tiles(xy[usable], np.arange(len(usable)), monitor)
    first, *others = thread_map(
        lambda rows: predictor.locate(xy[usable[rows]], covariates[usable[rows]], monitor), tiles, monitor.still()
    )
    targets = first.joined(*others).take(np.argsort(np.concatenate(tiles)))

    places = sites.joined(targets)
    path, steps = _path(places.positions, len(sites), preparing)
    at_sites, at_targets = np.split(steps, [len(sites)])
    field = _SequentialField(places.take(path), predictor.correlation, preparing)

    # One stream for each realisation, so that the first ones do not depend on how many are asked for.
    streams = [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(count)]
    for batch, step in stages.start(DRAWING).each(slices(count, _HELD // len(path))):
        draws = np.empty((len(path), batch.stop - batch.start))
        for column, stream in zip(draws.T, streams[batch]):
            step.check()
            column[:] = stream.standard_normal(len(column))
        field.colour(draws, step.still())
        misfit: FloatArray = (
            fitted.sites.values[:, None] - sites.sd[:, None] * draws[at_sites] - _noise(sites, streams[batch])
        )
        trend = _drawn_coefficients(predictor, streams[batch])
        misfit -= product(sites.design, trend)

        def condition(
            part: IntArray, batch: slice = batch, parts: tuple[FloatArray, ...] = (draws, misfit, trend)
        ) -> None:
            own = targets.take(part)
            free, residuals, coefficients = parts
            kriged = product(own.design, coefficients) + solver.interpolate(own, residuals, monitor)
            drawn = (own.sd[:, None] * free[at_targets[part]] + kriged).T
            if predictor.has_added_variance:
                # The errors keep their correlation, and grow to the map's own sd.
                mean, variance = solver.predict(own, monitor).T
                drawn = mean + (drawn - mean) * np.sqrt(1 + own.added_variance / np.maximum(variance, 1e-6))
            result[batch, usable[part]] = drawn

        list(thread_map(condition, tiles, step))
    excess = predictor.excess(targets)
    transform = transform_in(covariates[usable], fitted.space)
    for row, stream in zip(result, streams):
        monitor.check()
        values = row[usable] + excess + (_noise(targets, [stream])[:, 0] if noise else 0)
        row[usable] = transform.inverse(fitted.space.centre + fitted.space.scale * values)
    return result


def _drawn_coefficients(predictor: Predictor, streams: list[np.random.Generator]) -> FloatArray:
    """The trend's coefficients (p, realisations) in the unconditional field.

    The local solver takes them as known, so their uncertainty is drawn here. The exact one estimates them anew, so
    only those that have a prior are drawn, from that.
    """
    solver = predictor.solver
    precisions = predictor.fitted.space.trend.precisions
    count = len(solver.coefficients)
    if predictor.fitted.neighbours and count:
        root = np.linalg.cholesky(solver.coefficient_covariance)
        return np.array([solver.coefficients + root @ stream.standard_normal(count) for stream in streams]).T
    if precisions is None:
        return np.zeros((count, len(streams)))
    sd = np.where(precisions > 0, precisions, np.inf) ** -0.5
    return np.array([sd * stream.standard_normal(count) for stream in streams]).T


def _noise(places: Located, streams: list[np.random.Generator]) -> FloatArray:
    return np.array([stream.standard_normal(len(places)) for stream in streams]).T * np.sqrt(places.noise)[:, None]
