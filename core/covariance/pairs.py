"""The covariances of fixed pairs of sites under one candidate after another, with their derivatives.

This is how the likelihood sees a model. The steps between the sites are taken once, and only their weights change.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Callable, NamedTuple, Union

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..families import MATERN, Family
from .kernels import kernel_pairs
from .tables import cubic_table

#: Two sets of coordinates, each (n, d), for each component: the scalar product of their differences between sites.
Pairing = Sequence[tuple[Points, Points]]
#: From one number for each site, gives those of the pairs' first sites and of their second.
Ends = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
#: For each term, the product of each pair's two sds. That may be one number for all the pairs.
Scales = Sequence[Union[FloatArray, float]]


@dataclass(frozen=True)
class TermLayout:
    """The components of a term's squared distance, and any ``groups`` (n,) and ``loadings`` (n, k) of the sites.

    ``kernels`` are the sites' places with their local kernels, whose distance then is the first component. Each of the
    ``paths`` (n, d) gives an exponential factor, whose rate follows the components' weights.

    Polygons have ``spreads``, as in ``supports.py``: for each component, what each site (n,) adds to it.
    """

    pairing: Pairing = ()
    groups: IntArray | None = None
    loadings: FloatArray | None = None
    kernels: tuple[Points, FloatArray] | None = None
    family: Family = MATERN
    paths: Sequence[Points] = ()
    spreads: Sequence[FloatArray] | None = None

    @cached_property
    def _squared_loadings(self) -> FloatArray | None:
        return None if self.loadings is None else np.einsum("nk,nk->n", self.loadings, self.loadings)

    def variances(self, sds: FloatArray, rows: IntArray | slice) -> FloatArray:
        """The term's variance at the sites in these rows, where it has these ``sds`` before its loadings."""
        return sds**2 if self._squared_loadings is None else sds**2 * self._squared_loadings[rows]


@dataclass(frozen=True)
class Layout:
    """The layout of each term that is no noise. A candidate has a weight for each of their components."""

    terms: Sequence[TermLayout]

    @property
    def nearness(self) -> Points:
        """Coordinates in which the sites that are nearest are, as a rule, the most correlated: the first term's."""
        first = self.terms[0]
        return (
            first.kernels[0] if first.kernels else np.hstack([left for left, right in first.pairing if left is right])
        )

    @property
    def pairs_itself(self) -> bool:
        """Whether each site is also paired with itself, as a polygon is, whose variance depends on the range.

        Such a pair has half of the variance, since a matrix holds each pair twice.
        """
        return self.terms[0].spreads is not None

    def split(self, weights: FloatArray) -> list[FloatArray]:
        """Each term's weights."""
        counts = [bool(term.kernels) + len(term.pairing) + len(term.paths) for term in self.terms]
        return np.split(weights, np.cumsum(counts)[:-1])

    def variances(self, sds: Sequence[FloatArray], rows: IntArray | slice = slice(None)) -> list[FloatArray]:
        """Each term's variance at the sites in these rows, from its ``sds`` there."""
        return [term.variances(own, rows) for term, own in zip(self.terms, sds)]


@dataclass(frozen=True)
class _TermPairs:
    """A term's components (components, ...) of the pairs, their ``lengths`` (paths, ...) along any paths, and a fixed
    ``factor`` on each pair's correlation."""

    components: FloatArray
    lengths: FloatArray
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
        factor = self.factor
        if len(self.lengths):
            along = np.exp(reduce(np.add, map(np.multiply, -weights[len(self.components) :], self.lengths)))
            factor = along if factor is None else factor * along
        if factor is not None:
            for each in found:
                each *= factor
        return found


class Pairs:
    """Holds what no candidate changes of the pairs among ``count`` sites."""

    def __init__(self, layout: Layout, ends: Ends, count: int) -> None:
        known: dict[int, list[FloatArray]] = {}

        def steps(points: Points) -> list[FloatArray]:
            if id(points) not in known:
                known[id(points)] = [np.subtract(*ends(axis)) for axis in points.T]
            return known[id(points)]

        def pairs_of(term: TermLayout) -> _TermPairs:
            components = [reduce(np.add, map(np.multiply, steps(left), steps(right))) for left, right in term.pairing]
            factors = []
            if term.kernels:
                points, kernels = term.kernels
                squared, overlap = kernel_pairs(np.array(steps(points)), *map(np.array, zip(*map(ends, kernels.T))))
                components.insert(0, squared)
                factors.append(overlap)
            if term.spreads is not None:
                components = [own + np.add(*ends(spread)) for own, spread in zip(components, term.spreads)]
                factors.append(np.where(np.equal(*ends(np.arange(count))), 0.5, 1.0))
            if term.groups is not None:
                factors.append(np.equal(*ends(term.groups)).astype(float))
            if term.loadings is not None:
                factors.append(reduce(np.add, (np.multiply(*ends(column)) for column in term.loadings.T)))
            lengths = [np.sqrt(reduce(np.add, map(np.square, steps(path)))) for path in term.paths]
            factor = reduce(np.multiply, factors) if factors else None
            return _TermPairs(np.array(components), np.array(lengths), factor, term.family)

        self._layout = layout
        self._terms = [pairs_of(term) for term in layout.terms]

    def correlations(self, weights: FloatArray, smoothness: float, derivatives: int) -> Correlations:
        """At these weights of a kernel. ``derivatives`` are counted as the cubic table counts them."""
        by_term = zip(self._terms, self._layout.split(weights))
        tabled = [term.tabled(own, smoothness, derivatives) for term, own in by_term]
        return Correlations(self._terms, tabled)


class PairDerivatives(NamedTuple):
    """Each group's derivatives (groups, ...) by the weights and by the log smoothness. For each term, also each pair's
    (pairs, groups) by the log sd of either of its sites, and by its squared distance if it has one."""

    by_weights: FloatArray
    by_log_smoothness: FloatArray
    by_log_sds: list[FloatArray]
    by_squares: list[FloatArray]


@dataclass(frozen=True)
class Correlations:
    """For each term: its pairs, and their correlation followed by that one's derivatives."""

    terms: list[_TermPairs]
    tabled: list[list[FloatArray]]

    def covariances(self, scales: Scales) -> FloatArray:
        """The covariance of each pair."""
        total = self.tabled[0][0] * scales[0]
        for tabled, scale in zip(self.tabled[1:], scales[1:]):
            total += tabled[0] * scale
        return total

    def derivatives(self, by_pair: FloatArray, scales: Scales) -> PairDerivatives:
        """From the derivatives (pairs, groups) by the pairs' covariances."""
        by_weights, by_log_sds, by_squares = [], [], []
        by_smoothness = np.zeros(by_pair.shape[1])
        for term, tabled, scale in zip(self.terms, self.tabled, scales):
            by_correlation = by_pair * scale
            if len(term.components):
                by_squares.append(by_correlation * tabled[1])
                by_weights.append(np.einsum("pg,kpg->gk", by_squares[-1], term.components))
            if len(tabled) > 2:
                by_smoothness += np.einsum("pg,pg->g", by_correlation, tabled[2])
            by_log_sds.append(np.multiply(by_correlation, tabled[0], out=by_correlation))
            if len(term.lengths):
                by_weights.append(-np.einsum("pg,kpg->gk", by_log_sds[-1], term.lengths))
        return PairDerivatives(np.hstack(by_weights), by_smoothness, by_log_sds, by_squares)
