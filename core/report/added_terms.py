"""The report's part on a third axis and on breaklines."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from ..arrays import FloatArray, IntArray
from ..data.axis import DATES, DEPTHS, Axis, shown
from ..geometry.stations import stations_of
from ..kriging import Predictor, Summary
from ..kriging.correlation import located
from ..matern import correlation
from ..monitor import Monitor
from ..stored import Fitted
from ..variogram import added
from . import page
from .plots import axes_of

_TERMS = {
    added.LASTING: "A field that is the same all along the axis",
    added.SERIES: "A series or profile common to all places",
    added.OFFSETS: "Each station's or hole's own offset",
    added.LOCAL: "Each station's or hole's own changes",
    added.BETWEEN: "A field that is zero on the breaklines",
    added.CREASES: "Creases along the breaklines",
}
_STATIONS, _MOST_VALUES, _STEPS, _BINS = 4, 60, 240, 15
_PAIRED_VALUES, _MOST_LAG = 20_000, 30


def _unit(axis: Axis) -> str:
    return "days" if axis.kind == DATES else f"units of {axis.word}"


def _table(fitted: Fitted) -> str:
    space = fitted.space
    covariance = fitted.covariance
    terms = [("The main term", covariance.variance, 1 / covariance.range, fitted.along)]
    for each in fitted.added:
        terms.append((_TERMS[each.kind], each.variance, 0.0 if each.kind == added.OFFSETS else each.across, each.along))
    header = ["Term", "Variance", f"Range on the map ({'map units' if space.projection.is_planar else 'm'})"]
    if space.axis:
        header.append(f"Range along the axis ({_unit(space.axis)})")
    rows = []
    for name, variance, *rates in terms:
        units = [space.frame.unit, space.axis.unit] if space.axis else [space.frame.unit]
        ranges = [page.number(unit / rate) if rate else "–" for unit, rate in zip(units, rates)]
        rows.append([name, page.number(variance * space.scale**2), *ranges])
    return page.table(header, rows)


def _variogram(figure: Figure, fitted: Fitted, axis: Axis, stations: IntArray) -> None:
    sites = fitted.sites
    rows = np.lexsort([np.asarray(sites.along), stations])
    rows = rows[sites.sides[rows] == 0][:_PAIRED_VALUES]
    along = np.asarray(sites.along)[rows]
    residuals = sites.values[rows] - sites.design[rows] @ fitted.coefficients
    pairs = []
    for shift in range(1, _MOST_LAG + 1):
        is_pair = stations[rows[shift:]] == stations[rows[:-shift]]
        pairs.append(
            np.array([along[shift:] - along[:-shift], (residuals[shift:] - residuals[:-shift]) ** 2 / 2])[:, is_pair]
        )
    lags, halves = np.hstack(pairs)
    reach = min(float(np.quantile(lags, 0.9)) if lags.any() else np.inf, fitted.axis_extent / 2)
    bins = np.minimum(lags / reach * _BINS, _BINS).astype(np.int64)
    counts = np.bincount(bins, minlength=_BINS)[:_BINS]
    means = [np.bincount(bins, each, _BINS)[:_BINS][counts > 0] / counts[counts > 0] for each in (lags, halves)]
    h = np.linspace(0, reach, 200)
    terms = [(fitted.covariance.variance, fitted.along), *((each.variance, each.along) for each in fitted.added)]
    smoothness = fitted.covariance.smoothness
    curve = fitted.covariance.nugget + sum(own * (1 - correlation(h * rate, smoothness)) for own, rate in terms)
    axes = axes_of(figure, f"Lag ({_unit(axis)})", "Semivariance")
    axes.plot(h * axis.unit, curve * fitted.space.scale**2, color=page.colour(0))
    axes.scatter(means[0] * axis.unit, means[1] * fitted.space.scale**2, s=16, color=page.colour(0))
    axes.set(xlim=(0, None), ylim=(0, None))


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
    if axis.kind == DATES:
        locator = dates.AutoDateLocator(maxticks=7)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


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
            plots.append(page.plot(f"At ({x:.7g}, {y:.7g})", draw, reading))
    return plots


def added_terms(predictor: Predictor, monitor: Monitor) -> list[str]:
    """Nothing, for a model with neither."""
    fitted = predictor.fitted
    axis = fitted.space.axis
    if not fitted.added:
        return []
    pieces = [page.heading("Terms of the covariance"), _table(fitted)]
    if lines := fitted.space.breaklines:
        pieces.append(page.paragraph(f"A crease fades to a third over a distance of {page.number(lines.width)}."))
    if axis:
        stations = stations_of(fitted.sites.points, np.asarray(fitted.sites.along))
        reading = "How much values at one station or hole differ. The line is the model, and dots are the data."
        draw = partial(_variogram, fitted=fitted, axis=axis, stations=stations)
        plots = [page.plot("Variogram along the axis", draw, reading), *_records(predictor, axis, stations, monitor)]
        pieces.append(page.gallery(plots))
    return pieces
