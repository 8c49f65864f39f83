"""The frame in which a model is fitted: centred on the data, along their bounding rectangle, of extent one.

It turns with the data, which is why shifting, rotating or rescaling them changes no prediction.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from .arrays import FloatArray, Points, corners_of
from .errors import InputError


@dataclass(frozen=True)
class Anisotropy:
    """The range is ``ratio`` times as long along the ``azimuth`` (degrees clockwise from north) as across it."""

    azimuth: float
    ratio: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.azimuth) and 1 <= self.ratio <= 1000):
            raise InputError(
                f"The anisotropy ratio is the longer range over the shorter, from 1 to 1000, and the azimuth a number; "
                f"got ratio {self.ratio} and azimuth {self.azimuth}."
            )

    @classmethod
    def of(cls, matrix: FloatArray) -> Anisotropy:
        """The anisotropy that ``points @ matrix`` removes."""
        directions, stretch, _ = np.linalg.svd(matrix)
        return cls(math.degrees(math.atan2(*directions[:, 1])) % 180, float(stretch[0] / stretch[1]))

    @property
    def in_words(self) -> str:
        """As the reports give it, with the ratio of gstat and of a variogram's text."""
        return f"longest at {self.azimuth:.0f}°, and {1 / self.ratio:.2f} of that across"

    @property
    def matrix(self) -> FloatArray:
        """Stretches distances across the azimuth, and keeps those along it."""
        across = np.array([math.cos(math.radians(self.azimuth)), -math.sin(math.radians(self.azimuth))])
        return np.eye(2) + (self.ratio - 1) * np.outer(across, across)


def longer_range(matrix: FloatArray) -> float:
    """The longest distance that ``points @ matrix`` makes one."""
    return float(1 / np.linalg.svd(matrix, compute_uv=False)[1])


@dataclass(frozen=True, eq=False)
class Frame:
    """The map ``(points − origin) @ matrix``. One unit of the frame is ``unit`` on the map, along the longer range."""

    origin: FloatArray
    matrix: FloatArray
    unit: float

    @classmethod
    def around(cls, points: Points, values: FloatArray, anisotropy: Anisotropy | None = None) -> Frame:
        """The frame of these data. The values settle which of the rectangle's four orientations is used."""
        stretch = np.eye(2) if anisotropy is None else anisotropy.matrix
        centre = points.mean(axis=0)
        plane = (points - centre) @ stretch
        rotations = _rectangle_rotations(plane)
        lean = (values - values.mean()) ** 2 @ plane
        rotation = max(rotations, key=lambda turn: float(lean @ turn @ [1.0, 0.37]))
        turned = plane @ rotation
        low, high = corners_of(turned)
        unit = float((high - low).max())
        return cls(centre + (low + high) / 2 @ np.linalg.inv(stretch @ rotation), stretch @ rotation / unit, unit)

    @property
    def ratio(self) -> float:
        """The ratio of the anisotropy that the frame removes."""
        return float(np.linalg.cond(self.matrix))

    def forward(self, points: Points) -> Points:
        """Map coordinates to the frame's."""
        return _times(points - self.origin, self.matrix)

    def inverse(self, points: Points) -> Points:
        """The frame's coordinates to the map's."""
        return _times(points, np.linalg.inv(self.matrix)) + self.origin


def _times(points: Points, matrix: FloatArray) -> Points:
    # Unlike a BLAS product, this rounds a point in the same way wherever it stands in the array.
    x, y = points.T
    return np.column_stack([x * matrix[0, 0] + y * matrix[1, 0], x * matrix[0, 1] + y * matrix[1, 1]])


def _outer(centred: Points) -> Points:
    """The points without those that surely lie inside their hull (Akl and Toussaint, 1978)."""
    x, y = centred.T
    corners = centred[[np.argmax(x * math.cos(turn) + y * math.sin(turn)) for turn in np.arange(8) * np.pi / 4]]
    is_inside = np.ones(len(centred), dtype=bool)
    for (x0, y0), (east, north) in zip(corners, np.roll(corners, -1, axis=0) - corners):
        if east or north:
            is_inside &= east * (y - y0) > north * (x - x0)
    return centred[~is_inside]


def _rectangle_rotations(centred: Points) -> list[FloatArray]:
    """The rotations that put a least bounding rectangle along the axes."""
    spread, axes = np.linalg.eigh(centred.T @ centred)
    if spread[0] < 1e-12 * spread[1]:
        angles = np.array([math.atan2(axes[1, 1], axes[0, 1])])
    else:
        outer = _outer(centred)
        hull = outer[ConvexHull(outer).vertices]
        hull = hull[:: len(hull) // 1000 + 1]
        sides = np.roll(hull, 1, axis=0) - hull
        angles = np.arctan2(sides[:, 1], sides[:, 0])
        cos = np.cos(angles)
        sin = np.sin(angles)
        areas = np.ptp(hull @ [cos, sin], axis=0) * np.ptp(hull @ [-sin, cos], axis=0)
        angles = angles[areas <= areas.min() * (1 + 1e-7)]
    turns = (angles[:, None] + np.pi / 2 * np.arange(4)).ravel()
    return [np.array([[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]]) for turn in turns]
