"""Secondary variables as covariates that are known only as well as they can be kriged.

Each gives two: its field, and, at the very places where it was measured, what the measurement adds to that field.
Each has its own coefficient, so a nugget may be shared with the primary variable or not. Conditioning the primary on
the secondary in this way needs no cross-variogram (Cressie and Zammit-Mangion, 2016).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import FloatArray, Points
from ..fitted import Fitted
from ..geometry.places import AT_A_SITE
from ..geometry.trees import build_tree
from ..monitor import Monitor
from .field import KrigedField
from .locating import located

#: With less than this share of the variance, a field or a nugget is too faint to be a covariate.
_FAINT = 0.02
_COMPARED_SITES, _NEARBY = 2000, 6


class Secondary:
    """One secondary variable, on its standardised scale."""

    def __init__(self, field: KrigedField) -> None:
        self._field = field
        self.fitted = field.fitted
        self._tree = build_tree(self.fitted.sites.points)
        total = self.fitted.in_user_units(self.fitted.covariance)
        share = total.nugget / (total.nugget + total.variance)
        self._has_field = share < 1 - _FAINT
        #: A faint nugget has no coefficient of its own, and goes with the field.
        self.has_nugget = share > _FAINT

    def __call__(self, xy: Points, monitor: Monitor) -> FloatArray:
        """(2, 2, m): for the field and then for the rest, the value and the sd of its error.

        Where the sum was measured, the two errors cancel, which a negative sd of the second stands for.
        """
        space = self.fitted.space
        points = space.inward(xy)
        places = located(self.fitted, points, space.trend.design(points, np.empty((len(xy), 0))))
        mean, sd = self._field.normal(places, False, monitor)
        field = (mean - space.centre) / space.scale
        sd = sd / space.scale
        distances, sites = self._tree.query(points, distance_upper_bound=AT_A_SITE)
        measured = np.isfinite(distances)
        rest = np.zeros(len(xy))
        rest[measured] = self.fitted.sites.values[sites[measured]] - field[measured]
        if not self.has_nugget:
            field = field + rest
            rest = np.zeros(len(xy))
        elif not self._has_field:
            field = np.zeros(len(xy))
        return np.array([[field, sd], [rest, np.where(measured, -sd, np.sqrt(places.noise))]])


def with_secondary(covariates: FloatArray, found: list[FloatArray]) -> FloatArray:
    """The caller's covariates, and then two columns for what each :class:`Secondary` found."""
    if not found:
        return covariates
    return np.hstack([covariates, *(each[:, 0].T for each in found)])


class UncertainCovariates:
    """The variance that a prediction gains because a class is unknown, or a secondary variable only kriged.

    For the secondary variables' coefficients b, the sds e of their errors and their correlations R, that is
    Σᵢ Σⱼ bᵢ·eᵢ·Rᵢⱼ·bⱼ·eⱼ. The fitted covariance already holds what there was of it at the sites, so only more than
    that counts.
    """

    def __init__(self, fitted: Fitted, shared: Sequence[Secondary], monitor: Monitor) -> None:
        """A secondary variable that has no effect is not kriged."""
        self._space = fitted.space
        trend = fitted.space.trend
        design = fitted.sites.design
        given = len(trend.covariate_names)
        self._of_class = {each: trend.term_variance([each], design, fitted.coefficients) for each in trend.classes}
        self._count = len(fitted.secondary)
        used = sorted({(term.column - given) // 2 for term in trend.terms if term.column >= given})
        self._secondary = {
            index: shared[index] if shared else Secondary(KrigedField(fitted.secondary[index], monitor))
            for index in used
        }

        self._slopes = np.zeros(2 * self._count)
        columns = np.zeros((len(design), 2 * self._count))
        for index, term in enumerate(trend.terms, trend.first):
            if term.column >= given:
                self._slopes[term.column - given] = fitted.coefficients[index] / term.scale
                columns[:, term.column - given] = design[:, index]
        for index, variable in self._secondary.items():
            if not variable.has_nugget:
                self._slopes[2 * index + 1] += self._slopes[2 * index]
        # The errors of two secondary variables are taken to be as correlated as they themselves are.
        gram = columns.T @ columns / len(design)
        np.fill_diagonal(gram, 1.0)
        self._correlations = gram[::2, ::2], gram[1::2, 1::2]
        if self._secondary:
            points = fitted.sites.points[:_COMPARED_SITES]
            self._tree = build_tree(fitted.space.places(points))
            self._at_sites = self._of_secondary(self.secondary_at(fitted.space.outward(points), monitor))

    def secondary_at(self, xy: Points, monitor: Monitor) -> list[FloatArray]:
        """What each :class:`Secondary` gives, and zeros for those without an effect."""
        found = [np.zeros((2, 2, len(xy)))] * self._count
        for index, variable in self._secondary.items():
            found[index] = variable(xy, monitor)
        return found

    def _usual(self, points: Points) -> FloatArray:
        """The variance that secondary variables add at all the sites, or at those nearby if that is more.

        A site's weight fades before it drops out.
        """
        distances, near = self._tree.query(self._space.places(points), [*range(1, min(_NEARBY, self._tree.n) + 1)])
        weights = (1 / (distances + 1e-9) - 1 / (distances[:, -1:] + 2e-9)) ** 2
        nearby = (self._at_sites[:, near] * weights).sum(axis=2) / weights.sum(axis=1)
        return np.maximum(nearby, self._at_sites.mean(axis=1, keepdims=True))

    def _of_secondary(self, found: list[FloatArray]) -> FloatArray:
        errors = np.array(found)[:, :, 1]
        field, rest = (errors * self._slopes.reshape(-1, 2, 1)).transpose(1, 0, 2)
        measured = errors[:, 1] < 0
        parts = np.where(measured, field + rest, field), np.where(measured, 0, rest)
        return np.array([(among @ part * part).sum(axis=0) for part, among in zip(parts, self._correlations)])

    def added_variances(self, points: Points, covariates: FloatArray, secondary: list[FloatArray]) -> FloatArray:
        """(2, m): what the field gains, and what a measurement's noise does."""
        added = np.zeros((2, len(points)))
        if self._secondary:
            added = np.maximum(self._of_secondary(secondary) - self._usual(points), 0)
        for column, unknown in self._space.trend.unknown(covariates).items():
            added[0, unknown] += self._of_class[column]
        return added
