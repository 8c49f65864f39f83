"""The covariances of fixed pairs of sites under one candidate after another, with their derivatives.

This is how the likelihood sees a model. The steps between the sites are taken once, and only their weights change.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..families import MATERN, Family
from .kernels import kernel_pairs
from .tables import cubic_table

#: Two sets of coordinates, each (n, d), for each component: the scalar product of their differences between sites.
Pairing = Sequence[tuple[Points, Points]]
#: From one number for each site, gives those of the pairs' first sites and of their second.
Ends = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class AddedTerm:
    """The components of a term's squared distance, and any ``groups`` (n,) and ``loadings`` (n, k) of the sites."""

    pairing: Pairing = ()
    groups: IntArray | None = None
    loadings: FloatArray | None = None
    family: Family = MATERN

    @cached_property
    def diagonal(self) -> FloatArray | None:
        """Each site's variance over the term's, unless that is one."""
        return None if self.loadings is None else np.einsum("nk,nk->n", self.loadings, self.loadings)


@dataclass(frozen=True)
class Layout:
    """The components of the ``main`` term's squared distance, and the ``added`` terms.

    ``kernels`` are the sites' places with their local kernels, whose distance then is the first component. A candidate
    has a weight for each component, and after those of each added term, that term's variance.
    """

    main: Pairing
    added: Sequence[AddedTerm] = ()
    kernels: tuple[Points, FloatArray] | None = None
    family: Family = MATERN

    @property
    def nearness(self) -> Points:
        """Coordinates in which the sites that are nearest are, as a rule, the most correlated."""
        if self.kernels:
            return self.kernels[0]
        return np.hstack([left for left, right in self.main if left is right])

    def split(self, weights: FloatArray) -> list[tuple[FloatArray, float]]:
        """Each term's weights and variance. The main term's variance is in the sites' sds, so it is one here."""
        end = len(self.main) + (1 if self.kernels else 0)
        terms = [(weights[:end], 1.0)]
        for term in self.added:
            start = end
            end = end + len(term.pairing) + 1
            terms.append((weights[start : end - 1], float(weights[end - 1])))
        return terms

    def added_variance(self, weights: FloatArray, rows: IntArray | slice = slice(None)) -> FloatArray | float:
        """That of all added terms together, at these sites."""
        total: FloatArray | float = 0.0
        for term, (_, variance) in zip(self.added, self.split(weights)[1:]):
            total = total + (variance if term.diagonal is None else variance * term.diagonal[rows])
        return total

    def by_variances(self, by_diagonal: FloatArray, rows: IntArray) -> list[FloatArray]:
        """From derivatives by the variances of these sites (members, groups): each group's by each added term's."""
        return [
            (by_diagonal if term.diagonal is None else by_diagonal * term.diagonal[rows]).sum(axis=0)
            for term in self.added
        ]


@dataclass(frozen=True)
class _TermPairs:
    """A term's components (components, ...) of the pairs, and a fixed ``factor`` on each pair's correlation."""

    components: FloatArray
    factor: FloatArray | None
    family: Family

    def tabled(self, weights: FloatArray, smoothness: float, derivatives: int) -> list[FloatArray]:
        """The correlation, followed by its derivatives if it has a distance."""
        if not len(weights):
            return [np.asarray(self.factor)]
        squared = weights[0] * self.components[0]
        for weight, component in zip(weights[1:], self.components[1:]):
            squared += weight * component
        found = cubic_table(smoothness, self.family).with_derivatives(squared, derivatives)
        if self.factor is not None:
            for each in found:
                each *= self.factor
        return found


class Pairs:
    """Holds what no candidate changes of the pairs."""

    def __init__(self, layout: Layout, ends: Ends) -> None:
        known: dict[int, list[FloatArray]] = {}

        def steps(points: Points) -> list[FloatArray]:
            if id(points) not in known:
                known[id(points)] = [np.subtract(*ends(axis)) for axis in points.T]
            return known[id(points)]

        def components(pairing: Pairing) -> list[FloatArray]:
            return [reduce(np.add, map(np.multiply, steps(left), steps(right))) for left, right in pairing]

        main = components(layout.main)
        overlap = None
        if layout.kernels:
            points, kernels = layout.kernels
            squared, overlap = kernel_pairs(np.array(steps(points)), *map(np.array, zip(*map(ends, kernels.T))))
            main.insert(0, squared)
        self._layout = layout
        self._terms = [_TermPairs(np.array(main), overlap, layout.family)]
        for term in layout.added:
            together = None if term.groups is None else np.equal(*ends(term.groups)).astype(float)
            if term.loadings is not None:
                shared = reduce(np.add, (np.multiply(*ends(column)) for column in term.loadings.T))
                together = shared if together is None else together * shared
            self._terms.append(_TermPairs(np.array(components(term.pairing)), together, term.family))

    def correlations(self, weights: FloatArray, smoothness: float, derivatives: int) -> Correlations:
        """At these weights of a kernel. ``derivatives`` are counted as the cubic table counts them."""
        own_weights, variances = zip(*self._layout.split(weights))
        tabled = [term.tabled(own, smoothness, derivatives) for term, own in zip(self._terms, own_weights)]
        return Correlations([term.components for term in self._terms], tabled, variances)


@dataclass(frozen=True)
class Correlations:
    """For each term: its components, its correlation followed by that one's derivatives, and its variance."""

    components: list[FloatArray]
    tabled: list[list[FloatArray]]
    variances: Sequence[float]

    def covariances(self, scale: FloatArray | float) -> FloatArray:
        """Of each pair, from the product of its sds in the main term."""
        total = self.tabled[0][0] * scale
        for tabled, variance in zip(self.tabled[1:], self.variances[1:]):
            total += variance * tabled[0]
        return total

    def derivatives(
        self, by_pair: FloatArray, by_diagonals: list[FloatArray], scale: FloatArray | float
    ) -> list[FloatArray]:
        """From derivatives by the pairs' covariances (pairs, groups) and by each added term's diagonal (groups,): each
        group's by the weights and by the log smoothness, and each pair's by the log sd of either of its sites."""

        def total(first: FloatArray, second: FloatArray) -> FloatArray:
            return np.einsum("pg,pg->g", first, second)

        by_main = by_pair * scale
        by_weights = []
        by_smoothness = np.zeros(by_pair.shape[1])
        for index, (components, tabled, variance) in enumerate(zip(self.components, self.tabled, self.variances)):
            is_main = index == 0
            by_correlation = by_main if is_main else by_pair
            if len(components):
                by_weights.append(variance * np.einsum("pg,kpg->gk", by_correlation * tabled[1], components))
            if len(tabled) > 2:
                by_smoothness += variance * total(by_correlation, tabled[2])
            if not is_main:
                by_weights.append((total(by_pair, tabled[0]) + by_diagonals[index - 1])[:, None])
        return [np.hstack(by_weights), by_smoothness, np.multiply(by_main, self.tabled[0][0], out=by_main)]
