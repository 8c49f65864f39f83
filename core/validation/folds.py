"""Ways to choose the points that are held out together."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray, Points
from ..data.observations import Observations
from ..data.sites import place_numbers
from ..errors import InputError
from ..fitted import Fitted
from ..geometry.places import with_near_copies
from ..geometry.stations import stations_of
from ..monitor import counted
from ..prediction.simple import level_first

_BLOCKS_PER_FOLD = 3
HIDDEN = ("stations", "values")


def compact_blocks(points: Points, count: int, angle: float = 0.0) -> IntArray:
    """Number ``count`` rectangular blocks of nearly equal numbers of points, along axes turned by ``angle``."""
    turned = points @ np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    labels = np.zeros(len(points), dtype=np.int64)
    waiting: list[tuple[IntArray, int, int]] = [(np.arange(len(points)), 0, min(count, len(points)))]
    while waiting:
        rows, first, blocks = waiting.pop()
        labels[rows] = first
        if blocks > 1:
            cut = len(rows) * (blocks // 2) // blocks
            rows = rows[np.argpartition(turned[rows, np.argmax(np.ptp(turned[rows], axis=0))], cut)]
            waiting += [(rows[:cut], first, blocks // 2), (rows[cut:], first + blocks // 2, blocks - blocks // 2)]
    return labels


def hidden_together(points: Points, along: FloatArray | None, hide: str) -> IntArray:
    """A number for each place; or with a third axis for each station or hole, or each of its values.

    Places that are a hair apart count as one, since either would give the other away.
    """
    if hide not in HIDDEN:
        raise InputError(f"What to hide must be 'stations' or 'values', not {hide!r}.")
    if along is None and hide == "values":
        raise InputError("Single values can be hidden only with times or depths; without them, places are hidden.")
    if along is not None and hide == "stations":
        return stations_of(points, along)
    places = with_near_copies(points, place_numbers(points))
    return places if along is None else np.unique(places + 1j * along, return_inverse=True)[1]


def random_folds(
    points: Points, folds: int, repeats: int, blocks: bool, seed: int, together: IntArray | None = None
) -> list[IntArray]:
    """Each point's fold, for each repeat. Replicates stay ``together``, so that none gives another away."""
    place = place_numbers(points) if together is None else together
    places = points[np.unique(place, return_index=True)[1]]
    if not 2 <= folds <= len(places):
        raise InputError(f"The number of folds must be from 2 to the number of places, {len(places):,}, not {folds}.")
    if not 1 <= repeats <= 1000:
        raise InputError(f"The number of repeats must be from 1 to 1,000, not {repeats}.")
    generator = np.random.default_rng(seed)
    found = []
    for _ in range(repeats):
        unit = (
            compact_blocks(places, _BLOCKS_PER_FOLD * folds, generator.uniform(0, np.pi))
            if blocks
            else np.arange(len(places))
        )
        found.append((generator.permutation(unit.max() + 1) % folds)[unit][place])
    return found


def given_folds(labels: object, rows: IntArray, total: int) -> list[IntArray]:
    """Folds from labels of any kind, (n,) or (n, repeats), for the usable ``rows`` of the ``total``."""
    table = np.asarray(labels)
    if table.ndim not in (1, 2) or len(table) != total:
        raise InputError(f"The folds need one label for each of the {total:,} points, not shape {table.shape}.")
    found = []
    for column in table.reshape(total, -1)[rows].T:
        missing = sum(label is None or label != label or label == "" for label in column.tolist())
        if missing:
            raise InputError(f"The fold is missing for {missing:,} of the points; fill it in, or filter them out.")
        found.append(np.unique(column.astype(str) if column.dtype == object else column, return_inverse=True)[1])
        if not 1 <= found[-1].max() < 1000:
            raise InputError(f"The folds have {found[-1].max() + 1:,} distinct labels; there must be from 2 to 1,000.")
    return found


def scheme_and_folds(
    data: Observations, folds: Any, repeats: int, blocks: bool, seed: int, hide: str, rows: int
) -> tuple[str, list[IntArray]]:
    """The scheme in words, and each point's fold in each repeat. The caller's arrays have so many ``rows``."""
    if isinstance(folds, (int, np.integer)):
        kind = "folds of spatial blocks" if blocks else "random folds"
        if data.along is not None and not blocks:
            kind += " of single values" if hide == "values" else " of whole stations or holes"
        together = hidden_together(data.points, data.along, hide)
        assignments = random_folds(data.points, int(folds), repeats, blocks, seed, together)
        return f"{folds} {kind}, {counted(repeats, 'repeat')}", assignments
    assignments = given_folds(folds, data.rows, rows)
    return f"{sum(each.max() + 1 for each in assignments)} given folds", assignments


def simple_places(data: Observations, whole: Fitted) -> Points:
    """The places of some data, as the simple methods take them."""
    places = whole.space.projection.places(data.points)
    along = whole.space.along(data.along)
    return places if along is None else level_first(places / whole.space.frame.unit, along)
