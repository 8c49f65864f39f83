"""variowarp:partition"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputNumber

from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class FindRegions(Algorithm):
    """Finds areas in which the values vary in different ways, such as rough mountains and smooth plains.

    Regions differ in how quickly values change from place to place, not in how high they are. A division is kept
    only if the data clearly support it, so the answer may be one region.

    Give many small polygons, such as counties or soil units, to have like neighbours merged instead. Or give a guide
    raster, such as terrain roughness, for the borders to follow.

    You can edit the result and give it to Krige or Fit model as the regions.
    """

    identifier = "partition"
    title = "Find regions"
    section = "checks"
    keywords = "partition, zones, stationarity, merge, segmentation"

    def declare(self) -> list[p.Parameter]:
        self.addOutput(QgsProcessingOutputNumber("REGION_COUNT", "Number of regions"))
        self.addOutput(QgsProcessingOutputNumber("P_VALUE", "p-value of the test of stationarity"))
        return [
            *p.observations(
                "Small polygons to merge", "Counties or soil units, say. Leave it empty to have borders drawn freely."
            ),
            *p.search(),
            *p.modelling(merge=True),
            p.regions_output("OUTPUT", optional=False),
            p.report_output("One HTML file with the regions, the evidence for them and their variograms."),
        ]

    def perform(self, job: Job) -> None:
        data = job.inputs.measurements(job.monitor.part(0, 0.1))
        model = job.fit(data, job.monitor.part(0.1, 0.7), is_for_regions=True)
        job.write_fit(model, job.monitor.part(0.7, 1), regions="OUTPUT")
        found = model.reference
        job.outputs.results["REGION_COUNT"] = len(found.regions_)
        job.outputs.results["P_VALUE"] = found.evidence_[0].p_value if found.evidence_ else None
