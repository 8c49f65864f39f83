"""The check that a model read from a file holds together."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..data.transform import BINARY, TRANSFORMS
from ..data.trend import TRENDS
from ..deformation.embedding import MOST_DIMENSIONS
from ..geometry.projection import KINDS
from ..runtime import limits
from ..settings import METHODS, NEIGHBOUR_LIMITS
from .fitted import Fitted


def is_consistent(fitted: Fitted) -> bool:
    """Whether the parts fit each other, so that a prediction cannot fail or read out of bounds."""
    space, sites, deformation, partition = fitted.space, fitted.sites, fitted.deformation, fitted.partition
    outliers, transform, wild = fitted.outliers, space.transform, fitted.outliers.rows.size
    n, names = len(sites), len(space.trend.covariate_names)
    p = {"known": 0, "constant": 1, "linear": 3}[space.trend.kind] + names
    d = deformation.shift.shape[1] if deformation else 2
    shapes = [
        *(
            (array, (n,))
            for array in (sites.values, sites.counts, sites.scatter, sites.extra, sites.sides, sites.limits)
        ),
        *((array, (wild,)) for array in (outliers.rows, outliers.values, outliers.reaches)),
        (outliers.points, (wild, 2)),
        (outliers.design, (wild, p)),
        *((array, (names,)) for array in (space.trend.centre, space.trend.scale)),
        (sites.points, (n, 2)),
        (sites.design, (n, p)),
        (fitted.coefficients, (p,)),
        (fitted.coefficient_covariance, (p, p)),
        (fitted.extent, (4,)),
        (fitted.orientation, (d + 1, d)),
        (space.frame.origin, (2,)),
        (space.frame.matrix, (2, 2)),
        (partition.vertices, (int(partition.ring_table[:, 0].sum()), 2)),
        (partition.ring_table, (len(partition.ring_table), 3)),
    ]
    positive: list[Any] = [
        sites.counts,
        space.trend.scale,
        space.scale,
        space.frame.unit,
        np.linalg.det(space.frame.matrix),
        d - 1,
        fitted.widening,
    ]
    positive += [partition.ring_table[:, 0] - 3, n - 1]
    positive += [sites.extra >= 0, outliers.reaches >= 0, transform.lower < transform.upper]
    if bend := transform.bend:
        positive += [bend.low - bend.origin, bend.pivot - bend.origin, bend.high - bend.low]
    if deformation:
        shapes += [
            (deformation.shift, (deformation.lattice.size, d)),
            (deformation.offsets, (deformation.lattice.size, 2)),
        ]
        positive += [np.diff(deformation.lattice.x), np.diff(deformation.lattice.y)]
        if deformation.kernels is not None:
            shapes.append((deformation.kernels, (deformation.lattice.size, 3)))
            positive += [1 - deformation.strength, deformation.strength >= 0]
    if second := fitted.second_scale:
        shapes.append((second.matrix, (2, 2)))
        positive += [second.variance, np.linalg.det(second.matrix)]
    if alignment := fitted.alignment:
        warps, count = alignment.warps, len(alignment.covariances)
        shapes += [(array, (count, warps.warped.shape[1])) for array in (warps.distances, warps.warped)]
        shapes += [(alignment.groups, (len(partition),)), (alignment.nmse, (MOST_DIMENSIONS - 1,))]
        positive += [alignment.groups + 1, count - alignment.groups, MOST_DIMENSIONS + 1 - d]
    local = NEIGHBOUR_LIMITS[0] <= fitted.neighbours <= min(NEIGHBOUR_LIMITS[1], n - 2)
    return (
        all(array.shape == shape for array, shape in shapes)
        and all(np.all(np.greater(value, 0)) for value in positive)
        and fitted.method in METHODS
        and transform.name in (*TRANSFORMS, BINARY)
        and space.trend.kind in (*TRENDS, "known")
        and space.projection.crs.kind in KINDS
        and (local or (fitted.neighbours == 0 and n <= limits.EXACT_POINTS.most))
        and len(fitted.regions) == len(partition)
        and set(partition.ring_table[:, 1].tolist()) == set(range(len(partition)))
    )
