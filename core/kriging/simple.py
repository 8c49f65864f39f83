"""The simple methods beside which a map is judged: inverse distance weighting and the plain mean."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, Points
from ..geometry.neighbours import build_tree

SIMPLE_METHODS = {"idw": "inverse distance weighting", "mean": "the plain mean"}
_POWER, _NEIGHBOURS = 2, 12
#: A step along a third axis counts as this many between stations, so that a date is mostly weighted by itself.
_LEVEL_FIRST = 4.0


def level_first(points: Points, along: FloatArray) -> Points:
    """Points of the frame with their third axis, as inverse distance weighting takes them."""
    return np.column_stack([points, _LEVEL_FIRST * along])


def inverse_distance_weights(distances: FloatArray) -> FloatArray:
    """Weights (m, k) of 1 / d², which sum to one over the 12 nearest (Shepard, 1968). Infinity stands for none."""
    ranks = np.argsort(np.argsort(distances, axis=1, kind="stable"), axis=1)
    least = 1e-12 * float(distances[np.isfinite(distances)].max(initial=0)) or 1.0
    weights = np.where(ranks < _NEIGHBOURS, (least / np.maximum(distances, least)) ** _POWER, 0)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def simple_predictions(points: Points, values: FloatArray, targets: Points) -> dict[str, FloatArray]:
    """Each simple method's prediction at the targets."""
    distances, near = build_tree(points).query(targets, [*range(1, min(_NEIGHBOURS, len(points)) + 1)])
    by_distance = (inverse_distance_weights(distances) * values[near]).sum(axis=1)
    return {"idw": by_distance, "mean": np.full(len(targets), values.mean())}
