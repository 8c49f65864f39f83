"""Warnings for values that are probably classes or directions, which their neighbours give away."""

from __future__ import annotations

import numpy as np

from ..arrays import FloatArray, Points
from ..geometry.trees import build_tree
from ..monitor import Monitor

_MOST_CLASSES, _LEAST_IN_CLASS, _SAMPLE = 30, 5, 5000
#: Classes lie in patches: Cohen's kappa between neighbours is at least this.
_PATCHY = 0.3
#: Neighbours of different classes are at least this share as far apart in rank as any two. Amounts change by steps.
_UNORDERED = 0.85
#: Directions have this share of their values on each side of north, and neighbours that are far closer on the circle.
_ON_EACH_SIDE, _CLOSER = 0.05, 0.3
#: In a class raster, this share of a typical class's cells have it beside them, and this share of borders skip a code.
_INSIDE_A_PATCH, _SKIPPING = 0.6, 0.25


def _neighbours(xy: Points, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    rows = np.arange(0, len(xy), len(xy) // _SAMPLE + 1)
    near = build_tree(xy).query(xy[rows], [2, 3, 4])[1]
    return np.repeat(values[rows], 3), values[near].ravel()


def _are_classes(xy: Points, values: FloatArray) -> bool:
    if (values % 1).any():
        return False
    codes, ranks, counts = np.unique(values, return_inverse=True, return_counts=True)
    if not 2 < len(codes) <= min(_MOST_CLASSES, len(values) / _LEAST_IN_CLASS):
        return False
    if codes[:2].tolist() == [0, 1] and counts[0] > counts[1] > counts[2:].mean():
        # Counts get rarer as they rise from zero.
        return False
    first, second = _neighbours(xy, ranks)
    pairs = np.outer(counts, counts) / len(values) ** 2
    differing = 1 - np.trace(pairs)
    by_chance = (pairs * np.abs(np.subtract.outer(*[np.arange(len(codes))] * 2))).sum() / differing
    steps = np.abs(first - second)[first != second]
    return bool(0 < len(steps) / len(first) < (1 - _PATCHY) * differing and steps.mean() > _UNORDERED * by_chance)


def are_class_cells(cells: FloatArray) -> bool:
    """Whether a raster's codes lie in patches, and meet in any order. Rounded amounts meet their next value."""
    codes, ranks = np.unique(np.nan_to_num(cells, nan=np.inf, posinf=np.inf), return_inverse=True)
    ranks = ranks.reshape(cells.shape)
    first, second = (np.append(ranks[:, part], ranks[part]) for part in (slice(1, None), slice(-1)))
    is_known = np.isfinite(codes[first] + codes[second])
    first = first[is_known]
    steps = np.abs(first - second[is_known])
    if not steps.any():
        return False
    counts = np.bincount(first)
    in_patches = np.median(np.bincount(first, steps == 0)[counts > 0] / counts[counts > 0]) > _INSIDE_A_PATCH
    return bool(in_patches and np.mean(steps[steps > 0] > 1) > _SKIPPING)


def are_directions(xy: Points, values: FloatArray) -> bool:
    """Whether values from 0 to 360 are far closer to their neighbours on the circle than on the line."""
    if (
        len(values) < 3 * _LEAST_IN_CLASS
        or values.min() < 0
        or values.max() > 360
        or min(np.mean(values < 90), np.mean(values > 270)) < _ON_EACH_SIDE
    ):
        return False
    steps = np.abs(np.subtract(*_neighbours(xy, values)))
    return bool(np.mean(np.minimum(steps, 360 - steps) ** 2) < _CLOSER * np.mean(steps**2))


def likely_kind(xy: Points, values: FloatArray) -> str:
    """What some numbers look like: "amounts", "classes" or "directions". Missing ones are passed over."""
    is_known = np.isfinite(values + xy.sum(axis=1))
    if is_known.sum() < 3 * _LEAST_IN_CLASS:
        return "amounts"
    if are_directions(xy[is_known], values[is_known]):
        return "directions"
    return "classes" if _are_classes(xy[is_known], values[is_known]) else "amounts"


def warn_if_not_amounts(xy: Points, values: FloatArray, monitor: Monitor) -> None:
    """Name the algorithm that suits them."""
    kind = likely_kind(xy, values)
    if kind == "directions":
        monitor.warn(
            "The values look like directions, in which 359 is next to 1, but are averaged as amounts; if they are "
            "degrees, use Krige directions, or set the kind of values."
        )
    elif kind == "classes":
        monitor.warn(
            "The values look like the codes of classes, but are averaged as amounts; if they have no order, use "
            "Krige classes, or set the kind of values."
        )
