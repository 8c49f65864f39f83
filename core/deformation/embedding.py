"""Coordinates whose distances match given ones: classical scaling (CMDS), and local stress refinement."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, eigh
from scipy.spatial.distance import pdist, squareform

from ..arrays import FloatArray, Points
from ..monitor import Monitor
from ..runtime.blas import product

MOST_DIMENSIONS = 30
#: Two places have collapsed when they lie closer than this share of the distance that they should have.
_COLLAPSED = 0.02
_STRESS_STEPS = 30


@dataclass(frozen=True)
class Embedding:
    """Landmarks placed by CMDS. ``nmse`` holds the fit for 2 to 30 dimensions."""

    coordinates: Points
    nmse: FloatArray
    #: Each landmark's mean squared distance from the others.
    mean_squares: FloatArray

    def place(self, distances: FloatArray) -> Points:
        """Coordinates of further places from their distances (m, landmarks), by Gower's formula."""
        eigenvalues = np.maximum((self.coordinates**2).sum(axis=0), 1e-300)
        return product(self.mean_squares - distances**2, self.coordinates) / (2 * eigenvalues)


def classical_scaling(distances: FloatArray, dimension: int | None = None) -> Embedding:
    """CMDS in the dimension of best NMSE, or in the given one; in more if distinct places would collapse.

    The coordinates are the leading eigenvectors of −½·J·Δ²·J, times the roots of their eigenvalues, where J centres
    rows and columns (Torgerson, 1952). NMSE is 1 − Σ(Δ − D)² / Σ(Δ − mean Δ)² over the whole matrix, so 1 is a perfect
    match.
    """
    n = len(distances)
    squares = distances**2
    means = squares.mean(axis=0)
    gram = -0.5 * (squares - means - means[:, None] + means.mean())
    eigenvalues, vectors = eigh(gram, subset_by_index=(max(n - MOST_DIMENSIONS, 0), n - 1))
    axes = (vectors * np.sqrt(np.where(eigenvalues > 1e-10 * eigenvalues[-1], eigenvalues, 0)))[:, ::-1]
    axes = np.pad(axes, ((0, 0), (0, MOST_DIMENSIONS - axes.shape[1])))

    wanted = squareform(distances, checks=False)
    spread = float(((distances - distances.mean()) ** 2).sum())
    squared = pdist(axes[:, :1], "sqeuclidean")
    nmse = []
    apart = []
    for axis in axes.T[1:]:
        squared += pdist(axis[:, None], "sqeuclidean")
        achieved = np.sqrt(squared)
        nmse.append(1 - 2 * float(np.sum((wanted - achieved) ** 2)) / spread)
        apart.append(bool((achieved >= _COLLAPSED * wanted).all()))
    chosen = dimension or 2 + int(np.argmax(np.array(nmse) >= max(nmse) - 1e-9))
    if any(apart[chosen - 2 :]):
        chosen += apart[chosen - 2 :].index(True)
    return Embedding(np.ascontiguousarray(axes[:, :chosen]), np.array(nmse), means)


def refine_locally(start: Points, distances: FloatArray, monitor: Monitor) -> Points:
    """SMACOF steps (de Leeuw, 1977) on the stress Σ (Δᵢⱼ − Dᵢⱼ)² / Δᵢⱼ³.

    Those weights favour the short distances that kriging relies on.
    """
    n = len(distances)
    inverse = 1 / (distances + np.diag(np.full(n, np.inf)))
    weights = inverse**3
    pull = inverse**2
    laplacian = np.diag(weights.sum(axis=1)) - weights
    solver = cho_solve(cho_factor(laplacian + weights.mean()), np.eye(n))
    coordinates = start
    for _ in monitor.each(range(_STRESS_STEPS)):
        norms = (coordinates**2).sum(axis=1)
        ones = np.ones(n)
        ratio = product(np.column_stack([coordinates, norms, ones]), np.column_stack([-2 * coordinates, ones, norms]).T)
        np.sqrt(np.maximum(ratio, 1e-14, out=ratio), out=ratio)
        np.divide(pull, ratio, out=ratio)
        coordinates = product(solver, ratio.sum(axis=1)[:, None] * coordinates - product(ratio, coordinates))
    return coordinates


def map_alignment(coordinates: Points, map_points: Points) -> FloatArray:
    """The rigid motion that brings the first two coordinates nearest to the map's.

    Returns (d + 1, d): a rotation, with the other axes in order of spread, and a last row that is the shift.
    """
    centred = coordinates - coordinates.mean(axis=0)
    left, _, right = np.linalg.svd(centred.T @ (map_points - map_points.mean(axis=0)))
    rest = centred @ left[:, 2:]
    others = left[:, 2:] @ np.linalg.eigh(rest.T @ rest)[1][:, ::-1]
    others *= np.where(((centred @ others) ** 3).sum(axis=0) < 0, -1, 1)
    rotation = np.column_stack([left[:, :2] @ right, others])
    shift = -coordinates.mean(axis=0) @ rotation
    shift[:2] += map_points.mean(axis=0)
    return np.vstack([rotation, shift])
