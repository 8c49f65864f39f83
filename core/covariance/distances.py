"""Distances between many places at once."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, Points
from ..runtime.blas import product


class SquaredDistances:
    """Squared distances from any locations to fixed points, by one matrix product. Both may be stacks."""

    def __init__(self, points: Points) -> None:
        self._points = points
        self._centre = points[..., :1, :]
        centred = points - self._centre
        self._columns = np.ones((*points.shape[:-1], points.shape[-1] + 2))
        np.multiply(centred, -2, out=self._columns[..., :-2])
        self._columns[..., -1] = np.einsum("...j,...j->...", centred, centred)
        self._unreliable = 1e-7 * self._columns[..., -1].max()

    def __call__(self, locations: Points) -> FloatArray:
        """Squared distances, (..., locations, points)."""
        rows = np.ones((*locations.shape[:-1], self._columns.shape[-1]))
        centred = np.subtract(locations, self._centre, out=rows[..., :-2])
        rows[..., -2] = np.einsum("...j,...j->...", centred, centred)
        squared = product(rows, self._columns.swapaxes(-1, -2))
        are_the_points = np.array_equal(locations, self._points)
        if are_the_points:
            # This spares the search below the pairs that are known to be close.
            np.einsum("...ii->...i", squared)[:] = np.inf
        # The product cancels badly for close pairs, just where a rough correlation is steepest.
        if squared.min(initial=np.inf) < self._unreliable:
            close = np.flatnonzero(squared < self._unreliable)
            *stack, row, column = np.unravel_index(close, squared.shape)
            steps = locations[(*stack, row)] - self._points[(*stack, column)]
            squared.ravel()[close] = np.einsum("ij,ij->i", steps, steps)
        if are_the_points:
            np.einsum("...ii->...i", squared)[:] = 0
        return squared


class Distances:
    """The roots of :class:`SquaredDistances`. On a line they are plain differences, which is far quicker."""

    def __init__(self, points: Points) -> None:
        self._points = points
        self._squared = SquaredDistances(points) if points.shape[-1] > 1 else None

    def __call__(self, locations: Points) -> FloatArray:
        """Distances, (..., locations, points)."""
        if self._squared:
            return np.sqrt(self._squared(locations))
        steps = locations - self._points.swapaxes(-1, -2)
        return np.abs(steps, out=steps)
