"""Breaklines and a ceiling."""

from __future__ import annotations

from typing import Any

import numpy as np
from kinds import lines_of, water_table
from results import header, row
from shapely.geometry import LineString
from situations import embankment, river_stage
from surveys import Case, few_points, rmse, triangulated

from variowarp.core import DeformedKriging


def _scores(case: Case, ceiling: Any = None, breaklines: Any = None) -> tuple[float, float]:
    model = DeformedKriging(transform="auto").fit(case.xy, case.values, ceiling=ceiling, breaklines=breaklines)
    mean, _, lower, upper = model.predict_interval(case.targets, ceiling=ceiling)
    return rmse(mean, case.truth), float(np.mean((case.truth >= lower) & (case.truth <= upper)))


def breaklines(arguments: Any) -> None:
    """Medians and worst cases over the draws."""
    header("Breaklines and a ceiling", "Case", "RMSE over that of", "Median", "Worst", "Median cover")
    found: dict[tuple[str, str], list[tuple[float, float]]] = {}
    for seed in range(1, arguments.draws + 1):
        bank = embankment(seed)
        river = river_stage(seed)
        plain = few_points(seed, 200)
        wells, ground = water_table(seed)
        needless = [LineString([(0, 300), (500, 600), (1000, 500)])]
        runs = {
            ("An embankment, surveyed along its crests and toes", "Triangulation"): (
                _scores(bank, None, lines_of(bank, 200, 4)),
                rmse(triangulated(bank), bank.truth),
            ),
            ("30 wells and a river", "Triangulation"): (
                _scores(river, None, lines_of(river, 30, 1)),
                rmse(triangulated(river), river.truth),
            ),
            ("The same, with the river's points but not its line", "Triangulation"): (
                _scores(river),
                rmse(triangulated(river), river.truth),
            ),
            ("A needless line", "No line"): (_scores(plain, None, needless), _scores(plain)[0]),
            ("A water table in 40 wells", "No ceiling"): (_scores(wells, ground), _scores(wells)[0]),
        }
        for name, ((error, cover), rival) in runs.items():
            found.setdefault(name, []).append((error / rival, cover))
    for name, scores in found.items():
        ratios, covers = np.array(scores).T
        row(*name, f"{np.median(ratios):.2f}", f"{ratios.max():.2f}", f"{np.median(covers):.0%}")


STUDIES = (breaklines,)
