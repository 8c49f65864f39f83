"""variowarp:fit"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Fit(Algorithm):
    """Fits a model to points and saves it for the other algorithms.

    A variogram, which tells how quickly values change with distance, is fitted in each region. The map is then
    stretched where they change quickly and shrunk where they change slowly, until one variogram serves everywhere.

    It takes every kind of data: amounts, classes and directions, in time or with depth too, and many fields or shares.

    The model file holds the data too, so it is all that the other algorithms need, except for covariate rasters.
    The report shows each step.
    """

    identifier = "fit"
    title = "Fit model"
    section = "models"
    keywords = "variogram, semivariogram, ordinary kriging, cokriging, matern, warp, deformation, train"

    def declare(self) -> list[p.Parameter]:
        return [
            *sets.any_kind("fit", "In place of the one field: many fields, or with a total the parts of a whole."),
            *p.advanced(
                p.field(
                    "GROUP_FIELD", "Dates: group field", "INPUT", "Each of its values is fitted as a field of its own."
                ),
                p.optional(sets.shared()),
            ),
            *p.method(),
            *p.fitting(),
            p.model_output(by_default=True),
            p.report_output(),
            p.regions_output("OUTPUT_REGIONS", optional=True),
            p.points_output(),
            p.anisotropy_output(),
        ]

    def perform(self, job: Job) -> None:
        data = job.inputs.measurements(job.monitor.part(0, 0.1))
        model = job.fit(data, job.monitor.part(0.1, 0.7))
        job.write_deformed_points(model, data, job.monitor.part(0.7, 0.8))
        job.write_fit(model, job.monitor.part(0.8, 1))
