"""Where to measure next: one place after another, each the one that takes most from the map's uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.spatial import Delaunay

from ..arrays import FloatArray, IntArray, Points
from ..data.distribution import Distribution
from ..errors import InputError
from ..geometry.trees import build_tree, scattered
from ..monitor import Monitor
from ..runtime import limits
from ..runtime.blas import product
from ..runtime.stages import CHOOSING, ERRORS, SUGGEST, Stages
from ..runtime.threads import slices
from .conditions import Conditions, transform_in
from .joint_errors import JointErrors
from .predictor import Predictor

#: Places that stand for the map, and the most covariances between them and the candidates.
PROBES, _MOST_PAIRS = 2500, 25_000_000
#: The errors' correlations come from one system of at most this many sites.
_MOST_SITES = 1000
_AT_ONCE = 500


class _NoDoubtError(InputError):
    """A field is far from the threshold everywhere."""

    @classmethod
    def about(cls, threshold: float | None) -> _NoDoubtError:
        return cls(f"There is no doubt anywhere about exceeding {threshold:g}; check the threshold's units.")


def _hull_filling(points: Points, count: int) -> Points:
    """About this many places spread over the convex hull, or the points themselves if they lie on a line."""
    with suppress(RuntimeError):
        hull = Delaunay(points)
        probes = points.min(axis=0) + scattered(8 * count) * np.ptp(points, axis=0)
        if (inside := hull.find_simplex(probes) >= 0).sum() > count / 10:
            return probes[inside]
    return points


def weights_of_places(
    predictor: Predictor, table: FloatArray, normal: FloatArray, threshold: float | None
) -> FloatArray:
    """How much each place's variance counts, such that their weighted sum is one. ``normal`` has the rows of the mean,
    the sd and the noise that is left out."""
    space = predictor.fitted.space
    mean, sd, noise = normal
    sd = np.maximum(sd, 1e-6 * space.scale)
    field = Distribution(transform_in(table, space), mean, sd, noise)
    if threshold is None:
        worth = field.moments()[1] ** 2
    else:
        # To first order, p·(1 − p) falls by the squared normal density times the share of the variance that goes.
        squares = ((mean - field.levels(threshold)) / sd) ** 2
        if not squares.min() < 100:
            raise _NoDoubtError.about(threshold)
        worth = np.exp(squares.min() - squares)
    return worth / worth.sum() / sd**2


class _Design:
    """What further measurements at the candidates would take from one field's uncertainty."""

    def __init__(
        self,
        predictor: Predictor,
        xy: Points,
        covariates: FloatArray,
        area: Points,
        count: int,
        threshold: float | None,
        monitor: Monitor,
    ) -> None:
        # Covariates matter little to the variance, so the map's places borrow those of the nearest candidate.
        table = np.vstack([covariates, covariates[build_tree(xy).query(area)[1]]])
        places = predictor.locate(np.vstack([xy, area]), table, monitor.still())
        self._errors = errors = JointErrors(predictor, places, _MOST_SITES, monitor)
        probes = slice(len(xy), None)
        normal = np.array([errors.mean, errors.sd, predictor.left_out(places, False)])
        roots = np.sqrt(weights_of_places(predictor, table[probes], normal[:, probes], threshold))
        self._shared = np.empty((len(xy), len(area)))
        for part, _ in monitor.each(slices(len(xy), _AT_ONCE)):
            self._shared[part] = errors.between(part, probes) * roots
        scale = predictor.fitted.space.scale
        self._least = 1e-7 * scale**2
        self._variances = errors.sd[: len(xy)] ** 2 + places.noise[: len(xy)] * scale**2 + self._least
        self._squares = np.einsum("ij,ij->i", self._shared, self._shared)
        # What the chosen measurements explain is the product of these two, so ``_shared`` itself never changes.
        self._at_candidates = np.zeros((count, len(xy)))
        self._at_probes = np.zeros((count, len(area)))

    @property
    def gains(self) -> FloatArray:
        """The share of the first uncertainty that each candidate would remove now."""
        return np.maximum(self._squares, 0) / self._variances

    def measure(self, best: int, step: int) -> None:
        """Allow for a measurement at this candidate, which follows so many others."""
        left = self._at_candidates[:step]
        right = self._at_probes[:step]
        sd = np.sqrt(self._variances[best])
        with_best = self._errors.between(slice(0, len(self._shared)), slice(best, best + 1))[:, 0]
        own = (with_best - left[:, best] @ left) / sd
        spread = (self._shared[best] - left[:, best] @ right) / sd
        self._squares += own * (
            own * (spread @ spread) - 2 * (product(self._shared, spread[:, None])[:, 0] - right @ spread @ left)
        )
        self._variances = np.maximum(self._variances - own**2, self._least)
        self._at_candidates[step] = own
        self._at_probes[step] = spread


def suggest(
    predictors: Sequence[Predictor],
    xy: Points,
    conditions: Conditions,
    count: int,
    threshold: float | None,
    area: Points | None,
    monitor: Monitor,
) -> tuple[IntArray, FloatArray]:
    """The rows of the chosen candidates, and the share of the map's present uncertainty that each removes.

    Several fields count alike. A threshold concerns those whose side of it is in doubt somewhere.
    """
    first = predictors[0]
    tables = [predictor.covariates(conditions, xy, monitor) for predictor in predictors]
    usable = np.flatnonzero(first.usable(xy, tables[0], monitor))
    # A laboratory's table has a row for each sample of a well, which is still one place.
    usable = usable[np.sort(np.unique(xy[usable], axis=0, return_index=True)[1])]
    limits.CANDIDATES.check(len(usable))
    space = first.fitted.space
    if not hasattr(count, "__index__") or not 1 <= count <= len(usable):
        raise InputError(
            f"The number of samples must be a whole number from 1 to {len(usable):,}, the distinct places that have "
            f"coordinates and covariates and are inside any mask and boundary, not {count}."
        )
    limits.SUGGESTIONS.check(count)
    xy = xy[usable]
    most = min(PROBES, _MOST_PAIRS // len(usable) // math.isqrt(len(predictors)))
    if area is None:
        area = space.outward(_hull_filling(np.vstack([space.inward(xy), first.fitted.sites.points[:5000]]), most))
    else:
        area = area[np.random.RandomState(0).permutation(len(area))]
    area = area[first.usable(area, area, monitor)][:most]
    if not len(area):
        raise InputError("None of the area is inside the boundary; check its CRS.")
    stages = Stages(SUGGEST, monitor)
    designs = []
    for (predictor, table), step in stages.start(ERRORS).each(list(zip(predictors, tables))):
        with suppress(_NoDoubtError):
            designs.append(_Design(predictor, xy, table[usable], area, count, threshold, step))
    if not designs:
        raise _NoDoubtError.about(threshold)

    gains = []
    chosen: list[int] = []
    for number, _ in stages.start(CHOOSING).each(range(count)):
        gain = np.mean([design.gains for design in designs], axis=0)
        gain[chosen] = -1
        chosen.append(int(np.argmax(gain)))
        gains.append(gain[chosen[-1]])
        for design in designs:
            design.measure(chosen[-1], number)
    return usable[chosen], np.array(gains)
