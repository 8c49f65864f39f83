"""variowarp:zones"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class ManagementZones(Algorithm):
    """Divides a field into zones that a spreader can follow, and with a rate for each makes a prescription.

    It takes any rasters, on any grids, and a saved model of one or many fields. The layers are standardised, so each
    counts alike. The zones are numbered from low to high in the first layer. They fill the outline, and no patch is
    under the least area.

    With a model, each zone's mean has an interval, the report says which zones truly differ, and a raster can give
    how sure each cell's zone is.

    A prescription that is saved as a shapefile is in WGS 84, as a spreader's terminal takes it.
    """

    identifier = "zones"
    title = "Management zones"
    section = "answers"
    keywords = "prescription, variable rate, precision agriculture, k-means, cluster, yield, fertiliser, VRA"

    def declare(self) -> list[p.Parameter]:
        fields = (
            "A feature for each zone, with zone, hectares, and each layer's mean as mean_1, mean_2, … A model's layers "
            "have 95% intervals, such as lo_1 and hi_1. Rates add rate, and product, the rate times the hectares."
        )
        rates = "For each hectare, from the lowest zone to the highest, such as 120; 150; 180."
        sure = "With a model: the chance that a cell's true values are nearest to those of its own zone."
        return [
            p.rasters("RASTERS", "Rasters", "Such as yield, conductivity and elevation. Each band is a layer."),
            p.model(optional=True),
            p.layer("MASK", "Field outline", compat.POLYGON_LAYER, "By default, where all layers have values.", True),
            p.whole("COUNT", "Number of zones", "By default that of the rates, or else the best from 2 to 7.", 2),
            p.number("MIN_AREA", "Least area of a patch (ha)", "In hectares. By default 1% of the field."),
            p.text("RATES", "Rates", rates),
            *p.conditions(p.at("Each is a layer. By default, those that the model suggests.")),
            p.layer_output("OUTPUT", "Zones", compat.POLYGON_LAYER, fields, True),
            p.raster_output("OUTPUT_RASTER", "Zones as a raster", "Each cell's zone.", True, False),
            p.raster_output("OUTPUT_CONFIDENCE", "How sure the zone is", sure, True, False),
            p.report_output("One HTML file with the zones beside each layer, and the variance that they explain."),
        ]

    def perform(self, job: Job) -> None:
        from ...core import InputError
        from ...core.host import Plan, count_for
        from ..reading.cells import Cells
        from ..reading.zone_layers import read_layers
        from ..writing.zones import write_zones

        inputs = job.inputs
        rates = inputs.numbers("RATES", "rates")
        count = count_for(inputs.whole("COUNT"), rates)
        if job.outputs.wanted("OUTPUT_CONFIDENCE") and not inputs.given("MODEL"):
            raise InputError("Rasters have no uncertainty, so give a model, or leave out 'How sure the zone is'.")
        layers = read_layers(inputs, job.monitor.part(0, 0.3))
        job.outputs.check_rasters(Cells.of(layers.grid, inputs.system.wkt))
        mask = inputs.mask and inputs.mask.geometry
        plan = Plan.of(layers, count, inputs.number("MIN_AREA"), rates, mask, job.monitor.part(0.3, 0.8))
        job.monitor.info(plan.sentence)
        write_zones(job.outputs, plan, inputs, job.monitor.part(0.8, 0.85))
        job.report_on(plan, layers.names[0], job.monitor.part(0.85, 1))
