"""The simple methods beside which a map is judged: inverse distance weighting, triangulation and the plain mean."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import LinearNDInterpolator

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..fitted.space import Space
from ..geometry.trees import build_tree

SIMPLE_METHODS = {"idw": "inverse distance weighting", "triangulation": "triangulation", "mean": "the plain mean"}
#: The methods for values that are vectors, as classes, directions and shares are.
FOR_VECTORS = ("idw", "nearest")
#: A simple method wins only if its error is under this share of the map's.
CLEAR_WIN = 0.9
_POWER, _NEIGHBOURS = 2, 12
#: On the globe, a place's triangle is sought among this many of its nearest points.
_ON_THE_GLOBE = 40
#: A step along a third axis counts as this many between stations, so that a date is mostly weighted by itself.
_LEVEL_FIRST = 4.0
#: The search for a triangle starts from this one, which lies far beyond steps of length one.
_OUTER = 1e4 * np.array([[1.0, 0.1], [-0.6, 0.8], [-0.4, -0.9]])
_MOST_SWAPS = 60


def for_amounts(has_axis: bool) -> tuple[str, ...]:
    """The methods for amounts. With a third axis there is no triangulation."""
    return ("idw",) if has_axis else ("idw", "triangulation")


def simple_places(space: Space, xy: Points, along: FloatArray | None) -> Points:
    """The user's places, with any third axis in the model's units, as the simple methods take them."""
    places = space.projection.places(xy)
    return places if along is None else np.column_stack([places / space.frame.unit, _LEVEL_FIRST * along])


def inverse_distance_weights(distances: FloatArray) -> FloatArray:
    """Weights (m, k) of 1 / d², which sum to one over the 12 nearest (Shepard, 1968). Infinity stands for none."""
    ranks = np.argsort(np.argsort(distances, axis=1, kind="stable"), axis=1)
    least = 1e-12 * float(distances[np.isfinite(distances)].max(initial=0)) or 1.0
    weights = np.where(ranks < _NEIGHBOURS, (least / np.maximum(distances, least)) ** _POWER, 0)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)


def steps_to(neighbours: FloatArray, targets: Points) -> FloatArray:
    """Steps (m, k, 2) from each target to its neighbours. Places in space are on the globe, and the steps are level."""
    steps = neighbours - targets[:, None]
    if targets.shape[1] == 2:
        return steps
    level = np.linalg.svd(targets[:, None])[2][:, 1:]
    flat = steps @ level.swapaxes(1, 2)
    return flat * (np.linalg.norm(steps, axis=2) / np.maximum(np.linalg.norm(flat, axis=2), 1e-300))[..., None]


def triangulation_weights(steps: FloatArray, exists: BoolArray) -> FloatArray:
    """Weights (m, k) of linear interpolation in the Delaunay triangle of each target's own neighbours, which lie these
    steps (m, k, 2) away. Beyond their hull, the nearest has all the weight.

    Of all weights that are not negative and reproduce a plane, those have the least Σ w·|step|² (Rajan, 1994). So the
    simplex method finds them, for all targets at once.
    """
    count, size = exists.shape
    rows = np.arange(count)[:, None]
    steps = np.where(exists[..., None], steps, 0)
    steps = steps / np.maximum(np.abs(steps).max(axis=(1, 2), keepdims=True), 1e-300)
    corners = np.concatenate([steps, np.broadcast_to(_OUTER, (count, 3, 2))], axis=1)
    costs = (corners**2).sum(axis=2)
    costs[:, :size][~exists] = np.inf
    columns = np.concatenate([corners, np.ones((count, size + 3, 1))], axis=2)
    triangles = np.tile(size + np.arange(3), (count, 1))
    shares = np.empty((count, 3))
    open_rows = rows[:, 0]
    for _ in range(_MOST_SWAPS):
        own = open_rows[:, None], triangles[open_rows]
        inverses = np.linalg.inv(columns[own])
        in_triangle = columns[open_rows] @ inverses
        shares[open_rows] = inverses[:, 2]
        savings = (in_triangle @ costs[own][..., None])[:, :size, 0] - costs[open_rows, :size]
        entering = savings.argmax(axis=1)
        improves = savings.max(axis=1) > 1e-9 * costs[own].max(axis=1)
        pivots = in_triangle[np.arange(len(open_rows)), entering][improves]
        open_rows = open_rows[improves]
        if not len(open_rows):
            break
        room = np.where(pivots > 1e-9, shares[open_rows] / np.maximum(pivots, 1e-9), np.inf)
        triangles[open_rows, room.argmin(axis=1)] = entering[improves]

    weights = np.zeros(costs.shape)
    weights[rows, triangles] = shares
    is_outside = weights[:, size:].sum(axis=1) > 1e-10
    is_outside[open_rows] = True
    weights[is_outside] = costs[is_outside, :size].argmin(axis=1)[:, None] == np.arange(size + 3)
    return weights[:, :size] * exists


def _triangulated(points: Points, values: FloatArray, targets: Points) -> FloatArray:
    """Linear within the Delaunay triangles, and the nearest value beyond them. Repeated places have their mean."""
    points, place = np.unique(points, axis=0, return_inverse=True)
    values = np.bincount(place.ravel(), values) / np.bincount(place.ravel())
    tree = build_tree(points)
    if points.shape[1] == 3:
        near = tree.query(targets, [*range(1, min(_ON_THE_GLOBE, len(points)) + 1)])[1]
        return (simple_weights("triangulation", points, targets, near) * values[near]).sum(axis=1)
    nearest = values[tree.query(targets)[1]]
    centre = points.mean(axis=0)
    try:
        linear = LinearNDInterpolator(points - centre, values)(targets - centre)
    except (RuntimeError, ValueError):
        # Too few points, or points on one line, have no triangles.
        return nearest
    return np.where(np.isnan(linear), nearest, linear)


def simple_weights(method: str, places: Points, targets: Points, neighbours: IntArray) -> FloatArray:
    """The weights (m, k) that "idw", "nearest" or "triangulation" gives to each target's neighbours."""
    exists = neighbours >= 0
    if method == "triangulation":
        return triangulation_weights(steps_to(places[neighbours], targets), exists)
    distances = np.where(exists, np.linalg.norm(places[neighbours] - targets[:, None], axis=2), np.inf)
    if method == "idw":
        return inverse_distance_weights(distances)
    return 1.0 * exists * (distances.argmin(axis=1)[:, None] == np.arange(distances.shape[1]))


def simple_predictions(
    methods: Sequence[str], places: Points, values: FloatArray, targets: Points, neighbours: IntArray | None = None
) -> dict[str, FloatArray]:
    """The prediction of each method, and of the plain "mean", at the targets. Each value may be a vector.

    A target is predicted from its row of ``neighbours``, if those are given, and else from all the places.
    """
    near = neighbours
    if near is None:
        near = build_tree(places).query(targets, [*range(1, min(_NEIGHBOURS, len(places)) + 1)])[1]
    mean = values.mean(axis=0)

    def predicted(method: str) -> FloatArray:
        if method == "triangulation" and neighbours is None:
            return _triangulated(places, values, targets)
        return mean + np.einsum("tn,tn...->t...", simple_weights(method, places, targets, near), values[near] - mean)

    return {**{method: predicted(method) for method in methods}, "mean": np.repeat([mean], len(targets), axis=0)}


def lost_to(method: str, error: float, own: float) -> str:
    """The warning that a simple method clearly wins."""
    return (
        f"On points that were held out, {SIMPLE_METHODS[method]} clearly beats this map: its error is "
        f"{1 - error / own:.0%} lower. If the values follow a channel or a fold, give its course as direction lines. "
        "Also look for a fault, a break of slope or outliers that the model does not know of."
    )
