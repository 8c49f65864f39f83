"""The correlation of a fitted model between places, as whole matrices."""

from __future__ import annotations

from functools import cached_property
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..geometry.projection import on_the_sphere
from ..runtime.blas import product
from ..stored import Fitted
from ..variogram.added import LASTING, between_lines
from ..variogram.kernels import KernelDistances, in_kernel_units
from ..variogram.tables import SquaredDistances, cubic_table
from .system import Located

#: Kernels that differ by less than this share are one.
_SAME = 1e-10
#: In choosing neighbours, a step along a third axis counts as at least and at most so many between stations.
_STRETCH_LIMITS = (0.4, 2.0)


def located(
    fitted: Fitted,
    points: Points,
    design: FloatArray,
    replicates: FloatArray | float = 1.0,
    extra: FloatArray | float = 0.0,
    added_variance: FloatArray | None = None,
    along: FloatArray | None = None,
    loadings: FloatArray | None = None,
) -> Located:
    """Points of the frame, with all that their covariances depend on. Without ``along``, all are of one level."""
    covariance = fitted.covariance
    deformation = fitted.deformation
    space = fitted.space
    parts = {}
    needs_places = not deformation or fitted.second_scale or fitted.added or fitted.outliers.reaches.any()
    places = space.places(points) if needs_places else points
    deformed, offsets, kernels = deformation(points) if deformation else (places, np.zeros((len(points), 2)), None)
    strength = deformation.strength if deformation else 1.0
    coordinates = deformed * (strength**0.5 / covariance.range)
    if kernels is not None:
        parts["kernels"] = kernels * (covariance.range**2 / (1 - strength))
    lags = np.zeros((len(points), 1 if space.axis else 0)) if along is None else along[:, None]
    if space.axis:
        coordinates = np.hstack([coordinates, fitted.along * lags])
        parts["positions"] = _positions(fitted, points, lags)
    variance, nugget = (np.exp(offsets) * (covariance.variance, covariance.nugget)).T
    variances = [variance]
    if second := fitted.second_scale:
        parts["term 1"] = product(places, second.matrix) if space.is_flat else places * second.matrix[0, 0]
        variances.append(np.full(len(points), second.variance))
    for term in fitted.added:
        across = deformed if term.kind == LASTING else places
        own = [rate * axes for rate, axes in ((term.across, across), (term.along, lags)) if rate]
        parts[f"term {len(variances)}"] = np.hstack(own)
        variances.append(np.full(len(points), term.variance))
    if space.breaklines:
        loadings = np.asarray(space.loadings(points) if loadings is None else loadings)
        squares = np.einsum("ij,ij->i", loadings, loadings)
        variances[-2] *= between_lines(loadings) ** 2
        variances[-1] *= squares
        parts["loadings"] = loadings / np.sqrt(np.maximum(squares, 1e-300))[:, None]
    if len(variances) > 1:
        variance = np.sum(variances, axis=0)
        # Each term's sd, as a share of the whole.
        parts["mix"] = np.sqrt(variances / variance).T
    if fitted.outliers.reaches.any():
        parts["places"] = np.hstack([places, lags])
    return Located.of(
        points=on_the_sphere(points) if space.projection.globe else points,
        coordinates=coordinates,
        sd=np.sqrt(variance) * fitted.widening,
        noise=(nugget / replicates + extra) * fitted.widening**2,
        design=design,
        added_variance=np.zeros((len(points), 0)) if added_variance is None else added_variance,
        **parts,
    )


def _positions(fitted: Fitted, points: Points, lags: FloatArray) -> Points:
    """Points and lags, stretched nearly as the main term has them, and shrunk together to an extent of one."""
    stretch = float(np.clip(fitted.along * fitted.covariance.range, *_STRETCH_LIMITS))
    return np.hstack([points, stretch * lags]) / max(stretch * fitted.axis_extent, 1.0)


class Correlation:
    """The Matérn correlation in the deformed space, with its local kernels and its added terms if it has them."""

    def __init__(self, fitted: Fitted) -> None:
        self.cubic = cubic_table(fitted.covariance.smoothness)
        self.terms = len(fitted.added) + (1 if fitted.second_scale else 0)
        self.has_axis = fitted.space.axis is not None
        #: If so, the last term is theirs.
        self.has_breaklines = fitted.space.breaklines is not None
        self.has_kernels = fitted.deformation is not None and fitted.deformation.kernels is not None

    def towards(self, sites: Located) -> Towards:
        """A function that gives the correlations of any places with these."""
        return Towards(self, sites)

    def nearness(self, places: Located) -> Points:
        """Coordinates in which the places that are nearest are, as a rule, the most correlated."""
        return places.positions if self.has_kernels or self.has_axis else places.coordinates

    def among(self, places: Located, members: IntArray) -> FloatArray:
        """The correlation matrices (groups, k, k) within each group (groups, k) of the places."""
        own = places.take(members)
        return self.towards(own)(own)


class Towards:
    """Correlations with fixed sites, or with each of a stack of them."""

    def __init__(self, model: Correlation, sites: Located) -> None:
        self._model = model
        self._sites = sites
        self._added = [SquaredDistances(sites.part(f"term {term + 1}")) for term in range(model.terms)]
        # Away from borders all kernels are one, which is then no more than a stretch of the map.
        self._kernel = sites.part("kernels")[..., :1, :] if model.has_kernels else None
        self._uniform = SquaredDistances(self._stretched(sites)) if self._is_uniform(sites) else None

    def _is_uniform(self, places: Located) -> bool:
        if self._kernel is None:
            return True
        return bool((np.abs(places.part("kernels") - self._kernel) < _SAME * self._kernel[..., :1]).all())

    def _stretched(self, places: Located) -> Points:
        if self._kernel is None:
            return places.coordinates
        return np.concatenate([in_kernel_units(places.points, self._kernel), places.coordinates], axis=-1)

    @cached_property
    def _varying(self) -> tuple[KernelDistances, SquaredDistances]:
        sites = self._sites
        return KernelDistances(sites.points, sites.part("kernels")), SquaredDistances(sites.coordinates)

    def __call__(self, places: Located, table: Callable[[FloatArray], FloatArray] | None = None) -> FloatArray:
        """The matrix (..., places, sites), by default from the cubic table."""
        table = table or self._model.cubic
        if self._uniform and self._is_uniform(places):
            result = table(self._uniform(self._stretched(places)))
        else:
            by_kernels, by_deformation = self._varying
            squared, spread = by_kernels(places.points, places.part("kernels"))
            squared += by_deformation(places.coordinates)
            result = table(squared)
            spread = spread.astype(result.dtype, copy=False)
            result /= np.sqrt(spread, out=spread)
        if self._added:
            self._weigh(result, places, 0)
        for term, distances in enumerate(self._added, 1):
            added = table(distances(places.part(f"term {term}")))
            if self._model.has_breaklines and term == self._model.terms:
                added *= product(places.part("loadings"), self._sites.part("loadings").swapaxes(-1, -2), added.dtype)
            result += self._weigh(added, places, term)
        return result

    def _weigh(self, correlations: FloatArray, places: Located, term: int) -> FloatArray:
        """Multiply a term's correlations, in place, by its share of the sds at both ends."""
        correlations *= self._sites.part("mix")[..., None, :, term].astype(correlations.dtype)
        correlations *= places.part("mix")[..., term, None].astype(correlations.dtype)
        return correlations
