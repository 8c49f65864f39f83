"""A sum of named terms, which every step of the method takes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..arrays import FloatArray, Points
from ..geometry.places import places_of
from ..matern import Covariance
from .kernels import kernel_matrices, kernel_pairs
from .locations import Locations
from .pairs import Layout, Pairing, TermLayout
from .term import RANGE, VARIANCE, Parameter, Term, Values
from .terms.field import SpatialField
from .terms.nugget import Nugget

#: In kriging, groups lie this many ranges apart for each unit of the frame. So rounding does not lose a station.
_GROUPS_APART = 1e6
_PROBE = 1e-6
#: What the spatial field and the nugget start from.
_UNIT = Covariance(1.0, 1.0, 1.0, 0.0)


def _flat(weights: FloatArray) -> FloatArray:
    """A term's weights, one for each component of :func:`_pairing`."""
    if weights.ndim == 1:
        return weights
    size = len(weights)
    return np.array([weights[i, j] * (1 if i == j else 2) for i in range(size) for j in range(i, size)])


def _pairing(term: Term, at: Locations) -> Pairing:
    sets = term.coordinates(at)
    if term.weights(term.values).ndim == 1:
        return [(own, own) for own in sets]
    return [(first, second) for place, first in enumerate(sets) for second in sets[place:]]


def _spreads(term: Term, at: Locations) -> list[FloatArray] | None:
    """For each component of the term's squared distance, its mean from each polygon's centre to the polygon."""
    if at.axes is None:
        return None
    found = []
    for step in at.axes.swapaxes(0, 1):
        moved = zip(_pairing(term, at), _pairing(term, at.moved(step)))
        own = [((left - first) * (right - second)).sum(axis=1) for (first, second), (left, right) in moved]
        if term.has_kernels:
            kernels = kernel_matrices(np.asarray(at.kernels)).T
            own.insert(0, kernel_pairs(step.T, kernels, kernels)[0])
        found.append(own)
    return [*map(np.add, *found)]


def _term_layout(term: Term, at: Locations) -> TermLayout:
    groups = term.groups(at)
    if groups is not None and groups.ndim == 2:
        groups = places_of(groups)
    kernels = (at.points, kernel_matrices(np.asarray(at.kernels))) if term.has_kernels else None
    return TermLayout(
        _pairing(term, at), groups, term.loadings(at), kernels, term.family, term.paths(at), _spreads(term, at)
    )


def _origin(prior: Parameter, of_field: Values) -> float:
    """What a parameter's prior and bounds are measured from."""
    return of_field[prior.relative_to] if prior.relative_to else 0.0


@dataclass(frozen=True, eq=False)
class CovarianceModel:
    """The sum of some ``terms``. Those of the Matérn family share one ``smoothness``.

    A whole model starts with a spatial field, and ends with a nugget.
    """

    terms: tuple[Term, ...]
    smoothness: float = 1.0

    def __post_init__(self) -> None:
        if len({term.name for term in self.terms}) < len(self.terms):
            raise ValueError("two terms of the covariance have one name")

    @classmethod
    def of(cls, field: SpatialField, *others: Term) -> CovarianceModel:
        """A whole model. A parameter that has no value yet stands at its prior's centre."""
        return cls((field, Nugget())).plus(*others)

    def plus(self, *terms: Term) -> CovarianceModel:
        """The sum with more terms."""
        return self.with_terms([*self.fields, *terms, self.nugget])

    def with_terms(self, terms: Iterable[Term]) -> CovarianceModel:
        """The sum of other terms. A parameter that has no value yet stands at its prior's centre."""
        given = [replace(term, values={**term.values_from(_UNIT), **term.values}) for term in terms]

        def filled(term: Term) -> Term:
            centres = {name: each.centre + _origin(each, given[0].values) for name, each in term.priors().items()}
            return replace(term, values={**centres, **term.values})

        return replace(self, terms=tuple(map(filled, given)))

    def with_field(self, field: SpatialField) -> CovarianceModel:
        """The sum where another spatial field takes over the present one's family, variance and range."""
        field = replace(field, notation=self.field.notation).with_values(field.values_from(self.matern))
        return self.with_terms([field, *self.terms[1:]])

    @cached_property
    def fields(self) -> tuple[Term, ...]:
        """The terms that are no noise."""
        return tuple(term for term in self.terms if not term.is_noise)

    @property
    def field(self) -> SpatialField:
        """The term that the regions deform."""
        return cast(SpatialField, self.terms[0])

    @property
    def nugget(self) -> Term:
        """The term that is noise."""
        return self.terms[-1]

    @cached_property
    def matern(self) -> Covariance:
        """The spatial field with the nugget, as the four numbers that a user can fix."""
        numbers = self.field.variance, math.exp(self.field.values[RANGE]), self.smoothness, self.nugget.variance
        return Covariance(*numbers).of_family(self.field.notation)

    def named(self, name: str) -> Term | None:
        """The term of this name, if there is one."""
        return next((term for term in self.terms if term.name == name), None)

    def mapped(self) -> CovarianceModel:
        """The sum of those terms that a map shows."""
        return replace(self, terms=tuple(term for term in self.terms if term.is_mapped))

    def changing(self) -> CovarianceModel:
        """The sum of those terms that change along the third axis, in a way that does not repeat."""
        return replace(self, terms=tuple(term for term in self.terms if not term.waves))

    def updated_by(self, other: CovarianceModel) -> CovarianceModel:
        """The same sum, with another one's smoothness, and its terms in place of those of the same names."""
        return CovarianceModel(tuple(other.named(term.name) or term for term in self.terms), other.smoothness)

    def with_variances_times(self, factors: Mapping[str, float]) -> CovarianceModel:
        """The same sum, where the terms of these names have other variances."""
        terms = [
            term.with_values({VARIANCE: term.values[VARIANCE] + math.log(factors.get(term.name, 1.0))})
            for term in self.terms
        ]
        return replace(self, terms=tuple(terms))

    @property
    def unmapped_variance(self) -> float:
        """The variance of the terms that a map leaves out."""
        return sum(term.variance for term in self.terms if not term.is_mapped)

    # For a search. It moves the four numbers of :attr:`matern`, and the other parameters as one vector.

    @cached_property
    def _priors(self) -> list[dict[str, Parameter]]:
        return [term.priors() for term in self.terms]

    @property
    def priors(self) -> list[Parameter]:
        """The prior of each entry of the :attr:`vector`."""
        return [prior for priors in self._priors for prior in priors.values()]

    @cached_property
    def _searched(self) -> dict[tuple[str, str], float]:
        return {
            (term.name, name): term.values[name] - _origin(prior, self.field.values)
            for term, priors in zip(self.terms, self._priors)
            for name, prior in priors.items()
        }

    @property
    def vector(self) -> list[float]:
        """Each parameter that has a prior, as that prior measures it."""
        return list(self._searched.values())

    def _values_at(self, vector: Sequence[float], matern: Covariance) -> list[Values]:
        numbers = iter(vector)
        of_field = self.field.values_from(matern)
        return [
            {
                **term.values,
                **term.values_from(matern),
                **{name: number + _origin(prior, of_field) for (name, prior), number in zip(priors.items(), numbers)},
            }
            for term, priors in zip(self.terms, self._priors)
        ]

    def at(self, vector: Sequence[float], matern: Covariance) -> CovarianceModel:
        """The same terms with these parameters."""
        terms = (replace(term, values=values) for term, values in zip(self.terms, self._values_at(vector, matern)))
        return CovarianceModel(tuple(terms), matern.smoothness)

    def starting_from(self, other: CovarianceModel) -> CovarianceModel:
        """The same terms, with another sum's entries of the vector where it has them."""
        return self.at([other._searched.get(key, own) for key, own in self._searched.items()], self.matern)

    def weights_and_log_variances(self, vector: Sequence[float], matern: Covariance) -> FloatArray:
        """The :attr:`weights` at these parameters, and then each field's log variance."""
        values = self._values_at(vector, matern)[: len(self.fields)]
        return np.append(self._weights(values), [own[VARIANCE] for own in values])

    # For the likelihood, which holds the locations still while the parameters move.

    def layout(self, at: Locations) -> Layout:
        """What no parameter changes."""
        return Layout([_term_layout(term, at) for term in self.fields])

    def _weights(self, by_term: Sequence[Values]) -> FloatArray:
        found = []
        for term, values in zip(self.fields, by_term):
            found += [np.array([term.kernel_weight(values)] if term.has_kernels else []), _flat(term.weights(values))]
            found.append(term.path_rates(values))
        return np.concatenate(found)

    @property
    def weights(self) -> FloatArray:
        """The weight of each component of the :meth:`layout`."""
        return self._weights([term.values for term in self.fields])

    # For the report.

    def rates(self, term: Term, at: Locations) -> tuple[FloatArray, float]:
        """Near the first location: a matrix (2, d) that puts a step on the map in units of a term's range, and the
        inverse of its range along the axis. Any local kernel counts as a circle."""
        steps = _PROBE * np.vstack([np.zeros(3), np.eye(3)])
        start, *moved = scaled_coordinates(term, at.steps_from_first(steps[:, :2], steps[:, 2]), with_groups=False)
        east, north, along = (np.array(moved) - start) / _PROBE
        across = np.array([east, north])
        if term.has_kernels:
            across = np.hstack([across, np.eye(2) * term.kernel_weight(term.values) ** 0.5])
        return across, float(np.linalg.norm(along))

    def semivariance(self, term: Term, at: Locations, across: Points, along: FloatArray) -> FloatArray:
        """A term's, between the first location and that moved by each step, where its loadings are one."""
        moved = at.steps_from_first(np.vstack([np.zeros(2), across]), np.append(0, along))
        coordinates = scaled_coordinates(term, moved)
        distances = np.linalg.norm(coordinates[1:] - coordinates[0], axis=1)
        return term.variance * (1 - term.family(distances, self.smoothness))


def scaled_coordinates(term: Term, at: Locations, with_groups: bool = True) -> Points:
    """The coordinates (n, d) in which a term's distance is the plain one, in units of its range."""
    sets = term.coordinates(at)
    weights = term.weights(term.values)
    if weights.ndim == 1:
        scaled = [own * weight**0.5 for own, weight in zip(sets, weights)]
    else:
        roots = np.linalg.cholesky(weights)
        scaled = [np.sum([own * root for own, root in zip(sets, column)], axis=0) for column in roots.T]
    if with_groups and (groups := term.groups(at)) is not None:
        scaled.append(groups.reshape(len(groups), 2 if groups.ndim == 2 else 1) * _GROUPS_APART)
    return scaled[0] if len(scaled) == 1 else np.hstack([at.points[:, :0], *scaled])
