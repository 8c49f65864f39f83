"""Whatever a caller gives for an array, as floats."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from ..arrays import FloatArray, Points
from ..errors import InputError


def with_none(values: Any) -> Any:
    """An array, with ``None`` for whatever pandas takes as missing among objects. Only pandas makes such."""
    array = np.asanyarray(values)
    pandas = sys.modules.get("pandas")
    if pandas and array.dtype == object:
        array = array.copy()
        array[pandas.isna(array)] = None
    return array


def as_numbers(values: Any, what: str) -> FloatArray:
    """An array of floats, with NaN for what is masked or ``None``."""
    try:
        values = with_none(values)
        if values.dtype.kind in "cMm":
            raise TypeError("they are complex numbers or times")
        if np.ma.isMaskedArray(values):
            return np.ma.filled(values.astype(float), np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers: {error}.") from None


def are_shapes(places: Any) -> bool:
    """Whether they are a sequence that holds shapely's geometries."""
    is_sequence = isinstance(places, (list, tuple)) or getattr(places, "dtype", None) == np.dtype(object)
    return is_sequence and any(hasattr(each, "geom_type") for each in places)


def as_points(xy: Any) -> Points:
    """An (n, 2) array of floats."""
    if are_shapes(xy):
        kind = next(each.geom_type for each in xy if hasattr(each, "geom_type"))
        raise InputError(f"The places must be points here, as coordinates, and not {kind} shapes; use their centroids.")
    points = as_numbers(xy, "coordinates")
    if points.shape in ((2,), (0,)):
        points = points.reshape(-1, 2)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(f"The coordinates must have shape (n, 2), with x then y, not {points.shape}.")
    return points
