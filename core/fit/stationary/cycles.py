"""Which cycles a record has.

A cycle is a line in the spectrum, where other changes spread over all frequencies. So the power at a harmonic is held
against the mean power at the frequencies beside it, by Fisher's F. Each power is what a least-squares fit gains from
that frequency, so that a line does not leak into its neighbours in a short record.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.special import fdtri

from ...arrays import FloatArray, IntArray
from ...covariance import Term
from ...covariance.term import waves_at
from ...covariance.terms.cycles import CommonCycle, Cycle, CycleField, StationCycles
from ...data.axis import DEPTHS, MOST_CYCLES, Axis
from ...data.normal_scores import normal_scores
from ...data.observations import Observations
from ...errors import InputError
from ...geometry.places import places_of
from ...geometry.stations import are_repeated, station_spacing, typical_step
from ...monitor import Monitor

_MOST_HARMONICS, _TESTED_HARMONICS = 3, 2
#: The times resolve some harmonics if no mix of them is under this share of its usual mean square there.
_RESOLVED = 0.1
#: A record shows a cycle only if it is this many periods long. Monthly values of 18 months span 1.42 years.
_LEAST_PERIODS = 1.4
#: The frequencies on either side of a harmonic, and the chance that one without a line passes.
_BESIDE, _LEVEL = 6, 0.003
#: How the stations depart from their common series counts as this many independent series.
_OWN_SERIES = 3
_MOST_VALUES = 200_000


def _harmonics(times: FloatArray, period: float) -> int:
    """How many the times resolve. Values that are all of one hour show nothing of a day."""
    columns = np.ones((len(times), 1))
    for number in range(1, _MOST_HARMONICS + 1):
        columns = np.hstack([columns, 2**0.5 * waves_at(number / period, times[:, None])])
        if np.linalg.eigvalsh(np.einsum("ij,ik->jk", columns, columns) / len(times))[0] < _RESOLVED:
            return number - 1
    return _MOST_HARMONICS


def _changes(scores: FloatArray, times: FloatArray, stations: IntArray) -> FloatArray:
    """The values' normal scores, less each station's own straight line."""
    sizes = np.bincount(stations).clip(1)
    scores, times = (each - (np.bincount(stations, each) / sizes)[stations] for each in (scores, times))
    slopes = np.bincount(stations, scores * times) / (np.bincount(stations, times**2) + 1e-300)
    return scores - slopes[stations] * times


def _waves_around(times: FloatArray, frequency: float) -> FloatArray:
    """Complex waves (times, k): that of a frequency, and then those beside it, each less what is in those before it.

    A short record has no room for frequencies below. It still takes two from above.
    """
    levels, level, counts = np.unique(times, return_inverse=True, return_counts=True)
    span = levels[-1] - levels[0]
    steps = sorted(range(-_BESIDE, _BESIDE + 1), key=abs)
    frequencies = [frequency + step / span for step in steps if abs(step) < frequency * span - 0.5 or 0 <= step <= 2]
    lags = levels[:, None] - levels[0]
    columns = np.hstack([np.ones_like(lags), lags / span, *(waves_at(each, lags) for each in frequencies)])
    weights = np.sqrt(counts)[:, None]
    basis = (np.linalg.qr(weights * columns[:, : len(levels) // 2 * 2])[0] / weights)[level, 2:]
    return basis[:, ::2] + 1j * basis[:, 1::2]


def _has_a_line(changes: FloatArray, times: FloatArray, stations: IntArray, frequency: float) -> bool:
    """Whether a frequency stands out in the stations' common series, or in how they depart from it."""
    waves = _waves_around(times, frequency)
    beside = waves.shape[1] - 1
    if beside < 1:
        return False
    sums = sparse.csr_matrix((changes, (stations, np.arange(len(times))))) @ waves
    counts = np.bincount(stations)[:, None].clip(1)
    common = sums.sum(axis=0) / counts.sum()
    powers = [(np.abs(common) ** 2, 1)]
    if len(counts) > 2 * _OWN_SERIES:
        powers.append(((np.abs(sums - counts * common) ** 2 / counts).sum(axis=0), _OWN_SERIES))
    return any(
        power[0] > fdtri(2 * series, 2 * series * beside, 1 - _LEVEL) * power[1:].mean() for power, series in powers
    )


def _found(data: Observations, axis: Axis, times: FloatArray, has_records: bool, monitor: Monitor) -> list[float]:
    """The periods, among those of the calendar, that the record is long and fine enough to show, and does show."""
    step = typical_step(data.points, times, station_spacing(data.points)) if has_records else 0.0
    monitor.check()
    stations = places_of(data.points) if has_records else np.zeros(len(times), dtype=np.int64)
    rows = np.argsort(stations, kind="stable")[:_MOST_VALUES]
    changes = _changes(normal_scores(data)(data.values[rows]), times[rows], stations[rows])
    fitting = [period for period in axis.calendar if 2 * step <= period <= np.ptp(times[rows]) / _LEAST_PERIODS]
    tried = {
        period: harmonics for period, _ in monitor.still().each(fitting) if (harmonics := _harmonics(times, period))
    }
    monitor.info(axis.tried_sentence([*tried]))
    periods: list[float] = []
    for period, _ in monitor.still().each(sorted(tried, reverse=True)):
        # Among plain numbers one period can be a harmonic of another, as 12 is of 24. A line counts for only one.
        if any(longer / period in range(2, _MOST_HARMONICS + 1) for longer in periods):
            continue
        numbers = range(1, min(tried[period], _TESTED_HARMONICS) + 1)
        lines = [period / number for number in numbers if number == 1 or period / number not in tried]
        if any(_has_a_line(changes, times[rows], stations[rows], 1 / line) for line in lines):
            periods.append(period)
    return periods[:MOST_CYCLES]


def cycle_terms(
    data: Observations, axis: Axis | None, wanted: tuple[float, ...] | None, monitor: Monitor
) -> tuple[Term, ...]:
    """The terms of the ``wanted`` periods, or without any, of those that the times show."""
    if wanted and (axis is None or axis.kind == DEPTHS):
        raise InputError("Cycles need the time of each value; give the dates, or leave the cycles out.")
    if axis is None or data.along is None or axis.kind == DEPTHS:
        return ()
    monitor.check()
    times = data.along - axis.origin
    has_records = are_repeated(data.points)
    kinds: list[type[Cycle]] = [CommonCycle, CycleField]
    if has_records:
        kinds.append(StationCycles)
    terms: list[Term] = []
    for period in _found(data, axis, times, has_records, monitor) if wanted is None else wanted:
        harmonics = _harmonics(times, period)
        if not harmonics:
            raise InputError(
                f"The times fall on too small a part of a cycle of {axis.period_name(period)} to show it; check its "
                "length, or leave it out."
            )
        terms += [kind.of(period / axis.unit, harmonics) for kind in kinds]
    return tuple(terms)
