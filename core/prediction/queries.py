"""Answers at the user's locations, with the checks and warnings that each needs."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..data.axis import DEPTHS, shown
from ..data.numbers import as_points
from ..data.suspects import refuse_degrees, refuse_if_far
from ..errors import InputError
from ..fitted import Fitted
from ..geometry.projection import Crs
from ..grid import Grid
from ..monitor import Monitor
from ..runtime import limits
from ..runtime.threads import slices, thread_map
from ..scripting import Lattice
from .conditions import Conditions
from .locating import located
from .predictor import Predictor, Summary
from .raster import predict_window
from .refinement import Window
from .simulation import simulate

_AT_ONCE = 20_000
_LEAST_FOR_INTERVALS = 40


def check_threshold(threshold: float) -> None:
    """Refuse one that is not finite."""
    if not np.isfinite(threshold):
        raise InputError(f"The threshold must be a finite number, not {threshold}.")


def check_probability(probability: float) -> None:
    """Refuse one that no quantile has."""
    if not 0 < probability < 1:
        raise InputError(f"The probability must lie strictly between 0 and 1, not {probability}; 0.95 means 95%.")


def check_realisations_for_intervals(count: int, seed: int | None) -> None:
    """Refuse too few for the ends of a 95% interval."""
    limits.check_simulation(count, 1, seed)
    if count < _LEAST_FOR_INTERVALS:
        raise InputError(f"An interval needs at least {_LEAST_FOR_INTERVALS} realisations, not {count}.")


def window_of(grid: Grid | Lattice, crs: Crs, extent: FloatArray) -> Window:
    """All the cells of a grid. They must be able to exist, and not lie far from the ``extent`` of the data."""
    limits.CELLS.check(grid.rows * grid.columns, "The grid")
    corners = grid.place(np.array([0, grid.rows - 1]), np.array([0, grid.columns - 1]))
    crs.check(corners)
    refuse_if_far("The grid", corners, extent, crs)
    return Window(grid.place, np.ones((grid.rows, grid.columns), dtype=bool))


def points_of(xy: Any) -> Points:
    """The caller's locations, or the cells of a :class:`Window`."""
    return xy.points if isinstance(xy, Window) else as_points(xy)


def levels_of(fitted: Fitted, conditions: Conditions) -> tuple[str, Any] | None:
    """The name of any third axis, with the levels that are asked for, or else its own."""
    axis = fitted.space.axis
    if axis is None and conditions.at is not None:
        raise InputError("The model was fitted without times or depths, so there is none to predict at.")
    if axis is None:
        return None
    levels = axis.levels if conditions.at is None else axis.checked(conditions.at, np.size(conditions.at))
    return "depth" if axis.kind == DEPTHS else "time", shown(levels, axis.kind)


def summarised(
    predictor: Predictor, xy: Any, covariates: Any, noise: bool, summary: Summary, executor: Any, monitor: Monitor
) -> FloatArray:
    """The ``summary`` (k, m) at locations, or at the cells of a :class:`Window`."""
    if isinstance(xy, Window):
        found = predict_window(predictor, xy, covariates, noise, summary, executor, monitor)
    else:
        refuse_degrees(as_points(xy), predictor.fitted.extent, predictor.fitted.space.projection.crs)
        found = predictor.predict(as_points(xy), covariates, noise, summary, executor, monitor)
    if not summary.normal and summary.threshold is None:
        warn_if_negative(predictor.fitted, found[0], monitor)
    return found


def warn_if_negative(fitted: Fitted, results: FloatArray, monitor: Monitor) -> None:
    """Count the results below zero, if no measurement is and no transform or bound was chosen."""
    space = fitted.space
    if space.transform.name != "none" or space.transform.lower > -np.inf:
        return
    if space.centre + space.scale * fitted.sites.recorded.min() > -1e-9 * space.scale:
        message = "The results have {} below zero, though no measurement is; the automatic transform prevents that."
        monitor.warn_of(int((results < 0).sum()), message)


def realisations(
    predictor: Predictor, xy: Points, covariates: Any, count: int, seed: int | None, noise: bool, monitor: Monitor
) -> FloatArray:
    """Conditional realisations (count, m)."""
    limits.check_simulation(count, len(xy), seed)
    refuse_degrees(xy, predictor.fitted.extent, predictor.fitted.space.projection.crs)
    draws = simulate(predictor, xy, predictor.covariates(covariates, xy, monitor), count, seed, noise, monitor)
    warn_if_negative(predictor.fitted, draws, monitor)
    return draws


def correlations(predictor: Predictor, xy: Points, origin: Points, monitor: Monitor) -> FloatArray:
    """The correlation (m,) between each location and one ``origin``."""
    fitted = predictor.fitted
    if len(origin) != 1 or not len(_finite_rows(fitted, origin)):
        raise InputError("The point must be one location with finite coordinates.")
    if not covered(fitted, origin)[0]:
        raise InputError("The point lies outside the boundary or inside a barrier; choose one inside the map.")

    def with_origin(own: Points) -> FloatArray:
        one, others = (located(fitted, fitted.space.inward(each), each[:, :0]) for each in (origin, own))
        return np.where(fitted.space.in_domain(own)[:, None], predictor.correlation.towards(one)(others), np.nan)

    return _where_finite(fitted, xy, 1, with_origin, monitor)[:, 0]


def deformed_coordinates(fitted: Fitted, xy: Points, monitor: Monitor) -> Points:
    """The deformed coordinates (m, d) of the user's locations."""
    return _where_finite(fitted, xy, fitted.dimension, fitted.user_deformed, monitor)


def ellipses(fitted: Fitted, xy: Points) -> FloatArray:
    """The azimuth, the ratio and the longest practical range (3, m) of the spatial field at each location."""
    return _where_finite(fitted, xy, 3, lambda own: fitted.ellipses(fitted.space.inward(own)), Monitor()).T


def covered(fitted: Fitted, xy: Points) -> BoolArray:
    """Whether each location exists, and is in the domain."""
    is_covered = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1]) & fitted.space.projection.crs.holds(xy)
    if fitted.space.domain:
        is_covered[is_covered] = fitted.space.in_domain(xy[is_covered])
    return is_covered


def region_numbers(fitted: Fitted, xy: Points, monitor: Monitor | None) -> IntArray:
    """The region that holds, or is nearest to, each location; -1 where a coordinate is missing."""
    rows = _finite_rows(fitted, xy)
    numbers = np.full(len(xy), -1)
    numbers[rows] = fitted.partition.locate_with_gaps(fitted.space.inward(xy[rows]), monitor)[0]
    return numbers


def _finite_rows(fitted: Fitted, xy: Points) -> IntArray:
    rows = np.flatnonzero(np.isfinite(xy).all(axis=1))
    fitted.space.projection.crs.check(xy[rows])
    return rows


def _where_finite(
    fitted: Fitted, xy: Points, width: int, function: Callable[[Points], FloatArray], monitor: Monitor
) -> FloatArray:
    """A function's values (m, width) at the locations, and NaN where a coordinate is missing."""
    rows = _finite_rows(fitted, xy)
    result = np.full((len(xy), width), np.nan)

    def fill(part: slice) -> None:
        result[rows[part]] = function(xy[rows[part]])

    list(thread_map(fill, slices(len(rows), _AT_ONCE), monitor))
    return result
