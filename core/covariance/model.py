"""A sum of named terms, which every step of the method takes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import FloatArray, Points
from ..families import FAMILIES, Family
from ..geometry.places import places_of
from ..matern import Covariance
from .kernels import kernel_matrices
from .locations import Locations
from .pairs import AddedTerm, Layout, Pairing
from .term import RANGE_ALONG, VARIANCE, Parameter, T, Term, Values
from .terms.main import MainTerm

#: In kriging, groups lie this many ranges apart for each unit of the frame. So rounding does not lose a station.
_GROUPS_APART = 1e6
_PROBE = 1e-6


def _flat(weights: FloatArray) -> FloatArray:
    """A term's weights, one for each component of :func:`_pairing`."""
    if weights.ndim == 1:
        return weights
    size = len(weights)
    return np.array([weights[i, j] * (1 if i == j else 2) for i in range(size) for j in range(i, size)])


def _pairing(term: Term, at: Locations) -> Pairing:
    sets = term.coordinates(at)
    if term.weights(term.current).ndim == 1:
        return [(own, own) for own in sets]
    return [(first, second) for place, first in enumerate(sets) for second in sets[place:]]


def loadings_of(term: Term, at: Locations) -> FloatArray | None:
    """An added term's own loadings, times any factor that the locations have on its sd."""
    loadings = term.loadings(at)
    if term.name not in at.log_sds:
        return loadings
    return np.exp(at.log_sds[term.name])[:, None] * (1.0 if loadings is None else loadings)


@dataclass(frozen=True, eq=False)
class CovarianceModel:
    """The ``main`` term, with its variance, range, smoothness and nugget in ``matern``, and the ``added`` terms."""

    main: MainTerm = field(default_factory=MainTerm)
    added: tuple[Term, ...] = ()
    matern: Covariance = field(default_factory=lambda: Covariance(1.0, 1.0, 1.0, 0.0))

    def __post_init__(self) -> None:
        if len({term.name for term in self.terms}) < len(self.terms):
            raise ValueError("two terms of the covariance have one name")

    @property
    def terms(self) -> tuple[Term, ...]:
        """All of them."""
        return (self.main, *self.added)

    def named(self, name: str) -> Term | None:
        """The term of this name, if there is one."""
        return next((term for term in self.terms if term.name == name), None)

    def family_of(self, term: Term) -> Family:
        """A term's correlation function."""
        return FAMILIES[self.matern.family] if term is self.main else term.family

    def plus(self, *terms: Term) -> CovarianceModel:
        """The sum with more terms."""
        return replace(self, added=(*self.added, *terms))

    def mapped(self) -> CovarianceModel:
        """The sum of those terms that a map shows."""
        return replace(self, added=tuple(term for term in self.added if term.is_mapped))

    def changing(self) -> CovarianceModel:
        """The sum of those terms that do not last."""
        return replace(self, added=tuple(term for term in self.added if not term.waves))

    def with_changing(self, changing: CovarianceModel) -> CovarianceModel:
        """Another model's terms, and this one's that last, with the variances and ranges that they have here."""
        by_variance = math.log(self.matern.variance / changing.matern.variance)
        by_range = math.log(self.matern.range / changing.matern.range)

        def kept(term: Term) -> Term:
            values = {name: value + by_range for name, value in term.current.items() if name == "range"}
            return term.with_values({**values, VARIANCE: term.current[VARIANCE] + by_variance})

        return replace(changing, added=tuple(changing.named(term.name) or kept(term) for term in self.added))

    def variance_of(self, term: Term) -> float:
        """Where its loadings are one, and before any region scales it."""
        return self.matern.variance * math.exp(term.current.get(VARIANCE, 0.0))

    def with_variances_times(self, factors: Mapping[str, float]) -> CovarianceModel:
        """The same, where the terms of these names have other variances. The nugget stays as it is."""
        of_main = factors.get(self.main.name, 1.0)
        added = [
            term.with_values({VARIANCE: term.current[VARIANCE] + math.log(factors.get(term.name, 1.0) / of_main)})
            for term in self.added
        ]
        return CovarianceModel(self.main, tuple(added), replace(self.matern, variance=self.matern.variance * of_main))

    def with_main_range_times(self, factor: float) -> CovarianceModel:
        """The same, but for the main term's range on the map. All other ranges stay as long as they are."""

        def kept(term: T) -> T:
            ranges = {name: value for name, value in term.current.items() if name in ("range", RANGE_ALONG)}
            return term.with_values({name: value - math.log(factor) for name, value in ranges.items()})

        matern = replace(self.matern, range=self.matern.range * factor)
        return CovarianceModel(kept(self.main), tuple(map(kept, self.added)), matern)

    @property
    def unmapped_variance(self) -> float:
        """That of the terms which a map leaves out."""
        return sum(self.variance_of(term) for term in self.added if not term.is_mapped)

    # The parameters as one vector, for a search.

    @cached_property
    def _searched(self) -> list[tuple[Term, dict[str, float], dict[str, Parameter]]]:
        return [(term, term.current, term.priors()) for term in self.terms]

    @property
    def priors(self) -> list[Parameter]:
        """Those of every term's parameters."""
        return [prior for _, _, priors in self._searched for prior in priors.values()]

    @property
    def vector(self) -> list[float]:
        """Their values."""
        return [values[name] for _, values, priors in self._searched for name in priors]

    def _by_term(self, vector: Sequence[float], matern: Covariance) -> list[Values]:
        numbers = iter(vector)
        return [
            term.beside({**values, **dict(zip(priors, numbers))}, matern) for term, values, priors in self._searched
        ]

    def at(self, vector: Sequence[float], matern: Covariance) -> CovarianceModel:
        """The same terms with these parameters."""
        of_main, *of_added = self._by_term(vector, matern)
        added = tuple(term.with_values(values) for term, values in zip(self.added, of_added))
        return CovarianceModel(self.main.with_values(of_main), added, matern)

    def starting_from(self, other: CovarianceModel) -> CovarianceModel:
        """The same terms, with the values that those of the same names have in another sum."""
        known = {term.name: term.current for term in other.terms}
        vector = [
            known.get(term.name, {}).get(name, values[name])
            for term, values, priors in self._searched
            for name in priors
        ]
        return self.at(vector, self.matern)

    # For the likelihood, which holds the locations still while the parameters move.

    def layout(self, at: Locations) -> Layout:
        """What no parameter changes."""
        added = []
        for term in self.added:
            groups = term.groups(at)
            if groups is not None and groups.ndim == 2:
                groups = places_of(groups)
            added.append(AddedTerm(_pairing(term, at), groups, loadings_of(term, at), term.family))
        kernels = (at.points, kernel_matrices(np.asarray(at.kernels))) if self.main.has_kernels else None
        return Layout(_pairing(self.main, at), added, kernels, self.family_of(self.main))

    def weights(self, vector: Sequence[float], matern: Covariance) -> FloatArray:
        """The numbers that the :meth:`layout` takes at these parameters."""
        of_main, *of_added = self._by_term(vector, matern)
        per_range = matern.range**-2
        found = [np.array([1 - of_main["strength"]]) * per_range] if self.main.has_kernels else []
        found.append(_flat(self.main.weights(of_main)) * per_range)
        for term, values in zip(self.added, of_added):
            found += [_flat(term.weights(values)) * per_range, np.array([matern.variance * math.exp(values[VARIANCE])])]
        return np.concatenate(found)

    # For kriging, which holds the parameters still while the locations move.

    def coordinates(self, term: Term, at: Locations, with_groups: bool = True) -> Points:
        """Those (n, d) in which a term's distance is the plain one, in units of its range."""
        sets = term.coordinates(at)
        roots = term.weights(term.current)
        if roots.ndim == 1:
            scaled = [own * (weight**0.5 / self.matern.range) for own, weight in zip(sets, roots)]
        else:
            roots = np.linalg.cholesky(roots) / self.matern.range
            scaled = [np.sum([own * root for own, root in zip(sets, column)], axis=0) for column in roots.T]
        if with_groups and (groups := term.groups(at)) is not None:
            scaled.append(groups.reshape(len(groups), 2 if groups.ndim == 2 else 1) * _GROUPS_APART)
        return scaled[0] if len(scaled) == 1 else np.hstack([at.points[:, :0], *scaled])

    # For the report.

    def rates(self, term: Term, at: Locations) -> tuple[FloatArray, float]:
        """Near the first location: a matrix (2, d) that puts a step on the map in units of a term's range, and the
        inverse of its range along the axis."""
        steps = _PROBE * np.vstack([np.zeros(3), np.eye(3)])
        start, *moved = self.coordinates(term, at.steps_from_first(steps[:, :2], steps[:, 2]), with_groups=False)
        east, north, along = (np.array(moved) - start) / _PROBE
        return np.array([east, north]), float(np.linalg.norm(along))

    def semivariance(self, term: Term, at: Locations, across: Points, along: FloatArray) -> FloatArray:
        """A term's, between the first location and that moved by each step, where its loadings are one."""
        moved = at.steps_from_first(np.vstack([np.zeros(2), across]), np.append(0, along))
        coordinates = self.coordinates(term, moved)
        distances = np.linalg.norm(coordinates[1:] - coordinates[0], axis=1)
        return self.variance_of(term) * (1 - self.family_of(term)(distances, self.matern.smoothness))
