"""The mean of the field: known, constant or linear in the coordinates, plus the effects of covariates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..errors import InputError
from ..monitor import Monitor, listed
from ..runtime.blas import product
from .batches import Batches
from .effects import Coding, Effects
from .observations import Observations

TRENDS = ("constant", "linear")
#: A class has an effect of its own if it holds this many points, and is among this many of the commonest.
_LEAST_IN_CLASS, _MOST_CLASSES = 5, 30
#: A term repeats the others if they leave less than this share of its variance.
_REPEATED = 1e-8
_COMPARED_ROWS = 20_000


@dataclass(frozen=True)
class Term:
    """One column of the design: a ``column`` of the covariates, less its ``centre`` and over its ``scale``.

    For classes it is whether the class is ``code``, and not ``reference``, the commonest. ``sd`` is that of the
    coefficient's prior, which plain external drift does not have.
    """

    column: int
    centre: float
    scale: float
    code: float | None = None
    reference: float | None = None
    sd: float = math.inf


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
    #: Where effects are shrunk, those that are no straight terms. Their columns follow the terms'.
    effects: Effects | None = None
    #: Their columns end the design.
    batches: Batches | None = None

    @classmethod
    def without_covariates(cls, kind: str, points: Points, data: Observations) -> Trend:
        """The trend for these data before any covariate has an effect."""
        trend = cls(kind, data.covariate_names, data.classes, ())
        design = trend.design(points, data.covariates)
        if design.shape[1] and np.linalg.eigvalsh(design.T @ design / len(design))[0] < 1e-11:
            raise InputError("The points lie on a line, which cannot determine a linear trend; use a constant one.")
        return trend

    @classmethod
    def external_drift(cls, kind: str, points: Points, data: Observations, monitor: Monitor) -> Trend:
        """The trend with a free coefficient for each covariate that can be told from the rest."""
        trend = cls.without_covariates(kind, points, data)
        for column in range(data.covariates.shape[1]):
            monitor.check()
            own = terms_of(data, column)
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

    @property
    def width(self) -> int:
        """The number of columns in the design."""
        width = self.first + len(self.terms)
        if self.effects:
            width += self.effects.matrix.shape[1]
        if self.batches:
            width += self.batches.columns
        return width

    @property
    def precisions(self) -> FloatArray | None:
        """The prior precision of each coefficient, if any is shrunk."""
        precisions = np.ones(self.width)
        precisions[: self.first + len(self.terms)] = [0] * self.first + [term.sd**-2 for term in self.terms]
        return precisions if precisions.any() else None

    @property
    def used_columns(self) -> set[int]:
        """The columns of the covariates that have any effect."""
        return {*self.columns.tolist(), *(coding.column for coding in self._codings)}

    @property
    def _codings(self) -> list[Coding]:
        return self.effects.used_codings if self.effects else []

    def only(self, kept: BoolArray) -> Trend:
        """With some of the terms."""
        return replace(self, terms=tuple(compress(self.terms, kept)))

    def unknown(self, covariates: FloatArray) -> dict[int, BoolArray]:
        """For each class covariate in use, whether each row's class was too rare for an effect of its own."""
        if self.effects:
            return {each.column: each.is_unseen(covariates) for each in self._codings if each.scores is None}
        codes: dict[int, set[float | None]] = {}
        for term in self.terms:
            if term.code is not None:
                codes.setdefault(term.column, set()).update((term.code, term.reference))
        return {column: ~np.isin(covariates[:, column], np.array([*own], dtype=float)) for column, own in codes.items()}

    def design(self, points: Points, covariates: FloatArray) -> FloatArray:
        """The matrix (m, p) whose columns the trend is a combination of. An unknown class gets the mean effect."""
        return self.design_and_added_variance(points, covariates)[0]

    def design_and_added_variance(self, points: Points, covariates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The design, and the variance (m,) of the effects and offsets that it cannot hold."""
        design = np.ones((len(points), self.first + len(self.terms)))
        unknown = self.unknown(covariates)
        if self.kind == "linear":
            design[:, 1:3] = points
        for index, term in enumerate(self.terms, self.first):
            values = covariates[:, term.column]
            values = values if term.code is None else np.where(unknown[term.column], term.centre, values == term.code)
            design[:, index] = (values - term.centre) / term.scale
        added_variance = np.zeros(len(points))
        if self.effects:
            columns, added_variance = self.effects.design(covariates)
            design = np.hstack([design, columns])
        if self.batches:
            design = np.pad(design, ((0, 0), (0, self.batches.columns)))
            added_variance += self.batches.rest
        return design, added_variance

    def term_variance(self, columns: list[int], design: FloatArray, coefficients: FloatArray) -> float:
        """The variance over the sites of what the terms of these columns of the covariates add."""
        own = self.first + np.flatnonzero(np.isin(self.columns, columns))
        return float(np.var(design[:, own] @ coefficients[own]))

    def covariate_ranges(self, design: FloatArray) -> FloatArray:
        """The least and greatest value (p, 2) of each covariate in a design; no limits unless it is a number in use."""
        ranges = np.tile([-np.inf, np.inf], (len(self.covariate_names), 1))
        for coding in self._codings:
            if coding.scores is not None:
                ranges[coding.column] = coding.levels[[0, -1]]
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


def varying_columns(trend: Trend, covariates: FloatArray, monitor: Monitor) -> list[int]:
    """The columns that are neither constant nor a multiple of an earlier one. A warning names the other covariates."""
    rows = covariates[:: len(covariates) // _COMPARED_ROWS + 1]
    centred = rows - rows.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-300)
    is_alike = 1 - product(centred.T, centred) ** 2 < _REPEATED
    kept: list[int] = []
    for column, values in enumerate(covariates.T):
        same_kind = [other for other in kept if (other in trend.classes) == (column in trend.classes)]
        if not np.ptp(values) > 1e-12 * np.abs(values).max():
            problem = "is the same at every point"
        elif is_alike[column, same_kind].any():
            problem = "only repeats another"
        else:
            kept.append(column)
            continue
        if column < len(trend.covariate_names):
            monitor.warn(f"Covariate '{trend.covariate_names[column]}' {problem}, so it is not used.")
    return kept


def terms_of(data: Observations, column: int) -> list[Term]:
    """The trend's terms for one covariate as plain external drift."""
    if column in data.classes:
        return [*_class_terms(column, data.covariates[:, column])]
    return [*_numeric_terms(column, data.covariates[:, column])]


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
    gram = design.T @ design / len(design)
    new = np.ones(design.shape[1], dtype=bool)
    for index in range(len(gram)):
        new[index] = index < len(gram) - count or gram[index, index] > _REPEATED
        if new[index]:
            gram = gram - np.outer(gram[index], gram[index]) / gram[index, index]
    return new[len(new) - count :]
