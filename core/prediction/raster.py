"""A model's results on a raster, within a hundredth of an sd of the exact ones.

A kriged map is smooth except at the sites, the outliers, the walls and the breaklines, so most of it is interpolated.
Covariates x change from cell to cell. In the terms of ``exact``, with the kriged design g = XᵀK⁻¹k,

    mean = xᵀβ + r,    variance = (x − g)ᵀC(x − g) + v,

and r, v and g are smooth. So those are interpolated, and the covariates applied at each cell.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..conditioning.system import Wanted
from ..deformation.node_field import NodeField
from ..fitted import Fitted
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..runtime.blas import product
from ..runtime.threads import slices, thread_map, threads_for
from ..runtime.versions import query_tree
from .conditions import Conditions, along_in, transform_in
from .locating import located
from .predictor import MOMENTS, Predictor, Summary, Task, Workers
from .refinement import Levels, Window, levels_of, refined

#: A miss of this many sds has the nodes around it kriged. Among barriers the map has slight creases, and needs less.
_TOLERANCE, _TOLERANCE_AMONG_BARRIERS = 0.008, 0.002
#: The first nodes are a power of two apart: half the distance between the sites or less, and within these.
_LEAST_STEP, _MOST_STEP = 4, 32
#: Fewer cells are all kriged, which is soon done. Still fewer are kriged in full precision.
_LEAST_CELLS, _LEAST_FOR_32_BITS = 20_000, 5000
#: The most numbers that are interpolated at once, and the fewest rows of cells.
_MOST_NUMBERS, _LEAST_ROWS = 4_500_000, 64
_CELLS_AT_ONCE = 8192


def predict_window(
    predictor: Predictor,
    window: Window,
    covariates: Any,
    noise: bool,
    summary: Summary,
    executor: Any,
    monitor: Monitor,
) -> FloatArray:
    """The ``summary`` (k, wanted cells)."""
    trend = predictor.fitted.space.trend
    workers = Workers(predictor, executor)
    table = np.empty((len(window), 0))
    space = predictor.fitted.space
    is_given = any(each is not None for each in vars(Conditions.of(covariates)).values())
    if is_given or trend.covariate_names or space.axis or space.has_local_bounds:
        table = predictor.covariates(covariates, window.points, monitor)
    surfaces = 3 + trend.width if trend.covariate_names else 4
    parts = slices(len(window.wanted), max(_MOST_NUMBERS // (surfaces * window.wanted.shape[1]), _LEAST_ROWS))
    if len(parts) == 1:
        return _on_cells(predictor, workers, window, table, noise, summary, monitor)
    result = np.empty((summary.size, len(table)))
    done = 0
    for rows, step in monitor.each(parts):
        part = Window(lambda row, column, top=rows.start: window.place(row + top, column), window.wanted[rows])  # type: ignore[misc]
        own = slice(done, done + len(part))
        result[:, own] = _on_cells(predictor, workers, part, table[own], noise, summary, step)
        done = own.stop
    return result


def _on_cells(
    predictor: Predictor,
    workers: Workers,
    window: Window,
    table: FloatArray,
    noise: bool,
    summary: Summary,
    monitor: Monitor,
) -> FloatArray:
    fitted = predictor.fitted
    along = along_in(table, fitted.space)
    is_one_level = along is None or (along == along[:1]).all()
    may_approximate = len(window) >= _LEAST_FOR_32_BITS and not fitted.repeats_a_map
    levels = []
    if may_approximate and len(window) >= _LEAST_CELLS and is_one_level:
        levels = _levels(fitted, window, predictor.correlation.is_rough)
    level = np.empty(0) if along is None else along[:1]
    tolerance = _TOLERANCE_AMONG_BARRIERS if fitted.space.domain else _TOLERANCE
    kriged = partial(Predictor.tile, noise=noise, for_raster=may_approximate)
    if not levels:
        return workers.run(partial(kriged, summary=summary), summary.size, window.points, table, monitor)

    def interpolated(task: Task, size: int, is_close: Any) -> FloatArray:
        def computed(xy: Points) -> FloatArray:
            xy[~fitted.space.projection.crs.holds(xy)] = np.nan
            return workers.run(task, size, xy, np.tile(level, (len(xy), 1)), monitor.still())

        return refined(window, levels, computed, partial(is_close, tolerance=tolerance), monitor)

    transform = transform_in(table, fitted.space)
    if fitted.space.trend.covariate_names:
        parts = interpolated(partial(_smooth_parts, noise=noise), 3 + len(fitted.coefficients), _are_parts_close)
        return _with_covariates(predictor, window.points, table, parts, noise, summary, monitor)
    # Moments through a transform take far longer than the rest, so they are interpolated too.
    has_moments = summary.moments and not transform.is_identity and transform.local is None
    smooth = Summary(normal=True, moments=has_moments, left_out=not (noise or transform.is_identity))
    if has_moments and summary == MOMENTS:
        smooth = summary
    found = interpolated(partial(kriged, summary=smooth), smooth.size, _are_moments_close)
    np.maximum(found[1::2], 0, out=found[1::2])
    if has_moments:
        means = found[2 * smooth.normal]
        np.clip(means, *transform.limits, out=means)
    if summary == smooth or (summary == MOMENTS and transform.is_identity):
        return found
    normal = np.vstack([found[:2], np.maximum(found[-1], 0) if smooth.left_out else 0 * found[0]])
    if not has_moments:
        return predictor.summarised(summary, table, normal, monitor)
    rest = predictor.summarised(replace(summary, normal=False, moments=False), table, normal, monitor)
    return np.vstack([found[0 if summary.normal else 2 : 4], rest])


def _are_moments_close(exact: FloatArray, guess: FloatArray, tolerance: float) -> BoolArray:
    """For pairs of a mean and its sd. A last row, of the noise, is held to the first of the sds."""
    sds = np.repeat(exact[1::2], 2, axis=0)
    sds = np.vstack([sds, sds[: len(exact) - len(sds)]])
    return (np.abs(exact - guess) <= tolerance * sds).all(axis=0)


def _are_parts_close(exact: FloatArray, guess: FloatArray, tolerance: float) -> BoolArray:
    """For what :func:`_smooth_parts` gives. The sd moves by no more than √v and Rᵀg do together."""
    errors = exact - guess
    return np.maximum(np.abs(errors[0]), np.linalg.norm(errors[2:], axis=0)) <= tolerance * exact[1]


def _root(predictor: Predictor) -> FloatArray:
    """R, such that C = R·Rᵀ."""
    return np.linalg.cholesky(predictor.solver.coefficient_covariance)


def _smooth_parts(predictor: Predictor, xy: Points, level: FloatArray, monitor: Monitor, noise: bool) -> FloatArray:
    """Rows of r, of the least sd that any covariates could give, of √v, and of Rᵀg. They come from x = 0."""
    fitted = predictor.fitted
    along = level[:, 0] if level.size else None
    places = located(fitted, fitted.space.inward(xy), np.zeros((len(xy), len(fitted.coefficients))), along=along)
    found = predictor.solver.predict(places, monitor, Wanted(for_raster=True, with_noise=noise, design=True))
    design = product(found[:, 2:], _root(predictor))
    sd = np.sqrt(np.maximum(found[:, 1] - np.einsum("ij,ij->i", design, design), 0))
    least_sd = np.hypot(sd, np.sqrt(places.noise)) if noise else sd
    return np.vstack([found[:, 0], least_sd, sd, design.T])


def _with_covariates(
    predictor: Predictor,
    xy: Points,
    table: FloatArray,
    parts: FloatArray,
    noise: bool,
    summary: Summary,
    monitor: Monitor,
) -> FloatArray:
    """The summary at each cell, from its smooth parts and its own covariates."""
    root = _root(predictor)
    usable = np.flatnonzero(np.isfinite(parts[0]) & np.isfinite(table).all(axis=1))
    result = np.full((summary.size, len(xy)), np.nan)

    def fill(part: slice) -> None:
        rows = usable[part]
        own = parts[:, rows]
        places = predictor.locate(xy[rows], table[rows], monitor)
        unexplained = product(places.design, root) - own[3:].T
        mean = own[0] + places.design.dot(predictor.solver.coefficients)
        variance = own[2] ** 2 + np.einsum("ij,ij->i", unexplained, unexplained)
        normal = predictor.unstandardised(places, mean, variance, noise)
        result[:, rows] = summary(
            transform_in(table[rows], predictor.fitted.space), *normal, predictor.left_out(places, noise)
        )

    list(thread_map(fill, slices(len(usable), _CELLS_AT_ONCE), monitor.still()))
    return result


def _sharp_places(fitted: Fitted) -> Points:
    """In the frame: where the map has a point or a step that nodes on either side of it could miss."""
    places = [fitted.stations, fitted.outliers.points]
    places += [fitted.space.inward(each.space.outward(each.sites.points)) for each in fitted.secondary]
    field = fitted.space.domain.embedding.lattice if fitted.space.domain else None
    if isinstance(field, NodeField) and field.walls:
        places += [field.walls.tails, field.walls.heads]
    return np.vstack(places)


def _levels(fitted: Fitted, window: Window, is_rough: bool) -> Levels:
    """None if interpolating would save nothing. Fields with the same stations share them."""
    places = _sharp_places(fitted)
    key = hashlib.sha256(places.tobytes() + fitted.space.frame.matrix.tobytes() + bytes([is_rough])).digest()
    if key not in window.shared:
        window.shared.clear()
        window.shared[key] = _levels_around(places, fitted, window, is_rough)
    return list(window.shared[key])


def _levels_around(places: Points, fitted: Fitted, window: Window, is_rough: bool) -> Levels:
    space = fitted.space

    def exists(xy: Points) -> BoolArray:
        return np.isfinite(xy[:, 0] + xy[:, 1]) & space.projection.crs.holds(xy)

    rows, columns = np.meshgrid(*(np.linspace(0, size - 1, 9) for size in window.wanted.shape))
    corners = [window.place(rows.ravel() + down, columns.ravel() + across) for down, across in ((0, 0), (1, 0), (0, 1))]
    are_placed = np.all([*map(exists, corners)], axis=0)
    if not are_placed.any():
        return []
    here, below, beside = (space.inward(xy[are_placed]) for xy in corners)
    size = float(np.maximum(np.hypot(*(below - here).T), np.hypot(*(beside - here).T)).max())
    around = 2 * size * _MOST_STEP + np.ptp(here, axis=0) / 8
    is_around = ((places > here.min(axis=0) - around) & (places < here.max(axis=0) + around)).all(axis=1)
    if is_around.any() and are_placed.all() and space.is_flat:
        places = places[is_around]
    # Where the places are many for the cells, a few of them may show already that they lie too close together.
    for some in sorted({1, 1 + len(places) * _LEAST_STEP**2 // window.wanted.size}, reverse=True):
        tree = build_tree(places[::some])
        # Among scattered sites the nearest is, on average, half their spacing away.
        gap = float(tree.query(here)[0].mean()) / size
        if is_rough:
            # The rule would miss nearly all the nodes of the first step.
            gap /= 2
        if gap < _LEAST_STEP:
            return []

    def is_near(xy: Points, cells: float) -> BoolArray:
        near = exists(xy)
        points = space.inward(xy if near.all() else xy[near])
        is_within = np.isfinite(query_tree(tree, points, 1, threads_for(len(points)), cells * size)[0])
        if space.features:
            is_within[~is_within] = space.to_creases(points[~is_within]) < cells * size
        near[near] = is_within
        return near

    return levels_of(window, min(2 ** int(math.log2(gap)), _MOST_STEP), is_near)
