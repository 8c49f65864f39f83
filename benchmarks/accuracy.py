"""Predictive scores with default settings, printed as the tables of docs/accuracy.md."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from unittest.mock import patch

import axis_studies
import bend_studies
import cases
import covariate_studies
import field_studies
import geography_studies
import information_studies
import linked_studies
import numpy as np
import paper_studies
import survey_studies
import terrain_studies
import value_studies
from cases import Split, log_score
from harness import header, row, run_peer

from variowarp.core import DeformedKriging, Partition, RegionSearch, VariowarpWarning
from variowarp.core.search.shapes import Lines

PEERS = ("PyKrige", "gstat", "GPBoost")
AUTOMATIC = "refined, regions found"


def predictions(method: str, splits: Sequence[Split], **settings: Any) -> list[tuple[Any, Any]]:
    """Mean and sd at each split's test points."""
    if method.startswith(PEERS):
        return [found[:2] for found in run_peer(method, [(each.xy, each.values, each.test_xy) for each in splits])]
    model = DeformedKriging("refined" if method == AUTOMATIC else method, **settings)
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
    header("Simulations", "Case", *methods, "true model", "Gap closed by refined", "Its gain kept by found regions")
    for name, draw in cases.SIMULATIONS.items():
        splits = [draw(seed) for seed in range(options.draws)]
        plain, paper, refined, automatic = (scores(predictions(method, splits), splits) for method in methods)
        truth = scores([split.truth for split in splits], splits)
        shares = (
            ("", "")
            if "stationary" in name
            else (share(plain - refined, plain - truth), share(plain - automatic, plain - refined))
        )
        row(name, *(float(each.mean()) for each in (plain, paper, refined, automatic, truth)), *shares)


def colorado(options: Any) -> None:
    """The 27 folds, beside the peers."""
    splits = cases.colorado()
    observed = np.concatenate([split.test_values for split in splits])
    west = np.concatenate([split.test_xy[:, 0] for split in splits]) < cases.DIVIDE
    header("Colorado 1992", "Method", "Log score", "MSPE", "MAE", "CRPS", "Coverage, west", "Coverage, east")
    for method in (*PEERS, "stationary", "paper", "refined", AUTOMATIC):
        mean, sd = np.hstack([np.array(each) for each in predictions(method, splits)])
        z = (observed - mean) / sd
        losses = (float(each.mean()) for each in ((z * sd) ** 2, np.abs(z * sd), cases.crps(observed, mean, sd)))
        row(
            method,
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
    header("Without a partition: log score", "Data", *methods)
    meuse = cases.log_folds(cases.COLORADO.parents[1] / "tests/data/meuse.csv", ("x", "y", "zinc"), 10, 5)
    for name, splits in {"Meuse, log zinc, 5 × 10 folds": meuse, **rainfall(options)}.items():
        row(name, *(float(scores(predictions(method, splits), splits).mean()) for method in methods))


def false_regions(options: Any) -> None:
    """How often a stationary, isotropic field rightly gets one region and no anisotropy."""
    counts = (200, 500, 1000)
    header(f"Stationary fields: no structure found, of {2 * options.draws} draws", "Points", *map(str, counts))
    for layout in ("uniform", "clustered", "lines"):
        cells = []
        for count in counts:
            fields = (cases.stationary_points(seed, count, layout) for seed in range(2 * options.draws))
            models = (DeformedKriging().fit(*field) for field in fields)
            cells.append(f"{np.mean([len(model.regions_) == 1 and not model.anisotropy_ for model in models]):.0%}")
        row(layout, *cells)


def ways_of_searching(options: Any) -> None:
    """The search against two simpler ones."""
    header("Ways of finding regions: log score", "Case", "Lines, bands and discs", "Lines alone", "Merging 100 cells")
    for name in ("diagonal", "rough disc", "smooth disc"):
        splits = [cases.SIMULATIONS[name](seed) for seed in range(options.draws // 2)]
        with patch("variowarp.core.fit.regional.regions.FREE_FAMILIES", (Lines(),)):
            lines = predictions(AUTOMATIC, splits)
        merging = DeformedKriging(search=RegionSearch(merge=True))
        grid = Partition.from_polygons(cases.cells(*splits[0].xy.max(axis=0) + 0.1, 10, 10))
        merged = [merging.fit(each.xy, each.values, grid).predict(each.test_xy) for each in splits]
        row(name, *(float(scores(found, splits).mean()) for found in (predictions(AUTOMATIC, splits), lines, merged)))


def borders(options: Any) -> None:
    """On Colorado: how much further correlation reaches along the border than across it, and the error beside it."""
    table, splits = cases.read_columns(cases.COLORADO, "lon", "lat", "precip_mm"), cases.colorado()
    near = np.abs(np.concatenate([split.test_xy[:, 0] for split in splits]) - cases.DIVIDE) < 0.5
    observed, steps = np.concatenate([split.test_values for split in splits]), np.linspace(-3, 3, 3001)[:, None]
    ways = [0, 1], [1 / np.cos(np.radians(39)), 0]
    header("Colorado's border", "Method", "Largest smear at 0.5", "At 0.8", "MSPE within 0.5° of it")
    for method in ("stationary", "paper", "refined"):
        model = DeformedKriging(method, transform="log", anisotropy=None)
        model.fit(table[:, :2], table[:, 2], Partition.from_polygons(splits[0].polygons), crs="EPSG:4326")
        points = np.column_stack([cases.DIVIDE + np.linspace(-1, 1, 41), np.full(41, 39)])
        correlations = np.array([[model.correlation(at + steps * way, at) for way in ways] for at in points])
        smears = [np.divide(*(correlations > level).sum(axis=2).T).max() for level in (0.5, 0.8)]
        errors = np.concatenate([mean for mean, _ in predictions(method, splits)]) - observed
        row(method, *(f"{smear:.2f}" for smear in smears), float(np.mean(errors[near] ** 2)))


def paper(options: Any) -> None:
    """The paper's other studies."""
    paper_studies.correlation_maps(options.draws)
    paper_studies.subdivisions(options.draws // 2)
    paper_studies.misplaced_border(options.draws)
    paper_studies.stationary_field(options.draws)


STUDIES = {
    study.__name__: study
    for study in (
        *survey_studies.STUDIES,
        simulations,
        colorado,
        other_data,
        false_regions,
        ways_of_searching,
        borders,
        *field_studies.STUDIES,
        *bend_studies.STUDIES,
        *value_studies.STUDIES,
        *geography_studies.STUDIES,
        *covariate_studies.STUDIES,
        *information_studies.STUDIES,
        *axis_studies.STUDIES,
        *terrain_studies.STUDIES,
        *linked_studies.STUDIES,
        paper,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; all by default")
    parser.add_argument("--data", type=Path, help="a folder with the data sets that docs/accuracy.md lists")
    parser.add_argument("--draws", type=int, default=20)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", VariowarpWarning)
    for chosen in arguments.studies or STUDIES:
        STUDIES[chosen](arguments)
