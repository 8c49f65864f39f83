"""One of many fields whose values are all the same, as a dry day's are."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from .arrays import FloatArray, IntArray, Points
from .data.covariates import covariate_table
from .data.distribution import Distribution
from .data.local_bounds import bounds_at
from .data.transform import Transform
from .geometry.polygons import Geometry
from .model import DeformedKriging
from .monitor import Monitor
from .prediction import Conditions, Polygons, Question, Totals, queries, totals
from .prediction.at_nodes import Draw
from .prediction.conditions import NO_CONDITIONS, takes_conditions
from .prediction.node_groups import Nodes


@dataclass(frozen=True)
class ConstantField:
    """Answers as a :class:`DeformedKriging` does, without error, wherever the kriged field ``beside`` it has a map."""

    value: float
    places: Points
    beside: DeformedKriging | None

    def _values(self, xy: Any, conditions: Conditions, monitor: Monitor) -> FloatArray:
        points = queries.points_of(xy)
        is_known = self.beside.covers(points) if self.beside else np.isfinite(points).all(axis=1)
        is_known &= np.isfinite(covariate_table(conditions.covariates, points, None, monitor)[0]).all(axis=1)
        held = np.clip(self.value, *bounds_at(conditions.floor, conditions.ceiling, points, monitor).T)
        return np.where(is_known, held, np.nan)

    @takes_conditions
    def predict_interval(
        self,
        xy: Any,
        conditions: Conditions = NO_CONDITIONS,
        *,
        level: float = 0.95,
        noise: bool = True,
        executor: Any = None,
        median: bool = False,
        monitor: Monitor,
    ) -> tuple[FloatArray, ...]:
        """The value, an sd of zero, and the value for each quantile."""
        values = self._values(xy, conditions, monitor)
        return values, 0 * values, *[values] * (3 if median else 2)

    def predict(self, *arguments: Any, **options: Any) -> tuple[FloatArray, ...]:
        """The first two of those."""
        return self.predict_interval(*arguments, **options)[:2]

    def quantile(self, xy: Any, probability: float, **options: Any) -> FloatArray:
        """The value."""
        return self.predict(xy, **options)[0]

    def probability(self, xy: Any, threshold: float, **options: Any) -> FloatArray:
        """Zero or one."""
        values = self.predict(xy, **options)[0]
        return 0 * values + (values > threshold)

    def correlation(self, xy: Any, point: Any, **options: Any) -> FloatArray:
        """What does not vary has none."""
        return np.full(len(queries.points_of(xy)), np.nan)

    def simulate(self, xy: Points, n_realizations: int, seed: int | None, **options: Any) -> FloatArray:
        """The value, in each."""
        return np.tile(self.predict(xy, **options)[0], (n_realizations, 1))

    def distribution(self, xy: Points, conditions: Conditions, noise: bool, monitor: Monitor) -> Distribution:
        """The value, for certain."""
        values = self._values(xy, conditions, monitor)
        return Distribution(Transform(), values, 0 * values)

    def polygons(self, shapes: Iterable[Geometry], conditions: Conditions, mask: Geometry | None) -> Polygons:
        """The polygons, as far as the map reaches from this field's own places."""
        reach = self.beside.ground.reach(self.places, self.beside.crs_) if self.beside else None
        return Polygons(list(shapes), conditions, mask, reach)

    def totals_over(self, polygons: Polygons, question: Question, monitor: Monitor) -> Totals:
        """Their intervals are only those of taking nodes for an area."""

        def at_nodes(nodes: Nodes, step: Monitor) -> _Certain:
            return _Certain(self.distribution(nodes.xy, nodes.conditions, False, step))

        groups = polygons.nodes(self.beside.predictor, monitor) if self.beside else ()
        return totals(groups, len(polygons), at_nodes, replace(question, count=2), polygons.are_paired)

    def means_over(self, polygons: Polygons, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """The value, as far as no floor or ceiling moves it."""
        found = self.totals_over(polygons, Question(np.empty(0), False, 2, None), monitor)
        return found.total[:, 0] / found.area, 0 * found.area


@dataclass(frozen=True)
class _Certain:
    """Values at some nodes that have no error."""

    law: Distribution

    is_measured = True

    @property
    def own(self) -> Distribution:
        return self.law

    def draws(self, rows: IntArray, count: int, seed: int | None, monitor: Monitor) -> Iterator[Draw]:
        return repeat((self.law.means[rows], np.ones(len(rows), dtype=bool)), count)
