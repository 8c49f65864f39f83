"""A model's correlations between places, as whole matrices. This is how kriging and simulation see it."""

from __future__ import annotations

import math
from functools import cached_property
from operator import attrgetter
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..families import Family
from ..runtime.blas import product
from .distances import SquaredDistances
from .kernels import KernelDistances, in_kernel_units, kernel_matrices
from .located import Located
from .locations import Locations
from .model import CovarianceModel, loadings_of
from .tables import SHORT_ERROR, CubicTable, cubic_table, stepped_table
from .term import Term

#: Kernels that differ by less than this share are one.
_SAME = 1e-10
#: Gives, from a term's cubic table, that one or a faster.
Precision = Callable[[CubicTable], Callable[[FloatArray], FloatArray]]
LINEAR: Precision = attrgetter("linear")
SHORT: Precision = attrgetter("short")
STEPPED: Precision = stepped_table


def columns_of(
    model: CovarianceModel, at: Locations, main_variance: FloatArray
) -> tuple[dict[str, FloatArray], FloatArray]:
    """The parts of a :class:`Located` that the terms need, and the variance (n,) of them all together."""
    parts = {"coordinates": model.coordinates(model.main, at)}
    if model.main.has_kernels:
        parts["kernels"] = kernel_matrices(np.asarray(at.kernels)) * (model.matern.range**2 / (1 - model.main.strength))
    if not model.added:
        return parts, main_variance
    sds = {model.main.name: np.sqrt(main_variance)}
    for term in model.added:
        parts[f"{term.name}: coordinates"] = model.coordinates(term, at)
        sd = np.full(len(main_variance), model.variance_of(term) ** 0.5)
        loadings = loadings_of(term, at)
        if loadings is not None and loadings.shape[1] == 1:
            sd *= loadings[:, 0]
        elif loadings is not None:
            lengths = np.sqrt(np.einsum("ij,ij->i", loadings, loadings))
            sd *= lengths
            parts[f"{term.name}: loadings"] = loadings / np.maximum(lengths, 1e-150)[:, None]
        sds[term.name] = sd
    variance = np.sum([sd**2 for sd in sds.values()], axis=0)
    parts.update({f"{name}: share": sd / np.sqrt(variance) for name, sd in sds.items()})
    return parts, variance


def under_some_terms(places: Located, model: CovarianceModel) -> Located:
    """The places as a ``model`` needs them that has only some of their terms."""
    names = [term.name for term in model.terms]
    kept = np.sqrt(np.sum([places.part(f"{name}: share") ** 2 for name in names], axis=0))
    parts = {name: places.part(name) for name in places.columns if name.rpartition(": ")[0] in ("", *names)}
    parts.update({f"{name}: share": parts[f"{name}: share"] / kept for name in names}, sd=parts["sd"] * kept)
    return Located.of(**parts)


class Correlation:
    """A model with its tables."""

    def __init__(self, model: CovarianceModel, family: Family | None = None) -> None:
        """A ``family`` takes the place of every term's own."""
        self.model = model
        smoothness = model.matern.smoothness
        self.tables = {term.name: cubic_table(smoothness, family or model.family_of(term)) for term in model.terms}
        self.has_axis = model.main.has_lag
        self.has_kernels = model.main.has_kernels
        self.is_rough = all(table.is_rough for table in self.tables.values())

    @property
    def errors_in_32_bits(self) -> dict[Precision, float]:
        """The sd of the error in a correlation from each table of 32 bits, the fastest first."""
        step_error = max(table.step_error for table in self.tables.values())
        return {STEPPED: math.hypot(step_error, SHORT_ERROR), SHORT: SHORT_ERROR}

    def towards(self, sites: Located) -> Towards:
        """A function that gives the correlations of any places with these."""
        return Towards(self, sites)

    def nearness(self, places: Located) -> Points:
        """Coordinates in which the places that are nearest are, as a rule, the most correlated."""
        return places.positions if self.has_kernels or self.has_axis else places.coordinates

    def among(self, places: Located, members: IntArray) -> FloatArray:
        """The correlation matrices (groups, k, k) within each group (groups, k) of the places."""
        own = places.take(members)
        return self.towards(own)(own)


class Towards:
    """Correlations with fixed sites, or with each of a stack of them."""

    def __init__(self, correlation: Correlation, sites: Located) -> None:
        self._model = model = correlation.model
        self._tables = correlation.tables
        self._sites = sites
        self._added = [SquaredDistances(sites.part(f"{term.name}: coordinates")) for term in model.added]
        # Away from borders all kernels are one, which is then no more than a stretch of the map.
        self._kernel = sites.part("kernels")[..., :1, :] if correlation.has_kernels else None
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

    def __call__(self, places: Located, precision: Precision | None = None) -> FloatArray:
        """The matrix (..., places, sites), by default from the cubic tables."""
        tables = {name: precision(cubic) if precision else cubic for name, cubic in self._tables.items()}
        table = tables[self._model.main.name]
        if self._uniform and self._is_uniform(places):
            result = table(self._uniform(self._stretched(places)))
        else:
            by_kernels, by_deformation = self._varying
            squared, spread = by_kernels(places.points, places.part("kernels"))
            squared += by_deformation(places.coordinates)
            result = table(squared)
            spread = spread.astype(result.dtype, copy=False)
            result /= np.sqrt(spread, out=spread)
        if self._added:
            self._weigh(result, places, self._model.main)
        for term, distances in zip(self._model.added, self._added):
            coordinates = places.part(f"{term.name}: coordinates")
            if (coordinates == coordinates[..., :1, :]).all():
                # So it is for a series on the map of one date.
                added = tables[term.name](distances(coordinates[..., :1, :])).repeat(len(places), axis=-2)
            else:
                added = tables[term.name](distances(coordinates))
            result += self._weigh(added, places, term)
        return result

    def _weigh(self, correlations: FloatArray, places: Located, term: Term) -> FloatArray:
        """Multiply a term's correlations, in place, by its loadings and its share of the sds at both ends."""
        kind = correlations.dtype
        if (loadings := f"{term.name}: loadings") in places.columns:
            correlations *= product(places.part(loadings), self._sites.part(loadings).swapaxes(-1, -2), kind)
        correlations *= self._sites.part(f"{term.name}: share").swapaxes(-1, -2).astype(kind)
        correlations *= places.part(f"{term.name}: share").astype(kind)
        return correlations
