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
from ..data.observations import Observations, as_points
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

    def observations(
        self, xy: Any, values: Any, covariates: Any, details: Sequence[Any], monitor: Monitor
    ) -> Observations:
        """Checked measurements. The ``details`` are their censoring flags, errors and batches, as far as given."""
        data = Observations.checked(xy, values, covariates, self.covariate_names, monitor, *details)
        return self.with_conditions(data.with_classes(self.classes), xy, monitor)

    def with_conditions(self, data: Observations, xy: Any, monitor: Monitor) -> Observations:
        """The measurements with their times or depths, floor and ceiling. ``xy`` holds all of the caller's rows."""
        points = as_points(xy)
        if self.floor is not None or self.ceiling is not None:
            bounds = bounds_at(self.floor, self.ceiling, points, replace(monitor, tally=None))[data.rows]
            data = replace(data, bounds=bounds, bounded=(self.floor is not None, self.ceiling is not None))
        data = data.with_axis(self.times, as_depths(self.depths, points, monitor), len(points), monitor)
        return data.without_codes(monitor)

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
