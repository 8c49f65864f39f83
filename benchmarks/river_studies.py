"""Rivers, beside the surveyors' method: triangulation in the distances along and across the true middle line."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from bends import Network, River, along_the_channel
from harness import numbers, read_table
from results import header, row
from shapely.geometry import LineString, Point, Polygon
from surveys import Case, rmse, triangulated

from variowarp.core import DeformedKriging

#: A case, its middle line, and the further arguments of its fit.
Job = tuple[Case, LineString, dict[str, Any]]
_COLUMNS = "RMSE over the surveyors'", "Cover", "Stated error over the true"


def _scores(case: Case, middle: LineString, given: dict[str, Any]) -> list[float]:
    """Our error, triangulation's, ours over the surveyors', the cover, and the stated error over the true."""
    model = DeformedKriging().fit(case.xy, case.values, **given)
    mean, _, lower, upper = model.predict_interval(case.targets)
    inside = np.isfinite(mean)
    truth = case.truth[inside]
    maps = mean, triangulated(case), along_the_channel(np.array(middle.coords), case)
    error, plain, surveyors = (rmse(each[inside], truth) for each in maps)
    cover = float(np.mean((lower[inside] <= truth) & (truth <= upper[inside])))
    return [error, plain, error / surveyors, cover, model.skill_.error / error]


def _summed_up(jobs: Sequence[Job]) -> tuple[list[str], list[str]]:
    """The two errors; and the other scores as means, with the worst in brackets."""
    errors, plain, ratios, covers, stated = np.array([_scores(*job) for job in jobs]).T
    worst = stated[np.argmax(np.abs(np.log(stated)))]
    means = [f"{ratios.mean():.2f}", f"{covers.mean():.0%}", f"{stated.mean():.2f}"]
    if len(jobs) > 1:
        worsts = f"{ratios.max():.2f}", f"{covers.min():.0%}", f"{worst:.2f}"
        means = [f"{mean} ({own})" for mean, own in zip(means, worsts)]
    return [f"{each.mean():#.3g}" for each in (errors, plain)], means


def _layouts(table: dict[str, Any], middle: LineString, every: int) -> Iterator[Case]:
    """Every so many sections, from each start. The truth is the cells between the first and the last."""
    columns = numbers(table, "x", "y", "bed", "test")
    is_test = columns[:, 3] > 0
    sections = table["section"][~is_test].astype(float)
    along = np.array([middle.project(Point(each)) for each in columns[:, :2]])
    for start in range(every):
        kept = np.flatnonzero(~is_test)[sections % every == start]
        own = sections[sections % every == start]
        ends = sorted(along[kept[own == end]].mean() for end in (own.min(), own.max()))
        between = is_test & ((every == 1) | ((ends[0] < along) & (along < ends[1])))
        yield Case(columns[kept, :2], columns[kept, 2], columns[between, :2], columns[between, 2])


def _real_jobs(folder: Path) -> Iterator[tuple[str, str, list[Job]]]:
    def line(name: str) -> LineString:
        return LineString(numbers(read_table(folder / f"{name}.csv"), "x", "y"))

    banks = {"Boundary": {"boundary": Polygon(line("river_outline"))}}
    rivers = [
        ("river_bed", "A bend", line("river_thalweg"), {1: "all sections", 2: "every second section"}, banks),
        (
            "inn_bed",
            "The Inn",
            line("inn_middle"),
            {every: f"sections {50 * every} m apart" for every in (2, 3, 4)},
            {},
        ),
    ]
    for file, name, middle, spacings, more in rivers:
        table = read_table(folder / f"{file}.csv.gz")
        for every, words in spacings.items():
            cases = list(_layouts(table, middle, every))
            for hint, given in {"None": {}, "Line": {"direction_lines": [middle]}, **more}.items():
                yield f"{name}, {words}", hint, [(case, middle, given) for case in cases]


def rivers(options: Any) -> None:
    """Real rivers, if they are given, and then simulated ones."""
    if options.data:
        header("Real rivers", "River", "Hint", "RMSE", "Triangulation's", *_COLUMNS)
        for name, hint, jobs in _real_jobs(options.data):
            errors, scores = _summed_up(jobs)
            row(name, hint, *errors, *scores)
    header("Simulated rivers", "Survey", "Hint", *_COLUMNS)
    simulated = [River(seed) for seed in range(11, 11 + options.draws // 2)]
    surveys = {
        "Sections one width apart": (lambda river: river.sections(50), ("None", "Line", "Mask")),
        "Three widths apart": (lambda river: river.sections(150), ("None", "Line", "Mask")),
        "With banks that wander": (lambda river: river.sections(75, 31, wandering=5), ("Line",)),
        "A zigzag": (River.zigzag, ("None", "Line")),
        "Five lengthwise tracks": (River.tracks, ("Line",)),
    }
    for name, (surveyed, hints) in surveys.items():
        cases = [*map(surveyed, simulated)]
        for hint in hints:
            given = [
                {"Line": {"direction_lines": [river.middle]}, "Mask": {"mask": river.banks}}.get(hint, {})
                for river in simulated
            ]
            row(name, hint, *_summed_up([*zip(cases, (river.middle for river in simulated), given)])[1])
    header("A confluence", "Hint", "RMSE over triangulation's", "Cover")
    networks = [Network(seed) for seed in range(options.draws // 4)]
    lines = {"direction_lines": [networks[0].river, networks[0].tributary]}
    for hint, given_once in (("None", {}), ("Lines", lines), ("Mask", {"mask": networks[0].banks})):
        errors, plain, _, covers, _ = np.array(
            [_scores(each.sections(), each.river, given_once) for each in networks]
        ).T
        row(hint, f"{np.mean(errors / plain):.2f}", f"{covers.mean():.0%}")


def river_area(options: Any) -> None:
    """The area of the simulated river that is deeper than 3 m, from sections 40 m apart and the middle line."""
    header(
        "A river's deep area",
        "Draws",
        "Area over the truth",
        "Cover",
        "On the prediction map",
        "Volume of water",
        "Cover",
    )
    along, across = (each.ravel() for each in np.meshgrid(np.arange(0, 1200, 2), np.arange(-24.75, 25, 0.5)))
    found = []
    for river in map(River, range(options.draws)):
        case = river.sections()
        areas = 1 - across * np.gradient(river.heading)[along]
        depths = 100 - river.bed(along, across)
        model = DeformedKriging(transform="auto")
        model.fit(case.xy, 100 - case.values, mask=river.banks, direction_lines=[river.middle])
        totals = model.totals([river.middle.buffer(25, cap_style=2)], threshold=3, n_realizations=100)
        area, volume = totals.area_above[0] / (areas @ (depths > 3)), totals.total[0] / (areas @ depths)
        mapped = totals.mapped_above[0] / (areas @ (depths > 3))
        found.append([area[0], area[1] <= 1 <= area[2], mapped, volume[0], volume[1] <= 1 <= volume[2]])
    area, area_cover, mapped, volume, cover = np.mean(found, axis=0).tolist()
    row(options.draws, area, f"{area_cover:.0%}", mapped, volume, f"{cover:.0%}")


STUDIES = (rivers, river_area)
