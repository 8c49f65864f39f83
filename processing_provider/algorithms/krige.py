"""variowarp:krige"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Krige(Algorithm):
    """Makes a prediction map and an uncertainty map from points, in one step.

    Choose the points and a field, and run. Nothing else is needed.

    Values often change quickly in one area, such as mountains, and slowly in another. Ordinary kriging treats both
    alike, so it is too sure of itself in the first and too cautious in the second. Variowarp measures each region's
    behaviour and allows for it. Give your own regions, or leave them empty to have them found.

    The values may also be means over polygons, such as tracts or fields, and the map then keeps each mean. For counts,
    give their exposure or their trials under Advanced, and the map is the rate or the chance.

    A river is kriged along and across its channel, which is found from its cross-sections or from a narrow mask. The
    direction of a fold or a current is found from the data, and may bend. If you know the course, give that as
    direction lines.

    The automatic transform allows for skewed values, zeros and percentages. Text such as <0.5 is read as a detection
    limit. The uncertainty is a standard deviation. For a 95% interval, which is lopsided where values are skewed, ask
    for its lower and upper ends.

    To use a variogram of your own, type it under Advanced. Save the model for probability maps, simulations, polygon
    means and totals. For the area above a threshold use Area, volume and total, since this map is too smooth for that.

    A trend, a known mean, the number of regions and the solver are among the expert's settings, last under Advanced.
    """

    identifier = "krige"
    title = "Krige"
    section = "start"
    keywords = (
        "surface, raster, grid, uncertainty, variogram, semivariogram, nonstationary, ordinary kriging, "
        "simple kriging, universal kriging, regression kriging, external drift, cokriging"
    )

    def declare(self) -> list[p.Parameter]:
        return [
            *p.observations(),
            *p.method(),
            *p.grid(),
            *p.advanced(p.noise()),
            *p.fitting(),
            *p.prediction_outputs(),
            *sets.fit_outputs(None, p.points_output()),
        ]

    def perform(self, job: Job) -> None:
        model, data, _ = job.krige()
        job.write_deformed_points(model, data, job.monitor.part(0.85, 0.9))
        job.write_fit(model, job.monitor.part(0.9, 1))
