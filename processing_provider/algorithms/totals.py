"""variowarp:totals"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Totals(Algorithm):
    """Estimates the total over each polygon, and the area and the volume above a threshold, each with its interval.

    The total is the integral of the values over the area: cubic metres for a thickness in metres, or litres for rain
    in millimetres, if the area is in square metres. The volume is the integral of the excess over the threshold.

    Do not measure the area above a threshold on the prediction map. That is smoother than the ground, so it has too
    little area above a high threshold, and too much above a low one. This algorithm uses many possible maps instead.

    The total is the sum of the prediction map, and covers the same ground: it ends at the map's maximum distance too.
    Without polygons, the result is for the mask, or else for the whole map. Measurement noise averages out. So the area
    and the volume are those where the expected measurement is above the threshold.
    """

    identifier = "totals"
    title = "Area, volume and total"
    section = "decisions"
    keywords = "area above, volume, mass, reserves, contaminated area, integral, threshold, exceedance, zonal"

    def declare(self) -> list[p.Parameter]:
        fields = (
            "The polygons with area, and total with the ends of its 95% interval, total_lo and total_hi. With a "
            "threshold, also area_above, area_lo, area_hi, vol_above, vol_lo and vol_hi. area_unit names the unit of "
            "the areas. A total or a volume is in that unit times the unit of the data."
        )
        return [
            p.model(),
            p.layer("INPUT", "Polygons", compat.POLYGON_LAYER, "They may overlap, and be in any CRS.", optional=True),
            p.number("THRESHOLD", "Threshold", "In the units of the data. Leave it empty for the total alone."),
            *p.conditions(p.at("Each polygon gets a row for each, with the date or depth in the field 'at'.")),
            p.mask(),
            *p.advanced(
                p.max_distance_of_polygons(),
                p.whole("REALIZATIONS", "Solver: realisations", "More give steadier intervals.", 40, 500),
                p.whole("SEED", "Solver: seed", "The same seed gives the same intervals.", 0, 0),
            ),
            p.layer_output("OUTPUT", "Totals", compat.POLYGON_LAYER, fields),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.features import write_extended
        from ..writing.totals import total_fields

        model = job.inputs.amounts("total", "for each one's area, use Mean over polygons")
        layer = job.inputs.polygons_or_map(model)
        write_extended(job.outputs, "OUTPUT", layer, total_fields(model, layer, job.inputs), job.monitor)
