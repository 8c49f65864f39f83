"""The report of a fit."""

from __future__ import annotations

import os
from functools import partial

import numpy as np

from ..arrays import IntArray
from ..data.transform import BINARY
from ..fitted import Alignment, Fitted, Space
from ..frame import Anisotropy
from ..geometry.mask import Mask
from ..kriging import Conditions, Predictor
from ..kriging.scores import Predictions
from ..monitor import Monitor, counted
from ..search.evidence import LEVEL, SHUFFLES
from . import page
from .added_terms import added_terms
from .contributions import contributions
from .maps import maps
from .page import number
from .pairs import along_and_across, by_region
from .plots import FitPlots, calibration, is_best_dimension

CALIBRATION_READING = (
    "A curve on the dashed line means honest intervals. Below it the intervals are too narrow, and above it too wide."
)


def _summary(fitted: Fitted) -> str:
    space = fitted.space
    text = (
        f"The {fitted.method} method was fitted at {counted(len(fitted.stations), 'place')} in "
        f"{counted(len(fitted.regions), 'region')}."
    )
    if space.axis:
        text += (
            f" They hold {len(fitted.sites):,} values at different {space.axis.kind}, and the tables count those."
            " The typical error above is that at a station or hole that was hidden whole."
        )
    if fitted.evidence:
        test = fitted.evidence[0]
        finding = (
            "differs from place to place" if test.p_value <= LEVEL else "shows no clear change from place to place"
        )
        text += f" Spatial dependence {finding} (test of stationarity: p = {test.p_value:.3f})."
    if space.directions:
        text += (
            " The direction in which values persist changes from place to place. A variogram or range below is that "
            "of a typical place, midway between along and across."
        )
    elif fitted.deformation is None:
        text += " One covariance serves the whole area, so there are no warps to show."
    elif fitted.alignment and not fitted.has_active_warps:
        text += " Each region has its own range and sill. Their warps add nothing to that, so they are not shown."
    if space.axis and fitted.cycles:
        text += f" {space.axis.cycles_sentence(fitted.cycles)}"
    if space.transform.name != "none" or not space.transform.is_identity:
        text += f" {space.transform.sentence} Variances below are on that scale."
    if censored := np.count_nonzero(fitted.sites.sides):
        text += f" {counted(int(censored), 'place')} only say on which side of a limit or bound the value lies."
    return text


def _distances(space: Space) -> str:
    if space.projection.globe:
        return " Distances are chords through the globe."
    where = "" if space.projection.is_planar else f" Distances are measured in {space.projection.proj}."
    if space.domain:
        where += " Distances go round the barriers, the black lines in the picture of the data."
    return where


def _direction(anisotropy: Anisotropy | None) -> str:
    return f"ratio {anisotropy.ratio:.2f}, azimuth {anisotropy.azimuth:.0f}°" if anisotropy else "none"


def _dimension_reading(fitted: Fitted, alignment: Alignment) -> str:
    """Which dimension was chosen, and why."""
    text = f"How well classical scaling keeps all the warped distances. The ring marks the {fitted.dimension} in use"
    if is_best_dimension(fitted.dimension, alignment):
        return f"{text}, which keep them best."
    best = 2 + int(np.argmax(alignment.nmse))
    if fitted.method == "paper":
        return f"{text}. The curve is best at {best}; another is used if it was set, or if places would coincide."
    return (
        f"{text}, though the curve is best at {best}. The long distances rule this curve, while kriging depends on the "
        "short ones. So the refined method takes 10 dimensions, unless another number was set, and uses that room to "
        "mend the short distances afterwards."
    )


def _decisions(fitted: Fitted) -> list[str]:
    if not fitted.decisions:
        return []
    reading = (
        "Each automatic choice is checked on points that are hidden from as far off as the map's cells have their "
        "data. Where that check is unsure, only a part of the choice is kept. The figures are the changes that the "
        "whole of it makes, and lower is better for all."
    )
    return [
        page.heading("What was tried"),
        page.paragraph(reading),
        page.items([each.reason for each in fitted.decisions]),
    ]


def _parameters(fitted: Fitted) -> list[str]:
    space = fitted.space
    unit = "map units" if space.projection.is_planar else "m"
    rows = [
        (f"{each.name} (stationary fit)" if each.pooled else each.name, f"{each.points:,}", each.covariance)
        for each in fitted.user_regions
    ]
    if fitted.deformation:
        rows.append(("Deformed space", f"{len(fitted.sites):,}", fitted.in_user_units(fitted.covariance)))
    header = ["Region", "Places", "Variance", "Nugget", f"Range ({unit})", f"Practical range ({unit})", "Smoothness"]
    body = [
        [name, count, *map(number, (c.variance, c.nugget, c.range, c.practical_range, c.smoothness))]
        for name, count, c in rows
    ]
    settings = [
        ["Trend", "known mean" if space.trend.kind == "known" else space.trend.kind],
        [
            "Transform",
            space.transform.name
            + (f", power {space.transform.exponent:g}" if space.transform.name == "boxcox" else ""),
        ],
        ["Anisotropy", "local: see the ellipses" if space.directions else _direction(space.anisotropy)],
        *(
            [f"Anisotropy of region {each.name}", _direction(each.anisotropy)]
            for each in fitted.regions
            if each.anisotropy
        ),
        ["Kriging", f"by patches, for {fitted.neighbours} neighbours" if fitted.neighbours else "exact"],
        ["Dimension", str(fitted.dimension)],
    ]
    if fitted.widening > 1:
        settings.append(["Factor on every sd, for the uncertainty of the model", f"{fitted.widening:.2f}"])
    if fitted.alignment:
        settings.append([f"Registration horizon ({unit})", number(fitted.alignment.warps.horizon * space.frame.unit)])
        settings.append(["Strength of the deformation", f"{fitted.alignment.strength:.2f}"])
    return [
        page.heading("Parameters"),
        page.table(header, body),
        page.paragraph(
            "The variance is how much the field varies, and the nugget how much "
            "repeated measurements at one place would. "
            "Beyond the practical range, places tell almost nothing about each other." + _distances(space)
        ),
        page.table(["Setting", "Value"], settings),
    ]


def _evidence(fitted: Fitted) -> list[str]:
    if not fitted.evidence:
        return []
    rows = [
        [
            each.subject.capitalize(),
            f"{each.points:,}",
            f"{each.gain:.1f}",
            f"{each.p_value:.3f}",
            "yes" if each.accepted else "no",
        ]
        for each in fitted.evidence
    ]
    return [
        page.heading("Evidence for the regions"),
        page.table(["Division", "Places divided", "Log-likelihood gained", "p-value", "Accepted"], rows),
        page.paragraph(
            f"Each p-value compares a division with what the same procedure finds in {SHUFFLES} shuffles of the "
            f"prediction errors, so it allows for any search; {1 / (SHUFFLES + 1):g} is the least possible. The first "
            "row is the test of stationarity. Later rows divide a part again; parts that prove alike are joined."
        ),
    ]


def _leave_one_out(fitted: Fitted, sites: IntArray, scored: Predictions) -> list[str]:
    labels = fitted.partition.locate(fitted.sites.points[sites])
    groups = [("All", labels >= 0)]
    if len(fitted.regions) > 1:
        groups += [(each.name, labels == index) for index, each in enumerate(fitted.regions)]
    rows = []
    for name, own in groups:
        if own.any():
            *losses, coverage = (float(loss[own].mean()) for loss in scored.losses().values())
            rows.append([name, f"{own.sum():,}", *map(number, losses), f"{coverage:.1%}"])
    return [
        page.heading("Quick check: leave-one-out with fixed parameters"),
        page.paragraph(
            "Each place is predicted from the others, with the regions and parameters that were fitted to all of them. "
            "That flatters the model a little; Cross-validate refits everything."
        ),
        page.table(["Region", "Places", "MSPE", "MAE", "CRPS", "Log score", "95% coverage"], rows),
        page.gallery(
            [
                page.plot(
                    "Calibration",
                    partial(calibration, errors={"#222222": scored.standardised}),
                    CALIBRATION_READING,
                )
            ]
        ),
    ]


def write_fit_report(
    predictor: Predictor, conditions: Conditions, mask: Mask | None, path: str | os.PathLike[str], monitor: Monitor
) -> None:
    """Draw and write the report."""
    fitted = predictor.fitted
    plots = FitPlots(fitted)
    alignment = fitted.alignment if fitted.has_active_warps else None
    pictures = [
        (
            "Data and regions",
            plots.data,
            "Dots are the measurements, lines the borders of the regions, and any crosses outliers.",
        ),
        (
            "Regional variograms",
            plots.variograms,
            "Lines are the fitted models. Dots, unless many values are censored, are the data, larger for more pairs. "
            "The sooner a curve rises, the more close places differ.",
        ),
    ]
    if fitted.space.axis:
        reading = (
            "Dots are the data, for pairs of stations at about one date or level. Lines are what the model expects of "
            "the same pairs."
        )
        if fitted.sites.sides.any():
            reading += " Values that are only limits are left out, which lowers the dots."
        pictures[1] = ("Regional variograms", partial(by_region, predictor=predictor, colours=plots.colours), reading)
    if fitted.space.directions:
        reading = (
            "Dots are the data, for pairs of places that lie along or across the local direction. Lines are what the "
            "model expects of the same pairs."
        )
        pictures[1] = ("Local variograms", partial(along_and_across, predictor=predictor), reading)
    if not fitted.space.transform.is_identity and fitted.space.transform.name != BINARY:
        reading = "The line takes each value to the scale on which it is kriged. Bars count the values."
        pictures.insert(1, ("Transform", plots.transform, reading))
    if alignment:
        pictures += [
            (
                "Registered variograms",
                partial(plots.registered, alignment=alignment),
                "Dotted curves are before warping. The solid ones, after it, should lie on each other.",
            ),
            (
                "Warps",
                partial(plots.warps, alignment=alignment),
                "A region above the dashed identity is stretched, because its values "
                "change quickly; one below is shrunk.",
            ),
            (
                "NMSE by dimension",
                partial(plots.nmse, alignment=alignment),
                _dimension_reading(fitted, alignment),
            ),
        ]
    if fitted.space.directions or any(each.anisotropy for each in fitted.regions):
        reading = "Values persist along each ellipse's length, and the more so the thinner it is."
        pictures.append(("Local anisotropy", plots.ellipses, reading))
    if alignment or fitted.space.domain or fitted.space.directions:
        reading = "A square grid on the map, after deformation. Large cells mark stretched areas."
        pictures.append(("Deformed grid in 2-D", plots.grid_2d, reading))
    if alignment or fitted.space.domain:
        reading = "The same grid. Where the stretching does not fit on a plane, the surface bends."
        pictures.append(("Deformed grid in 3-D", plots.grid_3d, reading))
    drawn = [
        page.plot(*picture, () if picture[0].startswith(("NMSE", "Transform", "Local")) else plots.key)
        for picture, _ in monitor.part(0, 0.7).each(pictures)
    ]
    pieces = [page.paragraph(fitted.skill.sentence, lead=True)] if fitted.skill else []
    pieces += [
        page.warnings(fitted.warnings),
        *maps(predictor, conditions, mask, monitor.part(0.7, 1)),
        page.heading("The model"),
        page.paragraph(_summary(fitted)),
        page.gallery(drawn),
        *_parameters(fitted),
        *added_terms(predictor, monitor.still()),
        *contributions(fitted, monitor.still()),
        *_decisions(fitted),
        *_evidence(fitted),
        *_leave_one_out(fitted, *predictor.checked(monitor)),
    ]
    page.write_page(path, f"Variowarp fit: {fitted.value_name}", pieces)
