"""variowarp:contours"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Contours(Algorithm):
    """Draws labelled contours from a saved model, each with the band in which the true contour may lie, and arrows.

    A band is where the 95% interval holds its level. So a plume's outline has an inner and an outer limit. Contours
    stop at barriers and at the mask.

    The arrows point downhill, as groundwater flows on a map of heads. They fade where their direction is in doubt.

    Many fields, dates or depths each get their own features, which the fields 'field' and 'at' tell apart.
    """

    identifier = "contours"
    title = "Contours and flow"
    section = "answers"
    keywords = "isolines, water table, potentiometric, gradient, slope, arrows, plume outline, bathymetry"

    def declare(self) -> list[p.Parameter]:
        median = "For skewed values, as in a plume, that is the likely outline. Else they follow the prediction."
        arrows = (
            "Points with the azimuth downhill, in degrees clockwise from north, its sd as azimuth_sd, and the slope. "
            "That is the fall for each unit of the CRS, or for each metre of longitude and latitude or Web Mercator."
        )
        return [
            p.model(),
            p.number("INTERVAL", "Interval", "Between the contours. By default a round one that gives about ten."),
            p.text("LEVELS", "Or a list of levels", "Such as 5; 50; 500, or 90 to 100 by 0.5."),
            p.switch("MEDIAN", "Follow the median", False, median),
            *p.without(["TEMPLATE"], p.grid()),
            *p.conditions(p.at("Each gets its own contours. By default, those that the model suggests.")),
            p.layer_output("OUTPUT", "Contours", compat.LINE_LAYER, "A feature for each level.", True),
            p.layer_output("OUTPUT_BANDS", "Bands", compat.POLYGON_LAYER, "Where each true contour may lie.", True),
            p.layer_output("OUTPUT_ARROWS", "Arrows downhill", compat.POINT_LAYER, arrows, True, False),
            p.report_output("One HTML file with the contour map."),
        ]

    def perform(self, job: Job) -> None:
        from ...core import InputError
        from ...core.host import ContourMap, limits
        from ..dependencies import PLOTS, missing_message
        from ..reading.cells import Cells
        from ..writing.arrows import arrow_places
        from ..writing.contours import write_contours

        inputs = job.inputs
        if message := missing_message(PLOTS):
            raise InputError(message)
        model = inputs.amounts("contours", "use Predict to raster")
        if model.kind_ == "shares":
            raise InputError("The model holds shares, which have no contours; fit their fields without a total.")
        inputs.adopt(model.ground)
        grid, levels = inputs.grid(model.map_extent_, limits.CONTOURED_CELLS), inputs.levels(model)
        places = arrow_places(model, Cells.of(grid, ""), inputs)
        found = ContourMap.of(
            {**model.parts_},
            grid,
            levels,
            inputs.conditions(),
            inputs.numbers("LEVELS", "levels"),
            inputs.number("INTERVAL"),
            inputs.mask and inputs.mask.geometry,
            inputs.switch("MEDIAN"),
            places if job.outputs.wanted("OUTPUT_ARROWS") else places[:0],
            job.monitor.part(0, 0.85),
        )
        if not any(each.lines.length for sheet in found.sheets for each in sheet.contours):
            job.monitor.warn("The map crosses none of the levels, so there are no contours; check their units.")
        write_contours(job.outputs, found, model, levels, inputs.crs)
        job.report_on(found, model.name_, job.monitor.part(0.85, 1))
