"""Means over polygons, in the form that kriging takes.

A polygon is the mean of some cells. Two cells whose centres are d apart have the correlation ρ(√(d² + s + t)), where
the spreads s and t are the mean squared distances from their centres to themselves. That is positive definite for a
Matérn, which is a mixture of Gaussians. Bare nodes would need to be many more, and would each leave a bump in the map.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import FloatArray
from ..runtime.threads import slices
from .kernels import in_kernel_units
from .located import Located
from .matrices import Correlation

#: A cell has so many nodes, which follow each other.
NODES_IN_A_CELL = 4
_PAIRS_AT_ONCE = 250_000


def _means(places: Located, size: int) -> dict[str, FloatArray]:
    """Each part, as the mean over each run of so many rows."""
    means = Located(places.table.reshape(len(places) // size, size, -1).mean(axis=1), places.columns)
    return {name: means.part(name) for name in places.columns}


def cells_of(nodes: Located, size: int, correlation: Correlation) -> Located:
    """A cell for each run of so many nodes. A single node gives a cell with no spread."""
    parts = _means(nodes, size)
    runs = Located(nodes.table.reshape(len(nodes) // size, size, -1), nodes.columns)
    sds = {}
    variance = 0.0
    for term in correlation.model.fields:
        coordinates = runs.part(f"{term.name}: coordinates")
        if term.has_kernels:
            by_kernel = in_kernel_units(runs.points, parts[f"{term.name}: kernels"][:, None])
            coordinates = np.concatenate([coordinates, by_kernel], axis=2)
        parts[f"{term.name}: spread"] = spread = (coordinates - coordinates[:, :1]).var(axis=1).sum(axis=1)
        sds[term.name] = (parts["sd"] * parts.get(f"{term.name}: share", 1.0))[:, 0]
        variance += sds[term.name] ** 2 * correlation.tables[term.name](2 * spread)
    # A cell of very many ranges has next to no variance.
    parts["sd"] = np.sqrt(np.maximum(variance, 1e-12 * parts["sd"][:, 0] ** 2))
    parts.update({f"{name}: share": sd / parts["sd"] for name, sd in sds.items()})
    return Located.of(**parts)


def averaged(nodes: Located, count: int, correlation: Correlation) -> Located:
    """So many supports, from all their nodes. Their noise and design are the means of the nodes'."""
    cells = cells_of(nodes, NODES_IN_A_CELL, correlation)
    members = np.arange(len(cells)).reshape(count, -1)
    variances = np.empty(count)
    for part in slices(count, max(_PAIRS_AT_ONCE // members.shape[1] ** 2, 1)):
        sds = cells.sd[members[part]] / members.shape[1]
        variances[part] = np.einsum("ni,nij,nj->n", sds, correlation.among(cells, members[part]), sds)
    parts = {name: own for name, own in _means(nodes, len(nodes) // count).items() if ": " not in name}
    parts.update(sd=np.sqrt(variances), cells=cells.table.reshape(count, -1))
    return replace(Located.of(**parts), cell_columns=cells.columns)
