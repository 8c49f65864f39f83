"""Skewed, bounded and censored values, outliers and few points."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from cases import read_columns
from results import ROOT, header, row
from shapely.geometry import box
from surveys import (
    Case,
    assays,
    concentration,
    few_points,
    field,
    grades,
    inverse_distance,
    outlier,
    patchy,
    percent,
    presence,
    rain,
    rates,
    rmse,
    survey,
    triangulated,
)

from variowarp.core import DeformedKriging, cross_validate
from variowarp.core.host import parse_results


def _figures(case: Case, simple: Case | None = None, bounds: Any = None, **options: Any) -> list[float]:
    """``simple`` is the case as the two simple methods take it."""
    model = DeformedKriging(transform="auto", bounds=bounds).fit(case.xy, case.values, **options)
    mean, _, lower, upper = model.predict_interval(case.targets)
    ratios = [
        rmse(mean, case.truth) / rmse(other(simple or case), case.truth) for other in (inverse_distance, triangulated)
    ]
    cover = np.mean((lower <= case.truth) & (case.truth <= upper))
    return [*ratios, cover, mean.mean() / case.truth.mean()]


def _non_detects(seed: int) -> list[float]:
    case = concentration(seed)
    below = case.values < 1
    halves = case._replace(values=np.where(below, 0.5, case.values))
    return _figures(case._replace(values=np.maximum(case.values, 1)), halves, censored=-below.astype(int))


def values(options: Any) -> None:
    """The automatic transform against a known truth. Ratios are medians, and the cover is a mean."""
    columns = (
        "RMSE over IDW's",
        "Over triangulation's",
        "Cover",
        "Mean over the true one",
    )
    header("Kinds of value", "Case", "Draws", *columns)
    seeds = range(1, options.draws + 1)
    makers = {"Rain with dry gauges": rain, "Presence and absence": presence, "One typo": outlier}
    studies = {name: [_figures(make(seed)) for seed in seeds] for name, make in makers.items()}
    studies["Percentages, with their bounds"] = [_figures(percent(seed), bounds=(0, 100)) for seed in seeds]
    studies["Non-detects"] = [*map(_non_detects, seeds)]
    for count in (6, 8, 15):
        studies[f"{count} points"] = [_figures(few_points(seed, count)) for seed in range(5 * options.draws)]
    for name, found in studies.items():
        ratios = np.median(found, axis=0)
        cover = np.transpose(found)[2]
        row(
            name,
            len(found),
            f"{ratios[0]:.2f}",
            f"{ratios[1]:.2f}",
            f"{cover.mean():.1%}",
            f"{ratios[3]:.2f}",
        )


def _text_columns(path: Path, *names: str) -> list[list[str]]:
    with path.open(encoding="utf-8", newline="") as stream:
        rows = list(csv.DictReader(stream))
    return [[each[name] for each in rows] for name in names]


def skewed_sets(folder: Path | None) -> Iterator[tuple[str, Any, str | None]]:
    """Each set's name, its x, y and values, and its CRS."""
    yield "Meuse, zinc", read_columns(ROOT / "tests/data/meuse.csv", "x", "y", "zinc"), None
    if folder:
        table = read_columns(folder / "colorado_skewed.csv", "lon", "lat", "precip_mm")
        (periods,) = np.array(_text_columns(folder / "colorado_skewed.csv", "period"))
        for period in np.unique(periods):
            yield f"Colorado, {period}", table[periods == period], "EPSG:4326"
        for metal in ("Cd", "Cu", "Pb"):
            yield f"Jura, {metal}", read_columns(folder / "jura.csv", "x", "y", metal), None


def _scores(xy: Any, values: Any, transform: str, **options: Any) -> Any:
    result = cross_validate(xy, values, model=DeformedKriging(transform=transform), methods=["refined"], **options)
    return result.scores("refined")


def skew(options: Any) -> None:
    """The automatic transform beside none, in ten folds."""
    header("Skewed data", "Data", "CRPS, no transform", "Automatic", "Ratio", "Cover")
    found = []
    for name, table, crs in skewed_sets(options.data):
        plain, auto = (_scores(table[:, :2], table[:, 2], each, crs=crs) for each in ("none", "auto"))
        found.append((auto.crps / plain.crps, auto.coverage, len(table)))
        row(name, f"{plain.crps:#.4g}", f"{auto.crps:#.4g}", auto.crps / plain.crps, f"{auto.coverage:.1%}")
    ratios, covers, counts = np.transpose(found)
    cover = f"{np.average(covers, weights=counts):.1%}"
    row("All those, as a geometric mean", "", "", float(np.exp(np.log(ratios).mean())), cover)

    gaussian = []
    for seed in range(options.draws):
        case = survey("scattered", seed, 200, 100, 0.7, 0.2)
        plain, auto = (
            _scores(case.xy, case.values, each, test=(case.targets, case.truth)) for each in ("none", "auto")
        )
        gaussian.append([plain.crps, auto.crps, auto.coverage])
    plain, auto, cover = np.mean(gaussian, axis=0)
    row(f"Gaussian fields, {options.draws} draws", plain, auto, auto / plain, f"{cover:.1%}")
    if options.data:
        path = options.data / "missouri_dioxin.csv"
        numbers, flags, _ = parse_results(*_text_columns(path, "dioxin"), "dioxin")
        auto = _scores(read_columns(path, "x", "y"), numbers, "auto", censored=flags)
        row("Missouri's dioxin, with non-detects", "", auto.crps, "", f"{auto.coverage:.1%}")


def totals(options: Any) -> None:
    """Lognormal fields from 150 points, on 1,000 by 1,000. The threshold is exceeded on about 14% of the area."""
    header(
        "Totals",
        "Transform",
        "Share above: true",
        "Estimated",
        "On the prediction map",
        "Cover: total",
        "Area",
        "Volume",
    )
    nodes = (np.indices((150, 150)).reshape(2, -1).T + 0.5) * 1000 / 150
    for transform, name in {"auto": "Automatic", "log": "Logarithm"}.items():
        shares = []
        covered = []
        for seed in range(5 * options.draws):
            random = np.random.default_rng(seed)
            surface = field(random, 80, 0.8)
            xy = random.uniform(0, 1000, (150, 2))
            model = DeformedKriging(transform=transform).fit(xy, np.exp(surface(xy) + random.normal(0, 0.15, 150)))
            found = model.totals([box(0, 0, 1000, 1000)], threshold=3)
            truth = np.exp(surface(nodes))
            truths = np.array([truth.mean(), np.mean(truth > 3), (truth - 3).clip(0).mean()])
            _, low, high = np.vstack([found.total, found.area_above, found.volume_above]).T / 1e6
            covered.append((low <= truths) & (truths <= high))
            shares.append([truths[1], found.area_above[0, 0] / 1e6, found.mapped_above[0] / 1e6])
        row(name, *(f"{each:.1%}" for each in (*np.mean(shares, axis=0), *np.mean(covered, axis=0))))


def skewed_totals(options: Any) -> None:
    """The truth is the expected measurement, at the 2,500 targets that cover the square."""
    header("Totals of skewed data", "Data", "Total over the truth", "Least", "Most", "Over the map's sum", "Cover")
    for name, make in {"Grades with a large nugget": grades, "Patchy catches on transects": patchy}.items():
        found = []
        for case in map(make, range(2 * options.draws)):
            model = DeformedKriging(transform="auto").fit(case.xy, case.values)
            total, low, high = model.totals([box(0, 0, 1000, 1000)]).total[0] / 1e6
            truth = case.truth.mean()
            found.append([total / truth, total / model.predict(case.targets)[0].mean(), low <= truth <= high])
        ratios, over_map, covered = np.transpose(found)
        figures = (f"{figure(ratios):.2f}" for figure in (np.mean, np.min, np.max))
        row(name, *figures, float(over_map.mean()), f"{covered.mean():.1%}")


def errors_under_a_transform(options: Any) -> None:
    """Each figure is a mean over the draws."""
    header(
        "Stated errors",
        "Data",
        "The map's mean over the truth",
        "Least",
        "Most",
        "Without a transform",
        "RMSE over that",
    )
    for name, make in {"Rates with standard errors": rates, "Assays, each stated as ± 30%": assays}.items():
        found = []
        for case, errors in map(make, range(options.draws)):
            own, plain = (
                DeformedKriging(transform=transform).fit(case.xy, case.values, errors=errors).predict(case.targets)[0]
                for transform in ("auto", "none")
            )
            truth = case.truth.mean()
            found.append([own.mean() / truth, plain.mean() / truth, rmse(own, case.truth) / rmse(plain, case.truth)])
        ratios, *others = np.transpose(found)
        figures = [ratios.mean(), ratios.min(), ratios.max(), *np.mean(others, axis=1)]
        row(name, *(f"{figure:.2f}" for figure in figures))


STUDIES = (values, skew, totals, skewed_totals, errors_under_a_transform)
