"""The folds of a cross-validation: which points are hidden together, and the fits without them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable, TypeVar, cast

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, Points
from ..data.counts import Counts
from ..data.observations import Observations
from ..data.sites import place_numbers
from ..errors import InputError
from ..fitted.space import Space
from ..geometry.places import with_near_copies
from ..geometry.stations import stations_of
from ..geometry.trees import build_tree
from ..monitor import Monitor, counted
from ..prediction.simple import simple_places, simple_predictions
from ..runtime.threads import cancellable

T = TypeVar("T")

_BLOCKS_PER_FOLD = 3
#: Local empirical Bayes pools so many counts, which is about as many as a polygon has neighbours.
_POOLED = 6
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


@dataclass(frozen=True)
class Folds:
    """The ``scheme`` in words, and the rows that each fold hides."""

    scheme: str
    hidden: list[IntArray]

    @classmethod
    def of(cls, data: Observations, folds: Any, repeats: int, blocks: bool, seed: int, hide: str, rows: int) -> Folds:
        """From a number of folds or from labels, for data that the caller gave in so many ``rows``."""
        if isinstance(folds, (int, np.integer)):
            kind = "folds of spatial blocks" if blocks else "random folds"
            if data.along is not None and not blocks:
                kind += " of single values" if hide == "values" else " of whole stations or holes"
            together = hidden_together(data.points, data.along, hide)
            assignments = random_folds(data.points, int(folds), repeats, blocks, seed, together)
            scheme = f"{folds} {kind}, {counted(repeats, 'repeat')}"
        else:
            assignments = given_folds(folds, data.rows, rows)
            scheme = f"{sum(each.max() + 1 for each in assignments)} given folds"
        return cls(scheme, [np.flatnonzero(each == fold) for each in assignments for fold in range(each.max() + 1)])

    @classmethod
    def of_test_points(cls, test: Observations) -> Folds:
        """One fold of points that are no part of the data."""
        if not len(test):
            raise InputError("None of the test points has a value; check the test layer's field.")
        return cls(counted(len(test), "separate test point"), [np.arange(len(test))])

    def sparing(self, is_spared: BoolArray, what: str) -> Folds:
        """The folds, where some points are never hidden. ``what`` says where those lie."""
        if not is_spared.any():
            return self
        scheme = f"{self.scheme}, with the {counted(int(is_spared.sum()), 'point')} {what} never hidden"
        return Folds(scheme, [rows[~is_spared[rows]] for rows in self.hidden if not is_spared[rows].all()])

    def predicted(
        self, methods: Sequence[str], predict: Callable[[IntArray, str, Monitor], T], monitor: Monitor
    ) -> dict[str, list[T]]:
        """For each method and fold, what ``predict`` gives from a fit without that fold's rows."""
        found: dict[str, list[T]] = {method: [] for method in methods}
        for rows, step in monitor.quiet().each(self.hidden):
            for method, own in step.each(methods):
                try:
                    found[method].append(predict(rows, method, own))
                except InputError as error:
                    raise InputError(f"With one fold held out, the fit fails: {error}") from None
        return found


def by_simple_methods(
    methods: Sequence[str],
    space: Space,
    known: Observations,
    values: FloatArray,
    hidden: Observations,
    monitor: Monitor,
) -> dict[str, FloatArray]:
    """What these methods predict at the ``hidden`` points, from the ``values`` at the ``known`` ones."""
    places, targets = (simple_places(space, each.points, space.along(each.along)) for each in (known, hidden))
    return cancellable(partial(simple_predictions, methods, places, values, targets), monitor)


def rates_by_rivals(space: Space, known: Observations, hidden: Observations) -> dict[str, FloatArray]:
    """What the "overall" rate and local "empirical_bayes" give at the ``hidden`` places, from the ``known`` counts."""
    counts = cast(Counts, known.counts)
    sizes = counts.sizes(known.errors)
    places, targets = (simple_places(space, each.points, space.along(each.along)) for each in (known, hidden))
    near = build_tree(places).query(targets, [*range(1, min(_POOLED, len(places)) + 1)])[1]
    return {
        "overall": np.full(len(hidden), np.average(known.values, weights=sizes)),
        "empirical_bayes": counts.empirical_bayes(known.values, sizes, near),
    }
