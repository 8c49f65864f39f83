"""variowarp:blockmean"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class BlockMean(Algorithm):
    """Estimates the mean over each polygon, such as a catchment, with its standard error.

    The new fields are pred and pred_sd. pred is the mean of the prediction map over the polygon. For a total, use Area,
    volume and total.

    With many fields, each polygon is written once for each, with its name in the column field. With classes it is
    written once for each class: pred is that class's share, area its area, and area_lo and area_hi the 95% interval.
    With directions, pred is the mean direction.

    Averaging the uncertainty map would overstate the error, because errors in different parts of a polygon partly
    cancel. This algorithm allows for how much they do. Measurement noise averages out, and is left out.
    """

    identifier = "blockmean"
    title = "Mean over polygons"
    section = "answers"
    keywords = "block kriging, catchment, areal average, zonal, class area"

    def declare(self) -> list[p.Parameter]:
        return [
            p.model(),
            p.layer(
                "INPUT",
                "Polygons",
                compat.POLYGON_LAYER,
                "The areas to average over. They may overlap, and be in any CRS.",
            ),
            *p.conditions(p.at("Each polygon gets a row for each, with the date or depth in the field 'at'.")),
            p.mask(),
            *p.advanced(p.max_distance_of_polygons()),
            p.layer_output("OUTPUT", "Means", compat.POLYGON_LAYER, "The polygons with pred and pred_sd."),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.features import write_extended
        from ..writing.predictions import polygon_means

        model = job.inputs.model()
        layer = job.inputs.layer("INPUT").require(compat.POLYGON_GEOMETRY)
        write_extended(job.outputs, "OUTPUT", layer, polygon_means(model, layer, job.inputs), job.monitor)
