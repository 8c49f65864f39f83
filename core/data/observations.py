"""The caller's arrays, checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points, box_sides
from ..errors import InputError, PointError
from ..geometry.traces import is_traced
from ..monitor import Monitor, counted, listed
from ..runtime import limits
from .axis import DATES, DEPTHS, TIMES, AxisNotes, Noted, names_of, on_an_axis
from .batches import numbered_batches
from .counts import Counts
from .far_levels import far_levels
from .numbers import as_numbers, as_points
from .supports import Supports, filled
from .suspects import is_no_data, warn_of_class_codes
from .transform import Transform

#: An instrument's noise may take a value below zero by this share of the range of the middle four fifths.
HAIR_BEYOND = 0.02


def _one_each(numbers: Any, what: str, count: int) -> FloatArray:
    array = np.zeros(count) if numbers is None else as_numbers(numbers, what)
    if array.shape not in ((), (count,), (count, 1)):
        raise InputError(f"There are {count:,} locations, but the {what} have shape {array.shape}.")
    return np.broadcast_to(array.ravel(), count)


@dataclass(frozen=True)
class Observations:
    """Usable measurements. ``rows`` says where each stood in the caller's arrays.

    ``censored`` is -1 where the truth is below the value and 1 where it is above. ``errors`` are sds.
    """

    points: Points
    values: FloatArray
    covariates: FloatArray
    covariate_names: tuple[str, ...]
    rows: IntArray
    censored: IntArray
    errors: FloatArray
    #: The columns of the covariates that hold class codes.
    classes: tuple[int, ...] = ()
    #: Where the points are those of several independent fields, the field of each.
    layers: IntArray | None = None
    #: Each value's batch, as its place among the ``batch_names``.
    batches: IntArray | None = None
    batch_names: tuple[str, ...] = ()
    #: Each value's time or depth as a number, and the kind of that axis.
    along: FloatArray | None = None
    #: The length of each sample along that axis, if any has one.
    lengths: FloatArray | None = None
    axis_kind: str = ""
    axis_notes: AxisNotes = field(default_factory=AxisNotes)
    #: The floor and the ceiling (n, 2) at each point, and whether each of them was given.
    bounds: FloatArray | None = None
    bounded: tuple[bool, bool] = (False, False)
    #: If any value is a mean over a polygon: each one's nodes (n, k, 2), and the covariates there (n, k, p).
    nodes: FloatArray | None = None
    node_covariates: FloatArray | None = None
    #: Then also each one's polygon, or ``None`` for a point.
    polygons: tuple[Any, ...] = ()
    #: The corners of all the caller's polygons, which the map is to cover.
    corners: Points | None = None
    #: If the values are crude rates, the law of their counts.
    counts: Counts | None = None

    @classmethod
    def checked(
        cls,
        xy: Any,
        values: Any,
        covariates: Any,
        names: Sequence[str] | None,
        monitor: Monitor,
        censored: Any = None,
        errors: Any = None,
        batches: Any = None,
    ) -> Observations:
        """Drop what is missing, with a warning, and refuse what is malformed. ``xy`` may be :class:`Supports`."""
        limits.POINTS.check(len(xy) if hasattr(xy, "__len__") else 0)
        supports = xy if isinstance(xy, Supports) else Supports(as_points(xy))
        points = supports.points
        numbers = as_numbers(values, "values")
        if numbers.shape not in ((len(points),), (len(points), 1)):
            raise InputError(f"There are {len(points):,} locations, but the values have shape {numbers.shape}.")
        numbers = numbers.ravel()
        table, at_nodes, names = supports.covariates(covariates, names, monitor)
        limits.COVARIATES.check(table.shape[1])
        limits.COVARIATE_VALUES.check(table.size)
        if len(names) != table.shape[1]:
            raise InputError(f"There are {table.shape[1]} covariates and {len(names)} names; give one name for each.")
        usable = np.ones(len(points), dtype=bool)
        for what, array in (("coordinates", points), ("value", numbers[:, None]), ("covariate", table)):
            missing = usable & ~np.isfinite(array).all(axis=1)
            if what == "covariate" and usable.any() and (missing == usable).all():
                raise InputError("The covariates have no value at any of the points; check their extent and CRS.")
            if missing.any():
                monitor.warn(f"Skipped {counted(int(missing.sum()), supports.word)} with missing or infinite {what}.")
            usable &= ~missing
        flags = _one_each(censored, "censoring flags", len(points))
        sds = _one_each(errors, "errors", len(points))
        data = cls(points, numbers, table, names, np.arange(len(points)), flags, sds)
        data = replace(
            data, nodes=supports.nodes, node_covariates=at_nodes, polygons=supports.polygons, corners=supports.corners
        )
        if batches is not None:
            batch_numbers, batch_names = numbered_batches(batches, len(points), monitor)
            data = replace(data, batches=batch_numbers, batch_names=batch_names)
        data = data.take(np.flatnonzero(usable))
        return data._with_checked_flags("bool" in str(getattr(censored, "dtype", np.asarray(censored).dtype)), monitor)

    def _with_checked_flags(self, boolean: bool, monitor: Monitor) -> Observations:
        if boolean and self.censored.any():
            raise InputError("True does not say which side a value is censored on; give -1 for below and 1 for above.")
        flags = np.nan_to_num(self.censored)
        self._refuse(
            ~np.isin(flags, (-1, 0, 1)), self.censored, "has the censoring flag {:g}; give -1 (below), 0 or 1 (above)"
        )
        self._refuse(
            (self.errors < 0) | np.isinf(self.errors),
            self.errors,
            "has the error {:g}; give a standard deviation, from 0",
        )
        if unknown := int((np.isnan(self.errors) & (flags == 0)).sum()):
            monitor.warn(f"No error is given for {counted(unknown, 'point')}, so only the nugget applies there.")
        above = self.values[flags == 1]
        measured = self.values[flags == 0]
        if len(above) and len(measured) and above.max() <= np.median(measured):
            monitor.warn(
                f"The flag 1 means above the value, but all {len(above):,} so flagged are low; "
                "if they are below a detection limit, flag them -1."
            )
        below = self.values[flags == -1]
        if len(below) and len(measured) and below.min() >= measured.max():
            monitor.warn(
                f"All {len(below):,} values that are flagged as below their limit are the highest; if they are above "
                "one, flag them with >, since a column of 0 and 1 may be loaded as false and true."
            )
        return replace(self, censored=flags.astype(np.int64), errors=np.where(flags, 0, np.nan_to_num(self.errors)))

    def _refuse(self, wrong: BoolArray, shown: FloatArray, problem: str) -> None:
        if wrong.any():
            first = int(np.argmax(wrong))
            others = int(wrong.sum()) - 1
            place = "({:.8g}, {:.8g})".format(*self.points[first])
            more = f" The same holds for {others:,} more." if others else ""
            raise PointError(
                f"The {'point' if self.nodes is None else 'feature'} at {place} {problem.format(shown[first])}.{more}",
                int(self.rows[first]),
            )

    def within(self, transform: Transform, monitor: Monitor) -> Observations:
        """The observations, with values a hair below a bound of zero put on it. Refuses any that the transform cannot
        take."""
        values = self.values
        if transform.lower == 0:
            hair = HAIR_BEYOND * np.ptp(np.quantile(values, [0.1, 0.9]))
            values = np.where((values < 0) & (values >= -hair), 0.0, values)
        for wrong, words, bound in (
            (values < transform.lower, "below the lower", transform.lower),
            (values > transform.upper, "above the upper", transform.upper),
        ):
            self._refuse(wrong, self.values, f"has the value {{:g}}, {words} bound of {bound:g}; correct one of them")
        if moved := int((values != self.values).sum()):
            monitor.warn(f"Took {counted(moved, 'value')} just below the bound of 0 as lying on it.")
        transform.check(values)
        return replace(self, values=values)

    def as_rates(self, given: Any, has_trials: bool, count: int, monitor: Monitor) -> Observations:
        """The counts as crude rates. The exposure or the trials are ``given`` for the caller's ``count`` rows."""
        what = "trials" if has_trials else "exposure"
        if self.censored.any() or self.errors.any():
            raise InputError(f"A count has its own error; give the {what}, or stated errors and limits, but not both.")
        sizes = np.nan_to_num(_one_each(given, what, count)[self.rows], posinf=0)
        self._refuse(self.values < 0, self.values, "has the count {:g}, but a count is never negative")
        self._refuse(sizes < 0, sizes, f"has {{:g}} as its {what}, which must not be negative")
        self._refuse((sizes == 0) & (self.values > 0), self.values, f"has the count {{:g}}, but no {what}")
        if has_trials:
            self._refuse(self.values > sizes, self.values, "has {:g} successes, which is more than its trials")
        if not sizes.all():
            monitor.warn(f"Skipped {counted(int((sizes == 0).sum()), 'count')} of zero with no {what}.")
        data = self.take(np.flatnonzero(sizes))
        sizes = sizes[sizes > 0]
        if not data.values.any() or (has_trials and (data.values == sizes).all()):
            # Constant values are dealt with as any are.
            return replace(data, values=data.values / sizes)
        law = Counts(has_trials, float(data.values.sum() / sizes.sum()))
        return replace(data, values=data.values / sizes, errors=law.errors(sizes), counts=law)

    def with_axis(self, times: Any, depths: Any, count: int, monitor: Monitor) -> Observations:
        """The observations with the times or depths of the caller's ``count`` rows. A value without one is skipped."""
        if times is None and depths is None:
            return self
        if times is not None and depths is not None:
            raise InputError("Time and depth cannot be kriged together; give one, and filter the data by the other.")
        limits.WITH_AXIS.check(len(self))
        kind = DEPTHS if times is None else TIMES
        given = depths if times is None else times
        values, are_dates = on_an_axis(given, kind)
        if are_dates and kind == DEPTHS:
            raise InputError("The depths are dates; give those as times.")
        if values.shape not in ((count,), (count, 1)):
            raise InputError(f"There are {count:,} locations, but the {kind} have shape {values.shape}.")
        along = values.ravel()[self.rows]
        if missing := int((~np.isfinite(along)).sum()):
            monitor.warn(f"Skipped {counted(missing, 'point')} with no {kind[:-1]}.")
        data = replace(self, along=along, axis_kind=DATES if are_dates else kind)
        if isinstance(given, Noted):
            data = replace(data, axis_notes=given.notes, lengths=given[self.rows].lengths)
        return data.take(np.flatnonzero(np.isfinite(along)))

    def warn_of_far_levels(self, monitor: Monitor) -> None:
        """Name the few times or depths that lie far from the rest. They are usually mistyped."""
        if self.along is None or not len(far := far_levels(self.along, self.axis_kind == DATES)):
            return
        rows = np.flatnonzero(np.isin(self.along, far))
        names = listed(names_of(far, self.axis_kind, self.axis_notes.clock), 3)
        place = "({:.8g}, {:.8g})".format(*self.points[rows[0]])
        monitor.warn(
            f"Found {counted(len(rows), 'point')} with a {self.axis_kind[:-1]} far from the rest, {names}, as at "
            f"{place}; check it. The rest choose the default bands."
        )

    def with_classes(self, classes: Any) -> Observations:
        """The observations, with these columns of the covariates taken as class codes."""
        columns = np.ravel([] if classes is None else classes).tolist()
        count = len(self.covariate_names)
        if not all(type(column) is int and 0 <= column < count for column in columns):
            raise InputError(
                f"The classes must be columns of the {counted(count, 'covariate')}, from 0, not {columns}."
            )
        data = replace(self, classes=tuple(sorted(set(columns))))
        if self.node_covariates is not None:
            table, at_nodes = filled(self.node_covariates, data.classes)
            data = replace(data, covariates=table, node_covariates=at_nodes)
        for column in columns:
            if (data.covariates[:, column] % 1).any():
                raise InputError(
                    f"Covariate '{self.covariate_names[column]}' holds fractions, which are no class codes; "
                    "give it as a numeric covariate."
                )
        return data

    def __len__(self) -> int:
        return len(self.values)

    @property
    def are_plain(self) -> bool:
        """Whether they are amounts at points: no counts, and no polygons."""
        return self.nodes is None and self.counts is None

    def take(self, rows: IntArray) -> Observations:
        """The measurements in these rows."""
        return replace(
            self,
            points=self.points[rows],
            values=self.values[rows],
            covariates=self.covariates[rows],
            rows=self.rows[rows],
            censored=self.censored[rows],
            errors=self.errors[rows],
            layers=None if self.layers is None else self.layers[rows],
            batches=None if self.batches is None else self.batches[rows],
            along=None if self.along is None else self.along[rows],
            lengths=None if self.lengths is None else self.lengths[rows],
            bounds=None if self.bounds is None else self.bounds[rows],
            polygons=self.polygons and tuple(self.polygons[row] for row in rows),
            nodes=None if self.nodes is None else self.nodes[rows],
            node_covariates=None if self.node_covariates is None else self.node_covariates[rows],
        )

    def require_variation(self, least: int) -> None:
        """Refuse data from which nothing about spatial dependence can be learnt."""
        if len(self) < least:
            raise InputError(f"Too few points: {len(self)} can be used, and at least {least} are needed.")
        if not box_sides(self.points).max() > 1e-14 * np.abs(self.points).max():
            raise InputError(f"All {len(self):,} points are at one place; check the layer's coordinates.")
        if self.along is not None and not np.ptp(self.along):
            raise InputError(
                f"All the values have the same {self.axis_kind[:-1]}, so there is no third axis; use Krige."
            )
        if abs(self.censored.sum()) == len(self):
            side = "non-detects" if self.censored[0] < 0 else "above their limit"
            raise InputError(f"All values are {side}, so nothing was measured to make a map from.")
        if np.abs(self.values).max() > 1e100:
            raise InputError(
                f"The value {self.values[np.argmax(np.abs(self.values))]:g} is too large; skip it as no-data."
            )
        if not np.ptp(self.values) > 1e-14 * np.abs(self.values).max():
            raise InputError(
                f"The values are constant (all {self.values[0]:g}), so there is nothing to krige; check the field."
            )

    def without_codes(self, monitor: Monitor) -> Observations:
        """The observations without the points whose value, numeric covariate or depth is a no-data code."""
        columns = {"The field": np.where(self.censored > 0, np.nan, self.values)}
        for index, name in enumerate(self.covariate_names):
            if index not in self.classes:
                columns[f"Covariate '{name}'"] = self.covariates[:, index]
        if self.along is not None and self.axis_kind != DATES:
            columns[f"The {self.axis_kind[:-1]}"] = self.along
        is_code = np.any([is_no_data(*each, replace(monitor, tally=None)) for each in columns.items()], axis=0)
        return self.take(np.flatnonzero(~is_code)) if is_code.any() else self

    def warn_of_class_codes(self, monitor: Monitor) -> None:
        """Name the numeric covariates that may be classes."""
        for index, (name, column) in enumerate(zip(self.covariate_names, self.covariates.T)):
            if index not in self.classes:
                warn_of_class_codes(name, column, monitor)

    def warn_of_a_common_value(self, transform: Transform, monitor: Monitor) -> None:
        """Name one that most points share."""
        is_free = (self.censored == 0) & (transform.sides(self.values) == 0)
        free = self.values[is_free]
        if not len(free):
            return
        # A value that over a third of them have is one of their tertiles.
        tertiles = [len(free) // 3, 2 * len(free) // 3]
        distinct = np.partition(free, tertiles)[tertiles]
        counts = np.array([np.count_nonzero(free == value) for value in distinct])
        if counts.max() > max(0.4 * len(self), 3) and not is_traced(
            self.points, np.flatnonzero(self.values == distinct[np.argmax(counts)])
        ):
            monitor.warn(
                f"{counts.max() / len(self):.0%} of the values equal "
                f"{distinct[np.argmax(counts)]:g}; a normal model fits "
                "such data badly, so try the automatic transform, or give that value as a bound."
            )
