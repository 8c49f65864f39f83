"""The effects of covariates that stay level beyond the data: broad, curved, of classes, and in interaction.

Each is a sum of basis functions of the covariates with normal coefficients. Together they are turned into a few
columns of the design, whose coefficients have a variance of one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import BoolArray, FloatArray, IntArray
from ..runtime.blas import product
from ..runtime.threads import slices

_QUANTILES = np.linspace(0, 1, 21)
#: The commonest classes of a covariate have an effect of their own, up to this many.
_MOST_CLASSES = 200
#: A curve is a sum of cosines of the covariate's rank. The quicker ones are the weaker.
CURVE_SDS = np.arange(1, 7) ** -1.0
CURVE_SDS *= math.sqrt(2 / (CURVE_SDS @ CURVE_SDS))
_AT_ONCE = 2000


@dataclass(frozen=True, eq=False)
class Coding:
    """How a ``column`` of the covariates becomes scores of variance one or less.

    A number has the normal score of its rank, between the ``scores`` at these rising ``levels``, and level beyond
    them. Classes, whose codes are the ``levels``, have an indicator each.
    """

    column: int
    levels: FloatArray
    scores: FloatArray | None

    @classmethod
    def of_numbers(cls, column: int, values: FloatArray) -> Coding:
        """The coding of these values."""
        ordered = np.sort(values)
        levels = np.unique(ordered[(_QUANTILES * (len(values) - 1)).round().astype(int)])
        ranks = (np.searchsorted(ordered, levels, "left") + np.searchsorted(ordered, levels, "right")) / 2
        return cls(column, levels, ndtri(ranks / len(values)))

    @classmethod
    def of_classes(cls, column: int, values: FloatArray) -> Coding:
        """The coding of these codes."""
        codes, counts = np.unique(values, return_counts=True)
        return cls(column, np.sort(codes[np.argsort(-counts, kind="stable")[:_MOST_CLASSES]]), None)

    @property
    def width(self) -> int:
        """The number of its scores."""
        return len(self.levels) if self.scores is None else 1

    def __call__(self, covariates: FloatArray) -> FloatArray:
        """The scores (m, width)."""
        values = covariates[:, self.column, None]
        if self.scores is None:
            return (values == self.levels).astype(float)
        return np.interp(values, self.levels, self.scores)

    def is_unseen(self, covariates: FloatArray) -> BoolArray:
        """Whether each row has a class without an effect of its own."""
        if self.scores is None:
            return ~np.isin(covariates[:, self.column], self.levels)
        return np.zeros(len(covariates), dtype=bool)


def owners_of(codings: Sequence[Coding]) -> IntArray:
    """For each score, the index of its coding."""
    return np.repeat(np.arange(len(codings)), np.array([coding.width for coding in codings], dtype=np.int64))


def scores_of(codings: Sequence[Coding], covariates: FloatArray) -> FloatArray:
    """The scores of all the codings, side by side."""
    return np.hstack([covariates[:, :0], *(coding(covariates) for coding in codings)])


def curves_of(scores: FloatArray) -> FloatArray:
    """The basis (m, 6·columns) of a curve in each column of normal scores. It has no slope at either end."""
    cosines = np.empty((len(CURVE_SDS) + 1, *scores.shape))
    cosines[0] = 1
    cosines[1] = np.cos(np.pi * ndtr(scores))
    for order in range(2, len(cosines)):
        cosines[order] = 2 * cosines[1] * cosines[order - 1] - cosines[order - 2]
    return (cosines[1:].transpose(1, 2, 0) * CURVE_SDS).reshape(len(scores), scores.shape[1] * len(CURVE_SDS))


def likeness(first: FloatArray, second: FloatArray) -> FloatArray:
    """The Matérn correlation of smoothness 3/2, (1 + h)·exp(−h), between two sets of weighted scores."""
    squares = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * product(first, second.T)
    distances = np.sqrt(np.maximum(squares, 0))
    return (1 + distances) * np.exp(-distances)


@dataclass(frozen=True, eq=False)
class Effects:
    """The basis functions, and the ``matrix`` that turns them into columns of the design.

    The basis is the scores, then a curve in each score that is ``curved``, then the likeness to each of the
    ``examples`` of the covariates, with the scores weighed by their ``relevance``. The last is left out if the
    ``interaction_variance`` is zero. ``variances`` are those of the scores' and the curves' coefficients.
    """

    codings: tuple[Coding, ...]
    curved: IntArray
    examples: FloatArray
    relevance: FloatArray
    variances: FloatArray
    interaction_variance: float
    matrix: FloatArray
    #: The prior variance that the columns leave out at a typical site. The nugget holds that much already.
    usual_rest: float = 0.0

    @cached_property
    def _landmarks(self) -> FloatArray:
        return scores_of(self.codings, self.examples) * self.relevance

    @property
    def used_codings(self) -> list[Coding]:
        """The codings that have any effect."""
        is_used = self.variances[: len(self.relevance)] > 0
        is_used[self.curved] = True
        return [self.codings[index] for index in np.unique(owners_of(self.codings)[is_used])]

    def basis(self, covariates: FloatArray) -> FloatArray:
        """The functions at some rows."""
        scores = scores_of(self.codings, covariates)
        parts = [scores, curves_of(scores[:, self.curved])]
        if self.interaction_variance:
            parts.append(likeness(scores * self.relevance, self._landmarks))
        return np.hstack(parts)

    def design(self, covariates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The columns (m, k), and the prior variance (m,) that they leave out beyond what is usual.

        That is large for an unseen class, and for covariates unlike those of any site.
        """
        design = np.zeros((len(covariates), self.matrix.shape[1]))
        prior = np.zeros(len(covariates))
        if not self.matrix.shape[1]:
            return design, prior
        for part in slices(len(covariates), _AT_ONCE):
            basis = self.basis(covariates[part])
            design[part] = product(basis, self.matrix)
            prior[part] = basis[:, : len(self.variances)] ** 2 @ self.variances + self.interaction_variance
        rest = np.maximum(prior - np.einsum("ij,ij->i", design, design) - self.usual_rest, 0)
        first = 0
        for coding in self.codings:
            rest[coding.is_unseen(covariates)] += self.variances[first]
            first += coding.width
        return design, rest
