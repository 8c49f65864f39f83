"""What all the fits of one call share: the CRS, regions, barriers, breaklines and secondary variables."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...arrays import Points
from ...data.barriers import Barriers
from ...data.breaklines import Breaklines
from ...data.hints import Hints
from ...data.observations import Observations
from ...geometry.ground import Ground
from ...geometry.polygons import Geometry
from ...geometry.projection import Crs, Projection
from ...monitor import Monitor
from ...neighbours.spacing import Outline
from ...partition import Partition
from ...prediction.secondary import Secondary


@dataclass(frozen=True)
class StudyArea:
    """The ``partition`` and the ``barriers`` are in the coordinates of the data."""

    crs: Crs
    partition: Partition | None = None
    barriers: Barriers | None = None
    secondary: tuple[Secondary, ...] = ()
    breaklines: tuple[Points, ...] = ()
    has_axis: bool = False
    hints: Hints = field(default_factory=Hints)
    mask: Outline | None = None
    ground: Ground = field(default_factory=Ground)
    #: The barriers on the plane of the last fit, which the next fold or date is likely to share.
    _projected: dict[Projection, Barriers] = field(default_factory=dict)
    _projected_lines: dict[Projection, Breaklines] = field(default_factory=dict)

    def projection(self, points: Points, needs_plane: str, monitor: Monitor) -> Projection:
        """The plane or the globe. ``needs_plane`` names a setting that rules the globe out."""
        if self.barriers:
            needs_plane = "a barrier or boundary"
        elif self.breaklines:
            needs_plane = "a breakline"
        elif self.hints:
            needs_plane = "a direction line or surface"
        elif self.has_axis:
            needs_plane = "a time or a depth"
        return Projection.around(self.crs, points, monitor, needs_plane)

    def barriers_on(self, projection: Projection) -> Barriers | None:
        """The barriers on a plane."""
        if self.barriers and projection not in self._projected:
            self._projected.clear()
            self._projected[projection] = self.barriers.projected(projection)
        return self._projected.get(projection)

    def breaklines_on(self, projection: Projection) -> Breaklines | None:
        """The breaklines on a plane."""
        if self.breaklines and projection not in self._projected_lines:
            self._projected_lines.clear()
            self._projected_lines[projection] = Breaklines.on_the_plane(self.breaklines, projection)
        return self._projected_lines.get(projection)

    def outline_on(self, projection: Projection) -> Geometry | None:
        """The outline of the map on a plane, if there is one of each."""
        if self.ground.outline is None or projection.globe:
            return None
        return Partition.from_clean([self.ground.outline], [""]).projected(projection).polygons[0]

    def inside(self, data: Observations, projection: Projection, monitor: Monitor) -> Observations:
        """The data, all inside the boundary and outside the barriers."""
        barriers = self.barriers_on(projection)
        return barriers.moved_inside(data, projection, monitor) if barriers else data
