"""Coordinates in which local kernels are as nearly round as a plane allows, so that a river runs straight.

At each place the map should shrink along the kernel's long axis and grow across it, and turn that axis to one common
direction. The coordinates are those whose steps come nearest to that, by least squares. Where the axes close in a
ring, no plane can hold them, and the result is a compromise.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.sparse.linalg import splu

from ..arrays import FloatArray, IntArray
from .embedding import map_alignment
from .lattice import Lattice

#: Empty land follows the data's area, and has this share of its say.
_LEAST_WEIGHT = 1e-4
#: A kernel whose log ratio is this large turns halfway to the common direction. A round one has no direction to turn.
_HALF_TURNED = 0.3


def _links(lattice: Lattice) -> tuple[IntArray, IntArray]:
    cells = np.arange(lattice.size).reshape(len(lattice.x) - 1, -1)
    return np.append(cells[:-1], cells[:, :-1]), np.append(cells[1:], cells[:, 1:])


def _unwrapped(angles: FloatArray, first: IntArray, second: IntArray, trust: FloatArray) -> FloatArray:
    """Angles of axes, each within a quarter turn of the one before, along the links that are most to be trusted."""
    tree = minimum_spanning_tree(sparse.csr_matrix((1 / trust, (first, second)), (len(angles),) * 2))
    order, parents = breadth_first_order(tree, int(first[np.argmax(trust)]), directed=False)
    turns = np.round((angles[parents.clip(0)] - angles) / np.pi).tolist()
    turns[order[0]] = 0
    for cell, parent in zip(order[1:].tolist(), parents[order[1:]].tolist()):
        turns[cell] += turns[parent]
    return angles + np.pi * np.array(turns)


def straightening(lattice: Lattice, kernels: FloatArray, weights: FloatArray) -> FloatArray:
    """The shift (cells, 2) of each centre, from the ``kernels`` (cells, 3), and how far each cell is among the data."""
    first, second = _links(lattice)
    weights = weights / weights.max() + _LEAST_WEIGHT
    size, a, b = kernels.T
    log_ratio = np.hypot(a, b)
    across = np.arctan2(b, a) / 2
    trust = weights * (log_ratio + 1e-3)
    agreement = 1.001 + np.cos(2 * (across[first] - across[second]))
    across = _unwrapped(across, first, second, np.minimum(trust[first], trust[second]) * agreement**4)
    turn = (across - np.average(across, weights=trust)) * log_ratio**2 / (log_ratio**2 + _HALF_TURNED**2)

    # As complex numbers, a step z becomes p·z + q·z̄.
    scale = np.exp(-size - 1j * turn)
    p = scale * np.cosh(log_ratio / 2)
    q = scale * np.sinh(log_ratio / 2) * np.exp(2j * across)
    centres = lattice.centres
    steps = (centres[second] - centres[first]) @ [1, 1j]
    wanted = ((p[first] + p[second]) * steps + (q[first] + q[second]) * steps.conj()) / 2
    rows = np.tile(np.arange(len(first)), 2)
    differences = sparse.csr_matrix((np.repeat([-1.0, 1.0], len(first)), (rows, np.append(first, second))))
    weighted = differences.T @ sparse.diags(np.minimum(weights[first], weights[second]))
    solver = splu((weighted @ differences + 1e-12 * sparse.identity(lattice.size)).tocsc())
    placed = solver.solve(weighted @ np.column_stack([wanted.real, wanted.imag]))
    among = weights > 0.2
    alignment = map_alignment(placed[among], centres[among])
    return placed @ alignment[:-1] + alignment[-1] - centres
