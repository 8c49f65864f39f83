"""The totals of some named polygons for each field, date or depth and threshold, and what to say of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import FloatArray
from ..geometry.polygons import Geometry
from ..monitor import Monitor
from ..prediction.conditions import Conditions
from ..prediction.polygon_totals import Totals
from .wording import Units, cut_and_fill_sentence, since_sentence, totals_sentences


@dataclass(frozen=True)
class Sums:
    """Each polygon has a row of a field's totals for each of the ``levels``, which are named dates or depths."""

    by_field: dict[Any, Totals]
    #: In time: each polygon's change from the first date to the last.
    changes: dict[Any, Totals]
    names: Sequence[str]
    levels: dict[str, Any]
    thresholds: FloatArray
    units: Units
    has_factor: bool

    @classmethod
    def of(
        cls,
        fields: Any,
        polygons: Sequence[tuple[str, Geometry | None]],
        levels: dict[str, Any],
        conditions: Conditions,
        thresholds: FloatArray,
        units: Units,
        monitor: Monitor,
        **options: Any,
    ) -> Sums:
        """From a model of one or many ``fields``. The ``options`` are those of its ``totals``."""
        shapes, values = [shape for _, shape in polygons], np.array([*levels.values()])
        is_in_time = len(levels) > 1 and fields.axis_ != "depths"
        each, both = monitor.shares((len(levels), 2 * is_in_time))

        def totals(shapes: list[Any], at: Any, monitor: Monitor, **more: Any) -> Any:
            given = replace(conditions, at=at).keywords
            return fields.totals(shapes, threshold=thresholds, monitor=monitor, **given, **options, **more)

        at = np.tile(values, len(shapes)) if fields.axis_ else None
        found = totals([shape for shape in shapes for _ in levels], at, each)
        changes = totals(shapes, values[-1], both.quiet(), since=values[0]) if is_in_time else {}
        has_factor = options.get("factor") is not None
        return cls(found, changes, [name for name, _ in polygons], levels, thresholds, units, has_factor)

    @property
    def sentences(self) -> list[str]:
        """The results in words, if they are of one field."""
        if len(self.by_field) != 1:
            return []
        (found,) = self.by_field.values()
        sentences = totals_sentences(found, self.thresholds, self.units, self.has_factor)
        for change in self.changes.values():
            if len(self.names) == 1 and np.isfinite(change.area[0]):
                first, *_, last = self.levels
                sentences.insert(0, since_sentence(change, self.thresholds, self.units, first, last))
        return sentences

    @property
    def cut_and_fill(self) -> list[str]:
        """Those of a change at the threshold zero, in words, if they are of one polygon."""
        (found,) = self.by_field.values()
        return [cut_and_fill_sentence(found, self.units)] if np.isfinite(found.area).tolist() == [True] else []

    def rows(self, polygon: int) -> slice:
        """Those of a polygon."""
        return slice(polygon * len(self.levels), (polygon + 1) * len(self.levels))
