"""The values along surveyed lines: measured at their vertices, and only inferred between them."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, Points
from ..geometry.lines import box_area
from ..geometry.trees import build_tree

#: A zero is no height if the line jumps to it by this many of its usual steps.
_JUMP = 10
_AROUND = 8
#: Where vertices are further apart than the other points are, this many points are added in each such distance.
_IN_A_SPACING = 2
#: The added points are at most as many as the others, or this many.
_ALWAYS_ALLOWED = 2000


def lost_heights(heights: FloatArray, around: FloatArray | None = None) -> BoolArray:
    """Which vertices of a line have Z = 0 only because they were snapped in plan.

    The line jumps to such a zero. The heights of any points ``around`` (vertices, k) do not come near it either.
    """
    kept = np.flatnonzero(np.isfinite(heights) & (heights != 0))
    is_lost = heights == 0
    if not len(kept) or (len(kept) < 2 and around is None):
        return np.zeros(len(heights), dtype=bool)
    usual_step = np.median(np.abs(np.diff(heights[kept]))) if len(kept) > 1 else 0.0
    after = np.searchsorted(kept, np.arange(len(heights)))
    beside = np.abs(heights[kept[np.clip([after - 1, after], 0, len(kept) - 1)]]).min(axis=0)
    is_lost &= beside > _JUMP * usual_step
    if around is not None:
        is_lost &= np.abs(around).min(axis=1) > np.ptp(around, axis=1)
    return is_lost


def heights_around(lines: list[FloatArray], xy: Points, values: FloatArray) -> list[FloatArray]:
    """For each line, the values (vertices, k) of the points that are nearest to each vertex."""
    vertices = np.vstack(lines)[:, :2]
    near = build_tree(xy).query(vertices, [*range(1, min(_AROUND, len(xy)) + 1)])[1]
    return np.split(values[near], np.cumsum([*map(len, lines)])[:-1])


def _lengths(line: FloatArray) -> FloatArray:
    return np.hypot(*np.diff(line[:, :2], axis=0).T)


def _wandering(line: FloatArray) -> FloatArray:
    """From each inner vertex: the variance for each unit of length by which a line's value leaves a straight course."""
    lengths = _lengths(line)
    slopes = np.diff(line[:, 2]) / lengths
    return np.diff(slopes) ** 2 * lengths[1:] * lengths[:-1] / (lengths[1:] + lengths[:-1])


def _turns(line: FloatArray) -> FloatArray:
    """For each segment, the lesser angle by which the line turns at its ends."""
    steps = np.diff(line[:, 0] + 1j * line[:, 1])
    angles = np.abs(np.angle(steps[1:] / steps[:-1]))
    return np.minimum(np.append(angles[:1], angles), np.append(angles, angles[-1:])) if len(angles) else np.zeros(1)


def _between_vertices(line: FloatArray, step: float, wandering: float, slope: float) -> FloatArray:
    """Rows of x, y, value and error. The value wanders as a Brownian bridge, and a bent line leaves its chords."""
    lengths = _lengths(line)
    counts = np.where(lengths > _IN_A_SPACING * step, np.ceil(lengths / step) - 1, 0).astype(np.int64)
    segment = np.repeat(np.arange(len(lengths)), counts)
    share = (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment] + 1) / (counts[segment] + 1)
    bridge = lengths[segment] * share * (1 - share)
    sag = bridge * _turns(line)[segment] / 2
    points = line[segment] + share[:, None] * np.diff(line, axis=0)[segment]
    return np.column_stack([points, np.sqrt(wandering * bridge + (slope * sag) ** 2)])


def measurements_along(lines: list[FloatArray], xy: Points, values: FloatArray) -> FloatArray:
    """Rows of x, y, value and error, from lines (vertices, 3) among other points with these ``values``.

    The vertices are exact. A vertex without a value is left out, and nothing is added beside it.
    """
    vertices = np.unique(np.vstack(lines), axis=0)
    vertices = vertices[np.isfinite(vertices[:, 2])]
    found = [np.column_stack([vertices, np.zeros(len(vertices))])]
    runs = []
    for line in lines:
        line = line[np.append(True, _lengths(line) > 0)]
        parts = np.split(line, np.flatnonzero(np.isnan(line[:, 2])))
        runs += [run for run in (part[np.isfinite(part[:, 2])] for part in parts) if len(run) > 1]
    if not runs:
        return found[0]
    distances, near = build_tree(xy).query(vertices[:, :2])
    distances = np.maximum(distances, 1e-9 * np.ptp(vertices[:, :2]))
    steps = np.abs(values[near] - vertices[:, 2])
    slope = float(np.median(steps / distances))
    # Lines of two vertices show nothing of their own wandering, so they get that of the ground around.
    inner = np.concatenate([*map(_wandering, runs)])
    wandering = float(inner.mean() if len(inner) else np.median(steps**2 / distances))
    spacing = (box_area(np.ptp(xy, axis=0)) / len(xy)) ** 0.5
    length = sum(float(_lengths(run).sum()) for run in runs)
    step = max(spacing / _IN_A_SPACING, length / max(len(xy), _ALWAYS_ALLOWED))
    found += [_between_vertices(run, step, wandering if np.ptp(run[:, 2]) else 0.0, slope) for run in runs]
    return np.vstack(found)
