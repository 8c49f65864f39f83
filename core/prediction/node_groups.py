"""Polygons in groups of nodes that can be kriged and simulated together, and the sums over each polygon's nodes.

Each polygon has several layouts of nodes: one grid, shifted in several ways. All of them together give a sum, and their
differences give its error. One layout is enough for the realisations.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Callable, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..data.numbers import as_numbers
from ..errors import InputError
from ..geometry.polygons import Geometry
from ..geometry.reach import Reach
from ..geometry.trees import scattered
from ..monitor import Monitor, counted
from .conditions import Conditions
from .polygon_nodes import LAYOUTS, NodeCounts, each_polygon, nodes_in
from .predictor import Predictor

#: The fewest and the most nodes of a layout. Polygons are taken together until theirs have the third number.
_LEAST_NODES, _MOST_NODES, _TOGETHER = 1000, 40_000, 30_000
#: Many polygons each have fewer, down to the second number, so that all have about the first.
_ALL_NODES, _LEAST_OF_MANY = 200_000, 100
_USUAL_SITES = 250
_ENDS = (0.025, 0.975)
_PAIRS = LAYOUTS // 2

#: Gives a factor on the field at some places, under their conditions.
Scaling = Callable[[Points, Conditions, Monitor], FloatArray]


class Block(NamedTuple):
    """What counts of the caller's polygon in this ``row``, in the frame, with the conditions there."""

    row: int
    polygon: Geometry
    conditions: Conditions


@dataclass(frozen=True)
class Nodes:
    """The nodes of some ``blocks``. Each node has its block's number, a layout, the area that it stands for among all
    the layouts, its row in the ``table`` of the conditions, and any factor on the field."""

    blocks: list[Block]
    owners: IntArray
    layouts: IntArray
    xy: Points
    areas: FloatArray
    table: FloatArray
    scaling: FloatArray
    #: What one unit of area and of the values counts for in a total.
    weights: FloatArray

    @property
    def rows(self) -> list[int]:
        """The rows of the blocks among the caller's polygons."""
        return [block.row for block in self.blocks]

    @property
    def conditions(self) -> Conditions:
        """The conditions at all the nodes."""
        first = self.blocks[0].conditions
        if first.at is None:
            return first
        return replace(first, at=np.array([block.conditions.at for block in self.blocks])[self.owners])

    @cached_property
    def area(self) -> FloatArray:
        """The area of each block."""
        return np.bincount(self.owners, self.areas)

    @cached_property
    def simulated(self) -> IntArray:
        """The rows of each block's first layout."""
        first = np.full(len(self.blocks), LAYOUTS)
        np.minimum.at(first, self.owners, self.layouts)
        return np.flatnonzero(self.layouts == first[self.owners])

    @cached_property
    def few(self) -> Nodes:
        """The nodes that are :attr:`simulated`. They then stand for all the area."""
        rows = self.simulated
        owners = self.owners[rows]
        areas = self.areas[rows] * (self.area / np.bincount(owners, self.areas[rows]))[owners]
        return Nodes(
            self.blocks,
            owners,
            self.layouts[rows],
            self.xy[rows],
            areas,
            self.table[rows],
            self.scaling[rows],
            self.weights[rows],
        )

    def _summing(self, groups: IntArray, count: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((self.areas, (groups, np.arange(len(groups)))), (count, len(groups)))

    @cached_property
    def _by_block(self) -> sparse.csr_matrix:
        return self._summing(self.owners, len(self.blocks))

    def summed(self, values: Any) -> FloatArray:
        """The integrals (k, blocks) of values (k, nodes), or (blocks,) of one set."""
        return (self._by_block @ values.T).T

    @cached_property
    def _by_layout(self) -> sparse.csc_matrix:
        """Layouts with opposite shifts count as one, since a slope cancels between them."""
        groups = self.owners * _PAIRS + np.minimum(self.layouts, LAYOUTS - 1 - self.layouts)
        return self._summing(groups, len(self.blocks) * _PAIRS).tocsc()

    def summed_by_layout(self, values: FloatArray, rows: slice = slice(None)) -> FloatArray:
        """What each pair of layouts adds (k, blocks, pairs) to the integrals of values (k, rows)."""
        return (self._by_layout[:, rows] @ values.T).T.reshape(len(values), -1, _PAIRS)

    def errors_of_sums(self, values: FloatArray) -> FloatArray:
        """The standard errors (k, blocks) that :meth:`summed` has from taking nodes for an area."""
        return _errors(self.summed_by_layout(values))

    def around(self, expected: FloatArray, departures: FloatArray) -> FloatArray:
        """Possible sums (k, realisations, blocks) over the whole area.

        The :attr:`few` nodes say only by what ``departures`` a sum may miss its mean. That mean comes from the
        ``expected`` values (k, nodes) at all the nodes, and their own error is added.
        """
        return possible_sums(self.summed_by_layout(expected), departures)


def _errors(by_layout: FloatArray) -> FloatArray:
    return by_layout.std(axis=2, ddof=1) * _PAIRS**0.5


def possible_sums(by_layout: FloatArray, departures: FloatArray) -> FloatArray:
    """What :meth:`Nodes.around` gives, from what :meth:`Nodes.summed_by_layout` does."""
    own_errors = _errors(by_layout)[:, None] * ndtri(scattered(departures.shape[1])[:, :1])
    return by_layout.sum(axis=2)[:, None] + departures + own_errors


def _factors_at(factor: Any, xy: Points, conditions: Conditions, monitor: Monitor) -> FloatArray:
    found = as_numbers(factor(xy) if callable(factor) else factor, "factors").ravel()
    if len(found) != (len(xy) if callable(factor) else 1):
        raise InputError("The factor must be one number, or a function that gives one for each location.")
    if (found < 0).any() or np.isinf(found).any() or not (callable(factor) or found[0] > 0):
        raise InputError(f"The factor must be positive, and not {np.sort(found)[0]:g}; check it and any no-data value.")
    return np.broadcast_to(found, len(xy))


@dataclass(frozen=True)
class Polygons:
    """The caller's ``shapes``, with their ``conditions``. Only what is within any ``mask`` and ``reach`` counts."""

    shapes: list[Geometry]
    conditions: Conditions
    mask: Geometry | None = None
    reach: Reach | None = None
    scaling: Scaling | None = None
    #: Each gives a factor on the totals. No ground counts where one is NaN.
    weights: tuple[Scaling, ...] = ()
    #: Whether each even row is to be simulated together with the next.
    are_paired: bool = False

    def __len__(self) -> int:
        return len(self.shapes)

    def asked(self, factor: Any, since: Any) -> Polygons:
        """With any ``factor`` on their totals, which is a number or a function of the places. With a date or depth to
        count ``since``, each comes twice: at that one, and then at its own."""
        found = self if factor is None else replace(self, weights=(*self.weights, partial(_factors_at, factor)))
        if since is None:
            return found
        if self.conditions.at is None:
            raise InputError("A change since a date or a depth needs a model that has those, and one to count up to.")
        ends = (np.broadcast_to(np.ravel(each), len(self)) for each in (since, self.conditions.at))
        at = [level for pair in zip(*ends) for level in pair]
        shapes = [shape for shape in self.shapes for _ in range(2)]
        return replace(found, shapes=shapes, conditions=replace(self.conditions, at=at), are_paired=True)

    def usable(
        self, predictor: Predictor, xy: Points, conditions: Conditions, monitor: Monitor
    ) -> tuple[FloatArray, BoolArray]:
        """The table of the conditions at some places, and whether the map has a value at each."""
        table = predictor.covariates(conditions, xy, monitor)
        is_usable = predictor.usable(xy, table, monitor) & np.isfinite(self._weights_at(xy, conditions, monitor))
        return table, is_usable & self.reach.holds(xy, conditions.at) if self.reach else is_usable

    def _weights_at(self, xy: Points, conditions: Conditions, monitor: Monitor) -> FloatArray:
        return np.prod([np.ones(len(xy)), *(each(xy, conditions, monitor) for each in self.weights)], axis=0)

    def factors(self, xy: Points, conditions: Conditions, monitor: Monitor) -> FloatArray:
        """The factors on the field at these places."""
        return self.scaling(xy, conditions, monitor) if self.scaling else np.ones(len(xy))

    def nodes(self, predictor: Predictor, monitor: Monitor) -> Iterator[tuple[Nodes, Monitor]]:
        """The nodes of the polygons of which any area counts, in groups. Each group has its monitor."""
        space = predictor.fitted.space
        counts = NodeCounts(predictor.fitted)
        # A node is kriged from all the cells of the data around it, and so costs more than it would from points.
        cost = np.clip(len(predictor.sites.cells) / _USUAL_SITES, 1, predictor.sites.cell_count)
        least = np.clip(_ALL_NODES / max(len(self), 1) / cost, _LEAST_OF_MANY, _LEAST_NODES)
        quiet = monitor.still().without_repeats()
        waiting = []
        held = in_part = 0
        missing = len(self)
        done = 0.0
        for block in map(Block._make, each_polygon(self.shapes, self.conditions, self.mask, space, monitor.still())):
            points, areas, layouts = nodes_in(block.polygon, int(np.clip(counts(block.polygon), least, _MOST_NODES)))
            areas *= space.projection.ground_areas(space.frame.inverse(points)) / abs(np.linalg.det(space.frame.matrix))
            xy = space.outward(points)
            table, is_usable = self.usable(predictor, xy, block.conditions, quiet)
            if is_usable.any():
                waiting.append((block, layouts[is_usable], xy[is_usable], areas[is_usable], table[is_usable]))
                held += int(is_usable.sum())
                lacks_weights = not is_usable.all() and np.isnan(self._weights_at(xy, block.conditions, quiet)).any()
                in_part += int(lacks_weights or not np.isfinite(table).all())
                missing -= 1
            if held >= LAYOUTS * _TOGETHER and (block.row % 2 or not self.are_paired):
                yield self._joined(waiting, quiet), monitor.part(done, (block.row + 1) / len(self))
                done = (block.row + 1) / len(self)
                waiting = []
                held = 0
        if waiting:
            yield self._joined(waiting, quiet), monitor.part(done, 1.0)
        if self.reach:
            monitor.info(f"Only the ground within {self.reach.description} of a point counts, as on the map.")
        if in_part:
            monitor.warn(
                f"The covariates or other rasters cover only part of {counted(in_part, 'polygon')}; "
                "the results are those of this part."
            )
        if missing:
            limits = "mask, boundary, maximum distance" if self.reach else "mask, boundary"
            monitor.warn(
                f"No results for {counted(missing, 'polygon')} with no area inside the {limits} and covariates."
            )

    def _joined(self, parts: list[tuple[Block, IntArray, Points, FloatArray, FloatArray]], monitor: Monitor) -> Nodes:
        blocks, *columns = zip(*parts)
        owners = np.repeat(np.arange(len(blocks)), [*map(len, columns[0])])
        layouts, xy, areas, table = map(np.concatenate, columns)
        nodes = Nodes(list(blocks), owners, layouts, xy, areas, table, np.empty(0), np.empty(0))
        scaling, weights = (each(xy, nodes.conditions, monitor) for each in (self.factors, self._weights_at))
        return replace(nodes, scaling=scaling, weights=weights)


def with_intervals(means: FloatArray, drawn: FloatArray) -> FloatArray:
    """Means (k, polygons) with the ends of their 95% intervals, (k, polygons, 3), from (k, realisations, polygons)."""
    low, high = np.quantile(drawn, _ENDS, axis=1)
    # What happens in under one realisation in forty still has a mean above zero. Its interval is stretched to hold it.
    return np.stack([means, np.minimum(low, means), np.maximum(high, means)], axis=-1)
