"""The passes, lines, laboratories or instruments that the values come from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import FloatArray, IntArray
from ..errors import InputError
from ..monitor import Monitor, counted
from ..runtime import limits
from .numbers import with_none


@dataclass(frozen=True, eq=False)
class Batches:
    """Each batch's estimated offset, and the ``variance`` of a new one's, on the standardised scale.

    The design's last ``columns`` hold the offsets, and are zero on the map. The variance of the offsets' errors that
    they leave out is ``rest``, on average over the sites.
    """

    names: tuple[str, ...]
    offsets: FloatArray
    variance: float
    columns: int
    rest: float

    def sentence(self, scale: float, formula: str) -> str:
        """What the log and the report say of them. A standardised unit is ``scale`` of this ``formula``."""
        where = "" if formula == "z" else f" on the scale of {formula}"
        sd = scale * self.variance**0.5
        count = len(self.names)
        return f"The offsets of the {count:,} batches have an sd of {sd:.3g}{where}, and are left out of the map."


def _name(label: Any) -> str:
    """As text, in which 3 and 3.0 are one. A missing label is empty."""
    if label is None or label is np.ma.masked or label != label:
        return ""
    if isinstance(label, (float, np.floating)) and float(label).is_integer():
        return str(int(label))
    return str(label).strip()


def numbered_batches(labels: Any, count: int, monitor: Monitor) -> tuple[IntArray, tuple[str, ...]]:
    """Each value's batch as its place among the sorted names, and those names."""
    if np.shape(labels) not in ((count,), (count, 1)):
        raise InputError(f"There are {count:,} locations, but the batches have shape {np.shape(labels)}.")
    first_seen: dict[Any, int] = {}
    seen = np.array(
        [first_seen.setdefault(label, len(first_seen)) for label in np.ma.ravel(with_none(labels)).tolist()], np.int64
    )
    names, numbers = np.unique(np.array([*map(_name, first_seen)], dtype=str), return_inverse=True)
    limits.BATCHES.check(len(names))
    if len(names) and not names[0]:
        monitor.warn(f"No batch is given for {counted(int((numbers[seen] == 0).sum()), 'point')}; they count as one.")
    return numbers[seen], tuple(names.tolist())


def can_tell_offsets(batches: IntArray, values: FloatArray, monitor: Monitor) -> bool:
    """Whether offsets can be told from the mean and the nugget. Refuses batches that are levels of the values."""
    _, first, batch, counts = np.unique(batches, return_index=True, return_inverse=True, return_counts=True)
    if len(counts) == 1:
        monitor.warn("All points are of one batch, so no offset is estimated.")
        return False
    if counts.max() == 1:
        monitor.warn("Each point is a batch of its own, so no offset is estimated; check the batch field.")
        return False
    if (values == values[first][batch]).all():
        raise InputError(
            "Each batch has only one value, as the points of a contour do, so its offset would be the whole map; "
            "leave the batches out."
        )
    return True
