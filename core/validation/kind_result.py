"""The outcome of validating classes, directions or shares: their own scores, and a verdict."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..errors import InputError
from ..monitor import Monitor, figure, listed
from ..prediction.scores import Difference
from .result import difference_of, richest_of

_SIMPLE = {"idw": "inverse distance weighting", "nearest": "the nearest point", "mean": "ignoring the place"}
_TITLES = {
    "right": "Classed right",
    "brier": "Brier score",
    "mean_error": "Mean error",
    "mspe": "MSPE",
    "mae": "MAE",
    "coverage": "95% coverage",
}
#: How a sentence names each kind's main score.
_MAIN = {"brier": "Brier score", "mean_error": "mean error", "mspe": "squared error"}


@dataclass(frozen=True)
class KindScores:
    """Classes have the share that is ``right``, and the ``brier`` score. Directions have the ``mean_error`` in degrees.

    Shares have the ``mspe`` and ``mae`` of their parts. Both have the ``coverage`` of 95% intervals. The rest are NaN.
    """

    right: float = math.nan
    brier: float = math.nan
    mean_error: float = math.nan
    mspe: float = math.nan
    mae: float = math.nan
    coverage: float = math.nan


@dataclass(frozen=True, eq=False)
class KindValidation:
    """Held-out ``predictions`` by method, among them "idw", "nearest" and "mean". Each entry is a vector: the chance
    of each class, a unit vector, or the shares. ``rows`` says where its point stands in the arrays that were scored."""

    scheme: str
    #: A fit to all the points.
    whole: Any
    rows: IntArray
    points: Points
    observed: FloatArray
    predictions: dict[str, FloatArray]
    covered: dict[str, FloatArray]
    warnings: tuple[str, ...]

    @property
    def name(self) -> str:
        """The name of the values."""
        return str(self.whole.name_)

    def _losses(self, method: str) -> dict[str, FloatArray]:
        if method not in self.predictions:
            raise InputError(f"The method '{method}' was not validated; only {listed([*self.predictions])} were.")
        predicted = self.predictions[method]
        if self.whole.kind_ == "shares":
            errors = predicted - self.observed
            losses = {"mspe": (errors**2).mean(axis=1), "mae": np.abs(errors).mean(axis=1)}
        else:
            losses = self.whole.losses(self.observed, predicted)
        if method in self.covered and self.whole.kind_ != "classes":
            losses["coverage"] = self.covered[method]
        return losses

    def scores(self, method: str) -> KindScores:
        """The scores of a method, or of a simple one."""
        return KindScores(**{name: float(loss.mean()) for name, loss in self._losses(method).items()})

    @property
    def _richest(self) -> str:
        return richest_of(self.covered)

    @property
    def _main(self) -> str:
        return next(iter(self._losses("mean")))

    def difference(self, method: str, score: str | None = None, baseline: str = "stationary") -> Difference:
        """The difference from the baseline, with its interval. By default it is that of the kind's main score."""
        score = score or self._main
        return difference_of(self._losses(method)[score] - self._losses(baseline)[score], self.rows, self.points)

    def _in_words(self, method: str) -> str:
        scores = self.scores(method)
        if self.whole.kind_ == "classes":
            return f"{scores.right:.1%} right and a Brier score of {scores.brier:.3f}"
        if self.whole.kind_ == "directions":
            return f"a mean error of {scores.mean_error:.1f}°"
        return f"a typical error of {figure(math.sqrt(scores.mspe))}"

    @property
    def sentence(self) -> str:
        """The richest method's scores beside the simple methods', in plain words."""
        others = "; ".join(f"{title} has {self._in_words(method)}" for method, title in _SIMPLE.items())
        cover = self.scores(self._richest).coverage
        held = f" Its 95% intervals hold {cover:.1%} of the values." if math.isfinite(cover) else ""
        own = f"At the hidden points, the {self._richest} method has {self._in_words(self._richest)}.{held}"
        return f"{own} {others[0].upper()}{others[1:]}."

    def _against(self, baseline: str, title: str) -> str:
        change = self.difference(self._richest, baseline=baseline)
        if change.low == change.high == 0:
            return f"the same as {title}"
        outcome = "better than" if change.high < 0 else "worse than" if change.low > 0 else "not clearly different from"
        figures = f"{change.value:+.3g}, 95% interval {change.low:+.3g} to {change.high:+.3g}"
        return f"{outcome} {title} (the {_MAIN[self._main]} differs by {figures})"

    @property
    def verdict(self) -> str:
        """In plain words, whether kriging beats the best simple method, and whether the deformation helps."""
        best = min(_SIMPLE, key=lambda method: getattr(self.scores(method), self._main))
        text = f"The {self._richest} method is {self._against(best, _SIMPLE[best])}, the best of the simple methods."
        if self._richest != "stationary" and "stationary" in self.covered:
            text += f" It is {self._against('stationary', 'stationary kriging')}."
        return text

    def by_point(self, method: str) -> tuple[IntArray, dict[str, Any]]:
        """The rows that were scored, and by name what was predicted there, averaged over any repeats."""
        self._losses(method)
        rows, point = np.unique(self.rows, return_inverse=True)

        def averaged(columns: FloatArray) -> FloatArray:
            return np.column_stack([np.bincount(point, column) / np.bincount(point) for column in columns.T])

        predicted = averaged(self.predictions[method])
        truth = averaged(self.observed)
        if self.whole.kind_ == "classes":
            names = np.array([*map(str, self.whole.labels_)], dtype=object)[predicted.argmax(axis=1)]
            losses = self.whole.losses(truth, predicted)
            return rows, {"pred": names, "confidence": predicted.max(axis=1), **losses}
        if self.whole.kind_ == "directions":
            return rows, {"pred": self.whole.degrees_of(predicted), "residual": self.whole.turn(truth, predicted)}
        parts = {f"pred_{name}": own for name, own in zip(self.whole.names_, predicted.T)}
        return rows, {**parts, "residual": np.sqrt(((truth - predicted) ** 2).mean(axis=1))}

    def report(self, path: str | os.PathLike[str], *, monitor: Monitor | None = None, title: str | None = None) -> None:
        """Write a self-contained HTML report. It needs matplotlib."""
        from ..report import kind_validation_report as report

        whole = self.whole
        own = self.predictions[self._richest]
        if whole.kind_ == "classes":
            details = report.of_classes([*map(str, whole.labels_)], self.observed, own)
        elif whole.kind_ == "directions":
            details = report.of_directions(whole.turn(self.observed, own), whole.period)
        else:
            details = report.of_shares([*map(str, whole.names_)], self.observed, own)
        shown = [name for name in _TITLES if name in self._losses(self._richest)]
        scores = {
            _SIMPLE.get(method, method): {_TITLES[name]: getattr(self.scores(method), name) for name in shown}
            for method in self.predictions
        }
        findings = report.Findings(
            self.sentence, self.verdict, self.scheme, self.warnings, whole.findings().method, scores
        )
        report.write_report(findings, details, path, title or f"Variowarp cross-validation: {self.name}")
