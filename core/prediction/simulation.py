"""Conditional realisations: an unconditional field, corrected by kriging its misfit at the data.

Z_c(s) = Z_u(s) + Σᵢ λᵢ(s)·(yᵢ − Z_u(sᵢ) − εᵢ),  for the kriging weights λ and drawn noise ε (Journel, 1974)
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..conditioning.unconditional import UnconditionalField
from ..covariance.located import Located
from ..covariance.supports import cells_of
from ..monitor import Monitor
from ..runtime.blas import product
from ..runtime.stages import DRAWING, PATH, SIMULATE, Stages
from ..runtime.threads import slices, thread_map
from .conditions import transform_in
from .predictor import Predictor, compact_tiles

#: Numbers of the unconditional field that are held at once.
_HELD = 6_000_000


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
    usable = np.flatnonzero(predictor.usable(xy, covariates, monitor))
    if not len(usable):
        return np.full((count, len(xy)), np.nan)
    back = _back_transform(predictor, xy[usable], covariates[usable], noise, monitor.still())
    # A row takes no memory until it is written.
    result = np.empty((count, len(xy)))
    for number, own in enumerate(one_by_one(predictor, xy[usable], covariates[usable], count, seed, noise, monitor)):
        result[number] = np.nan
        result[number, usable] = back(own)
    return result


def _back_transform(
    predictor: Predictor, xy: Points, covariates: FloatArray, noise: bool, monitor: Monitor
) -> Callable[[FloatArray], FloatArray]:
    """What turns a realisation at usable locations into data units. Without ``noise``, the expected measurement."""
    transform = transform_in(covariates, predictor.fitted.space)
    if noise or transform.is_identity:
        return transform.inverse
    return predictor.distribution(xy, covariates, noise, monitor).values_at


def one_by_one(
    predictor: Predictor,
    xy: Points,
    covariates: FloatArray,
    count: int,
    seed: int | None,
    noise: bool,
    monitor: Monitor,
) -> Iterator[FloatArray]:
    """Realisations at usable locations, on the transformed scale. They are drawn in batches, of which one is held."""
    stages = Stages(SIMULATE, monitor)
    preparing = stages.start(PATH)
    space = predictor.fitted.space
    tiles = compact_tiles(xy, np.arange(len(xy)), monitor)
    targets = _located(predictor, xy, covariates, tiles, monitor.still())
    field = _unconditional(predictor, targets, preparing)
    excess = predictor.excess(targets)

    def drawn_from(streams: list[np.random.Generator], step: Monitor) -> Iterator[FloatArray]:
        for row, stream in zip(_conditioned(predictor, field, targets, tiles, streams, step), streams):
            monitor.check()
            yield space.centre + space.scale * (row + (excess + (_noise(targets, [stream])[:, 0] if noise else 0)))

    # One stream for each realisation, so that the first ones do not depend on how many are asked for.
    seeds = np.random.SeedSequence(seed)
    for batch, step in stages.start(DRAWING).each(slices(count, _HELD // field.size)):
        yield from drawn_from([np.random.default_rng(child) for child in seeds.spawn(len(range(count)[batch]))], step)


def _located(
    predictor: Predictor, xy: Points, covariates: FloatArray, tiles: list[IntArray], monitor: Monitor
) -> Located:
    first, *others = thread_map(lambda rows: predictor.locate(xy[rows], covariates[rows], monitor), tiles, monitor)
    return first.joined(*others).take(np.argsort(np.concatenate(tiles)))


def _unconditional(predictor: Predictor, targets: Located, monitor: Monitor) -> UnconditionalField:
    """The field at the sites' cells, and then at the targets."""
    cells = predictor.sites.cells
    if predictor.sites.cell_columns is not None:
        targets = cells_of(targets.with_design(targets.design[:, :0]), 1, predictor.correlation)
    return UnconditionalField(cells.joined(targets), len(cells), predictor.correlation, monitor)


def _conditioned(
    predictor: Predictor,
    field: UnconditionalField,
    targets: Located,
    tiles: list[IntArray],
    streams: list[np.random.Generator],
    monitor: Monitor,
) -> FloatArray:
    """Standardised realisations (streams, targets) of the noise-free field."""
    sites = predictor.sites
    solver = predictor.solver
    still = monitor.still()
    free = field.drawn(streams, still)
    cells = len(sites) * sites.cell_count
    at_sites = free(np.arange(cells)).reshape(sites.cell_count, len(sites), -1).mean(axis=0)
    misfit = predictor.fitted.sites.values[:, None] - at_sites - _noise(sites, streams)
    trend = _drawn_coefficients(predictor, streams)
    interpolate = solver.interpolator(misfit - product(sites.design, trend), still)
    result = np.empty((len(streams), len(targets)))

    def condition(rows: IntArray) -> None:
        own = targets.take(rows)
        drawn = (free(cells + rows) + product(own.design, trend) + interpolate(own)).T
        if predictor.has_added_variance:
            # The errors keep their correlation, and grow to the map's own sd.
            mean, variance = solver.predict(own, still).T
            drawn = mean + (drawn - mean) * np.sqrt(1 + own.added_variance / np.maximum(variance, 1e-6))
        result[:, rows] = drawn

    list(thread_map(condition, tiles, monitor))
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
