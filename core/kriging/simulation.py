"""Conditional realisations: an unconditional field, corrected by kriging its misfit at the data."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, Points
from ..data.observations import shuffled
from ..geometry.neighbours import earlier_neighbours
from ..monitor import Monitor
from ..runtime.threads import serial_blas, slices, thread_map
from ..variogram.likelihood import JITTER
from ..variogram.tables import CubicTable, SquaredDistances
from .local import local_weights
from .predictor import Predictor
from .system import Located, factorise

#: The first places are drawn jointly and exactly; each later one given its nearest predecessors.
_JOINT = 1500
_NEIGHBOURS = 30
#: Numbers of the unconditional field that are held at once.
_HELD = 30_000_000


class _SequentialField:
    """Draws a unit-variance Matérn field at distinct places, in their order."""

    def __init__(self, coordinates: Points, table: CubicTable, monitor: Monitor) -> None:
        first = coordinates[:_JOINT]
        self._factor = factorise(table(SquaredDistances(first)(first)) + JITTER * np.eye(len(first)))
        later = np.arange(len(first), len(coordinates))
        self._near = earlier_neighbours(coordinates, later, _NEIGHBOURS, monitor.part(0, 0.5))
        self._weights, self._sd = np.empty(self._near.shape), np.empty(len(later))

        def solve(part: slice) -> None:
            offsets = coordinates[self._near[part]] - coordinates[later[part], None]
            self._weights[part], left = local_weights(offsets, np.zeros(offsets.shape[:2]), table)
            self._sd[part] = np.sqrt(left)

        list(thread_map(solve, slices(len(later), 250), monitor.part(0.5, 1)))

    def colour(self, field: FloatArray, monitor: Monitor) -> None:
        """Turn independent normal numbers (places, realisations) into the field, in place."""
        start = len(self._factor)
        field[:start] = self._factor @ field[:start]
        field[start:] *= self._sd[:, None]
        for part, _ in monitor.each(slices(len(self._sd), 10_000)):
            for row, near, weights in zip(field[start:][part], self._near[part], self._weights[part]):
                row += weights @ field[near]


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
    usable = np.flatnonzero(np.isfinite(xy).all(axis=1) & np.isfinite(covariates).all(axis=1))
    if not len(usable):
        return result
    fitted, sites, solver = predictor.fitted, predictor.sites, predictor.solver
    targets = predictor.locate(xy[usable], covariates[usable])

    # Each distinct place is drawn once: the sites first, then the targets along a random path.
    path = shuffled(len(targets))
    places = np.vstack([fitted.sites.points, fitted.space.inward(xy[usable])[path]]).round(11)
    _, first, place = np.unique(places[:, 0] + 1j * places[:, 1], return_index=True, return_inverse=True)
    place = np.argsort(np.argsort(first))[place]
    at_sites, at_targets = place[: len(sites)], place[len(sites) :][np.argsort(path)]
    coordinates = np.vstack([sites.coordinates, targets.coordinates[path]])[np.sort(first)]
    field = _SequentialField(coordinates, predictor.table, monitor.part(0, 0.4))

    # One stream for each realisation, so that the first ones do not depend on how many are asked for.
    streams = [np.random.default_rng(child) for child in np.random.SeedSequence(seed).spawn(count)]
    for batch, step in monitor.part(0.4, 1).each(slices(count, _HELD // len(coordinates))):
        draws = np.empty((len(coordinates), batch.stop - batch.start))
        for column, stream in zip(draws.T, streams[batch]):
            step.check()
            column[:] = stream.standard_normal(len(column))
        field.colour(draws, step.part(0, 0.5))
        misfit: FloatArray = (
            fitted.sites.values[:, None] - sites.sd[:, None] * draws[at_sites] - _noise(sites, streams[batch])
        )
        # The local solver takes the trend as known, so its uncertainty is drawn here. The exact one estimates it anew.
        trend: FloatArray = np.zeros((sites.design.shape[1], draws.shape[1]))
        if fitted.neighbours and len(trend):
            root = np.linalg.cholesky(solver.coefficient_covariance)
            trend = np.array(
                [solver.coefficients + root @ each.standard_normal(len(root)) for each in streams[batch]]
            ).T
            misfit -= sites.design @ trend

        def condition(
            part: slice, batch: slice = batch, parts: tuple[FloatArray, ...] = (draws, misfit, trend)
        ) -> None:
            own, (free, residuals, coefficients) = targets.take(part), parts
            kriged = own.design @ coefficients + solver.interpolate(own, residuals)
            result[batch, usable[part]] = (own.sd[:, None] * free[at_targets[part]] + kriged).T

        list(thread_map(condition, slices(len(targets), predictor.tile_size), step.part(0.5, 0.9)))
    for row, stream in zip(result, streams):
        monitor.check()
        values = row[usable] + (_noise(targets, [stream])[:, 0] if noise else 0)
        row[usable] = fitted.space.data_values(values)
    return result


def _noise(places: Located, streams: list[np.random.Generator]) -> FloatArray:
    return np.array([stream.standard_normal(len(places)) for stream in streams]).T * np.sqrt(places.noise)[:, None]
