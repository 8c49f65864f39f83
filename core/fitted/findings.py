"""What a fit finds beside the covariance: regions, warps, outliers and the typical error."""

from __future__ import annotations

from dataclasses import astuple, dataclass

from ..arrays import FloatArray, IntArray, Points
from ..deformation.registration import Warps
from ..frame import Anisotropy
from ..matern import Covariance


@dataclass(frozen=True)
class Region:
    """A region's number of distinct places and its covariance on the map. ``pooled`` if it has no fit of its own.

    ``anisotropy`` is set where it differs from that of the whole area. The range is along its longer axis.
    """

    name: str
    points: int
    covariance: Covariance
    pooled: bool
    anisotropy: Anisotropy | None = None


@dataclass(frozen=True)
class Scale:
    """A second Matérn's variance, its range along the longer axis, and its anisotropy."""

    variance: float
    range: float
    anisotropy: Anisotropy | None


@dataclass(frozen=True)
class Skill:
    """Root mean square errors at the distances of the map, in data units: the model's, and two simple methods'."""

    error: float
    inverse_distance: float
    plain_mean: float

    @property
    def sentence(self) -> str:
        """The three, in plain words."""
        own, by_distance, by_mean = (f"{each:,.0f}" if 100 <= each < 1e9 else f"{each:.3g}" for each in astuple(self))
        return (
            f"The map's typical error is {own}, in the units of the data. Inverse distance weighting's is "
            f"{by_distance}, and the plain mean's {by_mean}."
        )


@dataclass(frozen=True, eq=False)
class Alignment:
    """How the deformation came about: region ``r`` has warp and registered covariance ``groups[r]``.

    ``nmse`` starts at two dimensions.
    """

    covariances: tuple[Covariance, ...]
    warps: Warps
    groups: IntArray
    nmse: FloatArray
    strength: float


@dataclass(frozen=True, eq=False)
class Outliers:
    """Values that are no sites, with their ``rows`` in the caller's arrays. Each shows as far as its reach."""

    rows: IntArray
    points: Points
    values: FloatArray
    design: FloatArray
    reaches: FloatArray
    along: FloatArray | None = None
