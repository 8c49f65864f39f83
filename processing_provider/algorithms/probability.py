"""variowarp:probability"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Probability(Algorithm):
    """Maps the chance that the value is above a threshold, such as a legal limit.

    A cell of 0.9 means that a measurement there would exceed the threshold nine times in ten. Cells near 0.5 are
    where more sampling would help most. For the chance of being below it, subtract the map from 1.
    """

    identifier = "probability"
    title = "Probability of exceeding"
    section = "risk"
    keywords = "threshold, limit, risk, exceedance, indicator"

    def declare(self) -> list[p.Parameter]:
        return [
            p.model(),
            p.number("THRESHOLD", "Threshold", "In the units of the data.", required=True),
            *p.grid(),
            *p.conditions(),
            *p.advanced(p.noise()),
            p.raster_output("OUTPUT", "Probability", "From 0 to 1."),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.styles import Style

        model = job.inputs.amounts("threshold to exceed", "for each one's probability, use Predict to raster")
        threshold = job.inputs.number("THRESHOLD")
        style = Style(f"P({model.name_} > {threshold:g})", "probability")
        job.write_map(model, style, "probability", threshold=threshold, noise=job.inputs.switch("NOISE"))
