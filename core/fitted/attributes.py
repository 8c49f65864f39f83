"""What a fitted model tells of itself, in the user's units."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

import numpy as np
from shapely.ops import linemerge

from ..arrays import FloatArray, IntArray, Points
from ..data.axis import AxisNotes, shown
from ..deformation.node_field import NodeField
from ..errors import InputError
from ..estimation.weights import Decision
from ..frame import Anisotropy
from ..geometry.polygons import Geometry
from ..geometry.projection import Crs
from ..matern import Covariance
from ..partition import Partition
from ..search import Evidence
from .findings import Region, Scale, Skill
from .model import Fitted
from .notation import variogram_in_use


class FittedAttributes:
    """The attributes of :class:`DeformedKriging` that end in an underscore."""

    _fitted: Fitted | None = None

    @property
    def fitted(self) -> Fitted:
        """The fit in its standardised units. Not a stable interface."""
        if self._fitted is None:
            raise InputError("The model has not been fitted; call fit first, or load a model.")
        return self._fitted

    @property
    def name_(self) -> str:
        """The name of the values."""
        return self.fitted.value_name

    @property
    def extent_(self) -> FloatArray:
        """West, south, east and north of the data, in their coordinates."""
        return self.fitted.extent

    @property
    def map_extent_(self) -> FloatArray:
        """What a map covers by default: the extent of the boundary, or else that of the data."""
        return self.fitted.map_extent

    @property
    def locations_(self) -> Points:
        """The distinct places (n, 2) of the measurements, in their coordinates. A polygon has many."""
        return self.fitted.locations_on_map

    @property
    def overall_(self) -> float:
        """For counts, all of them over all the exposure or trials. For amounts, their mean."""
        space = self.fitted.space
        return space.counts.overall if space.counts else float(space.recorded(self.fitted.sites).mean())

    @property
    def barriers_(self) -> Geometry | None:
        """The lines across which the map may jump, in the coordinates of the data, if it has barriers or a boundary."""
        space = self.fitted.space
        walls = space.domain and cast(NodeField, space.domain.embedding.lattice).walls
        return walls and linemerge(np.stack([space.outward(walls.tails), space.outward(walls.heads)], axis=1).tolist())

    @property
    def crs_(self) -> Crs:
        """The coordinate system of the data. Its ``wkt`` is empty if none was given."""
        return self.fitted.space.projection.crs

    @property
    def covariate_names_(self) -> tuple[str, ...]:
        """The covariates that a prediction needs, in order."""
        return self.fitted.space.trend.covariate_names

    @property
    def classes_(self) -> tuple[int, ...]:
        """Which of those hold class codes."""
        return self.fitted.space.trend.classes

    @property
    def interpolated_covariates_(self) -> tuple[int, ...]:
        """Which of them are to be read between a raster's cells, and not at the nearest."""
        trend = self.fitted.space.trend
        return tuple(
            each for each in range(len(trend.covariate_names)) if trend.interpolated and each not in trend.classes
        )

    @property
    def typical_values_(self) -> tuple[float, float]:
        """A low and a high value of the data: one sd either side of their mean, on the transformed scale."""
        low, high = self.fitted.space.data_values(np.array([-1.0, 1.0]))
        return float(low), float(high)

    @property
    def covariance_(self) -> Covariance:
        """The Matérn covariance in the deformed space. Ranges are in metres for longitude and latitude.

        With a second scale or nested structures, the variance is that of them all, and the range that of the one which
        regions would deform. :attr:`variogram_` gives each.
        """
        return self.fitted.in_user_units(self.fitted.covariance)

    @property
    def variogram_(self) -> str | None:
        """The variogram of a stationary fit in gstat's terms, on the scale that :attr:`transform_` names.

        It is ``None`` where no one variogram holds: with regions, local directions, breaklines or a third axis.
        """
        return variogram_in_use(self.fitted)

    @property
    def regions_(self) -> list[Region]:
        """Each region's name, number of places, and covariance on the map."""
        return self.fitted.user_regions

    @property
    def partition_(self) -> Partition:
        """The regions, given or found, in the coordinates of the data."""
        return self.fitted.partition.mapped(self.fitted.space.outward)

    @property
    def anisotropy_(self) -> Anisotropy | None:
        """The anisotropy in use."""
        return self.fitted.space.anisotropy

    @property
    def second_scale_(self) -> Scale | None:
        """The second Matérn's ``variance``, ``range`` and ``anisotropy``, if the data support one."""
        return self.fitted.user_second_scale

    @property
    def decisions_(self) -> tuple[Decision, ...]:
        """What structure was tried. Each has a ``subject``, says if it was ``kept``, and gives the ``reason``."""
        return self.fitted.decisions

    @property
    def skill_(self) -> Skill | None:
        """The map's typical ``error`` in data units, beside ``inverse_distance``, ``triangulation`` and ``plain_mean``.

        It is ``None`` for counts, and for a model from a file that does not hold them.
        """
        return self.fitted.skill

    @property
    def transform_(self) -> str:
        """The transform and the bounds in use, in a sentence."""
        return self.fitted.space.transform.sentence

    @property
    def outliers_(self) -> IntArray:
        """Where the outliers stand in the arrays that were fitted."""
        return self.fitted.outliers.rows

    @property
    def offsets_(self) -> dict[str, float]:
        """Each batch's offset by its label as text, on the transformed scale."""
        batches = self.fitted.space.trend.batches
        if batches is None:
            return {}
        return dict(zip(batches.names, (batches.offsets * self.fitted.space.scale).tolist()))

    @property
    def axis_(self) -> str | None:
        """What a third axis holds: "dates", "times" that are plain numbers, or "depths"."""
        return self.fitted.space.axis.kind if self.fitted.space.axis else None

    @property
    def levels_(self) -> Any:
        """The dates or depths to map by default: the data's own if they are few or regular, and else round ones."""
        axis = self.fitted.space.axis
        return shown(axis.levels, axis.kind) if axis else None

    @property
    def cycles_(self) -> tuple[float, ...]:
        """The periods of the cycles in use, the longest first: in days, or in the times' own units."""
        return self.fitted.cycles

    @property
    def axis_notes(self) -> AxisNotes:
        """A third axis's time zone, or its direction and unit. Not a stable interface."""
        axis = self.fitted.space.axis
        return replace(axis.notes, downward=axis.downward) if axis else AxisNotes()

    @property
    def dimension_(self) -> int:
        """The dimension of the deformed space."""
        return self.fitted.dimension

    @property
    def evidence_(self) -> tuple[Evidence, ...]:
        """The tests behind the regions. The first, if there is any, is the test of stationarity."""
        return self.fitted.evidence
