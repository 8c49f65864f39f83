"""A fitted model made ready to predict: the normal distribution at any location, in tiles."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import FloatArray, Points
from ..data.observations import as_covariates
from ..data.suspects import warn_of_wild_covariates
from ..errors import InputError
from ..monitor import Monitor, counted, listed
from ..runtime.threads import in_order, serial_blas, slices, thread_map
from ..stored.fitted import Fitted
from ..variogram.tables import CubicTable
from .exact import ExactSolver
from .local import LocalSolver
from .scores import Predictions
from .system import Located

_CHECKED_SITES = 5000


class Predictor:
    """Holds the solver. It can be pickled, which is how an executor's workers receive it."""

    def __init__(self, fitted: Fitted, monitor: Monitor) -> None:
        self.fitted = fitted
        self.table = CubicTable(fitted.covariance.smoothness)
        sites = fitted.sites
        parts = thread_map(
            lambda part: fitted.deformed(sites.points[part]), slices(len(sites), 50_000), monitor.still()
        )
        coordinates, sd, nugget = map(np.concatenate, zip(*parts))
        self.sites = Located(coordinates / fitted.covariance.range, sd, nugget / sites.counts, sites.design)
        self._covariate_ranges = fitted.space.trend.covariate_ranges(sites.design)
        self.solver: ExactSolver | LocalSolver
        with serial_blas():
            if fitted.neighbours:
                trend = fitted.coefficients, fitted.coefficient_covariance
                self.solver = LocalSolver(self.sites, sites.values, self.table, trend, fitted.neighbours)
            else:
                self.solver = ExactSolver(self.sites, sites.values, self.table)

    @property
    def tile_size(self) -> int:
        """Locations in a task: long enough to hide the overhead, short enough to cancel soon."""
        if self.fitted.neighbours:
            return int(np.clip(4e6 / self.fitted.neighbours**2, 100, 4096))
        return int(np.clip(4e9 / len(self.sites) ** 2, 128, 8192))

    def covariates(self, covariates: Any, xy: Points, monitor: Monitor) -> FloatArray:
        """The covariates at these locations, refused unless they are as many as the model was fitted with."""
        self.fitted.space.projection.crs.check(xy[np.isfinite(xy).all(axis=1)] if not np.isfinite(xy).all() else xy)
        table, names = as_covariates(covariates, xy), self.fitted.space.trend.covariate_names
        if table.shape[1] != len(names):
            wanted = f"{counted(len(names), 'covariate')} ({listed(names)})" if names else "no covariates"
            raise InputError(f"The model was fitted with {wanted}, but was given {table.shape[1]}; give the same ones.")
        warn_of_wild_covariates(table, names, self._covariate_ranges, monitor)
        return table

    def locate(self, xy: Points, covariates: FloatArray) -> Located:
        """The user's locations as the solver needs them."""
        points = self.fitted.space.inward(xy)
        coordinates, sd, nugget = self.fitted.deformed(points)
        return Located(
            coordinates / self.fitted.covariance.range, sd, nugget, self.fitted.space.trend.design(points, covariates)
        )

    def tile(self, xy: Points, covariates: FloatArray, noise: bool, moments: bool) -> FloatArray:
        """Mean and sd (2, m) on the transformed scale or, as ``moments``, in data units. NaN where input is missing."""
        result = np.full((2, len(xy)), np.nan)
        usable = np.isfinite(xy).all(axis=1) & np.isfinite(covariates).all(axis=1)
        if usable.any():
            with serial_blas():
                targets = self.locate(xy[usable], covariates[usable])
                mean, variance = self.solver.predict(targets)
            space = self.fitted.space
            normal = space.centre + space.scale * mean, space.scale * np.sqrt(variance + noise * targets.noise)
            result[:, usable] = space.transform.moments(*normal) if moments else normal
        return result

    def predict(
        self, xy: Points, covariates: Any, noise: bool, moments: bool, executor: Any, monitor: Monitor
    ) -> tuple[FloatArray, FloatArray]:
        """:meth:`tile` for any number of locations, on threads or on an executor."""
        table = self.covariates(covariates, xy, monitor)
        result = np.empty((2, len(xy)))
        if executor is None:
            parts = slices(len(xy), self.tile_size)
            tiles = thread_map(lambda part: self.tile(xy[part], table[part], noise, moments), parts, monitor)
        else:
            parts = slices(len(xy), 16 * self.tile_size)
            submit, shared = _shared_with(executor, self)
            tiles = in_order(
                lambda part: submit(_tiles, shared, xy[part], table[part], noise, moments), parts, 256, monitor
            )
        for index, tile in enumerate(tiles):
            result[:, parts[index]] = tile
        return result[0], result[1]

    def leave_one_out(self) -> tuple[FloatArray, FloatArray]:
        """Error and its sd, in standardised units, at up to 5,000 sites, each predicted from the others."""
        with serial_blas():
            errors, variances = self.solver.leave_one_out(_CHECKED_SITES)
        return errors, np.sqrt(np.maximum(variances, 1e-20))

    def checked(self) -> Predictions:
        """The scores of :meth:`leave_one_out`, in data units."""
        space, (errors, sd) = self.fitted.space, self.leave_one_out()
        values = self.fitted.sites.values[: len(errors)]
        mean = space.centre + space.scale * (values - errors)
        return Predictions.scored(space.data_values(values), mean, space.scale * sd, space.transform)


def _tiles(predictor: Predictor, xy: Points, covariates: FloatArray, noise: bool, moments: bool) -> FloatArray:
    """An executor's task. It cuts the same tiles as the threads do, so the results are identical."""
    parts = slices(len(xy), predictor.tile_size)
    return np.hstack([predictor.tile(xy[part], covariates[part], noise, moments) for part in parts])


def _shared_with(executor: Any, predictor: Predictor) -> tuple[Any, Any]:
    """The executor's ``submit``, and what stands for the predictor in a task.

    Dask's client, or the executor that it gives, can send the predictor to each worker once.
    """
    client = getattr(executor, "_client", executor)
    if not hasattr(client, "scatter"):
        return executor.submit, predictor
    submit = (executor.get_executor(pure=False) if executor is client else executor).submit
    return submit, client.scatter(predictor, broadcast=True, hash=False)
