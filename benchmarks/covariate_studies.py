"""Covariates and batches on real data with the dialog's defaults, beside a random forest with its residuals kriged."""

from __future__ import annotations

import csv
import gzip
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cases import COLORADO, read_columns
from harness import run_peer
from results import header, row
from situations import curved_effect, offset_passes
from surveys import Case, few_points, inverse_distance, rmse

from variowarp.core import DeformedKriging


class Table(NamedTuple):
    """Points with covariates, and the rows that each fit is scored on."""

    xy: Any
    values: Any
    covariates: Any
    tests: Sequence[Any]
    classes: Sequence[int] = ()


class Result(NamedTuple):
    """Root mean square errors, the cover with covariates, and the sd of the values that were scored."""

    without: float
    error: float
    forest: float
    cover: float
    sd: float


def _folds(labels: Any) -> list[Any]:
    return [labels == label for label in np.unique(labels)]


def _result(table: Table) -> Result:
    xy, values, covariates, tests, classes = table
    truth, without, found = np.concatenate([values[test] for test in tests]), [], []
    for test in tests:
        model = DeformedKriging(transform="auto")
        without.append(model.fit(xy[~test], values[~test]).predict(xy[test])[0])
        model.fit(xy[~test], values[~test], covariates=covariates[~test], classes=classes)
        found.append(model.predict_interval(xy[test], covariates[test]))
    mean, _, lower, upper = np.hstack(found)
    both = np.hstack([xy, covariates])
    forest = [each[0] for each in run_peer("random forest", [(both[~t], values[~t], both[t]) for t in tests])]
    errors = (rmse(each, truth) for each in (np.concatenate(without), mean, np.concatenate(forest)))
    return Result(*errors, float(np.mean((lower <= truth) & (truth <= upper))), float(truth.std()))


def _rows(path: Path) -> list[dict[str, str]]:
    with gzip.open(path, "rt") as lines:
        return list(csv.DictReader(lines))


def _numbers(rows: list[dict[str, str]], *names: str) -> Any:
    return np.array([[float(each[name]) for name in names] for each in rows])


def _soil_maps(path: Path) -> Iterator[Table]:
    rows = _rows(path)
    for field in dict.fromkeys(each["field"] for each in rows):
        own = [each for each in rows if each["field"] == field]
        covariates = _numbers(own, *(name for name in list(own[0])[7:] if own[0][name]))
        for values in _numbers(own, "carbon", "ph", "clay").T:
            yield Table(_numbers(own, "x", "y"), values, covariates, _folds(_numbers(own, "fold")[:, 0]))


def soil_fields(options: Any) -> None:
    """Carbon, pH and clay in 14 fields, in the published folds."""
    if not options.data:
        return
    without, error, forest, cover, sd = np.transpose([*map(_result, _soil_maps(options.data / "soil_fields.csv.gz"))])
    header("Soil maps", "Method", "Mean R²", "Over 5% worse than without covariates", "Cover")
    row("Without covariates", float(np.mean(1 - (without / sd) ** 2)), "", "")
    for name, own, held in (("Variowarp", error, f"{cover.mean():.1%}"), ("Random forest", forest, "")):
        row(name, float(np.mean(1 - (own / sd) ** 2)), int((own > 1.05 * without).sum()), held)


def _other_tables(folder: Path | None) -> Iterator[tuple[str, list[Table]]]:
    table = read_columns(COLORADO, "lon", "lat", "precip_mm", "elev_m", "fold_a")
    yield "Colorado, with elevation", [Table(table[:, :2], table[:, 2], table[:, 3:4], _folds(table[:, 4]))]
    if not folder:
        return
    rows = _rows(folder / "berne.csv.gz")
    names = list(rows[0])[4:]
    classes = [column for column, name in enumerate(names) if name.startswith("class_")]
    table = _numbers(rows, "x", "y", "ph", "test")
    yield (
        "Berne, with 226 covariates",
        [Table(table[:, :2], table[:, 2], _numbers(rows, *names), [table[:, 3] == 1], classes)],
    )
    rows, days = _rows(folder / "croatia_temperature.csv.gz"), []
    for month in range(1, 13, 2):
        day = [each for each in rows if each["date"] == f"2008-{month:02}-15"]
        table = _numbers(day, "x", "y", "temp", "elevation", "to_sea", "fold")
        days.append(Table(table[:, :2], table[:, 2], table[:, 3:5], _folds(table[:, 5])))
    yield "Croatia on six days, with elevation and distance to the sea", days


def covariates(options: Any) -> None:
    """Other real data, and two known truths."""
    header("Covariates", "Data", "Without covariates", "Variowarp", "Random forest", "Cover")
    for name, tables in _other_tables(options.data):
        results = np.array([*map(_result, tables)])
        row(
            name,
            *(f"{each:#.4g}" for each in np.sqrt(np.mean(results[:, :3] ** 2, axis=0))),
            f"{results[:, 3].mean():.1%}",
        )
    curved, noise = [], []
    for seed in range(options.draws):
        case, given = curved_effect(seed)
        curved.append(_with_and_without(case, given(case.xy), given(case.targets)))
        idle = np.random.default_rng(seed).normal(size=(2600, 60))
        noise.append(_with_and_without(few_points(seed, 100), idle[:100], idle[100:]))
    for name, errors in (
        ("A curved effect among 20 covariates", curved),
        ("60 covariates of noise at 100 points", noise),
    ):
        row(name, *(f"{each:#.4g}" for each in np.mean(errors, axis=0)), "", "")


def _with_and_without(case: Case, at_data: Any, at_targets: Any) -> tuple[float, float]:
    model = DeformedKriging(transform="auto")
    without = rmse(model.fit(case.xy, case.values).predict(case.targets)[0], case.truth)
    model.fit(case.xy, case.values, covariates=at_data)
    return without, rmse(model.predict(case.targets, at_targets)[0], case.truth)


def batches(options: Any) -> None:
    """A simulated yield monitor."""
    header("Batches", "Data", "Without batches", "With them", "IDW", "Worst over IDW's")
    errors = []
    for seed in range(1, 1 + options.draws // 4):
        case, passes = offset_passes(seed)[:2]
        models = (DeformedKriging(transform="auto").fit(case.xy, case.values, batches=each) for each in (None, passes))
        maps = [*(model.predict(case.targets)[0] for model in models), inverse_distance(case)]
        errors.append([rmse(each, case.truth) for each in maps])
    row(
        f"50 passes with offsets, {len(errors)} draws",
        *np.mean(errors, axis=0),
        max(own / idw for _, own, idw in errors),
    )


STUDIES = (soil_fields, covariates, batches)
