"""The correlation of a fitted model between places, as whole matrices."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray
from ..variogram.tables import CubicTable, LinearTable, SquaredDistances
from .system import Located


class Correlation:
    """The Matérn correlation in the deformed space."""

    def __init__(self, smoothness: float) -> None:
        self._cubic = CubicTable(smoothness)
        self._linear = LinearTable(self._cubic)

    def towards(self, sites: Located) -> Callable[..., FloatArray]:
        """A function that gives the correlations (m, sites) of any places with these; if ``rough``, faster."""
        return _Towards(sites, self._cubic, self._linear)

    def among(self, places: Located, members: IntArray) -> FloatArray:
        """The correlation matrices (groups, k, k) within each group (groups, k) of the places."""
        row, column = np.tril_indices(members.shape[1], -1)
        own = places.coordinates[members].transpose(2, 0, 1)
        matrices = np.ones((*members.shape, members.shape[1]))
        squared = sum((axis[:, row] - axis[:, column]) ** 2 for axis in own)
        matrices[:, row, column] = matrices[:, column, row] = self._cubic(np.ascontiguousarray(squared))
        return matrices


class _Towards:
    def __init__(self, sites: Located, cubic: CubicTable, linear: LinearTable) -> None:
        self._squared, self._cubic, self._linear = SquaredDistances(sites.coordinates), cubic, linear

    def __call__(self, places: Located, rough: bool = False) -> FloatArray:
        return (self._linear if rough else self._cubic)(self._squared(places.coordinates))
