"""Many fields or dates at once."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .data.observations import Observations
from .errors import InputError
from .fit import Ground, fit, fit_secondary, fit_shared
from .geometry.polygons import Geometry
from .geometry.projection import Crs
from .model import DeformedKriging
from .monitor import Monitor, listed
from .partition import Partition
from .runtime import limits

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
    preparing, sharing, fitting = (monitor or Monitor()).shares((1, 2 * shared, 7))
    settings, notes = (model or DeformedKriging()).settings, _Notes()
    ground = Ground.of(Crs.of(crs), partition, barriers, boundary)
    ground = replace(ground, secondary=fit_secondary(secondary, ground, settings, fit, preparing))
    result, data = Fields({}, {}, {}), {}
    for name, given in fields.items():
        if not {"xy", "values"} <= set(given) <= set(_ARRAYS):
            raise InputError(
                f"Field '{name}' must have xy and values, and may have covariates, censored, errors and batches."
            )
        xy, values, table, *details = map(given.get, _ARRAYS)
        own = Observations.checked(xy, values, table, covariate_names, notes.of(name, preparing), *details)
        if len(own) and not np.ptp(own.values) and not own.censored.any():
            result.constant[name] = float(own.values[0])
            notes.add(name, "All values are the same, so the band is constant, and its sd of 0 is no estimate.")
        else:
            data[name] = own.with_classes(classes)
    common = fit_shared(list(data.values()), ground, settings, sharing) if shared else None
    for (name, own), step in fitting.each(list(data.items())):
        try:
            fitted = fit(own, ground, settings, str(name), notes.of(name, step), common)
            result.models[name] = DeformedKriging.around(fitted, settings)
        except InputError as error:
            result.refused[name] = str(error)
            notes.add(name, f"Left empty. {error}")
    if result.refused and not (result.models or result.constant):
        raise InputError("No field can be kriged. For '{}': {}".format(*next(iter(result.refused.items()))))
    notes.tell(fitting)
    return result


class _Notes:
    """Warnings, each told once for all the fields that it concerns."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {}

    def add(self, name: Any, message: str) -> None:
        self._names.setdefault(message, []).append(str(name))

    def of(self, name: Any, monitor: Monitor) -> Monitor:
        return replace(monitor.quiet(), warn=lambda message: self.add(name, message))

    def tell(self, monitor: Monitor) -> None:
        if len(self._names) > _MOST_WARNINGS:
            monitor.warn(f"The fields have {len(self._names):,} different warnings; the log lists the rarer ones too.")
        first = sorted(self._names.items(), key=lambda note: (not note[0].startswith(("All", "Left")), -len(note[1])))
        for index, (message, names) in enumerate(first):
            (monitor.warn if index < _MOST_WARNINGS else monitor.info)(f"{listed(names, 5)}: {message}")
