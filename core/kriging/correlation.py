"""The correlation of a fitted model between places, as whole matrices."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..runtime.blas import product
from ..stored import Fitted
from ..variogram.kernels import KernelDistances
from ..variogram.likelihood import Layout, Pairs
from ..variogram.tables import LinearTable, SquaredDistances, cubic_table
from .system import Located


def located(fitted: Fitted, points: Points, design: FloatArray, replicates: FloatArray | float = 1.0) -> Located:
    """Points of the frame, with all that their covariances depend on."""
    covariance, deformation, parts = fitted.covariance, fitted.deformation, {}
    coordinates, offsets, kernels = deformation(points) if deformation else (points, np.zeros((len(points), 2)), None)
    strength = deformation.strength if deformation else 1.0
    if kernels is not None:
        parts["kernels"] = kernels * (covariance.range**2 / (1 - strength))
    variance, nugget = (np.exp(offsets) * (covariance.variance, covariance.nugget)).T
    if second := fitted.second_scale:
        variance = variance + second.variance
        parts["second"] = product(points, second.matrix)
        # Each scale's sd, as a share of the whole.
        parts["mix"] = np.sqrt(np.column_stack([1 - second.variance / variance, second.variance / variance]))
    return Located.of(
        points=points,
        coordinates=coordinates * (strength**0.5 / covariance.range),
        sd=np.sqrt(variance) * fitted.widening,
        noise=nugget / replicates * fitted.widening**2,
        design=design,
        **parts,
    )


class Correlation:
    """The Matérn correlation in the deformed space, with its local kernels and its second scale if it has them."""

    def __init__(self, fitted: Fitted) -> None:
        self.cubic = cubic_table(fitted.covariance.smoothness)
        self.linear = LinearTable(self.cubic)
        self.has_second = fitted.second_scale is not None
        self.has_kernels = fitted.deformation is not None and fitted.deformation.kernels is not None
        self.has_coordinates = fitted.deformation is None or fitted.deformation.strength > 0

    def towards(self, sites: Located) -> Towards:
        """A function that gives the correlations of any places with these."""
        return Towards(self, sites)

    def nearness(self, places: Located) -> Points:
        """Coordinates in which the places that are nearest are, as a rule, the most correlated."""
        return places.points if self.has_kernels else places.coordinates

    def among(self, places: Located, members: IntArray) -> FloatArray:
        """The correlation matrices (groups, k, k) within each group (groups, k) of the places."""
        own, (row, column) = places.take(members.ravel()), np.tril_indices(members.shape[1], -1)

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
    """Correlations with fixed sites."""

    def __init__(self, model: Correlation, sites: Located) -> None:
        self._model = model
        self._main = SquaredDistances(sites.coordinates) if model.has_coordinates else None
        self._kernels = KernelDistances(sites.points, sites.part("kernels")) if model.has_kernels else None
        self._second = SquaredDistances(sites.part("second")) if model.has_second else None
        self._mix = sites.part("mix").T.copy() if model.has_second else None

    def __call__(self, places: Located, rough: bool = False) -> FloatArray:
        """The matrix (places, sites); if ``rough``, from the faster table."""
        table = self._model.linear if rough else self._model.cubic
        if self._kernels:
            squared, spread = self._kernels(places.points, places.part("kernels"))
            if self._main:
                squared += self._main(places.coordinates)
            result = table(squared)
            result /= spread
        elif self._main:
            result = table(self._main(places.coordinates))
        if self._second and self._mix is not None:
            second, mix = table(self._second(places.part("second"))), places.part("mix")
            for scale, part in enumerate((result, second)):
                part *= self._mix[scale]
                part *= mix[:, scale, None]
            result += second
        return result
