"""variowarp:change"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Change(Algorithm):
    """Maps the change between two surveys, or from a design or a level, and gives the cut and the fill with intervals.

    The change is the model less the earlier state. So fill is where the surface is now higher, and cut where it is
    lower.

    Two surveys of the same ground are fitted together where their settings allow it. What did not change then cancels
    out, whereas subtracting two maps shows their errors as cut and fill.

    The change is significant where its 95% interval leaves out zero. The cut and the fill are the expected ones, and
    include change that may lie unseen between the points. The significant volumes count only what the data show.

    The saved model of the change works in the other algorithms, such as Contours or Probability of exceeding.
    """

    identifier = "change"
    title = "Change, cut and fill"
    section = "answers"
    keywords = "difference, earthworks, volume, erosion, deposition, dredging, stockpile, drawdown, design"

    def declare(self) -> list[p.Parameter]:
        fields = (
            "The polygons with area, and with cut, fill and net, each with the ends of its 95% interval, such as "
            "cut_lo and cut_hi. sig_cut and sig_fill are the volumes of significant change."
        )
        significant = "-1 where the surface has surely fallen, 1 where it has surely risen, and 0 elsewhere."
        prediction, *others = p.prediction_outputs()
        prediction.setDescription(p.tr("Change"))
        return [
            p.model(label="Model of the later survey"),
            p.model("BEFORE_MODEL", "Model of the earlier survey", optional=True),
            p.raster("BEFORE_RASTER", "Or a design raster", "A surface that is taken as exact."),
            p.number("BEFORE_LEVEL", "Or a level", "Such as the base of a stockpile, or the depth to dredge to."),
            p.layer("INPUT", "Polygons", compat.POLYGON_LAYER, "Each gets its volumes. By default, the map.", True),
            p.text("UNIT", "Unit of the volumes", "Such as m³. It labels the results, and converts nothing."),
            *p.grid(),
            *p.conditions(),
            *p.realisations_of_totals(),
            prediction,
            *others,
            p.raster_output("OUTPUT_SIGNIFICANT", "Significant change", significant, True),
            p.layer_output("OUTPUT", "Cut and fill", compat.POLYGON_LAYER, fields, True),
            p.report_output("One HTML file with the volumes, and maps of the change."),
            p.model_output(by_default=False),
        ]

    def perform(self, job: Job) -> None:
        from functools import partial

        import numpy as np

        from ...core import difference
        from ...core.host import as_composite
        from ..writing.features import write_extended
        from ..writing.totals import SummedLayer

        inputs, outputs = job.inputs, job.outputs
        after = inputs.one_field("A change")
        fitting, mapping, summing, reporting = job.monitor.shares((3, 3, 3, 1))
        model: Any = as_composite(difference(after.reference, inputs.earlier_state(after), monitor=fitting))
        inputs.adopt(model.ground)
        cells = job.cells(model.map_extent_)
        model.keep_ground(inputs.ground_of(cells))
        job.write_prediction(model, cells, mapping)
        outputs.file("OUTPUT_MODEL", model.save)
        if outputs.wanted("OUTPUT") or outputs.wanted("OUTPUT_REPORT"):
            found = SummedLayer(model, inputs, np.zeros(1), None, summing)
            for sentence in found.sums.cut_and_fill:
                job.monitor.info(sentence)
            write_extended(outputs, "OUTPUT", found.layer, found.cut_and_fill(), summing.still())
            report = partial(model.report, covariates=inputs.covariates, volumes=found.sums, **inputs.bounds)
            job.write_report(report, after.name_, reporting)
