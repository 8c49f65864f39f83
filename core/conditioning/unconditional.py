"""Draws of the field that know nothing of the data. Each place is drawn given the earlier ones around it.

Those would not carry a station's level or cycle across a gap in its record. So with records, each of their terms is
drawn by itself, on the map.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..covariance import CovarianceModel, Term
from ..covariance.located import Located
from ..covariance.matrices import Correlation, under_some_terms
from ..covariance.term import waves_at
from ..geometry.places import by_first_rows
from ..geometry.scales import thinning_levels
from ..geometry.stations import are_repeated
from ..monitor import Monitor
from ..sites import shuffled
from .sequence import JOINT, SequentialField

#: Odd numbers that scatter a key's bits (Steele, Lea and Flood, 2014).
_MIXING = (0xBF58476D1CE4E5B9, 0x94D049BB133111EB)


def _fingerprints(points: Points) -> IntArray:
    """A number of 64 bits that points share if they agree to eleven decimals."""
    keys = np.zeros(len(points), dtype=np.uint64)
    for axis in points.T:
        keys ^= (axis.round(11) + 0.0).view(np.uint64)
        for factor in _MIXING:
            keys *= np.uint64(factor)
            keys ^= keys >> np.uint64(29)
    return keys.view(np.int64)


def _path(
    points: Points, sites: int, monitor: Monitor, further: Sequence[FloatArray] = ()
) -> tuple[IntArray, IntArray]:
    """The rows at which to draw, in order, and each point's step of that path. Each distinct place is drawn once.

    Points at one place are distinct if they differ in any ``further`` column.

    The ``sites`` lead, and the targets follow at random. If they are too many to be drawn jointly, all go from a
    wide spacing to a close one; else a place between two dense lines would be drawn given only the nearer.
    """
    order = np.concatenate([np.arange(sites), sites + shuffled(len(points) - sites)])
    if len(points) > JOINT:
        order = order[np.argsort(thinning_levels(points[order], monitor), kind="stable")]
    _, first, place = np.unique(
        _fingerprints(np.hstack([points, *further]))[order], return_index=True, return_inverse=True
    )
    steps = np.empty(len(points), dtype=np.int64)
    first, steps[order] = by_first_rows(first, place)
    return order[first], steps


@dataclass(frozen=True)
class _Part:
    """Independent fields, one for each column of the places' ``loadings``.

    Each place is at one of the ``steps`` of a path. Without a ``field``, the steps are independent too.
    """

    field: SequentialField | None
    steps: IntArray
    loadings: FloatArray

    @classmethod
    def of(cls, places: Located, sites: int, correlation: Correlation, monitor: Monitor) -> _Part:
        # A cell of a polygon differs from a point at its centre, and a change counts against the earlier survey.
        further = [places.part(name) for name in places.columns if name.endswith(": spread")]
        further += [
            np.sign(places.part(f"{term.name}: share")) for term in correlation.model.fields if term.is_drawn_apart
        ]
        path, steps = _path(places.positions, sites, monitor, further)
        return cls(SequentialField(places.take(path), correlation, monitor), steps, places.sd[:, None])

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


def _effect_part(term: Term, places: Located, sites: int, correlation: Correlation, monitor: Monitor) -> _Part:
    lags = places.part("along")
    waves = np.hstack([share**0.5 * waves_at(frequency, lags) for frequency, share in term.waves.items()])
    loadings = waves * places.sd[:, None] * places.part(f"{term.name}: share")
    coordinates = places.part(f"{term.name}: coordinates")
    if not coordinates.size:
        return _Part(None, np.zeros(len(places), dtype=np.int64), loadings)
    if not term.weights(term.values).size:
        return _Part(None, _path(places.points, sites, monitor)[1], loadings)
    alone = Correlation(CovarianceModel((term,), correlation.model.smoothness))
    on_map = Located.of(points=places.points, sd=places.sd, **{f"{term.name}: coordinates": coordinates})
    return replace(_Part.of(on_map, sites, alone, monitor), loadings=loadings)


class UnconditionalField:
    """The field at some places, of which the first so many are the ``sites``."""

    def __init__(self, places: Located, sites: int, correlation: Correlation, monitor: Monitor) -> None:
        model = correlation.model

        def part_of(own: CovarianceModel) -> _Part:
            return _Part.of(under_some_terms(places, own), sites, Correlation(own), monitor)

        of_effects = [term for term in model.terms if term.waves]
        apart = tuple(term for term in model.fields if term.is_drawn_apart)
        if of_effects and are_repeated(places.points[:sites]):
            self._parts = [part_of(model.changing())]
            self._parts += [_effect_part(term, places, sites, correlation, monitor.still()) for term in of_effects]
        elif apart:
            others = tuple(term for term in model.fields if not term.is_drawn_apart)
            self._parts = [part_of(replace(model, terms=terms)) for terms in (others, apart)]
        else:
            self._parts = [_Part.of(places, sites, correlation, monitor)]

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
