"""Many fields or dates at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np

from .arrays import FloatArray, Sampler
from .data.local_bounds import bounds_at
from .data.observations import Observations, as_points
from .data.shares import closed_results, closed_rows
from .errors import InputError
from .fit import Inputs, fit, fit_shared, fit_under
from .geometry.polygons import Geometry
from .kriging.refinement import Window
from .model import DeformedKriging
from .monitor import Monitor, listed
from .partition import Partition
from .runtime import limits
from .runtime.stages import EACH_FIELD, FIT, FIT_FIELDS, SHARING, Stages

_ARRAYS = ("xy", "values", "covariates", "censored", "errors", "batches", "floor", "ceiling")
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Fields:
    """By name: the ``models``, the value of each field that is ``constant``, and why the rest were ``refused``."""

    models: dict[Any, DeformedKriging]
    constant: dict[Any, float]
    refused: dict[Any, str]
    #: What the fields sum to, if they are the parts of a whole.
    total: float | None = None

    def predict(self, xy: Any, covariates: Any = None, **options: Any) -> dict[Any, tuple[FloatArray, ...]]:
        """Each field's mean and sd. The ``options`` are those of :meth:`DeformedKriging.predict`."""
        return self._predicted(DeformedKriging.predict, 2, xy, covariates, options)

    def predict_interval(self, xy: Any, covariates: Any = None, **options: Any) -> dict[Any, tuple[FloatArray, ...]]:
        """The same, and then the lower and upper end of each one's interval, and its ``median`` if that is asked."""
        size = 5 if options.get("median") else 4
        return self._predicted(DeformedKriging.predict_interval, size, xy, covariates, options)

    def _predicted(
        self, predict: Callable[..., Any], size: int, xy: Any, covariates: Any, options: dict[str, Any]
    ) -> dict[Any, tuple[FloatArray, ...]]:
        monitor = options.pop("monitor", None) or Monitor()
        points = xy.points if isinstance(xy, Window) else as_points(xy)
        table = covariates(points) if callable(covariates) else covariates
        found = [
            np.array(predict(model, xy, table, monitor=step, **options))
            for model, step in monitor.without_repeats().each(list(self.models.values()))
        ]
        is_known = np.isfinite(found[0][0] if found else points.sum(axis=1))
        for value in self.constant.values():
            held = np.clip(value, *bounds_at(options.get("floor"), options.get("ceiling"), points, monitor).T)
            found.append(np.where(is_known, [held, np.zeros(len(held)), held, held, held][:size], np.nan))
        results = found if self.total is None else closed_results(np.array(found), self.total)
        return {name: tuple(own) for name, own in zip([*self.models, *self.constant], results)}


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
) -> Fields:
    """Fit a model to each field. One that cannot be fitted gets a warning, and does not stop the others.

    ``fields`` gives for each name its ``xy`` and ``values``, and any ``covariates``, ``censored``, ``errors``,
    ``batches``, ``floor`` and ``ceiling``. ``model`` supplies the settings. If ``shared``, the regions, anisotropy and
    deformation are estimated once, from the fields together; each keeps its own transform, trend, variance, range and
    nugget.

    With a ``total``, the fields are shares at the same points. Each lies between 0 and the total, and the means that
    :meth:`Fields.predict` gives sum to it.
    """
    limits.FIELDS.check(len(fields))
    monitor = monitor or Monitor()
    stages = Stages(FIT_FIELDS, monitor)
    settings = (model or DeformedKriging()).settings
    for name, given in fields.items():
        _check_names(name, given)
    if total is not None:
        if settings.bounds != (None, None) or floor is not None or ceiling is not None:
            raise InputError("A total sets the bounds of its parts; leave out the bounds, the floor and the ceiling.")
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
    area = inputs.study_area(stages, monitor)
    notes = _Notes()
    result = Fields({}, {}, {}, total)
    data = {}
    for name, given in fields.items():
        own = _observations(given, inputs, notes.of(name, monitor))
        if len(own) and not np.ptp(own.values) and not own.censored.any():
            result.constant[name] = float(own.values[0])
            notes.no_map(name, "All values are the same, so the band is constant, and its sd of 0 is no estimate.")
        else:
            data[name] = own
    common = fit_shared(list(data.values()), area, settings, stages.start(SHARING)) if shared else None
    fit_one = partial(fit_under, common) if common else fit
    for (name, own), step in stages.start(EACH_FIELD).each(list(data.items())):
        try:
            fitted = fit_one(own, area, settings, str(name), Stages(FIT, notes.of(name, step)))
            result.models[name] = DeformedKriging.around(fitted, settings, area.secondary)
        except InputError as error:
            result.refused[name] = str(error)
            notes.no_map(name, f"Left empty. {error}")
    if result.refused and not (result.models or result.constant):
        raise InputError("No field can be kriged. For '{}': {}".format(*next(iter(result.refused.items()))))
    if result.refused and total is not None:
        raise InputError("Every part of a total is needed. For '{}': {}".format(*next(iter(result.refused.items()))))
    notes.tell(monitor)
    return result


def _check_names(name: Any, given: Mapping[str, Any]) -> None:
    if not {"xy", "values"} <= set(given) <= set(_ARRAYS):
        raise InputError(f"Field '{name}' must have xy and values, and may have {', '.join(_ARRAYS[2:])}.")


def _observations(given: Mapping[str, Any], inputs: Inputs, monitor: Monitor) -> Observations:
    xy, values, covariates, *details = map(given.get, _ARRAYS[:-2])
    inputs = replace(inputs, floor=given.get("floor", inputs.floor), ceiling=given.get("ceiling", inputs.ceiling))
    return inputs.observations(xy, values, covariates, details, monitor)


class _Notes:
    """Warnings, each told once for all the fields that it concerns. Those of a field without a map come first."""

    def __init__(self) -> None:
        self._without_map: dict[str, list[str]] = {}
        self._others: dict[str, list[str]] = {}

    def no_map(self, name: Any, message: str) -> None:
        self._without_map.setdefault(message, []).append(str(name))

    def of(self, name: Any, monitor: Monitor) -> Monitor:
        return replace(monitor.quiet(), warn=lambda message: self._others.setdefault(message, []).append(str(name)))

    def tell(self, monitor: Monitor) -> None:
        notes = []
        for kind in (self._without_map, self._others):
            notes += sorted(kind.items(), key=lambda note: -len(note[1]))
        texts = [f"{listed(names, 5)}: {message}" for message, names in notes]
        if len(texts) > _MOST_WARNINGS:
            monitor.warn(f"The fields have {len(texts):,} different warnings; the log lists the rarer ones too.")
        for text in texts[:_MOST_WARNINGS]:
            monitor.warn(text)
        for text in texts[_MOST_WARNINGS:]:
            monitor.info(text)
