"""The empirical variogram of a user's points."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray, Points
from .data.observations import Observations
from .errors import InputError
from .estimation.empirical import Lags, NearPairs
from .geometry.projection import Crs, Projection
from .monitor import Monitor, figure
from .scripting import fits
from .sites import shuffled

#: As in gstat, the cutoff is this share of the diagonal of the points' box, and holds so many classes.
_OF_THE_DIAGONAL, _CLASSES = 0.33333, 15
_MOST_CLASSES = 1000
_MOST_PAIRS = 12_000_000


def _check_length(name: str, length: float | None) -> None:
    if length is not None and not 0 < length < math.inf:
        raise InputError(f"The {name} must be a positive distance, not {length}.")


@dataclass(frozen=True)
class Classes:
    """The ``pairs`` within a cutoff, and the ``width`` of the classes of distance."""

    pairs: NearPairs
    width: float
    projection: Projection

    @classmethod
    def of(
        cls,
        xy: Points,
        values: FloatArray,
        projection: Projection,
        cutoff: float | None,
        width: float | None,
        most_pairs: int,
    ) -> Classes:
        """With gstat's defaults for the lengths that are not given. They are in metres on the globe."""
        _check_length("cutoff", cutoff)
        _check_length("width", width)
        order = shuffled(len(xy))
        places = projection.places(xy[order]) * (projection.equator / (2 * math.pi) if projection.globe else 1.0)
        diagonal = float(np.linalg.norm(np.ptp(places, axis=0)))
        if not diagonal:
            raise InputError("All the points are at one place; check their coordinates.")
        cutoff = cutoff or _OF_THE_DIAGONAL * diagonal
        width = width or cutoff / _CLASSES
        unit = "the units of the CRS" if projection.is_planar else "metres"
        if cutoff > _MOST_CLASSES * width:
            raise InputError(
                f"A width of {width:g} gives over {_MOST_CLASSES:,} classes up to the cutoff, {figure(cutoff)}; both "
                f"are in {unit}, so give a larger width."
            )
        found = cls(NearPairs(places, values[order], cutoff, most_pairs), width, projection)
        if found.pairs.is_empty:
            raise InputError(
                f"No two points are within the cutoff of {cutoff:g}; it is in {unit}, so give a larger one."
            )
        return found

    def lags(self, azimuth: float | None = None, tolerance: float = 22.5) -> Lags:
        """Of all pairs, or of those along a direction."""
        if azimuth is not None and self.projection.globe:
            raise InputError("The points cover so much of the globe that a pair has no one azimuth; leave it out.")
        return self.pairs.lags(self.width, azimuth, tolerance)


@fits
def empirical_variogram(
    xy: ArrayLike,
    values: ArrayLike,
    cutoff: float | None = None,
    width: float | None = None,
    azimuth: float | None = None,
    tolerance: float = 22.5,
    *,
    crs: Any = None,
    monitor: Monitor | None = None,
) -> Lags:
    """The semivariance in classes of distance, as gstat's ``variogram`` gives it.

    By default the ``cutoff`` is a third of the diagonal of the points' box, and the ``width`` a fifteenth of that.
    Both are in metres if the ``crs`` is geographic. With an ``azimuth``, in degrees clockwise from north, only pairs
    within the ``tolerance`` of it count. Beyond 12 million pairs, a random sample of the points is used.

    Examples
    --------
    >>> lags = empirical_variogram([[0, 0], [1, 0], [2, 0]], [0, 2, 6], cutoff=2, width=1)
    >>> lags.distance.tolist(), lags.semivariance.tolist(), lags.pairs.tolist()
    ([1.0, 2.0], [5.0, 18.0], [2, 1])
    """
    monitor = monitor or Monitor()
    if azimuth is not None and not math.isfinite(azimuth):
        raise InputError(f"The azimuth must be a number of degrees, not {azimuth}.")
    if not 0 < tolerance <= 90:
        raise InputError(f"The tolerance must be above 0 and at most 90 degrees, not {tolerance}.")
    data = Observations.checked(xy, values, None, None, monitor)
    if len(data) < 2:
        raise InputError(f"Too few points: {len(data)} can be used, and at least 2 are needed.")
    projection = Projection.around(Crs.of(crs), data.points, monitor)
    lags = Classes.of(data.points, data.values, projection, cutoff, width, _MOST_PAIRS).lags(azimuth, tolerance)
    if lags.points < len(data):
        monitor.warn(f"The variogram is that of a random sample of {lags.points:,} of the {len(data):,} points.")
    return lags
