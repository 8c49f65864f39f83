"""variowarp:deform"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import compat
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class Deform(Algorithm):
    """Gives points, lines or polygons their coordinates in a saved model's deformed space.

    The new fields are region and def_1, def_2 and so on. For a line or polygon they are those of a point on it.
    They are in the units of the model's CRS, or in metres if that is longitude and latitude or Web Mercator.

    Tick Deform the geometry to see the map as the model does: stretched where values change quickly, and shrunk
    where they change slowly. The picture uses two of the coordinates, so shapes may fold over each other. A river
    is straightened, and keeps its length and width.
    """

    identifier = "deform"
    title = "Deform layer"
    section = "checks"
    keywords = "warp, stretch, coordinates, cartogram, embedding"

    def declare(self) -> list[p.Parameter]:
        return [
            p.model(),
            p.layer("INPUT", "Layer", compat.ANY_GEOMETRY_LAYER, "Points, lines or polygons, in any CRS."),
            p.switch(
                "DEFORM_GEOMETRY",
                "Deform the geometry",
                False,
                "Moves every vertex to its first two deformed coordinates.",
            ),
            p.layer_output(
                "OUTPUT", "Deformed", compat.ANY_GEOMETRY_LAYER, "The features with region, def_1, def_2, …"
            ),
        ]

    def perform(self, job: Job) -> None:
        from ..writing.features import deformed_coordinates, write_extended
        from ..writing.stretching import with_deformed_geometry

        model = job.inputs.model().deforming
        layer = job.inputs.layer("INPUT").require(None)
        extension = deformed_coordinates(model, layer)
        if job.inputs.switch("DEFORM_GEOMETRY"):
            extension = with_deformed_geometry(extension, model, layer, job.inputs.reprojection_to(layer.crs))
        write_extended(job.outputs, "OUTPUT", layer, extension, job.monitor)
