"""Polygons in groups of nodes that can be kriged and simulated together, and the sums over each polygon's nodes.

Each polygon has several layouts of nodes: one grid, shifted in several ways. All of them together give a sum, and their
differences give its error. One layout is enough for the realisations.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Callable, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from ..arrays import BoolArray, FloatArray, IntArray, Points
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
_ENDS = (0.025, 0.975)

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
            self.blocks, owners, self.layouts[rows], self.xy[rows], areas, self.table[rows], self.scaling[rows]
        )

    def _summing(self, groups: IntArray, count: int) -> sparse.csr_matrix:
        return sparse.csr_matrix((self.areas, (groups, np.arange(len(groups)))), (count, len(groups)))

    @cached_property
    def _by_block(self) -> sparse.csr_matrix:
        return self._summing(self.owners, len(self.blocks))

    def summed(self, values: Any) -> FloatArray:
        """The integrals (k, blocks) of values (k, nodes), or (blocks,) of one set."""
        return (self._by_block @ values.T).T

    def errors_of_sums(self, values: FloatArray) -> FloatArray:
        """The standard errors (k, blocks) that :meth:`summed` has from taking nodes for an area.

        Layouts with opposite shifts count as one, since a slope cancels between them.
        """
        pairs = LAYOUTS // 2
        groups = self.owners * pairs + np.minimum(self.layouts, LAYOUTS - 1 - self.layouts)
        sums = (self._summing(groups, len(self.blocks) * pairs) @ values.T).T
        return sums.reshape(len(values), -1, pairs).std(axis=2, ddof=1) * pairs**0.5

    def around(self, expected: FloatArray, departures: FloatArray) -> FloatArray:
        """Possible sums (k, realisations, blocks) over the whole area.

        The :attr:`few` nodes say only by what ``departures`` a sum may miss its mean. That mean comes from the
        ``expected`` values (k, nodes) at all the nodes, and their own error is added.
        """
        own_errors = self.errors_of_sums(expected)[:, None] * ndtri(scattered(departures.shape[1])[:, :1])
        return self.summed(expected)[:, None] + departures + own_errors


@dataclass(frozen=True)
class Polygons:
    """The caller's ``shapes``, with their ``conditions``. Only what is within any ``mask`` and ``reach`` counts."""

    shapes: list[Geometry]
    conditions: Conditions
    mask: Geometry | None = None
    reach: Reach | None = None
    scaling: Scaling | None = None

    def __len__(self) -> int:
        return len(self.shapes)

    def usable(
        self, predictor: Predictor, xy: Points, conditions: Conditions, monitor: Monitor
    ) -> tuple[FloatArray, BoolArray]:
        """The table of the conditions at some places, and whether the map has a value at each."""
        table = predictor.covariates(conditions, xy, monitor)
        is_usable = predictor.usable(xy, table, monitor)
        return table, is_usable & self.reach.holds(xy, conditions.at) if self.reach else is_usable

    def factors(self, xy: Points, conditions: Conditions, monitor: Monitor) -> FloatArray:
        """The factors on the field at these places."""
        return self.scaling(xy, conditions, monitor) if self.scaling else np.ones(len(xy))

    def nodes(self, predictor: Predictor, monitor: Monitor) -> Iterator[tuple[Nodes, Monitor]]:
        """The nodes of the polygons of which any area counts, in groups. Each group has its monitor."""
        space = predictor.fitted.space
        counts = NodeCounts(predictor.fitted)
        # A node costs as many times more as each of the data has cells.
        least = np.clip(_ALL_NODES / max(len(self), 1) / predictor.sites.cell_count, _LEAST_OF_MANY, _LEAST_NODES)
        quiet = monitor.still().without_repeats()
        waiting = []
        held = partial = 0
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
                partial += int(not np.isfinite(table).all())
                missing -= 1
            if held >= LAYOUTS * _TOGETHER:
                yield self._joined(waiting, quiet), monitor.part(done, (block.row + 1) / len(self))
                done = (block.row + 1) / len(self)
                waiting = []
                held = 0
        if waiting:
            yield self._joined(waiting, quiet), monitor.part(done, 1.0)
        if self.reach:
            monitor.info(f"Only the ground within {self.reach.description} of a point counts, as on the map.")
        if partial:
            monitor.warn(
                f"The covariates cover only part of {counted(partial, 'polygon')}; the results are those of this part."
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
        nodes = Nodes(list(blocks), owners, layouts, xy, areas, table, np.empty(0))
        return replace(nodes, scaling=self.factors(xy, nodes.conditions, monitor))


def with_intervals(means: FloatArray, drawn: FloatArray) -> FloatArray:
    """Means (k, polygons) with the ends of their 95% intervals, (k, polygons, 3), from (k, realisations, polygons)."""
    low, high = np.quantile(drawn, _ENDS, axis=1)
    # What happens in under one realisation in forty still has a mean above zero. Its interval is stretched to hold it.
    return np.stack([means, np.minimum(low, means), np.maximum(high, means)], axis=-1)
