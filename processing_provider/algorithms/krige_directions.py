"""variowarp:krigedirections"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from .. import compat
from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class KrigeDirections(Algorithm):
    """Maps a direction, such as the wind's, with its spread.

    Choose the points and a field of degrees, and run. Compass words such as NNE, and bearings such as N45E, are read
    too. For an axis without a sense, such as strike, set the period to 180. A calm has no direction, but is often
    written as 0. Give the speed field, and calms are skipped.

    Plain kriging would average 350 and 10 to 180. Here they give 0. The spread is the circular standard deviation of
    the error, in degrees. It is at most 104, which means that any direction is as likely as another.

    The log gives the map's mean error. Save the model for realisations, or for the mean direction in polygons.
    """

    identifier = "krigedirections"
    title = "Krige directions"
    section = "kinds"
    keywords = "circular, wind, aspect, strike, azimuth, angle, orientation, arrows"
    kind = "directions"

    def declare(self) -> list[p.Parameter]:
        self.addOutput(QgsProcessingOutputNumber("MEAN_ERROR", "Mean error in degrees, at hidden points"))
        arrows = "Points among the cells, with direction and spread. They load as arrows, or for axes as strokes."
        origin = "Tick it for winds, which are named for where they come from. It only turns the arrows round."
        is_origin = p.switch("FROM", "Directions are where it comes from", False, origin, optional=True)
        more = sets.period(), sets.speed_field(), is_origin
        return [
            *sets.not_amounts("Field of directions", "Degrees, or compass words.", *more),
            *p.advanced(p.noise()),
            p.raster_output("OUTPUT_PREDICTION", "Direction", "In degrees, from 0 to the period.", True),
            p.raster_output("OUTPUT_SD", "Spread", "The circular standard deviation, in degrees.", True),
            p.layer_output("OUTPUT_ARROWS", "Arrows", compat.POINT_LAYER, arrows, optional=True),
            *sets.fit_outputs("One HTML file with the mean error, small maps, and the method."),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.arrows import write_arrows

        model: Any
        model, _, cells = job.krige()
        write_arrows(job.outputs, model, cells, job.inputs, job.monitor.part(0.85, 0.87))
        job.write_fit(model, job.monitor.part(0.87, 1))
        job.outputs.results["MEAN_ERROR"] = model.score_.error
