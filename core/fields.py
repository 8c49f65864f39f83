"""Many fields or dates at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .data.observations import Observations
from .errors import InputError
from .fit import Inputs, fit, fit_shared, fit_under
from .geometry.polygons import Geometry
from .model import DeformedKriging
from .monitor import Monitor, listed
from .partition import Partition
from .runtime import limits
from .stages import EACH_FIELD, FIT, FIT_FIELDS, SHARING, Stages

_ARRAYS = ("xy", "values", "covariates", "censored", "errors", "batches")
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Fields:
    """By name: the ``models``, the value of each field that is ``constant``, and why the rest were ``refused``."""

    models: dict[Any, DeformedKriging]
    constant: dict[Any, float]
    refused: dict[Any, str]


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
) -> Fields:
    """Fit a model to each field. One that cannot be fitted gets a warning, and does not stop the others.

    ``fields`` gives for each name its ``xy`` and ``values``, and any ``covariates``, ``censored``, ``errors`` and
    ``batches``. ``model`` supplies the settings. If ``shared``, the regions, anisotropy and deformation are estimated
    once, from the fields together; each keeps its own transform, trend, variance, range and nugget.
    """
    limits.FIELDS.check(len(fields))
    monitor = monitor or Monitor()
    stages = Stages(FIT_FIELDS, monitor)
    settings = (model or DeformedKriging()).settings
    inputs = Inputs(settings, crs, partition, barriers, boundary, secondary, covariate_names, classes)
    area = inputs.study_area(stages, monitor)
    notes = _Notes()
    result = Fields({}, {}, {})
    data = {}
    for name, given in fields.items():
        own = _observations(name, given, inputs, notes.of(name, monitor))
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
    notes.tell(monitor)
    return result


def _observations(name: Any, given: Mapping[str, Any], inputs: Inputs, monitor: Monitor) -> Observations:
    if not {"xy", "values"} <= set(given) <= set(_ARRAYS):
        raise InputError(
            f"Field '{name}' must have xy and values, and may have covariates, censored, errors and batches."
        )
    xy, values, covariates, *details = map(given.get, _ARRAYS)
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
