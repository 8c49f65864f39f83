"""What comes back through a transform from normal variables: the mean, the sd and the covariances in data units."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr

from ..arrays import FloatArray
from ..runtime.threads import slices
from .transform import Transform

#: Gauss-Legendre rules with their reach in sds: for a curve with straight tails, and for one that goes on rising.
_LIGHT_RULE, _HEAVY_RULE = (*leggauss(32), -6.0, 6.5), (*leggauss(64), -8.0, 11.0)
_HERMITE_TERMS = 24
AT_ONCE = 2000


def in_sds(levels: FloatArray, mean: FloatArray, sd: FloatArray) -> FloatArray:
    """How many sds (..., m) above the mean some levels of the normal scale lie."""
    return np.clip((levels - mean) / np.maximum(sd, 1e-100), -40, 40)


def normal_rule(
    transform: Transform, mean: FloatArray, sd: FloatArray, cuts: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Standard normal nodes (m, k) with their probabilities, from the first of the ``cuts`` (c, m) to the last.

    The cuts are in sds, and rise. Each span between them has its own rule, and so has a transform's tail: one rule
    across a sharp turn would be off by several percent.
    """
    nodes, weights, least, most = _HEAVY_RULE if transform.is_power else _LIGHT_RULE
    if transform.tail:
        start = in_sds(transform.forward(np.array([transform.tail.start])), mean, sd)
        cuts = np.sort(np.vstack([cuts, start.clip(cuts[0], cuts[-1])]), axis=0)
    cuts = cuts.clip(least, most).T[..., None]
    halves = np.diff(cuts, axis=1) / 2
    nodes = cuts[:, :-1] + halves * (nodes + 1)
    weights = halves * weights * np.exp(-0.5 * nodes**2) / math.sqrt(2 * math.pi)
    shape = len(mean), nodes.shape[1] * nodes.shape[2]
    return nodes.reshape(shape), weights.reshape(shape)


def weighted_values(transform: Transform, mean: FloatArray, sd: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Values (m, k) in data units and their probabilities, which stand for each distribution. The bounds come last."""
    ends = in_sds(transform.ends, mean, sd)
    nodes, weights = normal_rule(transform, mean, sd, ends)
    values = transform.inverse(mean[:, None] + sd[:, None] * nodes)
    limits = transform.local_limits
    finite = np.isfinite(limits).any(axis=1)
    on_bounds = ndtr(ends.T * (1, -1))[:, finite]
    bounds = np.broadcast_to(np.nan_to_num(limits.T[:, finite], posinf=0, neginf=0), on_bounds.shape)
    return np.hstack([values, bounds]), np.hstack([weights, on_bounds])


def moments(transform: Transform, mean: FloatArray, sd: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Mean and sd, in data units, of normal variables with this mean and sd."""
    if transform.is_identity:
        return mean, sd
    if transform.is_logarithm:
        expected = transform.inverse(mean + sd**2 / 2)
        return expected, expected * np.sqrt(np.expm1(np.minimum(sd**2, 300)))
    expected = transform.inverse(mean).copy()
    variance = np.empty_like(mean)
    for part in slices(len(mean), AT_ONCE):
        values, weights = weighted_values(transform.take(part), mean[part], sd[part])
        # Sums about the median lose no digits where the values vary little for their size.
        values -= expected[part, None]
        shift = np.einsum("ij,ij->i", weights, values)
        variance[part] = np.einsum("ij,ij->i", weights, (values - shift[:, None]) ** 2)
        expected[part] += shift
    return np.clip(expected, *transform.local_limits), np.sqrt(variance)


def hermite(transform: Transform, mean: FloatArray, sd: FloatArray) -> FloatArray:
    """Coefficients a (terms, m) such that back-transformed values i and j covary by Σₖ a[k, i]·a[k, j]·r^(k+1),
    where r is their correlation on the normal scale."""
    if transform.is_identity:
        return sd[None]
    ends = in_sds(transform.ends, mean, sd)
    nodes, weights = normal_rule(transform, mean, sd, ends)
    median = transform.inverse(mean)[:, None]
    inner = weights * (transform.inverse(mean[:, None] + sd[:, None] * nodes) - median)
    # A normal tail's integral of one Hermite polynomial is the density at its end times the one before.
    steps = np.nan_to_num((transform.local_limits.T - median) * (-1, 1), posinf=0)
    steps *= np.exp(-0.5 * ends.T**2) / math.sqrt(2 * math.pi)
    nodes = np.hstack([nodes, ends.T])
    before = np.ones_like(nodes)
    current = nodes
    rows = []
    for order in range(1, _HERMITE_TERMS + 1):
        rows.append((inner * current[:, :-2]).sum(axis=1) + (steps * before[:, -2:]).sum(axis=1) / math.sqrt(order))
        before, current = current, (nodes * current - math.sqrt(order) * before) / math.sqrt(order + 1)
    coefficients = np.array(rows)
    energy = (coefficients**2).sum(axis=1)
    return coefficients[: 1 + int(np.flatnonzero(energy >= 1e-7 * energy.max())[-1])]
