"""Records of stations with seasons, and the simple methods for them. Nothing here uses Variowarp."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

YEAR = 365.2425
SINGLE, RUN, STATION, FORECAST = 1, 2, 3, 4


class Records(NamedTuple):
    """A row for each station and date. ``hidden`` is 0 for the rows to fit to, and else says what the row tests."""

    stations: Any
    xy: Any
    times: Any
    values: Any
    hidden: Any

    def take(self, rows):
        return Records(*(column[rows] for column in self))

    @property
    def known(self):
        return self.take(self.hidden == 0)


def monthly(seed, count=24, years=6, season=6.0):
    """Temperatures in a square of 100 km. Stations with odd numbers lie in valleys, and share a weather of their own.

    Its sd is three times as large in winter as in summer. The first station is four times as noisy as the others.
    """
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 100, (count, 2))
    months = np.arange(12 * years)
    times = (np.datetime64("2001-01") + months).astype("datetime64[D]") + 14
    phases = 2 * np.pi * times.astype(float) / YEAR

    def fields(length, number):
        return np.linalg.cholesky(np.exp(-cdist(xy, xy) / length)) @ random.normal(size=(count, number))

    levels = 10 + 2 * fields(40, 1) + random.normal(0, 0.7, (count, 1))
    sizes = season * (1 + 0.15 * fields(60, 1) + random.normal(0, 0.1, (count, 1)))
    valleys = np.arange(count)[:, None] % 2 == 1
    weather = np.where(valleys, fields(300, len(months)), fields(300, len(months))) * 3 ** (np.cos(phases) / 2)
    noise = random.normal(0, 0.15, weather.shape) * np.where(np.arange(count) == 0, 4, 1)[:, None]
    values = levels - sizes * np.cos(phases) + weather + noise

    hidden = np.where(random.uniform(size=values.shape) < 0.05, SINGLE, 0)
    for station in range(count // 2):
        start = random.integers(0, len(months) - 24)
        hidden[station, start : start + 12] = RUN
    hidden[:, -12:] = FORECAST
    hidden[-2:] = STATION
    stations = np.arange(count).repeat(len(months))
    return Records(stations, xy[stations], np.tile(times, count), values.ravel(), hidden.ravel())


def _table(records, step):
    """The known values (stations, steps), with each row's column. ``step`` is a unit of numpy's dates."""
    columns = np.unique(records.times.astype(f"datetime64[{step}]"), return_inverse=True)[1]
    is_known = records.hidden == 0
    sums, counts = np.zeros((2, records.stations.max() + 1, columns.max() + 1))
    np.add.at(sums, (records.stations[is_known], columns[is_known]), records.values[is_known])
    np.add.at(counts, (records.stations[is_known], columns[is_known]), 1)
    return np.where(counts > 0, sums / counts.clip(1), np.nan), columns


def _between_visits(table, longest):
    """Each station's values, with straight lines across gaps of up to so many steps."""
    steps = np.arange(table.shape[1])
    filled = table.copy()
    for row in filled:
        known = np.flatnonzero(np.isfinite(row))
        if len(known):
            after = np.searchsorted(known, steps).clip(1, len(known) - 1)
            is_near = known[after] - known[after - 1] <= longest
            row[is_near] = np.interp(steps, known, row[known], np.nan, np.nan)[is_near]
    return filled


def by_regression(records, rows, step="M", longest=1, most=6):
    """On the best correlated of the stations that have a value then. Gaps of up to ``longest`` steps are bridged."""
    measured, columns = _table(records, step)
    table = _between_visits(measured, longest)
    is_known = np.isfinite(table)
    found = np.empty(len(records.values))
    for station in np.unique(records.stations[rows]):
        own = measured[station]
        shared = is_known & np.isfinite(own)
        candidates = [other for other in np.flatnonzero(shared.sum(axis=1) > 3 * most) if other != station]
        candidates.sort(key=lambda other: -np.corrcoef(own[shared[other]], table[other, shared[other]])[0, 1])
        # Where a predictor has no value in the fitting period, the line on the station itself stands in.
        completed = table.copy()
        for other in candidates:
            line = np.polyfit(own[shared[other]], table[other, shared[other]], 1)
            completed[other, ~is_known[other]] = np.polyval(line, own[~is_known[other]])
        for row in np.flatnonzero(rows & (records.stations == station)):
            chosen = [other for other in candidates if is_known[other, columns[row]]][:most]
            design = np.vstack([np.ones(len(own)), completed[chosen]]).T
            fitted = np.isfinite(own)
            found[row] = design[columns[row]] @ np.linalg.lstsq(design[fitted], own[fitted], rcond=None)[0]
    return found[rows]


def by_normals(records, rows, step="M"):
    """Each station's mean for the month of the year, or with the step "h" for the hour of the day."""
    seasons = records.times.astype(f"datetime64[{step}]").astype(int) % (12 if step == "M" else 24)
    groups = 24 * records.stations + seasons
    is_known = records.hidden == 0
    sums, counts = (np.bincount(groups[is_known], each, groups.max() + 1) for each in (records.values[is_known], None))
    return sums[groups[rows]] / counts[groups[rows]]
