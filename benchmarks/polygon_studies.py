"""Polygons and counts as data, beside centroids, crude rates and empirical Bayes."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import Any

import numpy as np
from areas import centroids, means_by, villages
from harness import numbers, read_table
from results import header, row
from scipy.spatial import cKDTree
from shapely import wkt
from shapely.geometry import box
from shapely.ops import unary_union
from surveys import rmse

from variowarp.core import DeformedKriging
from variowarp.core.data.counts import Counts

Array = Any
csv.field_size_limit(10**8)


def _districts(seed: int, xy: Array, count: int) -> tuple[list[Any], Array]:
    """Polygons of a grid's cells, which are small near one spot, and the polygon of each cell."""
    half = 0.5005 * cKDTree(xy).query(xy[:1], 2)[0][0, 1]
    chances = np.exp(-3 * np.linalg.norm((xy - xy.min(axis=0)) / np.ptp(xy, axis=0) - 0.35, axis=1))
    seats = np.random.default_rng(seed).choice(len(xy), count, False, chances / chances.sum())
    owners = cKDTree(xy[seats]).query(xy)[1]
    return [unary_union([box(*at - half, *at + half) for at in xy[owners == each]]) for each in range(count)], owners


def _cover(truth: Array, lower: Array, upper: Array) -> float:
    return float(np.mean((lower <= truth) & (truth <= upper)))


def _from_districts(folder: Path, draws: int) -> None:
    header(
        "From polygons to cells",
        "Data",
        "RMSE over the centroids'",
        "Over the choropleth's",
        "Cover",
        "Largest miss of a mean",
    )
    grids = (
        ("ocean_eddy.csv", ("lon", "lat"), {"temp": "Eddy"}),
        (
            "wheat_layers.csv.gz",
            ("x", "y"),
            {name: f"Wheat, {name}" for name in ("ec30", "ec90", "elevation", "soil_depth", "yield")},
        ),
    )
    for file, axes, columns in grids:
        table = read_table(folder / file)
        xy = numbers(table, *axes)
        layouts = [_districts(seed, xy, 40 + 20 * (seed % 2)) for seed in range(draws)]
        for column, name in columns.items():
            truth = table[column].astype(float)
            found = []
            for polygons, owners in layouts:
                means = means_by(owners, truth)
                mean, _, lower, upper = DeformedKriging().fit(polygons, means).predict_interval(xy)
                rivals = DeformedKriging().fit(centroids(polygons), means).predict(xy)[0], means[owners]
                ratios = [rmse(mean, truth) / rmse(each, truth) for each in rivals]
                found.append(
                    [*ratios, _cover(truth, lower, upper), np.abs(means_by(owners, mean) - means).max() / means.std()]
                )
            ratios, plain, covers, misses = np.transpose(found)
            row(
                name,
                f"{ratios.mean():.2f} ({ratios.max():.2f})",
                f"{plain.mean():.2f}",
                f"{covers.mean():.0%} ({covers.min():.0%})",
                f"{misses.max():.1%}",
            )


def _from_towns(folder: Path) -> None:
    header("From Boston's towns to its tracts", "Data", "RMSE over the towns' own values'", "Cover")
    table = read_table(folder / "boston_tracts.csv.gz")
    tracts = [wkt.loads(each).buffer(0) for each in table["WKT"]]
    owners = np.unique(table["town"], return_inverse=True)[1]
    towns = [unary_union([tracts[own] for own in np.flatnonzero(owners == each)]) for each in range(owners.max() + 1)]
    areas = np.array([each.area for each in tracts])
    is_part = np.bincount(owners)[owners] > 1
    for column, name in (("value", "House values"), ("rooms", "Rooms"), ("pct_old_houses", "Share of old houses")):
        truth = table[column].astype(float)
        means = np.bincount(owners, areas * truth) / np.bincount(owners, areas)
        mean, _, lower, upper, _ = (each[is_part] for each in DeformedKriging().fit(towns, means).smoothed(tracts))
        ratio = rmse(mean, truth[is_part]) / rmse(means[owners][is_part], truth[is_part])
        row(name, f"{ratio:.2f}", f"{_cover(truth[is_part], lower, upper):.0%}")


def polygons(options: Any) -> None:
    """From the means over polygons to what lies within them."""
    if folder := options.data:
        _from_districts(folder, options.draws // 2)
        _from_towns(folder)


def _by_halves(folder: Path, draws: int) -> None:
    header("Half of the cases from the other half", "Data", "Deviance", "Empirical Bayes'", "The overall rate's")
    for file, name in (
        ("carolina_deaths", "North Carolina's infant deaths"),
        ("scotland_lip", "Scotland's lip cancer"),
    ):
        table = read_table(folder / f"{file}.csv.gz")
        shapes, sizes = [*map(wkt.loads, table["WKT"])], table["exposure"].astype(float) / 2
        found = []
        for seed in range(draws):
            known = np.random.default_rng(seed).binomial(table["count"].astype(int), 0.5)
            law = Counts(False, known.sum() / sizes.sum())
            own = DeformedKriging().fit(shapes, known, exposure=sizes).smoothed(shapes)[0]
            rates = (
                own,
                law.empirical_bayes(known / sizes, sizes, np.arange(len(sizes))[:, None]),
                0 * own + law.overall,
            )
            found.append(
                [law.deviances((table["count"].astype(int) - known) / sizes, each, sizes).mean() for each in rates]
            )
        row(name, *(f"{each:.2f}" for each in np.mean(found, axis=0)))


def _prevalence(folder: Path) -> None:
    header("Loa loa", "Method", "RMSE", "Deviance")
    table = read_table(folder / "loa_loa.csv")
    xy, (infected, examined) = numbers(table, "x", "y"), numbers(table, "count", "trials").T
    crude = infected / examined
    for name, has_trials in (("Counts with their trials", True), ("Crude rates", False)):
        found = np.empty((3, len(xy)))
        for seed, own in enumerate(found):
            folds = np.random.default_rng(seed).permutation(len(xy)) % 5
            for known in (folds != fold for fold in range(5)):
                given = (
                    {"values": infected[known], "trials": examined[known]} if has_trials else {"values": crude[known]}
                )
                own[~known] = DeformedKriging().fit(xy[known], **given).predict(xy[~known])[0]
        deviance = Counts(True, crude.mean()).deviances(crude, found, examined).mean()
        row(name, f"{rmse(found, crude):.4f}", f"{deviance:.2f}")


def counts(options: Any) -> None:
    """Real counts, if they are given, and then simulated ones."""
    if folder := options.data:
        _by_halves(folder, 2 * options.draws)
        _prevalence(folder)
    header("Villages", "RMSE over the rate's sd", "That of kriging the crude rates", "Cover")
    found = []
    for case, thousands in map(villages, range(options.draws)):
        mean, _, lower, upper = (
            DeformedKriging().fit(case.xy, case.values, exposure=thousands).predict_interval(case.targets)
        )
        crude = DeformedKriging().fit(case.xy, case.values / thousands).predict(case.targets)[0]
        found.append(
            [*(rmse(each, case.truth) / case.truth.std() for each in (mean, crude)), _cover(case.truth, lower, upper)]
        )
    own, crude, covers = np.transpose(found)
    row(f"{own.mean():.2f} ({own.max():.2f})", f"{crude.mean():.2f}", f"{covers.mean():.0%} ({covers.min():.0%})")


STUDIES = (polygons, counts)
