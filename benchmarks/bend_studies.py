"""Maps of dependence that bends, beside triangulation; and how right the stated typical error is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from bends import fold, folded
from harness import numbers, read_table
from results import header, row
from surveys import Case, field, jacksboro, noisy, rmse, sampled, triangulated

from variowarp.core import DeformedKriging

#: A case with the further arguments of its fit.
Job = tuple[Case, dict[str, Any]]


def _scores(case: Case, given: dict[str, Any]) -> list[float]:
    model = DeformedKriging(transform="auto").fit(case.xy, case.values, **given)
    mean, _, lower, upper = model.predict_interval(case.targets)
    inside = np.isfinite(mean)
    truth = case.truth[inside]
    error = rmse(mean[inside], truth)
    cover = float(np.mean((lower[inside] <= truth) & (truth <= upper[inside])))
    return [error, rmse(triangulated(case)[inside], truth), cover, model.skill_.error / error]


def _split(table: dict[str, Any], *names: str) -> Case:
    columns = numbers(table, *names)
    test = table["test"].astype(float) > 0
    return Case(columns[~test, :2], columns[~test, 2], columns[test, :2], columns[test, 2])


def _real_jobs(folder: Path) -> Iterator[tuple[str, Job]]:
    eddy = _split(read_table(folder / "ocean_eddy.csv"), "lon", "lat", "temp")
    yield "Eddy", (eddy, {"crs": "EPSG:4326"})
    for factor in (0.79, 0.8, 1.0):
        planar = eddy._replace(xy=eddy.xy * [factor, 1], targets=eddy.targets * [factor, 1])
        yield f"Eddy, on a plane of {factor:g} × longitude", (planar, {})
    yield "Magnetic lines", (_split(read_table(folder / "magnetic_lines.csv.gz"), "x", "y", "anomaly"), {})


def _simulated_row(name: str, jobs: Sequence[Job]) -> None:
    errors, simple, covers, stated = np.array([_scores(*job) for job in jobs]).T
    ratios = errors / simple
    row(
        name,
        f"{np.median(ratios):.2f} ({ratios.max():.2f})",
        f"{np.median(covers):.0%} ({covers.min():.0%})",
        f"{np.median(stated):.2f}",
    )


def bends(options: Any) -> None:
    """Real data, if they are given, and then medians over draws, with the worst in brackets."""
    if options.data:
        header("Real bends", "Data", "RMSE", "Triangulation's", "Cover", "Stated error over the true")
        for name, job in _real_jobs(options.data):
            error, simple, cover, stated = _scores(*job)
            row(name, f"{error:#.3g}", f"{simple:#.3g}", f"{cover:.0%}", f"{stated:.2f}")
    header("Simulated bends", "Case", "RMSE over triangulation's", "Cover", "Stated error over the true")
    seeds = range(11, 11 + options.draws // 2)
    _simulated_row("Folds, from 1,000 points", [(folded(seed), {}) for seed in seeds])
    _simulated_row(
        "With a surface that has their contours", [(folded(seed), {"direction_surface": fold}) for seed in seeds]
    )


def needless_directions(options: Any) -> None:
    """On stationary fields: how often a local direction is kept, and what a hint that says nothing does."""
    header("Needless directions", "Points", "Draws with one", "With a false hint", "Its RMSE over none's (worst)")
    for count in (150, 400, 1500):
        found = []
        for seed in range(options.draws):
            random = np.random.default_rng([count, seed])
            surface = field(random, random.choice([40, 100, 200]), random.choice([0.5, 1, 2]))
            case = sampled(random, count, noisy(random, surface, 0.1))
            models = [
                DeformedKriging(transform="none").fit(case.xy, case.values, direction_surface=hint)
                for hint in (None, fold)
            ]
            plain, hinted = (rmse(model.predict(case.targets)[0], case.truth) for model in models)
            found.append([*(model.fitted.space.directions is not None for model in models), hinted / plain])
        unasked, with_hint, ratios = np.array(found).T
        counts = (f"{each.sum():.0f} of {len(each)}" for each in (unasked, with_hint))
        row(f"{count:,}", *counts, f"{ratios.mean():.3f} ({ratios.max():.3f})")


def stated_errors(options: Any) -> None:
    """Scattered samples of 70 by 70 cells of real terrain. The truth is all the other cells."""
    header("The typical error", "Points", "Stated error over the true", "Least", "Most")
    heights = jacksboro()
    cells = np.indices((70, 70)).reshape(2, -1).T
    for count in (15, 40, 100, 250, 600):
        ratios = []
        for seed in range(options.draws):
            random = np.random.default_rng([count, seed])
            order = random.permutation(cells)
            values = heights[tuple((order + random.integers(0, 270, 2)).T)]
            ratios.append(_scores(Case(order[:count], values[:count], order[count:], values[count:]), {})[3])
        row(count, *(f"{figure(ratios):.2f}" for figure in (np.mean, np.min, np.max)))


STUDIES = (bends, needless_directions, stated_errors)
