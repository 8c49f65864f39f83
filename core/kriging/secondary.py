"""Secondary variables as covariates that are known only as well as they can be kriged.

Each gives two: its field, and, at the very places where it was measured, what the measurement adds to that field.
Each has its own coefficient, so a nugget may be shared with the primary variable or not.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, Points
from ..geometry.neighbours import build_tree
from ..monitor import Monitor
from ..stored import Fitted

if TYPE_CHECKING:
    from .predictor import Predictor

#: A location is a site's if it is within this share of the extent.
_SAME_PLACE = 1e-6
#: With less than this share of the variance, a field or a nugget is too faint to be a covariate.
_FAINT = 0.02
_SITES_FOR_DOUBT, _NEARBY = 2000, 6


class Secondary:
    """One secondary variable, on its standardised scale."""

    def __init__(self, predictor: Predictor) -> None:
        self._predictor, fitted = predictor, predictor.fitted
        self._tree = build_tree(fitted.sites.points)
        total = fitted.in_user_units(fitted.covariance)
        share = total.nugget / (total.nugget + total.variance)
        self._has_field = share < 1 - _FAINT
        #: A faint nugget has no coefficient of its own, and goes with the field.
        self.has_nugget = share > _FAINT

    def __call__(self, xy: Points, monitor: Monitor) -> FloatArray:
        """(2, 2, m): for the field and then for the rest, the value and the sd of its error.

        Where the sum was measured, the two errors cancel, which a negative sd of the second stands for.
        """
        fitted, places = self._predictor.fitted, self._predictor.locate(xy, np.empty((len(xy), 0)), monitor)
        mean, sd = self._predictor.normal(places, False, monitor)
        mean, sd = (mean - fitted.space.centre) / fitted.space.scale, sd / fitted.space.scale
        distances, sites = self._tree.query(fitted.space.inward(xy), distance_upper_bound=_SAME_PLACE)
        measured = np.isfinite(distances)
        rest = np.where(measured, fitted.sites.values[sites * measured] - mean, 0)
        field, rest = (mean * self._has_field, rest) if self.has_nugget else (mean + rest, 0 * rest)
        return np.array([[field, sd], [rest, np.where(measured, -sd, np.sqrt(places.noise))]])


def with_secondary(covariates: FloatArray, found: list[FloatArray]) -> FloatArray:
    """The caller's covariates, and then two columns for what each :class:`Secondary` found."""
    return np.hstack([covariates, *(each[:, 0].T for each in found)])


class Doubt:
    """The variance that a prediction gains because a class is unknown, or a secondary variable only kriged.

    The fitted covariance already holds what there was of it at the sites, so only more than that counts.
    """

    def __init__(self, fitted: Fitted, secondary: list[Secondary], monitor: Monitor) -> None:
        self._trend = trend = fitted.space.trend
        design, coefficients, given = fitted.sites.design, fitted.coefficients, len(trend.covariate_names)
        self._of_class = {each: trend.term_variance([each], design, coefficients) for each in trend.classes}
        self._slopes, columns = np.zeros(2 * len(secondary)), np.zeros((len(design), 2 * len(secondary)))
        for index, term in enumerate(trend.terms, trend.first):
            if term.column >= given:
                self._slopes[term.column - given] = coefficients[index] / term.scale
                columns[:, term.column - given] = design[:, index]
        self._slopes[1::2] += self._slopes[::2] * [not each.has_nugget for each in secondary]
        # The errors of two secondary variables are taken to be as correlated as they themselves are.
        gram = columns.T @ columns / len(design)
        np.fill_diagonal(gram, 1.0)
        self._correlations, self._space = (gram[::2, ::2], gram[1::2, 1::2]), fitted.space
        if secondary:
            points = fitted.sites.points[:_SITES_FOR_DOUBT]
            self._tree = build_tree(fitted.space.places(points))
            self._at_sites = self._of_secondary([each(fitted.space.outward(points), monitor) for each in secondary])

    def _usual(self, points: Points) -> FloatArray:
        """The doubt at all the sites, or at those nearby if that is more. A site's weight fades before it drops out."""
        distances, near = self._tree.query(self._space.places(points), [*range(1, min(_NEARBY, self._tree.n) + 1)])
        weights = (1 / (distances + 1e-9) - 1 / (distances[:, -1:] + 2e-9)) ** 2
        nearby = (self._at_sites[:, near] * weights).sum(axis=2) / weights.sum(axis=1)
        return np.maximum(nearby, self._at_sites.mean(axis=1, keepdims=True))

    def _of_secondary(self, found: list[FloatArray]) -> FloatArray:
        errors = np.array(found)[:, :, 1]
        field, rest = (errors * self._slopes.reshape(-1, 2, 1)).transpose(1, 0, 2)
        measured = errors[:, 1] < 0
        parts = field + rest * measured, rest * ~measured
        return np.array([(among @ part * part).sum(axis=0) for part, among in zip(parts, self._correlations)])

    def __call__(self, points: Points, covariates: FloatArray, found: list[FloatArray]) -> FloatArray:
        """(2, m): what the field gains, and what a measurement's noise does."""
        doubt = (
            np.maximum(self._of_secondary(found) - self._usual(points), 0) if found else np.zeros((2, len(covariates)))
        )
        for column, unknown in self._trend.unknown(covariates).items():
            doubt[0] += unknown * self._of_class[column]
        return doubt
