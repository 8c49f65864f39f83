"""From a label for each row, such as its date, to named groups of rows in their order."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, Callable

import numpy as np

from ..arrays import IntArray, Points
from ..monitor import Monitor, counted, listed
from ..text.dates import iso_names, read_dates
from ..text.numbers import MISSING
from ..text.periods import as_number, read_periods
from .axis import on_their_clock
from .sites import place_numbers

#: The order for labels that only look like dates.
NOT_DATES = "none"
#: A time with fewer places than this is a visit, and not a round of its own.
_LEAST_IN_ROUND = 6
#: Up to this share of the places may be visited twice in one round.
_REVISITED = 0.25
_ROUNDS: dict[str, Callable[[datetime], datetime]] = {
    "a day": lambda moment: moment.replace(hour=0, minute=0, second=0),
    "an hour": lambda moment: (moment + timedelta(minutes=30)).replace(minute=0, second=0),
    "a minute": lambda moment: (moment + timedelta(seconds=30)).replace(second=0),
}


def distinct_labels(labels: Sequence[str]) -> tuple[list[str], IntArray]:
    """The different texts, and each label's number among them. A label that says nothing has -1."""
    texts = [text for text in dict.fromkeys(labels) if text.strip().lower() not in MISSING]
    number_of = {text: number for number, text in enumerate(texts)}
    return texts, np.array([number_of.get(text, -1) for text in labels], dtype=np.int64)


def grouped(labels: Sequence[str], xy: Points, source: str, order: str, monitor: Monitor) -> dict[str, IntArray]:
    """The rows of each group by its name, in order of time where the labels are dates or periods.

    ``order`` is that of day, month and year, or :data:`NOT_DATES`. Rows without a label are skipped, with a count.
    """
    texts, numbers = distinct_labels(labels)
    if unnamed := int((numbers < 0).sum()):
        monitor.warn(f"Skipped {counted(unnamed, 'point')} with nothing in {source[0].lower()}{source[1:]}.")
    if not texts:
        return {}
    rows = np.flatnonzero(numbers >= 0)
    places = place_numbers(np.nan_to_num(xy[rows], nan=0, posinf=0, neginf=0))
    keys, names = _keys_and_names(texts, numbers[rows], places, source, order, monitor)
    rank_of = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    ranks = np.array([rank_of[key] for key in keys])[numbers[rows]]
    name_of = dict(zip(keys[::-1], names[::-1]))
    members = np.split(np.argsort(ranks, kind="stable"), np.cumsum(np.bincount(ranks))[:-1])
    groups = {name_of[key]: own for key, own in zip(rank_of, members)}
    _warn_of_repeats({name: places[own] for name, own in groups.items()}, source, monitor)
    return {name: rows[own] for name, own in groups.items()}


def _keys_and_names(
    texts: list[str], numbers: IntArray, places: IntArray, source: str, order: str, monitor: Monitor
) -> tuple[list[Any], list[str]]:
    """For each distinct text, what its group is sorted by, and that group's name."""
    if order != NOT_DATES:
        if moments := read_dates(texts, source, monitor, order):
            moments = _by_round(moments, numbers, places, monitor)
            return moments, iso_names(moments)
        if periods := read_periods(texts, source, monitor, order):
            return [period[:2] for period in periods], [period.name for period in periods]
    return [*map(_natural_key, texts)], texts


def _natural_key(text: str) -> tuple[Any, ...]:
    """Numbers by their size, and in text each run of digits likewise. Case and spacing make no difference."""
    if as_number(text):
        return (0, float(text))
    parts = re.split(r"\s*(\d+)\s*", " ".join(text.casefold().split()))
    return (1, *(int(part) if index % 2 else part for index, part in enumerate(parts)))


def _visits(moments: list[datetime], numbers: IntArray, places: IntArray) -> IntArray:
    """The number of different places at each different moment."""
    moment_numbers = np.unique(on_their_clock(moments), return_inverse=True)[1][numbers]
    size = int(places.max()) + 1
    return np.bincount(np.unique(moment_numbers * size + places) // size)


def _by_round(moments: list[datetime], numbers: IntArray, places: IntArray, monitor: Monitor) -> list[datetime]:
    """Where each place has a time of its own, the longest step of time in which most places are visited only once."""
    visits = _visits(moments, numbers, places)
    if np.median(visits) >= _LEAST_IN_ROUND:
        return moments
    for step, rounded in _ROUNDS.items():
        rounds = [*map(rounded, moments)]
        in_rounds = _visits(rounds, numbers, places)
        if len(in_rounds) < len(visits) and in_rounds.sum() >= (1 - _REVISITED) * visits.sum():
            monitor.info(
                f"The {len(visits):,} times are visits of {counted(len(in_rounds), 'round')}: one band {step}."
            )
            return rounds
    return moments


def _warn_of_repeats(places: dict[str, IntArray], source: str, monitor: Monitor) -> None:
    repeating = []
    for name, own in places.items():
        counts = np.unique(own, return_counts=True)[1]
        if (counts > 1).sum() > max(_REVISITED * len(counts), 1):
            repeating.append(name)
    if repeating:
        monitor.warn(
            f"Places repeat within {counted(len(repeating), 'band')}, {listed(repeating, 3)}, and are taken as "
            f"replicates. {source} may have lost what told them apart, as 2023.1 and 2023.10 do in a field of numbers, "
            "or two times in a field of dates; if so, load it as text."
        )
