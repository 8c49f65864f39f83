"""Kriging in time and with depth on real data, beside kriging each date alone."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from harness import numbers, read_table
from results import header, row
from seasons import FORECAST, RUN, SINGLE, STATION, Records, by_normals, by_regression
from surveys import Case, inverse_distance, rmse

from variowarp.core import DeformedKriging, Monitor, fit_fields
from variowarp.core.prediction.left_out import LeftOut

Array = Any
#: The wells are visited on their own dates, so regression bridges their gaps of up to so many months.
_BETWEEN_VISITS = 13
#: Each series, with its name and the step of numpy's dates in which the simple methods take it.
_SERIES = {
    "colorado_monthly_tmin": ("Colorado, monthly least temperature", "M"),
    "colorado_monthly_rain": ("Colorado, monthly rain", "M"),
    "brittany_hourly": ("Brittany, hourly temperature", "h"),
    "idaho_heads": ("Idaho, water levels", "M"),
}


class Data(NamedTuple):
    """Measurements, where ``axis`` is the name of the argument that takes ``along``."""

    xy: Array
    values: Array
    along: Array
    covariates: Array
    axis: str = "times"
    crs: str | None = None

    def take(self, rows: Array) -> Data:
        """Some rows."""
        return Data(self.xy[rows], self.values[rows], self.along[rows], self.covariates[rows], self.axis, self.crs)


def with_axis(data: Data, hidden: Array) -> Array:
    """The mean and the interval (3, hidden rows)."""
    known = data.take(~hidden)
    test = data.take(hidden)
    model = DeformedKriging(transform="auto")
    model.fit(known.xy, known.values, covariates=known.covariates, crs=data.crs, **{data.axis: known.along})
    return np.array(model.predict_interval(test.xy, test.covariates, at=test.along))[[0, 2, 3]]


def date_by_date(data: Data, hidden: Array) -> Array:
    """The means, as Krige many fields gives them. A date that it cannot fit gets its plain mean."""
    test = data.take(hidden)
    known = {date: data.take(~hidden & (data.along == date)) for date in np.unique(test.along)}
    given = {date: {"xy": own.xy, "values": own.values, "covariates": own.covariates} for date, own in known.items()}
    fields = fit_fields(given, model=DeformedKriging(transform="auto"), crs=data.crs)
    means = np.empty(len(test.values))
    for date, own in known.items():
        rows = test.along == date
        model = fields.models.pop(date, None)
        means[rows] = model.predict(test.xy[rows], test.covariates[rows])[0] if model else own.values.mean()
    return means


def _show(name: str, hidden: str, data: Data, folds: list[Array], rival: Any = date_by_date) -> None:
    observed = np.concatenate([data.values[fold] for fold in folds])
    mean, lower, upper = np.hstack([with_axis(data, fold) for fold in folds])
    other = np.concatenate([rival(data, fold) for fold in folds])
    cover = np.mean((observed >= lower) & (observed <= upper))
    row(name, hidden, rmse(other, observed), rmse(mean, observed), f"{cover:.1%}")


def _croatia(folder: Any) -> tuple[Data, dict[str, Any]]:
    table = read_table(folder / "croatia_temperature.csv.gz")
    dates = table["date"].astype("datetime64[D]")
    return Data(
        numbers(table, "x", "y"), table["temp"].astype(float), dates, numbers(table, "elevation", "to_sea")
    ), table


def in_time(arguments: Any) -> None:
    """A tenth of the rows hidden, or every fifth station."""
    if not arguments.data:
        return
    header("In time", "Data", "Hidden", "Date by date", "In time", "Cover")
    table = read_table(arguments.data / "ozone.csv.gz")
    xy = numbers(table, "lon", "lat")
    ozone = Data(xy, table["ozone"].astype(float), table["date"].astype("datetime64[D]"), xy[:, :0], crs="EPSG:4326")
    croatia, columns = _croatia(arguments.data)
    january = columns["date"] < "2008-02"
    sets = {
        "Ozone": (ozone, table["station"]),
        "Croatia, January": (croatia.take(january), columns["station"][january]),
    }
    for name, (data, stations) in sets.items():
        _show(name, "Gaps", data, [np.random.default_rng(1).uniform(size=len(stations)) < 0.1])
        _show(name, "Stations", data, [np.isin(stations, np.unique(stations)[::5])])


def wells(arguments: Any) -> None:
    """Each sample hidden in turn. Non-detects count as half their limit."""
    if not arguments.data:
        return
    header("Wells", "Data", "Hidden", "Date by date", "In time", "Cover")
    table = read_table(arguments.data / "wells.csv")
    for name, constituent in (("Water level", "GW"), ("Benzene, in log10", "BENZENE")):
        own = {key: column[table["Constituent"] == constituent] for key, column in table.items()}
        values = np.array([float(text[3:]) / 2 if text.startswith("ND<") else float(text) for text in own["Result"]])
        if constituent != "GW":
            values = np.log10(values * np.where(own["Units"] == "mg/l", 1000, 1))
        xy = numbers(own, "XCoord", "YCoord")
        data = Data(xy, values, own["SampleDate"].astype(float), xy[:, :0])
        _show(name, "Each sample", data, list(np.eye(len(values), dtype=bool)), _same_date)
        model = DeformedKriging(transform="auto").fit(xy, values, times=data.along)
        losses = LeftOut.of(model.predictor, Monitor()).scored().losses()
        row(
            name,
            "The same, with parameters from all",
            "",
            float(losses["mspe"].mean() ** 0.5),
            f"{losses['coverage'].mean():.1%}",
        )


def _same_date(data: Data, hidden: Array) -> Array:
    known = data.take(~hidden & (data.along == data.along[hidden]))
    if len(known.values) < 6:
        return np.array([known.values.mean()])
    return DeformedKriging(transform="auto").fit(known.xy, known.values).predict(data.xy[hidden])[0]


def croatia_year(arguments: Any) -> None:
    """All of 2008, in the published folds of stations. Only every tenth day is also kriged alone."""
    if not arguments.data:
        return
    header("Croatia's year", "Scored", "Date by date", "In time", "Cover")
    data, table = _croatia(arguments.data)
    is_tenth = data.along.astype(int) % 10 == 0
    mean, lower, upper, alone = found = np.zeros((4, len(data.values)))
    for fold in np.unique(table["fold"]):
        hidden = table["fold"] == fold
        found[:3, hidden] = with_axis(data, hidden)
        alone[hidden & is_tenth] = date_by_date(data.take(is_tenth), hidden[is_tenth])
    is_covered = (data.values >= lower) & (data.values <= upper)
    row("Every day", "", rmse(mean, data.values), f"{is_covered.mean():.1%}")
    errors = (rmse(each[is_tenth], data.values[is_tenth]) for each in (alone, mean))
    row("Every tenth day", *errors, f"{is_covered[is_tenth].mean():.1%}")


def _by_distance(data: Data, hidden: Array) -> Array:
    places = np.column_stack([data.xy, data.along])
    return inverse_distance(Case(places[~hidden], data.values[~hidden], places[hidden], data.values[hidden]))


def drillholes(arguments: Any) -> None:
    """Whole holes hidden, beside inverse distance weighting of the 12 nearest samples."""
    if arguments.data:
        header("With depth", "Data", "Hidden", "IDW in three dimensions", "With depth", "Cover")
        table = read_table(arguments.data / "drillholes.csv.gz")
        xy = numbers(table, "x", "y")
        data = Data(xy, table["copper"].astype(float), table["z"].astype(float), xy[:, :0], "depths")
        _show("Copper", "Holes", data, [table["fold"] == fold for fold in np.unique(table["fold"])], _by_distance)


def _records(folder: Any, name: str, draw: str) -> tuple[Records, str | None]:
    table = read_table(folder / f"{name}.csv.gz")
    is_geographic = "lon" in table
    records = Records(
        np.unique(table["station"], return_inverse=True)[1],
        numbers(table, *(("lon", "lat") if is_geographic else ("x", "y"))),
        table["time"].astype("datetime64[s]"),
        table["value"].astype(float),
        table[f"hide_{draw}"].astype(int),
    )
    return records.take(records.hidden <= FORECAST), "EPSG:4326" if is_geographic else None


def _most_variable(records: Records, groups: Array, among: Array) -> Array:
    """The quarter of some rows whose station or date has the largest variance in the known values."""
    known = records.hidden == 0
    counts, sums, squares = (
        np.bincount(groups[known], records.values[known] ** power, groups.max() + 1) for power in range(3)
    )
    variances = ((squares - sums**2 / counts.clip(1)) / counts.clip(1))[groups]
    return among & (variances >= np.quantile(variances[among], 0.75))


def _seasonal_figures(folder: Any, name: str, step: str, draw: str) -> tuple[list[str], list[str]]:
    """The errors, and the covers."""
    records, crs = _records(folder, name, draw)
    known = records.known
    model = DeformedKriging(transform="auto").fit(known.xy, known.values, times=known.times, crs=crs)
    mean, _, lower, upper = model.predict_interval(records.xy, at=records.times)
    single, run, station, later = (records.hidden == kind for kind in (SINGLE, RUN, STATION, FORECAST))

    def error(predicted: Array, rows: Array) -> str:
        return f"{rmse(predicted, records.values[rows]):.2f}"

    is_regular = name != "idaho_heads"
    own = [error(mean[rows], rows) for rows in (single, run, station, later)]
    regression = error(by_regression(records, run, step, 1 if is_regular else _BETWEEN_VISITS), run)
    normals = error(by_normals(records, later, step), later) if is_regular else ""
    dates = np.unique(records.times.astype(f"datetime64[{step}]"), return_inverse=True)[1]
    gaps = single | run
    groups = [gaps, *(_most_variable(records, each, gaps) for each in (records.stations, dates)), station]
    is_covered = (lower <= records.values) & (records.values <= upper)
    return [*own[:2], regression, *own[2:], normals], [f"{is_covered[rows].mean():.0%}" for rows in groups]


def seasons(arguments: Any) -> None:
    """Single values, long runs, whole stations and the last dates, all hidden from one fit."""
    if not arguments.data:
        return
    found = {
        label: [_seasonal_figures(arguments.data, name, step, draw) for draw in "ab"]
        for name, (label, step) in _SERIES.items()
    }
    tables = {
        "Seasons": ("Single", "Long runs", "By regression", "Stations", "Forecast", "By the normals"),
        "Cover with seasons": ("Gaps", "At the most variable stations", "On the most variable dates", "Whole stations"),
    }
    for number, (title, columns) in enumerate(tables.items()):
        header(title, "Data", *columns)
        for label, (first, second) in found.items():
            row(label, *(f"{a}, {b}" if a else "" for a, b in zip(first[number], second[number])))


def plume(arguments: Any) -> None:
    """Benzene with each well hidden in turn, in log10. A non-detect counts as half its limit."""
    if not arguments.data:
        return
    header("A plume", "Data", "The median", "IDW of the logarithms")
    table = read_table(arguments.data / "wells.csv")
    own = {key: column[table["Constituent"] == "BENZENE"] for key, column in table.items()}
    below = np.char.startswith(own["Result"], "ND<")
    values = np.char.replace(own["Result"], "ND<", "").astype(float) * np.where(own["Units"] == "mg/l", 1000, 1)
    logs = np.log10(np.where(below, values / 2, values))
    xy = numbers(own, "XCoord", "YCoord")
    dates = np.datetime64("1899-12-30") + own["SampleDate"].astype(int)
    found = np.zeros((2, len(values)))
    for well in np.unique(own["WellName"]):
        hidden = own["WellName"] == well
        model = DeformedKriging(transform="auto")
        model.fit(xy[~hidden], values[~hidden], times=dates[~hidden], censored=-1 * below[~hidden])
        found[0, hidden] = np.log10(model.quantile(xy[hidden], 0.5, at=dates[hidden]))
        for sample in np.flatnonzero(hidden):
            others = ~hidden & (dates == dates[sample])
            found[1, sample] = np.average(logs[others], weights=1 / ((xy[others] - xy[sample]) ** 2).sum(axis=1))
    row("Benzene", *(rmse(each, logs) for each in found))


STUDIES = (croatia_year, wells, seasons, in_time, drillholes, plume)
