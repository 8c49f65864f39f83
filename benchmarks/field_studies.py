"""Maps from survey lines, contours and gappy data against a known truth, beside triangulation and inverse distance."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from results import header, row
from shapely.geometry import box
from surveys import Case, contours, field, inverse_distance, rmse, survey, terrain, triangulated

from variowarp.core import DeformedKriging, Monitor, Partition
from variowarp.core.prediction import MOMENTS, Predictor


def _beside_simple_maps(name: str, draws: Iterable[Case]) -> None:
    figures = []
    for case in draws:
        mean, sd = DeformedKriging(transform="none").fit(case.xy, case.values).predict(case.targets)
        ratios = [rmse(mean, case.truth) / rmse(other(case), case.truth) for other in (triangulated, inverse_distance)]
        figures.append([*ratios, np.mean(np.abs(mean - case.truth) < 1.96 * sd)])
    (by_triangles, by_distance, cover), worst = np.median(figures, axis=0), np.max(figures, axis=0)[0]
    row(
        name,
        len(figures),
        f"{by_triangles:.2f} ({worst:.2f})",
        f"{by_distance:.2f}",
        f"{cover:.0%} ({np.min(figures, axis=0)[2]:.0%})",
    )


def surveys(options: Any) -> None:
    """Medians over the draws, with the worst in brackets."""
    header("Lines and contours", "Sampling", "Draws", "RMSE over triangulation's", "Over IDW's", "Cover")
    seeds = range(1, 1 + options.draws // 4)
    for layout in ("lines", "slanting lines", "curving lines", "crossing lines", "clusters"):
        _beside_simple_maps(layout.capitalize(), (survey(layout, seed) for seed in seeds))
    _beside_simple_maps("115,000 points on lines", (survey("lines", seed, 115_000) for seed in seeds[:3]))
    _beside_simple_maps("Contours", map(contours, range(1, 1 + options.draws // 2)))
    _beside_simple_maps("Contours of real terrain", map(terrain, [(0, 0), (0, 200), (120, 100), (200, 0), (200, 250)]))


def approximation(options: Any) -> None:
    """Patches against the exact solver with the same covariance, on 5,000 points."""
    header(
        "Patches against the exact solver",
        "Sampling",
        "RMSE over the exact one's",
        "Expected",
        "Sds within 5%",
        "Largest difference in sd",
    )
    halves = Partition.from_polygons([box(-9, -9, 500, 1009), box(500, -9, 1009, 1009)])
    names = {"scattered": "Scattered", "lines": "Lines", "hole": "Around a hole", "border": "Beside a border"}
    for layout, name in names.items():
        squares, differences = np.zeros(4), []
        for seed in range(options.draws // 6):
            case = survey(layout.replace("border", "scattered"), seed, 5000)
            if layout == "border":
                rough, smooth = (field(np.random.default_rng(seed), scale, 0.5) for scale in (20, 200))
                targets = case.targets * (0.1, 1) + (450, 0)
                values, truth = (np.where(xy[:, 0] < 500, rough(xy), smooth(xy)) for xy in (case.xy, targets))
                case = Case(case.xy, values, targets, truth)
            model = DeformedKriging(transform="none").fit(case.xy, case.values, halves if layout == "border" else None)
            exact = Predictor(replace(model.fitted, neighbours=0), Monitor())
            found = model.predict(case.targets), exact.predict(case.targets, None, True, MOMENTS, None, Monitor())
            (ours, _), (theirs, sd) = found
            squares += np.square([rmse(ours, case.truth), rmse(theirs, case.truth), rmse(ours, theirs), rmse(sd, 0)])
            differences.append(np.abs(found[0][1] / found[1][1] - 1))
        row(
            name,
            float(np.sqrt(squares[0] / squares[1])),
            float(np.sqrt(1 + squares[2] / squares[3])),
            f"{np.mean(np.less(differences, 0.05)):.1%}",
            f"{np.max(differences):.1%}",
        )


STUDIES = (surveys, approximation)
