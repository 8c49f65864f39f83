"""Where to measure next: one place after another, each the one that takes most from the map's uncertainty."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import FloatArray, IntArray, Points
from ..covariance.located import Located
from ..errors import InputError
from ..geometry.neighbours import build_tree, scattered
from ..monitor import Monitor
from ..runtime import limits
from ..runtime.blas import product
from ..runtime.stages import CHOOSING, ERRORS, SUGGEST, Stages
from ..runtime.threads import serial_blas, slices
from .conditions import transform_in
from .predictor import Predictor

#: Places that stand for the map, and the most covariances between them and the candidates.
_PROBES, _MOST_PAIRS = 2500, 25_000_000
#: The errors' correlations come from one system of at most this many sites.
_MOST_SITES = 1000
_AT_ONCE = 500


class _Errors:
    """The covariance of the map's errors at some places. Its sds are the map's own, as for a polygon's mean."""

    def __init__(self, predictor: Predictor, places: Located, monitor: Monitor) -> None:
        self._places = places
        self._correlation = predictor.correlation
        self.mean, self.sd = predictor.normal(places, False, monitor)
        solver = predictor.solver.around(places, _MOST_SITES)
        parts = [solver.factors(places.take(part)) for part, _ in monitor.each(slices(len(places), _AT_ONCE))]
        self._whitened, unexplained = map(np.vstack, zip(*parts))
        self._trend = unexplained @ np.linalg.cholesky(solver.coefficient_covariance)
        own = places.sd**2 - np.einsum("ij,ij->i", self._whitened, self._whitened) + (self._trend**2).sum(axis=1)
        self._factor = self.sd / np.sqrt(np.maximum(own, 1e-9 * places.sd**2))

    def between(self, rows: slice, columns: slice) -> FloatArray:
        """On the transformed scale."""
        first = self._places.take(rows)
        second = self._places.take(columns)
        found = self._correlation.towards(second)(first) * first.sd[:, None] * second.sd
        found -= product(self._whitened[rows], self._whitened[columns].T)
        found += product(self._trend[rows], self._trend[columns].T)
        return found * self._factor[rows, None] * self._factor[columns]


def _hull_filling(points: Points, count: int) -> Points:
    """About this many places spread over the convex hull, or the points themselves if they lie on a line."""
    with suppress(RuntimeError):
        hull = Delaunay(points)
        probes = points.min(axis=0) + scattered(8 * count) * np.ptp(points, axis=0)
        if (inside := hull.find_simplex(probes) >= 0).sum() > count / 10:
            return probes[inside]
    return points


def _weights(
    predictor: Predictor, table: FloatArray, mean: FloatArray, sd: FloatArray, threshold: float | None
) -> FloatArray:
    """How much each place's variance counts, such that their weighted sum is one."""
    space = predictor.fitted.space
    transform = transform_in(table, space)
    sd = np.maximum(sd, 1e-6 * space.scale)
    if threshold is None:
        worth = transform.moments(mean, sd)[1] ** 2
    else:
        # To first order, p·(1 − p) falls by the squared normal density times the share of the variance that goes.
        squares = ((mean - transform.levels(threshold)) / sd) ** 2
        if not squares.min() < 100:
            raise InputError(f"There is no doubt anywhere about exceeding {threshold:g}; check the threshold's units.")
        worth = np.exp(squares.min() - squares)
    return worth / worth.sum() / sd**2


@serial_blas()
def suggest(
    predictor: Predictor,
    xy: Points,
    covariates: FloatArray,
    count: int,
    threshold: float | None,
    area: Points | None,
    monitor: Monitor,
) -> tuple[IntArray, FloatArray]:
    """The rows of the chosen candidates, and the share of the map's present uncertainty that each removes."""
    limits.CANDIDATES.check(len(xy))
    usable = np.flatnonzero(predictor.usable(xy, covariates, monitor))
    space = predictor.fitted.space
    if not hasattr(count, "__index__") or not 1 <= count <= len(usable):
        raise InputError(
            f"The number of samples must be a whole number from 1 to {len(usable):,}, the candidates that have "
            f"coordinates and covariates and are inside any mask and boundary, not {count}."
        )
    limits.SUGGESTIONS.check(count)
    xy = xy[usable]
    covariates = covariates[usable]
    most = min(_PROBES, _MOST_PAIRS // len(usable))
    if area is None:
        area = space.outward(_hull_filling(np.vstack([space.inward(xy), predictor.fitted.sites.points[:5000]]), most))
    else:
        area = area[np.random.RandomState(0).permutation(len(area))]
    area = area[predictor.usable(area, area, monitor)][:most]
    if not len(area):
        raise InputError("None of the area is inside the boundary; check its CRS.")
    # Covariates matter little to the variance, so the map's places borrow those of the nearest candidate.
    table = np.vstack([covariates, covariates[build_tree(xy).query(area)[1]]])
    places = predictor.locate(np.vstack([xy, area]), table, monitor.still())
    stages = Stages(SUGGEST, monitor)
    monitor = stages.start(ERRORS)
    errors = _Errors(predictor, places, monitor)
    probes = slice(len(xy), None)
    roots = np.sqrt(_weights(predictor, table[probes], errors.mean[probes], errors.sd[probes], threshold))
    shared = np.empty((len(xy), len(area)))
    for part, _ in monitor.each(slices(len(xy), _AT_ONCE)):
        shared[part] = errors.between(part, probes) * roots

    variances = errors.sd[: len(xy)] ** 2 + (places.noise[: len(xy)] + 1e-7) * space.scale**2
    squares = np.einsum("ij,ij->i", shared, shared)
    gains = []
    chosen: list[int] = []
    # What the chosen measurements explain is the product of these two, so ``shared`` itself never changes.
    at_candidates = np.zeros((count, len(xy)))
    at_probes = np.zeros((count, len(area)))
    for step, _ in stages.start(CHOOSING).each(range(count)):
        gain = np.maximum(squares, 0) / variances
        gain[chosen] = -1
        best = int(np.argmax(gain))
        chosen.append(best)
        gains.append(gain[best])
        left = at_candidates[:step]
        right = at_probes[:step]
        sd = np.sqrt(variances[best])
        own = (errors.between(slice(0, len(xy)), slice(best, best + 1))[:, 0] - left[:, best] @ left) / sd
        spread = (shared[best] - left[:, best] @ right) / sd
        squares += own * (
            own * (spread @ spread) - 2 * (product(shared, spread[:, None])[:, 0] - right @ spread @ left)
        )
        variances = np.maximum(variances - own**2, 1e-7 * space.scale**2)
        at_candidates[step] = own
        at_probes[step] = spread
    return usable[chosen], np.array(gains)
