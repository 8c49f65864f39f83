"""Distance as the shortest way through a network of nodes, and coordinates that keep it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import splu

from ..arrays import FloatArray, IntArray, Points
from ..geometry.trees import scattered
from ..monitor import Monitor
from ..runtime.blas import product
from .embedding import MOST_DIMENSIONS, classical_scaling, map_alignment
from .node_field import REACH, NodeField

_LINKS = 24
_LANDMARKS, _LEAST_NODES = 120, 12
_STRESS_STEPS = 30
_GLOBE_NODES = 3000
#: Parts that are cut off from each other lie this far apart along an axis of their own, where nothing is correlated.
APART = 300.0


@dataclass(frozen=True, eq=False)
class Network:
    """Links (links, 2) between the nodes of a field, with their lengths."""

    field: NodeField
    links: IntArray
    lengths: FloatArray

    @classmethod
    def of(cls, field: NodeField, places: Points, detours: FloatArray | None = None) -> Network:
        """Links to the nodes in sight, as long as between these ``places``.

        Each row of ``detours`` is two nodes and the length of a way between them, which serves if they have no link.
        """
        _, near, seen = field.in_sight(field.tree.data, _LINKS)
        links = np.column_stack([np.nonzero(seen)[0], near[seen]])
        lengths = np.linalg.norm(places[links[:, 0]] - places[links[:, 1]], axis=1)
        if detours is not None:
            links = np.vstack([links, detours[:, :2].astype(np.int64)])
            lengths = np.append(lengths, detours[:, 2])
        links = np.sort(links, axis=1)
        first = np.unique(links @ [len(near), 1], return_index=True)[1]
        first = first[links[first, 0] != links[first, 1]]
        return cls(field, links[first], np.maximum(lengths[first], 1e-6 * field.spacing))

    def _matrix(self, by_link: FloatArray) -> sparse.csr_matrix:
        matrix = sparse.csr_matrix((by_link, tuple(self.links.T)), (len(self.field.nodes),) * 2)
        return matrix + matrix.T

    @property
    def parts(self) -> IntArray:
        """The number of each node's connected part."""
        return connected_components(self._matrix(self.lengths), directed=False)[1]

    def blurred(self, values: FloatArray, width: float) -> FloatArray:
        """Values (nodes, channels) diffused along the links over about this distance, and so not through walls."""
        near = self._matrix(np.ones(len(self.links)))
        pull = sparse.diags((width / self.field.spacing) ** 2 / np.maximum(near @ np.ones(near.shape[0]), 1))
        laplacian = sparse.diags(near @ np.ones(near.shape[0])) - near
        return splu((sparse.identity(near.shape[0]) + pull @ laplacian).tocsc()).solve(values)

    def embedded(self, stretches: FloatArray, dimension: int, monitor: Monitor) -> tuple[Points, FloatArray]:
        """Coordinates (nodes, dimension + 1) in which each node's links are so many times as long, and the NMSE.

        The last axis only sets the parts apart. Each part is laid over the map.
        """
        graph = self._matrix(self.lengths * stretches[self.links].mean(axis=1))
        parts = self.parts
        coordinates = np.zeros((len(parts), dimension + 1))
        nmse = np.ones(MOST_DIMENSIONS - 1)
        coordinates[:, :2] = self.field.nodes * stretches[:, None]
        coordinates[:, -1] = APART * parts
        sizes = np.bincount(parts)
        # The largest part goes last, and gives the NMSE.
        for part, step in monitor.each([part for part in np.argsort(sizes).tolist() if sizes[part] >= _LEAST_NODES]):
            rows = np.flatnonzero(parts == part)
            count = min(math.ceil(_LANDMARKS * (len(rows) / len(parts)) ** 0.5) + 4, len(rows))
            placed, nmse = _embedded(graph[rows][:, rows], count, dimension, self.field.spacing * stretches.min(), step)
            alignment = map_alignment(placed, self.field.nodes[rows])
            coordinates[rows, :-1] = placed @ alignment[:-1] + alignment[-1]
        return coordinates, nmse


def globe_field() -> NodeField:
    """Nodes spread evenly over the globe's chart, which keeps areas."""
    index = np.arange(_GLOBE_NODES)
    nodes = np.column_stack([index * 0.6180339887498949 % 1 - 0.5, ((index + 0.5) / _GLOBE_NODES - 0.5) / math.pi])
    return NodeField(nodes, 1.1 / math.sqrt(math.pi * _GLOBE_NODES))


def _landmarks(graph: sparse.csr_matrix, count: int, monitor: Monitor) -> tuple[IntArray, FloatArray]:
    """Nodes that lie far apart, and the distances (count, nodes) from each."""
    chosen = np.zeros(count, dtype=np.int64)
    distances = np.empty((count, graph.shape[0]))
    # A hair of noise keeps rounding from deciding between equal distances.
    nearest = np.full(graph.shape[0], 1e9)
    hair = 1 + 1e-6 * scattered(graph.shape[0])[:, 0]
    for index, _ in monitor.each(range(count)):
        chosen[index] = np.argmax(nearest * hair)
        distances[index] = dijkstra(graph, indices=chosen[index])
        nearest = np.minimum(nearest, distances[index])
    return chosen, distances


def _embedded(
    graph: sparse.csr_matrix, count: int, dimension: int, spacing: float, monitor: Monitor
) -> tuple[Points, FloatArray]:
    """CMDS of landmarks, Gower's formula for the other nodes, and then stress steps with weights 1/Δ³.

    The stress is that of the links, and of the distances to the landmarks, each of which stands for many nodes.
    """
    landmarks, far = _landmarks(graph, count, monitor)
    among = far[:, landmarks]
    embedding = classical_scaling((among + among.T) / 2, dimension)
    placed = embedding.place(far.T)[:, :dimension]
    far = far.T.copy()
    by_landmark = (far > REACH * spacing) / np.maximum(far, spacing) ** 3 * (len(far) / count)
    links = sparse.triu(graph).tocoo()
    by_link = 1 / np.maximum(links.data, spacing / 2) ** 3
    ends = np.arange(len(links.data))
    steps = sparse.csr_matrix(
        (np.repeat([1.0, -1.0], len(ends)), (np.tile(ends, 2), np.append(links.row, links.col))), (len(ends), len(far))
    )
    holding = by_landmark.sum(axis=1) + 1e-6 * by_link.mean()
    solver = splu((steps.T @ sparse.diags(by_link) @ steps + sparse.diags(holding)).tocsc())
    gather = steps.T.tocsr()
    for _ in monitor.each(range(_STRESS_STEPS)):
        along = steps @ placed
        anchors = placed[landmarks]
        norms = (placed**2).sum(axis=1)
        along *= (by_link * links.data / np.maximum(np.sqrt(np.einsum("ij,ij->i", along, along)), 1e-12))[:, None]
        apart = np.sqrt(np.maximum(product(placed, -2 * anchors.T) + norms[:, None] + norms[landmarks], 1e-18))
        push = by_landmark * far / apart
        stay = holding - by_landmark.sum(axis=1) + push.sum(axis=1)
        placed = solver.solve(gather @ along + stay[:, None] * placed + product(by_landmark - push, anchors))
    return placed, embedding.nmse
