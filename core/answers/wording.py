"""Totals in words that a client can read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import FloatArray
from ..monitor import figure
from ..prediction.polygon_totals import Totals

_LARGE = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_LARGER_AREAS = ((1e7, 1e6, "km²"), (1e5, 1e4, "ha"))
#: The map's own area above a threshold is worth a word if it is off by this share.
_MISLEADING = 0.05


def amount(value: float, unit: str = "") -> str:
    """A number that may be large, with any unit.

    >>> amount(1.82e14, "kg"), amount(-1234.5)
    ('182 trillion kg', '-1,234')
    """
    size, word = next((each for each in _LARGE if abs(value) >= each[0]), (1.0, ""))
    return " ".join(filter(None, (figure(value / size), word, unit)))


@dataclass(frozen=True)
class Units:
    """That of ``area``, and any that the user gave for the totals and ``volume``."""

    area: str
    volume: str = ""

    def of_area(self, size: float) -> tuple[float, str]:
        """A unit that suits an area of this size, after how many of the areas' own it holds."""
        larger = (each[1:] for each in _LARGER_AREAS if self.area == "m²" and abs(size) >= each[0])
        return next(larger, (1.0, self.area))

    def an_area(self, row: FloatArray) -> str:
        """An area, with its interval if it has one."""
        size, unit = self.of_area(float(np.abs(row).max()))
        return with_interval(row / size, unit)


def with_interval(row: FloatArray, unit: str = "") -> str:
    """A mean, and any two ends."""
    mean, *ends = np.ravel(row).tolist()
    return amount(mean, unit) + (f" (95% interval {amount(ends[0])} to {amount(ends[1])})" if ends else "")


def in_brackets(row: FloatArray) -> str:
    """A mean and its two ends, for a table."""
    return "{} ({} to {})".format(*map(amount, row)) if np.isfinite(row).all() else "–"


def totals_sentences(found: Totals, thresholds: FloatArray, units: Units, has_factor: bool) -> list[str]:
    """One polygon's results, for a list of thresholds. Also how the map would mislead about them."""
    sentences = []
    if len(found.area) == 1 and np.isfinite(found.area[0]):
        mean = "" if has_factor else f"the mean is {with_interval(found.total[0] / found.area[0])}, and "
        sentences.append(
            f"Over {units.an_area(found.area)}, {mean}the total is {with_interval(found.total[0], units.volume)}."
        )
        if len(thresholds) == 1:
            sentences += [
                f"The area {side} {thresholds[0]:g} is {units.an_area(area[0, 0])}, and the volume {side} it "
                f"{with_interval(volume[0, 0], units.volume)}."
                for side, area, volume in (
                    ("above", found.area_above, found.volume_above),
                    ("below", found.area_below, found.volume_below),
                )
            ]
    if not units.volume:
        sentences.append(
            f"A total or a volume sums the values over areas in {units.area}. "
            "A factor and a unit can turn it into kg or m³."
        )
    mapped, expected = float(np.nansum(found.mapped_above)), float(np.nansum(found.area_above[..., 0]))
    if len(thresholds) == 1 and expected and abs(mapped / expected - 1) > _MISLEADING:
        sentences.append(
            f"The prediction map is above {thresholds[0]:g} on an area {mapped / expected:.2f} times as large. It is "
            "smoother than the field, so do not measure areas on it."
        )
    return sentences


def since_sentence(change: Totals, thresholds: FloatArray, units: Units, first: str, last: str) -> str:
    """How one polygon's totals changed between two dates or depths."""
    text = f"From {first} to {last}, the total changed by {with_interval(change.total[0], units.volume)}."
    if len(thresholds):
        text += (
            f" The area above {thresholds[0]:g} changed by {units.an_area(change.area_above[0, 0])}, and the volume "
            f"above it by {with_interval(change.volume_above[0, 0], units.volume)}."
        )
    shift = change.centre[0]
    return text + (
        f" The centre moved by {figure(shift[0])} in x and {figure(shift[1])} in y." if np.isfinite(shift).all() else ""
    )


def cut_and_fill_sentence(found: Totals, units: Units) -> str:
    """Of one polygon of a change, at the one threshold zero."""
    unit = units.volume
    fill, cut, net = (with_interval(each[0], unit) for each in (found.volume_above, found.volume_below, found.total))
    return (
        f"The fill is {fill}, the cut {cut}, and the net {net}. Where the change is significant, the fill is "
        f"{amount(found.sure_above.item(), unit)} and the cut {amount(found.sure_below.item(), unit)}."
    )
