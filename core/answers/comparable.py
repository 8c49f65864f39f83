"""Whether two models are of the same ground and the same quantity, and where they truly differ."""

from __future__ import annotations

import re

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError
from ..geometry.ground import Ground
from ..geometry.projection import Crs
from .model import Model

#: The ratios of units that are often mixed up, and how near to one of them the ratio of two surveys must be.
_UNITS = {
    3.2808: "feet and metres",
    25.4: "millimetres and inches",
    100.0: "centimetres and metres",
    1000.0: "a unit and its thousandth",
}
_NEAR = 0.12


def _name_of(crs: Crs) -> str:
    return (re.findall(r'"([^"]*)"', crs.wkt) or ["no CRS"])[0]


def _is_one_crs(first: Crs, second: Crs) -> bool:
    """QGIS and pyproj spell one system in different ways, but end it with the same code."""
    codes = [re.findall(r'(?:ID|AUTHORITY)\["(\w+)",\s*"?(\w+)"?\]\s*\]\s*$', each.wkt) for each in (first, second)]
    return first == second or bool(codes[0] and codes[0] == codes[1])


def common_ground(after: Model, before: Model) -> tuple[FloatArray, Ground]:
    """The extent and the ground that both maps cover."""
    first, second = after.map_extent_, before.map_extent_
    extent = np.append(np.maximum(first[:2], second[:2]), np.minimum(first[2:], second[2:]))
    outlines = [each.ground.outline for each in (after, before) if each.ground.outline is not None]
    outline = outlines[0].intersection(outlines[-1]) if outlines else None
    if (extent[2:] <= extent[:2]).any() or (outline is not None and not outline.area):
        raise InputError("The two models are of different places, which do not overlap; check the files and their CRS.")
    distances = [each.ground.max_distance for each in (after, before) if each.ground.max_distance]
    return extent, Ground.of(outline, min(distances, default=None))


def require_comparable(after: Model, before: Model) -> None:
    """Refuse models in different systems, with different needs, or whose values seem to be in different units."""
    if not _is_one_crs(after.crs_, before.crs_):
        raise InputError(
            f"The later model is in {_name_of(after.crs_)}, and the earlier in {_name_of(before.crs_)}; reproject one "
            "survey, and fit it again."
        )
    if before.covariate_names_ not in ((), after.covariate_names_) or before.axis_ not in (None, after.axis_):
        raise InputError(
            "The earlier model has other covariates, dates or depths than the later; fit both with the same."
        )
    # In another unit, both the values and their spread differ by its ratio.
    first, second = (
        np.array([np.abs(each).mean(), np.ptp(each)]) for each in (after.typical_values_, before.typical_values_)
    )
    size, spread = np.abs(np.log((first + 1e-300) / (second + 1e-300)))
    for ratio, words in _UNITS.items():
        if abs(size - np.log(ratio)) < _NEAR and abs(spread - np.log(ratio)) < 2 * _NEAR:
            raise InputError(
                f"The values of one model are about {ratio:g} times those of the other, as with {words}; convert one "
                "survey, and fit it again."
            )


def significance(lower: FloatArray, upper: FloatArray) -> FloatArray:
    """1 where the whole interval of a change is above zero, -1 where it is below, and else 0."""
    return np.where(np.isnan(lower), np.nan, 1.0 * (lower > 0) - (upper < 0))
