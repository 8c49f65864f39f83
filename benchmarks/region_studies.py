"""The three methods and the search for regions, on simulated fields and beside stationary peers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any
from unittest.mock import patch

import cases
import numpy as np
from cases import Split, log_score
from harness import run_peer
from results import header, row

from variowarp.core import DeformedKriging, Partition, RegionSearch
from variowarp.core.search.shapes import Lines

PEERS = ("PyKrige", "gstat", "GPBoost")
AUTOMATIC = "refined, regions found"


def named(method: str) -> str:
    """As a table shows it."""
    return method if method.startswith(PEERS) else re.sub(r"^\w+", r"`\g<0>`", method)


def predictions(method: str, splits: Sequence[Split], **settings: Any) -> list[tuple[Any, Any]]:
    """Mean and sd at each split's test points."""
    if method.startswith(PEERS):
        return [found[:2] for found in run_peer(method, [(each.xy, each.values, each.test_xy) for each in splits])]
    model = DeformedKriging("refined" if method == AUTOMATIC else method, **{"transform": "none", **settings})
    partitions = [
        Partition.from_polygons(each.polygons) if each.polygons and method != AUTOMATIC else None for each in splits
    ]
    return [model.fit(each.xy, each.values, regions).predict(each.test_xy) for each, regions in zip(splits, partitions)]


def scores(found: Sequence[tuple[Any, Any]], splits: Sequence[Split]) -> Any:
    """The log score of each split."""
    return np.array([log_score(split.test_values, *each) for split, each in zip(splits, found)])


def share(gain: Any, possible: Any) -> str:
    """A ratio of mean gains, with its standard error over the draws."""
    ratio = gain.mean() / possible.mean()
    return f"{ratio:.0%} ± {100 * np.std(gain - ratio * possible, ddof=1) / possible.mean() / len(gain) ** 0.5:.0f}"


def simulations(options: Any) -> None:
    """Each simulated case under each method."""
    methods = ("stationary", "paper", "refined", AUTOMATIC)
    header("Simulations", "Case", *map(named, methods), "True model", "Gap closed by `refined`")
    for name, draw in cases.SIMULATIONS.items():
        splits = [draw(seed) for seed in range(options.draws)]
        plain, paper, refined, automatic = (scores(predictions(method, splits), splits) for method in methods)
        truth = scores([split.truth for split in splits], splits)
        closed = "" if "stationary" in name else share(plain - refined, plain - truth)
        row(name.capitalize(), *(float(each.mean()) for each in (plain, paper, refined, automatic, truth)), closed)


def colorado(options: Any) -> None:
    """The 27 folds, beside the peers."""
    splits = cases.colorado()
    observed = np.concatenate([split.test_values for split in splits])
    west = np.concatenate([split.test_xy[:, 0] for split in splits]) < cases.DIVIDE
    header("Colorado", "Method", "Log score", "MSPE", "MAE", "CRPS", "Cover, west", "Cover, east")
    for method in (*PEERS, "stationary", "paper", "refined", AUTOMATIC):
        mean, sd = np.hstack([np.array(each) for each in predictions(method, splits)])
        z = (observed - mean) / sd
        losses = (float(each.mean()) for each in ((z * sd) ** 2, np.abs(z * sd), cases.crps(observed, mean, sd)))
        row(
            named(method),
            log_score(observed, mean, sd),
            *losses,
            *(f"{np.mean(np.abs(z[side]) < 1.96):.1%}" for side in (west, ~west)),
        )


def rainfall(options: Any) -> dict[str, list[Split]]:
    """The North American rainfall folds by name, if the file was given."""
    if not options.data:
        return {}
    columns = ("lon", "lat", "precip_mm")
    return {
        "North American rainfall, log, 5 folds": cases.log_folds(
            options.data / "north_american_rainfall.csv", columns, 5, 1
        )
    }


def other_data(options: Any) -> None:
    """Data that come with no partition."""
    methods = ("PyKrige", "gstat", "GPBoost, exponential", "stationary", AUTOMATIC)
    header("Without a partition", "Data", *map(named, methods))
    meuse = cases.log_folds(cases.COLORADO.parents[1] / "tests/data/meuse.csv", ("x", "y", "zinc"), 10, 5)
    for name, splits in {"Meuse, log zinc, 5 × 10 folds": meuse, **rainfall(options)}.items():
        row(name, *(float(scores(predictions(method, splits), splits).mean()) for method in methods))


def false_regions(options: Any) -> None:
    """How often a stationary, isotropic field rightly gets one region and no anisotropy."""
    counts = (200, 500, 1000)
    header("No false structure", "Points", *(f"{count:,}" for count in counts))
    for layout, name in {"uniform": "Uniform", "clustered": "Clustered", "lines": "On lines"}.items():
        cells = []
        for count in counts:
            fields = (cases.stationary_points(seed, count, layout) for seed in range(2 * options.draws))
            models = (DeformedKriging(transform="none").fit(*field) for field in fields)
            cells.append(f"{np.mean([len(model.regions_) == 1 and not model.anisotropy_ for model in models]):.0%}")
        row(name, *cells)


def ways_of_searching(options: Any) -> None:
    """The search against two simpler ones."""
    header("Ways of searching", "Case", "Lines, bands and discs", "Lines alone", "Merging 100 cells")
    for name in ("diagonal", "rough disc", "smooth disc"):
        splits = [cases.SIMULATIONS[name](seed) for seed in range(options.draws // 2)]
        with patch("variowarp.core.fit.regional.regions.FREE_FAMILIES", (Lines(),)):
            lines = predictions(AUTOMATIC, splits)
        merging = DeformedKriging(transform="none", search=RegionSearch(merge=True))
        grid = Partition.from_polygons(cases.cells(*splits[0].xy.max(axis=0) + 0.1, 10, 10))
        merged = [merging.fit(each.xy, each.values, grid).predict(each.test_xy) for each in splits]
        row(
            name.capitalize(),
            *(float(scores(found, splits).mean()) for found in (predictions(AUTOMATIC, splits), lines, merged)),
        )


def borders(options: Any) -> None:
    """On Colorado: how much further correlation reaches along the border than across it, and the error beside it."""
    table, splits = cases.read_columns(cases.COLORADO, "lon", "lat", "precip_mm"), cases.colorado()
    near = np.abs(np.concatenate([split.test_xy[:, 0] for split in splits]) - cases.DIVIDE) < 0.5
    observed, steps = np.concatenate([split.test_values for split in splits]), np.linspace(-3, 3, 3001)[:, None]
    ways = [0, 1], [1 / np.cos(np.radians(39)), 0]
    header(
        "Colorado's border", "Method", "Along over across, for a correlation of 0.5", "Of 0.8", "MSPE within 0.5° of it"
    )
    for method in ("stationary", "paper", "refined"):
        model = DeformedKriging(method, transform="log", anisotropy=None)
        model.fit(table[:, :2], table[:, 2], Partition.from_polygons(splits[0].polygons), crs="EPSG:4326")
        points = np.column_stack([cases.DIVIDE + np.linspace(-1, 1, 41), np.full(41, 39)])
        correlations = np.array([[model.correlation(at + steps * way, at) for way in ways] for at in points])
        smears = [np.divide(*(correlations > level).sum(axis=2).T).max() for level in (0.5, 0.8)]
        errors = np.concatenate([mean for mean, _ in predictions(method, splits)]) - observed
        row(named(method), *(f"{smear:.2f}" for smear in smears), float(np.mean(errors[near] ** 2)))


STUDIES = (simulations, false_regions, other_data, colorado, ways_of_searching, borders)
