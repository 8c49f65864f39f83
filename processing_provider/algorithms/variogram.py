"""variowarp:variogram"""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsProcessingOutputString

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class ExploreVariogram(Algorithm):
    """Shows the variogram of your points, overall and by direction, and lets you set a model by hand.

    The report is a page for your browser, with the histogram, the variogram in four directions, the variogram map and
    a model that is fitted to the dots. Pick a family there, set the lags, and drag the nugget, sill, range and
    direction. Then copy the model's text into Variogram: model, in Krige or any other algorithm that fits.

    You do not need this step to make a map. Use it to see the dependence for yourself, or to check a model from an
    earlier report against new data.

    Of more than 20,000 points, a random sample is used, and the report says so.
    """

    identifier = "variogram"
    title = "Explore the variogram"
    section = "checks"
    keywords = "semivariogram, variography, empirical, experimental, anisotropy, nugget, sill, range, spherical"
    has_numbers = True

    def declare(self) -> list[p.Parameter]:
        self.addOutput(QgsProcessingOutputString("FITTED_VARIOGRAM", "Fitted variogram"))
        _, values, _, transform, *_ = p.observations()
        unit = "In the units of the CRS, or in metres for longitude and latitude or Web Mercator."
        table = (
            "A row for each class of distance: azimuth (empty for all directions), distance, gamma (the semivariance), "
            "pairs, and the fitted model's gamma as model."
        )
        return [
            p.layer(
                "INPUT",
                "Points or contour lines",
                [compat.POINT_LAYER, compat.LINE_LAYER],
                "Where the measurements were made. Lines are sampled evenly.",
            ),
            values,
            p.explained(
                transform,
                "Automatic takes the least skewed of none, the square root and the logarithm. The text names it.",
            ),
            p.variogram("Variogram to start from", "By default, a Matérn is fitted."),
            p.number("CUTOFF", "Longest distance", f"{unit} By default, a third of the diagonal of the data."),
            p.number("WIDTH", "Width of a class of distance", f"{unit} By default, a fifteenth of the longest."),
            *p.advanced(*p.value_codes()),
            p.layer_output("OUTPUT_TABLE", "Table of lags", compat.TABLE_LAYER, table, optional=True),
            p.report_output("One HTML page, on which the model can be changed. It needs no network."),
        ]

    def perform(self, job: Job) -> None:
        from ...core.host import MOST_EXPLORED, explore
        from ..writing.lags import write_lags

        inputs = job.inputs
        data = inputs.measurements(job.monitor.part(0, 0.4), most=MOST_EXPLORED)
        with data.naming_features():
            found = explore(
                data.table.xy,
                data.values,
                transform=inputs.choice("TRANSFORM", p.TRANSFORMS),
                variogram=inputs.variogram,
                cutoff=inputs.number("CUTOFF"),
                width=inputs.number("WIDTH"),
                censored=data.censored,
                crs=inputs.system,
                name=data.field,
                left_out=data.layer.left_out,
                monitor=job.monitor.part(0.4, 0.95),
            )
        job.outputs.results["FITTED_VARIOGRAM"] = found.text
        write_lags(job.outputs, found)
        job.write_report(found.report, data.field, job.monitor.part(0.95, 1))
