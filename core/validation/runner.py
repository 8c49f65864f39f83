"""Refitting each method without the held-out points, and predicting them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import FloatArray, Sampler
from ..data.bounds import with_bounds
from ..data.observations import Observations
from ..data.transform import Transform
from ..errors import InputError
from ..fit import Ground, fit, fit_secondary
from ..geometry.polygons import Geometry
from ..geometry.projection import Crs
from ..kriging.predictor import NORMAL, Predictor
from ..kriging.scores import Predictions, common_window, errors_within
from ..kriging.simple import SIMPLE_METHODS, simple_predictions
from ..monitor import Monitor, counted
from ..partition import Partition
from ..settings import Settings
from ..stored import Fitted
from .folds import given_folds, random_folds
from .result import Validation


class Model(Protocol):
    """A ``DeformedKriging``, of which only the settings are used."""

    settings: Settings


def cross_validate(
    xy: ArrayLike,
    values: ArrayLike,
    partition: Partition | None = None,
    *,
    model: Model | None = None,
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
) -> Validation:
    """Score the ``methods`` on held-out points. All that is estimated, regions included, is estimated without them.

    Parameters
    ----------
    model
        Supplies every setting but the method.
    folds
        A number of random folds, drawn ``repeats`` times, of spatial ``blocks`` if asked; or each point's fold as a
        label, (n,) or (n, repeats).
    test
        ``(xy, values)`` of separate points to score, in place of folds; then their covariates, censoring flags,
        errors and batches, as far as they have any.
    secondary
        Stay known at the held-out points, so the scores are those of places where they were measured.
    batches
        A held-out value is predicted with its batch's offset, if the other points give one.
    """
    monitor, warnings = (monitor or Monitor()).recording()
    ground = Ground.of(Crs.of(crs), partition, barriers, boundary)
    settings = model.settings if model else Settings()
    variants = {method: replace(settings, method=method) for method in methods}
    if not variants:
        raise InputError("No method was chosen; choose at least one.")
    data = Observations.checked(xy, values, covariates, covariate_names, monitor, censored, errors, batches)
    data = data.with_classes(classes)
    data.require_variation(6)
    ground = replace(ground, secondary=fit_secondary(secondary, ground, settings, fit, monitor.still()))
    projection = ground.projection(data, settings.needs_plane, monitor.quiet())
    data = ground.afloat(data, projection, monitor.still())[0]
    if test is not None:
        own = test[2] if len(test) > 2 and test[2] is not None else covariates if callable(covariates) else None
        scored = Observations.checked(test[0], test[1], own, None, monitor, *test[3:])
        if not len(scored):
            raise InputError("None of the test points has a value; check the test layer's field.")
        scored = ground.afloat(scored, projection, monitor.still())[0]
        scored.warn_of_odd_values(Transform(), monitor)
        scheme, assignments = counted(len(scored), "separate test point"), [np.zeros(len(scored), dtype=np.int64)]
    else:
        scored = data
        if isinstance(folds, (int, np.integer)):
            assignments = random_folds(data.points, int(folds), repeats, blocks, seed)
            scheme = f"{folds} {'folds of spatial blocks' if blocks else 'random folds'}, {counted(repeats, 'repeat')}"
        else:
            assignments = given_folds(folds, data.rows, len(np.asarray(values)))
            scheme = f"{sum(each.max() + 1 for each in assignments)} given folds"
    splits = [(each, fold) for each in assignments for fold in range(each.max() + 1)]

    # This fit to all points only names the regions of the tables and raises the warnings; it predicts nothing.
    share = 1 / (1 + len(splits) * len(variants))
    labelling = replace(settings, method="stationary" if list(variants) == ["stationary"] else "refined")
    whole = fit(data, ground, labelling, name, monitor.part(0, share))
    # Every fold keeps these bounds, or a value beyond those of its own would be infinitely surprising.
    sets = (data,) if test is None else (data, scored)
    joined = (np.concatenate([getattr(each, name) for each in sets]) for name in ("points", "values", "censored"))
    transform = with_bounds(settings.values.transform, settings.bounds, *joined)
    variants = {method: replace(each, bounds=(transform.lower, transform.upper)) for method, each in variants.items()}
    scored = scored.within(transform, monitor.quiet())
    window = common_window(scored.values, np.where(scored.censored, scored.censored, transform.sides(scored.values)))
    held, found, simple = [], [], []
    for (assignment, fold), step in monitor.part(share, 1).quiet().each(splits):
        held.append(np.flatnonzero(assignment == fold))
        parts = data.take(np.flatnonzero(assignment != fold)) if test is None else data, scored.take(held[-1])
        found.append(
            [_predicted(*parts, ground, each, window, own) for each, own in step.each(list(variants.values()))]
        )
        training, testing = parts
        simple.append(
            simple_predictions(projection.places(training.points), training.values, projection.places(testing.points))
        )
    entries = scored.take(np.concatenate(held))
    simple_errors = {
        method: errors_within(entries.values, np.concatenate([fold[method] for fold in simple]), window)
        for method in SIMPLE_METHODS
    }
    predictions = {
        method: Predictions(*map(np.concatenate, zip(*(vars(fold[index]).values() for fold in found))))
        for index, method in enumerate(variants)
    }
    points = whole.space.projection.forward(entries.points)
    regions = whole.partition.locate_with_gaps(whole.space.frame.forward(points), monitor.still())[0]
    return Validation(
        scheme=scheme,
        name=str(name),
        rows=entries.rows,
        points=points,
        observed=entries.values,
        regions=regions,
        region_names=whole.partition.names,
        predictions=predictions,
        warnings=tuple(warnings),
        simple_errors=simple_errors,
    )


def _predicted(
    training: Observations,
    testing: Observations,
    ground: Ground,
    settings: Settings,
    window: tuple[float, float],
    monitor: Monitor,
) -> Predictions:
    try:
        fitted = fit(training, ground, settings, "", monitor.part(0, 0.8))
    except InputError as error:
        raise InputError(f"With one fold held out, the fit fails: {error}") from None
    mean, sd = Predictor(fitted, monitor).predict(
        testing.points, testing.covariates, True, NORMAL, None, monitor.part(0.8, 1)
    )
    mean, sd = _in_their_batches(mean, sd, testing, fitted)
    transform = fitted.space.transform
    sd = np.maximum(np.hypot(sd, transform.normal_errors(testing.values, testing.errors)), 1e-9 * fitted.space.scale)
    return Predictions.scored(testing.values, mean, sd, transform, testing.censored, window)


def _in_their_batches(
    mean: FloatArray, sd: FloatArray, testing: Observations, fitted: Fitted
) -> tuple[FloatArray, FloatArray]:
    """The normal distributions with the offset of each batch that the fit knows, in place of a new batch's variance."""
    batches, scale = fitted.space.trend.batches, fitted.space.scale
    if batches is None or testing.batches is None:
        return mean, sd
    known = dict(zip(batches.names, batches.offsets))
    offsets = np.array([known.get(name, np.nan) for name in testing.batch_names])[testing.batches]
    variances = sd**2 - np.isfinite(offsets) * batches.variance * (scale * fitted.widening) ** 2
    return mean + scale * np.nan_to_num(offsets), np.sqrt(np.maximum(variances, 0))
