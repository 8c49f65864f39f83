"""variowarp:quantile"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Quantile(Algorithm):
    """Maps the value that is not exceeded with a chosen probability.

    With 0.95 the map is a cautious upper bound: only one measurement in twenty would be higher. With 0.5 it is the
    median. The maps for 0.025 and 0.975 enclose a 95% interval, which is lopsided if the values were transformed.
    """

    identifier = "quantile"
    title = "Quantile"
    section = "risk"
    keywords = "percentile, median, bound, interval, worst case"

    def declare(self) -> list[p.Parameter]:
        return [
            p.model(),
            p.number("PROBABILITY", "Probability", "Between 0 and 1.", 0.95),
            *p.grid(),
            *p.conditions(),
            *p.advanced(p.noise()),
            p.raster_output("OUTPUT", "Quantile", "In the units of the data."),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.styles import Style

        model = job.inputs.amounts("quantiles", "for each one's probability, use Predict to raster")
        level = job.inputs.number("PROBABILITY")
        style = Style(f"{model.name_} {level:g} quantile", "values")
        job.write_map(model, style, "quantile", probability=level, noise=job.inputs.switch("NOISE"))
