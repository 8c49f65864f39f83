"""The report of a validation of classes, directions or shares."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ..arrays import FloatArray
from ..fitted.description import Description
from ..release import VERSION
from . import page
from .checks import methods_section
from .plots import axes_of

_GROUPS, _DRAWN, _DRAWN_PARTS = 8, 20_000, 6
_SHARES = ("Classed right", "95% coverage")


@dataclass(frozen=True)
class Findings:
    """Sentences, and the ``scores`` of each method by their titles."""

    skill: str
    verdict: str
    scheme: str
    warnings: Sequence[str]
    method: str
    scores: Mapping[str, Mapping[str, float]]


def _reliability(figure: Figure, confidence: FloatArray, is_right: FloatArray) -> None:
    axes = axes_of(figure, "Stated chance of the likeliest class", "Share that is right")
    groups = np.array_split(np.argsort(confidence, kind="stable"), int(np.clip(len(confidence) // 25, 1, _GROUPS)))
    axes.plot([0, 1], [0, 1], "--", color="#999999")
    axes.plot(
        *np.array([(confidence[own].mean(), is_right[own].mean()) for own in groups]).T, "o-", color=page.colour(0)
    )
    axes.set(xlim=(0, 1.02), ylim=(0, 1.02), aspect=1)


def of_classes(names: Sequence[str], observed: FloatArray, chances: FloatArray) -> list[str]:
    """How honest the chances are, and which classes are taken for which."""
    mapped = np.eye(len(names))[chances.argmax(axis=1)]
    draw = partial(_reliability, confidence=chances.max(axis=1), is_right=(mapped * observed).sum(axis=1))
    reading = "Each dot is a group of hidden points. Below the dashed line, the map is too sure of itself."
    rows = [
        [name, *(f"{count:,.0f}" for count in counts), page.percentage(counts[own] / (counts.sum() or np.nan))]
        for own, (name, counts) in enumerate(zip(names, observed.T @ mapped))
    ]
    return [
        page.gallery([page.plot("Calibration", draw, reading)]),
        page.heading("Which class is taken for which"),
        page.paragraph("Each row is an observed class, and each column the class that was predicted for it."),
        page.table(["Observed", *names, "Right"], rows),
    ]


def _turns(figure: Figure, turns: FloatArray, period: float) -> None:
    reach = min(max(float(np.abs(turns).max()), 1e-3 * period), period / 2)
    axes_of(figure, "Observed less predicted direction", "Points").hist(
        turns, bins=25, range=(-reach, reach), color=page.colour(0)
    )


def of_directions(turns: FloatArray, period: float) -> list[str]:
    """The histogram of the errors."""
    reading = "Each error is taken the shorter way round. A peak at zero means no bias."
    return [page.gallery([page.plot("Errors", partial(_turns, turns=turns, period=period), reading)])]


def _part(figure: Figure, observed: FloatArray, predicted: FloatArray) -> None:
    axes = axes_of(figure, "Predicted", "Observed")
    every = len(observed) // _DRAWN + 1
    high = float(max(observed.max(), predicted.max()))
    axes.plot([0, high], [0, high], "--", color="#999999")
    size = float(np.clip(5000 * every / len(observed), 1, 18))
    axes.scatter(predicted[::every], observed[::every], s=size, color=page.colour(0), alpha=0.7, linewidths=0)
    axes.set_aspect(1)


def of_shares(names: Sequence[str], observed: FloatArray, predicted: FloatArray) -> list[str]:
    """Each part's errors, and its observed against its predicted values."""
    errors = predicted - observed
    figures = zip(names, np.sqrt((errors**2).mean(axis=0)), errors.mean(axis=0))
    plots = [
        page.plot(
            f"Observed against predicted: {name}",
            partial(_part, observed=observed[:, own], predicted=predicted[:, own]),
            "A dot on the dashed line is predicted exactly.",
        )
        for own, name in enumerate(names[:_DRAWN_PARTS])
    ]
    rows = [[name, page.number(rmse), page.number(bias)] for name, rmse, bias in figures]
    return [
        page.heading("Each part"),
        page.table(["Part", "RMSE", "Bias (predicted less observed)"], rows),
        page.gallery(plots),
    ]


def write_report(findings: Findings, details: Sequence[str], path: str | os.PathLike[str], title: str) -> None:
    """With the ``details`` of the kind."""
    header = [*next(iter(findings.scores.values()))]
    rows = [
        [method.capitalize(), *((page.percentage if name in _SHARES else page.number)(own[name]) for name in header)]
        for method, own in findings.scores.items()
    ]
    how = f"Variowarp {VERSION} validated this on {findings.scheme}, and fitted everything without the hidden points."
    pieces = [
        page.paragraph(f"{findings.skill} {findings.verdict}", lead=True),
        page.warnings(findings.warnings),
        page.heading("Scores"),
        page.paragraph(f"From {findings.scheme}. Lower is better for errors and for the Brier score."),
        page.table(["Method", *header], rows),
        *details,
        *methods_section(Description(findings.method).followed_by(how, findings.skill)),
    ]
    page.write_page(path, title, pieces)
