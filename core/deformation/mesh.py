"""The mesh nodes that serve as landmarks, and smooth interpolation between them."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial.distance import cdist

from ..arrays import FloatArray, IntArray, Points
from ..geometry.trees import build_tree, scattered, untied
from ..monitor import Monitor
from ..runtime.blas import product
from ..runtime.threads import slices, thread_map

_NODES = 450
#: Nodes that a region gets however small or thin it is, while the budget for such extras lasts.
_REGION_NODES = 40
_EXTRA_NODES = 200
_BORDER_DENSITY = 2.5
_BORDER_REACH = 12
_MARGIN = 0.08
_CANDIDATES = 4000
_DATA_LANDMARKS = 1000
_SPANNING_NODES = 20
_LEAST_GAP = 0.006


def _candidates(points: Points, margin: float, count: int) -> Points:
    low = points.min(axis=0) - margin
    high = points.max(axis=0) + margin
    # The sequence repeats its steps. So many of its distances are equal.
    return untied(low + scattered(count) * (high - low), 1e-6)


def mesh_nodes(points: Points, labels: IntArray, locate: Callable[[Points], IntArray]) -> Points:
    """Nodes over the data and a margin: closer where the data are dense, and enough in every group of regions.

    ``labels`` holds each point's group, and ``locate`` gives that of any location.
    """
    sample = points[:2000]
    groups = np.unique(labels)
    quota = min(_REGION_NODES, _EXTRA_NODES // len(groups) + 2)
    own = [points[labels == group][: 4 * quota] for group in groups]
    candidates = np.vstack(
        [
            _candidates(points, _MARGIN, _CANDIDATES),
            sample[:500],
            *own,
            *(_candidates(part, 0, 6 * quota) for part in own),
        ]
    )
    x, y = candidates.T.copy()
    candidate_groups = locate(candidates)
    rank = max(min(len(sample) // 40, 12), 3)
    sparseness = build_tree(sample[: 40 * rank]).query(candidates, [rank])[0][:, 0]
    # The deformation changes most at the borders, so nodes stand closer there.
    around = candidate_groups[build_tree(candidates[:_CANDIDATES]).query(candidates, _BORDER_REACH)[1]]
    at_border = (around != candidate_groups[:, None]).any(axis=1)
    importance = np.where(at_border, _BORDER_DENSITY, 1.0) / np.maximum(sparseness, 1e-4)

    # Farthest-point sampling: the next node is the candidate that the nodes so far serve worst.
    chosen: list[int] = []
    nearest = np.full(len(candidates), np.inf)

    def add(index: int) -> None:
        chosen.append(index)
        np.minimum(nearest, (x - x[index]) ** 2 + (y - y[index]) ** 2, out=nearest)

    add(0)
    while len(chosen) < _NODES:
        add(int(np.argmax(nearest * importance)))
    base = nearest.copy()
    base_nodes = list(chosen)
    for group in groups:
        # Each group starts from the same nodes, so that the order of the regions does not matter.
        nearest[:] = base
        members = candidate_groups == group
        for _ in range(quota - int(members[base_nodes].sum())):
            index = int(np.argmax(nearest * members))
            if members[index] and nearest[index] > 1e-6:
                add(index)
    return candidates[chosen]


def data_landmarks(points: Points, nodes: Points) -> tuple[Points, Points]:
    """Landmarks that weigh the area as the data do, and the mesh nodes that are not near any of them.

    The first nodes join the landmarks, to span the area. Data along a line span too little of it, and give way.
    """
    if np.ptp(points, axis=0).min() < _MARGIN:
        return nodes, nodes[:0]
    landmarks = np.vstack([points[:_DATA_LANDMARKS], nodes[:_SPANNING_NODES]])
    # A spline through places that nearly coincide would overshoot.
    crowded = build_tree(landmarks).query_pairs(_LEAST_GAP, output_type="ndarray")
    kept = np.ones(len(landmarks), dtype=bool)
    for first, second in sorted(crowded.tolist()):
        kept[second] &= not kept[first]
    landmarks = landmarks[kept]
    return landmarks, nodes[build_tree(landmarks).query(nodes)[0] > 3 * _LEAST_GAP]


def interpolate_smoothly(nodes: Points, values: FloatArray, targets: Points, monitor: Monitor) -> FloatArray:
    """The cubic polyharmonic spline through values at the nodes. It reproduces affine maps, and has no creases."""

    def terms(points: Points) -> FloatArray:
        distances = cdist(points, nodes)
        return np.column_stack([distances * distances * distances, np.ones(len(points)), points])

    top = terms(nodes)
    system = np.vstack([top, np.pad(top[:, -3:].T, ((0, 0), (0, 3)))])
    weights = lu_solve(lu_factor(system), np.pad(values, ((0, 3), (0, 0))))
    return np.vstack(
        list(thread_map(lambda part: product(terms(targets[part]), weights), slices(len(targets), 250), monitor))
    )
