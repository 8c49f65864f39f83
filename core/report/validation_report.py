"""The report of a cross-validation."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ..arrays import FloatArray, IntArray, Points
from ..fitted.description import Description
from ..monitor import Monitor
from ..prediction.scores import Difference, Predictions, Scores
from . import page
from .checks import cover_warnings, errors_sentence, methods_section, observed_against_predicted
from .fit_report import CALIBRATION_READING
from .page import number
from .plots import axes_of, calibration

_SCORES = {"mspe": "MSPE", "mae": "MAE", "crps": "CRPS", "log_score": "Log score"}
_TINTS = {"stationary": "#555555", "paper": "#e69f00", "refined": "#0072b2"}
_DRAWN_REGIONS = 4


@dataclass(frozen=True)
class ScoreTable:
    """An area's scores by method, and each other method's differences from the stationary one, by score."""

    scores: Mapping[str, Scores]
    differences: Mapping[str, Mapping[str, Difference]]


@dataclass(frozen=True)
class Findings:
    """What the report shows. There is an entry for each held-out prediction, and ``tables`` by region's index."""

    title: str
    skill: str
    verdict: str
    scheme: str
    warnings: Sequence[str]
    rows: IntArray
    points: Points
    observed: FloatArray
    regions: IntArray
    region_names: Sequence[str]
    predictions: Mapping[str, Predictions]
    #: The method that the report is mainly about, and its fit to all the points.
    richest: str
    description: Description | None
    overall: ScoreTable
    tables: Mapping[int, ScoreTable]
    #: For counts, the mean deviance by method.
    deviances: Mapping[str, float]


def _table(table: ScoreTable) -> str:
    rows = [
        [
            method,
            number(scores.mspe**0.5, 4),
            *(number(getattr(scores, score), 4) for score in _SCORES),
            page.percentage(scores.coverage),
        ]
        for method, scores in table.scores.items()
    ]
    for method, changes in table.differences.items():
        cells = [f"{number(changes[score].value)} ± {number(changes[score].margin, 2)}" for score in _SCORES]
        cover = changes["coverage"]
        rows.append(
            [f"{method} − stationary", "", *cells, f"{100 * cover.value:.1f} ± {number(100 * cover.margin, 2)}"]
        )
    return page.table(["Method", "RMSE", *_SCORES.values(), "95% coverage"], rows)


def _error_map(figure: Figure, findings: Findings, method: str) -> None:
    axes = axes_of(figure, "", "")
    first = np.unique(findings.rows, return_index=True)[1]
    drawn = first[:: len(first) // 20_000 + 1]
    errors = findings.predictions[method].standardised[drawn].clip(-3, 3)
    size = float(np.clip(7000 / len(drawn), 1, 30))
    dots = axes.scatter(
        *findings.points[drawn].T,
        c=errors,
        s=size,
        cmap="RdBu_r",
        vmin=-3,
        vmax=3,
        edgecolors="#888888",
        linewidths=size / 80,
    )
    axes.set(aspect="equal", xticks=[], yticks=[])
    figure.colorbar(dots, ax=axes, label="Observed less predicted, in sds", shrink=0.8)


def _cover_warnings(findings: Findings) -> list[str]:
    areas = {"Over all the points": findings.regions >= 0}
    areas.update({f"In region '{findings.region_names[each]}'": findings.regions == each for each in findings.tables})
    repeats = len(findings.rows) / len(np.unique(findings.rows))
    return cover_warnings(findings.predictions[findings.richest], areas, repeats, wide_too=True)


def _methods(findings: Findings) -> list[str]:
    if findings.description is None:
        return []
    scheme = (
        f"The {findings.richest} method was validated on {findings.scheme}. Every estimate and every automatic choice "
        "was made again without the hidden values."
    )
    return methods_section(
        findings.description.followed_by(scheme, errors_sentence(findings.predictions[findings.richest]))
    )


def _deviances(findings: Findings) -> list[str]:
    if not findings.deviances:
        return []
    return [
        page.heading("Counts"),
        page.table(["Method", "Mean deviance"], [[name, number(own, 4)] for name, own in findings.deviances.items()]),
        page.paragraph(
            "The deviance weighs each count by its size, so judge by it. Empirical Bayes pools the six nearest counts, "
            "and shrinks their rate towards the overall one. The errors below are those of the crude rates, which are "
            "mostly chance where the exposure is small."
        ),
    ]


def write_validation_report(findings: Findings, path: str | os.PathLike[str], monitor: Monitor) -> None:
    """Draw and write the report."""
    counts = np.bincount(findings.regions, minlength=len(findings.region_names))
    areas = [("Calibration", findings.regions >= 0)]
    for region in sorted(findings.tables, key=lambda index: -counts[index])[:_DRAWN_REGIONS]:
        areas.append((f"Calibration in region {findings.region_names[region]}", findings.regions == region))
    key = [(_TINTS[method], method) for method in findings.predictions]
    own = findings.predictions[findings.richest]
    reading = (
        f"For the {findings.richest} method. Dots should scatter evenly about the dashed line. The bias is the mean of "
        "predicted less observed. A value that is only a limit stands at that limit."
    )
    plots = [
        page.plot(
            "Observed against predicted",
            partial(observed_against_predicted, scored=own, values=findings.observed),
            reading,
        )
    ]
    for (title, within), _ in monitor.part(0, 0.5).each(areas):
        errors = {_TINTS[method]: each.standardised[within] for method, each in findings.predictions.items()}
        plots.append(page.plot(title, partial(calibration, errors=errors), CALIBRATION_READING, key))
    reading = "Strong colours should be rare and evenly spread. Where they gather, the uncertainty is understated."
    for method, _ in monitor.part(0.5, 1).each(list(findings.predictions)):
        plots.append(
            page.plot(f"Errors of the {method} method", partial(_error_map, findings=findings, method=method), reading)
        )
    pieces = [
        page.paragraph(findings.skill, lead=True),
        page.paragraph(findings.verdict, lead=True),
        page.warnings([*findings.warnings, *_cover_warnings(findings)]),
        page.paragraph(
            f"Scheme: {findings.scheme}. Everything that is estimated, the deformation and any automatic regions "
            "included, was estimated without the points that it is scored on."
        ),
        page.gallery(plots[:2]),
        *_methods(findings),
        *_deviances(findings),
        page.heading("All points"),
        _table(findings.overall),
        page.paragraph(
            "Lower is better, except for coverage, which should be near 95%. RMSE, MSPE and MAE judge the prediction "
            "alone; CRPS and the log score judge its uncertainty too. Differences carry 95% "
            "margins, from clusters of nearby points. Inverse distance weighting has power 2 and 12 neighbours. "
            "Triangulation is linear within the Delaunay triangles, and takes the nearest value beyond them."
        ),
    ]
    for region, table in findings.tables.items():
        pieces += [page.heading(f"Region {findings.region_names[region]}"), _table(table)]
    page.write_page(path, findings.title, [*pieces, page.heading("More plots"), page.gallery(plots[2:])])
