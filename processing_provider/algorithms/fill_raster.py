"""variowarp:fillraster"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingParameterBand

from .. import compat
from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class FillRaster(Algorithm):
    """Fills a raster's holes, such as voids in an elevation model or clouds in an image.

    Choose the raster, and run. The output has the input's own grid. Known cells are kept exactly, with an uncertainty
    of 0.

    A wide area of no-data that touches the raster's edge is usually outside the survey, and stays empty. Its narrow
    inlets, such as a scanner's stripes, are filled. Give a mask or a maximum distance to fill more. All no-data within
    those is then filled, and none beyond them.

    A raster of classes, such as land cover, keeps its codes and colours. Its uncertainty is the chance of an error.
    Directions, such as aspect, are filled round the circle. The report gives the error in trial holes.

    A covariate that has no holes there, such as a coarser elevation model, can show what a hole hides.
    """

    identifier = "fillraster"
    title = "Fill holes in a raster"
    section = "kinds"
    keywords = "no data, voids, gaps, clouds, dem, inpaint, land cover"

    def declare(self) -> list[p.Parameter]:
        band = QgsProcessingParameterBand("BAND", "Band", 1, "INPUT", optional=True)
        prediction, uncertainty, *_, median = p.prediction_outputs()
        prediction.setDescription("Filled raster")
        uncertainty.setHelp("The typical size of a filled cell's error, and 0 for a known cell.")
        return [
            p.raster("INPUT", "Raster", "Its no-data cells are the holes.", optional=False),
            p.explained(band, "The band to fill."),
            sets.kind("Automatic goes by a colour table, and by how the values lie."),
            p.layer("MASK", "Mask", compat.POLYGON_LAYER, "Only no-data inside these polygons is filled.", True),
            p.number(
                "MAX_DISTANCE",
                "Maximum distance from a known cell",
                "No-data further away stays empty. In the units of the raster's CRS, or in metres for longitude and "
                "latitude or Web Mercator.",
            ),
            *p.covariates(fitting=True),
            *p.direction_hints(),
            *p.advanced(p.variogram(), sets.period("Values: period of directions")),
            p.explained(prediction, "The input, with its holes filled."),
            uncertainty,
            p.explained(median, "The same as the filled raster, with medians in place of means."),
            *sets.fit_outputs("One HTML file with the error in trial holes, and the model."),
        ]

    def perform(self, job: Job) -> None:
        from ...core import DeformedKriging
        from ...core.host import fill_raster
        from ..writing.filled import FilledRasters

        inputs = job.inputs
        raster = inputs.whole_raster()
        files = FilledRasters(job.outputs, raster, inputs.number("PERIOD"))
        is_kept = job.outputs.wanted("OUTPUT_MODEL") or job.outputs.wanted("OUTPUT_REPORT")
        model = fill_raster(
            raster.for_the_core,
            files.write,
            DeformedKriging(variogram=inputs.variogram),
            job.monitor.part(0, 0.9),
            name=raster.source.name,
            crs=inputs.system,
            covariates=inputs.covariates,
            mask=inputs.mask.contains if inputs.mask else None,
            max_distance=inputs.max_distance,
            kind=inputs.kind,
            has_legend=raster.has_legend,
            period=inputs.number("PERIOD"),
            start=files.open,
            is_kept=is_kept,
            median=job.outputs.wanted("OUTPUT_MEDIAN"),
            **inputs.covariate_arguments,
            **inputs.direction_hints(),
        )
        files.finish(job.monitor)
        job.write_fit(model, job.monitor.part(0.9, 1))
