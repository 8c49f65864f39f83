"""The dialog's default on real surveys, in their folds, beside the simple methods.

A non-detect counts as half its limit, both as a truth and for the simple methods.
"""

from __future__ import annotations

import csv
import gzip
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from results import header, row
from surveys import Case, inverse_distance, rmse, triangulated

from variowarp.core import DeformedKriging

_LEVELS = (0.025, 0.975)


class Outcome(NamedTuple):
    """One survey's scores. The error is over the best simple method's."""

    name: str
    points: int
    error: float
    cover: float


def _read(path: Path) -> dict[str, Any]:
    """By name, the columns x, y, value, whether it is below a limit, and fold."""
    surveys: dict[str, list[list[float]]] = {}
    with gzip.open(path, "rt") as lines:
        for name, *numbers in list(csv.reader(lines))[1:]:
            surveys.setdefault(name, []).append([*map(float, numbers)])
    return {name: np.array(rows) for name, rows in surveys.items()}


def _outcome(name: str, table: Any) -> Outcome:
    xy, values, below, folds = table[:, :2], table[:, 2], table[:, 3] > 0, table[:, 4]
    truth = np.where(below, values / 2, values)
    mean, simple, quantiles = np.empty(len(xy)), np.empty((3, len(xy))), np.empty((len(xy), len(_LEVELS)))
    for fold in np.unique(folds):
        test = folds == fold
        model = DeformedKriging(transform="auto").fit(xy[~test], values[~test], censored=-below[~test].astype(int))
        mean[test] = model.predict(xy[test])[0]
        quantiles[test] = np.column_stack([model.quantile(xy[test], level) for level in _LEVELS])
        case = Case(xy[~test], truth[~test], xy[test], truth[test])
        simple[:, test] = inverse_distance(case), triangulated(case), np.full(test.sum(), case.values.mean())
    best = min(rmse(each, truth) for each in simple)
    cover = np.mean((below | (values <= quantiles[:, -1])) & (values >= quantiles[:, 0]))
    return Outcome(name, len(xy), rmse(mean, truth) / best, float(cover))


def _summary(label: str, outcomes: list[Outcome]) -> None:
    _, points, errors, covers = zip(*outcomes)
    worst = max(outcomes, key=lambda outcome: outcome.error)
    mean = float(np.exp(np.log(errors).mean()))
    above = sum(error > 1.1 for error in errors)
    cover = f"{np.average(covers, weights=points):.1%}"
    row(label, len(outcomes), mean, worst.error, f"{worst.name}, {worst.points} points", above, cover)


def real_surveys(options: Any) -> None:
    """The first survey and every second one after it shaped the defaults."""
    if not options.data:
        return
    outcomes = [_outcome(name, table) for name, table in _read(options.data / "surveys.csv.gz").items()]
    errors = "RMSE over the best simple method's", "Worst", "Which is", "Above 1.1"
    header("Real surveys", "Surveys", "Count", *errors, "Cover")
    _summary("Those that shaped the defaults", outcomes[::2])
    _summary("The others", outcomes[1::2])
    _summary("All", outcomes)


STUDIES = (real_surveys,)
