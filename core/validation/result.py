"""The outcome of a validation: scores, their differences, and a verdict."""

from __future__ import annotations

import math
import os
from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..errors import InputError
from ..field_set import Amounts
from ..fitted import Skill
from ..fitted.description import described
from ..monitor import Monitor, figure, listed
from ..prediction.scores import Difference, Predictions, Scores, losses_without_uncertainty
from ..prediction.simple import CLEAR_WIN, SIMPLE_METHODS, lost_to
from .folds import compact_blocks

COUNT_RIVALS = {"overall": "the overall rate", "empirical_bayes": "empirical Bayes"}
_CLUSTERS = 30
#: A difference in log score smaller than this is of no practical use, however certain.
_NEGLIGIBLE = 0.005


def richest_of(methods: Container[str]) -> str:
    """The method that a validation is mainly about."""
    return next(each for each in ("refined", "paper", "stationary") if each in methods)


def difference_of(change: FloatArray, rows: IntArray, points: Points) -> Difference:
    """The mean of a ``change`` at each entry, with its interval over compact clusters of the points."""
    _, first, point = np.unique(rows, return_index=True, return_inverse=True)
    if len(first) < 2:
        return Difference(float(change.mean()) if len(first) else np.nan, -np.inf, np.inf)
    totals = np.bincount(compact_blocks(points[first], _CLUSTERS)[point], change - change.mean())
    error = np.sqrt((totals**2).sum() * len(totals) / (len(totals) - 1)) / len(change)
    margin = float(stdtrit(len(totals) - 1, 0.975) * error)
    return Difference(float(change.mean()), float(change.mean()) - margin, float(change.mean()) + margin)


@dataclass(frozen=True, eq=False)
class Validation:
    """Held-out predictions by method. With repeats, a point has one entry for each.

    ``rows`` says where each entry's point stands in the arrays that were scored, and ``regions`` indexes
    ``region_names``. ``simple_errors`` are those of inverse distance weighting ("idw"), the plain mean ("mean") and,
    without a third axis, "triangulation".
    """

    scheme: str
    name: str
    rows: IntArray
    points: Points
    observed: FloatArray
    regions: IntArray
    region_names: tuple[str, ...]
    predictions: dict[str, Predictions]
    warnings: tuple[str, ...]
    simple_errors: dict[str, FloatArray] = field(default_factory=dict)
    #: A fit to all the points, which gives the regions. Not a stable interface.
    whole: Amounts | None = None
    #: For counts, each entry's deviance under each method, the "overall" rate and local "empirical_bayes".
    deviances: dict[str, FloatArray] = field(default_factory=dict)

    def _within(self, region: str | None) -> BoolArray:
        if region is not None and region not in self.region_names:
            raise InputError(f"There is no region '{region}'; the regions are {listed(self.region_names)}.")
        return (
            np.ones(len(self.rows), dtype=bool) if region is None else self.regions == self.region_names.index(region)
        )

    def _losses(self, method: str) -> dict[str, FloatArray]:
        if method in self.simple_errors:
            return losses_without_uncertainty(self.simple_errors[method])
        if method not in self.predictions:
            validated = listed([*self.predictions, *self.simple_errors])
            raise InputError(f"The method '{method}' was not validated; only {validated} were.")
        return self.predictions[method].losses()

    def scores(self, method: str, region: str | None = None) -> Scores:
        """A method's scores, overall or in one region; also those of a simple method. NaN where there is none."""
        within = self._within(region)
        return Scores(
            **{
                name: float(loss[within].mean()) if within.any() else np.nan
                for name, loss in self._losses(method).items()
            }
        )

    def deviance(self, method: str) -> float:
        """The mean deviance of counts under a method, the "overall" rate or "empirical_bayes". Lower is better."""
        if method not in self.deviances:
            has = f"only {listed([*self.deviances])} have one" if self.deviances else "only counts have one"
            raise InputError(f"There is no deviance of '{method}'; {has}.")
        return float(self.deviances[method].mean())

    def difference(
        self, method: str, score: str = "log_score", region: str | None = None, baseline: str = "stationary"
    ) -> Difference:
        """The difference from the baseline. Errors at nearby points are related, so the interval treats compact
        clusters of points, not single ones, as independent."""
        within = self._within(region)
        change = (self._losses(method)[score] - self._losses(baseline)[score])[within]
        return difference_of(change, self.rows[within], self.points[within])

    @property
    def verdict(self) -> str:
        """In plain words, whether the deformation helps on these data."""
        rivals = [method for method in ("refined", "paper") if method in self.predictions]
        if not rivals or "stationary" not in self.predictions:
            return "There is no verdict without both the stationary method and a deformed one."
        method = rivals[0]
        change = self.difference(method)
        own = self.scores(method)
        base = self.scores("stationary")
        figures = f"log score {change.value:+.3f}, 95% interval {change.low:+.3f} to {change.high:+.3f}"
        if change.low == change.high == 0:
            same = f"The deformation does not help here: the {method} method finds nothing to deform."
            return f"{same} Its 95% intervals hold {own.coverage:.1%} of the values.{self._too_few(own)}"
        if change.high < 0 and change.value < -_NEGLIGIBLE:
            text = f"The deformation helps here: the {method} method beats stationary kriging ({figures})."
        elif change.low > 0 and change.value > _NEGLIGIBLE:
            text = f"The deformation does not help here: stationary kriging beats the {method} method ({figures})."
        elif change.value < -4 * _NEGLIGIBLE:
            text = f"The deformation may help here, but these data cannot show it ({figures})."
        else:
            text = (
                f"The deformation does not help here: the {method} method is no better "
                f"than stationary kriging ({figures})."
            )
        text += (
            f" Its squared error differs by {own.mspe / max(base.mspe, 1e-300) - 1:+.1%}, and its 95% "
            f"intervals hold {own.coverage:.1%} of the values."
        )
        return text + self._too_few(own)

    def _too_few(self, scores: Scores) -> str:
        if scores.coverage < 0.95 - max(0.03, 0.5 / np.sqrt(len(np.unique(self.rows)))):
            return " That is too few, so the uncertainty is understated; try a transform, or look for outliers."
        return ""

    @property
    def _richest(self) -> str:
        return richest_of(self.predictions)

    def _error(self, method: str) -> float:
        return math.sqrt(self.scores(method).mspe)

    @property
    def skill(self) -> Skill:
        """The root mean square error of the richest method that was validated, beside those of the simple methods."""
        by_triangles = self._error("triangulation") if "triangulation" in self.simple_errors else None
        return Skill(self._error(self._richest), self._error("idw"), self._error("mean"), by_triangles)

    @property
    def sentence(self) -> str:
        """The errors of the model and of the simple methods in plain words, with what they measure."""
        if self.deviances:
            own, overall, local = (figure(self.deviance(each)) for each in (self._richest, *COUNT_RIVALS))
            return (
                f"At the hidden places, the mean deviance of the counts is {own}. That of the overall rate is "
                f"{overall}, and that of empirical Bayes from the nearest places {local}. Lower is better, and chance "
                "alone gives about 1."
            )
        figures = self.skill.told_as("At the hidden points, the typical error")
        return (
            f"{figures} Each point counts alike, and is predicted from a part of the data. A fit's own typical error "
            "is for the whole map, from all the data, and can differ."
        )

    def lost_to_a_simple_method(self) -> str:
        """A warning, if one of them clearly beats the richest method."""
        own = self._richest
        if self.deviances:
            best = min(COUNT_RIVALS, key=self.deviance)
            is_clear = difference_of(self.deviances[own] - self.deviances[best], self.rows, self.points).low > 0
            is_lost = is_clear and self.deviance(best) < CLEAR_WIN**2 * self.deviance(own)
            return f"On counts that were held out, {COUNT_RIVALS[best]} clearly beats this map." if is_lost else ""
        best = min(self.simple_errors, key=self._error)
        if self._error(best) < CLEAR_WIN * self._error(own) and self.difference(own, "mspe", baseline=best).low > 0:
            return lost_to(best, self._error(best), self._error(own))
        return ""

    def by_point(self, method: str) -> tuple[IntArray, dict[str, FloatArray]]:
        """The rows that were scored, and each field of their predictions, averaged over the repeats."""
        rows, point = np.unique(self.rows, return_inverse=True)
        fields = {**vars(self.predictions[method]), "region": self.regions}
        return rows, {name: np.bincount(point, values) / np.bincount(point) for name, values in fields.items()}

    def report(self, path: str | os.PathLike[str], *, monitor: Monitor | None = None, title: str | None = None) -> None:
        """Write a self-contained HTML report. It needs matplotlib."""
        from ..report.validation_report import Findings, ScoreTable, write_validation_report

        def table(region: str | None) -> ScoreTable:
            scores = {method: self.scores(method, region) for method in self.predictions}
            rivals = [method for method in scores if method != "stationary" and "stationary" in scores]
            scores.update({SIMPLE_METHODS[method]: self.scores(method, region) for method in self.simple_errors})
            changes = {
                method: {score: self.difference(method, score, region) for score in vars(scores[method])}
                for method in rivals
            }
            return ScoreTable(scores, changes)

        monitor = monitor or Monitor()
        scored = np.unique(self.regions).tolist() if len(self.region_names) > 1 else []
        findings = Findings(
            title=title or f"Variowarp cross-validation: {self.name}",
            skill=self.sentence,
            verdict=self.verdict,
            scheme=self.scheme,
            warnings=self.warnings,
            rows=self.rows,
            points=self.points,
            regions=self.regions,
            region_names=self.region_names,
            predictions=self.predictions,
            observed=self.observed,
            richest=self._richest,
            description=described(self.whole.reference.fitted) if self.whole else None,
            overall=table(None),
            deviances={COUNT_RIVALS.get(name, name): self.deviance(name) for name in self.deviances},
            tables={region: table(self.region_names[region]) for region, _ in monitor.part(0, 0.2).each(scored)},
        )
        write_validation_report(findings, path, monitor.part(0.2, 1))
