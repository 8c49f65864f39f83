"""Numpy kernels on the directed edges of regions: which region holds a point, and how much of a segment."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from .cells import runs

#: Directions closer than this, in radians, are the same.
_SAME_ANGLE = 1e-10
_PAIRS_AT_ONCE = 400_000


@dataclass(frozen=True)
class Edges:
    """Edges from ``tails`` to ``heads``, with their ``owners`` (sorted, below ``count``) on the left."""

    tails: Points
    heads: Points
    owners: IntArray
    count: int


def _ranges(first: IntArray, last: IntArray) -> Iterator[tuple[IntArray, IntArray]]:
    """Every (i, j) with ``first[i] <= j < last[i]``, in batches of bounded size."""
    rows = np.flatnonzero(last > first)
    sizes = (last - first)[rows]
    ends = np.cumsum(sizes)
    cuts = np.searchsorted(ends, np.arange(_PAIRS_AT_ONCE, ends[-1] if len(ends) else 0, _PAIRS_AT_ONCE))
    for part, size in zip(np.split(rows, cuts), np.split(sizes, cuts)):
        yield np.repeat(part, size), runs(first[part], size)


def containing_region(edges: Edges, points: Points) -> IntArray:
    """The region that holds each point, by the parity of crossings, or -1."""
    order = np.argsort(points[:, 1], kind="stable")
    x = points[order, 0]
    y = points[order, 1]
    labels = np.full(len(points), -1, dtype=np.int64)
    starts = np.searchsorted(edges.owners, np.arange(edges.count + 1))
    for region in np.flatnonzero(np.diff(starts)):
        tails, heads = (ends[starts[region] : starts[region + 1]] for ends in (edges.tails, edges.heads))
        west, south = tails.min(axis=0)
        east, north = tails.max(axis=0)
        first, last = np.searchsorted(y, [south, north])
        near = first + np.flatnonzero((x[first:last] >= west) & (x[first:last] <= east))
        near_x = x[near]
        near_y = y[near]
        spans = np.searchsorted(near_y, np.sort([tails[:, 1], heads[:, 1]], axis=0))
        rise = heads[:, 1] - tails[:, 1]
        slope = (heads[:, 0] - tails[:, 0]) / np.where(rise == 0, 1, rise)
        crossings = np.zeros(len(near), dtype=np.int64)
        for edge, point in _ranges(*spans):
            crossed = near_x[point] < tails[edge, 0] + (near_y[point] - tails[edge, 1]) * slope[edge]
            crossings += np.bincount(point[crossed], minlength=len(near))
        labels[order[near[crossings % 2 == 1]]] = region
    return labels


def fan_fractions(edges: Edges, origins: Points, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Fractions of the segments from each origin (b, 2) to its ends (b, m, 2) that lie in each region.

    A region is the signed sum of the triangles between the origin and its edges, so a segment's length in it is the
    signed sum of its lengths in those triangles. Sorting the segments by direction finds the ones in each triangle
    without trying every pair.

    Returns two arrays (b, m, regions): the fraction inside, where a stretch along a region's boundary counts half,
    and the fraction along that boundary.
    """
    batch, many = ends.shape[:2]
    dx = ends[..., 0] - origins[:, :1]
    dy = ends[..., 1] - origins[:, 1:]
    ax = edges.tails[:, 0] - origins[:, :1]
    ay = edges.tails[:, 1] - origins[:, 1:]
    bx = edges.heads[:, 0] - origins[:, :1]
    by = edges.heads[:, 1] - origins[:, 1:]
    area = ax * by - ay * bx
    flat = np.abs(area) <= 0.1 * _SAME_ANGLE * np.maximum(ax**2 + ay**2, bx**2 + by**2)

    # All origins share one sorted list of directions: each gets two turns of it, 16 apart from the next.
    shift = 16.0 * np.arange(batch)[:, None]
    direction = np.arctan2(dy, dx)
    order = np.argsort(direction, axis=1) + many * np.arange(batch)[:, None]
    turn = direction.take(order)
    listed = (np.hstack([turn, turn + 2 * np.pi]) + shift).ravel()
    order = np.hstack([order, order]).ravel()
    tail_angle = np.arctan2(ay, ax)
    head_angle = np.arctan2(by, bx)
    low = np.where(area > 0, tail_angle, head_angle)
    high = np.where(area > 0, head_angle, tail_angle)
    # An interval that starts at the seam between the turns moves to the second, to meet directions on both sides.
    low = low + 2 * np.pi * (low < -np.pi + 2 * _SAME_ANGLE)
    high = high + 2 * np.pi * (high < low - 1.0e-3)
    low = (low + shift).ravel()
    high = (high + shift).ravel()
    first = np.searchsorted(listed, low - _SAME_ANGLE)
    last = np.where(flat.ravel(), first, np.searchsorted(listed, high + _SAME_ANGLE))

    inside = np.zeros(batch * many * edges.count)
    step_x, step_y = (edges.heads - edges.tails).T
    for pair, position in _ranges(first, last):
        segment = order[position]
        edge = pair % len(step_x)
        angle = listed[position]
        signed = area.take(pair)
        with np.errstate(divide="ignore"):
            reach = np.minimum(np.abs(signed / (dx.take(segment) * step_y[edge] - dy.take(segment) * step_x[edge])), 1)
        weight = 1 - 0.5 * (angle < low[pair] + _SAME_ANGLE) - 0.5 * (angle >= high[pair] - _SAME_ANGLE)
        inside += np.bincount(
            segment * edges.count + edges.owners[edge], np.copysign(reach * weight, signed), len(inside)
        )

    along = np.zeros((batch, many, edges.count))
    origin, edge = np.nonzero(flat)
    for part in np.array_split(np.arange(len(edge)), len(edge) * many // _PAIRS_AT_ONCE + 1):
        o = origin[part]
        e = edge[part]
        length = np.hypot(dx[o], dy[o])
        turned = np.abs(dx[o] * step_y[e, None] - dy[o] * step_x[e, None])
        row, segment = np.nonzero(turned < _SAME_ANGLE * length * np.hypot(step_x[e], step_y[e])[:, None])
        o = o[row]
        e = e[row]
        near, far = (
            np.clip((px[o, e] * dx[o, segment] + py[o, e] * dy[o, segment]) / length[row, segment] ** 2, 0, 1)
            for px, py in ((ax, ay), (bx, by))
        )
        np.add.at(along, (o, segment, edges.owners[e]), np.abs(far - near))
    return np.maximum(inside, 0).reshape(along.shape), along
