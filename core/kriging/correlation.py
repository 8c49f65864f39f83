"""The correlation of a fitted model between places, as whole matrices."""

from __future__ import annotations

from functools import cached_property
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..geometry.projection import on_the_sphere
from ..runtime.blas import product
from ..stored import Fitted
from ..variogram.kernels import KernelDistances, in_kernel_units
from ..variogram.likelihood import Layout, Pairs
from ..variogram.tables import SquaredDistances, cubic_table
from .system import Located

#: Kernels that differ by less than this share are one.
_SAME = 1e-10


def located(
    fitted: Fitted,
    points: Points,
    design: FloatArray,
    replicates: FloatArray | float = 1.0,
    extra: FloatArray | float = 0.0,
    added_variance: FloatArray | None = None,
) -> Located:
    """Points of the frame, with all that their covariances depend on."""
    covariance = fitted.covariance
    deformation = fitted.deformation
    space = fitted.space
    parts = {}
    places = space.places(points) if not deformation or fitted.second_scale or fitted.outliers.reaches.any() else points
    coordinates, offsets, kernels = deformation(points) if deformation else (places, np.zeros((len(points), 2)), None)
    strength = deformation.strength if deformation else 1.0
    if kernels is not None:
        parts["kernels"] = kernels * (covariance.range**2 / (1 - strength))
    variance, nugget = (np.exp(offsets) * (covariance.variance, covariance.nugget)).T
    if second := fitted.second_scale:
        variance = variance + second.variance
        parts["second"] = product(places, second.matrix) if space.is_flat else places * second.matrix[0, 0]
        # Each scale's sd, as a share of the whole.
        parts["mix"] = np.sqrt(np.column_stack([1 - second.variance / variance, second.variance / variance]))
    if fitted.outliers.reaches.any():
        parts["places"] = places
    return Located.of(
        points=on_the_sphere(points) if space.projection.globe else points,
        coordinates=coordinates * (strength**0.5 / covariance.range),
        sd=np.sqrt(variance) * fitted.widening,
        noise=(nugget / replicates + extra) * fitted.widening**2,
        design=design,
        added_variance=np.zeros((len(points), 0)) if added_variance is None else added_variance,
        **parts,
    )


class Correlation:
    """The Matérn correlation in the deformed space, with its local kernels and its second scale if it has them."""

    def __init__(self, fitted: Fitted) -> None:
        self.cubic = cubic_table(fitted.covariance.smoothness)
        self.has_second = fitted.second_scale is not None
        self.has_kernels = fitted.deformation is not None and fitted.deformation.kernels is not None

    def towards(self, sites: Located) -> Towards:
        """A function that gives the correlations of any places with these."""
        return Towards(self, sites)

    def nearness(self, places: Located) -> Points:
        """Coordinates in which the places that are nearest are, as a rule, the most correlated."""
        return places.points if self.has_kernels else places.coordinates

    def among(self, places: Located, members: IntArray) -> FloatArray:
        """The correlation matrices (groups, k, k) within each group (groups, k) of the places."""
        own = places.take(members.ravel())
        row, column = np.tril_indices(members.shape[1], -1)

        def ends(numbers: FloatArray) -> tuple[FloatArray, FloatArray]:
            return numbers.reshape(members.shape).take(row, axis=1), numbers.reshape(members.shape).take(column, axis=1)

        def correlations(coordinates: Points, kernels: tuple[Points, FloatArray] | None = None) -> FloatArray:
            pairs = Pairs(Layout([(coordinates, coordinates)], kernels=kernels), ends)
            return pairs.correlations(np.ones(2), self.cubic, [self.cubic.coefficients]).tabled[0][0]

        found = correlations(own.coordinates, (own.points, own.part("kernels")) if self.has_kernels else None)
        if self.has_second:
            main, second = (np.multiply(*ends(share)) for share in own.part("mix").T)
            found = main * found + second * correlations(own.part("second"))
        matrices = np.ones((*members.shape, members.shape[1]))
        matrices[:, row, column] = matrices[:, column, row] = found
        return matrices


class Towards:
    """Correlations with fixed sites, or with each of a stack of them."""

    def __init__(self, model: Correlation, sites: Located) -> None:
        self._model = model
        self._sites = sites
        self._second = SquaredDistances(sites.part("second")) if model.has_second else None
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
        if self._second:
            second = table(self._second(places.part("second")))
            for scale, part in enumerate((result, second)):
                part *= self._sites.part("mix")[..., None, :, scale].astype(part.dtype)
                part *= places.part("mix")[..., scale, None].astype(part.dtype)
            result += second
        return result
