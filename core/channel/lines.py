"""Lines as arrays of vertices: their lengths, their joining end to end, and the lines of a graph."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree

from ..arrays import FloatArray, IntArray, Points


def as_complex(points: Points) -> FloatArray:
    """x + iy. A step divided by a direction of length one has its part along that as real, and that to the left as
    imaginary."""
    return points[..., 0] + 1j * points[..., 1]


def as_points(numbers: FloatArray) -> Points:
    """The inverse of :func:`as_complex`."""
    return np.column_stack([numbers.real, numbers.imag])


def unit(steps: FloatArray) -> FloatArray:
    """Complex steps, with a length of one."""
    return np.exp(1j * np.angle(steps))


def travelled(line: Points) -> FloatArray:
    """The distance along a line to each vertex."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(line[:, :2], axis=0).T)))


def resampled(line: FloatArray, step: float) -> FloatArray:
    """Evenly spaced points from one end to the other. Columns after x and y are interpolated too."""
    along = travelled(line)
    wanted = np.linspace(0, along[-1], max(round(along[-1] / step), 1) + 1)
    return np.column_stack([np.interp(wanted, along, column) for column in line.T])


def graph_of(first: IntArray, second: IntArray, costs: FloatArray, count: int) -> sparse.csr_matrix:
    """Edges among so many nodes. A cost of zero is still an edge."""
    return sparse.csr_matrix((np.maximum(costs, 1e-9 * costs.max(initial=1e-200)), (first, second)), (count, count))


def paths_through(graph: sparse.csr_matrix) -> list[IntArray]:
    """The graph's least spanning forest as paths. Each tree's longest comes before its branches.

    A branch ends with the node at which it joins an earlier path.
    """
    forest = minimum_spanning_tree(graph)
    trees = connected_components(forest, directed=False)[1]
    depths = dijkstra(forest, directed=False, indices=np.unique(trees, return_index=True)[1], min_only=True)
    deepest = np.argsort(-depths, kind="stable")
    roots = deepest[np.unique(trees[deepest], return_index=True)[1]]
    depths, parents, _ = dijkstra(forest, directed=False, indices=roots, min_only=True, return_predecessors=True)
    is_taken = [False] * len(depths)
    paths = []
    for node in np.argsort(-depths, kind="stable").tolist():
        path = [node]
        while not is_taken[node] and parents[node] >= 0:
            is_taken[node] = True
            node = int(parents[node])
            path.append(node)
        if len(path) > 1:
            paths.append(np.array(path))
    return paths


def joined(lines: Sequence[FloatArray], pairs: IntArray) -> list[FloatArray]:
    """The lines, joined at these pairs (m, 2) of ends, the best first. The line i has the ends 2i and 2i + 1."""
    mates: dict[int, int] = {}
    for first, second in pairs.tolist():
        if first not in mates and second not in mates:
            mates.update({first: second, second: first})
    found = []
    is_used = [False] * len(lines)
    # What is left after the free ends have been followed is a ring.
    for end in sorted(range(2 * len(lines)), key=mates.__contains__):
        pieces = []
        while end >= 0 and not is_used[end // 2]:
            is_used[end // 2] = True
            pieces.append(lines[end // 2][:: -1 if end % 2 else 1])
            end = mates.get(end ^ 1, -1)
        if pieces:
            found.append(np.concatenate(pieces))
    return found
