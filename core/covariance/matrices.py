"""A model's correlations between places, as whole matrices. This is how kriging and simulation see it."""

from __future__ import annotations

import math
from functools import cached_property, reduce
from operator import attrgetter
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..runtime.blas import product
from .distances import Distances, SquaredDistances
from .kernels import KernelDistances, in_kernel_units, kernel_matrices
from .located import Located
from .locations import Locations
from .model import CovarianceModel, scaled_coordinates
from .tables import SHORT_ERROR, CubicTable, cubic_table, stepped_table
from .term import RANGE_ALONG, Term

#: Kernels that differ by less than this share are one.
_SAME = 1e-10
#: Gives, from a term's cubic table, that one or a faster.
Precision = Callable[[CubicTable], Callable[[FloatArray], FloatArray]]
LINEAR: Precision = attrgetter("linear")
SHORT: Precision = attrgetter("short")
STEPPED: Precision = stepped_table


def columns_of(model: CovarianceModel, at: Locations) -> tuple[dict[str, FloatArray], FloatArray]:
    """The parts of a :class:`Located` that the terms need, and the variance (n,) of all but the noise."""
    parts = {}
    sds = {}
    for term in model.fields:
        parts[f"{term.name}: coordinates"] = scaled_coordinates(term, at)
        if term.has_kernels:
            parts[f"{term.name}: kernels"] = kernel_matrices(np.asarray(at.kernels)) / term.kernel_weight(term.values)
        for number, (path, rate) in enumerate(zip(term.paths(at), term.path_rates(term.values))):
            parts[f"{term.name}: path {number}"] = rate * path
        sd = term.sds(at)
        loadings = term.loadings(at)
        if loadings is not None and loadings.shape[1] == 1:
            sd = sd * loadings[:, 0]
        elif loadings is not None:
            lengths = np.sqrt(np.einsum("ij,ij->i", loadings, loadings))
            sd = sd * lengths
            parts[f"{term.name}: loadings"] = loadings / np.maximum(lengths, 1e-150)[:, None]
        sds[term.name] = sd
    variance = np.sum([sd**2 for sd in sds.values()], axis=0)
    if len(sds) > 1:
        parts.update({f"{name}: share": sd / np.sqrt(variance) for name, sd in sds.items()})
    return parts, variance


def under_some_terms(places: Located, model: CovarianceModel) -> Located:
    """The places as a ``model`` needs them that has only some of their terms."""
    names = [term.name for term in model.fields]
    kept = np.sqrt(np.sum([places.part(f"{name}: share") ** 2 for name in names], axis=0))
    parts = {name: places.part(name) for name in places.columns if name.rpartition(": ")[0] in ("", *names)}
    parts.update({f"{name}: share": parts[f"{name}: share"] / kept for name in names}, sd=parts["sd"] * kept)
    return Located.of(**parts)


def correlations_between(term: Term, smoothness: float, first: Points, second: Points) -> FloatArray:
    """A term's correlations (m, n) between two sets of its scaled coordinates, without its loadings."""
    return cubic_table(smoothness, term.family)(SquaredDistances(second)(first))


class Correlation:
    """A model with its tables."""

    def __init__(self, model: CovarianceModel) -> None:
        self.model = model
        self.tables = {term.name: cubic_table(model.smoothness, term.family) for term in model.fields}
        self.has_axis = any(RANGE_ALONG in term.values for term in model.terms)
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
        first = self.model.terms[0]
        if first.has_kernels or "positions" in places.columns or places.cell_columns:
            return places.positions
        return places.part(f"{first.name}: coordinates")

    def among(self, places: Located, members: IntArray) -> FloatArray:
        """The correlation matrices (groups, k, k) within each group (groups, k) of the places."""
        own = places.take(members)
        return self.towards(own)(own)


class Towards:
    """Correlations with fixed sites, or with each of a stack of them."""

    def __init__(self, correlation: Correlation, sites: Located) -> None:
        cells = sites.weighted_cells
        self._cell_count = sites.cell_count
        self._terms = [_TermTowards(term, correlation.tables[term.name], cells) for term in correlation.model.fields]

    def __call__(self, places: Located, precision: Precision | None = None) -> FloatArray:
        """The matrix (..., places, sites), by default from the cubic tables."""
        if places.cell_columns is not None:
            cells, count = places.weighted_cells, len(places)
            starts = range(0, len(cells), count)
            return reduce(np.add, (self(cells.take(slice(start, start + count)), precision) for start in starts))
        total = self._terms[0](places, precision)
        for term in self._terms[1:]:
            total += term(places, precision)
        return total if self._cell_count == 1 else total.reshape(*total.shape[:-1], self._cell_count, -1).sum(axis=-2)


class _TermTowards:
    """One term's part of the correlations with fixed sites."""

    def __init__(self, term: Term, table: CubicTable, sites: Located) -> None:
        self._name = term.name
        self._table = table
        self._sites = sites
        # Away from borders all kernels are one, which is then no more than a stretch of the map.
        self._kernel = self._part(sites, "kernels")[..., :1, :] if term.has_kernels else None
        self._uniform = SquaredDistances(self._stretched(sites)) if self._is_uniform(sites) else None
        paths = (f"path {number}" for number in range(len(term.path_rates(term.values))))
        self._paths = {name: Distances(self._part(sites, name)) for name in paths}

    def _part(self, places: Located, part: str) -> FloatArray:
        return places.part(f"{self._name}: {part}")

    def _is_uniform(self, places: Located) -> bool:
        if self._kernel is None:
            return True
        return bool((np.abs(self._part(places, "kernels") - self._kernel) < _SAME * self._kernel[..., :1]).all())

    def _stretched(self, places: Located) -> Points:
        coordinates = self._part(places, "coordinates")
        if self._kernel is None:
            return coordinates
        return np.concatenate([in_kernel_units(places.points, self._kernel), coordinates], axis=-1)

    @cached_property
    def _varying(self) -> tuple[KernelDistances, SquaredDistances]:
        sites = self._sites
        by_kernels = KernelDistances(sites.points, self._part(sites, "kernels"))
        return by_kernels, SquaredDistances(self._part(sites, "coordinates"))

    def _at_both_ends(self, places: Located, part: str) -> list[FloatArray]:
        """A column for the places and a row for the sites, as far as each have this part."""
        name = f"{self._name}: {part}"
        found = [self._sites.part(name).swapaxes(-1, -2)] if name in self._sites.columns else []
        return [*found, places.part(name)] if name in places.columns else found

    def _spreads(self, places: Located) -> list[FloatArray]:
        return self._at_both_ends(places, "spread")

    def _with_spreads(self, squared: FloatArray, places: Located) -> FloatArray:
        for spread in self._spreads(places):
            squared += np.ascontiguousarray(spread)
        return squared

    def _correlations(self, places: Located, table: Callable[[FloatArray], FloatArray]) -> FloatArray:
        if self._uniform and self._is_uniform(places):
            coordinates = self._stretched(places)
            first = coordinates[..., :1, :]
            if not self._spreads(places) and (coordinates[..., -1:, :] == first).all() and (coordinates == first).all():
                # So it is for a series on the map of one date.
                return table(self._uniform(first)).repeat(len(places), axis=-2)
            return table(self._with_spreads(self._uniform(coordinates), places))
        by_kernels, by_deformation = self._varying
        squared, spread = by_kernels(places.points, self._part(places, "kernels"))
        squared += by_deformation(self._part(places, "coordinates"))
        result = table(self._with_spreads(squared, places))
        spread = spread.astype(result.dtype, copy=False)
        result /= np.sqrt(spread, out=spread)
        return result

    def __call__(self, places: Located, precision: Precision | None) -> FloatArray:
        """Its correlations, times any loadings, and times its share of the sds at both ends."""
        result = self._correlations(places, precision(self._table) if precision else self._table)
        kind = result.dtype
        for name, distances in self._paths.items():
            lengths = distances(self._part(places, name)).astype(kind, copy=False)
            result *= np.exp(np.negative(lengths, out=lengths), out=lengths)
        if f"{self._name}: loadings" in places.columns:
            result *= product(
                self._part(places, "loadings"), self._part(self._sites, "loadings").swapaxes(-1, -2), kind
            )
        for share in self._at_both_ends(places, "share"):
            result *= share.astype(kind)
        return result
