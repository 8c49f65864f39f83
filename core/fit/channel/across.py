"""What the values show across a channel: how much they change along it at each position, and the sections' warps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from ...arrays import FloatArray, IntArray, Points
from ...channel import Channel
from ...channel.alignment import aligning_shifts
from ...channel.lines import as_complex
from ...channel.sections import usual_step
from ...covariance.terms.channel import ACROSS
from ...estimation.sample import Sample
from ...geometry.trees import build_tree
from ...neighbours.channel import UpAndDown
from ...neighbours.hold_out import HoldOut

#: The positions across at which the sd and the sections are given.
_POSITIONS = 64
#: The squared changes are smoothed over this share of the width, with so many of the mean size at each position.
_SMOOTHING, _PRIOR_CHANGES = 0.05, 5.0


def with_positions(channel: Channel, plane: Points) -> Channel:
    """The channel with a grid across it that spans these sites, but for strays."""
    reach = max(float(np.quantile(np.abs(channel(plane)[:, ACROSS][:, 0]), 0.99)), 0.5)
    none = np.empty((0, _POSITIONS))
    positions = np.linspace(-reach, reach, _POSITIONS)
    return replace(channel, across=positions, sds=np.ones(_POSITIONS), profiles=none, shifts=none)


def changes_along(sample: Sample, hold_out: HoldOut, values: FloatArray) -> FloatArray:
    """How a hold-out's sites differ from their neighbours up and down the sample's channel."""
    own = hold_out.neighbourhoods.sites
    near = cast(UpAndDown, sample.up_and_down).of(sample.sites.nearness[own], hold_out)
    return values[own] - np.where(near >= 0, values[near], 0).sum(axis=1) / (near >= 0).sum(axis=1).clip(1)


def sds_across(channel: Channel, across: FloatArray, changes: FloatArray) -> FloatArray:
    """From the ``changes`` of the values along the channel, at these positions ``across`` it."""
    squares = changes**2 / (np.mean(changes**2) + 1e-300)
    weights = np.exp(-0.5 * ((channel.across[:, None] - across) / (_SMOOTHING * np.ptp(channel.across))) ** 2)
    return np.sqrt((weights @ squares + _PRIOR_CHANGES) / (weights.sum(axis=1) + _PRIOR_CHANGES))


def _profile(positions: FloatArray, across: FloatArray, values: FloatArray) -> FloatArray:
    """A section's values at the positions. Those within one step are averaged first."""
    bins = np.unique(np.round(across / (positions[1] - positions[0])), return_inverse=True)[1]
    counts = np.bincount(bins)
    return np.interp(positions, np.bincount(bins, across) / counts, np.bincount(bins, values) / counts)


def with_sections(
    channel: Channel, sections: Sequence[Points], plane: Points, across: FloatArray, values: FloatArray
) -> Channel:
    """The channel with the warps that align its sections. Those are thinned, and have the sites within a step too."""
    reach = 1.5 * usual_step(sections)
    # Two legs of a zigzag share their corner. The earlier takes it, so that rounding has no say.
    points = np.vstack(sections)
    first = np.unique(as_complex(points), return_index=True)[1]
    numbers = np.append(np.repeat(np.arange(len(sections)), [*map(len, sections)])[first], -1)
    numbers = numbers[build_tree(points[first]).query(plane, distance_upper_bound=reach)[1]]
    order = np.argsort(numbers, kind="stable")
    members: dict[int, list[IntArray]] = {}
    for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
        if numbers[rows[0]] >= 0 and across[rows].min() < 0 < across[rows].max():
            node = int(channel.tree.query(plane[rows[np.argmin(np.abs(across[rows]))]])[1])
            members.setdefault(node, []).append(rows)
    if not members:
        return channel
    nodes = np.array(sorted(members))
    by_node = (np.concatenate(members[node]) for node in nodes.tolist())
    profiles = np.array([_profile(channel.across, across[rows], values[rows]) for rows in by_node])
    starts = np.flatnonzero(np.diff(channel.reaches[nodes])) + 1
    shifts = np.vstack([*map(aligning_shifts, np.split(profiles, starts), np.split(nodes, starts))])
    return replace(channel, section_nodes=nodes, profiles=profiles, shifts=shifts * np.diff(channel.across[:2]))
