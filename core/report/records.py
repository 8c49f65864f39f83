"""The report's pictures of a third axis: its variogram, its cycles, the stations' own parameters, and some records."""

from __future__ import annotations

import calendar
import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from ..arrays import FloatArray, IntArray
from ..covariance.station_parameters import Profile
from ..data.axis import DATES, DEPTHS, Axis, shown
from ..fitted import Fitted, Space
from ..geometry.places import in_order_of_sight
from ..geometry.stations import stations_of
from ..monitor import Monitor
from ..prediction import Predictor, Summary
from ..prediction.locating import located
from . import page
from .pairs import Variogram
from .plots import axes_of, map_axes, semivariance_of

_STATIONS, _MOST_VALUES, _STEPS = 4, 60, 240
_BINS, _BINS_WITH_A_CYCLE, _PAIRED_VALUES, _SHIFTS = 15, 30, 10_000, 30
_CYCLE_STATIONS, _PHASES, _PHASE_BINS = 40, 48, 24
#: The cycles are drawn as a forecast this many records ahead, where nothing else is left of the changes.
_FAR_AHEAD = 50
#: By the cycle's name: the title of its axis, and its ticks as shares of the period from 1 January 1970, a Thursday.
_TICKS = {
    "a year": ("Month", {month / 12: calendar.month_abbr[month + 1] for month in range(0, 12, 2)}),
    "a week": ("Day", {day / 7: calendar.day_abbr[(day + 3) % 7] for day in range(7)}),
    "a day": ("Hour", {hour / 24: f"{hour}:00" for hour in range(0, 25, 6)}),
}


def unit_of(axis: Axis) -> str:
    """What a lag along it is in."""
    return "days" if axis.kind == DATES else f"units of {axis.word}"


def variogram_along(predictor: Predictor, axis: Axis, stations: IntArray) -> Variogram:
    """The variogram of pairs at one station or hole. It reaches over two periods of the longest cycle."""
    fitted = predictor.fitted
    along = axis.outward(np.asarray(fitted.sites.along))
    rows = np.lexsort([along, stations])
    longest = int(np.bincount(stations).max()) - 1
    stream = np.random.RandomState(0)
    firsts = stream.permutation(len(rows))[:_PAIRED_VALUES].repeat(_SHIFTS)
    shifts = np.tile(np.arange(1, _SHIFTS + 1), len(firsts) // _SHIFTS)
    if fitted.cycles:
        shifts = np.exp(stream.uniform(0, math.log(longest + 1), len(firsts))).astype(np.int64)
    pairs = rows[np.column_stack([firsts, firsts + shifts])[firsts + shifts < len(rows)]]
    pairs = pairs[stations[pairs[:, 0]] == stations[pairs[:, 1]]]
    lags = along[pairs[:, 1]] - along[pairs[:, 0]]
    reach = 2.2 * fitted.cycles[0] if fitted.cycles else float(np.quantile(lags, 0.9)) if lags.any() else math.inf
    edges = np.linspace(0, min(reach, np.ptp(along) / 2), 1 + (_BINS_WITH_A_CYCLE if fitted.cycles else _BINS))
    return Variogram.of(predictor, pairs, lags, edges)


def _draw_variogram(figure: Figure, variogram: Variogram, axis: Axis, space: Space) -> None:
    axes = axes_of(figure, f"Lag ({unit_of(axis)})", semivariance_of(space))
    variogram.draw(axes, page.colour(0))
    axes.set(xlim=(0, None), ylim=(0, None))


def cycle_curves(predictor: Predictor, axis: Axis, period: float, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
    """Phases from 0 to 1, and some stations' departures (stations, phases) from their level, as they are kriged."""
    fitted = predictor.fitted
    sites = fitted.sites.take(in_order_of_sight(fitted.sites.points)[0][:_CYCLE_STATIONS])
    start = period * math.ceil((axis.origin + _FAR_AHEAD * fitted.axis_extent * axis.unit) / period)
    times = np.linspace(start, start + period, _PHASES + 1)
    # A shorter cycle is always taken at the same phase.
    if shorter := max((each for each in fitted.cycles if each < period / 2), default=0.0):
        times = np.unique(np.round(times / shorter)) * shorter
    points, design = (each.repeat(len(times), axis=0) for each in (sites.points, sites.design))
    places = located(fitted, points, design, along=np.tile(axis.inward(times), len(sites)))
    curves = predictor.normal(places, False, monitor)[0].reshape(len(sites), -1)
    return (times - start) / period, curves - curves[:, :-1].mean(axis=1, keepdims=True)


def _draw_cycle(
    figure: Figure, fitted: Fitted, axis: Axis, period: float, phases: FloatArray, curves: FloatArray
) -> None:
    title, ticks = _TICKS.get(axis.period_name(period), (f"Time within the period ({unit_of(axis)})", {}))
    is_curved = fitted.space.transform.exponent != 1
    axes = axes_of(figure, title, "Departure from the level" + (", transformed" if is_curved else ""))
    axes.plot(period * phases, curves.T, color=page.colour(0), alpha=0.2, linewidth=0.7)
    axes.plot(period * phases, curves.mean(axis=0), color=page.colour(0), linewidth=2.5)

    sites = fitted.sites
    stations = in_order_of_sight(sites.points)[1]
    counts = np.bincount(stations)
    values = sites.values - sites.design @ fitted.coefficients
    levels = (np.bincount(stations, values) / counts)[stations] if np.median(counts) > 2 else values.mean()
    within = axis.outward(np.asarray(sites.along)) % period
    bins = np.unique(np.floor(within / period * _PHASE_BINS + 1e-6), return_inverse=True)[1]
    middles, means = (np.bincount(bins, each) / np.bincount(bins) for each in (within, values - levels))
    axes.scatter(middles, means * fitted.space.named_scale, s=14, color="black", zorder=3)
    if ticks:
        axes.set_xticks([period * share for share in ticks])
        axes.set_xticklabels(list(ticks.values()))


def _cycles(predictor: Predictor, axis: Axis, monitor: Monitor) -> list[str]:
    reading = "Thin lines are the cycles of some stations, and the thick one their mean. Dots are means of the data."
    plots = []
    for period in predictor.fitted.cycles:
        phases, curves = cycle_curves(predictor, axis, period, monitor)
        draw = partial(_draw_cycle, fitted=predictor.fitted, axis=axis, period=period, phases=phases, curves=curves)
        plots.append(page.plot(f"The cycle of {axis.period_name(period)}", draw, reading))
    return plots


def _with_dates(axes: Any, axis: Axis) -> None:
    if axis.kind == DATES:
        locator = dates.AutoDateLocator(minticks=3, maxticks=7)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def _draw_profile(figure: Figure, axis: Axis, profile: Profile) -> None:
    along = np.linspace(profile.knots[1], profile.knots[-2], 1000)
    axes = axes_of(figure, "Depth or height" if axis.kind == DEPTHS else "", "Factor on the sd")
    axes.plot(shown(axis.outward(along), axis.kind), np.exp(profile(along[:, None])), color=page.colour(0), linewidth=1)
    axes.set_ylim(0, None)
    _with_dates(axes, axis)


def _draw_station_parameters(figure: Figure, fitted: Fitted) -> None:
    axes = map_axes(figure, fitted.space)
    stations: Any = fitted.space.station_parameters
    moves, log_sds = stations(fitted.space.places(fitted.stations))
    variances = {term.name: term.variance for term in fitted.model.changing().fields}
    own = np.sum(
        [variance * np.exp(2 * log_sds.get(name, np.zeros(len(moves)))) for name, variance in variances.items()], axis=0
    )
    sizes = 12 + 60 * np.minimum(np.linalg.norm(moves, axis=1) / stations.spacing, 3)
    xy = fitted.space.outward(fitted.stations)
    dots = axes.scatter(*xy.T, c=np.sqrt(own / np.median(own)), s=sizes * min(1, 60 / len(xy)), linewidths=0)
    figure.colorbar(dots, ax=axes, label="Sd over the usual one", shrink=0.8)


def _record(predictor: Predictor, rows: IntArray, monitor: Monitor) -> tuple[FloatArray, FloatArray]:
    """Places along a station's or hole's values, and the mean and the interval there."""
    fitted = predictor.fitted
    sites = fitted.sites.take(rows)
    known = np.asarray(sites.along)
    along = np.union1d(np.linspace(known[0], known[-1], _STEPS), known)
    table = np.array([np.interp(along, known, each) for each in np.hstack([sites.points, sites.design]).T]).T
    mean, sd = predictor.normal(located(fitted, table[:, :2], table[:, 2:], along=along), True, monitor)
    return along, Summary(moments=True, quantiles=(0.025, 0.975))(fitted.space.transform, mean, sd)


def _draw_record(figure: Figure, axis: Axis, along: Any, curves: FloatArray, measured: Any, values: FloatArray) -> None:
    along, measured = (shown(axis.outward(each), axis.kind) for each in (along, measured))
    mean, _, lower, upper = curves
    if axis.kind == DEPTHS:
        axes = axes_of(figure, "Value", "Depth or height")
        axes.fill_betweenx(along, lower, upper, color=page.colour(0), alpha=0.2, linewidth=0)
        axes.plot(mean, along, color=page.colour(0))
        axes.plot(values, measured, ".", color="black")
        return
    axes = axes_of(figure, "", "Value")
    axes.fill_between(along, lower, upper, color=page.colour(0), alpha=0.2, linewidth=0)
    axes.plot(along, mean, color=page.colour(0))
    axes.plot(measured, values, ".", color="black")
    _with_dates(axes, axis)


def _records(predictor: Predictor, axis: Axis, stations: IntArray, monitor: Monitor) -> list[str]:
    fitted = predictor.fitted
    along = np.asarray(fitted.sites.along)
    counts = np.bincount(stations)
    longer = np.argsort(-counts, kind="stable")[: max(len(counts) // 2, _STATIONS)]
    reading = "Dots are the measurements or their limits, the line the prediction, and the band its 95% interval."
    if fitted.space.has_local_bounds:
        reading += " The floor and the ceiling are not applied here."
    plots = []
    for station in longer[:: max(len(longer) // _STATIONS, 1)][:_STATIONS]:
        rows = np.flatnonzero(stations == station)
        rows = rows[np.argsort(along[rows])][:_MOST_VALUES]
        if np.ptp(along[rows]):
            values = fitted.space.recorded(fitted.sites.take(rows))
            places, curves = _record(predictor, rows, monitor)
            draw = partial(_draw_record, axis=axis, along=places, curves=curves, measured=along[rows], values=values)
            x, y = fitted.space.outward(fitted.sites.points[rows[:1]])[0]
            title = f"At ({x:.7g}, {y:.7g})"
            if fitted.station_names:
                title = fitted.station_names[
                    np.abs(fitted.stations - fitted.sites.points[rows[0]]).sum(axis=1).argmin()
                ]
            plots.append(page.plot(title, draw, reading))
    return plots


def axis_plots(predictor: Predictor, axis: Axis, monitor: Monitor) -> list[str]:
    """The plots along the third axis, as far as the model has their parts."""
    fitted = predictor.fitted
    stations = stations_of(fitted.sites.points, np.asarray(fitted.sites.along))
    draw = partial(_draw_variogram, variogram=variogram_along(predictor, axis, stations), axis=axis, space=fitted.space)
    reading = "How much values at one station or hole differ. Dots are the data, and the line what the model expects."
    plots = [page.plot("Variogram along the axis", draw, reading), *_cycles(predictor, axis, monitor)]
    if fitted.space.profile:
        reading = "Where the line is high, the stations differ more from each other, and the map is less certain."
        draw = partial(_draw_profile, axis=axis, profile=fitted.space.profile)
        plots.append(page.plot("How the variance changes", draw, reading))
    if fitted.space.station_parameters:
        reading = "The colour says how much a station's values change. A large dot behaves little like its neighbours."
        plots.append(
            page.plot("Each station's own parameters", partial(_draw_station_parameters, fitted=fitted), reading)
        )
    return [*plots, *_records(predictor, axis, stations, monitor)]
