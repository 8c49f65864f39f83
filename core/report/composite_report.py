"""The report of many fields, shares, classes or directions."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..data.transform import BINARY
from ..fitted import Fitted
from ..fitted.description import Description, described, variogram_in_short
from ..geometry.mask import Mask
from ..monitor import Monitor
from ..prediction import Conditions, Predictor
from . import page
from .checks import methods_section
from .fit_report import variogram_picture
from .maps import MapPicture, Pictures, maps
from .plots import FitPlots

__all__ = ["Findings", "MapPicture", "errors_of_fields", "write_composite_report"]
_DRAWN = 4


@dataclass(frozen=True)
class Findings:
    """What a kind of data says of itself: the ``lead`` gives its error, and the ``method`` its link.

    ``rows`` names all the fields in order, each with what stands for it if it was not kriged. The errors of fields
    that ``are_amounts`` are worth a table.
    """

    lead: str
    warnings: Sequence[str]
    method: str
    pictures: Pictures
    rows: Mapping[str, str]
    are_amounts: bool = False
    #: How the error was found.
    check: str = ""


def errors_of_fields(parts: Sequence[Fitted]) -> str:
    """Their typical errors beside the simple methods', in a sentence that holds whatever their units."""
    skills = [part.skill for part in parts if part.skill and part.skill.inverse_distance and part.skill.plain_mean]
    if not skills:
        return "No field has a typical error."
    by_idw = [skill.error / skill.inverse_distance for skill in skills]
    by_mean = [skill.error / skill.plain_mean for skill in skills]
    return (
        f"In the median field, the map's typical error is {np.median(by_idw):.2f} times that of inverse distance "
        f"weighting, and {np.median(by_mean):.2f} times the plain mean's. In the worst it is {max(by_idw):.2f} times "
        "inverse distance weighting's. The table below has each field's error."
    )


def _table(findings: Findings, parts: Mapping[str, Fitted]) -> str:
    errors = ["Typical error", "By inverse distance", "By the plain mean", "Transform"] if findings.are_amounts else []
    rows = []
    for name, instead in findings.rows.items():
        if (part := parts.get(name)) is None:
            rows.append([name, "–", *["–"] * len(errors), instead])
            continue
        row = [name, f"{len(part.stations):,}"]
        if errors:
            skill = part.skill
            figures = (skill.error, skill.inverse_distance, skill.plain_mean) if skill else (np.nan,) * 3
            transform = part.space.transform
            row += [*map(page.number, figures), "none" if transform.formula == "z" else transform.name]
        rows.append([*row, variogram_in_short(part)])
    return page.table(["Field", "Places", *errors, "Variogram"], rows)


def _pictures(parts: Mapping[str, Fitted], monitor: Monitor) -> list[str]:
    """The regions of the first field, and the variograms of a few. That of ones and zeros would show no data."""
    first = next(iter(parts))
    plots = FitPlots(parts[first])
    reading = "Dots are the measurements, lines the borders of any regions, and any crosses outliers."
    drawn = [page.plot(f"Data and regions: {first}", plots.data, reading, plots.key)]
    names = [name for name, part in parts.items() if part.space.transform.name != BINARY]
    for name, step in monitor.each(names[:: len(names) // _DRAWN + 1]):
        plots = FitPlots(parts[name])
        (title, draw, reading), _ = variogram_picture(Predictor(parts[name], step), plots)
        drawn.append(page.plot(f"{title}: {name}", draw, reading, plots.key))
    return drawn


def write_composite_report(
    findings: Findings,
    parts: Mapping[str, Fitted],
    conditions: Conditions,
    mask: Mask | None,
    path: str | os.PathLike[str],
    title: str,
    monitor: Monitor,
) -> None:
    """Draw and write the report."""
    name, first = next(iter(parts.items()))
    example = f"The field '{name}' serves as an example, and a table has the others."
    methods = Description(findings.method).followed_by(example, described(first).paragraph, findings.check)
    pieces = [
        page.paragraph(findings.lead, lead=True),
        page.warnings(findings.warnings),
        *maps(first, findings.pictures, conditions, mask, monitor.part(0, 0.6)),
        *methods_section(methods),
        page.heading("The kriged fields"),
        _table(findings, parts),
        page.paragraph("Variograms are in gstat's terms, on the scale on which each field was kriged."),
        page.gallery(_pictures(parts, monitor.part(0.6, 1))),
    ]
    page.write_page(path, title, pieces)
