"""A contour map of each of some fields and dates or depths, with any arrows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import FloatArray, Points
from ..geometry.polygons import Geometry
from ..grid import Grid
from ..monitor import Monitor
from ..prediction.conditions import Conditions
from .contours import Contour, contours_of
from .flow import gradient_of
from .model import Model


@dataclass(frozen=True)
class Sheet:
    """The ``arrows`` are rows of x, y, the azimuth downhill, the slope and the azimuth's sd."""

    model: Model
    field: str
    level: str
    contours: list[Contour]
    arrows: FloatArray


@dataclass(frozen=True)
class ContourMap:
    """All its ``sheets`` are on one ``grid``."""

    grid: Grid
    sheets: list[Sheet]

    @classmethod
    def of(
        cls,
        models: dict[object, Model],
        grid: Grid,
        at: dict[str, object],
        conditions: Conditions,
        levels: FloatArray | None,
        interval: float | None,
        mask: Geometry | None,
        median: bool,
        places: Points,
        monitor: Monitor,
    ) -> ContourMap:
        """Arrows are at the ``places``. All the dates or depths of a field share the round interval of its last."""
        sheets = []
        for (field, model), of_field in monitor.each([*models.items()]):
            own, step = [], interval
            for (name, level), part in of_field.each([*at.items()][::-1]):
                given = replace(conditions, at=level)
                tracing, pointing = part.shares((3, int(len(places) > 0)))
                contours = contours_of(model, grid, levels, step, given, mask, median, tracing)
                if levels is None and step is None and len(contours) > 1:
                    step = float(f"{contours[1].level - contours[0].level:.6g}")
                arrows = np.column_stack([places, *gradient_of(model, places, given, None, pointing)])
                own.append(Sheet(model, str(field), name, contours, arrows[arrows[:, 3] > 0]))
            sheets += own[::-1]
        return cls(grid, sheets)
