"""The channels that a fit could have: along the user's lines, between the banks, and through the survey's sections."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from shapely.geometry import LineString, Point
from shapely.ops import unary_union

from ...arrays import FloatArray, Points
from ...channel import Channel
from ...channel.banks import lines_between
from ...channel.lines import resampled, travelled
from ...channel.network import continued, through_vertices
from ...channel.sections import LEAST_LENGTH, line_through
from ...geometry.polygons import Geometry, densified, ring_points
from ...geometry.trees import build_tree
from ..preparation.cleaning import Prepared
from .across import with_positions

#: A half width has so many nodes, and up to the second number where the data are closer together.
_NODES_IN_A_HALF_WIDTH, _MOST_IN_A_HALF_WIDTH = 3, 10
_MOST_NODES = 5000
#: Where reaches lie side by side with no land between, a third of the sites are between two. Half of that is allowed.
_MOST_BETWEEN = 1 / 6
#: So many sites show how wide the channel is.
_SAMPLE = 2000


def _step(lines: Sequence[FloatArray], half_width: float, gap: float) -> float:
    length = sum(float(travelled(line)[-1]) for line in lines)
    return max(min(half_width / _NODES_IN_A_HALF_WIDTH, gap), length / _MOST_NODES)


def _of_lines(source: str, lines: Sequence[Points], plane: Points, gap: float) -> Iterator[Channel]:
    """Lines have no banks. Points that fill a channel lie half of its half width from its middle, as a median."""
    if not (lines := [line for line in lines if travelled(line)[-1]]):
        return
    finest = _step(lines, 0.0, 0.0)
    on_lines = build_tree(np.vstack([resampled(line, finest) for line in lines]))
    half_width = max(2 * float(np.median(on_lines.query(plane[:_SAMPLE])[0])), gap / 2)
    step = _step(lines, half_width, max(gap, half_width / _MOST_IN_A_HALF_WIDTH))
    lines = [through_vertices(line, step) for line in continued(lines, step) if travelled(line)[-1] > 2 * step]
    if sum(travelled(line)[-1] for line in lines) > LEAST_LENGTH * 2 * half_width:
        yield Channel.along(source, [np.column_stack([line, np.full(len(line), half_width)]) for line in lines], step)


def _of_banks(source: str, banks: Geometry) -> Iterator[Channel]:
    if lines := lines_between(banks):
        half_width = float(np.median(np.vstack(lines)[:, 2]))
        yield Channel.along(source, lines, _step(lines, half_width, half_width))


def _has_land_between(channel: Channel, plane: Points) -> bool:
    """Lines that run side by side through the data, as those of folded strata do, are no channels."""
    return not channel.reaches.any() or channel.share_between_reaches(plane[: _SAMPLE // 4]) < _MOST_BETWEEN


def channels_for(prepared: Prepared, plane: Points, sections: list[list[Points]], gap: float) -> list[Channel]:
    """In their order of rank. The sites, each reach's sections and the typical gap are on the ``plane``."""
    projection = prepared.projection
    centre = plane.mean(axis=0)
    # A line or a mask may go on for a long way beyond the data.
    around = Point(centre).buffer(2 * np.hypot(*(plane - centre).T).max())
    given = [LineString(projection.forward(densified(line, projection.edge_step))) for line in prepared.hints.lines]
    # The union drops a line that was drawn twice, and parts the others where they meet.
    near = unary_union([line.intersection(around) for line in given if line.length])
    lines = [ring_points(part) for part in getattr(near, "geoms", [near]) if part.length]
    found = [*_of_lines("the direction lines", lines, plane, gap)]
    if prepared.barriers and (boundary := prepared.barriers.shores.inside):
        found += _of_banks("the middle of the boundary", boundary.polygons[0].intersection(around))
    if prepared.outline:
        found += _of_banks("the middle of the mask", prepared.outline.intersection(around))
    found += _of_lines("the middles of the survey's sections", [*map(line_through, sections)], plane, gap)
    return [with_positions(channel, plane[:_SAMPLE]) for channel in found if _has_land_between(channel, plane)]
