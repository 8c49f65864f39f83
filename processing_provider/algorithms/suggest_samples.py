"""variowarp:suggestsamples"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class SuggestSamples(Algorithm):
    """Ranks the places where new measurements would most reduce the map's uncertainty.

    Each place allows for those before it, so you can stop anywhere in the list. Its gain is the percentage of the
    map's present uncertainty that it removes. With a threshold, the places are those that best settle where the
    values exceed it, and the gain is that of this uncertainty.

    Give the places that you can reach as candidates. Otherwise they are spread over the mask, or else over the
    boundary or the extent of the data.

    Many fields count alike. For classes, the places are those that best settle which class is where.
    """

    identifier = "suggestsamples"
    title = "Suggest where to sample"
    section = "sampling"
    keywords = "design, network, monitoring, survey, infill, optimal"

    def declare(self) -> list[p.Parameter]:
        reach = "The places that could be sampled. By default, 10,000 spread over the area."
        return [
            p.model(),
            p.whole("COUNT", "Number of samples", "How many places to suggest.", 1, 10),
            p.layer("CANDIDATES", "Candidates", compat.POINT_LAYER, reach, True),
            p.layer("MASK", "Mask", compat.POLYGON_LAYER, "The area that matters, and in which to sample.", True),
            p.number(
                "THRESHOLD", "Threshold", "A limit in the units of the data. Leave it empty to aim at the whole map."
            ),
            *p.conditions(p.at("Give one. By default, the last that the model suggests.")),
            p.layer_output("OUTPUT", "Suggested samples", compat.POINT_LAYER, "The places, with rank and gain (%)."),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.suggestions import write_suggestions

        inputs = job.inputs
        model = inputs.model()
        layer = inputs.layer("CANDIDATES") if inputs.given("CANDIDATES") else None
        table = layer.points([], job.monitor.part(0, 0.05)) if layer else None
        xy = inputs.spread_over(model) if table is None else inputs.masked(table.xy)
        at = inputs.one_level(model, "Samples are suggested")
        chosen, gains = model.suggest_samples(
            xy,
            inputs.whole("COUNT"),
            inputs.covariates,
            threshold=inputs.number("THRESHOLD"),
            area=xy if table is None else inputs.spread_over(model) if inputs.mask else None,
            return_gains=True,
            at=at,
            **inputs.bounds,
            monitor=job.monitor.part(0.05, 0.95),
        )
        job.monitor.info(f"Together they remove about {gains.sum():.0%} of the uncertainty.")
        source = (layer, table) if layer and table else None
        write_suggestions(job.outputs, model.name_, xy, chosen, gains, inputs.crs, source, job.monitor.part(0.95, 1))
