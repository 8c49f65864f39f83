"""Draws of the field that know nothing of the data. Each place is drawn given its nearest predecessors.

Those would not carry a station's level or cycle across a gap in its record. So with records, each term that lasts is
drawn by itself, on the map.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..covariance import CovarianceModel, Term
from ..covariance.located import Located
from ..covariance.matrices import Correlation, under_some_terms
from ..covariance.term import waves_at
from ..data.sites import shuffled
from ..geometry.neighbours import earlier_neighbours
from ..geometry.scales import thinning_levels
from ..geometry.stations import are_repeated
from ..monitor import Monitor
from ..runtime.blas import Factor
from ..runtime.threads import slices, thread_map
from .along import earlier_along, follows_directions
from .system import with_enough_jitter

#: The first places are drawn jointly and exactly; each later one given its nearest predecessors.
_JOINT = 1500
_NEIGHBOURS = 30


def _conditional_weights(matrices: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For correlation matrices (b, k + 1, k + 1): the last place's weights (b, k) on the others, and the sd left."""
    diagonal = np.einsum("bii->bi", matrices)

    def factorise(jitter: float) -> FloatArray:
        diagonal[:, :-1] = 1 + jitter
        diagonal[:, -1] = 2
        return np.linalg.cholesky(matrices)

    # The factor's last row is the forward substitution.
    factor = with_enough_jitter(factorise)
    weights = factor[:, -1, :-1].copy()
    left = np.maximum(1 - np.einsum("bi,bi->b", weights, weights), 0)
    for index in range(weights.shape[1] - 1, -1, -1):
        weights[:, index] /= factor[:, index, index]
        weights[:, :index] -= weights[:, index, None] * factor[:, index, :index]
    return weights, np.sqrt(left)


class _SequentialField:
    """Draws a field of unit variance at distinct places, in their order."""

    def __init__(self, places: Located, correlation: Correlation, monitor: Monitor) -> None:
        first = places.take(slice(_JOINT))
        joint = correlation.towards(first)(first)
        self._start = len(first)
        self._factor = with_enough_jitter(lambda jitter: Factor(joint + jitter * np.eye(len(first))))
        later = np.arange(len(first), len(places))
        if follows_directions(places):
            self._near = earlier_along(places, later, _NEIGHBOURS, monitor)
        else:
            self._near = earlier_neighbours(correlation.nearness(places), later, _NEIGHBOURS, monitor)
        self._weights = np.empty(self._near.shape)
        self._sd = np.empty(len(later))

        def solve(part: slice) -> None:
            matrices = correlation.among(places, np.column_stack([self._near[part], later[part]]))
            self._weights[part], self._sd[part] = _conditional_weights(matrices)

        list(thread_map(solve, slices(len(later), 250), monitor))

    def colour(self, field: FloatArray, monitor: Monitor) -> None:
        """Turn independent normal numbers (places, realisations) into the field, in place."""
        start = self._start
        field[:start] = self._factor.colour(field[:start].T.copy()).T
        field[start:] *= self._sd[:, None]
        for part, _ in monitor.each(slices(len(self._sd), 10_000)):
            for row, near, weights in zip(field[start:][part], self._near[part], self._weights[part]):
                row += weights @ field[near]


def _path(points: Points, sites: int, monitor: Monitor) -> tuple[IntArray, IntArray]:
    """The rows at which to draw, in order, and each point's step of that path. Each distinct place is drawn once.

    The ``sites`` lead, and the targets follow at random. If the sites are too many to be drawn jointly, all go from a
    wide spacing to a close one; else a place between two dense lines would be drawn given only the nearer.
    """
    order = np.concatenate([np.arange(sites), sites + shuffled(len(points) - sites)])
    if sites > _JOINT:
        order = order[np.argsort(thinning_levels(points[order], monitor), kind="stable")]
    place = np.zeros(len(points))
    for axis in points[order].round(11).T:
        _, first, place = np.unique(place + 1j * axis, return_index=True, return_inverse=True)
    return order[np.sort(first)], np.argsort(np.argsort(first))[place][np.argsort(order)]


@dataclass(frozen=True)
class _Part:
    """Independent fields, one for each column of the places' ``loadings``.

    Each place is at one of the ``steps`` of a path. Without a ``field``, the steps are independent too.
    """

    field: _SequentialField | None
    steps: IntArray
    loadings: FloatArray

    @classmethod
    def of(cls, places: Located, sites: int, correlation: Correlation, monitor: Monitor) -> _Part:
        path, steps = _path(places.positions, sites, monitor)
        return cls(_SequentialField(places.take(path), correlation, monitor), steps, places.sd[:, None])

    @property
    def length(self) -> int:
        return int(self.steps.max()) + 1

    def drawn(self, streams: list[np.random.Generator], monitor: Monitor) -> FloatArray:
        """(steps, fields, realisations)."""
        draws = np.empty((self.length, self.loadings.shape[1], len(streams)))
        for number, stream in enumerate(streams):
            monitor.check()
            draws[:, :, number] = stream.standard_normal(draws.shape[:2])
        if self.field:
            self.field.colour(draws.reshape(self.length, -1), monitor)
        return draws


def _lasting_part(term: Term, places: Located, sites: int, correlation: Correlation, monitor: Monitor) -> _Part:
    lags = places.part("along")
    waves = np.hstack([share**0.5 * waves_at(frequency, lags) for frequency, share in term.waves.items()])
    loadings = waves * places.sd[:, None] * places.part(f"{term.name}: share")
    coordinates = places.part(f"{term.name}: coordinates")
    if not coordinates.size:
        return _Part(None, np.zeros(len(places), dtype=np.int64), loadings)
    if "range" not in term.priors():
        return _Part(None, _path(places.points, sites, monitor)[1], loadings)
    alone = Correlation(CovarianceModel(matern=correlation.model.matern), term.family)
    on_map = Located.of(points=places.points, coordinates=coordinates, sd=places.sd)
    return replace(_Part.of(on_map, sites, alone, monitor), loadings=loadings)


class UnconditionalField:
    """The field at some places, of which the first so many are the ``sites``."""

    def __init__(self, places: Located, sites: int, correlation: Correlation, monitor: Monitor) -> None:
        model = correlation.model
        lasting = [term for term in model.added if term.waves]
        if not (lasting and are_repeated(places.points[:sites])):
            self._parts = [_Part.of(places, sites, correlation, monitor)]
            return
        changing = model.changing()
        self._parts = [_Part.of(under_some_terms(places, changing), sites, Correlation(changing), monitor)]
        self._parts += [_lasting_part(term, places, sites, correlation, monitor.still()) for term in lasting]

    @property
    def size(self) -> int:
        """The numbers that one realisation needs."""
        return sum(part.length * part.loadings.shape[1] for part in self._parts)

    def drawn(self, streams: list[np.random.Generator], monitor: Monitor) -> Callable[[IntArray], FloatArray]:
        """A realisation for each stream, as a function that gives them (rows, realisations) at any rows."""
        draws = [part.drawn(streams, monitor) for part in self._parts]

        def at(rows: IntArray) -> FloatArray:
            total = np.zeros((len(rows), len(streams)))
            for part, own in zip(self._parts, draws):
                for number in range(own.shape[1]):
                    total += part.loadings[rows, number, None] * own[part.steps[rows], number]
            return total

        return at
