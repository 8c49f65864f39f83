"""variowarp:correlationmap"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterPoint

from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class CorrelationMap(Algorithm):
    """Shows how strongly each place is related to a point that you click.

    A value near 1 means that a measurement at the point tells much about the place, and 0 that it tells nothing.
    The patch is wide where the field is smooth and narrow where it is rough. Measurement noise is left out.
    With time or depth, it is the correlation at one date or level.
    """

    identifier = "correlationmap"
    title = "Correlation map"
    section = "checks"
    keywords = "covariance, influence, range, explore"

    def declare(self) -> list[p.Parameter]:
        point = QgsProcessingParameterPoint("POINT", "Point")
        return [
            p.model(),
            p.explained(point, "Click it on the map with the button on the right."),
            *p.grid(),
            p.raster_output("OUTPUT", "Correlation", "From 0 to 1."),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.styles import Style

        model = job.inputs.amounts("one correlation", "the report gives each one's variogram")
        point = job.inputs.point("POINT")
        title = f"{model.name_} correlation with ({point[0, 0]:.7g}, {point[0, 1]:.7g})"
        job.write_map(model, Style(title, "correlation"), "correlation", point=point)
