"""The mean of the field: known, constant, linear in the coordinates, and linear in covariates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray, Points
from ..errors import InputError

TRENDS = ("constant", "linear")


@dataclass(frozen=True, eq=False)
class Trend:
    """Builds the design matrix. ``kind`` is one of :data:`TRENDS`, or "known" for simple kriging.

    The covariates are standardised by ``centre`` and ``scale``.
    """

    kind: str
    covariate_names: tuple[str, ...]
    centre: FloatArray
    scale: FloatArray

    @classmethod
    def for_data(cls, kind: str, points: Points, covariates: FloatArray, names: tuple[str, ...]) -> Trend:
        """The trend for these data, refused if they cannot determine it."""
        scale = covariates.std(axis=0)
        for name, column, spread in zip(names, covariates.T, scale):
            if spread <= 1e-12 * np.abs(column).max():
                raise InputError(f"Covariate '{name}' is the same at every point; leave it out.")
        trend = cls(kind, names, covariates.mean(axis=0), scale)
        design = trend.design(points, covariates)
        gram = design.T @ design / len(design)
        first = design.shape[1] - len(names)
        for count in range(1, design.shape[1] + 1):
            if np.linalg.eigvalsh(gram[:count, :count])[0] < 1e-11:
                if count <= first:
                    raise InputError(
                        "The points lie on a line, which cannot determine a linear trend; use a constant one."
                    )
                raise InputError(
                    f"Covariate '{names[count - first - 1]}' only repeats the rest of the trend; leave it out."
                )
        return trend

    def design(self, points: Points, covariates: FloatArray) -> FloatArray:
        """The matrix (m, p) whose columns the trend is a combination of."""
        columns = [np.ones((len(points), int(self.kind != "known")))]
        if self.kind == "linear":
            columns.append(points)
        return np.hstack([*columns, (covariates - self.centre) / self.scale])

    def covariate_ranges(self, design: FloatArray) -> FloatArray:
        """The least and the greatest value (p, 2) of each covariate in a design matrix, in its own units."""
        columns = design[:, design.shape[1] - len(self.covariate_names) :]
        return (np.array([columns.min(axis=0), columns.max(axis=0)]) * self.scale + self.centre).T
