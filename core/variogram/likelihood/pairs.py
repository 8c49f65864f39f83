"""The correlations of fixed pairs of sites under one candidate covariance after another, with their derivatives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Callable

import numpy as np

from ...arrays import FloatArray, Points
from ..kernels import kernel_pairs
from ..tables import CubicTable

#: Two sets of coordinates, each (n, d), for each component: the scalar product of their differences between sites.
Pairing = Sequence[tuple[Points, Points]]
#: From one number for each site, gives those of the pairs' first sites and of their second.
Ends = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class Layout:
    """The components of the squared distance at the ``main`` scale, and at a ``second`` if there is one.

    ``kernels`` are the sites' places with their local kernels, whose distance then is the first component.
    """

    main: Pairing
    second: Pairing = ()
    kernels: tuple[Points, FloatArray] | None = None

    @property
    def nearness(self) -> Points:
        """Coordinates in which the sites that are nearest are, as a rule, the most correlated."""
        return self.kernels[0] if self.kernels else np.hstack([left for left, right in self.main if left is right])


class Pairs:
    """Holds the components (components, ...) of the pairs."""

    def __init__(self, layout: Layout, ends: Ends) -> None:
        known: dict[int, list[FloatArray]] = {}

        def steps(points: Points) -> list[FloatArray]:
            if id(points) not in known:
                known[id(points)] = [np.subtract(*ends(axis)) for axis in points.T]
            return known[id(points)]

        components, self._overlap = [], None
        if layout.kernels:
            points, kernels = layout.kernels
            squared, self._overlap = kernel_pairs(np.array(steps(points)), *map(np.array, zip(*map(ends, kernels.T))))
            components.append(squared)
        for left, right in (*layout.main, *layout.second):
            components.append(reduce(np.add, map(np.multiply, steps(left), steps(right))))
        self._split = len(components) - len(layout.second)
        self._scales = [np.array(each) for each in (components[: self._split], components[self._split :]) if each]

    def correlations(self, weights: FloatArray, table: CubicTable, tables: list[FloatArray]) -> Correlations:
        """At these weights of a kernel. ``tables`` are the table's own, with the derivatives that are wanted."""
        found = []
        for components, own in zip(self._scales, (weights[: self._split], weights[self._split : -1])):
            squared = own[0] * components[0]
            for weight, component in zip(own[1:], components[1:]):
                squared += weight * component
            found.append(table.evaluate(tables, squared))
        if self._overlap is not None:
            for each in found[0]:
                each *= self._overlap
        return Correlations(self._scales, found, float(weights[-1]) if len(found) > 1 else 0.0)


@dataclass(frozen=True)
class Correlations:
    """For each scale: its components, and its correlation followed by that one's derivatives."""

    components: list[FloatArray]
    tabled: list[list[FloatArray]]
    second_variance: float

    def covariances(self, scale: FloatArray) -> FloatArray:
        """Of each pair, from the product of its sds at the main scale."""
        main, *others = (each[0] for each in self.tabled)
        return main * scale + self.second_variance * others[0] if others else main * scale

    def derivatives(self, by_pair: FloatArray, by_diagonal: FloatArray, scale: FloatArray) -> list[FloatArray]:
        """From derivatives by the pairs' covariances (pairs, groups) and by the whole diagonal (groups,): each
        group's by the weights and by the log smoothness, and each pair's by the log sd of either of its sites."""

        def total(first: FloatArray, second: FloatArray) -> FloatArray:
            return np.einsum("pg,pg->g", first, second)

        by_main = by_pair * scale
        by_weights, by_smoothness = [], np.zeros(by_pair.shape[1])
        for components, (_, by_square, *others), by_rho, factor in zip(
            self.components, self.tabled, (by_main, by_pair), (1.0, self.second_variance)
        ):
            by_weights.append(factor * np.einsum("pg,kpg->gk", by_rho * by_square, components))
            by_smoothness += factor * total(by_rho, others[0]) if others else 0
        if len(self.tabled) > 1:
            by_weights.append((total(by_pair, self.tabled[1][0]) + by_diagonal)[:, None])
        return [np.hstack(by_weights), by_smoothness, np.multiply(by_main, self.tabled[0][0], out=by_main)]
