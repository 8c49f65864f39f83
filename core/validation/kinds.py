"""Refitting classes, directions or shares without the held-out points, and predicting them. Each value is a vector."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..data.axis import Noted, shown
from ..data.intervals import as_depths
from ..data.numbers import as_numbers, as_points
from ..data.observations import Observations
from ..data.shares import closed_rows
from ..errors import InputError
from ..fields import Fields, fit_fields
from ..links import ClassKriging, Linked
from ..links.directions import without_calms
from ..links.hidden import one_each
from ..links.logs import points_to_fit, points_to_score
from ..model import DeformedKriging
from ..monitor import Monitor
from ..prediction import Conditions
from ..prediction.simple import FOR_VECTORS
from ..runtime.stages import ALL_POINTS, CROSS_VALIDATE, FOLDS, Stages
from .folds import Folds, by_simple_methods
from .kind_result import KindValidation
from .result import richest_of

#: The arguments that have an entry for each point, and those that say how to validate.
_PER_POINT = ("values", "covariates", "censored", "errors", "batches", "times", "depths", "speeds", "floor", "ceiling")
_OF_THE_SCHEME = ("xy", "model", "methods", "folds", "repeats", "blocks", "test", "seed", "hide", "at", "monitor")
_INTERVAL = 1.96


def _rows_of(given: Any, rows: IntArray) -> Any:
    """Some rows of an argument that has an entry for each point. A function or one number serves any."""
    if isinstance(given, Mapping):
        return {name: _rows_of(own, rows) for name, own in given.items()}
    if hasattr(given, "iloc"):
        return given.iloc[rows]
    if isinstance(given, Noted) or (isinstance(given, np.ndarray) and given.ndim):
        return given[rows]
    return given if callable(given) or not np.ndim(given) else np.array(list(given), dtype=object)[rows]


@dataclass(frozen=True)
class _Points:
    """Places, with the arguments that have an entry for each."""

    xy: Points
    each: dict[str, Any]

    def take(self, rows: IntArray) -> _Points:
        return _Points(self.xy[rows], {name: _rows_of(given, rows) for name, given in self.each.items()})

    def usable(self, truth: FloatArray, monitor: Monitor) -> Observations:
        """The points that have a place, a value, covariates and a level, as measurements of nothing."""
        data = Observations.checked(self.xy, 0 * truth.sum(axis=1), self.each.get("covariates"), None, monitor.quiet())
        return data.with_axis(self.each.get("times"), self.each.get("depths"), len(self.xy), monitor.quiet())


@dataclass(frozen=True)
class _Study:
    """A ``model`` of classes or directions, or the settings for shares, with the arguments for the whole ``area``."""

    model: Any
    area: dict[str, Any]

    def fitted(self, points: _Points, method: str, monitor: Monitor) -> Linked | Fields:
        each = dict(points.each)
        values = each.pop("values")
        if isinstance(self.model, Linked):
            return self.model.with_method(method).fit(points.xy, values, **each, **self.area, monitor=monitor)
        if "speeds" in each:
            raise InputError("Speeds belong to directions; leave them out.")
        flags = each.pop("censored", {})
        fields = {
            name: {"xy": points.xy, "values": own, "censored": flags.get(name), **each} for name, own in values.items()
        }
        model = DeformedKriging()
        model.settings = replace((self.model or model).settings, method=method)
        return fit_fields(fields, model=model, **self.area, monitor=monitor)

    def truth(self, whole: Linked | Fields, points: _Points, monitor: Monitor) -> FloatArray:
        """Each point's vector. A row of shares that is not whole, or holds a limit, is not scored."""
        values = points.each["values"]
        if isinstance(whole, Linked):
            vectors = whole.vectors_of(one_each(values, points.xy, whole.kind_)[1])
            if "speeds" in points.each:
                vectors[
                    np.isnan(without_calms(vectors[:, 0], as_numbers(points.each["speeds"], "speeds"), monitor))
                ] = np.nan
            return vectors
        if not isinstance(values, Mapping) or list(values) != whole.names_:
            raise InputError("The test points must have the same parts as the data, in the same order.")
        given = {name: {"xy": points.xy, "values": own} for name, own in values.items()}
        vectors = np.column_stack([own["values"] for own in closed_rows(given, self.area["total"], monitor).values()])
        for flags in points.each.get("censored", {}).values():
            vectors[np.nan_to_num(as_numbers(flags, "censoring flags")) != 0] = np.nan
        return vectors


def _predicted(
    fold: Any, whole: Any, xy: Points, conditions: Conditions, truth: FloatArray, monitor: Monitor
) -> tuple[FloatArray, FloatArray]:
    """The vectors, and the share of each that the 95% intervals hold. Classes have no interval."""
    if isinstance(fold, ClassKriging):
        # A fold may lack a rare class.
        chances = fold.expected_vectors(xy, conditions, monitor) @ whole.vectors_of(fold.labels_)
        return chances, np.full(len(xy), np.nan)
    if isinstance(fold, Fields):
        mean, _, low, high = np.array(
            [*fold.predict_interval(xy, monitor=monitor, **conditions.keywords).values()]
        ).T.swapaxes(0, 1)
        return mean, ((low <= truth + 1e-9) & (truth - 1e-9 <= high)).mean(axis=1)
    direction, spread = fold.predict(xy, monitor=monitor, **conditions.keywords)
    vectors = fold.vectors_of(direction)
    return vectors, 1.0 * (np.abs(fold.turn(truth, vectors)) <= _INTERVAL * spread)


def _conditions(points: _Points, scored: Observations) -> Conditions:
    at = None if scored.along is None else Noted(shown(scored.along, scored.axis_kind), scored.axis_notes)
    return Conditions(_rows_of(points.each.get("covariates"), scored.rows), at)


def _along_their_length(data: Observations, whole: Any, points: Callable[[FloatArray], Any]) -> Observations:
    """Logged classes as some ``points`` all along their intervals."""
    if data.lengths is None or data.along is None or not isinstance(whole, ClassKriging):
        return data
    rows, offsets = points(data.lengths)
    return replace(data.take(rows), along=data.along[rows] + offsets, lengths=None)


def _test_points(test: tuple[Any, ...], at: Any, points: _Points, monitor: Monitor) -> _Points:
    axis = next((name for name in ("times", "depths") if name in points.each), None)
    if (at is None) != (axis is None):
        raise InputError("The test points must have times or depths if the data have them, and else none.")
    xy = as_points(test[0])
    each = {"values": test[1], **dict(zip(("covariates", "censored", "speeds"), test[2:]))}
    if each.get("covariates") is None and callable(points.each.get("covariates")):
        each["covariates"] = points.each["covariates"]
    if axis:
        each[axis] = as_depths(at, xy, monitor)
    return _Points(xy, {name: given for name, given in each.items() if given is not None})


def cross_validate_kind(arguments: dict[str, Any]) -> KindValidation:
    """The ``arguments`` are those of :func:`cross_validate`."""
    given = {name: value for name, value in arguments.items() if value is not None}
    monitor, warnings = given["monitor"].recording()
    methods = list(dict.fromkeys(given["methods"]))
    if not methods:
        raise InputError("No method was chosen; choose at least one.")
    is_linked = isinstance(given.get("model"), Linked)
    if is_linked == ("total" in given) or is_linked == isinstance(given["values"], Mapping):
        raise InputError("Shares need a dictionary of parts and their total; other fields are validated one at a time.")
    xy = as_points(given["xy"])
    if "depths" in given:
        given["depths"] = as_depths(given["depths"], xy, monitor)
    points = _Points(xy, {name: given[name] for name in _PER_POINT if name in given})
    study = _Study(
        given.get("model"), {name: own for name, own in given.items() if name not in _PER_POINT + _OF_THE_SCHEME}
    )
    stages = Stages(CROSS_VALIDATE, monitor)
    whole = study.fitted(points, richest_of(methods), replace(stages.start(ALL_POINTS), info=lambda message: None))
    first = whole.reference.fitted

    def usable(own: _Points, messages: Monitor) -> tuple[Observations, FloatArray]:
        truth = study.truth(whole, own, messages)
        data = own.usable(truth, monitor)
        return data.take(np.flatnonzero(whole.covers(data.points))), truth

    data, known = usable(points, monitor.quiet())
    tested, scored, truth = points, data, known
    if "test" in given:
        tested = _test_points(given["test"], given.get("at"), points, monitor)
        scored, truth = usable(tested, monitor)
        scheme = Folds.of_test_points(scored)
    else:
        options = {name: given[name] for name in ("folds", "repeats", "blocks", "seed", "hide")}
        scheme = Folds.of(data, rows=len(xy), **options)

    def hidden(rows: IntArray) -> IntArray:
        return scored.rows[rows] if tested is points else rows[:0]

    def testing(rows: IntArray) -> Observations:
        return _along_their_length(scored.take(rows), whole, points_to_score)

    def predict(rows: IntArray, method: str, step: Monitor) -> tuple[FloatArray, FloatArray]:
        fold = study.fitted(points.take(np.delete(np.arange(len(xy)), hidden(rows))), method, step.part(0, 0.9))
        own = testing(rows)
        return _predicted(fold, whole, own.points, _conditions(tested, own), truth[own.rows], step.still())

    def simply(rows: IntArray) -> dict[str, FloatArray]:
        training = data.take(np.flatnonzero(~np.isin(data.rows, hidden(rows))))
        training = _along_their_length(training, whole, points_to_fit)
        return by_simple_methods(FOR_VECTORS, first.space, training, known[training.rows], testing(rows), monitor)

    found = scheme.predicted(methods, predict, stages.start(FOLDS))
    vectors = {method: np.vstack([own for own, _ in folds]) for method, folds in found.items()}
    simple = [*map(simply, scheme.hidden)]
    vectors.update({method: np.vstack([fold[method] for fold in simple]) for method in simple[0]})
    rows = np.concatenate([testing(each).rows for each in scheme.hidden])
    return KindValidation(
        scheme.scheme,
        whole,
        rows,
        first.space.projection.forward(tested.xy[rows]),
        truth[rows],
        vectors,
        {method: np.concatenate([covered for _, covered in folds]) for method, folds in found.items()},
        tuple(warnings),
    )
