"""The report's part on the terms of the covariance, and on a third axis."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from ..arrays import FloatArray, IntArray
from ..data.axis import DATES, DEPTHS, Axis, shown
from ..fitted import Fitted
from ..frame import Anisotropy, longer_range
from ..geometry.stations import stations_of
from ..kriging import Predictor, Summary
from ..kriging.locating import located
from ..monitor import Monitor
from . import page
from .plots import axes_of

_STATIONS, _MOST_VALUES, _STEPS, _BINS = 4, 60, 240, 15
_PAIRED_VALUES, _MOST_LAG = 20_000, 30


def _unit(axis: Axis) -> str:
    return "days" if axis.kind == DATES else f"units of {axis.word}"


def _table(fitted: Fitted) -> str:
    space = fitted.space
    header = ["Term", "Variance", f"Range on the map ({'map units' if space.projection.is_planar else 'm'})"]
    if space.axis:
        header.append(f"Range along the axis ({_unit(space.axis)})")
    rows = []
    for term in fitted.model.terms:
        across, along = fitted.model.rates(term, fitted.first_site)
        # The main term's own range is that of the deformed space, of which local kernels may give a share.
        across = np.eye(2) / fitted.covariance.range if term is fitted.model.main else across
        row = [term.title, page.number(fitted.model.variance_of(term) * space.scale**2), _on_the_map(fitted, across)]
        if space.axis:
            row.append(page.number(space.axis.unit / along) if along else "–")
        rows.append(row)
    return page.table(header, rows)


def _on_the_map(fitted: Fitted, rates: FloatArray) -> str:
    """A range, with its anisotropy if that is not the map's own."""
    if not rates.any():
        return "–"
    matrix = fitted.space.frame.matrix @ rates
    if np.linalg.matrix_rank(rates, 1e-5 * np.abs(rates).max()) < 2:
        return f"{page.number(1 / float(np.linalg.norm(matrix)))}, in one direction only"
    text = page.number(longer_range(matrix))
    if Anisotropy.of(rates).ratio < 1.001:
        return text
    own = Anisotropy.of(matrix)
    return f"{text}, at {own.azimuth:.0f}°; ratio {own.ratio:.2f}"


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
    model = fitted.model
    by_term = [model.semivariance(term, fitted.first_site, np.zeros((len(h), 2)), h) for term in model.terms]
    curve = fitted.covariance.nugget + np.sum(by_term, axis=0)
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
    """Nothing, for a model of one term."""
    fitted = predictor.fitted
    axis = fitted.space.axis
    if not fitted.model.added:
        return []
    pieces = [page.heading("Terms of the covariance"), _table(fitted)]
    pieces += [page.paragraph(each.sentence) for each in fitted.space.features if each.sentence]
    if axis:
        stations = stations_of(fitted.sites.points, np.asarray(fitted.sites.along))
        reading = "How much values at one station or hole differ. The line is the model, and dots are the data."
        draw = partial(_variogram, fitted=fitted, axis=axis, stations=stations)
        plots = [page.plot("Variogram along the axis", draw, reading), *_records(predictor, axis, stations, monitor)]
        pieces.append(page.gallery(plots))
    return pieces
