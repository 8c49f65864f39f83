"""Locations in the form that kriging takes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, IntArray, Points


@dataclass(frozen=True)
class Located:
    """Places as a solver needs them. They are the rows of one table, so that taking some is a single step.

    Taking rows (b, k) gives a stack of b sets of places, and every array then has that first axis.
    """

    table: FloatArray
    columns: dict[str, slice]
    #: Where each place is the mean of some cells, the columns of one of those.
    cell_columns: dict[str, slice] | None = None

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
            return Located(self.table[..., rows, :], self.columns, self.cell_columns)
        return Located(self.table.take(rows, axis=0), self.columns, self.cell_columns)

    def joined(self, *others: Located) -> Located:
        """These places and then the others."""
        return Located(np.vstack([each.table for each in (self, *others)]), self.columns, self.cell_columns)

    def with_design(self, design: FloatArray) -> Located:
        """The same places, with another design."""
        return self.with_parts(design=design)

    def with_parts(self, **parts: FloatArray) -> Located:
        """The same places, with other arrays of these names."""
        changed = Located.of(**{**{name: self.part(name) for name in self.columns}, **parts})
        return Located(changed.table, changed.columns, self.cell_columns)

    @property
    def cell_count(self) -> int:
        """Of how many cells each place is the mean. A point counts as one."""
        if self.cell_columns is None:
            return 1
        return self.part("cells").shape[-1] // max(each.stop for each in self.cell_columns.values())

    @property
    def cells(self) -> Located:
        """The first cell of each place, then the second of each, and so on. Points are their own cells."""
        if self.cell_columns is None:
            return self
        table = self.part("cells").reshape(*self.table.shape[:-1], self.cell_count, -1).swapaxes(-2, -3)
        return Located(table.reshape(*table.shape[:-3], -1, table.shape[-1]), self.cell_columns)

    @property
    def weighted_cells(self) -> Located:
        """The cells, with shares under which their correlations sum to those of the places."""
        cells = self.cells
        if self.cell_columns is None:
            return cells
        weights = cells.sd / np.tile(self.sd, self.cell_count) / self.cell_count
        table = cells.table.copy()
        for name, columns in cells.columns.items():
            if name.endswith(": share"):
                table[..., columns] *= weights[..., None]
        return Located(table, cells.columns)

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
