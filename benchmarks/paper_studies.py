"""The studies of Qadir, Sun and Kurtek's section 3 and supplement, rerun with ``method="paper"``."""

from __future__ import annotations

from typing import Any

import numpy as np
from cases import cells, log_score, paciorek, regular_grid, section_3
from results import header, row
from scipy.linalg import cholesky
from scipy.spatial.distance import pdist
from shapely.geometry import box

from variowarp.core import DeformedKriging, Matern, Partition


def correlation_maps(options: Any) -> None:
    """Section 3: correlations with three places, against the truth."""
    grid = regular_grid(30, 2)
    truth = paciorek(grid, np.where(grid[:, 0] <= 1, 0.2, 0.43), 0.6)
    places = [int(np.argmin(np.hypot(*(grid - (x, 1.01)).T))) for x in (0.5, 1.02, 1.5)]
    header(
        "Correlation maps",
        "Method",
        "Point in the west",
        "At the border",
        "In the east",
    )
    splits = [section_3(seed) for seed in range(options.draws)]
    for method in ("stationary", "paper", "refined"):
        models = [
            DeformedKriging(method, transform="none").fit(each.xy, each.values, Partition.from_polygons(each.polygons))
            for each in splits
        ]
        errors = [
            [(model.correlation(grid, grid[place]) - truth[place])[truth[place] > 0.05] for model in models]
            for place in places
        ]
        row(f"`{method}`", *(float(np.sqrt(np.mean(np.square(each)))) for each in errors))


def subdivisions(options: Any) -> None:
    """S2: the warps under finer and finer partitions of a 70 by 70 grid."""
    grid, horizon = regular_grid(70, 8), 8**0.5
    factor = cholesky(paciorek(grid, np.where(grid[:, 0] <= 4, 0.1, 0.45), 0.5), lower=True)
    header(
        "Subdivision",
        "Subregions",
        "From the true partition's warps",
        "Between the two halves",
    )
    found: dict[int, list] = {2: [], 4: [], 16: []}
    for seed in range(options.draws // 2):
        values = factor @ np.random.default_rng(seed).standard_normal(len(grid))
        for count, layout in ((2, (2, 1)), (4, (2, 2)), (16, (4, 4))):
            model = DeformedKriging("paper", Matern(smoothness=0.5, nugget=0), transform="none", horizon=horizon)
            fitted = model.fit(grid, values, Partition.from_polygons(cells(8, 8, *layout))).fitted
            unit = fitted.space.frame.unit
            warps = [
                unit * fitted.alignment.warps(region, np.linspace(0, horizon, 100) / unit) for region in range(count)
            ]
            found[count].append(np.reshape(warps, (2, count // 2, -1)))
    for count, each in found.items():
        differences = np.array(each) - np.array(found[2]), np.diff(each, axis=1)
        row(count, *(float(np.sqrt(np.mean(difference**2))) for difference in differences))


def misplaced_border(options: Any) -> None:
    """S3: the border at 0.8 or 1.2 in place of 1."""
    header("A misplaced border", "Border at x", "Log score", "Correlation of deformed distances with the true border's")
    grid, found = regular_grid(12, 2), {1.0: [], 0.8: [], 1.2: []}
    for split in map(section_3, range(options.draws)):
        for x, results in found.items():
            partition = Partition.from_polygons([box(0, 0, x, 2), box(x, 0, 2, 2)])
            model = DeformedKriging("paper", transform="none").fit(split.xy, split.values, partition)
            results.append((log_score(split.test_values, *model.predict(split.test_xy)), pdist(model.deform(grid))))
    for x, results in found.items():
        alike = [np.corrcoef(own[1], true[1])[0, 1] for own, true in zip(results, found[1.0])]
        row(f"{x:g}", float(np.mean([score for score, _ in results])), float(np.mean(alike)))


def stationary_field(options: Any) -> None:
    """S4: how far a deformation strays from the map where none is needed."""
    header("A stationary field", "Field", "Median", "Largest")
    for name, scales in (("Stationary", (0.43, 0.43)), ("Section 3", (0.2, 0.43))):
        distortions = []
        for split in (section_3(seed, scales) for seed in range(options.draws)):
            model = DeformedKriging("paper", transform="none").fit(
                split.xy, split.values, Partition.from_polygons(split.polygons)
            )
            warps = model.fitted.alignment.warps
            distortions.append(np.abs(warps.warped - warps.distances).max() / warps.horizon)
        row(name, float(np.median(distortions)), float(np.max(distortions)))


STUDIES = (subdivisions, correlation_maps, misplaced_border, stationary_field)
