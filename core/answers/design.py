"""A surface that is known exactly, from which a survey is to be measured."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import map_coordinates

from ..arrays import FloatArray, Points, Sampler
from ..data.numbers import as_numbers
from ..errors import InputError
from ..storage import Document

#: A file holds a design at so many nodes along the longer side of the map, and this share of that side beyond it.
_NODES, _MARGIN = 1000, 0.02


@dataclass(frozen=True, eq=False)
class _OnNodes:
    """Bilinear between the ``values`` (x, y) at nodes that lie a ``step`` apart. NaN beyond them."""

    corner: FloatArray
    step: float
    values: FloatArray

    def __call__(self, xy: Points) -> FloatArray:
        return map_coordinates(
            self.values, np.nan_to_num((xy - self.corner) / self.step, nan=-9).T, order=1, cval=np.nan
        )


@dataclass(frozen=True)
class Design:
    """A level, or a function of the locations that gives NaN where it is not known."""

    surface: float | Sampler

    def __call__(self, xy: Points) -> FloatArray:
        """Its value at each location."""
        if not callable(self.surface):
            return np.full(len(xy), float(self.surface))
        values = as_numbers(self.surface(xy), "values of the design")
        if values.size != len(xy):
            raise InputError(f"The design must give one value for each of {len(xy):,} locations, not {values.size:,}.")
        return values.ravel()

    def stored(self, extent: FloatArray) -> dict[str, Any]:
        """As a file holds it, for a map of this extent."""
        nodes = self.surface
        if not callable(nodes):
            return {"level": float(nodes)}
        if not isinstance(nodes, _OnNodes):
            sides = extent[2:] - extent[:2]
            corner, step = extent[:2] - _MARGIN * sides.max(), float(sides.max()) / _NODES
            numbers = np.indices(tuple(np.ceil((sides + 2 * _MARGIN * sides.max()) / step).astype(int) + 1))
            nodes = _OnNodes(corner, step, self(corner + step * numbers.reshape(2, -1).T).reshape(numbers.shape[1:]))
        missing = np.flatnonzero(~np.isfinite(nodes.values))
        values = np.nan_to_num(nodes.values, posinf=0, neginf=0)
        return {"level": None, "corner": nodes.corner, "step": nodes.step, "values": values, "missing": missing}

    @classmethod
    def restored(cls, fields: Document) -> Design:
        """The inverse of :meth:`stored`."""
        if fields.has("level"):
            return cls(fields.number("level"))
        values, corner, step = fields.numbers("values").copy(), fields.numbers("corner"), fields.number("step")
        if values.ndim != 2 or corner.shape != (2,) or not step > 0:
            raise ValueError("the design has no grid")
        values.ravel()[fields.wholes("missing")] = np.nan
        return cls(_OnNodes(corner, step, values))
