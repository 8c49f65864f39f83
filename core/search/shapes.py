"""The families of shape along which an area may be split."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import BoolArray, FloatArray, Points


class Family(Protocol):
    """Shapes described by rows of parameters. ``penalty`` offsets the family's greater freedom to fit noise."""

    @property
    def name(self) -> str: ...

    @property
    def penalty(self) -> float: ...

    def candidates(self, points: Points) -> tuple[FloatArray, FloatArray]:
        """Shapes that cover the family coarsely, and the step between them in each parameter."""

    def contains(self, shapes: FloatArray, points: Points) -> BoolArray:
        """Whether each shape holds each point: (shapes, points)."""

    def outline(self, shape: FloatArray) -> list[Points]:
        """Lines that make up one shape's border."""


def quantile_levels(count: int) -> FloatArray:
    """Evenly spread levels, none of which falls exactly on a point of a sample."""
    return (np.arange(1, count + 1) + 0.013) / (count + 1)


def _normals(angles: FloatArray) -> Points:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _line(angle: float, offset: float) -> Points:
    normal = _normals(np.array([angle]))[0]
    return offset * normal + np.outer([-1e3, 1e3], [-normal[1], normal[0]])


def _offsets(points: Points, directions: int, levels: int) -> tuple[FloatArray, FloatArray]:
    angles = (np.arange(directions) + 0.01) * np.pi / directions
    return angles, np.quantile(points @ _normals(angles).T, quantile_levels(levels), axis=0).T


@dataclass(frozen=True)
class Lines:
    """Half-planes: the angle of the normal, and the offset along it."""

    name: str = "a straight border"
    penalty: float = 0.0

    def candidates(self, points: Points) -> tuple[FloatArray, FloatArray]:
        angles, offsets = _offsets(points, 24, 19)
        shapes = np.column_stack([np.repeat(angles, offsets.shape[1]), offsets.ravel()])
        return shapes, np.array([np.pi / 24, np.diff(offsets).mean()])

    def contains(self, shapes: FloatArray, points: Points) -> BoolArray:
        return _normals(shapes[:, 0]) @ points.T < shapes[:, 1:]

    def outline(self, shape: FloatArray) -> list[Points]:
        return [_line(*shape)]


@dataclass(frozen=True)
class Bands:
    """Strips between parallel lines: the angle of the normal, and two offsets."""

    name: str = "a band"
    penalty: float = 2.0

    def candidates(self, points: Points) -> tuple[FloatArray, FloatArray]:
        angles, offsets = _offsets(points, 16, 9)
        low, high = np.triu_indices(offsets.shape[1], 1)
        shapes = np.column_stack([np.repeat(angles, len(low)), offsets[:, low].ravel(), offsets[:, high].ravel()])
        return shapes, np.array([np.pi / 16, *[np.diff(offsets).mean() / 2] * 2])

    def contains(self, shapes: FloatArray, points: Points) -> BoolArray:
        along = _normals(shapes[:, 0]) @ points.T
        return (along > shapes[:, 1:2]) & (along < shapes[:, 2:])

    def outline(self, shape: FloatArray) -> list[Points]:
        return [_line(shape[0], offset) for offset in shape[1:]]


@dataclass(frozen=True)
class Discs:
    """Discs: the centre and the radius."""

    name: str = "a disc"
    penalty: float = 1.5

    def candidates(self, points: Points) -> tuple[FloatArray, FloatArray]:
        centres = points[:80]
        radii = np.quantile(cdist(centres, points), np.geomspace(0.0401, 0.6001, 8), axis=1).T
        shapes = np.column_stack([np.repeat(centres, radii.shape[1], axis=0), radii.ravel()])
        return shapes, np.full(3, np.median(radii[:, 0]) / 2)

    def contains(self, shapes: FloatArray, points: Points) -> BoolArray:
        return cdist(shapes[:, :2], points) < shapes[:, 2:]

    def outline(self, shape: FloatArray) -> list[Points]:
        circle = shape[:2] + shape[2] * _normals(np.linspace(0, 2 * np.pi, 96, endpoint=False))
        return [np.vstack([circle, circle[:1]])]


FREE_FAMILIES: tuple[Family, ...] = (Lines(), Bands(), Discs())
