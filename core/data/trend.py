"""The mean of the field: known, constant or linear in the coordinates, plus the effects of covariates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..errors import InputError
from ..monitor import Monitor, listed
from .observations import Observations

TRENDS = ("constant", "linear")
#: A class has an effect of its own if it holds this many points, and is among this many of the commonest.
_LEAST_IN_CLASS, _MOST_CLASSES = 5, 30
#: A term repeats the others if they leave less than this share of its variance.
_REPEATED = 1e-8


@dataclass(frozen=True)
class Term:
    """One column of the design: a ``column`` of the covariates, less its ``centre`` and over its ``scale``.

    For classes it is whether the class is ``code``, and not ``reference``, the commonest.
    """

    column: int
    centre: float
    scale: float
    code: float | None = None
    reference: float | None = None


@dataclass(frozen=True, eq=False)
class Trend:
    """Builds the design matrix. ``kind`` is one of :data:`TRENDS`, or "known" for simple kriging.

    The caller's covariates, of which those in ``classes`` hold codes, are followed by two columns for each secondary
    variable. A host reads numeric rasters between their cells if they were ``interpolated`` for the fit.
    """

    kind: str
    covariate_names: tuple[str, ...]
    classes: tuple[int, ...]
    terms: tuple[Term, ...]
    interpolated: bool = True

    @classmethod
    def for_data(cls, kind: str, points: Points, data: Observations, monitor: Monitor) -> Trend:
        """The trend for these data, without the covariates that could not be told from the rest."""
        trend = cls(kind, data.covariate_names, data.classes, ())
        design = trend.design(points, data.covariates)
        if design.shape[1] and np.linalg.eigvalsh(design.T @ design / len(design))[0] < 1e-11:
            raise InputError("The points lie on a line, which cannot determine a linear trend; use a constant one.")
        for column, values in enumerate(data.covariates.T):
            monitor.check()
            own = [*(_class_terms if column in data.classes else _numeric_terms)(column, values)]
            wider = replace(trend, terms=(*trend.terms, *own))
            kept = np.ones(len(wider.terms), dtype=bool)
            kept[len(trend.terms) :] = _new_columns(wider.design(points, data.covariates), len(own))
            trend = wider.only(kept)
            if column < len(data.covariate_names) and column not in trend.columns:
                problem = (
                    "has no two classes with enough points" if column in data.classes else "is the same at every point"
                )
                problem = "only repeats the rest of the trend" if own else problem
                monitor.warn(f"Covariate '{data.covariate_names[column]}' {problem}, so it is not used.")
        return trend

    @property
    def columns(self) -> IntArray:
        """The column of the covariates that each term reads."""
        return np.array([term.column for term in self.terms], dtype=np.int64)

    @property
    def first(self) -> int:
        """Where the terms start in the design."""
        return {"known": 0, "constant": 1, "linear": 3}[self.kind]

    def only(self, kept: BoolArray) -> Trend:
        """With some of the terms."""
        return replace(self, terms=tuple(compress(self.terms, kept)))

    def unknown(self, covariates: FloatArray) -> dict[int, BoolArray]:
        """For each class covariate in use, whether each row's class was too rare for an effect of its own."""
        codes: dict[int, set[float | None]] = {}
        for term in self.terms:
            if term.code is not None:
                codes.setdefault(term.column, set()).update((term.code, term.reference))
        return {column: ~np.isin(covariates[:, column], np.array([*own], dtype=float)) for column, own in codes.items()}

    def design(self, points: Points, covariates: FloatArray) -> FloatArray:
        """The matrix (m, p) whose columns the trend is a combination of. An unknown class gets the mean effect."""
        design, unknown = np.ones((len(points), self.first + len(self.terms))), self.unknown(covariates)
        if self.kind == "linear":
            design[:, 1:3] = points
        for index, term in enumerate(self.terms, self.first):
            values = covariates[:, term.column]
            values = values if term.code is None else np.where(unknown[term.column], term.centre, values == term.code)
            design[:, index] = (values - term.centre) / term.scale
        return design

    def covariate_ranges(self, design: FloatArray) -> FloatArray:
        """The least and greatest value (p, 2) of each covariate in a design; no limits unless it is a number in use."""
        ranges = np.tile([-np.inf, np.inf], (len(self.covariate_names), 1))
        for term, values in zip(self.terms, design[:, self.first :].T):
            if term.code is None and term.column < len(ranges):
                ranges[term.column] = np.array([values.min(), values.max()]) * term.scale + term.centre
        return ranges

    def warn_of_unknown_classes(self, covariates: FloatArray, monitor: Monitor) -> None:
        """Name the covariates whose mean effect has to stand in somewhere."""
        found = [
            column for column, rows in self.unknown(covariates).items() if np.isfinite(covariates[rows, column]).any()
        ]
        if found:
            monitor.warn(
                f"Some classes of {listed([self.covariate_names[column] for column in found])} hold too few points, "
                "or none; they get the mean effect, and a larger uncertainty."
            )


def _numeric_terms(column: int, values: FloatArray) -> Iterator[Term]:
    if values.std() > 1e-12 * np.abs(values).max():
        yield Term(column, float(values.mean()), float(values.std()))


def _class_terms(column: int, values: FloatArray) -> Iterator[Term]:
    codes, counts = np.unique(values, return_counts=True)
    common = np.argsort(-counts, kind="stable")[: min(int((counts >= _LEAST_IN_CLASS).sum()), _MOST_CLASSES)]
    for index in common[1:]:
        share = float(counts[index] / counts[common].sum())
        yield Term(column, share, (share * (1 - share)) ** 0.5, float(codes[index]), float(codes[common[0]]))


def _new_columns(design: FloatArray, count: int) -> BoolArray:
    """Whether each of the last ``count`` columns holds something that those before it do not."""
    gram, new = design.T @ design / len(design), np.ones(design.shape[1], dtype=bool)
    for index in range(len(gram)):
        new[index] = index < len(gram) - count or gram[index, index] > _REPEATED
        if new[index]:
            gram = gram - np.outer(gram[index], gram[index]) / gram[index, index]
    return new[len(new) - count :]
