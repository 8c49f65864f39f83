"""What a table's other columns say of its values: that they mix substances or units, or that some are only limits."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..errors import InputError
from ..monitor import Monitor, counted, listed
from ..text.numbers import MISSING
from ..text.results import flag_side
from ..text.units import are_same_unit, is_unit
from .sites import place_numbers

_SUBSTANCE_NAME = re.compile(
    r"constit|analyt|param|substan|determin|variab|compound|element|chemical|pollut|contamin|characteri|solute|metal"
    r"|^cas(_?(rn|no|num.*))?$|stoff",
    re.IGNORECASE,
)
_UNIT_NAME = re.compile(r"units?|uom|einheit|unidad|unit[eé]", re.IGNORECASE)
_FLAG_NAME = re.compile(r"flag|qual|remark|cens|detect|operator", re.IGNORECASE)
#: Words in a column's name that speak of the measured value itself.
_VALUE_WORDS = re.compile(r"result|value|measure|conc|report|code|name|of|[\W_]", re.IGNORECASE)
#: A column with more labels than this names rows, and not kinds of row.
_MOST_KINDS = 200
#: A column splits a table if it tells apart this share of the rows that repeat a place.
_SPLITS = 0.5
#: Its kinds are different things if they explain this share of the differences at one place.
_EXPLAINS = 0.5
_LEAST_REPEATS = 3


def may_tell(name: str, first_labels: Sequence[str]) -> bool:
    """Whether a text column is worth reading whole, by its name and its first rows."""
    if any(pattern.search(name) for pattern in (_SUBSTANCE_NAME, _UNIT_NAME, _FLAG_NAME)):
        return True
    return len(set(first_labels)) <= min(_MOST_KINDS, len(first_labels) / 2)


def _numbered(labels: Sequence[str]) -> tuple[list[str], IntArray]:
    """The different labels, and the number of each row's. Case and spaces at the ends make no difference."""
    first: dict[str, str] = {}
    for text in dict.fromkeys(labels):
        first.setdefault(text.strip().casefold(), text.strip())
    number_of = {key: number for number, key in enumerate(first)}
    own = {text: number_of[text.strip().casefold()] for text in set(labels)}
    return [*first.values()], np.array([own[text] for text in labels], dtype=np.int64)


def _combined(first: IntArray, second: IntArray) -> IntArray:
    return np.unique(first * (int(second.max()) + 1) + second, return_inverse=True)[1]


def _explained(values: FloatArray, samples: IntArray, kinds: IntArray) -> float:
    """The share of the variance of the values' ranks, within samples, that their kinds explain."""
    ranks = np.argsort(np.argsort(values, kind="stable")).astype(float)
    within = ranks - (np.bincount(samples, ranks) / np.bincount(samples))[samples]
    by_kind = np.bincount(kinds, within) / np.maximum(np.bincount(kinds), 1)
    return float((by_kind[kinds] ** 2).sum() / max((within**2).sum(), 1e-300))


def check_substances(
    xy: Points, values: FloatArray, groups: Sequence[str], columns: Mapping[str, Sequence[str]], monitor: Monitor
) -> None:
    """Refuse a long table of several substances. A column that only behaves like their names gets a warning.

    ``groups`` are the labels, if any, by which the rows are kriged apart.
    """
    samples = place_numbers(xy)
    if groups:
        samples = _combined(samples, _numbered(groups)[1])
    repeats = len(samples) - int(samples.max()) - 1
    if repeats < _LEAST_REPEATS:
        return
    for name, labels in columns.items():
        kinds, numbers = _numbered(labels)
        if not 1 < len(kinds) <= _MOST_KINDS:
            continue
        told_apart = int(_combined(samples, numbers).max() - samples.max())
        finding = f"Field '{name}' holds {listed(kinds, 4)} at the same places"
        if _SUBSTANCE_NAME.search(name) and told_apart >= _LEAST_REPEATS:
            raise InputError(f"{finding}, and these would be pooled; filter the layer to one of them.")
        if told_apart >= _SPLITS * (samples.max() + 1) and _explained(values, samples, numbers) > _EXPLAINS:
            monitor.warn(
                f"{finding}, with clearly different values, which are pooled; if they are not measurements of the "
                "same thing, filter the layer to one of them."
            )


def check_units(field: str, groups: Sequence[str], columns: Mapping[str, Sequence[str]]) -> None:
    """Refuse values that a column of units shows to be in two, within any of their ``groups``."""
    for name, labels in columns.items():
        subject = _VALUE_WORDS.sub("", _UNIT_NAME.sub("", name)).lower()
        if _UNIT_NAME.search(name) and subject and subject not in _VALUE_WORDS.sub("", field).lower():
            # Such as depth_unit, which is about another field.
            continue
        filled = {text for text in set(labels) if text.strip().lower() not in MISSING}
        # By its labels alone a column must hold ratios, since m and t may as well be codes.
        units = {text for text in filled if is_unit(text) and (_UNIT_NAME.search(name) or re.search("/|pp|%", text))}
        if 2 * len(units) <= len(filled):
            continue
        first_in: dict[str, str] = {}
        for group, text in dict.fromkeys(zip(groups or [""] * len(labels), labels)):
            if text in filled and not are_same_unit(first_in.setdefault(group, text), text):
                raise InputError(
                    f"Field '{name}' gives the values in both {first_in[group]} and {text}; convert them to one unit, "
                    "or filter the layer to one."
                )


def warn_of_flags(sides: IntArray, columns: Mapping[str, Sequence[str]], monitor: Monitor) -> None:
    """Name a column of non-detect flags on values that are being used as measurements."""
    for name, labels in columns.items():
        meanings = {text: flag_side(text) for text in set(labels)}
        # True, yes and -1 mark all sorts of things.
        marks = {text for text, side in meanings.items() if side == -1 and re.match(r"\s*[<≤bnu]", text, re.I)}
        unknown = [text for text, side in meanings.items() if side is None]
        if not marks or (unknown and not _FLAG_NAME.search(name)):
            continue
        if count := sum(text in marks and not side for text, side in zip(labels, sides.tolist())):
            monitor.warn(
                f"Field '{name}' marks {counted(count, 'value')} with {listed(sorted(marks), 2)}, which were used as "
                "measurements; if they are non-detects, choose it as Values: detection limit flag (CENSORED_FIELD)."
            )


def warn_of_negative_limits(values: FloatArray, monitor: Monitor) -> None:
    """Name negatives that look like detection limits: a few that repeat, the size of the least of the rest."""
    sizes = -values[values < 0]
    positive = values[values > 0]
    if len(sizes) < 2 or not len(positive) or (values == 0).any() or 2 * len(np.unique(sizes)) > len(sizes):
        return
    if (
        np.mean(positive < sizes.min()) <= 0.1
        and sizes.min() >= 0.05 * positive.min()
        and sizes.max() <= positive.max()
    ):
        monitor.warn(
            f"The {len(sizes):,} negative values, such as {-sizes[0]:g}, were used as measurements; if they stand for "
            "detection limits, tick Values: negatives are detection limits (NEGATIVE_LIMITS)."
        )


def station_names(xy: Points, columns: Mapping[str, Sequence[str]]) -> Sequence[str] | None:
    """The first of the columns that has one label at each place, and another at every other."""
    places = place_numbers(xy).tolist()
    count = max(places) + 1
    return next(
        (own for own in columns.values() if all(own) and len(set(own)) == len(set(zip(places, own))) == count), None
    )
