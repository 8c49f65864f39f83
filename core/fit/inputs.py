"""The arguments of ``fit``, ``cross_validate`` and ``fit_fields``, gathered in one way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.barriers import Barriers
from ..data.breaklines import breaklines_of
from ..data.hints import Hints
from ..data.intervals import as_depths
from ..data.local_bounds import bounds_at
from ..data.observations import Observations
from ..data.polygon_checks import warn_of_totals, without_wholes
from ..data.supports import Supports
from ..errors import InputError
from ..geometry.ground import Ground
from ..geometry.mask import Mask
from ..geometry.projection import Crs
from ..monitor import Monitor
from ..partition import Partition
from ..prediction.field import KrigedField
from ..prediction.secondary import Secondary
from ..runtime import limits
from ..runtime.stages import FIT, SECONDARY, Stages
from .preparation.study_area import StudyArea
from .settings import Settings
from .steps import fit


@dataclass(frozen=True)
class Inputs:
    """All but the arrays of the measurements, as the caller gave it."""

    settings: Settings
    crs: Any
    partition: Partition | None
    barriers: Any
    boundary: Any
    secondary: Any
    covariate_names: Sequence[str] | None
    classes: Sequence[int] | None
    breaklines: Any = None
    floor: Any = None
    ceiling: Any = None
    times: Any = None
    depths: Any = None
    direction_lines: Any = None
    direction_surface: Any = None
    mask: Any = None
    exposure: Any = None
    trials: Any = None

    def observations(
        self, xy: Any, values: Any, covariates: Any, details: Sequence[Any], monitor: Monitor
    ) -> Observations:
        """Checked measurements. The ``details`` are their censoring flags, errors and batches, as far as given."""
        supports = Supports.of(xy, Crs.of(self.crs), monitor)
        data = Observations.checked(supports, values, covariates, self.covariate_names, monitor, *details)
        data = self.with_conditions(data.with_classes(self.classes), supports, monitor)
        if supports.nodes is None:
            return data
        self.refuse_with_polygons()
        if all(each is None for each in data.polygons):
            return replace(data, nodes=None, node_covariates=None)
        warn_of_totals(data, monitor)
        return without_wholes(data, monitor)

    def refuse_with_polygons(self) -> None:
        """Name anything that polygons as data cannot be used with."""
        others = {
            "a time": self.times,
            "a depth": self.depths,
            "breaklines": self.breaklines,
            "a floor": self.floor,
            "a ceiling": self.ceiling,
            "direction lines": self.direction_lines,
            "a direction surface": self.direction_surface,
        }
        for name, given in others.items():
            if given is not None and not (isinstance(given, (list, tuple)) and not given):
                raise InputError(f"Polygons as data cannot be used with {name}; leave that out, or use centroids.")

    def with_conditions(self, data: Observations, supports: Supports, monitor: Monitor) -> Observations:
        """The measurements with their times or depths, floor and ceiling, and counts as rates.

        The ``supports`` are those of all the caller's rows.
        """
        points = supports.points
        if self.floor is not None or self.ceiling is not None:
            bounds = bounds_at(self.floor, self.ceiling, points, replace(monitor, tally=None))[data.rows]
            data = replace(data, bounds=bounds, bounded=(self.floor is not None, self.ceiling is not None))
        data = data.with_axis(self.times, as_depths(self.depths, points, monitor), len(points), monitor)
        data = data.without_codes(monitor)
        if self.exposure is None and self.trials is None:
            return data
        if self.exposure is not None and self.trials is not None:
            raise InputError("Counts have an exposure or trials; give one of the two.")
        if data.bounds is not None:
            raise InputError("Counts cannot be used with a floor or a ceiling; leave those out.")
        has_trials = self.trials is not None
        return data.as_rates(self.trials if has_trials else self.exposure, has_trials, len(points), monitor)

    def study_area(self, stages: Stages, monitor: Monitor) -> StudyArea:
        """With the barriers checked and the secondary variables fitted, once for all the fits that follow."""
        area = StudyArea(
            Crs.of(self.crs),
            self.partition,
            Barriers.of(self.barriers, self.boundary, monitor),
            breaklines=breaklines_of(self.breaklines, monitor),
            has_axis=self.times is not None or self.depths is not None,
            hints=Hints.of(self.direction_lines, self.direction_surface, monitor),
        )
        if self.mask is not None:
            polygons = [self.mask] if hasattr(self.mask, "geom_type") else self.mask
            mask = Mask(polygons, area.crs)
            area = replace(area, mask=mask.contains, ground=Ground.of(mask.geometry))
        if self.secondary is None:
            return area
        _check_secondary(self.secondary, self.settings)
        found = []
        for (name, given), step in stages.start(SECONDARY).each(list(self.secondary.items())):
            try:
                found += self._secondary_variable(str(name), given, area, step.about(f"Secondary variable '{name}'"))
            except InputError as error:
                raise InputError(f"Secondary variable '{name}': {error}") from None
        return replace(area, secondary=tuple(found))

    def _secondary_variable(self, name: str, given: Any, area: StudyArea, monitor: Monitor) -> list[Secondary]:
        """One with a stationary model of its own, or none if it does not vary."""
        xy, values, *flags = given
        data = Observations.checked(xy, values, None, None, monitor, *flags).without_codes(monitor)
        if len(data) > 1 and not np.ptp(data.values):
            monitor.warn("It is the same at every point, so it is not used.")
            return []
        # The relation is linear between the transformed values, so they are transformed if the primary's are.
        transform = "none" if self.settings.transform == "none" else "auto"
        # An outlier that was kept would pass into the primary's map, where nothing bears it out.
        settings = Settings(method="stationary", transform=transform, outliers="discount")
        fitted = fit(data, replace(area, partition=None, hints=Hints()), settings, name, Stages(FIT, monitor))
        return [Secondary(KrigedField(fitted, monitor))]


def _check_secondary(given: Any, settings: Settings) -> None:
    if not isinstance(given, Mapping) or not all(
        isinstance(each, (tuple, list)) and len(each) in (2, 3) for each in given.values()
    ):
        raise InputError('The secondary variables must be names with their points and values: {"Ni": (xy, nickel)}.')
    limits.SECONDARY.check(len(given))
    if given and settings.mean is not None:
        raise InputError("A known mean leaves no trend to estimate; give the mean or secondary variables, not both.")
