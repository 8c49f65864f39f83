"""variowarp:totals"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Totals(Algorithm):
    """Estimates the total over each polygon, and the area and the volume above and below thresholds, with intervals.

    The total is the integral of the values over the area: cubic metres for a thickness in metres, or litres for rain
    in millimetres, if the area is in square metres. The volume is the integral of the excess over the threshold, or of
    the shortfall. A list of thresholds gives a curve, such as a lake's storage at each stage. A factor turns a
    concentration into a mass.

    In time, each date also has the centre of the mass, and the last has the change since the first.

    Do not measure the area above a threshold on the prediction map. That is smoother than the ground, so it has too
    little area above a high threshold, and too much above a low one. This algorithm uses many possible maps instead.

    The total is the sum of the prediction map, and covers the same ground: it ends at the map's maximum distance too.
    Without polygons, the result is for the mask, or else for the whole map. Measurement noise averages out. So the area
    and the volume are those where the expected measurement is above the threshold.
    """

    identifier = "totals"
    title = "Area, volume and total"
    section = "answers"
    keywords = "area above, volume, mass, reserves, stage, storage, plume, integral, threshold, exceedance, zonal"

    def declare(self) -> list[p.Parameter]:
        fields = (
            "The polygons with area, and total with the ends of its 95% interval, total_lo and total_hi. A threshold "
            "adds area_above (area_lo, area_hi), vol_above (vol_lo, vol_hi), area_below (a_below_lo, a_below_hi) and "
            "vol_below (v_below_lo, v_below_hi). Several dates or depths add centre_x and centre_y. The last date has "
            "the change of the total since the first (change, change_lo, change_hi), and that of the area above "
            "(a_change, a_chg_lo, a_chg_hi). area_unit names the unit of the areas."
        )
        factor = (
            "It multiplies the total and the volumes. For mg/L in an aquifer 8 m thick with a porosity of 0.25, "
            "8 × 0.25 × 0.001 = 0.002 gives kg."
        )
        return [
            p.model(),
            p.layer("INPUT", "Polygons", compat.POLYGON_LAYER, "They may overlap, and be in any CRS.", optional=True),
            p.number("THRESHOLD", "Threshold", "In the units of the data. Leave it empty for the total alone."),
            p.text("THRESHOLDS", "Or a list of thresholds", "Such as 1; 2; 5, or 90 to 100 by 0.5. Each gets a row."),
            p.number("FACTOR", "Factor", factor),
            p.text("UNIT", "Unit of the total", "Such as kg or m³. It labels the results, and converts nothing."),
            *p.conditions(p.at("Each polygon gets a row for each, with the date or depth in the field 'at'.")),
            p.mask(),
            *p.advanced(
                p.raster("FACTOR_RASTER", "Values: factor raster", "A further factor that varies, such as a density."),
                p.max_distance_of_polygons(),
            ),
            *p.realisations_of_totals(),
            p.layer_output("OUTPUT", "Totals", compat.POLYGON_LAYER, fields),
            p.report_output("One HTML file with the figures, and with charts of any thresholds or dates."),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.features import write_extended
        from ..writing.totals import SummedLayer

        inputs = job.inputs
        model = inputs.amounts("total", "for each one's area, use Mean over polygons")
        found = SummedLayer(model, inputs, inputs.thresholds(), inputs.factor(model), job.monitor.part(0, 0.9))
        for sentence in found.sums.sentences:
            job.monitor.info(sentence)
        write_extended(job.outputs, "OUTPUT", found.layer, found.totals(), job.monitor.part(0.9, 0.95))
        job.report_on(found.sums, model.name_, job.monitor.part(0.95, 1))
