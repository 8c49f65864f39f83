"""variowarp:simulate"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Simulate(Algorithm):
    """Draws many possible maps, each consistent with the data and as rough as the real field.

    A prediction map is smoother than reality. Run your own analysis on each band of this raster, and the spread of
    the answers is the uncertainty of that analysis.

    The bands average to the prediction, and their spread is the uncertainty map. Untick Include measurement noise
    to simulate the underlying field without the speckle of the nugget.

    Classes and directions are simulated too, and each class turns up in a cell as often as its probability says. Many
    fields are simulated independently of each other; shares are then scaled to their total.
    """

    identifier = "simulate"
    title = "Simulate"
    section = "risk"
    keywords = "realisations, realizations, conditional, monte carlo, ensemble"

    def declare(self) -> list[p.Parameter]:
        return [
            p.model(),
            p.whole("REALIZATIONS", "Realisations", "The number of maps. Each is one band.", 1, 10),
            p.whole("SEED", "Seed", "The same seed and grid give the same maps.", 0, 1),
            *p.grid(),
            *p.conditions(p.at("Each realisation runs through all of them, so it is consistent between them.")),
            p.noise("Include measurement noise"),
            p.raster_output("OUTPUT", "Realisations", "One band for each realisation."),
        ]

    def perform(self, job: Job) -> None:
        from ...core.host import limits
        from ..writing.maps import write_realisations

        inputs = job.inputs
        model = inputs.model()
        count = inputs.whole("REALIZATIONS")
        seed = inputs.whole("SEED")
        cells = job.cells(model.map_extent_, limits.SIMULATED_CELLS)
        levels = inputs.levels(model)
        limits.check_simulation(count, cells.rows * cells.columns * len(levels), seed)
        limits.LEVELS.check(count * len(levels) * len(model.quantities_["prediction"]), "The simulation")
        write_realisations(job.outputs, model, levels, cells, inputs, job.monitor)
