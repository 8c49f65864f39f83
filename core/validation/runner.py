"""Refitting each method without the held-out points, and predicting them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import BoolArray, FloatArray, IntArray, Sampler
from ..data.axis import Noted, shown
from ..data.bounds import with_bounds
from ..data.local_bounds import sides_of
from ..data.numbers import as_numbers
from ..data.observations import Observations
from ..data.stated_errors import bent_errors
from ..data.supports import Supports
from ..data.transform import Transform
from ..errors import InputError
from ..field_set import Amounts
from ..fit import Inputs, StudyArea, fit
from ..fit.settings import Settings
from ..fitted import Fitted
from ..geometry.polygons import Geometry
from ..geometry.projection import Crs
from ..links import Linked
from ..model import DeformedKriging
from ..monitor import Monitor
from ..partition import Partition
from ..prediction.conditions import Conditions
from ..prediction.over_supports import normal_over
from ..prediction.predictor import NORMAL, Predictor
from ..prediction.scores import Predictions, common_window, errors_within
from ..prediction.simple import for_amounts
from ..runtime.stages import ALL_POINTS, CROSS_VALIDATE, FIT, FOLDS, SOLVING, Stages
from ..scripting import fits
from .folds import Folds, by_simple_methods, rates_by_rivals
from .kinds import cross_validate_kind
from .result import Validation, richest_of

_LEAST_POINTS = 6
#: As a share of the extent.
_ON_A_LINE = 1e-4


@fits
def cross_validate(
    xy: ArrayLike | Sequence[Geometry],
    values: ArrayLike | Mapping[Any, ArrayLike],
    partition: Partition | None = None,
    *,
    model: DeformedKriging | Linked | None = None,
    methods: Sequence[str] = ("stationary", "paper", "refined"),
    folds: int | ArrayLike = 10,
    repeats: int = 1,
    blocks: bool = False,
    test: tuple[Any, ...] | None = None,
    seed: int = 0,
    covariates: ArrayLike | Sampler | None = None,
    covariate_names: Sequence[str] | None = None,
    crs: Any = None,
    name: str = "value",
    monitor: Monitor | None = None,
    censored: ArrayLike | None = None,
    errors: ArrayLike | None = None,
    barriers: Iterable[Geometry] | None = None,
    boundary: Geometry | None = None,
    classes: Sequence[int] | None = None,
    secondary: Mapping[str, tuple[Any, ...]] | None = None,
    batches: ArrayLike | None = None,
    times: Any = None,
    depths: ArrayLike | None = None,
    breaklines: Iterable[Geometry] | None = None,
    floor: ArrayLike | Sampler | None = None,
    ceiling: ArrayLike | Sampler | None = None,
    hide: str = "stations",
    at: Any = None,
    direction_lines: Iterable[Geometry] | None = None,
    direction_surface: Sampler | None = None,
    mask: Geometry | None = None,
    total: float | None = None,
    speeds: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    trials: ArrayLike | None = None,
) -> Any:
    """Score the ``methods`` on held-out points. All that is estimated, regions included, is estimated without them.

    Parameters
    ----------
    model
        Supplies every setting but the method. A :class:`ClassKriging` or a :class:`DirectionKriging` also says that the
        values are classes or directions. Those, and shares, give a ``KindValidation``, and amounts a ``Validation``.
    total
        Makes the values shares. They are then a dictionary of each part's values, as any ``censored`` flags are.
    speeds
        Of directions. Where one is zero, the point is a calm.
    folds
        A number of random folds, drawn ``repeats`` times, of spatial ``blocks`` if asked; or each point's fold as a
        label, (n,) or (n, repeats).
    test
        ``(xy, values)`` of separate points to score, in place of folds; then their covariates, censoring flags,
        errors, batches, and exposure or trials, as far as they have any. They may be polygons too.
    secondary
        Stay known at the held-out points, so the scores are those of places where they were measured.
    batches
        A held-out value is predicted with its batch's offset, if the other points give one.
    hide
        With times or depths, random folds hide whole "stations" or holes, as a map needs, or single "values", as
        filling gaps does.
    at
        The times or depths of the ``test`` points.
    """
    if isinstance(model, Linked) or isinstance(values, Mapping) or total is not None:
        if exposure is not None or trials is not None:
            raise InputError("An exposure or trials belong to counts, and not to classes, directions or shares.")
        return cross_validate_kind({name: own for name, own in locals().items() if name not in ("exposure", "trials")})
    if speeds is not None:
        raise InputError("Speeds belong to directions; give a DirectionKriging as the model.")
    monitor, warnings = (monitor or Monitor()).recording()
    stages = Stages(CROSS_VALIDATE, monitor)
    settings = model.settings if model else Settings()
    if not len(methods):
        raise InputError("No method was chosen; choose at least one.")
    variants = {method: replace(settings, method=method) for method in methods}
    inputs = Inputs(
        settings,
        crs,
        partition,
        barriers,
        boundary,
        secondary,
        covariate_names,
        classes,
        breaklines,
        floor,
        ceiling,
        times,
        depths,
        direction_lines=direction_lines,
        direction_surface=direction_surface,
        mask=mask,
        exposure=exposure,
        trials=trials,
    )
    data = inputs.observations(xy, values, covariates, (censored, errors, batches), monitor)
    data.require_variation(_LEAST_POINTS)
    area = inputs.study_area(stages, monitor)
    projection = area.projection(data.points, settings.needs_plane, monitor.quiet())
    data = area.inside(data, projection, monitor)
    if test is None:
        scored = data
        scheme = Folds.of(data, folds, repeats, blocks, seed, hide, len(np.asarray(values)))
    else:
        scored = area.inside(_test_points(test, covariates, data, at, inputs, monitor), projection, monitor)
        scheme = Folds.of_test_points(scored)

    # This fit to all points names the regions of the tables, raises the warnings and is described; it predicts nothing.
    labelling = variants[richest_of(variants)]
    whole = fit(data, area, labelling, name, Stages(FIT, stages.start(ALL_POINTS)))
    # Every fold keeps these bounds, or a value beyond those of its own would be infinitely surprising.
    transform = _with_common_bounds([data] if test is None else [data, scored], settings)
    variants = {method: replace(each, bounds=(transform.lower, transform.upper)) for method, each in variants.items()}
    window = -np.inf, np.inf
    if not data.counts:
        scored = scored.within(transform, monitor.quiet())
        window = common_window(
            scored.values, np.where(scored.censored, scored.censored, transform.sides(scored.values))
        )

    if test is None:
        scheme = scheme.sparing(_on_breaklines(data, whole), "on breaklines")

    def without(rows: IntArray) -> Observations:
        return data.take(np.delete(np.arange(len(data)), rows)) if test is None else data

    def predict(rows: IntArray, method: str, step: Monitor) -> Predictions:
        return _predicted(without(rows), scored.take(rows), area, variants[method], window, step)

    found = scheme.predicted(list(variants), predict, stages.start(FOLDS))
    rivals = for_amounts(data.along is not None)
    simple = [
        by_simple_methods(rivals, whole.space, known, known.values, scored.take(rows), monitor)
        for rows, known in zip(scheme.hidden, map(without, scheme.hidden))
    ]
    entries = scored.take(np.concatenate(scheme.hidden))
    points = whole.space.projection.forward(entries.points)
    validation = Validation(
        scheme=scheme.scheme,
        name=str(name),
        rows=entries.rows,
        points=points,
        observed=entries.values,
        regions=whole.partition.locate_with_gaps(whole.space.frame.forward(points), monitor.still())[0],
        region_names=whole.partition.names,
        predictions={method: Predictions.joined(parts) for method, parts in found.items()},
        warnings=tuple(warnings),
        whole=Amounts.of(DeformedKriging.around(whole, labelling)),
        simple_errors={
            method: errors_within(entries.values, np.concatenate([fold[method] for fold in simple]), window)
            for method in simple[0]
        },
    )
    if data.counts:
        rates = {method: each.mean for method, each in validation.predictions.items()}
        folds_of_rivals = [rates_by_rivals(whole.space, without(rows), scored.take(rows)) for rows in scheme.hidden]
        rates.update({name: np.concatenate([fold[name] for fold in folds_of_rivals]) for name in folds_of_rivals[0]})
        sizes = data.counts.sizes(entries.errors)
        by_entry = {name: data.counts.deviances(entries.values, own, sizes) for name, own in rates.items()}
        validation = replace(validation, deviances=by_entry)
    if warning := validation.lost_to_a_simple_method():
        monitor.warn(warning)
    return replace(validation, warnings=tuple(warnings))


def _on_breaklines(data: Observations, whole: Fitted) -> BoolArray:
    """The points that the next on their line would give away, unless there are no others."""
    is_on_line = whole.space.to_creases(whole.space.inward(data.points)) < _ON_A_LINE
    return is_on_line & ~is_on_line.all()


def _test_points(
    test: tuple[Any, ...], covariates: Any, data: Observations, at: Any, inputs: Inputs, monitor: Monitor
) -> Observations:
    """Without covariates of their own, they take those of the data if these are a function."""
    own = test[2] if len(test) > 2 else None
    if own is None and callable(covariates):
        own = covariates
    supports = Supports.of(test[0], Crs.of(inputs.crs), monitor)
    names = None if own is None else data.covariate_names
    scored = Observations.checked(supports, test[1], own, names, monitor, *test[3:6])
    if supports.nodes is not None:
        inputs.refuse_with_polygons()
        scored = scored.with_classes(data.classes)
    sizes = test[6] if len(test) > 6 else None
    if (sizes is None) != (data.counts is None):
        raise InputError("The test points must have an exposure or trials if the data have them, and else none.")
    if data.counts:
        inputs = replace(inputs, trials=sizes) if data.counts.has_trials else replace(inputs, exposure=sizes)
    if (at is None) != (inputs.times is None and inputs.depths is None):
        raise InputError("The test points must have times or depths if the data have them, and else none.")
    if any(np.ndim(bound) for bound in (inputs.floor, inputs.ceiling)):
        raise InputError("The floor and the ceiling are needed at the test points too; give them as functions.")
    inputs = replace(inputs, depths=at) if inputs.times is None else replace(inputs, times=at)
    scored = inputs.with_conditions(scored, supports, monitor)
    if data.counts:
        # One law serves both, even if the test has no cases at all.
        own_sizes = np.broadcast_to(as_numbers(sizes, "exposure").ravel(), len(supports))[scored.rows]
        return replace(scored, counts=data.counts, errors=data.counts.errors(own_sizes))
    if len(scored):
        scored.warn_of_a_common_value(Transform(), monitor)
    return scored


def _with_common_bounds(sets: list[Observations], settings: Settings) -> Transform:
    if counts := sets[0].counts:
        return counts.bounded(settings.values.transform, settings.bounds)
    points, values, censored = (
        np.concatenate([getattr(each, name) for each in sets]) for name in ("points", "values", "censored")
    )
    return with_bounds(settings.values.transform, settings.bounds, points, values, censored)


def _predicted(
    training: Observations,
    testing: Observations,
    area: StudyArea,
    settings: Settings,
    window: tuple[float, float],
    monitor: Monitor,
) -> Predictions:
    stages = Stages(FIT, monitor)
    fitted = fit(training, area, replace(settings, is_for_a_fold=True), "", stages)
    monitor = stages.start(SOLVING)
    predictor = Predictor(fitted, monitor, area.secondary)
    conditions = Conditions(testing.covariates)
    if testing.along is not None:
        conditions = replace(conditions, at=Noted(shown(testing.along, testing.axis_kind), testing.axis_notes))
    if testing.bounds is not None:
        conditions = replace(conditions, floor=testing.bounds[:, 0], ceiling=testing.bounds[:, 1])
    if testing.nodes is None:
        mean, sd = predictor.predict(testing.points, conditions, True, NORMAL, None, monitor)
    else:
        mean, sd = normal_over(predictor, testing.nodes, np.asarray(testing.node_covariates), True, monitor)
    mean, sd = _in_their_batches(mean, sd, testing, fitted)
    transform = fitted.space.transform
    bent = testing.errors if testing.counts else bent_errors(transform, testing.values, testing.errors)
    sd = np.hypot(sd, transform.normal_errors(testing.values, testing.errors - bent))
    sd = np.hypot(sd, fitted.given.error**0.5 if fitted.given else 0)
    sd = np.maximum(sd, 1e-9 * fitted.space.scale)
    sides = testing.censored
    if testing.bounds is not None:
        transform = transform.between(testing.bounds)
        sides = np.where(sides, sides, sides_of(testing.values, testing.bounds))
    return Predictions.scored(testing.values, mean, sd, transform, sides, window, bent, testing.counts)


def _in_their_batches(
    mean: FloatArray, sd: FloatArray, testing: Observations, fitted: Fitted
) -> tuple[FloatArray, FloatArray]:
    """The normal distributions with the offset of each batch that the fit knows, in place of a new batch's variance."""
    batches = fitted.space.trend.batches
    scale = fitted.space.scale
    if batches is None or testing.batches is None:
        return mean, sd
    known = dict(zip(batches.names, batches.offsets))
    offsets = np.array([known.get(name, np.nan) for name in testing.batch_names])[testing.batches]
    variances = sd**2 - np.where(np.isnan(offsets), 0, batches.variance) * (scale * fitted.widening) ** 2
    return mean + scale * np.nan_to_num(offsets), np.sqrt(np.maximum(variances, 0))
