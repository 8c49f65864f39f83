"""The names and codes of classes, however they are spelled."""

from __future__ import annotations

import math
import unicodedata
from typing import Any

import numpy as np

from ..arrays import IntArray, Points
from ..data.suspects import is_no_data, no_data_codes
from ..errors import InputError
from ..geometry.places import places_of
from ..geometry.trees import build_tree
from ..monitor import Monitor, counted, listed
from ..runtime import limits

#: "None", "no" and "Na" may well be classes.
_NO_LABEL = {
    "",
    "-",
    "NaN",
    "Null",
    *(case(each) for each in ("na", "n/a", "#n/a", "nan", "null") for case in (str, str.upper)),
}
#: A class of fewer points is rare.
RARE = 5
#: Two spellings have their own ground if neighbours share one more often than by chance: by this Cohen's kappa, and by
#: so many standard errors.
_PATCHY, _CLEARLY = 0.3, 3.0
#: Single precision holds whole numbers up to this.
_LARGEST_CODE = 2**24


def plain(label: Any) -> Any:
    """A number, whole if it can be; or text with single spaces; or ``None``."""
    text = unicodedata.normalize("NFC", " ".join(str(label).split()))
    if label is None or text in _NO_LABEL:
        return None
    # Codes such as 1.1 and 1.10, or 01 and 1, differ as text.
    if isinstance(label, bool) or (isinstance(label, str) and not (text.isdecimal() and text == str(int(text)))):
        return text
    try:
        number = float(text)
    except ValueError:
        return text
    return int(number) if number.is_integer() else number if math.isfinite(number) else None


def key_of(label: Any) -> Any:
    """What all the spellings of a label have in common, or ``None`` for no label."""
    own = plain(label)
    return own.casefold() if isinstance(own, str) else own


def codes_of(labels: list[Any]) -> list[int]:
    """What stands for each in a raster: the user's own codes, if they are whole numbers, and else numbers from 1."""
    if all(type(label) is int and abs(label) <= _LARGEST_CODE for label in labels):
        return labels
    return [*range(1, len(labels) + 1)]


def _have_own_ground(first: Points, second: Points) -> bool:
    """Whether the places of two spellings are both many, and lie apart."""
    first, second = (np.unique(each[np.isfinite(each).all(axis=1)], axis=0) for each in (first, second))
    if min(len(first), len(second)) < RARE:
        return False
    places = np.vstack([first, second])
    is_first = np.arange(len(places)) < len(first)
    alike = np.mean(is_first[build_tree(places).query(places, [2])[1][:, 0]] == is_first)
    by_chance = 1 - 2 * is_first.var()
    return bool((alike - by_chance) / (1 - by_chance) > max(_PATCHY, _CLEARLY / math.sqrt(len(places))))


def numbered(labels: list[Any], points: Points, monitor: Monitor) -> tuple[list[Any], IntArray]:
    """The classes in order, each in its first spelling, and the number of each label's class, or -1.

    Spellings that differ only in case are one class, unless each has its own ground, as the soils Sl and SL do.
    """
    plains = {label: plain(label) for label in dict.fromkeys(labels)}
    codes = np.array([each for each in plains.values() if isinstance(each, (int, float))], dtype=float)
    for code in no_data_codes(codes, sure=True):
        # A large code may well stand for "other".
        if code < 0:
            is_no_data("The field", np.array([code for label in labels if plains[label] == code]), monitor, np.zeros(1))
            plains = {label: None if own == code else own for label, own in plains.items()}
    spellings = {own: number for number, own in enumerate(dict.fromkeys(plains.values()))}
    limits.CLASSES.check(len({key_of(each) for each in spellings} - {None}), "The field")
    spelled = np.array([spellings[plains[label]] for label in labels])
    classes: dict[Any, list[Any]] = {}
    for spelling in (each for each in spellings if each is not None):
        own = points[spelled == spellings[spelling]]
        alike = (name for name in classes if key_of(name) == key_of(spelling))
        places = {name: points[np.isin(spelled, [spellings[each] for each in classes[name]])] for name in alike}
        name = next((name for name, others in places.items() if not _have_own_ground(own, others)), spelling)
        classes.setdefault(name, []).append(spelling)
    for name, merged in classes.items():
        if len(merged) > 1:
            monitor.warn(f"The labels {listed(merged)} differ only in case, and are taken as the one class '{name}'.")
    names = sorted(classes, key=lambda name: (isinstance(name, str), key_of(name), name))
    limits.CLASSES.check(len(names), "The field")
    numbers = {spelling: names.index(name) for name, merged in classes.items() for spelling in merged}
    return names, np.array([numbers.get(plains[label], -1) for label in labels], dtype=np.int64)


def refuse_a_third_axis(points: Points, numbers: IntArray) -> None:
    """Logs of boreholes have several classes at most places. Pooled, they would give a map of no depth."""
    usable = (numbers >= 0) & np.isfinite(points).all(axis=1)
    if not usable.any():
        return
    places = places_of(points[usable])
    classes_at = np.bincount(np.unique(np.column_stack([places, numbers[usable]]), axis=0)[:, 0])
    if np.mean(classes_at > 1) > 0.5:
        raise InputError(
            f"Most of the {counted(len(classes_at), 'place')} hold several classes, as boreholes do; give the "
            "depth field, or filter the rows to one depth or date."
        )
