"""variowarp:krigeclasses"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class KrigeClasses(Algorithm):
    """Maps classes, such as soil types or land use, with the probability of each.

    Choose the points and a field of codes or names, and run. Case and stray spaces make no difference. There may be up
    to 50 classes.

    The class map holds your own codes if they are whole numbers, and else the classes' numbers in alphabetical order.
    The names are stored with it. The confidence is the probability of the class that is mapped.

    For borehole logs, give each interval's top and bottom. The rasters then have a band for each level.

    The log says how much of the map should have the right class. Save the model for realisations, or for each class's
    area in polygons.
    """

    identifier = "krigeclasses"
    title = "Krige classes"
    section = "kinds"
    keywords = "categories, indicator, soil type, lithology, land use, probability, borehole logs, geological model"
    kind = "classes"

    def declare(self) -> list[p.Parameter]:
        self.addOutput(QgsProcessingOutputNumber("SHARE_RIGHT", "Share classed right, at hidden points"))
        self.addOutput(QgsProcessingOutputNumber("BRIER_SCORE", "Brier score, at hidden points"))
        with_depth = (
            p.field("DEPTH_FIELD", "Depth or top field", "INPUT", "For borehole logs. Each level then gives a band."),
            p.bottom_field("Bottom field"),
            sets.levels(),
        )
        return [
            *sets.not_amounts("Field of classes", "Codes or names. Points without one are skipped.", *with_depth),
            p.raster_output("OUTPUT_CLASS", "Likeliest class", "It loads with a legend of the names.", True),
            p.raster_output(
                "OUTPUT_PROBABILITIES", "Probabilities", "A named band for each class. They sum to 1.", True
            ),
            p.raster_output("OUTPUT_CONFIDENCE", "Confidence", "The probability of the likeliest class.", True),
            *sets.fit_outputs("One HTML file with the share that is right, small maps, and the method."),
        ]

    def perform(self, job: Job) -> None:
        model: Any = job.krige("LEVELS")[0]
        job.write_fit(model, job.monitor.part(0.85, 1))
        job.outputs.results.update(SHARE_RIGHT=model.score_.right, BRIER_SCORE=model.score_.brier)
