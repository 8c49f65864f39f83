"""Giving each patch that is too small to the zone beside it that suits it best."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from ...arrays import FloatArray, IntArray


def _patches(labels: IntArray, count: int) -> tuple[IntArray, IntArray]:
    """Each cell's patch from 1, and each patch's zone. Cells of the zone 0 are outside, and have the patch 0."""
    patches = np.zeros(labels.shape, dtype=np.int32)
    zones = [0]
    for zone in range(1, count + 1):
        own, found = ndimage.label(labels == zone)
        np.add(own, len(zones) - 1, out=patches, where=own > 0)
        zones += [zone] * found
    return patches, np.array(zones)


def _borders(patches: IntArray) -> IntArray:
    """The pairs (2, k) of patches that share a side, each both ways round."""
    pairs = []
    for first, second in ((patches[1:], patches[:-1]), (patches[:, 1:], patches[:, :-1])):
        differ = first != second
        pairs.append(np.array([first[differ], second[differ]], dtype=np.int64))
    found = np.hstack(pairs)
    found = found[:, (found > 0).all(axis=0)]
    size = int(patches.max()) + 1
    return np.array(np.divmod(np.unique([found[0] * size + found[1], found[1] * size + found[0]]), size))


def without_small_patches(
    labels: IntArray, values: FloatArray, areas: FloatArray, centres: FloatArray, least: float
) -> IntArray:
    """The ``labels`` (rows, columns) with no patch under the ``least`` area, unless it touches no other.

    ``values`` (cells, k) and ``areas`` are those of the cells that have a zone. The smallest patches go first.
    """
    patches, zones = _patches(labels, len(centres))
    own = patches[labels > 0]
    sums = np.array([np.bincount(own, column, len(zones)) for column in (areas, *(values.T * areas))])
    borders = _borders(patches)
    merged = np.arange(len(zones))
    while borders.size and (smallest := sums[0, borders[0]].min()) < least:
        # Of two that touch only the smaller moves, so that they cannot swap.
        ranks = np.argsort(np.argsort(sums[0], kind="stable"))
        is_small = sums[0] < min(least, 1.5 * smallest)
        waits = np.bincount(borders[0], is_small[borders[1]] & (ranks[borders[1]] < ranks[borders[0]]), len(zones)) > 0
        small, beside = borders[:, is_small[borders[0]] & ~waits[borders[0]]]
        costs = (((sums[1:, small] / sums[0, small]).T - centres[zones[beside] - 1]) ** 2).sum(axis=1)
        order = np.lexsort([costs, small])
        best = order[np.unique(small[order], return_index=True)[1]]
        zones[small[best]] = zones[beside[best]]

        alike = borders[:, zones[borders[0]] == zones[borders[1]]]
        count, new = connected_components(sparse.coo_matrix((np.ones(alike.shape[1]), tuple(alike)), (len(zones),) * 2))
        zones = zones[np.unique(new, return_index=True)[1]]
        sums = np.array([np.bincount(new, row, count) for row in sums])
        merged, borders = new[merged], new[borders]
        borders = borders[:, borders[0] != borders[1]]
    return zones[merged][patches]
