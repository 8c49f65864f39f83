"""The dialog's default on real surveys, in their folds, beside the simple methods and release 1.1.

A non-detect counts as half its limit, both as a truth and for the simple methods.
"""

from __future__ import annotations

import csv
import gzip
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import header, row
from surveys import Case, inverse_distance, rmse, triangulated

from variowarp.core import DeformedKriging

_LEVELS = np.arange(0.025, 1, 0.05)


class Outcome(NamedTuple):
    """One survey's scores. Errors are over the best simple method's, and the CRPS over the release's."""

    name: str
    points: int
    error: float
    release_error: float
    crps: float
    cover: float


def _read(path: Path) -> dict[str, Any]:
    """By name, the columns x, y, value, whether it is below a limit, and fold."""
    surveys: dict[str, list[list[float]]] = {}
    with gzip.open(path, "rt") as lines:
        for name, *numbers in list(csv.reader(lines))[1:]:
            surveys.setdefault(name, []).append([*map(float, numbers)])
    return {name: np.array(rows) for name, rows in surveys.items()}


def _outcome(name: str, table: Any, release: dict[str, str]) -> Outcome:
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
    misses = truth[:, None] - quantiles
    crps = 2 * np.mean(misses * (_LEVELS - (misses < 0)))
    cover = np.mean((below | (values <= quantiles[:, -1])) & (values >= quantiles[:, 0]))
    errors = rmse(mean, truth) / best, float(release["rmse"]) / best
    return Outcome(name, len(xy), *errors, float(crps / float(release["crps"])), float(cover))


def _summary(label: str, outcomes: list[Outcome]) -> None:
    _, points, errors, release_errors, crps, covers = zip(*outcomes)
    means = [float(np.exp(np.log(ratios).mean())) for ratios in (errors, release_errors, crps)]
    worst = max(outcomes, key=lambda outcome: outcome.error)
    release = f"{means[1]:.3f} ({max(release_errors):.2f})"
    cover = f"{np.average(covers, weights=points):.1%}"
    above = sum(error > 1.1 for error in errors)
    row(label, len(outcomes), means[0], f"{worst.error:.3f}, {worst.name}", above, release, means[2], cover)


def real_surveys(options: Any) -> None:
    """The first survey and every second one after it served to develop the default."""
    if not options.data:
        return
    with (options.data / "surveys_release.csv").open(encoding="utf-8") as stream:
        release = {each["survey"]: each for each in csv.DictReader(stream)}
    outcomes = [_outcome(name, table, release[name]) for name, table in _read(options.data / "surveys.csv.gz").items()]
    errors = "RMSE over the best simple method's", "Worst", "Above 1.1", "Release 1.1 (worst)"
    header("Real surveys", "Surveys", "Count", *errors, "CRPS over the release's", "Cover")
    _summary("Used in development", outcomes[::2])
    _summary("Held out", outcomes[1::2])
    _summary("All", outcomes)


STUDIES = (real_surveys,)
