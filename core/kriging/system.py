"""What both solvers work on."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Callable, TypeVar

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..errors import InputError
from ..runtime.blas import product
from ..variogram.likelihood import JITTER

T = TypeVar("T")


@dataclass(frozen=True)
class Located:
    """Places as a solver needs them. They are the rows of one table, so that taking some is a single step.

    Taking rows (b, k) gives a stack of b sets of places, and every array then has that first axis.
    """

    table: FloatArray
    columns: dict[str, slice]

    @classmethod
    def of(cls, **parts: FloatArray) -> Located:
        """From the arrays that the properties give, by name."""
        ends = np.cumsum([0, *(1 if part.ndim == 1 else part.shape[1] for part in parts.values())]).tolist()
        return cls(np.column_stack(list(parts.values())), dict(zip(parts, map(slice, ends, ends[1:]))))

    def __len__(self) -> int:
        return self.table.shape[-2]

    def take(self, rows: IntArray | slice) -> Located:
        """The places in these rows."""
        if isinstance(rows, slice):
            return Located(self.table[..., rows, :], self.columns)
        return Located(self.table.take(rows, axis=0), self.columns)

    def joined(self, *others: Located) -> Located:
        """These places and then the others."""
        return Located(np.vstack([each.table for each in (self, *others)]), self.columns)

    def part(self, name: str) -> FloatArray:
        """Columns that only some models have."""
        return self.table[..., self.columns[name]]

    @property
    def points(self) -> Points:
        """In the frame, or for the globe in space."""
        return self.table[..., self.columns["points"]]

    @property
    def positions(self) -> Points:
        """The points with any third axis, scaled for choosing neighbours."""
        return self.part("positions") if "positions" in self.columns else self.points

    @property
    def coordinates(self) -> Points:
        """In the deformed space, in units of the range."""
        return self.table[..., self.columns["coordinates"]]

    @property
    def sd(self) -> FloatArray:
        """Of the noise-free field."""
        return self.table[..., self.columns["sd"].start]

    @property
    def noise(self) -> FloatArray:
        """The variance of a measurement's noise."""
        return self.table[..., self.columns["noise"].start]

    @property
    def added_variance(self) -> FloatArray | float:
        """The variance that uncertain covariates add to a prediction of the field."""
        own = self.part("added_variance")
        return own[..., 0] if own.shape[-1] else 0.0

    @property
    def design(self) -> FloatArray:
        """The trend's matrix."""
        return self.table[..., self.columns["design"]]


@dataclass(frozen=True)
class Wanted:
    """What a solver is asked for. A raster's results may be off by a small share of their sd, which is that of a
    measurement ``with_noise``. The kriged ``design`` is XᵀK⁻¹k, as ``exact`` writes it."""

    for_raster: bool = False
    with_noise: bool = False
    design: bool = False


EXACTLY = Wanted()


def with_enough_jitter(factorise: Callable[[float], T]) -> T:
    """What ``factorise`` gives with the least addition to a correlation matrix's diagonal that rounding allows."""
    for jitter in (JITTER, 1e-9, 1e-8, 1e-6):
        with suppress(np.linalg.LinAlgError):
            return factorise(jitter)
    raise InputError("The covariance matrix is singular; give a larger nugget, or let it be estimated.")


def trend_variance(unexplained: FloatArray, covariance: FloatArray) -> FloatArray:
    """Variance added by estimating the trend, from the part (m, p) of the design that kriging does not reproduce."""
    rows = unexplained.reshape(math.prod(unexplained.shape[:-1]), len(covariance))
    return np.einsum("ij,ij->i", product(rows, covariance), rows).reshape(unexplained.shape[:-1])
