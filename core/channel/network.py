"""From middle lines to evenly spaced nodes, each with its place along the network.

That place is a node's distances by water from a few ends of the network. Each of those changes at the same rate on
every reach. So lines may branch, join and close, and reaches that pass close by stay far apart.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.csgraph import connected_components, dijkstra

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..geometry.polygons import densified
from ..geometry.trees import build_tree
from ..monitor import Monitor
from ..neighbours.search import nearest
from .lines import as_complex, graph_of, joined, resampled, travelled, unit

#: A line is smoothed on this many points for each node.
_FINER = 4
#: A reach that ends within this many half widths of another flows into it. A longer way over land counts many times.
_JOINS, _OVER_LAND = 1.5, 10.0
_MOST_ENDS = 8
#: The fewest steps from a node to another on its own reach with which it closes a loop.
_LEAST_LOOP = 12


def through_vertices(line: Points, step: float) -> Points:
    """The curve that a digitised line stands for: a spline through its vertices. Long straights stay straight."""
    line = line[np.append(True, np.diff(travelled(line)) > 1e-6 * step)]
    if len(line) < 3:
        return line
    line = densified(line, 2 * float(np.median(np.diff(travelled(line)))))
    along = travelled(line)
    return np.asarray(CubicSpline(along, line)(np.linspace(0, along[-1], int(_FINER * along[-1] / step) + 2)))


def continued(lines: Sequence[FloatArray], step: float) -> list[FloatArray]:
    """The lines, joined where their ends meet. At a confluence the straightest pair is joined."""
    ends = np.array([line[[0, -1], :2] for line in lines]).reshape(-1, 2)
    inner = np.array([resampled(line, step)[[1, -2], :2] for line in lines]).reshape(-1, 2)
    outward = unit(as_complex(ends - inner))
    pairs = build_tree(ends).query_pairs(step, output_type="ndarray")
    turns = np.abs(np.angle(-outward[pairs[:, 0]] / outward[pairs[:, 1]]))
    return joined(lines, pairs[np.argsort(turns, kind="stable")][np.sort(turns) < np.pi / 2])


def smoothed(line: FloatArray, step: float) -> FloatArray:
    """Nodes a ``step`` apart, without the line's shorter wiggles. What the smoothing takes off is smoothed and put back
    (Tukey, 1977), so that bends keep their size."""
    count = max(round(travelled(line)[-1] / step), 2)
    fine = resampled(line, travelled(line)[-1] / (_FINER * count))
    margin = 8 * _FINER
    padded = np.pad(fine, ((margin, margin), (0, 0)), "reflect", reflect_type="odd")
    smooth = gaussian_filter1d(padded, _FINER, axis=0)
    return (smooth + gaussian_filter1d(padded - smooth, _FINER, axis=0))[margin:-margin:_FINER]


def _ends_of(reaches: IntArray) -> IntArray:
    """The first and the last node (reaches, 2) of each reach."""
    lasts = np.cumsum(np.bincount(reaches)) - 1
    return np.column_stack([np.append(0, lasts[:-1] + 1), lasts])


def numbered(lines: Sequence[FloatArray]) -> tuple[FloatArray, IntArray]:
    """All the nodes, and the reach of each. The longest is first, and each runs the same way as the one it joins."""
    lines = sorted(lines, key=len, reverse=True)
    reaches = np.repeat(np.arange(len(lines)), [*map(len, lines)])
    nodes = np.vstack(lines)
    headings = np.concatenate([np.gradient(as_complex(line)) for line in lines])
    tree = build_tree(nodes[:, :2].copy())
    ends = _ends_of(reaches)[1:]
    own = ends.ravel()
    longer = nearest(tree, tree.data[own], 1, lambda each, near: reaches[near] < reaches[own[each], None], Monitor())
    for pair, others in zip(ends, longer.reshape(-1, 2)):
        side = np.argmin(np.hypot(*(tree.data[pair] - tree.data[others]).T))
        if (headings[pair[side]] / headings[others[side]]).real < 0:
            span = slice(pair[0], pair[1] + 1)
            nodes[span] = nodes[span][::-1].copy()
            headings[span] *= -1
    return nodes, reaches


def _waterways(nodes: Points, reaches: IntArray, half_width: float) -> sparse.csr_matrix:
    """The steps along each reach, the confluences, and as few ways over land as join all the parts."""
    first = np.flatnonzero(np.diff(reaches) == 0)
    steps = np.hypot(*(nodes[first + 1] - nodes[first]).T)
    ends = _ends_of(reaches).ravel()

    def admits(each: IntArray, near: IntArray) -> BoolArray:
        own = ends[each, None]
        touches = np.linalg.norm(nodes[near] - nodes[own], axis=2) < 2 * steps.mean()
        return (reaches[near] != reaches[own]) | (touches & (np.abs(near - own) > _LEAST_LOOP))

    others = nearest(build_tree(nodes), nodes[ends], 1, admits, Monitor())[:, 0]
    links = np.unique(np.sort(np.column_stack([ends, others])[others >= 0], axis=1), axis=0).tolist()
    links += [[0, end] for end in ends[2::2].tolist()]
    gaps = [float(np.hypot(*(nodes[start] - nodes[end]))) for start, end in links]
    parts = np.arange(reaches[-1] + 1)
    taken = {}
    for gap, (start, end) in sorted(zip(gaps, links)):
        if gap < _JOINS * half_width or parts[reaches[start]] != parts[reaches[end]]:
            taken[start, end] = gap if gap < _JOINS * half_width else _OVER_LAND * gap
            parts[parts == parts[reaches[end]]] = parts[reaches[start]]
    starts, stops = np.array([*taken], dtype=np.int64).reshape(-1, 2).T
    return graph_of(
        np.append(first, starts), np.append(first + 1, stops), np.append(steps, [*taken.values()]), len(nodes)
    )


def _beside_the_stem(graph: sparse.csr_matrix, nodes: Points, reaches: IntArray) -> FloatArray:
    """Each node's distance from the longest reach, which is negative for a tributary on its right."""
    stem = np.flatnonzero(reaches == 0)
    distances, _, mouths = dijkstra(graph, directed=False, indices=stem, min_only=True, return_predecessors=True)
    places = as_complex(nodes)
    to_the_left = ((places - places[mouths]) / np.gradient(places[stem])[mouths]).imag[len(stem) :]
    tributaries = connected_components(graph[len(stem) :, len(stem) :], directed=False)[1]
    distances[len(stem) :] *= np.where(np.bincount(tributaries, to_the_left) < 0, -1, 1)[tributaries]
    return np.asarray(distances)


def places_along(nodes: Points, reaches: IntArray, half_width: float) -> FloatArray:
    """Rows of each node's place on a straightened plan (2), and along the network (1 or more)."""
    graph = _waterways(nodes, reaches, half_width)
    from_ends = [dijkstra(graph, directed=False, indices=0)]
    if graph.nnz < len(nodes) and not reaches.any():
        return np.column_stack([from_ends[0], np.zeros(len(nodes)), from_ends[0]])
    while len(from_ends) < min(reaches[-1] + 3, _MOST_ENDS):
        from_ends.append(dijkstra(graph, directed=False, indices=int(np.argmax(np.min(from_ends, axis=0)))))
    beside = _beside_the_stem(graph, nodes, reaches) if reaches.any() else np.zeros(len(nodes))
    # Two side channels are equally far from every end. Their places on the map tell them apart.
    along = np.column_stack([*from_ends, nodes - nodes[0]]) / np.sqrt(len(from_ends) + 1)
    return np.column_stack([from_ends[0], beside, along])
