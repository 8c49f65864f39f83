"""variowarp:thinnetwork"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class ThinNetwork(Algorithm):
    """Ranks the wells or stations that can be dropped, and says how much the map's error grows with each.

    Each station allows for those that went before it, so you can stop anywhere in the list. With a threshold, the
    error counts where it is in doubt whether the values exceed it. That protects a plume's outline.

    Give the stations' layer to have them named, and to mark those that must stay. Outliers and the last two always
    stay.

    In time, the error is that of a map from one round of measurements.
    """

    identifier = "thinnetwork"
    title = "Thin a network"
    section = "sampling"
    keywords = "monitoring, wells, stations, redundancy, optimisation, drop, design"

    def declare(self) -> list[p.Parameter]:
        fields = (
            "A point for each station, with its name, its rank from the least needed, and growth, the percentage by "
            "which the map's error has grown once it and all before it are gone. Those that stay have keep = 1."
        )
        return [
            p.model(),
            p.layer("INPUT", "Stations", compat.POINT_LAYER, "The points to which the model was fitted.", True),
            p.field("NAME_FIELD", "Name field", "INPUT", "By default, a text field that names each station."),
            p.field("KEEP_FIELD", "Keep field", "INPUT", "1, true or yes for a station that must stay."),
            p.layer("MASK", "Mask", compat.POLYGON_LAYER, "The area that matters. By default, the whole map.", True),
            p.number("THRESHOLD", "Threshold", "A limit whose outline matters. Leave it empty for the whole map."),
            *p.conditions(p.at("Give one. By default, the last that the model suggests.")),
            p.layer_output("OUTPUT", "Stations in order", compat.POINT_LAYER, fields),
            p.report_output("One HTML file with the cost of thinning, a map and the list."),
        ]

    def perform(self, job: Job) -> None:
        from ...core.host import Stations
        from ..reading.stations import read_stations
        from ..writing.suggestions import write_stations

        inputs = job.inputs
        model = inputs.one_field("Thinning a network")
        found = Stations.ranked(
            model.reference,
            *read_stations(inputs, job.monitor.part(0, 0.1)),
            job.monitor.part(0.1, 0.9),
            threshold=inputs.number("THRESHOLD"),
            area=inputs.spread_over(model) if inputs.mask else None,
            **inputs.conditions(inputs.one_level(model, "Stations are ranked")).keywords,
        )
        job.monitor.info(found.sentence)
        write_stations(job.outputs, found, inputs.crs)
        job.report_on(found, model.name_, job.monitor.part(0.9, 1))
