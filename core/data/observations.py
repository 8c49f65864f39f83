"""The caller's arrays, checked, and turned into sites."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..errors import InputError
from ..monitor import Monitor, counted
from ..runtime import limits
from ..variogram.likelihood import Sites
from .suspects import no_data_codes, warn_of_raster_codes

#: Points closer than about this share of the extent are at one place.
_SAME_PLACE = 1e-8


def as_numbers(values: Any, what: str) -> FloatArray:
    """An array of floats, with NaN for what is masked or ``None``."""
    try:
        if np.asarray(values).dtype.kind in "cMm":
            raise TypeError("they are complex numbers or times")
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from None


def as_points(xy: Any) -> Points:
    """An (n, 2) array of floats."""
    points = as_numbers(xy, "coordinates")
    if points.shape in ((2,), (0,)):
        points = points.reshape(-1, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"The coordinates must have shape (n, 2), with x then y, not {points.shape}.")
    return points


def as_covariates(covariates: Any, points: Points) -> FloatArray:
    """An (n, p) array from ``None``, an array, or a function of the points."""
    if covariates is None:
        return np.empty((len(points), 0))
    table = as_numbers(covariates(points) if callable(covariates) else covariates, "covariates")
    table = table[:, None] if table.ndim == 1 else table
    if table.ndim != 2 or len(table) != len(points):
        raise InputError(
            f"The covariates need one row for each of the {len(points):,} locations, not shape {table.shape}."
        )
    return table


@dataclass(frozen=True)
class Observations:
    """Usable measurements. ``rows`` says where each stood in the caller's arrays."""

    points: Points
    values: FloatArray
    covariates: FloatArray
    covariate_names: tuple[str, ...]
    rows: IntArray

    @classmethod
    def checked(
        cls, xy: Any, values: Any, covariates: Any, names: Sequence[str] | None, monitor: Monitor
    ) -> Observations:
        """Drop what is missing, with a warning, and refuse what is malformed."""
        limits.POINTS.check(len(xy) if hasattr(xy, "__len__") else 0)
        points, numbers = as_points(xy), as_numbers(values, "values")
        if numbers.shape not in ((len(points),), (len(points), 1)):
            raise InputError(f"There are {len(points):,} locations, but the values have shape {numbers.shape}.")
        numbers, table = numbers.ravel(), as_covariates(covariates, points)
        names = tuple(map(str, range(1, table.shape[1] + 1) if names is None else names))
        if len(names) != table.shape[1]:
            raise InputError(f"There are {table.shape[1]} covariates and {len(names)} names; give one name for each.")
        usable = np.ones(len(points), dtype=bool)
        for what, array in (("coordinates", points), ("value", numbers[:, None]), ("covariate", table)):
            missing = usable & ~np.isfinite(array).all(axis=1)
            if what == "covariate" and usable.any() and (missing == usable).all():
                raise InputError("The covariates have no value at any of the points; check their extent and CRS.")
            if missing.any():
                monitor.warn(f"Skipped {counted(int(missing.sum()), 'point')} with missing or infinite {what}.")
            usable &= ~missing
        return cls(points, numbers, table, names, np.arange(len(points))).take(np.flatnonzero(usable))

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: IntArray) -> Observations:
        """The measurements in these rows."""
        return replace(
            self,
            points=self.points[rows],
            values=self.values[rows],
            covariates=self.covariates[rows],
            rows=self.rows[rows],
        )

    def require_variation(self, least: int) -> None:
        """Refuse data from which nothing about spatial dependence can be learnt."""
        if len(self) < least:
            raise InputError(f"Too few points: {len(self)} can be used, and at least {least} are needed.")
        if not np.ptp(self.points, axis=0).max() > 1e-14 * np.abs(self.points).max():
            raise InputError(f"All {len(self):,} points are at one place; check the layer's coordinates.")
        if np.abs(self.values).max() > 1e100:
            raise InputError(
                f"The value {self.values[np.argmax(np.abs(self.values))]:g} is too large; skip it as no-data."
            )
        if not np.ptp(self.values) > 1e-14 * np.abs(self.values).max():
            raise InputError(
                f"The values are constant (all {self.values[0]:g}), so there is nothing to krige; check the field."
            )

    def warn_of_odd_values(self, monitor: Monitor) -> None:
        """Name likely no-data codes among the values and covariates, and a value that most points share."""
        for code in no_data_codes(self.values):
            monitor.warn(
                f"The value {code:g}, at {counted(int((self.values == code).sum()), 'point')}, looks like a no-data "
                "code but was used as a measurement; if it is one, give it as the no-data value."
            )
        for name, column in zip(self.covariate_names, self.covariates.T):
            warn_of_raster_codes(f"Covariate '{name}'", column, monitor)
        distinct, counts = np.unique(self.values, return_counts=True)
        if counts.max() > max(0.4 * len(self), 3):
            monitor.warn(
                f"{counts.max() / len(self):.0%} of the values equal "
                f"{distinct[np.argmax(counts)]:g}; a normal model fits "
                "such data badly, so treat the uncertainty with care."
            )


def place_numbers(points: Points) -> IntArray:
    """A number for each point that it shares with those at the same place. They do not depend on the order."""
    size = np.ptp(points, axis=0).max() or 1.0
    x, y = np.floor((points - points.min(axis=0)) / (size * _SAME_PLACE) + 0.382).astype(np.int64).T
    _, first, place = np.unique(x * (int(1 / _SAME_PLACE) + 2) + y, return_index=True, return_inverse=True)
    # Along this direction the points of a grid do not tie.
    rank = np.empty_like(first)
    rank[np.argsort(points[first] @ [1.0, 0.6180339887])] = np.arange(len(first))
    return rank[place]


def shuffled(count: int) -> IntArray:
    """A fixed permutation. The legacy generator is the one whose stream numpy promises never to change."""
    return np.random.RandomState(1).permutation(count)


def gather_sites(points: Points, values: FloatArray, design: FloatArray, monitor: Monitor) -> Sites:
    """Average the replicates at each place, in an order that depends on the places alone."""
    site = place_numbers(points)
    monitor.check()
    if site.max() + 1 < len(site) and design.shape[1] > 1:
        # Measurements with different covariates have different means, so they stay apart.
        mixed = (design @ np.cos(np.arange(design.shape[1]))).round(6)
        site = np.unique(site + 1j * mixed, return_inverse=True)[1]
    site = shuffled(int(site.max()) + 1)[site]
    counts = np.bincount(site).astype(float)

    def averaged(columns: FloatArray) -> FloatArray:
        return np.array([np.bincount(site, column) / counts for column in columns.T]).reshape(-1, len(counts)).T.copy()

    means = averaged(values[:, None])[:, 0]
    scatter = np.bincount(site, (values - means[site]) ** 2)
    # Repeated rows are far more often copies than measurements without any noise.
    copied = (counts > 1) & (scatter < 1e-24)
    if copied.any():
        monitor.warn(
            f"Counted once: {counted(int((counts[copied] - 1).sum()), 'exact duplicate')} of a place and value."
        )
    if (replicated := (counts > 1) & ~copied).any():
        monitor.info(f"Replicates at {counted(int(replicated.sum()), 'place')} inform the nugget.")
    return Sites(averaged(points), means, averaged(design), np.where(copied, 1, counts), scatter * ~copied)
