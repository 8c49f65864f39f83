"""variowarp:krigefields"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class KrigeFields(Algorithm):
    """Kriges many fields or dates in one run, into one raster with a named band for each.

    Choose several fields. Or, if the table has a row for each gauge and date, choose one field and the date field.
    Dates may be text in most spellings, or a spreadsheet's numbers, and the bands come in order of time. Gauges may be
    missing on some dates. A date on which all values are the same gives a constant band, and one with too few points
    or only non-detects an empty band, each with a warning.

    By default the regions and the deformation are estimated once from all the fields, which is quicker and far
    steadier than from each alone. Each field keeps its own transform, mean, variance, range and nugget. Untick that
    for fields that are rough in different places.

    If the fields are shares of a whole, give their total. If each gauge's own record should help, or the dates are
    irregular, use Krige in time.

    Save the model for each field's probabilities, simulations, polygon means and totals.
    """

    identifier = "krigefields"
    title = "Krige many fields or dates"
    section = "kinds"
    keywords = "time series, daily, batch, bands, multiband, gauges"
    kind = "fields"

    def declare(self) -> list[p.Parameter]:
        _, _, *regions_and_more = p.observations()
        return [
            p.layer(
                "INPUT",
                "Points or polygons",
                [compat.POINT_LAYER, compat.POLYGON_LAYER],
                "Where the measurements were made.",
            ),
            p.fields("FIELDS", "Fields to interpolate", "INPUT", "Each gives a band. Or use the next two."),
            p.field("FIELD", "Or one field", "INPUT", "The measured values, where each date has rows of its own."),
            p.field(
                "GROUP_FIELD", "And its date or group field", "INPUT", "Each of its values gives a band, in order."
            ),
            *regions_and_more,
            *p.method(),
            p.date_order(),
            *p.advanced(sets.shared(), sets.total()),
            *p.grid(),
            *p.advanced(p.noise()),
            *p.fitting(),
            *p.prediction_outputs(),
            *sets.fit_outputs("One HTML file with each field's error and variogram, and maps of a few."),
        ]

    def perform(self, job: Job) -> None:
        model, _, _ = job.krige()
        job.write_fit(model, job.monitor.part(0.85, 1))
