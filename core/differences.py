"""The change between two surveys, or between a survey and a design."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import storage
from .answers.comparable import common_ground, require_comparable
from .answers.design import Design
from .answers.sums import Sums
from .arrays import BoolArray, FloatArray, IntArray, Points, Sampler
from .data.distribution import Distribution
from .data.laws import Law, Lowered, Subtracted
from .data.numbers import as_points
from .data.transform import Transform
from .errors import InputError
from .fit.settings import Settings
from .fit.together import against_one_fit, fit_together
from .fitted import Fitted
from .geometry.polygons import Geometry
from .model import DeformedKriging
from .monitor import Monitor
from .prediction import Conditions, Polygons, Summary, queries
from .prediction.at_nodes import AtNodes, Draw, KrigedAtNodes
from .prediction.conditions import NO_CONDITIONS, takes_conditions, transform_in
from .prediction.node_groups import Nodes
from .prediction.predictor import NORMAL_AND_NOISE, SUMMARISED_AT_ONCE
from .runtime.threads import serial_blas, slices
from .scripting import predicts

_OF_ONE_SURVEY = "belongs to one survey; ask its own model, and not that of the change."


def _needed_by(model: DeformedKriging, conditions: Conditions) -> Conditions:
    """As much of the conditions as one of two models takes."""
    space = model.fitted.space
    needs = space.trend.covariate_names, space.axis, *space.bounded
    return Conditions(*(given if is_needed else None for given, is_needed in zip(conditions.keywords.values(), needs)))


def _other_seed(seed: int | None) -> int | None:
    return None if seed is None else int(np.random.SeedSequence(seed).generate_state(1)[0])


def _subtracted(first: Law, second: Law, are_normal: bool) -> Law:
    law = Subtracted(first, second)
    return Distribution(Transform(), *law.moments()) if are_normal else law


@dataclass(frozen=True)
class _LessAtNodes:
    """One field less any other, and less a known ``level``."""

    after: AtNodes
    before: AtNodes | None
    level: FloatArray
    law: Law
    own: Law
    is_measured: bool

    def draws(self, rows: IntArray, count: int, seed: int | None, monitor: Monitor) -> Iterator[Draw]:
        others = self.before and self.before.draws(rows, count, _other_seed(seed), monitor.still())
        for values, is_off_bound in self.after.draws(rows, count, seed, monitor):
            yield values - self.level[rows] - (next(others)[0] if others else 0), is_off_bound


class Difference(DeformedKriging):
    """A model of amounts whose values are a change. :func:`difference` makes one.

    Its own field is the change itself if two surveys were fitted together. Else it is the later survey, from which
    the model ``before`` or the ``design`` is taken.
    """

    def __init__(self, own: Fitted, before: DeformedKriging | None, design: Design | None, how: str) -> None:
        super().__init__()
        self.settings = Settings(method=own.method)
        self._fitted = own
        self._before = before
        self._design = design
        #: How the change was found, in a sentence.
        self.how_ = how

    def __repr__(self) -> str:
        return f"Difference of {self.name_!r}: {self.how_}"

    @property
    def _surveys(self) -> list[DeformedKriging]:
        return [self, self._before] if self._before else [self]

    def _each_one(self, conditions: Conditions) -> list[tuple[DeformedKriging, Conditions]]:
        """The kriged fields, each with its conditions."""
        return [(self, conditions), *((each, _needed_by(each, conditions)) for each in self._surveys[1:])]

    def _level(self, xy: Points) -> FloatArray:
        return np.zeros(len(xy)) if self._design is None else self._design(xy)

    def _law(self, laws: list[Law], xy: Points) -> Law:
        if len(laws) == 1:
            return Lowered(laws[0], self._level(xy))
        return _subtracted(laws[0], laws[1], all(np.isinf(law.limits).all() for law in laws) and self._are_straight)

    @property
    def _are_straight(self) -> bool:
        return all(each.fitted.space.transform.is_identity for each in self._surveys)

    def _summarised(
        self, xy: Any, conditions: Conditions, noise: bool, summary: Summary, executor: Any, monitor: Monitor
    ) -> FloatArray:
        points = queries.points_of(xy)
        laws: list[Law] = []
        for (model, own), step in monitor.each(self._each_one(conditions.sampled(points))):
            normal = queries.summarised(model.predictor, xy, own, noise, NORMAL_AND_NOISE, executor, step)
            table = own.table(model.fitted.space, points, step.quiet())
            laws.append(Distribution(transform_in(table, model.fitted.space), *normal))
        law = self._law(laws, points)
        found = np.full((summary.size, len(points)), np.nan)
        for part, _ in monitor.still().each(slices(len(points), SUMMARISED_AT_ONCE)):
            some = law.take(part)
            chances = [] if summary.threshold is None else [some.above(summary.threshold)[0]]
            found[:, part] = np.array([*summary.moments_and_quantiles(some), *chances]) + 0 * some.means
        return found

    @takes_conditions
    def simulate(
        self,
        xy: ArrayLike,
        n_realizations: int = 1,
        seed: int | None = None,
        conditions: Conditions = NO_CONDITIONS,
        *,
        noise: bool = True,
        monitor: Monitor,
    ) -> FloatArray:
        """Conditional realisations (n_realizations, m) of the change."""
        points = as_points(xy)
        steps = zip(monitor.quiet().each(self._each_one(conditions.sampled(points))), (seed, _other_seed(seed)))
        first, *others = (
            queries.realisations(model.predictor, points, own, n_realizations, own_seed, noise, step)
            for ((model, own), step), own_seed in steps
        )
        return first - sum(others) - self._level(points)

    def polygons(self, shapes: Any, conditions: Conditions, mask: Geometry | None) -> Polygons:
        """Only ground of which both sides are known counts. Not a stable interface."""

        def where_known(xy: Points, own: Conditions, monitor: Monitor) -> FloatArray:
            return np.where(self.covers(xy) & np.isfinite(self._level(xy)), 1.0, np.nan)

        return replace(super().polygons(shapes, conditions, mask), weights=(where_known,))

    def _at_nodes(self, nodes: Nodes, monitor: Monitor) -> AtNodes:
        fields = [super()._at_nodes(nodes, monitor)]
        for model, own in self._each_one(nodes.conditions)[1:]:
            table = model.predictor.covariates(own, nodes.xy, monitor.quiet())
            fields.append(KrigedAtNodes(model.predictor, nodes.xy, table, monitor))
        law, own_law = (
            self._law(laws, nodes.xy) for laws in ([each.law for each in fields], [each.own for each in fields])
        )
        before = fields[1] if self._before else None
        return _LessAtNodes(fields[0], before, self._level(nodes.xy), law, own_law, self._design is not None)

    def means_over(self, polygons: Polygons, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
        """The mean change over each polygon, and its standard error. Not a stable interface."""
        first, second = monitor.shares((1, 1))
        mean, error = super().means_over(polygons, first)
        if self._before:
            own = replace(polygons, conditions=_needed_by(self._before, polygons.conditions))
            earlier, its_error = self._before.means_over(own, second.quiet())
            return mean - earlier, np.hypot(error, its_error)
        for nodes, _ in polygons.nodes(self.predictor, second.quiet()) if self._design else ():
            mean[nodes.rows] -= nodes.summed(self._level(nodes.xy)) / nodes.area
        return mean, error

    @predicts
    def covers(self, xy: ArrayLike) -> BoolArray:
        """Whether each location is inside the boundaries of both surveys."""
        return np.all([queries.covered(each.fitted, as_points(xy)) for each in self._surveys], axis=0)

    @property
    def skill_(self) -> None:
        """No change was measured, so none can be held out."""

    @property
    def overall_(self) -> float:
        """A change is set against none."""
        return 0.0

    @property
    def typical_values_(self) -> tuple[float, float]:
        """A change is about as large as the values' own spread, at most."""
        return -self.fitted.space.scale, self.fitted.space.scale

    def fit(self, *arguments: Any, **options: Any) -> DeformedKriging:
        """Refused."""
        raise InputError("A change is not fitted; fit each survey, and give both to difference.")

    def smoothed(self, *arguments: Any, **options: Any) -> Any:
        """Refused."""
        raise InputError(f"A smoothed value {_OF_ONE_SURVEY}")

    def network(self, *arguments: Any, **options: Any) -> Any:
        """Refused."""
        raise InputError(f"The order in which to drop stations {_OF_ONE_SURVEY}")

    def suggest_samples(self, *arguments: Any, **options: Any) -> Any:
        """Refused."""
        raise InputError(f"The choice of further samples {_OF_ONE_SURVEY}")

    def correlation(self, *arguments: Any, **options: Any) -> FloatArray:
        """That of the change. Two maps that are subtracted each have their own."""
        if self._before:
            raise InputError(f"The correlation of maps that are subtracted {_OF_ONE_SURVEY}")
        return super().correlation(*arguments, **options)

    @predicts
    def report(
        self,
        path: str | os.PathLike[str],
        *,
        monitor: Monitor | None = None,
        covariates: Sampler | None = None,
        floor: Sampler | None = None,
        ceiling: Sampler | None = None,
        mask: Geometry | None = None,
        title: str | None = None,
        volumes: Sums | None = None,
    ) -> None:
        """Write one HTML file with maps of the change, and with any table of ``volumes``. It needs matplotlib."""
        from .answers.change_report import write_change_report

        conditions = Conditions(covariates, None, floor, ceiling)
        write_change_report(
            self, conditions, mask, volumes, path, title or f"Variowarp: {self.name_}", monitor or Monitor()
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a file, which :func:`load` reads. A design is kept on a fine grid over the map."""
        design = self._design and self._design.stored(self.map_extent_)
        link = {"kind": "change", "name": self.name_, "how": self.how_, "design": design}
        storage.save_parts(link, [each.fitted for each in self._surveys], path)

    @classmethod
    def of_link(cls, link: storage.Document, parts: list[Fitted]) -> Difference:
        """From what a file holds. Not a stable interface."""
        own, *others = parts
        if len(others) > 1:
            raise ValueError("a change has at most two surveys")
        before = DeformedKriging.restored(others[0]) if others else None
        return cls(own, before, link.optional("design", Design.restored), link.text("how"))


@serial_blas()
def difference(
    after: DeformedKriging, before: DeformedKriging | float | Sampler, *, monitor: Monitor | None = None
) -> Difference:
    """The model of ``after`` less ``before``, which is another model, a level, or a function of the locations.

    Two surveys of the same ground share what did not change, so they are fitted together where their settings allow
    it. Else their errors are taken as independent. The result can be mapped, summed, simulated and saved.
    """
    monitor = monitor or Monitor()
    is_model = hasattr(before, "save")
    for model in (after, before) if is_model else (after,):
        if not isinstance(model, DeformedKriging) or isinstance(model, Difference):
            kind = "a change" if isinstance(model, Difference) else getattr(model, "kind_", type(model).__name__)
            raise InputError(f"A change needs models of one field of amounts, and this one holds {kind}.")
    own = replace(after.fitted, value_name=f"Change of {after.name_}")
    if not isinstance(before, DeformedKriging):
        if not callable(before) and not (np.ndim(before) == 0 and math.isfinite(before)):
            raise InputError(f"The earlier state must be a model, a finite level or a function, not {before!r}.")
        what = "The design" if callable(before) else f"The level {before:g}"
        return Difference(own, None, Design(before), f"{what} is taken as exact.")
    require_comparable(after, before)
    extent, ground = common_ground(after, before)
    own = replace(own, extent=extent, ground=ground)
    if reason := against_one_fit(after.fitted, before.fitted):
        how = f"The two maps are subtracted, with independent errors, since {reason}."
        change = Difference(own, before, None, how)
    else:
        how = "The two surveys were fitted together, so what did not change cancels out."
        if aside := len(after.outliers_) + len(before.outliers_):
            how += f" Their outliers, {aside:,} in all, are left out."
        change = Difference(fit_together(own, before.fitted, monitor), None, None, how)
    monitor.info(how)
    change.prepare(monitor)
    return change
