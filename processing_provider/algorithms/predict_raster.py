"""variowarp:predictraster"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class PredictRaster(Algorithm):
    """Makes a prediction map and an uncertainty map from a saved model.

    Each cell holds the value for its centre, whatever the extent and cell size. The rasters are in the CRS of the
    points that the model was fitted to, or in that of a template.
    """

    identifier = "predictraster"
    title = "Predict to raster"
    section = "models"
    keywords = "surface, grid, map, uncertainty"

    def declare(self) -> list[p.Parameter]:
        return [p.model(), *p.grid(), *p.conditions(), *p.advanced(p.noise()), *p.prediction_outputs()]

    def perform(self, job: Job) -> None:
        model = job.inputs.model()
        job.write_prediction(model, None, job.monitor)
