"""Warps across a channel, under which each section's banks and thalweg meet those of the next.

Two profiles f and g match under a displacement d if f(u − d/2) is near g(u + d/2). The displacement has an
autoregressive prior across the channel, and its posterior mean comes from dynamic programming (Baum and others, 1970).
So it is shrunk towards none, and it changes smoothly with the data.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import softmax

from ..arrays import FloatArray

#: The sds of a displacement that are averaged over, as shares of the profiles' width.
_SDS = (0.015, 0.03, 0.06, 0.12)
#: The share of that width over which a displacement's correlation falls to 1/e.
_RANGE = 1.0
#: A profile counts as so many independent values.
_VALUES = 20.0
#: The pull of each section's shift towards none, beside that towards its neighbours'. It keeps them from drifting.
_PULL = 0.02
#: A warp squeezes no part of a section more than this.
_LEAST_SLOPE = 0.2
_STATES = 25
#: The sd is chosen on at most so many sections.
_MOST_TRIED = 100


def _at(profiles: FloatArray, positions: FloatArray) -> FloatArray:
    """Each profile (m, k) at its own positions (m, ...), in steps. Beyond its ends it goes on level."""
    positions = positions.clip(0, profiles.shape[1] - 1)
    lower = np.minimum(positions.astype(np.int64), profiles.shape[1] - 2)
    rows = np.arange(len(profiles)).reshape(-1, *[1] * (positions.ndim - 1))
    return (lower + 1 - positions) * profiles[rows, lower] + (positions - lower) * profiles[rows, lower + 1]


def displacements(first: FloatArray, second: FloatArray, sd: float) -> FloatArray:
    """For pairs of profiles (m, k): by how many steps the second is displaced, at each position between them."""
    count = first.shape[1]
    states = np.linspace(-3, 3, _STATES)
    halves = states * sd * count / 2
    positions = np.arange(count)[None, :, None]
    differences = _at(second, positions + halves) - _at(first, positions - halves)
    # The river's fall from one to the other is no reason for a warp.
    differences -= np.median(second - first, axis=1)[:, None, None]
    squares = differences**2
    usual = squares[..., _STATES // 2].mean(axis=1)
    usual = (usual + usual.mean())[:, None, None] / 2 + 1e-300
    costs = _VALUES / count * squares / usual / 2
    likelihoods = np.exp(costs.min(axis=2, keepdims=True) - costs) + 1e-30
    kept = np.exp(-1 / (_RANGE * count))
    moves = softmax(-((states - kept * states[:, None]) ** 2) / (2 * (1 - kept**2)), axis=1)
    chances = np.empty_like(likelihoods)
    forward = np.exp(-(states**2) / 2)
    for step in range(count):
        forward = forward * likelihoods[:, step]
        chances[:, step] = forward = forward / forward.sum(axis=1, keepdims=True)
        forward = forward @ moves
    backward = np.ones((len(first), _STATES))
    for step in reversed(range(count)):
        chances[:, step] *= backward
        backward = (backward * likelihoods[:, step]) @ moves.T
        backward /= backward.sum(axis=1, keepdims=True)
    return np.asarray(2 * chances @ halves / chances.sum(axis=2))


def _weights_of_sds(profiles: FloatArray, along: FloatArray) -> FloatArray:
    """The posterior weights of no warp and of each sd, from how well each predicts a section from the two beside it."""
    middle = np.arange(1, len(profiles) - 1)[:: len(profiles) // _MOST_TRIED + 1]
    before, after = profiles[middle - 1], profiles[middle + 1]
    shares = ((along[middle] - along[middle - 1]) / (along[middle + 1] - along[middle - 1]))[:, None]
    positions = np.arange(profiles.shape[1])
    losses = []
    for moved in (0 * before, *(displacements(before, after, sd) for sd in _SDS)):
        predicted = (1 - shares) * _at(before, positions - shares * moved)
        predicted += shares * _at(after, positions + (1 - shares) * moved)
        losses.append(np.mean((predicted - profiles[middle]) ** 2) + 1e-300)
    return np.asarray(softmax(-len(middle) * np.log(losses)))


def aligning_shifts(profiles: FloatArray, along: FloatArray) -> FloatArray:
    """The shift (m, k), in steps, of each position of the profiles. Those lie at rising distances ``along`` a reach."""
    count, size = profiles.shape
    if count < 3:
        return np.zeros(profiles.shape)
    weights = _weights_of_sds(profiles, along)[1:]
    moved = np.sum(
        [weight * displacements(profiles[:-1], profiles[1:], sd) for weight, sd in zip(weights, _SDS)], axis=0
    )

    # A line of the aligned space crosses each section some way from its own position. Those ways follow the
    # displacements, by least squares.
    bands = np.array([[-1.0] * count, [1 + _PULL, *[2 + _PULL] * (count - 2), 1 + _PULL], [-1.0] * count])
    positions = np.arange(size)
    ways = np.zeros(profiles.shape)
    for _ in range(8):
        steps = _at(moved, positions + (ways[1:] + ways[:-1]) / 2)
        ways = (ways + solve_banded((1, 1), bands, -np.diff(np.pad(steps, ((1, 1), (0, 0))), axis=0))) / 2
    crossings = positions + ways - _LEAST_SLOPE * positions
    rising = (np.maximum.accumulate(crossings, axis=1) + np.minimum.accumulate(crossings[:, ::-1], axis=1)[:, ::-1]) / 2
    crossings = rising + _LEAST_SLOPE * positions
    return np.array([np.interp(positions, own, positions - own) for own in crossings])
