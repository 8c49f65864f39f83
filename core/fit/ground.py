"""The ground on which the data lie, as the caller describes it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..data.barriers import Barriers
from ..data.observations import Observations
from ..geometry.projection import Crs, Projection
from ..monitor import Monitor
from ..partition import Partition
from ..stored import Fitted


@dataclass(frozen=True)
class Ground:
    """The CRS, and the regions, barriers and boundary in its coordinates, and the models of secondary variables."""

    crs: Crs
    partition: Partition | None = None
    barriers: Any = None
    boundary: Any = None
    secondary: tuple[Fitted, ...] = ()

    @classmethod
    def of(cls, crs: Crs, partition: Partition | None, barriers: Any, boundary: Any) -> Ground:
        """One that can serve many fits, even if the geometries come from generators."""
        barriers, boundary = (list(each) if isinstance(each, Iterator) else each for each in (barriers, boundary))
        return cls(crs, partition, barriers, boundary)

    def projection(self, data: Observations, needs_plane: str, monitor: Monitor) -> Projection:
        """The plane or the globe. ``needs_plane`` names a setting that rules the globe out."""
        walled = self.boundary is not None or self.barriers is not None
        return Projection.around(self.crs, data.points, monitor, "a barrier or boundary" if walled else needs_plane)

    def afloat(
        self, data: Observations, projection: Projection, monitor: Monitor
    ) -> tuple[Observations, Barriers | None]:
        """The data, all in the water, and the barriers on the plane."""
        barriers = Barriers.on_plane(self.barriers, self.boundary, projection, monitor)
        return (barriers.afloat(data, projection, monitor) if barriers else data), barriers
