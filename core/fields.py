"""Many fields or dates, and the parts of a whole, at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .arrays import Sampler
from .data.observations import Observations
from .data.shares import closed_rows
from .data.supports import Supports
from .errors import InputError
from .field_set import Fields
from .fit import Inputs, fit, fit_shared, fit_under
from .fit.stationary.many_fields import slices_of
from .geometry.polygons import Geometry
from .geometry.projection import Crs
from .model import DeformedKriging
from .monitor import Monitor, listed
from .partition import Partition
from .runtime import limits
from .runtime.stages import EACH_FIELD, FIT, FIT_FIELDS, SHARING, Stages
from .scripting import fits

__all__ = ["Fields", "fit_fields"]
_DETAILS = ("censored", "errors", "batches")
_CONDITIONS = ("floor", "ceiling", "times", "depths", "exposure", "trials")
_OPTIONAL = ("covariates", *_DETAILS, *_CONDITIONS)
_MOST_WARNINGS = 20


@fits
def fit_fields(
    fields: Mapping[Any, Mapping[str, Any]],
    partition: Partition | None = None,
    *,
    model: DeformedKriging | None = None,
    shared: bool = True,
    crs: Any = None,
    covariate_names: Sequence[str] | None = None,
    classes: Sequence[int] | None = None,
    barriers: Iterable[Geometry] | None = None,
    boundary: Geometry | None = None,
    secondary: Mapping[str, tuple[Any, ...]] | None = None,
    monitor: Monitor | None = None,
    breaklines: Iterable[Geometry] | None = None,
    floor: Any = None,
    ceiling: Any = None,
    total: float | None = None,
    direction_lines: Iterable[Geometry] | None = None,
    direction_surface: Sampler | None = None,
    mask: Geometry | None = None,
    name: str = "Fields",
) -> Fields:
    """Fit a model to each field. One that cannot be fitted gets a warning, and does not stop the others.

    ``fields`` gives for each name its ``xy`` and ``values``, and any ``covariates``, ``censored``, ``errors``,
    ``batches``, ``floor``, ``ceiling``, ``times``, ``depths``, ``exposure`` and ``trials``. ``model`` supplies the
    settings. If ``shared``, the regions, anisotropy and deformation are estimated once, from the fields together;
    each keeps its own transform, trend, variance, range and nugget. ``name`` labels them all in a report.

    With a ``total``, the fields are shares at the same points. Each lies between 0 and the total, and the means that
    :meth:`Fields.predict` gives sum to it.
    """
    limits.FIELDS.check(len(fields))
    monitor, warnings = (monitor or Monitor()).recording()
    result = Fields({}, {}, {}, total, str(name), tuple(fields))
    stages = Stages(FIT_FIELDS, monitor)
    settings = (model or DeformedKriging()).settings
    has_axis = _has_axis(fields)
    if total is not None:
        if settings.bounds != (None, None) or floor is not None or ceiling is not None:
            raise InputError("A total sets the bounds of its parts; leave out the bounds, the floor and the ceiling.")
        for given in fields.values():
            has_polygons = Supports.of(given["xy"], Crs.of(crs), monitor).nodes is not None
            if has_polygons or any(given.get(name) is not None for name in ("exposure", "trials")):
                raise InputError("A total cannot be used with polygons or counts as data; krige the fields without it.")
        fields = closed_rows(fields, total, monitor)
        settings = replace(settings, bounds=(0.0, total))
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
        direction_lines=direction_lines,
        direction_surface=direction_surface,
        mask=mask,
    )
    area = replace(inputs.study_area(stages, monitor), has_axis=has_axis)
    notes = _Notes()
    data = {}
    for key, given in fields.items():
        own = _observations(given, inputs, notes.of(key, monitor))
        if len(own) and not np.ptp(own.values) and not own.censored.any():
            result.constant[key] = float(own.values[0])
            result.constant_places[key] = own.points
            notes.no_map(key, "All values are the same, so the band is constant, and its sd of 0 is no estimate.")
        else:
            data[key] = own
    layers = list(data.values())
    if has_axis:
        settings = settings.for_an_axis()
        layers = [
            each for own in layers if own.along is not None and len(own) for each in slices_of(own, own.along, monitor)
        ]
    common = fit_shared(layers, area, settings, stages.start(SHARING)) if shared else None
    fit_one = partial(fit_under, common) if common else fit
    for (key, own), step in stages.start(EACH_FIELD).each(list(data.items())):
        try:
            fitted = fit_one(own, area, settings, str(key), Stages(FIT, notes.of(key, step)))
            result.models[key] = DeformedKriging.around(fitted, settings, area.secondary)
        except InputError as error:
            result.refused[key] = str(error)
            notes.no_map(key, f"Left empty. {error}")
    if result.refused and not (result.models or result.constant):
        raise InputError("No field can be kriged. For '{}': {}".format(*next(iter(result.refused.items()))))
    if result.refused and total is not None:
        raise InputError("Every part of a total is needed. For '{}': {}".format(*next(iter(result.refused.items()))))
    notes.tell(monitor, len(fields) if settings.is_hidden else None)
    return replace(result, are_shared=common is not None, warnings=tuple(warnings))


def _has_axis(fields: Mapping[Any, Mapping[str, Any]]) -> bool:
    """Whether they have times or depths. Fields that are not well formed are refused."""
    for name, given in fields.items():
        if not {"xy", "values"} <= set(given) <= {"xy", "values", *_OPTIONAL}:
            raise InputError(f"Field '{name}' must have xy and values, and may have {', '.join(_OPTIONAL)}.")
    axes = {tuple(given.get(axis) is not None for axis in ("times", "depths")) for given in fields.values()}
    if len(axes) > 1:
        raise InputError("If one field has times or depths, all must have them.")
    return any(map(any, axes))


def _observations(given: Mapping[str, Any], inputs: Inputs, monitor: Monitor) -> Observations:
    inputs = replace(inputs, **{name: given[name] for name in _CONDITIONS if name in given})
    details = [*map(given.get, _DETAILS)]
    return inputs.observations(given["xy"], given["values"], given.get("covariates"), details, monitor)


class _Notes:
    """Warnings, each told once for all the fields that it concerns. Those of a field without a map come first."""

    def __init__(self) -> None:
        self._without_map: dict[str, list[str]] = {}
        self._others: dict[str, list[str]] = {}

    def no_map(self, name: Any, message: str) -> None:
        self._without_map.setdefault(message, []).append(str(name))

    def of(self, name: Any, monitor: Monitor) -> Monitor:
        return replace(monitor.quiet(), warn=lambda message: self._others.setdefault(message, []).append(str(name)))

    def tell(self, monitor: Monitor, hidden: int | None) -> None:
        """What holds for all of so many ``hidden`` fields is said of the data, without those fields' names."""
        notes = []
        for kind in (self._without_map, self._others):
            notes += sorted(kind.items(), key=lambda note: -len(note[1]))
        texts = [message if len(names) == hidden else f"{listed(names, 5)}: {message}" for message, names in notes]
        if len(texts) > _MOST_WARNINGS:
            monitor.warn(f"The fields have {len(texts):,} different warnings; the log lists the rarer ones too.")
        for text in texts[:_MOST_WARNINGS]:
            monitor.warn(text)
        for text in texts[_MOST_WARNINGS:]:
            monitor.info(text)
