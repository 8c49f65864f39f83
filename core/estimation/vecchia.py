"""The likelihood of Vecchia (1988): each site's density given its nearest earlier neighbours.

    log L = Σᵢ log N(yᵢ; mᵢ, vᵢ),  for the simple kriging mean mᵢ and variance vᵢ from those neighbours

The densities are independent under the model, so a subset of them is still a proper (partial) likelihood. That bounds
the cost, while every site can serve as a neighbour.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Callable

import numpy as np
from scipy import sparse

from ..arrays import FloatArray
from ..conditioning.by_neighbours import (
    Candidate,
    SmallSystems,
    on_diagonal,
    solved_among_neighbours,
    whitening_vectors,
)
from ..covariance.pairs import Correlations, Layout, PairDerivatives
from ..monitor import Monitor
from ..neighbours.search import Neighbourhoods
from ..runtime.blas import product
from ..sites import Sites
from .likelihood import Evaluation, profile_trend


@dataclass(frozen=True)
class DensityScores:
    """Each site's standardised innovation, and the derivatives of its log density.

    Those by each term's log sd, and by the noise, are (members, systems). ``by_site`` turns such an array into
    a matrix (systems, sites). ``by_squares`` gives the sum's derivatives (sites, sites) by the first term's
    squared distances, with each pair on one side of the diagonal only.
    """

    innovations: FloatArray
    by_weights: FloatArray
    by_log_smoothness: FloatArray
    by_log_sds: FloatArray
    by_noise: FloatArray
    by_site: Callable[[FloatArray], sparse.csr_matrix]
    by_squares: Callable[[], sparse.csr_matrix]


class VecchiaLikelihood(SmallSystems):
    """The likelihood as a product of small conditional densities, with its derivatives."""

    def __init__(
        self, sites: Sites, layout: Layout, restricted: bool, monitor: Monitor, neighbourhoods: Neighbourhoods
    ) -> None:
        super().__init__(layout, neighbourhoods, len(sites), monitor)
        self._restricted = restricted
        self._sites = sites
        ends = np.eye(len(self._members))
        self._incidence = ends[:, self._row] + ends[:, self._column]

    def __call__(self, candidate: Candidate, with_smoothness: bool) -> Evaluation:
        """Evaluate one covariance. Raises ``LinAlgError`` where it is not positive definite."""
        return self.with_scores(candidate, with_smoothness)[0]

    @cached_property
    def _columns(self) -> FloatArray:
        """The values and then the design, at the members: (systems, members, 1 + p)."""
        members = self._members.T
        sites = self._sites
        columns = np.concatenate([sites.values[members, None], sites.design[members]], axis=2)
        columns[~self._present.T] = 0
        return columns

    def with_scores(
        self, candidate: Candidate, with_smoothness: bool, strict: bool = True
    ) -> tuple[Evaluation, DensityScores]:
        """The evaluation, and each site's share of it. Unless ``strict``, rounding stops nothing."""
        derivatives = 2 if with_smoothness else 1
        factor = np.empty((len(self._members), *self._members.shape))

        def factorise(batch: int) -> Correlations:
            part = self._batches[batch]
            correlations = self._pairs[batch].correlations(candidate.weights, candidate.smoothness, derivatives)
            factor[..., part] = self._factor(candidate, part, correlations, strict)
            return correlations

        correlations = self._each(factorise)
        u = whitening_vectors(factor)
        whitened = (np.ascontiguousarray(u.T)[:, None] @ self._columns)[:, 0]
        coefficients, covariance, innovations, value = profile_trend(whitened, self._restricted, self._sites.precisions)

        # A derivative by any parameter is aᵀ·dK·u, where a = along·u + the neighbours' solution for columns·mix.
        mix = innovations[:, None] * np.append(1.0, -coefficients)
        if self._restricted:
            mix[:, 1:] += product(whitened[:, 1:], covariance)
        along = 0.5 * (np.einsum("tc,tc->t", mix, whitened) - 1)
        a = along * u + solved_among_neighbours(factor, (self._columns @ mix[:, :, None])[:, :, 0].T)
        sds = [sd[self._members] for sd in candidate.sds]
        by_noise = a * u

        def differentiate(batch: int) -> PairDerivatives:
            part = self._batches[batch]
            by_pair, a_column = self._ends(a[:, part])
            u_row, u_column = self._ends(u[:, part])
            by_pair *= u_column
            by_pair += np.multiply(a_column, u_row, out=a_column)
            found = correlations[batch].derivatives(by_pair, self._scales([sd[:, part] for sd in sds]))
            by_members = [product(self._incidence, own) for own in found.by_log_sds]
            return found._replace(by_log_sds=by_members, by_squares=found.by_squares[:1])

        batches = self._each(differentiate)
        by_weights = np.concatenate([each.by_weights for each in batches])
        by_log_smoothness = np.concatenate([each.by_log_smoothness for each in batches])
        by_log_sds = np.concatenate([each.by_log_sds for each in batches], axis=2)
        by_log_sds += 2 * on_diagonal(self._layout) * by_noise * np.array(self._layout.variances(sds, self._members))
        by_squares = partial(self._by_pair_of_sites, [each.by_squares[0] for each in batches])
        scores = DensityScores(
            innovations, by_weights, by_log_smoothness, by_log_sds, by_noise, self._by_site, by_squares
        )
        evaluation = Evaluation(
            value + float(np.log(u[-1]).sum()),
            coefficients,
            covariance,
            by_weights=by_weights.sum(axis=0),
            by_log_smoothness=float(by_log_smoothness.sum()),
            by_log_sds=np.array([np.bincount(self._members.ravel(), own.ravel(), self._count) for own in by_log_sds]),
            by_noise=np.bincount(self._members.ravel(), by_noise.ravel(), self._count),
        )
        return evaluation, scores

    def _by_pair_of_sites(self, by_pair: list[FloatArray]) -> sparse.csr_matrix:
        ends = tuple(each.ravel() for each in self._ends(self._members))
        return sparse.csr_matrix((np.hstack(by_pair).ravel(), ends), (self._count, self._count))
