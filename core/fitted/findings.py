"""What a fit finds beside the covariance: regions, warps, outliers and the typical error."""

from __future__ import annotations

from dataclasses import dataclass

from ..arrays import FloatArray, IntArray, Points
from ..deformation.registration import Warps
from ..frame import Anisotropy
from ..matern import Covariance
from ..monitor import figure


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
    """Root mean square errors in data units: the model's, and the simple methods'.

    There is no ``triangulation`` with a third axis, or in a model that was saved without one.
    """

    error: float
    inverse_distance: float
    plain_mean: float
    triangulation: float | None = None
    #: What they were measured for, in words.
    where: str = "the map among the points"

    @property
    def sentence(self) -> str:
        """The errors of a map, in plain words."""
        figures = self.told_as("The map's typical error")
        return (
            f"{figures} These come from hidden points, and are estimated for {self.where}. "
            "Cross-validate gives the errors at the points themselves, which can differ."
        )

    def told_as(self, subject: str) -> str:
        """The errors in plain words, where the ``subject`` says what the model's error measures."""
        by_triangles = "" if self.triangulation is None else f"triangulation's {figure(self.triangulation)}, "
        return (
            f"{subject} is {figure(self.error)}, in the units of the data. Inverse distance weighting's is "
            f"{figure(self.inverse_distance)}, {by_triangles}and the plain mean's {figure(self.plain_mean)}."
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
