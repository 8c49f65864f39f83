"""The report of a cross-validation."""

from __future__ import annotations

import os
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ..monitor import Monitor
from ..validation import Validation
from . import page
from .fit_report import CALIBRATION_READING
from .page import number
from .plots import axes_of, calibration

_SCORES = {"mspe": "MSPE", "mae": "MAE", "crps": "CRPS", "log_score": "Log score"}
_TINTS = {"stationary": "#555555", "paper": "#e69f00", "refined": "#0072b2"}
_DRAWN_REGIONS = 4


def _table(validation: Validation, region: str | None) -> str:
    rows = []
    for method in validation.predictions:
        scores = validation.scores(method, region)
        rows.append([method, *(number(getattr(scores, score), 4) for score in _SCORES), f"{scores.coverage:.1%}"])
    for method in validation.predictions if "stationary" in validation.predictions else ():
        if method != "stationary":
            changes = [validation.difference(method, score, region) for score in (*_SCORES, "coverage")]
            cells = [f"{number(each.value)} ± {number(each.high - each.value, 2)}" for each in changes[:-1]]
            points = changes[-1]
            rows.append(
                [
                    f"{method} − stationary",
                    *cells,
                    f"{100 * points.value:.1f} ± {number(100 * (points.high - points.value), 2)}",
                ]
            )
    return page.table(["Method", *_SCORES.values(), "95% coverage"], rows)


def _error_map(figure: Figure, validation: Validation, method: str) -> None:
    axes = axes_of(figure, "", "")
    first = np.unique(validation.rows, return_index=True)[1]
    drawn = first[:: len(first) // 20_000 + 1]
    errors = validation.predictions[method].standardised[drawn].clip(-3, 3)
    size = float(np.clip(7000 / len(drawn), 1, 30))
    dots = axes.scatter(
        *validation.points[drawn].T,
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


def write_validation_report(validation: Validation, path: str | os.PathLike[str], monitor: Monitor) -> None:
    """Draw and write the report."""
    counts = np.bincount(validation.regions, minlength=len(validation.region_names))
    regions = np.flatnonzero(counts) if len(counts) > 1 else np.array([], dtype=int)
    areas = [("Calibration", validation.regions >= 0)]
    for region in sorted(regions, key=lambda index: -counts[index])[:_DRAWN_REGIONS]:
        areas.append((f"Calibration in region {validation.region_names[region]}", validation.regions == region))
    key = [(_TINTS[method], method) for method in validation.predictions]
    plots = []
    for (title, own), _ in monitor.part(0, 0.5).each(areas):
        errors = {_TINTS[method]: each.standardised[own] for method, each in validation.predictions.items()}
        plots.append(page.plot(title, partial(calibration, errors=errors), CALIBRATION_READING, key))
    reading = "Strong colours should be rare and evenly spread. Where they gather, the uncertainty is understated."
    for method, _ in monitor.part(0.5, 0.8).each(list(validation.predictions)):
        plots.append(
            page.plot(
                f"Errors of the {method} method", partial(_error_map, validation=validation, method=method), reading
            )
        )
    pieces = [
        page.paragraph(validation.verdict, lead=True),
        page.warnings(validation.warnings),
        page.paragraph(
            f"Scheme: {validation.scheme}. Everything that is estimated, the deformation and any automatic regions "
            "included, was estimated without the points that it is scored on."
        ),
        page.heading("All points"),
        _table(validation, None),
        page.paragraph(
            "Lower is better, except for coverage, which should be near 95%. MSPE and MAE judge the prediction alone; "
            "CRPS and the log score judge its uncertainty too. Differences carry 95% "
            "margins, from clusters of nearby points."
        ),
    ]
    for region, _ in monitor.part(0.8, 1).each([*map(int, regions)]):
        pieces += [
            page.heading(f"Region {validation.region_names[region]}"),
            _table(validation, validation.region_names[region]),
        ]
    page.write_page(
        path, f"Variowarp cross-validation: {validation.name}", [*pieces, page.heading("Plots"), page.gallery(plots)]
    )
