"""Single values that lie far from what all the rest predict.

Kriging follows an outlier, and so errs at its neighbours too. So a value is first a suspect by its jump from a robust
prediction, which is the trend plus the median of what that leaves nearby. The model then judges each suspect, given its
stated error, its replicates, its batch, and the limits and bounds around it.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...arrays import BoolArray, FloatArray, IntArray
from ...data.bounds import stray_negatives
from ...data.observations import Observations
from ...fitted import Outliers, Space
from ...geometry.places import AT_A_SITE
from ...geometry.trees import build_tree
from ...monitor import Monitor, counted
from ...neighbours.search import given_others
from ...runtime.threads import slices
from ...sites import Sites
from ..preparation.standardise import standardised
from .estimate import StationaryFit

_AROUND, _KRIGED_FROM, _LEAST_POINTS = 24, 15, 15
#: An outlier is this many times as far off as nine values in ten are, which for normal values is about ten sds.
_TIMES_THE_USUAL, _MOST = 6.0, 0.9
#: It is also this many times as far off as all but one of the values around it, which may lie in a rough area.
_TIMES_THE_LOCAL = 4.0
#: It must also stand out from the whole map, by this share of the range of the middle four fifths of the residuals.
_VISIBLE = 0.25
#: A stated error explains a miss of this many sds.
_STATED_SDS = 4.0
#: A neighbour that jumps the same way by this share of a suspect's jump makes the two a hot spot.
_SHARED = 0.25
#: More outliers than this share are the data's heavy tail, which the model has to describe.
_RARE = 0.02
#: The worst outliers spoil the model that judges the rest. So those under this share of the worst wait for a new fit.
_AS_BAD, _MOST_FITS = 0.2, 3
_USUAL_ROWS, _AT_ONCE, _NAMED = 2000, 20_000, 5
_MOST_REACH = 0.25


def _medians(values: FloatArray, rows: IntArray, monitor: Monitor) -> FloatArray:
    """The median of the values in each row of ``rows``, which has an odd number of columns."""
    medians = np.empty(len(rows))
    for part, _ in monitor.each(slices(len(rows), _AT_ONCE)):
        left = list(values.take(rows[part].T))
        # Each pass takes out the greatest. Long columns are far quicker to compare than short rows are to sort.
        for _ in range(len(left) // 2 + 1):
            greatest = left.pop()
            for index, column in enumerate(left):
                left[index], greatest = np.minimum(column, greatest), np.maximum(column, greatest)
        medians[part] = greatest
    return medians


def _suspects(stationary: StationaryFit, monitor: Monitor) -> IntArray:
    """The rows that stand out alone. Among positive values, one must do so as a ratio too, or it is only skew."""
    data = stationary.data
    sites = stationary.sites
    space = stationary.space
    of_rows = np.asarray(sites.of_rows)
    is_measured = sites.sides[of_rows] == 0
    trend = (sites.design @ stationary.estimate.evaluation.coefficients)[of_rows]
    residuals = standardised(data, space) - trend
    nearest = stationary.sample.surroundings.nearest(sites)
    # Of all that are nearest, the value itself included, the median is not moved by one outlier.
    medians = _medians(residuals, nearest.rows, monitor)
    compared = np.array([data.values, space.data_values(trend + medians), space.data_values(trend)])
    scales = [compared]
    if data.values.min() >= 0 or stray_negatives(data.values):
        scales.append(np.log(np.maximum(compared, 0) + 0.1 * np.quantile(data.values[data.values > 0], 1 - _MOST)))
    rows = np.flatnonzero(is_measured)
    for values, predicted, level in scales:
        sizes = np.abs(values - predicted) * is_measured
        usual = float(np.quantile(sizes[is_measured], _MOST))
        spread = float(np.ptp(np.quantile(values - level, [1 - _MOST, _MOST])))
        if not usual > 1e-9 * np.ptp(values):
            return rows[:0]
        rows = rows[sizes[rows] > max(_TIMES_THE_USUAL * usual, _VISIBLE * spread)]
        around = nearest.around(rows, min(_AROUND, len(data)))[:, 1:]
        rows = rows[sizes[rows] > _TIMES_THE_LOCAL * np.sort(sizes[around], axis=1)[:, -2]]

    jumps = compared[0] - compared[1]
    near = nearest.rows[rows]
    is_copy = (of_rows[near] == of_rows[rows, None]) & (data.values[near] == data.values[rows, None])
    is_shared = (jumps[near] / jumps[rows, None] > _SHARED) & ~is_copy
    return rows[~is_shared.any(axis=1)]


def _misses(stationary: StationaryFit, rows: IntArray, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
    """By how much the rest miss the values in these rows, and the sd of that without any stated error."""
    sites = stationary.sites
    own = np.asarray(stationary.sites.of_rows)[rows]
    values = standardised(stationary.data.take(rows), stationary.space)
    errors, variances = stationary.estimate.left_out(
        sites, given_others(sites.apart, own, _KRIGED_FROM, monitor), monitor
    )
    noise = stationary.estimate.candidate.noise[own]
    counts = sites.counts[own]
    mean = sites.values[own] - errors
    variance = np.maximum(variances - noise, 1e-12)

    # The other measurements at the place are one more estimate of the field there.
    nugget = np.maximum(noise - sites.extra[own], 1e-12) * counts
    others = counts - 1
    replicated = (counts * sites.values[own] - values) / np.maximum(others, 1)
    weight = variance * others / (variance * others + nugget)
    return np.abs(values - mean - weight * (replicated - mean)), np.sqrt((1 - weight) * variance + nugget)


def _judged(stationary: StationaryFit, monitor: Monitor) -> tuple[IntArray, FloatArray]:
    """The rows of the outliers, and by how much each is missed."""
    sites = stationary.sites
    of_rows = np.asarray(stationary.sites.of_rows)
    measured = np.flatnonzero(sites.sides[of_rows] == 0)
    rows = _suspects(stationary, monitor) if len(measured) >= _LEAST_POINTS else measured[:0]
    if not len(rows):
        return rows, np.empty(0)
    # An outlier inflates the fitted variance, so the sds are scaled to the misses of the other values.
    sample = measured[np.argsort(of_rows[measured], kind="stable")[:_USUAL_ROWS]]
    usual = np.quantile(np.divide(*_misses(stationary, sample, monitor)), _MOST)
    misses, sd = _misses(stationary, rows, monitor)
    suspects = stationary.data.take(rows)
    stated = stationary.space.transform.normal_errors(suspects.values, suspects.errors) / stationary.space.scale
    is_outlier: BoolArray = misses > np.hypot(_TIMES_THE_USUAL * usual * sd, _STATED_SDS * stated)
    if is_outlier.sum() > max(_RARE * len(measured), 1):
        return rows[:0], misses[:0]
    return rows[is_outlier], misses[is_outlier]


def without_outliers(
    stationary: StationaryFit, data: Observations, fit: Callable[[Observations], StationaryFit], monitor: Monitor
) -> tuple[StationaryFit, Observations]:
    """The ``fit`` to the ordinary ones of the data, and the outliers. ``stationary`` is the fit to them all."""
    ordinary = np.arange(len(data))
    for count in range(1, _MOST_FITS + 1):
        rows, misses = _judged(stationary, monitor)
        if not len(rows):
            break
        if count == 1 and stationary.space.trend.effects:
            # An effect can bend towards an outlier, and so miss the values whose covariates are like its own.
            rows = rows[[np.argmax(misses)]]
        elif count < _MOST_FITS:
            rows = rows[misses >= _AS_BAD * misses.max()]
        ordinary = np.delete(ordinary, rows)
        stationary = fit(data.take(ordinary))
    return stationary, data.take(np.setdiff1d(np.arange(len(data)), ordinary))


def with_reaches(outliers: Observations, space: Space, sites: Sites, kept: bool, monitor: Monitor) -> Outliers:
    """Each outlier with its reach, and a warning that names them.

    One that is kept reaches as far as the nearest other place, unless another measurement at its own contradicts it.
    """
    points = space.inward(outliers.points)
    along = space.along(outliers.along)
    reaches = np.zeros(len(outliers))
    if kept and len(outliers):
        distances = build_tree(sites.apart).query(space.apart(points, along))[0]
        reaches = np.where(distances > AT_A_SITE, np.minimum(distances, _MOST_REACH), 0)
    values = standardised(outliers, space)
    outcomes = {"kept in the map close by, but not used to fit the model": reaches > 0, "left out": reaches == 0}
    for outcome, these in outcomes.items():
        _warn_of(outliers.take(np.flatnonzero(these)[np.argsort(-np.abs(values[these]))]), outcome, monitor)
    return Outliers(outliers.rows, points, values, space.trend.design(points, outliers.covariates), reaches, along)


def _warn_of(outliers: Observations, outcome: str, monitor: Monitor) -> None:
    named = [f"{value:.6g} at ({x:.8g}, {y:.8g})" for value, (x, y) in zip(outliers.values[:_NAMED], outliers.points)]
    if len(outliers) > _NAMED:
        named.append("…")
    if named:
        monitor.warn(f"Found {counted(len(outliers), 'outlier')} to check, {outcome}: {', '.join(named)}.")
