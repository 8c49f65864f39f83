"""The report of a fit."""

from __future__ import annotations

import os
from functools import partial
from typing import Callable

import numpy as np
from matplotlib.figure import Figure

from ..arrays import BoolArray, IntArray, Points
from ..data.transform import BINARY
from ..estimation.empirical import misfit_warning
from ..families import FAMILIES, MATERN
from ..fitted import Alignment, Fitted, Space
from ..fitted.description import Description, described
from ..fitted.notation import variogram_in_use
from ..frame import Anisotropy
from ..geometry.mask import Mask
from ..monitor import Monitor, counted, figure
from ..prediction import MOMENTS, Conditions, Predictor
from ..prediction.left_out import LeftOut
from ..prediction.scores import Predictions
from ..search.evidence import FIRST_SHUFFLES, LEVEL, SHUFFLES
from . import page
from .added_terms import added_terms
from .checks import cover_warnings, errors_sentence, methods_section
from .contributions import contributions
from .maps import MapPicture, maps
from .page import number
from .pairs import along_and_across, by_region, local_variograms, regional_variograms
from .plots import FitPlots, calibration, is_best_dimension
from .sections import section_pictures

#: A title, what draws it, and how to read it.
Picture = tuple[str, Callable[[Figure], None], str]
CALIBRATION_READING = (
    "A curve on the dashed line means honest intervals. Below it the intervals are too narrow, and above it too wide."
)


def _summary(fitted: Fitted) -> str:
    space = fitted.space
    subject = "model" if fitted.given and not fitted.deformation else f"{fitted.method} method"
    text = (
        f"The {subject} was fitted at {counted(len(fitted.stations), 'place')} in "
        f"{counted(len(fitted.regions), 'region')}."
    )
    if space.axis:
        text += f" They hold {len(fitted.sites):,} values at different {space.axis.kind}."
    if fitted.evidence:
        test = fitted.evidence[0]
        finding = (
            "differs from place to place" if test.p_value <= LEVEL else "shows no clear change from place to place"
        )
        text += f" Spatial dependence {finding} (test of stationarity: p = {test.p_value:.3f})."
        if test.p_value <= LEVEL and not (fitted.deformation or space.bends):
            text += " Still, no regions were found that predict hidden values better."
        elif test.p_value > LEVEL and fitted.deformation:
            text += " The regions are used because they were asked for."
    if space.channel:
        text += f" {space.channel.sentence} A range below is that across the channel, unless it says otherwise."
    elif space.directions:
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
        text += f" {space.transform.sentence}"
    if space.transform.formula != "z":
        text += f" Variances and effects below are those of {space.transform.formula}, for the value z."
    if (censored := np.count_nonzero(fitted.sites.sides)) and space.transform.name != BINARY:
        text += f" Of {counted(int(censored), 'value')}, it is only known on which side of a limit or bound they lie."
    return text


def _distances(space: Space) -> str:
    if space.projection.globe:
        return " Distances are chords through the globe."
    where = "" if space.projection.is_planar else f" Distances are measured in {space.projection.proj}."
    if space.domain:
        where += " Distances go round the barriers, the black lines in the picture of the data."
    return where


def _counted_word(fitted: Fitted) -> str:
    """What the tables count. A station has many values."""
    return "Values" if fitted.space.axis else "Places"


def _direction(anisotropy: Anisotropy | None) -> str:
    return anisotropy.in_words if anisotropy else "none"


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
        "data. Where that check is unsure, only a part of the choice is kept. Lower is better for all the figures."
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
        for each in fitted.regions
    ]
    if fitted.deformation:
        rows.append(("Deformed space", f"{len(fitted.sites):,}", fitted.covariance))
    header = [
        "Region",
        _counted_word(fitted),
        "Partial sill",
        "Nugget",
        f"Range ({unit})",
        f"Practical range ({unit})",
        "Smoothness",
    ]
    family = FAMILIES[fitted.covariance.family]
    body = []
    for name, count, covariance in rows:
        own = fitted.on_the_named_scale(covariance)
        smoothness = own.smoothness if family is MATERN else np.nan
        body.append([name, count, *map(number, (own.variance, own.nugget, own.range, own.practical_range, smoothness))])
    text = variogram_in_use(fitted, 4)
    settings = [
        ["Variogram", text or family.title],
        ["Trend", "known mean" if space.trend.kind == "known" else space.trend.kind],
        ["Transform", "none" if space.transform.formula == "z" else space.transform.formula],
        ["Anisotropy", "local: see the ellipses" if space.bends else _direction(space.anisotropy)],
        *(
            [f"Anisotropy of region {each.name}", _direction(each.anisotropy)]
            for each in fitted.regions
            if each.anisotropy
        ),
        ["Kriging", f"by patches, for {fitted.neighbours} neighbours" if fitted.neighbours else "exact"],
        ["Dimension", str(fitted.dimension)],
    ]
    if space.channel:
        settings.append([f"Range along the channel ({unit})", number(fitted.range_downstream)])
    if fitted.widening > 1:
        settings.append(["Factor on every sd, for the uncertainty of the model", f"{fitted.widening:.2f}"])
    if fitted.alignment:
        settings.append([f"Registration horizon ({unit})", number(fitted.alignment.warps.horizon * space.frame.unit)])
        settings.append(["Strength of the deformation", f"{fitted.alignment.strength:.2f}"])
    return [
        page.heading("Parameters"),
        page.table(header, body),
        page.paragraph(
            f"These are the numbers of the spatial field, which is {family.title}. The partial sill is how much it "
            "varies, and the nugget how much repeated measurements at one place would. Beyond the practical range it "
            "links places hardly at all." + _distances(space)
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
        page.table(
            ["Division", f"{_counted_word(fitted)} divided", "Log-likelihood gained", "p-value", "Accepted"], rows
        ),
        page.paragraph(
            f"Each p-value compares a division with what the same procedure finds in {SHUFFLES} shuffles of the "
            f"prediction errors, so it allows for any search; {1 / (SHUFFLES + 1):g} is the least possible. A search "
            f"that is plainly no better than chance ends after {FIRST_SHUFFLES} shuffles. The first "
            "row is the test of stationarity. Later rows divide a part again; parts that prove alike are joined."
        ),
    ]


def _leave_one_out(fitted: Fitted, areas: dict[str, BoolArray], scored: Predictions) -> list[str]:
    rows = []
    for name, own in areas.items():
        if own.any():
            *losses, coverage = (float(loss[own].mean()) for loss in scored.losses().values())
            rows.append([name or "All", f"{own.sum():,}", *map(number, losses), f"{coverage:.1%}"])
    return [
        page.heading("Quick check: leave-one-out with fixed parameters"),
        page.paragraph(
            "Each value is predicted from its nearest others, with the regions and parameters that were fitted to all. "
            "That flatters the model a little; Cross-validate refits everything."
        ),
        page.table(["Region", _counted_word(fitted), "MSPE", "MAE", "CRPS", "Log score", "95% coverage"], rows),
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


def _misfits(factors: dict[str, float]) -> list[str]:
    return [warning for subject, factor in factors.items() if (warning := misfit_warning(factor, subject))]


def variogram_picture(predictor: Predictor, plots: FitPlots) -> tuple[Picture, list[str]]:
    """Their picture, and a warning for each whose model is plainly off the dots."""
    fitted = predictor.fitted
    title = "Regional variograms"
    names = [
        f"The variogram of region '{each.name}'" if len(fitted.regions) > 1 else "The variogram"
        for each in fitted.regions
    ]
    is_plain = fitted.sites.nodes is None and not fitted.space.counts
    draw: Callable[[Figure], None]
    if fitted.space.bends:
        local = local_variograms(predictor)
        title = "Local variograms"
        draw = partial(along_and_across, predictor=predictor, variograms=local)
        factors = {f"The variogram {name.lower()} the local direction": each.misfit for name, each in local.items()}
        if fitted.space.channel:
            # A channel has much the same shape all along, so the dots across it need not lie near what is expected.
            factors.popitem()
        reading = (
            "Dots are the data, for pairs of places that lie along or across the local direction. Lines are what the "
            "model expects of the same pairs."
        )
    elif fitted.space.axis or fitted.space.features or fitted.model.field.has_kernels or not is_plain:
        # A region's own curve holds only away from borders and breaklines, so the same pairs are compared.
        regional = regional_variograms(predictor, plots.colours)
        draw = partial(by_region, predictor=predictor, variograms=regional, colours=plots.colours)
        factors = {names[index]: each.misfit for index, each in zip(plots.colours, regional)}
        which = "of stations at about one date or level" if fitted.space.axis else "of places within a region"
        if fitted.sites.nodes is not None:
            which = "of polygons, by the distance between their centres"
        reading = (
            f"Dots are the data, for pairs {which}. Lines are what the model expects of the same pairs. The sooner a "
            "line rises, the more close places differ."
        )
    else:
        factors = {names[index]: factor for index, factor in plots.misfits().items()}
        reading = (
            "Lines are the fitted models. Dots, unless many values are censored, are the data, larger for more pairs. "
            "The sooner a curve rises, the more close places differ."
        )
        return (title, plots.variograms, reading), _misfits(factors)
    if fitted.sites.sides.any():
        return (title, draw, f"{reading} Values that are only limits are left out, which lowers the dots."), []
    return (title, draw, reading), _misfits(factors)


def _methods(fitted: Fitted, scored: Predictions) -> Description:
    count = len(scored.mean)
    which = "Each value" if count == len(fitted.sites) else f"Each of {count:,} values"
    by_area = ""
    if fitted.skill:
        by_area = (
            f"For {fitted.skill.where}, hiding values gave an estimated typical error of {figure(fitted.skill.error)}, "
            f"against {figure(fitted.skill.inverse_distance)} for inverse distance weighting."
        )
    return described(fitted).followed_by(
        f"{which} was predicted from its nearest others, with the parameters fitted to all.",
        errors_sentence(scored),
        by_area,
    )


def _areas(fitted: Fitted, sites: IntArray) -> dict[str, BoolArray]:
    """Which of the sites each region has, by its name. All of them have an empty one."""
    labels = fitted.partition.locate(fitted.sites.points[sites])
    regions = {each.name: labels == index for index, each in enumerate(fitted.regions) if len(fitted.regions) > 1}
    return {"": labels >= 0, **regions}


def _map_pictures(predictor: Predictor, xy: Points, conditions: Conditions, monitor: Monitor) -> list[MapPicture]:
    return MapPicture.of_amounts(predictor.predict(xy, conditions, True, MOMENTS, None, monitor))


def write_fit_report(
    predictor: Predictor,
    conditions: Conditions,
    mask: Mask | None,
    path: str | os.PathLike[str],
    title: str,
    monitor: Monitor,
) -> None:
    """Draw and write the report."""
    fitted = predictor.fitted
    plots = FitPlots(fitted)
    alignment = fitted.alignment if fitted.has_active_warps else None
    variograms, misfits = variogram_picture(predictor, plots)
    pictures: list[Picture] = [
        (
            "Data and regions",
            plots.data,
            "Dots are the measurements, lines the borders of the regions, and any crosses outliers.",
        ),
        variograms,
    ]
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
    if (channel := fitted.space.channel) and len(channel.profiles) > 1:
        pictures += section_pictures(channel, fitted.space)
    if fitted.space.bends or any(each.anisotropy for each in fitted.regions):
        reading = "Values persist along each ellipse's length, and the more so the thinner it is."
        pictures.append(("Local anisotropy", plots.ellipses, reading))
    if alignment or fitted.space.domain or fitted.space.bends:
        reading = "A square grid on the map, after deformation. Large cells mark stretched areas."
        pictures.append(("Deformed grid in 2-D", plots.grid_2d, reading))
    if alignment or fitted.space.domain:
        reading = "The same grid. Where the stretching does not fit on a plane, the surface bends."
        pictures.append(("Deformed grid in 3-D", plots.grid_3d, reading))
    drawn = [
        page.plot(*picture, () if picture[0].startswith(("NMSE", "Transform", "Local", "Sections")) else plots.key)
        for picture, _ in monitor.part(0, 0.7).each(pictures)
    ]
    left_out = LeftOut.of(predictor, monitor)
    scored = left_out.scored()
    areas = _areas(fitted, left_out.rows)
    where = {f"In region '{name}'" if name else "Over all the points": own for name, own in areas.items()}
    pieces = [page.paragraph(fitted.skill.sentence, lead=True)] if fitted.skill else []
    if fitted.space.counts:
        pieces.append(page.paragraph(f"{fitted.space.counts.sentence} Cross-validate gives its deviance.", lead=True))
    pieces += [
        page.warnings([*fitted.warnings, *misfits, *cover_warnings(scored, where, 1, wide_too=False)]),
        *maps(fitted, partial(_map_pictures, predictor), conditions, mask, monitor.part(0.7, 1)),
        *methods_section(_methods(fitted, scored)),
        page.heading("The model"),
        page.paragraph(_summary(fitted)),
        page.gallery(drawn),
        *_parameters(fitted),
        *added_terms(predictor, monitor.still()),
        *contributions(fitted, monitor.still()),
        *_decisions(fitted),
        *_evidence(fitted),
        *_leave_one_out(fitted, areas, scored),
    ]
    page.write_page(path, title, pieces)
