"""variowarp:krigedepth"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import parameter_sets as sets
from .. import parameters as p
from .base import Algorithm

if TYPE_CHECKING:
    from ..job import Job


class KrigeDepth(Algorithm):
    """Maps a value at several depths, from boreholes, soil profiles or casts.

    Choose the points, the field and the depth field, and run. The table has a row for each sample. Without a depth
    field, the points' Z is used. Holes may slant. Given a top and a bottom, a sample counts as the mean over its
    length. For logs of rock or soil types, use Krige classes.

    Levels are flat in the measure that you give. So give depths below the ground where the layers follow the ground,
    and heights where they do not.

    The rasters have a band for each level. From QGIS 3.38 they follow the elevation slider. A .nc file holds them as
    one cube. Ask for the points, and each row that has a depth but no value gets its prediction.
    """

    identifier = "krigedepth"
    title = "Krige with depth"
    section = "kinds"
    keywords = "3d, boreholes, drillholes, soil profile, layers, cube"

    def declare(self) -> list[p.Parameter]:
        return sets.with_third_axis(
            p.field("DEPTH_FIELD", "Depth or top field", "INPUT", "A depth or a height. Leave it empty to use Z."),
            p.bottom_field("Bottom field"),
            sets.levels(),
        )

    def perform(self, job: Job) -> None:
        job.krige_with_axis("LEVELS")
